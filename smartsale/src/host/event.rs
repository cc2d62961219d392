//! What the host tells the application.

use vendwire_framing::Failure;
use vendwire_payment::{self as payment, Amount, AsPayment};

use crate::message::{Block, Message, Server, VendingSetup};

/// What happened at the terminal.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The terminal came or went, or a charge moved on.
    Payment {
        /// What happened.
        payment: payment::Event,
    },
    /// The reply to a sale or its reversal, with receipt and RRN. Its payment event follows.
    Details {
        /// The reply.
        message: Message,
    },
    /// A terminal in vending mode has a customer.
    SessionStarted {
        /// The most that may be charged, if the terminal's figure can be read.
        limit: Option<Amount>,
        /// How it counts.
        setup: Option<VendingSetup>,
    },
    /// User command 16: the terminal wants a TCP connection. Whether to open it is your decision.
    TunnelOpen {
        /// Where to, as the terminal chose.
        server: Server,
        /// Which connection, if the terminal has several.
        id: Option<u32>,
    },
    /// User command 16: close the connection.
    TunnelClose {
        /// Which.
        id: Option<u32>,
    },
    /// User command 17: write to the connection.
    TunnelWrite {
        /// The bytes.
        data: Block,
        /// Which connection.
        id: Option<u32>,
    },
    /// User command 17: answer with what has been read from the connection.
    TunnelRead {
        /// The most bytes that the terminal wants.
        limit: Option<u32>,
        /// Which connection.
        id: Option<u32>,
    },
    /// A single request was answered. Its outcome is in the reply.
    Answered {
        /// The reply.
        message: Message,
    },
    /// A single request got no answer. Unless it was refused, it may have been carried out.
    Failed {
        /// The request, and what came instead.
        failure: Failure,
    },
    /// A message that answers no request in flight, such as a late reply or a question.
    Unsolicited {
        /// The message.
        message: Message,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        if let Self::Payment { payment } = self { Some(*payment) } else { None }
    }
}

impl From<payment::Event> for Event {
    fn from(payment: payment::Event) -> Self {
        Self::Payment { payment }
    }
}
