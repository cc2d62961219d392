//! The event buffers of coin acceptors and bill validators.

use vendwire_payment::Fault;

use super::{BillCode, CoinError, converted_field};

/// Counts 1 to 255 and round to 1 again. It is 0 only after a restart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct EventCounter(pub u8);

impl EventCounter {
    /// The counter after one more event.
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0 % 255 + 1)
    }

    /// The events since `earlier`, or `None` if the device has restarted since.
    pub const fn since(self, earlier: Self) -> Option<u8> {
        match (self.0, earlier.0) {
            (0, 1..) => None,
            (now, then) if now >= then => Some(now - then),
            (now, then) => Some(255 - then + now),
        }
    }
}

converted_field!(EventCounter, u8, Self, |counter| Some(counter.0));

/// An entry of a coin acceptor's buffer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
pub enum CoinEvent {
    /// A coin was accepted.
    Credit {
        /// Its position from 1 or, with some acceptors, its [`coin_value`](super::coin_value) code.
        coin: u8,
        /// Its sorter path, or 0 without a sorter.
        path: u8,
    },
    /// Anything else, an empty entry included.
    Error(CoinError),
}

impl Default for CoinEvent {
    fn default() -> Self {
        Self::Error(CoinError::NONE)
    }
}

impl From<[u8; 2]> for CoinEvent {
    #[inline]
    fn from(entry: [u8; 2]) -> Self {
        match entry {
            [0, code] => Self::Error(CoinError(code)),
            [coin, path] => Self::Credit { coin, path },
        }
    }
}

converted_field!(CoinEvent, [u8; 2], Self::from, |event| match event {
    Self::Credit { coin, path } => (coin != 0).then_some([coin, path]),
    Self::Error(error) => Some([0, error.0]),
});

/// An entry of a bill validator's buffer. Type 255 is a coupon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum BillEvent {
    /// A bill of this type is in the stacker.
    Credit(u8),
    /// A bill of this type waits in escrow.
    Escrow(u8),
    /// Anything else, an empty entry included.
    Status(BillCode),
    /// A bill is in a place that the table does not list.
    Unknown {
        /// Its type.
        bill: u8,
        /// The place, from 2.
        code: u8,
    },
}

impl Default for BillEvent {
    fn default() -> Self {
        Self::Status(BillCode::MASTER_INHIBIT)
    }
}

impl From<[u8; 2]> for BillEvent {
    #[inline]
    fn from(entry: [u8; 2]) -> Self {
        match entry {
            [0, code] => Self::Status(BillCode(code)),
            [bill, 0] => Self::Credit(bill),
            [bill, 1] => Self::Escrow(bill),
            [bill, code] => Self::Unknown { bill, code },
        }
    }
}

converted_field!(BillEvent, [u8; 2], Self::from, |event| {
    let entry = match event {
        Self::Credit(bill) => [bill, 0],
        Self::Escrow(bill) => [bill, 1],
        Self::Status(code) => [0, code.0],
        Self::Unknown { bill, code } => [bill, code],
    };
    (Self::from(entry) == event).then_some(entry)
});

impl CoinError {
    /// The position of the inhibited coin, if the code names it.
    pub const fn inhibited_coin(self) -> Option<u8> {
        if let 128..=159 = self.0 { Some(self.0 - 127) } else { None }
    }

    /// Whether the customer certainly got the coin back.
    pub const fn is_returned(self) -> bool {
        matches!(self.0, 1..=3 | 8..=15 | 22 | 24 | 25 | 30 | 32 | 33 | 37 | 38 | 128..=159)
    }

    /// What it says about the acceptor, if that needs attention.
    pub const fn fault(self) -> Option<Fault> {
        match self.0 {
            14 | 15 | 26 | 32 => Some(Fault::Jam),
            16..=20 | 23 | 40 => Some(Fault::Fraud),
            29 | 30 | 35 | 255 => Some(Fault::Hardware),
            _ => None,
        }
    }
}

impl BillCode {
    /// Whether a bill was turned away.
    pub const fn is_rejection(self) -> bool {
        matches!(self.0, 2..=5)
    }

    /// What it says about the validator, if that needs attention.
    pub const fn fault(self) -> Option<Fault> {
        match self.0 {
            6 | 7 | 15 | 16 => Some(Fault::Jam),
            8 | 9 | 17 | 18 => Some(Fault::Fraud),
            11 => Some(Fault::CashboxRemoved),
            14 => Some(Fault::Full),
            13 | 19 => Some(Fault::Hardware),
            _ => None,
        }
    }
}
