//! Events that wait for a poll, and the reply that carries them.

use vendwire_framing::codec::{Field, List, Writer};
use vendwire_framing::{Error, Instant, Refusal};

use super::Device;
use crate::PROTOCOL;
use crate::frame::Payload;
use crate::message::{Money, Part, PollEvent, Progress, Shape, UnitType, Worth};

/// With this many events waiting nothing new begins, so that what is under way finds room.
const CROWDED: usize = 12;

#[derive(Debug, Default)]
pub(super) struct Reports {
    waiting: heapless::Vec<Report, 20>,
    /// Whether the last poll was one with ACK.
    with_ack: bool,
}

/// An event whose layout is settled only when it is sent, since the version may change before.
#[derive(Debug, Clone, Copy)]
pub(super) struct Report {
    code: u8,
    /// A channel, a count or a cause.
    byte: u8,
    value: u32,
    requested: u32,
    /// Whether it has been sent, and now repeats until it is acknowledged.
    repeating: bool,
}

impl Report {
    pub(super) const fn of(event: &PollEvent) -> Self {
        Self { code: event.code() as u8, byte: 0, value: 0, requested: 0, repeating: false }
    }

    pub(super) const fn byte(self, byte: u8) -> Self {
        Self { byte, ..self }
    }

    pub(super) const fn value(self, value: u32) -> Self {
        Self { value, ..self }
    }

    pub(super) const fn requested(self, requested: u32) -> Self {
        Self { requested, ..self }
    }

    /// The lowest protocol version that has the event.
    const fn since(self) -> u8 {
        match self.code {
            0x81..=0x83 | 0xC6 | 0xE0 => 6,
            0xB0 | 0xB1 | 0xB5..=0xB7 => 7,
            _ => 0,
        }
    }
}

impl Device {
    /// Tells the host of something that only the firmware can know, such as an open lid or a
    /// fraud attempt, in the next poll. Report a state anew for as long as it lasts.
    ///
    /// Money is given as [`Worth::Value`] or [`Worth::Channel`], and sent as the version asks.
    pub fn report(&mut self, event: &PollEvent) -> Result<(), Refusal> {
        let mut data = heapless::Vec::<u8, 32>::new();
        event.encode(&mut data)?;
        let report = match *data {
            _ if self.dialect.event(event.code() as u8).is_none() => {
                return Err(Refusal::Argument("an event that this unit has"));
            }
            [] => Report::of(event),
            [byte] => Report::of(event).byte(byte).value(self.config.value(byte)),
            [a, b, c, d] => Report::of(event).value(u32::from_le_bytes([a, b, c, d])),
            [1, a, b, c, d, _, _, _, cause] => {
                Report::of(event).value(u32::from_le_bytes([a, b, c, d])).byte(cause)
            }
            _ => return Err(Refusal::Argument("an event with at most one value or channel")),
        };
        if self.is_crowded() {
            return Err(Refusal::Busy);
        }
        self.queue(report);
        Ok(())
    }

    pub(super) fn report_event(&mut self, event: &PollEvent) {
        self.queue(Report::of(event));
    }

    pub(super) fn queue(&mut self, report: Report) {
        let queued = self.reports.waiting.push(report);
        debug_assert!(queued.is_ok(), "nothing begins while the queue is crowded");
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.reports.waiting.len() >= CROWDED
    }

    /// Whether the host must first poll, or acknowledge, before anything new begins.
    pub(super) fn awaits_host(&self) -> bool {
        let Reports { waiting, with_ack } = &self.reports;
        let unacknowledged = waiting.iter().any(|report| self.dialect.repeats(report.code));
        self.is_crowded() || (*with_ack && unacknowledged)
    }

    /// Appends the events of a poll to `reply`. Returns whether there is a credit among them.
    pub(super) fn poll(&mut self, now: Instant, with_ack: bool, reply: &mut Payload) -> bool {
        self.silence.start(now, self.config.poll_timeout);
        self.release_escrow();
        self.reports.with_ack = with_ack;
        let (mut credit, mut waiting) = (false, core::mem::take(&mut self.reports.waiting));
        waiting.retain_mut(|report| {
            // A jam that lasts is reported below.
            if self.jam_state().is_some_and(|jam| jam.code == report.code) {
                return false;
            }
            if !self.write(*report, reply) {
                return true;
            }
            credit |= matches!(report.code, 0xDF | 0xE2 | 0xEE);
            report.repeating =
                with_ack && self.dialect.repeats(report.code) && self.has_event(*report);
            if !report.repeating {
                self.delivered(*report);
            }
            report.repeating
        });
        self.reports.waiting = waiting;
        let no_channel = self.acceptor.channels == 0 && !self.config.unit.is_smart_hopper();
        let no_channel = no_channel && self.config.unit != UnitType::SINGLE_HOPPER;
        let states = [
            self.note_state(now),
            self.job_state(),
            self.store_state(),
            self.jam_state(),
            (no_channel && self.enabled).then(|| Report::of(&PollEvent::ChannelsDisabled)),
            (!self.enabled).then(|| Report::of(&PollEvent::Disabled)),
        ];
        for state in states.into_iter().flatten() {
            self.write(state, reply);
        }
        credit
    }

    /// Clears the repeating events. Returns whether there were any.
    pub(super) fn acknowledge(&mut self) -> bool {
        let mut any = false;
        while let Some(index) = self.reports.waiting.iter().position(|report| report.repeating) {
            let report = self.reports.waiting.remove(index);
            self.delivered(report);
            any = true;
        }
        any
    }

    fn delivered(&mut self, report: Report) {
        if matches!(report.code, 0xDC | 0xDD) {
            self.memory.journal = None;
        }
    }

    fn has_event(&self, report: Report) -> bool {
        report.since() <= self.dialect.version
    }

    /// Returns `false` if there is no room for it beside the states.
    fn write(&self, report: Report, reply: &mut Payload) -> bool {
        let shape = self.dialect.event(report.code).filter(|_| self.has_event(report));
        let Some((_, shape)) = shape else { return true };
        reply.len() < 200
            && Writer::encode(PROTOCOL, reply, |writer| self.lay_out(report, shape, writer)).is_ok()
    }

    fn lay_out(&self, report: Report, shape: Shape, writer: &mut Writer) -> Result<(), Error> {
        let Report { code, byte, value, requested, .. } = report;
        let country = self.config.country;
        let channel = |value| self.config.channel(value).unwrap_or(0);
        let money = [Money { value, country }];
        writer.byte(code)?;
        match shape {
            Shape::Bare => Ok(()),
            Shape::Byte => writer.byte(byte),
            Shape::Channel => writer.byte(channel(value)),
            Shape::Value => Worth::Value(value).write(writer),
            Shape::Money => money[0].write(writer),
            Shape::Sums => Worth::Sums(List::new(&money)).write(writer),
            Shape::SumsAndCause => (Worth::Sums(List::new(&money)), byte).write(writer),
            Shape::TwoChannels => writer.bytes(&[channel(value), channel(requested)]),
            Shape::TwoValues => Progress::Value { moved: value, requested }.write(writer),
            Shape::Parts => {
                Progress::Parts(List::new(&[Part { moved: value, requested, country }]))
                    .write(writer)
            }
        }
    }
}
