//! The terminal gateway's two links on the bench, over plain TCP and with a test card.

use std::ops::Range;
use std::time::SystemTime;

use serde_json::{Value, json};
use vendwire_framing::codec::Raw;
use vendwire_framing::{Refusal, Scan, Side};
use vendwire_payment::{Amount, CardPayment};
use vendwire_pos_gateway::bank::{self, Merchant, Message, MessageType};
use vendwire_pos_gateway::frame::{self, Frame};
use vendwire_pos_gateway::message::{Cyrillic, PacketType, Reply, Request};
use vendwire_pos_gateway::sim::{Bank, Simulator, test_card};
use vendwire_pos_gateway::{Host, device, host};

use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Link, Options, Outcome, Profile,
    Protocol, Result, Scene, Verb,
};

pub(super) struct Registration;

static ABOUT: About = About::new(
    "pos-gateway",
    "A gateway for card terminals, and its bank",
    &[
        Kind::new("cashless", "the gateway, with a terminal as its host", &[Deal::Charge]),
        Kind::new(
            "bank",
            "the bank's ISO 8583 host, with the gateway as its host",
            &[Deal::Charge],
        ),
    ],
)
.links(&[Link::Tcp])
.flags(&[
    Flag::value("mac", "MAC", "The terminal's address [default: 02:00:00:00:00:01]"),
    Flag::value("terminal-id", "TEXT", "The terminal's name at the bank [default: vendwire]"),
    Flag::value("merchant-id", "TEXT", "The merchant's name at the bank [default: vendwire]"),
])
.actions(&[
    Verb::new("ping", "Ping the gateway"),
    Verb::new("log TEXT...", "Write a line into the gateway's log"),
    Verb::new("sale AMOUNT", "Charge the test card, and wait for the QR text of the receipt"),
]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        if options.kind == "bank" {
            let name = |flag| options.value(flag).unwrap_or("vendwire");
            let merchant = Merchant::new(name("terminal-id"), name("merchant-id"));
            let config = bank::host::Config::new(merchant.map_err(Error::usage)?, clock());
            return Ok(Box::new(Till::new(bank::Host::new(config), options)));
        }
        let mac = options.value("mac").unwrap_or("02:00:00:00:00:01").parse();
        Ok(Box::new(Till::new(Host::new(host::Config::new(mac.map_err(Error::usage)?)), options)))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        Ok(match options.kind {
            "bank" => Box::new(Bank::new()),
            _ => Box::new(Simulator::new(device::Config::default()).with_clock(clock())),
        })
    }

    fn profile(&self, _: &Options) -> Profile {
        Profile { has_reversal: false, ..Profile::default() }
    }

    fn demo(&self) -> Vec<Scene> {
        let declined = |scene: Scene| scene.sim("decline").run_failing("charge 900.00");
        vec![
            declined(Scene::new("A terminal sells through its gateway").run("sale 142.98")),
            declined(Scene::new("The gateway asks the bank").device("bank").run("charge 142.98")),
        ]
    }
}

fn clock() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

/// A host whose customer holds the test card to it at once.
struct Till<H> {
    host: H,
    /// Starts anywhere, since a gateway answers a cryptogram that it has seen from its records.
    taps: u64,
    clock: Option<u32>,
    awaits_receipt: bool,
}

impl<H> Till<H> {
    const fn new(host: H, options: &Options) -> Self {
        Self { host, taps: options.seed, clock: None, awaits_receipt: false }
    }
}

macro_rules! till {
    ($($host:ty),*) => {$(
        crate::wrap_machine!(Till<$host>, host: $host);

        impl CardPayment for Till<$host> {
            fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
                self.host.charge(amount)?;
                self.taps = self.taps.wrapping_add(1);
                self.host.present(test_card(self.taps))
            }

            fn cancel(&mut self) -> Result<(), Refusal> {
                self.host.cancel()
            }

            fn confirm_delivery(&mut self) -> Result<(), Refusal> {
                self.host.confirm_delivery()
            }

            fn deny_delivery(&mut self) -> Result<(), Refusal> {
                self.host.deny_delivery()
            }
        }
    )*};
}
till!(Host, bank::Host);

impl crate::Host for Till<Host> {
    fn info(&self) -> Option<Value> {
        let round_trip_ms = self.host.round_trip()?.as_millis();
        Some(
            json!({"mac": self.host.config().mac, "time": self.clock?, "round_trip_ms": round_trip_ms}),
        )
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    /// `bytes` are a packet type and its data.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (&code, data) = bytes.split_first().ok_or(Refusal::Argument("a packet type"))?;
        self.host.send(&Request::Unknown { code, data: Raw(data) })
    }

    fn outcome(&mut self, event: &host::Event) -> Option<Outcome> {
        use vendwire_payment::Event::{Declined, Unknown};
        let outcome = match event {
            host::Event::Authenticated { time } => {
                self.clock = Some(*time);
                // A receipt comes only on the connection of its purchase.
                (self.awaits_receipt && self.host.is_idle()).then_some(Outcome::Done)?
            }
            host::Event::Answered { .. } | host::Event::Sent if !self.awaits_receipt => {
                Outcome::Done
            }
            host::Event::ShowQr { .. } if self.awaits_receipt => Outcome::Done,
            host::Event::Failed { .. } | host::Event::Payment { payment: Declined(_) } => {
                Outcome::Failed
            }
            host::Event::Payment { payment: Unknown(_) } => Outcome::Unknown,
            _ => return None,
        };
        self.awaits_receipt = false;
        Some(outcome)
    }

    fn restart(&mut self) -> Result<()> {
        self.host = Host::resume(self.host.config().clone(), crate::stored(&self.host)?)?;
        Ok(())
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Some(self)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        match (name, args) {
            ("sale", [amount]) => {
                self.charge(Amount::parse(amount, self.host.config().currency)?)?;
                self.awaits_receipt = true;
            }
            ("log", words) => {
                let text = Cyrillic::encode(&words.join(" "));
                self.host.send(&Request::Log {
                    part: 0,
                    level: 0,
                    code: 0,
                    text: Cyrillic(&text),
                })?;
            }
            _ => self.host.send(&Request::Ping { client_time: 0, ping_ms: 0 })?,
        }
        Ok(())
    }
}

impl crate::Host for Till<bank::Host> {
    fn info(&self) -> Option<Value> {
        Some(json!({"last_trace": self.host.last_trace()}))
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    /// `bytes` are a message without its length.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.host.send(&Message::parse(bytes)?)
    }

    fn outcome(&mut self, event: &bank::host::Event) -> Option<Outcome> {
        match event {
            bank::host::Event::Answered { .. } => Some(Outcome::Done),
            bank::host::Event::Failed { .. } => Some(Outcome::Failed),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        self.host = bank::Host::resume(self.host.config().clone(), crate::stored(&self.host)?)?;
        Ok(())
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Some(self)
    }
}

impl crate::Device for Simulator {
    fn report(&self, event: &device::Event) -> Option<Value> {
        Some(crate::json(event))
    }
}

impl crate::Device for Bank {
    fn report(&self, event: &bank::device::Event) -> Option<Value> {
        Some(crate::json(event))
    }
}

/// Reads both links, in one log if need be.
struct Explainer;

/// A length in digits, read as a terminal's, would be far too long.
fn is_banks(bytes: &[u8]) -> bool {
    bytes.first_chunk().is_some_and(|start: &[u8; 2]| start.iter().all(u8::is_ascii_digit))
}

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        if is_banks(bytes) { bank::frame::scan(bytes) } else { frame::scan(bytes) }
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        let (mut start, fields) = if is_banks(bytes) {
            let message = bank::frame::parse(bytes)?;
            let name = match message.message_type {
                MessageType::REQUEST => "purchase_request",
                MessageType::REPLY => "purchase_reply",
                _ => "unknown",
            };
            (json!({"type": name}), crate::json(&message))
        } else {
            let Frame { mac, sequence, code, data } = Frame::parse(bytes)?;
            let mut message = match from {
                Side::Host => crate::json(&Request::parse(code, data)?),
                Side::Device => crate::json(&Reply::parse(code, data)?),
            };
            if message["type"] == "unknown" {
                message["name"] = PacketType(code).name().into();
            }
            (message, json!({"mac": mac, "sequence": sequence}))
        };
        if let (Value::Object(start), Value::Object(fields)) = (&mut start, fields) {
            start.extend(fields);
        }
        Ok(start)
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        if is_banks(bytes) {
            // The third digit of the message type is even for a request.
            return Some(if bytes.get(6)? % 2 == 0 { Side::Host } else { Side::Device });
        }
        let len = u16::from_le_bytes(*bytes.first_chunk()?).checked_sub(8)?;
        let from_gateway = match PacketType(*bytes.get(11)?) {
            PacketType::AUTH | PacketType::PING => len == 4,
            // An outcome is a flag, a length and that much text.
            PacketType::PURCHASE => *bytes.get(12)? <= 1 && u16::from(*bytes.get(13)?) + 2 == len,
            PacketType::SHOW_QR => true,
            PacketType::LOG => false,
            _ => return None,
        };
        Some(if from_gateway { Side::Device } else { Side::Host })
    }

    fn carries_secrets(&self) -> bool {
        true
    }

    fn secrets(&self, from: Side, bytes: &[u8]) -> Vec<Range<usize>> {
        let masked = match Frame::parse(bytes) {
            Ok(frame) => frame.masked(from),
            Err(_) => bank::frame::masked(bytes),
        };
        // One range from first to last, since a secret byte may happen to equal its mask.
        let changed = |index: &usize| masked.get(*index) != Some(&bytes[*index]);
        let (prefix, body) = (2..4, 4..bytes.len());
        let span = body.clone().find(changed).zip(body.rev().find(changed));
        let crc = span.filter(|_| !is_banks(bytes)).map(|_| prefix);
        crc.into_iter().chain(span.map(|(first, last)| first..last + 1)).collect()
    }
}
