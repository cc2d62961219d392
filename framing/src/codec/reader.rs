//! Taking fields off the front of a message.

use nom::Parser;
use nom::bytes::complete::take;

use super::{Field, Format};
use crate::{Error, ErrorKind};

/// The unread rest of a message. Its errors name the protocol and the field being read.
#[derive(Clone)]
pub struct Reader<'a> {
    rest: &'a [u8],
    protocol: &'static str,
    field: &'static str,
}

impl<'a> Reader<'a> {
    /// A reader of `bytes`, which are a message of `protocol`.
    #[inline]
    pub const fn new(protocol: &'static str, bytes: &'a [u8]) -> Self {
        Self { rest: bytes, protocol, field: "message" }
    }

    /// Reads the field called `name`.
    #[inline]
    pub fn field<T: Field<'a>>(&mut self, name: &'static str) -> Result<T, Error> {
        T::read(self.named(name))
    }

    /// Reads the field called `name` in the format `F`.
    #[inline]
    pub fn field_as<F: Format<'a, T>, T>(&mut self, name: &'static str) -> Result<T, Error> {
        F::read(self.named(name))
    }

    /// Blames the errors that follow on the field called `name`.
    #[inline]
    pub fn named(&mut self, name: &'static str) -> &mut Self {
        self.field = name;
        self
    }

    /// The next byte.
    #[inline]
    pub fn byte(&mut self) -> Result<u8, Error> {
        self.array().map(|[byte]| byte)
    }

    /// The next `N` bytes, copied.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (array, rest) = self.rest.split_first_chunk().ok_or_else(|| self.truncated(N))?;
        self.rest = rest;
        Ok(*array)
    }

    /// The next `count` bytes, borrowed.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8], Error> {
        let (rest, taken) =
            take::<_, _, ()>(count).parse_complete(self.rest).map_err(|_| self.truncated(count))?;
        self.rest = rest;
        Ok(taken)
    }

    /// Everything that is left.
    #[inline]
    pub fn take_rest(&mut self) -> &'a [u8] {
        core::mem::take(&mut self.rest)
    }

    /// A reader of just the next `count` bytes.
    #[inline]
    pub fn split(&mut self, count: usize) -> Result<Self, Error> {
        Ok(Self { rest: self.take(count)?, ..*self })
    }

    /// Skips `literal`, which must come next; `expected` describes it in the error.
    pub fn expect(&mut self, literal: &[u8], expected: &'static str) -> Result<(), Error> {
        if self.take(literal.len())? == literal { Ok(()) } else { Err(self.invalid(expected)) }
    }

    /// What is left, without taking it.
    #[inline]
    pub const fn peek(&self) -> &'a [u8] {
        self.rest
    }

    /// Whether nothing is left.
    #[inline]
    pub const fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// Fails if anything is left.
    #[inline]
    pub fn finish(&self) -> Result<(), Error> {
        match self.rest.len() {
            0 => Ok(()),
            extra => Err(self.error(ErrorKind::Trailing { extra })),
        }
    }

    /// An error saying that the current field should have been `expected`.
    #[inline]
    pub const fn invalid(&self, expected: &'static str) -> Error {
        self.error(ErrorKind::Invalid { expected })
    }

    /// An error in the current field.
    #[inline]
    pub const fn error(&self, kind: ErrorKind) -> Error {
        Error::new(self.protocol, self.field, kind)
    }

    #[inline]
    fn truncated(&self, wanted: usize) -> Error {
        self.error(ErrorKind::Truncated { needed: wanted.saturating_sub(self.rest.len()) })
    }
}

// The bytes stay out of it: they may be a card number.
impl core::fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Reader({} at {}, {} left)", self.protocol, self.field, self.rest.len())
    }
}
