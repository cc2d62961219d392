//! What the host tells the application.

use alloc::boxed::Box;
use alloc::string::String;
use core::net::Ipv4Addr;

use vendwire_framing::Failure;
use vendwire_payment::{self as payment, Amount, AsPayment, Masked};

use super::CashEvent;
use crate::message::{Block, Management, Message};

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
    /// A cash deposit has ended.
    Deposited {
        /// What the terminal took.
        accepted: Amount,
        /// What it did not, and what must go back to the customer.
        to_return: Amount,
    },
    /// The bank's receipt. It comes before the payment event of the same reply.
    Receipt {
        /// Its lines.
        text: Masked<String>,
    },
    /// A customer has presented a card or pressed "start".
    SessionStarted {
        /// The most that may be charged, if the terminal says.
        limit: Option<Amount>,
    },
    /// The terminal has detected a MIFARE card.
    Mifare {
        /// All that it said. The specification gives the card's data no tag.
        message: Box<Message>,
    },
    /// The terminal has registered an event of the machine's.
    Registered {
        /// That event.
        sale: CashEvent,
    },
    /// The terminal plans a download or restart. [`Host::manage`](super::Host::manage) allows it.
    Planned {
        /// Which.
        management: Management,
    },
    /// The terminal's clock is not set: call [`Host::set_time`](super::Host::set_time).
    ClockUnset,
    /// The terminal describes itself.
    SystemInfo {
        /// Such as `STATE=READY,DESCRIPTION=IN_SERVICE`.
        text: String,
    },
    /// The terminal wants a TCP connection. Whether to open it is your decision: answer with
    /// [`tunnel_opened`](super::Host::tunnel_opened) or [`tunnel_closed`](super::Host::tunnel_closed).
    TunnelOpen {
        /// The connection's index.
        index: u8,
        /// Where to, as the terminal chose.
        address: Ipv4Addr,
        /// The TCP port there.
        port: u16,
    },
    /// Bytes to write to a tunnel connection.
    TunnelData {
        /// The connection's index.
        index: u8,
        /// The bytes.
        data: Block,
        /// Whether to call [`tunnel_confirm`](super::Host::tunnel_confirm) once they are sent.
        confirm: bool,
    },
    /// A tunnel connection is no longer wanted: close it, or stop opening it.
    TunnelClose {
        /// The connection's index.
        index: u8,
    },
    /// A single message was answered.
    Answered {
        /// The reply.
        message: Box<Message>,
    },
    /// A single message that has no reply was sent.
    Sent,
    /// A single message got no answer. It may still have been carried out.
    Failed {
        /// The message, and what came instead.
        failure: Failure,
    },
    /// A message whose name this crate does not know.
    Unsolicited {
        /// The message.
        message: Box<Message>,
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
