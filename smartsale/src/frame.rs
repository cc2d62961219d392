//! Bytes to frames and back, and packets to messages. Both links carry the same frames.

use alloc::boxed::Box;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use vendwire_framing::codec::{Reader, Sink, Writer};
use vendwire_framing::{Deframer, Error, ErrorKind, Scan};

use crate::PROTOCOL;
use crate::checksum::crc;
use crate::message::{decimal, read_field, write_field};

/// The fastest serial speed, and the default here.
pub const BAUD: u32 = 115_200;
/// The most bytes between a frame's length and its CRC.
pub const MAX_DATA: usize = 65_535;
/// The most bytes that the packets of one message may add up to.
pub const MAX_MESSAGE: usize = 256 * 1024;
/// The sizes that a packet may be limited to, start byte and CRC included.
pub const PACKET_SIZES: RangeInclusive<usize> = 100..=1024;

const SOH: u8 = 0x01;
const STX: u8 = 0x02;
const EOT: u8 = 0x04;
const ACK: u8 = 0x06;
const NAK: u8 = 0x15;
/// The bytes of a packet that are neither data nor the digits of its number.
const PACKET_OVERHEAD: usize = 14;

/// What carries the frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// A serial line at this baud rate.
    Serial(u32),
    /// A TCP connection, which the till drops after a failure.
    Tcp,
}

/// A control byte, or a frame whose CRC is right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Frame<'a> {
    /// The frame has arrived.
    Ack,
    /// The frame was damaged: send it again.
    Nak,
    /// The exchange is over.
    Eot,
    /// The fields of a whole message, after STX.
    Message(&'a [u8]),
    /// A part of a message, after SOH and a header.
    Packet {
        /// Its place, from 1. The last packet has 0.
        number: u32,
        /// Its share of the fields. It may begin or end inside one.
        data: &'a [u8],
    },
}

impl<'a> Frame<'a> {
    /// Reads `bytes`, which must be exactly one frame.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let error = |kind| Err(Error::new(PROTOCOL, "frame", kind));
        match scan(bytes) {
            Scan::Frame(len) if len == bytes.len() => Self::split(bytes),
            Scan::Frame(len) => error(ErrorKind::Trailing { extra: bytes.len() - len }),
            Scan::Need(len) => error(ErrorKind::Truncated { needed: len - bytes.len() }),
            Scan::Bad { error, .. } => Err(error),
        }
    }

    /// Appends the frame to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            match *self {
                Self::Ack => return writer.byte(ACK),
                Self::Nak => return writer.byte(NAK),
                Self::Eot => return writer.byte(EOT),
                Self::Message(data) => {
                    writer.bytes(&[STX, 0, 0])?;
                    writer.bytes(data)?;
                }
                Self::Packet { number, data } => {
                    let number = number.to_string();
                    writer.bytes(&[SOH, 0, 0, 7 + number.len() as u8, 0])?;
                    write_field(1, b"1", writer)?;
                    write_field(2, number.as_bytes(), writer)?;
                    writer.bytes(data)?;
                }
            }
            let len = u16::try_from(writer.written().len() - 3)
                .map_err(|_| writer.error(ErrorKind::TooLong { limit: MAX_DATA }))?;
            writer.written()[1..3].copy_from_slice(&len.to_le_bytes());
            let check = crc(writer.written());
            writer.bytes(&check.to_be_bytes())
        })
    }

    fn split(bytes: &'a [u8]) -> Result<Self, Error> {
        let content = match bytes {
            [ACK] => return Ok(Self::Ack),
            [NAK] => return Ok(Self::Nak),
            [STX, _, _, data @ .., _, _] => return Ok(Self::Message(data)),
            [SOH, _, _, content @ .., _, _] => content,
            _ => return Ok(Self::Eot),
        };
        let mut reader = Reader::new(PROTOCOL, content);
        let len = u16::from_le_bytes(reader.named("header").array()?);
        let (mut header, mut number) = (reader.split(len.into())?, None);
        while !header.is_empty() {
            if let (2, digits) = read_field(&mut header)? {
                number = decimal(digits);
            }
        }
        let number = number.ok_or(reader.invalid("a packet number"))?;
        Ok(Self::Packet { number, data: reader.take_rest() })
    }
}

// The bytes stay out of it: they may hold a card number.
impl fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ack => f.write_str("Ack"),
            Self::Nak => f.write_str("Nak"),
            Self::Eot => f.write_str("Eot"),
            Self::Message(data) => write!(f, "Message({} bytes)", data.len()),
            Self::Packet { number, data } => write!(f, "Packet({number}, {} bytes)", data.len()),
        }
    }
}

/// What is at the start of `bytes`.
pub fn scan(bytes: &[u8]) -> Scan {
    let len = match *bytes {
        [ACK | NAK | EOT, ..] => return Scan::Frame(1),
        [STX | SOH, low, high, ..] => 5 + usize::from(u16::from_le_bytes([low, high])),
        [] | [STX | SOH, ..] => return Scan::Need(3),
        _ => {
            // Fields 4, 6 and 21 look like control bytes, so only a start byte ends noise.
            let skip = bytes.iter().position(|byte| matches!(*byte, STX | SOH));
            let error = Error::invalid(PROTOCOL, "start", "STX, SOH, ACK, NAK or EOT");
            return Scan::Bad { skip: skip.unwrap_or(bytes.len()), error };
        }
    };
    let Some([covered @ .., high, low]) = bytes.get(..len) else { return Scan::Need(len) };
    match (crc(covered), u16::from_be_bytes([*high, *low])) {
        (expected, found) if expected == found => Scan::Frame(len),
        (expected, found) => {
            Scan::Bad { skip: len, error: Error::checksum(PROTOCOL, expected, found) }
        }
    }
}

/// Cuts the fields of a message into packets of at most `size` bytes on the wire.
///
/// `size` is held within [`PACKET_SIZES`].
pub fn packets(mut fields: &[u8], size: usize) -> impl Iterator<Item = Frame<'_>> {
    let size = size.clamp(*PACKET_SIZES.start(), *PACKET_SIZES.end()) - PACKET_OVERHEAD;
    let mut next = Some(1u32);
    core::iter::from_fn(move || {
        let number = next?;
        if fields.len() < size {
            next = None;
            return Some(Frame::Packet { number: 0, data: fields });
        }
        next = number.checked_add(1);
        let data = fields.split_off(..size - 1 - number.ilog10() as usize)?;
        Some(Frame::Packet { number, data })
    })
}

/// Joins packets into the fields of a message.
#[derive(Clone, Default)]
pub struct Assembler {
    fields: Vec<u8>,
    latest: u32,
}

impl Assembler {
    /// Takes a packet, and after the last gives the message. A repeated packet is passed over.
    pub fn push(&mut self, number: u32, data: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        if number == 1 {
            self.clear();
        } else if number != 0 && number == self.latest {
            return Ok(None);
        } else if number != 0 && number - 1 != self.latest {
            return Err(Error::invalid(PROTOCOL, "packet number", "the next in order"));
        }
        if self.fields.len() + data.len() > MAX_MESSAGE {
            return Err(Error::new(PROTOCOL, "message", ErrorKind::TooLong { limit: MAX_MESSAGE }));
        }
        self.fields.extend_from_slice(data);
        self.latest = number;
        Ok((number == 0).then(|| core::mem::take(&mut self.fields)))
    }

    /// Forgets the packets so far.
    pub fn clear(&mut self) {
        self.fields.clear();
        self.latest = 0;
    }
}

impl fmt::Debug for Assembler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Assembler({} packets, {} bytes)", self.latest, self.fields.len())
    }
}

/// Finds frames in a stream, whatever its chunks. It allocates 64 KiB once.
///
/// After an error, control bytes count as the rest of the damaged frame until a good frame has
/// come or [`clear`](Self::clear) is called.
#[derive(Debug, Clone, Default)]
pub struct Decoder {
    buffer: Box<Deframer<{ MAX_DATA + 5 }>>,
    in_noise: bool,
}

impl Decoder {
    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        let in_noise = self.in_noise;
        let bytes = self.buffer.next_frame(PROTOCOL, input, |bytes| match bytes {
            [ACK | NAK | EOT, ..] if in_noise => {
                Scan::Bad { skip: 1, error: Error::invalid(PROTOCOL, "start", "STX or SOH") }
            }
            _ => scan(bytes),
        })?;
        let frame = bytes.and_then(Frame::split);
        self.in_noise = frame.is_err();
        Some(frame)
    }

    /// Whether a frame has begun and not ended.
    pub(crate) fn is_inside_frame(&self) -> bool {
        !self.buffer.is_empty()
    }

    /// Whether the latest bytes were no frame.
    pub(crate) fn is_in_noise(&self) -> bool {
        self.in_noise
    }

    /// Starts afresh, as after a pause on the line.
    pub fn clear(&mut self) {
        self.buffer.clear();
        self.in_noise = false;
    }
}
