#![cfg_attr(feature = "serial", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "serial"), doc = "HOME bus: alarm panels and their peripherals.")]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;

pub mod checksum;
pub mod device;
mod event;
pub mod frame;
pub mod host;
mod link;
pub mod message;
mod password;
#[cfg(feature = "serial")]
pub mod serial;
#[cfg(feature = "sim")]
pub mod sim;

pub use device::Device;
pub use event::{Event, Identity, Peripheral};
pub use host::Host;
pub use link::LinkConfig;
pub use password::{Password, Passwords};
pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "HOME bus";
