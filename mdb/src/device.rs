//! The peripherals' end: the protocol half of a reader's, changer's, validator's or hopper's
//! firmware.
//!
//! Each machine answers the controller by itself and repeats its data until that is acknowledged.
//! While its events are not taken it stays silent, which the controller treats as a NAK.

pub mod cash;
pub mod cashless;
mod changer;
mod hopper;
mod link;
mod validator;

pub use cashless::Cashless;
pub use changer::Changer;
pub use hopper::Hopper;
pub use validator::Validator;
