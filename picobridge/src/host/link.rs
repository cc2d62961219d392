//! One request and its answer, the notices in between, and the ACK or NACK for each.

use vendwire_framing::{Cause, Duration, Failure, Instant, Outbox, Side, Timer, Transmit};

use super::{Answer, Config};
use crate::frame::{self, ACK, Bytes, Frame, MAX_FRAME, NACK, Receiver};
use crate::message::{Notice, Reply, Request, code};

#[derive(Debug)]
pub(super) struct Link {
    receiver: Receiver,
    outbox: Outbox<MAX_FRAME>,
    /// The code of the latest request, which is unanswered while `timeout` runs.
    request: u8,
    timeout: Timer,
    reply_timeout: Duration,
    heard: Cause,
    /// Whether no earlier answer can still be on its way.
    in_step: bool,
    acks_owed: u8,
    owes_nack: bool,
}

#[derive(Debug)]
pub(super) enum Heard {
    Answer(Answer),
    Notice(Notice<'static>),
}

impl Link {
    pub(super) fn new(config: &Config) -> Self {
        Self {
            receiver: Receiver::new(Side::Device, config.frame_gap),
            outbox: Outbox::new(),
            request: code::CREDIT,
            timeout: Timer::STOPPED,
            reply_timeout: config.reply_timeout,
            heard: Cause::Silence,
            in_step: false,
            acks_owed: 0,
            owes_nack: false,
        }
    }

    pub(super) fn is_free(&self) -> bool {
        !self.timeout.is_running() && self.acks_owed == 0 && !self.owes_nack
    }

    pub(super) fn is_in_step(&self) -> bool {
        self.in_step
    }

    pub(super) fn request_name(&self) -> &'static str {
        Request::name_of(self.request)
    }

    pub(super) fn ask(&mut self, now: Instant, request: &Request) {
        let loaded = self.outbox.load(now, |sink| frame::encode(request, sink));
        debug_assert!(loaded.is_ok(), "a request is checked when it is taken on");
        if let Request::ReadMemory { length, .. } = request {
            self.receiver.context.read_length = Some(*length);
        }
        (self.request, self.heard) = (request.code(), Cause::Silence);
        self.timeout.start(now, self.reply_timeout);
    }

    pub(super) fn receive(&mut self, now: Instant, input: &mut &[u8]) -> Option<Heard> {
        loop {
            match self.receiver.next(now, input)? {
                Ok(bytes) => {
                    if let Some(heard) = self.take(bytes) {
                        return Some(heard);
                    }
                }
                Err(error) => {
                    self.heard = Cause::Garbage;
                    self.owes_nack |= frame::deserves_nack(&error);
                }
            }
        }
    }

    fn take(&mut self, bytes: Bytes) -> Option<Heard> {
        let request = self.request;
        let answers = match Frame::parse(&bytes).ok()? {
            // A board may acknowledge a question before it replies.
            Frame::Ack => !matches!(request, code::READ | code::STATUS | code::CREDIT),
            Frame::Nack => true,
            Frame::Message { code, data } => {
                (self.acks_owed, self.owes_nack) = (self.acks_owed.saturating_add(1), false);
                if let Some(notice) = Notice::parse(code, data).ok()?.known() {
                    return Some(Heard::Notice(notice));
                }
                let expected = Reply::CODES.contains(&code) || !Request::CODES.contains(&code);
                code == request && expected && Reply::parse(code, data).is_ok()
            }
        };
        if !answers || !self.timeout.is_running() {
            return None;
        }
        self.timeout.stop();
        // A NACK may have been for noise, with the true answer still to come.
        self.in_step = bytes != NACK && (self.in_step || request == code::CREDIT);
        Some(Heard::Answer(Answer(bytes)))
    }

    pub(super) fn time_out(&mut self, now: Instant) -> Option<Failure> {
        self.timeout.fire(now).then(|| {
            self.in_step = false;
            Failure::new(self.request_name(), self.heard)
        })
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        // Only a pause ends such a request. An ACK's XOR is zero, so it would pass for more data.
        let open_ended = self.request == code::WRITE || !Request::CODES.contains(&self.request);
        if self.outbox.is_due(now) || (open_ended && self.timeout.is_running()) {
            return self.outbox.poll(now);
        }
        if self.acks_owed > 0 {
            self.acks_owed -= 1;
            return Some(Transmit::Data(&ACK));
        }
        core::mem::take(&mut self.owes_nack).then(|| {
            // The board may now repeat a reply that has already arrived.
            self.in_step = false;
            Transmit::Data(&NACK[..])
        })
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        Instant::earliest([self.timeout.deadline(), self.receiver.deadline()])
    }
}
