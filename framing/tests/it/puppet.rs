//! A machine that sends what it is told to, and reports all that happens to it.

use std::collections::VecDeque;

use vendwire_framing::{Connection, Duration, Instant, Machine, Timer, Transmit};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Seen {
    Input(Vec<u8>),
    Timeout,
    Link(Connection),
}

pub(crate) const UP: Seen = Seen::Link(Connection::Up);
pub(crate) const DOWN: Seen = Seen::Link(Connection::Down);

pub(crate) fn input(bytes: &[u8]) -> Seen {
    Seen::Input(bytes.to_vec())
}

#[derive(Debug, Default)]
pub(crate) struct Puppet {
    pub(crate) timer: Timer,
    /// What it answers to any input.
    pub(crate) answer: Option<&'static [u8]>,
    /// When each event happened.
    pub(crate) times: Vec<Duration>,
    pub(crate) outbox: VecDeque<Transmit<'static, u8>>,
    events: VecDeque<Seen>,
}

impl Puppet {
    pub(crate) fn answering(answer: &'static [u8]) -> Self {
        Self { answer: Some(answer), ..Self::default() }
    }

    pub(crate) fn send(&mut self, frame: &'static [u8]) {
        self.outbox.push_back(Transmit::Data(frame));
    }

    fn see(&mut self, now: Instant, event: Seen) {
        let time = now - Instant::ZERO;
        assert!(self.times.last().is_none_or(|last| *last <= time), "time ran backwards");
        self.times.push(time);
        self.events.push_back(event);
    }
}

impl Machine for Puppet {
    type Word = u8;
    type Event = Seen;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.see(now, input(words));
        if let Some(answer) = self.answer {
            self.send(answer);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.timer.fire(now) {
            self.see(now, Seen::Timeout);
        }
    }

    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.pop_front()
    }

    fn poll_event(&mut self) -> Option<Seen> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.timer.deadline()
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.see(now, Seen::Link(connection));
    }
}
