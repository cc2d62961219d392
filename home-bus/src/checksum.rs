//! The CRC, of which the specification gives only the polynomial, 0x1021.

use crc::{CRC_16_IBM_3740, CRC_16_KERMIT, Crc};

use crate::frame::START;

static STRAIGHT: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);
static REFLECTED: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);

/// What the specification leaves open. The default is CRC-16/IBM-3740, high byte first, over the
/// unescaped network-layer data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Checksum {
    /// The register's initial value.
    pub initial: u16,
    /// Whether bits are taken lowest first, as in CRC-16/KERMIT.
    pub reflected: bool,
    /// Whether the low byte is sent first.
    pub low_byte_first: bool,
    /// Whether the start character is covered too.
    pub covers_start: bool,
}

impl Default for Checksum {
    fn default() -> Self {
        Self { initial: 0xFFFF, reflected: false, low_byte_first: false, covers_start: false }
    }
}

impl Checksum {
    /// The two bytes that follow the network-layer `data`.
    #[inline]
    pub fn of(self, data: &[u8]) -> [u8; 2] {
        let crc = if self.reflected { &REFLECTED } else { &STRAIGHT };
        let mut digest = crc.digest_with_initial(self.initial);
        if self.covers_start {
            digest.update(&[START]);
        }
        digest.update(data);
        let value = digest.finalize();
        if self.low_byte_first { value.to_le_bytes() } else { value.to_be_bytes() }
    }
}
