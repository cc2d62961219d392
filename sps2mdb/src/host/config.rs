//! What the host must be told.

use vendwire_framing::Duration;
use vendwire_payment::Currency;

/// The interface's currency, which it does not name, and the host's timing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// The currency whose minor units the interface counts.
    pub currency: Currency,
    /// Whether `BeginSession` is answered with a status: `true` by default.
    pub answers_begin_session: bool,
    /// How long an answer may take: the specification's 1 s by default.
    pub reply_timeout: Duration,
    /// The pause after which an unfinished frame is given up: 50 ms by default. A new host is
    /// silent for twice as long.
    pub frame_gap: Duration,
    /// How often the status is read: every 250 ms by default.
    pub poll_interval: Duration,
    /// How long a sale waits for enough credit: 60 s by default.
    pub customer_timeout: Duration,
    /// How often the vend is asked for while the cash seems too little, in case a `BeginSession`
    /// was lost: every 3 s by default.
    pub retry_interval: Duration,
    /// How long approval or denial may take before the vend is called off: 15 s by default.
    pub decision_timeout: Duration,
    /// How long the interface may stay silent, or fail to end a vend, before the outcome is
    /// unknown: 60 s by default.
    pub patience: Duration,
}

impl Config {
    /// The default timing, for an interface that counts in `currency`.
    pub const fn new(currency: Currency) -> Self {
        Self {
            currency,
            answers_begin_session: true,
            reply_timeout: Duration::from_secs(1),
            frame_gap: crate::frame::GAP,
            poll_interval: Duration::from_millis(250),
            customer_timeout: Duration::from_secs(60),
            retry_interval: Duration::from_secs(3),
            decision_timeout: Duration::from_secs(15),
            patience: Duration::from_secs(60),
        }
    }
}
