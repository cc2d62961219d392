//! What the host tells the application.

use vendwire_framing::codec::{Hex, Raw};
use vendwire_framing::{Error, Failure};
use vendwire_payment::{self as payment, AsPayment};

use crate::frame::{Address, MAX_DATA};
use crate::message::{BillCode, CoinError, HopperFlags, Reply};

/// What happened on the bus.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// A device came or went, or money moved.
    Payment {
        /// The device; for a payout, the last one used.
        address: Address,
        /// What happened.
        payment: payment::Event,
    },
    /// A coin acceptor logged something other than a credit: often a `Rejected` or a `Fault`.
    Coin {
        /// The acceptor.
        address: Address,
        /// What it logged.
        error: CoinError,
    },
    /// A bill validator logged something that moved no money: often a `Rejected` or a `Fault`.
    Bill {
        /// The validator.
        address: Address,
        /// What it logged.
        code: BillCode,
    },
    /// A coupon waits in escrow, to be stacked or returned like a note, or has been stacked.
    Coupon {
        /// The validator, which will tell the barcode.
        address: Address,
        /// Whether it is in the stacker.
        stacked: bool,
    },
    /// A hopper shows a new fault. In the terms of the roles this is a `Fault`.
    Hopper {
        /// The hopper.
        address: Address,
        /// All its flags.
        flags: HopperFlags,
    },
    /// A single command was answered, perhaps with NAK or BUSY.
    Answered {
        /// The device.
        address: Address,
        /// What it said.
        answer: Answer,
    },
    /// The time for the replies to an address poll or an address clash is over.
    Addresses {
        /// The bare bytes that came: one a device, unless two collided.
        addresses: Hex<heapless::Vec<u8, MAX_DATA>>,
    },
    /// A single command got no answer. It may still have been carried out.
    Failed {
        /// The device.
        address: Address,
        /// The command, and what came instead.
        failure: Failure,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        let (fault, rejected) = match *self {
            Self::Payment { payment, .. } => return Some(payment),
            Self::Coin { error, .. } => (error.fault(), error.is_returned()),
            Self::Bill { code, .. } => (code.fault(), code.is_rejection()),
            Self::Hopper { flags, .. } => (flags.fault(), false),
            _ => return None,
        };
        fault.map(payment::Event::Fault).or(rejected.then_some(payment::Event::Rejected))
    }
}

/// A reply that owns its bytes. It is parsed only when asked, so that a host which never asks does
/// not link the command table.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer {
    pub(super) request: u8,
    pub(super) header: u8,
    pub(super) data: heapless::Vec<u8, MAX_DATA>,
}

impl Answer {
    /// The reply, unless it departs from the specification.
    pub fn reply(&self) -> Result<Reply<'_>, Error> {
        Reply::answering(self.request, self.header, &self.data)
    }

    /// The data bytes as they came, keys included.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    fn shown(&self) -> Reply<'_> {
        // A malformed reply about ciphers may still hold a key.
        let data = if self.request == crate::cipher::CLEAR_HEADER { &[] } else { self.data() };
        self.reply().unwrap_or(Reply::Unknown { code: self.request, data: Raw(data) })
    }
}

vendwire_framing::shown_as!(Answer, shown);
