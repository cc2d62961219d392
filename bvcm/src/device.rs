//! The boards' end: the protocol half of their firmware.

pub mod emulator;
pub mod mif;

use vendwire_framing::codec::Field;
use vendwire_framing::{Error, Instant, Outbox};

use crate::frame::{self, Address, Decoder, Frame, TIMEOUT};

/// What both boards do with the line.
#[derive(Debug, Default)]
struct Line<const N: usize> {
    decoder: Decoder<N>,
    last_input: Instant,
}

impl<const N: usize> Line<N> {
    /// Calls `serve` for each frame to `board`, and with `None` for each damaged one.
    fn receive(
        &mut self,
        now: Instant,
        board: Address,
        mut words: &[u8],
        mut serve: impl FnMut(Option<Frame>),
    ) {
        if now - core::mem::replace(&mut self.last_input, now) > TIMEOUT {
            self.decoder.clear();
        }
        while let Some(frame) = self.decoder.next_frame(&mut words) {
            if frame.ok().is_none_or(|frame| frame.receiver == board) {
                serve(frame.ok());
            }
        }
    }
}

fn answer<'a, const N: usize>(
    outbox: &mut Outbox<N>,
    board: Address,
    reply: &impl Field<'a>,
) -> Result<(), Error> {
    outbox.load(Instant::ZERO, |sink| frame::encode(board, Address::HOST, reply, sink))
}
