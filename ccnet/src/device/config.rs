//! Who a device is, and what it keeps through a power cut.

use heapless::Vec;
use vendwire_framing::codec::{Chars, Hex};

use crate::Kind;
use crate::frame::Address;
use crate::message::bill::{Bills, Cassette, Clock, Packed, Versions};
use crate::message::{Denomination, Identity, card};

/// Who a device is. The default is a euro validator at address 3.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// What it is.
    pub kind: Kind,
    /// Its address.
    pub address: Address,
    /// Its numbers. A changer answers with the start of each.
    pub identity: Identity,
    /// Its bill or coin types. Those from 23 on need a validator with the 48-entry table.
    pub table: Vec<Denomination, 48>,
    /// The image that the CRC commands are answered from.
    pub firmware: &'static [u8],
    /// A validator's firmware date.
    pub release_date: Chars<8>,
    /// A recycler's software versions.
    pub versions: Versions,
    /// How many bills a recycling cassette holds, up to 128, or how many coins a tube.
    pub capacity: u8,
    /// A bit for each coin type that has a tube.
    pub tubes: u16,
    /// What a card reader can do.
    pub card_options: card::Options,
}

impl Config {
    /// A device of `kind` for euros, at the address that the specification gives it.
    pub fn new(kind: Kind) -> Self {
        let values: &[(u8, u8)] = match kind {
            Kind::CardReader => &[],
            Kind::Changer => &[(5, 0x82), (1, 0x81), (2, 0x81), (5, 0x81), (1, 0), (2, 0)],
            _ => &[(5, 0), (1, 1), (2, 1), (5, 1), (1, 2), (2, 2), (5, 2)],
        };
        let euros = |&(digits, exponent)| Denomination::new(digits, *b"EUR", exponent);
        Self {
            kind,
            address: kind.address(),
            identity: Identity {
                part: Chars::padded(b"VENDWIRE-EU"),
                serial: Chars(*b"000000000001"),
                asset: Hex([0, 0, 0, 0, 0, 0, 1]),
            },
            table: values.iter().map(euros).collect(),
            firmware: &[],
            release_date: Chars::default(),
            versions: Versions::default(),
            capacity: 100,
            tubes: 0b11_1111,
            card_options: card::Options::REFUNDS,
        }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new(Kind::Validator)
    }
}

/// What a device keeps through a power cut. Store it whenever it has changed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Memory {
    version: vendwire_framing::Version<1>,
    /// How many bills have been stacked.
    pub stacked: u16,
    /// The coins in each of a changer's tubes.
    pub tubes: [u8; 16],
    /// The bill types in each of a recycler's cassettes, the next to leave last.
    pub cassettes: [Vec<u8, 128>; 3],
    /// What each cassette is for: a bill type, [`Cassette::ESCROW`] or [`Cassette::UNASSIGNED`].
    pub assigned: [u8; 3],
    pub(super) limits: [u8; 3],
    pub(super) bill_in_head: bool,
    /// The type and cassette of a bill that is past return and not yet stacked.
    pub(super) stacking: Option<(u8, u8)>,
    /// Bills that a recycler has stacked without the host's acknowledgement.
    pub(super) unheard: Vec<(u8, u8), 16>,
    /// A payout that has not ended: by type, what was asked, and what is in the dispenser.
    pub(super) payout: Option<[[u8; 25]; 2]>,
    /// Unloading that the host has not heard the end of: cassette, count, and what has moved.
    pub(super) unloading: Option<(u8, u8, [u8; 24])>,
}

impl Memory {
    pub(super) fn new(config: &Config) -> Self {
        let recycles = config.kind == Kind::Recycler;
        Self {
            version: vendwire_framing::Version,
            stacked: 0,
            tubes: [0; 16],
            cassettes: Default::default(),
            assigned: if recycles { [0, 1, 2] } else { [Cassette::UNASSIGNED; 3] },
            limits: [u8::MAX; 3],
            bill_in_head: false,
            stacking: None,
            unheard: Vec::new(),
            payout: None,
            unloading: None,
        }
    }

    /// The bills in a recycler's dispenser.
    pub fn in_dispenser(&self) -> impl Iterator<Item = Bills> + use<> {
        by_type(self.payout.map_or([0; 25], |[_, picked]| picked))
    }

    /// The bill that is past return but not yet in its cassette, if any.
    pub fn in_stacker(&self) -> Option<Packed> {
        self.stacking.map(|(bill, cassette)| Packed { bill, cassette })
    }
}

pub(super) fn by_type<const N: usize>(counts: [u8; N]) -> impl Iterator<Item = Bills> {
    (0..).zip(counts).filter(|(_, count)| *count > 0).map(|(bill, count)| Bills { bill, count })
}

/// A clock that has never been set.
pub(super) const NO_TIME: Clock =
    Clock { running: false, second: 0, minute: 0, hour: 0, weekday: 1, day: 1, month: 1, year: 0 };
