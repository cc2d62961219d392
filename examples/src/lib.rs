//! The bench tool: `demo`, `decode`, `sim`, `run`, `soak` and `probe`, written once for every
//! protocol.
//!
//! A protocol joins by implementing [`Protocol`], which hands out a [`Host`], a [`Device`] and an
//! [`Explain`]. [`main`] is the whole command line over any list of protocols, so one that is not
//! in [`protocols::ALL`] gets the same tool from a binary of three lines.

mod action;
mod app;
mod books;
mod cli;
mod commands;
mod decoder;
mod device;
mod error;
mod explain;
mod host;
pub mod log;
mod protocol;
pub mod protocols;
mod render;
mod session;
mod simulator;
mod soak;
mod trace;

pub use books::Books;
pub use cli::main;
pub use device::{BoxDevice, Device};
pub use error::{Error, Outcome, Result};
pub use explain::{Explain, json};
pub use host::{BoxHost, Host, stored};
pub use log::parse_hex;
pub use protocol::{
    About, Deal, Flag, Kind, Link, Options, Probe, Protocol, Scene, Step, Takeover, Verb,
    parse_number,
};
pub use soak::{Profile, Soak, Tally};

/// The project's README, so that its example is compiled.
#[cfg(all(doctest, feature = "cctalk"))]
#[doc = include_str!("../../README.md")]
struct Readme;
