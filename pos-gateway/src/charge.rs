//! One charge from intent to outcome. Both links have the same rule: a request is sent once, and
//! there is neither a way to ask what became of it nor a way to undo it.

use vendwire_framing::{Duration, Instant, Refusal, Timer, Version};
use vendwire_payment::{Amount, Currency, Doubt, Event, Unknown};

use crate::Card;

/// What a host needs after a restart: the charge in flight, if any. It holds no card data.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    charge: Option<(Stored, Amount)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Stored {
    Unpaid,
    Sent,
    Approved,
    Delivering,
    Delivered,
}

#[derive(Debug, Default)]
pub(crate) struct Charge {
    open: Option<(Stage, Amount)>,
    timer: Timer,
}

/// An outcome stays here until its event is taken, so no full queue or restart can lose it.
#[derive(Debug)]
enum Stage {
    WantsCard,
    Unsent(Card),
    Sent,
    Approved,
    Delivering,
    Delivered,
    Declined,
    Unknown(Doubt),
}

impl Charge {
    pub(crate) fn resume(stored: Resume, currency: Currency, most: u64) -> Result<Self, Refusal> {
        if let Some((_, amount)) = stored.charge {
            amount.minor_in(currency)?;
            check(amount, most)?;
        }
        let stage = |stored| match stored {
            Stored::Unpaid => Stage::Declined,
            Stored::Sent => Stage::Unknown(Doubt::HostRestarted),
            Stored::Approved => Stage::Approved,
            Stored::Delivering => Stage::Delivering,
            Stored::Delivered => Stage::Delivered,
        };
        let open = stored.charge.map(|(stored, amount)| (stage(stored), amount));
        Ok(Self { open, timer: Timer::STOPPED })
    }

    pub(crate) fn resume_value(&self) -> Resume {
        let stored = |stage: &Stage| match stage {
            Stage::WantsCard | Stage::Unsent(_) | Stage::Declined => Stored::Unpaid,
            Stage::Sent | Stage::Unknown(_) => Stored::Sent,
            Stage::Approved => Stored::Approved,
            Stage::Delivering => Stored::Delivering,
            Stage::Delivered => Stored::Delivered,
        };
        let charge = self.open.as_ref().map(|(stage, amount)| (stored(stage), *amount));
        Resume { version: Version, charge }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.open.is_none()
    }

    pub(crate) fn wants_card(&self) -> bool {
        matches!(self.open, Some((Stage::WantsCard, _)))
    }

    pub(crate) fn is_sent(&self) -> bool {
        matches!(self.open, Some((Stage::Sent, _)))
    }

    pub(crate) fn is_approved(&self) -> bool {
        matches!(self.open, Some((Stage::Approved, _)))
    }

    pub(crate) fn approval(&self) -> Option<Amount> {
        if let Some((Stage::Delivering, amount)) = self.open { Some(amount) } else { None }
    }

    pub(crate) fn begin(&mut self, amount: Amount, most: u64) -> Result<(), Refusal> {
        check(amount, most)?;
        if !self.is_idle() {
            return Err(Refusal::Busy);
        }
        self.open = Some((Stage::WantsCard, amount));
        Ok(())
    }

    pub(crate) fn present(&mut self, card: Card) -> Result<(), Refusal> {
        if !self.wants_card() {
            return Err(Refusal::State("no charge waits for a card"));
        }
        self.enter(Stage::Unsent(card));
        Ok(())
    }

    pub(crate) fn cancel(&mut self) -> Result<(), Refusal> {
        match self.open {
            Some((Stage::WantsCard | Stage::Unsent(_), _)) => self.enter(Stage::Declined),
            Some(_) => {}
            None => return Err(Refusal::State("no charge is in progress")),
        }
        Ok(())
    }

    pub(crate) fn confirm(&mut self) -> Result<(), Refusal> {
        if self.approval().is_none() {
            return Err(Refusal::State("no charge is approved"));
        }
        self.enter(Stage::Delivered);
        Ok(())
    }

    /// Hands out the request to send, if there is one and the link is `ready`. From then on the
    /// money may have moved. Either wait lasts `patience`.
    pub(crate) fn take_request(
        &mut self,
        now: Instant,
        ready: bool,
        patience: Duration,
    ) -> Option<(Amount, Card)> {
        let Some((Stage::Unsent(card), amount)) = &self.open else { return None };
        let request = ready.then(|| (*amount, card.clone()));
        if ready {
            self.enter(Stage::Sent);
        }
        if !self.timer.is_running() {
            self.timer.start(now, patience);
        }
        request
    }

    /// Takes the answer. Returns whether a request was waiting for one.
    pub(crate) fn answer(&mut self, approved: bool) -> bool {
        self.end_wait(if approved { Stage::Approved } else { Stage::Declined })
    }

    /// No answer will come.
    pub(crate) fn lose(&mut self, doubt: Doubt) {
        self.end_wait(Stage::Unknown(doubt));
    }

    /// Returns whether an answer was given up on. The connection must then end, or a late answer
    /// would pass for the next.
    pub(crate) fn handle_timeout(&mut self, now: Instant) -> bool {
        if !self.timer.fire(now) {
            return false;
        }
        let sent = self.is_sent();
        self.enter(if sent { Stage::Unknown(Doubt::NoAnswer) } else { Stage::Declined });
        sent
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.timer.deadline()
    }

    pub(crate) fn poll_event(&mut self) -> Option<Event> {
        let (stage, amount) = self.open.as_mut()?;
        let last = match stage {
            Stage::Approved => {
                *stage = Stage::Delivering;
                return Some(Event::Approved(*amount));
            }
            Stage::Delivered => Event::Settled(*amount),
            Stage::Declined => Event::Declined(*amount),
            Stage::Unknown(doubt) => Event::Unknown(Unknown::charge(*amount, *doubt)),
            Stage::WantsCard | Stage::Unsent(_) | Stage::Sent | Stage::Delivering => return None,
        };
        self.open = None;
        Some(last)
    }

    fn end_wait(&mut self, outcome: Stage) -> bool {
        let sent = self.is_sent();
        if sent {
            self.enter(outcome);
        }
        sent
    }

    fn enter(&mut self, next: Stage) {
        self.timer.stop();
        if let Some((stage, _)) = &mut self.open {
            *stage = next;
        }
    }
}

fn check(amount: Amount, most: u64) -> Result<(), Refusal> {
    let fits = (1..=most).contains(&amount.minor());
    fits.then_some(()).ok_or(Refusal::Argument("an amount above zero that fits the amount field"))
}

/// The role's methods, for a host with a `charge` field and a configured currency.
macro_rules! card_payment {
    ($host:ty, most = $most:expr) => {
        impl vendwire_payment::CardPayment for $host {
            /// Nothing is sent before [`present`](Self::present) has given the card.
            fn charge(&mut self, amount: vendwire_payment::Amount) -> Result<(), Refusal> {
                amount.minor_in(self.config.currency)?;
                self.charge.begin(amount, $most)
            }

            fn cancel(&mut self) -> Result<(), Refusal> {
                self.charge.cancel()
            }

            fn confirm_delivery(&mut self) -> Result<(), Refusal> {
                self.charge.confirm()
            }

            /// The protocol has no reversal, so `Settled` follows here too, and a person has to
            /// make the refund.
            fn deny_delivery(&mut self) -> Result<(), Refusal> {
                self.charge.confirm()
            }
        }

        impl $host {
            /// Whether a charge waits for its card.
            pub fn wants_card(&self) -> bool {
                self.charge.wants_card()
            }

            /// Gives the card for the charge that has begun.
            pub fn present(&mut self, card: $crate::Card) -> Result<(), Refusal> {
                self.charge.present(card)
            }

            /// The approved amount, while its delivery has yet to be confirmed or denied.
            pub fn approval(&self) -> Option<vendwire_payment::Amount> {
                self.charge.approval()
            }
        }

        impl vendwire_framing::Resumable for $host {
            type Resume = $crate::Resume;

            fn resume_value(&self) -> $crate::Resume {
                self.charge.resume_value()
            }
        }
    };
}
pub(crate) use card_payment;
