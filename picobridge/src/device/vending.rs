//! What the board does by itself: credit, sales and change.

use vendwire_framing::Refusal;

use super::{Device, Event};
use crate::memory::{Cell, Selection, Vending};
use crate::message::{Credit, Notice, VendResult};

/// What the board keeps in RAM about the customer.
#[derive(Debug, Default)]
pub(super) struct Till {
    cash: u32,
    /// From the computer. It shows as cash credit, but is never given as change.
    sent: u32,
    cashless: u32,
    has_sold: bool,
    paying: bool,
    /// The product that was chosen, and its price.
    chosen: Option<(Selection, u32)>,
    source: Option<Source>,
}

/// What pays for the sale in progress.
#[derive(Debug, Clone, Copy)]
enum Source {
    Cash,
    Cashless,
}

impl Till {
    pub(super) fn credit(&self) -> Credit {
        Credit { cash: self.cash.saturating_add(self.sent), cashless: self.cashless }
    }

    /// A payout or a delivery that has begun goes on, and is counted.
    pub(super) fn reset(&mut self) {
        (self.cash, self.sent, self.cashless, self.has_sold) = (0, 0, 0, false);
        self.chosen = self.chosen.filter(|_| self.source.is_some());
    }
}

impl Device {
    /// Whether coins and notes should be let in: the credit is below its maximum.
    pub fn accepts_cash(&self) -> bool {
        self.till.cash < self.settings.max_credit
    }

    /// The changer has accepted a coin.
    pub fn coin_accepted(&mut self, value: u32) {
        self.take_cash(Cell::Coins, value, Notice::CoinAccepted { value });
    }

    /// The validator has stacked a note.
    pub fn bill_accepted(&mut self, value: u32) {
        self.take_cash(Cell::Bills, value, Notice::BillAccepted { value });
    }

    /// A cashless session has begun with `credit`, or finished with `None`.
    pub fn cashless_session(&mut self, credit: Option<u32>) {
        let credit = credit.map(|credit| credit.min(u32::MAX - 1));
        self.till.cashless = credit.unwrap_or(0);
        if credit != Some(0) {
            self.link.notify(Notice::CashlessSession { credit });
        }
        self.sell_if_paid();
    }

    /// The customer has chosen a product, which costs `machine_price` unless the board holds the
    /// prices. It is sold as soon as there is credit for it, until [`deselect`](Self::deselect).
    pub fn select(&mut self, selection: Selection, machine_price: u32) -> Result<(), Refusal> {
        if self.till.source.is_some() {
            return Err(Refusal::Busy);
        }
        let held = self.settings.vending.contains(Vending::PRICE_HOLDING);
        let price = if held { self.memory.get(Cell::Price(selection)) } else { machine_price };
        self.link.notify(Notice::ProductSelected { selection: selection.number(), price });
        self.till.chosen = Some((selection, price));
        self.sell_if_paid();
        Ok(())
    }

    /// The machine has stopped waiting for credit.
    pub fn deselect(&mut self) {
        self.till.chosen = self.till.chosen.filter(|_| self.till.source.is_some());
    }

    /// The machine has delivered, or failed to.
    pub fn vend_ended(&mut self, delivered: bool) {
        let Some(source) = self.till.source.take() else { return };
        let Some((selection, price)) = self.till.chosen.take() else { return };
        let result = if delivered { VendResult::SUCCESS } else { VendResult::FAILED };
        self.link.notify(Notice::TransactionResult { result });
        if !delivered {
            return;
        }
        self.memory.count(Cell::Sales(selection), 1);
        match source {
            Source::Cashless => {
                self.till.cashless = self.till.cashless.saturating_sub(price);
                self.memory.count(Cell::Cashless, price);
            }
            Source::Cash => {
                let in_cash = price.saturating_sub(core::mem::take(&mut self.till.sent));
                self.till.cash = self.till.cash.saturating_sub(in_cash);
                self.till.has_sold = self.till.cash > 0;
                if !self.settings.vending.contains(Vending::MULTI_VEND) {
                    self.lever_pressed();
                }
            }
        }
    }

    /// The customer has asked for change.
    pub fn lever_pressed(&mut self) {
        if self.till.credit().cash == 0 || self.till.source.is_some() {
            return;
        }
        let cash = self.till.cash;
        let must_buy = self.settings.vending.contains(Vending::FORCE_VEND) && !self.till.has_sold;
        self.pay(cash, !must_buy && cash <= self.settings.max_change);
    }

    /// The changer has stopped, after paying `value`.
    pub fn change_paid(&mut self, value: u32) {
        self.memory.count(Cell::Change, value);
        self.till.cash = self.till.cash.saturating_sub(value);
        self.till.has_sold &= self.till.cash > 0;
        self.till.paying = false;
        self.sell_if_paid();
    }

    pub(super) fn take_credit(&mut self, value: u32) -> bool {
        let Some(sent) = self.till.sent.checked_add(value) else { return false };
        self.till.sent = sent;
        self.push(Event::Credited { value });
        self.sell_if_paid();
        true
    }

    pub(super) fn force_change(&mut self, value: u32) -> bool {
        self.pay(value, true)
    }

    fn pay(&mut self, value: u32, allowed: bool) -> bool {
        let pays = allowed
            && !self.till.paying
            && !self.settings.vending.contains(Vending::NO_CHANGE)
            && (1..=self.status.tubes.min(u32::MAX - 1)).contains(&value)
            && self.push(Event::PayOut { value });
        self.till.paying |= pays;
        self.link.notify(Notice::ChangeRequested { value: pays.then_some(value) });
        pays
    }

    fn take_cash(&mut self, counter: Cell, value: u32, notice: Notice<'static>) {
        self.memory.count(counter, value);
        self.till.cash = self.till.cash.saturating_add(value);
        self.link.notify(notice);
        self.sell_if_paid();
    }

    fn sell_if_paid(&mut self) {
        let Till { chosen: Some((selection, price)), source: None, paying: false, .. } = self.till
        else {
            return;
        };
        let source = match self.till.credit() {
            Credit { cash, .. } if cash >= price => Source::Cash,
            Credit { cashless, .. } if cashless >= price => Source::Cashless,
            _ => return,
        };
        if self.push(Event::Vend { selection: selection.number() }) {
            self.till.source = Some(source);
        }
    }
}
