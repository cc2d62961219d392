//! What the host tells the application.

use vendwire_framing::Failure;
use vendwire_payment::{self as payment, Amount, AsPayment};

use crate::frame::{ACK, Bytes, Frame, NACK};
use crate::message::{Notice, Reply};

/// What happened at the board.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The board came or went, took cash, has a fault, or ended a payout. A `Credit` is what a
    /// counter has gained, which may be several coins.
    Payment {
        /// What happened.
        payment: payment::Event,
    },
    /// The board said something unasked. It may be lost or repeated: never book money from it.
    Notice {
        /// What it said.
        notice: Notice<'static>,
    },
    /// The board has acknowledged the command of a payout. The coins are still to fall.
    Accepted,
    /// The credit is on the machine.
    Credited {
        /// How much.
        amount: Amount,
    },
    /// The credit is not on the machine and has bought nothing.
    NotCredited {
        /// How much.
        amount: Amount,
    },
    /// The board has paid change that no [`pay_out`](payment::CashDispenser::pay_out) asked for.
    ChangeReturned {
        /// How much.
        amount: Amount,
    },
    /// The board has sold against the cashless device.
    CashlessSold {
        /// How much.
        amount: Amount,
    },
    /// These bytes of [`Host::memory`](super::Host::memory) are now the board's.
    Read {
        /// The first.
        address: u16,
        /// How many.
        length: u16,
    },
    /// These bytes were written, and read back the same.
    Written {
        /// The first.
        address: u16,
        /// How many.
        length: u16,
        /// Whether settings are among them that wait for a reset.
        needs_reset: bool,
    },
    /// A single request was acknowledged or replied to.
    Answered {
        /// What came.
        answer: Answer,
    },
    /// A read, a write or a single request was refused or got no answer. Unless it was refused,
    /// it may still have been carried out.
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

/// An ACK, or a [`Reply`] that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer(pub(super) Bytes);

impl Answer {
    /// The reply; `None` for an ACK.
    pub fn reply(&self) -> Option<Reply<'_>> {
        let Ok(Frame::Message { code, data }) = Frame::parse(&self.0) else { return None };
        Reply::parse(code, data).ok()
    }

    pub(super) fn is_ack(&self) -> bool {
        self.0 == ACK
    }

    pub(super) fn is_refusal(&self) -> bool {
        self.0 == NACK
    }
}

impl core::fmt::Debug for Answer {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        match self.reply() {
            Some(reply) => reply.fmt(f),
            None => f.write_str("Ack"),
        }
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Answer {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.reply() {
            Some(reply) => reply.serialize(serializer),
            None => serializer.collect_map([("type", "ack")]),
        }
    }
}
