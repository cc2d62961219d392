//! The wire forms of integers.

use super::{Field, Format, Reader, Writer};
use crate::Error;

/// An unsigned integer that the number formats can carry.
pub trait Unsigned: Copy + Into<u64> + TryFrom<u64> {}
impl Unsigned for u8 {}
impl Unsigned for u16 {}
impl Unsigned for u32 {}
impl Unsigned for u64 {}

/// `N` bytes, high byte first.
#[derive(Debug)]
pub enum Be<const N: usize> {}

/// `N` bytes, low byte first.
#[derive(Debug)]
pub enum Le<const N: usize> {}

/// `N` bytes of two decimal digits each, highest first.
#[derive(Debug)]
pub enum Bcd<const N: usize> {}

/// `N` ASCII decimal digits, filled with zeros on the left.
#[derive(Debug)]
pub enum Digits<const N: usize> {}

const TOO_LARGE: &str = "a smaller number";

impl<'a, T: Unsigned, const N: usize> Format<'a, T> for Be<N> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let places = reader.array::<N>()?;
        join(places, 256).ok_or_else(|| reader.invalid(TOO_LARGE))
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let places = split::<N, 256>(*value, writer)?;
        writer.bytes(&places)
    }
}

impl<'a, T: Unsigned, const N: usize> Format<'a, T> for Le<N> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let mut places = reader.array::<N>()?;
        places.reverse();
        join(places, 256).ok_or_else(|| reader.invalid(TOO_LARGE))
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let mut places = split::<N, 256>(*value, writer)?;
        places.reverse();
        writer.bytes(&places)
    }
}

impl<'a, T: Unsigned, const N: usize> Format<'a, T> for Bcd<N> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let bytes = reader.array::<N>()?;
        if bytes.iter().any(|&byte| byte >> 4 > 9 || byte & 15 > 9) {
            return Err(reader.invalid("BCD digits"));
        }
        let places = bytes.map(|byte| (byte >> 4) * 10 + (byte & 15));
        join(places, 100).ok_or_else(|| reader.invalid(TOO_LARGE))
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let places = split::<N, 100>(*value, writer)?;
        writer.bytes(&places.map(|pair| ((pair / 10) << 4) | (pair % 10)))
    }
}

impl<'a, T: Unsigned, const N: usize> Format<'a, T> for Digits<N> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let bytes = reader.array::<N>()?;
        if !bytes.iter().all(u8::is_ascii_digit) {
            return Err(reader.invalid("decimal digits"));
        }
        join(bytes.map(|digit| digit - b'0'), 10).ok_or_else(|| reader.invalid(TOO_LARGE))
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let places = split::<N, 10>(*value, writer)?;
        writer.bytes(&places.map(|digit| digit + b'0'))
    }
}

#[inline]
fn join<T: Unsigned, const N: usize>(places: [u8; N], base: u64) -> Option<T> {
    let value = places
        .iter()
        .try_fold(0u64, |value, &place| value.checked_mul(base)?.checked_add(place.into()))?;
    T::try_from(value).ok()
}

#[inline]
fn split<const N: usize, const BASE: u64>(
    value: impl Unsigned,
    writer: &Writer<'_>,
) -> Result<[u8; N], Error> {
    let mut value: u64 = value.into();
    let mut places = [0; N];
    for place in places.iter_mut().rev() {
        *place = (value % BASE) as u8;
        value /= BASE;
    }
    if value == 0 { Ok(places) } else { Err(writer.invalid(TOO_LARGE)) }
}

impl Field<'_> for u8 {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.byte()
    }

    #[inline]
    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(*self)
    }
}

impl Field<'_> for i8 {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.byte().map(u8::cast_signed)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(self.cast_unsigned())
    }
}

/// One byte, 0 or 1.
impl Field<'_> for bool {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        match reader.byte()? {
            0 => Ok(false),
            1 => Ok(true),
            _ => Err(reader.invalid("0 or 1")),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte((*self).into())
    }
}
