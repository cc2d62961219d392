//! Two machines, a line and the virtual clock.

use alloc::vec::Vec;
use core::time::Duration;
use core::{fmt, mem};

use super::{Line, SPIN_LIMIT};
use crate::{Instant, Machine, Side, Word};

/// How soon a host gets its next turn while its events are held.
const HELD_TURN: Duration = Duration::from_millis(1);

/// A host and a device that talk over a [`Line`], under a virtual clock that starts at zero.
///
/// Call the machines' own methods between steps. Events pile up until you take them.
///
/// # Panics
///
/// Every method that runs the machines panics if one spins: if its deadline never moves on, or it
/// has endless events or transmissions at one instant.
pub struct Pair<H: Machine, D: Machine> {
    /// The controlling end.
    pub host: H,
    /// The peripheral, or a [`Bus`](super::Bus) of them.
    pub device: D,
    /// What joins them.
    pub line: Line<H::Word>,
    host_events: Vec<H::Event>,
    device_events: Vec<D::Event>,
    /// While the host's events are held: the earliest that it gets another timeout.
    held: Option<Instant>,
    now: Instant,
    steps_at_now: u32,
}

impl<W: Word, H: Machine<Word = W>, D: Machine<Word = W>> Pair<H, D> {
    /// Joins `host` and `device` by `line`.
    pub fn new(host: H, device: D, line: Line<W>) -> Self {
        Self {
            host,
            device,
            now: line.now,
            line,
            host_events: Vec::new(),
            device_events: Vec::new(),
            held: None,
            steps_at_now: 0,
        }
    }

    /// The virtual time.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Jumps to the next wake-up or delivery and carries it out.
    ///
    /// Returns `false`, with the clock at `limit`, if there is none by then.
    ///
    /// A step ends as soon as a machine has yielded events. What that machine sends next, such as
    /// an acknowledgement, leaves in the following step: you can act in between, as an application
    /// can. Input that arrives just at a deadline is delivered first.
    pub fn step(&mut self, limit: Instant) -> bool {
        // The line is a public field, so it may be a new one.
        self.line.now = self.now;
        if self.serve_host() | self.serve_device() {
            self.count_step("events never end");
            return true;
        }
        let host_due = self.line.is_powered(Side::Host).then(|| self.host.poll_timeout()).flatten();
        let host_due = host_due.map(|due| self.held.map_or(due, |turn| due.max(turn)));
        let device_due =
            self.line.is_powered(Side::Device).then(|| self.device.poll_timeout()).flatten();
        let next = Instant::earliest([host_due, device_due, self.line.next_arrival()]);
        let Some(next) = next.filter(|next| *next <= limit.max(self.now)) else {
            self.advance(limit);
            return false;
        };
        self.advance(next);

        let now = self.now;
        if self.line.deliver(Side::Host, &mut self.host) {
            self.serve_host();
        } else if self.line.deliver(Side::Device, &mut self.device) {
            self.serve_device();
        } else if device_due.is_some_and(|due| due <= now) {
            self.count_step("the device's deadline never moves on");
            self.device.handle_timeout(now);
            self.serve_device();
        } else if host_due.is_some_and(|due| due <= now) {
            self.count_step("the host's deadline never moves on");
            self.held = self.held.map(|_| now + HELD_TURN);
            self.host.handle_timeout(now);
            self.serve_host();
        }
        true
    }

    /// Runs for `span`.
    pub fn run_for(&mut self, span: Duration) {
        let limit = self.now + span;
        while self.step(limit) {}
    }

    /// Runs until `done`, which is asked before each step. Returns `false` if `limit` passes first.
    pub fn run_until(&mut self, limit: Duration, mut done: impl FnMut(&mut Self) -> bool) -> bool {
        let limit = self.now + limit;
        while !done(self) {
            if !self.step(limit) {
                return done(self);
            }
        }
        true
    }

    /// Takes the host's events so far.
    pub fn host_events(&mut self) -> Vec<H::Event> {
        mem::take(&mut self.host_events)
    }

    /// Takes the device's events so far.
    pub fn device_events(&mut self) -> Vec<D::Event> {
        mem::take(&mut self.device_events)
    }

    /// The host's events so far, left in place.
    pub fn peek_host_events(&self) -> &[H::Event] {
        &self.host_events
    }

    /// The device's events so far, left in place.
    pub fn peek_device_events(&self) -> &[D::Event] {
        &self.device_events
    }

    /// Plays an application that takes no events: while `hold` is set, they stay inside the host.
    pub fn hold_host_events(&mut self, hold: bool) {
        self.held = hold.then_some(self.now);
    }

    /// Cuts the power of `side`. Resetting the machine's own state is up to you.
    ///
    /// It gets no calls and loses what arrives. A frame it is sending is cut short, its baud rate
    /// returns to the line's, and a stream falls.
    pub fn power_off(&mut self, side: Side) {
        self.line.power_off(side);
    }

    /// Restores the power of `side`. On a stream it is told `Down` at once, and `Up` a little later.
    pub fn power_on(&mut self, side: Side) {
        let was_off = !self.line.is_powered(side);
        self.line.power_on(side);
        if was_off && self.line.is_stream() {
            match side {
                Side::Host => self.line.deliver(side, &mut self.host),
                Side::Device => self.line.deliver(side, &mut self.device),
            };
        }
    }

    fn advance(&mut self, to: Instant) {
        if to > self.now {
            (self.now, self.steps_at_now) = (to, 0);
        }
        self.line.advance(self.now);
    }

    fn count_step(&mut self, symptom: &str) {
        self.steps_at_now += 1;
        assert!(self.steps_at_now < SPIN_LIMIT, "a machine spins at {:?}: {symptom}", self.now);
    }

    fn serve_host(&mut self) -> bool {
        let events = self.held.is_none().then_some(&mut self.host_events);
        serve(Side::Host, &mut self.host, events, &mut self.line)
    }

    fn serve_device(&mut self) -> bool {
        serve(Side::Device, &mut self.device, Some(&mut self.device_events), &mut self.line)
    }
}

/// Sends what `machine` has to send, but stops and returns `true` once it has yielded events.
fn serve<M: Machine<Word: Word>>(
    side: Side,
    machine: &mut M,
    mut events: Option<&mut Vec<M::Event>>,
    line: &mut Line<M::Word>,
) -> bool {
    if !line.is_powered(side) {
        return false;
    }
    let now = line.now;
    let mut take_events = |machine: &mut M| {
        let Some(events) = &mut events else { return false };
        for taken in 0..SPIN_LIMIT {
            match machine.poll_event() {
                Some(event) => events.push(event),
                None => return taken > 0,
            }
        }
        panic!("a machine spins at {now:?}: the {side:?}'s events never end")
    };
    for _ in 0..SPIN_LIMIT {
        if take_events(machine) {
            return true;
        }
        match machine.poll_transmit(now) {
            Some(transmit) => line.transmit(side, transmit),
            None => return take_events(machine),
        }
    }
    panic!("a machine spins at {now:?}: the {side:?}'s transmissions never end")
}

impl<H: Machine + fmt::Debug, D: Machine + fmt::Debug> fmt::Debug for Pair<H, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pair")
            .field("now", &self.now)
            .field("host", &self.host)
            .field("device", &self.device)
            .field("line", &self.line)
            .finish_non_exhaustive()
    }
}
