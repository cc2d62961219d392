//! What the host tells the application.

use heapless::Deque;
use vendwire_framing::codec::Raw;
use vendwire_framing::{Error, Failure};
use vendwire_payment::{self as payment, Amount, AsPayment, Fault};

use crate::frame::{Address, Block};
use crate::message::cashless::{self, Dialect, ErrorClass};
use crate::message::{Counts, Identity, Reply, changer, hopper, validator};

/// What happened on the bus. A state that a device repeats at every poll is reported once.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Money moved, or a device came or went.
    Payment {
        /// The device; for a payout, the last one used.
        address: Address,
        /// What happened.
        payment: payment::Event,
    },
    /// A token was taken, which is worth one vend.
    Token {
        /// The device.
        address: Address,
    },
    /// The changer reported something that is no credit, such as the return lever or a jam.
    Changer {
        /// What.
        activity: changer::Activity,
    },
    /// The state of one of the changer's parts is no longer the usual.
    Diagnostic {
        /// The state.
        code: changer::Diagnostic,
    },
    /// The validator reported something that is no credit.
    Validator {
        /// What.
        activity: validator::Activity,
    },
    /// A hopper reported something.
    Hopper {
        /// The hopper.
        address: Address,
        /// What.
        activity: hopper::Activity,
    },
    /// A card is at a reader.
    SessionBegan {
        /// The reader.
        address: Address,
        /// Its balance, if the reader tells.
        funds: Option<Amount>,
    },
    /// It no longer is.
    SessionEnded {
        /// The reader.
        address: Address,
    },
    /// The value of a [`revalue`](super::Host::revalue) is on the card.
    Revalued {
        /// The reader.
        address: Address,
        /// How much.
        amount: Amount,
    },
    /// It is not.
    RevalueDenied {
        /// The reader.
        address: Address,
        /// What was asked.
        amount: Amount,
    },
    /// A device sent something that the host does not act on: a display request, a malfunction, a
    /// delayed answer to a single command, file transport.
    Message {
        /// The device.
        address: Address,
        /// What it said.
        message: Answer,
    },
    /// A single command was answered.
    Answered {
        /// The device.
        address: Address,
        /// The data, or `None` for ACK.
        answer: Option<Answer>,
    },
    /// A single command got NAK or no answer. It may still have been carried out.
    Failed {
        /// The device.
        address: Address,
        /// The command, and what came instead.
        failure: Failure,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        use changer::Status as C;
        use hopper::Status as H;
        use payment::Event::Rejected;
        use validator::Status as V;

        let fault = match *self {
            Self::Payment { payment, .. } => return Some(payment),
            Self::Changer { activity: changer::Activity::Status { status } } => match status {
                C::NO_CREDIT | C::DOUBLE_ARRIVAL => return Some(Rejected),
                C::TUBE_JAM | C::COIN_JAM => Fault::Jam,
                C::COIN_PULLED => Fault::Fraud,
                C::TUBE_SENSOR | C::ACCEPTOR_UNPLUGGED | C::ROM_CHECKSUM => Fault::Hardware,
                C::ROUTING_ERROR => Fault::Hardware,
                _ => return None,
            },
            Self::Changer { activity: changer::Activity::DispensedManually { .. } } => return None,
            Self::Changer { .. } => return Some(Rejected),
            Self::Diagnostic { code } => match code {
                changer::Diagnostic::CASSETTE_REMOVED => Fault::CashboxRemoved,
                changer::Diagnostic::SENSOR_JAM => Fault::Jam,
                changer::Diagnostic(0x1000..) => Fault::Hardware,
                _ => return None,
            },
            Self::Validator { activity: validator::Activity::Status { status } } => match status {
                V::REJECTED => return Some(Rejected),
                V::JAM | V::RECYCLER_JAM => Fault::Jam,
                V::BILL_REMOVED | V::BILL_PULLED => Fault::Fraud,
                V::CASH_BOX_OUT => Fault::CashboxRemoved,
                V::MOTOR | V::SENSOR | V::ROM_CHECKSUM => Fault::Hardware,
                V::RECYCLER_MOTOR | V::RECYCLER_SENSOR | V::RECYCLER_ROM_CHECKSUM => {
                    Fault::Hardware
                }
                _ => return None,
            },
            Self::Validator { activity: validator::Activity::Bill { routing, .. } } => {
                return (routing == validator::Routing::DISABLED).then_some(Rejected);
            }
            Self::Hopper { activity: hopper::Activity::Status { status }, .. } => match status {
                H::JAM => Fault::Jam,
                H::SENSOR | H::MOTOR | H::ROM_CHECKSUM => Fault::Hardware,
                _ => return None,
            },
            Self::Message { ref message, .. } => match message.cashless()? {
                cashless::Reply::Malfunction { error } => match error.class {
                    ErrorClass::TAMPER => Fault::Fraud,
                    ErrorClass::MEDIA_JAM => Fault::Jam,
                    ErrorClass(4..=11) => Fault::Hardware,
                    _ => return None,
                },
                _ => return None,
            },
            _ => return None,
        };
        Some(payment::Event::Fault(fault))
    }
}

/// A [`Reply`] that owns its bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Answer {
    command: [u8; 2],
    data: Block,
    dialect: Dialect,
}

impl Answer {
    pub(super) fn new(command: &[u8], data: &[u8], dialect: Dialect) -> Self {
        let command = [0, 1].map(|index| command.get(index).copied().unwrap_or(0));
        Self { command, data: Block::new(data).unwrap_or_default(), dialect }
    }

    /// The reply, or why the bytes are none.
    pub fn reply(&self) -> Result<Reply<'_>, Error> {
        Reply::parse(&self.command, &self.data, self.dialect)
    }

    /// The first message, if this is from a card reader. [`Event::Message`] holds just one.
    pub fn cashless(&self) -> Option<cashless::Reply<'_>> {
        match self.reply() {
            Ok(Reply::Cashless { messages }) => messages.iter().next(),
            _ => None,
        }
    }

    /// The data, without its checksum.
    pub fn bytes(&self) -> &[u8] {
        &self.data
    }

    fn shown(&self) -> Reply<'_> {
        self.reply().unwrap_or(Reply::Other { data: Raw(&self.data) })
    }
}

vendwire_framing::shown_as!(Answer, shown);

/// What the host has found out about a device.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Info {
    /// Its address.
    pub address: Address,
    /// The level in use.
    pub level: u8,
    /// What its scale unit is worth.
    pub unit: Amount,
    /// Its identity, if it has told.
    pub identity: Option<Identity>,
    /// The bits of its kind's `Options` that are on.
    pub options: u32,
    /// What each type of coin or bill is worth, in minor units; 0 for none or a token.
    pub values: Counts<u64>,
    /// How many of each it can pay, as last read.
    pub stock: Counts<u16>,
}

/// The events that wait for the application. An exchange starts only when there are none.
#[derive(Debug, Default)]
pub(super) struct Events(Deque<Event, 24>);

impl Events {
    /// Queues what must not be lost. One reply causes 20 such events at most.
    pub(super) fn push(&mut self, event: Event) {
        let pushed = self.0.push_back(event);
        debug_assert!(pushed.is_ok(), "an exchange starts only with room for its events");
    }

    /// Queues what moves no money, unless a reply is longer than any real device's.
    pub(super) fn note(&mut self, event: Event) {
        if self.0.len() < 16 {
            self.push(event);
        }
    }

    pub(super) fn report(&mut self, address: Address, payment: payment::Event) {
        self.push(Event::Payment { address, payment });
    }

    pub(super) fn pop(&mut self) -> Option<Event> {
        self.0.pop_front()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
