//! Bytes to frames and back.
//!
//! A frame carries no length. That follows from its code and its sender, from the read that it
//! answers, or, for a memory write and for unknown codes, from the pause after it.

use vendwire_framing::codec::{Field, Sink, Writer};
use vendwire_framing::{Bursts, Deframer, Duration, Error, ErrorKind, Instant, Scan, Side};

use crate::PROTOCOL;
use crate::checksum::xor;
use crate::message::{MAX_BLOCK, code};

/// The usual speed. Boards with others are made to order.
pub const BAUD: u32 = 115_200;
/// The frame that confirms another.
pub const ACK: [u8; 5] = [0xFC, 0xFC, 0xFC, 0xFC, 0];
/// The frame that refuses another, or says that it came damaged.
pub const NACK: [u8; 5] = [0xFD, 0xFD, 0xFD, 0xFD, 0];
/// The longest frame: the status reply.
pub const MAX_FRAME: usize = 89;

const HEADER: u8 = 0xFA;
/// The header, the code and the check byte.
const OVERHEAD: usize = 3;

/// The bytes of one frame.
pub(crate) type Bytes = heapless::Vec<u8, MAX_FRAME>;

/// One frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Frame<'a> {
    /// [`ACK`].
    Ack,
    /// [`NACK`].
    Nack,
    /// A request, a reply or a notice.
    Message {
        /// Its code.
        code: u8,
        /// Its fields.
        data: &'a [u8],
    },
}

impl<'a> Frame<'a> {
    /// Reads all of `bytes` as one frame.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        match *bytes {
            [HEADER, code, ref data @ .., _] => check(bytes).map(|()| Self::Message { code, data }),
            _ if bytes == ACK => Ok(Self::Ack),
            _ if bytes == NACK => Ok(Self::Nack),
            _ => Err(NO_HEADER),
        }
    }
}

/// Appends the frame of `message`: a `Request`, a `Reply` or a `Notice`.
pub fn encode<'a>(message: &impl Field<'a>, sink: &mut dyn Sink) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.byte(HEADER)?;
        message.write(writer)?;
        if writer.written().len() >= MAX_FRAME {
            return Err(Error::new(PROTOCOL, "frame", ErrorKind::TooLong { limit: MAX_FRAME }));
        }
        let check = xor(writer.written());
        writer.byte(check)
    })
}

/// What the lengths of frames depend on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Context {
    /// Who sends them.
    pub from: Side,
    /// The length that the latest memory read asked for, if that is known.
    pub read_length: Option<u16>,
}

impl Context {
    /// Frames from `from`, with no read pending.
    pub const fn new(from: Side) -> Self {
        Self { from, read_length: None }
    }

    /// How many bytes lie between `code` and the check byte, if that is fixed.
    fn data_len(self, code: u8) -> Option<usize> {
        match (self.from, code) {
            (Side::Host, code::RESET | code::STATUS | code::CREDIT) => Some(0),
            (Side::Host, code::READ | code::SEND_CREDIT | code::RETURN_CHANGE) => Some(4),
            (Side::Device, code::READ) => {
                self.read_length.map(usize::from).filter(|len| *len <= MAX_BLOCK)
            }
            (Side::Device, code::STATUS) => Some(MAX_FRAME - OVERHEAD),
            (Side::Device, code::CREDIT) => Some(8),
            (Side::Device, 0x0A) => Some(5),
            (Side::Device, 0x0B) => Some(1),
            (Side::Device, 0x0D..=0x10) => Some(4),
            _ => None,
        }
    }
}

const NO_HEADER: Error = Error::invalid(PROTOCOL, "header", "FA, an ACK or a NACK");

/// What is at the start of `bytes`. `paused` says that the line fell silent after them.
#[inline]
pub fn scan(bytes: &[u8], context: Context, paused: bool) -> Scan {
    let bad = |error| {
        let start = bytes.iter().skip(1).position(|byte| matches!(*byte, HEADER | 0xFC | 0xFD));
        Scan::Bad { skip: start.map_or(bytes.len(), |at| at + 1), error }
    };
    let len = match *bytes {
        [] | [HEADER] => return Scan::Need(OVERHEAD),
        [HEADER, code, ..] => match context.data_len(code) {
            Some(len) => len + OVERHEAD,
            None if bytes.len() > MAX_FRAME => {
                return bad(Error::new(PROTOCOL, "frame", ErrorKind::TooLong { limit: MAX_FRAME }));
            }
            None if paused => bytes.len().max(OVERHEAD),
            None => bytes.len() + 1,
        },
        _ if bytes.starts_with(&ACK) || bytes.starts_with(&NACK) => return Scan::Frame(ACK.len()),
        _ if ACK.starts_with(bytes) || NACK.starts_with(bytes) => return Scan::Need(ACK.len()),
        _ => return bad(NO_HEADER),
    };
    match bytes.get(..len).map(check) {
        None => Scan::Need(len),
        Some(Ok(())) => Scan::Frame(len),
        Some(Err(error)) => bad(error),
    }
}

#[inline]
fn check(frame: &[u8]) -> Result<(), Error> {
    match (xor(frame), frame.last()) {
        (wrong @ 1.., Some(&found)) => {
            Err(Error::checksum(PROTOCOL, (found ^ wrong).into(), found.into()))
        }
        _ => Ok(()),
    }
}

/// Finds the frames of one direction in a stream that comes in chunks of any size.
#[derive(Debug, Clone)]
pub struct Decoder {
    /// Keep its `read_length` up to date when reading the board's side.
    pub context: Context,
    deframer: Deframer<{ MAX_FRAME + 1 }>,
    ended: Bytes,
}

impl Decoder {
    /// A decoder of what `from` sends.
    pub const fn new(from: Side) -> Self {
        Self { context: Context::new(from), deframer: Deframer::new(), ended: Bytes::new() }
    }

    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        let context = self.context;
        let bytes = self.deframer.next_frame(PROTOCOL, input, |bytes| scan(bytes, context, false));
        Some(bytes?.and_then(Frame::parse))
    }

    /// The line has fallen silent: gives the frame that this ends, if bytes were waiting.
    pub fn pause(&mut self) -> Option<Result<Frame<'_>, Error>> {
        self.ended = self.deframer.pending().try_into().unwrap_or_default();
        self.deframer.clear();
        (!self.ended.is_empty()).then(|| match scan(&self.ended, self.context, true) {
            Scan::Frame(_) => Frame::parse(&self.ended),
            Scan::Bad { error, .. } => Err(error),
            Scan::Need(need) => {
                let needed = need - self.ended.len();
                Err(Error::new(PROTOCOL, "frame", ErrorKind::Truncated { needed }))
            }
        })
    }
}

/// The receiving half of either machine.
#[derive(Debug)]
pub(crate) struct Receiver {
    pub(crate) context: Context,
    bursts: Bursts<{ 2 * MAX_FRAME + 2 }>,
}

impl Receiver {
    /// The silence that confirms a frame of known length: two bytes' time even at 9600 baud.
    const QUIET: Duration = Duration::from_millis(3);

    pub(crate) const fn new(from: Side, gap: Duration) -> Self {
        Self { context: Context::new(from), bursts: Bursts::new(PROTOCOL, Self::QUIET, gap) }
    }

    pub(crate) fn next(&mut self, now: Instant, input: &mut &[u8]) -> Option<Result<Bytes, Error>> {
        let context = self.context;
        self.bursts.next_frame(now, input, |bytes, paused| scan(bytes, context, paused))
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.bursts.deadline()
    }
}

/// Whether `error` is of a message that came damaged, and not of mere noise.
pub(crate) const fn deserves_nack(error: &Error) -> bool {
    matches!(error.kind, ErrorKind::Checksum { .. })
}
