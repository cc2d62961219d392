//! The names of coins and bills, and what they are worth.

use vendwire_framing::codec::{Field, Le, Reader, Text, Writer};
use vendwire_framing::{Error, record};
use vendwire_payment::{Amount, Currency};

/// A coin's name, such as `EU200A`: country, value in minor units, and issue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct CoinId<'a>(pub Text<'a>);

/// A bill's name, such as `EU0005A`: country, value before [`Scaling`], and issue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct BillId<'a>(pub Text<'a>);

record! {
    /// What the values in one country's bill names mean.
    #[derive(Copy)]
    pub struct Scaling {
        factor: u16 as Le<2> = "What to multiply a value by.",
        decimals: u8 = "The decimal places of the product.",
    }
}

impl CoinId<'_> {
    /// Its worth. An empty position, a token, an unknown country, money that the euro replaced and
    /// a fraction of the minor unit have none.
    pub fn amount(self) -> Option<Amount> {
        let [a, b, ref value @ .., _] = *<&[u8; 6]>::try_from(self.0.0).ok()?;
        Some(Amount::new(scaled(value, 1)?, currency([a, b])?))
    }
}

impl BillId<'_> {
    /// Its worth, given its country's `scaling`. An empty position has none.
    pub fn amount(self, scaling: Scaling) -> Option<Amount> {
        let [a, b, ref value @ .., _] = *<&[u8; 7]>::try_from(self.0.0).ok()?;
        let value = scaled(value, scaling.factor.into())?;
        Amount::from_scaled(value, scaling.decimals, currency([a, b])?).ok()
    }
}

/// The currency of the money whose name starts with `country`.
fn currency(country: [u8; 2]) -> Option<Currency> {
    match (&country, Currency::from_country(&country)?) {
        // Tokelau elsewhere, but tokens here.
        (b"TK", _) => None,
        (b"EU", euro) => Some(euro),
        // Under a member's own letters it is what the euro replaced, such as the kuna in `HR500A`.
        (_, other) => Some(other).filter(|other| *other != Currency::EUR),
    }
}

/// `factor` times a value in which a letter may stand for the point, if that is whole and not 0.
fn scaled(text: &[u8], factor: u64) -> Option<u64> {
    let (mut digits, mut exponent) = (0, None::<i8>);
    for &byte in text {
        exponent = match (byte, exponent) {
            (b'0'..=b'9', _) => {
                digits = digits * 10 + u64::from(byte - b'0');
                exponent.map(|exponent| exponent - 1)
            }
            (b'm', None) => Some(-3),
            (b'.', None) => Some(0),
            (b'K', None) => Some(3),
            (b'M', None) => Some(6),
            (b'G', None) => Some(9),
            _ => return None,
        };
    }
    let exponent = exponent.unwrap_or(0);
    let (value, power) = (digits * factor, 10u64.pow(exponent.unsigned_abs().into()));
    let value = match exponent {
        0.. => value.checked_mul(power)?,
        _ => value.is_multiple_of(power).then_some(value / power)?,
    };
    (value > 0).then_some(value)
}

/// The minor units of a credit code in the coin value format. Tokens and zero have none.
pub const fn coin_value(code: u8) -> Option<u16> {
    match code {
        0 | 128 | 255 => None,
        1..128 => Some(code as u16),
        _ => Some((code as u16 - 128) * 10),
    }
}

macro_rules! text_field {
    ($($name:ident),*) => {$(
        impl<'a> Field<'a> for $name<'a> {
            #[inline]
            fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
                Text::read(reader).map(Self)
            }

            fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
                self.0.write(writer)
            }
        }
    )*};
}
text_field!(CoinId, BillId);
