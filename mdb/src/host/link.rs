//! The controller's side of the link: one exchange at a time.

use vendwire_framing::{Cause, Duration, Instant, Side, Transmit};

use super::Config;
use crate::frame::{Block, Control, Decoder, Frame, MAX_WORDS, Word, Words, wire_time};

const BREAK: Duration = Duration::from_millis(100);
/// The standard's 200 ms after a bus reset, and the break itself.
const BREAK_AND_SET_UP: Duration = Duration::from_millis(300);
/// A reply counts only if this silence follows it. It leaves time to answer within 5 ms.
const GUARD: Duration = wire_time(3);

/// A damaged reply gets neither RET nor NAK, since noise could turn those into an ACK and make the
/// peripheral forget a credit. Silence means NAK too, and cannot be misread.
#[derive(Default)]
pub(super) struct Link {
    state: State,
    /// When the state ends.
    until: Instant,
    sent_at: Instant,
    command: Block,
    out: Words,
    decoder: Decoder,
    /// The last command whose data was acknowledged, that data, and until when it may come again:
    /// noise can turn the ACK into RET.
    echo: (Block, Block, Instant),
    /// An adapter checks and acknowledges replies, so nothing can be gained by reading them twice.
    pub(super) behind_adapter: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Resting,
    Listening {
        noise: bool,
        expects_data: bool,
    },
    Guarding(Result<Block, Cause>),
    /// The data is with the host, which has yet to say whether to acknowledge it.
    Received(Block),
    Acknowledging(Block),
}

impl Link {
    pub(super) fn is_free(&self, now: Instant) -> bool {
        self.is_resting() && self.until <= now
    }

    pub(super) fn is_resting(&self) -> bool {
        self.state == State::Resting
    }

    pub(super) fn is_acknowledging(&self) -> bool {
        matches!(self.state, State::Acknowledging(_))
    }

    pub(super) const fn until(&self) -> Instant {
        self.until
    }

    pub(super) const fn sent_at(&self) -> Instant {
        self.sent_at
    }

    pub(super) const fn command(&self) -> Block {
        self.command
    }

    /// `expects_data` says that an ACK has a meaning beyond "received", and so must be undamaged:
    /// the checksum of a reply that lost its only byte looks like a damaged one.
    pub(super) fn ask(
        &mut self,
        now: Instant,
        command: Block,
        expects_data: bool,
        config: &Config,
    ) -> Option<Transmit<'_, Word>> {
        self.out = Frame::Data(&command).encode(Side::Host).unwrap_or_default();
        (self.command, self.sent_at, self.decoder) = (command, now, Decoder::default());
        self.state = State::Listening { noise: false, expects_data };
        self.until = now + wire_time(self.out.len() + MAX_WORDS) + config.timing.response;
        Some(Transmit::Data(&self.out))
    }

    pub(super) fn bus_reset(&mut self, now: Instant) -> Option<Transmit<'_, Word>> {
        self.rest(now, BREAK_AND_SET_UP);
        Some(Transmit::Break(BREAK))
    }

    pub(super) fn receive(&mut self, now: Instant, mut words: &[Word]) {
        while !words.is_empty() {
            let State::Listening { expects_data, .. } = self.state else {
                if let State::Guarding(result) = &mut self.state {
                    *result = Err(Cause::Garbage);
                }
                return;
            };
            self.state = State::Listening { noise: true, expects_data };
            let damaged = words.iter().find(|word| word.is_marked()) != Some(&Word::marked(0));
            let result = match self.decoder.next_frame(&mut words) {
                None => return,
                Some(Ok(Frame::Data(data))) => Block::new(data).map_err(|_| Cause::Garbage),
                Some(Ok(Frame::Control(Control::Ack))) if !(damaged && expects_data) => {
                    Ok(Block::EMPTY)
                }
                Some(Ok(Frame::Control(Control::Nak))) => Err(Cause::Refused),
                Some(_) => Err(Cause::Garbage),
            };
            let (earlier, data, until) = self.echo;
            let mut complete = now;
            if result == Ok(data) && now < until && !self.behind_adapter {
                if earlier != self.command {
                    continue;
                }
                // If it is the echo, the true reply cannot be complete before this.
                complete = now.max(self.sent_at + wire_time(self.out.len() + data.len() + 1));
            }
            (self.state, self.until) = (State::Guarding(result), complete + GUARD);
        }
    }

    /// The end of the exchange, once it has come: data, an empty block for ACK, or a failure.
    pub(super) fn poll(&mut self, now: Instant, config: &Config) -> Option<Result<Block, Cause>> {
        let result = match self.state {
            _ if now < self.until => return None,
            State::Listening { noise: true, .. } => Err(Cause::Garbage),
            State::Listening { .. } => Err(Cause::Silence),
            State::Guarding(result) => result,
            _ => return None,
        };
        match result {
            Ok(data) if data.is_empty() => self.rest(now, Duration::ZERO),
            Ok(data) => {
                self.state = State::Received(data);
                self.until += config.timing.response;
            }
            Err(_) => self.rest(now, config.late_reply.saturating_add(config.timing.response)),
        }
        Some(result)
    }

    /// Acknowledges the data just received, or lets the peripheral's wait for that run out.
    pub(super) fn judge(&mut self, now: Instant, acknowledge: bool, config: &Config) {
        match self.state {
            State::Received(data) if acknowledge => self.state = State::Acknowledging(data),
            State::Received(_) => self.rest(now, config.timing.response.min(BREAK) * 2),
            _ => {}
        }
    }

    /// The ACK, unless the application has taken so long that it would come too late.
    pub(super) fn acknowledge(&mut self, now: Instant, config: &Config) -> Option<&[Word]> {
        let State::Acknowledging(data) = self.state else { return None };
        if now > self.until && !self.behind_adapter {
            self.rest(now, config.timing.response);
            return None;
        }
        self.echo = (self.command, data, now + config.late_reply);
        self.rest(now, wire_time(data.len() + 4));
        self.out = Frame::Control(Control::Ack).encode(Side::Host).ok()?;
        Some(&self.out)
    }

    pub(super) fn rest(&mut self, now: Instant, span: Duration) {
        (self.state, self.until) = (State::Resting, now + span);
    }
}

// The words stay out of it: they may be keys that a customer typed.
impl core::fmt::Debug for Link {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Link({:?} until {:?})", self.state, self.until)
    }
}

/// Counts how often the same bytes come in a row. The checksum misses a `00` that is lost or
/// gained, which shifts every count after it, so what could be shifted is read several times.
#[derive(Debug, Default)]
pub(super) struct Witness {
    block: Block,
    count: u8,
}

impl Witness {
    /// Whether `data` has now come `times` in a row. If so, counting starts afresh.
    pub(super) fn agrees(&mut self, data: &Block, times: u8) -> bool {
        self.count = if self.block == *data { self.count + 1 } else { 1 };
        self.block = *data;
        let agreed = self.count >= times;
        if agreed {
            self.take();
        }
        agreed
    }

    /// What was seen last and has not been agreed on; empty if nothing.
    pub(super) const fn last(&self) -> &Block {
        &self.block
    }

    /// Like [`last`](Self::last), and counting starts afresh.
    pub(super) fn take(&mut self) -> Block {
        core::mem::take(self).block
    }
}
