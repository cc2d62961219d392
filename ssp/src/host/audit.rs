//! Finding out whether a break hid coins.
//!
//! A coin is reported once, unannounced. A coin acceptor also counts its coins, so the host closes
//! it, polls it empty and compares that counter with its own.

use vendwire_payment::{Event, Operation, Unknown};

use super::event::Answer;
use super::ledger::Gap;
use super::unit::{Context, Unit};
use crate::message::{Reply, UnitType};

/// The counter has three bytes.
const COUNTER_MASK: u32 = 0xFF_FFFF;
/// A counter that is further ahead than this has been cleared or replaced.
const MAX_MISSED: u32 = 255;

impl Unit {
    /// Whether it must stay closed until its counter has been read.
    pub(super) fn awaits_count(&self) -> bool {
        self.is(UnitType::COIN_ACCEPTOR) && !self.settings.counted
    }

    pub(super) fn count_coin(&mut self) {
        self.ledger.coins = self.ledger.coins.map(|coins| coins.wrapping_add(1) & COUNTER_MASK);
    }

    /// Accounts for the coins that `gap` may have hidden.
    pub(super) fn mind_coins(&mut self, gap: Gap, cx: &mut Context) {
        if !self.ledger.coins_open && self.ledger.audit.is_none() {
            return;
        }
        self.settings.counted = false;
        // The counter need not outlast a power cut.
        if self.ledger.coins.is_some() && matches!(gap, Gap::HostRestarted | Gap::AnswerLost) {
            self.ledger.audit = Some(gap);
        } else {
            (self.ledger.coins, self.ledger.audit) = (None, None);
            cx.report(Event::Unknown(Unknown::credit(self.ledger.currency, gap.into())));
        }
    }

    pub(super) fn count_reply(&mut self, answer: &Answer, cx: &mut Context) {
        self.settings.counted = true;
        let found = if let Reply::Counter { count } = answer.reply() { Some(count) } else { None };
        let expected = core::mem::replace(&mut self.ledger.coins, found);
        let Some(gap) = self.ledger.audit.take() else { return };
        // Zero twice may be a counter that a power cut has cleared.
        let counts = found.filter(|&found| found > 0).zip(expected);
        let missed = counts.map(|(found, expected)| found.wrapping_sub(expected) & COUNTER_MASK);
        let largest =
            (1..=16).filter_map(|channel| self.worth(channel)).max_by_key(|it| it.minor());
        cx.report(Event::Unknown(match (missed, largest) {
            (Some(0), _) => return,
            (Some(missed @ ..=MAX_MISSED), Some(coin)) => {
                let most = coin.with_minor(coin.minor().saturating_mul(missed.into()));
                Unknown::up_to(Operation::Credit, most, gap.into())
            }
            _ => Unknown::credit(self.ledger.currency, gap.into()),
        }));
    }
}
