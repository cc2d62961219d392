//! The three things a host can do with money.
//!
//! Every method states intent and returns at once. What happened arrives as an
//! [`Event`](crate::Event). An `Err` means that nothing was sent and no money moved.

use vendwire_framing::Refusal;

use crate::Amount;

/// A host that takes coins or notes.
///
/// A device with an escrow reports `InEscrow` and holds the note until the application stacks or
/// returns it. Only `Credit` means that the money is past return.
pub trait CashAcceptor {
    /// Accepts every denomination from now on. May be called before the device is ready, and
    /// holds across restarts of the device.
    fn enable(&mut self);

    /// Accepts nothing more. Money that is already on its way is still credited.
    ///
    /// A note in escrow still needs its decision, unless the device gives it back by itself, in
    /// which case `Returned` follows.
    fn disable(&mut self);

    /// Keeps the note in escrow. `Credit` follows, or `Returned` if the device gave it back first.
    fn stack_escrow(&mut self) -> Result<(), Refusal>;

    /// Gives back the note in escrow. `Returned` follows.
    fn return_escrow(&mut self) -> Result<(), Refusal>;
}

/// A host that pays out coins or notes.
pub trait CashDispenser {
    /// Pays `amount`, or as much of it as the device can. Exactly one `Paid` or `Unknown` follows.
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal>;
}

/// A host that charges cards.
///
/// A charge ends in exactly one of `Declined`, `Settled`, `Reversed` and `Unknown`. On `Approved`,
/// hand out the goods and then confirm or deny their delivery.
pub trait CardPayment {
    /// Asks the customer to pay `amount`.
    fn charge(&mut self, amount: Amount) -> Result<(), Refusal>;

    /// Tries to stop the charge in progress. It may be too late, so `Approved` can still follow.
    fn cancel(&mut self) -> Result<(), Refusal>;

    /// The goods were delivered: keep the money.
    fn confirm_delivery(&mut self) -> Result<(), Refusal>;

    /// The goods were not delivered: give the money back.
    fn deny_delivery(&mut self) -> Result<(), Refusal>;
}
