//! Bytes that are text, and bytes that are nothing more than bytes.

use core::fmt::{self, Write};

use super::{Field, Reader, Writer};
use crate::Error;

/// ASCII text up to the end of the message. Any other byte is kept, and shown as `\xNN`.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Text<'a>(pub &'a [u8]);

/// ASCII text of exactly `N` bytes, shown like [`Text`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Chars<const N: usize>(pub [u8; N]);

/// Bytes up to the end of the message that the specification gives no layout. Shown as hex.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Raw<'a>(pub &'a [u8]);

/// Owned bytes with no layout, in an array or a vector. Shown as hex.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Hex<B>(pub B);

impl<'a> Text<'a> {
    /// The text without the spaces and NULs that fill it up, if it is valid UTF-8.
    pub fn as_str(self) -> Option<&'a str> {
        core::str::from_utf8(self.0).ok().map(|text| text.trim_matches([' ', '\0']))
    }
}

impl<const N: usize> Chars<N> {
    /// `text`, cut to `N` bytes or filled up with spaces.
    pub const fn padded(text: &[u8]) -> Self {
        let mut chars = [b' '; N];
        let mut index = 0;
        while index < N && index < text.len() {
            chars[index] = text[index];
            index += 1;
        }
        Self(chars)
    }

    /// The same text, borrowed.
    pub const fn as_text(&self) -> Text<'_> {
        Text(&self.0)
    }
}

impl<const N: usize> Default for Chars<N> {
    fn default() -> Self {
        Self::padded(b"")
    }
}

impl<'a> From<&'a str> for Text<'a> {
    fn from(text: &'a str) -> Self {
        Self(text.as_bytes())
    }
}

impl<'a> Field<'a> for Text<'a> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self(reader.take_rest()))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.0)
    }
}

impl<'a> Field<'a> for Raw<'a> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Text::read(reader).map(|text| Self(text.0))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.0)
    }
}

impl<const N: usize> Field<'_> for Chars<N> {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.array().map(Self)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(&self.0)
    }
}

impl<'a, B: Field<'a>> Field<'a> for Hex<B> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        B::read(reader).map(Self)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.0.write(writer)
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|&byte| match byte {
            b' '..=b'~' => f.write_char(byte.into()),
            _ => write!(f, "\\x{byte:02X}"),
        })
    }
}

impl<const N: usize> fmt::Display for Chars<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_text().fmt(f)
    }
}

impl fmt::Display for Raw<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(index, byte)| match index {
            0 => write!(f, "{byte:02X}"),
            _ => write!(f, " {byte:02X}"),
        })
    }
}

impl<B: AsRef<[u8]>> fmt::Display for Hex<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Raw(self.0.as_ref()).fmt(f)
    }
}

/// `Debug` and `Serialize` by way of `Display`.
macro_rules! shown_as_displayed {
    ($([$($generics:tt)*] $type:ty, $debug:literal;)*) => {$(
        impl<$($generics)*> fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, $debug, self)
            }
        }

        #[cfg(feature = "serde")]
        impl<$($generics)*> serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    )*};
}

shown_as_displayed! {
    [] Text<'_>, "\"{}\"";
    [const N: usize] Chars<N>, "\"{}\"";
    [] Raw<'_>, "[{}]";
    [B: AsRef<[u8]>] Hex<B>, "[{}]";
}
