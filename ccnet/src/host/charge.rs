//! Charging a card. A reader repeats each result until it is acknowledged, so a reader that is
//! ready again without one has not been asked.

use vendwire_framing::Refusal;
use vendwire_payment::{Amount, Doubt, Event, Unknown};

use super::unit::{Phase, Unit};
use crate::message::Reply;
use crate::message::card::{self, Options, Request, State, Transfer, Vend};

/// How often a transfer that never arrived is sent in all.
const MAX_SENDS: u8 = 8;

/// What the host remembers of a card reader.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Cards {
    charge: Option<Charge>,
    refunds: bool,
    /// The session has to be ended.
    closing: bool,
    accumulated: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Charge {
    asked: Amount,
    stage: Stage,
    wallet: u8,
    units: u32,
    sends: u8,
    /// The reader has taken on the stage's command.
    taken: bool,
    cancel: bool,
    /// The session that the charge was made in is over.
    card_gone: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Stage {
    AwaitCard,
    Charging,
    Approved,
    AwaitDelivery,
    Refunding,
    Declined,
    Settled,
    Reversed,
    Restarted,
    NoAnswer,
}

impl Charge {
    fn go(&mut self, stage: Stage) {
        (self.stage, self.sends, self.taken) = (stage, 0, false);
    }

    /// Ends a transfer that is known not to have been made.
    fn fail(&mut self) {
        self.go(if self.stage == Stage::Refunding { Stage::Settled } else { Stage::Declined });
    }

    fn is_transferring(&self) -> bool {
        matches!(self.stage, Stage::Charging | Stage::Refunding)
    }
}

impl Cards {
    pub(super) const fn phase(state: &State) -> Phase {
        match state {
            State::Inactive => Phase::PowerUp,
            State::Disabled => Phase::Disabled,
            State::Idling => Phase::Idling,
            State::Ready => Phase::Waiting,
            State::Vending | State::Delayed => Phase::Paying,
            State::Malfunction { .. } => Phase::Fault,
            _ => Phase::Other,
        }
    }

    /// After a restart of the host, an approval that has no answer yet is reported again.
    pub(super) fn resume(&mut self) {
        if let Some(charge @ Charge { stage: Stage::AwaitDelivery, .. }) = &mut self.charge {
            charge.stage = Stage::Approved;
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.charge.is_none() && !self.closing
    }

    pub(super) fn is_charging(&self) -> bool {
        self.charge.is_some()
    }

    /// Whether the charge waits for the reader, not for the application.
    pub(super) fn awaits_reader(&self) -> bool {
        self.charge.is_some_and(|it| it.is_transferring() || it.stage == Stage::AwaitCard)
    }

    pub(super) fn start(&mut self, asked: Amount) -> Result<(), Refusal> {
        if self.charge.is_some() {
            return Err(Refusal::Busy);
        }
        let units = u32::try_from(asked.minor()).ok().filter(|&units| units > 0);
        self.charge = Some(Charge {
            asked,
            stage: Stage::AwaitCard,
            wallet: 0,
            units: units.ok_or(Refusal::Argument("1 to 4,294,967,295 minor units"))?,
            sends: 0,
            taken: false,
            cancel: false,
            card_gone: false,
        });
        Ok(())
    }

    pub(super) fn cancel(&mut self) -> Result<(), Refusal> {
        match &mut self.charge {
            Some(it @ Charge { stage: Stage::AwaitCard | Stage::Charging, sends: 0, .. }) => {
                it.fail();
            }
            Some(it @ Charge { stage: Stage::Charging, .. }) => it.cancel = true,
            _ => return Err(Refusal::State("no charge waits for approval")),
        }
        Ok(())
    }

    pub(super) fn deliver(&mut self, delivered: bool) -> Result<(), Refusal> {
        let charge = self.charge.as_mut();
        let charge = charge.filter(|it| matches!(it.stage, Stage::Approved | Stage::AwaitDelivery));
        let charge = charge.ok_or(Refusal::State("no charge is approved"))?;
        let refund = !delivered && self.refunds && !charge.card_gone;
        charge.go(if refund { Stage::Refunding } else { Stage::Settled });
        Ok(())
    }

    pub(super) fn give_up(&mut self) {
        match &mut self.charge {
            Some(charge @ Charge { sends: 0, .. }) => charge.fail(),
            Some(charge) => charge.go(Stage::NoAnswer),
            None => {}
        }
    }

    /// Takes the reply to a poll. Returns whether the state is routine.
    pub(super) fn on_state(&mut self, state: State) -> bool {
        if let State::OptionsUpdated { options } = state {
            self.refunds = options.contains(Options::REFUNDS);
        }
        if matches!(state, State::Inactive | State::Disabled) {
            self.closing = false;
        }
        if let Some(charge) = &mut self.charge {
            let sent = charge.is_transferring() && charge.sends > 0;
            match state {
                State::VendOk if sent && charge.stage == Stage::Charging => {
                    charge.go(Stage::Approved);
                }
                State::VendOk if sent => charge.go(Stage::Reversed),
                State::VendFailed | State::VendCancelled if sent => charge.fail(),
                State::Vending if sent => charge.taken = true,
                State::Inactive | State::Disabled if sent => charge.go(Stage::Restarted),
                State::Idling if sent && charge.taken => charge.go(Stage::Restarted),
                State::Inactive | State::Disabled | State::Idling => match charge.stage {
                    Stage::AwaitCard => charge.taken &= state == State::Idling,
                    Stage::Charging | Stage::Refunding => charge.fail(),
                    _ => charge.card_gone = true,
                },
                _ => {}
            }
        }
        !matches!(state.code(), 0x09 | 0x16 | 0x17) && !matches!(state, State::Unknown { .. })
    }

    /// What the session needs. One that began before a restart of the host needs no set-up.
    pub(super) fn request(&mut self, unit: &Unit) -> Option<Request<'static>> {
        let has_card = self.charge.is_some_and(|charge| charge.stage != Stage::AwaitCard);
        let stale = !unit.is_set_up() && !has_card && unit.phase == Phase::Waiting;
        if stale || (self.closing && matches!(unit.phase, Phase::Idling | Phase::Waiting)) {
            return Some(Request::Vend { vend: Vend::SessionComplete });
        }
        let charge = self.charge.as_mut().filter(|_| has_card || unit.is_set_up())?;
        let vend = match (charge.stage, unit.phase) {
            (Stage::AwaitCard, Phase::Idling) if !charge.taken => {
                self.accumulated = 0;
                Vend::BeginSession
            }
            (Stage::AwaitCard, Phase::Waiting) => Vend::GetFunds,
            (Stage::Charging, Phase::Paying) if charge.cancel => Vend::Cancel,
            (Stage::Charging | Stage::Refunding, Phase::Waiting) if !charge.taken => {
                let is_charge = charge.stage == Stage::Charging;
                if charge.sends >= MAX_SENDS || (is_charge && charge.cancel) {
                    charge.fail();
                    return None;
                }
                if charge.sends == 0 {
                    self.accumulated = self.accumulated.wrapping_add(charge.units);
                }
                charge.sends += 1;
                let Charge { wallet, units: amount, .. } = *charge;
                let transfer = Transfer { wallet, amount, accumulated: self.accumulated };
                if is_charge { Vend::Charge { transfer } } else { Vend::Refund { transfer } }
            }
            _ => return None,
        };
        Some(Request::Vend { vend })
    }

    pub(super) fn on_reply(&mut self, request: &Request, reply: &Reply) {
        if let Reply::Card(card::Reply::Setup { options, .. }) = reply {
            self.refunds = options.contains(Options::REFUNDS);
        }
        let Request::Vend { vend } = request else { return };
        self.closing &= *vend != Vend::SessionComplete;
        let Some(charge) = &mut self.charge else { return };
        match (vend, reply) {
            (Vend::BeginSession | Vend::Charge { .. } | Vend::Refund { .. }, Reply::Ack) => {
                charge.taken = true;
            }
            (Vend::Cancel, Reply::Ack) => charge.cancel = false,
            (_, Reply::Card(card::Reply::Funds { card, wallets }))
                if charge.stage == Stage::AwaitCard =>
            {
                // Some readers approve a card that holds too little, so the host looks itself.
                let asked = charge.asked;
                let covering = (0..).zip(wallets.iter()).find_map(|(index, wallet)| {
                    let units = u32::try_from(asked.to_scaled(wallet.decimals).ok()?).ok()?;
                    let fits = wallet.currency.0 == asked.currency().letters();
                    (fits && wallet.balance >= units).then_some((index, units))
                });
                (charge.wallet, charge.units) = covering.unwrap_or((0, charge.units));
                let payable = covering.is_some() || !card.stores_value();
                charge.go(if payable { Stage::Charging } else { Stage::Declined });
            }
            _ => {}
        }
    }

    pub(super) fn has_news(&self) -> bool {
        self.charge.is_some_and(|it| it.stage != Stage::AwaitDelivery) && !self.awaits_reader()
    }

    pub(super) fn take_news(&mut self) -> Option<Event> {
        let charge = self.charge.as_mut()?;
        let asked = charge.asked;
        let ending = match charge.stage {
            Stage::Approved => {
                charge.stage = Stage::AwaitDelivery;
                return Some(Event::Approved(asked));
            }
            Stage::Declined => Event::Declined(asked),
            Stage::Settled => Event::Settled(asked),
            Stage::Reversed => Event::Reversed(asked),
            Stage::Restarted => Event::Unknown(Unknown::charge(asked, Doubt::DeviceRestarted)),
            Stage::NoAnswer => Event::Unknown(Unknown::charge(asked, Doubt::NoAnswer)),
            _ => return None,
        };
        (self.charge, self.closing) = (None, true);
        Some(ending)
    }
}
