//! The values of fields, and their wire forms.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::convert::identity;
use core::fmt;

use encoding_rs::WINDOWS_1251;
use vendwire_framing::codec::{Hex, Secret, Text};
use vendwire_payment::{Masked, card_numbers};

use super::{Operation, Outcome, UserCommand};

/// Bytes that may hold card data or keys, and so show as `***`.
pub type Block = Secret<Hex<Vec<u8>>>;

/// Bytes with no public layout. They show as ASCII with escapes, and with card numbers masked.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Data(pub Vec<u8>);

/// A clock reading with no zone: `YYYYMMDDhhmmss` on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DateTime {
    /// The year, up to 9999.
    pub year: u16,
    /// From 1 to 12.
    pub month: u8,
    /// From 1 to 31.
    pub day: u8,
    /// From 0 to 23.
    pub hour: u8,
    /// From 0 to 59.
    pub minute: u8,
    /// From 0 to 59.
    pub second: u8,
}

/// A value that fills a field.
pub(super) trait Value: Sized {
    fn read(bytes: &[u8]) -> Option<Self>;

    /// The error says what was expected.
    fn to_bytes(&self) -> Result<Vec<u8>, &'static str>;

    /// Whether its bytes must stay out of a log.
    fn is_secret(&self) -> bool {
        false
    }
}

/// The number that `digits` spell, if it fits.
pub(crate) fn decimal<T: TryFrom<u64>>(digits: &[u8]) -> Option<T> {
    digits.first()?;
    let number = digits.iter().try_fold(0u64, |sum, byte| {
        sum.checked_mul(10)?.checked_add(byte.is_ascii_digit().then(|| byte - b'0')?.into())
    });
    number?.try_into().ok()
}

macro_rules! numbers {
    ($($type:ty: $wrap:expr, $unwrap:expr;)*) => {$(
        impl Value for $type {
            fn read(bytes: &[u8]) -> Option<Self> {
                decimal(bytes).map($wrap)
            }

            fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
                Ok($unwrap(self).to_string().into())
            }
        }
    )*};
}

numbers! {
    u8: identity, Self::clone;
    u16: identity, Self::clone;
    u32: identity, Self::clone;
    u64: identity, Self::clone;
    Operation: Self, |code: &Self| code.0;
    Outcome: Self, |code: &Self| code.0;
    UserCommand: Self, |code: &Self| code.0;
}

impl Value for i64 {
    fn read(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [b'-', digits @ ..] => decimal(digits).map(|number: Self| -number),
            digits => decimal(digits),
        }
    }

    fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
        Ok(self.to_string().into())
    }
}

impl Value for String {
    fn read(bytes: &[u8]) -> Option<Self> {
        Some(WINDOWS_1251.decode_without_bom_handling(bytes).0.into())
    }

    fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
        match WINDOWS_1251.encode(self) {
            (bytes, _, false) => Ok(bytes.into()),
            _ => Err("text that Windows-1251 can hold"),
        }
    }
}

impl Value for Masked<String> {
    fn read(bytes: &[u8]) -> Option<Self> {
        String::read(bytes).map(Self)
    }

    fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
        self.0.to_bytes()
    }

    fn is_secret(&self) -> bool {
        card_numbers(self.0.as_bytes()).next().is_some()
    }
}

impl Value for Hex<Vec<u8>> {
    fn read(bytes: &[u8]) -> Option<Self> {
        Some(Self(bytes.into()))
    }

    fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
        Ok(self.0.clone())
    }
}

impl<T: Value> Value for Secret<T> {
    fn read(bytes: &[u8]) -> Option<Self> {
        T::read(bytes).map(Self::new)
    }

    fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
        self.expose().to_bytes()
    }

    fn is_secret(&self) -> bool {
        true
    }
}

impl Value for Data {
    fn read(bytes: &[u8]) -> Option<Self> {
        Some(Self(bytes.into()))
    }

    fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
        Ok(self.0.clone())
    }

    fn is_secret(&self) -> bool {
        card_numbers(&self.0).next().is_some()
    }
}

impl Value for DateTime {
    fn read(bytes: &[u8]) -> Option<Self> {
        let bytes: &[u8; 14] = bytes.try_into().ok()?;
        let pair = |at: usize| decimal(&bytes[at..at + 2]);
        let (year, month, day) = (decimal(&bytes[..4])?, pair(4)?, pair(6)?);
        Some(Self { year, month, day, hour: pair(8)?, minute: pair(10)?, second: pair(12)? })
    }

    fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
        let Self { year, month, day, hour, minute, second } = self;
        let text = format!("{year:04}{month:02}{day:02}{hour:02}{minute:02}{second:02}");
        if text.len() == 14 { Ok(text.into()) } else { Err("a time of 14 digits") }
    }
}

/// As in `2018-10-24T11:41:01`.
impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day, hour, minute, second } = self;
        write!(f, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
    }
}

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Masked first, since the digits of an escape could run into a card number.
        let mut bytes = self.0.clone();
        card_numbers(&self.0).for_each(|number| bytes[number].fill(b'*'));
        Text(&bytes).fmt(f)
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Data {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for DateTime {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
