//! Packets of the terminal link: length, CRC, MAC address, sequence number, type and data.

use alloc::vec::Vec;
use core::fmt;

use vendwire_framing::codec::{Field, Raw, Sink, Writer};
use vendwire_framing::{Deframer, Error, ErrorKind, Refusal, Scan, Side};

use crate::{PROTOCOL, checksum, message};

/// The most data bytes in a packet.
pub const MAX_DATA: usize = 1400;
/// The longest packet.
pub const MAX_FRAME: usize = HEADER + MAX_DATA;
/// Length and CRC, which neither of them covers.
const PREFIX: usize = 4;
/// Everything before the data.
const HEADER: usize = PREFIX + 8;

/// A terminal's MAC address, which is its name on the link. Shown as `C8:FD:19:05:68:EA`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mac(pub [u8; 6]);

impl Mac {
    /// The address whose bytes, high byte first, are the low 48 bits of `number`.
    pub const fn from_number(number: u64) -> Self {
        let [_, _, bytes @ ..] = number.to_be_bytes();
        Self(bytes)
    }

    /// The bytes as one number, high byte first.
    pub const fn number(self) -> u64 {
        let [a, b, c, d, e, f] = self.0;
        u64::from_be_bytes([0, 0, a, b, c, d, e, f])
    }
}

impl core::str::FromStr for Mac {
    type Err = Refusal;

    /// Reads twelve hex digits, with or without colons, dashes or dots.
    fn from_str(text: &str) -> Result<Self, Refusal> {
        let mut digits = text.chars().filter(|c| !matches!(c, ':' | '-' | '.'));
        let number =
            (0..12).try_fold(0, |n, _| Some(n << 4 | u64::from(digits.next()?.to_digit(16)?)));
        let mac = number.filter(|_| digits.next().is_none()).map(Self::from_number);
        mac.ok_or(Refusal::Argument("a MAC address such as 02:00:00:00:00:01"))
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X}", self.0[0])?;
        self.0[1..].iter().try_for_each(|byte| write!(f, ":{byte:02X}"))
    }
}

impl fmt::Debug for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Mac {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A packet whose CRC has passed, borrowed from its bytes. `Debug` leaves the data out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The terminal's address, in both directions.
    pub mac: Mac,
    /// Counts the sender's packets on this connection from 0, and wraps.
    pub sequence: u8,
    /// The packet type.
    pub code: u8,
    /// Everything after the type.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Checks and parses exactly one packet.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        whole(PROTOCOL, scan(bytes), bytes).map(Self::view)
    }

    /// Appends the packet to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        encode(self.mac, self.sequence, &(self.code, Raw(self.data)), sink)
    }

    /// The packet as `sender` sent it, but fit for a log: whatever may be card data is `*`, and
    /// the CRC is that of the result.
    ///
    /// That covers a purchase's track and EMV data, long numbers in a log text, and all data of a
    /// packet that is malformed or whose type has no known layout.
    pub fn masked(&self, sender: Side) -> Vec<u8> {
        let mut data = self.data[..self.data.len().min(MAX_DATA)].to_vec();
        message::mask(sender, self.code, &mut data);
        let mut bytes = Vec::new();
        let encoded = Frame { data: &data, ..*self }.encode(&mut bytes);
        encoded.map_or(Vec::new(), |()| bytes)
    }

    /// `bytes` must be a whole packet.
    #[inline]
    fn view(bytes: &'a [u8]) -> Self {
        let mac = Mac(core::array::from_fn(|index| bytes[PREFIX + index]));
        Self { mac, sequence: bytes[10], code: bytes[11], data: &bytes[HEADER..] }
    }
}

impl fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mac, sequence, code, data } = self;
        write!(f, "Frame({mac}, number {sequence}, type {code}, {} bytes)", data.len())
    }
}

/// Appends a packet around `message`, which writes its type and then its data.
pub fn encode<'a>(
    mac: Mac,
    sequence: u8,
    message: &impl Field<'a>,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.bytes(&[0; PREFIX])?;
        writer.bytes(&mac.0)?;
        writer.byte(sequence)?;
        message.write(writer)?;
        if writer.written().len() > MAX_FRAME {
            return Err(writer.named("data").error(ErrorKind::TooLong { limit: MAX_DATA }));
        }
        let (prefix, rest) = writer.written().split_at_mut(PREFIX);
        prefix[..2].copy_from_slice(&(rest.len() as u16).to_le_bytes());
        prefix[2..].copy_from_slice(&checksum::crc(rest).to_le_bytes());
        Ok(())
    })
}

/// Looks for a packet at the start of `bytes`.
#[inline]
pub fn scan(bytes: &[u8]) -> Scan {
    let Some(&length) = bytes.first_chunk() else { return Scan::Need(2) };
    let len = PREFIX + usize::from(u16::from_le_bytes(length));
    if !(HEADER..=MAX_FRAME).contains(&len) {
        return Scan::Bad { skip: 1, error: Error::invalid(PROTOCOL, "length", "8 to 1408") };
    }
    let Some([_, _, low, high, covered @ ..]) = bytes.get(..len) else { return Scan::Need(len) };
    match (checksum::crc(covered), u16::from_le_bytes([*low, *high])) {
        (expected, found) if expected == found => Scan::Frame(len),
        (expected, found) => {
            Scan::Bad { skip: 1, error: Error::checksum(PROTOCOL, expected, found) }
        }
    }
}

/// `bytes`, if `scan` found them to be one frame and no more.
#[inline]
pub(crate) fn whole<'a>(
    protocol: &'static str,
    scan: Scan,
    bytes: &'a [u8],
) -> Result<&'a [u8], Error> {
    let kind = match scan {
        Scan::Frame(len) if len == bytes.len() => return Ok(bytes),
        Scan::Frame(len) => ErrorKind::Trailing { extra: bytes.len() - len },
        Scan::Need(len) => ErrorKind::Truncated { needed: len - bytes.len() },
        Scan::Bad { error, .. } => return Err(error),
    };
    Err(Error::new(protocol, "frame", kind))
}

/// Finds packets in a stream, moving on one byte at a time after damage.
#[derive(Debug, Clone, Default)]
pub struct Decoder(Deframer<MAX_FRAME>);

impl Decoder {
    /// Takes bytes off `input` until there is a packet or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        Some(self.0.next_frame(PROTOCOL, input, scan)?.map(Frame::view))
    }

    /// At the end of a capture: gives up on the packet that has begun, so that `next_frame` finds
    /// any that its corrupt length had swallowed. Returns whether there was one.
    pub fn abandon(&mut self) -> bool {
        self.0.abandon()
    }
}
