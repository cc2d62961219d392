//! What the host tells the application.

use vendwire_framing::Failure;
use vendwire_framing::codec::Text;
use vendwire_payment::{self as payment, Amount, AsPayment};

use crate::frame::{Address, MAX_TEXT};
use crate::message::{MachineStatus, Reply};

/// What happened on the line.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// A washer came or went, or a payment's outcome is unknown.
    Payment {
        /// The washer.
        address: Address,
        /// What happened.
        payment: payment::Event,
    },
    /// A washer's status has changed.
    Status {
        /// The washer.
        address: Address,
        /// The new status.
        status: MachineStatus,
    },
    /// The washer is free: take the money, then call [`Host::pay`](super::Host::pay). It comes
    /// again if the customer chooses something else.
    Quote {
        /// The washer.
        address: Address,
        /// The program chosen on it.
        program: u8,
        /// What the washer still wants, in the sequences that read its price.
        due: Option<Amount>,
    },
    /// The washer was released with its door open: warn the customer.
    DoorOpen {
        /// The washer.
        address: Address,
    },
    /// The washer may be started.
    Released {
        /// The washer.
        address: Address,
    },
    /// The washer has booked a deposit. Reported once.
    Deposited {
        /// The washer.
        address: Address,
        /// How much.
        amount: Amount,
    },
    /// The sale is over. Every sale ends so, once.
    Ended {
        /// The washer.
        address: Address,
        /// How.
        ending: Ending,
    },
    /// A single command was answered.
    Answered {
        /// The washer.
        address: Address,
        /// What it said.
        answer: Answer,
    },
    /// A single command was refused or got no answer. It may still have been carried out.
    Failed {
        /// The washer.
        address: Address,
        /// The command, and what came instead.
        failure: Failure,
    },
}

/// How a sale ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Ending {
    /// The cycle has started.
    Started,
    /// The single deposit that was asked for is booked.
    Deposited,
    /// The washer was not free. The last payment did not reach it.
    NotFree,
    /// The washer would not take the last payment: check its payment mode.
    Refused,
    /// The washer did not answer. The last payment did not reach it.
    NoAnswer,
    /// It was paid for, but forgot that or was not seen to start in time.
    Lapsed,
    /// The application gave up. What was deposited or released stays so.
    Cancelled,
    /// See the `Unknown` event before this one.
    Unknown,
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        if let Self::Payment { payment, .. } = self { Some(*payment) } else { None }
    }
}

/// A reply that owns its text.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer(pub(super) heapless::Vec<u8, MAX_TEXT>);

impl Answer {
    /// The reply, or `None` for a bare ACK.
    pub fn reply(&self) -> Option<Reply<'_>> {
        Reply::from_text(Text(&self.0)).ok()
    }
}

vendwire_framing::shown_as!(Answer, reply);
