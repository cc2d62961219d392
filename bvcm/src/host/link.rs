//! One request, its reply or the lack of one, and whether the board is there.

use vendwire_framing::codec::Field;
use vendwire_framing::{Cause, Duration, Failure, Instant, Outbox, Timer, Transmit, wire_time};
use vendwire_payment::{Currency, Event};

use crate::frame::{self, Address, BAUD, Decoder, Frame};

/// How often in a row the board fails before that is reported.
const TRIES: u8 = 3;

#[derive(Debug)]
pub(super) struct Link<const N: usize> {
    board: Address,
    decoder: Decoder<N>,
    outbox: Outbox<N>,
    timeout: Timer,
    wait: Duration,
    heard: bool,
    misses: u8,
    online: Option<bool>,
}

impl<const N: usize> Link<N> {
    pub(super) fn new(board: Address, wait: Duration) -> Self {
        let (decoder, outbox, timeout) = Default::default();
        Self { board, decoder, outbox, timeout, wait, heard: false, misses: 0, online: None }
    }

    pub(super) fn is_free(&self) -> bool {
        !self.timeout.is_running()
    }

    pub(super) fn ask<'a>(&mut self, now: Instant, request: &impl Field<'a>) {
        let board = self.board;
        let loaded =
            self.outbox.load(now, |sink| frame::encode(Address::HOST, board, request, sink));
        debug_assert!(loaded.is_ok(), "the application's data was checked when it was given");
        self.decoder.clear();
        self.heard = false;
        self.timeout.start(now, self.wait + wire_time(self.outbox.frame().len(), BAUD));
    }

    /// What `accept` makes of the first frame from the board that it takes.
    pub(super) fn receive<T>(
        &mut self,
        mut bytes: &[u8],
        accept: impl Fn(Frame) -> Option<T>,
    ) -> Option<T> {
        let (before, board) = (self.heard, self.board);
        self.heard |= !bytes.is_empty();
        while !self.is_free() {
            let Ok(frame) = self.decoder.next_frame(&mut bytes)? else { continue };
            if frame.sender == Address::HOST && bytes.is_empty() {
                // The echo of a two-wire line is not garbage.
                self.heard = before;
            } else if (frame.sender, frame.receiver) == (board, Address::HOST)
                && let Some(reply) = accept(frame)
            {
                self.timeout.stop();
                return Some(reply);
            }
        }
        None
    }

    pub(super) fn expire(&mut self, now: Instant) -> Option<Cause> {
        self.timeout.fire(now).then_some(if self.heard { Cause::Garbage } else { Cause::Silence })
    }

    /// Counts an exchange. Returns `Ready` or `Offline` if the board has come or gone by it.
    pub(super) fn tally(&mut self, failure: Option<Failure>) -> Option<Event> {
        self.misses = if failure.is_some() { self.misses.saturating_add(1) } else { 0 };
        let online = failure.is_none();
        let changed = (online || self.is_gone()) && self.online.replace(online) != Some(online);
        changed.then(|| failure.map_or(Event::Ready { currency: Currency::JPY }, Event::Offline))
    }

    pub(super) fn is_gone(&self) -> bool {
        self.misses >= TRIES
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.timeout.deadline()
    }
}
