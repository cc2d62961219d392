//! The PC's end: a host for each board.

pub mod emulator;
mod link;
pub mod mif;

use vendwire_framing::Duration;

/// A host's timing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// How long a reply may take: the specification's 500 ms by default.
    pub reply_timeout: Duration,
    /// How often the board is asked when nothing is urgent: every 200 ms by default.
    pub poll_interval: Duration,
    /// How long an operation waits for a board that is silent, busy or disabled: 30 s by default.
    pub patience: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            reply_timeout: crate::frame::TIMEOUT,
            poll_interval: Duration::from_millis(200),
            patience: Duration::from_secs(30),
        }
    }
}
