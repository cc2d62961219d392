//! The four-wire link: a clock and a data line in each direction, for a PLC with no serial port.
//!
//! [`Handshake`] moves bytes. [`Wired`] puts a [`Host`](crate::Host) or a
//! [`Device`](crate::Device) on top of one. Both are machines whose words are [`Levels`]: hand them
//! the two inputs whenever these change, and set the two outputs to what they transmit.

mod handshake;

use vendwire_framing::codec::Raw;
use vendwire_framing::{Duration, Instant, Machine, Transmit, Word};

use crate::frame::{self, Bytes, Frame};
pub use handshake::Handshake;

/// The two lines of one direction. `true` is "active", near 24 V.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Levels {
    /// The data line.
    pub data: bool,
    /// The clock line.
    pub clock: bool,
}

impl Levels {
    /// A connected end at rest.
    pub const IDLE: Self = Self { data: true, clock: true };
}

impl Word for Levels {
    const BITS: u32 = 2;

    fn from_bits(bits: u16) -> Self {
        Self { data: bits & 1 != 0, clock: bits & 2 != 0 }
    }

    fn to_bits(self) -> u16 {
        u16::from(self.data) | u16::from(self.clock) << 1
    }
}

/// The timing of a [`Handshake`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// How long the other end may take to acknowledge an edge: 100 ms by default.
    pub sync_timeout: Duration,
    /// How long the response to a command may take: 1 s by default.
    pub response_timeout: Duration,
    /// How long the data line stands before the clock rises: 1 ms by default.
    pub setup_time: Duration,
    /// How long both ends rest before this one starts. It must let the other see the rest.
    pub rest_time: Duration,
    /// If both ends start at once, this one gives way after so long; with `None` it never does.
    pub yields_after: Option<Duration>,
}

impl Config {
    /// The interface's end, which rests for 10 ms and does not give way.
    pub const INTERFACE: Self = Self {
        sync_timeout: Duration::from_millis(100),
        response_timeout: Duration::from_secs(1),
        setup_time: Duration::from_millis(1),
        rest_time: Duration::from_millis(10),
        yields_after: None,
    };

    /// The PLC's end, which rests for 15 ms and gives way after 40 ms.
    pub const PLC: Self = Self {
        rest_time: Duration::from_millis(15),
        yields_after: Some(Duration::from_millis(40)),
        ..Self::INTERFACE
    };
}

/// What a [`Handshake`] reports.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The other end has sent these bytes, and its stop condition.
    Received(heapless::Vec<u8, { frame::MAX_PAYLOAD }>),
    /// The other end has acknowledged every bit and the stop condition.
    Sent,
    /// An edge was not acknowledged in time, or no other end is connected. This end is idle again.
    SyncTimeout {
        /// Whether the message that this end was sending is given up.
        sending: bool,
    },
    /// A command was sent, and no response came in time.
    ResponseTimeout,
    /// The other end has sent more than [`frame::MAX_PAYLOAD`] bytes, which are dropped.
    Overrun,
}

/// A host or a device on the four wires. A transfer that fails is to it a frame that was lost.
#[derive(Debug)]
pub struct Wired<M> {
    /// The host or device. Call its own methods here.
    pub machine: M,
    handshake: Handshake,
}

impl<M: Machine<Word = u8>> Wired<M> {
    /// Puts `machine` on the wires.
    pub fn new(machine: M, config: Config) -> Self {
        Self { machine, handshake: Handshake::new(config) }
    }

    fn deliver(&mut self, now: Instant) {
        while let Some(event) = self.handshake.poll_event() {
            let mut bytes = Bytes::new();
            if let Event::Received(payload) = event
                && frame::encode(&Raw(&payload), &mut bytes).is_ok()
            {
                self.machine.handle_input(now, &bytes);
            }
        }
    }
}

impl<M: Machine<Word = u8>> Machine for Wired<M> {
    type Word = Levels;
    type Event = M::Event;

    fn handle_input(&mut self, now: Instant, words: &[Levels]) {
        self.handshake.handle_input(now, words);
        self.deliver(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.handshake.handle_timeout(now);
        self.deliver(now);
        self.machine.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, Levels>> {
        while !self.handshake.is_sending()
            && let Some(Transmit::Data(bytes)) = self.machine.poll_transmit(now)
        {
            // The machines keep their own response time-out.
            let _ = Frame::parse(bytes).map(|frame| self.handshake.send(frame.payload, false));
        }
        self.handshake.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<M::Event> {
        self.machine.poll_event()
    }

    /// While a message is going out the machine's next one has to wait, and so do its deadlines.
    fn poll_timeout(&self) -> Option<Instant> {
        let machine = self.machine.poll_timeout().filter(|_| !self.handshake.is_sending());
        Instant::earliest([machine, self.handshake.poll_timeout()])
    }
}
