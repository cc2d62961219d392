//! The link from the gateway to the bank: ISO 8583 requests 0200 and replies 0210, in ASCII.

pub mod device;
pub mod frame;
pub mod host;
mod message;

pub use device::Device;
pub use host::Host;
pub use message::{Merchant, Message, MessageType, Outcome, Stamp, Unread};

const PROTOCOL: &str = "ISO 8583";
