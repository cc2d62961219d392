//! Fiscal receipts through Nanokassa: the receipt, its two-layer envelope, and both replies.
//!
//! POST what [`Submission::seal`] gives as `application/json`, and read the body with
//! [`Submitted::parse`], whatever the HTTP status. Then GET [`ReceiptId::query`] until
//! [`Fetched::parse`] says that it is done. HTTP, the addresses and the keys are the caller's.

mod envelope;
mod receipt;
mod reply;

pub use envelope::{Layer, PrivateLayer, Submission};
pub use receipt::{
    Agent, Correction, Delivery, Item, Operation, Payments, Receipt, Settlement, Subject, Total,
    Vat, Vending,
};
pub use reply::{Details, Fetched, FiscalData, ReceiptId, Submitted};
pub use rsa::rand_core;

const PROTOCOL: &str = "Nanokassa";
