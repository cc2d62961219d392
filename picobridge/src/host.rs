//! The computer's end.

mod config;
mod event;
mod job;
mod ledger;
mod link;
mod machine;
mod transfer;

use core::ops::Range;

use heapless::Deque;
use vendwire_framing::{Instant, Refusal, Resumable, Version};
use vendwire_payment::{Amount, CashDispenser, Currency};

use crate::memory::{self, Cell, Memory, Settings};
use crate::message::{Request, Status};
pub use config::Config;
pub use event::{Answer, Event};
use job::Job;
use ledger::{Ledger, Reading};
use link::Link;
use transfer::{Clocks, Kind, Transfer};

/// Watches a board, pays change, puts credit on the machine, and reads and writes the memory.
///
/// Notices have no sequence number, so money is booked from the board's counters and never from a
/// notice. A credit or change command is sent once, and settled from the status.
///
/// One payout or credit may be in flight, and beside it one read, write or single command.
#[derive(Debug)]
pub struct Host {
    config: Config,
    link: Link,
    memory: Memory,
    status: Option<Status>,
    /// The latest reading, which the next one has to confirm, and whether it has.
    reading: Option<Reading>,
    confirmed: bool,
    ledger: Ledger,
    transfer: Option<Transfer>,
    clocks: Clocks,
    job: Option<Job>,
    asked: Purpose,
    /// `None` until the board has either answered or failed to.
    online: Option<bool>,
    misses: u8,
    asked_at: Instant,
    /// When the board was certainly running: at the latest request whose answer is surely its own.
    last_alive: Instant,
    /// The board may have restarted since its tubes were last checked.
    unwatched: bool,
    next_poll: Instant,
    events: Deque<Event, 12>,
}

/// What a [`Host`] needs after a restart: the counters as booked, and the payout or credit in flight.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    currency: Currency,
    ledger: Ledger,
    transfer: Option<Transfer>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// After a time-out a late answer could pass for the next. So the host first asks for the
    /// current credit, which its own flows never do.
    GetInStep,
    Watch,
    Transfer,
    Job,
}

impl Host {
    /// A host that books from the counters as it first finds them.
    pub fn new(config: Config) -> Self {
        Self {
            link: Link::new(&config),
            config,
            memory: Memory::default(),
            status: None,
            reading: None,
            confirmed: false,
            ledger: Ledger::default(),
            transfer: None,
            clocks: Clocks::default(),
            job: None,
            asked: Purpose::GetInStep,
            online: None,
            misses: 0,
            asked_at: Instant::ZERO,
            last_alive: Instant::ZERO,
            unwatched: true,
            next_poll: Instant::ZERO,
            events: Deque::new(),
        }
    }

    /// A host that reports what the counters have gained since `stored`, and settles what was in
    /// flight.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        if stored.currency != config.currency {
            return Err(Refusal::Argument("a value stored with the same currency"));
        }
        Ok(Self {
            ledger: stored.ledger,
            transfer: stored.transfer.map(Transfer::resumed),
            ..Self::new(config)
        })
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The latest status that a second reading has confirmed.
    pub fn status(&self) -> Option<&Status> {
        self.status.as_ref()
    }

    /// The host's copy of the memory: what it last read or tried to write, and zeros elsewhere.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// Whether nothing is in flight and every event has been taken.
    pub fn is_idle(&self) -> bool {
        self.transfer.is_none() && self.job.is_none() && self.events.is_empty() && !self.has_news()
    }

    /// Puts `amount` of credit on the vending machine. Exactly one of `Credited`, `NotCredited`
    /// and the payment event `Unknown` follows.
    pub fn send_credit(&mut self, amount: Amount) -> Result<(), Refusal> {
        self.start_transfer(Kind::Credit, amount)
    }

    /// Reads `range` into [`memory`](Self::memory), 64 bytes at a time. `Read` or `Failed` follows.
    pub fn read(&mut self, range: Range<u16>) -> Result<(), Refusal> {
        self.start(Job::read(memory::span(range.start, range.len())?))
    }

    /// Writes `bytes` from `address` on, 64 at a time, and reads each block back. `Written` or
    /// `Failed` follows.
    pub fn write(&mut self, address: u16, bytes: &[u8]) -> Result<(), Refusal> {
        self.start_write(false, |memory| memory.write(address, bytes))
    }

    /// Writes `value` to `cell`, as [`write`](Self::write) does.
    pub fn set(&mut self, cell: Cell, value: u32) -> Result<(), Refusal> {
        self.start_write(false, |memory| memory.set(cell, value).map(|()| cell.range()))
    }

    /// Writes `settings` and resets the board so that they take effect, which clears its credit.
    /// `Written` or `Failed` follows.
    pub fn configure(&mut self, settings: &Settings) -> Result<(), Refusal> {
        self.start_write(true, |memory| {
            memory.set_settings(settings);
            Ok(memory::SETTINGS)
        })
    }

    /// Sends one request; [`Request::Unknown`] sends any code and data. `Answered` or `Failed`
    /// follows. Only questions are repeated, and only they are allowed during a payout or credit.
    pub fn send(&mut self, request: &Request) -> Result<(), Refusal> {
        self.start(Job::single(request)?)
    }

    /// Whether a payout or a credit has yet to report its ending.
    pub(crate) fn is_transferring(&self) -> bool {
        self.transfer.is_some()
    }

    fn start(&mut self, job: Job) -> Result<(), Refusal> {
        if self.job.is_some() || (self.transfer.is_some() && !job.only_asks()) {
            return Err(Refusal::Busy);
        }
        if job.writes().is_some_and(|range| memory::overlap(&range, &memory::COUNTERS)) {
            self.look_afresh();
        }
        self.job = Some(job);
        Ok(())
    }

    fn start_write(
        &mut self,
        then_reset: bool,
        change: impl FnOnce(&mut Memory) -> Result<Range<u16>, Refusal>,
    ) -> Result<(), Refusal> {
        if self.job.is_some() || self.transfer.is_some() {
            return Err(Refusal::Busy);
        }
        let range = change(&mut self.memory)?;
        self.start(Job::write(range, then_reset))
    }

    fn start_transfer(&mut self, kind: Kind, amount: Amount) -> Result<(), Refusal> {
        let value = u32::try_from(amount.minor_in(self.config.currency)?).ok();
        let value = value.filter(|value| *value <= ledger::MAX_GAIN);
        let value = value.ok_or(Refusal::Argument("at most 2,147,483,647 minor units"))?;
        if self.transfer.is_some() || self.job.as_ref().is_some_and(|job| !job.only_asks()) {
            return Err(Refusal::Busy);
        }
        self.transfer = Some(Transfer::new(kind, value));
        self.clocks = Clocks::default();
        self.look_afresh();
        Ok(())
    }

    /// Trusts no status that was asked for before now.
    fn look_afresh(&mut self) {
        (self.reading, self.confirmed, self.next_poll) = (None, false, Instant::ZERO);
    }

    /// The confirmed reading, if the ledger may book from it.
    fn bookable(&self) -> Option<Reading> {
        self.reading.filter(|_| self.confirmed)
    }

    /// Whether the change counter belongs to a payout in flight.
    fn is_paying(&self) -> bool {
        self.transfer.as_ref().is_some_and(Transfer::is_paying)
    }

    fn has_news(&self) -> bool {
        let (mut ledger, currency) = (self.ledger, self.config.currency);
        self.bookable().is_some_and(|now| ledger.book(&now, self.is_paying(), currency).is_some())
    }
}

impl CashDispenser for Host {
    /// `Accepted` follows if the board's ACK arrives, and in any case `Paid` or `Unknown`.
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
        self.start_transfer(Kind::Change, amount)
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        Resume {
            version: Version,
            currency: self.config.currency,
            ledger: self.ledger,
            transfer: self.transfer,
        }
    }
}
