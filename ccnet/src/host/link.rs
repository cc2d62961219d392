//! One command, its reply or the lack of one, and the host's acknowledgement.

use vendwire_framing::{
    Cause, Duration, Failure, Instant, Outbox, Side, Timer, Transmit, wire_time,
};

use super::{Answer, Config};
use crate::Kind;
use crate::frame::{self, Address, Decoder, MAX_SHORT};
use crate::message::{ACK, Reply, Request};

/// The longest that input may keep a reply's time-out, or the next command, waiting.
const MAX_EXTENSION: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Link {
    decoder: Decoder,
    outbox: Outbox<MAX_SHORT>,
    asked: Option<Asked>,
    timeout: Timer,
    /// The device that is owed an ACK.
    owed: Option<Address>,
    free_at: Instant,
    limit: Instant,
    /// A bit for each address from which a reply has not come, and so may still come.
    shaky: u16,
}

#[derive(Debug, Clone, Copy)]
struct Asked {
    kind: Kind,
    address: Address,
    code: u8,
    name: &'static str,
    /// Only an ACK or a refusal can answer it.
    order: bool,
    /// It can be asked again without harm.
    question: bool,
    heard: Cause,
}

impl Link {
    pub(super) const fn new() -> Self {
        Self {
            decoder: Decoder::new(Side::Device),
            outbox: Outbox::new(),
            asked: None,
            timeout: Timer::STOPPED,
            owed: None,
            free_at: Instant::ZERO,
            limit: Instant::ZERO,
            shaky: 0,
        }
    }

    /// When the next command may leave, unless an exchange is under way.
    pub(super) fn free_at(&self) -> Option<Instant> {
        (!self.timeout.is_running() && self.owed.is_none()).then_some(self.free_at)
    }

    pub(super) fn owes_ack(&self) -> bool {
        self.owed.is_some()
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.timeout.deadline()
    }

    pub(super) fn ask(
        &mut self,
        now: Instant,
        config: &Config,
        (kind, address): (Kind, Address),
        request: &Request,
    ) {
        let mut payload = heapless::Vec::<u8, { frame::MAX_SHORT_PAYLOAD }>::new();
        let encoded = request.encode(&mut payload);
        debug_assert!(encoded.is_ok(), "a command is checked before it is queued");
        self.load(now, address, &payload);
        let (code, name) = (request.code(), request.name());
        let raw = name == "Unknown" || matches!(code, 0x50 | 0x52 | 0x60 | 0x61 | 0xF0);
        let question = request.is_question();
        let order = !question && !raw;
        let slow = code >= 0x50 || (!order && code != kind.poll().code());
        let wait = if slow { config.slow_reply_timeout } else { config.reply_timeout };
        let deadline = now + wait + wire_time(self.outbox.frame().len() + 8, config.baud);
        (self.timeout, self.limit) = (Timer::at(deadline), deadline + MAX_EXTENSION);
        self.decoder.clear();
        self.asked =
            Some(Asked { kind, address, code, name, order, question, heard: Cause::Silence });
    }

    pub(super) fn acknowledge(&mut self, now: Instant, config: &Config) {
        if let Some(address) = self.owed.take() {
            self.load(now, address, &[ACK]);
            self.free_at = self.free_at.max(now + wire_time(6, config.baud) + config.pause);
        }
    }

    /// Takes bytes off `input` up to the end of a reply.
    ///
    /// The first reply to a question after a time-out may be the late one, and the device would take
    /// its ACK for a newer event that never arrived. So it is neither used nor acknowledged.
    pub(super) fn receive(
        &mut self,
        now: Instant,
        config: &Config,
        input: &mut &[u8],
    ) -> Option<Answer> {
        if !input.is_empty() {
            let quiet = (now + config.pause).min(self.limit);
            self.free_at = self.free_at.max(quiet);
            if let Some(deadline) = self.timeout.deadline() {
                self.timeout = Timer::at(deadline.max(quiet));
            }
            if let Some(asked @ Asked { heard: Cause::Silence, .. }) = &mut self.asked {
                asked.heard = Cause::Garbage;
            }
        }
        let asked = self.asked.as_mut()?;
        let answer = loop {
            let Ok(frame) = self.decoder.next_frame(input)? else { continue };
            let answer = Answer::new(asked.kind, asked.code, frame.data);
            let Some(answer) = answer.filter(|_| frame.address == asked.address) else { continue };
            let (nak, data) = (answer.reply() == Reply::Nak, answer.reply().is_data());
            // A NAK may be meant for a damaged ACK, with the true reply still to come.
            if nak {
                asked.heard = Cause::Refused;
            } else if !(data && asked.order) {
                break answer;
            }
        };
        let Asked { address, question, .. } = self.asked.take()?;
        self.timeout.stop();
        let stale = question && self.shaky >> address.0 & 1 == 1;
        self.free_at = if stale {
            now + config.reply_timeout + config.reply_timeout
        } else {
            now + config.pause
        };
        self.limit = self.free_at + MAX_EXTENSION;
        if stale {
            self.shaky &= !(1 << address.0);
            return None;
        }
        self.owed = answer.reply().is_data().then_some(address);
        Some(answer)
    }

    /// Replies to the host before this one may still be on their way.
    pub(super) fn distrust(&mut self) {
        self.shaky = u16::MAX;
    }

    pub(super) fn expire(&mut self, now: Instant) -> Option<Failure> {
        let asked = self.asked.filter(|_| self.timeout.fire(now))?;
        (self.asked, self.shaky) = (None, self.shaky | 1 << asked.address.0);
        Some(Failure::new(asked.name, asked.heard))
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    fn load(&mut self, now: Instant, address: Address, payload: &[u8]) {
        let loaded =
            self.outbox.load(now, |sink| frame::encode(address, Side::Host, payload, sink));
        debug_assert!(loaded.is_ok(), "the address is valid and the payload is short");
    }
}
