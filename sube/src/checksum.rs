//! The reader's check on a card number or an amount. The text protocol has none.

/// The number of set bits, in five bits: all 32 give 0.
pub const fn ones(value: u32) -> u8 {
    (value.count_ones() % 32) as u8
}
