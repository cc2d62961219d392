//! One request, and its reply or the lack of one.

use vendwire_framing::{Cause, Duration, Failure, Instant, Outbox, Timer, Transmit, wire_time};

use super::Answer;
use crate::frame::{self, Address, BAUD, Decoder, Frame, MAX_FRAME};
use crate::message::{Reply, Request};

#[derive(Debug, Default)]
pub(super) struct Link {
    decoder: Decoder,
    outbox: Outbox<MAX_FRAME>,
    waiting: Option<Waiting>,
    timeout: Timer,
}

#[derive(Debug, Clone, Copy)]
struct Waiting {
    washer: Address,
    request: u16,
    heard: Cause,
}

pub(super) type Outcome = Result<Answer, Failure>;

impl Link {
    pub(super) fn is_free(&self) -> bool {
        self.waiting.is_none()
    }

    pub(super) fn ask(&mut self, now: Instant, washer: Address, request: &Request, wait: Duration) {
        let loaded = self.outbox.load(now, |sink| frame::encode_request(washer, request, sink));
        debug_assert!(loaded.is_ok(), "the application's text was checked when it was given");
        self.decoder = Decoder::default();
        self.waiting = Some(Waiting { washer, request: request.code(), heard: Cause::Silence });
        self.timeout.start(now, wait + wire_time(self.outbox.frame().len() + MAX_FRAME, BAUD));
    }

    pub(super) fn receive(&mut self, mut bytes: &[u8]) -> Option<Outcome> {
        let waiting = self.waiting.as_mut()?;
        let outcome = loop {
            if let Some(outcome) = waiting.judge(self.decoder.next_frame(&mut bytes)?.ok()) {
                break outcome;
            }
        };
        self.finish(outcome)
    }

    pub(super) fn expire(&mut self, now: Instant) -> Option<Outcome> {
        let waiting = self.waiting.as_mut().filter(|_| self.timeout.is_due(now))?;
        let last = self.decoder.finish().and_then(|frame| waiting.judge(frame.ok()));
        let outcome = last.unwrap_or_else(|| Err(waiting.failure(waiting.heard)));
        self.finish(outcome)
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.timeout.deadline()
    }

    fn finish(&mut self, outcome: Outcome) -> Option<Outcome> {
        self.waiting = None;
        self.timeout.stop();
        Some(outcome)
    }
}

impl Waiting {
    /// ACK and NAK have no check, so they count only where nothing damaged came before them.
    fn judge(&mut self, frame: Option<Frame>) -> Option<Outcome> {
        let clean = self.heard == Cause::Silence;
        match frame {
            // The echo of a two-wire line.
            Some(Frame::Command { .. }) => return None,
            Some(Frame::Nak) if clean => return Some(Err(self.failure(Cause::Refused))),
            Some(Frame::Ack) if clean && !Request::CODES.contains(&self.request) => {
                return Some(Ok(Answer(heapless::Vec::new())));
            }
            Some(Frame::Response { address, text })
                if [address, Address::BROADCAST].contains(&self.washer)
                    && Reply::from_text(text).is_ok_and(|reply| reply.answers(self.request)) =>
            {
                return text.0.try_into().ok().map(|text| Ok(Answer(text)));
            }
            _ => {}
        }
        self.heard = Cause::Garbage;
        None
    }

    fn failure(&self, cause: Cause) -> Failure {
        Failure::new(Request::name_of(self.request), cause)
    }
}
