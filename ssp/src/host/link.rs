//! The line, and each unit's sequence bit, key and unanswered command.

use vendwire_framing::{Cause, Duration, Instant, Outbox, Timer, Transmit, wire_time};

use super::unit::Purpose;
use crate::checksum::crc;
use crate::encryption::{Entropy, Session, is_encrypted};
use crate::frame::{Address, Decoder, Frame, MAX_FRAME, Plain, has_tail};
use crate::message::{Request, Status};

/// What the host keeps for talking to one unit.
#[derive(Debug, Default)]
pub(super) struct Channel {
    pub(super) session: Option<Session>,
    pub(super) pending: Option<Pending>,
    /// Whether a repeated command got two different replies, which takes a restart between them.
    pub(super) contradicted: bool,
    /// The CRC of the last reply, if its command was repeated.
    repeated: Option<u16>,
    sequence: bool,
}

/// A command that has not been answered. Every try is the same bytes.
#[derive(Debug)]
pub(super) struct Pending {
    pub(super) purpose: Purpose,
    pub(super) command: Plain,
    /// How many tries have gone unanswered.
    pub(super) misses: u8,
    pub(super) cause: Cause,
    /// What fills up its last block, if it is encrypted.
    filler: Option<[u8; 16]>,
}

/// How one try ended.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator to box with")]
pub(super) enum Outcome {
    Reply(Plain),
    /// The unit says, in the clear, that it has no key or wants one.
    KeyWanted,
    /// The unit answered under a key that the host does not have.
    Sealed,
    Nothing,
}

#[derive(Debug, Default)]
pub(super) struct Link {
    decoder: Decoder,
    outbox: Outbox<MAX_FRAME>,
    timeout: Timer,
}

impl Pending {
    /// The command, unless it is a block of a file or malformed.
    pub(super) fn request(&self) -> Option<Request<'_>> {
        Request::from_data(&self.command).ok().filter(|_| self.purpose != Purpose::Block)
    }

    pub(super) fn name(&self) -> &'static str {
        self.request().map_or("Block", |request| request.name())
    }

    /// Whether it moves money under a key, so that a refusal in the clear may be a thief's.
    pub(super) fn is_sealed_payment(&self) -> bool {
        self.filler.is_some() && self.request().is_some_and(|request| request.moves_money())
    }

    fn is_sync(&self) -> bool {
        self.request() == Some(Request::Sync)
    }
}

impl Channel {
    pub(super) fn begin(
        &mut self,
        purpose: Purpose,
        command: Plain,
        entropy: Option<&mut Entropy>,
    ) {
        let mut pending =
            Pending { purpose, command, misses: 0, cause: Cause::Silence, filler: None };
        let clear = pending.request().is_some_and(|it| matches!(it.code(), 0x11 | 0x4A..=0x4C));
        pending.filler = entropy.filter(|_| self.session.is_some() && !clear).map(|it| *it.block());
        self.sequence = pending.is_sync() || !self.sequence;
        self.pending = Some(pending);
    }

    /// What `data`, which has the right address and sequence bit, means. `None` if it is no reply.
    fn accept(&mut self, data: &[u8]) -> Option<Outcome> {
        let pending = self.pending.as_ref()?;
        let session = self.session.as_mut().filter(|_| pending.filler.is_some());
        match (session, Status(*data.first()?)) {
            (Some(session), _) if is_encrypted(data) => {
                let opened = session.key.open(data).ok()?;
                let next = session.count.wrapping_add(1);
                (opened.count() == next).then(|| {
                    session.count = next;
                    Outcome::Reply(opened.message)
                })
            }
            // A unit may take a sync for a repeat, and send its last reply.
            (None, _) if is_encrypted(data) && pending.is_sync() => {
                Some(Outcome::Reply(Plain::new(&[Status::OK.0])))
            }
            (None, _) if is_encrypted(data) => Some(Outcome::Sealed),
            (_, status) if status < Status::OK => None,
            // Anybody can send a reply in the clear, so it never stands for an encrypted one.
            (Some(_), Status::OK) => None,
            (Some(_), _) => Some(Outcome::KeyWanted),
            (None, Status::KEY_NOT_SET) if !pending.is_sync() => Some(Outcome::KeyWanted),
            (None, _) => Some(Outcome::Reply(Plain::new(data))),
        }
    }
}

impl Link {
    /// Sends the pending command of `channel`, for the first time or again.
    pub(super) fn send(&mut self, now: Instant, address: Address, channel: &Channel) {
        let Some(pending) = &channel.pending else { return };
        let mut sealed = Plain::default();
        let loaded = self.outbox.load(now, |sink| {
            let data = match (&channel.session, &pending.filler) {
                (Some(Session { key, count }), Some(filler)) => {
                    key.seal(*count, &pending.command, filler, &mut sealed.0)?;
                    &sealed
                }
                _ => &pending.command,
            };
            Frame { address, sequence: channel.sequence, data }.encode(sink)
        });
        debug_assert!(loaded.is_ok(), "addresses and lengths are checked when they are given");
    }

    /// Starts the wait for the reply, which runs from the end of the command.
    pub(super) fn wait(&mut self, now: Instant, timeout: Duration, baud: u32) {
        self.decoder.clear();
        self.timeout.start(now, timeout + wire_time(self.outbox.frame().len(), baud));
    }

    pub(super) fn receive(
        &mut self,
        mut bytes: &[u8],
        address: Address,
        channel: &mut Channel,
    ) -> Option<Outcome> {
        while let Some(frame) = self.decoder.next_frame(&mut bytes) {
            let first_try = channel.pending.as_ref()?.misses == 0;
            match frame {
                // A late reply to an earlier command.
                Ok(frame) if (frame.address, frame.sequence) != (address, channel.sequence) => {
                    let differs = channel.repeated.is_some_and(|last| last != crc(frame.data));
                    channel.contradicted |= differs && frame.address == address;
                    continue;
                }
                Ok(frame) if !(first_try && has_tail(bytes)) => {
                    if let Some(outcome) = channel.accept(frame.data) {
                        channel.repeated = (!first_try).then(|| crc(frame.data));
                        self.timeout.stop();
                        return Some(outcome);
                    }
                }
                _ => {}
            }
            channel.pending.as_mut()?.cause = Cause::Garbage;
        }
        None
    }

    pub(super) fn expire(&mut self, now: Instant, channel: &mut Channel) -> Option<Outcome> {
        let pending = channel.pending.as_mut().filter(|_| self.timeout.fire(now))?;
        if !self.decoder.is_empty() {
            pending.cause = Cause::Garbage;
        }
        Some(Outcome::Nothing)
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.timeout.deadline()
    }
}
