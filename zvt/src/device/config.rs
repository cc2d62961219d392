//! What a terminal is, and what it tells its firmware.

use vendwire_framing::Duration;
use vendwire_framing::codec::Secret;

use crate::message::{Needs, Packet};
use crate::{Link, Timing};

/// A terminal's identity and timing.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// What carries the protocol.
    pub link: Link,
    /// T1 to T3.
    pub timing: Timing,
    /// The password that commands have to present. By default any will do.
    pub password: Option<Secret<u32>>,
    /// The terminal's ID, of eight digits.
    pub terminal_id: u32,
    /// The ISO 4217 number of its currency: 978, the euro, by default.
    pub currency: u16,
    /// What a registration is told that the terminal needs.
    pub needs: Needs,
    /// The pause before an approval is repeated to a till that asked to wait: 2 s by default.
    pub repeat_interval: Duration,
    /// If set, a TCP connection that has been idle this long is closed.
    pub idle_timeout: Option<Duration>,
    /// Whether this is the service connection, on which the terminal may report at any time.
    pub service: bool,
}

impl Config {
    /// The defaults, on `link`.
    pub fn new(link: Link) -> Self {
        Self {
            link,
            timing: Timing::default(),
            password: None,
            terminal_id: 12_345_678,
            currency: 978,
            needs: Needs::VENDING_MODE,
            repeat_interval: Duration::from_secs(2),
            idle_timeout: None,
            service: false,
        }
    }
}

/// What the firmware has to act on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// A well-formed command with the right password. Call `respond`, and then `report`.
    Request {
        /// The command.
        request: Packet,
    },
    /// The till would like the command stopped. It is up to the firmware to report an abort.
    AbortRequested,
    /// The till has accepted the approval and answered the receipts: book the payment. The
    /// completion leaves only after this event has been taken.
    Committed {
        /// The value of the goods, if only a part was delivered.
        part: Option<u64>,
    },
    /// The approval was not accepted: reverse the payment. The reports that were waiting are
    /// dropped. Unless `Interrupted` follows, end the command with an abort.
    Revoked,
    /// The till has stopped answering, or has hung up. The command is over.
    Interrupted,
}
