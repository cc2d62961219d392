//! CCNET: bill validators, recyclers, coin changers and card readers.
#![no_std]
