//! What the specification calls the CRC.

/// The 8-bit sum of `bytes`, which run from SOH or ENQ to ETX.
#[inline]
pub fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}
