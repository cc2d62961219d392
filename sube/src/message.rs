//! The five requests and their replies. `Display` gives each as it is on the wire.

use core::fmt;

use vendwire_framing::codec::{Digits, Field, Format, Reader, Sink, Writer};
use vendwire_framing::{Error, codes};

use crate::PROTOCOL;

/// A card's number. The specification has both programs print it, so it is not masked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Card(pub u32);

/// Whole pesos. An expense is negative.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Pesos(pub i64);

impl Pesos {
    /// The least that fits the ten characters of a field.
    pub const MIN: Self = Self(-999_999_999);
    /// The most that does.
    pub const MAX: Self = Self(9_999_999_999);

    /// Whether it fits a field.
    pub fn fits(self) -> bool {
        (Self::MIN..=Self::MAX).contains(&self)
    }
}

/// What a client asks of the ledger.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Request {
    /// `A`: adds an amount, unless the balance would go below zero.
    Add {
        /// The card.
        card: Card,
        /// What to add.
        amount: Pesos,
    },
    /// `F`: adds an amount, even into debt.
    ForceAdd {
        /// The card.
        card: Card,
        /// What to add.
        amount: Pesos,
    },
    /// `P`: asks for the balance.
    Balance {
        /// The card.
        card: Card,
    },
    /// `R`: opens an account with a balance of zero.
    Register {
        /// The card.
        card: Card,
    },
    /// `S`: replaces the balance.
    Set {
        /// The card.
        card: Card,
        /// The new balance.
        amount: Pesos,
    },
}

/// What the ledger answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Reply {
    /// `A`: the amount was added.
    Added {
        /// The card.
        card: Card,
        /// The balance now.
        balance: Pesos,
    },
    /// `F`: the amount was added.
    ForceAdded {
        /// The card.
        card: Card,
        /// The balance now.
        balance: Pesos,
    },
    /// `P`: the balance.
    Balance {
        /// The card.
        card: Card,
        /// The balance now.
        balance: Pesos,
    },
    /// `R`: the account is open.
    Registered {
        /// The card.
        card: Card,
    },
    /// `S`: the balance was replaced.
    Set {
        /// The card.
        card: Card,
        /// The balance now.
        balance: Pesos,
    },
    /// `E`: nothing was changed.
    Error {
        /// Why.
        code: ErrorCode,
    },
}

codes! {
    /// Why a transaction was refused.
    pub struct ErrorCode(u32 as Digits<5>) {
        INVALID_TRANSACTION = 1, "the reader's checksum does not match";
        INVALID_CARD = 2, "no such card";
        INVALID_AMOUNT = 3, "invalid amount";
        CARD_EXISTS = 4, "the card is registered already";
    }
}

impl Request {
    /// Parses exactly one request.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        parse(bytes)
    }

    /// Appends the request to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| self.write(writer))
    }

    /// The request's name.
    pub const fn name(&self) -> &'static str {
        match self {
            Self::Add { .. } => "Add",
            Self::ForceAdd { .. } => "ForceAdd",
            Self::Balance { .. } => "Balance",
            Self::Register { .. } => "Register",
            Self::Set { .. } => "Set",
        }
    }

    /// The card that it concerns.
    pub const fn card(&self) -> Card {
        self.parts().card
    }

    pub(crate) const fn parts(&self) -> Parts {
        let (letter, card, pesos) = match *self {
            Self::Add { card, amount } => (b'A', card, Some(amount)),
            Self::ForceAdd { card, amount } => (b'F', card, Some(amount)),
            Self::Balance { card } => (b'P', card, None),
            Self::Register { card } => (b'R', card, None),
            Self::Set { card, amount } => (b'S', card, Some(amount)),
        };
        Parts { letter, card, pesos }
    }
}

impl Reply {
    /// Parses exactly one reply.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        parse(bytes)
    }

    /// Appends the reply to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| self.write(writer))
    }

    /// Whether it can be the answer to `request`.
    pub fn answers(&self, request: &Request) -> bool {
        let asked = request.parts();
        self.parts().map_or(true, |it| (it.letter, it.card) == (asked.letter, asked.card))
    }

    const fn parts(&self) -> Result<Parts, ErrorCode> {
        let (letter, card, pesos) = match *self {
            Self::Added { card, balance } => (b'A', card, Some(balance)),
            Self::ForceAdded { card, balance } => (b'F', card, Some(balance)),
            Self::Balance { card, balance } => (b'P', card, Some(balance)),
            Self::Registered { card } => (b'R', card, None),
            Self::Set { card, balance } => (b'S', card, Some(balance)),
            Self::Error { code } => return Err(code),
        };
        Ok(Parts { letter, card, pesos })
    }
}

/// What every message but an error consists of.
pub(crate) struct Parts {
    letter: u8,
    pub(crate) card: Card,
    pub(crate) pesos: Option<Pesos>,
}

impl Parts {
    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(self.letter)?;
        writer.field_as::<Digits<10>, _>("card", &self.card.0)?;
        writer.field("amount", &self.pesos)
    }
}

fn parse<'a, T: Field<'a>>(bytes: &'a [u8]) -> Result<T, Error> {
    let mut reader = Reader::new(PROTOCOL, bytes);
    let message = reader.field("command")?;
    reader.finish().map(|()| message)
}

fn card(reader: &mut Reader<'_>) -> Result<Card, Error> {
    reader.field_as::<Digits<10>, _>("card").map(Card)
}

impl Field<'_> for Request {
    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(match r.byte()? {
            b'A' => Self::Add { card: card(r)?, amount: r.field("amount")? },
            b'F' => Self::ForceAdd { card: card(r)?, amount: r.field("amount")? },
            b'P' => Self::Balance { card: card(r)? },
            b'R' => Self::Register { card: card(r)? },
            b'S' => Self::Set { card: card(r)?, amount: r.field("amount")? },
            _ => return Err(r.invalid("A, F, P, R or S")),
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.parts().write(writer)
    }
}

impl Field<'_> for Reply {
    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(match r.byte()? {
            b'A' => Self::Added { card: card(r)?, balance: r.field("balance")? },
            b'F' => Self::ForceAdded { card: card(r)?, balance: r.field("balance")? },
            b'P' => Self::Balance { card: card(r)?, balance: r.field("balance")? },
            b'R' => Self::Registered { card: card(r)? },
            b'S' => Self::Set { card: card(r)?, balance: r.field("balance")? },
            b'E' => Self::Error { code: r.field("code")? },
            _ => return Err(r.invalid("A, F, P, R, S or E")),
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self.parts() {
            Ok(parts) => parts.write(writer),
            Err(code) => writer.byte(b'E').and_then(|()| writer.field("code", &code)),
        }
    }
}

/// Ten digits, or `-` and nine.
impl Field<'_> for Pesos {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        if reader.peek().first() != Some(&b'-') {
            return Digits::<10>::read(reader).map(|digits: u64| Self(digits.cast_signed()));
        }
        reader.byte()?;
        Digits::<9>::read(reader).map(|digits: u32| Self(-i64::from(digits)))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        if !self.fits() {
            return Err(writer.invalid("-999999999 to 9999999999"));
        }
        if self.0 >= 0 {
            return Digits::<10>::write(&self.0.unsigned_abs(), writer);
        }
        writer.byte(b'-')?;
        Digits::<9>::write(&self.0.unsigned_abs(), writer)
    }
}

impl fmt::Display for Parts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:010}", char::from(self.letter), self.card.0)?;
        self.pesos.map_or(Ok(()), |pesos| write!(f, "{:010}", pesos.0))
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.parts().fmt(f)
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.parts() {
            Ok(parts) => parts.fmt(f),
            Err(code) => write!(f, "E{:05}", code.0),
        }
    }
}
