//! How a host is set up.

use alloc::string::String;

use vendwire_framing::Duration;
use vendwire_payment::Currency;

use crate::LineConfig;
use crate::frame::Link;

/// The settings of a [`Host`](super::Host).
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// The data link.
    pub line: LineConfig,
    /// The currency of the charges. It needs an ISO 4217 number.
    pub currency: Currency,
    /// Field 27 of every request. Without it, the ID in the terminal's latest reply is used.
    pub terminal_id: Option<String>,
    /// The number of the first sale, unless one is resumed. It should not repeat a recent one.
    pub first_transaction: u32,
    /// Whether outcome 17, "done offline", is an approval. By default such a sale is reversed.
    pub offline_is_approved: bool,
    /// When to reverse a sale that may never have been made.
    pub blind_reversal: BlindReversal,
    /// How long a reply or the next WAIT may take, which the specification calls Timeout2: 45 s.
    pub reply_timeout: Duration,
    /// How long the application may take to answer a tunnel event: 25 s.
    pub tunnel_timeout: Duration,
    /// The pause after an exchange, in which a terminal may close its connection: 200 ms.
    pub pause: Duration,
    /// The pause after a failed exchange: 1 s.
    pub retry_interval: Duration,
    /// How long a reversal is tried for, and how long a sale waits for a terminal: 180 s.
    pub patience: Duration,
}

/// When to reverse a sale that got no ACK, or a bare EOT for a reply.
///
/// An emergency reversal undoes "the last operation". If this sale was never made, a terminal that
/// ignores field 26 undoes the one before. A sale that is not reversed ends as `Unknown`, or as
/// `Declined` after an EOT on TCP, which loses no reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlindReversal {
    /// For a terminal that is known to check field 26.
    Always,
    /// Only if the amount differs from that of the latest settled sale. This is the default.
    UnlessSameAmount,
    /// For a terminal that checks neither field 26 nor the amount.
    Never,
}

impl Config {
    /// The usual settings for a terminal on `link` that charges in `currency`.
    pub const fn new(link: Link, currency: Currency) -> Self {
        Self {
            line: LineConfig::new(link),
            currency,
            terminal_id: None,
            first_transaction: 1,
            offline_is_approved: false,
            blind_reversal: BlindReversal::UnlessSameAmount,
            reply_timeout: Duration::from_secs(45),
            tunnel_timeout: Duration::from_secs(25),
            pause: Duration::from_millis(200),
            retry_interval: Duration::from_secs(1),
            patience: Duration::from_secs(180),
        }
    }
}
