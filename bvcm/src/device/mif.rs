//! The MIF-02 interface: what it answers itself, and what it passes on.

use vendwire_framing::{Duration, Instant, Machine, Outbox, Refusal, Transmit};

use super::{Line, answer};
use crate::frame::{Address, MAX_FRAME};
use crate::message::mif::{Reply, Request};

/// Who the interface is.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// The firmware's version.
    pub version: &'static str,
    /// How long a line reset takes: 3 s by default. The specification says "several seconds".
    pub reset_time: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self { version: "vendwire MIF-02", reset_time: Duration::from_secs(3) }
    }
}

/// What the firmware is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Pass [`Device::command`] on, and [`Device::respond`] with what the device says.
    Command,
    /// Reset the devices.
    LineReset,
}

/// Answers for the interface, with buffers for frames of `N` bytes.
#[derive(Debug)]
pub struct Device<const N: usize = MAX_FRAME> {
    config: Config,
    line: Line<N>,
    outbox: Outbox<N>,
    /// The command that waits for its device, and its data.
    code: Option<u8>,
    data: heapless::Vec<u8, N>,
    event: Option<Event>,
    busy_until: Instant,
}

impl<const N: usize> Device<N> {
    /// An interface as it is after power-up.
    pub fn new(config: Config) -> Self {
        let (line, outbox, code, data, event, busy_until) = Default::default();
        Self { config, line, outbox, code, data, event, busy_until }
    }

    /// The command that waits for its device's answer.
    pub fn command(&self) -> Option<Request<'_>> {
        Request::parse(self.code?, &self.data).ok()
    }

    /// Answers that command.
    pub fn respond(&mut self, reply: &Reply) -> Result<(), Refusal> {
        self.code.ok_or(Refusal::State("no command is waiting"))?;
        answer(&mut self.outbox, Address::MIF, reply)?;
        self.code = None;
        Ok(())
    }
}

impl<const N: usize> Machine for Device<N> {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        let Self { config, line, outbox, code, data, event, busy_until } = self;
        line.receive(now, Address::MIF, words, |frame| {
            let request = frame.and_then(|frame| Request::parse(frame.code, frame.data).ok());
            let reply = match request {
                None => Reply::FrameError,
                Some(_) if now < *busy_until || code.is_some() || event.is_some() => Reply::Busy,
                Some(Request::Version) => Reply::Ok { version: config.version.into() },
                Some(Request::Unknown { .. }) => Reply::Nak,
                Some(Request::LineReset) => {
                    (*busy_until, *event) = (now + config.reset_time, Some(Event::LineReset));
                    return;
                }
                Some(request) => {
                    data.clear();
                    *code = request.encode(data).ok().map(|()| request.code());
                    *event = code.map(|_| Event::Command);
                    return;
                }
            };
            // Only a version that is too long can fail to fit; the host then hears nothing.
            let _ = answer(outbox, Address::MIF, &reply);
        });
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.event.take()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.outbox.deadline()
    }
}
