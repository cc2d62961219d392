//! What the gateway's end reports.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use vendwire_framing::codec::{Hex, Secret};
use vendwire_framing::{Error, Side};

use crate::Card;
use crate::frame::Mac;
use crate::message::PacketType;

/// What a [`Device`](super::Device) tells the application.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// A terminal says who it is. Call `accept` or `hang_up`; until then nothing else is read.
    Auth {
        /// Its address.
        mac: Mac,
        /// Its firmware version.
        version: u16,
    },
    /// A ping, which has been answered.
    Ping {
        /// The last round trip that the terminal measured, in milliseconds.
        ping_ms: u16,
    },
    /// An entry for the log.
    Log {
        /// Where it comes from.
        part: u8,
        /// How grave it is.
        level: u8,
        /// The error code.
        code: u16,
        /// The entry, with anything like card data masked.
        text: String,
    },
    /// A card is to be charged. Call `approve` or `decline`, or `hang_up` if you cannot tell.
    Purchase {
        /// Names this purchase in the answer.
        ticket: Ticket,
        /// The price in minor units, from 1 to `i32::MAX`.
        amount: u32,
        /// The card.
        card: Card,
    },
    /// A packet of a type with no known layout. It gets no answer.
    Other {
        /// The type.
        code: PacketType,
        /// The data, which for all anyone knows may be a card's.
        data: Secret<Vec<u8>>,
    },
    /// A packet did not fit its type. A purchase has been declined, anything else skipped.
    Malformed(Error),
    /// The terminal broke a rule, and the connection is being ended.
    Closed {
        /// Which rule.
        breach: Breach,
    },
    /// A packet has passed, if [`Config::report_packets`](super::Config::report_packets) is set.
    Packet {
        /// Who sent it.
        from: Side,
        /// Its type.
        code: PacketType,
        /// All of it, [masked](crate::frame::Frame::masked).
        bytes: Hex<Vec<u8>>,
    },
}

/// Names a purchase, so that a late answer cannot go to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Ticket(pub(super) u64);

/// Why the gateway hangs up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Breach {
    /// Bytes that are no packet.
    Garbage(Error),
    /// The first packet was not a well-formed Auth.
    NotAuthenticated,
    /// A packet bore this address, which is not the session's.
    OtherMac(Mac),
    /// A different purchase came before the last was answered. Answers do not say which they mean.
    Overlap,
    /// More came at once than the device keeps.
    Flood,
    /// Nothing came for too long.
    Silence,
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Garbage(error) => error.fmt(f),
            Self::NotAuthenticated => f.write_str("the first packet was not Auth"),
            Self::OtherMac(mac) => write!(f, "a packet came under another address, {mac}"),
            Self::Overlap => f.write_str("a second purchase came before the first was answered"),
            Self::Flood => f.write_str("too many packets came at once"),
            Self::Silence => f.write_str("nothing came for too long"),
        }
    }
}
