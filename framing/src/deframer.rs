//! Cutting a byte stream into frames, whatever its chunks and noise.

use crate::{Error, ErrorKind};

/// What a protocol finds at the start of some bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scan {
    /// Perhaps a frame, but nothing can be said before this many bytes, in all, are there.
    Need(usize),
    /// A frame of this length, whose check has passed.
    Frame(usize),
    /// No frame starts here.
    Bad {
        /// How many bytes to drop before looking again. At least one is dropped.
        skip: usize,
        /// What is wrong with them.
        error: Error,
    },
}

/// A resynchronising buffer for frames of up to `N` bytes, as they are on the wire.
///
/// It knows no protocol: a scan function says where a frame ends. Frames that arrive whole are
/// borrowed from the input and never copied. The result does not depend on how the input is cut.
#[derive(Clone)]
pub struct Deframer<const N: usize> {
    buffer: [u8; N],
    start: usize,
    end: usize,
    need: usize,
}

impl<const N: usize> Deframer<N> {
    /// An empty buffer.
    pub const fn new() -> Self {
        Self { buffer: [0; N], start: 0, end: 0, need: 0 }
    }

    /// Takes bytes off `input` until there is a frame or an error. Call it until it returns
    /// `None`, by when all of `input` has been taken.
    #[inline]
    pub fn next_frame<'s, 'i: 's>(
        &'s mut self,
        protocol: &'static str,
        input: &mut &'i [u8],
        mut scan: impl FnMut(&[u8]) -> Scan,
    ) -> Option<Result<&'s [u8], Error>> {
        let window = if self.is_empty() {
            let window = &input[..input.len().min(N)];
            if window.is_empty() {
                return None;
            }
            window
        } else {
            self.refill(input);
            if self.end - self.start < self.need {
                return None;
            }
            &self.buffer[self.start..self.end]
        };
        let (used, error) = match scan(window) {
            Scan::Frame(len) => (len, None),
            Scan::Bad { skip, error } => (skip, Some(error)),
            Scan::Need(need) if need > N || window.len() == N => {
                (1, Some(Error::new(protocol, "frame", ErrorKind::TooLong { limit: N })))
            }
            Scan::Need(need) => {
                self.need = need.max(window.len() + 1);
                self.refill(input);
                return None;
            }
        };
        let used = used.clamp(1, window.len());
        self.need = 0;
        let taken = if self.is_empty() {
            input.split_off(..used)?
        } else {
            self.start += used;
            &self.buffer[self.start - used..self.start]
        };
        Some(error.map_or(Ok(taken), Err))
    }

    /// Whether no bytes are waiting.
    #[inline]
    pub const fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// The bytes that are waiting.
    pub fn pending(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Drops what is waiting, as after a pause that the protocol forbids inside a frame.
    pub fn clear(&mut self) {
        (self.start, self.end, self.need) = (0, 0, 0);
    }

    /// Gives up on the frame that has begun, but keeps the bytes after its first, so that
    /// [`next_frame`](Self::next_frame) finds a good frame that a corrupt length had swallowed.
    /// Returns whether a frame had begun.
    pub fn abandon(&mut self) -> bool {
        let begun = !self.is_empty();
        self.start = self.end.min(self.start + 1);
        self.need = 0;
        begun
    }

    fn refill(&mut self, input: &mut &[u8]) {
        if self.start > 0 && input.len() > N - self.end {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        let (fits, rest) = input.split_at(input.len().min(N - self.end));
        self.buffer[self.end..][..fits.len()].copy_from_slice(fits);
        self.end += fits.len();
        *input = rest;
    }
}

impl<const N: usize> Default for Deframer<N> {
    fn default() -> Self {
        Self::new()
    }
}

// The bytes stay out of it: they may be a card number.
impl<const N: usize> core::fmt::Debug for Deframer<N> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Deframer({} of {N} bytes)", self.end - self.start)
    }
}
