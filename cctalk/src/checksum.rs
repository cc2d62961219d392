//! The two checks that a ccTalk frame may carry.

use crc::{CRC_16_XMODEM, Crc};

use crate::frame::Address;

static XMODEM: Crc<u16> = Crc::<u16>::new(&CRC_16_XMODEM);

/// Which check an address uses. A frame does not say, and one in 256 passes the wrong one, so it
/// has to be configured.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Check {
    /// The last byte makes the frame sum to zero.
    #[default]
    Sum,
    /// CRC-16/XMODEM, its low byte in place of the source address and its high byte last.
    Crc,
}

impl Check {
    /// What a frame from `sender` has for a source.
    pub(crate) fn source(self, sender: Address) -> Option<Address> {
        (self == Self::Sum).then_some(sender)
    }
}

/// The byte that makes `bytes` sum to zero.
#[inline]
pub fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte))
}

/// The CRC of `parts`, taken as one run of bytes.
pub fn crc(parts: &[&[u8]]) -> u16 {
    let mut digest = XMODEM.digest();
    parts.iter().for_each(|part| digest.update(part));
    digest.finalize()
}
