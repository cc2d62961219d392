//! The check byte, which the specification calls a CRC.

/// The XOR of `bytes`. Over a whole frame, check byte included, it is zero.
#[inline]
pub fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |check, byte| check ^ byte)
}
