//! How a host is set up.

use vendwire_framing::Duration;
use vendwire_payment::Currency;

use crate::frame::Link;

/// The settings of a [`Host`](super::Host).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// What carries the frames.
    pub link: Link,
    /// The currency that the terminal is set up for. The wire never names it.
    pub currency: Currency,
    /// Whether an approval of less than was asked is reported. By default it is reversed.
    pub accept_partial: bool,
    /// The keep-alive interval until the terminal names its own: 10 s.
    pub keepalive: Duration,
    /// How long a reply to `VRP`, `CDP` or `FIN` may take until the terminal says: 60 s.
    pub operation_timeout: Duration,
    /// How long a frame may take from its first byte to its last: 8 s.
    pub frame_timeout: Duration,
    /// How long any other reply may take: 2 s.
    pub reply_timeout: Duration,
    /// How often an unanswered `VRP`, `CDP` or `FIN` is repeated under its number: 10 s.
    pub repeat_interval: Duration,
    /// How long the application may take to open a tunnel connection: 25 s.
    pub connect_timeout: Duration,
    /// How long an operation outlasts its time-out, or waits for a terminal to start: 180 s.
    pub patience: Duration,
}

impl Config {
    /// The usual settings for a terminal on `link` that charges in `currency`.
    pub const fn new(link: Link, currency: Currency) -> Self {
        Self {
            link,
            currency,
            accept_partial: false,
            keepalive: Duration::from_secs(10),
            operation_timeout: Duration::from_secs(60),
            frame_timeout: Duration::from_secs(8),
            reply_timeout: Duration::from_secs(2),
            repeat_interval: Duration::from_secs(10),
            connect_timeout: Duration::from_secs(25),
            patience: Duration::from_secs(180),
        }
    }
}
