//! What the host tells the application.

use vendwire_framing::Failure;
use vendwire_framing::codec::Raw;
use vendwire_payment::{self as payment, Amount, AsPayment, Fault};

use crate::frame::Frame;
use crate::message::{AgeCheck, Exception, Reading, Register, Reply, Status};

/// The most data in a single command or its answer. The specification's longest is 21 bytes.
pub(super) const MAX_DATA: usize = 65;

/// What happened at the board.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The board came or went, or money moved.
    Payment {
        /// What happened.
        payment: payment::Event,
    },
    /// A payment device has failed. In the terms of the roles this is a `Fault`.
    DeviceFault {
        /// Which.
        status: Status,
    },
    /// The customer asks for the money back. A sale that is not yet paid is cancelled.
    CancelRequested,
    /// The price is covered: deliver, then call [`finish_sale`](super::Host::finish_sale).
    SalePaid {
        /// The product's number.
        item: u16,
    },
    /// The sale is over.
    SaleEnded {
        /// Whether the goods were delivered.
        delivered: bool,
        /// What the customer still has, after any change that is now being paid.
        balance: Amount,
    },
    /// The identity reader's verdict has changed.
    Age {
        /// The verdict.
        result: AgeCheck,
    },
    /// A single command was answered, perhaps with an exception.
    Answered {
        /// What the board said.
        answer: Answer,
    },
    /// A single command got no answer. It may still have been carried out.
    Failed {
        /// The command, and what came instead.
        failure: Failure,
    },
    /// The board refused, or did not confirm, a step that the host took by itself.
    StepFailed {
        /// The step's register.
        register: Register,
        /// The board's answer, if it gave one.
        exception: Option<Exception>,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        match self {
            Self::Payment { payment } => Some(*payment),
            Self::DeviceFault { .. } => Some(payment::Event::Fault(Fault::Hardware)),
            _ => None,
        }
    }
}

/// A [`Reply`] that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer {
    asked: Register,
    function: u8,
    data: heapless::Vec<u8, MAX_DATA>,
}

impl Answer {
    pub(super) fn new(asked: Register, frame: Frame<'_>) -> Option<Self> {
        Some(Self { asked, function: frame.function, data: frame.data.try_into().ok()? })
    }

    /// The reply. One that does not fit its register's layout is a raw reading.
    pub fn reply(&self) -> Reply<'_> {
        let frame = Frame { function: self.function, data: &self.data };
        Reply::parse(self.asked, frame).unwrap_or_else(|_| {
            let data = Raw(self.data.get(1..).unwrap_or_default());
            Reply::Read { reading: Reading::Unknown { code: self.asked.0, data } }
        })
    }

    /// The exception, if the reply is one.
    pub fn exception(&self) -> Option<Exception> {
        if let Reply::Exception { exception, .. } = self.reply() { Some(exception) } else { None }
    }
}

vendwire_framing::shown_as!(Answer, reply);
