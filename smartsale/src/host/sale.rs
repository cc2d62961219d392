//! A sale, from the application's request to its one ending.

use alloc::string::String;

use vendwire_framing::Refusal;
use vendwire_payment::{Amount, Doubt, Event, Unknown};

use super::{BlindReversal, Config};
use crate::frame::Link;
use crate::message::{Field, Message, Operation, Outcome};

/// All of it is stored, so an event that was not taken is still reported after a restart.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Sale {
    asked: Amount,
    /// What a reversal names: the host's amount and number, until a reply gives the terminal's.
    amount: u64,
    number: i64,
    approval_code: Option<String>,
    rrn: Option<String>,
    seen: Seen,
    cancelled: bool,
    stage: Stage,
}

/// How an exchange ended without a reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// By silence, damage, a lost connection or a restart.
    Broken,
    /// By a bare EOT: cancelled on the terminal, unless a reply has vanished whole.
    Eot,
    /// By a bare EOT where no reply can have been lost.
    Dismissed,
}

/// The best that is known of the request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Seen {
    Nothing,
    Acknowledged,
    /// A bare EOT came where no reply can have been lost: cancelled on the terminal.
    Dismissed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Stage {
    Queued,
    Requested,
    Approved { reported: bool },
    Reversing,
    Declined,
    Settled,
    Reversed,
    Unknown(Why),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Why {
    Silence,
    Lost,
    WrongSale,
}

impl Sale {
    pub(super) fn new(asked: Amount, number: u32) -> Self {
        Self {
            asked,
            amount: asked.minor(),
            number: number.into(),
            approval_code: None,
            rrn: None,
            seen: Seen::Nothing,
            cancelled: false,
            stage: Stage::Queued,
        }
    }

    pub(super) fn asked(&self) -> Amount {
        self.asked
    }

    pub(super) fn is_queued(&self) -> bool {
        self.stage == Stage::Queued
    }

    pub(super) fn is_reversing(&self) -> bool {
        self.stage == Stage::Reversing
    }

    pub(super) fn awaits_delivery(&self) -> bool {
        self.stage == Stage::Approved { reported: true }
    }

    pub(super) fn has_news(&self) -> bool {
        !matches!(self.stage, Stage::Queued | Stage::Requested | Stage::Reversing)
            && !self.awaits_delivery()
    }

    /// The request to send now: the sale, once, or its reversal.
    pub(super) fn request(&mut self) -> Message {
        let mut request = if self.is_queued() {
            self.stage = Stage::Requested;
            Message::new(Operation::SALE)
        } else {
            Message::new(Operation::EMERGENCY_REVERSAL)
                .with(Field::OriginalOperation(Operation::SALE))
        };
        let optional = [
            self.asked.currency().number().map(Field::Currency),
            self.approval_code.clone().map(Field::ApprovalCode),
            self.rrn.clone().map(Field::Rrn),
        ];
        optional.into_iter().flatten().for_each(|field| request.set(field));
        request.with(Field::Amount(self.amount)).with(Field::Transaction(self.number))
    }

    pub(super) fn cancel(&mut self) -> Result<(), Refusal> {
        match self.stage {
            Stage::Queued => self.stage = Stage::Declined,
            Stage::Requested => self.cancelled = true,
            Stage::Approved { reported: true } => {
                return Err(Refusal::State("the charge is approved: deny its delivery"));
            }
            _ => {}
        }
        Ok(())
    }

    /// Ends an approved sale, and gives the RRN of one that stands.
    pub(super) fn finish(&mut self, delivered: bool) -> Option<String> {
        self.stage = if delivered { Stage::Settled } else { Stage::Reversing };
        self.rrn.clone().filter(|_| delivered)
    }

    pub(super) fn acknowledged(&mut self) {
        self.seen = Seen::Acknowledged;
    }

    /// The terminal has answered all three tries with NAK.
    pub(super) fn refused(&mut self) {
        self.stage = Stage::Declined;
    }

    /// The exchange has ended without a reply. `previous` is the amount of the latest settled sale.
    pub(super) fn unanswered(&mut self, end: End, config: &Config, previous: Option<u64>) {
        if self.stage != Stage::Requested {
            return;
        }
        let harmless = match config.blind_reversal {
            BlindReversal::Always => true,
            BlindReversal::UnlessSameAmount => previous != Some(self.amount),
            BlindReversal::Never => false,
        };
        self.stage = match (self.seen, end) {
            _ if harmless => Stage::Reversing,
            (Seen::Acknowledged, End::Broken) => Stage::Reversing,
            // On a serial line one flipped bit makes an EOT of an ACK.
            (_, End::Dismissed) if config.line.link == Link::Tcp => Stage::Declined,
            _ => Stage::Unknown(Why::Lost),
        };
        if end == End::Dismissed {
            self.seen = Seen::Dismissed;
        }
    }

    pub(super) fn on_reply(&mut self, reply: &Message, config: &Config) {
        self.acknowledged();
        self.amount = reply.amount().copied().filter(|&amount| amount > 0).unwrap_or(self.amount);
        self.number = reply.transaction().copied().filter(|&it| it >= 0).unwrap_or(self.number);
        self.approval_code = reply.approval_code().cloned();
        self.rrn = reply.rrn().filter(|rrn| !rrn.is_empty()).cloned();
        let outcome = reply.outcome().copied().unwrap_or(Outcome::UNDEFINED);
        let approved = outcome == Outcome::APPROVED
            || (outcome == Outcome::OFFLINE && config.offline_is_approved);
        self.stage = match outcome {
            Outcome::DECLINED
            | Outcome::NO_CONNECTION
            | Outcome::INTERRUPTED
            | Outcome::EMERGENCY_REVERSAL => Stage::Declined,
            _ if approved && self.amount == self.asked.minor() && !self.cancelled => {
                Stage::Approved { reported: false }
            }
            _ => Stage::Reversing,
        };
    }

    /// `previous` is the RRN of the latest sale that stands.
    pub(super) fn on_reversal(&mut self, reply: &Message, previous: Option<&String>) {
        let is_previous =
            reply.rrn().is_some_and(|rrn| Some(rrn) == previous && self.rrn.as_ref() != previous);
        let is_ours = self.seen == Seen::Acknowledged || reply.transaction() == Some(&self.number);
        self.stage = match reply.outcome().copied() {
            Some(Outcome::APPROVED | Outcome::EMERGENCY_REVERSAL) => match (is_previous, is_ours) {
                (true, _) => Stage::Unknown(Why::WrongSale),
                (_, true) => Stage::Reversed,
                (_, false) => Stage::Unknown(Why::Lost),
            },
            Some(Outcome::NO_CONNECTION | Outcome::INTERRUPTED) => Stage::Reversing,
            Some(Outcome::DECLINED) if self.seen == Seen::Dismissed => Stage::Declined,
            // "Nothing to reverse" and "the bank says no" look the same.
            _ => Stage::Unknown(Why::Lost),
        };
    }

    /// The exchange is over. An approval that was not taken has had no ACK, so the terminal may
    /// have undone it, and no goods may go out on it.
    pub(super) fn revoke(&mut self) {
        if self.stage == (Stage::Approved { reported: false }) {
            self.stage = Stage::Reversing;
        }
    }

    pub(super) fn give_up(&mut self) {
        match self.stage {
            Stage::Queued => self.stage = Stage::Declined,
            Stage::Reversing => self.stage = Stage::Unknown(Why::Silence),
            _ => {}
        }
    }

    pub(super) fn resumed(&mut self, config: &Config, previous: Option<u64>) {
        self.unanswered(End::Broken, config, previous);
        self.revoke();
        if self.is_queued() {
            self.stage = Stage::Declined;
        }
    }

    /// The event that is owed to the application.
    pub(super) fn take_news(&mut self) -> Option<Event> {
        Some(match self.stage {
            Stage::Approved { reported: false } => {
                self.stage = Stage::Approved { reported: true };
                Event::Approved(self.asked)
            }
            Stage::Declined => Event::Declined(self.asked),
            Stage::Settled => Event::Settled(self.asked),
            Stage::Reversed => Event::Reversed(self.asked),
            Stage::Unknown(why) => {
                let doubt = match why {
                    Why::Silence => Doubt::NoAnswer,
                    Why::Lost => Doubt::AnswerLost,
                    Why::WrongSale => Doubt::Inconsistent,
                };
                let most = self.asked.with_minor(self.amount.max(self.asked.minor()));
                Event::Unknown(Unknown::charge(most, doubt))
            }
            _ => return None,
        })
    }
}
