//! Nine-bit words, and the blocks that are made of them.

use core::fmt;
use core::ops::Deref;

use vendwire_framing::codec::Sink;
use vendwire_framing::{Duration, Error, ErrorKind, Side, codes};

use crate::PROTOCOL;
use crate::checksum::sum;

/// The only speed of the bus.
pub const BAUD: u32 = 9600;
/// The most words in a block, with its checksum.
pub const MAX_WORDS: usize = 36;

const MAX_BYTES: usize = MAX_WORDS - 1;
const TOO_LONG: ErrorKind = ErrorKind::TooLong { limit: MAX_BYTES };

/// Eight data bits and the mode bit, which marks the first word of a command and the last word of
/// a reply.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Word(u16);

impl Word {
    /// `byte` with the mode bit clear.
    pub const fn plain(byte: u8) -> Self {
        Self(byte as u16)
    }

    /// `byte` with the mode bit set.
    pub const fn marked(byte: u8) -> Self {
        Self(0x100 | byte as u16)
    }

    /// The word in a nine-bit UART's data register, where the mode bit is bit 8.
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits & 0x1FF)
    }

    /// The word for a nine-bit UART's data register.
    pub const fn to_bits(self) -> u16 {
        self.0
    }

    /// The data bits.
    pub const fn byte(self) -> u8 {
        self.0 as u8
    }

    /// Whether the mode bit is set.
    pub const fn is_marked(self) -> bool {
        self.0 > 0xFF
    }
}

impl vendwire_framing::Word for Word {
    const BITS: u32 = 9;

    fn from_bits(bits: u16) -> Self {
        Self::from_bits(bits)
    }

    fn to_bits(self) -> u16 {
        self.0
    }
}

impl fmt::Debug for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X}{}", self.byte(), if self.is_marked() { "*" } else { "" })
    }
}

codes! {
    /// A peripheral: the upper five bits of a command's first byte.
    pub struct Address(u8) {
        CONTROLLER = 0x00, "controller";
        CHANGER = 0x08, "changer";
        CASHLESS_1 = 0x10, "cashless 1";
        GATEWAY = 0x18, "communications gateway";
        DISPLAY = 0x20, "display";
        ENERGY = 0x28, "energy management";
        VALIDATOR = 0x30, "bill validator";
        SATELLITE_1 = 0x40, "satellite device 1";
        SATELLITE_2 = 0x48, "satellite device 2";
        SATELLITE_3 = 0x50, "satellite device 3";
        HOPPER_1 = 0x58, "hopper 1";
        CASHLESS_2 = 0x60, "cashless 2";
        AGE_VERIFIER = 0x68, "age verification";
        HOPPER_2 = 0x70, "hopper 2";
        EXPERIMENTAL_1 = 0xE0, "experimental 1";
        EXPERIMENTAL_2 = 0xE8, "experimental 2";
        MACHINE_1 = 0xF0, "machine specific 1";
        MACHINE_2 = 0xF8, "machine specific 2";
    }
}

impl Address {
    /// Whom a command that starts with `byte` is for.
    pub const fn of(byte: u8) -> Self {
        Self(byte & 0xF8)
    }

    /// The address whose command table this one shares.
    pub(crate) const fn family(self) -> Self {
        match self {
            Self::CASHLESS_2 | Self::AGE_VERIFIER => Self::CASHLESS_1,
            Self::HOPPER_2 => Self::HOPPER_1,
            other => other,
        }
    }
}

/// A block of one word and no checksum.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Control {
    /// `00`: received.
    Ack,
    /// `AA`: send it again now. Only the controller says this.
    Ret,
    /// `FF`: not received. Silence means the same.
    Nak,
}

impl Control {
    /// What `byte` is with at most one damaged bit, judged by counting its ones.
    pub const fn from_byte(byte: u8) -> Option<Self> {
        match byte.count_ones() {
            0 | 1 => Some(Self::Ack),
            3..=5 => Some(Self::Ret),
            7 | 8 => Some(Self::Nak),
            _ => None,
        }
    }

    /// The undamaged byte.
    pub const fn byte(self) -> u8 {
        match self {
            Self::Ack => 0x00,
            Self::Ret => 0xAA,
            Self::Nak => 0xFF,
        }
    }
}

/// What one end sends without a pause.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Frame<'a> {
    /// ACK, RET or NAK.
    Control(Control),
    /// A command from its address byte on, or a reply's data; without the checksum.
    Data(&'a [u8]),
}

impl<'a> Frame<'a> {
    /// Reads all of `bytes`, which lack their mode bits, as one frame.
    #[inline]
    pub fn parse(bytes: &'a [u8], from: Side) -> Result<Self, Error> {
        match *bytes {
            [] => Err(Error::new(PROTOCOL, "block", ErrorKind::Truncated { needed: 1 })),
            [byte] => Control::from_byte(byte)
                .filter(|&control| from == Side::Host || control != Control::Ret)
                .map(Self::Control)
                .ok_or(Error::invalid(PROTOCOL, "block", "ACK, NAK, or data and a checksum")),
            [ref data @ .., _] if data.len() > MAX_BYTES => {
                Err(Error::new(PROTOCOL, "block", TOO_LONG))
            }
            [ref data @ .., check] => match sum(data) {
                expected if expected == check => Ok(Self::Data(data)),
                expected => Err(Error::checksum(PROTOCOL, expected.into(), check.into())),
            },
        }
    }

    /// The frame's words, with checksum and mode bit. Data must be 1 to 35 bytes.
    #[inline]
    pub fn encode(self, from: Side) -> Result<Words, Error> {
        let mut words = Words::new();
        let (data, last) = match self {
            Self::Control(control) => (&[][..], control.byte()),
            Self::Data([]) => return Err(Error::invalid(PROTOCOL, "block", "a byte at least")),
            Self::Data(data) => (data, sum(data)),
        };
        for &byte in data.iter().chain([&last]) {
            words.push(Word::plain(byte)).map_err(|_| Error::new(PROTOCOL, "block", TOO_LONG))?;
        }
        match from {
            Side::Host if data.is_empty() => {}
            Side::Host => words[0].0 |= 0x100,
            Side::Device => words[data.len()].0 |= 0x100,
        }
        Ok(words)
    }
}

/// The words of one frame.
pub type Words = heapless::Vec<Word, MAX_WORDS>;

/// The bytes of one command or reply, without the checksum: 35 at most.
#[derive(Clone, Copy)]
pub struct Block {
    bytes: [u8; MAX_BYTES],
    len: u8,
}

impl Block {
    /// No bytes.
    pub const EMPTY: Self = Self { bytes: [0; MAX_BYTES], len: 0 };

    /// A copy of `bytes`.
    pub fn new(bytes: &[u8]) -> Result<Self, Error> {
        let mut block = Self::EMPTY;
        block.append(bytes).map_err(|kind| Error::new(PROTOCOL, "block", kind))?;
        Ok(block)
    }
}

impl Default for Block {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Deref for Block {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

impl PartialEq for Block {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Block {}

impl Sink for Block {
    #[inline]
    fn append(&mut self, bytes: &[u8]) -> Result<(), ErrorKind> {
        let start = usize::from(self.len);
        self.bytes.get_mut(start..start + bytes.len()).ok_or(TOO_LONG)?.copy_from_slice(bytes);
        self.len += bytes.len() as u8;
        Ok(())
    }

    fn written(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len.into()]
    }

    fn truncate(&mut self, len: usize) {
        self.len = len.min(self.len.into()) as u8;
    }
}

// The bytes stay out of it: they may be keys that a customer typed.
impl fmt::Debug for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Block({} bytes)", self.len)
    }
}

/// Finds a peripheral's frames in a stream of words. Each ends at a mode bit.
///
/// Nothing on the wire ends a command: for those, see [`message::command_len`](crate::message::command_len).
#[derive(Debug, Clone, Default)]
pub struct Decoder {
    data: Block,
    overflow: bool,
    ended: bool,
}

impl Decoder {
    /// Takes words off the front of `input` up to the end of a frame, and returns that frame.
    pub fn next_frame(&mut self, input: &mut &[Word]) -> Option<Result<Frame<'_>, Error>> {
        if self.ended {
            *self = Self::default();
        }
        let check = loop {
            let word = *input.split_off_first()?;
            if word.is_marked() {
                break word.byte();
            }
            self.overflow |= self.data.append(&[word.byte()]).is_err();
        };
        self.ended = true;
        Some(match sum(&self.data) {
            _ if self.overflow => Err(Error::new(PROTOCOL, "block", TOO_LONG)),
            _ if self.data.is_empty() => match Control::from_byte(check) {
                Some(control @ (Control::Ack | Control::Nak)) => Ok(Frame::Control(control)),
                _ => Err(Error::invalid(PROTOCOL, "block", "ACK, NAK, or data and a checksum")),
            },
            expected if expected == check => Ok(Frame::Data(&self.data)),
            expected => Err(Error::checksum(PROTOCOL, expected.into(), check.into())),
        })
    }
}

/// How much slowness one end tolerates in the other. Each end itself sends without delay.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// The longest pause inside a block. A sender must keep to 1 ms.
    pub gap: Duration,
    /// The longest wait for an answer to begin. A sender must keep to 5 ms.
    pub response: Duration,
}

impl Timing {
    /// What the standard asks a receiver to tolerate: 5 ms and 20 ms.
    pub const STANDARD: Self =
        Self { gap: Duration::from_millis(5), response: Duration::from_millis(20) };
    /// For USB adapters, pseudo-terminals and desktop kernels: 100 ms and 300 ms.
    pub const RELAXED: Self =
        Self { gap: Duration::from_millis(100), response: Duration::from_millis(300) };
}

impl Default for Timing {
    fn default() -> Self {
        Self::STANDARD
    }
}

/// How long `words` words take on the bus.
pub(crate) const fn wire_time(words: usize) -> Duration {
    Duration::new(0, words as u32 * 1_146_000)
}
