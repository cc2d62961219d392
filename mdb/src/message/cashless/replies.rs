//! Splitting a reader's block into its messages.

use core::fmt;

use vendwire_framing::{Error, ErrorKind};

use super::Reply;
use crate::PROTOCOL;

/// What the two ends have agreed on, and the lengths of a reader's messages depend on.
///
/// By default nothing is known, and a message whose length varies is judged by what is left.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dialect {
    /// The lower of the two levels.
    pub level: Option<u8>,
    /// Whether expanded currency mode is on.
    pub expanded: Option<bool>,
    /// The characters on the machine's display.
    pub display: Option<u8>,
}

impl Dialect {
    /// A dialect that is fully known.
    pub const fn new(level: u8, expanded: bool, display: u8) -> Self {
        Self { level: Some(level), expanded: Some(expanded), display: Some(display) }
    }

    /// The length of the message at the start of `rest`, which is not empty.
    fn len(self, rest: &[u8]) -> usize {
        let left = rest.len();
        let expanded = |wide| self.expanded.unwrap_or(left == wide);
        let from_level = |level, long| self.level.map_or(left >= long, |own| own >= level);
        match rest[0] {
            0x00 | 0x04 | 0x06..=0x08 | 0x0D | 0x0E | 0x11 | 0x13 => 1,
            0x01 => 8,
            0x02 => match self.display {
                Some(chars @ 1..) => left.min(2 + usize::from(chars.min(32))),
                _ => left,
            },
            0x03 if expanded(17) => 17,
            0x03 if from_level(2, 10) => 10,
            0x05 | 0x0F if expanded(5) => 5,
            0x03 | 0x05 | 0x0F => 3,
            // Readers go by their own level here as often as by the lower one.
            0x09 if left == 34 || (left > 34 && from_level(3, 34)) => 34,
            0x09 => 30,
            0x0B if left > 1 && from_level(2, 2) => 2,
            0x0B => 1,
            0x0A | 0x12 => 2,
            0x10 => 3 + usize::from(rest.get(2).copied().unwrap_or(0)),
            _ => left,
        }
    }
}

/// The messages of one block, in the order in which to act on them.
///
/// An unknown code takes the rest of the block with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Replies<'a> {
    bytes: &'a [u8],
    dialect: Dialect,
}

impl<'a> Replies<'a> {
    /// Checks that `bytes` are whole messages in `dialect`.
    #[inline]
    pub fn parse(bytes: &'a [u8], dialect: Dialect) -> Result<Self, Error> {
        let mut rest = bytes;
        while let [code, ..] = *rest {
            let len = dialect.len(rest);
            let kind = ErrorKind::Truncated { needed: len.saturating_sub(rest.len()) };
            let message = rest.split_off(..len);
            let message = message.ok_or(Error::new(PROTOCOL, Reply::name_of(code), kind))?;
            Reply::parse(code, &message[1..])?;
        }
        Ok(Self { bytes, dialect })
    }

    /// The messages.
    pub fn iter(&self) -> impl Iterator<Item = Reply<'a>> + use<'a> {
        self.with_bytes().map(|(reply, _)| reply)
    }

    pub(crate) fn with_bytes(&self) -> impl Iterator<Item = (Reply<'a>, &'a [u8])> + use<'a> {
        let Self { bytes: mut rest, dialect } = *self;
        core::iter::from_fn(move || {
            let code = *rest.first()?;
            let message = rest.split_off(..dialect.len(rest))?;
            Some((Reply::parse(code, &message[1..]).ok()?, message))
        })
    }

    pub(crate) const fn bytes(&self) -> &'a [u8] {
        self.bytes
    }
}

impl fmt::Debug for Replies<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Replies<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}
