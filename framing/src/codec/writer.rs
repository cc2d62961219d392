//! Appending fields to a buffer of the caller's.

use super::{Field, Format};
use crate::{Error, ErrorKind};

/// A buffer that encoders append to: `heapless::Vec`, [`SliceSink`], and with `alloc` `Vec` and
/// `BytesMut`.
pub trait Sink {
    /// Appends all of `bytes`, or nothing and says why.
    fn append(&mut self, bytes: &[u8]) -> Result<(), ErrorKind>;

    /// Everything in the buffer, so that lengths and checksums can be filled in afterwards.
    fn written(&mut self) -> &mut [u8];

    /// Drops everything after the first `len` bytes.
    fn truncate(&mut self, len: usize);
}

impl<const N: usize> Sink for heapless::Vec<u8, N> {
    #[inline]
    fn append(&mut self, bytes: &[u8]) -> Result<(), ErrorKind> {
        self.extend_from_slice(bytes).map_err(|_| ErrorKind::TooLong { limit: N })
    }

    fn written(&mut self) -> &mut [u8] {
        self
    }

    fn truncate(&mut self, len: usize) {
        self.truncate(len);
    }
}

#[cfg(feature = "alloc")]
macro_rules! growing_sink {
    ($($buffer:ty),*) => {$(
        impl Sink for $buffer {
            #[inline]
            fn append(&mut self, bytes: &[u8]) -> Result<(), ErrorKind> {
                self.extend_from_slice(bytes);
                Ok(())
            }

            fn written(&mut self) -> &mut [u8] {
                self
            }

            fn truncate(&mut self, len: usize) {
                self.truncate(len);
            }
        }
    )*};
}
#[cfg(feature = "alloc")]
growing_sink!(alloc::vec::Vec<u8>, bytes::BytesMut);

/// A [`Sink`] that fills a slice from its start.
pub struct SliceSink<'b> {
    buffer: &'b mut [u8],
    len: usize,
}

impl<'b> SliceSink<'b> {
    /// An empty sink over `buffer`.
    pub const fn new(buffer: &'b mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    /// The part that was filled.
    pub fn into_written(self) -> &'b mut [u8] {
        &mut self.buffer[..self.len]
    }
}

impl Sink for SliceSink<'_> {
    fn append(&mut self, bytes: &[u8]) -> Result<(), ErrorKind> {
        let limit = self.buffer.len();
        let room = self.buffer[self.len..].get_mut(..bytes.len());
        room.ok_or(ErrorKind::TooLong { limit })?.copy_from_slice(bytes);
        self.len += bytes.len();
        Ok(())
    }

    fn written(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.len]
    }

    fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl core::fmt::Debug for SliceSink<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "SliceSink({} of {} bytes)", self.len, self.buffer.len())
    }
}

/// A message being appended to a [`Sink`]. Its errors name the protocol and the field.
pub struct Writer<'s> {
    sink: &'s mut dyn Sink,
    start: usize,
    protocol: &'static str,
    field: &'static str,
}

impl<'s> Writer<'s> {
    /// Appends a message of `protocol` to `sink` by calling `write`. If that fails, the sink is
    /// left as it was.
    #[inline]
    pub fn encode(
        protocol: &'static str,
        sink: &'s mut dyn Sink,
        write: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let start = sink.written().len();
        let mut writer = Self { sink, start, protocol, field: "message" };
        write(&mut writer).inspect_err(|_| writer.sink.truncate(start))
    }

    /// Writes the field called `name`.
    #[inline]
    pub fn field<'a, T: Field<'a>>(&mut self, name: &'static str, value: &T) -> Result<(), Error> {
        value.write(self.named(name))
    }

    /// Writes the field called `name` in the format `F`.
    #[inline]
    pub fn field_as<'a, F: Format<'a, T>, T>(
        &mut self,
        name: &'static str,
        value: &T,
    ) -> Result<(), Error> {
        F::write(value, self.named(name))
    }

    /// Blames the errors that follow on the field called `name`.
    #[inline]
    pub fn named(&mut self, name: &'static str) -> &mut Self {
        self.field = name;
        self
    }

    /// Appends one byte.
    #[inline]
    pub fn byte(&mut self, byte: u8) -> Result<(), Error> {
        self.bytes(&[byte])
    }

    /// Appends `bytes`.
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.sink.append(bytes).map_err(|kind| self.error(kind))
    }

    /// This message so far, to fill in a length or compute a checksum.
    pub fn written(&mut self) -> &mut [u8] {
        &mut self.sink.written()[self.start..]
    }

    /// An error saying that the current field should have been `expected`.
    pub const fn invalid(&self, expected: &'static str) -> Error {
        self.error(ErrorKind::Invalid { expected })
    }

    /// An error in the current field.
    pub const fn error(&self, kind: ErrorKind) -> Error {
        Error::new(self.protocol, self.field, kind)
    }
}

/// A writer is itself a sink, so one encoder can call another.
impl Sink for Writer<'_> {
    fn append(&mut self, bytes: &[u8]) -> Result<(), ErrorKind> {
        self.sink.append(bytes)
    }

    fn written(&mut self) -> &mut [u8] {
        self.written()
    }

    fn truncate(&mut self, len: usize) {
        self.sink.truncate(self.start.saturating_add(len));
    }
}

impl core::fmt::Debug for Writer<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Writer({} at {})", self.protocol, self.field)
    }
}
