//! MDB on the bench.

mod ends;
mod explain;

use std::path::Path;

use vendwire_framing::transport::{Port, SerialPort, SerialSettings};
use vendwire_framing::{Duration, Side};
use vendwire_mdb::adapter::{Escaped, Qibixx, Wafer, escaped, qibixx, wafer};
use vendwire_mdb::device::{cash, cashless};
use vendwire_mdb::frame::{Frame, Timing};
use vendwire_mdb::host::{Config, Devices};
use vendwire_mdb::message::cashless::Options as ReaderOptions;
use vendwire_mdb::message::{Types, changer, hopper, validator};
use vendwire_mdb::sim::{self, Bridge, Simulator};
use vendwire_mdb::{Address, serial};

use self::ends::{Bare, Controller, Peripherals};
use self::explain::{Explainer, Wire};
use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Probe, Profile, Protocol,
    Result, Scene, Soak, Tally, Verb,
};

pub(super) struct Registration;

type Recognise = fn(&[u8], &[u8]) -> Option<String>;

const CASH: &[Deal] = &[Deal::Accept, Deal::PayOut];

static ABOUT: About = About::new(
    "mdb",
    "MDB/ICP 4.2: changers, validators, hoppers and card readers",
    &[
        Kind::new(
            "machine",
            "a changer, a validator and a card reader on one bus",
            &[Deal::Accept, Deal::PayOut, Deal::Charge],
        ),
        Kind::new("changer", "a level 3 coin changer", CASH),
        Kind::new("coin", "a level 2 coin changer", CASH),
        Kind::new("bill", "a level 1 bill validator", &[Deal::Accept]),
        Kind::new("recycler", "a level 2 validator that recycles 5 and 10", CASH),
        Kind::new("hopper", "a hopper of 0.10, 0.50 and 1.00, at 0x58 or 0x70", &[Deal::PayOut]),
        Kind::new("cashless", "a card reader, at 0x10 or 0x60", &[Deal::Charge]),
    ],
)
.flags(&[
    Flag::value("adapter", "qibixx|wafer", "Speak this adapter's protocol, not nine-bit words"),
    Flag::value("level", "1|2|3", "The highest cashless level [default: 3]"),
    Flag::value("currency", "CODE", "The currency of devices that name none"),
    Flag::switch("always-idle", "The simulated reader offers always idle and 32-bit amounts"),
    Flag::switch("no-escrow", "The simulated validator has no escrow"),
    Flag::switch("level-sensors", "The simulated changer knows its tubes to ten coins only"),
    Flag::switch("exact-counts", "Trust the devices to count every coin in their stores"),
])
.actions(&[
    Verb::new("tubes", "Ask the changer what its tubes hold"),
    Verb::new("diagnose", "Ask a level 3 changer for the state of its parts"),
    Verb::new("stacker", "Ask the validator what its stacker holds"),
]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        let wafer = wire(options) == Wire::Wafer;
        Ok(Box::new(Explainer::new(if wafer { Wire::WaferLog } else { Wire::Log })))
    }

    fn wire_explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer::new(wire(options))))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        let mut config = host_config(options)?;
        // A desktop kernel is too slow for the standard's times, but no reply comes later still.
        (config.timing, config.late_reply) = (Timing::RELAXED, Duration::ZERO);
        Ok(match wire(options) {
            Wire::Qibixx => Box::new(Controller::new(config, Qibixx::new)),
            Wire::Wafer => Box::new(Controller::new(config, Wafer::new)),
            _ => Box::new(Controller::new(config, Escaped::new)),
        })
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        let bus = simulator(options, Timing::RELAXED)?;
        Ok(match wire(options) {
            Wire::Qibixx => Box::new(Peripherals(Bridge::qibixx(bus))),
            Wire::Wafer => Box::new(Peripherals(Bridge::wafer(bus))),
            _ => Box::new(Peripherals(Escaped::new(bus))),
        })
    }

    fn demo(&self) -> Vec<Scene> {
        let scene = Scene::new("A cash sale with change, then a card sale, on one bus");
        let cash = scene.sim("insert 2.00").run("accept --until 1.30").run("pay-out 0.70");
        vec![cash.run("charge 1.50")]
    }

    fn serial(&self, options: &Options) -> SerialSettings {
        match wire(options) {
            Wire::Qibixx => serial::SETTINGS.with_baud(qibixx::BAUD),
            _ => serial::SETTINGS,
        }
    }

    fn open_serial(
        &self,
        path: &Path,
        settings: SerialSettings,
        options: &Options,
    ) -> Result<Box<dyn Port>> {
        let port = SerialPort::open(path, settings)?;
        if options.pty || wire(options) != Wire::Escaped {
            return Ok(Box::new(port));
        }
        #[cfg(target_os = "linux")]
        return Ok(Box::new(serial::MarkSpace::new(port)?));
        #[cfg(not(target_os = "linux"))]
        Err(Error::usage("nine-bit words need Linux: name an --adapter"))
    }

    fn profile(&self, options: &Options) -> Profile {
        let usual = Profile { settle: Duration::from_secs(1), ..Profile::default() };
        match options.kind {
            "recycler" => Profile { amounts: 500..=3000, step: 100, ..usual },
            _ => usual,
        }
    }

    /// SETUP changes nothing in a cash device. A reader is polled, and its answer is left
    /// unacknowledged.
    fn probes(&self, options: &Options) -> Vec<Probe> {
        let probe = |command: u8| {
            let words = Frame::Data(&[command]).encode(Side::Host).ok()?;
            let (baud, request, recognise): (_, Vec<u8>, Recognise) = match wire(options) {
                Wire::Qibixx => {
                    (qibixx::BAUD, format!("M,1\nR,{command:02X}\n").into(), recognise_qibixx)
                }
                Wire::Wafer => (wafer::BAUD, vec![command], recognise_wafer),
                _ => (9600, words.into_iter().flat_map(escaped::escape).collect(), recognise),
            };
            Some(Probe::new(baud, Some(Address::of(command).0.into()), request, recognise))
        };
        // An adapter would acknowledge what the poll brings, and that could be an approval.
        let polls: &[u8] = if wire(options) == Wire::Escaped { &[0x12, 0x62] } else { &[] };
        [0x09, 0x31, 0x59, 0x71].iter().chain(polls).copied().filter_map(probe).collect()
    }

    fn soak(&self, soak: &Soak<'_>) -> Result<Tally> {
        if wire(&soak.options) != Wire::Escaped {
            return Err(Error::usage("soak runs on the bus's nine-bit words: leave out --adapter"));
        }
        let mut config = host_config(&soak.options)?;
        config.required = config.devices;
        let bus = simulator(&soak.options, Timing::STANDARD)?;
        soak.run(Box::new(Controller::new(config, Bare)), Box::new(Peripherals(Bare(bus))))
    }
}

fn wire(options: &Options) -> Wire {
    match options.value("adapter") {
        Some("qibixx") => Wire::Qibixx,
        Some(_) => Wire::Wafer,
        None => Wire::Escaped,
    }
}

fn recognise(request: &[u8], reply: &[u8]) -> Option<String> {
    let words = explain::unescape(reply);
    let bytes: Vec<_> = words.iter().map(|word| word.byte()).collect();
    Frame::parse(&bytes, Side::Device)
        .ok()
        .filter(|_| words.last().is_some_and(|it| it.is_marked()))?;
    Some(Address::of(*request.get(2)?).to_string())
}

fn recognise_qibixx(_: &[u8], reply: &[u8]) -> Option<String> {
    let mut lines = reply.split_inclusive(|&byte| byte == b'\n').map(qibixx::Line::parse);
    let answered = lines.any(|it| matches!(it, Ok(qibixx::Line::Answer(qibixx::Content::Data(_)))));
    answered.then(|| "a device behind a Qibixx interface".to_owned())
}

fn recognise_wafer(request: &[u8], reply: &[u8]) -> Option<String> {
    let mut lines =
        reply.split(|&byte| byte == b'\n').map(|line| wafer::Line::parse(line, Some(request)));
    let answered = lines.any(|line| matches!(line, Ok(wafer::Line::Answer(_))));
    answered.then(|| format!("{} behind a Wafer box", Address::of(request[0])))
}

/// The address of the kind's device, or of the card reader of a whole machine.
fn address(options: &Options) -> Result<Address> {
    let choices: &[Address] = match options.kind {
        "changer" | "coin" => &[Address::CHANGER],
        "bill" | "recycler" => &[Address::VALIDATOR],
        "hopper" => &[Address::HOPPER_1, Address::HOPPER_2],
        _ => &[Address::CASHLESS_1, Address::CASHLESS_2],
    };
    let address = Address(options.address_or(choices[0].0)?);
    if !choices.contains(&address) {
        let choices: Vec<_> = choices.iter().map(|it| format!("{:#04X}", it.0)).collect();
        return Err(Error::usage(format!("--address: expected {}", choices.join(" or "))));
    }
    Ok(address)
}

fn level(options: &Options) -> Result<u8> {
    crate::parse_number(options.value("level").unwrap_or("3"))
}

fn host_config(options: &Options) -> Result<Config> {
    let mut config = Config::with(Devices::at(address(options)?).unwrap_or_default());
    if options.kind == "machine" {
        config.devices |= Devices::CHANGER | Devices::VALIDATOR;
        config.required = Devices::empty();
    }
    config.currency = options.value("currency").unwrap_or("XXX").parse().map_err(Error::usage)?;
    config.cashless_level = level(options)?;
    config.exact_counts = options.flag("exact-counts");
    Ok(config)
}

fn simulator(options: &Options, timing: Timing) -> Result<Simulator> {
    let (kind, address, bus) = (options.kind, address(options)?, Simulator::new());

    let mut changer = cash::Config::<changer::Setup>::default();
    (changer.timing, changer.setup.level) = (timing, if kind == "coin" { 2 } else { 3 });

    let mut validator = cash::Config::<validator::Setup>::default();
    (validator.timing, validator.setup.level) = (timing, if kind == "bill" { 1 } else { 2 });
    if options.flag("no-escrow") {
        validator.setup.escrow = validator::HasEscrow::NO;
    }

    let mut hopper = cash::Config::<hopper::Setup>::default();
    (hopper.timing, hopper.address) = (timing, address);

    let mut reader = cashless::Config::default();
    (reader.timing, reader.address, reader.reader.level) = (timing, address, level(options)?);
    if options.flag("always-idle") {
        reader.options = ReaderOptions::ALWAYS_IDLE | ReaderOptions::WIDE_AMOUNTS;
    }

    let resolution = if options.flag("level-sensors") { 10 } else { 1 };
    let changer = sim::Changer::new(changer).with_level_sensors(resolution);
    Ok(match kind {
        "changer" | "coin" => bus.with(changer),
        "bill" => bus.with(sim::Validator::new(validator)),
        "recycler" => bus.with(sim::Validator::new(validator.with_recycler(Types(3)))),
        "hopper" => bus.with(sim::Hopper::new(hopper)),
        "cashless" => bus.with(sim::Reader::new(reader)),
        _ => bus.with(changer).with(sim::Validator::new(validator)).with(sim::Reader::new(reader)),
    })
}
