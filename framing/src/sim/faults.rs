//! What a line does wrong at random.

use core::time::Duration;

bitflags::bitflags! {
    /// Things that can happen to a frame.
    ///
    /// A serial line knows all but `DISCONNECT`. A stream knows `SPLIT`, `DELAY` and `DISCONNECT`.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
    pub struct FaultKinds: u16 {
        /// One word goes missing.
        const DROP_WORD = 1;
        /// One bit flips, or one word becomes any other.
        const CORRUPT = 1 << 1;
        /// A stray word appears before, inside or after the frame.
        const INSERT = 1 << 2;
        /// The frame arrives in two pieces.
        const SPLIT = 1 << 3;
        /// The frame arrives late, and holds up those behind it.
        const DELAY = 1 << 4;
        /// Nothing of the frame arrives.
        const LOSE_FRAME = 1 << 5;
        /// The connection falls after none, some or all of the frame.
        const DISCONNECT = 1 << 6;
    }
}

/// How often and how badly a [`Line`](super::Line) fails. A frame suffers one fault at most.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Faults {
    /// One frame in this many is hit, on average. 0 means none.
    pub one_in: u64,
    /// The faults to choose from, each as likely as the next.
    pub kinds: FaultKinds,
    /// The longest delay of a frame, and the longest that news of a fallen connection takes.
    pub max_delay: Duration,
    /// The longest gap between the pieces of a split frame.
    pub max_gap: Duration,
}

impl Faults {
    /// A perfect line.
    pub const NONE: Self = Self::all(0);

    /// Every kind of fault, on one frame in `one_in`, with delays to 100 ms and gaps to 20 ms.
    pub const fn all(one_in: u64) -> Self {
        Self {
            one_in,
            kinds: FaultKinds::all(),
            max_delay: Duration::from_millis(100),
            max_gap: Duration::from_millis(20),
        }
    }

    /// Sets [`kinds`](Self::kinds).
    #[must_use]
    pub const fn with_kinds(self, kinds: FaultKinds) -> Self {
        Self { kinds, ..self }
    }

    /// Sets [`max_delay`](Self::max_delay).
    #[must_use]
    pub const fn with_max_delay(self, max_delay: Duration) -> Self {
        Self { max_delay, ..self }
    }

    /// Sets [`max_gap`](Self::max_gap).
    #[must_use]
    pub const fn with_max_gap(self, max_gap: Duration) -> Self {
        Self { max_gap, ..self }
    }
}

impl Default for Faults {
    fn default() -> Self {
        Self::NONE
    }
}
