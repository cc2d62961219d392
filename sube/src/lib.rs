#![cfg_attr(feature = "std", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "std"), doc = "SUBE stored-value cards: reader, protocol and ledger.")]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

pub mod checksum;
pub mod device;
pub mod frame;
pub mod host;
pub mod ledger;
pub mod message;
pub mod reader;
#[cfg(feature = "sim")]
pub mod sim;
#[cfg(feature = "std")]
pub mod tcp;

pub use device::Device;
pub use host::Host;
pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "SUBE";
