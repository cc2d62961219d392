//! What the host must be told.

use vendwire_framing::{Duration, Refusal};

use crate::encryption::{Entropy, FixedKey};
use crate::frame::{Address, BAUD};
use crate::message::Dialect;

pub(super) const MAX_UNITS: usize = 4;

/// The units of a bus, and the host's timing. The default is one unit at address 0, unencrypted.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// When to encrypt.
    pub encryption: Encryption,
    /// The size of the primes of a key exchange, from 16 to the default of 64.
    pub prime_bits: u8,
    /// The highest protocol version to offer: 8 by default.
    pub version: u8,
    /// The line's speed: 9600 by default.
    pub baud: u32,
    /// How long a reply may take: 1 s by default.
    pub reply_timeout: Duration,
    /// How often an unanswered frame is repeated before the host starts over: 20 by default.
    pub retries: u8,
    /// How often a unit is polled: every 200 ms by default.
    pub poll_interval: Duration,
    /// How long a unit that is absent or refuses its set-up is left alone: 1 s by default.
    pub retry_interval: Duration,
    /// How long a unit must report no movement before the host stops expecting news of a note or
    /// a payout. It must cover the unit's start-up: 5 s by default.
    pub recovery_time: Duration,
    /// How long a unit may stay silent with money in flight before the outcome is unknown, and how
    /// long a payout waits for a busy unit: 60 s by default.
    pub patience: Duration,
    pub(super) units: heapless::Vec<UnitConfig, MAX_UNITS>,
}

/// When a host encrypts.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Encryption {
    /// Never. A unit that demands it is reported offline.
    #[default]
    Never,
    /// Once a unit demands it. A device that poses as the unit need not.
    OnDemand(Entropy),
    /// Always. A unit that cannot is reported offline.
    Always(Entropy),
}

impl Encryption {
    pub(super) fn entropy(&mut self) -> Option<&mut Entropy> {
        match self {
            Self::Never => None,
            Self::OnDemand(entropy) | Self::Always(entropy) => Some(entropy),
        }
    }
}

/// One unit of the bus. The host finds out by itself what it is.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct UnitConfig {
    /// Its address.
    pub address: Address,
    /// The serial number it must have. By default, the first one that the host sees.
    pub serial: Option<u32>,
    /// The fixed half of its key.
    pub fixed_key: FixedKey,
    /// A bit for each channel to accept, channel 1 lowest: all by default.
    pub channels: u16,
    /// A bit for each channel to keep for payouts. By default the unit's routes stay as they are.
    pub recycle: Option<u16>,
    /// Whether to accept barcode tickets.
    pub tickets: bool,
    /// The number that unlocks a single hopper.
    pub host_serial: u32,
    /// The coin in a single hopper, in hundredths. The hopper does not know it, and without it
    /// the host pays nothing from there.
    pub coin: Option<u32>,
}

impl UnitConfig {
    /// The unit at `address`.
    pub fn new(address: Address) -> Self {
        Self {
            address,
            serial: None,
            fixed_key: FixedKey::default(),
            channels: u16::MAX,
            recycle: None,
            tickets: false,
            host_serial: 0,
            coin: None,
        }
    }
}

impl Config {
    /// A bus with one unit.
    pub fn new(unit: UnitConfig) -> Result<Self, Refusal> {
        Self { units: heapless::Vec::new(), ..Self::default() }.with_unit(unit)
    }

    /// The same bus with one more unit.
    pub fn with_unit(mut self, unit: UnitConfig) -> Result<Self, Refusal> {
        if unit.address > Address::MAX || self.units.iter().any(|u| u.address == unit.address) {
            return Err(Refusal::Argument("an unused address from 0 to 125"));
        }
        self.units.push(unit).map_err(|_| Refusal::Argument("at most four units"))?;
        Ok(self)
    }

    /// Sets [`encryption`](Self::encryption).
    #[must_use]
    pub fn with_encryption(self, encryption: Encryption) -> Self {
        Self { encryption, ..self }
    }

    /// The units.
    pub fn units(&self) -> &[UnitConfig] {
        &self.units
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            encryption: Encryption::Never,
            prime_bits: 64,
            version: Dialect::NEWEST,
            baud: BAUD,
            reply_timeout: Duration::from_secs(1),
            retries: 20,
            poll_interval: Duration::from_millis(200),
            retry_interval: Duration::from_secs(1),
            recovery_time: Duration::from_secs(5),
            patience: Duration::from_secs(60),
            units: [UnitConfig::new(Address::VALIDATOR)].into_iter().collect(),
        }
    }
}
