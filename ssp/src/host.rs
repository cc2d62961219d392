//! The machine's end: up to four units of any kind on one bus, as one acceptor and one dispenser.

mod audit;
mod config;
mod event;
mod intake;
mod ledger;
mod link;
mod payout;
mod poll;
mod settings;
mod setup;
mod unit;

use heapless::Vec;
use vendwire_framing::{Cause, Duration, Error, ErrorKind, Failure, Instant, Machine, Refusal};
use vendwire_framing::{Resumable, Transmit, Version};
use vendwire_payment::{Amount, CashAcceptor, CashDispenser};

use crate::PROTOCOL;
use crate::encryption::MAX_MESSAGE;
use crate::frame::{Address, MAX_DATA, Plain};
use crate::message::Request;
use config::MAX_UNITS;
pub use config::{Config, Encryption, UnitConfig};
pub use event::{Answer, Event};
use ledger::{Gap, Ledger, Note, Place};
use link::{Link, Outcome};
use payout::Payout;
pub use setup::Info;
use setup::Stage;
use unit::{Context, Ending, Presence, Purpose, Queue, Unit, Wish};

/// How often a block of a file is sent again after a refusal.
const BLOCK_RETRIES: u8 = 3;
/// How long a unit needs to change its speed.
const BAUD_PAUSE: Duration = Duration::from_millis(100);

/// Sets up, polls and recovers the units of a bus.
///
/// Replies are digested in [`poll_event`](Machine::poll_event), and nothing more is sent until it
/// has returned `None`. So no event is acknowledged before the application has taken it.
#[derive(Debug)]
pub struct Host {
    config: Config,
    link: Link,
    units: Vec<Unit, MAX_UNITS>,
    /// The unit whose reply is awaited, and how that has ended until it is digested.
    asked: Option<(usize, Option<Outcome>)>,
    accepting: bool,
    payout: Option<Payout>,
    single: Option<Single>,
    /// The line's speed, and the one to change it to.
    baud: u32,
    next_baud: Option<u32>,
    /// The other speed that a unit may be at, after a command to change it.
    other_baud: Option<u32>,
    now: Instant,
    events: Queue,
}

/// What a [`Host`] needs after a restart: serial numbers, and the note and payout in flight.
///
/// It holds no key, and does not change while nothing happens.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    units: Vec<Ledger, MAX_UNITS>,
    payout: Option<Payout>,
}

/// A command of the application's.
#[derive(Debug)]
struct Single {
    unit: usize,
    purpose: Purpose,
    data: Plain,
    name: &'static str,
    moves_money: bool,
    refusals: u8,
}

impl Single {
    fn sets_key(&self) -> bool {
        self.purpose == Purpose::Single && self.data.first() == Some(&0x60)
    }
}

impl Host {
    /// A host that starts by looking for the configured units.
    pub fn new(config: Config) -> Self {
        let ledger =
            |unit: &UnitConfig| Ledger { serial: unit.serial, ..Ledger::new(unit.address) };
        Self {
            units: config.units.iter().map(ledger).map(Unit::new).collect(),
            baud: config.baud,
            config,
            link: Link::default(),
            asked: None,
            accepting: false,
            payout: None,
            single: None,
            next_baud: None,
            other_baud: None,
            now: Instant::ZERO,
            events: Queue::new(),
        }
    }

    /// A host that first settles what `stored` says was in flight. A note that was still waiting
    /// for a decision is given back.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        let mut host = Self { payout: stored.payout, ..Self::new(config) };
        for (index, mut ledger) in stored.units.into_iter().enumerate() {
            let unit = host.units.get_mut(index).filter(|it| it.ledger.address == ledger.address);
            let unit = unit.ok_or(Refusal::Argument("the units that the value was stored with"))?;
            ledger.serial = unit.ledger.serial.or(ledger.serial);
            ledger.leg = ledger.leg.filter(|_| host.payout.is_some());
            if let Some(note @ Note { place: Place::Held, .. }) = &mut ledger.note {
                note.place = Place::ToReturn;
            }
            (unit.ledger, unit.gap) = (ledger, Some(Gap::HostRestarted));
        }
        if let Some(payout) = &mut host.payout {
            payout.resumed(host.units.len());
        }
        Ok(host)
    }

    /// The configuration. A fixed key in it follows the commands that change it.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What the unit at `address` is, once it has been set up and its serial number checked.
    pub fn info(&self, address: Address) -> Option<&Info> {
        let unit = &self.units[self.index_of(address).ok()?];
        unit.info.as_ref().filter(|_| unit.verified || unit.presence == Presence::Ready)
    }

    /// Whether every unit is set up as wanted or offline, nothing is in flight, and every event
    /// has been taken.
    pub fn is_idle(&self) -> bool {
        let rests = |(index, unit): (usize, &Unit)| {
            let settled = unit.is_settled(&self.config.units[index], self.wish(index));
            let clear = unit.inbox.is_none() && !unit.ack_due && unit.ledger.note.is_none();
            let shut = self.accepting || !unit.ledger.coins_open;
            let present = match unit.presence {
                Presence::Ready => settled && shut,
                presence => presence == Presence::Offline,
            };
            clear
                && unit.ledger.audit.is_none()
                && present
                && unit
                    .channel
                    .pending
                    .as_ref()
                    .is_none_or(|it| it.misses == 0 || unit.presence == Presence::Offline)
        };
        self.payout.is_none()
            && self.single.is_none()
            && self.events.is_empty()
            && self.units.iter().enumerate().all(rests)
    }

    /// Accepts the unit that [`Event::Replaced`] reported at `address` in place of the old one.
    pub fn trust(&mut self, address: Address) -> Result<(), Refusal> {
        let unit = &mut self.units[Self::find(&self.config, address)?];
        let serial = unit.stranger.take().ok_or(Refusal::State("no other unit has answered"))?;
        unit.ledger = Ledger { serial: Some(serial), leg: unit.ledger.leg, ..Ledger::new(address) };
        Ok(())
    }

    /// Sends one command; [`Request::Unknown`] sends any code and data. `Answered` or `Failed`
    /// follows. The unit is enabled first for a command that moves money, which causes no payment
    /// event: its progress comes as `Reported`.
    ///
    /// During a payout nothing else may move money or change the stock; `HaltPayout` ends it.
    pub fn send(&mut self, address: Address, request: &Request) -> Result<(), Refusal> {
        let mut data = Plain::default();
        request.to_data(&mut data.0)?;
        let parsed = Request::from_data(&data).ok();
        let code = parsed.as_ref().map(Request::code);
        let moves_money = parsed.as_ref().is_some_and(Request::moves_money);
        let name = parsed.as_ref().unwrap_or(request).name();
        drop(parsed);
        let unit = self.index_of(address)?;
        if matches!(code, Some(0x07 | 0x56 | 0x57)) && self.units[unit].ledger.note.is_some() {
            return Err(Refusal::Busy);
        }
        if code == Some(0x60) && self.units[unit].channel.session.is_none() {
            return Err(Refusal::State("a new fixed key is sent only under a key"));
        }
        if self.payout.is_some() && (moves_money || matches!(code, Some(0x0B | 0x34))) {
            return Err(Refusal::Busy);
        }
        self.queue(Single {
            unit,
            purpose: Purpose::Single,
            data,
            name,
            moves_money,
            refusals: 0,
        })?;
        if let (Some(0x38), Some(payout)) = (code, &mut self.payout) {
            payout.cancel(&mut self.units);
        }
        Ok(())
    }

    /// Sends the header or the next block of a file, after `StartProgramming` was accepted and
    /// before `ProgrammingStatus`. A block that is refused is sent three more times.
    pub fn send_block(&mut self, address: Address, block: &[u8]) -> Result<(), Refusal> {
        let unit = self.index_of(address)?;
        if !self.units[unit].programming.is_running() {
            return Err(Refusal::State("programming has not been started"));
        }
        if !(11..=236).contains(&block.len()) {
            return Err(Refusal::Argument("a block of 11 to 236 bytes"));
        }
        let (purpose, data) = (Purpose::Block, Plain::new(block));
        self.queue(Single { unit, purpose, data, name: "Block", moves_money: false, refusals: 0 })
    }

    fn queue(&mut self, single: Single) -> Result<(), Refusal> {
        let clear = self.units[single.unit].channel.session.is_none()
            && (single.purpose == Purpose::Block || self.config.encryption.entropy().is_none());
        let limit = if clear { MAX_DATA } else { MAX_MESSAGE };
        if single.data.len() > limit {
            return Err(Error::new(PROTOCOL, "data", ErrorKind::TooLong { limit }).into());
        }
        if self.single.is_some() {
            return Err(Refusal::Busy);
        }
        self.single = Some(single);
        Ok(())
    }

    fn index_of(&self, address: Address) -> Result<usize, Refusal> {
        Self::find(&self.config, address)
    }

    fn find(config: &Config, address: Address) -> Result<usize, Refusal> {
        let index = config.units.iter().position(|unit| unit.address == address);
        index.ok_or(Refusal::Argument("a configured unit"))
    }

    fn wish(&self, index: usize) -> Wish {
        let single = self.single.as_ref().filter(|single| single.unit == index);
        Wish {
            accept: self.accepting,
            single: single.map(|single| single.purpose),
            moves_money: single.is_some_and(|single| single.moves_money),
        }
    }

    fn unit(&mut self, index: usize) -> (&mut Unit, Context<'_>) {
        let (wish, now) = (self.wish(index), self.now);
        let context =
            Context { config: &mut self.config, events: &mut self.events, index, now, wish };
        (&mut self.units[index], context)
    }

    /// Which unit is next, what for, and when.
    fn agenda(&self) -> Option<(Instant, usize, Purpose)> {
        if self.asked.is_some() || !self.events.is_empty() || self.units.iter().any(Unit::has_news)
        {
            return None;
        }
        let entries = self.units.iter().zip(&self.config.units).enumerate();
        let entries = entries.map(|(index, (unit, config))| {
            let (due, purpose) = unit.agenda(config, self.wish(index));
            (due, index, purpose)
        });
        entries.min_by_key(|entry| entry.0)
    }

    fn ask(&mut self, index: usize, purpose: Purpose) {
        let single = matches!(purpose, Purpose::Single | Purpose::Block);
        let given = self.single.as_ref().filter(|_| single).map(|single| single.data.clone());
        let (unit, mut cx) = self.unit(index);
        if unit.channel.pending.is_none() {
            let command = given.unwrap_or_else(|| {
                let mut command = Plain::default();
                let encoded = unit.request(purpose, &mut cx).to_data(&mut command.0);
                debug_assert!(encoded.is_ok(), "the host's own commands are short");
                command
            });
            unit.channel.begin(purpose, command, cx.config.encryption.entropy());
        }
        let unit = &self.units[index];
        self.link.send(self.now, unit.ledger.address, &unit.channel);
        self.link.wait(self.now, self.config.reply_timeout, self.baud);
        self.asked = Some((index, None));
    }

    fn conclude(&mut self, index: usize, outcome: Outcome) {
        let searching =
            self.units[index].stage == Stage::Sync && matches!(outcome, Outcome::Nothing);
        if searching && let Some(other) = &mut self.other_baud {
            self.next_baud = Some(core::mem::replace(other, self.baud));
        }
        let secret = self.single.as_ref().is_some_and(Single::sets_key);
        let (unit, mut cx) = self.unit(index);
        let (address, ending) = (cx.address(), unit.conclude(outcome, &mut cx));
        // A new fixed key must not outwait the session that was to hide it.
        let exposed = secret && unit.channel.session.is_none();
        let Some(ending) = ending.or(exposed.then_some(Ending::Failed(Cause::Refused))) else {
            return;
        };
        let Some(mut single) = self.single.take_if(|single| single.unit == index) else { return };
        let event = match ending {
            Ending::Failed(cause) => {
                Event::Failed { address, failure: Failure::new(single.name, cause) }
            }
            Ending::Answered(answer) => {
                if single.purpose == Purpose::Block
                    && !answer.is_ok()
                    && single.refusals < BLOCK_RETRIES
                {
                    single.refusals += 1;
                    return self.single = Some(single);
                }
                if let (Purpose::Single, true, Ok(Request::SetBaudRate { speed, .. })) =
                    (single.purpose, answer.is_ok(), Request::from_data(&single.data))
                {
                    (self.next_baud, self.other_baud) = (speed.baud(), Some(self.baud));
                    self.units[index].not_before = self.now + BAUD_PAUSE;
                }
                Event::Answered { address, answer }
            }
        };
        self.unit(index).1.push(event);
    }

    /// Takes one step that needs no reply. Returns whether there was one.
    fn advance(&mut self) -> bool {
        if let Some((index, Some(outcome))) = self.asked.take_if(|asked| asked.1.is_some()) {
            self.conclude(index, outcome);
            return true;
        }
        for index in 0..self.units.len() {
            let (unit, mut cx) = self.unit(index);
            if unit.advance(&mut cx) {
                return true;
            }
            unit.check_leg(&cx);
        }
        let Some(payout) = &mut self.payout else { return false };
        let Some((index, ending)) = payout.advance(&mut self.units) else { return false };
        self.payout = None;
        self.unit(index).1.report(ending);
        true
    }

    fn decide(&mut self, place: Place) -> Result<(), Refusal> {
        let mut notes = self.units.iter_mut().filter_map(|unit| unit.ledger.note.as_mut());
        let note = notes.find(|note| note.place == Place::Held && note.announced);
        note.ok_or(Refusal::State("no note is in escrow"))?.place = place;
        Ok(())
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.now = now;
        if let Some((index, outcome @ None)) = &mut self.asked {
            let unit = &mut self.units[*index];
            *outcome = self.link.receive(words, unit.ledger.address, &mut unit.channel);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.now = now;
        if let Some((index, outcome @ None)) = &mut self.asked {
            *outcome = self.link.expire(now, &mut self.units[*index].channel);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.now = now;
        if let Some(baud) = self.next_baud.take() {
            self.baud = baud;
            return Some(Transmit::Baud(baud));
        }
        let (_, index, purpose) = self.agenda().filter(|entry| entry.0 <= now)?;
        self.ask(index, purpose);
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        while self.events.is_empty() && self.advance() {}
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.link.deadline().or_else(|| self.agenda().map(|entry| entry.0))
    }
}

impl CashAcceptor for Host {
    fn enable(&mut self) {
        self.accepting = true;
    }

    /// A note in escrow that has not been decided on is given back.
    fn disable(&mut self) {
        self.accepting = false;
        let notes = self.units.iter_mut().filter_map(|unit| unit.ledger.note.as_mut());
        notes
            .filter(|note| note.place == Place::Held)
            .for_each(|note| note.place = Place::ToReturn);
    }

    fn stack_escrow(&mut self) -> Result<(), Refusal> {
        self.decide(Place::ToStack)
    }

    fn return_escrow(&mut self) -> Result<(), Refusal> {
        self.decide(Place::ToReturn)
    }
}

impl CashDispenser for Host {
    /// Pays as much as possible in notes, and the rest in coins. A Note Float pays for as long as
    /// its last note fits what is owed.
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
        if self.payout.is_some() || self.single.as_ref().is_some_and(|single| single.moves_money) {
            return Err(Refusal::Busy);
        }
        let may_pay = |unit: &Unit| unit.info.is_none() || unit.pays_in(amount.currency());
        if !self.units.iter().any(may_pay) {
            return Err(match self.units.iter().any(|unit| unit.dialect.unit.pays()) {
                true => Refusal::Argument("a currency that a unit holds"),
                false => Refusal::Unsupported("no unit on this bus pays out"),
            });
        }
        self.payout = Some(Payout::new(amount));
        Ok(())
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        let units = self.units.iter().map(|unit| unit.ledger.clone()).collect();
        Resume { version: Version, units, payout: self.payout }
    }
}
