//! Bytes to frames and back.

use vendwire_framing::codec::{Sink, Writer};
use vendwire_framing::{Deframer, Error, ErrorKind, Scan, Side};

use crate::PROTOCOL;
use crate::checksum::crc;

/// The slower of the two speeds. The other is 19200.
pub const BAUD: u32 = 9600;
/// The longest payload of a frame with a one-byte length.
pub const MAX_SHORT_PAYLOAD: usize = MAX_SHORT - OVERHEAD;

pub(crate) const MAX_SHORT: usize = 255;
const SYNC: u8 = 0x02;
/// Start byte, address, length and CRC.
const OVERHEAD: usize = 5;

/// A peripheral's address, 1 to 15. Frames in both directions carry it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Address(pub u8);

impl Address {
    /// Whether a frame can carry it.
    pub const fn is_valid(self) -> bool {
        matches!(self.0, 1..=15)
    }
}

/// A frame whose CRC holds. Its payload is `head` followed by `data`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The peripheral.
    pub address: Address,
    /// The command and sub-command that a long frame has before its length. Otherwise empty.
    pub head: &'a [u8],
    /// The rest of the payload: all of it, unless this is a long command.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Reads all of `bytes` as one frame. Its sender decides where a long frame has its length.
    #[inline]
    pub fn parse(bytes: &'a [u8], from: Side) -> Result<Self, Error> {
        let kind = match scan(bytes, from) {
            Scan::Frame(len) if len == bytes.len() => return Ok(Self::checked(bytes, from)),
            Scan::Frame(len) => ErrorKind::Trailing { extra: bytes.len() - len },
            Scan::Need(len) => ErrorKind::Truncated { needed: len - bytes.len() },
            Scan::Bad { error, .. } => return Err(error),
        };
        Err(Error::new(PROTOCOL, "frame", kind))
    }

    /// The whole payload.
    pub fn payload(&self) -> impl Iterator<Item = u8> + use<'a> {
        self.head.iter().chain(self.data).copied()
    }

    #[inline]
    fn checked(bytes: &'a [u8], from: Side) -> Self {
        let (address, body) = (Address(bytes[1]), &bytes[3..bytes.len() - 2]);
        if bytes[2] != 0 {
            return Self { address, head: &[], data: body };
        }
        let (head, rest) = body.split_at(head_len(from, body[0]));
        Self { address, head, data: &rest[2..] }
    }
}

/// How much of the payload comes before a long frame's length.
const fn head_len(from: Side, command: u8) -> usize {
    match (from, command) {
        (Side::Device, _) => 0,
        // Vend, enable, the two downloads, the reader's special commands, and diagnostics.
        (Side::Host, 0x13 | 0x14 | 0x50 | 0x52 | 0x61 | 0xF0) => 2,
        (Side::Host, _) => 1,
    }
}

/// What is at the start of `bytes`, which `from` sent.
#[inline]
pub fn scan(bytes: &[u8], from: Side) -> Scan {
    let bad =
        |field, expected| Scan::Bad { skip: 1, error: Error::invalid(PROTOCOL, field, expected) };
    let (len, least) = match *bytes {
        [first, ..] if first != SYNC => return bad("start byte", "02"),
        [_, address, ..] if !Address(address).is_valid() => return bad("address", "1 to 15"),
        [_, _, 0, command, ..] => {
            let at = 3 + head_len(from, command);
            let Some(&[high, low]) = bytes.get(at..at + 2) else { return Scan::Need(at + 2) };
            (usize::from(u16::from_be_bytes([high, low])), (at + 4).max(OVERHEAD + 3))
        }
        [_, _, len, _, ..] => (usize::from(len), OVERHEAD + 1),
        _ => return Scan::Need(4),
    };
    if len < least {
        return bad("length", "room for a payload and the CRC");
    }
    let Some((body, &found)) = bytes.get(..len).and_then(<[u8]>::split_last_chunk) else {
        return Scan::Need(len);
    };
    match (crc(body), u16::from_le_bytes(found)) {
        (expected, found) if expected == found => Scan::Frame(len),
        (expected, found) => {
            Scan::Bad { skip: 1, error: Error::checksum(PROTOCOL, expected, found) }
        }
    }
}

/// Appends the frame in which `from` sends `payload`, in a long form if it needs one.
pub fn encode(
    address: Address,
    from: Side,
    payload: &[u8],
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        if !address.is_valid() {
            return Err(writer.named("address").invalid("1 to 15"));
        }
        let &first = payload.first().ok_or(writer.named("payload").invalid("at least a byte"))?;
        if let Ok(len) = u8::try_from(payload.len() + OVERHEAD) {
            writer.bytes(&[SYNC, address.0, len])?;
            writer.bytes(payload)?;
        } else {
            let too_long = ErrorKind::TooLong { limit: usize::from(u16::MAX) - OVERHEAD - 2 };
            let len = u16::try_from(payload.len() + OVERHEAD + 2);
            let len = len.map_err(|_| writer.error(too_long))?.to_be_bytes();
            let (head, data) = payload.split_at(head_len(from, first));
            [&[SYNC, address.0, 0], head, &len, data].iter().try_for_each(|it| writer.bytes(it))?;
        }
        let crc = crc(writer.written());
        writer.bytes(&crc.to_le_bytes())
    })
}

/// Cuts one side's bytes into frames of up to `N` bytes, whatever their chunks and noise.
#[derive(Debug, Clone)]
pub struct Decoder<const N: usize = MAX_SHORT> {
    deframer: Deframer<N>,
    from: Side,
    scanned: Address,
}

impl<const N: usize> Decoder<N> {
    /// A decoder of what `from` sends.
    pub const fn new(from: Side) -> Self {
        Self { deframer: Deframer::new(), from, scanned: Address(0) }
    }

    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        let from = self.from;
        let bytes = self.deframer.next_frame(PROTOCOL, input, |bytes| {
            self.scanned = Address(bytes.get(1).copied().unwrap_or(0));
            scan(bytes, from)
        })?;
        Some(bytes.map(|bytes| Frame::checked(bytes, from)))
    }

    /// The address in the frame whose CRC has just failed.
    pub(crate) fn damaged(&self) -> Address {
        self.scanned
    }

    /// Drops a frame that has begun, as after a pause on the line.
    pub fn clear(&mut self) {
        self.deframer.clear();
    }
}
