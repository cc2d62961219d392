//! A message behind its length in four decimal digits. There is no checksum: TLS has that job.

use alloc::vec::Vec;

use vendwire_framing::codec::{Digits, Format, Sink, Writer};
use vendwire_framing::{Deframer, Error, ErrorKind, Scan};

use super::{Message, PROTOCOL};
use crate::MASK;

/// The longest frame. The length could say 9,999, but no message of this link comes near.
pub const MAX_FRAME: usize = 2048;
const PREFIX: usize = 4;
/// Length, message type and bitmap.
const HEADER: usize = PREFIX + 4 + 8;

/// Checks and parses exactly one frame.
#[inline]
pub fn parse(bytes: &[u8]) -> Result<Message<'_>, Error> {
    Message::parse(&crate::frame::whole(PROTOCOL, scan(bytes), bytes)?[PREFIX..])
}

/// Appends `message` with its length.
pub fn encode(message: &Message<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    Writer::encode(PROTOCOL, sink, |writer| {
        Digits::<PREFIX>::write(&0u8, writer)?;
        message.write(writer)?;
        let len = writer.written().len();
        if len > MAX_FRAME {
            return Err(writer.named("frame").error(ErrorKind::TooLong { limit: MAX_FRAME }));
        }
        for (digit, unit) in writer.written().iter_mut().zip([1000, 100, 10, 1]) {
            *digit += ((len - PREFIX) / unit % 10) as u8;
        }
        Ok(())
    })
}

/// Looks for a frame at the start of `bytes`.
#[inline]
pub fn scan(bytes: &[u8]) -> Scan {
    let bad =
        |field, expected| Scan::Bad { skip: 1, error: Error::invalid(PROTOCOL, field, expected) };
    // The message type is digits too, which helps to find the next frame after damage.
    if !bytes.iter().take(PREFIX + 4).all(u8::is_ascii_digit) {
        return bad("length and type", "eight decimal digits");
    }
    let Some(digits) = bytes.get(..PREFIX) else { return Scan::Need(PREFIX) };
    match PREFIX + digits.iter().fold(0, |len, digit| len * 10 + usize::from(digit - b'0')) {
        len if !(HEADER..=MAX_FRAME).contains(&len) => bad("length", "12 to 2044"),
        len if len > bytes.len() => Scan::Need(if bytes.len() < 8 { bytes.len() + 1 } else { len }),
        len => Scan::Frame(len),
    }
}

/// A frame fit for a log: card number, track, EMV data and unread fields are `*`. Of anything that
/// does not parse, nothing is left.
pub fn masked(bytes: &[u8]) -> Vec<u8> {
    let mut masked = bytes.to_vec();
    let Ok(message) = parse(bytes) else {
        masked.fill(MASK);
        return masked;
    };
    for secret in message.secrets() {
        let start = secret.as_ptr().addr() - bytes.as_ptr().addr();
        masked[start..][..secret.len()].fill(MASK);
    }
    masked
}

/// Finds messages in a stream, moving on one byte at a time after damage.
#[derive(Debug, Clone, Default)]
pub struct Decoder(Deframer<MAX_FRAME>);

impl Decoder {
    /// Takes bytes off `input` until there is a message or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        input: &mut &'i [u8],
    ) -> Option<Result<Message<'s>, Error>> {
        let bytes = self.0.next_frame(PROTOCOL, input, scan)?;
        Some(bytes.and_then(|bytes| Message::parse(&bytes[PREFIX..])))
    }

    /// At the end of a capture: gives up on the frame that has begun, so that `next_frame` finds
    /// any that its corrupt length had swallowed. Returns whether there was one.
    pub fn abandon(&mut self) -> bool {
        self.0.abandon()
    }
}
