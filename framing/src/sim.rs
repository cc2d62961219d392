//! A host and a device on a seeded faulty line, under a virtual clock.
//!
//! A [`Pair`] joins two machines by a [`Line`] and jumps from one wake-up to the next, so an hour
//! of polling takes milliseconds. The line damages frames at random ([`Faults`]) or as a test
//! scripts it, and the same seed always replays the same run. A [`Bus`] puts several devices on
//! one line. [`exercise`] and [`exercise_pair`] turn arbitrary bytes into a run, for fuzzing.

mod bus;
mod exercise;
mod faults;
mod line;
mod pair;
mod rng;

pub use bus::Bus;
pub use exercise::{exercise, exercise_pair};
pub use faults::{FaultKinds, Faults};
pub use line::{Line, Record};
pub use pair::Pair;
pub use rng::Rng;

/// A machine that takes this many turns without time passing will never stop.
const SPIN_LIMIT: u32 = 10_000;
