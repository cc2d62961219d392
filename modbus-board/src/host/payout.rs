//! Paying change: one command, and then the board's count of what it paid.
//!
//! The page that defines that count is lost. Unless the application vouches for it, the host takes
//! nothing as unpaid on the word of a count that it has not seen rise coin by coin from zero.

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
    /// Whether the board has been silent since the command for long enough to have restarted.
    pub(super) silence: bool,
    phase: Phase,
    receipt: Receipt,
    tries: u8,
    /// The count before the command, until it has been seen to change.
    stale: Option<u32>,
    /// The highest count since then, in minor units.
    paid: u64,
    course: Course,
}

/// How the count has behaved since the command.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Course {
    /// It has been read at zero or below its old value, and below the amount asked.
    began: bool,
    /// How often it has risen since then.
    rises: u8,
}

impl Course {
    /// No running total, stock of change or amount left to pay behaves like this.
    const fn counts_coins(self) -> bool {
        self.rises >= 2
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Phase {
    Baseline,
    Send,
    /// The count is read at once, to catch it before the first coin.
    Sent,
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
    pub(super) fn new(asked: Amount, from_balance: bool) -> Self {
        Self {
            asked,
            from_balance,
            witness: false,
            silence: false,
            phase: Phase::Baseline,
            receipt: Receipt::Lost,
            tries: 0,
            stale: None,
            paid: 0,
            course: Course::default(),
        }
    }

    pub(super) fn resumed(self) -> Self {
        if self.phase == Phase::Send { Self { phase: Phase::Baseline, ..self } } else { self }
    }

    /// The register of the next step, unless that waits for a round of polling.
    pub(super) fn next(&self) -> Option<Register> {
        match self.phase {
            Phase::Baseline | Phase::Sent => Some(Register::CHANGE_PAID),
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
        (self.phase, self.receipt, self.witness) = (Phase::Sent, Receipt::Lost, witness);
        (self.silence, self.course) = (false, Course::default());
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
        match self.phase {
            Phase::Baseline => {
                (self.phase, self.stale) = (Phase::Send, Some(count));
                quiet.stop();
                return (units == 0).then(|| Event::paid_of(self.asked, 0));
            }
            Phase::Sent | Phase::Watch => self.phase = Phase::Watch,
            Phase::Send | Phase::Confirm => return None,
        }
        let began = self.course.began;
        self.course.began |= count < units && self.stale.is_some_and(|old| count < old.max(1));
        if self.stale.take_if(|stale| *stale != count).is_some() || !quiet.is_running() {
            quiet.start(now, config.payout_quiet);
        }
        if self.stale.is_none() {
            if minor < self.paid {
                let doubt = if self.silence { Doubt::DeviceRestarted } else { Doubt::Inconsistent };
                return Some(self.unknown(config, doubt));
            } else if count > units || (count > 0 && self.receipt == Receipt::Refused) {
                // What the board counts after a refusal may be an earlier payout.
                return Some(self.unknown(config, Doubt::Inconsistent));
            } else if count == units && (began || config.counts_verified) {
                return Some(Event::paid_of(self.asked, minor));
            } else if minor > self.paid {
                self.paid = minor;
                self.course.rises = self.course.rises.saturating_add(began.into());
                quiet.start(now, config.payout_quiet);
            }
        }
        quiet.is_due(now).then(|| self.at_rest(config, units, count, minor))?
    }

    /// The count has stopped moving, or never began to.
    fn at_rest(&mut self, config: &Config, units: u32, count: u32, minor: u64) -> Option<Event> {
        let paid = Some(Event::paid_of(self.asked, minor));
        match (self.stale, self.receipt) {
            (Some(_), Receipt::Refused) => self.retry(),
            (None, _) if count == units || (self.course.counts_coins() && !self.silence) => paid,
            (Some(_), Receipt::Lost) if !config.counts_verified => {
                Some(self.unknown(config, Doubt::AnswerLost))
            }
            _ if !config.counts_verified => Some(self.unknown(config, Doubt::DeviceUnsure)),
            _ if count == 0 => {
                self.phase = Phase::Confirm;
                None
            }
            // This count cannot be the command's own, so the command never arrived.
            (Some(_), Receipt::Lost) if count > units => self.retry(),
            (Some(_), Receipt::Lost) => Some(self.unknown(config, Doubt::AnswerLost)),
            _ if count > units => Some(self.unknown(config, Doubt::Inconsistent)),
            _ => paid,
        }
    }

    /// The collection's count has just been read, so `witness` is up to date.
    pub(super) fn on_witness(&mut self, config: &Config) -> Option<Event> {
        let sure = config.counts_verified && (self.witness || !self.silence);
        match (self.phase, self.receipt) {
            (Phase::Confirm, _) if !sure => Some(self.unknown(config, Doubt::DeviceUnsure)),
            (Phase::Confirm, Receipt::Lost) if self.stale.is_some() => self.retry(),
            (Phase::Confirm, _) => Some(Event::paid_of(self.asked, 0)),
            _ => None,
        }
    }

    pub(super) fn give_up(&self, config: &Config) -> Event {
        match self.phase {
            Phase::Baseline | Phase::Send => Event::paid_of(self.asked, 0),
            Phase::Sent | Phase::Watch | Phase::Confirm => self.unknown(config, Doubt::NoAnswer),
        }
    }

    fn retry(&mut self) -> Option<Event> {
        self.phase = Phase::Baseline;
        (self.tries >= TRIES).then(|| Event::paid_of(self.asked, 0))
    }

    fn unknown(&self, config: &Config, doubt: Doubt) -> Event {
        let certain =
            if config.counts_verified || self.course.counts_coins() { self.paid } else { 0 };
        Event::Unknown(Unknown::payout(self.asked, doubt).with_at_least(certain))
    }
}
