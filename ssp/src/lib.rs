#![cfg_attr(feature = "serial", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "serial"), doc = "SSP and eSSP: note validators, recyclers and payouts.")]
#![no_std]

pub mod checksum;
pub mod encryption;
pub mod frame;
pub mod message;
#[cfg(feature = "serial")]
pub mod serial;

pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "SSP";
