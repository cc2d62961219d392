//! Bytes to messages. There is no envelope: the first letter gives the length.

use core::marker::PhantomData;

use vendwire_framing::codec::{Field, Reader};
use vendwire_framing::{Deframer, Error, ErrorKind, Scan};

use crate::PROTOCOL;

/// The longest message.
pub const MAX_FRAME: usize = 21;

/// Looks for a message at the start of `bytes`. `M` is [`Request`](crate::message::Request) or
/// [`Reply`](crate::message::Reply).
#[inline]
pub fn scan<M: for<'a> Field<'a>>(bytes: &[u8]) -> Scan {
    let mut reader = Reader::new(PROTOCOL, bytes);
    match reader.field::<M>("command") {
        Ok(_) => Scan::Frame(bytes.len() - reader.peek().len()),
        Err(Error { kind: ErrorKind::Truncated { needed }, .. }) => {
            Scan::Need(bytes.len() + needed)
        }
        Err(error) => Scan::Bad { skip: 1, error },
    }
}

/// Finds requests or replies in a stream, moving on one byte at a time after damage.
#[derive(Debug, Clone)]
pub struct Decoder<M> {
    deframer: Deframer<MAX_FRAME>,
    message: PhantomData<M>,
}

impl<M: for<'a> Field<'a>> Decoder<M> {
    /// Takes bytes off `input` until there is a message or an error. Call it until it returns `None`.
    #[inline]
    pub fn next_frame(&mut self, input: &mut &[u8]) -> Option<Result<M, Error>> {
        let bytes = self.deframer.next_frame(PROTOCOL, input, scan::<M>)?;
        Some(bytes.and_then(|bytes| Reader::new(PROTOCOL, bytes).field("command")))
    }
}

impl<M> Default for Decoder<M> {
    fn default() -> Self {
        Self { deframer: Deframer::new(), message: PhantomData }
    }
}
