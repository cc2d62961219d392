#![cfg_attr(feature = "serial", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "serial"), doc = "The SmartSale protocol of INPAS card terminals.")]
#![no_std]

extern crate alloc;

pub mod checksum;
pub mod device;
pub mod frame;
pub mod host;
mod line;
pub mod message;
#[cfg(feature = "serial")]
pub mod serial;
#[cfg(feature = "sim")]
pub mod sim;

pub use device::Device;
pub use frame::Link;
pub use host::Host;
pub use line::LineConfig;
pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "SmartSale";
