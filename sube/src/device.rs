//! The server's end of one connection.

use vendwire_framing::{Connection, Error, ErrorKind, Instant, Machine, Outbox, Refusal, Transmit};

use crate::PROTOCOL;
use crate::frame::{Decoder, MAX_FRAME};
use crate::message::{Reply, Request};

/// What the server is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Carry this out, as with [`ledger::apply`](crate::ledger::apply), and [`respond`](Device::respond).
    Request {
        /// What the client asks.
        request: Request,
    },
    /// The client sent something else, or too much. With no checksum to trust a later request by,
    /// the connection is closed.
    Malformed {
        /// What was wrong.
        error: Error,
    },
}

/// Hands out a client's requests one at a time, and sends the replies. Up to `N` bytes of requests
/// may wait their turn. Line ends between requests are passed over.
#[derive(Debug, Default)]
pub struct Device<const N: usize = 256> {
    waiting: heapless::Deque<u8, N>,
    overrun: bool,
    decoder: Decoder<Request>,
    begun: bool,
    state: State,
    outbox: Outbox<MAX_FRAME>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Listening,
    Serving,
    Closing,
    Closed,
}

impl<const N: usize> Device<N> {
    /// The end of a new connection.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many bytes `handle_input` can take now. A caller that reads no more than this lets a
    /// client send any number of requests ahead.
    pub fn room(&self) -> usize {
        N - self.waiting.len()
    }

    /// Answers the request of the last event.
    pub fn respond(&mut self, reply: &Reply) -> Result<(), Refusal> {
        if self.state != State::Serving {
            return Err(Refusal::State("no request is waiting"));
        }
        self.outbox.load(Instant::ZERO, |sink| reply.encode(sink))?;
        self.state = State::Listening;
        Ok(())
    }

    fn next_request(&mut self) -> Option<Result<Request, Error>> {
        while let Some(byte) = self.waiting.pop_front() {
            if !self.begun && matches!(byte, b'\r' | b'\n') {
                continue;
            }
            let request = self.decoder.next_frame(&mut &[byte][..]);
            self.begun = request.is_none();
            if request.is_some() {
                return request;
            }
        }
        let kind = ErrorKind::TooLong { limit: N };
        self.overrun.then_some(Err(Error::new(PROTOCOL, "requests sent ahead", kind)))
    }
}

impl<const N: usize> Machine for Device<N> {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, _: Instant, words: &[u8]) {
        self.overrun = self.overrun || !words.iter().all(|&b| self.waiting.push_back(b).is_ok());
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.state == State::Closing {
            self.state = State::Closed;
            return Some(Transmit::Close);
        }
        self.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        if self.state != State::Listening || self.outbox.deadline().is_some() {
            return None;
        }
        let (state, event) = match self.next_request()? {
            Ok(request) => (State::Serving, Event::Request { request }),
            Err(error) => (State::Closing, Event::Malformed { error }),
        };
        self.state = state;
        Some(event)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.outbox.deadline()
    }

    fn handle_connection(&mut self, _: Instant, _: Connection) {
        *self = Self::new();
    }
}
