//! A peripheral's side of the link: finding its commands, and waiting for the controller's ACK.

use vendwire_framing::{Instant, Side, Timer, Transmit};

use crate::checksum::sum;
use crate::frame::{Address, Block, Control, Frame, MAX_WORDS, Timing, Word, Words, wire_time};
use crate::message::command_len;

#[derive(Clone)]
pub(super) struct Link {
    address: Address,
    timing: Timing,
    state: State,
    command: heapless::Vec<u8, MAX_WORDS>,
    reply: Words,
    /// What ends the state.
    timer: Timer,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    Receiving,
    /// The checksum fits, but only a pause can tell that the command has ended.
    MaybeComplete,
    Replying,
    AwaitingAck,
}

pub(super) enum Heard {
    /// A command, without its checksum.
    Command(Block),
    /// The controller has the last reply.
    Ack,
}

impl Link {
    pub(super) fn new(address: Address, timing: Timing) -> Self {
        let (command, reply) = (heapless::Vec::new(), Words::new());
        Self { address, timing, state: State::Idle, command, reply, timer: Timer::STOPPED }
    }

    /// Takes words off `input` until something has been heard.
    pub(super) fn receive(
        &mut self,
        now: Instant,
        input: &mut &[Word],
        expanded: bool,
    ) -> Option<Heard> {
        if input.is_empty() {
            return None;
        }
        while let Some(&word) = input.split_off_first() {
            if word.is_marked() {
                self.rest();
                self.command.clear();
                if Address::of(word.byte()) == self.address {
                    self.state = State::Receiving;
                }
            }
            match self.state {
                State::Receiving | State::MaybeComplete => {
                    if self.command.push(word.byte()).is_err() {
                        self.rest();
                    }
                }
                State::AwaitingAck => {
                    let in_time = !self.timer.is_due(now);
                    self.rest();
                    match Control::from_byte(word.byte()) {
                        Some(Control::Ack) if in_time => return Some(Heard::Ack),
                        Some(Control::Ret) if in_time => self.state = State::Replying,
                        _ => {}
                    }
                }
                // Whoever talks over a reply will not hear it.
                State::Replying | State::Idle => self.rest(),
            }
        }
        if !matches!(self.state, State::Receiving | State::MaybeComplete) {
            return None;
        }
        // Judged only once the input is used up, so that words which follow a command void it: an
        // inserted word fools the sum once in 256 times.
        let (&check, data) = self.command.split_last()?;
        let fits = !data.is_empty() && sum(data) == check;
        match command_len(data, expanded) {
            Some(len) if data.len() == len && fits => return self.complete(),
            Some(len) if data.len() >= len => self.rest(),
            None if fits => {
                self.state = State::MaybeComplete;
                self.timer.start(now, wire_time(3));
            }
            _ => {
                self.state = State::Receiving;
                self.timer.start(now + wire_time(1), self.timing.gap);
            }
        }
        None
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) -> Option<Heard> {
        match self.state {
            _ if !self.timer.is_due(now) => None,
            State::MaybeComplete => self.complete(),
            _ => {
                self.rest();
                None
            }
        }
    }

    fn complete(&mut self) -> Option<Heard> {
        self.rest();
        Block::new(self.command.split_last()?.1).ok().map(Heard::Command)
    }

    pub(super) fn rest(&mut self) {
        self.state = State::Idle;
        self.timer.stop();
    }

    /// Answers with `data`, or with ACK if there is none.
    pub(super) fn answer(&mut self, data: &[u8]) {
        let frame = if data.is_empty() { Frame::Control(Control::Ack) } else { Frame::Data(data) };
        if let Ok(words) = frame.encode(Side::Device) {
            (self.reply, self.state) = (words, State::Replying);
        }
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, Word>> {
        if self.state != State::Replying {
            return None;
        }
        self.rest();
        if self.reply.len() > 1 {
            self.state = State::AwaitingAck;
            self.timer.start(now + wire_time(self.reply.len() + 1), self.timing.response);
        }
        Some(Transmit::Data(&self.reply))
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        if self.state == State::Replying { Some(Instant::ZERO) } else { self.timer.deadline() }
    }
}

impl core::fmt::Debug for Link {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Link({}, {:?})", self.address, self.state)
    }
}

/// Implements `Machine` for a device with `link`, `events`, `hear` and `is_expanded`.
macro_rules! device_machine {
    ($event:ty) => {
        type Word = $crate::frame::Word;
        type Event = $event;

        fn handle_input(&mut self, now: vendwire_framing::Instant, mut words: &[Self::Word]) {
            while let Some(heard) = self.link.receive(now, &mut words, self.is_expanded()) {
                self.hear(heard);
            }
        }

        fn handle_timeout(&mut self, now: vendwire_framing::Instant) {
            if let Some(heard) = self.link.handle_timeout(now) {
                self.hear(heard);
            }
        }

        fn poll_transmit(
            &mut self,
            now: vendwire_framing::Instant,
        ) -> Option<vendwire_framing::Transmit<'_, Self::Word>> {
            self.link.poll_transmit(now)
        }

        fn poll_timeout(&self) -> Option<vendwire_framing::Instant> {
            self.link.deadline()
        }
    };
}
pub(super) use device_machine;
