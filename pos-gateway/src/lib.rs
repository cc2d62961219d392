#![cfg_attr(feature = "std", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "std"), doc = "The protocols of a gateway for card terminals.")]
#![no_std]

extern crate alloc;

pub mod bank;
mod card;
mod charge;
pub mod checksum;
pub mod device;
#[cfg(feature = "fiscal")]
pub mod fiscal;
pub mod frame;
pub mod host;
pub mod message;
#[cfg(feature = "sim")]
pub mod sim;
mod time;
mod wire;

pub use card::Card;
pub use charge::Resume;
pub use device::Device;
pub use host::Host;
pub use time::DateTime;
pub use vendwire_framing as framing;
pub use vendwire_payment as payment;

const PROTOCOL: &str = "terminal gateway";

/// What stands in place of each byte of card data in a masked packet.
const MASK: u8 = b'*';
