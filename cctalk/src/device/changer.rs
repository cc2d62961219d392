//! Changers: an acceptor and several hoppers behind one address.

use vendwire_framing::Instant;
use vendwire_framing::codec::Chars;

use super::{Event, Function};
use crate::message::*;

const HOPPERS: usize = 8;

/// A changer of up to eight hoppers. The firmware chooses which coins make up a payout.
#[derive(Debug, Clone)]
pub struct Changer {
    hoppers: heapless::Vec<(Chars<6>, u16), HOPPERS>,
    money_in: u32,
    money_out: u32,
    cashbox: u32,
    master: Master,
    last: ChangerStatus,
    /// What the payout under way has paid, and has still to.
    payout: Option<(u32, u32)>,
    fault: (ChangerPart, ChangerFault),
    /// What the firmware was last told.
    motor: bool,
}

impl Changer {
    /// A changer after power-up, with each hopper's coin and balance, and the totals taken and
    /// paid. The firmware keeps those in permanent memory.
    pub fn new(hoppers: &[(Chars<6>, u16)], (money_in, money_out): (u32, u32)) -> Self {
        Self {
            hoppers: hoppers.iter().copied().take(HOPPERS).collect(),
            money_in,
            money_out,
            cashbox: 0,
            master: Master::empty(),
            last: ChangerStatus::default(),
            payout: None,
            fault: Default::default(),
            motor: false,
        }
    }

    /// The totals taken and paid, in minor units.
    pub fn totals(&self) -> (u32, u32) {
        (self.money_in, self.money_out)
    }

    /// Each hopper's coin and balance.
    pub fn hoppers(&self) -> &[(Chars<6>, u16)] {
        &self.hoppers
    }

    /// Whether it takes coins now.
    pub fn accepts(&self) -> bool {
        self.master.contains(Master::ACCEPTING) && self.fault.1 == ChangerFault::NONE
    }

    /// The minor units still to pay.
    pub fn remaining(&self) -> u32 {
        self.payout.map_or(0, |(_, remaining)| remaining)
    }

    /// A coin worth `value` has gone into `hopper`, from 1, or else into the cash box.
    pub fn coin_taken(&mut self, value: u32, hopper: Option<u8>) {
        self.money_in = self.money_in.wrapping_add(value);
        match hopper.and_then(|hopper| self.balance(hopper)) {
            Some(balance) => *balance = balance.saturating_add(1),
            None => self.cashbox = self.cashbox.wrapping_add(value),
        }
    }

    /// A coin worth `value` has left `hopper`, from 1.
    pub fn coin_paid(&mut self, value: u32, hopper: u8) {
        self.money_out = self.money_out.wrapping_add(value);
        if let Some(balance) = self.balance(hopper) {
            *balance = balance.saturating_sub(1);
        }
        self.payout = self
            .payout
            .map(|(paid, rest)| (paid.saturating_add(value), rest.saturating_sub(value)));
        if self.remaining() == 0 {
            self.stop();
        }
    }

    /// Ends the payout, since no coin fits the rest.
    pub fn stop(&mut self) {
        if let Some((paid, unpaid)) = self.payout.take() {
            self.last = ChangerStatus { counter: self.last.counter.next(), paid, unpaid };
        }
    }

    /// Sets the most urgent fault, or `NONE` twice. Any fault stops acceptance.
    pub fn set_fault(&mut self, part: ChangerPart, fault: ChangerFault) {
        self.fault = (part, fault);
    }

    fn balance(&mut self, hopper: u8) -> Option<&mut u16> {
        Some(&mut self.hoppers.get_mut(usize::from(hopper).checked_sub(1)?)?.1)
    }
}

impl Function for Changer {
    fn answer(&mut self, _: Instant, request: &Request<'_>) -> Option<Reply<'_>> {
        match *request {
            Request::SetMasterInhibit { state } => self.master = state & Master::ACCEPTING,
            Request::ClearMoneyCounters => (self.money_in, self.money_out) = (0, 0),
            Request::SetCashboxValue { value } => self.cashbox = value,
            Request::SetHopperBalance { hopper, coins } => *self.balance(hopper)? = coins,
            Request::PayMoneyOut { .. } if self.payout.is_some() => return Some(Reply::Nak),
            Request::PayMoneyOut { value } => self.payout = Some((0, value)),
            Request::MasterInhibit => return Some(Reply::MasterInhibit { state: self.master }),
            Request::MoneyIn => return Some(Reply::MoneyIn { value: self.money_in }),
            Request::MoneyOut => return Some(Reply::MoneyOut { value: self.money_out }),
            Request::CashboxValue => return Some(Reply::CashboxValue { value: self.cashbox }),
            Request::VerifyMoneyOut => return Some(Reply::VerifyMoneyOut { status: self.last }),
            Request::ErrorStatus => {
                return Some(Reply::ErrorStatus { part: self.fault.0, fault: self.fault.1 });
            }
            Request::HopperBalance { hopper } => {
                let (id, coins) = self.hoppers.get(usize::from(hopper).checked_sub(1)?)?;
                return Some(Reply::HopperBalance { id: CoinId(id.as_text()), coins: *coins });
            }
            Request::Activity => {
                let mut activity = Activity::empty();
                activity.set(Activity::MONEY_OUT, self.payout.is_some());
                activity.set(Activity::FAULT, self.fault.1 != ChangerFault::NONE);
                return Some(Reply::Activity { activity });
            }
            _ => return None,
        }
        Some(Reply::Ack)
    }

    fn reset(&mut self) {
        (self.master, self.last, self.payout) = (Master::empty(), ChangerStatus::default(), None);
    }

    fn poll_event(&mut self) -> Option<Event> {
        let paying = self.payout.is_some();
        let changed = core::mem::replace(&mut self.motor, paying) != paying;
        changed.then_some(if paying { Event::StartPayout } else { Event::StopPayout })
    }
}
