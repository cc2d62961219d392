//! The check byte that ends every block.

/// The sum of `bytes` modulo 256. Mode bits do not count.
///
/// A `00` that is lost or gained leaves it unchanged, so lengths must be checked as well.
#[inline]
pub fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}
