//! HOME bus: alarm panels and their peripherals.
#![no_std]
