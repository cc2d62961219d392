//! Money as whole minor units.

use core::cmp::Ordering;
use core::fmt;

use crate::Currency;

/// A sum of money: a count of minor units (cents, pence, yen) and their currency.
///
/// Amounts of different currencies are neither equal nor ordered, and do not add up.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Amount {
    minor: u64,
    currency: Currency,
}

impl Amount {
    /// `minor` minor units of `currency`.
    pub const fn new(minor: u64, currency: Currency) -> Self {
        Self { minor, currency }
    }

    /// No money in `currency`.
    pub const fn zero(currency: Currency) -> Self {
        Self::new(0, currency)
    }

    /// The amount that a device means by `value` with `decimals` decimal places.
    ///
    /// Devices count in their own places: 5 with none and 500 with two are both five euros.
    pub fn from_scaled(value: u64, decimals: u8, currency: Currency) -> Result<Self, AmountError> {
        rescale(value, decimals, currency.decimals()).map(|minor| Self::new(minor, currency))
    }

    /// The amount as a device with `decimals` decimal places counts it. Never rounds.
    pub fn to_scaled(self, decimals: u8) -> Result<u64, AmountError> {
        rescale(self.minor, self.currency.decimals(), decimals)
    }

    /// Reads an amount as people write it: `2`, `2.5`, `2.50` or `2,50`.
    ///
    /// More places than the currency has are refused even if they are zeros, because `1,000` may
    /// mean a thousand. Only up to two zeros, as in `500.00` yen, are let through.
    pub fn parse(text: &str, currency: Currency) -> Result<Self, AmountError> {
        let text = text.trim();
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
        let mut digits = whole.bytes().chain(fraction.bytes());
        if whole.len() + fraction.len() == 0 || !digits.clone().all(|c| c.is_ascii_digit()) {
            return Err(AmountError::Syntax);
        }
        // Whole-unit currencies are often typed with two places, and `500.00` is unambiguous.
        if fraction.len() > usize::from(currency.decimals().max(2)) {
            return Err(AmountError::TooPrecise);
        }
        let value = digits
            .try_fold(0u64, |sum, c| sum.checked_mul(10)?.checked_add(u64::from(c - b'0')))
            .ok_or(AmountError::Overflow)?;
        Self::from_scaled(value, fraction.len() as u8, currency)
    }

    /// The count of minor units.
    pub const fn minor(self) -> u64 {
        self.minor
    }

    /// The currency.
    pub const fn currency(self) -> Currency {
        self.currency
    }

    /// Whether this is no money at all.
    pub const fn is_zero(self) -> bool {
        self.minor == 0
    }

    /// `minor` minor units of the same currency.
    #[must_use]
    pub const fn with_minor(self, minor: u64) -> Self {
        Self::new(minor, self.currency)
    }

    /// The sum.
    pub fn checked_add(self, other: Self) -> Result<Self, AmountError> {
        let sum = self.minor.checked_add(other.minor_in(self.currency)?);
        sum.map(|minor| self.with_minor(minor)).ok_or(AmountError::Overflow)
    }

    /// The difference, which must not be negative.
    pub fn checked_sub(self, other: Self) -> Result<Self, AmountError> {
        let difference = self.minor.checked_sub(other.minor_in(self.currency)?);
        difference.map(|minor| self.with_minor(minor)).ok_or(AmountError::Negative)
    }

    /// The value of `count` of these.
    pub fn checked_mul(self, count: u64) -> Result<Self, AmountError> {
        let product = self.minor.checked_mul(count);
        product.map(|minor| self.with_minor(minor)).ok_or(AmountError::Overflow)
    }

    /// The count of minor units, provided that they are of `currency`.
    pub fn minor_in(self, currency: Currency) -> Result<u64, AmountError> {
        if self.currency == currency { Ok(self.minor) } else { Err(AmountError::Currency) }
    }
}

fn rescale(value: u64, from: u8, to: u8) -> Result<u64, AmountError> {
    let factor = 10u64.checked_pow(from.abs_diff(to).into());
    if value == 0 {
        Ok(0)
    } else if from <= to {
        factor.and_then(|factor| value.checked_mul(factor)).ok_or(AmountError::Overflow)
    } else {
        let exact = factor.filter(|&factor| value.is_multiple_of(factor));
        exact.map(|factor| value / factor).ok_or(AmountError::TooPrecise)
    }
}

impl PartialOrd for Amount {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.currency == other.currency).then(|| self.minor.cmp(&other.minor))
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = usize::from(self.currency.decimals());
        let unit = 10u64.pow(places as u32);
        write!(f, "{}", self.minor / unit)?;
        if places > 0 {
            write!(f, ".{:0places$}", self.minor % unit)?;
        }
        write!(f, " {}", self.currency)
    }
}

impl fmt::Debug for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Why text or arithmetic gave no amount.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AmountError {
    /// The text is not a number.
    Syntax,
    /// The value lies between two units.
    TooPrecise,
    /// The value does not fit 64 bits.
    Overflow,
    /// The result is below zero.
    Negative,
    /// Two currencies met.
    Currency,
}

impl AmountError {
    const fn expected(self) -> &'static str {
        match self {
            Self::Syntax => "an amount such as 2.50 or 2,50",
            Self::TooPrecise => "an amount in whole minor units, with no thousands separator",
            Self::Overflow => "a smaller amount",
            Self::Negative => "a result of zero or more",
            Self::Currency => "an amount in the same currency",
        }
    }
}

impl fmt::Display for AmountError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "expected {}", self.expected())
    }
}

impl From<AmountError> for vendwire_framing::Refusal {
    fn from(error: AmountError) -> Self {
        Self::Argument(error.expected())
    }
}
