//! ccTalk on the bench.

mod explain;
mod host;

use vendwire_cctalk::checksum::Check;
use vendwire_cctalk::frame::{self, Address, Frame};
use vendwire_cctalk::host::{
    Config, Discovery, DiscoveryEvent, Echo, Kind as Class, LineConfig, Peripheral, Security,
};
use vendwire_cctalk::message::{Reply, Request};
use vendwire_cctalk::sim::Simulator;
use vendwire_cctalk::{c120p, serial};
use vendwire_framing::Duration;
use vendwire_framing::transport::{Driver, SerialSettings};
use vendwire_payment::Amount;

use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe, Profile,
    Protocol, Result, Scene, Takeover, Verb, render,
};

pub(super) struct Registration;

const BOTH: &[Deal] = &[Deal::Accept, Deal::PayOut];

static ABOUT: About = About::new(
    "cctalk",
    "ccTalk coin acceptors, bill validators, hoppers and changers",
    &[
        Kind::new("coin", "a coin acceptor at address 2", &[Deal::Accept]),
        Kind::new("bill", "a bill validator at address 40", &[Deal::Accept]),
        Kind::new("hopper", "a hopper of one coin at address 3", &[Deal::PayOut]),
        Kind::new("accumulator", "a hopper that pays by value, at address 3", &[Deal::PayOut]),
        Kind::new("changer", "a changer at address 55", BOTH),
        Kind::new("condor", "a Condor Plus coin acceptor, at 4800 baud", &[Deal::Accept]),
        Kind::new("bus", "coins at 2, bills at 40, and hoppers at 3 and 4", BOTH),
    ],
)
.flags(&[
    Flag::switch("crc", "Frames carry the CRC, not the 8-bit sum"),
    Flag::value("echo", "on|off|detect", "Whether the host hears itself [default: detect]"),
    Flag::value("dialect", "generic|c120p", "What headers 235 and 200 mean in a log"),
    Flag::value("security", "key|serial|none", "What a hopper wants with a payout [default: key]"),
    Flag::value("coins", "AMOUNT/...", "The value of each type, for a device that does not say"),
    Flag::value("currency", "CODE", "Their currency [default: EUR]"),
])
.actions(&[
    Verb::new("discover", "List the devices on the bus"),
    Verb::new("self-check", "Run an acceptor's diagnostics, or ask for a hopper's flags"),
    Verb::new("reset", "Restart the device"),
]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(explain::Explainer::new(
            check(options),
            options.value("dialect") == Some("c120p"),
        )))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        Ok(Box::new(host::Till::new(config(options)?)))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        Ok(Box::new(Simulator::new(&config(options)?)))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("Coins and a note for 6.10, and change, on one bus")
                .device("bus")
                .sim("insert 2.00")
                .sim("insert 0.50")
                .sim("insert 5.00")
                .run("accept --until 6.10")
                .run("pay-out 1.40"),
        ]
    }

    fn serial(&self, options: &Options) -> SerialSettings {
        serial::SETTINGS.with_baud(line(options).baud)
    }

    fn profile(&self, options: &Options) -> Profile {
        Profile {
            echo: options.value("echo") != Some("off"),
            // Longer than the host waits, so that replies come late.
            max_delay: Duration::from_millis(400),
            settle: Duration::from_millis(700),
            step: if options.kind == "hopper" { 50 } else { 10 },
            ..Profile::default()
        }
    }

    fn probes(&self, options: &Options) -> Vec<Probe> {
        let chosen = options.address.and_then(|address| address.try_into().ok());
        let addresses = chosen.map_or(vec![2, 3, 4, 40, 55], |address| vec![address]);
        let probe = |baud, address: u8, check, request: Request| {
            let mut bytes = Vec::new();
            frame::encode_request(Address(address), check, &request, &mut bytes).ok()?;
            Some(Probe::new(baud, Some(address.into()), bytes, recognise))
        };
        let mut probes = Vec::new();
        for baud in [frame::BAUD, c120p::BAUD] {
            for check in [Check::Sum, Check::Crc] {
                // Azkoyen's hoppers tell their category too, but do not know this question.
                probes.extend(
                    addresses.iter().filter_map(|&it| probe(baud, it, check, Request::ProductCode)),
                );
            }
        }
        probes
    }

    fn takeover(&self, name: &str) -> Option<fn(Takeover<'_>) -> Result<Outcome>> {
        (name == "discover").then_some(discover)
    }
}

impl crate::Device for Simulator {}

fn check(options: &Options) -> Check {
    if options.flag("crc") { Check::Crc } else { Check::Sum }
}

fn line(options: &Options) -> LineConfig {
    let mut line =
        if options.kind == "condor" { Config::condor_plus().line } else { LineConfig::default() };
    line.baud = options.baud.unwrap_or(line.baud);
    line.echo = match options.value("echo") {
        Some("on") => Echo::On,
        Some("off") => Echo::Off,
        _ => Echo::Detect,
    };
    line
}

/// `--address` and `--coins` are about the first device.
fn config(options: &Options) -> Result<Config> {
    let one = |class| vec![Peripheral::new(class)];
    let mut peripherals = match options.kind {
        "bill" => one(Class::BillValidator),
        "hopper" => one(Class::Hopper),
        "accumulator" => one(Class::ValueHopper),
        "changer" => one(Class::Changer),
        "condor" => Config::condor_plus().peripherals().to_vec(),
        "bus" => {
            let [coins, bills, hopper] =
                [Class::CoinAcceptor, Class::BillValidator, Class::Hopper].map(Peripheral::new);
            vec![coins, bills, hopper, hopper.at(Address(4))]
        }
        _ => one(Class::CoinAcceptor),
    };
    let currency = options.value("currency").unwrap_or("EUR").parse().map_err(Error::usage)?;
    let first = &mut peripherals[0];
    first.address = Address(options.address_or(first.address.0)?);
    for (position, value) in
        (1..=255).zip(options.value("coins").into_iter().flat_map(|it| it.split('/')))
    {
        *first =
            first.with_value(position, Amount::parse(value, currency)?).map_err(Error::usage)?;
    }
    let mut config = Config::new();
    config.line = line(options);
    peripherals.into_iter().try_fold(config, |config, mut peripheral| {
        peripheral.check = check(options);
        peripheral.security = match options.value("security") {
            Some("serial") => Security::SerialNumber,
            Some("none") => Security::None,
            _ => Security::CipherKey,
        };
        config.with(peripheral).map_err(Error::usage)
    })
}

fn recognise(request: &[u8], reply: &[u8]) -> Option<String> {
    let is_sum = request[2] == Address::HOST.0 && Frame::parse(request, Check::Sum).is_ok();
    let frame = Frame::parse(reply, if is_sum { Check::Sum } else { Check::Crc }).ok()?;
    let from_there =
        frame.destination == Address::HOST && frame.source.is_none_or(|it| it.0 == request[0]);
    match Reply::answering(request[3], frame.header, frame.data).ok()? {
        Reply::ProductCode { product } if from_there => {
            Some(format!("product {product}{}", if is_sum { "" } else { ", needs --crc" }))
        }
        _ => None,
    }
}

fn discover(call: Takeover<'_>) -> Result<Outcome> {
    let mut bus = Driver::new(Discovery::new(line(call.options)), call.port);
    let mut found = false;
    while !(call.stop_requested)() {
        match bus.next_event_within(Duration::from_millis(100))? {
            Some(DiscoveryEvent::Done) if found => return Ok(Outcome::Done),
            Some(DiscoveryEvent::Done) => {
                return Err(Error::failed("no device answers (check power, wiring and --baud)"));
            }
            Some(event) => {
                found = true;
                let mut event = crate::json(&event);
                event["category"] = event["category"].as_str().map(str::trim_end).into();
                render::say_event(&event, call.json);
            }
            None => {}
        }
    }
    Ok(Outcome::Failed)
}
