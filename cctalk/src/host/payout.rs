//! Paying an amount, one device at a time.

use vendwire_payment::{Amount, Change, Event, Stock, Unknown};

use super::Kind;
use super::leg::{Ending, Leg};
use super::slot::Slot;
use crate::frame::Address;

/// How often a payout is taken up again after a device restarted in it.
const MAX_RESTARTS: u8 = 3;

/// The most to ask of a hopper by value at once: it fits the command, and coins can make it up.
const MAX_VALUE: u64 = 60_000;

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Payout {
    asked: Amount,
    /// By the legs that have ended.
    paid: u64,
    /// A bit for each device that is not to be tried again.
    spent: u32,
    restarts: u8,
    pub(super) leg: Option<Leg>,
}

impl Payout {
    pub(super) fn new(asked: Amount) -> Self {
        Self { asked, paid: 0, spent: 0, restarts: 0, leg: None }
    }

    /// Starts no further command.
    pub(super) fn cancel(&mut self) {
        self.spent = u32::MAX;
        if let Some(leg) = &mut self.leg {
            leg.cancel();
        }
    }

    /// Books a leg that has ended and plans the next. Returns the ending, and the device last used,
    /// once there is nothing more to try.
    pub(super) fn advance<const N: usize>(&mut self, slots: &[Slot]) -> Option<(Address, Event)> {
        let dispensers = || slots.iter().filter(|slot| slot.peripheral.kind.pays());
        let mut last = dispensers().next().map(|slot| slot.peripheral.address).unwrap_or_default();
        if let Some(leg) = &self.leg {
            let ending = leg.ending()?;
            let (paid, most) = leg.worth();
            let (paid, most) = (self.paid.saturating_add(paid), self.paid.saturating_add(most));
            last = leg.address;
            match ending {
                Ending::Unknown(doubt) => {
                    let unknown = Unknown::payout(self.asked.with_minor(most), doubt);
                    return Some((last, Event::Unknown(unknown.with_at_least(paid))));
                }
                Ending::Interrupted if self.restarts < MAX_RESTARTS => self.restarts += 1,
                _ if paid < most => self.spent |= 1 << leg.slot,
                _ => {}
            }
            (self.paid, self.leg) = (paid, None);
        }
        if dispensers().any(|slot| slot.online.is_none()) {
            return None;
        }
        self.leg = self.plan::<N>(slots);
        self.leg.is_none().then(|| (last, Event::paid_of(self.asked, self.paid)))
    }

    /// Devices that make up values themselves go first; hoppers of one coin pay what they leave.
    fn plan<const N: usize>(&self, slots: &[Slot]) -> Option<Leg> {
        let owed = self.asked.minor().checked_sub(self.paid).filter(|&owed| owed > 0)?;
        let mut stocks = [Stock::default(); N];
        for (index, (slot, stock)) in slots.iter().zip(&mut stocks).enumerate() {
            let Some(coin) = slot.peripheral.value(1) else { continue };
            let fit = slot.online == Some(true) && self.spent >> index & 1 == 0;
            match slot.peripheral.kind {
                _ if !fit || coin.currency() != self.asked.currency() => {}
                Kind::Hopper => *stock = Stock { value: coin.minor(), count: u32::MAX },
                Kind::ValueHopper => {
                    return Some(Leg::new(index, slot, 1, owed.min(MAX_VALUE) as u32));
                }
                Kind::Changer => {
                    return Some(Leg::new(index, slot, 1, owed.min(u32::MAX.into()) as u32));
                }
                Kind::CoinAcceptor | Kind::BillValidator => {}
            }
        }
        let counts = Change::plan(owed, &stocks).counts;
        let index =
            (0..N).filter(|&index| counts[index] > 0).max_by_key(|&index| stocks[index].value)?;
        Some(Leg::new(index, slots.get(index)?, stocks[index].value as u32, counts[index].min(255)))
    }
}
