//! The Modbus CRC.

static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);

/// The CRC of `bytes`. A frame carries it low byte first.
// Not inlined: only here can the compiler see which algorithm the static holds.
pub fn crc(bytes: &[u8]) -> u16 {
    CRC.checksum(bytes)
}
