//! The ccTalk host, and the questions behind `info`.

use std::cell::Cell;

use serde_json::{Map, Value, json};
use vendwire_cctalk::Host;
use vendwire_cctalk::host::{Config, Event, Peripheral};
use vendwire_cctalk::message::{Reply, Request};
use vendwire_framing::codec::Raw;
use vendwire_framing::{Instant, Machine, Refusal, Transmit};
use vendwire_payment::{CashAcceptor, CashDispenser};

use crate::{Error, Outcome, Result};

const QUESTIONS: [(&str, Request); 5] = [
    ("category", Request::Category),
    ("manufacturer", Request::Manufacturer),
    ("product", Request::ProductCode),
    ("build", Request::BuildCode),
    ("software", Request::SoftwareRevision),
];

pub(super) struct Till {
    host: Host,
    config: Config,
    /// The questions are asked only once `info` is wanted, each of each device in turn.
    curious: Cell<bool>,
    asking: bool,
    answers: Vec<Value>,
}

impl Till {
    pub(super) fn new(config: Config) -> Self {
        let host = Host::new(config.clone());
        Self { host, config, curious: Cell::new(false), asking: false, answers: Vec::new() }
    }

    /// Single commands go to the first device, which `--address` chooses.
    fn first(&self) -> &Peripheral {
        &self.config.peripherals()[0]
    }

    fn ask_next(&mut self) {
        while self.curious.get()
            && !self.asking
            && let Some(device) =
                self.config.peripherals().get(self.answers.len() / QUESTIONS.len())
        {
            if self.host.is_online(device.address) == Some(false) {
                self.answers.push(Value::Null);
                continue;
            }
            let (_, request) = QUESTIONS[self.answers.len() % QUESTIONS.len()];
            self.asking = self.host.send(device.address, &request).is_ok();
            return;
        }
    }
}

impl Machine for Till {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.host.handle_input(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.host.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.host.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        loop {
            self.ask_next();
            let answer = match self.host.poll_event()? {
                Event::Answered { answer, .. } if self.asking => match answer.reply() {
                    Ok(Reply::Nak | Reply::Busy) => Value::Null,
                    _ => json!(vendwire_framing::codec::Text(answer.data())),
                },
                Event::Failed { .. } if self.asking => Value::Null,
                event => return Some(event),
            };
            self.answers.push(answer);
            self.asking = false;
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.host.poll_timeout()
    }
}

impl crate::Host for Till {
    fn info(&self) -> Option<Value> {
        self.curious.set(true);
        let mut answers = self.answers.chunks_exact(QUESTIONS.len());
        let devices = self.host.peripherals().map(|device| {
            let mut info = Map::new();
            info.insert("address".into(), json!(device.address));
            info.insert("online".into(), json!(self.host.is_online(device.address)?));
            info.extend(QUESTIONS.iter().map(|it| it.0.to_owned()).zip(answers.next()?.to_vec()));
            info.insert("serial".into(), json!(self.host.serial_number(device.address)));
            info.insert("values".into(), device.values().map(|(_, value)| json!(value)).collect());
            Some(Value::Object(info))
        });
        let mut info = match devices.collect::<Option<Vec<_>>>()? {
            mut one if one.len() == 1 => one.remove(0),
            devices => json!({ "devices": devices }),
        };
        info["echo"] = json!(self.host.hears_echo());
        Some(info)
    }

    fn is_idle(&self) -> bool {
        // On a bus, one device's `Ready` would otherwise pass for the return of another.
        let is_away = |device: &Peripheral| {
            let was_here = self.host.serial_number(device.address).is_some();
            was_here && self.host.is_online(device.address) == Some(false)
        };
        let bus = self.config.peripherals();
        self.host.is_idle() && (bus.len() == 1 || !bus.iter().any(is_away))
    }

    /// `bytes` are a header and its data.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (&code, data) = bytes.split_first().ok_or(Refusal::Argument("a header"))?;
        let request =
            Request::parse(code, data).unwrap_or(Request::Unknown { code, data: Raw(data) });
        self.host.send(self.first().address, &request)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match event {
            Event::Answered { answer, .. } => {
                Some(Outcome::of(!matches!(answer.reply(), Ok(Reply::Nak | Reply::Busy))))
            }
            Event::Addresses { addresses } => Some(Outcome::of(!addresses.0.is_empty())),
            Event::Failed { .. } => Some(Outcome::Failed),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        let host = Host::resume(self.config.clone(), crate::stored(&self.host)?)?;
        *self = Self { host, ..Self::new(self.config.clone()) };
        Ok(())
    }

    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        let accepts = self.config.peripherals().iter().any(|it| it.kind.accepts());
        accepts.then_some(&mut self.host)
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        let pays = self.config.peripherals().iter().any(|it| it.kind.pays());
        pays.then_some(&mut self.host)
    }

    fn act(&mut self, name: &str, _: &[&str]) -> Result<()> {
        let request = match (name, self.first().kind.accepts(), self.first().kind.pays()) {
            ("self-check", true, false) => Request::SelfCheck,
            ("self-check", true, true) => Request::ErrorStatus,
            ("self-check", ..) => Request::TestHopper,
            ("reset", ..) => Request::Reset,
            _ => {
                return Err(Error::usage(format!(
                    "`{name}` is no action of a running ccTalk host"
                )));
            }
        };
        Ok(self.host.send(self.first().address, &request)?)
    }
}
