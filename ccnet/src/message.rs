//! Typed commands and replies. Each kind of device has its own codes, and so its own tables.

pub mod bill;
mod bill_data;
mod bill_state;
pub mod card;
pub mod coin;
mod common;

pub use common::{Denomination, Identity, Types};
use vendwire_framing::Error;
use vendwire_framing::codec::{Field, Raw, Sink, Writer};

use crate::PROTOCOL;
use crate::frame::Address;

pub(crate) const ACK: u8 = 0x00;
pub(crate) const NAK: u8 = 0xFF;
const ILLEGAL: u8 = 0x30;

/// A kind of peripheral.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Kind {
    /// A Bill-to-Bill unit: a validator that also pays out.
    Recycler,
    /// A coin changer.
    Changer,
    /// A bill validator.
    #[default]
    Validator,
    /// A card reader.
    CardReader,
}

impl Kind {
    /// The address that the specification gives it.
    pub const fn address(self) -> Address {
        Address(self as u8 + 1)
    }

    /// The kind that the specification puts at `address`.
    pub fn at(address: Address) -> Option<Self> {
        let all = [Self::Recycler, Self::Changer, Self::Validator, Self::CardReader];
        all.into_iter().find(|kind| kind.address() == address)
    }

    /// Its POLL command.
    pub const fn poll(self) -> Request<'static> {
        match self {
            Self::Recycler | Self::Validator => Request::Bill(bill::Request::Poll),
            Self::Changer => Request::Coin(coin::Request::Poll),
            Self::CardReader => Request::Card(card::Request::Poll),
        }
    }
}

/// A command to any kind of device.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Request<'a> {
    /// To a validator or a recycler.
    Bill(bill::Request<'a>),
    /// To a changer.
    Coin(coin::Request<'a>),
    /// To a card reader.
    Card(card::Request<'a>),
}

impl<'a> Request<'a> {
    /// Reads the payload of a frame to a device of `kind`. The host's ACK and NAK are [`Reply`]s.
    #[inline]
    pub fn parse(kind: Kind, payload: &'a [u8]) -> Result<Self, Error> {
        let (&code, data) =
            payload.split_first().ok_or(Error::invalid(PROTOCOL, "command", "a code"))?;
        match kind {
            Kind::Recycler | Kind::Validator => bill::Request::parse(code, data).map(Self::Bill),
            Kind::Changer => coin::Request::parse(code, data).map(Self::Coin),
            Kind::CardReader => card::Request::parse(code, data).map(Self::Card),
        }
    }

    /// Appends the payload: the code, then the fields.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| match self {
            Self::Bill(request) => request.write(writer),
            Self::Coin(request) => request.write(writer),
            Self::Card(request) => request.write(writer),
        })
    }

    /// The command's code.
    pub const fn code(&self) -> u8 {
        match self {
            Self::Bill(request) => request.code(),
            Self::Coin(request) => request.code(),
            Self::Card(request) => request.code(),
        }
    }

    /// The command's name.
    pub const fn name(&self) -> &'static str {
        match self {
            Self::Bill(request) => request.name(),
            Self::Coin(request) => request.name(),
            Self::Card(card::Request::Vend { vend }) => vend.name(),
            Self::Card(request) => request.name(),
        }
    }

    /// Whether it is answered with data, and so can be repeated without harm.
    pub(crate) fn is_question(&self) -> bool {
        match self {
            Self::Bill(bill::Request::Unknown { .. })
            | Self::Coin(coin::Request::Unknown { .. })
            | Self::Card(card::Request::Unknown { .. }) => false,
            Self::Bill(request) => bill::Reply::CODES.contains(&request.code()),
            Self::Coin(request) => coin::Reply::CODES.contains(&request.code()),
            Self::Card(card::Request::Vend { vend }) => *vend == card::Vend::GetFunds,
            Self::Card(request) => card::Reply::CODES.contains(&request.code()),
        }
    }
}

/// An answer from any kind of device.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Reply<'a> {
    /// The frame was received. The host sends it too, after every reply with data.
    Ack,
    /// The frame was damaged.
    Nak,
    /// The command is not legal in the device's present state.
    Illegal,
    /// Data from a validator or a recycler.
    #[cfg_attr(feature = "serde", serde(untagged))]
    Bill(bill::Reply<'a>),
    /// Data from a changer.
    #[cfg_attr(feature = "serde", serde(untagged))]
    Coin(coin::Reply<'a>),
    /// Data from a card reader.
    #[cfg_attr(feature = "serde", serde(untagged))]
    Card(card::Reply<'a>),
}

impl<'a> Reply<'a> {
    /// Reads the `payload` with which a device of `kind` answers the command with code `request`.
    #[inline]
    pub fn answering(kind: Kind, request: u8, payload: &'a [u8]) -> Result<Self, Error> {
        let is_bill = matches!(kind, Kind::Recycler | Kind::Validator);
        match *payload {
            // "No power cut" and "no bills" look like an ACK, but are data.
            [ACK] if !(is_bill && matches!(request, 0x66 | 0x70)) => Ok(Self::Ack),
            [NAK] => Ok(Self::Nak),
            [ILLEGAL] => Ok(Self::Illegal),
            // Some makers do not keep the widths of the identification's fields.
            [_, _, _, _, ..] if is_bill && request == 0x37 && payload.len() != 34 => {
                Ok(Self::Bill(bill::Reply::Unknown { code: request, data: Raw(payload) }))
            }
            _ if is_bill => bill::Reply::parse(request, payload).map(Self::Bill),
            _ if kind == Kind::Changer => coin::Reply::parse(request, payload).map(Self::Coin),
            _ => card::Reply::parse(request, payload).map(Self::Card),
        }
    }

    /// Appends the payload.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        let byte = match self {
            Self::Bill(reply) => return reply.encode(sink),
            Self::Coin(reply) => return reply.encode(sink),
            Self::Card(reply) => return reply.encode(sink),
            Self::Ack => ACK,
            Self::Nak => NAK,
            Self::Illegal => ILLEGAL,
        };
        Writer::encode(PROTOCOL, sink, |writer| writer.byte(byte))
    }

    /// Whether it carries data, which the host has to acknowledge.
    pub const fn is_data(&self) -> bool {
        !matches!(self, Self::Ack | Self::Nak | Self::Illegal)
    }
}

/// What any kind of device answers to a poll.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum State<'a> {
    /// Of a validator or a recycler.
    Bill(bill::State<'a>),
    /// Of a changer.
    Coin(coin::State<'a>),
    /// Of a card reader.
    Card(card::State<'a>),
}

impl<'a> From<State<'a>> for Reply<'a> {
    fn from(state: State<'a>) -> Self {
        match state {
            State::Bill(state) => Self::Bill(bill::Reply::Poll { state }),
            State::Coin(state) => Self::Coin(coin::Reply::Poll { state }),
            State::Card(state) => Self::Card(card::Reply::Poll { state }),
        }
    }
}

macro_rules! wrap {
    ($($module:ident $variant:ident),*) => {$(
        impl<'a> From<$module::Request<'a>> for Request<'a> {
            fn from(request: $module::Request<'a>) -> Self {
                Self::$variant(request)
            }
        }

        impl<'a> From<$module::Reply<'a>> for Reply<'a> {
            fn from(reply: $module::Reply<'a>) -> Self {
                Self::$variant(reply)
            }
        }
    )*};
}
wrap!(bill Bill, coin Coin, card Card);
