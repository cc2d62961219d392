//! Modbus RTU frames: address, function, data, CRC.
//!
//! A frame's end follows from its function and its sender, not from the pause after it, which USB
//! adapters and logs do not keep.

use vendwire_framing::codec::{Sink, Writer};
use vendwire_framing::{Deframer, Duration, Error, ErrorKind, Scan, Side};

use crate::PROTOCOL;
use crate::checksum::crc;

/// The board's fixed address.
pub const ADDRESS: u8 = 0xE1;
/// The line's speed.
pub const BAUD: u32 = 9600;
/// The longest frame.
pub const MAX_FRAME: usize = 256;
/// The pause before a frame: the specification asks for more than 10 ms.
pub const GAP: Duration = Duration::from_millis(11);

pub(crate) const READ: u8 = 0x03;
pub(crate) const WRITE_ONE: u8 = 0x06;
pub(crate) const WRITE_MANY: u8 = 0x10;
pub(crate) const EXCEPTION: u8 = 0x80;

/// A frame to or from the board, without its address and CRC.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The function code.
    pub function: u8,
    /// Everything between it and the CRC.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Checks that `bytes` are exactly one frame that `from` sent.
    #[inline]
    pub fn parse(bytes: &'a [u8], from: Side) -> Result<Self, Error> {
        let kind = match scan(bytes, from) {
            Scan::Frame(len) if len == bytes.len() => return Ok(Self::of_checked(bytes)),
            Scan::Frame(len) => ErrorKind::Trailing { extra: bytes.len() - len },
            Scan::Need(len) => ErrorKind::Truncated { needed: len - bytes.len() },
            Scan::Bad { error, .. } => return Err(error),
        };
        Err(Error::new(PROTOCOL, "frame", kind))
    }

    /// Appends the whole frame to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        encode(self.function, sink, |writer| writer.bytes(self.data))
    }

    #[inline]
    fn of_checked(bytes: &'a [u8]) -> Self {
        Self { function: bytes[1], data: &bytes[2..bytes.len() - 2] }
    }
}

pub(crate) fn encode(
    function: u8,
    sink: &mut dyn Sink,
    data: impl FnOnce(&mut Writer<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.bytes(&[ADDRESS, function])?;
        data(writer)?;
        if writer.written().len() + 2 > MAX_FRAME {
            return Err(writer.named("frame").error(ErrorKind::TooLong { limit: MAX_FRAME }));
        }
        let check = crc(writer.written());
        writer.bytes(&check.to_le_bytes())
    })
}

/// What is at the start of `bytes`, which `from` sent.
///
/// It also knows the lengths of common Modbus requests that the board lacks, so that a device can
/// refuse them.
#[inline]
pub fn scan(bytes: &[u8], from: Side) -> Scan {
    let bad = |skip, field, expected| Scan::Bad {
        skip,
        error: Error::invalid(PROTOCOL, field, expected),
    };
    let function = match *bytes {
        [] | [ADDRESS] => return Scan::Need(2),
        [ADDRESS, function, ..] => function,
        _ => {
            let skip = bytes.iter().position(|&byte| byte == ADDRESS).unwrap_or(bytes.len());
            return bad(skip, "address", "E1");
        }
    };
    let counted = |at: usize| bytes.get(at).map_or(at + 1, |&count| at + 3 + usize::from(count));
    let len = match (from, function) {
        (Side::Host, 0x01..=0x06 | 0x08) | (Side::Device, WRITE_ONE | WRITE_MANY) => 8,
        (Side::Host, 0x07 | 0x0B | 0x0C | 0x11) => 4,
        (Side::Host, 0x0F | WRITE_MANY) => counted(6),
        (Side::Host, 0x16) => 10,
        (Side::Host, 0x17) => counted(10),
        (Side::Host, 0x2B) => 7,
        (Side::Device, READ) => counted(2),
        (Side::Device, 0x81..=0xAB) => 5,
        _ => return bad(1, "function", "03, 06 or 10"),
    };
    if len > MAX_FRAME {
        return bad(1, "byte count", "a frame of at most 256 bytes");
    }
    let Some((body, check)) = bytes.get(..len).and_then(<[u8]>::split_last_chunk) else {
        return Scan::Need(len);
    };
    match (crc(body), u16::from_le_bytes(*check)) {
        (expected, found) if expected == found => Scan::Frame(len),
        (expected, found) => {
            Scan::Bad { skip: 1, error: Error::checksum(PROTOCOL, expected, found) }
        }
    }
}

/// Finds the frames of one sender in a stream, whatever its chunks and noise.
#[derive(Debug, Clone)]
pub struct Decoder {
    from: Side,
    deframer: Deframer<MAX_FRAME>,
}

impl Decoder {
    /// A decoder of what `from` sends.
    pub const fn new(from: Side) -> Self {
        Self { from, deframer: Deframer::new() }
    }

    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        let from = self.from;
        let found = self.deframer.next_frame(PROTOCOL, input, |bytes| scan(bytes, from))?;
        Some(found.map(Frame::of_checked))
    }

    /// Gives up on a frame that has begun, as after a pause, and returns whether there was one.
    /// [`next_frame`](Self::next_frame) then finds any frame that a false length had swallowed.
    pub fn abandon(&mut self) -> bool {
        self.deframer.abandon()
    }

    /// The function code of the frame that would be looked at next.
    pub(crate) fn peek_function(&self, input: &[u8]) -> Option<u8> {
        self.deframer.pending().iter().chain(input).nth(1).copied()
    }
}
