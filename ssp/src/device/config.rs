//! Who a unit is, and what it remembers.

use vendwire_framing::codec::Chars;
use vendwire_framing::{Duration, Version};

use crate::encryption::{Entropy, FixedKey};
use crate::frame::Address;
use crate::message::{Country, Dialect, UnitType};

/// The most channels of a [`Device`](super::Device).
pub const MAX_CHANNELS: usize = 16;
/// The notes that fit a Note Float.
pub(super) const FLOAT_CAPACITY: usize = 30;

/// Who a unit is.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// What it is: one of the six kinds that [`Config::new`] names.
    pub unit: UnitType,
    /// Its address.
    pub address: Address,
    /// Its serial number.
    pub serial: u32,
    /// The firmware's version.
    pub firmware: Chars<4>,
    /// The highest protocol version it speaks.
    pub version: u8,
    /// Its currency.
    pub country: Country,
    /// The value of each channel, in hundredths. Notes must be whole units.
    pub values: heapless::Vec<u32, MAX_CHANNELS>,
    /// Whether it offers or demands encryption.
    pub encryption: Encryption,
    /// The fixed half of the key.
    pub fixed_key: FixedKey,
    /// Whether it knows polls with ACK.
    pub poll_with_ack: bool,
    /// Whether a validator has a barcode reader.
    pub barcode_reader: bool,
    /// The number that unlocks a single hopper.
    pub host_serial: u32,
    /// How long without a poll disables it: 10 s by default.
    pub poll_timeout: Duration,
    /// How long a note stays in escrow without a `Hold`: 10 s by default.
    pub escrow_timeout: Duration,
}

/// What a unit thinks of encryption.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Encryption {
    /// It does not know the key exchange.
    #[default]
    Unsupported,
    /// It answers each command in the way it came.
    Optional(Entropy),
    /// It does nothing before a key exchange, and moves money only when told to under the key.
    Required(Entropy),
}

impl Encryption {
    pub(super) fn entropy(&mut self) -> Option<&mut Entropy> {
        match self {
            Self::Unsupported => None,
            Self::Optional(entropy) | Self::Required(entropy) => Some(entropy),
        }
    }

    pub(super) fn is_required(&self) -> bool {
        matches!(self, Self::Required(_))
    }
}

impl Config {
    /// An unencrypted euro unit of version 8 at its usual address: a validator, coin acceptor,
    /// single hopper, SMART Hopper, SMART Payout or Note Float.
    pub fn new(unit: UnitType) -> Self {
        const COINS: &[u32] = &[5, 10, 20, 50, 100, 200];
        let (address, values): (_, &[u32]) = match unit {
            UnitType::COIN_ACCEPTOR => (Address::COIN_ACCEPTOR, COINS),
            UnitType::SINGLE_HOPPER => (Address::HOPPER, &[100]),
            _ if unit.is_smart_hopper() => (Address::HOPPER, COINS),
            _ => (Address::VALIDATOR, &[500, 1000, 2000, 5000, 10_000, 20_000, 50_000]),
        };
        Self {
            unit,
            address,
            serial: 1_873_452,
            firmware: Chars(*b"0100"),
            version: Dialect::NEWEST,
            country: Chars(*b"EUR"),
            values: values.iter().copied().collect(),
            encryption: Encryption::Unsupported,
            fixed_key: FixedKey::default(),
            poll_with_ack: unit.takes_notes() || unit.is_smart_hopper(),
            barcode_reader: unit.takes_notes(),
            host_serial: 0,
            poll_timeout: Duration::from_secs(10),
            escrow_timeout: Duration::from_secs(10),
        }
    }

    /// The value of `channel`, counted from 1; 0 if there is none.
    pub(crate) fn value(&self, channel: u8) -> u32 {
        self.values.get(usize::from(channel).wrapping_sub(1)).copied().unwrap_or(0)
    }

    /// The channel that is worth `value`.
    pub(crate) fn channel(&self, value: u32) -> Option<u8> {
        self.values.iter().position(|&own| own == value && own > 0).map(|index| index as u8 + 1)
    }
}

/// A note validator.
impl Default for Config {
    fn default() -> Self {
        Self::new(UnitType::VALIDATOR)
    }
}

/// What a unit keeps through a power cut: levels, routes, counters and the payout under way.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Memory {
    version: Version<1>,
    pub(super) levels: [u16; MAX_CHANNELS],
    /// The channels in a Note Float, oldest first.
    pub(super) positions: heapless::Vec<u8, FLOAT_CAPACITY>,
    /// A bit for each channel whose route is not the default one.
    pub(super) rerouted: u16,
    pub(super) counters: Counters,
    pub(super) journal: Option<Journal>,
    /// How many wrong host serial numbers a single hopper has been sent.
    pub(super) wrong_serials: u8,
    /// Whether remote programming has failed.
    pub(super) unprogrammed: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Counters {
    pub(super) stacked: u32,
    pub(super) stored: u32,
    pub(super) dispensed: u32,
    pub(super) transferred: u32,
    pub(super) rejected: u32,
}

/// A payout or float that is under way, or whose interruption the host has not been told of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Journal {
    pub(super) float: bool,
    pub(super) moved: u32,
    pub(super) requested: u32,
}

/// Adds one to a counter that wraps.
pub(super) fn count(counter: &mut u32) {
    *counter = counter.wrapping_add(1);
}

/// The bit of `channel` in a register; none if there is no such channel.
pub(super) fn bit(channel: u8) -> u16 {
    1u16.checked_shl(u32::from(channel).wrapping_sub(1)).unwrap_or(0)
}
