//! CCNET on the bench.

mod explain;

use serde_json::{Value, json};
use vendwire_ccnet::frame::{self, Address, Frame};
use vendwire_ccnet::host::Event;
use vendwire_ccnet::message::{Reply, Request, bill, card, coin};
use vendwire_ccnet::sim::Simulator;
use vendwire_ccnet::{Host, Kind as Unit, device, host, serial};
use vendwire_framing::codec::Raw;
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Duration, Instant, Refusal, Side};
use vendwire_payment::{CardPayment, CashAcceptor, CashDispenser};

use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe, Profile,
    Protocol, Result, Scene, Verb, parse_number,
};

pub(super) struct Registration;

const UNITS: [(&str, Unit); 4] = [
    ("bill", Unit::Validator),
    ("recycler", Unit::Recycler),
    ("changer", Unit::Changer),
    ("cashless", Unit::CardReader),
];

static ABOUT: About = About::new(
    "ccnet",
    "CashCode NET validators, recyclers, changers and card readers",
    &[
        Kind::new("bill", "a euro bill validator at address 3", &[Deal::Accept]),
        Kind::new("recycler", "a Bill-to-Bill unit at address 1", &[Deal::Accept, Deal::PayOut]),
        Kind::new("changer", "a coin changer at address 2", &[Deal::Accept, Deal::PayOut]),
        Kind::new("cashless", "a card reader at address 4", &[Deal::Charge]),
    ],
)
.flags(&[
    Flag::switch("table-48", "Use a validator's 48-entry bill table"),
    Flag::switch("article-6", "Have a validator report suspect bills and hold counterfeits"),
    Flag::value("barcode", "N", "Accept coupons whose barcode has this many characters"),
    Flag::value("currency", "CODE", "A card reader's currency [default: EUR]"),
])
.actions(&[
    Verb::new("status", "Ask which types are enabled"),
    Verb::new("stock", "Ask what the cassettes or tubes hold"),
    Verb::new("unload N N", "Start moving bills from a cassette to the drop cassette"),
    Verb::new("assign N N", "Start emptying a cassette and give it a bill type"),
    Verb::new("reset", "Restart the device"),
])
.commands(&[
    Verb::new("coupon BARCODE", "Put in a coupon"),
    Verb::new("counterfeit", "Put in a counterfeit"),
]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        let (unit, address) = chosen(options)?;
        Ok(Box::new(explain::Explainer::new(unit, address)))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        let (unit, address) = chosen(options)?;
        let mut config =
            host::Config::new(unit).with_device(unit, address).map_err(Error::usage)?;
        config.baud = options.baud.unwrap_or(config.baud);
        let mut wanted = bill::Options::empty();
        wanted.set(bill::Options::TABLE_48, options.flag("table-48"));
        wanted.set(bill::Options::ARTICLE_6, options.flag("article-6"));
        config.validator_options = Some(wanted).filter(|wanted| !wanted.is_empty());
        config.barcode_length = options.value("barcode").map(parse_number).transpose()?;
        if config.barcode_length.is_some_and(|length| !(6..=18).contains(&length)) {
            return Err(Error::usage("--barcode: expected 6 to 18"));
        }
        config.card_currency =
            options.value("currency").unwrap_or("EUR").parse().map_err(Error::usage)?;
        Ok(Box::new(Host::new(config)))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        let (unit, address) = chosen(options)?;
        let mut config = device::Config::new(unit);
        config.address = address;
        Ok(Box::new(Simulator::new(config)))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("A bill through escrow").sim("insert 10.00").run("accept --until 10.00"),
            Scene::new("Change in bills")
                .device("recycler")
                .sim("insert 50.00")
                .run("accept --until 15.00")
                .run("pay-out 35.00"),
            Scene::new("Change in coins")
                .device("changer")
                .sim("insert 2.00")
                .run("accept --until 1.50")
                .run("pay-out 0.50"),
            Scene::new("A card payment").device("cashless").run("charge 2.50"),
        ]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    fn profile(&self, options: &Options) -> Profile {
        let (max_delay, settle) = (Duration::from_millis(400), Duration::from_millis(800));
        let usual = Profile { max_delay, settle, ..Profile::default() };
        match options.kind {
            "recycler" => Profile { amounts: 500..=10_000, step: 500, oversize: 500_000, ..usual },
            _ => usual,
        }
    }

    /// A poll that is never acknowledged takes no event away.
    fn probes(&self, options: &Options) -> Vec<Probe> {
        let probe = |baud, unit: Unit| {
            let address = Address(options.address_or(unit.address().0).ok()?);
            let mut request = Vec::new();
            frame::encode(address, Side::Host, &[unit.poll().code()], &mut request).ok()?;
            Some(Probe::new(baud, Some(address.0.into()), request, recognise))
        };
        let at = |baud| UNITS.iter().filter_map(move |&(_, unit)| probe(baud, unit));
        at(9600).chain(at(19200)).collect()
    }
}

fn chosen(options: &Options) -> Result<(Unit, Address)> {
    let unit = UNITS.iter().find(|row| row.0 == options.kind).map_or(Unit::Validator, |row| row.1);
    let address = Address(options.address_or(unit.address().0)?);
    address.is_valid().then_some((unit, address)).ok_or(Error::usage("--address: expected 1 to 15"))
}

fn recognise(request: &[u8], reply: &[u8]) -> Option<String> {
    let asked = Frame::parse(request, Side::Host).ok()?;
    let frame = Frame::parse(reply, Side::Device).ok().filter(|it| it.address == asked.address)?;
    let name = match (asked.data, frame.data) {
        (_, [0x30 | 0xFF]) => return None,
        ([0x0B], _) => "coin changer",
        (_, [..0x10, ..]) => "card reader",
        (_, [_, _, _]) => "Bill-to-Bill recycler",
        _ => "bill validator",
    };
    Some(name.to_owned())
}

fn unit(host: &Host) -> Unit {
    host.config().devices().next().map_or(Unit::Validator, |(unit, _)| unit)
}

impl crate::Host for Host {
    fn info(&self) -> Option<Value> {
        let (unit, address) = self.config().devices().next()?;
        let denominations: Vec<_> = self.denominations(unit).map(|(_, value)| value).collect();
        let mut identity = crate::json(&self.identity(unit)?);
        identity.as_object_mut()?.shift_remove("type");
        let identity = identity.get("identity").unwrap_or(&identity);
        Some(json!({
            "device": unit, "address": address, "identity": identity, "denominations": denominations,
        }))
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    /// `bytes` are a command and its data.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (&code, data) = bytes.split_first().ok_or(Refusal::Argument("a command"))?;
        let request = match unit(self) {
            Unit::Changer => coin::Request::Unknown { code, data: Raw(data) }.into(),
            Unit::CardReader => card::Request::Unknown { code, data: Raw(data) }.into(),
            _ => bill::Request::Unknown { code, data: Raw(data) }.into(),
        };
        self.send(unit(self), &request)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match event {
            Event::Answered { answer, .. } => Some(Outcome::of(answer.reply() != Reply::Illegal)),
            Event::Failed { .. } => Some(Outcome::Failed),
            // The bench redeems no coupon.
            Event::Coupon { .. } => self.return_escrow().err().map(|_| Outcome::Failed),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        *self = Self::resume(self.config().clone(), crate::stored(self)?)?;
        Ok(())
    }

    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        (unit(self) != Unit::CardReader).then_some(self)
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        matches!(unit(self), Unit::Recycler | Unit::Changer).then_some(self)
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        (unit(self) == Unit::CardReader).then_some(self)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let numbers: Vec<u8> = args.iter().map(|arg| parse_number(arg)).collect::<Result<_>>()?;
        let request: Request = match (name, unit(self), &numbers[..]) {
            ("reset", Unit::Changer, _) => coin::Request::Reset.into(),
            ("reset", Unit::CardReader, _) => card::Request::Reset.into(),
            ("reset", ..) => bill::Request::Reset.into(),
            ("status", Unit::Changer, _) => coin::Request::GetStatus.into(),
            ("status", Unit::Validator | Unit::Recycler, _) => bill::Request::GetStatus.into(),
            ("stock", Unit::Changer, _) => coin::Request::TubeStatus.into(),
            ("stock", Unit::Recycler, _) => bill::Request::CassetteStatus.into(),
            ("unload", Unit::Recycler, &[cassette, count]) => {
                bill::Request::Unload { cassette, count }.into()
            }
            ("assign", Unit::Recycler, &[cassette, bill]) => {
                bill::Request::SetCassetteType { cassette, bill }.into()
            }
            _ => return Err(Error::usage(format!("this kind of device has no `{name}`"))),
        };
        Ok(self.send(unit(self), &request)?)
    }
}

impl crate::Device for Simulator {
    fn command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        match (name, args) {
            ("coupon", [barcode]) => self.insert_coupon(now, barcode.as_bytes())?,
            _ => self.insert_counterfeit(now)?,
        }
        Ok(None)
    }
}
