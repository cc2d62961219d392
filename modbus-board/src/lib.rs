#![cfg_attr(feature = "serial", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "serial"), doc = "The Modbus RTU bridge to MDB coin and bill devices.")]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;

pub mod checksum;
pub mod device;
pub mod frame;
pub mod host;
pub mod message;
#[cfg(feature = "serial")]
pub mod serial;
#[cfg(feature = "sim")]
pub mod sim;

pub use device::Device;
pub use host::Host;
pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "Modbus board";
