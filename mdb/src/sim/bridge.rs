//! A simulated text adapter, with peripherals on its bus.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use vendwire_framing::{Duration, Instant, Machine, Side, Timer, Transmit};

use crate::adapter::qibixx::{self, Content};
use crate::adapter::text::Lines;
use crate::adapter::wafer;
use crate::frame::{Block, Control, Decoder, Frame, Word, wire_time};

/// The silence that ends a command to the Wafer box, and how often that polls.
const PAUSE: Duration = Duration::from_millis(5);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// A Qibixx interface or Wafer box in front of `M`, to which it dereferences. Its bus is perfect.
pub struct Bridge<M> {
    inner: M,
    model: Model,
    lines: VecDeque<Vec<u8>>,
    out: Vec<u8>,
}

enum Model {
    Qibixx { input: Lines, master: bool },
    Wafer { command: Vec<u8>, end: Timer, poll: Instant },
}

impl<M: Machine<Word = Word>> Bridge<M> {
    /// A Qibixx interface. Only its raw controller mode is simulated.
    pub fn qibixx(devices: M) -> Self {
        Self::new(devices, Model::Qibixx { input: Lines::default(), master: false })
    }

    /// A Wafer box that leaves enabling the devices to the computer.
    pub fn wafer(devices: M) -> Self {
        let model = Model::Wafer { command: Vec::new(), end: Timer::STOPPED, poll: Instant::ZERO };
        Self::new(devices, model)
    }

    fn new(inner: M, model: Model) -> Self {
        Self { inner, model, lines: VecDeque::new(), out: Vec::new() }
    }

    /// One exchange on the bus. `None` is silence.
    fn exchange(&mut self, now: Instant, command: &[u8]) -> Option<Content> {
        // The command is backdated, so that the pause that ends some commands has passed by now.
        let pause = wire_time(3).as_micros() as u64;
        let sent = Instant::from_micros(now.as_micros().saturating_sub(pause));
        let fixed = [false, true].map(|wide| crate::message::command_len(command, wide).is_some());
        let words = Frame::Data(command).encode(Side::Host).ok()?;
        self.inner.handle_input(if fixed == [true; 2] { now } else { sent }, &words);
        self.inner.handle_timeout(now);
        let Transmit::Data(mut words) = self.inner.poll_transmit(now)? else { return None };
        match Decoder::default().next_frame(&mut words)?.ok()? {
            Frame::Control(control) => Some(Content::Control(control)),
            Frame::Data(data) => {
                let data = Block::new(data).ok()?;
                self.inner.handle_input(now, &[Word::plain(Control::Ack.byte())]);
                Some(Content::Data(data))
            }
        }
    }

    fn say(&mut self, encode: impl FnOnce(&mut Vec<u8>) -> Result<(), vendwire_framing::Error>) {
        let mut line = Vec::new();
        if encode(&mut line).is_ok() && self.lines.len() < 64 {
            self.lines.push_back(line);
        }
    }
}

impl<M: Machine<Word = Word>> Machine for Bridge<M> {
    type Word = u8;
    type Event = M::Event;

    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        use qibixx::Line;

        for &byte in bytes {
            let (line, master) = match &mut self.model {
                Model::Qibixx { input, master } => (input.push(byte), master),
                Model::Wafer { command, end, .. } => {
                    command.extend((command.len() < 64).then_some(byte));
                    end.start(now, PAUSE);
                    continue;
                }
            };
            let answer = match line.as_deref().map(Line::parse) {
                Some(Ok(Line::Master(on))) => {
                    *master = on;
                    Line::Other(b"m,ACK")
                }
                Some(Ok(Line::Request(command))) if *master => Line::Answer(
                    self.exchange(now, &command).unwrap_or(Content::Control(Control::Nak)),
                ),
                _ => continue,
            };
            self.say(|line| answer.encode(line));
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        use wafer::Line;

        self.inner.handle_timeout(now);
        let Model::Wafer { command, end, poll } = &mut self.model else { return };
        let command = end.fire(now).then(|| core::mem::take(command));
        let polls = *poll <= now;
        if polls {
            *poll = now + POLL_INTERVAL;
        }
        match command.and_then(|command| self.exchange(now, &command)) {
            Some(Content::Control(control)) => self.say(|line| Line::Control(control).encode(line)),
            Some(Content::Data(data)) => self.say(|line| Line::Answer(data).encode(line)),
            None => {}
        }
        for address in wafer::POLLED.into_iter().filter(|_| polls) {
            if let Some(Content::Data(data)) = self.exchange(now, &[wafer::poll_byte(address)]) {
                self.say(|line| Line::Polled(address, data).encode(line));
            }
        }
    }

    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_, u8>> {
        self.out = self.lines.pop_front()?;
        Some(Transmit::Data(&self.out))
    }

    fn poll_event(&mut self) -> Option<M::Event> {
        self.inner.poll_event()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let own = match &self.model {
            Model::Qibixx { .. } => None,
            Model::Wafer { end, poll, .. } => Instant::earliest([end.deadline(), Some(*poll)]),
        };
        Instant::earliest([own, self.inner.poll_timeout()])
    }
}

impl<M: core::fmt::Debug> core::fmt::Debug for Bridge<M> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_tuple("Bridge").field(&self.inner).finish()
    }
}

impl<M> core::ops::Deref for Bridge<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.inner
    }
}

impl<M> core::ops::DerefMut for Bridge<M> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.inner
    }
}
