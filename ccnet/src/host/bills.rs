//! Taking bills: the escrow, one credit a bill, and what a power cut leaves behind.

use vendwire_framing::{Instant, Refusal};
use vendwire_payment::{self as payment, Amount, Doubt, Operation, Unknown};

use super::event::{Barcode, Events};
use super::unit::{Phase, Step, TRIES, Unit};
use super::{Config, Event};
use crate::Kind;
use crate::message::bill::{Recovery, Reply, Request, State};

/// What the host remembers of the bills of one validator or recycler.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Bills {
    escrow: Option<Escrow>,
    /// The type last credited, for as long as the device may repeat that.
    credited: Option<u8>,
    /// The same for a recycler's list of bills stacked at power-up.
    recovered: bool,
    /// Types that were stacked before the table could be read.
    unpriced: heapless::Vec<u8, 16>,
    /// What a validator's counter of stacked bills should say.
    counter: Option<u16>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Escrow {
    bill: u8,
    /// `None` for a coupon.
    value: Option<Amount>,
    announced: bool,
    keep: Option<bool>,
    stack_sent: bool,
}

impl Bills {
    /// The same after a restart of the host, which asks again for a decision that is still open.
    pub(super) fn resume(&mut self) {
        if let Some(escrow @ Escrow { keep: None, .. }) = &mut self.escrow {
            escrow.announced = false;
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.escrow.is_none() && self.unpriced.is_empty()
    }

    pub(super) fn decide(&mut self, keep: bool) -> Result<(), Refusal> {
        let open = self.escrow.as_mut().filter(|escrow| escrow.keep.is_none());
        open.ok_or(Refusal::State("no bill waits in escrow"))?.keep = Some(keep);
        Ok(())
    }

    pub(super) fn note_stack_sent(&mut self) {
        self.escrow.iter_mut().for_each(|escrow| escrow.stack_sent = true);
    }

    pub(super) const fn phase(state: &State) -> Phase {
        match state {
            State::PowerUp | State::PowerUpBillInValidator | State::PowerUpBillInStacker => {
                Phase::PowerUp
            }
            State::Initialising => Phase::Initialising,
            State::Idling => Phase::Idling,
            State::Disabled => Phase::Disabled,
            State::Escrow { .. } | State::Holding => Phase::Waiting,
            State::Accepting | State::Stacking | State::Returning | State::Rejecting { .. } => {
                Phase::Taking
            }
            State::Dispensing { .. } | State::Dispensed => Phase::Paying,
            _ if matches!(state.code(), 0x41..=0x44 | 0x47) => Phase::Fault,
            _ => Phase::Other,
        }
    }

    /// Takes the reply to a poll. Returns whether the state is routine.
    pub(super) fn on_state(&mut self, unit: &mut Unit, state: State, events: &mut Events) -> bool {
        // A disabled recycler still remembers its last bill for power recovery.
        let moved_on = matches!(unit.phase, Phase::Idling | Phase::Waiting | Phase::Taking)
            || (unit.phase == Phase::Disabled && unit.kind == Kind::Validator);
        if moved_on {
            (self.credited, self.recovered) = (None, false);
        }
        match state {
            State::Escrow { bill } => {
                if self.escrow.is_some_and(|escrow| escrow.bill != bill) {
                    self.lose(unit, Doubt::Inconsistent, events);
                }
                self.on_escrow(unit, bill, events);
            }
            State::Holding => {
                if let Some(escrow) = self.escrow {
                    self.on_escrow(unit, escrow.bill, events);
                }
            }
            State::Stacked { bill, .. } if self.credited != Some(bill) => {
                self.credit(unit, bill, events);
            }
            State::Returned { .. } => self.give_back(unit, events),
            State::Rejecting { .. } => {
                self.give_back(unit, events);
                return false;
            }
            State::Stacking | State::PowerUpBillInStacker => self.note_stack_sent(),
            State::Idling | State::Disabled if self.escrow.is_some_and(|it| !it.stack_sent) => {
                self.give_back(unit, events);
            }
            State::Stacked { .. } | State::Busy { .. } => {}
            _ => return !matches!(unit.phase, Phase::Fault | Phase::Other),
        }
        true
    }

    fn on_escrow(&mut self, unit: &mut Unit, bill: u8, events: &mut Events) {
        let value = unit.value(bill);
        if self.escrow.is_none() && unit.is_set_up() && (value.is_some() || bill == unit.coupon()) {
            unit.hold.stop();
            self.escrow =
                Some(Escrow { bill, value, announced: false, keep: None, stack_sent: false });
        }
        if let Some(Escrow { value: Some(value), announced: announced @ false, .. }) =
            &mut self.escrow
        {
            *announced = true;
            events.report(unit.address, payment::Event::InEscrow(*value));
        }
    }

    fn credit(&mut self, unit: &Unit, bill: u8, events: &mut Events) {
        self.credited = Some(bill);
        self.counter = self.counter.map(|counter| counter.wrapping_add(1));
        let value = match self.escrow.take_if(|escrow| escrow.bill == bill) {
            Some(escrow) => escrow.value,
            None => {
                let unknown = Unknown::credit(unit.currency(), Doubt::Overflow);
                let payment = payment::Event::Unknown(unknown);
                let overflow = Event::Payment { address: unit.address, payment };
                if self.unpriced.push(bill).is_err() && events.0.back() != Some(&overflow) {
                    events.push(overflow);
                }
                return;
            }
        };
        self.report_stacked(unit, value, events);
    }

    fn report_stacked(&mut self, unit: &Unit, value: Option<Amount>, events: &mut Events) {
        if let Some(value) = value {
            return events.report(unit.address, payment::Event::Credit(value));
        }
        // Nothing says whether the counter counts coupons.
        self.counter = None;
        events.push(Event::CouponGone { address: unit.address, stacked: Some(true) });
    }

    pub(super) fn has_news(&self, unit: &Unit) -> bool {
        unit.has_table() && !self.unpriced.is_empty()
    }

    /// Reports one of the credits that waited for the table.
    pub(super) fn report_news(&mut self, unit: &Unit, events: &mut Events) {
        let bill = self.unpriced.remove(0);
        let value = unit.value(bill);
        if value.is_some() || bill == unit.coupon() {
            self.report_stacked(unit, value, events);
        } else {
            let unknown = Unknown::credit(unit.currency(), Doubt::DeviceUnsure);
            events.report(unit.address, payment::Event::Unknown(unknown));
        }
    }

    fn give_back(&mut self, unit: &Unit, events: &mut Events) {
        match self.escrow.take().map(|escrow| escrow.value) {
            Some(Some(value)) => events.report(unit.address, payment::Event::Returned(value)),
            Some(None) => {
                events.push(Event::CouponGone { address: unit.address, stacked: Some(false) });
            }
            None => {}
        }
    }

    /// The bill has left the escrow, and nothing says where to.
    fn lose(&mut self, unit: &Unit, doubt: Doubt, events: &mut Events) {
        let Some(escrow) = self.escrow.take_if(|escrow| escrow.stack_sent) else {
            return self.give_back(unit, events);
        };
        self.counter = None;
        let Some(value) = escrow.value else {
            return events.push(Event::CouponGone { address: unit.address, stacked: None });
        };
        let unknown = Unknown::up_to(Operation::Credit, value, doubt);
        events.report(unit.address, payment::Event::Unknown(unknown));
    }

    /// What the bill in escrow needs.
    pub(super) fn tend(
        &mut self,
        now: Instant,
        config: &Config,
        unit: &mut Unit,
    ) -> Option<Request<'static>> {
        if unit.phase != Phase::Waiting {
            return None;
        }
        // A bill whose value the host cannot tell goes back.
        let Some(escrow) = &mut self.escrow else { return Some(Request::Return) };
        match escrow.keep {
            Some(true) => {
                escrow.stack_sent = true;
                Some(Request::Stack)
            }
            Some(false) => Some(Request::Return),
            None if !escrow.announced => Some(Request::ExtractBarcode),
            None if unit.hold.is_due(now) => Some(Request::Hold),
            None => {
                if !unit.hold.is_running() {
                    unit.hold.start(now, config.hold_interval);
                }
                None
            }
        }
    }

    /// Reads a resting validator's counter, or accounts for a bill that vanished without a word.
    pub(super) fn audit(
        &mut self,
        unit: &mut Unit,
        events: &mut Events,
    ) -> Option<Request<'static>> {
        if !matches!(unit.phase, Phase::Idling | Phase::Disabled) {
            return None;
        }
        let in_doubt = self.escrow.is_some();
        // The counter is an addition of 2010, about which an older validator may just stay silent.
        let tries = if in_doubt { 4 * TRIES } else { TRIES };
        if unit.kind == Kind::Validator
            && unit.attempts < tries
            && in_doubt == self.counter.is_some()
        {
            unit.attempts += 1;
            return Some(Request::GetStackedCount);
        }
        self.lose(unit, Doubt::DeviceRestarted, events);
        None
    }

    pub(super) fn on_reply(
        &mut self,
        unit: &mut Unit,
        request: &Request,
        reply: Option<Reply>,
        events: &mut Events,
    ) {
        match (request, reply) {
            (Request::Hold, _) => unit.hold.stop(),
            (Request::ExtractBarcode, reply) => {
                let Some(escrow) = &mut self.escrow else { return };
                escrow.announced = true;
                if let Some(Reply::Barcode { barcode }) = reply
                    && let Ok(barcode) = barcode.0.try_into().map(Barcode)
                {
                    events.push(Event::Coupon { address: unit.address, barcode });
                } else {
                    escrow.keep = Some(false);
                }
            }
            (_, Some(Reply::StackedCount { count })) => {
                match (self.escrow, self.counter.map(|before| count.wrapping_sub(before))) {
                    (Some(escrow), Some(1)) => self.credit(unit, escrow.bill, events),
                    // Zero twice may be a counter that the power cut has cleared.
                    (_, Some(0)) if count != 0 => self.give_back(unit, events),
                    _ => self.lose(unit, Doubt::DeviceRestarted, events),
                }
                (self.counter, unit.attempts) = (Some(count), 0);
            }
            (Request::GetStackedCount, _) => (self.counter, unit.attempts) = (None, u8::MAX),
            (_, Some(Reply::PowerRecovery { recovery })) => self.recover(unit, recovery, events),
            (Request::PowerRecovery, _) if unit.step == Step::Recover => {
                unit.step = Step::RecoverAgain
            }
            (Request::PowerRecovery, _) => unit.step = Step::Done,
            _ => {}
        }
    }

    fn recover(&mut self, unit: &mut Unit, recovery: Recovery, events: &mut Events) {
        let stuck = matches!(recovery, Recovery::Dispensing { .. }) && unit.attempts < TRIES;
        unit.step = if stuck { Step::EmptyDispenser } else { Step::Done };
        if let Recovery::Packing { bills } = recovery
            && !core::mem::replace(&mut self.recovered, true)
        {
            let mut repeated = self.credited;
            for packed in bills.iter() {
                if repeated.take_if(|bill| *bill == packed.bill).is_none() {
                    self.credit(unit, packed.bill, events);
                }
            }
        }
        // A recycler lists every bill that it has stacked without an acknowledgement.
        self.give_back(unit, events);
    }

    /// Makes the host read the counter anew, unless it is needed to settle a bill.
    pub(super) fn on_restart(&mut self) {
        self.counter = self.counter.filter(|_| self.escrow.is_some());
    }
}
