//! Amounts, currencies, and the three roles that make one protocol stand in for another.
//!
//! A host whose device takes, pays or charges money implements [`CashAcceptor`], [`CashDispenser`]
//! or [`CardPayment`], and its events yield an [`Event`] through [`AsPayment`]. An application
//! written against these changes its device by changing the line that opens it.
//!
//! ```
//! use vendwire_payment::{Amount, Currency};
//!
//! let price = Amount::parse("2,50", Currency::EUR)?;
//! let change = Amount::new(500, Currency::EUR).checked_sub(price)?;
//! assert_eq!(change.to_string(), "2.50 EUR");
//! # Ok::<(), vendwire_payment::AmountError>(())
//! ```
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
