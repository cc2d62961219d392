//! Bytes to frames and back: `7F`, sequence bit and address, length, data, CRC.

use core::fmt;

use vendwire_framing::codec::{Sink, Writer};
use vendwire_framing::{Error, ErrorKind, Scan, Stuffing, Unstuffed};

use crate::PROTOCOL;
use crate::checksum::{CRC, verify};

/// The speed that every device starts with.
pub const BAUD: u32 = 9600;
/// The most data in a frame.
pub const MAX_DATA: usize = 255;
/// The longest frame on the wire, with every byte stuffed.
pub const MAX_FRAME: usize = 2 + 2 * (MAX_DATA + 3);

pub(crate) const STX: u8 = 0x7F;
const STUFFING: Stuffing = Stuffing::new(STX, &[(STX, STX)]);
/// Address, length and CRC.
const OVERHEAD: usize = 4;
const NO_START: Error = Error::invalid(PROTOCOL, "start", "7F");
const CUT_SHORT: Error = Error::invalid(PROTOCOL, "frame", "its end before the next lone 7F");

/// The data of one frame.
pub(crate) type Payload = heapless::Vec<u8, MAX_DATA>;

/// Which device a frame is for, or from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Address(pub u8);

impl Address {
    /// The first note validator, with any payout fitted to it.
    pub const VALIDATOR: Self = Self(0x00);
    /// The first coin acceptor.
    pub const COIN_ACCEPTOR: Self = Self(0x02);
    /// The first hopper.
    pub const HOPPER: Self = Self(0x10);
    /// The highest address that a frame can carry.
    pub const MAX: Self = Self(0x7D);
}

/// A command or a reply, without its stuffing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The device.
    pub address: Address,
    /// Alternates with each new command to that device. A reply repeats it.
    pub sequence: bool,
    /// A message, or an encrypted block.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Appends the frame to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            if self.address > Address::MAX {
                return Err(writer.named("address").invalid("0 to 7D"));
            }
            let too_long = writer.named("data").error(ErrorKind::TooLong { limit: MAX_DATA });
            let len = u8::try_from(self.data.len()).map_err(|_| too_long)?;
            let head = [self.address.0 | u8::from(self.sequence) << 7, len];
            let mut crc = CRC.digest();
            crc.update(&head);
            crc.update(self.data);
            writer.byte(STX)?;
            [&head, self.data, &crc.finalize().to_le_bytes()]
                .iter()
                .try_for_each(|part| STUFFING.stuff(part, writer))
        })
    }

    /// Reads everything after the start byte, once it is unstuffed.
    #[inline]
    fn from_body(body: &'a [u8]) -> Result<Self, Error> {
        let [head, _, data @ ..] = verify(body)? else { return Err(CUT_SHORT) };
        match Address(head & 0x7F) {
            address if address > Address::MAX => {
                Err(Error::invalid(PROTOCOL, "address", "0 to 7D"))
            }
            address => Ok(Self { address, sequence: head & 0x80 != 0, data }),
        }
    }
}

// The data stays out of it: it may be a fixed key.
impl fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { address, sequence, data } = self;
        write!(f, "Frame({address:?}, sequence {}, {} bytes)", u8::from(*sequence), data.len())
    }
}

/// What stands at the start of `bytes`, which are as on the wire.
pub fn scan(bytes: &[u8]) -> Scan {
    let mut rest = match bytes {
        [] | [STX] => return Scan::Need(1 + OVERHEAD),
        [STX, STX, ..] => return Scan::Bad { skip: 1, error: CUT_SHORT },
        [STX, rest @ ..] => rest,
        _ => {
            let skip = bytes.iter().position(|&byte| byte == STX).unwrap_or(bytes.len());
            return Scan::Bad { skip, error: NO_START };
        }
    };
    let mut body = heapless::Vec::<u8, { MAX_DATA + OVERHEAD }>::new();
    while let missing @ 1.. = body_len(&body) - body.len() {
        let skip = bytes.len() - rest.len();
        match STUFFING.unstuff(&mut rest) {
            Some(Unstuffed::Data(byte)) => _ = body.push(byte),
            Some(Unstuffed::Control(_)) => return Scan::Bad { skip, error: CUT_SHORT },
            None => return Scan::Need(bytes.len() + missing),
        }
    }
    let len = bytes.len() - rest.len();
    match Frame::from_body(&body) {
        Ok(_) => Scan::Frame(len),
        Err(error) => Scan::Bad { skip: len, error },
    }
}

/// How long the body that starts with `start` is, as far as that is known.
#[inline]
fn body_len(start: &[u8]) -> usize {
    OVERHEAD + start.get(1).map_or(0, |&len| usize::from(len))
}

/// Cuts a byte stream into frames, whatever its chunks and noise. It looks at each byte once.
#[derive(Clone, Default)]
pub struct Decoder {
    body: heapless::Vec<u8, { MAX_DATA + OVERHEAD }>,
    state: State,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Between,
    /// In noise that has been reported.
    Skipping,
    Inside {
        marked: bool,
    },
}

impl Decoder {
    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns
    /// `None`, by when all of `input` has been taken.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        // Most frames arrive whole and have no stuffing, so they need no copy.
        if self.state == State::Between
            && let [STX, rest @ ..] = *input
            && let Some((body, after)) = rest.split_at_checked(body_len(rest))
            && body.iter().all(|&byte| byte != STX)
        {
            *input = after;
            return Some(Frame::from_body(body));
        }
        self.next_copied(input)
    }

    fn next_copied(&mut self, input: &mut &[u8]) -> Option<Result<Frame<'_>, Error>> {
        Some(self.fill(input)?.and_then(|()| Frame::from_body(&self.body)))
    }

    fn fill(&mut self, input: &mut &[u8]) -> Option<Result<(), Error>> {
        loop {
            let &byte = input.split_off_first()?;
            match &mut self.state {
                // No address is 7F, so of two start bytes in a row the second one counts.
                State::Inside { .. } if self.body.is_empty() && byte == STX => {}
                State::Inside { marked } => match STUFFING.unstuff_byte(marked, byte) {
                    Some(Unstuffed::Data(byte)) => {
                        let _ = self.body.push(byte);
                        if self.body.len() == body_len(&self.body) {
                            self.state = State::Between;
                            return Some(Ok(()));
                        }
                    }
                    Some(Unstuffed::Control(address)) => {
                        self.body.clear();
                        let _ = self.body.push(address);
                        return Some(Err(CUT_SHORT));
                    }
                    None => {}
                },
                _ if byte == STX => {
                    self.body.clear();
                    self.state = State::Inside { marked: false };
                }
                State::Between => {
                    self.state = State::Skipping;
                    return Some(Err(NO_START));
                }
                State::Skipping => {}
            }
        }
    }

    /// Whether no frame has begun.
    pub fn is_empty(&self) -> bool {
        !matches!(self.state, State::Inside { .. })
    }

    /// Drops a frame that has begun.
    pub fn clear(&mut self) {
        self.state = State::Between;
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Decoder({:?})", self.state)
    }
}

/// Whether a stray byte follows a frame. One inserted byte in 65,536 leaves a frame with a good
/// CRC, but it always pushes the last byte out.
pub(crate) fn has_tail(rest: &[u8]) -> bool {
    rest.first().is_some_and(|&byte| byte != STX)
}

/// A message in the clear, which may hold a key: never shown, and wiped when dropped.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Plain(pub(crate) Payload);

impl Plain {
    /// A copy of `bytes`, which come from one frame.
    pub(crate) fn new(bytes: &[u8]) -> Self {
        Self(Payload::from_slice(bytes).unwrap_or_default())
    }
}

impl core::ops::Deref for Plain {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Plain {
    fn drop(&mut self) {
        zeroize::Zeroize::zeroize(self.0.as_mut_slice());
    }
}

impl fmt::Debug for Plain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Plain({} bytes)", self.0.len())
    }
}
