//! SSP validators, recyclers and payouts on the bench.

mod explain;

use std::time::Duration;

use serde_json::Value;
use vendwire_framing::codec::{Chars, Raw};
use vendwire_framing::sim::Rng;
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Instant, Refusal};
use vendwire_payment::{CashAcceptor, CashDispenser, Currency};
use vendwire_ssp::encryption::{Entropy, FixedKey};
use vendwire_ssp::frame::{Address, Decoder, Frame};
use vendwire_ssp::host::{self, Event, UnitConfig};
use vendwire_ssp::message::{Dialect, Reply, Request, Status, UnitType};
use vendwire_ssp::sim::Simulator;
use vendwire_ssp::{Host, device, serial};

use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe, Profile,
    Protocol, Result, Scene, Verb,
};

pub(super) struct Registration;

const BOTH: &[Deal] = &[Deal::Accept, Deal::PayOut];

static ABOUT: About = About::new(
    "ssp",
    "SSP and eSSP note validators, recyclers and coin payouts",
    &[
        Kind::new("bill", "a note validator at address 0", &[Deal::Accept]),
        Kind::new("recycler", "a validator with a SMART Payout", BOTH),
        Kind::new("note-float", "a validator with a Note Float", BOTH),
        Kind::new("hopper", "a SMART Hopper with a coin mechanism at address 16", BOTH),
        Kind::new("single-hopper", "a hopper of 1.00 coins at address 16", &[Deal::PayOut]),
        Kind::new("coin", "a coin acceptor at address 2", &[Deal::Accept]),
    ],
)
.flags(&[
    Flag::switch("encrypted", "Insist on encryption; a host otherwise waits until it is demanded"),
    Flag::value("key", "HEX", "The fixed key, 8 bytes; for decode the session key, 16 bytes"),
    Flag::value("protocol-version", "N", "The highest version, 4 to 8 [default: 8]"),
    Flag::value("currency", "CODE", "The simulated device's currency [default: EUR]"),
    Flag::switch("no-ack", "Simulate a device that does not know polls with ACK"),
    Flag::switch("recycle", "Route the four smallest notes to the payout"),
])
.actions(&[
    Verb::new("levels", "Ask what is stored"),
    Verb::new("counters", "Ask for the note counters"),
    Verb::new("empty", "Start moving everything to the cashbox"),
    Verb::new("halt", "Stop paying"),
    Verb::new("reset", "Restart the device"),
])
.commands(&[Verb::new("forgery", "Put in something that is not a note")]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        let key = key(options)?.and_then(|key| key.try_into().ok());
        Ok(Box::new(explain::Explainer::new(
            Dialect::new(unit(options), version(options, 4)?),
            key,
        )))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        let mut unit = UnitConfig::new(address(options)?);
        unit.fixed_key = fixed_key(options)?;
        unit.coin = Some(100);
        unit.recycle = options.flag("recycle").then_some(0x000F);
        let mut config = host::Config::new(unit).map_err(Error::usage)?;
        config.encryption = match options.flag("encrypted") {
            true => host::Encryption::Always(entropy(options.seed)),
            false => host::Encryption::OnDemand(entropy(options.seed)),
        };
        config.version = version(options, Dialect::NEWEST)?;
        config.baud = options.baud.unwrap_or(config.baud);
        Ok(Box::new(Host::new(config)))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        let currency = options.value("currency").unwrap_or("EUR").parse::<Currency>();
        let mut config = device::Config::new(unit(options));
        config.address = address(options)?;
        config.country = Chars(currency.map_err(Error::usage)?.letters());
        config.version = version(options, Dialect::NEWEST)?;
        config.fixed_key = fixed_key(options)?;
        config.poll_with_ack &= !options.flag("no-ack");
        config.encryption = match options.flag("encrypted") {
            true => device::Encryption::Required(entropy(!options.seed)),
            false => device::Encryption::Optional(entropy(!options.seed)),
        };
        Ok(Box::new(Simulator::new(config)))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("A note through the escrow").sim("insert 10.00").run("accept --until 10.00"),
            Scene::new("A sale with change, encrypted")
                .device("recycler")
                .flag("encrypted", "")
                .flag("recycle", "")
                .sim("insert 20.00")
                .run("accept --until 15.00")
                .run("pay-out 5.00"),
        ]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    fn profile(&self, options: &Options) -> Profile {
        // Longer than the time-out, so that replies come late and twice.
        let max_delay = Duration::from_millis(1500);
        let profile = Profile { max_delay, settle: max_delay, ..Profile::default() };
        match unit(options) {
            unit if unit.takes_notes() => {
                Profile { amounts: 500..=5000, step: 500, oversize: 500_000, ..profile }
            }
            UnitType::SINGLE_HOPPER => Profile { step: 50, ..profile },
            _ => profile,
        }
    }

    /// Only a sync is answered whatever the sequence bit and with no key.
    fn probes(&self, options: &Options) -> Vec<Probe> {
        let chosen = options.address.and_then(|address| address.try_into().ok());
        let addresses = chosen.map_or(vec![0x00, 0x10, 0x02, 0x01], |address| vec![address]);
        let probe = |baud, address: u8| {
            let mut request = Vec::new();
            let frame =
                Frame { address: Address(address), sequence: true, data: &[Request::Sync.code()] };
            frame.encode(&mut request).ok()?;
            Some(Probe::new(baud, Some(address.into()), request, recognise))
        };
        let at = |baud| addresses.iter().filter_map(move |&address| probe(baud, address));
        let bauds = options.baud.map_or(vec![9600], |baud| vec![baud]);
        bauds.into_iter().flat_map(at).collect()
    }
}

fn unit(options: &Options) -> UnitType {
    match options.kind {
        "recycler" => UnitType::SMART_PAYOUT,
        "note-float" => UnitType::NOTE_FLOAT,
        "hopper" => UnitType::SMART_HOPPER,
        "single-hopper" => UnitType::SINGLE_HOPPER,
        "coin" => UnitType::COIN_ACCEPTOR,
        _ => UnitType::VALIDATOR,
    }
}

fn address(options: &Options) -> Result<Address> {
    match Address(options.address_or(device::Config::new(unit(options)).address.0)?) {
        address if address > Address::MAX => Err(Error::usage("--address: expected 0 to 125")),
        address => Ok(address),
    }
}

fn version(options: &Options, default: u8) -> Result<u8> {
    match options.value("protocol-version").map_or(Ok(default), crate::parse_number)? {
        version @ Dialect::OLDEST..=Dialect::NEWEST => Ok(version),
        _ => Err(Error::usage("--protocol-version: expected 4 to 8")),
    }
}

fn key(options: &Options) -> Result<Option<Vec<u8>>> {
    match options.value("key").map(crate::parse_hex).transpose()? {
        Some(key) if key.len() != 8 && key.len() != 16 => {
            Err(Error::usage("--key: expected a fixed key of 8 bytes or a session key of 16"))
        }
        key => Ok(key),
    }
}

/// A fixed key is written as a number, high byte first. A session key begins with it, reversed.
fn fixed_key(options: &Options) -> Result<FixedKey> {
    let key = key(options)?.unwrap_or_default();
    Ok(match key.split_first_chunk() {
        Some((&number, [])) => FixedKey::new(u64::from_be_bytes(number)),
        Some((&half, _)) => FixedKey::new(u64::from_le_bytes(half)),
        None => FixedKey::default(),
    })
}

/// From the run's seed, so that a soak replays. That is enough for a bench, and for nothing else.
fn entropy(seed: u64) -> Entropy {
    let mut bytes = [0; 16];
    Rng::new(seed).fill(&mut bytes);
    Entropy::new(bytes)
}

fn recognise(request: &[u8], mut reply: &[u8]) -> Option<String> {
    let mut decoder = Decoder::default();
    while let Some(frame) = decoder.next_frame(&mut reply) {
        let Some(frame) = frame.ok().filter(|frame| frame.address.0 == request[1] & 0x7F) else {
            continue;
        };
        if Reply::answering(&Request::Sync, Dialect::default(), frame.data).is_ok() {
            let kind = match frame.address.0 {
                0x00 | 0x01 | 0x50..=0x5F => "note validator",
                0x02 | 0x03 => "coin acceptor",
                0x10..=0x1F => "hopper",
                _ => "device",
            };
            return Some(kind.to_owned());
        }
    }
    None
}

fn first_unit(host: &Host) -> Address {
    host.config().units().first().map_or(Address::VALIDATOR, |unit| unit.address)
}

impl crate::Host for Host {
    fn info(&self) -> Option<Value> {
        let mut info = crate::json(self.info(first_unit(self))?);
        info["address"] = first_unit(self).0.into();
        Some(info)
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    /// `bytes` are a command's code and its data.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (&code, data) = bytes.split_first().ok_or(Refusal::Argument("a command code"))?;
        self.send(first_unit(self), &Request::Unknown { code, data: Raw(data) })
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match event {
            Event::Answered { answer, .. } => Some(Outcome::of(answer.status() == Status::OK)),
            Event::Failed { .. } => Some(Outcome::Failed),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        *self = Self::resume(self.config().clone(), crate::stored(self)?)?;
        Ok(())
    }

    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        let unit = self.info(first_unit(self)).map(|info| info.identity.unit);
        (unit != Some(UnitType::SINGLE_HOPPER)).then_some(self)
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        Some(self)
    }

    fn act(&mut self, name: &str, _: &[&str]) -> Result<()> {
        let unit = self.info(first_unit(self)).map(|info| info.identity.unit);
        let request = match name {
            "levels" if unit == Some(UnitType::NOTE_FLOAT) => Request::GetNotePositions,
            "levels" => Request::GetAllLevels,
            "counters" => Request::GetNoteCounters,
            "empty" => Request::EmptyAll,
            "halt" => Request::HaltPayout,
            "reset" => Request::Reset,
            _ => return Err(Error::usage(format!("`{name}` is no action of ssp"))),
        };
        Ok(self.send(first_unit(self), &request)?)
    }
}

impl crate::Device for Simulator {
    fn command(&mut self, now: Instant, _: &str, _: &[&str]) -> Result<Option<Value>> {
        self.insert_forgery(now)?;
        Ok(None)
    }
}
