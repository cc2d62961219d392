//! The frame's CRC.

use ::crc::{CRC_16_IBM_3740, Crc};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// CRC-16/IBM-3740 of `bytes`, which run from the sender to the datagram's end, unescaped.
#[inline]
pub fn crc(bytes: &[u8]) -> u16 {
    CRC.checksum(bytes)
}
