//! Taking money in.
//!
//! Starting a collection clears the board's count, so a coin between the last reading and the
//! start would be lost. The host therefore starts one only while no coin or note type is enabled,
//! and only after a last reading. That also makes the start safe to repeat.
//!
//! The specification does not say when the count is cleared, so the host reads it again before it
//! enables anything, and credits only a rise above what it has read.

use vendwire_framing::{Instant, Refusal, Timer};
use vendwire_payment::{self as payment, Amount, CashAcceptor, Doubt, Unknown};

use super::{Event, Host, MAX_UNITS};
use crate::message::{Exception, Method, Register, Status, Switch, Write};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Collection {
    pub(super) stage: Stage,
    /// The count up to which money has been reported; `None` while it is somebody else's.
    pub(super) seen: Option<u32>,
    /// The count that completes the host's collection, until its last reading; otherwise 0.
    pub(super) target: u32,
    /// Whether the count has fallen since the last start. A rise may then be the old count again.
    fell: bool,
    pub(super) note: Option<Note>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(super) enum Stage {
    #[default]
    Untouched,
    CloseCoins,
    CloseBills,
    Drain,
    Cancel,
    Closed,
    Method,
    Stacking,
    Start,
    Starting,
    Started,
    OpenCoins,
    OpenBills,
    Open,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Note {
    value: Amount,
    pub(super) stack: Option<bool>,
    pub(super) sent: bool,
    gone: bool,
}

/// What has to be read after a silence in which the board may have restarted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Suspicion {
    Received,
    /// Nothing has come in, which a restart would also show. Verified, change paid survives none.
    ChangePaid,
}

impl Host {
    pub(super) fn wants_money(&self) -> bool {
        self.enabled || self.due().is_some()
    }

    /// Takes the steps that need no exchange.
    pub(super) fn steer(&mut self) {
        let (wanted, collection) = (self.wants_money(), &self.collection);
        let full = collection.seen >= Some(collection.target);
        self.collection.stage = match collection.stage {
            Stage::Untouched if wanted => Stage::CloseCoins,
            Stage::Closed if wanted => Stage::Method,
            Stage::Method | Stage::Stacking | Stage::Start if !wanted => Stage::Closed,
            Stage::OpenCoins | Stage::OpenBills | Stage::Open if !wanted || full => {
                Stage::CloseCoins
            }
            stage => stage,
        };
        if let (Stage::Drain, Some(note)) = (self.collection.stage, &mut self.collection.note)
            && !self.sale.as_ref().is_some_and(|sale| sale.is_collecting() && wanted)
        {
            note.stack.get_or_insert(false);
        }
    }

    /// The write that the stage calls for, other than the configured cancel.
    pub(super) fn stage_write(&self, unit: Amount) -> Option<Write<'static>> {
        Some(match self.collection.stage {
            Stage::CloseCoins => Write::EnableCoins { mask: 0 },
            Stage::CloseBills => Write::EnableBills { mask: 0 },
            Stage::Method => Write::SetMethod { method: self.method() },
            Stage::Stacking => Write::AutoStack { mode: Switch((!self.config.escrow).into()) },
            Stage::Start => {
                let item = self.sale.as_ref().map_or(0, |sale| sale.item);
                Write::Collect { item, units: self.price(unit) }
            }
            Stage::OpenCoins => Write::EnableCoins { mask: self.config.coins },
            Stage::OpenBills => Write::EnableBills { mask: self.config.bills },
            _ => return None,
        })
    }

    fn price(&self, unit: Amount) -> u32 {
        let units = self.due().map_or(u64::MAX, |due| due.div_ceil(unit.minor()));
        units.min(MAX_UNITS.into()) as u32
    }

    pub(super) fn on_stage_sent(&mut self, unit: Amount) {
        if self.collection.stage == Stage::Start {
            (self.collection.stage, self.collection.target) = (Stage::Starting, self.price(unit));
            if let Some(payout) = &mut self.payout {
                payout.witness = false;
            }
        }
    }

    pub(super) fn on_stage_done(&mut self, now: Instant, refused: Option<Exception>) {
        let stage = self.collection.stage;
        // Firmware before 2.7 has no such setting, and always stacks.
        if refused.is_some() && (stage != Stage::Stacking || self.config.escrow) {
            self.step_failed(refused);
        }
        self.collection.stage = match stage {
            Stage::CloseCoins => Stage::CloseBills,
            Stage::CloseBills => {
                self.drain.start(now, self.config.credit_time);
                Stage::Drain
            }
            Stage::Method => Stage::Stacking,
            Stage::Stacking => Stage::Start,
            Stage::Starting if refused.is_some() => {
                (self.enabled, self.collection.target) = (false, 0);
                self.abort_sale();
                Stage::Closed
            }
            Stage::Starting => Stage::Started,
            Stage::OpenCoins => Stage::OpenBills,
            Stage::OpenBills => Stage::Open,
            stage => stage,
        };
    }

    /// Nothing says whether the start arrived. A second one could charge a card twice.
    pub(super) fn on_start_lost(&mut self) {
        if self.collection.stage != Stage::Starting {
            return;
        }
        if self.method() == Method::CASH {
            (self.collection.stage, self.collection.target) = (Stage::Method, 0);
        } else {
            (self.collection.stage, self.collection.seen) = (Stage::Drain, None);
            self.drain = Timer::DUE;
            self.abort_sale();
        }
    }

    pub(super) fn on_long_silence(&mut self) {
        match self.collection.stage {
            Stage::Stacking | Stage::Start => self.collection.stage = Stage::Method,
            Stage::Starting => {}
            _ if self.collection.target > 0 => self.suspicion = Some(Suspicion::Received),
            _ => {}
        }
    }

    pub(super) fn on_received(&mut self, now: Instant, unit: Amount, status: Status, count: u32) {
        self.on_status(status);
        let by_card = match status.contains(Status::FAULT) {
            true => self.method() == Method::CARD,
            false => status.contains(Status::CARD),
        };
        let worth = |units: u32| unit.with_minor(unit.minor().saturating_mul(units.into()));
        if self.collection.stage == Stage::Started {
            self.on_started(unit, count);
        }
        // A fault hides the means of payment, and a card pays the whole price at once.
        let either = status.contains(Status::FAULT) && self.method() == Method::ANY;
        match self.collection.seen.replace(count) {
            None if by_card && count > 0 && self.collection.target > 0 => {
                let most = worth(self.collection.target);
                self.report(payment::Event::Unknown(Unknown::charge(most, Doubt::AnswerLost)));
            }
            Some(seen) if count < seen => {
                if let Some(payout) = &mut self.payout {
                    payout.witness = false;
                }
                self.collection.fell = true;
                self.on_forgotten(unit, Doubt::DeviceRestarted);
            }
            Some(seen) if count > seen && self.collection.fell => {
                let unknown = match by_card {
                    true => Unknown::charge(worth(count - seen), Doubt::Inconsistent),
                    false => Unknown::credit(unit.currency(), Doubt::Inconsistent),
                };
                self.report(payment::Event::Unknown(unknown));
            }
            Some(0) if count > 0 && either && count == self.collection.target => {
                self.on_forgotten(unit, Doubt::DeviceUnsure);
            }
            Some(seen) if count > seen && by_card => self.on_card(worth(count - seen)),
            Some(seen) if count > seen => self.on_cash(worth(count - seen)),
            _ => {}
        }
        self.suspicion = self.suspicion.filter(|_| count == 0).map(|_| Suspicion::ChangePaid);
        if self.suspicion.is_some() && !self.config.counts_verified {
            self.on_forgotten(unit, Doubt::NoAnswer);
        }
        if self.note_timer.is_due(now) {
            self.note_timer.stop();
            if let Some(note) = self.collection.note.take_if(|note| note.gone) {
                self.report(payment::Event::Returned(note.value));
            } else if let Some(note) = &mut self.collection.note {
                note.sent = false;
            }
        }
        let settled = self.suspicion.is_none() && self.collection.note.is_none();
        if self.collection.stage == Stage::Drain && settled && self.drain.fire(now) {
            let unfinished = core::mem::take(&mut self.collection.target) > count;
            let cancels = unfinished && self.config.steps.cancel.is_some();
            self.collection.stage = if cancels { Stage::Cancel } else { Stage::Closed };
        }
    }

    /// Takes the first reading after a start, which shows whether that has cleared the count.
    fn on_started(&mut self, unit: Amount, count: u32) {
        let collection = &mut self.collection;
        let was_zero = !core::mem::take(&mut collection.fell) && collection.seen == Some(0);
        collection.stage = Stage::OpenCoins;
        if was_zero {
            return;
        }
        collection.seen = Some(count);
        collection.target = collection.target.saturating_add(count);
        if count > 0 && self.method() == Method::CASH {
            let unknown = Unknown::credit(unit.currency(), Doubt::Inconsistent);
            self.report(payment::Event::Unknown(unknown));
        } else if count > 0 {
            self.on_forgotten(unit, Doubt::Inconsistent);
        }
    }

    /// The board may have forgotten the collection, and with it money that came in unseen.
    pub(super) fn on_forgotten(&mut self, unit: Amount, doubt: Doubt) {
        self.suspicion = None;
        let target = core::mem::take(&mut self.collection.target);
        if target == 0 {
            return;
        }
        self.report(payment::Event::Unknown(Unknown::credit(unit.currency(), doubt)));
        if self.method() != Method::CASH {
            let most = unit.with_minor(unit.minor().saturating_mul(target.into()));
            self.report(payment::Event::Unknown(Unknown::charge(most, doubt)));
            self.abort_sale();
        }
        // If it has not restarted it still takes money, so the collection is closed with care.
        if doubt != Doubt::DeviceRestarted {
            self.collection.target = target;
        }
        self.collection.note.take_if(|note| note.sent && note.stack == Some(true));
        if self.collection.stage != Stage::Drain {
            self.collection.stage = Stage::CloseCoins;
        }
    }

    fn on_cash(&mut self, amount: Amount) {
        let stacked = |note: &mut Note| note.sent && note.stack == Some(true);
        self.collection.note.take_if(|note| stacked(note) && amount >= note.value);
        if self.sale.is_some() {
            self.balance = self.balance.saturating_add(amount.minor());
        }
        self.report(payment::Event::Credit(amount));
    }

    fn on_status(&mut self, status: Status) {
        let before = core::mem::replace(&mut self.status, status);
        let cancels = Status::COIN_CANCEL | Status::BILL_CANCEL | Status::CARD_CANCEL;
        if status.contains(Status::FAULT) && status - cancels != before - cancels {
            self.push(Event::DeviceFault { status });
        }
        if (status - before).intersects(cancels) && self.collection.target > 0 {
            self.push(Event::CancelRequested);
            self.abort_sale();
        }
    }

    pub(super) fn on_escrow(&mut self, now: Instant, unit: Amount, hundredths: u32) {
        let Ok(value) = Amount::from_scaled(hundredths.into(), 2, unit.currency()) else { return };
        match &mut self.collection.note {
            None if !value.is_zero() => {
                self.collection.note = Some(Note { value, stack: None, sent: false, gone: false });
                self.note_timer.stop();
                self.report(payment::Event::InEscrow(value));
            }
            Some(note) if !note.gone && note.value != value => {
                note.gone = true;
                self.note_timer.start(now, self.config.credit_time);
            }
            // A decision is repeated only if the note is still there and still uncounted by then.
            Some(note) if (note.sent || note.gone) && !self.note_timer.is_running() => {
                self.note_timer.start(now, self.config.credit_time);
            }
            _ => {}
        }
    }

    /// The decision about the note that has yet to be sent.
    pub(super) fn decision(&self) -> Option<bool> {
        self.collection.note.filter(|note| !note.sent && !note.gone)?.stack
    }

    fn decide(&mut self, stack: bool) -> Result<(), Refusal> {
        let note = self.collection.note.as_mut().filter(|note| note.stack.is_none());
        note.ok_or(Refusal::State("no note waits for a decision"))?.stack = Some(stack);
        Ok(())
    }

    pub(super) fn step_failed(&mut self, exception: Option<Exception>) {
        let register: Register = self.link.register();
        self.push(Event::StepFailed { register, exception });
    }
}

impl CashAcceptor for Host {
    /// Collects cash with no price. During a sale this takes effect when the sale has ended.
    fn enable(&mut self) {
        *if self.sale.is_some() { &mut self.enable_later } else { &mut self.enabled } = true;
    }

    fn disable(&mut self) {
        (self.enabled, self.enable_later) = (false, false);
    }

    fn stack_escrow(&mut self) -> Result<(), Refusal> {
        self.decide(true)
    }

    fn return_escrow(&mut self) -> Result<(), Refusal> {
        self.decide(false)
    }
}
