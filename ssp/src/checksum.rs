//! The CRC of frames, encrypted blocks and firmware files: CRC-16/CMS, sent low byte first.

use crc::{CRC_16_CMS, Crc};

use crate::PROTOCOL;

pub(crate) static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_CMS);

/// The CRC of `bytes`.
// Not inlined: only here can the compiler see which algorithm the static holds.
pub fn crc(bytes: &[u8]) -> u16 {
    CRC.checksum(bytes)
}

/// `bytes` without the CRC at their end, if that is right.
#[inline]
pub(crate) fn verify(bytes: &[u8]) -> Result<&[u8], vendwire_framing::Error> {
    let (content, &check) = bytes.split_last_chunk().unwrap_or((&[], &[0; 2]));
    match (crc(content), u16::from_le_bytes(check)) {
        (expected, found) if expected == found => Ok(content),
        (expected, found) => Err(vendwire_framing::Error::checksum(PROTOCOL, expected, found)),
    }
}
