//! One request, and its reply or the lack of one.

use vendwire_framing::{Cause, Instant, Outbox, Side, Timer, Transmit, wire_time};

use super::Config;
use super::event::{Answer, MAX_DATA};
use crate::frame::{BAUD, Decoder, EXCEPTION, Frame, READ};
use crate::message::{Register, Request};

pub(super) const MAX_FRAME: usize = MAX_DATA + 4;

#[derive(Debug)]
pub(super) struct Link {
    decoder: Decoder,
    outbox: Outbox<MAX_FRAME>,
    timeout: Timer,
    heard: Cause,
}

impl Link {
    pub(super) const fn new() -> Self {
        Self {
            decoder: Decoder::new(Side::Device),
            outbox: Outbox::new(),
            timeout: Timer::STOPPED,
            heard: Cause::Silence,
        }
    }

    pub(super) fn ask(
        &mut self,
        now: Instant,
        config: &Config,
        request: &Request<'_>,
    ) -> Option<Transmit<'_, u8>> {
        let loaded = self.outbox.load(now, |sink| request.encode(sink));
        debug_assert!(loaded.is_ok(), "a request is checked before it is taken on");
        (self.decoder, self.heard) = (Decoder::new(Side::Device), Cause::Silence);
        self.timeout.start(now, config.reply_timeout + wire_time(self.outbox.frame().len(), BAUD));
        self.outbox.poll(now)
    }

    /// The latest request.
    pub(super) fn request(&self) -> Frame<'_> {
        sent(self.outbox.frame())
    }

    pub(super) fn register(&self) -> Register {
        register(self.request())
    }

    pub(super) fn receive(
        &mut self,
        now: Instant,
        config: &Config,
        bytes: &[u8],
    ) -> Option<Answer> {
        if self.heard == Cause::Silence && !bytes.is_empty() {
            self.heard = Cause::Garbage;
            self.timeout.start(now, config.garbage_timeout);
        }
        self.search(bytes)
    }

    pub(super) fn poll(&mut self, now: Instant) -> Option<Result<Answer, Cause>> {
        if !self.timeout.fire(now) {
            return None;
        }
        while self.decoder.abandon() {
            if let Some(answer) = self.search(&[]) {
                return Some(Ok(answer));
            }
        }
        Some(Err(self.heard))
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.timeout.deadline()
    }

    fn search(&mut self, mut bytes: &[u8]) -> Option<Answer> {
        let request = sent(self.outbox.frame());
        while let Some(found) = self.decoder.next_frame(&mut bytes) {
            if let Some(frame) = found.ok().filter(|&frame| answers(frame, request)) {
                return Answer::new(register(request), frame);
            }
        }
        None
    }
}

/// The content of a frame that the host has encoded.
pub(super) fn sent(bytes: &[u8]) -> Frame<'_> {
    match bytes {
        [_, function, data @ .., _, _] => Frame { function: *function, data },
        _ => Frame { function: 0, data: &[] },
    }
}

fn register(request: Frame<'_>) -> Register {
    Register(request.data.first_chunk().map_or(0, |bytes| u16::from_be_bytes(*bytes)))
}

fn answers(reply: Frame<'_>, request: Frame<'_>) -> bool {
    match (reply.function, request.data) {
        (function, _) if function != request.function => function == request.function | EXCEPTION,
        (READ, &[_, _, 0, words]) => reply.data.len() == 1 + 2 * usize::from(words),
        _ => request.data.starts_with(reply.data),
    }
}
