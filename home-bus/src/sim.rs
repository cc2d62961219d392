//! A simulated panel and a simulated keypad, built on [`Host`](crate::Host) and
//! [`Device`](crate::Device).

mod keypad;
mod panel;
mod parameters;

pub use keypad::{Keypad, Light};
pub use panel::{Panel, ZoneState};
