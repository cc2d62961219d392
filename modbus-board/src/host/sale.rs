//! The specification's three sale flows.

use vendwire_framing::Refusal;
use vendwire_payment::{self as payment, Amount, Doubt, Unknown};

use super::collection::Stage;
use super::payout::Payout;
use super::{Event, Host, MAX_UNITS};
use crate::message::{Method, Register};

/// What becomes of cash beyond the price.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Flow {
    /// The machine keeps it. If nothing is delivered, all of the cash stays as the balance.
    NoChange,
    /// It is paid back at once; so is all of the cash if nothing is delivered.
    Change,
    /// It counts towards the next sale, until [`Host::pay_balance`].
    KeepBalance,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Sale {
    pub(super) item: u16,
    pub(super) price: Amount,
    method: u16,
    flow: Flow,
    by_card: u64,
    state: State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum State {
    Collecting,
    Cancelling,
    Paid,
    Report { delivered: bool },
    Reported { delivered: bool, confirmed: bool },
}

impl Sale {
    pub(super) fn is_collecting(&self) -> bool {
        self.state == State::Collecting
    }
}

impl Host {
    /// Collects `price`, less any balance. `SalePaid` follows, or `SaleEnded` if it is cancelled.
    ///
    /// A `method` that allows cards needs all of [`Config::steps`](super::Config::steps).
    pub fn start_sale(
        &mut self,
        item: u16,
        price: Amount,
        method: Method,
        flow: Flow,
    ) -> Result<(), Refusal> {
        let unit = self.unit.ok_or(Refusal::NotReady)?;
        let minor = price.minor_in(unit.currency())?;
        self.check_method(method)?;
        if !minor.is_multiple_of(unit.minor()) || minor / unit.minor() > MAX_UNITS.into() {
            return Err(Refusal::Argument("a price of up to 16,777,215 of the board's units"));
        } else if self.enabled {
            return Err(Refusal::State("cash is being accepted with no price"));
        } else if self.sale.is_some() || self.is_moving_money() {
            return Err(Refusal::Busy);
        }
        let (method, state) = (method.0, State::Collecting);
        self.sale = Some(Sale { item, price, method, flow, by_card: 0, state });
        Ok(())
    }

    /// Stops collecting. A card may have been quicker, so `SalePaid` can still follow.
    pub fn cancel_sale(&mut self) -> Result<(), Refusal> {
        let sale = self.sale.as_mut().filter(|sale| sale.is_collecting());
        sale.ok_or(Refusal::State("no sale is collecting"))?.state = State::Cancelling;
        Ok(())
    }

    /// Says whether the goods were `delivered`. `SaleEnded` follows, and then any change.
    pub fn finish_sale(&mut self, delivered: bool) -> Result<(), Refusal> {
        let sale = self.sale.as_mut().filter(|sale| sale.state == State::Paid);
        sale.ok_or(Refusal::State("no sale is paid"))?.state = State::Report { delivered };
        Ok(())
    }

    /// The customer's cash that is neither spent nor paid back, once the board is set up.
    pub fn balance(&self) -> Option<Amount> {
        Some(self.unit?.with_minor(self.balance))
    }

    /// Pays the balance back. What certainly stays unpaid returns to the balance.
    pub fn pay_balance(&mut self) -> Result<(), Refusal> {
        let balance = self.balance().ok_or(Refusal::NotReady)?;
        if self.sale.is_some() || self.payout.is_some() || self.writes_single() {
            return Err(Refusal::Busy);
        }
        (self.payout, self.balance) = (Some(Payout::new(balance, true)), 0);
        Ok(())
    }

    pub(super) fn check_method(&self, method: Method) -> Result<(), Refusal> {
        let steps = self.config.steps;
        if method.name().is_none() {
            Err(Refusal::Argument("a documented method"))
        } else if method != Method::CASH
            && steps.delivered.and(steps.not_delivered).and(steps.cancel).is_none()
        {
            Err(Refusal::Unsupported("cards need the writes that end a sale"))
        } else {
            Ok(())
        }
    }

    /// What the sale has yet to collect, in minor units.
    pub(super) fn due(&self) -> Option<u64> {
        let sale = self.sale.as_ref().filter(|sale| sale.is_collecting())?;
        let covered = self.balance.saturating_add(sale.by_card);
        Some(sale.price.minor().saturating_sub(covered)).filter(|&due| due > 0)
    }

    pub(super) fn method(&self) -> Method {
        self.sale.as_ref().map_or(Method::CASH, |sale| Method(sale.method))
    }

    pub(super) fn abort_sale(&mut self) {
        if let Some(sale) = self.sale.as_mut().filter(|sale| sale.is_collecting()) {
            sale.state = State::Cancelling;
        }
    }

    pub(super) fn on_card(&mut self, amount: Amount) {
        let event = match &mut self.sale {
            Some(Sale {
                state: state @ (State::Collecting | State::Cancelling), by_card, ..
            }) => {
                (*state, *by_card) = (State::Collecting, by_card.saturating_add(amount.minor()));
                payment::Event::Approved(amount)
            }
            _ => payment::Event::Unknown(Unknown::charge(amount, Doubt::Inconsistent)),
        };
        self.report(event);
    }

    /// The write that tells the board the sale's result, if that is next.
    pub(super) fn result_step(&self) -> Option<(Register, u16)> {
        match self.sale.as_ref()?.state {
            State::Report { delivered: true } => self.config.steps.delivered,
            State::Report { delivered: false } => self.config.steps.not_delivered,
            _ => None,
        }
    }

    /// Notes that the result has been sent, and whether it is `confirmed`; `None` to send it again.
    pub(super) fn on_result(&mut self, confirmed: Option<bool>) {
        if let Some(Sale { state, .. }) = &mut self.sale
            && let State::Report { delivered } | State::Reported { delivered, .. } = *state
        {
            let reported = confirmed.map(|confirmed| State::Reported { delivered, confirmed });
            *state = reported.unwrap_or(State::Report { delivered });
        }
    }

    /// Moves the sale on, once the count is final.
    pub(super) fn advance_sale(&mut self) {
        let closed = matches!(self.collection.stage, Stage::Closed | Stage::Untouched);
        let (covered, no_step) = (self.due().is_none(), self.result_step().is_none());
        let Some(sale) = self.sale.as_mut().filter(|_| closed) else { return };
        let (delivered, confirmed) = match sale.state {
            State::Collecting if covered => {
                sale.state = State::Paid;
                let item = sale.item;
                return self.push(Event::SalePaid { item });
            }
            State::Cancelling => (false, false),
            State::Report { delivered } if no_step => (delivered, false),
            State::Reported { delivered, confirmed } => (delivered, confirmed),
            _ => return,
        };
        let Sale { price, flow, by_card, .. } = *sale;
        self.sale = None;
        self.enabled = core::mem::take(&mut self.enable_later);
        let charge = price.with_minor(by_card);
        if by_card > 0 && delivered && confirmed {
            self.report(payment::Event::Settled(charge));
        } else if by_card > 0 {
            // Whether the board refunds a card after a failed delivery is on a lost page.
            let doubt = if confirmed { Doubt::DeviceUnsure } else { Doubt::AnswerLost };
            self.report(payment::Event::Unknown(Unknown::charge(charge, doubt)));
        }
        if delivered {
            let left = self.balance.saturating_sub(price.minor().saturating_sub(by_card));
            self.balance = if flow == Flow::NoChange { 0 } else { left };
        }
        if flow == Flow::Change && self.balance > 0 {
            let change = price.with_minor(core::mem::take(&mut self.balance));
            self.payout = Some(Payout::new(change, true));
        }
        self.push(Event::SaleEnded { delivered, balance: price.with_minor(self.balance) });
    }

    /// Whether the sale waits for the customer or the application, or there is none.
    pub(super) fn sale_rests(&self) -> bool {
        self.sale.as_ref().is_none_or(|sale| sale.state == State::Paid || self.due().is_some())
    }
}
