//! What the host tells the application.

use vendwire_framing::codec::Raw;
use vendwire_framing::{Error, ErrorKind, Failure};
use vendwire_payment::{self as payment, AsPayment, Fault};

use crate::PROTOCOL;
use crate::frame::{Address, Frame};
use crate::message::{Errors, Reply, Request};

/// The most data in a single command or its answer. The specification's longest is 6 bytes.
pub(super) const MAX_DATA: usize = 32;

/// What happened on the bus.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// A hopper came or went, or a payout ended.
    Payment {
        /// The hopper; for a payout, the last one used.
        address: Address,
        /// What happened.
        payment: payment::Event,
    },
    /// A hopper has stopped for a fault. In the terms of the roles this is a `Fault`.
    Errors {
        /// The hopper.
        address: Address,
        /// What is wrong.
        errors: Errors,
    },
    /// A single command was answered, perhaps with a NAK.
    Answered {
        /// The hopper.
        address: Address,
        /// What it said.
        answer: Answer,
    },
    /// A reset was sent. Hoppers do not answer it.
    Sent {
        /// The hopper.
        address: Address,
    },
    /// A single command got no answer. It may still have been carried out.
    Failed {
        /// The hopper.
        address: Address,
        /// The command, and what came instead.
        failure: Failure,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        match self {
            Self::Payment { payment, .. } => Some(*payment),
            Self::Errors { errors, .. } => {
                let stuck = errors.intersects(Errors::JAM | Errors::EXIT_BLOCKED);
                Some(payment::Event::Fault(if stuck { Fault::Jam } else { Fault::Hardware }))
            }
            _ => None,
        }
    }
}

/// A [`Reply`] that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer {
    request: u8,
    header: u8,
    data: heapless::Vec<u8, MAX_DATA>,
}

impl Answer {
    pub(super) fn new(request: u8, frame: &Frame) -> Result<Self, Error> {
        Reply::answering(request, frame.header, frame.data)?;
        let too_long = Error::new(PROTOCOL, "data", ErrorKind::TooLong { limit: MAX_DATA });
        let data = frame.data.try_into().map_err(|_| too_long)?;
        Ok(Self { request, header: frame.header, data })
    }

    pub(super) fn is_to(&self, request: &Request) -> bool {
        self.request == request.code()
    }

    /// The reply.
    pub fn reply(&self) -> Reply<'_> {
        let raw = Reply::Unknown { code: self.request, data: Raw(&self.data) };
        Reply::answering(self.request, self.header, &self.data).unwrap_or(raw)
    }
}

vendwire_framing::shown_as!(Answer, reply);
