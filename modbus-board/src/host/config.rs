//! What the application chooses.

use vendwire_framing::Duration;
use vendwire_payment::Currency;

use crate::message::SaleSteps;

/// How a [`Host`](super::Host) runs its board.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The currency, in place of the one that the board names.
    pub currency: Option<Currency>,
    /// The writes that end a sale. By default there are none, and sales are for cash only.
    pub steps: SaleSteps,
    /// The coin types to accept, bit 0 first. The default is all.
    pub coins: u16,
    /// The note types to accept, bit 0 first. The default is all.
    pub bills: u16,
    /// Whether notes wait in escrow for the application. By default the board stacks them.
    pub escrow: bool,
    /// Whether you have checked on your board what the surviving specification does not say: that
    /// register 0005 counts the latest payout from zero, coin by coin, and keeps that count, and
    /// that a power cut clears both 0003 and 0005.
    ///
    /// The host then settles more cases, and repeats a change command that the counts show to have
    /// been lost. On a board that behaves otherwise this can pay twice. The default is `false`.
    pub counts_verified: bool,
    /// How long a reply may take. The default is the specification's 2 s.
    pub reply_timeout: Duration,
    /// How long after unreadable bytes a good reply may still come. The default is 200 ms.
    pub garbage_timeout: Duration,
    /// The pause between rounds of polling. The default is 200 ms.
    pub poll_interval: Duration,
    /// The board cannot restart within a shorter silence than this. The default is 1 s. Keep it
    /// above the poll interval plus the time that your board takes to answer.
    pub restart_time: Duration,
    /// The longest that an accepted coin or note takes to be counted. The default is 2 s.
    pub credit_time: Duration,
    /// A payout that has made no progress for this long has ended. The default is 5 s.
    pub payout_quiet: Duration,
    /// How long a payout outlasts a board that says nothing about it. The default is 30 s.
    pub patience: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            currency: None,
            steps: SaleSteps::default(),
            coins: !0,
            bills: !0,
            escrow: false,
            counts_verified: false,
            reply_timeout: Duration::from_secs(2),
            garbage_timeout: Duration::from_millis(200),
            poll_interval: Duration::from_millis(200),
            restart_time: Duration::from_secs(1),
            credit_time: Duration::from_secs(2),
            payout_quiet: Duration::from_secs(5),
            patience: Duration::from_secs(30),
        }
    }
}
