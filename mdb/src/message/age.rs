//! Age verification, which travels as diagnostics of a cashless or stand-alone device.

use vendwire_framing::codec::Writer;
use vendwire_framing::{Error, flags};

const SET: &[u8] = b"DRAVP";
const STATUS: &[u8] = b"DRAVS";

/// What the controller asks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Command {
    /// Sets the age to check for. It is needed after every reset.
    SetAge {
        /// 1 to 99 years; 0 for no check, 255 for the device's own setting.
        age: u8,
    },
    /// Asks for the result.
    AskAgeStatus,
}

/// What the device answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Reply {
    /// The age is set.
    AgeSet {
        /// Only `IN_POSITION` and `INSERTED` mean anything here.
        card: Card,
    },
    /// The result. It also comes unasked when a card goes in.
    AgeStatus {
        /// What the card says.
        card: Card,
        /// What kind of card it is.
        checked_by: Medium,
    },
}

flags! {
    /// What a card says about age.
    pub struct Card(u8) {
        IN_POSITION = 0x01, "A card is in the reading position.";
        HOLDS_AGE = 0x02, "It holds an age.";
        CHECK_POSSIBLE = 0x04, "A check is possible.";
        AGE_CHECKABLE = 0x08, "The age that was set can be checked.";
        OLD_ENOUGH = 0x10, "The customer is old enough.";
        BUSY = 0x40, "The result is not valid yet.";
        INSERTED = 0x80, "A card is inserted.";
    }

    /// What an age was checked by.
    pub struct Medium(u8) {
        PRIVATE_1 = 0x10, "The first private medium.";
        PRIVATE_2 = 0x20, "The second private medium.";
        DRIVING_LICENCE = 0x40, "A driving licence.";
        CASH_CARD = 0x80, "A public cash card.";
    }
}

impl Command {
    /// The command in `data`, which follows the sub-command `FF`.
    pub(super) fn parse(data: &[u8]) -> Option<Self> {
        match *data {
            [5, 6, age, ref tag @ ..] if tag == SET => Some(Self::SetAge { age }),
            [6, 6, 0, ref tag @ ..] if tag == STATUS => Some(Self::AskAgeStatus),
            _ => None,
        }
    }

    pub(super) fn write(self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let (head, tag) = match self {
            Self::SetAge { age } => ([5, 6, age], SET),
            Self::AskAgeStatus => ([6, 6, 0], STATUS),
        };
        writer.bytes(&head).and_then(|()| writer.bytes(tag))
    }
}

impl Reply {
    /// The reply that `message` is, from its code `FF` on, if it is one.
    pub fn parse(message: &[u8]) -> Option<Self> {
        match *message {
            [0xFF, 5, 6, card, ref tag @ ..] if tag == SET => {
                Some(Self::AgeSet { card: Card::from_bits_retain(card) })
            }
            [0xFF, 6, 7, card, medium, ref tag @ ..] if tag == STATUS => Some(Self::AgeStatus {
                card: Card::from_bits_retain(card),
                checked_by: Medium::from_bits_retain(medium),
            }),
            _ => None,
        }
    }

    pub(super) fn write(self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self {
            Self::AgeSet { card } => {
                writer.bytes(&[0xFF, 5, 6, card.bits()]).and_then(|()| writer.bytes(SET))
            }
            Self::AgeStatus { card, checked_by } => writer
                .bytes(&[0xFF, 6, 7, card.bits(), checked_by.bits()])
                .and_then(|()| writer.bytes(STATUS)),
        }
    }
}
