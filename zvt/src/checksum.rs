//! The CRC of a serial frame.

use crc::{CRC_16_KERMIT, Crc};

// The specification calls it XModem, but terminals compute this one.
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);

/// CRC-16/KERMIT of `apdu` and the ETX after it. It is sent low byte first.
pub fn crc(apdu: &[u8]) -> u16 {
    let mut digest = CRC.digest();
    digest.update(apdu);
    digest.update(&[crate::frame::ETX]);
    digest.finalize()
}
