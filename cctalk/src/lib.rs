//! ccTalk: coin acceptors, bill validators, hoppers and changers.
#![no_std]

pub mod checksum;
pub mod cipher;
pub mod frame;
pub mod message;

pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "ccTalk";
