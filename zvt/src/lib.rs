#![cfg_attr(feature = "serial", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "serial"), doc = "ZVT: card terminals and tills.")]
#![no_std]

extern crate alloc;

mod channel;
pub mod checksum;
pub mod device;
pub mod frame;
pub mod host;
pub mod message;
#[cfg(feature = "serial")]
pub mod serial;
#[cfg(feature = "sim")]
pub mod sim;

pub use channel::Timing;
pub use device::Device;
pub use frame::Link;
pub use host::Host;
pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "ZVT";
