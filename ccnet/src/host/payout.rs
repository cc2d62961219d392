//! Paying an amount in bills and then coins, without ever paying twice.
//!
//! The host reads the stock before and after each command. What is missing was paid, so a lost
//! acknowledgement or a power cut of either end leaves no doubt.

use vendwire_payment::{Amount, Change, Doubt, Event, Stock, Unknown};

use super::unit::{Phase, Unit};
use crate::Kind;
use crate::message::{Reply, Request, bill, coin};

const TYPES: usize = 24;
/// The most bills that one command may ask for.
const MAX_BILLS: u8 = 20;
/// How many commands may fall short before a device is given up.
const MAX_SHORT: u8 = 5;
/// How many polls a device gets to show that it has started.
const GRACE: u8 = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Payout {
    asked: Amount,
    /// By the legs that have ended.
    paid: u64,
    /// The device whose turn it is.
    pub(super) kind: Kind,
    short: u8,
    leg: Option<Leg>,
}

/// One dispense command.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Leg {
    before: [u16; TYPES],
    counts: [u8; TYPES],
    worth: u64,
    sent: bool,
    /// The device has taken the command on, and has been seen at work.
    taken: bool,
    moved: bool,
    restarted: bool,
    /// A recycler had a fault, so bills that left a cassette count only once it has handed them out.
    troubled: bool,
    handed_out: bool,
    rests: u8,
}

/// Why a device's turn is over.
pub(super) enum End {
    /// It has paid what it can.
    Spent,
    Unknown(Doubt),
}

impl Payout {
    pub(super) const fn new(asked: Amount, kind: Kind) -> Self {
        Self { asked, paid: 0, kind, short: 0, leg: None }
    }

    pub(super) fn is_in_flight(&self) -> bool {
        self.leg.as_ref().is_some_and(|leg| leg.sent)
    }

    pub(super) fn is_complete(&self) -> bool {
        self.paid >= self.asked.minor()
    }

    pub(super) fn turn_to(&mut self, kind: Kind) {
        (self.kind, self.short, self.leg) = (kind, 0, None);
    }

    pub(super) fn ending(&self, end: &End) -> Event {
        let End::Unknown(doubt) = *end else { return Event::paid_of(self.asked, self.paid) };
        let most = self.paid.saturating_add(self.leg.as_ref().map_or(0, |leg| leg.worth));
        Event::Unknown(Unknown::payout(self.asked.with_minor(most), doubt).with_at_least(self.paid))
    }

    pub(super) fn on_state(&mut self, unit: &Unit, reply: &Reply) {
        self.leg.take_if(|leg| !leg.sent);
        let Some(leg) = &mut self.leg else { return };
        match unit.phase {
            Phase::PowerUp | Phase::Initialising => leg.restarted = true,
            Phase::Paying => (leg.taken, leg.moved) = (true, true),
            Phase::Fault => leg.troubled = true,
            Phase::Disabled => leg.rests = leg.rests.saturating_add(1),
            _ => {}
        }
        match reply {
            Reply::Bill(bill::Reply::Poll { state: bill::State::Dispensed }) => {
                leg.handed_out = true;
            }
            Reply::Bill(bill::Reply::Poll { state: bill::State::InvalidBillNumber }) => {
                leg.taken = false;
            }
            _ => {}
        }
    }

    /// What to send to a device that is set up and disabled.
    pub(super) fn request(&mut self) -> Option<Request<'static>> {
        let is_coins = self.kind == Kind::Changer;
        match &mut self.leg {
            Some(leg @ Leg { sent: false, .. }) => {
                // From here on the command counts as sent, whatever becomes of it or of the host.
                leg.sent = true;
                let mut wanted = (0..).zip(leg.counts).filter(|(_, count)| *count > 0);
                if is_coins {
                    return wanted
                        .next()
                        .map(|(coin, count)| coin::Request::Dispense { coin, count }.into());
                }
                let bills = wanted.map(|(bill, count)| bill::Bills { bill, count });
                Some(bill::Request::Dispense { bills: bills.take(16).collect() }.into())
            }
            Some(Leg { moved: false, rests: ..GRACE, .. }) => None,
            _ if is_coins => Some(coin::Request::TubeStatus.into()),
            _ => Some(bill::Request::CassetteStatus.into()),
        }
    }

    pub(super) fn on_reply(
        &mut self,
        unit: &Unit,
        request: &Request,
        reply: &Reply,
    ) -> Option<End> {
        let mut stock = [0u16; TYPES];
        match (request, reply) {
            (_, Reply::Coin(coin::Reply::Tubes { counts, .. })) => {
                stock.iter_mut().zip(counts.iter()).for_each(|(to, count)| *to = count.into());
            }
            (_, Reply::Bill(bill::Reply::Cassettes { cassettes })) => {
                for cassette in cassettes.iter().filter(|cassette| cassette.present) {
                    if let Some(count) = stock.get_mut(usize::from(cassette.bill)) {
                        *count += u16::from(cassette.count);
                    }
                }
            }
            (
                Request::Bill(bill::Request::Dispense { .. })
                | Request::Coin(coin::Request::Dispense { .. }),
                Reply::Ack,
            ) => {
                self.leg.as_mut()?.taken = true;
                return None;
            }
            (_, Reply::Bill(bill::Reply::PowerRecovery { recovery })) => {
                // The set-up has ended without getting the bills out of the dispenser.
                if matches!(recovery, bill::Recovery::Dispensing { .. }) && unit.is_set_up() {
                    let leg = self.leg.as_mut()?;
                    (leg.troubled, leg.handed_out) = (true, false);
                }
                return None;
            }
            _ => return None,
        }
        let values = core::array::from_fn(|index| {
            let value = unit.value(index as u8).map(|it| it.minor_in(self.asked.currency()));
            value.and_then(Result::ok).unwrap_or(0)
        });
        if let Err(doubt) = self.settle(&stock, &values) {
            return Some(End::Unknown(doubt));
        }
        self.leg = self.plan(stock, &values);
        self.leg.is_none().then_some(End::Spent)
    }

    fn settle(&mut self, after: &[u16; TYPES], values: &[u64; TYPES]) -> Result<(), Doubt> {
        let Some(leg) = &self.leg else { return Ok(()) };
        let mut gone = 0u64;
        for index in (0..TYPES).filter(|&index| leg.counts[index] > 0) {
            let count = leg.before[index].checked_sub(after[index]);
            let count = count.filter(|&count| count <= leg.counts[index].into());
            let count = count.ok_or(Doubt::Inconsistent)?;
            gone = gone.saturating_add(values[index].saturating_mul(count.into()));
        }
        let explained = gone == leg.worth || leg.restarted || (gone == 0 && !leg.taken);
        if !explained || gone > leg.worth || (leg.troubled && !leg.handed_out && gone > 0) {
            return Err(Doubt::DeviceUnsure);
        }
        self.short = self.short.saturating_add((gone < leg.worth).into());
        self.paid = self.paid.saturating_add(gone);
        Ok(())
    }

    fn plan(&self, before: [u16; TYPES], values: &[u64; TYPES]) -> Option<Leg> {
        // Of two types of one value the higher is paid first, and the planner prefers the earlier.
        let stocks: [Stock; TYPES] = core::array::from_fn(|place| {
            let index = TYPES - 1 - place;
            Stock { value: values[index], count: before[index].into() }
        });
        let change = Change::plan(self.asked.minor().saturating_sub(self.paid), &stocks);
        let is_coins = self.kind == Kind::Changer;
        let mut room = if is_coins { u8::MAX } else { MAX_BILLS };
        let mut leg = Leg { before, ..Leg::default() };
        let wanted = (0..TYPES).rev().zip(change.counts).filter(|(_, count)| *count > 0);
        for (index, count) in wanted.take(if is_coins { 1 } else { 16 }) {
            leg.counts[index] = count.min(room.into()) as u8;
            room -= leg.counts[index];
            leg.worth += values[index] * u64::from(leg.counts[index]);
        }
        (leg.worth > 0 && self.short < MAX_SHORT).then_some(leg)
    }
}
