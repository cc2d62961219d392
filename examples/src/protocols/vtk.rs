//! Vendotek terminals on the bench.

use std::ops::Range;

use serde_json::{Value, json};
use vendwire_framing::codec::{Field, Reader};
use vendwire_framing::sim::Rng;
use vendwire_framing::tlv::Tlv;
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Duration, Instant, Refusal, Scan, Side};
use vendwire_payment::sim::Mechanism;
use vendwire_payment::{Amount, AsPayment, CardPayment, Currency, card_numbers};
use vendwire_vtk::frame::{self, Channel, Frame, Link};
use vendwire_vtk::host::{CashEvent, Config, Event, Product};
use vendwire_vtk::message::{LocalTime, Message, Name, TunnelStatus};
use vendwire_vtk::sim::Simulator;
use vendwire_vtk::{Host, device, serial};

use crate::{
    About, Books, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe,
    Profile, Protocol, Result, Scene, Step, Verb,
};

pub(super) struct Registration;

const CASH_SALES: &str = "cash sales";

static ABOUT: About = About::new(
    "vtk",
    "Vendotek card terminals",
    &[
        Kind::new("cashless", "a card terminal", &[Deal::Charge]),
        Kind::new(
            "cash",
            "the same, also booking the machine's cash",
            &[Deal::Charge, Deal::Own(cash)],
        ),
    ],
)
.links(&[crate::Link::Tcp, crate::Link::Serial])
.flags(&[
    Flag::value("currency", "CODE", "The terminal's currency [default: RUB]"),
    Flag::value(
        "time",
        "TIME",
        "The local time to tell the terminal, such as 20260131T235900+0300",
    ),
])
.actions(&[
    Verb::new("deposit AMOUNT", "Report a cash deposit"),
    Verb::new("cash-sale AMOUNT", "Register a cash sale"),
    Verb::new("qr TEXT", "Show a QR code"),
    Verb::new("query NAME", "Ask for STATUS, POS_PARAMS, BANK_PARAMS or NET_PARAMS"),
    Verb::new("disable", "Move the terminal to the disabled state"),
])
.commands(&[
    Verb::new("start [AMOUNT]", "Start a session, with a limit"),
    Verb::new("mifare", "Present a MIFARE card"),
    Verb::new("stall", "Present no card until `service`"),
    Verb::new("drop", "Close the TCP connection"),
]);

fn cash(rng: &mut Rng) -> Vec<Step> {
    let action = *rng.pick(&["deposit", "cash-sale"]);
    vec![Step::run(format!("{action} {}", 1 + rng.below(5)))]
}

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer(link(options))))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        let mut host = Host::new(Config::new(link(options), currency(options)?));
        let time = options.value("time").map(str::parse).transpose().map_err(Error::usage)?;
        time.map_or(Ok(()), |time| host.set_time(time))?;
        Ok(Box::new(Controller(host, time)))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        Ok(Box::new(Simulator::new(device::Config::new(link(options)), currency(options)?)))
    }

    fn demo(&self) -> Vec<Scene> {
        let tcp = Scene::new("A sale and a declined card, over TCP").run("charge 2.50");
        let serial = Scene::new("A card sale and a cash sale, over a serial line");
        vec![
            tcp.sim("decline").run_failing("charge 1.00"),
            serial.link(crate::Link::Serial).run("charge 2.50").run("cash-sale 1.20"),
        ]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    fn profile(&self, _: &Options) -> Profile {
        Profile { limit: Duration::from_secs(1800), ..Profile::default() }
    }

    fn probes(&self, _: &Options) -> Vec<Probe> {
        // `DIS`, since `IDL` would make the terminal invite a card.
        let mut request = Vec::new();
        let encoded =
            frame::encode(Link::Serial, Side::Host, &Message::new(Name::DIS), &mut request);
        let probe = Probe::new(frame::BAUD, None, request, |_, reply| {
            let frame = Frame::parse(reply, Link::Serial).ok()?;
            (frame.from == Side::Device).then(|| "card terminal".to_owned())
        });
        Vec::from_iter(encoded.map(|()| probe.with_wait(Duration::from_millis(300))))
    }
}

fn link(options: &Options) -> Link {
    if options.link == crate::Link::Tcp { Link::Tcp } else { Link::Serial }
}

fn currency(options: &Options) -> Result<Currency> {
    options.value("currency").unwrap_or("RUB").parse().map_err(Error::usage)
}

/// A vending machine that refuses every tunnel, since the tool connects nowhere unasked.
struct Controller(Host, Option<LocalTime>);

crate::wrap_machine!(Controller, 0: Host);

impl crate::Host for Controller {
    fn info(&self) -> Option<Value> {
        let status = self.0.status()?;
        Some(json!({
            "currency": self.0.config().currency,
            "operation": self.0.operation_number(),
            "keepalive": status.keepalive.as_secs(),
            "operation_timeout": status.operation_timeout.as_secs(),
            "event_number": status.event_number,
        }))
    }

    fn is_idle(&self) -> bool {
        self.0.is_idle()
    }

    /// `bytes` are the parameters of a message.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.0.send(&Message::parse(bytes)?)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match event {
            Event::TunnelOpen { index, .. } => {
                self.0.tunnel_closed(*index, TunnelStatus::NO_SERVICE).ok().and(None)
            }
            Event::Deposited { to_return, .. } => Some(Outcome::of(to_return.is_zero())),
            Event::Answered { .. } | Event::Sent | Event::Registered { .. } => Some(Outcome::Done),
            Event::Failed { .. } => Some(Outcome::Failed),
            _ => matches!(event.as_payment()?, vendwire_payment::Event::Unknown(_))
                .then_some(Outcome::Unknown),
        }
    }

    fn restart(&mut self) -> Result<()> {
        self.0 = Host::resume(*self.0.config(), crate::stored(&self.0)?)?;
        Ok(())
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Some(&mut self.0)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let (host, text) = (&mut self.0, args.first().copied().unwrap_or_default());
        let currency = host.config().currency;
        // These go as single messages, so that the terminal's reply ends the action.
        let mut handshake = Message::new(Name::IDL);
        handshake.operation = Some(host.operation_number());
        match name {
            "deposit" => return Ok(host.deposit(Amount::parse(text, currency)?)?),
            "cash-sale" => {
                let amount = Amount::parse(text, currency)?.minor();
                if host.status().ok_or(Refusal::NotReady)?.event_number.is_none() {
                    return Err(Refusal::Unsupported("this terminal registers no events").into());
                }
                return Ok(host.register(CashEvent::approved(amount, Product::default()))?);
            }
            "qr" => handshake.qr_code = Some(text.to_owned()),
            "query" => {
                (handshake.system_info, handshake.local_time) = (Some(text.to_owned()), self.1)
            }
            _ => handshake.name = Name::DIS,
        }
        host.send(&handshake)?;
        match handshake.name {
            Name::IDL => host.enable(),
            _ => host.disable(),
        }
        Ok(())
    }

    fn book(&mut self, event: &Event, books: &mut Books) {
        match event {
            Event::Payment { payment } => books.add_event(payment),
            Event::Deposited { accepted, .. } => books.add(Books::DEPOSITED, accepted.minor()),
            Event::Registered { sale } => books.add(CASH_SALES, sale.amount.unwrap_or(0)),
            _ => {}
        }
    }
}

impl crate::Device for Simulator {
    fn command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        match name {
            "start" => {
                let limit =
                    args.first().map(|it| Amount::parse(it, self.currency())).transpose()?;
                self.device_mut().start_session(limit.map(Amount::minor))?;
            }
            "mifare" => self.device_mut().send(&Message::new(Name::MFR))?,
            "stall" => self.jam(now)?,
            _ => self.device_mut().disconnect(),
        }
        Ok(None)
    }

    fn book(&self, books: &mut Books) {
        books.add_mechanism(self.books());
        books.add(Books::DEPOSITED, self.deposited());
        books.add(CASH_SALES, self.cash_sales());
    }

    fn report(&self, event: &device::Event) -> Option<Value> {
        matches!(event, device::Event::ShowQr { .. }).then(|| crate::json(event))
    }
}

struct Explainer(Link);

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes, self.0)
    }

    fn explain(&mut self, _: Side, bytes: &[u8]) -> Result<Value> {
        let frame = Frame::parse(bytes, self.0)?;
        Ok(match frame.channel {
            Channel::Vtk => crate::json(&Message::parse(frame.data)?),
            _ => json!({"type": "nfc_reader", "length": frame.data.len()}),
        })
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        match bytes.get(if self.0 == Link::Tcp { 2 } else { 3 })? {
            0x96 => Some(Side::Host),
            0x97 => Some(Side::Device),
            _ => None,
        }
    }

    fn carries_secrets(&self) -> bool {
        true
    }

    fn secrets(&self, _: Side, bytes: &[u8]) -> Vec<Range<usize>> {
        let Ok(Frame { channel: Channel::Vtk, data, .. }) = Frame::parse(bytes, self.0) else {
            return Vec::from_iter(Some(5..bytes.len()));
        };
        let crc = if self.0 == Link::Serial { 2 } else { 0 };
        let (mut reader, mut secrets) = (Reader::new("VTK", data), Vec::new());
        while let Ok(Tlv { tag, value }) = Tlv::read(&mut reader) {
            let end = bytes.len() - crc - reader.peek().len();
            let hidden = match tag.0 {
                0x13 => card_numbers(value).next().is_some(),
                0x01 | 0x03..=0x0C | 0x0F..=0x12 | 0x14 => false,
                _ => true,
            };
            secrets.extend(hidden.then_some(end - value.len()..end));
        }
        secrets
    }
}
