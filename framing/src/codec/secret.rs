//! Values that must not reach a log.

use core::fmt;

use super::{Field, Reader, Writer};
use crate::Error;

const MASK: &str = "***";

/// A card number, track, PIN, password or key. It shows as `***` in `Debug`, `Display` and serde
/// output; only [`expose`](Self::expose) and the wire get the value.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Secret<T>(T);

impl<T> Secret<T> {
    /// Hides `value`.
    pub const fn new(value: T) -> Self {
        Self(value)
    }

    /// The value itself.
    pub const fn expose(&self) -> &T {
        &self.0
    }
}

impl<'a, T: Field<'a>> Field<'a> for Secret<T> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        T::read(reader).map(Self)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.0.write(writer)
    }
}

impl<T> fmt::Display for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(MASK)
    }
}

impl<T> fmt::Debug for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(MASK)
    }
}

#[cfg(feature = "serde")]
impl<T> serde::Serialize for Secret<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(MASK)
    }
}
