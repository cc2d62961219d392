//! Bytes to frames and back, on both links.

use alloc::boxed::Box;

use vendwire_framing::codec::{Sink, Writer};
use vendwire_framing::{Deframer, Error, ErrorKind, Scan, Side};

use crate::PROTOCOL;
use crate::checksum::crc;
use crate::message::Message;

/// The speed of the serial link.
pub const BAUD: u32 = 115_200;
/// The TCP port that terminals usually listen on.
pub const PORT: u16 = 62_801;
/// The most bytes of parameters in a frame.
pub const MAX_DATA: usize = 65_533;

const START: u8 = 0x1F;
const MAX_FRAME: usize = MAX_DATA + 7;
/// A damaged frame up to this long is searched byte by byte for frames that it swallowed.
const SHORT: usize = 256;

/// What carries the frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// A start byte, the length, the content and a CRC.
    Serial,
    /// The length and the content.
    Tcp,
}

impl Link {
    /// How many bytes stand before the length, and after the content.
    const fn margins(self) -> (usize, usize) {
        match self {
            Self::Serial => (1, 2),
            Self::Tcp => (0, 0),
        }
    }
}

/// The protocol that a frame's discriminator names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// `96FB` and `97FB`: a [`Message`].
    Vtk,
    /// `96FC` and `97FC`, serial only: the NFC reader's protocol, which this crate does not read.
    NfcReader,
}

/// A frame that has passed its checks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// Who sent it.
    pub from: Side,
    /// What `data` is.
    pub channel: Channel,
    /// The parameters.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Reads `bytes`, which must be exactly one frame.
    pub fn parse(bytes: &'a [u8], link: Link) -> Result<Self, Error> {
        let error = |kind| Err(Error::new(PROTOCOL, "frame", kind));
        match scan(bytes, link) {
            Scan::Frame(len) if len == bytes.len() => Self::split(bytes, link),
            Scan::Frame(len) => error(ErrorKind::Trailing { extra: bytes.len() - len }),
            Scan::Need(len) => error(ErrorKind::Truncated { needed: len - bytes.len() }),
            Scan::Bad { error, .. } => Err(error),
        }
    }

    /// Appends the frame to `sink`.
    pub fn encode(&self, link: Link, sink: &mut dyn Sink) -> Result<(), Error> {
        wrap(link, self.from, self.channel, sink, |writer| writer.bytes(self.data))
    }

    fn split(bytes: &'a [u8], link: Link) -> Result<Self, Error> {
        let (before, after) = link.margins();
        let (from, channel) = discriminator(bytes[before + 2], bytes[before + 3], link)?;
        Ok(Self { from, channel, data: &bytes[before + 4..bytes.len() - after] })
    }
}

// The bytes stay out of it: they may hold a card number.
impl core::fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Frame({:?}, {:?}, {} bytes)", self.from, self.channel, self.data.len())
    }
}

/// Appends the frame in which `from` sends `message`.
pub fn encode(link: Link, from: Side, message: &Message, sink: &mut dyn Sink) -> Result<(), Error> {
    wrap(link, from, Channel::Vtk, sink, |writer| message.encode(writer))
}

/// What is at the start of `bytes`.
pub fn scan(bytes: &[u8], link: Link) -> Scan {
    let (before, after) = link.margins();
    if link == Link::Serial && bytes.first().is_some_and(|&first| first != START) {
        let skip = bytes.iter().position(|&byte| byte == START).unwrap_or(bytes.len());
        return Scan::Bad { skip, error: Error::invalid(PROTOCOL, "start", "1F") };
    }
    let Some(&[high, low, sender, channel]) = bytes.get(before..before + 4) else {
        return Scan::Need(before + 4);
    };
    let content = usize::from(u16::from_be_bytes([high, low]));
    if let Err(error) = discriminator(sender, channel, link) {
        return Scan::Bad { skip: 1, error };
    } else if content < 2 {
        return Scan::Bad { skip: 1, error: Error::invalid(PROTOCOL, "length", "2 or more") };
    }
    let len = before + 2 + content + after;
    let Some(frame) = bytes.get(..len) else { return Scan::Need(len) };
    if let (Link::Serial, [covered @ .., high, low]) = (link, frame) {
        let (expected, found) = (crc(covered), u16::from_be_bytes([*high, *low]));
        if expected != found {
            // Skipping half of a long frame pays for its CRC, which keeps the time linear.
            let skip = if len <= SHORT { 1 } else { len / 2 };
            return Scan::Bad { skip, error: Error::checksum(PROTOCOL, expected, found) };
        }
    }
    Scan::Frame(len)
}

fn discriminator(sender: u8, channel: u8, link: Link) -> Result<(Side, Channel), Error> {
    let from = if sender == 0x96 { Side::Host } else { Side::Device };
    match (sender, channel, link) {
        (0x96 | 0x97, 0xFB, _) => Ok((from, Channel::Vtk)),
        (0x96 | 0x97, 0xFC, Link::Serial) => Ok((from, Channel::NfcReader)),
        _ => Err(Error::invalid(PROTOCOL, "discriminator", "96FB or 97FB")),
    }
}

fn wrap(
    link: Link,
    from: Side,
    channel: Channel,
    sink: &mut dyn Sink,
    data: impl FnOnce(&mut Writer<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    let (before, _) = link.margins();
    let sender = if from == Side::Host { 0x96 } else { 0x97 };
    let channel = if channel == Channel::Vtk { 0xFB } else { 0xFC };
    discriminator(sender, channel, link)?;
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.bytes(&[START, 0, 0, sender, channel][1 - before..])?;
        data(writer)?;
        let content = u16::try_from(writer.written().len() - before - 2)
            .map_err(|_| writer.error(ErrorKind::TooLong { limit: MAX_DATA }))?;
        writer.written()[before..][..2].copy_from_slice(&content.to_be_bytes());
        if link == Link::Serial {
            let check = crc(writer.written());
            writer.bytes(&check.to_be_bytes())?;
        }
        Ok(())
    })
}

/// Finds frames in a stream, whatever its chunks and noise. It allocates 64 KiB once.
#[derive(Debug, Clone)]
pub struct Decoder {
    link: Link,
    buffer: Box<Deframer<MAX_FRAME>>,
}

impl Decoder {
    /// A decoder for `link`.
    pub fn new(link: Link) -> Self {
        Self { link, buffer: Box::default() }
    }

    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        let link = self.link;
        let bytes = self.buffer.next_frame(PROTOCOL, input, |bytes| scan(bytes, link))?;
        Some(bytes.and_then(|bytes| Frame::split(bytes, link)))
    }

    /// Whether no part of a frame is waiting.
    pub fn is_empty(&self) -> bool {
        self.buffer.is_empty()
    }

    /// Gives up on the frame that has begun, and returns whether there was one. Frames that its
    /// length swallowed are still found.
    pub fn abandon(&mut self) -> bool {
        self.buffer.abandon()
    }

    /// Drops all that is waiting.
    pub fn clear(&mut self) {
        self.buffer.clear();
    }
}
