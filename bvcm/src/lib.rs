//! BVCM: the MIF-02 interface and the coin mech emulator.
#![no_std]
