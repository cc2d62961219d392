//! Bytes to frames and back.
//!
//! A frame has no start byte, so on a live line only a pause restores framing: [`Receiver`] works
//! that way. [`Decoder`] is for bytes without times, such as a capture.

mod receiver;

use vendwire_framing::codec::{Field, Raw, Reader, Sink, Writer};
use vendwire_framing::{Deframer, Error, ErrorKind, Scan};

use crate::PROTOCOL;
use crate::checksum::{self, Check};
use crate::message::{Reply, Request};
pub use receiver::{GAP, Receiver};

/// The most data bytes in a frame.
pub const MAX_DATA: usize = 255;
/// The longest frame.
pub const MAX_FRAME: usize = MAX_DATA + OVERHEAD;
/// The usual speed of the line.
pub const BAUD: u32 = 9600;

const OVERHEAD: usize = 5;

/// The headers of a reply.
pub(crate) const DONE: u8 = 0;
pub(crate) const NAK: u8 = 5;
pub(crate) const BUSY: u8 = 6;

/// A node on the bus.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Address(pub u8);

impl Address {
    /// Every device at once.
    pub const BROADCAST: Self = Self(0);
    /// The host.
    pub const HOST: Self = Self(1);
}

impl Field<'_> for Address {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.byte().map(Self)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(self.0)
    }
}

/// A frame whose check has passed, borrowed from its bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// Whom it is for.
    pub destination: Address,
    /// Who sent it. A frame with a CRC has no room to say.
    pub source: Option<Address>,
    /// The command, or in a reply 0 (done), 5 (NAK) or 6 (BUSY).
    pub header: u8,
    /// The data bytes.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Checks and parses exactly one frame.
    #[inline]
    pub fn parse(bytes: &'a [u8], check: Check) -> Result<Self, Error> {
        let kind = match scan(bytes, check) {
            Scan::Frame(len) if len == bytes.len() => return Ok(Self::view(bytes, check)),
            Scan::Frame(len) => ErrorKind::Trailing { extra: bytes.len() - len },
            Scan::Need(len) => ErrorKind::Truncated { needed: len - bytes.len() },
            Scan::Bad { error, .. } => return Err(error),
        };
        Err(Error::new(PROTOCOL, "frame", kind))
    }

    /// Appends the frame to `sink`: with the sum if it has a source, otherwise with the CRC.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        let data = Raw(self.data);
        encode(self.destination, self.source, &(self.header, data), sink)
    }

    /// `bytes` must be a whole frame.
    #[inline]
    fn view(bytes: &'a [u8], check: Check) -> Self {
        Self {
            destination: Address(bytes[0]),
            source: (check == Check::Sum).then_some(Address(bytes[2])),
            header: bytes[3],
            data: &bytes[4..bytes.len() - 1],
        }
    }
}

/// Appends a frame around `message`, which writes its header and then its data. The frame carries
/// the sum if it has a `source`, otherwise the CRC.
pub fn encode<'a>(
    destination: Address,
    source: Option<Address>,
    message: &impl Field<'a>,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    encode_with(destination, source, sink, |writer| message.write(writer))
}

pub(crate) fn encode_with(
    destination: Address,
    source: Option<Address>,
    sink: &mut dyn Sink,
    message: impl FnOnce(&mut Writer<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.bytes(&[destination.0, 0, source.unwrap_or_default().0])?;
        message(writer)?;
        let too_long = writer.named("data").error(ErrorKind::TooLong { limit: MAX_DATA });
        let frame = writer.written();
        frame[1] = u8::try_from(frame.len().wrapping_sub(4)).map_err(|_| too_long)?;
        let last = if source.is_some() {
            checksum::sum(frame)
        } else {
            let [low, high] = checksum::crc(&[&frame[..2], &frame[3..]]).to_le_bytes();
            frame[2] = low;
            high
        };
        writer.named("checksum").byte(last)
    })
}

/// Appends the frame in which the host sends `request` to `device`.
pub fn encode_request(
    device: Address,
    check: Check,
    request: &Request,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    encode(device, check.source(Address::HOST), request, sink)
}

/// Appends the frame in which `device` answers the host with `reply`.
pub fn encode_reply(
    device: Address,
    check: Check,
    reply: &Reply,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    encode_with(Address::HOST, check.source(device), sink, |writer| {
        writer.byte(reply.header())?;
        reply.write_fields(writer)
    })
}

/// Looks for a frame at the start of `bytes`.
#[inline]
pub fn scan(bytes: &[u8], check: Check) -> Scan {
    let len = bytes.get(1).map_or(0, |&len| usize::from(len)) + OVERHEAD;
    let Some([body @ .., last]) = bytes.get(..len) else { return Scan::Need(len) };
    let (expected, found) = match check {
        Check::Sum => (checksum::sum(body).into(), u16::from(*last)),
        Check::Crc => {
            (checksum::crc(&[&body[..2], &body[3..]]), u16::from_le_bytes([body[2], *last]))
        }
    };
    let error = if expected != found {
        Error::checksum(PROTOCOL, expected, found)
    } else if body[0] == 0 && body[3] == 0 {
        // A run of zeros passes both checks, and event replies are full of them.
        Error::invalid(PROTOCOL, "destination", "a reply to go to one node")
    } else {
        return Scan::Frame(len);
    };
    Scan::Bad { skip: 1, error }
}

/// Finds frames in bytes that come without times, moving on one byte at a time after damage.
///
/// With the sum, one position in 256 of noise looks like a frame. Money should go by a
/// [`Receiver`].
#[derive(Debug, Clone, Default)]
pub struct Decoder {
    deframer: Deframer<MAX_FRAME>,
    check: Check,
}

impl Decoder {
    /// A decoder of frames that carry `check`.
    pub const fn new(check: Check) -> Self {
        Self { deframer: Deframer::new(), check }
    }

    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        let check = self.check;
        let bytes = self.deframer.next_frame(PROTOCOL, input, |bytes| scan(bytes, check))?;
        Some(bytes.map(|bytes| Frame::view(bytes, check)))
    }

    /// At a pause or the end: gives up on the frame that has begun, so that `next_frame` finds any
    /// that its corrupt length had swallowed. Returns whether there was one.
    pub fn abandon(&mut self) -> bool {
        self.deframer.abandon()
    }
}
