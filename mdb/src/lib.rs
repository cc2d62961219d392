#![cfg_attr(all(feature = "serial", target_os = "linux"), doc = include_str!("../README.md"))]
#![cfg_attr(
    not(all(feature = "serial", target_os = "linux")),
    doc = "MDB/ICP 4.2: the vending machine controller and its peripherals."
)]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "serial")]
extern crate std;

pub mod adapter;
pub mod checksum;
pub mod device;
pub mod frame;
pub mod host;
pub mod message;
#[cfg(feature = "serial")]
pub mod serial;
#[cfg(feature = "sim")]
pub mod sim;

pub use frame::{Address, Word};
pub use host::Host;
pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "MDB";
