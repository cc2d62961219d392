//! Simulated surroundings for each board.

pub mod emulator;
pub mod mif;
