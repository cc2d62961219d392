//! What the changer, the validator and the hopper share: activity, stock and payouts.

use heapless::Deque;
use vendwire_framing::codec::{Field, Sink, Writer};
use vendwire_framing::{Machine, Refusal};

use super::link::{Heard, Link, device_machine};
use crate::PROTOCOL;
use crate::frame::{Address, Block, Timing};
use crate::message::{Command, Counts, Credits, Identity, Reply, Types, file};

/// The most bytes of activity in one reply.
const POLL_LIMIT: usize = 16;

/// What a cash device says about itself. `S` is its kind's `Setup` message.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config<S> {
    /// Its address. Only a hopper has a choice.
    pub address: Address,
    /// The answer to SETUP.
    pub setup: S,
    /// Its identity.
    pub identity: Identity,
    /// The bits of its kind's `Options` to offer.
    pub options: u32,
    /// The bills that a validator can recycle.
    pub recyclable: Types,
    /// How slow the controller may be.
    pub timing: Timing,
}

impl<S> Config<S> {
    pub(super) const fn new(address: Address, setup: S, model: &str, options: u32) -> Self {
        let identity = Identity::new("VWR", "000000000001", model);
        let (recyclable, timing) = (Types::NONE, Timing::STANDARD);
        Self { address, setup, identity, options, recyclable, timing }
    }
}

/// What the controller wants of the mechanism.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// Stop everything, and give back a bill in escrow.
    Reset,
    /// Pay coins or bills of one type. Call [`Cash::paid`] for each, then [`Cash::payout_ended`].
    Dispense {
        /// The type.
        kind: u8,
        /// How many.
        count: u16,
    },
    /// Likewise for a value, in coins or bills of your choosing.
    PayOut {
        /// In scale units.
        value: u16,
    },
    /// Stop the payout, then call [`Cash::payout_ended`].
    CancelPayout,
    /// Stack the bill in escrow, and report where it went.
    Stack,
    /// Give it back, and report that.
    Return,
    /// Diagnostics or file transport, already acknowledged. Read it with [`Command::parse`].
    Command(Block),
}

/// A [`Changer`](super::Changer), [`Validator`](super::Validator) or [`Hopper`](super::Hopper).
#[derive(Debug, Clone)]
pub struct Cash<K: Kind> {
    link: Link,
    pub(super) config: Config<K::Setup>,
    pub(super) counts: [u16; 16],
    pub(super) full: Types,
    pub(super) now: Volatile<K>,
    events: Deque<Event, 2>,
}

/// What a reset clears.
#[derive(Debug, Clone, Default)]
pub(super) struct Volatile<K> {
    pub(super) own: K,
    pub(super) options: u32,
    pub(super) accept: Types,
    pub(super) paying: bool,
    /// Whether the payout counts towards PAYOUT STATUS.
    pub(super) recorded: bool,
    pub(super) paid: [u16; 16],
    /// The value that PAYOUT VALUE POLL has not got across yet.
    unreported: u16,
    activity: Deque<heapless::Vec<u8, 5>, 24>,
    file: Block,
    pub(super) offered: Offered,
}

/// What the controller's next ACK settles.
#[derive(Debug, Clone, Copy, Default)]
pub(super) enum Offered {
    #[default]
    Nothing,
    Activity(usize),
    Paid,
    Value(u16),
    File,
    Own(u8),
}

mod sealed {
    use super::{Block, Cash, Command, Credits};

    /// What differs between the kinds of cash device.
    pub trait Kind: Default + Clone + core::fmt::Debug {
        type Setup: Clone + core::fmt::Debug;
        const WAS_RESET: u8;

        fn credits(setup: &Self::Setup) -> &Credits;

        /// Carries out `command`. An empty block is ACK, and `None` is silence.
        fn obey(device: &mut Cash<Self>, command: Command<'_>) -> Option<Block>;

        /// The controller has acknowledged a reply of this kind's own.
        fn settle(&mut self, _reply: u8) {}

        /// What is left after a reset: facts about the mechanism, which that does not change.
        fn after_reset(&self) -> Self {
            Self::default()
        }
    }
}
pub(crate) use sealed::Kind;

pub(super) const ACK: Option<Block> = Some(Block::EMPTY);

impl<K: Kind> Cash<K> {
    /// A device that has just been switched on.
    pub fn new(config: Config<K::Setup>) -> Self {
        let mut device = Self {
            link: Link::new(config.address, config.timing),
            config,
            counts: [0; 16],
            full: Types::NONE,
            now: Volatile::default(),
            events: Deque::new(),
        };
        device.reset();
        device.events.clear();
        device
    }

    /// The configuration.
    pub fn config(&self) -> &Config<K::Setup> {
        &self.config
    }

    /// The types that the controller wants taken.
    pub fn accepted(&self) -> Types {
        self.now.accept
    }

    /// Whether there is room to report what another coin or bill does. If not, refuse it.
    pub fn has_room(&self) -> bool {
        self.now.activity.len() + 4 < self.now.activity.capacity()
    }

    /// Whether the controller has acknowledged everything that was reported.
    pub fn is_reported(&self) -> bool {
        self.now.activity.is_empty()
    }

    /// Sets what the tube or store of type `kind` holds. Full with 0 means faulty.
    pub fn set_stock(&mut self, kind: u8, count: u16, full: bool) {
        if let Some(stock) = self.counts.get_mut(usize::from(kind)) {
            *stock = count;
            self.full.0 = self.full.0 & !(1 << kind) | u16::from(full) << kind;
        }
    }

    /// One coin or bill of type `kind` has left in the running payout.
    pub fn paid(&mut self, kind: u8) {
        let kind = usize::from(kind & 15);
        self.counts[kind] = self.counts[kind].saturating_sub(1);
        self.full.0 &= !(1 << kind);
        if self.now.paying && self.now.recorded {
            let value = K::credits(&self.config.setup).get(kind).copied().unwrap_or(0);
            self.now.paid[kind] = self.now.paid[kind].saturating_add(1);
            self.now.unreported = self.now.unreported.saturating_add(value.into());
        }
    }

    /// The payout has ended, in full or not.
    pub fn payout_ended(&mut self) {
        self.now.paying = false;
    }

    /// Gives the next poll a step of a file transfer. One can wait at a time.
    pub fn send_file(&mut self, message: &file::Message) -> Result<(), Refusal> {
        if !self.now.file.is_empty() {
            return Err(Refusal::Busy);
        }
        self.now.file = Reply::File(message.clone()).encode()?;
        Ok(())
    }

    /// Call this when the UART sees a break: the controller has reset the whole bus.
    pub fn bus_reset(&mut self) {
        self.link.rest();
        self.reset();
    }

    pub(super) fn queue<'a>(&mut self, activity: &impl Field<'a>) -> Result<(), Refusal> {
        let mut entry = heapless::Vec::new();
        Writer::encode(PROTOCOL, &mut entry, |writer| writer.field("activity", activity))?;
        self.now.activity.push_back(entry).map_err(|_| Refusal::Busy)
    }

    pub(super) fn reset(&mut self) -> Option<Block> {
        self.now = Volatile { own: self.now.own.after_reset(), ..Volatile::default() };
        self.events.clear();
        self.queue(&K::WAS_RESET).ok()?;
        self.emit(Event::Reset)
    }

    pub(super) fn emit(&mut self, event: Event) -> Option<Block> {
        self.events.push_back(event).ok().and(ACK)
    }

    /// The answer to POLL: what is queued, then the states that last.
    pub(super) fn poll(&mut self, lasting: &[(bool, u8)]) -> Option<Block> {
        if self.now.activity.is_empty() && !self.now.file.is_empty() {
            self.now.offered = Offered::File;
            return Some(self.now.file);
        }
        let (mut block, mut entries) = (Block::EMPTY, 0);
        for entry in &self.now.activity {
            if block.len() + entry.len() + lasting.len() > POLL_LIMIT {
                break;
            }
            block.append(entry).ok()?;
            entries += 1;
        }
        for &(_, status) in lasting.iter().filter(|(holds, _)| *holds) {
            block.append(&[status]).ok()?;
        }
        self.now.offered = Offered::Activity(entries);
        Some(block)
    }

    /// Starts a payout. While another runs, the command gets no answer.
    pub(super) fn start(&mut self, event: Event, recorded: bool) -> Option<Block> {
        if self.now.paying {
            return None;
        }
        (self.now.paying, self.now.recorded) = (true, recorded);
        if recorded {
            (self.now.paid, self.now.unreported) = ([0; 16], 0);
        }
        self.emit(event)
    }

    /// The counts for PAYOUT STATUS, unless the payout is still running.
    pub(super) fn payout_status(&mut self) -> Option<Counts<u16>> {
        if self.now.paying {
            return None;
        }
        self.now.offered = Offered::Paid;
        Some(self.now.paid.into())
    }

    /// The value for PAYOUT VALUE POLL, unless the payout has ended and all of it is known.
    pub(super) fn payout_value(&mut self, most: u16) -> Option<u16> {
        let value = self.now.unreported.min(most);
        self.now.offered = Offered::Value(value);
        (self.now.paying || value > 0).then_some(value)
    }

    fn hear(&mut self, heard: Heard) {
        let offered = core::mem::take(&mut self.now.offered);
        let Heard::Command(block) = heard else {
            match offered {
                Offered::Nothing => {}
                Offered::Activity(entries) => {
                    (0..entries).for_each(|_| _ = self.now.activity.pop_front());
                }
                Offered::Paid => (self.now.paid, self.now.unreported) = ([0; 16], 0),
                Offered::Value(value) => self.now.unreported -= value,
                Offered::File => self.now.file = Block::EMPTY,
                Offered::Own(reply) => self.now.own.settle(reply),
            }
            return;
        };
        let answer = match Command::parse(&block) {
            Ok(_) if !self.events.is_empty() => None,
            Ok(_) if matches!(*block, [first, 0xFA..=0xFF, ..] if first & 7 == 7) => {
                self.emit(Event::Command(block))
            }
            Ok((_, command)) => K::obey(self, command),
            Err(_) => None,
        };
        if let Some(answer) = answer {
            self.link.answer(&answer);
        }
    }

    const fn is_expanded(&self) -> bool {
        false
    }
}

impl<K: Kind> Machine for Cash<K> {
    device_machine!(Event);

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }
}
