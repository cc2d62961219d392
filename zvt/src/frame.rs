//! APDUs: bare on TCP, and between `DLE STX` and `DLE ETX` with a CRC on a serial line.

mod decoder;

use vendwire_framing::codec::{Le, Reader, Sink, Writer};
use vendwire_framing::{Error, ErrorKind, Scan, Stuffing, Unstuffed};

use crate::{PROTOCOL, checksum};
pub use decoder::Decoder;

/// The TCP port that a terminal listens on, unless it is set to another.
pub const PORT: u16 = 20007;
/// The TCP port that a till listens on for the terminal's service connection.
pub const SERVICE_PORT: u16 = 20008;

/// The speed that a serial line starts at.
pub const BAUD: u32 = 9600;
/// The most data in an APDU.
pub const MAX_DATA: usize = 0xFFFF;
/// On a serial line: the frame has arrived.
pub const ACK: u8 = 0x06;
/// On a serial line: the frame was damaged.
pub const NAK: u8 = 0x15;

const DLE: u8 = 0x10;
const STX: u8 = 0x02;
pub(crate) const ETX: u8 = 0x03;
const STUFFING: Stuffing = Stuffing::new(DLE, &[(DLE, DLE)]);
/// In place of a length: two bytes of length follow.
const EXTENDED: u8 = 0xFF;
const MAX_APDU: usize = 5 + MAX_DATA;

const NO_START: Error = Error::invalid(PROTOCOL, "frame", "DLE STX, ACK or NAK");
const NO_END: Error = Error::invalid(PROTOCOL, "frame", "DLE ETX or a second DLE");
const TOO_LONG: Error = Error::new(PROTOCOL, "frame", ErrorKind::TooLong { limit: MAX_APDU });

/// What carries the APDUs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// A serial line: frames with a CRC, each acknowledged.
    Serial,
    /// A TCP connection: bare APDUs.
    Tcp,
}

/// What crosses a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Frame<'a> {
    /// A command or a response.
    Apdu(Apdu<'a>),
    /// [`ACK`].
    Ack,
    /// [`NAK`].
    Nak,
}

/// A command or a response, not yet interpreted. `Debug` leaves the data out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Apdu<'a> {
    /// The control field: `06 01` is `0x0601`.
    pub code: u16,
    /// The data block.
    pub data: &'a [u8],
}

impl<'a> Apdu<'a> {
    /// Parses all of `bytes` as one bare APDU.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(PROTOCOL, bytes);
        let code = u16::from_be_bytes(reader.named("control field").array()?);
        let len = match reader.named("length").byte()? {
            EXTENDED => reader.field_as::<Le<2>, u16>("length")?,
            len => len.into(),
        };
        let data = reader.named("data").take(len.into())?;
        reader.finish().map(|()| Self { code, data })
    }

    /// Whether it answers a command.
    pub const fn is_response(&self) -> bool {
        matches!(self.code >> 8, 0x80 | 0x84)
    }

    /// Appends it to `sink` as `link` carries it.
    pub fn encode(&self, link: Link, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            if link == Link::Tcp {
                return self.write(writer);
            }
            let mut bare = alloc::vec::Vec::with_capacity(5 + self.data.len());
            self.encode(Link::Tcp, &mut bare)?;
            writer.bytes(&[DLE, STX])?;
            STUFFING.stuff(&bare, writer)?;
            writer.bytes(&[DLE, ETX])?;
            writer.bytes(&checksum::crc(&bare).to_le_bytes())
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(&self.code.to_be_bytes())?;
        match u16::try_from(self.data.len()).map(u16::to_le_bytes) {
            Ok([len, 0]) if len != EXTENDED => writer.byte(len)?,
            Ok([low, high]) => writer.bytes(&[EXTENDED, low, high])?,
            Err(_) => {
                return Err(writer.named("data").error(ErrorKind::TooLong { limit: MAX_DATA }));
            }
        }
        writer.bytes(self.data)
    }
}

impl core::fmt::Debug for Apdu<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Apdu({:04X}, {} bytes)", self.code, self.data.len())
    }
}

/// What is at the start of `bytes`, for tools that do their own buffering.
pub fn scan(bytes: &[u8], link: Link) -> Scan {
    match (link, bytes) {
        (_, []) => Scan::Need(1),
        (Link::Tcp, [class, ..]) => match (check_class(*class), apdu_len(bytes)) {
            (Err(error), _) => Scan::Bad { skip: 1, error },
            (_, len) if len > bytes.len() => Scan::Need(len),
            (_, len) => Scan::Frame(len),
        },
        (Link::Serial, [ACK | NAK, ..]) => Scan::Frame(1),
        (Link::Serial, [DLE]) => Scan::Need(2),
        (Link::Serial, [DLE, STX, ..]) => scan_block(bytes),
        (Link::Serial, _) => Scan::Bad { skip: 1, error: NO_START },
    }
}

fn scan_block(bytes: &[u8]) -> Scan {
    let (mut rest, mut bare) = (&bytes[2..], alloc::vec::Vec::new());
    loop {
        let item = STUFFING.unstuff(&mut rest);
        let used = bytes.len() - rest.len();
        // Past its stated length a block is scanned anew every few bytes, so that has to end soon.
        let most = MAX_APDU.min(apdu_len(&bare) + 256);
        return match (item, rest) {
            (Some(Unstuffed::Data(byte)), _) if bare.len() < most => {
                bare.push(byte);
                continue;
            }
            (Some(Unstuffed::Data(_)), _) if most < MAX_APDU => {
                Scan::Bad { skip: used, error: NO_END }
            }
            (Some(Unstuffed::Data(_)), _) => Scan::Bad { skip: used, error: TOO_LONG },
            (Some(Unstuffed::Control(ETX)), &[low, high, ..]) => match check(&bare, [low, high]) {
                Ok(_) => Scan::Frame(used + 2),
                Err(error) => Scan::Bad { skip: used + 2, error },
            },
            (Some(Unstuffed::Control(ETX)), _) => Scan::Need(used + 2),
            (Some(Unstuffed::Control(STX)), _) => Scan::Bad { skip: used - 2, error: NO_END },
            (Some(Unstuffed::Control(_)), _) => Scan::Bad { skip: used, error: NO_END },
            (None, _) => Scan::Need(used + apdu_len(&bare).saturating_sub(bare.len()) + 4),
        };
    }
}

fn check(bare: &[u8], crc: [u8; 2]) -> Result<Apdu<'_>, Error> {
    match (checksum::crc(bare), u16::from_le_bytes(crc)) {
        (expected, found) if expected == found => Apdu::parse(bare),
        (expected, found) => Err(Error::checksum(PROTOCOL, expected, found)),
    }
}

/// TCP has no check value, so the first byte is all that tells ZVT from, say, HTTP.
pub(crate) const fn check_class(class: u8) -> Result<(), Error> {
    match class {
        0x01..=0x0F | 0x80 | 0x84 => Ok(()),
        _ => Err(Error::invalid(PROTOCOL, "control field", "a class of 01 to 0F, 80 or 84")),
    }
}

/// The length of the APDU that `bytes` start with, or of its header while that is incomplete.
#[inline]
const fn apdu_len(bytes: &[u8]) -> usize {
    match *bytes {
        [_, _, EXTENDED, low, high, ..] => 5 + u16::from_le_bytes([low, high]) as usize,
        [_, _, EXTENDED, ..] => 5,
        [_, _, len, ..] => 3 + len as usize,
        _ => 3,
    }
}
