//! Booking money from the board's counters.

use core::ops::Range;

use vendwire_payment::{self as payment, Amount, Currency, Doubt, Unknown};

use super::Event;
use crate::memory::{Cell, overlap};
use crate::message::{CoinStatus, Counters, Notice, Status};

/// A counter that seems to have gained more than this was in fact set back.
pub(super) const MAX_GAIN: u32 = u32::MAX / 2;

/// The counters, in the order of the ledger's arrays.
const CELLS: [Cell; 4] = [Cell::Coins, Cell::Bills, Cell::Cashless, Cell::Change];
const CASHLESS: usize = 2;
const CHANGE: usize = 3;

/// What a status says about money.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Reading {
    pub(super) serial: [u8; 12],
    pub(super) counters: Counters,
    pub(super) tubes: u32,
    pub(super) cash: u32,
    pub(super) cashless: u32,
    pub(super) paying: bool,
}

impl From<&Status> for Reading {
    fn from(status: &Status) -> Self {
        Self {
            serial: status.serial.0,
            counters: status.counters,
            tubes: status.tubes,
            cash: status.credit.cash,
            cashless: status.credit.cashless,
            paying: status.coin[7] == CoinStatus::PAYOUT_BUSY,
        }
    }
}

impl Reading {
    /// The most that can have left the tubes uncounted since `before`, had every new coin gone in.
    pub(super) fn uncounted(&self, before: &Self) -> i64 {
        let (old, new) = (before.counters, self.counters);
        i64::from(before.tubes) - i64::from(self.tubes)
            + i64::from(new.coins.wrapping_sub(old.coins))
            - i64::from(new.change.wrapping_sub(old.change))
    }

    /// What the cash credit has gained since `before`, besides coins and notes.
    pub(super) fn credit_gain(&self, before: &Self) -> i64 {
        let (old, new) = (before.counters, self.counters);
        i64::from(self.cash)
            - i64::from(before.cash)
            - i64::from(new.coins.wrapping_sub(old.coins))
            - i64::from(new.bills.wrapping_sub(old.bills))
    }

    fn totals(&self) -> [u32; 4] {
        let Counters { coins, bills, cashless, change } = self.counters;
        [coins, bills, cashless, change]
    }
}

/// How far the counters have been reported.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Ledger {
    /// `None` until the first reading.
    serial: Option<[u8; 12]>,
    booked: [u32; 4],
    /// Counters whose next value is a new start and not a gain.
    released: [bool; 4],
    /// The cash credit when they were released; `None` once cash has been seen to come in.
    cash_at_release: Option<u32>,
    /// The latest reading with the changer at rest, to hold the tubes against.
    at_rest: Option<Reading>,
}

impl Ledger {
    /// Books the next difference between the ledger and `reading`, if there is one.
    pub(super) fn book(
        &mut self,
        reading: &Reading,
        paying: bool,
        currency: Currency,
    ) -> Option<Event> {
        let totals = reading.totals();
        if self.serial != Some(reading.serial) {
            self.booked = totals;
            let replaced = self.serial.replace(reading.serial);
            return replaced.map(|_| lost_credit(currency, Doubt::DeviceReplaced));
        }
        let watched = |index: usize| !(self.released[index] || (paying && index == CHANGE));
        let index = (0..4).find(|&index| watched(index) && totals[index] != self.booked[index])?;
        let gain = totals[index].wrapping_sub(self.booked[index]);
        self.booked[index] = totals[index];
        let amount = Amount::new(gain.into(), currency);
        match index {
            CASHLESS | CHANGE if gain > MAX_GAIN => self.book(reading, paying, currency),
            CASHLESS => Some(Event::CashlessSold { amount }),
            CHANGE => Some(Event::ChangeReturned { amount }),
            _ if gain > MAX_GAIN => Some(lost_credit(currency, Doubt::Inconsistent)),
            _ => Some(Event::Payment { payment: payment::Event::Credit(amount) }),
        }
    }

    /// The host is about to overwrite `range`, and all up to `reading` is booked.
    pub(super) fn release(&mut self, range: &Range<u16>, reading: &Reading) {
        for (released, cell) in self.released.iter_mut().zip(CELLS) {
            *released |= overlap(range, &cell.range());
        }
        (self.cash_at_release, self.at_rest) = (Some(reading.cash), None);
    }

    /// Starts the released counters from `reading`. Warns if cash came in meanwhile.
    pub(super) fn retake(&mut self, reading: &Reading, currency: Currency) -> Option<Event> {
        let released = core::mem::take(&mut self.released);
        let undisturbed = self.cash_at_release.take() == Some(reading.cash);
        for index in (0..4).filter(|&index| released[index]) {
            self.booked[index] = reading.totals()[index];
        }
        if let Some(at_rest) = self.at_rest.as_mut().filter(|_| released[CHANGE]) {
            // That gain is not reported, so the audit has to find it in the tubes.
            at_rest.counters.change = reading.counters.change;
        }
        let cash = released[..CASHLESS].contains(&true);
        (cash && !undisturbed).then(|| lost_credit(currency, Doubt::Inconsistent))
    }

    /// Takes a `reading` with the changer at rest. If the board was `unwatched` since the last one,
    /// it may have restarted while paying a customer's change, which only the tubes then show.
    pub(super) fn audit(
        &mut self,
        reading: &Reading,
        unwatched: bool,
        currency: Currency,
    ) -> Option<Event> {
        if self.released.contains(&true) {
            return None;
        }
        let before =
            self.at_rest.replace(*reading).filter(|it| unwatched && it.serial == reading.serial)?;
        // Coins that go to the cash box also miss the tubes, but they leave their credit standing.
        let credit_stands =
            reading.counters.coins != before.counters.coins && reading.credit_gain(&before) >= 0;
        let most = u64::try_from(reading.uncounted(&before))
            .ok()
            .filter(|most| *most > 0 && !credit_stands)?;
        let unknown = Unknown::payout(Amount::new(most, currency), Doubt::DeviceRestarted);
        Some(Event::Payment { payment: payment::Event::Unknown(unknown) })
    }

    pub(super) fn on_notice(&mut self, notice: &Notice) {
        if matches!(notice, Notice::CoinAccepted { .. } | Notice::BillAccepted { .. }) {
            self.cash_at_release = None;
        }
    }

    /// A payout has reported `paid` of the change counter's gain.
    pub(super) fn settle_change(&mut self, paid: u32) {
        self.booked[CHANGE] = self.booked[CHANGE].wrapping_add(paid);
    }

    /// A payout has warned of up to `most`, counted or not. What the tubes have lost beyond that
    /// is left to the audit.
    pub(super) fn write_off_change(&mut self, most: u32) {
        self.released[CHANGE] = true;
        if let Some(at_rest) = &mut self.at_rest {
            at_rest.tubes = at_rest.tubes.saturating_sub(most);
        }
    }
}

fn lost_credit(currency: Currency, doubt: Doubt) -> Event {
    Event::Payment { payment: payment::Event::Unknown(Unknown::credit(currency, doubt)) }
}
