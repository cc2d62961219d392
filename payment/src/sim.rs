//! What every simulated mechanism offers, so that tests and tools are written once.

use vendwire_framing::{Instant, Refusal};

use crate::{Amount, Currency};

/// What really happened to the money, in minor units since the mechanism was made.
///
/// No power cut touches these figures: they are the truth that a host's events are held against.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Books {
    /// Cash taken past return.
    pub taken: u64,
    /// Cash paid out.
    pub paid: u64,
    /// Charged to cards and not reversed.
    pub charged: u64,
}

/// The physical side of a simulated device: what a customer, a technician or the mains can do.
pub trait Mechanism {
    /// The currency of the books.
    fn currency(&self) -> Currency;

    /// What has really happened so far.
    fn books(&self) -> Books;

    /// Whether nothing is moving: no coin falls, no note waits, no motor runs, no charge is open.
    fn is_idle(&self) -> bool;

    /// Loses everything that the device keeps in RAM, and starts up again.
    fn power_cut(&mut self, now: Instant);

    /// The values of the coins or notes it takes or pays, in minor units.
    fn denominations(&self) -> &[u64] {
        &[]
    }

    /// Puts a coin or note in.
    ///
    /// [`Refusal::NotReady`] and [`Refusal::Busy`] mean that the customer keeps it and may try again.
    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        let _ = (now, amount);
        Err(Refusal::Unsupported("this device takes no cash"))
    }

    /// Makes the next card payment fail.
    fn decline_next(&mut self) -> Result<(), Refusal> {
        Err(Refusal::Unsupported("this device takes no cards"))
    }

    /// Jams the mechanism until the next [`service`](Self::service).
    fn jam(&mut self, now: Instant) -> Result<(), Refusal> {
        let _ = now;
        Err(Refusal::Unsupported("this device cannot jam"))
    }

    /// Clears a jam, refills what has run low and empties what is full. The books do not change.
    fn service(&mut self, now: Instant) {
        let _ = now;
    }
}
