//! Start condition, bits and stop condition, edge by edge.

use heapless::{Deque, Vec};
use vendwire_framing::{Instant, Machine, Refusal, Timer, Transmit};

use super::{Config, Event, Levels};
use crate::frame::MAX_PAYLOAD;

/// One end of the four-wire link. Either end may start a transfer, and is its master.
///
/// It transmits the levels for its outputs, one edge at a time and at first [`Levels::IDLE`]. Until
/// it is told otherwise it takes its inputs for passive: nothing is connected.
#[derive(Debug)]
pub struct Handshake {
    config: Config,
    input: Levels,
    output: [Levels; 1],
    /// The outputs have changed and are yet to be transmitted.
    changed: bool,
    phase: Phase,
    /// When the phase began.
    since: Instant,
    outgoing: Vec<u8, MAX_PAYLOAD>,
    expects_response: bool,
    /// When to give up waiting for the lines to be free.
    patience: Timer,
    response: Timer,
    incoming: Vec<u8, MAX_PAYLOAD>,
    /// The bits sent or received in this transfer, and the latest eight received.
    bits: usize,
    byte: u8,
    events: Deque<Event, 4>,
}

/// What this end waits for. The numbers are the states of the specification's diagram.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The other end's rest (1).
    Apart,
    /// A start at either end (2).
    Idle,
    /// Master: both lines of the other end to fall (3).
    Starting,
    /// Master: its clock to rise (5, 9).
    ClockLow,
    /// Master: the data to settle (6).
    Setup,
    /// Master: its clock to fall (7, 12).
    ClockHigh,
    /// Master: its clock to rise for the last time (14).
    Stopping,
    /// Slave: nothing; its clock follows its data (4).
    Joining,
    /// Slave: the master's clock to fall (4).
    Joined,
    /// Slave: the master's clock to rise (6, 10).
    Ready,
    /// Slave: the clock to fall, which makes a bit of the level read, or the data to rise (8, 13).
    Read(bool),
    /// Slave: nothing; its clock follows its data (15).
    Leaving,
}

impl Handshake {
    /// An end at rest.
    pub const fn new(config: Config) -> Self {
        Self {
            config,
            input: Levels { data: false, clock: false },
            output: [Levels::IDLE],
            changed: true,
            phase: Phase::Apart,
            since: Instant::ZERO,
            outgoing: Vec::new(),
            expects_response: false,
            patience: Timer::STOPPED,
            response: Timer::STOPPED,
            incoming: Vec::new(),
            bits: 0,
            byte: 0,
            events: Deque::new(),
        }
    }

    /// Sends `bytes` as soon as the lines are free. `Sent` or `SyncTimeout` follows; after `Sent`,
    /// if it `expects_response`, `Received` or `ResponseTimeout`.
    pub fn send(&mut self, bytes: &[u8], expects_response: bool) -> Result<(), Refusal> {
        if self.is_sending() {
            return Err(Refusal::Busy);
        }
        let bytes = Vec::from_slice(bytes).ok().filter(|bytes| !bytes.is_empty());
        self.outgoing = bytes.ok_or(Refusal::Argument("1 to 8 bytes"))?;
        self.expects_response = expects_response;
        Ok(())
    }

    /// Whether a message waits or is going out.
    pub fn is_sending(&self) -> bool {
        !self.outgoing.is_empty()
    }

    /// A transfer begins only with room for its events.
    fn has_room(&self) -> bool {
        self.events.len() < 2
    }

    fn enter(&mut self, now: Instant, phase: Phase, data: bool, clock: bool) {
        let output = [Levels { data, clock }];
        self.changed |= core::mem::replace(&mut self.output, output) != output;
        (self.phase, self.since) = (phase, now);
    }

    fn rest(&mut self, now: Instant, event: Event) {
        let phase = if self.input == Levels::IDLE { Phase::Idle } else { Phase::Apart };
        self.enter(now, phase, true, true);
        self.report(event);
    }

    fn report(&mut self, event: Event) {
        let pushed = self.events.push_back(event);
        debug_assert!(pushed.is_ok(), "a transfer begins only with room for its events");
    }

    /// Moves on until the outputs change or there is nothing to do.
    fn run(&mut self, now: Instant) {
        while !self.changed && self.step(now) {}
    }

    fn step(&mut self, now: Instant) -> bool {
        let (Levels { data, clock }, own) = (self.input, self.output[0]);
        let waited = self.wait_ends().is_some_and(|end| end <= now);
        match self.phase {
            Phase::Apart if data && clock => self.enter(now, Phase::Idle, true, true),
            Phase::Idle if !clock => self.enter(now, Phase::Apart, true, true),
            Phase::Idle if !data && self.has_room() => self.enter(now, Phase::Joining, false, true),
            Phase::Idle if waited => {
                self.bits = 0;
                self.enter(now, Phase::Starting, false, true);
            }
            Phase::Starting if !data && !clock => self.enter(now, Phase::ClockLow, false, false),
            Phase::Starting if waited => self.enter(now, Phase::Joining, false, true),
            Phase::ClockLow if clock => {
                // After the last bit the data goes passive, so that it can rise for the stop.
                let byte = self.outgoing.get(self.bits / 8).copied().unwrap_or(0);
                self.enter(now, Phase::Setup, byte << (self.bits % 8) & 0x80 != 0, false);
            }
            Phase::Setup if waited => self.enter(now, Phase::ClockHigh, own.data, true),
            Phase::ClockHigh if !clock && self.bits == self.outgoing.len() * 8 => {
                self.enter(now, Phase::Stopping, true, true);
            }
            Phase::ClockHigh if !clock => {
                self.bits += 1;
                self.enter(now, Phase::ClockLow, own.data, false);
            }
            Phase::Stopping if clock => {
                self.outgoing.clear();
                if self.expects_response {
                    self.response.start(now, self.config.response_timeout);
                }
                self.enter(now, Phase::Idle, true, true);
                self.report(Event::Sent);
            }
            _ => return self.step_as_slave(now),
        }
        true
    }

    fn step_as_slave(&mut self, now: Instant) -> bool {
        let Levels { data, clock } = self.input;
        match self.phase {
            Phase::Joining => {
                self.incoming.clear();
                self.bits = 0;
                self.enter(now, Phase::Joined, false, false);
            }
            Phase::Joined if !clock => self.enter(now, Phase::Ready, false, true),
            Phase::Ready if clock => self.enter(now, Phase::Read(data), false, false),
            Phase::Read(bit) if !clock => {
                self.byte = self.byte << 1 | u8::from(bit);
                self.bits = self.bits.saturating_add(1);
                if self.bits.is_multiple_of(8) {
                    let _ = self.incoming.push(self.byte);
                }
                self.enter(now, Phase::Ready, false, true);
            }
            Phase::Read(false) if data && self.bits > 0 && self.bits.is_multiple_of(8) => {
                self.enter(now, Phase::Leaving, true, false);
            }
            Phase::Leaving => {
                self.response.stop();
                let whole = self.incoming.len() * 8 == self.bits;
                self.rest(
                    now,
                    if whole { Event::Received(self.incoming.clone()) } else { Event::Overrun },
                );
            }
            _ => return false,
        }
        true
    }

    /// When the phase ends by itself, if it does.
    fn wait_ends(&self) -> Option<Instant> {
        let span = match self.phase {
            Phase::Idle if self.is_sending() && self.has_room() => self.config.rest_time,
            // The other end holds its data low without acknowledging: it is starting too.
            Phase::Starting if !self.input.data => self.config.yields_after?,
            Phase::Setup => self.config.setup_time,
            Phase::Joining | Phase::Leaving => return Some(Instant::ZERO),
            _ => return None,
        };
        Some(self.since + span)
    }

    fn sync_deadline(&self) -> Option<Instant> {
        match self.phase {
            Phase::Idle => None,
            Phase::Apart => self.patience.deadline().filter(|_| self.has_room()),
            _ => Some(self.since + self.config.sync_timeout),
        }
    }

    /// The response time-out waits for a transfer that has begun, which may be the response.
    fn response_deadline(&self) -> Option<Instant> {
        let at_rest = matches!(self.phase, Phase::Apart | Phase::Idle);
        self.response.deadline().filter(|_| at_rest && self.has_room())
    }
}

impl Machine for Handshake {
    type Word = Levels;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[Levels]) {
        for &levels in words {
            // An acknowledging end lowers its data first, so the wait to give way starts with that.
            if self.phase == Phase::Starting && self.input.data && !levels.data {
                self.since = now;
            }
            self.input = levels;
            self.run(now);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.run(now);
        if self.sync_deadline().is_some_and(|deadline| deadline <= now) {
            use Phase::{Apart, ClockHigh, ClockLow, Setup, Starting, Stopping};
            let sending =
                matches!(self.phase, Apart | Starting | ClockLow | Setup | ClockHigh | Stopping);
            if sending {
                self.outgoing.clear();
            }
            self.patience.stop();
            self.rest(now, Event::SyncTimeout { sending });
        }
        if self.response_deadline().is_some_and(|deadline| deadline <= now) {
            self.response.stop();
            self.report(Event::ResponseTimeout);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, Levels>> {
        // The last step of a transfer makes an event, so it is left to `handle_timeout`.
        if self.phase != Phase::Leaving {
            self.run(now);
        }
        if self.phase != Phase::Apart || !self.is_sending() {
            self.patience.stop();
        } else if !self.patience.is_running() {
            // The other end may need its own time-out before it rests.
            self.patience.start(now, self.config.sync_timeout * 2);
        }
        core::mem::take(&mut self.changed).then_some(Transmit::Data(&self.output))
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.wait_ends(), self.sync_deadline(), self.response_deadline()])
    }
}
