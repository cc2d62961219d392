//! The CRC of a serial frame.

use crc::{CRC_16_KERMIT, Crc, Table};

/// Sixteen bytes a step take 8 KiB of tables, which a microcontroller is spared.
type Tables = Table<{ if cfg!(feature = "std") { 16 } else { 1 } }>;

// The specification calls it XModem, but terminals compute this one.
static CRC: Crc<u16, Tables> = Crc::<u16, Tables>::new(&CRC_16_KERMIT);

/// CRC-16/KERMIT of `apdu` and the ETX after it. It is sent low byte first.
pub fn crc(apdu: &[u8]) -> u16 {
    let mut digest = CRC.digest();
    digest.update(apdu);
    digest.update(&[crate::frame::ETX]);
    digest.finalize()
}
