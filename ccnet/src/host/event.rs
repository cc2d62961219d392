//! What the host tells the application.

use vendwire_framing::Failure;
use vendwire_framing::codec::Text;
use vendwire_payment::{self as payment, AsPayment, Fault};

use crate::Kind;
use crate::frame::{Address, MAX_SHORT_PAYLOAD};
use crate::message::{Reply, bill, card};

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
    /// A device has entered a state that is no routine: a fault, a rejection, the end of
    /// unloading, an unknown code. In the terms of the roles this may be `Fault` or `Rejected`.
    Notice {
        /// The device.
        address: Address,
        /// Its answer to the poll, or to the question what a power cut interrupted.
        answer: Answer,
    },
    /// A coupon waits in escrow, to be stacked or returned like a bill.
    Coupon {
        /// The device.
        address: Address,
        /// What the coupon says.
        barcode: Barcode,
    },
    /// The coupon has left the escrow.
    CouponGone {
        /// The device.
        address: Address,
        /// Whether it was kept; `None` if a power cut hid that.
        stacked: Option<bool>,
    },
    /// A single command was answered, perhaps with `Illegal`.
    Answered {
        /// The device.
        address: Address,
        /// What it said.
        answer: Answer,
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
        use crate::message::coin::{Reply::Poll, State};

        let reply = match self {
            Self::Payment { payment, .. } => return Some(*payment),
            Self::Notice { answer, .. } => answer.reply(),
            _ => return None,
        };
        match reply {
            Reply::Bill(bill::Reply::Poll { state: bill::State::Rejecting { .. } })
            | Reply::Coin(Poll { state: State::Rejected { .. } | State::DoubleArrival }) => {
                Some(payment::Event::Rejected)
            }
            Reply::Bill(bill::Reply::Poll { state }) => state.fault().map(payment::Event::Fault),
            Reply::Card(card::Reply::Poll { state: card::State::Malfunction { error } })
                if error.class() != card::Malfunction::CARD =>
            {
                Some(payment::Event::Fault(Fault::Hardware))
            }
            _ => None,
        }
    }
}

/// A coupon's barcode.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Barcode(pub(super) heapless::Vec<u8, 32>);

impl Barcode {
    /// Its characters.
    pub fn text(&self) -> Text<'_> {
        Text(&self.0)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Barcode {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.text().serialize(serializer)
    }
}

/// A [`Reply`] that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer {
    kind: Kind,
    pub(super) request: u8,
    pub(super) payload: heapless::Vec<u8, MAX_SHORT_PAYLOAD>,
}

impl Answer {
    pub(super) fn new(kind: Kind, request: u8, payload: &[u8]) -> Option<Self> {
        Reply::answering(kind, request, payload).ok()?;
        Some(Self { kind, request, payload: payload.try_into().ok()? })
    }

    /// The reply.
    pub fn reply(&self) -> Reply<'_> {
        Reply::answering(self.kind, self.request, &self.payload).unwrap_or(Reply::Nak)
    }
}

vendwire_framing::shown_as!(Answer, reply);

/// The events that wait for the application. An exchange starts only when there are none.
#[derive(Debug, Default)]
pub(super) struct Events(pub(super) heapless::Deque<Event, 6>);

impl Events {
    pub(super) fn push(&mut self, event: Event) {
        let pushed = self.0.push_back(event);
        debug_assert!(pushed.is_ok(), "no exchange causes so many events");
    }

    pub(super) fn report(&mut self, address: Address, payment: payment::Event) {
        self.push(Event::Payment { address, payment });
    }
}
