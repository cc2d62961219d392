//! MDB/ICP: the vending controller, changers, validators, cashless readers and hoppers.
#![no_std]
