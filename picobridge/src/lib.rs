//! PicoBridge: the MDB bridge board and its text protocol.
#![no_std]
