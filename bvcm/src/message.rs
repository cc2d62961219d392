//! The commands and replies of each board.

pub mod emulator;
pub mod mif;
