//! One charge, from waiting for a card to settling or refunding it.

use vendwire_framing::Refusal;
use vendwire_payment::{Amount, Doubt, Event, Unknown};

use super::{Reader, Session, Step, Terms};
use crate::host::slot::Context;
use crate::message::cashless::{Abilities, Command, Item, Money, Options};

/// How many empty polls show that a refund went through. One is not enough: JUST RESET that loses
/// its first byte reads as ACK.
const REFUND_POLLS: u8 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Charge {
    /// What was asked, and from the approval on what was approved.
    amount: Amount,
    item: Item,
    stage: Stage,
    cancel: bool,
    /// Whether the reader was reset after its approval, which makes the sale final.
    orphaned: bool,
    /// Whether the application knows nothing of it.
    stray: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Stage {
    /// Nothing has been sent.
    Waiting,
    /// VEND REQUEST has been sent, but not acknowledged.
    Requesting,
    Undecided,
    /// VEND CANCEL has been sent, but not acknowledged.
    Cancelling,
    /// VEND CANCEL has been acknowledged.
    Cancelled,
    Approved,
    Succeeding,
    Failing,
    /// VEND FAILURE has been acknowledged, this many empty polls ago.
    Refunding(u8),
}

impl Charge {
    pub(super) fn has_begun(&self) -> bool {
        self.stage != Stage::Waiting
    }

    fn is_undecided(&self) -> bool {
        matches!(
            self.stage,
            Stage::Requesting | Stage::Undecided | Stage::Cancelling | Stage::Cancelled
        )
    }
}

pub(super) fn price(amount: Amount, terms: &Terms) -> Result<Money, Refusal> {
    let minor = amount.minor_in(terms.unit.currency())?;
    if !minor.is_multiple_of(terms.unit.minor()) {
        return Err(Refusal::Argument("a multiple of the reader's scale unit"));
    }
    let units = u32::try_from(minor / terms.unit.minor()).ok();
    let money = units.and_then(|units| Money::new(units, terms.options().is_expanded()));
    money.ok_or(Refusal::Argument("an amount that fits the reader's 16 or 32 bits"))
}

impl Reader {
    pub(in crate::host) fn charge(&mut self, amount: Amount, item: Item) -> Result<(), Refusal> {
        if let Some(terms) = &self.kept.terms {
            price(amount, terms)?;
        }
        let stage = Stage::Waiting;
        self.kept.charge =
            Some(Charge { amount, item, stage, cancel: false, orphaned: false, stray: false });
        self.charge_limit.stop();
        Ok(())
    }

    pub(in crate::host) fn cancel(&mut self) -> Result<(), Refusal> {
        let open = self.kept.charge.as_mut().filter(|it| !it.has_begun() || it.is_undecided());
        open.map(|charge| charge.cancel = true).ok_or(Refusal::State("the charge is decided"))
    }

    pub(in crate::host) fn deliver(&mut self, delivered: bool) -> Result<(), Refusal> {
        if self.kept.charge.is_none_or(|charge| charge.stage != Stage::Approved) {
            return Err(Refusal::State("no approval waits for its delivery"));
        }
        self.set_stage(if delivered { Stage::Succeeding } else { Stage::Failing });
        Ok(())
    }

    fn set_stage(&mut self, stage: Stage) {
        self.kept.charge.iter_mut().for_each(|charge| charge.stage = stage);
        self.charge_limit.stop();
    }

    pub(super) fn is_price(&self, amount: Money) -> bool {
        let asked = self.kept.charge.zip(self.kept.terms);
        asked.is_some_and(|(charge, terms)| price(charge.amount, &terms) == Ok(amount))
    }

    pub(super) fn charge_command(&self, charge: &Charge) -> Option<Command<'static>> {
        let terms = self.kept.terms.filter(|_| !charge.orphaned)?;
        let possible = self.has_session() || terms.options().contains(Options::ALWAYS_IDLE);
        let item = charge.item;
        match charge.stage {
            Stage::Waiting if !possible || charge.cancel || self.manual => None,
            Stage::Waiting | Stage::Requesting => {
                price(charge.amount, &terms).ok().map(|price| Command::VendRequest { price, item })
            }
            Stage::Undecided if charge.cancel => Some(Command::VendCancel),
            Stage::Cancelling => Some(Command::VendCancel),
            Stage::Succeeding => Some(Command::VendSuccess { item }),
            Stage::Failing => Some(Command::VendFailure),
            _ => None,
        }
    }

    pub(super) fn charge_sent(&mut self, command: Command) {
        match (command, self.kept.charge.map(|charge| charge.stage)) {
            (Command::VendRequest { .. }, Some(Stage::Waiting)) => {
                self.set_stage(Stage::Requesting);
                self.kept.session.get_or_insert(Session::Open);
            }
            (Command::VendCancel, Some(Stage::Undecided)) => self.set_stage(Stage::Cancelling),
            (Command::RevalueRequest { .. }, _) => {
                self.kept.revalue.iter_mut().for_each(|revalue| revalue.sent = true);
                self.charge_limit.stop();
            }
            _ => {}
        }
    }

    pub(super) fn charge_acknowledged(&mut self, command: Command, cx: &mut Context) {
        match command {
            Command::VendRequest { .. } => self.set_stage(Stage::Undecided),
            Command::VendCancel => self.set_stage(Stage::Cancelled),
            Command::VendSuccess { .. } => self.end(Event::Settled, cx),
            Command::VendFailure => self.set_stage(Stage::Refunding(0)),
            _ => {}
        }
    }

    pub(super) fn approved(&mut self, money: Money, cx: &mut Context) {
        let Some(terms) = self.kept.terms else { return };
        let amount = terms.amount(money.known().unwrap_or(0));
        match &mut self.kept.charge {
            // It crossed VEND CANCEL, which may yet make it void: nothing can be delivered on it.
            Some(charge @ Charge { stage: Stage::Cancelling | Stage::Cancelled, .. }) => {
                charge.amount = amount;
                self.set_stage(Stage::Failing);
            }
            Some(charge) if charge.is_undecided() => {
                charge.amount = amount;
                self.set_stage(Stage::Approved);
                cx.events.report(self.address, Event::Approved(amount));
            }
            // Nobody asked, so nothing will be delivered.
            None if self.kept.session.is_some() => {
                let (item, stage) = (Item::NONE, Stage::Failing);
                self.kept.charge = Some(Charge {
                    amount,
                    item,
                    stage,
                    cancel: false,
                    orphaned: false,
                    stray: true,
                });
            }
            _ => {}
        }
    }

    pub(super) fn denied(&mut self, cx: &mut Context) {
        let crossed =
            |it: Charge| it.cancel && matches!(it.stage, Stage::Failing | Stage::Refunding(_));
        if self.kept.charge.is_some_and(|charge| charge.is_undecided() || crossed(charge)) {
            self.end(Event::Declined, cx);
        }
    }

    pub(super) fn refund_failed(&mut self, cx: &mut Context) {
        if let Some(Charge { stage: Stage::Failing | Stage::Refunding(_), .. }) = self.kept.charge {
            self.end_in_doubt(Doubt::DeviceUnsure, cx);
        }
    }

    pub(super) fn charge_polled(&mut self, cx: &mut Context) {
        let Some(Charge { stage: Stage::Refunding(polls), .. }) = self.kept.charge else { return };
        if polls < REFUND_POLLS - 1 {
            self.set_stage(Stage::Refunding(polls + 1));
        } else if self.kept.terms.is_some_and(|terms| terms.can(Abilities::REFUND)) {
            self.end(Event::Reversed, cx);
        } else {
            self.end_in_doubt(Doubt::DeviceUnsure, cx);
        }
    }

    pub(super) fn charge_was_reset(&mut self, doubt: Doubt, cx: &mut Context) {
        let Some(charge) = &mut self.kept.charge else { return };
        match charge.stage {
            Stage::Waiting => {}
            Stage::Approved => charge.orphaned = true,
            Stage::Succeeding => self.end(Event::Settled, cx),
            _ => self.end_in_doubt(doubt, cx),
        }
    }

    pub(super) fn charge_tick(&mut self, absent: bool, cx: &mut Context) {
        let Some(charge) = self.kept.charge else { return };
        let due = self.charge_limit.fire(cx.now);
        let unpayable = self.kept.terms.is_some_and(|terms| price(charge.amount, &terms).is_err());
        match charge.stage {
            Stage::Approved => return,
            Stage::Waiting if due || charge.cancel || unpayable => {
                return self.end(Event::Declined, cx);
            }
            _ if charge.orphaned => return self.charge_was_reset(Doubt::DeviceRestarted, cx),
            Stage::Undecided if due && !absent && !charge.cancel => _ = self.cancel(),
            _ if due => return self.start_over(Step::Reset, Doubt::NoAnswer, cx),
            _ => {}
        }
        if !self.charge_limit.is_running() {
            let always_idle =
                self.kept.terms.is_some_and(|it| it.options().contains(Options::ALWAYS_IDLE));
            let limit = match charge.stage {
                Stage::Waiting => cx.config.card_timeout,
                Stage::Undecided if always_idle => {
                    cx.config.card_timeout.max(self.non_response_time())
                }
                _ => cx.config.patience.max(self.non_response_time()),
            };
            self.charge_limit.start(cx.now, limit);
        }
    }

    fn end_in_doubt(&mut self, doubt: Doubt, cx: &mut Context) {
        self.end(|amount| Event::Unknown(Unknown::charge(amount, doubt)), cx);
    }

    fn end(&mut self, ending: impl FnOnce(Amount) -> Event, cx: &mut Context) {
        let Some(charge) = self.kept.charge.take() else { return };
        let ending = ending(charge.amount);
        if !charge.stray || matches!(ending, Event::Unknown(_)) {
            cx.events.report(self.address, ending);
        }
        self.charge_limit.stop();
        let multi_vend = self.kept.terms.is_some_and(|terms| {
            terms.can(Abilities::MULTI_VEND) && !terms.options().contains(Options::ALWAYS_IDLE)
        });
        if charge.has_begun() && !multi_vend {
            self.end_session();
        }
    }
}
