//! What the host tells the application.

use vendwire_framing::Failure;
use vendwire_payment::{self as payment, Amount, AsPayment};

use crate::message::{Notice, Status};

/// What happened at the interface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The interface came or went, or a sale was approved or has ended.
    Payment {
        /// What happened.
        payment: payment::Event,
    },
    /// The interface said something unasked. It may be lost or damaged: in a sale, deliver only on
    /// the payment event `Approved`.
    Notice {
        /// What it said.
        notice: Notice<'static>,
    },
    /// The interface has restarted with cash in its session, which it may have kept.
    SessionLost {
        /// The last total that it named, if any arrived.
        credit: Option<Amount>,
    },
    /// A single request was answered, perhaps with [`Status::ERROR`].
    Answered {
        /// The answer.
        status: Status,
    },
    /// A single request got no answer. It may still have been carried out.
    Failed {
        /// The request, and what came instead.
        failure: Failure,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        if let Self::Payment { payment } = self { Some(*payment) } else { None }
    }
}
