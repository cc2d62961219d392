//! Paying change: one command, and then the board's count of what it paid.

use vendwire_framing::{Instant, Timer};
use vendwire_payment::{Amount, Doubt, Event, Unknown};

use super::{Config, MAX_UNITS};
use crate::message::{Exception, Register};

/// How often a command that certainly paid nothing is sent.
const TRIES: u8 = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Payout {
    pub(super) asked: Amount,
    /// Whether it comes out of the customer's balance, to which what stays unpaid returns.
    pub(super) from_balance: bool,
    /// Whether the collection's count has stood above zero since the command. A restart clears it.
    pub(super) witness: bool,
    phase: Phase,
    receipt: Receipt,
    tries: u8,
    /// The count before the command, until it has been seen to change.
    stale: Option<u32>,
    /// The highest count since then, in minor units.
    paid: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Phase {
    Baseline,
    Send,
    Watch,
    /// The count stays at zero: was nothing paid, or has the board restarted?
    Confirm,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Receipt {
    Lost,
    Accepted,
    Refused,
}

impl Payout {
    pub(super) const fn new(asked: Amount, from_balance: bool) -> Self {
        let (phase, receipt) = (Phase::Baseline, Receipt::Lost);
        Self { asked, from_balance, witness: false, phase, receipt, tries: 0, stale: None, paid: 0 }
    }

    pub(super) fn resumed(self) -> Self {
        if self.phase == Phase::Send { Self { phase: Phase::Baseline, ..self } } else { self }
    }

    /// The register of the next step, unless that waits for a round of polling.
    pub(super) fn next(&self) -> Option<Register> {
        match self.phase {
            Phase::Baseline => Some(Register::CHANGE_PAID),
            Phase::Send => Some(Register::PAY_CHANGE),
            Phase::Watch => None,
            Phase::Confirm => Some(Register::RECEIVED),
        }
    }

    pub(super) fn units(&self, unit: Amount) -> u32 {
        let minor = self.asked.minor_in(unit.currency()).unwrap_or(0);
        (minor / unit.minor()).min(MAX_UNITS.into()) as u32
    }

    pub(super) fn on_sent(&mut self, witness: bool) {
        (self.phase, self.receipt, self.witness) = (Phase::Watch, Receipt::Lost, witness);
        self.tries = self.tries.saturating_add(1);
    }

    pub(super) fn on_receipt(&mut self, exception: Option<Exception>) {
        (self.receipt, self.tries) = match exception {
            None | Some(Exception::ACKNOWLEDGE) => (Receipt::Accepted, self.tries),
            Some(Exception::BAD_CRC | Exception::BUSY) => (Receipt::Refused, self.tries),
            Some(Exception(1..=3)) => (Receipt::Refused, TRIES),
            // A failure may come after some coins.
            Some(_) => (Receipt::Lost, TRIES),
        };
    }

    /// Takes a reading of the change paid, and gives the ending if that was it.
    pub(super) fn on_count(
        &mut self,
        now: Instant,
        config: &Config,
        quiet: &mut Timer,
        unit: Amount,
        count: u32,
    ) -> Option<Event> {
        let (units, minor) = (self.units(unit), u64::from(count).saturating_mul(unit.minor()));
        if self.phase == Phase::Baseline {
            (self.phase, self.stale) = (Phase::Send, Some(count));
            quiet.stop();
            return (units == 0).then(|| Event::paid_of(self.asked, 0));
        } else if self.phase != Phase::Watch {
            return None;
        }
        if self.stale.take_if(|stale| *stale != count).is_some() || !quiet.is_running() {
            quiet.start(now, config.payout_quiet);
        }
        if self.stale.is_none() {
            if minor < self.paid {
                return Some(self.unknown(Doubt::DeviceRestarted));
            } else if count > units {
                return Some(self.unknown(Doubt::Inconsistent));
            } else if count == units {
                return Some(Event::paid_of(self.asked, minor));
            } else if minor > self.paid {
                self.paid = minor;
                quiet.start(now, config.payout_quiet);
            }
        }
        if !quiet.is_due(now) {
            return None;
        }
        match (self.stale, self.receipt) {
            (Some(_), Receipt::Refused) => self.retry(),
            _ if count == 0 => {
                self.phase = Phase::Confirm;
                None
            }
            // This count cannot be the command's own, so the command never arrived.
            (Some(_), Receipt::Lost) if count > units => self.retry(),
            (Some(_), Receipt::Lost) => Some(self.unknown(Doubt::AnswerLost)),
            _ if count > units => Some(self.unknown(Doubt::Inconsistent)),
            _ => Some(Event::paid_of(self.asked, minor)),
        }
    }

    /// The collection's count has just been read, so `witness` is up to date.
    pub(super) fn on_witness(&mut self) -> Option<Event> {
        match (self.phase, self.receipt) {
            (Phase::Confirm, _) if !self.witness => Some(self.unknown(Doubt::DeviceUnsure)),
            (Phase::Confirm, Receipt::Lost) if self.stale.is_some() => self.retry(),
            (Phase::Confirm, _) => Some(Event::paid_of(self.asked, 0)),
            _ => None,
        }
    }

    pub(super) fn give_up(&self) -> Event {
        match self.phase {
            Phase::Baseline | Phase::Send => Event::paid_of(self.asked, 0),
            Phase::Watch | Phase::Confirm => self.unknown(Doubt::NoAnswer),
        }
    }

    fn retry(&mut self) -> Option<Event> {
        self.phase = Phase::Baseline;
        (self.tries >= TRIES).then(|| Event::paid_of(self.asked, 0))
    }

    fn unknown(&self, doubt: Doubt) -> Event {
        Event::Unknown(Unknown::payout(self.asked, doubt).with_at_least(self.paid))
    }
}
