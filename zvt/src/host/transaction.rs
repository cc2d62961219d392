//! What is known of a command that moves money, and what follows from each piece of news.
//!
//! A terminal books a payment only once the till has answered its approval positively. The till
//! relies on that only where the terminal's last status information does not say otherwise.

use alloc::vec::Vec;

use vendwire_payment::{Amount, Doubt};

use crate::message::{ReceiptNumber, Response, ResultCode, Status};

/// How often a charge is sent that provably never arrived, and how often a reversal is tried.
const SENDS: u8 = 3;
/// How often a terminal may decline to repeat its status before that is believed.
const ASKS: u8 = 5;

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Transaction {
    pub(super) command: u16,
    /// The amount of a charge. A single command has none, and needs no decision.
    pub(super) asked: Option<Amount>,
    pub(super) stage: Stage,
    pub(super) approval: Option<Record>,
    /// Whether the application has taken `Approved`.
    pub(super) told: bool,
    pub(super) decision: Option<Decision>,
    /// Whether a positive answer to the approval may have reached the terminal.
    answered: bool,
    /// Whether that answer, or one to a receipt after it, was never acknowledged on a serial line.
    unheard: bool,
    /// Whether a repeat of an earlier positive answer may have accepted the approval in full.
    pub(super) crossed: bool,
    /// Whether a failed status information has followed the approval.
    voided: bool,
    /// Whether it was completed though the till saw no approval, or refused it: a repeated answer
    /// to an earlier report may have accepted that.
    completed: bool,
    /// The code of the latest failure that the terminal reported.
    failure: Option<u8>,
    /// Whether it must not be sent again: it has arrived, or is no longer wanted.
    pub(super) spent: bool,
    tries: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(super) enum Stage {
    Queued,
    Running,
    /// The end was lost or makes no sense: the terminal has to be asked.
    Unclear,
    /// The terminal completed it without waiting for the decision.
    Booked,
    /// The terminal shows it as a success, though it got no positive answer.
    Doubtful,
    /// It stands at the terminal and must not.
    Undo(ReceiptNumber),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(super) enum Decision {
    Delivered,
    Part(u64),
    Denied,
}

/// What identifies a status information. It holds no card data.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Record {
    result: Option<u8>,
    amount: Option<u64>,
    pub(super) receipt: Option<ReceiptNumber>,
    trace: Option<u32>,
    pub(super) id: Option<Vec<u8>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// Booked, for these minor units if it is a charge.
    Booked(u64),
    NotBooked,
    Unknown(Doubt),
}

impl Record {
    pub(super) fn new(status: &Status<'_>) -> Self {
        Self {
            result: status.result.map(|result| result.0),
            amount: status.amount,
            receipt: status.receipt.filter(|number| *number != ReceiptNumber::NONE),
            trace: status.trace,
            id: status.transaction_id().map(Vec::from),
        }
    }

    pub(super) fn is_success(&self) -> bool {
        self.result == Some(ResultCode::SUCCESS.0)
    }

    pub(super) fn result(&self) -> Option<ResultCode> {
        self.result.map(ResultCode)
    }

    /// A replay may lack the container, since the request for it has none.
    fn is_same(&self, other: &Self) -> bool {
        (self.receipt, self.trace) == (other.receipt, other.trace)
            && (self.id == other.id || self.id.is_none() || other.id.is_none())
    }
}

impl Transaction {
    pub(super) fn new(command: u16, asked: Option<Amount>) -> Self {
        Self {
            command,
            asked,
            stage: Stage::Queued,
            approval: None,
            told: false,
            decision: asked.is_none().then_some(Decision::Delivered),
            answered: false,
            unheard: false,
            crossed: false,
            voided: false,
            completed: false,
            failure: None,
            spent: asked.is_none(),
            tries: 0,
        }
    }

    /// The same after a restart of the till.
    pub(super) fn resumed(mut self) -> Self {
        if self.stage == Stage::Running {
            self.stage = Stage::Unclear;
        }
        if !self.told {
            self.decision.get_or_insert(Decision::Denied);
        }
        self.spent = true;
        self
    }

    pub(super) fn failure(&self) -> Option<ResultCode> {
        self.failure.map(ResultCode)
    }

    /// The minor units that were approved.
    pub(super) fn approved(&self) -> u64 {
        let shown = self.approval.as_ref().and_then(|approval| approval.amount);
        shown.filter(|&minor| minor > 0).or(self.asked.map(Amount::minor)).unwrap_or(0)
    }

    /// Whether it waits for the terminal to become available.
    pub(super) fn is_waiting(&self) -> bool {
        matches!(self.stage, Stage::Queued | Stage::Unclear | Stage::Undo(_))
    }

    pub(super) fn is_about(&self, record: &Record) -> bool {
        self.approval.as_ref().is_some_and(|approval| approval.is_same(record))
    }

    /// Whether `replay` is the status information of a single command.
    pub(super) fn is_told_by(&self, replay: &Record) -> bool {
        self.asked.is_none() && (self.completed || self.is_about(replay))
    }

    pub(super) fn on_status(&mut self, record: &Record) {
        if record.is_success() {
            (self.approval, self.voided, self.failure) = (Some(record.clone()), false, None);
        } else if record.result.is_some() {
            (self.voided, self.failure) = (self.approval.is_some(), record.result);
        }
    }

    /// The answer to the approval, once there is a decision. The caller has to send it.
    pub(super) fn answer(&mut self) -> Option<Response<'static>> {
        let decision = self.decision?;
        self.answered |= decision != Decision::Denied;
        Some(match decision {
            Decision::Delivered => Response::OK,
            Decision::Part(amount) => Response::PartialDelivery { amount },
            Decision::Denied => Response::refusal(ResultCode::CANCELLED),
        })
    }

    /// A serial frame has gone unacknowledged three times.
    pub(super) fn on_unacknowledged(&mut self) {
        self.unheard |= self.answered && self.stage == Stage::Running;
    }

    /// The terminal has refused, aborted or completed the command.
    pub(super) fn on_end(&mut self, result: ResultCode) -> Option<Ending> {
        let completed = result == ResultCode::SUCCESS;
        if !completed {
            self.failure = Some(result.0);
        }
        self.stage = match (self.approval.is_some(), completed) {
            _ if self.voided => return Some(Ending::NotBooked),
            (false, true) if self.failure.is_none() => {
                self.completed = true;
                Stage::Unclear
            }
            (false, _) => return Some(Ending::NotBooked),
            (true, true) if self.answered => return Some(self.as_decided()),
            (true, true) if self.decision == Some(Decision::Denied) => {
                self.completed = true;
                Stage::Unclear
            }
            (true, true) => Stage::Booked,
            (true, false) if self.answered => Stage::Unclear,
            (true, false) => return Some(Ending::NotBooked),
        };
        None
    }

    /// The terminal has repeated its `last` status information, or has declined to. `newest` is
    /// the newest receipt from before this transaction. `shows_reversal` is whether a repeated
    /// approval is known to stand.
    pub(super) fn on_replay(
        &mut self,
        last: Option<&Record>,
        newest: Option<ReceiptNumber>,
        shows_reversal: bool,
    ) -> Option<Ending> {
        self.tries = self.tries.saturating_add(1);
        if self.completed && self.asked.is_none() {
            self.approval = last.filter(|last| last.is_success()).cloned();
            return (last.is_some() || self.tries >= ASKS).then_some(Ending::Booked(0));
        }
        let Some(last) = last.filter(|last| last.result.is_some()) else {
            return match &self.approval {
                _ if self.tries < ASKS => None,
                Some(approval) if self.completed => self.undo(approval.receipt),
                _ if self.answered || self.completed => Some(Ending::Unknown(Doubt::AnswerLost)),
                _ => Some(Ending::NotBooked),
            };
        };
        if self.approval.is_none() {
            return self.on_replay_unapproved(last, newest);
        }
        if !last.is_success() {
            self.failure = last.result;
            return Some(Ending::NotBooked);
        }
        match (self.is_about(last), self.answered) {
            (true, true) if self.failure.is_none() => Some(match shows_reversal && !self.unheard {
                true => self.as_decided(),
                false => Ending::Unknown(Doubt::AnswerLost),
            }),
            (_, true) => Some(Ending::Unknown(Doubt::Inconsistent)),
            (false, false) => Some(Ending::NotBooked),
            (true, false) => {
                self.stage = Stage::Doubtful;
                None
            }
        }
    }

    fn on_replay_unapproved(
        &mut self,
        last: &Record,
        newest: Option<ReceiptNumber>,
    ) -> Option<Ending> {
        let fits = |minor| self.asked.is_none_or(|asked| asked.minor() == minor);
        let receipt = last.receipt.filter(|_| last.is_success() && last.amount.is_none_or(fits));
        let is_old = last.receipt.zip(newest).is_some_and(|(last, newest)| !last.is_after(newest));
        match (receipt, newest) {
            (Some(receipt), Some(newest)) if receipt.is_after(newest) && self.asked.is_some() => {
                self.undo(Some(receipt))
            }
            // With nothing to compare it to, it may be the customer's before. That is never undone.
            (Some(receipt), _) if newest.is_none_or(|newest| receipt.is_after(newest)) => {
                self.approval = self.asked.is_none().then(|| last.clone());
                Some(Ending::Unknown(Doubt::Inconsistent))
            }
            // A tip may have changed the amount, and not every terminal gives a receipt number.
            _ if self.completed && last.is_success() && !is_old => {
                Some(Ending::Unknown(Doubt::Inconsistent))
            }
            _ if self.spent || self.tries >= SENDS => Some(Ending::NotBooked),
            _ => {
                self.stage = Stage::Queued;
                None
            }
        }
    }

    /// The reversal has ended with `result`.
    pub(super) fn on_undo(&mut self, result: ResultCode) -> Option<Ending> {
        self.tries = self.tries.saturating_add(1);
        match result {
            ResultCode::SUCCESS | ResultCode::ALREADY_REVERSED => Some(Ending::NotBooked),
            _ => (self.tries >= SENDS).then_some(Ending::Unknown(Doubt::DeviceUnsure)),
        }
    }

    /// What follows from the application's wishes alone.
    pub(super) fn advance(&mut self) -> Option<Ending> {
        match (self.stage, self.decision) {
            (Stage::Queued, _) if self.spent && self.asked.is_some() => Some(Ending::NotBooked),
            (Stage::Booked | Stage::Doubtful, Some(Decision::Denied)) => {
                self.undo(self.approval.as_ref().and_then(|approval| approval.receipt))
            }
            (Stage::Booked, Some(_)) => Some(Ending::Booked(self.approved())),
            (Stage::Doubtful, Some(_)) => Some(Ending::Unknown(Doubt::Inconsistent)),
            _ => None,
        }
    }

    fn undo(&mut self, receipt: Option<ReceiptNumber>) -> Option<Ending> {
        let Some(receipt) = receipt else { return Some(Ending::Unknown(Doubt::DeviceUnsure)) };
        (self.stage, self.tries) = (Stage::Undo(receipt), 0);
        None
    }

    fn as_decided(&self) -> Ending {
        match self.decision {
            Some(Decision::Part(_)) if self.crossed => Ending::Unknown(Doubt::AnswerLost),
            Some(Decision::Part(minor)) => Ending::Booked(minor),
            _ => Ending::Booked(self.approved()),
        }
    }
}
