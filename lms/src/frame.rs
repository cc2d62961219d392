//! Bytes to frames and back: ISO 1745, adapted.

use vendwire_framing::codec::{Field, Format, Reader, Sink, Text, Writer};
use vendwire_framing::{Deframer, Error, ErrorKind, Scan};

use crate::message::HexDigits;
use crate::{PROTOCOL, checksum};

/// The line's speed.
pub const BAUD: u32 = 9600;
/// The longest information field. The specification's longest has 78 characters.
pub const MAX_TEXT: usize = 128;
/// The longest frame.
pub const MAX_FRAME: usize = MAX_TEXT + 9;

const SOH: u8 = 0x01;
const STX: u8 = 0x02;
const ETX: u8 = 0x03;
const ENQ: u8 = 0x05;
const ACK: u8 = 0x06;
const CR: u8 = 0x0D;
const NAK: u8 = 0x15;

/// A washer on the line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Address(pub u8);

impl Address {
    /// Every washer, each answering with its own address. Use it only if there is just one.
    pub const BROADCAST: Self = Self(0);
}

/// A frame whose check has passed, borrowed from its bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame<'a> {
    /// From the payment system.
    Command {
        /// Whom it is for.
        address: Address,
        /// A [`Request`](crate::message::Request).
        text: Text<'a>,
    },
    /// From a washer, with data.
    Response {
        /// Who sent it.
        address: Address,
        /// A [`Reply`](crate::message::Reply).
        text: Text<'a>,
    },
    /// From a washer: done, and there is no data. It has neither address nor check.
    Ack,
    /// From a washer: damaged, unknown or not allowed now. It has neither address nor check.
    Nak,
}

impl<'a> Frame<'a> {
    /// Checks and parses exactly one frame.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let kind = match scan(bytes) {
            _ if bytes == [ACK] => return Ok(Self::Ack),
            Scan::Frame(len) if len == bytes.len() => return Self::view(bytes),
            Scan::Frame(len) => ErrorKind::Trailing { extra: bytes.len() - len },
            Scan::Need(len) => ErrorKind::Truncated { needed: len - bytes.len() },
            Scan::Bad { error, .. } => return Err(error),
        };
        Err(Error::new(PROTOCOL, "frame", kind))
    }

    /// Appends the frame to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        match self {
            Self::Command { address, text } => encode_request(*address, text, sink),
            Self::Response { address, text } => encode_reply(*address, text, sink),
            Self::Ack => Writer::encode(PROTOCOL, sink, |writer| writer.byte(ACK)),
            Self::Nak => Writer::encode(PROTOCOL, sink, |writer| writer.bytes(&[NAK, CR])),
        }
    }

    #[inline]
    fn view(bytes: &'a [u8]) -> Result<Self, Error> {
        Ok(match bytes {
            [SOH, high, low, _, text @ .., _, _, _, _] => Self::Command {
                address: Address(pair("address", [*high, *low])?),
                text: Text(text),
            },
            [ACK, ENQ, high, low, _, text @ .., _, _, _, _] => Self::Response {
                address: Address(pair("address", [*high, *low])?),
                text: Text(text),
            },
            [ACK, ..] => Self::Ack,
            _ => Self::Nak,
        })
    }
}

/// Appends the frame that sends `request`, or any text, to `washer`.
pub fn encode_request<'a>(
    washer: Address,
    request: &impl Field<'a>,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    encode(&[SOH], washer, request, sink)
}

/// Appends the frame in which `washer` answers with `reply`.
pub fn encode_reply<'a>(
    washer: Address,
    reply: &impl Field<'a>,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    encode(&[ACK, ENQ], washer, reply, sink)
}

fn encode<'a>(
    start: &[u8],
    address: Address,
    message: &impl Field<'a>,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.bytes(start)?;
        HexDigits::<2>::write(&address.0, writer)?;
        writer.byte(STX)?;
        message.write(writer)?;
        let text = &writer.written()[start.len() + 3..];
        if text.len() > MAX_TEXT || !text.iter().copied().all(is_text) {
            return Err(writer.named("information").invalid("up to 128 printable characters"));
        }
        writer.byte(ETX)?;
        let sum = checksum::sum(&writer.written()[start.len() - 1..]);
        HexDigits::<2>::write(&sum, writer)?;
        writer.byte(CR)
    })
}

/// Looks for a frame at the start of `bytes`. A lone ACK may yet be followed by data.
#[inline]
pub fn scan(bytes: &[u8]) -> Scan {
    let bad =
        |field, expected| Scan::Bad { skip: 1, error: Error::invalid(PROTOCOL, field, expected) };
    let lead = match bytes {
        [] | [ACK | NAK] => return Scan::Need(2),
        [ACK | NAK, CR, ..] => return Scan::Frame(2),
        [ACK, SOH, ..] => return Scan::Frame(1),
        [ACK, ENQ, ..] => 1,
        [SOH, ..] => 0,
        _ => return bad("start", "SOH, ACK ENQ or NAK CR"),
    };
    let body = &bytes[lead..];
    let Some((&[_, high, low, stx], rest)) = body.split_first_chunk() else {
        return Scan::Need(lead + 4);
    };
    if stx != STX || pair("address", [high, low]).is_err() {
        return bad("header", "two hex digits and STX");
    }
    let len = rest.iter().take(MAX_TEXT).take_while(|&&byte| is_text(byte)).count();
    let (checked, total) = (4 + len + 1, lead + 4 + len + 4);
    match rest[len..] {
        [] => Scan::Need(bytes.len() + 1),
        [ETX] | [ETX, _] | [ETX, _, _] => Scan::Need(total),
        [ETX, high, low, end, ..] => {
            let expected = checksum::sum(&body[..checked]);
            let error = match pair("checksum", [high, low]) {
                Ok(found) if found == expected && end == CR => return Scan::Frame(total),
                Ok(found) if found == expected => Error::invalid(PROTOCOL, "end", "CR"),
                Ok(found) => Error::checksum(PROTOCOL, expected.into(), found.into()),
                Err(error) => error,
            };
            // A damaged checksum must not leave a NAK and a CR behind.
            Scan::Bad { skip: if end == CR { total } else { lead + checked }, error }
        }
        _ => bad("information", "up to 128 printable characters and ETX"),
    }
}

/// Whom a damaged command was for, if its start and its ETX survived: that washer answers NAK.
pub(crate) fn addressee(damaged: &[u8]) -> Option<Address> {
    let [SOH, high, low, rest @ ..] = damaged else { return None };
    let ended = rest.iter().find(|&&byte| byte == ETX || byte == SOH) == Some(&ETX);
    pair("address", [*high, *low]).ok().filter(|_| ended).map(Address)
}

#[inline]
fn pair(field: &'static str, digits: [u8; 2]) -> Result<u8, Error> {
    Reader::new(PROTOCOL, &digits).field_as::<HexDigits<2>, u8>(field)
}

const fn is_text(byte: u8) -> bool {
    matches!(byte, b' '..=b'~')
}

/// Finds frames in a stream, in chunks of any size, and recovers after noise.
#[derive(Debug, Clone, Default)]
pub struct Decoder {
    deframer: Deframer<MAX_FRAME>,
}

impl Decoder {
    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        Some(self.deframer.next_frame(PROTOCOL, input, scan)?.and_then(Frame::view))
    }

    /// At a pause or the end: takes what is left, which is a frame only if it is a lone ACK.
    pub fn finish(&mut self) -> Option<Result<Frame<'static>, Error>> {
        let left = self.deframer.pending();
        let last = (!left.is_empty()).then(|| Frame::parse(left).map(|_| Frame::Ack));
        self.deframer.clear();
        last
    }
}
