#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[doc(hidden)]
#[path = "macro_support.rs"]
pub mod __private;
mod bursts;
pub mod codec;
mod deframer;
mod error;
mod machine;
mod outbox;
mod resume;
#[cfg(feature = "sim")]
pub mod sim;
mod stuffing;
#[cfg(feature = "sim")]
pub mod testing;
mod time;
pub mod tlv;
pub mod transport;

pub use core::time::Duration;

/// The bounded collections that public types of the family hold.
pub use heapless;

pub use bursts::Bursts;
pub use deframer::{Deframer, Scan};
pub use error::{Cause, Error, ErrorKind, Failure, Refusal};
pub use machine::{Connection, Machine, Side, Transmit, Word};
pub use outbox::Outbox;
pub use resume::{Resumable, Version};
pub use stuffing::{Stuffing, Unstuffed};
pub use time::{Instant, Timer, wire_time};
