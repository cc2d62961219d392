//! Formats that say whether, how often and in how much room another format stands.

use core::marker::PhantomData;

use super::{Field, Format, Plain, Reader, Writer};
use crate::{Error, ErrorKind};

/// An `Option` that is absent when the message ends before it.
#[derive(Debug)]
pub struct Optional<F = Plain>(PhantomData<F>);

/// Every element in the format `F`: all of an array, or a `heapless::Vec` up to the message's end.
#[derive(Debug)]
pub struct Each<F = Plain>(PhantomData<F>);

/// A `heapless::Vec` behind a byte that counts its elements, each in the format `F`.
#[derive(Debug)]
pub struct Counted<F = Plain>(PhantomData<F>);

/// Exactly `N` bytes of a value that would otherwise run to the message's end.
#[derive(Debug)]
pub struct Fixed<const N: usize, F = Plain>(PhantomData<F>);

impl<'a, T, F: Format<'a, T>> Format<'a, Option<T>> for Optional<F> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Option<T>, Error> {
        if reader.is_empty() { Ok(None) } else { F::read(reader).map(Some) }
    }

    fn write(value: &Option<T>, writer: &mut Writer<'_>) -> Result<(), Error> {
        value.as_ref().map_or(Ok(()), |value| F::write(value, writer))
    }
}

impl<'a, T, F, const N: usize> Format<'a, [T; N]> for Each<F>
where
    T: Copy + Default,
    F: Format<'a, T>,
{
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<[T; N], Error> {
        let mut items = [T::default(); N];
        for item in &mut items {
            *item = F::read(reader)?;
        }
        Ok(items)
    }

    fn write(items: &[T; N], writer: &mut Writer<'_>) -> Result<(), Error> {
        items.iter().try_for_each(|item| F::write(item, writer))
    }
}

impl<'a, T, F: Format<'a, T>, const N: usize> Format<'a, heapless::Vec<T, N>> for Each<F> {
    fn read(reader: &mut Reader<'a>) -> Result<heapless::Vec<T, N>, Error> {
        let mut items = heapless::Vec::new();
        while !reader.is_empty() {
            items.push(F::read(reader)?).map_err(|_| reader.invalid("fewer entries"))?;
        }
        Ok(items)
    }

    fn write(items: &heapless::Vec<T, N>, writer: &mut Writer<'_>) -> Result<(), Error> {
        items.iter().try_for_each(|item| F::write(item, writer))
    }
}

impl<'a, T, F: Format<'a, T>, const N: usize> Format<'a, heapless::Vec<T, N>> for Counted<F> {
    fn read(reader: &mut Reader<'a>) -> Result<heapless::Vec<T, N>, Error> {
        let mut items = heapless::Vec::new();
        for _ in 0..reader.byte()? {
            items.push(F::read(reader)?).map_err(|_| reader.invalid("fewer entries"))?;
        }
        Ok(items)
    }

    fn write(items: &heapless::Vec<T, N>, writer: &mut Writer<'_>) -> Result<(), Error> {
        let count = u8::try_from(items.len()).map_err(|_| writer.invalid("at most 255 entries"))?;
        writer.byte(count)?;
        Each::<F>::write(items, writer)
    }
}

impl<'a, T, F: Format<'a, T>, const N: usize> Format<'a, T> for Fixed<N, F> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let mut room = reader.split(N)?;
        let value = F::read(&mut room)?;
        room.finish().map(|()| value)
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let start = writer.written().len();
        F::write(value, writer)?;
        match writer.written().len() - start {
            len if len < N => Err(writer.error(ErrorKind::Truncated { needed: N - len })),
            len if len > N => Err(writer.error(ErrorKind::TooLong { limit: N })),
            _ => Ok(()),
        }
    }
}

impl<'a, T: Field<'a>> Field<'a> for Option<T> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Optional::<Plain>::read(reader)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        Optional::<Plain>::write(self, writer)
    }
}

impl<'a, T: Field<'a> + Copy + Default, const N: usize> Field<'a> for [T; N] {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Each::<Plain>::read(reader)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        Each::<Plain>::write(self, writer)
    }
}

impl<'a, T: Field<'a>, const N: usize> Field<'a> for heapless::Vec<T, N> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Each::<Plain>::read(reader)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        Each::<Plain>::write(self, writer)
    }
}

/// One field after the other, such as a code and raw data.
impl<'a, A: Field<'a>, B: Field<'a>> Field<'a> for (A, B) {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok((A::read(reader)?, B::read(reader)?))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.0.write(writer)?;
        self.1.write(writer)
    }
}
