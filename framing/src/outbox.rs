//! The frame that a machine is about to send, or may have to send again.

use crate::codec::Sink;
use crate::{Error, Instant, Timer, Transmit};

/// One encoded frame of up to `N` bytes, and when to send it. It stays after it has been sent, so
/// that a repeat is identical.
#[derive(Clone, Default)]
pub struct Outbox<const N: usize> {
    frame: heapless::Vec<u8, N>,
    due: Timer,
}

impl<const N: usize> Outbox<N> {
    /// An empty outbox.
    pub const fn new() -> Self {
        Self { frame: heapless::Vec::new(), due: Timer::STOPPED }
    }

    /// Replaces the frame with what `encode` writes, to be sent at `at`. On an error the outbox
    /// is left empty.
    pub fn load(
        &mut self,
        at: Instant,
        encode: impl FnOnce(&mut dyn Sink) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.clear();
        encode(&mut self.frame).inspect_err(|_| self.frame.clear())?;
        self.repeat(at);
        Ok(())
    }

    /// Sends the same frame again at `at`, if there is one.
    pub fn repeat(&mut self, at: Instant) {
        if !self.frame.is_empty() {
            self.due = Timer::at(at);
        }
    }

    /// Forgets the frame, sent or not.
    pub fn clear(&mut self) {
        self.frame.clear();
        self.due.stop();
    }

    /// The frame.
    pub fn frame(&self) -> &[u8] {
        &self.frame
    }

    /// Whether [`poll`](Self::poll) would hand out the frame.
    pub fn is_due(&self, now: Instant) -> bool {
        self.due.is_due(now)
    }

    /// When the frame is to be sent, unless it has been: a part of `poll_timeout`.
    pub fn deadline(&self) -> Option<Instant> {
        self.due.deadline()
    }

    /// Hands out the frame once its time has come: the end of `poll_transmit`.
    pub fn poll(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.due.fire(now).then_some(Transmit::Data(&self.frame))
    }
}

// The bytes stay out of it: they may be a card number.
impl<const N: usize> core::fmt::Debug for Outbox<N> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Outbox({} bytes, due {:?})", self.frame.len(), self.due.deadline())
    }
}
