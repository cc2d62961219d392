//! The stream that Linux delivers under `PARMRK`: `FF 00 x` is `x` with the mode bit, `FF FF` is
//! a plain `FF`, and any other byte is itself.

use vendwire_framing::{Instant, Machine, Transmit};

use crate::frame::{MAX_WORDS, Word};

/// The bytes that stand for `word`.
pub fn escape(word: Word) -> impl Iterator<Item = u8> {
    let skip = match word.byte() {
        _ if word.is_marked() => [0xFF, 0x00].map(Some),
        0xFF => [Some(0xFF), None],
        _ => [None, None],
    };
    skip.into_iter().flatten().chain([word.byte()])
}

/// Turns the stream back into words. An escape may straddle two reads.
#[derive(Debug, Clone, Copy, Default)]
pub struct Unescaper {
    /// How many bytes of an escape have come.
    seen: u8,
}

impl Unescaper {
    /// The word that `byte` completes, if any. A lone `FF` is dropped, for the checksum to find.
    pub fn push(&mut self, byte: u8) -> Option<Word> {
        match (core::mem::take(&mut self.seen), byte) {
            (seen @ 0, 0xFF) | (seen @ 1, 0x00) => self.seen = seen + 1,
            (2, _) => return Some(Word::marked(byte)),
            _ => return Some(Word::plain(byte)),
        }
        None
    }
}

/// A host or device that speaks the escaped stream in both directions.
pub struct Escaped<M> {
    inner: M,
    unescaper: Unescaper,
    out: heapless::Vec<u8, { 3 * MAX_WORDS }>,
}

impl<M: Machine<Word = Word>> Escaped<M> {
    /// Wraps `machine`.
    pub fn new(machine: M) -> Self {
        Self { inner: machine, unescaper: Unescaper::default(), out: heapless::Vec::new() }
    }
}

impl<M: Machine<Word = Word>> Machine for Escaped<M> {
    type Word = u8;
    type Event = M::Event;

    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        for chunk in bytes.chunks(128) {
            let words: heapless::Vec<_, 128> =
                chunk.iter().filter_map(|&byte| self.unescaper.push(byte)).collect();
            self.inner.handle_input(now, &words);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.inner.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        match self.inner.poll_transmit(now)? {
            Transmit::Data(words) => {
                self.out = words.iter().take(MAX_WORDS).flat_map(|&word| escape(word)).collect();
                Some(Transmit::Data(&self.out))
            }
            Transmit::Break(span) => Some(Transmit::Break(span)),
            _ => None,
        }
    }

    fn poll_event(&mut self) -> Option<M::Event> {
        self.inner.poll_event()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.inner.poll_timeout()
    }
}

super::pass_through!([M] Escaped<M> => M);
