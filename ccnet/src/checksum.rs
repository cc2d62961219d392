//! The frame's CRC.

pub(crate) static KERMIT: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_KERMIT);

/// CRC-16/KERMIT of `bytes`: the frame from its start byte to its last data byte.
///
/// Unlike every other number it is sent low byte first.
// Not inlined: only here can the compiler see which algorithm the static holds.
pub fn crc(bytes: &[u8]) -> u16 {
    KERMIT.checksum(bytes)
}
