//! What the controller must be told.

use vendwire_framing::{Duration, flags};
use vendwire_payment::{Amount, Currency};

use crate::frame::{Address, Timing};
use crate::message::{CurrencyCode, Identity, cashless};

flags! {
    /// The peripherals that the host can run.
    pub struct Devices(u8) {
        VALIDATOR = 1, "The bill validator or recycler.";
        HOPPER_1 = 2, "The first hopper.";
        HOPPER_2 = 4, "The second hopper.";
        CHANGER = 8, "The coin changer.";
        CASHLESS_1 = 0x10, "The first card reader.";
        CASHLESS_2 = 0x20, "The second card reader.";
    }
}

/// In the order of [`Devices`], which is the order in which they are asked to pay.
pub(super) const ADDRESSES: [Address; 6] = [
    Address::VALIDATOR,
    Address::HOPPER_1,
    Address::HOPPER_2,
    Address::CHANGER,
    Address::CASHLESS_1,
    Address::CASHLESS_2,
];

impl Devices {
    /// The device at `address`, if the host can run it.
    pub fn at(address: Address) -> Option<Self> {
        let index = ADDRESSES.iter().position(|&known| known == address)?;
        Some(Self::from_bits_retain(1 << index))
    }

    /// The addresses of these devices.
    pub fn addresses(self) -> impl Iterator<Item = Address> {
        ADDRESSES.into_iter().filter(move |&at| Self::at(at).is_some_and(|one| self.contains(one)))
    }
}

/// Which peripherals to look for, what to tell them, and how long to wait.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The peripherals to look for: all by default.
    pub devices: Devices,
    /// Those whose absence is reported as `Offline` even if others answer: none by default.
    pub required: Devices,
    /// The currency of devices that name none, or only a country. With `XXX`, the default, a
    /// country stands for its usual currency: 1 for the United States dollar.
    pub currency: Currency,
    /// What the controller tells card readers about itself.
    pub identity: Identity,
    /// The highest cashless level to use: 3 by default.
    pub cashless_level: u8,
    /// The cashless options to enable where offered: 32-bit amounts and always idle by default.
    /// Those of version 4.3 are left out.
    pub cashless_options: cashless::Options,
    /// The columns and rows of the display that readers may use: none by default.
    pub display: (u8, u8),
    /// Whether to accept tokens, which are reported as [`Event::Token`](super::Event::Token).
    pub tokens: bool,
    /// Whether the devices count every coin in their stores, also across a reset. The standard
    /// promises only a lower bound, so this is off by default. With it, the stores settle more cases of doubt.
    pub exact_counts: bool,
    /// How slow a peripheral may be.
    pub timing: Timing,
    /// How long the bus rests after a failed exchange, so that a late reply cannot pass for the
    /// next: 200 ms by default.
    pub late_reply: Duration,
    /// How often each device is polled: every 100 ms by default.
    pub poll_interval: Duration,
    /// How often an absent device is sent RESET: every 10 s by default.
    pub retry_interval: Duration,
    /// The least time between two coins: 250 ms by default. It tells a repeated report from a
    /// second coin, so it must not be longer than the changer needs.
    pub coin_spacing: Duration,
    /// Likewise for bills that are not held in escrow: 1 s by default.
    pub bill_spacing: Duration,
    /// How long a charge waits for a card: 60 s by default.
    pub card_timeout: Duration,
    /// How long a payout, an escrow decision or a charge may make no progress: 30 s by default.
    pub patience: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            devices: Devices::all(),
            required: Devices::empty(),
            currency: Currency::XXX,
            identity: Identity::new("VWR", "000000000001", "CONTROLLER"),
            cashless_level: 3,
            cashless_options: cashless::Options::WIDE_AMOUNTS | cashless::Options::ALWAYS_IDLE,
            display: (0, 0),
            tokens: false,
            exact_counts: false,
            timing: Timing::STANDARD,
            late_reply: Duration::from_millis(200),
            poll_interval: Duration::from_millis(100),
            retry_interval: Duration::from_secs(10),
            coin_spacing: Duration::from_millis(250),
            bill_spacing: Duration::from_secs(1),
            card_timeout: Duration::from_secs(60),
            patience: Duration::from_secs(30),
        }
    }
}

impl Config {
    /// A bus that has exactly `devices`.
    pub fn with(devices: Devices) -> Self {
        Self { devices, required: devices, ..Self::default() }
    }

    /// What a device's scale unit is worth, if that is a whole number of minor units.
    pub(super) fn unit(&self, currency: CurrencyCode, scale: u16, decimals: u8) -> Option<Amount> {
        let overruled = currency.0 < 0x1000 && self.currency != Currency::XXX;
        let currency = currency.currency().filter(|_| !overruled).unwrap_or(self.currency);
        let unit = Amount::from_scaled(scale.into(), decimals, currency).ok()?;
        is_unit(unit).then_some(unit)
    }
}

/// Whether no number on the wire can overflow when it counts `unit`s.
pub(super) const fn is_unit(unit: Amount) -> bool {
    matches!(unit.minor(), 1..=0xFFFF_FFFF)
}
