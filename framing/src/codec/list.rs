//! A typed list that takes no storage.

use core::fmt;

use super::{Field, Reader, Writer};
use crate::Error;

/// Entries up to the end of a message: checked when parsed, but decoded only when iterated.
///
/// To encode one, make it from a slice.
#[derive(Clone, Copy)]
pub struct List<'a, T>(Source<'a, T>);

#[derive(Clone, Copy)]
enum Source<'a, T> {
    Wire(&'a [u8]),
    Items(&'a [T]),
}

impl<'a, T: Field<'a> + Clone> List<'a, T> {
    /// The list of `items`.
    pub const fn new(items: &'a [T]) -> Self {
        Self(Source::Items(items))
    }

    /// The entries, in order.
    pub fn iter(&self) -> impl Iterator<Item = T> + Clone + use<'a, T> {
        let (bytes, items): (&[u8], &[T]) = match self.0 {
            Source::Wire(bytes) => (bytes, &[]),
            Source::Items(items) => (&[], items),
        };
        let mut reader = Reader::new("", bytes);
        let parsed =
            core::iter::from_fn(
                move || {
                    if reader.is_empty() { None } else { T::read(&mut reader).ok() }
                },
            );
        parsed.chain(items.iter().cloned())
    }

    /// Whether there are no entries.
    pub const fn is_empty(&self) -> bool {
        matches!(self.0, Source::Wire([]) | Source::Items([]))
    }
}

impl<'a, T: Field<'a> + Clone> Field<'a> for List<'a, T> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let bytes = reader.peek();
        while let left @ 1.. = reader.peek().len() {
            T::read(reader)?;
            if reader.peek().len() == left {
                return Err(reader.invalid("an entry"));
            }
        }
        Ok(Self(Source::Wire(bytes)))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self.0 {
            Source::Wire(bytes) => writer.bytes(bytes),
            Source::Items(items) => items.iter().try_for_each(|item| item.write(writer)),
        }
    }
}

impl<'a, T: Field<'a> + Clone + PartialEq> PartialEq for List<'a, T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<'a, T: Field<'a> + Clone + Eq> Eq for List<'a, T> {}

impl<'a, T: Field<'a> + Clone + fmt::Debug> fmt::Debug for List<'a, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

#[cfg(feature = "serde")]
impl<'a, T: Field<'a> + Clone + serde::Serialize> serde::Serialize for List<'a, T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}
