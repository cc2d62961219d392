//! Fields that several kinds of peripheral share.

use core::fmt;

use vendwire_framing::codec::{Be, Chars, Field, Format, Reader, Writer};
use vendwire_framing::{Error, record};
use vendwire_payment::Currency;

/// The entry of a credit table for a token, which is worth one vend.
pub const TOKEN: u8 = 0xFF;

/// The value of each coin or bill type in scale units: 0 for none, or [`TOKEN`]. A missing tail
/// is zero.
pub type Credits = heapless::Vec<u8, 16>;

/// A number for each coin or bill type. A missing tail is zero.
pub type Counts<T> = heapless::Vec<T, 16>;

/// A set of coin or bill types: bit n stands for type n. In serde output it is a list.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Types(pub u16);

impl Types {
    /// No type.
    pub const NONE: Self = Self(0);
    /// All sixteen.
    pub const ALL: Self = Self(u16::MAX);

    /// Whether type `index` is in the set.
    pub const fn contains(self, index: u8) -> bool {
        index < 16 && self.0 >> index & 1 == 1
    }

    /// The types, lowest first.
    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..16).filter(move |&index| self.contains(index))
    }

    /// The types for which `test` holds.
    pub(crate) fn matching(mut test: impl FnMut(usize) -> bool) -> Self {
        Self((0..16).fold(0, |bits, index| bits | u16::from(test(index)) << index))
    }
}

impl fmt::Debug for Types {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// Decimal digits, two a byte. Devices put other things here too, so any value is kept.
///
/// In serde output it is the number that the digits spell, or text if they spell none.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Packed<T>(pub T);

impl<T: Copy + Into<u32>> Packed<T> {
    /// The number, unless a digit is above 9, as in `FF` for "not supported".
    pub fn value(self) -> Option<u32> {
        let mut digits = (0..8).rev().map(|place| self.0.into() >> (4 * place) & 15);
        digits.try_fold(0, |value, digit| (digit < 10).then_some(value * 10 + digit))
    }
}

impl<T: Copy + Into<u32>> fmt::Debug for Packed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:01$X}", self.0.into(), 2 * size_of::<T>())
    }
}

/// Four packed digits: `1` and an ISO 4217 number, or `0` and a telephone country code.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CurrencyCode(pub u16);

impl CurrencyCode {
    /// The euro.
    pub const EUR: Self = Self(0x1978);
    /// The United States dollar.
    pub const USD: Self = Self(0x1840);
    /// The device does not know.
    pub const UNKNOWN: Self = Self(0xFFFF);

    /// The ISO form for `currency`, if it has a number.
    pub fn of(currency: Currency) -> Self {
        let pack = |n: u16| 0x1000 | (n / 100) << 8 | (n / 10 % 10) << 4 | (n % 10);
        currency.number().map_or(Self::UNKNOWN, |number| Self(pack(number)))
    }

    /// The currency. Of the telephone codes, only those that leave little doubt give one: a
    /// device that says 49 may take marks or euros.
    pub fn currency(self) -> Option<Currency> {
        let country = match Packed(self.0).value()? {
            number @ 1000..2000 => return Currency::from_number(number as u16 - 1000),
            1 => b"US",
            7 => b"RU",
            41 => b"CH",
            44 => b"GB",
            45 => b"DK",
            46 => b"SE",
            47 => b"NO",
            61 => b"AU",
            81 => b"JP",
            86 => b"CN",
            972 => b"IL",
            _ => return None,
        };
        Currency::from_country(country)
    }
}

impl fmt::Debug for CurrencyCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Packed(self.0).fmt(f)
    }
}

macro_rules! number_field {
    ($($type:ty, $wrap:expr, $bytes:literal;)*) => {$(
        impl Field<'_> for $type {
            #[inline]
            fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
                Be::<$bytes>::read(reader).map($wrap)
            }

            fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
                writer.bytes(&self.0.to_be_bytes())
            }
        }
    )*};
}
number_field! {
    Types, Types, 2;
    CurrencyCode, CurrencyCode, 2;
    Packed<u8>, Packed, 1;
    Packed<u16>, Packed, 2;
    Packed<u32>, Packed, 4;
}

#[cfg(feature = "serde")]
mod serialize {
    use serde::{Serialize, Serializer};

    use super::{CurrencyCode, Packed, Types};

    impl Serialize for Types {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_seq(self.iter())
        }
    }

    impl<T: Copy + Into<u32>> Serialize for Packed<T> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            match self.value() {
                Some(value) => serializer.serialize_u32(value),
                None => serializer.collect_str(&format_args!("{self:?}")),
            }
        }
    }

    impl Serialize for CurrencyCode {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            use serde::ser::SerializeStruct;

            let mut fields = serializer.serialize_struct("CurrencyCode", 2)?;
            fields.serialize_field("code", &Packed(self.0))?;
            fields.serialize_field("name", &self.currency())?;
            fields.end()
        }
    }
}

record! {
    /// Who made a device, and which one it is.
    #[derive(Copy, Default)]
    pub struct Identity {
        maker: Chars<3> = "The maker's code.",
        serial: Chars<12> = "The serial number.",
        model: Chars<12> = "The model and its tuning.",
        version: Packed<u16> = "The software's version.",
    }

    /// A date and time. `FF` marks a field that is not supported.
    #[derive(Copy)]
    pub struct Clock {
        year: Packed<u8> = "0 to 99.",
        month: Packed<u8> = "1 to 12.",
        day: Packed<u8> = "1 to 31.",
        hour: Packed<u8> = "0 to 23.",
        minute: Packed<u8> = "0 to 59.",
        second: Packed<u8> = "0 to 59.",
        weekday: Packed<u8> = "1 for Monday.",
        week: Packed<u8> = "The week of the year.",
        summer_time: Packed<u8> = "0 or 1.",
        holiday: Packed<u8> = "0 or 1.",
    }
}

impl Identity {
    /// An identity with each text cut or filled to its length, and version 1.00.
    pub const fn new(maker: &str, serial: &str, model: &str) -> Self {
        Self {
            maker: Chars::padded(maker.as_bytes()),
            serial: Chars::padded(serial.as_bytes()),
            model: Chars::padded(model.as_bytes()),
            version: Packed(0x0100),
        }
    }
}

/// Sixteen-bit payout counts, where a single `00` stands for none at all.
#[derive(Debug)]
pub(super) enum PaidCounts {}

impl<'a> Format<'a, Counts<u16>> for PaidCounts {
    fn read(reader: &mut Reader<'a>) -> Result<Counts<u16>, Error> {
        if reader.peek() == [0] || reader.is_empty() {
            return reader.byte().map(|_| Counts::new());
        }
        vendwire_framing::codec::Each::<Be<2>>::read(reader)
    }

    fn write(counts: &Counts<u16>, writer: &mut Writer<'_>) -> Result<(), Error> {
        if counts.is_empty() {
            return writer.byte(0);
        }
        vendwire_framing::codec::Each::<Be<2>>::write(counts, writer)
    }
}

/// `high` and `low` as one byte, if `low` fits its `bits` and `high` is at most `most`.
pub(super) fn pack(
    writer: &Writer<'_>,
    (high, most): (u8, u8),
    (low, bits): (u8, u8),
) -> Result<u8, Error> {
    if high > most || low >> bits != 0 {
        return Err(writer.invalid("a type or count that fits its bits"));
    }
    Ok(high << bits | low)
}
