#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;

mod amount;
mod card;
mod change;
mod currency;
mod event;
mod role;
#[cfg(feature = "sim")]
pub mod sim;

pub use amount::{Amount, AmountError};
pub use card::{Masked, card_numbers};
pub use change::{Change, Stock};
pub use currency::Currency;
pub use event::{AsPayment, Doubt, Event, Fault, Operation, Unknown};
pub use role::{CardPayment, CashAcceptor, CashDispenser};
