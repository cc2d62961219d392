//! What a device's status, flags and lifetime total prove about a payout command.

use super::{Leg, Step};
use crate::host::Kind;
use crate::message::{EventCounter, HopperFlags, little_endian};

/// How many readings in a row must show a device at rest before it is believed to be.
const RESTS: u8 = 4;

/// The same before a changer that has acknowledged the command is suspected of a restart.
const SLOW_START: u8 = 40;

/// A payout status of any of the three kinds of device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Reading {
    counter: EventCounter,
    remaining: u32,
    paid: u32,
    unpaid: u32,
}

impl Reading {
    pub(super) fn new(kind: Kind, data: &[u8]) -> Self {
        let (&counter, rest) = data.split_first().unwrap_or((&0, &[]));
        let width = match kind {
            Kind::Hopper => 1,
            Kind::ValueHopper => 2,
            _ => 4,
        };
        let mut fields = rest.rchunks(width).map(little_endian);
        let [unpaid, paid, remaining] = [(); 3].map(|()| fields.next().unwrap_or(0));
        Self { counter: EventCounter(counter), remaining, paid, unpaid }
    }
}

impl Leg {
    /// Takes the status before a command.
    pub(super) fn on_first_reading(&mut self, kind: Kind, now: Reading) -> (Step, bool) {
        // Coins outweigh a NAK, which damage may have made of an ACK.
        let has_paid = now.paid > 0 && (kind == Kind::Changer || !self.is_as_before(now));
        if self.sends > 0 && self.is_counted(now) && (now.remaining > 0 || has_paid) {
            return self.on_reading(kind, now);
        }
        self.before = now;
        match now.remaining {
            0 => (Step::ReadTotal, false),
            _ => self.wait(Step::Test, Step::Ended),
        }
    }

    /// Takes a status after it.
    pub(super) fn on_reading(&mut self, kind: Kind, now: Reading) -> (Step, bool) {
        if self.is_counted(now) && now.remaining > 0 {
            self.progress = Some(self.units.saturating_sub(now.remaining));
            return (Step::AwaitRest, true);
        }
        let step = if kind == Kind::Changer { self.changer(now) } else { self.hopper(now) };
        self.go_or_wait(step)
    }

    fn hopper(&mut self, now: Reading) -> Option<Step> {
        let arrived = self.progress.is_some();
        if self.is_counted(now) {
            // Some hoppers count a command that they refuse, and still show the payout before it.
            // Some leave the unpaid coins at 0 when they run empty.
            match (self.adds_up(now), arrived || !self.is_as_before(now)) {
                (true, true) => Some(self.end(now.paid)),
                (true, false) if !self.has_total() => Some(Step::CheckEnabled(now)),
                _ => (self.has_total() && self.waits >= RESTS).then_some(Step::Recount(now)),
            }
        } else if now.counter == self.before.counter && !arrived {
            Some(if now.counter.0 == 0 { Step::CheckEnabled(now) } else { self.again() })
        } else {
            (now.counter.0 == 0).then(|| self.recount_or(now, Step::Restarted))
        }
    }

    /// A changer counts a payout only at its end, and may be slow to show that it has begun. It
    /// needs no enabling, so it may also restart just before the command and count that as 1.
    fn changer(&mut self, now: Reading) -> Option<Step> {
        let (before, arrived) = (self.before.counter, self.progress.is_some());
        if self.is_counted(now) || (now.counter.0 == 1 && now != self.before) {
            self.progress.get_or_insert(0);
            return self.adds_up(now).then(|| self.end(now.paid));
        }
        let otherwise = match (now.counter.0, arrived) {
            (0, _) if before.0 != 0 => Step::Restarted,
            _ if now.counter != before || self.waits < RESTS => return None,
            (0, true) if self.waits < SLOW_START => return None,
            (0, true) => Step::Restarted,
            (0, false) => Step::AnswerLost,
            (_, true) if !self.has_total() => return None,
            _ if self.has_total() => return Some(Step::Recount(now)),
            _ => self.changer_unmoved(),
        };
        Some(self.recount_or(now, otherwise))
    }

    /// Neither status nor total has moved. A restart followed by this payout would look the same
    /// if the only one since power-up was of the same value, unless the total outlasts restarts.
    fn changer_unmoved(&mut self) -> Step {
        let lasts = self.total.is_some_and(|total| total > self.before.paid);
        let is_twin = self.before.counter.0 == 1 && self.adds_up(self.before);
        if is_twin && self.before.paid > 0 && !lasts { Step::AnswerLost } else { self.again() }
    }

    /// Takes a hopper's flags, when its status has left two possibilities.
    pub(super) fn on_flags(&mut self, reading: Reading, flags: HopperFlags) -> Step {
        let disabled = flags.contains(HopperFlags::DISABLED);
        match self.is_counted(reading) {
            true if disabled || flags.need_reset() => Step::AnswerLost,
            true => self.end(reading.paid),
            // Any restart since the hopper was enabled would have disabled it.
            false if disabled => self.recount_or(reading, Step::Restarted),
            false => self.again(),
        }
    }

    /// Takes the lifetime total.
    pub(super) fn on_total(&mut self, kind: Kind, reading: Reading, total: u32) -> (Step, bool) {
        let risen = total.checked_sub(self.total.unwrap_or(u32::MAX));
        let step = match risen {
            None => Some(Step::Restarted),
            Some(risen) if reading.counter.0 == 0 => Some(self.after_restart(kind, reading, risen)),
            Some(0) if self.progress.is_none() && kind == Kind::Changer => {
                Some(self.changer_unmoved())
            }
            Some(0) if self.progress.is_none() => Some(self.again()),
            Some(risen) => {
                let agrees = match kind {
                    Kind::Changer => risen > 0 && risen == reading.paid && self.adds_up(reading),
                    Kind::ValueHopper if risen > 0 => risen <= reading.paid,
                    _ => risen == reading.paid,
                };
                self.progress.get_or_insert(0);
                (agrees && self.is_possible(reading.paid)).then(|| self.end(reading.paid))
            }
        };
        self.go_or_wait(step)
    }

    fn after_restart(&mut self, kind: Kind, reading: Reading, risen: u32) -> Step {
        let same = self.is_as_before(reading);
        let paid = match (kind, risen) {
            // Such a total counts coins. It proves that the payout ran; the status tells the value.
            (Kind::ValueHopper, 1..) => (!same && risen <= reading.paid).then_some(reading.paid),
            _ => Some(risen),
        };
        let Some(paid) = paid.filter(|&paid| self.is_possible(paid)) else {
            return Step::Restarted;
        };
        // A hopper that keeps its total through a power cut keeps its last payout as well.
        let untouched = paid == 0 && same;
        let agrees = reading.paid == paid && self.adds_up(reading);
        if kind != Kind::Changer && !untouched && !agrees {
            return Step::Restarted;
        }
        if kind == Kind::Changer && paid == 0 && self.progress.is_none() {
            return self.again();
        }
        self.progress = Some(paid);
        Step::Interrupted
    }

    /// A total of 0 is no witness: it is also what a device that keeps it in RAM restarts with.
    fn has_total(&self) -> bool {
        matches!(self.total, Some(1..))
    }

    fn recount_or(&self, reading: Reading, otherwise: Step) -> Step {
        if self.has_total() { Step::Recount(reading) } else { otherwise }
    }

    fn go_or_wait(&mut self, step: Option<Step>) -> (Step, bool) {
        step.map_or_else(|| self.wait(Step::AwaitRest, Step::Contradicted), |step| (step, false))
    }

    fn end(&mut self, paid: u32) -> Step {
        self.progress = Some(paid);
        Step::Ended
    }

    fn is_counted(&self, reading: Reading) -> bool {
        reading.counter == self.before.counter.next()
    }

    fn is_as_before(&self, reading: Reading) -> bool {
        (reading.paid, reading.unpaid) == (self.before.paid, self.before.unpaid)
    }

    fn adds_up(&self, reading: Reading) -> bool {
        reading.paid.checked_add(reading.unpaid) == Some(self.units)
    }

    fn is_possible(&self, paid: u32) -> bool {
        (self.progress.unwrap_or(0)..=self.units).contains(&paid)
    }
}
