//! A server for card terminals: it asks the bank, records the sale and gets its fiscal receipt.
//!
//! The product is the binary `vendwire-gateway`. This library exists for that binary and its tests,
//! and is no stable interface.

mod bank;
mod cli;
mod clock;
#[doc(hidden)]
pub mod config;
mod demo;
#[doc(hidden)]
pub mod gateway;
mod http;
mod load;
mod purchase;
mod receipts;
mod session;
#[doc(hidden)]
pub mod sim;
#[doc(hidden)]
pub mod store;
mod tls;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use cli::main;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
