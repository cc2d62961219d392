//! One address on the bus: whether anybody is there, and when to talk to it next.

use vendwire_framing::{Cause, Duration, Failure, Instant, Timer};
use vendwire_payment as payment;

use super::cash::Cash;
use super::event::Events;
use super::reader::Reader;
use super::{Config, Devices, Info};
use crate::frame::{Address, Block};
use crate::message::Command;

/// How often a device that has fallen silent is polled. Unlike RESET, that loses no credit.
const SILENT_POLL: Duration = Duration::from_secs(1);
/// How often a device that need not be there is asked at the start.
const PROBES: u8 = 3;

/// What a device's driver works with.
pub(super) struct Context<'a> {
    pub(super) now: Instant,
    /// When the command that is being answered was sent.
    pub(super) asked_at: Instant,
    pub(super) config: &'a Config,
    pub(super) events: &'a mut Events,
    /// Whether data that is not acknowledged comes again.
    pub(super) can_hold: bool,
}

/// What to do about a reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Acknowledge,
    /// Acknowledge, and poll before anything else, to see whether the ACK arrived.
    Confirm,
    /// Do not acknowledge, so that it comes again.
    Hold,
}

#[derive(Debug)]
pub(super) enum Driver {
    Cash(Cash),
    Reader(Reader),
}

macro_rules! driver {
    ($slot:expr, $driver:ident => $call:expr) => {
        match $slot {
            Driver::Cash($driver) => $call,
            Driver::Reader($driver) => $call,
        }
    };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Poll,
    /// The command that the driver wants.
    Step,
    /// RESET, to a device that does not answer.
    Rouse,
}

#[derive(Debug)]
pub(super) struct Slot {
    pub(super) address: Address,
    pub(super) driver: Driver,
    /// Whether it has answered, in this run of the host or the one before.
    known: bool,
    /// Why it counts as absent, if it does.
    pub(super) absent: Option<Failure>,
    /// Whether the application was last told `Ready` or `Offline`.
    pub(super) announced: Option<bool>,
    silent_since: Option<Instant>,
    misses: u8,
    /// Whether a poll must succeed before anything else is sent, and how many have had to.
    pub(super) must_poll: bool,
    confirms: u8,
    next_poll: Instant,
    next_step: Instant,
    next_reset: Timer,
}

impl Slot {
    pub(super) fn new(address: Address, driver: Driver) -> Self {
        let known = driver!(&driver, it => it.is_known());
        Self {
            address,
            driver,
            known,
            absent: None,
            announced: None,
            silent_since: None,
            misses: 0,
            must_poll: known,
            confirms: 0,
            next_poll: Instant::ZERO,
            next_step: Instant::ZERO,
            next_reset: Timer::STOPPED,
        }
    }

    pub(super) fn info(&self) -> Option<Info> {
        driver!(&self.driver, it => it.info()).filter(|_| self.is_ready())
    }

    pub(super) fn is_ready(&self) -> bool {
        self.absent.is_none() && driver!(&self.driver, it => it.is_ready())
    }

    /// Whether it is clear if the device can be used.
    pub(super) fn is_settled(&self) -> bool {
        self.absent.is_some() || driver!(&self.driver, it => it.is_ready() || it.is_unusable())
    }

    pub(super) fn is_idle(&self) -> bool {
        let quiet = !self.must_poll && self.silent_since.is_none() && self.is_settled();
        driver!(&self.driver, it => !it.is_busy() && (self.absent.is_some() || quiet && it.is_in_step()))
    }

    pub(super) fn is_busy(&self) -> bool {
        driver!(&self.driver, it => it.is_busy())
    }

    pub(super) const fn is_known(&self) -> bool {
        self.known
    }

    pub(super) fn agenda(&self) -> (Instant, Purpose) {
        let poll = (self.next_poll, Purpose::Poll);
        match self.next_reset.deadline() {
            Some(due) if !self.known || due <= self.next_poll => (due, Purpose::Rouse),
            Some(_) => poll,
            None if !self.known => (self.next_step, Purpose::Rouse),
            None if self.must_poll => poll,
            None => match driver!(&self.driver, it => it.wish_at()) {
                Some(at) if at.max(self.next_step) < self.next_poll => {
                    (at.max(self.next_step), Purpose::Step)
                }
                _ => poll,
            },
        }
    }

    /// The command for `purpose`, and whether its ACK must be undamaged.
    pub(super) fn command(&mut self, purpose: Purpose, config: &Config) -> (Block, bool) {
        let offset = match (purpose, &mut self.driver) {
            (Purpose::Step, Driver::Cash(cash)) => return cash.command(config),
            (Purpose::Step, Driver::Reader(reader)) => return (reader.command(config), false),
            (Purpose::Rouse, _) => 0,
            (Purpose::Poll, Driver::Cash(_)) => 3,
            (Purpose::Poll, Driver::Reader(_)) => 2,
        };
        (Block::new(&[self.address.0 | offset]).unwrap_or_default(), purpose == Purpose::Poll)
    }

    pub(super) fn answered(&mut self, purpose: Purpose, data: &Block, cx: &mut Context) -> bool {
        (self.silent_since, self.absent, self.misses, self.known) = (None, None, 0, true);
        self.next_reset.stop();
        self.next_step = cx.now;
        let verdict = match purpose {
            Purpose::Poll => driver!(&mut self.driver, it => it.polled(data, cx)),
            Purpose::Step => driver!(&mut self.driver, it => it.answered(data, cx)),
            Purpose::Rouse => Verdict::Confirm,
        };
        if purpose == Purpose::Poll {
            self.next_poll = cx.now + cx.config.poll_interval;
        }
        let rereads = verdict == Verdict::Hold
            && (purpose == Purpose::Poll || matches!(self.driver, Driver::Reader(_)));
        // A device that repeats itself for ever must not stop the host from talking to it.
        self.must_poll = (verdict == Verdict::Confirm || rereads) && self.confirms < 24;
        self.confirms = if self.must_poll { self.confirms + 1 } else { 0 };
        if self.must_poll {
            self.next_poll = cx.now;
        }
        verdict != Verdict::Hold
    }

    pub(super) fn failed(
        &mut self,
        purpose: Purpose,
        block: &[u8],
        cause: Cause,
        cx: &mut Context,
    ) {
        if purpose == Purpose::Step {
            driver!(&mut self.driver, it => it.unanswered());
        }
        // An adapter that says NAK has acknowledged nothing. One that says nothing may have.
        if let (Purpose::Poll, Driver::Cash(cash)) = (purpose, &mut self.driver)
            && !cx.can_hold
            && cause != Cause::Refused
        {
            cash.lost_report(payment::Doubt::AnswerLost);
        }
        let since = *self.silent_since.get_or_insert(cx.asked_at);
        self.misses = self.misses.saturating_add(1);
        (self.must_poll, self.next_poll, self.next_step) = (self.known, cx.now, cx.now);
        let required = Devices::at(self.address).is_some_and(|it| cx.config.required.contains(it));
        let overdue = cx.now - since >= driver!(&self.driver, it => it.non_response_time());
        if self.absent.is_none() && self.misses >= PROBES && (overdue || !(self.known || required))
        {
            self.absent = Some(Failure::new(name(block), cause));
            self.next_reset.start(cx.now, cx.config.retry_interval);
        } else if self.absent.is_some() && purpose == Purpose::Rouse {
            self.next_reset.start(cx.asked_at, cx.config.retry_interval);
        }
        if self.absent.is_some() {
            self.next_poll = cx.now + SILENT_POLL;
        }
    }

    /// Runs out time limits, and tells the application when the device has come or gone.
    pub(super) fn tick(&mut self, alone: bool, cx: &mut Context) {
        let required = Devices::at(self.address).is_some_and(|it| cx.config.required.contains(it));
        match self.absent {
            Some(failure) if self.announced != Some(false) && (self.known || required || alone) => {
                self.announced = Some(false);
                cx.events.report(self.address, payment::Event::Offline(failure));
            }
            Some(_) => {}
            None if !self.is_ready() => self.announced.take_if(|ready| *ready).map_or((), drop),
            None if self.announced != Some(true) && !self.must_poll => {
                if let Some(info) = self.info() {
                    self.announced = Some(true);
                    let currency = info.unit.currency();
                    cx.events.report(self.address, payment::Event::Ready { currency });
                }
            }
            None => {}
        }
        let absent = self.absent.is_some();
        driver!(&mut self.driver, it => it.tick(absent, cx));
    }
}

/// The name of the command in `block`.
pub(super) fn name(block: &[u8]) -> &'static str {
    Command::parse(block).map_or("Unknown", |(_, command)| command.name())
}
