//! A payout or a credit: one command, never repeated, settled from what the board shows.

use vendwire_framing::{Instant, Timer};
use vendwire_payment::{self as payment, Amount, Currency, Doubt, Operation, Unknown};

use super::ledger::{Ledger, MAX_GAIN, Reading};
use super::{Answer, Config, Event};
use crate::memory::SALES;
use crate::message::{MAX_BLOCK, Notice, Reply, Request};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Transfer {
    kind: Kind,
    value: u32,
    step: Step,
    before: Reading,
    /// The sum of the product counters before a credit, by which a sale shows.
    sales: u32,
    /// What the change counter has gained.
    paid: u32,
    refused: bool,
    /// The board has been unheard for long enough to have restarted.
    unwatched: bool,
    /// A sale or a card may have moved the credit.
    disturbed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(super) enum Kind {
    Change,
    Credit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Step {
    CountBefore { blocks: u8, sum: u32 },
    Look,
    Send,
    Watch,
    CountAfter { blocks: u8, sum: u32 },
    Ended,
    NoAnswer,
    AnswerLost,
    Restarted,
    Replaced,
    Contradicted,
}

/// The times of a transfer, which mean nothing after a restart.
#[derive(Debug, Default)]
pub(super) struct Clocks {
    pub(super) patience: Timer,
    /// Since when the change counter and the tubes have stood at these values.
    still: Option<(Instant, u32, u32)>,
    last_busy: Instant,
}

impl Clocks {
    pub(super) fn restart(&mut self) {
        self.still = None;
    }
}

/// The product counters fill exactly three reads.
const BLOCKS: u8 = 3;

impl Transfer {
    pub(super) fn new(kind: Kind, value: u32) -> Self {
        let step = match kind {
            _ if value == 0 => Step::Ended,
            Kind::Change => Step::Look,
            Kind::Credit => Step::CountBefore { blocks: 0, sum: 0 },
        };
        let (refused, unwatched, disturbed) = (false, false, false);
        let before = Reading::default();
        Self { kind, value, step, before, sales: 0, paid: 0, refused, unwatched, disturbed }
    }

    pub(super) fn resumed(self) -> Self {
        match self.step {
            Step::CountBefore { .. } | Step::Look | Step::Send => Self::new(self.kind, self.value),
            _ => Self { unwatched: true, ..self },
        }
    }

    /// Whether the change counter's gain may be this transfer's.
    pub(super) fn is_paying(&self) -> bool {
        self.kind == Kind::Change && !matches!(self.step, Step::Look | Step::Send)
    }

    pub(super) fn has_request(&self) -> bool {
        matches!(self.step, Step::CountBefore { .. } | Step::Send | Step::CountAfter { .. })
    }

    pub(super) fn request(&mut self) -> Request<'static> {
        if let Step::CountBefore { blocks, .. } | Step::CountAfter { blocks, .. } = self.step {
            let length = MAX_BLOCK as u16;
            return Request::ReadMemory {
                address: SALES.start + u16::from(blocks) * length,
                length,
            };
        }
        // From here on the command counts as sent, whatever becomes of it or of the host.
        (self.step, self.refused, self.unwatched, self.disturbed) =
            (Step::Watch, false, false, false);
        match self.kind {
            Kind::Change => Request::ReturnChange { value: self.value },
            Kind::Credit => Request::SendCredit { value: self.value },
        }
    }

    /// The board answers again, after a silence in which it could have restarted.
    pub(super) fn on_return(&mut self, clocks: &mut Clocks) {
        self.unwatched = true;
        clocks.restart();
    }

    /// Takes the answer to [`request`](Self::request). Returns whether a payout was acknowledged.
    pub(super) fn on_answer(&mut self, answer: &Answer) -> bool {
        let sales = match answer.reply() {
            Some(Reply::Memory { data }) => {
                let count = |pair: &[u8]| pair.iter().fold(0, |n, &byte| n << 8 | u32::from(byte));
                Some(data.0.chunks(2).map(count).sum::<u32>())
            }
            _ => None,
        };
        let more = |blocks: u8| blocks < BLOCKS - 1;
        self.step = match (self.step, sales) {
            (Step::Watch, _) if answer.is_ack() && self.kind == Kind::Credit => self.credited(),
            (Step::Watch, _) => {
                self.refused |= answer.is_refusal();
                return answer.is_ack();
            }
            (Step::CountBefore { blocks, sum }, Some(sales)) if more(blocks) => {
                Step::CountBefore { blocks: blocks + 1, sum: sum.wrapping_add(sales) }
            }
            (Step::CountAfter { blocks, sum }, Some(sales)) if more(blocks) => {
                Step::CountAfter { blocks: blocks + 1, sum: sum.wrapping_add(sales) }
            }
            (Step::CountBefore { sum, .. }, sales) => {
                // A board that refuses the read gets its credit all the same. The sum then
                // matches no later one, which leaves a lost ACK in doubt.
                self.sales = sales.map_or(u32::MAX, |sales| sum.wrapping_add(sales));
                Step::Look
            }
            (Step::CountAfter { .. }, _) if self.unwatched => Step::Restarted,
            (Step::CountAfter { sum, .. }, Some(sales))
                if sum.wrapping_add(sales) == self.sales =>
            {
                Step::Ended
            }
            (Step::CountAfter { .. }, _) => Step::AnswerLost,
            (step, _) => step,
        };
        false
    }

    pub(super) fn on_notice(&mut self, notice: &Notice) {
        match notice {
            Notice::ChangeRequested { value: None } => self.refused = true,
            Notice::TransactionResult { .. } | Notice::CashlessSession { .. } => {
                self.disturbed = true;
            }
            _ => {}
        }
    }

    /// Takes a confirmed reading that is newer than the latest request.
    pub(super) fn on_reading(
        &mut self,
        now: Instant,
        reading: &Reading,
        clocks: &mut Clocks,
        config: &Config,
    ) {
        let (change, tubes) = (reading.counters.change, reading.tubes);
        let since = match clocks.still {
            Some((since, a, b)) if (a, b) == (change, tubes) || self.kind == Kind::Credit => since,
            _ => now,
        };
        clocks.still = Some((since, change, tubes));
        if reading.paying {
            clocks.last_busy = now;
        }
        let stuck = now - since >= config.patience;
        let quiet = now - since.max(clocks.last_busy);
        self.step = match (self.step, self.kind) {
            // Coins that are already falling would be taken for this payout's.
            (Step::Look, Kind::Change) if reading.paying && stuck => Step::Ended,
            (Step::Look, Kind::Change) if reading.paying => Step::Look,
            (Step::Look, _) => {
                self.before = *reading;
                Step::Send
            }
            (Step::Watch, _) if reading.serial != self.before.serial => Step::Replaced,
            (Step::Watch, Kind::Credit) => {
                self.settle_credit(reading, now - since >= config.refusal_quiet)
            }
            (Step::Watch, Kind::Change) => {
                let wait = if self.refused { config.refusal_quiet } else { config.payout_quiet };
                self.settle_change(reading, quiet >= wait, stuck)
            }
            (step, _) => step,
        };
    }

    fn settle_change(&mut self, reading: &Reading, quiet: bool, stuck: bool) -> Step {
        let (before, after) = (self.before.counters, reading.counters);
        let gain = after.change.wrapping_sub(before.change);
        if gain > MAX_GAIN {
            return Step::Contradicted;
        }
        self.paid = gain.min(self.value);
        match () {
            () if self.paid == self.value => Step::Ended,
            () if quiet && reading.uncounted(&self.before) == 0 => Step::Ended,
            () if quiet && self.unwatched => Step::Restarted,
            () if quiet || stuck => Step::Contradicted,
            () => Step::Watch,
        }
    }

    fn settle_credit(&mut self, reading: &Reading, quiet: bool) -> Step {
        let (before, after) = (self.before.counters, reading.counters);
        let cash = reading.credit_gain(&self.before);
        // The specification does not say under which of the two the credit shows.
        let cashless = i64::from(reading.cashless) - i64::from(self.before.cashless);
        let value = i64::from(self.value);
        match () {
            () if cash == value || (cashless == value && !self.disturbed) => self.credited(),
            () if !quiet => Step::Watch,
            () if self.unwatched => Step::Restarted,
            () if (cash, cashless) != (0, 0) || self.disturbed => Step::AnswerLost,
            () if before.change != after.change => Step::AnswerLost,
            () => Step::CountAfter { blocks: 0, sum: 0 },
        }
    }

    fn credited(&mut self) -> Step {
        self.paid = self.value;
        Step::Ended
    }

    /// The board missed an answer; it may have missed enough to be `gone`, or for `too_long`.
    pub(super) fn on_silence(&mut self, gone: bool, too_long: bool) {
        self.step = match self.step {
            Step::CountBefore { .. } | Step::Look | Step::Send if gone => Step::Ended,
            Step::Send => Step::Look,
            Step::Watch | Step::CountAfter { .. } if too_long => Step::NoAnswer,
            step => step,
        };
    }

    /// The ending, if there is one yet, which is then booked.
    pub(super) fn ending(&self, ledger: &mut Ledger, currency: Currency) -> Option<Event> {
        let doubt = match self.step {
            Step::Ended => None,
            Step::NoAnswer => Some(Doubt::NoAnswer),
            Step::AnswerLost => Some(Doubt::AnswerLost),
            Step::Restarted => Some(Doubt::DeviceRestarted),
            Step::Replaced => Some(Doubt::DeviceReplaced),
            Step::Contradicted => Some(Doubt::Inconsistent),
            _ => return None,
        };
        match (self.kind, doubt) {
            (Kind::Change, None) => ledger.settle_change(self.paid),
            (Kind::Change, Some(_)) => ledger.write_off_change(self.value),
            (Kind::Credit, _) => {}
        }
        let amount = Amount::new(self.value.into(), currency);
        let payment = match (self.kind, doubt) {
            (Kind::Credit, None) if self.paid == self.value => {
                return Some(Event::Credited { amount });
            }
            (Kind::Credit, None) => return Some(Event::NotCredited { amount }),
            (Kind::Change, None) => payment::Event::paid_of(amount, self.paid.into()),
            (Kind::Credit, Some(doubt)) => {
                payment::Event::Unknown(Unknown::up_to(Operation::Deposit, amount, doubt))
            }
            (Kind::Change, Some(doubt)) => payment::Event::Unknown(
                Unknown::payout(amount, doubt).with_at_least(self.paid.into()),
            ),
        };
        Some(Event::Payment { payment })
    }
}
