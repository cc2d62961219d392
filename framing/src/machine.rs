//! The one interface of every host and every device.

use core::time::Duration;

use crate::Instant;

/// One end of a protocol. It does no I/O, reads no clock and draws no randomness.
///
/// Whoever drives a machine repeats these steps:
///
/// 1. Call [`poll_event`](Self::poll_event) until it returns `None`.
/// 2. Call [`poll_transmit`](Self::poll_transmit) and carry out what it returns. If it returned
///    anything, go back to step 1.
/// 3. Wait for input, but no longer than [`poll_timeout`](Self::poll_timeout). Pass input to
///    [`handle_input`](Self::handle_input). Once the deadline has come, call
///    [`handle_timeout`](Self::handle_timeout).
///
/// After calling any of the machine's own methods, such as `enable` or `pay_out`, start again at
/// step 1. Those methods take no time: they record intent, and the next steps act on it.
///
/// Calling anything early or more often is harmless. `now` must never run backwards.
pub trait Machine {
    /// What the wire carries: `u8`, except for MDB's nine bits.
    type Word;
    /// What the machine tells the application.
    type Event;

    /// Takes words from the wire, in chunks of any size.
    fn handle_input(&mut self, now: Instant, words: &[Self::Word]);

    /// Acts on every deadline up to `now`.
    fn handle_timeout(&mut self, now: Instant);

    /// The next thing to do on the wire. Data comes one whole frame at a time.
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, Self::Word>>;

    /// The next event for the application.
    fn poll_event(&mut self) -> Option<Self::Event>;

    /// When the machine next needs a turn without input. A moment in the past means "at once".
    fn poll_timeout(&self) -> Option<Instant>;

    /// Tells the machine that its connection has ended, or that a new one stands.
    ///
    /// A machine starts connected. Serial lines have no connections and never cause this call.
    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        let _ = (now, connection);
    }
}

/// What a machine wants done on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transmit<'a, W> {
    /// Send these words without a pause.
    Data(&'a [W]),
    /// Hold the line active for this long.
    Break(Duration),
    /// Switch to this baud rate once everything before has left.
    Baud(u32),
    /// End the connection. The machine is then told [`Connection::Down`].
    Close,
}

/// The state of a connection, on transports that have them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Connection {
    /// A new connection stands. Nothing from an earlier one will arrive.
    Up,
    /// The connection has ended. What was sent last may or may not have arrived.
    Down,
}

/// An end of the line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
pub enum Side {
    /// The controlling end.
    Host,
    /// The peripheral.
    Device,
}

impl Side {
    /// The opposite end.
    pub const fn other(self) -> Self {
        match self {
            Self::Host => Self::Device,
            Self::Device => Self::Host,
        }
    }
}

/// A unit of transmission, seen as bits so that a simulated line can damage it.
pub trait Word: Copy + Eq + core::fmt::Debug {
    /// How many bits a word has.
    const BITS: u32;

    /// The word made of the low [`BITS`](Self::BITS) bits of `bits`.
    fn from_bits(bits: u16) -> Self;

    /// The word's bits.
    fn to_bits(self) -> u16;
}

impl Word for u8 {
    const BITS: u32 = 8;

    fn from_bits(bits: u16) -> Self {
        bits as u8
    }

    fn to_bits(self) -> u16 {
        self.into()
    }
}

impl<M: Machine + ?Sized> Machine for &mut M {
    crate::machine::delegate!();
}

#[cfg(feature = "alloc")]
impl<M: Machine + ?Sized> Machine for alloc::boxed::Box<M> {
    crate::machine::delegate!();
}

macro_rules! delegate {
    () => {
        type Word = M::Word;
        type Event = M::Event;

        fn handle_input(&mut self, now: Instant, words: &[M::Word]) {
            (**self).handle_input(now, words);
        }

        fn handle_timeout(&mut self, now: Instant) {
            (**self).handle_timeout(now);
        }

        fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, M::Word>> {
            (**self).poll_transmit(now)
        }

        fn poll_event(&mut self) -> Option<M::Event> {
            (**self).poll_event()
        }

        fn poll_timeout(&self) -> Option<Instant> {
            (**self).poll_timeout()
        }

        fn handle_connection(&mut self, now: Instant, connection: Connection) {
            (**self).handle_connection(now, connection);
        }
    };
}
use delegate;
