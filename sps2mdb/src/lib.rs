//! SPS2MDB: the PLC to MDB bridge board.
#![no_std]
