//! The two BVCM boards on the bench.

use serde_json::{Value, json};
use vendwire_bvcm::frame::{self, Address, Decoder};
use vendwire_bvcm::host::{emulator, mif};
use vendwire_bvcm::{device, message, serial, sim};
use vendwire_framing::codec::Raw;
use vendwire_framing::sim::Rng;
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Duration, Refusal, Scan, Side};
use vendwire_payment::{Amount, AsPayment, Currency};

use crate::{
    About, Books, BoxDevice, BoxHost, Deal, Error, Explain, Kind, Options, Outcome, Probe, Profile,
    Protocol, Result, Scene, Step, Verb, wrap_machine,
};

pub(super) struct Registration;

const OUTPUTS: &str = "outputs";

static ABOUT: About = About::new(
    "bvcm",
    "BVCM coin mech emulator and MIF-02 interface",
    &[
        Kind::new(
            "emulator",
            "the emulator, in a machine that sells at 130 yen",
            &[Deal::Own(credit)],
        ),
        Kind::new("mif", "the MIF-02 interface, with stand-in devices", &[Deal::Own(output)]),
    ],
)
.actions(&[
    Verb::new("credit AMOUNT", "Emulator: credit yen and wait for the sale's end"),
    Verb::new("lever", "Emulator: press the return lever"),
    Verb::new("reset", "MIF-02: reset the line"),
]);

fn credit(rng: &mut Rng) -> Vec<Step> {
    vec![Step::run(format!("credit {}", 100 + 10 * rng.below(200)))]
}

fn output(rng: &mut Rng) -> Vec<Step> {
    let output = Step::run(format!("send {}{:04X}", rng.pick(&["5B", "63"]), rng.below(0x10000)));
    rng.chance(20).then(|| Step::run("reset")).into_iter().chain([output]).collect()
}

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::<Explainer>::default())
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        Ok(match options.kind {
            "mif" => {
                Box::new(Interface { host: mif::Host::new(Default::default()), output: false })
            }
            _ => Box::new(emulator::Host::new(Default::default())),
        })
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        Ok(match options.kind {
            "mif" => Box::new(sim::mif::Simulator::new()),
            _ => Box::new(sim::emulator::Simulator::new()),
        })
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("A drink bought with 1,150 yen of credit").run("credit 1150"),
            Scene::new("Data to the coin mech and back")
                .device("mif")
                .run("send 630203")
                .run("send 62"),
        ]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    fn profile(&self, _: &Options) -> Profile {
        Profile { max_delay: Duration::from_millis(700), ..Profile::default() }
    }

    fn probes(&self, _: &Options) -> Vec<Probe> {
        let versions = [
            (Address::EMULATOR, message::emulator::Request::Version.code()),
            (Address::MIF, message::mif::Request::Version.code()),
        ];
        let probe = |(board, code): (Address, u8)| {
            let mut request = Vec::new();
            frame::encode(Address::HOST, board, &code, &mut request).ok()?;
            Some(Probe::new(frame::BAUD, None, request, recognise))
        };
        versions.into_iter().filter_map(probe).collect()
    }
}

fn recognise(_: &[u8], mut reply: &[u8]) -> Option<String> {
    match <Decoder>::default().next_frame(&mut reply)?.ok()?.sender {
        Address::EMULATOR => Some("emulator".to_owned()),
        Address::MIF => Some("mif".to_owned()),
        _ => None,
    }
}

/// `bytes` are a datagram.
fn split(bytes: &[u8]) -> Result<(u8, Raw<'_>), Refusal> {
    bytes.split_first().map(|(&code, data)| (code, Raw(data))).ok_or(Refusal::Argument("a command"))
}

fn other_board(name: &str) -> Error {
    Error::usage(format!("`{name}` is for the other board: see --device in --help"))
}

impl crate::Host for emulator::Host {
    fn info(&self) -> Option<Value> {
        Some(json!({"device": "emulator", "currency": Currency::JPY}))
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (code, data) = split(bytes)?;
        self.send(&message::emulator::Request::Unknown { code, data })
    }

    fn outcome(&mut self, event: &emulator::Event) -> Option<Outcome> {
        use emulator::{Ending, Event};
        match event {
            Event::Credited { owed, .. } if !owed.is_zero() => Some(Outcome::Failed),
            Event::Ended { ending: Ending::Unknown } => Some(Outcome::Unknown),
            Event::Ended { ending } => Some(Outcome::of(*ending == Ending::Cleared)),
            Event::Answered { answer } => Some(Outcome::of(matches!(
                answer.reply(),
                message::emulator::Reply::Success { .. }
            ))),
            Event::Failed { .. } => Some(Outcome::Failed),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        *self = Self::resume(*self.config(), crate::stored(self)?)?;
        Ok(())
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        match name {
            "credit" => Ok(self.credit(Amount::parse(args[0], Currency::JPY)?)?),
            "lever" => Ok(self.press_lever()?),
            _ => Err(other_board(name)),
        }
    }

    fn book(&mut self, event: &emulator::Event, books: &mut Books) {
        match event {
            emulator::Event::Credited { amount, .. } => books.add(Books::DEPOSITED, amount.minor()),
            other => other.as_payment().iter().for_each(|event| books.add_event(event)),
        }
    }
}

impl crate::Device for sim::emulator::Simulator {
    fn book(&self, books: &mut Books) {
        books.add(Books::DEPOSITED, self.credited());
    }

    fn report(&self, event: &device::emulator::Event) -> Option<Value> {
        Some(crate::json(event))
    }
}

struct Interface {
    host: mif::Host,
    /// Whether the last command was an output, which the books count.
    output: bool,
}

wrap_machine!(Interface, host: mif::Host);

impl crate::Host for Interface {
    fn info(&self) -> Option<Value> {
        Some(json!({"device": "mif"}))
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        use message::mif::Request;
        let (code, data) = split(bytes)?;
        self.host.send(&Request::Unknown { code, data })?;
        self.output = matches!(
            Request::parse(code, &[]),
            Ok(Request::BillOutput { .. } | Request::CoinOutput { .. })
        );
        Ok(())
    }

    fn outcome(&mut self, event: &mif::Event) -> Option<Outcome> {
        match event {
            mif::Event::Answered { answer } => Some(Outcome::of(is_taken(answer))),
            mif::Event::Sent => Some(Outcome::Done),
            mif::Event::Failed { .. } => Some(Outcome::Failed),
            mif::Event::Unknown { .. } => Some(Outcome::Unknown),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        self.host = mif::Host::resume(*self.host.config(), crate::stored(&self.host)?)?;
        Ok(())
    }

    fn act(&mut self, name: &str, _: &[&str]) -> Result<()> {
        match name {
            "reset" => Ok(self.send(&[message::mif::Request::LineReset.code()])?),
            _ => Err(other_board(name)),
        }
    }

    fn book(&mut self, event: &mif::Event, books: &mut Books) {
        match event {
            mif::Event::Answered { answer } if self.output && is_taken(answer) => {
                books.add(OUTPUTS, 1)
            }
            mif::Event::Unknown { .. } if self.output => books.warn(OUTPUTS, 0..=1),
            _ => {}
        }
    }
}

fn is_taken(answer: &mif::Answer) -> bool {
    !matches!(answer.reply(), message::mif::Reply::Nak | message::mif::Reply::DeviceTimeout)
}

impl crate::Device for sim::mif::Simulator {
    fn book(&self, books: &mut Books) {
        books.add(OUTPUTS, self.outputs());
    }
}

#[derive(Default)]
struct Explainer {
    decoder: Decoder,
    /// The last command to the emulator.
    request: u8,
}

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes)
    }

    fn explain(&mut self, _: Side, mut bytes: &[u8]) -> Result<Value> {
        use message::{emulator, mif};
        let frame =
            self.decoder.next_frame(&mut bytes).ok_or_else(|| Error::failed("no frame"))??;
        let (code, data) = (frame.code, frame.data);
        let (mut message, board) = match (frame.sender, frame.receiver) {
            (_, Address::MIF) => (crate::json(&mif::Request::parse(code, data)?), "mif"),
            (Address::MIF, _) => (crate::json(&mif::Reply::parse(code, data)?), "mif"),
            (_, Address::EMULATOR) => {
                self.request = code;
                (crate::json(&emulator::Request::parse(code, data)?), "emulator")
            }
            (Address::EMULATOR, _) => {
                (crate::json(&emulator::Reply::answering(self.request, code, data)?), "emulator")
            }
            (sender, receiver) => {
                return Ok(
                    json!({"type": "unknown", "sender": sender, "receiver": receiver, "code": code, "data": Raw(data)}),
                );
            }
        };
        message["board"] = json!(board);
        Ok(message)
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        Some(if Address(*bytes.get(1)?) == Address::HOST { Side::Host } else { Side::Device })
    }
}
