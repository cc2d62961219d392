//! What the host tells the application.

use vendwire_framing::Failure;
use vendwire_framing::codec::Raw;
use vendwire_payment::{self as payment, Amount, AsPayment};

use crate::frame::{Address, Payload};
use crate::message::{Dialect, Reply, Request, Status};

/// What happened on the bus.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Something in the terms of the roles.
    Payment {
        /// The unit; for a payout, the last one used.
        address: Address,
        /// What happened.
        payment: payment::Event,
    },
    /// A barcode ticket waits for `stack_escrow` or `return_escrow`.
    TicketInEscrow {
        /// The unit.
        address: Address,
        /// A [`Reply::Barcode`].
        answer: Answer,
    },
    /// The ticket has left the escrow.
    TicketEnded {
        /// The unit.
        address: Address,
        /// Whether it is in the cashbox; `None` if the host cannot find out.
        stacked: Option<bool>,
    },
    /// A power cut interrupted an operation that is not this host's payout in flight: a float, or
    /// a payout from before the host started. No `Paid` covers it.
    Interrupted {
        /// The unit.
        address: Address,
        /// Whether it was a float, whose money goes to the cashbox.
        float: bool,
        /// What had been moved.
        moved: Amount,
        /// What was asked for.
        requested: Amount,
    },
    /// Another unit answers at the address. It is `Offline` until [`trust`](super::Host::trust).
    Replaced {
        /// The address.
        address: Address,
        /// The serial number that belongs there.
        expected: u32,
        /// The one that answered.
        found: u32,
    },
    /// A poll held a fault or another event outside the usual way of a note or a payout. A state
    /// that lasts is reported when it begins.
    Reported {
        /// The unit.
        address: Address,
        /// A [`Reply::Events`] with that event alone.
        answer: Answer,
    },
    /// A unit refused a setting of the host's, and works on without it.
    SettingRefused {
        /// The unit.
        address: Address,
        /// The command's name.
        command: &'static str,
        /// What it said.
        answer: Answer,
    },
    /// A single command was answered, perhaps with a refusal.
    Answered {
        /// The unit.
        address: Address,
        /// What it said.
        answer: Answer,
    },
    /// A single command got no answer. It may still have been carried out.
    Failed {
        /// The unit.
        address: Address,
        /// The command, and what came instead.
        failure: Failure,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        if let Self::Payment { payment, .. } = self { Some(*payment) } else { None }
    }
}

/// A [`Reply`] that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer {
    question: Question,
    dialect: Dialect,
    data: Payload,
}

/// As much of a request as its reply depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Question {
    /// Its code in the table, or `None` for a block of a file or bytes that do not parse.
    code: Option<u8>,
    /// Whether its fields ask for no data where its code can.
    bare: bool,
}

impl Question {
    pub(super) fn new(request: Option<&Request>) -> Self {
        let known = request.filter(|request| !matches!(request, Request::Unknown { .. }));
        Self { code: known.map(Request::code), bare: known.is_none_or(Request::wants_no_data) }
    }
}

impl Answer {
    pub(super) fn new(question: Question, dialect: Dialect, data: &[u8]) -> Self {
        Self { question, dialect, data: Payload::from_slice(data).unwrap_or_default() }
    }

    /// The reply to a poll that holds just `event`.
    pub(super) fn of_event(dialect: Dialect, event: &[u8]) -> Self {
        let data = [Status::OK.0].iter().chain(event).copied().take(255).collect();
        Self { question: Question::new(Some(&Request::Poll)), dialect, data }
    }

    /// The reply. One that does not have its command's layout is `Unknown`, with all its bytes.
    pub fn reply(&self) -> Reply<'_> {
        let Question { code, bare } = self.question;
        let code = code.unwrap_or(0);
        Reply::to_code(code, bare, self.dialect, &self.data)
            .unwrap_or(Reply::Unknown { code, data: Raw(&self.data) })
    }

    /// The reply's first byte.
    pub fn status(&self) -> Status {
        Status(self.data.first().copied().unwrap_or(0))
    }

    pub(super) fn is_ok(&self) -> bool {
        self.status() == Status::OK
    }

    pub(super) fn data(&self) -> &[u8] {
        &self.data
    }

    pub(super) fn dialect(&self) -> Dialect {
        self.dialect
    }
}

vendwire_framing::shown_as!(Answer, reply);
