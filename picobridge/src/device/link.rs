//! The board's frames: answers first, then notices one at a time, each repeated after a NACK.

use heapless::Deque;
use vendwire_framing::{Duration, Instant, Side, Timer, Transmit};

use super::Config;
use crate::frame::{self, ACK, Bytes, Frame, NACK, Receiver};
use crate::message::{Notice, Reply};

/// How often a NACK gets the same frame again.
const REPEATS: u8 = 2;

#[derive(Debug)]
pub(super) struct Link {
    receiver: Receiver,
    answers: Deque<Bytes, 4>,
    notices: Deque<Notice<'static>, 16>,
    /// A request came damaged, and no good one after it.
    owes_nack: bool,
    /// The message sent last, and how often it may still be repeated.
    last: Bytes,
    repeats: u8,
    repeat_due: bool,
    awaiting_ack: Timer,
    ack_timeout: Duration,
}

impl Link {
    pub(super) fn new(config: &Config) -> Self {
        Self {
            receiver: Receiver::new(Side::Host, config.frame_gap),
            answers: Deque::new(),
            notices: Deque::new(),
            owes_nack: false,
            last: Bytes::new(),
            repeats: 0,
            repeat_due: false,
            awaiting_ack: Timer::STOPPED,
            ack_timeout: config.ack_timeout,
        }
    }

    /// The code and data of the next request that there is room to answer.
    pub(super) fn next_request(&mut self, now: Instant, input: &mut &[u8]) -> Option<(u8, Bytes)> {
        self.awaiting_ack.fire(now);
        loop {
            let bytes = self.receiver.next(now, input)?;
            match bytes.as_deref().map_err(|error| *error).and_then(Frame::parse) {
                Ok(Frame::Ack) => {
                    self.awaiting_ack.stop();
                    self.repeats = 0;
                }
                Ok(Frame::Nack) => self.repeat_due = self.repeats > 0,
                Ok(Frame::Message { .. }) if self.answers.is_full() => {}
                Ok(Frame::Message { code, data }) => {
                    self.owes_nack = false;
                    return Some((code, data.try_into().ok()?));
                }
                Err(error) => self.owes_nack |= frame::deserves_nack(&error),
            }
        }
    }

    pub(super) fn reply(&mut self, reply: &Reply) {
        let mut bytes = Bytes::new();
        let queued =
            frame::encode(reply, &mut bytes).is_ok() && self.answers.push_back(bytes).is_ok();
        debug_assert!(queued, "a request is taken only with room for its answer");
    }

    pub(super) fn acknowledge(&mut self, done: bool) {
        let queued = self.answers.push_back(Bytes::from_array(if done { ACK } else { NACK }));
        debug_assert!(queued.is_ok(), "a request is taken only with room for its answer");
    }

    /// With sixteen notices waiting, the oldest gives way. The counters keep its money.
    pub(super) fn notify(&mut self, notice: Notice<'static>) {
        if self.notices.is_full() {
            self.notices.pop_front();
        }
        let _ = self.notices.push_back(notice);
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if core::mem::take(&mut self.owes_nack) {
            return Some(Transmit::Data(&NACK));
        }
        if core::mem::take(&mut self.repeat_due) {
            self.repeats = self.repeats.saturating_sub(1);
            return Some(Transmit::Data(&self.last));
        }
        match self.answers.pop_front() {
            Some(answer) if answer == ACK => return Some(Transmit::Data(&ACK)),
            Some(answer) if answer == NACK => return Some(Transmit::Data(&NACK)),
            Some(reply) => self.last = reply,
            None if self.awaiting_ack.is_running() => return None,
            None => {
                let notice = self.notices.pop_front()?;
                self.last.clear();
                frame::encode(&notice, &mut self.last).ok()?;
                self.awaiting_ack.start(now, self.ack_timeout);
            }
        }
        self.repeats = REPEATS;
        Some(Transmit::Data(&self.last))
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let next_notice = (!self.notices.is_empty())
            .then(|| self.awaiting_ack.deadline().unwrap_or(Instant::ZERO));
        Instant::earliest([self.receiver.deadline(), next_notice])
    }
}
