//! Frames whose check is too weak to be trusted alone.

use core::time::Duration;

use crate::{Error, ErrorKind, Instant, Scan};

/// A receive buffer that believes a frame only if silence or another good frame follows it.
///
/// A byte that is inserted into a frame, or lost from it, leaves stray bytes behind the place
/// where the frame seems to end. That gives it away where an XOR, or no check at all, would not.
/// `N` must hold two of the longest frame.
#[derive(Clone)]
pub struct Bursts<const N: usize> {
    protocol: &'static str,
    buffer: heapless::Vec<u8, N>,
    last_byte: Instant,
    quiet: Duration,
    gap: Duration,
    /// Whether what waits is exactly one frame.
    whole: bool,
}

impl<const N: usize> Bursts<N> {
    /// An empty buffer. A silence of `quiet` confirms a frame; one of `gap` ends it, whole or not.
    pub const fn new(protocol: &'static str, quiet: Duration, gap: Duration) -> Self {
        Self {
            protocol,
            buffer: heapless::Vec::new(),
            last_byte: Instant::ZERO,
            quiet,
            gap,
            whole: false,
        }
    }

    /// Takes bytes off `input` until there is a frame, which is copied, or an error. Call it until
    /// it returns `None`, and with no input at the [`deadline`](Self::deadline).
    ///
    /// `scan` is told whether the gap has ended the bytes that it is shown.
    pub fn next_frame<const FRAME: usize>(
        &mut self,
        now: Instant,
        input: &mut &[u8],
        scan: impl Fn(&[u8], bool) -> Scan,
    ) -> Option<Result<heapless::Vec<u8, FRAME>, Error>> {
        let (fits, rest) = input.split_at(input.len().min(N - self.buffer.len()));
        if !fits.is_empty() && self.buffer.extend_from_slice(fits).is_ok() {
            (*input, self.last_byte) = (rest, now);
        }
        self.whole = false;
        if self.buffer.is_empty() {
            return None;
        }
        let ended = self.buffer.is_full() || now >= self.last_byte + self.gap;
        let error = |kind| Error::new(self.protocol, "frame", kind);
        let stray = |len| (1, Err(error(ErrorKind::Trailing { extra: self.buffer.len() - len })));
        let copy = |len| {
            let frame = self.buffer[..len].try_into();
            (len, frame.map_err(|_| error(ErrorKind::TooLong { limit: FRAME })))
        };
        let (used, result) = match scan(&self.buffer, ended) {
            Scan::Bad { skip, error } => (skip, Err(error)),
            Scan::Need(_) if !ended => return None,
            Scan::Need(need) => {
                let needed = need.saturating_sub(self.buffer.len());
                (1, Err(error(ErrorKind::Truncated { needed })))
            }
            Scan::Frame(len) if len < self.buffer.len() => match scan(&self.buffer[len..], ended) {
                Scan::Frame(_) => copy(len),
                Scan::Need(_) if !ended => return None,
                _ => stray(len),
            },
            Scan::Frame(_) if ended || now >= self.last_byte + self.quiet => {
                copy(self.buffer.len())
            }
            Scan::Frame(_) => {
                self.whole = true;
                return None;
            }
        };
        let used = used.clamp(1, self.buffer.len());
        self.buffer.copy_within(used.., 0);
        self.buffer.truncate(self.buffer.len() - used);
        Some(result)
    }

    /// When silence decides about the bytes that wait, if any do.
    pub fn deadline(&self) -> Option<Instant> {
        let silence = if self.whole { self.quiet } else { self.gap };
        (!self.buffer.is_empty()).then(|| self.last_byte + silence)
    }
}

// The bytes stay out of it: they may be a card number.
impl<const N: usize> core::fmt::Debug for Bursts<N> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Bursts({} of {N} bytes)", self.buffer.len())
    }
}
