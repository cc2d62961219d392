//! Bytes to frames and back: STX, sender, receiver, datagram, CRC, ETX.

use vendwire_framing::codec::{Field, Raw, Sink, Writer};
use vendwire_framing::{Duration, Error, ErrorKind, Scan, Stuffing, Unstuffed};

use crate::{PROTOCOL, checksum};

/// The line's speed.
pub const BAUD: u32 = 38_400;
/// How long a reply, or the rest of a frame, may take.
pub const TIMEOUT: Duration = Duration::from_millis(500);
/// The longest datagram.
pub const MAX_DATAGRAM: usize = 2048;
/// The longest frame, with every byte escaped. A buffer of `2 * n + 10` bytes holds any datagram of `n`.
pub const MAX_FRAME: usize = 2 * MAX_DATAGRAM + 10;

const STX: u8 = 0x02;
const ETX: u8 = 0x03;
const ESCAPES: Stuffing = Stuffing::new(0x7D, &[(STX, 0xE2), (ETX, 0xE3), (0x7D, 0x5D)]);
const TOO_LONG: Error =
    Error::new(PROTOCOL, "datagram", ErrorKind::TooLong { limit: MAX_DATAGRAM });

/// A sender or receiver.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Address(pub u8);

impl Address {
    /// The host.
    pub const HOST: Self = Self(0x00);
    /// The MIF-02 interface.
    pub const MIF: Self = Self(0x20);
    /// The emulator.
    pub const EMULATOR: Self = Self(0x80);
}

/// A frame whose check has passed, unescaped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// Who sent it.
    pub sender: Address,
    /// Whom it is for.
    pub receiver: Address,
    /// The command, or in a reply the acknowledge code: the datagram's first byte.
    pub code: u8,
    /// The rest of the datagram.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Appends the frame to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        encode(self.sender, self.receiver, &(self.code, Raw(self.data)), sink)
    }

    #[inline]
    fn check(content: &'a [u8]) -> Result<Self, Error> {
        let [sender, receiver, code, data @ .., high, low] = content else {
            let kind = ErrorKind::Truncated { needed: 5 - content.len() };
            return Err(Error::new(PROTOCOL, "frame", kind));
        };
        let expected = checksum::crc(&content[..content.len() - 2]);
        match u16::from_be_bytes([*high, *low]) {
            found if found != expected => Err(Error::checksum(PROTOCOL, expected, found)),
            _ => Ok(Self {
                sender: Address(*sender),
                receiver: Address(*receiver),
                code: *code,
                data,
            }),
        }
    }
}

/// Appends a frame whose datagram is `message`, which writes its code and then its data.
pub fn encode<'a>(
    sender: Address,
    receiver: Address,
    message: &impl Field<'a>,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.bytes(&[STX, sender.0, receiver.0])?;
        message.write(writer)?;
        let content = &writer.written()[1..];
        if content.len() > MAX_DATAGRAM + 2 {
            return Err(TOO_LONG);
        }
        let crc = checksum::crc(content);
        writer.named("frame").bytes(&crc.to_be_bytes())?;
        ESCAPES.stuff_written(1, writer)?;
        writer.byte(ETX)
    })
}

/// Looks for the delimiters of a frame at the start of `bytes`. A [`Decoder`] checks what is between.
pub fn scan(bytes: &[u8]) -> Scan {
    let bad = |skip, field, expected| Scan::Bad {
        skip,
        error: Error::invalid(PROTOCOL, field, expected),
    };
    let [STX, rest @ ..] = bytes else { return bad(1, "start", "STX") };
    match rest.iter().take(MAX_FRAME).position(|&byte| byte == STX || byte == ETX) {
        Some(end) if rest[end] == ETX => Scan::Frame(end + 2),
        Some(end) => bad(end + 1, "end", "ETX before the next STX"),
        None if bytes.len() < MAX_FRAME => Scan::Need(bytes.len() + 1),
        None => Scan::Bad { skip: MAX_FRAME, error: TOO_LONG },
    }
}

/// Finds frames in a stream, in chunks of any size, unescaping into a buffer of `N` bytes.
///
/// Each ETX that ends a frame gives that frame or its error. Bytes outside a frame, and a frame
/// that another STX cuts short, are passed over.
#[derive(Debug, Clone, Default)]
pub struct Decoder<const N: usize = MAX_FRAME> {
    content: heapless::Vec<u8, N>,
    inside: bool,
    marked: bool,
    fault: Option<Error>,
}

impl<const N: usize> Decoder<N> {
    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame(&mut self, input: &mut &[u8]) -> Option<Result<Frame<'_>, Error>> {
        let bad_escape = Error::invalid(PROTOCOL, "escape", "E2, E3 or 5D after 7D");
        loop {
            match *input.split_off_first()? {
                STX => {
                    self.content.clear();
                    (self.inside, self.marked, self.fault) = (true, false, None);
                }
                _ if !self.inside => {}
                ETX => {
                    self.inside = false;
                    let fault = self.fault.or(self.marked.then_some(bad_escape));
                    return Some(fault.map_or_else(|| Frame::check(&self.content), Err));
                }
                byte => match ESCAPES.unstuff_byte(&mut self.marked, byte) {
                    Some(Unstuffed::Data(byte)) => self.keep(byte),
                    Some(Unstuffed::Control(_)) => self.fault = Some(bad_escape),
                    None => {}
                },
            }
        }
    }

    /// Drops the frame that has begun, as after [`TIMEOUT`].
    pub fn clear(&mut self) {
        self.inside = false;
    }

    #[inline]
    fn keep(&mut self, byte: u8) {
        if self.content.len() >= MAX_DATAGRAM + 4 || self.content.push(byte).is_err() {
            let limit = MAX_DATAGRAM.min(N.saturating_sub(4));
            self.fault = Some(Error::new(PROTOCOL, "datagram", ErrorKind::TooLong { limit }));
        }
    }
}
