//! Fields that several kinds of device share.

use vendwire_framing::codec::{Chars, Field, Format, Hex, Reader, Writer};
use vendwire_framing::{Error, record};
use vendwire_payment::{Amount, Currency};

/// A set of bill or coin types: three bytes on the wire, or six with the 48-entry table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Types {
    bits: u64,
    bytes: u8,
}

impl Types {
    /// No type, in three bytes.
    pub const NONE: Self = Self::new(0);

    /// Types 0 to 23, type 0 being the lowest of `bits`. Higher bits are ignored.
    pub const fn new(bits: u64) -> Self {
        Self { bits: bits & 0xFF_FFFF, bytes: 3 }
    }

    /// Types 0 to 47, for a validator with the 48-entry table.
    pub const fn wide(bits: u64) -> Self {
        Self { bits: bits & 0xFFFF_FFFF_FFFF, bytes: 6 }
    }

    pub(crate) const fn sized(bits: u64, wide: bool) -> Self {
        if wide { Self::wide(bits) } else { Self::new(bits) }
    }

    /// A bit a type.
    pub const fn bits(self) -> u64 {
        self.bits
    }

    /// Whether type `index` is in the set.
    pub const fn contains(self, index: u8) -> bool {
        index < 48 && self.bits >> index & 1 == 1
    }

    /// The types in the set, from the lowest.
    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..48).filter(move |&index| self.contains(index))
    }

    pub(super) fn take(reader: &mut Reader<'_>, bytes: usize) -> Result<Self, Error> {
        let bits = reader.take(bytes)?.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        Ok(Self { bits, bytes: bytes as u8 })
    }
}

impl Field<'_> for Types {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Self::take(reader, 3)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(&self.bits.to_be_bytes()[8 - usize::from(self.bytes)..])
    }
}

/// The first of `N` sets that fill the message, each of three bytes or else of `OTHER`.
pub(super) enum OneOf<const N: usize, const OTHER: usize> {}

impl<const N: usize, const OTHER: usize> Format<'_, Types> for OneOf<N, OTHER> {
    fn read(reader: &mut Reader<'_>) -> Result<Types, Error> {
        Types::take(reader, if reader.peek().len() == N * OTHER { OTHER } else { 3 })
    }

    fn write(value: &Types, writer: &mut Writer<'_>) -> Result<(), Error> {
        value.write(writer)
    }
}

impl core::fmt::Debug for Types {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Types {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// An entry of a bill or coin table. In serde output an empty one is `null`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Denomination {
    /// The leading digits of the value.
    pub digits: u8,
    /// A currency, or often a country such as `USA`.
    pub country: Chars<3>,
    /// How many zeros follow; with bit 7 set, how many of the digits are decimal places.
    pub exponent: u8,
}

impl Denomination {
    /// A gap in the table.
    pub const EMPTY: Self = Self::new(0, [0; 3], 0);

    /// An entry as the wire has it.
    pub const fn new(digits: u8, country: [u8; 3], exponent: u8) -> Self {
        Self { digits, country: Chars(country), exponent }
    }

    /// The value, unless the entry is empty or no whole number of minor units. Letters that are no
    /// ISO 4217 currency are kept as they are, and count in hundredths.
    pub fn amount(self) -> Option<Amount> {
        if self.digits == 0 {
            return None;
        }
        let currency = Currency::from_letters(self.country.0).unwrap_or(Currency::XXX);
        let (zeros, places) = match self.exponent {
            zeros @ ..0x80 => (zeros, 0),
            places => (0, places & 0x7F),
        };
        let value = 10u64.checked_pow(zeros.into())?.checked_mul(self.digits.into())?;
        Amount::from_scaled(value, places, currency).ok()
    }
}

impl Field<'_> for Denomination {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.array().map(|[digits, a, b, c, exponent]| Self::new(digits, [a, b, c], exponent))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let [a, b, c] = self.country.0;
        writer.bytes(&[self.digits, a, b, c, self.exponent])
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Denomination {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;

        if *self == Self::EMPTY {
            return serializer.serialize_none();
        }
        let mut entry = serializer.serialize_struct("Denomination", 4)?;
        entry.serialize_field("minor", &self.amount().map(Amount::minor))?;
        entry.serialize_field("currency", &self.country)?;
        entry.serialize_field("digits", &self.digits)?;
        entry.serialize_field("exponent", &self.exponent)?;
        entry.end()
    }
}

record! {
    /// Who a validator, recycler or card reader is.
    #[derive(Copy, Default)]
    pub struct Identity {
        part: Chars<15> = "The part number.",
        serial: Chars<12> = "The serial number.",
        asset: Hex<[u8; 7]> = "The asset number, which is binary.",
    }
}
