//! The twelve commands, the status, and which command is allowed when.
//!
//! Values are "units": the currency's smallest, such as cents.

use vendwire_framing::codec::{Be, Format, Reader, Writer};
use vendwire_framing::{Error, ErrorKind, flags, messages};

use crate::PROTOCOL;

messages! {
    /// What the PLC asks of the interface. Each is answered with a [`Status`].
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Asks for the status.
        0xA0 Status,
        /// Lets coins and cards in.
        0xA1 Enable,
        /// Turns coins and cards away.
        0xA2 Disable,
        /// Asks for a price to be deducted. `VendApproved` or `VendDenied` follows the status.
        0xA4 VendRequest {
            selection: u8 = "The product's number.",
            price: u16 as Be<2> = "Its price.",
        },
        /// The product was delivered.
        0xA7 VendSuccess,
        /// The product was not delivered: undoes the deduction as far as possible.
        0xA8 VendFailure,
        /// Pays out what is left, or has the card removed.
        0xAA CancelSession,
        /// Sets the MDB devices up afresh.
        0xAB Reset,
    }
}

messages! {
    /// What the interface tells the PLC unasked.
    #[derive(Copy)]
    pub enum Notice<'a>: u8 {
        /// There is credit. It comes again, with the new total, for each further coin.
        0xA3 BeginSession {
            price_list: u8 as Nibble = "0 to 15, from a card reader.",
            credit: u16 as Be<2> = "All the credit there is.",
        },
        /// The price has been deducted: deliver.
        0xA5 VendApproved,
        /// The price could not be deducted.
        0xA6 VendDenied,
        /// The session is over.
        0xA9 EndSession,
    }
}

flags! {
    /// The answer to every request.
    pub struct Status(u8) {
        ENABLED = 0x01, "Coins and cards are let in.";
        ACCEPTOR_SESSION = 0x02, "There is credit from cash.";
        READER_SESSION = 0x04, "There is a card.";
        VEND = 0x20, "A vend is in process.";
        ERROR = 0x80, "The command could not be processed.";
    }
}

/// A column of the table of allowed commands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
pub enum State {
    /// The MDB devices are being set up.
    Reset,
    /// Disabled, with no session.
    Idle,
    /// Enabled, with no session.
    Enabled,
    /// There is credit.
    Session,
    /// A vend is in process.
    Vend,
}

impl State {
    /// Whether `request` is carried out in this state, and not answered with [`Status::ERROR`].
    pub const fn allows(self, request: &Request) -> bool {
        use State::{Enabled, Idle, Session, Vend};

        match request {
            Request::Status => matches!(self, Idle | Enabled | Session | Vend),
            Request::Enable | Request::Reset => matches!(self, Idle | Enabled | Session),
            Request::Disable => matches!(self, Enabled | Session),
            Request::VendRequest { .. } | Request::CancelSession => matches!(self, Session),
            Request::VendSuccess | Request::VendFailure => matches!(self, Vend),
            Request::Unknown { .. } => false,
        }
    }
}

impl Status {
    /// Whether there is a session of either kind.
    pub const fn in_session(self) -> bool {
        self.intersects(Self::ACCEPTOR_SESSION.union(Self::READER_SESSION))
    }

    /// The state, if this is the answer to [`Request::Status`], which fails only during a reset.
    pub const fn state(self) -> State {
        match self {
            _ if self.contains(Self::ERROR) => State::Reset,
            _ if self.contains(Self::VEND) => State::Vend,
            _ if self.in_session() => State::Session,
            _ if self.contains(Self::ENABLED) => State::Enabled,
            _ => State::Idle,
        }
    }
}

/// Any message from the interface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Report<'a> {
    /// The answer to a request.
    Status(Status),
    /// Something unasked.
    Notice(Notice<'a>),
}

impl<'a> Report<'a> {
    /// Reads `payload`.
    ///
    /// `A5` is `VendApproved`, but also the status of a command refused during a card's vend. It is
    /// taken for that only if `refusal_due`: a command that a vend forbids awaits its answer, and a
    /// vend is thought to be in process.
    pub fn parse(payload: &'a [u8], refusal_due: bool) -> Result<Self, Error> {
        let (code, data) = split(payload)?;
        let status = Status::from_bits(code).filter(|_| data.is_empty());
        match (code, status) {
            (0xA5, Some(status)) if refusal_due => Ok(Self::Status(status)),
            (0xA5 | 0xA6, _) => Notice::parse(code, data).map(Self::Notice),
            (_, Some(status)) => Ok(Self::Status(status)),
            (..0x80, None) => Err(Error::invalid(PROTOCOL, "status", "bits 3, 4 and 6 clear")),
            _ => Notice::parse(code, data).map(Self::Notice),
        }
    }
}

impl<'a> Request<'a> {
    /// Reads `payload`. `None` is the PLC's status, with which it answers `BeginSession`.
    pub fn from_payload(payload: &'a [u8]) -> Result<Option<Self>, Error> {
        match split(payload)? {
            (..0x80, []) => Ok(None),
            (code, data) => Self::parse(code, data).map(Some),
        }
    }
}

fn split(payload: &[u8]) -> Result<(u8, &[u8]), Error> {
    let empty = Error::new(PROTOCOL, "code", ErrorKind::Truncated { needed: 1 });
    payload.split_first().map(|(code, data)| (*code, data)).ok_or(empty)
}

/// A byte whose high four bits are clear.
enum Nibble {}

impl<'a> Format<'a, u8> for Nibble {
    fn read(reader: &mut Reader<'a>) -> Result<u8, Error> {
        Some(reader.byte()?).filter(|value| *value < 16).ok_or_else(|| reader.invalid("0 to 15"))
    }

    fn write(value: &u8, writer: &mut Writer<'_>) -> Result<(), Error> {
        if *value < 16 { writer.byte(*value) } else { Err(writer.invalid("0 to 15")) }
    }
}
