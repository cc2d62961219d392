//! The CRC of the terminal link.

use crc::{Algorithm, Crc, Table};

/// CRC-16/CMS, but inverted at the end. No catalogue names it.
const ALGORITHM: Algorithm<u16> = Algorithm {
    width: 16,
    poly: 0x8005,
    init: 0xFFFF,
    refin: false,
    refout: false,
    xorout: 0xFFFF,
    check: 0x5118,
    residue: 0x800D,
};

static CRC: Crc<u16, Table<1>> = Crc::<u16, Table<1>>::new(&ALGORITHM);

/// The CRC of `bytes`, which are a packet without its first four bytes.
#[inline]
pub fn crc(bytes: &[u8]) -> u16 {
    CRC.checksum(bytes)
}
