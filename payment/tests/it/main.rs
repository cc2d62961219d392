//! Amounts, currencies, change and the events' JSON form.

mod amount;
mod change;
mod event;
