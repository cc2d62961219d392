//! What a terminal keeps through a power cut: its transactions.

use alloc::collections::VecDeque;

use crate::message::{ReceiptNumber, ResultCode, Turnover};

/// How many transactions can still be named by their receipt.
const KEPT: usize = 256;

/// What a command does to the money.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    Pay,
    Refund,
    Reserve,
    /// Books the amount and ends this reservation.
    Book(ReceiptNumber),
    Release(ReceiptNumber),
    Reverse(ReceiptNumber),
    /// Nothing, as when a balance is shown.
    Look,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) effect: Effect,
    pub(super) minor: u64,
    pub(super) result: ResultCode,
    /// It counts every transaction, and is tag 1F1F too.
    pub(super) trace: u32,
    pub(super) receipt: Option<ReceiptNumber>,
    pub(super) standing: Standing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// Approved, but not yet accepted by the till.
    Open,
    Booked,
    /// Failed, reversed, or used up by a later transaction.
    Void,
}

#[derive(Debug, Default)]
pub(super) struct Journal {
    entries: VecDeque<Entry>,
    trace: u32,
    receipt: u16,
    pub(super) charged: u64,
    pub(super) refunded: u64,
    /// The first receipt and the turnover since the last end of day.
    pub(super) day: (Option<ReceiptNumber>, Turnover),
}

impl Journal {
    pub(super) fn last(&self) -> Option<Entry> {
        self.entries.back().copied()
    }

    pub(super) fn last_receipt(&self) -> ReceiptNumber {
        ReceiptNumber(self.receipt)
    }

    pub(super) fn find(&self, receipt: ReceiptNumber) -> Option<Entry> {
        self.entries.iter().rfind(|entry| entry.receipt == Some(receipt)).copied()
    }

    pub(super) fn reservations(&self) -> impl Iterator<Item = ReceiptNumber> {
        let is_open =
            |entry: &&Entry| (entry.effect, entry.standing) == (Effect::Reserve, Standing::Booked);
        self.entries.iter().filter(is_open).filter_map(|entry| entry.receipt)
    }

    pub(super) fn open(&mut self, effect: Effect, minor: u64, result: ResultCode) -> Entry {
        let approved = result == ResultCode::SUCCESS;
        self.trace = self.trace % 999_999 + 1;
        if approved {
            self.receipt = self.receipt % 9999 + 1;
        }
        let receipt = approved.then(|| self.last_receipt());
        let standing = if approved { Standing::Open } else { Standing::Void };
        let entry = Entry { effect, minor, result, trace: self.trace, receipt, standing };
        if self.entries.len() == KEPT {
            self.entries.pop_front();
        }
        self.entries.push_back(entry);
        entry
    }

    /// Books the open transaction, or `part` of it.
    pub(super) fn commit(&mut self, part: Option<u64>) {
        let Some(entry) = self.entries.back_mut().filter(|it| it.standing == Standing::Open) else {
            return;
        };
        entry.standing = Standing::Booked;
        entry.minor = entry.minor.min(part.unwrap_or(u64::MAX));
        let entry = *entry;
        self.apply(entry, true);
    }

    /// Reverses the last transaction if it stands as `standing`.
    pub(super) fn reverse_last(&mut self, standing: Standing) {
        let Some(entry) = self.entries.back_mut().filter(|it| it.standing == standing) else {
            return;
        };
        (entry.standing, entry.result) = (Standing::Void, ResultCode::CANCELLED);
        let entry = *entry;
        if standing == Standing::Booked {
            self.apply(entry, false);
        }
    }

    /// Reverses the last transaction if the till's tag 1F1F is one behind it.
    pub(super) fn synchronise(&mut self, id: &[u8]) {
        let accepted = id.try_into().map(u32::from_be_bytes);
        if accepted.is_ok_and(|accepted| {
            accepted.checked_rem(999_999).map(|rest| rest + 1) == Some(self.trace)
        }) {
            self.reverse_last(Standing::Booked);
        }
    }

    /// Carries out `entry`, or takes it back.
    fn apply(&mut self, entry: Entry, forward: bool) {
        let shift = |total: u64| {
            if forward {
                total.saturating_add(entry.minor)
            } else {
                total.saturating_sub(entry.minor)
            }
        };
        if let Effect::Pay | Effect::Book(_) = entry.effect {
            let (first, turnover) = &mut self.day;
            *first = first.or(entry.receipt);
            turnover.minor = shift(turnover.minor) % 1_000_000_000_000;
            turnover.count = turnover.count.saturating_add_signed(if forward { 1 } else { -1 });
            self.charged = shift(self.charged);
        }
        match entry.effect {
            Effect::Refund => self.refunded = shift(self.refunded),
            Effect::Book(receipt) | Effect::Release(receipt) | Effect::Reverse(receipt) => {
                let Some(target) = self.entries.iter_mut().rfind(|it| it.receipt == Some(receipt))
                else {
                    return;
                };
                target.standing = if forward { Standing::Void } else { Standing::Booked };
                let target = *target;
                if matches!(entry.effect, Effect::Reverse(_)) {
                    self.apply(target, !forward);
                }
            }
            _ => {}
        }
    }
}
