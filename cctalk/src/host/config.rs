//! What the host must be told.

use vendwire_framing::codec::Secret;
use vendwire_framing::{Duration, Refusal};
use vendwire_payment::{Amount, Currency};

use crate::checksum::Check;
use crate::cipher::Cipher;
use crate::frame::{Address, BAUD, MAX_FRAME};

/// How many devices a host serves unless its type says otherwise.
pub const DEVICES: usize = 8;

/// How many coin or bill types of one device the host knows and enables.
pub const TYPES: usize = 16;

/// The devices of a bus and the host's timing.
///
/// It has room for `N` devices and frames of `FRAME` bytes, at least 32. [`new`](Self::new) gives
/// the usual sizes; on a microcontroller, start from the likes of `Config::<2, 32>::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Config<const N: usize = DEVICES, const FRAME: usize = MAX_FRAME> {
    /// The line and its time-outs.
    pub line: LineConfig,
    pub(super) peripherals: heapless::Vec<Peripheral, N>,
}

impl Config {
    /// A bus with no device yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// One Condor Plus at address 2, at its 4800 baud.
    pub fn condor_plus() -> Self {
        let mut config = Self::new();
        config.line.baud = 4800;
        let mut acceptor = Peripheral::new(Kind::CoinAcceptor);
        acceptor.profile = Profile::CondorPlus;
        config.peripherals.extend([acceptor]);
        config
    }
}

impl<const N: usize, const FRAME: usize> Config<N, FRAME> {
    /// The same bus with one more device.
    pub fn with(mut self, peripheral: Peripheral) -> Result<Self, Refusal> {
        let address = peripheral.address;
        if address <= Address::HOST || self.peripherals.iter().any(|it| it.address == address) {
            return Err(Refusal::Argument("an unused address from 2 to 255"));
        }
        let pushed = self.peripherals.push(peripheral);
        pushed.map_err(|_| Refusal::Argument("no more devices than the host has room for"))?;
        Ok(self)
    }

    /// The devices.
    pub fn peripherals(&self) -> &[Peripheral] {
        &self.peripherals
    }
}

/// The line and the host's timing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct LineConfig {
    /// The line's speed: 9600 by default.
    pub baud: u32,
    /// Whether the host hears itself: detected by default.
    pub echo: Echo,
    /// How long a reply to the host's own commands may take: 250 ms by default.
    pub reply_timeout: Duration,
    /// The same for single commands, some of which move a mechanism first: 2.5 s by default.
    pub command_timeout: Duration,
    /// How often an acceptor or a payout is polled: every 200 ms by default.
    pub poll_interval: Duration,
    /// How often a hopper at rest, or a busy or absent device, is asked: every 500 ms by default.
    pub idle_interval: Duration,
    /// How long a device may stay silent in mid-payout before the outcome is unknown: 30 s by default.
    pub patience: Duration,
}

impl Default for LineConfig {
    fn default() -> Self {
        Self {
            baud: BAUD,
            echo: Echo::Detect,
            reply_timeout: Duration::from_millis(250),
            command_timeout: Duration::from_millis(2500),
            poll_interval: Duration::from_millis(200),
            idle_interval: Duration::from_millis(500),
            patience: Duration::from_secs(30),
        }
    }
}

/// Whether the host hears its own frames, as it does when wired straight to the one data line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Echo {
    /// It does. As many bytes as it sent are dropped, even if they come back damaged.
    On,
    /// It does not.
    Off,
    /// An exact copy of the request is dropped, if one comes.
    Detect,
}

/// What a device is, and so which commands the host uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Kind {
    /// Takes coins.
    CoinAcceptor,
    /// Takes notes, with an escrow.
    BillValidator,
    /// Pays a number of one coin.
    Hopper,
    /// Pays a value from mixed coins: an accumulator hopper.
    ValueHopper,
    /// Takes coins and pays values from hoppers of its own.
    Changer,
}

impl Kind {
    /// Where such a device is when it leaves the factory.
    pub const fn default_address(self) -> Address {
        Address(match self {
            Self::CoinAcceptor => 2,
            Self::Hopper | Self::ValueHopper => 3,
            Self::BillValidator => 40,
            Self::Changer => 55,
        })
    }

    /// Its standard category string.
    pub const fn category(self) -> &'static str {
        match self {
            Self::CoinAcceptor => "Coin Acceptor",
            Self::Hopper | Self::ValueHopper => "Payout",
            Self::BillValidator => "Bill Validator",
            Self::Changer => "Changer",
        }
    }

    /// Whether it takes money.
    pub const fn accepts(self) -> bool {
        !matches!(self, Self::Hopper | Self::ValueHopper)
    }

    /// Whether it pays money.
    pub const fn pays(self) -> bool {
        !matches!(self, Self::CoinAcceptor | Self::BillValidator)
    }
}

/// A product that departs from the usual command set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// The host finds out what is missing by asking, which takes a few time-outs.
    Generic,
    /// A Condor Plus coin acceptor, which has no master inhibit.
    CondorPlus,
}

/// What a hopper that pays by count wants in front of the count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Security {
    /// The eight bytes of its cipher key, through [`Cipher::sign_payout`] if there is a cipher.
    /// A hopper that gives no key gets zeros.
    CipherKey,
    /// The three bytes of its serial number.
    SerialNumber,
    /// Nothing.
    None,
}

/// One device on the bus.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Peripheral {
    /// What it is. Its category string is not held against this.
    pub kind: Kind,
    /// Where it is.
    pub address: Address,
    /// Which check its frames carry: the sum by default.
    pub check: Check,
    /// Which product it is, where that matters.
    pub profile: Profile,
    /// For a hopper, the form of its payout command.
    pub security: Security,
    /// For a hopper, the PIN to enter before each payout.
    pub pin: Option<Secret<[u8; 4]>>,
    /// Its licensed ciphers.
    pub cipher: Option<&'static dyn Cipher>,
    /// Minor units and their currency for each type; 0 marks an empty one.
    pub(super) values: [(u32, Currency); TYPES],
}

impl Peripheral {
    /// A device of `kind` at its default address, which will be asked what its money is worth.
    pub const fn new(kind: Kind) -> Self {
        Self {
            kind,
            address: kind.default_address(),
            check: Check::Sum,
            profile: Profile::Generic,
            security: Security::CipherKey,
            pin: None,
            cipher: None,
            values: [(0, Currency::XXX); TYPES],
        }
    }

    /// The same at `address`.
    #[must_use]
    pub const fn at(self, address: Address) -> Self {
        Self { address, ..self }
    }

    /// The same with the CRC in place of the sum.
    #[must_use]
    pub const fn with_crc(self) -> Self {
        Self { check: Check::Crc, ..self }
    }

    /// Says what type `position`, from 1, is worth; a hopper's coin is type 1. The device is then
    /// not asked for any value, and accepts only the types given.
    pub fn with_value(mut self, position: u8, value: Amount) -> Result<Self, Refusal> {
        match self.set_value(position, value) {
            true => Ok(self),
            false => Err(Refusal::Argument("a type from 1 to 16, worth 1 to 2^32 - 1 minor units")),
        }
    }

    /// What type `position`, from 1, is worth.
    pub fn value(&self, position: u8) -> Option<Amount> {
        let &(minor, currency) = self.values.get(usize::from(position).checked_sub(1)?)?;
        (minor > 0).then_some(Amount::new(minor.into(), currency))
    }

    /// Every type that has a value, and that value.
    pub fn values(&self) -> impl Iterator<Item = (u8, Amount)> {
        (1..=TYPES as u8).filter_map(|position| Some((position, self.value(position)?)))
    }

    pub(super) fn set_value(&mut self, position: u8, value: Amount) -> bool {
        let place = self.values.get_mut(usize::from(position).wrapping_sub(1));
        let (Some(place), Ok(minor @ 1..)) = (place, value.minor().try_into()) else {
            return false;
        };
        *place = (minor, value.currency());
        true
    }

    /// That of its first type.
    pub(super) fn currency(&self) -> Currency {
        self.values.iter().find(|value| value.0 > 0).unwrap_or(&self.values[0]).1
    }

    /// A bit for each type that has a value.
    pub(super) fn mask(&self) -> u16 {
        self.values.iter().rfold(0, |mask, value| mask << 1 | u16::from(value.0 > 0))
    }
}
