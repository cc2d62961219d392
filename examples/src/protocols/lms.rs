//! LMS washers on the bench.

use serde_json::{Value, json};
use vendwire_framing::codec::Text;
use vendwire_framing::sim::Rng;
use vendwire_framing::{Duration, Instant, Refusal, Scan, Side};
use vendwire_lms::Host;
use vendwire_lms::device::{self, Mode};
use vendwire_lms::frame::{self, Address, Frame};
use vendwire_lms::host::{Config, Ending, Event, PriceTelegrams, Sequence};
use vendwire_lms::message::{Door, Reply, Request};
use vendwire_lms::sim::{PRICES_OFF, PRICES_ON, Simulator};
use vendwire_payment::sim::Mechanism;
use vendwire_payment::{Amount, AsPayment, Currency};

use crate::{
    About, Books, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe,
    Profile, Protocol, Result, Scene, Step, Verb, parse_number, wrap_machine,
};

pub(super) struct Registration;

const WASHES: &str = "washes";
const DEPOSITS: &[&str] = &["sell by-status", "sell by-audit", "sell by-audit", "deposit 0.35"];

static ABOUT: About = About::new(
    "lms",
    "LMS commercial washers",
    &[
        Kind::new(
            "washer",
            "a washer at address 1 in mode Comm3",
            &[Deal::Own(|rng| deal(rng, DEPOSITS))],
        ),
        Kind::new(
            "comm1",
            "one in mode Comm1",
            &[Deal::Own(|rng| deal(rng, &["sell one-price", "sell prices"]))],
        ),
        Kind::new(
            "comm2",
            "one in mode Comm2",
            &[Deal::Own(|rng| deal(rng, &["sell selected", "start 4"]))],
        ),
    ],
)
.flags(&[
    Flag::value("washers", "N", "How many washers, from --address up; actions go to the first"),
    Flag::value("currency", "CODE", "The prices' currency [default: EUR]"),
])
.actions(&[
    Verb::new("deposit AMOUNT", "Add to the washer's escrow, once"),
    Verb::new(
        "sell one-price|selected|prices|by-status|by-audit [UNLOCK] [LOCK]",
        "Pay for a wash and wait for its start; `prices` takes the two price telegrams",
    ),
    Verb::new("start N", "The same for program N, chosen here"),
    Verb::new("telegram TEXT", "Send one telegram, such as S3, XC or C5:00"),
])
.commands(&[
    Verb::new("select N [AMOUNT]", "Choose a program on the first washer, with extras"),
    Verb::new("door open|closed", "Move its door"),
]);

fn deal(rng: &mut Rng, actions: &[&str]) -> Vec<Step> {
    let select = format!("select {} 0.{}0", 1 + rng.below(15), rng.below(4));
    vec![Step::sim(select), Step::run(*rng.pick(actions))]
}

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        let mut config = Config::default();
        config.currency = currency(options)?;
        let addresses = addresses(options)?;
        let host = Host::new(config, &addresses).map_err(Error::usage)?;
        Ok(Box::new(Till { host, addresses }))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        let mut config = device::Config::default();
        config.mode = match options.kind {
            "comm1" => Mode::Comm1,
            "comm2" => Mode::Comm2,
            _ => Mode::Comm3,
        };
        let at = |address| {
            config.address = address;
            config
        };
        let configs: Vec<_> = addresses(options)?.into_iter().map(at).collect();
        Ok(Box::new(Simulator::new(&configs, currency(options)?)))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![Scene::new("A wash paid by deposit").sim("select 3 0.40").run("sell by-audit")]
    }

    fn profile(&self, _: &Options) -> Profile {
        let (max_delay, settle) = (Duration::from_millis(400), Duration::from_millis(1200));
        Profile { max_delay, settle, ..Profile::default() }
    }

    fn probes(&self, options: &Options) -> Vec<Probe> {
        // A lone washer answers the broadcast whatever its address; several would talk at once.
        let chosen = options.address.and_then(|address| address.try_into().ok());
        let probe = |address: u8| {
            let mut request = Vec::new();
            frame::encode_request(Address(address), &Request::Status, &mut request).ok()?;
            Some(Probe::new(frame::BAUD, Some(address.into()), request, recognise))
        };
        chosen.map_or(vec![1, 0], |address| vec![address]).into_iter().filter_map(probe).collect()
    }
}

fn currency(options: &Options) -> Result<Currency> {
    options.value("currency").unwrap_or("EUR").parse().map_err(Error::usage)
}

fn addresses(options: &Options) -> Result<Vec<Address>> {
    let count: u8 = parse_number(options.value("washers").unwrap_or("1"))?;
    let addresses: Vec<_> =
        (options.address_or(1u8)?..=u8::MAX).take(count.into()).map(Address).collect();
    if addresses.is_empty() {
        Err(Error::usage("--washers: expected 1 or more"))
    } else {
        Ok(addresses)
    }
}

fn recognise(_: &[u8], reply: &[u8]) -> Option<String> {
    let Frame::Response { address, text } = Frame::parse(reply).ok()? else { return None };
    let Reply::Status { report, .. } = Reply::from_text(text).ok()? else { return None };
    Some(format!("washer {}: {} {}", address.0, report.brand, report.machine))
}

/// A payment system whose customers pay whatever they are asked.
struct Till {
    host: Host<32>,
    addresses: Vec<Address>,
}

wrap_machine!(Till, host: Host<32>);

impl crate::Host for Till {
    fn info(&self) -> Option<Value> {
        let washers = self
            .host
            .washers()
            .map(|(address, status)| json!({"address": address, "status": status}));
        Some(json!({"washers": washers.collect::<Vec<_>>()}))
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    /// `bytes` are an information field.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.host.send(self.addresses[0], &Request::from_text(Text(bytes))?)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match *event {
            Event::Quote { address, due, .. } => {
                let amount = due.unwrap_or(Amount::zero(self.host.config().currency));
                // A sale that cannot be paid for ends as cancelled.
                let _ = self.host.pay(address, amount).or_else(|_| self.host.cancel(address));
                None
            }
            Event::Ended { ending: Ending::Unknown, .. } => Some(Outcome::Unknown),
            Event::Ended { ending, .. } => {
                Some(Outcome::of(matches!(ending, Ending::Started | Ending::Deposited)))
            }
            Event::Answered { .. } => Some(Outcome::Done),
            Event::Failed { .. } => Some(Outcome::Failed),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        self.host = Host::resume(*self.host.config(), &self.addresses, crate::stored(&self.host)?)?;
        Ok(())
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let (washer, currency) = (self.addresses[0], self.host.config().currency);
        let sequence = match (name, args) {
            ("telegram", [text]) => return Ok(self.send(text.as_bytes())?),
            ("deposit", [sum]) => {
                return Ok(self.host.deposit(washer, Amount::parse(sum, currency)?)?);
            }
            ("start", [program]) => Sequence::Program(parse_number(program)?),
            (_, ["one-price"]) => Sequence::OnePrice,
            (_, ["selected"]) => Sequence::SelectedOnWasher,
            (_, ["prices"]) => Sequence::Prices(PriceTelegrams::new(PRICES_OFF, PRICES_ON)?),
            (_, ["prices", unlock, lock]) => Sequence::Prices(PriceTelegrams::new(unlock, lock)?),
            (_, ["by-status"]) => Sequence::DepositByStatus,
            (_, ["by-audit"]) => Sequence::DepositByAudit,
            _ => return Err(Error::usage("only `sell prices` takes telegrams, and then both")),
        };
        Ok(self.host.begin(washer, sequence)?)
    }

    fn book(&mut self, event: &Event, books: &mut Books) {
        match event {
            Event::Deposited { amount, .. } => books.add(Books::DEPOSITED, amount.minor()),
            Event::Ended { ending: Ending::Started, .. } => books.add(WASHES, 1),
            Event::Ended { ending: Ending::Unknown, .. } => books.warn(WASHES, 0..=1),
            other => other.as_payment().iter().for_each(|event| books.add_event(event)),
        }
    }
}

impl crate::Device for Simulator {
    fn command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        let currency = self.currency();
        let address = self.washers()[0].address();
        let washer = self.washer_mut(address)?;
        if name == "door" {
            washer.set_door(now, if args[0] == "open" { Door::OPEN } else { Door::CLOSED });
        } else {
            let extras = Amount::parse(args.get(1).unwrap_or(&"0"), currency)?.to_scaled(2)?;
            washer.select(now, parse_number(args[0])?, extras.try_into().map_err(Error::usage)?)?;
        }
        Ok(None)
    }

    fn book(&self, books: &mut Books) {
        for washer in self.washers() {
            let deposited = Amount::from_scaled(washer.deposited(), 2, self.currency());
            books.add(Books::DEPOSITED, deposited.map_or(u64::MAX, Amount::minor));
            books.add(WASHES, washer.washes());
        }
    }
}

struct Explainer;

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], line_end: bool) -> Scan {
        let whole = line_end && Frame::parse(bytes).is_ok();
        if whole { Scan::Frame(bytes.len()) } else { frame::scan(bytes) }
    }

    fn explain(&mut self, _: Side, bytes: &[u8]) -> Result<Value> {
        let (mut message, address) = match Frame::parse(bytes)? {
            Frame::Command { address, text } => (crate::json(&Request::from_text(text)?), address),
            Frame::Response { address, text } => (crate::json(&Reply::from_text(text)?), address),
            Frame::Ack => return Ok(json!({"type": "ack"})),
            _ => return Ok(json!({"type": "nak"})),
        };
        message["address"] = json!(address);
        Ok(message)
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        const SOH: u8 = 0x01;
        Some(if *bytes.first()? == SOH { Side::Host } else { Side::Device })
    }
}
