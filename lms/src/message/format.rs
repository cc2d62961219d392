//! How numbers are written: in hex, behind a colon.

use vendwire_framing::Error;
use vendwire_framing::codec::{Format, Reader, Unsigned, Writer};

/// `N` hex digits: read in either case, written in upper.
pub(crate) enum HexDigits<const N: usize> {}

/// A colon and `N` hex digits.
pub(crate) enum Value<const N: usize> {}

/// A byte that is 0 or 1.
pub(crate) enum Switch {}

/// A byte whose colon may be missing.
pub(crate) enum LooseValue {}

impl<'a, T: Unsigned, const N: usize> Format<'a, T> for HexDigits<N> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let digits = reader.array::<N>()?;
        let value = digits.iter().try_fold(0, |value: u64, &digit| {
            Some(value << 4 | u64::from(char::from(digit).to_digit(16)?))
        });
        value.and_then(|value| value.try_into().ok()).ok_or_else(|| reader.invalid("hex digits"))
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let value: u64 = (*value).into();
        let digit = |place| b"0123456789ABCDEF"[(value >> (4 * (N - 1 - place)) & 15) as usize];
        writer.bytes(&core::array::from_fn::<u8, N, _>(digit))
    }
}

impl<'a, T: Unsigned, const N: usize> Format<'a, T> for Value<N> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        reader.expect(b":", "a colon")?;
        HexDigits::<N>::read(reader)
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(b':')?;
        HexDigits::<N>::write(value, writer)
    }
}

impl<'a> Format<'a, bool> for Switch {
    fn read(reader: &mut Reader<'a>) -> Result<bool, Error> {
        match <Value<2> as Format<u8>>::read(reader)? {
            flag @ (0 | 1) => Ok(flag == 1),
            _ => Err(reader.invalid("00 or 01")),
        }
    }

    fn write(value: &bool, writer: &mut Writer<'_>) -> Result<(), Error> {
        Value::<2>::write(&u8::from(*value), writer)
    }
}

impl<'a> Format<'a, u8> for LooseValue {
    fn read(reader: &mut Reader<'a>) -> Result<u8, Error> {
        let colon = reader.peek().starts_with(b":");
        if colon { Value::<2>::read(reader) } else { HexDigits::<2>::read(reader) }
    }

    fn write(value: &u8, writer: &mut Writer<'_>) -> Result<(), Error> {
        Value::<2>::write(value, writer)
    }
}
