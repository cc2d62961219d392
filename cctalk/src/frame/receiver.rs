//! Framing on a live line, by its pauses.

use vendwire_framing::{Duration, Instant, Timer, wire_time};

use super::{Address, MAX_FRAME, OVERHEAD};

/// A longer pause than this ends a frame, complete or not.
pub const GAP: Duration = Duration::from_millis(50);

/// Collects the frames that are meant for one node, and counts off all others, the node's own echo
/// among them.
///
/// A frame is handed over only after the line has stayed quiet for two bytes' time. An inserted
/// byte or a shortened length fools the 8-bit sum once in 256 times, but always leaves a byte over.
/// A frame longer than `N` counts as garbage.
#[derive(Clone)]
pub struct Receiver<const N: usize = MAX_FRAME> {
    bytes: heapless::Vec<u8, N>,
    state: State,
    timer: Timer,
    quiet: Duration,
    garbage: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Collecting,
    Complete,
    HandedOver,
    /// Framing is lost until the next pause.
    Lost,
}

impl<const N: usize> Receiver<N> {
    /// A receiver on a line at `baud`.
    pub fn new(baud: u32) -> Self {
        Self {
            bytes: heapless::Vec::new(),
            state: State::Collecting,
            timer: Timer::STOPPED,
            quiet: wire_time(2, baud),
            garbage: false,
        }
    }

    /// Takes bytes from the line; `is_mine` picks destinations. Call [`poll`](Self::poll) first.
    pub fn push(&mut self, now: Instant, bytes: &[u8], is_mine: impl Fn(Address) -> bool) {
        for &byte in bytes {
            match self.state {
                State::Collecting => {}
                State::HandedOver => self.restart(),
                State::Complete | State::Lost => {
                    (self.state, self.garbage) = (State::Lost, true);
                    break;
                }
            }
            if self.bytes.push(byte).is_err() {
                (self.state, self.garbage) = (State::Lost, true);
                break;
            }
            if let [destination, len, ..] = *self.bytes
                && self.bytes.len() == usize::from(len) + OVERHEAD
            {
                if is_mine(Address(destination)) {
                    self.state = State::Complete;
                } else {
                    self.restart();
                }
            }
        }
        if !bytes.is_empty() && !self.bytes.is_empty() {
            self.timer.start(now, if self.state == State::Complete { self.quiet } else { GAP });
        }
    }

    /// Acts on a pause up to `now`. Returns the bytes of a frame that it confirms, unchecked, so
    /// that they can be deciphered before [`Frame::parse`](super::Frame::parse).
    pub fn poll(&mut self, now: Instant) -> Option<&mut [u8]> {
        if !self.timer.fire(now) {
            return None;
        }
        if self.state == State::Complete {
            self.state = State::HandedOver;
            return Some(&mut self.bytes);
        }
        self.garbage = true;
        self.restart();
        None
    }

    /// The frame that [`poll`](Self::poll) last returned, until more bytes come.
    pub(crate) fn frame(&self) -> &[u8] {
        &self.bytes
    }

    /// When to call [`poll`](Self::poll) next. `None` means that the line is at rest.
    pub fn deadline(&self) -> Option<Instant> {
        self.timer.deadline()
    }

    /// Whether a complete frame is waiting for the line to stay quiet.
    pub fn holds_frame(&self) -> bool {
        self.state == State::Complete
    }

    /// Whether bytes were thrown away since the last call.
    pub fn take_garbage(&mut self) -> bool {
        core::mem::take(&mut self.garbage)
    }

    /// Drops whatever has been collected.
    pub fn restart(&mut self) {
        self.bytes.clear();
        self.state = State::Collecting;
        self.timer.stop();
    }
}

// The bytes stay out of it: they may be a PIN or a key.
impl<const N: usize> core::fmt::Debug for Receiver<N> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Receiver({:?}, {} bytes)", self.state, self.bytes.len())
    }
}
