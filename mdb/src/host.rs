//! The vending machine controller: one bus, and the changer, validator, hoppers and card readers
//! on it.

mod cash;
mod config;
mod event;
mod link;
mod reader;
mod roles;
mod slot;

use vendwire_framing::{
    Duration, Failure, Instant, Machine, Refusal, Resumable, Transmit, Version,
};
use vendwire_payment::Doubt;

use crate::frame::{Address, Block, Word};
use crate::message::Command;
use crate::message::cashless::Dialect;
use cash::Cash;
pub use config::{Config, Devices};
use event::Events;
pub use event::{Answer, Event, Info};
use link::Link;
use reader::Reader;
use roles::Payout;
use slot::{Context, Driver, Purpose, Slot};

/// Finds, sets up and polls the peripherals of a bus. It takes cash, pays it out and charges cards.
///
/// Data is acknowledged only once its events have been taken.
#[derive(Debug)]
pub struct Host {
    config: Config,
    link: Link,
    slots: heapless::Vec<Slot, 6>,
    /// Whom the exchange in progress is with, and what for. No purpose means a single command.
    asked: (Option<usize>, Option<Purpose>),
    payout: Option<Payout>,
    single: Option<Block>,
    bus_reset: bool,
    events: Events,
    /// Whether `poll_transmit` has made events, which the caller has had no reason to look for.
    unseen: bool,
}

/// What a [`Host`] needs after a restart: what each device is, and the money that is in flight.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    payout: Option<Payout>,
    cash: heapless::Vec<(u8, cash::Kept), 4>,
    readers: heapless::Vec<(u8, reader::Kept), 2>,
}

impl Host {
    /// A host that starts by sending RESET to each configured device.
    pub fn new(config: Config) -> Self {
        Self::with(config, Resume::default())
    }

    /// A host that carries on from `stored`. It resets no device that it knew, so that credits,
    /// payouts and sessions survive.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        let has = |address: u8| config.devices.addresses().any(|known| known.0 == address);
        let cash = stored.cash.iter().all(|(address, kept)| has(*address) && kept.is_sound());
        let readers = stored.readers.iter().all(|(address, kept)| has(*address) && kept.is_sound());
        // A part with no payout would be booked to the next one.
        let parts = stored.cash.iter().filter(|(_, kept)| kept.is_part_of_payout()).count();
        if !(cash && readers) || parts > usize::from(stored.payout.is_some()) {
            return Err(Refusal::Argument("a stored value of this bus"));
        }
        Ok(Self::with(config, stored))
    }

    fn with(config: Config, stored: Resume) -> Self {
        fn kept<T: Clone + Default>(list: &[(u8, T)], address: Address) -> T {
            list.iter().find(|(at, _)| *at == address.0).map(|it| it.1.clone()).unwrap_or_default()
        }
        let slot = |address: Address| {
            let driver = match address.family() {
                Address::CASHLESS_1 => {
                    Driver::Reader(Reader::new(address, kept(&stored.readers, address)))
                }
                _ => Driver::Cash(Cash::new(address, kept(&stored.cash, address))),
            };
            Slot::new(address, driver)
        };
        Self {
            slots: config.devices.addresses().map(slot).collect(),
            config,
            link: Link::default(),
            asked: (None, None),
            payout: stored.payout,
            single: None,
            bus_reset: false,
            events: Events::default(),
            unseen: false,
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The devices that are set up and answer.
    pub fn devices(&self) -> impl Iterator<Item = Info> {
        self.slots.iter().filter_map(Slot::info)
    }

    /// Whether every device has been set up or found absent, nothing is in flight, and every event
    /// has been taken.
    pub fn is_idle(&self) -> bool {
        let busy = self.payout.is_some() || self.single.is_some() || self.bus_reset;
        !busy && self.events.is_empty() && self.slots.iter().all(Slot::is_idle)
    }

    /// Sends one command, once, to any address. [`Event::Answered`] or [`Event::Failed`] follows,
    /// and data that the device hands to a later poll comes as [`Event::Message`].
    ///
    /// Money that it moves causes no payment event. A device in a payout or charge is `Busy`.
    pub fn send<'a>(
        &mut self,
        address: Address,
        command: impl Into<Command<'a>>,
    ) -> Result<(), Refusal> {
        self.send_raw(&command.into().encode(address)?)
    }

    /// Like [`send`](Self::send), with the block from its address byte on and no checksum.
    pub fn send_raw(&mut self, block: &[u8]) -> Result<(), Refusal> {
        let first = *block.first().ok_or(Refusal::Argument("an address byte"))?;
        let block = Block::new(block)?;
        let slot = self.index_of(Address::of(first));
        if self.single.is_some() || slot.is_some_and(|index| self.slots[index].is_busy()) {
            return Err(Refusal::Busy);
        }
        self.single = Some(block);
        Ok(())
    }

    /// Resets every peripheral with a break. Each is then set up again.
    pub fn reset_bus(&mut self) {
        self.bus_reset = true;
    }

    /// Tells the host that an adapter checks and acknowledges replies, and takes `latency` to.
    pub(crate) fn behind_adapter(&mut self, latency: Duration) {
        self.link.behind_adapter = true;
        self.config.timing.response = self.config.timing.response.max(latency);
        // While a resumed host was away, the adapter may have acknowledged a credit.
        self.lost_input(None, Doubt::HostRestarted);
    }

    /// Tells the host that a report which an adapter has acknowledged may be lost: one of the
    /// device at `address`, or of any.
    pub(crate) fn lost_input(&mut self, address: Option<Address>, doubt: Doubt) {
        for slot in self.slots.iter_mut().filter(|it| address.is_none_or(|at| at == it.address)) {
            if let Driver::Cash(cash) = &mut slot.driver {
                cash.lost_report(doubt);
            }
        }
    }

    fn index_of(&self, address: Address) -> Option<usize> {
        self.slots.iter().position(|slot| slot.address == address)
    }

    fn agenda(&self) -> Option<(Instant, usize, Purpose)> {
        let entries = self.slots.iter().map(Slot::agenda).enumerate();
        entries.map(|(index, (due, purpose))| (due, index, purpose)).min_by_key(|entry| entry.0)
    }

    fn tick(&mut self, now: Instant) {
        let alone = self.slots.iter().all(|slot| slot.absent.is_some());
        let Self { config, events, slots, .. } = self;
        let mut cx = Context { now, asked_at: now, config, events, can_hold: false };
        slots.iter_mut().for_each(|slot| slot.tick(alone, &mut cx));
        self.advance_payout(now);
    }

    fn ask(&mut self, now: Instant) -> Option<Transmit<'_, Word>> {
        if core::mem::take(&mut self.bus_reset) {
            return self.link.bus_reset(now);
        }
        if let Some(block) = self.single {
            self.asked = (self.index_of(Address::of(block[0])), None);
            return self.link.ask(now, block, false, &self.config);
        }
        let (_, index, purpose) = self.agenda().filter(|entry| entry.0 <= now)?;
        let (block, expects_data) = self.slots[index].command(purpose, &self.config);
        self.asked = (Some(index), Some(purpose));
        self.link.ask(now, block, expects_data, &self.config)
    }
}

impl Machine for Host {
    type Word = Word;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[Word]) {
        self.link.receive(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.unseen = false;
        let Some(result) = self.link.poll(now, &self.config) else { return };
        let Self { config, events, slots, link, .. } = self;
        let (command, can_hold) = (link.command(), !link.behind_adapter);
        let mut cx = Context { now, asked_at: link.sent_at(), config, events, can_hold };
        let slot = self.asked.0.map(|index| &mut slots[index]);
        let mut acknowledge = true;
        match (slot, self.asked.1, result) {
            (Some(slot), Some(purpose), Ok(data)) => {
                acknowledge = slot.answered(purpose, &data, &mut cx);
            }
            (Some(slot), Some(purpose), Err(cause)) => {
                // Nobody has ever answered there, so no reply can be late.
                if slot.absent.is_some() && !slot.is_known() {
                    link.rest(now, config.timing.response);
                }
                slot.failed(purpose, &command, cause, &mut cx);
            }
            (mut slot, _, result) => {
                self.single = None;
                let (address, mut dialect) = (Address::of(command[0]), Dialect::default());
                let mut as_poll = *command == [address.0 | 3];
                if let Some(Slot { driver: Driver::Reader(reader), .. }) = &mut slot {
                    reader.note_single(&command, result.is_ok());
                    (dialect, as_poll) = (reader.dialect(config), true);
                }
                // Credits and sessions must reach the driver, whoever asked for them.
                if let (Some(slot), Ok(data)) = (slot, &result)
                    && as_poll
                    && slot.is_known()
                    && !data.is_empty()
                {
                    acknowledge = slot.answered(Purpose::Poll, data, &mut cx);
                }
                events.push(match result {
                    Ok(data) => {
                        let answer = Answer::new(&command, &data, dialect);
                        Event::Answered { address, answer: (!data.is_empty()).then_some(answer) }
                    }
                    Err(cause) => Event::Failed {
                        address,
                        failure: Failure::new(slot::name(&command), cause),
                    },
                });
            }
        }
        self.link.judge(now, acknowledge, &self.config);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, Word>> {
        if !self.events.is_empty() {
            return None;
        }
        if self.link.is_acknowledging() {
            let ack = self.link.acknowledge(now, &self.config);
            if let (None, (Some(index), Some(Purpose::Poll))) = (ack, self.asked)
                && let Driver::Cash(cash) = &mut self.slots[index].driver
            {
                cash.not_acknowledged();
            }
            return ack.map(Transmit::Data);
        }
        if !self.link.is_resting() {
            return None;
        }
        self.tick(now);
        self.unseen = !self.events.is_empty();
        if self.link.is_free(now) && self.events.is_empty() { self.ask(now) } else { None }
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let until = self.link.until();
        match (self.link.is_resting(), self.link.is_acknowledging()) {
            (false, false) => Some(until),
            _ if !self.events.is_empty() => self.unseen.then_some(Instant::ZERO),
            (_, true) => Some(Instant::ZERO),
            _ if self.single.is_some() || self.bus_reset => Some(until),
            _ => self.agenda().map(|entry| entry.0.max(until)),
        }
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        let mut resume = Resume { payout: self.payout.clone(), ..Resume::default() };
        for slot in &self.slots {
            // The lists have room for every address of their kind.
            match &slot.driver {
                Driver::Cash(cash) => _ = resume.cash.push((slot.address.0, cash.kept.clone())),
                Driver::Reader(it) => _ = resume.readers.push((slot.address.0, it.kept.clone())),
            }
        }
        resume
    }
}
