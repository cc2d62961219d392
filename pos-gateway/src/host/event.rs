//! What the terminal's end reports.

use alloc::string::String;
use alloc::vec::Vec;

use vendwire_framing::Failure;
use vendwire_framing::codec::Hex;
use vendwire_payment::{self as payment, AsPayment};

/// What a [`Host`](super::Host) tells the application.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The gateway knows this terminal. It comes on every new connection.
    Authenticated {
        /// The gateway's clock, in seconds since 1970.
        time: u32,
    },
    /// Why the purchase was declined, for the customer. `Declined` follows.
    Reason {
        /// The gateway's words.
        text: String,
    },
    /// The fiscal receipt of the last approved purchase, to show as a QR code.
    ShowQr {
        /// What the code is to hold.
        text: String,
    },
    /// A packet of the application's has left, and its type gets no answer.
    Sent,
    /// The answer to a packet of the application's, or a packet of a type with no known layout.
    /// [`Reply::parse`](crate::message::Reply::parse) reads it.
    Answered {
        /// The packet type.
        code: u8,
        /// Its data.
        data: Hex<Vec<u8>>,
    },
    /// A packet of the application's could not be sent, or got no answer.
    Failed {
        /// Why.
        failure: Failure,
    },
    /// Something happened to the money or the connection.
    Payment {
        /// What it was.
        payment: payment::Event,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        match self {
            Self::Payment { payment } => Some(*payment),
            _ => None,
        }
    }
}
