//! Byte stuffing: keeping a frame's delimiters out of its content.

use crate::Error;
use crate::codec::Writer;

/// A stuffing rule: each reserved byte is sent as the marker and a stand-in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stuffing {
    marker: u8,
    pairs: &'static [(u8, u8)],
}

/// What stands at the front of stuffed bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unstuffed {
    /// A byte of content.
    Data(u8),
    /// The marker followed by this byte, which is no stand-in: a delimiter such as DLE ETX, or damage.
    Control(u8),
}

impl Stuffing {
    /// The rule with this `marker` and these pairs of reserved byte and stand-in. The marker must
    /// be among the reserved bytes: doubling DLE is `Stuffing::new(0x10, &[(0x10, 0x10)])`.
    pub const fn new(marker: u8, pairs: &'static [(u8, u8)]) -> Self {
        Self { marker, pairs }
    }

    /// Appends `content`, stuffed.
    pub fn stuff(&self, content: &[u8], writer: &mut Writer<'_>) -> Result<(), Error> {
        content.iter().try_for_each(|&byte| match self.pairs.iter().find(|pair| pair.0 == byte) {
            Some(&(_, stand_in)) => writer.bytes(&[self.marker, stand_in]),
            None => writer.byte(byte),
        })
    }

    /// Stuffs, where it stands, what `writer` has written from `start` on. This needs no second
    /// buffer for a checksum that is computed over the unstuffed content.
    pub fn stuff_written(&self, start: usize, writer: &mut Writer<'_>) -> Result<(), Error> {
        let stand_in = |byte| self.pairs.iter().find(|pair| pair.0 == byte).map(|pair| pair.1);
        let end = writer.written().len();
        let reserved = writer.written().iter().skip(start).filter_map(|&b| stand_in(b)).count();
        (0..reserved).try_for_each(|_| writer.byte(0))?;
        let (bytes, mut to) = (writer.written(), end + reserved);
        for from in (start..end).rev() {
            let byte = bytes[from];
            to -= 1;
            bytes[to] = stand_in(byte).unwrap_or(byte);
            if stand_in(byte).is_some() {
                to -= 1;
                bytes[to] = self.marker;
            }
        }
        Ok(())
    }

    /// Takes one byte, or one marked pair, off `input`. Returns `None` and takes nothing if
    /// `input` is empty or only a marker.
    #[inline]
    pub fn unstuff(&self, input: &mut &[u8]) -> Option<Unstuffed> {
        let (item, rest) = match **input {
            [byte, ref rest @ ..] if byte != self.marker => (Unstuffed::Data(byte), rest),
            [_, second, ref rest @ ..] => (self.after_marker(second), rest),
            _ => return None,
        };
        *input = rest;
        Some(item)
    }

    /// Unstuffs a stream a byte at a time. `marked` carries a marker over to the next call, and
    /// starts as `false`.
    #[inline]
    pub fn unstuff_byte(&self, marked: &mut bool, byte: u8) -> Option<Unstuffed> {
        if core::mem::take(marked) {
            return Some(self.after_marker(byte));
        }
        *marked = byte == self.marker;
        (!*marked).then_some(Unstuffed::Data(byte))
    }

    #[inline]
    fn after_marker(&self, byte: u8) -> Unstuffed {
        let pair = self.pairs.iter().find(|pair| pair.1 == byte);
        pair.map_or(Unstuffed::Control(byte), |pair| Unstuffed::Data(pair.0))
    }
}
