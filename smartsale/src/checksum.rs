//! The CRC of messages and packets.

use crc::{CRC_16_UMTS, Crc};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_UMTS);

/// CRC-16/UMTS. It covers the start byte, and is sent high byte first.
pub fn crc(bytes: &[u8]) -> u16 {
    CRC.checksum(bytes)
}
