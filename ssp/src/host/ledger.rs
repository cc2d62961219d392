//! What the host must not forget about one unit's money.

use vendwire_payment::{Amount, Currency, Doubt};

use super::payout::Leg;
use crate::frame::Address;

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Ledger {
    pub(super) address: Address,
    pub(super) serial: Option<u32>,
    pub(super) currency: Currency,
    pub(super) note: Option<Note>,
    pub(super) last: Last,
    /// Whether events that have been booked may be repeated, for want of an acknowledgement.
    pub(super) unacknowledged: bool,
    /// Whether coins may be coming in. They arrive unannounced, and are reported only once.
    pub(super) coins_open: bool,
    /// What a coin acceptor's counter of accepted coins says if the host has missed none.
    pub(super) coins: Option<u32>,
    /// A break that the counter is still to be asked about.
    pub(super) audit: Option<Gap>,
    pub(super) leg: Option<Leg>,
}

/// The note or ticket between its recognition and its end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Note {
    /// `None` for a ticket, or a channel with no value.
    pub(super) amount: Option<Amount>,
    pub(super) place: Place,
    /// Whether the application knows of it.
    pub(super) announced: bool,
    /// Whether it was released by a poll with ACK, so that no other note can follow it unnoticed.
    pub(super) guarded: bool,
    /// Why news of it may have been missed.
    pub(super) gap: Option<Gap>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(super) enum Place {
    Held,
    ToStack,
    ToReturn,
    /// A poll has been sent, so it may be past return.
    Released,
    Returning,
}

/// What became of the note before.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(super) enum Last {
    Unseen,
    Ended,
    /// It was reported as unknown, so late news of it is not reported again.
    WrittenOff,
}

/// A break in what the host knows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(super) enum Gap {
    DeviceRestarted,
    HostRestarted,
    AnswerLost,
    NoAnswer,
    Replaced,
    Unsure,
}

impl Ledger {
    pub(super) fn new(address: Address) -> Self {
        Self {
            address,
            serial: None,
            currency: Currency::XXX,
            note: None,
            last: Last::Unseen,
            unacknowledged: false,
            coins_open: false,
            coins: None,
            audit: None,
            leg: None,
        }
    }
}

impl From<Gap> for Doubt {
    fn from(gap: Gap) -> Self {
        match gap {
            Gap::DeviceRestarted => Self::DeviceRestarted,
            Gap::HostRestarted => Self::HostRestarted,
            Gap::AnswerLost => Self::AnswerLost,
            Gap::NoAnswer => Self::NoAnswer,
            Gap::Replaced => Self::DeviceReplaced,
            Gap::Unsure => Self::DeviceUnsure,
        }
    }
}
