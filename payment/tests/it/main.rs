//! Amounts, currencies, card numbers, change and the events' JSON form.

mod amount;
mod card;
mod change;
mod event;
