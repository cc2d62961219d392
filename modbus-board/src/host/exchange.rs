//! Which request is next, and what its reply means.

use vendwire_framing::codec::Raw;
use vendwire_framing::{Cause, Failure, Instant, Transmit};
use vendwire_payment::{self as payment, Amount, Doubt, Fault};

use super::collection::{Stage, Suspicion};
use super::{Answer, Event, Host, Info, link};
use crate::frame::{GAP, READ};
use crate::message::{EscrowAction, Exception, Reading, Register, Reply, Request, Write};

/// The specification's rule: a request that fails is repeated once.
const TRIES: u8 = 2;
/// A round of polling. The escrow comes before the count, which says where a note went.
const ROUND: [Register; 4] =
    [Register::ESCROW, Register::RECEIVED, Register::CHANGE_PAID, Register::AGE_CHECK];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Job {
    /// The replies to two-word reads all look alike, so a late one could pass for the next. After
    /// any mishap the host first reads a one-word register.
    GetInStep,
    Read(Register),
    Poll(usize),
    Stage,
    Cancel,
    Escrow(bool),
    Result,
    PayChange,
    Clock,
    AgeLimit,
    Single,
}

impl Host {
    /// The next job, and when it is due.
    pub(super) fn agenda(&self) -> Option<(Instant, Job)> {
        // The application takes what one exchange has caused before the next begins.
        if self.asked.is_some() || !self.events.is_empty() {
            return None;
        }
        Some(self.urgent().map_or_else(
            || {
                let index = (self.round..ROUND.len()).find(|&index| self.polls(ROUND[index]));
                let first = usize::from(!self.polls(ROUND[0]));
                match index.filter(|_| self.round > 0) {
                    Some(index) => (self.free_at, Job::Poll(index)),
                    None => (self.free_at.max(self.next_round), Job::Poll(first)),
                }
            },
            |job| (self.free_at, job),
        ))
    }

    fn urgent(&self) -> Option<Job> {
        let payout = self.payout.as_ref().and_then(|payout| payout.next());
        let age = self.age.and_then(|age| age.next);
        Some(match (self.unit, self.suspicion) {
            _ if !self.in_step => Job::GetInStep,
            _ if self.single.is_some() => Job::Single,
            _ if !self.setup.is_empty() => Job::Read(self.setup[0]),
            (None, _) => Job::Read(Register::HARDWARE),
            (_, Some(Suspicion::Received)) => Job::Read(Register::RECEIVED),
            (_, Some(Suspicion::ChangePaid)) => Job::Read(Register::CHANGE_PAID),
            _ if self.collection.seen.is_none() || self.collection.stage == Stage::Started => {
                Job::Read(Register::RECEIVED)
            }
            _ if payout == Some(Register::PAY_CHANGE) => Job::PayChange,
            (Some(unit), _) if self.stage_write(unit).is_some() => Job::Stage,
            _ if self.collection.stage == Stage::Cancel => Job::Cancel,
            _ if self.result_step().is_some() => Job::Result,
            _ => return self.decision().map(Job::Escrow).or(payout.map(Job::Read)).or(age),
        })
    }

    fn polls(&self, register: Register) -> bool {
        match register {
            Register::ESCROW => {
                self.collection.note.is_some() || (self.config.escrow && self.collection.target > 0)
            }
            Register::CHANGE_PAID => self.payout.is_some(),
            Register::AGE_CHECK => self.age.is_some(),
            _ => true,
        }
    }

    pub(super) fn ask(&mut self, now: Instant, job: Job) -> Option<Transmit<'_, u8>> {
        let (single, value);
        let request = match job {
            Job::GetInStep => Request::read(Register::COINS_ENABLED).ok()?,
            Job::Read(register) => Request::read(register).ok()?,
            Job::Poll(index) => {
                (self.round, self.next_round) = (index + 1, now + self.config.poll_interval);
                Request::read(ROUND[index]).ok()?
            }
            Job::Stage => {
                let write = self.stage_write(self.unit?)?;
                self.on_stage_sent(self.unit?);
                Request::write(write)
            }
            Job::Cancel | Job::Result => {
                let step = if job == Job::Cancel {
                    self.collection.stage = Stage::Closed;
                    self.config.steps.cancel
                } else {
                    self.result_step().inspect(|_| self.on_result(Some(false)))
                };
                let (Register(code), word) = step?;
                value = word.to_be_bytes();
                Request::write(Write::Unknown { code, data: Raw(&value) })
            }
            Job::Escrow(stack) => {
                self.collection.note.as_mut()?.sent = true;
                self.note_timer.stop();
                Request::write(Write::DecideEscrow { action: EscrowAction(stack.into()) })
            }
            Job::PayChange => {
                let payout = self.payout.as_mut()?;
                payout.on_sent(self.collection.seen > Some(0));
                Request::write(Write::PayChange { units: payout.units(self.unit?) })
            }
            Job::Clock => Request::write(Write::SetClock { clock: self.age?.clock }),
            Job::AgeLimit => Request::write(Write::AgeLimit { years: self.age?.years }),
            Job::Single => {
                single = self.single.clone()?;
                let frame = link::sent(&single);
                Request::Unknown { function: frame.function, data: Raw(frame.data) }
            }
        };
        self.asked = Some(job);
        self.link.ask(now, &self.config, &request)
    }

    pub(super) fn conclude(&mut self, now: Instant, outcome: Result<Answer, Cause>) {
        let Some(job) = self.asked.take() else { return };
        self.free_at = now + GAP;
        match outcome {
            Ok(answer) => self.answered(now, job, answer),
            Err(cause) => self.unanswered(job, cause),
        }
        if let Some(payout) = &self.payout {
            if self.patience.fire(now) {
                self.end_payout(Some(payout.give_up(&self.config)));
            } else if !self.patience.is_running() {
                self.patience.start(now, self.config.patience);
            }
        }
    }

    fn answered(&mut self, now: Instant, job: Job, answer: Answer) {
        let silence = self.last_heard.replace(now).map(|last| now - last);
        if silence.is_none_or(|silence| silence > self.config.restart_time) {
            self.on_long_silence();
            if let Some(payout) = &mut self.payout {
                payout.silence = true;
            }
            if let Some(age) = &mut self.age {
                age.next = Some(Job::Clock);
            }
        }
        let exception = answer.exception();
        // Noise can draw this exception too, and the true reply would then still be coming.
        self.in_step = exception != Some(Exception::BAD_CRC);
        let again = matches!(exception, Some(Exception::BAD_CRC | Exception::BUSY));
        let refused = exception.filter(|&exception| exception != Exception::ACKNOWLEDGE);
        if exception.is_some() {
            self.free_at = now + self.config.poll_interval;
        }
        match job {
            // A second reply to this may be on its way. It must not pass for the age check.
            Job::GetInStep => self.round = 0,
            Job::Read(register) => self.on_reply(now, register, &answer, again),
            Job::Poll(index) => self.on_reply(now, ROUND[index], &answer, again),
            Job::PayChange => self.payout.iter_mut().for_each(|it| it.on_receipt(exception)),
            Job::Stage if again => self.on_start_lost(),
            Job::Stage => self.on_stage_done(now, refused),
            Job::Cancel if again => self.collection.stage = Stage::Cancel,
            Job::Result if again => self.on_result(None),
            Job::Result if refused.is_none() => self.on_result(Some(true)),
            Job::Clock | Job::AgeLimit if !again && refused.is_some() => {
                self.age = None;
                self.step_failed(refused);
            }
            Job::Clock | Job::AgeLimit => {
                if let Some(age) = self.age.as_mut().filter(|age| !again && age.next == Some(job)) {
                    age.next = (job == Job::Clock).then_some(Job::AgeLimit);
                }
            }
            Job::Cancel | Job::Result | Job::Escrow(_) if !again && refused.is_some() => {
                self.step_failed(refused);
            }
            Job::Cancel | Job::Result | Job::Escrow(_) => {}
            Job::Single => {
                self.single = None;
                self.push(Event::Answered { answer });
            }
        }
    }

    fn unanswered(&mut self, job: Job, cause: Cause) {
        self.in_step = false;
        match job {
            Job::Stage => self.on_start_lost(),
            Job::Cancel | Job::Result => self.step_failed(None),
            _ => {}
        }
        let name = |frame| Request::parse(frame).map_or("Unknown", |request| request.name());
        self.misses = if job == Job::GetInStep { self.misses.saturating_add(1) } else { 1 };
        if job == Job::Single {
            self.single_tries += 1;
        }
        let (gone, tries) = (self.misses >= TRIES, self.single_tries);
        let spent =
            |single: &[u8]| tries >= if link::sent(single).function == READ { TRIES } else { 1 };
        if let Some(single) = self.single.take_if(|single| self.misses > TRIES || spent(single)) {
            let failure = Failure::new(name(link::sent(&single)), cause);
            self.push(Event::Failed { failure });
        }
        if gone {
            let command = Request::parse(self.link.request()).map_or("Unknown", |it| it.name());
            self.go_offline(Failure::new(command, cause));
        }
    }

    fn go_offline(&mut self, failure: Failure) {
        self.setup = Self::SETUP;
        if self.online.replace(false) != Some(false) {
            self.report(payment::Event::Offline(failure));
        }
    }

    fn on_reply(&mut self, now: Instant, register: Register, answer: &Answer, again: bool) {
        let reading = match answer.reply() {
            Reply::Read { reading } => Some(reading),
            _ if again => return,
            _ => None,
        };
        if self.setup.first() == Some(&register) {
            return self.on_setup(now, register, reading);
        }
        let Some(unit) = self.unit else { return };
        match reading {
            Some(Reading::Received { status, units }) => {
                self.on_received(now, unit, status, units);
                let ending =
                    self.payout.as_mut().and_then(|payout| payout.on_witness(&self.config));
                self.end_payout(ending);
            }
            Some(Reading::ChangePaid { units }) => self.on_change_paid(now, unit, units),
            Some(Reading::Escrow { hundredths }) => self.on_escrow(now, unit, hundredths),
            Some(Reading::AgeCheck { result }) => {
                if let Some(age) = self.age.as_mut().filter(|age| age.result != result) {
                    age.result = result;
                    self.push(Event::Age { result });
                }
            }
            _ if register == Register::RECEIVED => {
                self.go_offline(Failure::new(Reading::name_of(register.0), Cause::Refused));
            }
            _ if self.suspicion == Some(Suspicion::ChangePaid) => {
                self.on_forgotten(unit, Doubt::NoAnswer);
            }
            _ => {}
        }
    }

    fn on_setup(&mut self, now: Instant, register: Register, reading: Option<Reading<'_>>) {
        let mut usable = true;
        match (reading, &mut self.info) {
            (Some(Reading::Hardware { version, devices, currency }), info) => {
                *info = Some(Info { version, devices, currency, firmware: None, unit: None });
            }
            (Some(Reading::Firmware { date }), Some(info)) => info.firmware = Some(date),
            (Some(Reading::Unit { unit }), Some(info)) => {
                let currency = self.config.currency.or(info.currency.currency());
                info.unit = currency.and_then(|currency| unit.amount(currency));
                self.unit = info.unit.or(self.unit);
                usable = info.unit.is_some();
                if let Some(unit) = info.unit {
                    self.online = Some(true);
                    self.report(payment::Event::Ready { currency: unit.currency() });
                } else if self.online != Some(false) {
                    self.report(payment::Event::Fault(Fault::Configuration));
                }
            }
            _ => usable = register == Register::FIRMWARE,
        }
        self.setup = &self.setup[1..];
        if !usable {
            self.free_at = now + self.config.poll_interval;
            self.go_offline(Failure::new(Reading::name_of(register.0), Cause::Refused));
        }
    }

    fn on_change_paid(&mut self, now: Instant, unit: Amount, count: u32) {
        if self.suspicion.take_if(|it| *it == Suspicion::ChangePaid).is_some() && count == 0 {
            self.on_forgotten(unit, Doubt::NoAnswer);
        }
        if let Some(payout) = &mut self.payout {
            self.patience.stop();
            let ending = payout.on_count(now, &self.config, &mut self.quiet, unit, count);
            self.end_payout(ending);
        }
    }

    fn end_payout(&mut self, ending: Option<payment::Event>) {
        let Some(ending) = ending else { return };
        let from_balance = self.payout.take().is_some_and(|payout| payout.from_balance);
        if let (true, payment::Event::Paid { owed, .. }) = (from_balance, ending) {
            self.balance = self.balance.saturating_add(owed.minor());
        }
        self.patience.stop();
        self.report(ending);
    }
}
