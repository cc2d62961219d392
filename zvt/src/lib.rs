//! ZVT: card terminals and tills.
#![no_std]
