//! What the host must be told.

use vendwire_framing::Duration;
use vendwire_payment::Currency;

/// The board's currency, which it does not name, and the host's timing. The specification gives
/// no times.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// The currency whose minor units the board counts.
    pub currency: Currency,
    /// How long an answer may take: 400 ms by default.
    pub reply_timeout: Duration,
    /// The pause that ends a frame: 50 ms by default.
    pub frame_gap: Duration,
    /// How often the status is read: every 250 ms by default. Keep it well below `start_up`.
    pub poll_interval: Duration,
    /// How long counter and tubes must stand still, with the changer not busy, before a payout
    /// that is short has ended: 5 s by default.
    pub payout_quiet: Duration,
    /// The same after the board has refused, and for a credit whose ACK is missing: 1 s by default.
    pub refusal_quiet: Duration,
    /// The shortest silence in which the board could have restarted: 800 ms by default.
    pub start_up: Duration,
    /// How long the board may stay silent, or its changer busy to no effect, before the outcome
    /// is unknown: 60 s by default.
    pub patience: Duration,
}

impl Config {
    /// The default timing, for a board that counts in `currency`.
    pub const fn new(currency: Currency) -> Self {
        Self {
            currency,
            reply_timeout: Duration::from_millis(400),
            frame_gap: Duration::from_millis(50),
            poll_interval: Duration::from_millis(250),
            payout_quiet: Duration::from_secs(5),
            refusal_quiet: Duration::from_secs(1),
            start_up: Duration::from_millis(800),
            patience: Duration::from_secs(60),
        }
    }
}
