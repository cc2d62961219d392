//! Bytes to frames and back: the data-link, network and presentation layers, and the password.

use core::fmt;

use vendwire_framing::codec::{Be, Field, Reader, Sink, Writer};
use vendwire_framing::{Error, ErrorKind, Scan, Stuffing, Unstuffed};

use crate::checksum::Checksum;
use crate::message::Message;
use crate::{PROTOCOL, Password};

/// The line's speed.
pub const BAUD: u32 = 57_600;
/// The longest frame on the wire, with every byte escaped.
pub const MAX_FRAME: usize = 2 + 2 * MAX_CONTENT;
/// The longest header, application data and padding to a block of up to 32 bytes, and the CRC.
const MAX_CONTENT: usize = 12 + 255 + 31 + 2;

pub(crate) const START: u8 = 0x28;
const END: u8 = 0x29;
const ESCAPING: Stuffing = Stuffing::new(0x27, &[(0x27, 0x67), (START, 0x68), (END, 0x69)]);
const ENCRYPTED: u8 = 0x80;

const NO_START: Error = Error::invalid(PROTOCOL, "start", "28");
const NO_END: Error = Error::invalid(PROTOCOL, "end", "29 before the next 28");
const TOO_LONG: Error = Error::new(PROTOCOL, "frame", ErrorKind::TooLong { limit: MAX_CONTENT });

/// A place on the bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Address(pub u32);

impl Address {
    /// Configuration tools and testers.
    pub const TOOL: Self = Self(0x00);
    /// Every peripheral until it has registered.
    pub const UNREGISTERED: Self = Self(0x01);
    /// The bus master.
    pub const PANEL: Self = Self(0x02);
    /// Everybody.
    pub const BROADCAST: Self = Self(0xFF);

    /// Whether a panel may assign it.
    pub const fn is_peripheral(self) -> bool {
        matches!(self.0, 0x03..=0xFE)
    }
}

/// The size of a frame's addresses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Width {
    /// One byte.
    #[default]
    Bits8,
    /// Two bytes.
    Bits16,
    /// Four bytes.
    Bits32,
}

/// What stands before the application data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// Whom it is for.
    pub destination: Address,
    /// Who sent it.
    pub source: Address,
    /// The same in a request, its repeats and its reply.
    pub sequence: u8,
    /// The size of both addresses.
    pub width: Width,
    /// The protocol's version, 0 to 15. Only 0 is defined.
    pub version: u8,
    /// The unassigned bits of ADCR and of VRS, in their places.
    pub reserved: [u8; 2],
}

impl Header {
    /// A header of version 0 with 8-bit addresses.
    pub const fn new(destination: Address, source: Address, sequence: u8) -> Self {
        Self { destination, source, sequence, width: Width::Bits8, version: 0, reserved: [0; 2] }
    }

    /// Whether the destination is FF, or all ones in a wider address.
    pub const fn is_broadcast(&self) -> bool {
        matches!(
            (self.destination.0, self.width),
            (0xFF, _) | (0xFFFF, Width::Bits16) | (u32::MAX, _)
        )
    }

    /// The header of the reply.
    pub const fn reply(&self) -> Self {
        Self { width: self.width, ..Self::new(self.source, self.destination, self.sequence) }
    }
}

/// The hook for encryption, for which the specification names no algorithm.
pub trait Cipher: Sync {
    /// Application data is padded to a multiple of this, 1 to 32.
    fn block_len(&self) -> usize;

    /// Fills `padding` with random bytes.
    fn pad(&self, padding: &mut [u8]);

    /// Encrypts application data and padding in place.
    fn encrypt(&self, header: &Header, data: &mut [u8]);

    /// Undoes [`encrypt`](Self::encrypt).
    fn decrypt(&self, header: &Header, data: &mut [u8]);
}

impl fmt::Debug for dyn Cipher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cipher")
    }
}

/// What both ends must agree on.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Codec {
    /// The variant of the CRC.
    pub checksum: Checksum,
    /// With a cipher, every frame is encrypted and a clear one is an error.
    pub cipher: Option<&'static dyn Cipher>,
}

impl Codec {
    /// Appends the frame that carries `message` to `sink`.
    pub fn encode(
        &self,
        header: &Header,
        password: Option<Password>,
        message: &Message<'_>,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        self.encode_any(header, password, message, sink)
    }

    pub(crate) fn encode_any<'a>(
        &self,
        header: &Header,
        password: Option<Password>,
        message: &impl Field<'a>,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            writer.bytes(&[START, header.reserved[0] & 0xFC | header.width as u8])?;
            for (name, address) in [("destination", header.destination), ("source", header.source)]
            {
                match header.width {
                    Width::Bits8 => writer.field_as::<Be<1>, u32>(name, &address.0),
                    Width::Bits16 => writer.field_as::<Be<2>, u32>(name, &address.0),
                    Width::Bits32 => writer.field_as::<Be<4>, u32>(name, &address.0),
                }?;
            }
            if header.version > 15 {
                return Err(writer.named("version").invalid("0 to 15"));
            }
            let flag = if self.cipher.is_some() { ENCRYPTED } else { 0 };
            writer.bytes(&[header.sequence, flag | header.reserved[1] & 0x70 | header.version])?;
            let password = password.as_ref().map_or(&[][..], Password::expose);
            let len = with_length(writer, |writer| {
                writer.byte(password.len() as u8)?;
                writer.bytes(password)?;
                message.write(writer)
            })?;
            if let Some(cipher) = self.cipher {
                let start = writer.written().len() - len;
                let block @ 1..=32 = cipher.block_len() else {
                    return Err(writer.named("padding").invalid("a block of 1 to 32 bytes"));
                };
                writer.bytes(&[0; 32][..len.next_multiple_of(block) - len])?;
                cipher.pad(&mut writer.written()[start + len..]);
                cipher.encrypt(header, &mut writer.written()[start..]);
            }
            let crc = self.checksum.of(&writer.written()[1..]);
            writer.bytes(&crc)?;
            ESCAPING.stuff_written(1, writer)?;
            writer.byte(END)
        })
    }

    #[inline]
    fn open<'a>(&self, content: &'a mut [u8]) -> Result<Frame<'a>, Error> {
        let short = Error::new(PROTOCOL, "checksum", ErrorKind::Truncated { needed: 1 });
        let (network, &mut found) = content.split_last_chunk_mut().ok_or(short)?;
        let expected = self.checksum.of(network);
        if expected != found {
            let [expected, found] = [expected, found].map(u16::from_be_bytes);
            return Err(Error::checksum(PROTOCOL, expected, found));
        }
        let mut reader = Reader::new(PROTOCOL, network);
        let control: u8 = reader.field("addressing")?;
        let width = [Width::Bits8, Width::Bits16, Width::Bits32].get(usize::from(control & 3));
        let width = *width.ok_or(reader.invalid("8, 16 or 32 bits"))?;
        let mut address = |name| match width {
            Width::Bits8 => reader.field_as::<Be<1>, u32>(name).map(Address),
            Width::Bits16 => reader.field_as::<Be<2>, u32>(name).map(Address),
            Width::Bits32 => reader.field_as::<Be<4>, u32>(name).map(Address),
        };
        let (destination, source) = (address("destination")?, address("source")?);
        let [sequence, version, len] = reader.named("header").array()?;
        let reserved = [control & 0xFC, version & 0x70];
        let header =
            Header { destination, source, sequence, width, version: version & 15, reserved };
        let start = network.len() - reader.peek().len();
        let body = &mut network[start..];
        let unreadable = |field, expected| Err(Error::invalid(PROTOCOL, field, expected));
        match (version & ENCRYPTED != 0, self.cipher) {
            (false, None) if body.len() == usize::from(len) => {}
            (false, None) => return unreadable("length", "that of the application data"),
            (true, Some(cipher)) if body.len().is_multiple_of(cipher.block_len()) => {
                cipher.decrypt(&header, body);
            }
            (true, Some(_)) => return unreadable("padding", "whole blocks"),
            (true, None) => return unreadable("version", "a clear frame, as no cipher is set"),
            (false, Some(_)) => return unreadable("version", "an encrypted frame"),
        }
        let mut reader = Reader::new(PROTOCOL, body).named("length").split(len.into())?;
        let password = match reader.field::<u8>("password")? {
            0 => None,
            len => Some(Password::from_bytes(reader.take(len.into())?)?),
        };
        Ok(Frame { header, password, code: reader.field("type")?, data: reader.take_rest() })
    }
}

/// Writes a length byte and then what it counts, and returns that length.
pub(crate) fn with_length(
    writer: &mut Writer<'_>,
    write: impl FnOnce(&mut Writer<'_>) -> Result<(), Error>,
) -> Result<usize, Error> {
    let at = writer.written().len();
    writer.byte(0)?;
    write(writer)?;
    let len = writer.written().len() - at - 1;
    let byte = u8::try_from(len).map_err(|_| writer.error(ErrorKind::TooLong { limit: 255 }))?;
    writer.written()[at] = byte;
    Ok(len)
}

/// A frame whose check has passed, unescaped and decrypted.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// Addresses, sequence number and version.
    pub header: Header,
    /// The password, if one came with it.
    pub password: Option<Password>,
    /// The message's type.
    pub code: u8,
    /// The message's data, which may hold a password too.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// The typed message.
    #[inline]
    pub fn message(&self) -> Result<Message<'a>, Error> {
        Message::parse(self.code, self.data)
    }
}

impl fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Frame({:?}, {:?})", self.header, self.message())
    }
}

/// Looks for a frame's delimiters at the start of `bytes`. A [`Decoder`] checks what is between.
pub fn scan(bytes: &[u8]) -> Scan {
    let next =
        |wanted: &[u8]| bytes.iter().take(MAX_FRAME).skip(1).position(|b| wanted.contains(b));
    if bytes.first().is_some_and(|&first| first != START) {
        let skip = next(&[START]).map_or(bytes.len().min(MAX_FRAME), |at| at + 1);
        return Scan::Bad { skip, error: NO_START };
    }
    match next(&[START, END]) {
        Some(at) if bytes[at + 1] == END => Scan::Frame(at + 2),
        Some(at) => Scan::Bad { skip: at + 1, error: NO_END },
        None if bytes.len() >= MAX_FRAME => Scan::Bad { skip: MAX_FRAME, error: TOO_LONG },
        None => Scan::Need(bytes.len() + 1),
    }
}

/// Finds frames in a stream, in chunks of any size, and recovers at the next start character.
#[derive(Clone, Default)]
pub struct Decoder {
    codec: Codec,
    content: heapless::Vec<u8, MAX_CONTENT>,
    state: State,
}

#[derive(Debug, Clone, Copy, Default)]
enum State {
    #[default]
    Between,
    /// The error has been reported.
    Skipping,
    Inside {
        escaped: bool,
    },
}

impl Decoder {
    /// A decoder for frames made by `codec`.
    pub const fn new(codec: Codec) -> Self {
        Self { codec, content: heapless::Vec::new(), state: State::Between }
    }

    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame(&mut self, input: &mut &[u8]) -> Option<Result<Frame<'_>, Error>> {
        let error = loop {
            match (*input.split_off_first()?, &mut self.state) {
                (START, state) => {
                    self.content.clear();
                    let before = core::mem::replace(state, State::Inside { escaped: false });
                    if matches!(before, State::Inside { .. }) {
                        return Some(Err(NO_END));
                    }
                }
                (END, State::Inside { escaped: false }) => {
                    self.state = State::Between;
                    return Some(self.codec.open(&mut self.content));
                }
                (byte, State::Inside { escaped }) => match ESCAPING.unstuff_byte(escaped, byte) {
                    Some(Unstuffed::Data(byte)) => {
                        let Ok(()) = self.content.push(byte) else { break TOO_LONG };
                    }
                    Some(_) => break Error::invalid(PROTOCOL, "escape", "67, 68 or 69 after 27"),
                    None => {}
                },
                (_, State::Between) => break NO_START,
                (_, State::Skipping) => {}
            }
        };
        self.state = State::Skipping;
        Some(Err(error))
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Decoder({:?}, {} bytes)", self.state, self.content.len())
    }
}
