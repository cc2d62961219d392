//! A vend or a deposit, from the application's request to its one ending.

use alloc::string::String;

use vendwire_framing::Refusal;
use vendwire_payment::{self as payment, Amount, Doubt, Unknown};

use super::Event;
use crate::message::{Message, Name};

/// What is being sold.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Product {
    /// Its number in the machine, up to 999,999.
    pub id: Option<u32>,
    /// Its name.
    pub name: Option<String>,
}

impl Product {
    /// A product known by its number, its name or both.
    pub fn new(id: Option<u32>, name: Option<&str>) -> Self {
        Self { id, name: name.map(String::from) }
    }

    pub(crate) fn of(message: &Message) -> Self {
        Self { id: message.product_id, name: message.product_name.clone() }
    }

    pub(super) fn add_to(&self, message: &mut Message) {
        (message.product_id, message.product_name) = (self.id, self.name.clone());
    }
}

/// All of it is stored, so an event that was not taken is still reported after a restart.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Operation {
    deposit: bool,
    asked: Amount,
    product: Product,
    number: u32,
    stage: Stage,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Stage {
    Queued,
    Requested {
        abort: bool,
    },
    Approved {
        granted: u64,
        reported: bool,
    },
    Finishing {
        granted: u64,
        delivered: u64,
    },
    /// With what the terminal kept; `None` if it never approved.
    Ended(Option<u64>),
    /// With the most that it may have kept.
    Unknown(u64, Why),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Why {
    Silence,
    Forgotten,
    Refused,
}

/// The `FIN` that an operation given up on still owes the terminal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Farewell {
    pub(super) number: u32,
    pub(super) delivered: u64,
}

impl Operation {
    pub(super) fn new(deposit: bool, asked: Amount, product: Product) -> Self {
        Self { deposit, asked, product, number: 0, stage: Stage::Queued }
    }

    pub(super) fn asked(&self) -> Amount {
        self.asked
    }

    pub(super) fn is_deposit(&self) -> bool {
        self.deposit
    }

    pub(super) fn is_queued(&self) -> bool {
        self.stage == Stage::Queued
    }

    pub(super) fn is_aborting(&self) -> bool {
        self.stage == Stage::Requested { abort: true }
    }

    /// What was approved, while the application has yet to confirm or deny.
    pub(super) fn approval(&self) -> Option<Amount> {
        let Stage::Approved { granted, reported: true } = self.stage else { return None };
        Some(self.asked.with_minor(granted))
    }

    /// The name of the reply that is awaited.
    pub(super) fn awaits(&self) -> Option<Name> {
        match self.stage {
            Stage::Requested { .. } => Some(if self.deposit { Name::CDP } else { Name::VRP }),
            Stage::Finishing { .. } => Some(Name::FIN),
            _ => None,
        }
    }

    pub(super) fn start(&mut self, number: u32) {
        (self.number, self.stage) = (number, Stage::Requested { abort: false });
    }

    /// The request to send, or to repeat.
    pub(super) fn request(&self) -> Option<Message> {
        let amount = match self.stage {
            Stage::Finishing { delivered, .. } => delivered,
            _ => self.asked.minor(),
        };
        let mut message = Message::money(self.awaits()?, self.number, amount);
        self.product.add_to(&mut message);
        Some(message)
    }

    pub(super) fn cancel(&mut self) -> Result<(), Refusal> {
        match self.stage {
            Stage::Queued => self.stage = Stage::Ended(None),
            Stage::Requested { .. } => self.stage = Stage::Requested { abort: true },
            Stage::Approved { reported: false, .. } => {}
            _ => return Err(Refusal::State("the terminal has already answered")),
        }
        Ok(())
    }

    pub(super) fn finish(&mut self, delivered: u64) {
        if let Stage::Approved { granted, .. } = self.stage {
            self.stage = Stage::Finishing { granted, delivered };
        }
    }

    pub(super) fn is_answered_by(&self, reply: &Message) -> bool {
        self.awaits() == Some(reply.name) && reply.operation.is_none_or(|n| n == self.number)
    }

    pub(super) fn on_reply(&mut self, amount: Option<u64>, partial: bool) -> Option<Farewell> {
        let asked = self.asked.minor();
        self.stage = match (self.stage, amount) {
            (_, None) => return self.doubt(Why::Refused),
            (Stage::Finishing { delivered, .. }, Some(kept)) if kept == delivered => {
                Stage::Ended(Some(kept))
            }
            // What a terminal does with the money after it refuses a `FIN` is not specified.
            (Stage::Finishing { granted, .. }, Some(kept)) => {
                Stage::Unknown(granted.max(kept), Why::Refused)
            }
            (_, Some(0)) => Stage::Ended(None),
            (_, Some(taken)) if self.deposit && taken > asked => {
                Stage::Unknown(taken, Why::Refused)
            }
            (_, Some(taken)) if self.deposit => Stage::Ended(Some(taken)),
            (_, Some(granted)) if granted == asked || (partial && granted < asked) => {
                Stage::Approved { granted, reported: false }
            }
            (_, Some(granted)) => Stage::Finishing { granted, delivered: 0 },
        };
        None
    }

    /// Checks the number in a handshake. A terminal that knows neither this operation nor the one
    /// before would take a repeat for a new request.
    pub(super) fn on_handshake(&mut self, number: u32) {
        let is_next = crate::message::next_number(number) == self.number;
        let unseen = is_next && matches!(self.stage, Stage::Requested { .. });
        if self.awaits().is_some() && number != self.number && !unseen {
            self.doubt(Why::Forgotten);
        }
    }

    pub(super) fn give_up(&mut self) -> Option<Farewell> {
        if self.is_queued() {
            self.stage = Stage::Ended(None);
        }
        self.doubt(Why::Silence)
    }

    fn doubt(&mut self, why: Why) -> Option<Farewell> {
        let (most, delivered) = match self.stage {
            Stage::Requested { .. } => (self.asked.minor(), 0),
            Stage::Finishing { granted, delivered } => (granted, delivered),
            _ => return None,
        };
        self.stage = Stage::Unknown(most, why);
        (!self.deposit).then_some(Farewell { number: self.number, delivered })
    }

    /// The event that is owed to the application, and whether it is the last.
    pub(super) fn take_news(&mut self) -> Option<(Event, bool)> {
        let asked = self.asked;
        let ending = match self.stage {
            Stage::Approved { granted, reported: false } => {
                self.stage = Stage::Approved { granted, reported: true };
                return Some((payment::Event::Approved(asked.with_minor(granted)).into(), false));
            }
            Stage::Ended(kept) if self.deposit => {
                let accepted = asked.with_minor(kept.unwrap_or(0));
                let to_return = asked.with_minor(asked.minor().saturating_sub(accepted.minor()));
                return Some((Event::Deposited { accepted, to_return }, true));
            }
            Stage::Ended(None) => payment::Event::Declined(asked),
            Stage::Ended(Some(0)) => payment::Event::Reversed(asked),
            Stage::Ended(Some(kept)) => payment::Event::Settled(asked.with_minor(kept)),
            Stage::Unknown(most, why) => {
                let doubt = match why {
                    Why::Silence => Doubt::NoAnswer,
                    Why::Forgotten => Doubt::DeviceReplaced,
                    Why::Refused => Doubt::DeviceUnsure,
                };
                use payment::Operation::{Charge, Deposit};
                let operation = if self.deposit { Deposit } else { Charge };
                payment::Event::Unknown(Unknown::up_to(operation, asked.with_minor(most), doubt))
            }
            _ => return None,
        };
        Some((ending.into(), true))
    }
}
