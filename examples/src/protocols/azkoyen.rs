//! Azkoyen hoppers on the bench.

use serde_json::{Value, json};
use vendwire_azkoyen::checksum::Check;
use vendwire_azkoyen::frame::{self, Address, Frame};
use vendwire_azkoyen::host::{Config, Event};
use vendwire_azkoyen::message::{Reply, Request};
use vendwire_azkoyen::sim::Simulator;
use vendwire_azkoyen::{Host, serial};
use vendwire_framing::codec::Raw;
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Refusal, Scan, Side};
use vendwire_payment::{Amount, CashDispenser};

use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe, Profile,
    Protocol, Result, Scene, Verb,
};

pub(super) struct Registration;

static ABOUT: About = About::new(
    "azkoyen",
    "Azkoyen Hopper U coin hoppers",
    &[
        Kind::new("hopper", "one hopper of 1.00 coins at address 3", &[Deal::PayOut]),
        Kind::new("changer", "four hoppers of 1.00, 0.50, 0.20 and 0.10", &[Deal::PayOut]),
    ],
)
.flags(&[
    Flag::value("coins", "AMOUNT/...", "The coin in each hopper, such as 2.00/0.50"),
    Flag::value("currency", "CODE", "The coins' currency [default: EUR]"),
])
.actions(&[
    Verb::new("status", "Ask what the hopper is doing"),
    Verb::new("last", "Ask how far the last payout got"),
    Verb::new("empty", "Start paying out every coin"),
    Verb::new("cancel", "Stop paying"),
    Verb::new("reset", "Restart the hopper"),
]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer { request: None }))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        Ok(Box::new(Host::new(config(options)?)))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        Ok(Box::new(Simulator::new(&config(options)?)))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![Scene::new("Change from four hoppers").device("changer").run("pay-out 2.80")]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    fn profile(&self, options: &Options) -> Profile {
        let step = if options.kind == "hopper" { 50 } else { 10 };
        let max_delay = std::time::Duration::from_millis(200);
        Profile { step, max_delay, ..Profile::default() }
    }

    fn probes(&self, options: &Options) -> Vec<Probe> {
        let chosen = options.address.and_then(|address| address.try_into().ok()).map(Address);
        let addresses = chosen.map_or(frame::HOPPERS.to_vec(), |address| vec![address]);
        let probe = |baud, address: Address| {
            let mut request = Vec::new();
            frame::encode_request(address, &Request::About, &mut request).ok()?;
            Some(Probe::new(baud, Some(address.0.into()), request, recognise))
        };
        let at = |baud| addresses.iter().filter_map(move |&address| probe(baud, address));
        at(9600).chain(at(4800)).collect()
    }
}

fn config(options: &Options) -> Result<Config> {
    let usual = if options.kind == "hopper" { "1.00" } else { "1.00/0.50/0.20/0.10" };
    let currency = options.value("currency").unwrap_or("EUR").parse().map_err(Error::usage)?;
    let first: u8 = options.address_or(frame::HOPPERS[0].0)?;
    let mut config: Option<Config> = None;
    for (index, coin) in options.value("coins").unwrap_or(usual).split('/').enumerate() {
        let address = Address(first.wrapping_add(index as u8));
        let coin = Amount::parse(coin, currency)?;
        let more = match config {
            None => Config::new(address, coin),
            Some(config) => config.with_hopper(address, coin),
        };
        config = Some(more.map_err(Error::usage)?);
    }
    let mut config = config.ok_or_else(|| Error::usage("--coins names no coin"))?;
    config.baud = options.baud.unwrap_or(config.baud);
    Ok(config)
}

fn recognise(request: &[u8], reply: &[u8]) -> Option<String> {
    let frame = Frame::parse(reply, Check::Sum).ok()?;
    match Reply::answering(Request::About.code(), frame.header, frame.data).ok()? {
        Reply::About { kind, .. } if frame.source?.0 == request[0] => Some(kind.to_string()),
        _ => None,
    }
}

/// Single commands go to the first hopper, which `--address` chooses.
fn send(host: &mut Host, request: &Request) -> Result<(), Refusal> {
    let (address, _) = host.config().hoppers().next().ok_or(Refusal::NotReady)?;
    host.send(address, request)
}

impl crate::Host for Host {
    fn info(&self) -> Option<Value> {
        let hoppers = self.config().hoppers().map(|(address, coin)| {
            Some(json!({"address": address, "coin": coin, "online": self.is_online(address)?}))
        });
        Some(json!({"hoppers": hoppers.collect::<Option<Vec<_>>>()?}))
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    /// `bytes` are a header and its data.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (&code, data) = bytes.split_first().ok_or(Refusal::Argument("a header"))?;
        send(self, &Request::Unknown { code, data: Raw(data) })
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match event {
            Event::Answered { answer, .. } => Some(Outcome::of(answer.reply() != Reply::Nak)),
            Event::Sent { .. } => Some(Outcome::Done),
            Event::Failed { .. } => Some(Outcome::Failed),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        *self = Self::resume(self.config().clone(), crate::stored(self)?)?;
        Ok(())
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        Some(self)
    }

    fn act(&mut self, name: &str, _: &[&str]) -> Result<()> {
        let request = match name {
            "status" => Request::Status,
            "last" => Request::LastCommand,
            "empty" => Request::Empty,
            "cancel" => Request::Cancel,
            "reset" => Request::Reset,
            _ => return Err(Error::usage(format!("`{name}` is no action of azkoyen"))),
        };
        Ok(send(self, &request)?)
    }
}

impl crate::Device for Simulator {}

struct Explainer {
    request: Option<u8>,
}

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes, Check::Sum)
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        let Frame { destination, source, header, data } = Frame::parse(bytes, Check::Sum)?;
        let (mut message, address) = match (from, self.request) {
            (Side::Host, _) => {
                self.request = Some(header);
                (crate::json(&Request::parse(header, data)?), Some(destination))
            }
            (Side::Device, Some(request)) => {
                (crate::json(&Reply::answering(request, header, data)?), source)
            }
            (Side::Device, None) => (json!({"type": "reply", "data": Raw(data)}), source),
        };
        message["address"] = json!(address);
        Ok(message)
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        Some(if Address(*bytes.first()?) == Address::HOST { Side::Device } else { Side::Host })
    }
}
