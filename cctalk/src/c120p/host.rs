//! The payphone's end.

use vendwire_framing::codec::Raw;
use vendwire_framing::{Cause, Duration, Failure, Instant, Machine, Refusal, Transmit};
use vendwire_payment::{
    self as payment, Amount, AsPayment, CashAcceptor, Currency, Doubt, Unknown,
};

use super::{ADDRESS, Answer, BAUD, LastCoin, Reply, Request, WINDOWS};
use crate::checksum::Check;
use crate::frame::MAX_FRAME;
use crate::host::Echo;
use crate::host::link::{Exchange, Expect, Link};
use crate::message::{Mask, Master};

const TRIES: u8 = 5;

/// How long the validator takes to wake, with a wide margin.
const WAKE: Duration = Duration::from_millis(1);

/// What the host must be told: a C120P does not name its coins.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// The coins' currency.
    pub currency: Currency,
    /// The minor units of each window. Those at 0 stay inhibited.
    pub values: [u32; WINDOWS],
    /// Whether the host hears itself: detected by default.
    pub echo: Echo,
    /// How long a reply may take: 60 ms by default.
    pub reply_timeout: Duration,
    /// How long to wait before setting up an absent validator again: 1 s by default.
    pub idle_interval: Duration,
}

impl Config {
    /// A validator whose windows hold coins of `values` in `currency`.
    pub const fn new(currency: Currency, values: [u32; WINDOWS]) -> Self {
        let (reply_timeout, idle_interval) = (Duration::from_millis(60), Duration::from_secs(1));
        Self { currency, values, echo: Echo::Detect, reply_timeout, idle_interval }
    }
}

/// What happened at a C120P.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "there may be no allocator to box an answer in")]
pub enum Event {
    /// It came or went, or a coin did.
    Payment {
        /// What happened.
        payment: payment::Event,
    },
    /// A single command was answered.
    Answered {
        /// What it said.
        answer: Answer,
    },
    /// A single command got no answer.
    Failed {
        /// The command, and what came instead.
        failure: Failure,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        if let Self::Payment { payment } = self { Some(*payment) } else { None }
    }
}

/// Reads one coin for each edge on the READY line, and wakes the validator for anything else.
#[derive(Debug)]
pub struct Host {
    config: Config,
    link: Link<MAX_FRAME>,
    /// The READY line's level, and since when the host drives it.
    ready: bool,
    driving: Option<Instant>,
    coin_waits: bool,
    /// Coins that were overtaken by the next before they could be read.
    missed: bool,
    enabled: bool,
    mask_set: bool,
    open: Option<bool>,
    online: Option<bool>,
    not_before: Instant,
    asked: Option<Job>,
    tries: u8,
    single: Option<(u8, heapless::Vec<u8, 252>)>,
    event: Option<Event>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Job {
    Coin,
    Mask,
    Master(bool),
    Single,
}

impl Host {
    /// A host that starts by setting the inhibits, with acceptance disabled.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            link: Link::new(BAUD, config.echo),
            ready: false,
            driving: None,
            coin_waits: false,
            missed: false,
            enabled: false,
            mask_set: false,
            open: None,
            online: None,
            not_before: Instant::ZERO,
            asked: None,
            tries: 0,
            single: None,
            event: None,
        }
    }

    /// Tells the host whether the READY line is active, that is low. Call it at every change.
    pub fn set_ready(&mut self, active: bool) {
        if !core::mem::replace(&mut self.ready, active) && active && self.driving.is_none() {
            self.missed |= core::mem::replace(&mut self.coin_waits, true);
            // A reply that is on its way is about the coin before.
            (self.asked, self.tries) = (None, 0);
        }
    }

    /// Whether the application must hold READY active. Ask after each `poll_transmit`.
    pub fn drives_ready(&self) -> bool {
        self.driving.is_some()
    }

    /// Sends one command. `Answered` or `Failed` follows.
    pub fn send(&mut self, request: &Request) -> Result<(), Refusal> {
        if self.single.is_some() {
            return Err(Refusal::Busy);
        }
        let mut data = heapless::Vec::new();
        request.encode(&mut data)?;
        self.single = Some((request.code(), data));
        Ok(())
    }

    /// What is to be done next, and from when.
    fn job(&self) -> Option<(Job, Instant)> {
        let job = match () {
            () if self.coin_waits => Job::Coin,
            () if self.single.is_some() => Job::Single,
            () if !self.mask_set => return Some((Job::Mask, self.not_before)),
            () if self.open != Some(self.enabled) => {
                return Some((Job::Master(self.enabled), self.not_before));
            }
            () => return None,
        };
        Some((job, Instant::ZERO))
    }

    /// When `job` can start. The validator's own READY is waited out, lest its next edge be hidden.
    fn start_of(&self, (job, due): (Job, Instant)) -> Option<Instant> {
        match self.driving {
            _ if self.event.is_some() => None,
            Some(since) => Some(due.max(since + WAKE)),
            None => (job == Job::Coin || !self.ready).then_some(due),
        }
    }

    fn ask(&mut self, now: Instant, job: Job) {
        let windows = self.config.values.iter();
        let mask = windows.rfold(0, |mask, &value| mask << 1 | u16::from(value > 0)).to_le_bytes();
        let request = match (job, &self.single) {
            (Job::Mask, _) => Request::SetInhibits { enabled: Mask(&mask) },
            (Job::Master(open), _) => {
                Request::SetMasterInhibit { state: Master::from_bits_retain(open.into()) }
            }
            (Job::Single, Some((code, data))) => Request::Unknown { code: *code, data: Raw(data) },
            _ => Request::LastCoin,
        };
        let expect = match job {
            Job::Coin => Expect::Data { least: 1, most: 2, category: None },
            Job::Single => Expect::ANYTHING,
            _ => Expect::Data { least: 0, most: 0, category: None },
        };
        let mut data = heapless::Vec::<u8, 252>::new();
        let encoded = request.encode(&mut data);
        debug_assert!(encoded.is_ok(), "`send` has bounded the data");
        let exchange = Exchange { address: ADDRESS, check: Check::Sum, cipher: None, expect };
        self.link.ask(now, exchange, request.code(), &data, self.config.reply_timeout);
        self.asked = Some(job);
        if let Job::Master(_) = job {
            self.open = None;
        }
    }

    fn answered(&mut self, job: Job, header: u8) -> Option<Event> {
        let currency = self.config.currency;
        let payment = match job {
            Job::Single => {
                let data = self.link.data().iter().copied().collect();
                return Some(Event::Answered {
                    answer: Answer { request: self.single.take()?.0, header, data },
                });
            }
            Job::Mask => {
                self.mask_set = true;
                return None;
            }
            Job::Master(open) => {
                self.open = Some(open);
                (self.online.replace(true) != Some(true))
                    .then_some(payment::Event::Ready { currency })?
            }
            Job::Coin => {
                self.coin_waits = false;
                let unknown = |doubt| payment::Event::Unknown(Unknown::credit(currency, doubt));
                match Reply::answering(Request::LastCoin.code(), header, self.link.data()) {
                    Ok(Reply::LastCoin { coin: LastCoin::Credit(window) }) => {
                        match self.config.values.get(usize::from(window) - 1) {
                            Some(&minor @ 1..) => {
                                payment::Event::Credit(Amount::new(minor.into(), currency))
                            }
                            _ => unknown(Doubt::DeviceUnsure),
                        }
                    }
                    Ok(Reply::LastCoin { coin: LastCoin::Error(error) }) => match error.fault() {
                        Some(fault) => payment::Event::Fault(fault),
                        None if error.is_returned() => payment::Event::Rejected,
                        None if error.0 == 0 => unknown(Doubt::DeviceRestarted),
                        None => unknown(Doubt::DeviceUnsure),
                    },
                    _ => unknown(Doubt::Inconsistent),
                }
            }
        };
        Some(Event::Payment { payment })
    }

    fn failed(&mut self, now: Instant, job: Job, cause: Cause) -> Option<Event> {
        let payment = match job {
            Job::Single => {
                let failure = Failure::new(Request::name_of(self.single.take()?.0), cause);
                return Some(Event::Failed { failure });
            }
            Job::Coin => {
                self.coin_waits = false;
                payment::Event::Unknown(Unknown::credit(self.config.currency, Doubt::NoAnswer))
            }
            Job::Mask | Job::Master(_) => {
                (self.not_before, self.mask_set, self.open) =
                    (now + self.config.idle_interval, false, None);
                let name = if job == Job::Mask { "SetInhibits" } else { "SetMasterInhibit" };
                let offline = payment::Event::Offline(Failure::new(name, cause));
                (self.online.replace(false) != Some(false)).then_some(offline)?
            }
        };
        Some(Event::Payment { payment })
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if self.link.frame_is_due(now) {
            self.handle_timeout(now);
        }
        self.link.receive(now, words, drop);
    }

    fn handle_timeout(&mut self, now: Instant) {
        let Some(outcome) = self.link.poll(now, drop) else { return };
        let Some(job) = self.asked.take() else { return };
        self.tries += 1;
        let event = match outcome {
            Ok(header) => self.answered(job, header),
            Err(_) if self.tries < TRIES => return,
            Err(cause) => self.failed(now, job, cause),
        };
        self.tries = 0;
        self.event = event;
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.link.is_free() {
            match self.job().filter(|job| job.1 <= now) {
                None => self.driving = None,
                Some(job) if self.start_of(job).is_none_or(|start| now < start) => {}
                // Once its READY has passed, the validator sleeps, but still knows its last coin.
                Some(_) if self.driving.is_none() && !self.ready => self.driving = Some(now),
                Some((job, _)) => self.ask(now, job),
            }
        }
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        if core::mem::take(&mut self.missed) {
            let unknown = Unknown::credit(self.config.currency, Doubt::Overflow);
            return Some(Event::Payment { payment: payment::Event::Unknown(unknown) });
        }
        self.event.take()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        if self.link.is_free() { self.start_of(self.job()?) } else { self.link.deadline() }
    }
}

impl CashAcceptor for Host {
    fn enable(&mut self) {
        self.enabled = true;
    }

    fn disable(&mut self) {
        self.enabled = false;
    }

    fn stack_escrow(&mut self) -> Result<(), Refusal> {
        Err(Refusal::Unsupported("a C120P has no escrow"))
    }

    fn return_escrow(&mut self) -> Result<(), Refusal> {
        self.stack_escrow()
    }
}
