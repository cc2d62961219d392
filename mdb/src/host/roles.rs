//! The three roles, spread over the devices of the bus.

use vendwire_framing::{Instant, Refusal};
use vendwire_payment::{
    self as payment, Amount, CardPayment, CashAcceptor, CashDispenser, Operation, Unknown,
};

use super::cash::{Cash, Ending};
use super::reader::Reader;
use super::slot::{Driver, Slot};
use super::{Devices, Host};
use crate::frame::Address;
use crate::message::cashless::Item;

/// A payout, which the devices serve one after another.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Payout {
    asked: Amount,
    paid: u64,
    /// The bits of the [`Devices`] that have paid what they can.
    spent: u8,
    last: u8,
}

const NO_READER: Refusal = Refusal::Unsupported("no card reader is configured");
const PAYERS: Devices = Devices::CASHLESS_1.union(Devices::CASHLESS_2).complement();

impl Host {
    /// Keeps the readers enabled between charges, so that a customer can present a card first.
    ///
    /// [`Event::SessionBegan`](super::Event::SessionBegan) then invites a charge. A multi-vend
    /// session stays open until [`end_session`](Self::end_session).
    pub fn accept_cards(&mut self, accept: bool) {
        self.readers().for_each(|reader| reader.keep_enabled = accept);
    }

    /// Ends the open sessions once their charges have ended, as for the return lever.
    pub fn end_session(&mut self) {
        self.readers().for_each(Reader::end_session);
    }

    /// Like [`charge`](CardPayment::charge), and tells the reader what is being bought.
    ///
    /// It goes to the reader that has a session, or else to the first that answers.
    pub fn charge_for(&mut self, amount: Amount, item: Item) -> Result<(), Refusal> {
        if self.readers().any(|reader| reader.is_busy()) {
            return Err(Refusal::Busy);
        }
        let rank = |slot: &&mut Slot| match &slot.driver {
            Driver::Reader(reader) => {
                (!reader.has_session(), slot.absent.is_some(), !slot.is_ready())
            }
            Driver::Cash(_) => (true, true, true),
        };
        let readers = self.slots.iter_mut().filter(|slot| matches!(slot.driver, Driver::Reader(_)));
        match readers.min_by_key(rank) {
            Some(Slot { driver: Driver::Reader(reader), .. }) => reader.charge(amount, item),
            _ => Err(NO_READER),
        }
    }

    /// Puts `amount` onto the card of the open session, which needs a reader of level 2 or 3.
    ///
    /// It is asked once. Exactly one of [`Event::Revalued`](super::Event::Revalued),
    /// [`Event::RevalueDenied`](super::Event::RevalueDenied) and `Unknown` follows.
    pub fn revalue(&mut self, amount: Amount) -> Result<(), Refusal> {
        if self.single.is_some() || self.readers().any(|reader| reader.is_busy()) {
            return Err(Refusal::Busy);
        }
        let reader = self.readers().find(|reader| reader.has_session());
        reader.ok_or(Refusal::State("no session is open"))?.revalue(amount)
    }

    fn readers(&mut self) -> impl Iterator<Item = &mut Reader> {
        self.slots.iter_mut().filter_map(|slot| match &mut slot.driver {
            Driver::Reader(reader) => Some(reader),
            Driver::Cash(_) => None,
        })
    }

    fn cash(&mut self) -> impl Iterator<Item = &mut Cash> {
        self.slots.iter_mut().filter_map(|slot| match &mut slot.driver {
            Driver::Cash(cash) => Some(cash),
            Driver::Reader(_) => None,
        })
    }

    fn charging(&mut self) -> Result<&mut Reader, Refusal> {
        self.readers().find(|reader| reader.is_busy()).ok_or(Refusal::State("no charge is open"))
    }

    fn decide_escrow(&mut self, stack: bool) -> Result<(), Refusal> {
        let decided = self.cash().any(|cash| cash.decide_escrow(stack));
        if decided { Ok(()) } else { Err(Refusal::State("no bill waits in escrow")) }
    }

    /// Books the part that a device has ended, and hands the rest to the next.
    pub(super) fn advance_payout(&mut self, now: Instant) {
        let Some(mut payout) = self.payout.take() else { return };
        match self.next_part(&mut payout, now) {
            Some(ending) => self.events.report(Address(payout.last), ending),
            None => self.payout = Some(payout),
        }
    }

    fn next_part(&mut self, payout: &mut Payout, now: Instant) -> Option<payment::Event> {
        let asked = payout.asked;
        let bit = |address| Devices::at(address).map_or(0, |device| device.bits());
        let ending = self.cash().find_map(Cash::take_ending);
        match ending {
            Some(Ending::Paid { minor, more }) => {
                payout.paid = payout.paid.saturating_add(minor);
                payout.spent |= if more { 0 } else { bit(Address(payout.last)) };
            }
            Some(Ending::Interrupted { minor }) => {
                return Some(payment::Event::paid_of(asked, payout.paid.saturating_add(minor)));
            }
            Some(Ending::Unknown { least, most, doubt }) => {
                let most = asked.with_minor(payout.paid.saturating_add(most));
                let unknown = Unknown::up_to(Operation::Payout, most, doubt);
                let least = payout.paid.saturating_add(least);
                return Some(payment::Event::Unknown(unknown.with_at_least(least)));
            }
            None if self.cash().any(|cash| cash.is_paying()) => return None,
            None => {}
        }
        let rest = asked.with_minor(asked.minor().saturating_sub(payout.paid));
        for slot in &mut self.slots {
            let (settled, ready) = (slot.is_settled(), slot.is_ready());
            let Driver::Cash(cash) = &mut slot.driver else { continue };
            if payout.spent & bit(slot.address) != 0 || rest.is_zero() {
                continue;
            }
            if !settled && !cash.is_stuck(now, &self.config) {
                return None;
            }
            if ready && cash.pay(rest) {
                payout.last = slot.address.0;
                return None;
            }
        }
        Some(payment::Event::paid_of(asked, payout.paid))
    }
}

impl CashAcceptor for Host {
    fn enable(&mut self) {
        self.cash().for_each(|cash| cash.wanted = true);
    }

    fn disable(&mut self) {
        self.cash().for_each(|cash| cash.wanted = false);
    }

    fn stack_escrow(&mut self) -> Result<(), Refusal> {
        self.decide_escrow(true)
    }

    fn return_escrow(&mut self) -> Result<(), Refusal> {
        self.decide_escrow(false)
    }
}

impl CashDispenser for Host {
    /// Asks the recycler, then the hoppers, then the changer, each for as much as it can pay.
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
        let last = (self.config.devices & PAYERS).addresses().last();
        let last = last.ok_or(Refusal::Unsupported("no device that pays is configured"))?;
        if self.payout.is_some() || self.single.is_some() {
            return Err(Refusal::Busy);
        }
        let mut currencies = self.cash().filter_map(|cash| cash.currency()).peekable();
        if currencies.peek().is_some() && !currencies.any(|own| own == amount.currency()) {
            return Err(Refusal::Argument("an amount in the devices' currency"));
        }
        drop(currencies);
        self.payout = Some(Payout { asked: amount, paid: 0, spent: 0, last: last.0 });
        Ok(())
    }
}

impl CardPayment for Host {
    fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
        self.charge_for(amount, Item::NONE)
    }

    fn cancel(&mut self) -> Result<(), Refusal> {
        self.charging()?.cancel()
    }

    fn confirm_delivery(&mut self) -> Result<(), Refusal> {
        self.charging()?.deliver(true)
    }

    fn deny_delivery(&mut self) -> Result<(), Refusal> {
        self.charging()?.deliver(false)
    }
}
