//! What the host must be told.

use vendwire_framing::{Duration, Refusal};
use vendwire_payment::Currency;

use crate::Kind;
use crate::frame::{Address, BAUD};
use crate::message::bill::Options;

/// The devices of a bus and the host's timing. The default is one validator at address 3.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The line's speed: 9600 by default, or 19200.
    pub baud: u32,
    /// How long a reply may take: 300 ms by default.
    pub reply_timeout: Duration,
    /// The same for identification, tables, CRCs and power recovery: 2 s by default.
    pub slow_reply_timeout: Duration,
    /// The silence between two exchanges: 20 ms by default.
    pub pause: Duration,
    /// How often each device is polled: every 200 ms by default. The least allowed is 100 ms.
    pub poll_interval: Duration,
    /// How often a bill in escrow is held anew: every 3 s by default.
    pub hold_interval: Duration,
    /// How long a payout or charge may show no progress, or a reader wait for a card: 60 s.
    pub patience: Duration,
    /// The options to give a validator. By default it keeps its own.
    pub validator_options: Option<Options>,
    /// The options to give a recycler. By default it keeps its own.
    pub recycler_options: Option<Options>,
    /// The length of the barcodes to accept, 6 to 18. By default coupons are not accepted.
    pub barcode_length: Option<u8>,
    /// The currency to set a card reader up with: the euro by default.
    pub card_currency: Currency,
    devices: heapless::Vec<(Kind, Address), 4>,
}

impl Config {
    /// A bus with one device of `kind`, at the address that the specification gives it.
    pub fn new(kind: Kind) -> Self {
        Self {
            baud: BAUD,
            reply_timeout: Duration::from_millis(300),
            slow_reply_timeout: Duration::from_secs(2),
            pause: Duration::from_millis(20),
            poll_interval: Duration::from_millis(200),
            hold_interval: Duration::from_secs(3),
            patience: Duration::from_secs(60),
            validator_options: None,
            recycler_options: None,
            barcode_length: None,
            card_currency: Currency::EUR,
            devices: [(kind, kind.address())].into_iter().collect(),
        }
    }

    /// The same bus with a device of `kind` at `address`. A bus has one device of a kind, so this
    /// moves one that is there already.
    pub fn with_device(mut self, kind: Kind, address: Address) -> Result<Self, Refusal> {
        const UNUSED: Refusal = Refusal::Argument("an unused address from 1 to 15");
        self.devices.retain(|device| device.0 != kind);
        if !address.is_valid() || self.devices().any(|device| device.1 == address) {
            return Err(UNUSED);
        }
        self.devices.push((kind, address)).map_err(|_| UNUSED)?;
        Ok(self)
    }

    /// Each device's kind and address.
    pub fn devices(&self) -> impl Iterator<Item = (Kind, Address)> {
        self.devices.iter().copied()
    }

    pub(super) fn options(&self, kind: Kind) -> Option<Options> {
        if kind == Kind::Recycler { self.recycler_options } else { self.validator_options }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new(Kind::Validator)
    }
}
