//! One customer at one washer, from the quote to the start of the cycle.

use vendwire_framing::{Cause, Refusal};
use vendwire_payment::{self as payment, Amount, Currency, Doubt, Operation, Unknown};

use super::link::Outcome;
use super::{Ending, Event, Sequence};
use crate::frame::Address;
use crate::message::{Deposit, Door, MachineStatus, Reply, Request, ReturnCode};

/// How often a payment that provably did not arrive is sent in all.
const MAX_SENDS: u8 = 5;
/// How often a washer that was paid for must say "free" before it has forgotten.
const FREE_POLLS: u8 = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Sale {
    pub(super) address: Address,
    sequence: Sequence,
    /// Whether it ends with its first deposit.
    single: bool,
    step: Step,
    /// The payment in flight, or else the last one.
    payment: Amount,
    /// By the deposits that have been reported, in minor units.
    deposited: u64,
    sends: u8,
    /// The network counter before the payment, in hundredths.
    baseline: u64,
    /// What the washer said it took of the payment, in hundredths; 0 for a release.
    acknowledged: Option<u64>,
    seen_paid: bool,
    free_polls: u8,
    #[cfg_attr(feature = "serde", serde(skip))]
    quoted: Quoted,
}

/// The last quote. A resumed sale quotes again, so it is neither stored nor compared.
#[derive(Debug, Clone, Copy, Default, Eq)]
struct Quoted(Option<(u8, Option<Amount>)>);

impl PartialEq for Quoted {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Step {
    Quote,
    /// Is the washer still free; or where does its counter stand?
    Prepare,
    Send,
    /// The payment counts as sent. The status is asked next even where only the counter decides,
    /// because its reply shows that no earlier reading of the counter is still on its way.
    Confirm,
    /// A release was in flight when the host stopped, which may be a whole wash ago.
    Recall,
    Audit,
    Unlock(u8),
    Follow,
    Lock(u8, Ending),
    Ended(Ending),
}

/// What a status reply says.
struct Seen {
    status: MachineStatus,
    program: u8,
    price: Option<Amount>,
}

impl Sale {
    pub(super) fn new(
        address: Address,
        sequence: Sequence,
        single: bool,
        currency: Currency,
    ) -> Self {
        Self {
            address,
            sequence,
            single,
            step: Step::Quote,
            payment: Amount::zero(currency),
            deposited: 0,
            sends: 0,
            baseline: 0,
            acknowledged: None,
            seen_paid: false,
            free_polls: 0,
            quoted: Quoted(None),
        }
    }

    pub(super) fn check(&self, currency: Currency) -> Result<(), Refusal> {
        self.payment.minor_in(currency)?;
        if matches!(self.step, Step::Unlock(_) | Step::Lock(..))
            && self.telegram(self.step).is_none()
        {
            return Err(Refusal::Argument("a stored step that has its price telegram"));
        }
        self.sequence.check()
    }

    pub(super) fn resumed(self) -> Self {
        let releasing = self.step == Step::Confirm && !self.sequence.deposits();
        if releasing { Self { step: Step::Recall, ..self } } else { self }
    }

    pub(super) fn pay(&mut self, amount: Amount) -> Result<(), Refusal> {
        amount.minor_in(self.payment.currency())?;
        if self.step != Step::Quote {
            return Err(Refusal::State("the washer is not waiting for money"));
        }
        if self.sequence.deposits() && Deposit::try_from(amount)?.in_hundredths() == 0 {
            return Err(Refusal::Argument("a deposit of more than nothing"));
        }
        (self.step, self.payment, self.sends, self.acknowledged) = (Step::Prepare, amount, 0, None);
        Ok(())
    }

    pub(super) fn cancel(&mut self) -> Result<(), Refusal> {
        match self.step {
            Step::Quote | Step::Follow => self.step = self.ending(Ending::Cancelled),
            Step::Lock(..) | Step::Ended(_) => {}
            _ => return Err(Refusal::Busy),
        }
        Ok(())
    }

    /// The customer has not pressed Start in time.
    pub(super) fn lapse(&mut self) {
        if self.step == Step::Follow {
            self.step = self.ending(Ending::Lapsed);
        }
    }

    pub(super) fn ended(&self) -> Option<Ending> {
        if let Step::Ended(ending) = self.step { Some(ending) } else { None }
    }

    pub(super) fn is_following(&self) -> bool {
        self.step == Step::Follow
    }

    /// Whether it only waits for the customer, and so needs no haste.
    pub(super) fn is_waiting(&self) -> bool {
        self.is_following() || (self.step == Step::Quote && self.quoted.0.is_some())
    }

    /// What to send next.
    pub(super) fn request(&mut self) -> Request<'_> {
        if self.step == Step::Send {
            (self.step, self.sends) = (Step::Confirm, self.sends.saturating_add(1));
            return match self.sequence {
                Sequence::OnePrice => Request::Release { program: 0 },
                Sequence::SelectedOnWasher => Request::StartSelected,
                Sequence::Program(program) => Request::Start { index: u16::from(program) - 1 },
                _ => Request::Deposit { sum: self.payment.try_into().unwrap_or_default() },
            };
        }
        match self.step {
            Step::Prepare | Step::Audit if self.sequence.deposits() => {
                Request::Audit { clear: false }
            }
            step => self.telegram(step).unwrap_or(self.sequence.question()),
        }
    }

    /// Takes what became of the request with the code `asked`.
    pub(super) fn on_outcome(
        &mut self,
        asked: u16,
        outcome: &Outcome,
        tell: &mut dyn FnMut(Event),
    ) {
        let address = self.address;
        let reply = outcome.as_ref().ok().and_then(|answer| answer.reply());
        let seen = reply.and_then(|reply| self.seen(&reply));
        let is_telegram = self.telegram(self.step).is_some_and(|it| it.code() == asked);
        self.step = match (self.step, reply, seen) {
            (Step::Unlock(line), ..) if is_telegram && outcome.is_ok() => {
                self.sends = 0;
                if self.telegram(Step::Unlock(line + 1)).is_some() {
                    Step::Unlock(line + 1)
                } else {
                    self.released(tell)
                }
            }
            (Step::Lock(line, ending), ..) if is_telegram && outcome.is_ok() => {
                self.sends = 0;
                let next = Step::Lock(line + 1, ending);
                if self.telegram(next).is_some() { next } else { Step::Ended(ending) }
            }
            (Step::Unlock(_) | Step::Lock(..), ..) if is_telegram => {
                self.telegram_failed(outcome, tell)
            }
            // A routine poll was under way when the sale began, and names no price.
            (Step::Quote, ..) if asked != self.sequence.question().code() => Step::Quote,
            (Step::Quote, _, Some(seen)) => self.quote(&seen, tell),
            (Step::Follow, _, Some(seen)) => self.follow(&seen, tell),
            (Step::Prepare, Some(Reply::Audit { audit, .. }), _) => {
                self.baseline = audit.network.in_hundredths();
                Step::Send
            }
            (Step::Prepare, _, Some(seen)) if !self.sequence.deposits() => match self.sequence {
                _ if !seen.status.is_free() => Step::Ended(Ending::NotFree),
                Sequence::Prices(_) => Step::Unlock(0),
                _ => Step::Send,
            },
            (Step::Confirm, Some(Reply::Deposit { registered, .. }), _) => {
                self.acknowledged = Some(registered.in_hundredths());
                Step::Confirm
            }
            (Step::Confirm, Some(Reply::Release { result, .. }), _) => match result {
                ReturnCode::OK => self.released(tell),
                // An earlier, late release may be what it is busy with.
                ReturnCode::NOT_FREE if self.sends > 1 => Step::Confirm,
                ReturnCode::NOT_FREE => Step::Ended(Ending::NotFree),
                _ => Step::Ended(Ending::Refused),
            },
            (Step::Confirm, Some(Reply::Start { door, .. }), _) => {
                if door != Door::CLOSED {
                    tell(Event::DoorOpen { address });
                }
                self.released(tell)
            }
            (Step::Confirm, Some(Reply::StartSelected { check, .. }), _) => {
                let taken = check.status.is_free() || is_paid(check.status);
                if taken { self.released(tell) } else { Step::Confirm }
            }
            // An `x1` that says "free" may be the late answer to the check before. The second time
            // it is a washer that answers `X2` so.
            (Step::Confirm, _, Some(seen)) if asked == Request::StartSelected.code() => {
                let again = seen.status.is_free() && self.acknowledged.replace(0).is_some();
                if again || is_paid(seen.status) { self.released(tell) } else { Step::Confirm }
            }
            (Step::Recall, _, Some(seen)) if seen.status.is_free() => {
                self.unknown(Doubt::HostRestarted, tell)
            }
            (Step::Recall, _, Some(seen)) => match self.confirm(seen.status, tell) {
                Step::Confirm => Step::Recall,
                step => step,
            },
            (Step::Confirm, _, Some(seen)) => self.confirm(seen.status, tell),
            (Step::Audit, Some(Reply::Audit { audit, .. }), _) => {
                self.audit(audit.network.since(self.baseline), tell)
            }
            (step, ..) => step,
        };
    }

    /// The washer has stopped answering; perhaps for `too_long`.
    pub(super) fn on_silence(&mut self, too_long: bool, tell: &mut dyn FnMut(Event)) {
        self.step = match self.step {
            Step::Quote if self.quoted.0.is_none() && self.deposited == 0 => {
                Step::Ended(Ending::NoAnswer)
            }
            Step::Quote | Step::Prepare if too_long => Step::Ended(Ending::NoAnswer),
            Step::Confirm | Step::Recall | Step::Audit | Step::Unlock(_) | Step::Lock(..)
                if too_long =>
            {
                self.unknown(Doubt::NoAnswer, tell)
            }
            step => step,
        };
    }

    fn seen(&self, reply: &Reply) -> Option<Seen> {
        match reply {
            Reply::Status { report, .. } => {
                Some(Seen { status: report.status, program: report.program, price: None })
            }
            Reply::Check { check, .. } => {
                let price = check.price(self.payment.currency()).ok();
                Some(Seen { status: check.status, program: check.program, price })
            }
            _ => None,
        }
    }

    fn due(&self, seen: &Seen) -> Option<Amount> {
        seen.price.map(|price| price.with_minor(price.minor().saturating_sub(self.deposited)))
    }

    fn quote(&mut self, seen: &Seen, tell: &mut dyn FnMut(Event)) -> Step {
        let (program, due) = (seen.program, self.due(seen));
        if self.deposited > 0 && (!seen.status.is_free() || due.is_none_or(Amount::is_zero)) {
            return Step::Follow;
        }
        if !seen.status.is_free() {
            return Step::Ended(Ending::NotFree);
        }
        if self.quoted.0.replace((program, due)) != Some((program, due)) {
            tell(Event::Quote { address: self.address, program, due });
        }
        Step::Quote
    }

    fn follow(&mut self, seen: &Seen, tell: &mut dyn FnMut(Event)) -> Step {
        self.seen_paid |= seen.status == MachineStatus::PAID;
        self.free_polls = if seen.status.is_free() { self.free_polls.saturating_add(1) } else { 0 };
        let short = self.sequence.deposits() && self.due(seen).is_some_and(|due| !due.is_zero());
        if seen.status.is_in_cycle() {
            self.ending(Ending::Started)
        } else if seen.status.is_free() && short {
            self.quoted.0 = None;
            self.quote(seen, tell)
        } else if self.free_polls >= FREE_POLLS && (self.seen_paid || self.sequence.deposits()) {
            self.ending(Ending::Lapsed)
        } else {
            Step::Follow
        }
    }

    fn confirm(&mut self, status: MachineStatus, tell: &mut dyn FnMut(Event)) -> Step {
        let paid = is_paid(status);
        match self.sequence {
            Sequence::DepositByStatus
                if paid && self.acknowledged == self.payment.to_scaled(2).ok() =>
            {
                self.booked(self.payment, tell)
            }
            Sequence::DepositByStatus | Sequence::DepositByAudit => Step::Audit,
            _ if paid => self.released(tell),
            // A washer that is still free has not been released, so this cannot give two washes.
            _ if status.is_free() => self.again(),
            _ if matches!(status, MachineStatus::POWERING_UP | MachineStatus::RESTARTING) => {
                Step::Confirm
            }
            _ => self.unknown(Doubt::DeviceUnsure, tell),
        }
    }

    fn audit(&mut self, grown: u64, tell: &mut dyn FnMut(Event)) -> Step {
        let expected = [self.payment.to_scaled(2).ok(), self.acknowledged];
        match Amount::from_scaled(grown, 2, self.payment.currency()) {
            _ if grown == 0 && self.acknowledged.is_none() => self.again(),
            _ if grown == 0 && self.acknowledged == Some(0) => Step::Ended(Ending::Refused),
            Ok(amount) if expected.contains(&Some(grown)) && amount <= self.payment => {
                self.booked(amount, tell)
            }
            _ => self.unknown(Doubt::Inconsistent, tell),
        }
    }

    fn again(&self) -> Step {
        if self.sends < MAX_SENDS { Step::Send } else { Step::Ended(Ending::Refused) }
    }

    fn booked(&mut self, amount: Amount, tell: &mut dyn FnMut(Event)) -> Step {
        tell(Event::Deposited { address: self.address, amount });
        (self.deposited, self.free_polls) = (self.deposited.saturating_add(amount.minor()), 0);
        if self.single { Step::Ended(Ending::Deposited) } else { Step::Follow }
    }

    fn released(&mut self, tell: &mut dyn FnMut(Event)) -> Step {
        tell(Event::Released { address: self.address });
        Step::Follow
    }

    fn unknown(&self, doubt: Doubt, tell: &mut dyn FnMut(Event)) -> Step {
        let unknown = Unknown::up_to(Operation::Deposit, self.payment, doubt);
        tell(Event::Payment { address: self.address, payment: payment::Event::Unknown(unknown) });
        Step::Ended(Ending::Unknown)
    }

    /// A washer that keeps refusing to lock may be giving washes away: a person has to look.
    fn telegram_failed(&mut self, outcome: &Outcome, tell: &mut dyn FnMut(Event)) -> Step {
        let refused = outcome.as_ref().is_err_and(|failure| failure.cause == Cause::Refused);
        self.sends = if refused { self.sends.saturating_add(1) } else { 0 };
        match self.step {
            step if self.sends < MAX_SENDS => step,
            Step::Lock(_, ending) if ending != Ending::Refused => {
                self.unknown(Doubt::DeviceUnsure, tell)
            }
            Step::Lock(..) => Step::Ended(Ending::Refused),
            _ => Step::Lock(0, Ending::Refused),
        }
    }

    /// Prices that were set to zero are put back first.
    fn ending(&self, ending: Ending) -> Step {
        let unlocked = self.step == Step::Follow && matches!(self.sequence, Sequence::Prices(_));
        if unlocked { Step::Lock(0, ending) } else { Step::Ended(ending) }
    }

    fn telegram(&self, step: Step) -> Option<Request<'_>> {
        let (lines, line) = match (&self.sequence, step) {
            (Sequence::Prices(telegrams), Step::Unlock(line)) => (&telegrams.unlock, line),
            (Sequence::Prices(telegrams), Step::Lock(line, _)) => (&telegrams.lock, line),
            _ => return None,
        };
        Request::from_text(lines.split('\n').nth(line.into())?.into()).ok()
    }
}

fn is_paid(status: MachineStatus) -> bool {
    status == MachineStatus::PAID || status.is_in_cycle()
}
