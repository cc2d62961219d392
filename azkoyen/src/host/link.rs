//! One request, and its reply or the lack of one.

use vendwire_framing::{Cause, Duration, Failure, Instant, Outbox, Timer, Transmit, wire_time};

use super::Config;
use super::event::{Answer, MAX_DATA};
use crate::checksum::Check;
use crate::frame::{self, Address, Frame, Receiver};
use crate::message::{Reply, Request};

/// The longest request, and more than the longest reply.
const MAX_FRAME: usize = MAX_DATA + 5;

#[derive(Debug)]
pub(super) struct Link {
    receiver: Receiver,
    outbox: Outbox<MAX_FRAME>,
    waiting: Option<Waiting>,
    timeout: Timer,
    reply_timeout: Duration,
    baud: u32,
}

#[derive(Debug, Clone, Copy)]
struct Waiting {
    hopper: Address,
    request: u8,
    heard: Cause,
}

#[derive(Debug)]
pub(super) enum Outcome {
    Answered(Answer),
    Failed(Failure),
}

impl Link {
    pub(super) fn new(config: &Config) -> Self {
        Self {
            receiver: Receiver::new(config.baud),
            outbox: Outbox::new(),
            waiting: None,
            timeout: Timer::STOPPED,
            reply_timeout: config.reply_timeout,
            baud: config.baud,
        }
    }

    pub(super) fn is_free(&self) -> bool {
        self.waiting.is_none()
    }

    pub(super) fn ask(&mut self, now: Instant, hopper: Address, request: &Request) {
        let loaded = self.outbox.load(now, |sink| frame::encode_request(hopper, request, sink));
        debug_assert!(loaded.is_ok(), "a request's data is bounded by `MAX_DATA`");
        self.receiver.restart();
        self.receiver.take_garbage();
        self.waiting = Some(Waiting { hopper, request: request.code(), heard: Cause::Silence });
        let on_the_wire = wire_time(self.outbox.frame().len() + 11, self.baud);
        self.timeout.start(now, self.reply_timeout.saturating_add(on_the_wire));
    }

    /// An echo is addressed to a hopper, so one-wire and two-wire buses need no setting.
    pub(super) fn receive(&mut self, now: Instant, bytes: &[u8]) {
        if self.waiting.is_some() {
            self.receiver.push(now, bytes, |destination| destination == Address::HOST);
        }
    }

    pub(super) fn frame_is_due(&self, now: Instant) -> bool {
        self.receiver.deadline().is_some_and(|deadline| deadline <= now)
    }

    pub(super) fn poll(&mut self, now: Instant) -> Option<Outcome> {
        let waiting = self.waiting.as_mut()?;
        if let Some(bytes) = self.receiver.poll(now) {
            match waiting.accept(bytes) {
                Some(answer) => return Some(self.finish(Outcome::Answered(answer))),
                None => waiting.heard = Cause::Garbage,
            }
        }
        // A complete frame gets its two bytes' time to be confirmed, even past the time-out.
        if !self.timeout.is_due(now) || self.receiver.holds_frame() {
            return None;
        }
        let garbage = self.receiver.take_garbage() || self.receiver.deadline().is_some();
        let cause = if garbage { Cause::Garbage } else { waiting.heard };
        let failure = Failure::new(Request::name_of(waiting.request), cause);
        Some(self.finish(Outcome::Failed(failure)))
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let timeout = self.timeout.deadline().filter(|_| !self.receiver.holds_frame());
        Instant::earliest([timeout, self.receiver.deadline()])
    }

    fn finish(&mut self, outcome: Outcome) -> Outcome {
        self.waiting = None;
        self.timeout.stop();
        self.receiver.restart();
        outcome
    }
}

impl Waiting {
    fn accept(&self, bytes: &[u8]) -> Option<Answer> {
        let frame = Frame::parse(bytes, Check::Sum).ok()?;
        // The specification's examples for this one command give the host as the source.
        let misprinted = self.request == Request::LastCommand.code();
        let source = frame.source?;
        if source != self.hopper && !(misprinted && source == Address::HOST) {
            return None;
        }
        let answer = Answer::new(self.request, &frame).ok()?;
        let plausible = match answer.reply() {
            Reply::Category { category } => category.0.first().is_some_and(u8::is_ascii_alphabetic),
            Reply::Nak => self.request != Request::Category.code(),
            Reply::Status { status: activity } | Reply::LastCommand { last: activity } => {
                !activity.code().is_ascii_alphabetic()
            }
            _ => true,
        };
        plausible.then_some(answer)
    }
}
