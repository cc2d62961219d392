//! From a stream of bytes to frames.

use alloc::vec::Vec;
use core::mem;

use vendwire_framing::{Error, Unstuffed};

use super::{
    ACK, Apdu, DLE, ETX, Frame, Link, MAX_APDU, NAK, NO_END, NO_START, STUFFING, STX, TOO_LONG,
    apdu_len, check,
};

/// Finds frames in chunks of any size. It looks at each byte once, and holds one APDU at most.
///
/// After an error on a serial line it passes over all up to the next `DLE STX`, or until it is
/// [cleared](Self::clear): a `06` in the remains of a damaged frame is no ACK.
#[derive(Clone)]
pub struct Decoder {
    link: Link,
    state: State,
    marked: bool,
    apdu: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Between,
    /// `broken` if this seems to be a frame that no error has ended yet.
    Noise {
        broken: bool,
    },
    Body,
    Crc {
        low: Option<u8>,
    },
}

impl Decoder {
    /// A decoder for `link`.
    pub const fn new(link: Link) -> Self {
        Self { link, state: State::Between, marked: false, apdu: Vec::new() }
    }

    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns
    /// `None`, by when all of `input` has been taken.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Frame<'s>, Error>> {
        match self.link {
            Link::Tcp => self.next_bare(input).map(|bytes| Apdu::parse(bytes).map(Frame::Apdu)),
            Link::Serial => self.next_block(input),
        }
    }

    /// Whether it stands between frames.
    pub fn is_empty(&self) -> bool {
        self.state == State::Between && !self.marked
    }

    /// Starts afresh, as after a pause of T1. Returns whether that drops the remains of a frame.
    pub fn clear(&mut self) -> bool {
        self.marked = false;
        let state = mem::replace(&mut self.state, State::Between);
        !matches!(state, State::Between | State::Noise { broken: false })
    }

    #[inline]
    fn next_bare<'s, 'i: 's>(&'s mut self, input: &mut &'i [u8]) -> Option<&'s [u8]> {
        if self.state == State::Between {
            if let Some(whole) = input.split_off(..apdu_len(input)) {
                return Some(whole);
            }
            self.apdu.clear();
        }
        while !input.is_empty() {
            self.state = State::Body;
            let wanted = apdu_len(&self.apdu) - self.apdu.len();
            self.apdu.extend_from_slice(input.split_off(..wanted.min(input.len()))?);
            if self.apdu.len() == apdu_len(&self.apdu) {
                self.state = State::Between;
                return Some(&self.apdu);
            }
        }
        None
    }

    fn next_block(&mut self, input: &mut &[u8]) -> Option<Result<Frame<'_>, Error>> {
        loop {
            let byte = *input.split_off_first()?;
            let found = match self.state {
                State::Between | State::Noise { .. } => self.outside(byte),
                State::Body => self.inside(byte).map(Err),
                State::Crc { low: None } => {
                    self.state = State::Crc { low: Some(byte) };
                    None
                }
                State::Crc { low: Some(low) } => {
                    let apdu = check(&self.apdu, [low, byte]);
                    self.state =
                        if apdu.is_ok() { State::Between } else { State::Noise { broken: false } };
                    return Some(apdu.map(Frame::Apdu));
                }
            };
            if found.is_some() {
                return found;
            }
        }
    }

    fn outside(&mut self, byte: u8) -> Option<Result<Frame<'static>, Error>> {
        match (self.state, mem::replace(&mut self.marked, byte == DLE), byte) {
            (_, true, STX) => {
                self.state = State::Body;
                self.apdu.clear();
            }
            (State::Between, _, DLE) => {}
            (State::Between, false, ACK) => return Some(Ok(Frame::Ack)),
            (State::Between, false, NAK) => return Some(Ok(Frame::Nak)),
            (State::Between, ..) => {
                self.state = State::Noise { broken: false };
                return Some(Err(NO_START));
            }
            (_, true, ETX) => self.state = State::Noise { broken: true },
            _ => {}
        }
        None
    }

    fn inside(&mut self, byte: u8) -> Option<Error> {
        let (state, error) = match STUFFING.unstuff_byte(&mut self.marked, byte)? {
            Unstuffed::Data(byte) if self.apdu.len() < MAX_APDU => {
                self.apdu.push(byte);
                return None;
            }
            Unstuffed::Data(_) => (State::Noise { broken: true }, Some(TOO_LONG)),
            Unstuffed::Control(ETX) => (State::Crc { low: None }, None),
            Unstuffed::Control(STX) => {
                self.apdu.clear();
                (State::Body, Some(NO_END))
            }
            Unstuffed::Control(_) => (State::Noise { broken: true }, Some(NO_END)),
        };
        self.state = state;
        error
    }
}

// The bytes stay out of it: they may be a card number.
impl core::fmt::Debug for Decoder {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Decoder({:?}, {:?})", self.link, self.state)
    }
}
