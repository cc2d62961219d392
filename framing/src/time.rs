//! Time as the caller tells it. No machine reads a clock.

use core::ops::{Add, AddAssign, Sub};
use core::time::Duration;

/// A moment, in microseconds since an origin of the caller's choosing.
///
/// Arithmetic saturates, so no input can make a deadline wrap.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(u64);

impl Instant {
    /// The origin. As a deadline it means "at once".
    pub const ZERO: Self = Self(0);

    /// The moment `micros` microseconds after the origin.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros)
    }

    /// The moment `millis` milliseconds after the origin.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1000))
    }

    /// Microseconds since the origin.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// The earliest of several optional deadlines: what `poll_timeout` usually returns.
    pub fn earliest(deadlines: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        deadlines.into_iter().flatten().min()
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    #[inline]
    fn add(self, span: Duration) -> Self {
        let micros = span.as_secs().saturating_mul(1_000_000);
        Self(self.0.saturating_add(micros).saturating_add(span.subsec_micros().into()))
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, span: Duration) {
        *self = *self + span;
    }
}

impl Sub for Instant {
    type Output = Duration;

    /// The time since `earlier`, or zero if that is in fact later.
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }
}

/// A deadline that may be unset. It takes eight bytes, half of an `Option<Instant>`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timer(u64);

impl Timer {
    /// A timer that is not running.
    pub const STOPPED: Self = Self(u64::MAX);
    /// A timer that is due at once.
    pub const DUE: Self = Self(0);

    /// A timer due at `deadline`.
    pub const fn at(deadline: Instant) -> Self {
        Self(deadline.0)
    }

    /// Makes the timer due `span` after `now`.
    #[inline]
    pub fn start(&mut self, now: Instant, span: Duration) {
        *self = Self::at(now + span);
    }

    /// Stops the timer.
    #[inline]
    pub fn stop(&mut self) {
        *self = Self::STOPPED;
    }

    /// Whether the timer has been started, and has neither fired nor been stopped.
    #[inline]
    pub fn is_running(self) -> bool {
        self != Self::STOPPED
    }

    /// Whether the deadline has come.
    #[inline]
    pub fn is_due(self, now: Instant) -> bool {
        self.is_running() && self.0 <= now.0
    }

    /// Stops the timer and returns `true` if its deadline has come.
    #[inline]
    pub fn fire(&mut self, now: Instant) -> bool {
        let due = self.is_due(now);
        if due {
            self.stop();
        }
        due
    }

    /// The deadline, if the timer is running.
    #[inline]
    pub fn deadline(self) -> Option<Instant> {
        self.is_running().then_some(Instant(self.0))
    }
}

impl Default for Timer {
    fn default() -> Self {
        Self::STOPPED
    }
}

/// How long `bytes` bytes take on a line at `baud`, counting eleven bits a byte so that parity or
/// a second stop bit is covered. Add it to a reply time-out that starts at `poll_transmit`.
pub fn wire_time(bytes: usize, baud: u32) -> Duration {
    let micros_a_byte = 11_000_000u32.div_ceil(baud.max(1));
    Duration::from_micros((bytes as u64).saturating_mul(micros_a_byte.into()))
}
