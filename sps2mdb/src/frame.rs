//! The serial frame: `02`, a length, and the message. There is no checksum.

use vendwire_framing::codec::{Field, Sink, Writer};
use vendwire_framing::{Bursts, Deframer, Duration, Error, ErrorKind, Instant, Scan};

use crate::PROTOCOL;

/// The speed of the serial link.
pub const BAUD: u32 = 9600;
/// The longest message that is sent or taken. The specification's longest has 4 bytes.
pub const MAX_PAYLOAD: usize = 8;

/// The default pause after which an unfinished frame is given up.
pub(crate) const GAP: Duration = Duration::from_millis(50);

const START: u8 = 0x02;
const MAX_FRAME: usize = MAX_PAYLOAD + 2;
const TOO_LONG: Error = Error::new(PROTOCOL, "message", ErrorKind::TooLong { limit: MAX_PAYLOAD });

/// The bytes of one frame.
pub(crate) type Bytes = heapless::Vec<u8, MAX_FRAME>;

/// One frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The message, as the four wires would carry it.
    pub payload: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Reads all of `bytes` as one frame.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let kind = match scan(bytes) {
            Scan::Frame(len) if len == bytes.len() => return Ok(Self { payload: &bytes[2..] }),
            Scan::Frame(len) => ErrorKind::Trailing { extra: bytes.len() - len },
            Scan::Need(len) => ErrorKind::Truncated { needed: len - bytes.len() },
            Scan::Bad { error, .. } => return Err(error),
        };
        Err(Error::new(PROTOCOL, "frame", kind))
    }
}

/// Appends the frame of `message`: a `Request`, a `Notice` or a `Status`.
pub fn encode<'a>(message: &impl Field<'a>, sink: &mut dyn Sink) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.bytes(&[START, 0])?;
        message.write(writer)?;
        match writer.written() {
            [_, length, payload @ ..] if payload.len() <= MAX_PAYLOAD => {
                *length = payload.len() as u8
            }
            _ => return Err(TOO_LONG),
        }
        Ok(())
    })
}

/// What is at the start of `bytes`.
#[inline]
pub fn scan(bytes: &[u8]) -> Scan {
    let bad = |field, expected| {
        let start = bytes.iter().skip(1).position(|byte| *byte == START);
        let error = Error::invalid(PROTOCOL, field, expected);
        Scan::Bad { skip: start.map_or(bytes.len(), |at| at + 1), error }
    };
    match *bytes {
        [] | [START] => Scan::Need(3),
        [START, length, ..] if length == 0 || usize::from(length) > MAX_PAYLOAD => {
            bad("length", "1 to 8")
        }
        // Only a status has its top bit clear, and that is one byte long.
        [START, 2..=0xFF, 0..0x80, ..] => bad("length", "1 for a status"),
        [START, length, ..] if bytes.len() < usize::from(length) + 2 => Scan::Need(bytes.len() + 1),
        [START, length, ..] => Scan::Frame(usize::from(length) + 2),
        _ => bad("start", "02"),
    }
}

/// Finds the frames in a stream that comes in chunks of any size.
#[derive(Debug, Clone, Default)]
pub struct Decoder(Deframer<MAX_FRAME>);

impl Decoder {
    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        Some(self.0.next_frame(PROTOCOL, input, scan)?.map(|bytes| Frame { payload: &bytes[2..] }))
    }
}

/// The receiving half of either machine.
#[derive(Debug)]
pub(crate) struct Receiver(Bursts<{ 2 * MAX_FRAME + 1 }>);

impl Receiver {
    /// A frame counts after four bytes' time of silence, and is given up after `gap` of it.
    pub(crate) const fn new(gap: Duration) -> Self {
        Self(Bursts::new(PROTOCOL, Duration::from_millis(5), gap))
    }

    /// The next frame's payload.
    pub(crate) fn next(&mut self, now: Instant, input: &mut &[u8]) -> Option<Result<Bytes, Error>> {
        let frame = self.0.next_frame(now, input, |bytes, _| scan(bytes))?;
        Some(frame.map(|bytes: Bytes| bytes.into_iter().skip(2).collect()))
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.0.deadline()
    }
}
