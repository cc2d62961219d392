//! The CRC of serial frames.

use crc::{CRC_16_IBM_3740, Crc};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// CRC-16/IBM-3740, also called CCITT-FALSE. It covers the start byte, and is sent high byte first.
pub fn crc(bytes: &[u8]) -> u16 {
    CRC.checksum(bytes)
}
