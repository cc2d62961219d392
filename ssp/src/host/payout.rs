//! Paying an amount, one unit at a time, without ever paying twice.
//!
//! The sequence bit keeps a repeated command from paying again. What it cannot cover is a restart
//! of either end, so the host reads the stock before each command. If the unit's own report is
//! lost, the stock afterwards tells what happened.

mod outflow;

use vendwire_payment::{self as payment, Amount, Currency, Doubt, Unknown};

use super::config::MAX_UNITS;
use super::ledger::Gap;
use super::unit::{Presence, Unit};
use crate::message::{PayoutRefusal, Reason, UnitType};
use crate::units::{hundredths, minor};

/// How often a command that provably paid nothing is sent in all.
const MAX_SENDS: u8 = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Payout {
    asked: Amount,
    /// By the legs that have ended.
    paid: u64,
    /// Units that are not to be tried again.
    spent: [bool; MAX_UNITS],
    last: usize,
}

/// One pay-out command. Its values are in hundredths.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Leg {
    currency: Currency,
    value: u32,
    /// What the stock can make, if the unit cannot pay `value`.
    fallback: u32,
    /// What the stock was worth, as long as only this payout can have changed that.
    before: Option<u64>,
    paid: u32,
    step: Step,
    sends: u8,
    /// Whether the unit is known to have taken the command.
    accepted: bool,
    gap: Option<Gap>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Step {
    AwaitRest,
    ReadBefore,
    Send,
    Watch,
    /// A repeat was refused. That holds for the first try too, unless the unit restarted between.
    Refused,
    ReadAfter,
    Ended,
    Unknown,
}

impl Payout {
    pub(super) fn new(asked: Amount) -> Self {
        Self { asked, paid: 0, spent: [false; MAX_UNITS], last: 0 }
    }

    /// Makes a stored payout fit a bus of `units`.
    pub(super) fn resumed(&mut self, units: usize) {
        self.last = self.last.min(units.saturating_sub(1));
    }

    /// Starts no further command.
    pub(super) fn cancel(&mut self, units: &mut [Unit]) {
        self.spent = [true; MAX_UNITS];
        for leg in units.iter_mut().filter_map(|unit| unit.ledger.leg.as_mut()) {
            leg.sends = MAX_SENDS;
            leg.abandon();
        }
    }

    /// Books a leg that has ended and plans the next. Returns the ending, and the unit last used,
    /// once there is nothing more to try.
    pub(super) fn advance(&mut self, units: &mut [Unit]) -> Option<(usize, payment::Event)> {
        let currency = self.asked.currency();
        if let Some(index) = units.iter().position(|unit| unit.ledger.leg.is_some()) {
            let unit = &mut units[index];
            let leg =
                unit.ledger.leg.take_if(|leg| matches!(leg.step, Step::Ended | Step::Unknown))?;
            let total = |value| self.paid.saturating_add(minor(value, currency));
            if leg.step == Step::Unknown {
                let doubt = leg.gap.map_or(Doubt::Inconsistent, Doubt::from);
                let most = self.asked.with_minor(total(leg.value.max(leg.paid)));
                let unknown = Unknown::payout(most, doubt).with_at_least(total(leg.paid));
                return Some((index, payment::Event::Unknown(unknown)));
            }
            let piecemeal = unit.is(UnitType::NOTE_FLOAT) || unit.is(UnitType::SINGLE_HOPPER);
            self.spent[index] |=
                !piecemeal || leg.paid != leg.value || total(leg.paid) == self.paid;
            (self.paid, self.last) = (total(leg.paid), index);
        }
        let value = hundredths(self.asked.with_minor(self.asked.minor().saturating_sub(self.paid)));
        let mut left = units.iter_mut().enumerate().filter(|(index, _)| !self.spent[*index]);
        let mut best: Option<&mut Unit> = None;
        while let Some((_, unit)) = left.next().filter(|_| value > 0) {
            match unit.presence {
                Presence::Starting if unit.info.is_none() => return None,
                Presence::Offline => {}
                _ if !unit.pays_in(currency) => {}
                // Notes come before coins.
                _ if best.as_ref().is_some_and(|best| best.dialect.unit.takes_notes()) => {}
                _ if best.is_some() && !unit.dialect.unit.takes_notes() => {}
                _ => best = Some(unit),
            }
        }
        let Some(unit) = best else {
            return Some((self.last, payment::Event::paid_of(self.asked, self.paid)));
        };
        unit.ledger.leg = Some(Leg::new(currency, value));
        unit.waiting.stop();
        None
    }
}

impl Leg {
    fn new(currency: Currency, value: u32) -> Self {
        let (step, before, gap) = (Step::AwaitRest, None, None);
        Self { currency, value, fallback: 0, before, paid: 0, step, sends: 0, accepted: false, gap }
    }

    pub(super) fn has_request(&self) -> bool {
        matches!(self.step, Step::ReadBefore | Step::Send | Step::ReadAfter)
    }

    pub(super) fn is_unsent(&self) -> bool {
        matches!(self.step, Step::AwaitRest | Step::ReadBefore | Step::Send)
    }

    fn is_sent(&self) -> bool {
        matches!(self.step, Step::Watch | Step::Refused | Step::ReadAfter)
    }

    /// Ends it, unless money may be moving.
    pub(super) fn abandon(&mut self) {
        if self.is_unsent() {
            self.step = Step::Ended;
        }
    }

    /// What it last saw of the unit no longer holds.
    pub(super) fn step_back(&mut self) {
        match self.step {
            Step::ReadBefore | Step::Send => self.step = Step::AwaitRest,
            Step::Refused | Step::ReadAfter => self.step = Step::Watch,
            _ => {}
        }
    }

    pub(super) fn mind(&mut self, gap: Gap) {
        self.step_back();
        if self.is_sent() && self.gap != Some(Gap::DeviceRestarted) {
            self.gap = Some(gap);
        }
    }

    pub(super) fn write_off(&mut self, gap: Gap) {
        self.abandon();
        if self.is_sent() {
            (self.step, self.gap) = (Step::Unknown, Some(gap));
        }
    }

    /// Something else has changed the stock.
    pub(super) fn disturb(&mut self) {
        self.before = None;
    }

    /// The last command paid nothing.
    pub(super) fn not_carried_out(&mut self) {
        if self.is_sent() && !self.accepted {
            self.step = if self.sends < MAX_SENDS { Step::AwaitRest } else { Step::Ended };
            self.gap = None;
        }
    }

    /// A poll has been digested. Nothing moved if `still`, and not for a long time if `calm`.
    pub(super) fn polled(&mut self, still: bool, calm: bool) {
        match self.step {
            Step::AwaitRest if still => self.step = Step::ReadBefore,
            Step::Refused => self.not_carried_out(),
            Step::Watch if calm && self.paid >= self.value => self.step = Step::Ended,
            Step::Watch if calm && self.before.is_some() => self.step = Step::ReadAfter,
            Step::Watch if calm => self.step = Step::Unknown,
            _ => {}
        }
    }

    fn refused(&mut self, reason: Option<Reason>, first_try: bool) {
        use PayoutRefusal as Why;
        if let Some(Reason::Payout(Why::NOT_ENOUGH | Why::NOT_EXACT)) = reason {
            match self.fallback {
                less if less > 0 && less < self.value => self.value = less,
                _ => self.sends = MAX_SENDS,
            }
        }
        self.step = Step::Refused;
        if first_try {
            self.not_carried_out();
        }
    }

    fn settle(&mut self, after: Option<u64>) {
        let left = self.before.zip(after).and_then(|(before, after)| before.checked_sub(after));
        match left.and_then(|left| u32::try_from(left).ok()) {
            Some(0) if !self.accepted => self.not_carried_out(),
            // Any other difference may be money that went to the cashbox.
            Some(left) if left == self.value || left == self.paid => self.end(left),
            _ => self.step = Step::Unknown,
        }
    }

    fn progress(&mut self, paid: u32) {
        (self.paid, self.accepted, self.step) = (paid.max(self.paid), true, Step::Watch);
    }

    fn end(&mut self, paid: u32) {
        (self.paid, self.step) = (paid, Step::Ended);
    }
}
