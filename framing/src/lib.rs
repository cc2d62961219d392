//! What vending and payment protocols share on the wire.
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod error;
mod machine;
mod resume;
#[cfg(feature = "sim")]
pub mod sim;
mod time;
pub mod transport;

pub use core::time::Duration;

pub use error::{Cause, Error, ErrorKind, Failure, Refusal};
pub use machine::{Connection, Machine, Side, Transmit, Word};
pub use resume::{Resumable, Version};
pub use time::{Instant, Timer};
