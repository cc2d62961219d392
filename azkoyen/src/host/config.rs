//! What the host must be told.

use vendwire_framing::{Duration, Refusal};
use vendwire_payment::{Amount, Currency};

use crate::frame::{Address, BAUD};

pub(super) const MAX_HOPPERS: usize = 4;

/// The hoppers of a bus and the host's timing. A hopper does not know its coin, so it is named here.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The line's speed: 9600 by default, or 4800.
    pub baud: u32,
    /// How long a reply may take. The default of 100 ms is twice the specification's, for USB adapters.
    pub reply_timeout: Duration,
    /// How often a hopper at rest is asked for its status: every second by default.
    pub poll_interval: Duration,
    /// How often a paying hopper is asked: every 100 ms by default.
    pub payout_interval: Duration,
    /// How long a hopper may stay silent in mid-payout before the outcome is unknown: 30 s by default.
    pub patience: Duration,
    currency: Currency,
    hoppers: heapless::Vec<Hopper, MAX_HOPPERS>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Hopper {
    pub(super) address: Address,
    pub(super) coin: u64,
}

impl Config {
    /// A bus with one hopper, at `address`, that holds coins worth `coin`.
    pub fn new(address: Address, coin: Amount) -> Result<Self, Refusal> {
        let config = Self {
            baud: BAUD,
            reply_timeout: Duration::from_millis(100),
            poll_interval: Duration::from_secs(1),
            payout_interval: Duration::from_millis(100),
            patience: Duration::from_secs(30),
            currency: coin.currency(),
            hoppers: heapless::Vec::new(),
        };
        config.with_hopper(address, coin)
    }

    /// The same bus with one more hopper.
    pub fn with_hopper(mut self, address: Address, coin: Amount) -> Result<Self, Refusal> {
        let coin = coin.minor_in(self.currency)?;
        if coin == 0 {
            return Err(Refusal::Argument("a coin worth more than nothing"));
        }
        if address <= Address::HOST || self.index_of(address).is_some() {
            return Err(Refusal::Argument("an unused address from 2 to 255"));
        }
        let pushed = self.hoppers.push(Hopper { address, coin });
        pushed.map_err(|_| Refusal::Argument("at most four hoppers"))?;
        Ok(self)
    }

    /// Each hopper's address and coin.
    pub fn hoppers(&self) -> impl Iterator<Item = (Address, Amount)> {
        self.hoppers.iter().map(|hopper| (hopper.address, Amount::new(hopper.coin, self.currency)))
    }

    pub(crate) fn currency(&self) -> Currency {
        self.currency
    }

    pub(super) fn len(&self) -> usize {
        self.hoppers.len()
    }

    pub(super) fn hopper(&self, index: usize) -> Hopper {
        self.hoppers[index]
    }

    pub(super) fn index_of(&self, address: Address) -> Option<usize> {
        self.hoppers.iter().position(|hopper| hopper.address == address)
    }
}
