//! What the machines of both links share: a connection, and the frames waiting to leave on it.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::fmt;

use vendwire_framing::{Connection, Error, Instant, Transmit};

#[derive(Default)]
pub(crate) struct Wire {
    state: State,
    queue: VecDeque<Vec<u8>>,
    leaving: Vec<u8>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Open,
    /// What is queued still leaves, and then the connection ends.
    Closing,
    Down,
}

impl Wire {
    pub(crate) fn is_open(&self) -> bool {
        self.state == State::Open
    }

    pub(crate) fn queued(&self) -> usize {
        self.queue.len()
    }

    pub(crate) fn push(
        &mut self,
        encode: impl FnOnce(&mut Vec<u8>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut frame = Vec::new();
        encode(&mut frame)?;
        self.queue.push_back(frame);
        Ok(())
    }

    pub(crate) fn close(&mut self) {
        if self.is_open() {
            self.state = State::Closing;
        }
    }

    pub(crate) fn handle_connection(&mut self, connection: Connection) {
        let state = if connection == Connection::Up { State::Open } else { State::Down };
        *self = Self { state, ..Self::default() };
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        (self.state == State::Closing || !self.queue.is_empty()).then_some(Instant::ZERO)
    }

    pub(crate) fn poll(&mut self) -> Option<Transmit<'_, u8>> {
        // The last frame may hold card data, so it is not kept.
        self.leaving = self.queue.pop_front().unwrap_or_default();
        if !self.leaving.is_empty() {
            return Some(Transmit::Data(&self.leaving));
        }
        (self.state == State::Closing).then(|| {
            self.state = State::Down;
            Transmit::Close
        })
    }
}

impl fmt::Debug for Wire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Wire({:?}, {} frames)", self.state, self.queue.len())
    }
}
