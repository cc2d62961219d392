//! One command of the till, from choosing it to its end.

use vendwire_framing::{Cause, Duration, Failure, Instant, Timer};
use vendwire_payment as payment;

use super::config::with_transaction_id;
use super::transaction::{Record, Stage};
use super::{Event, Host, MAX_EVENTS, Registration, Survey};
use crate::channel::BAUD_DELAY;
use crate::message::{Bmp, Bmps, Flow, Message, Packet, Request, ResultCode, code};

/// How many exchanges in a row may be cut off or put off before the terminal counts as offline.
const MISSES: u8 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Register,
    Survey,
    Transaction,
    Recover,
    Undo,
    Single,
}

#[derive(Debug)]
pub(super) struct Exchange {
    pub(super) purpose: Purpose,
    pub(super) command: Packet,
    pub(super) phase: Phase,
    /// T3 until the response, and then T4.
    pub(super) deadline: Timer,
    pub(super) t4: Duration,
    abort: Abort,
    /// The latest status information.
    pub(super) status: Option<Record>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Sent,
    Accepted,
    /// The terminal has used its master rights.
    Reporting,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Abort {
    No,
    Wanted,
    Sent,
}

impl Exchange {
    pub(super) fn cancel(&mut self) {
        if self.abort == Abort::No {
            self.abort = Abort::Wanted;
        }
    }
}

/// How long `command` lets the customer take, beyond the usual time-outs.
fn allowance(command: &Packet, t4: Duration) -> Duration {
    let seconds = match command.message() {
        Message::Request(Request::ReadCard { timeout, .. }) => timeout,
        Message::Request(Request::AwaitKey { fields } | Request::ShowText { fields }) => {
            fields.iter().find_map(|bmp| match bmp {
                Bmp::DisplayTime { seconds } => Some(seconds),
                _ => None,
            })
        }
        _ => None,
    };
    match (seconds, command.code()) {
        (Some(seconds @ 1..), _) => Duration::from_secs(seconds.into()),
        (_, code::AWAIT_KEY..=0x06E3 | 0x0686..=0x0688) => t4,
        _ => Duration::ZERO,
    }
}

impl Host {
    /// What the next command is for.
    pub(super) fn agenda(&self) -> Option<Purpose> {
        let unregistered = self.registration.is_none();
        let stage = self.transaction.as_ref().map(|transaction| transaction.stage);
        Some(match stage {
            // A terminal that refuses the registration can still be asked why.
            None if self.queued.is_some()
                && (!unregistered || self.logged_off || self.online == Some(false)) =>
            {
                Purpose::Single
            }
            None if self.logged_off => return None,
            _ if unregistered => Purpose::Register,
            Some(Stage::Unclear) => Purpose::Recover,
            Some(Stage::Undo(_)) => Purpose::Undo,
            None | Some(Stage::Queued) if self.survey != Survey::Done => Purpose::Survey,
            Some(Stage::Queued) => Purpose::Transaction,
            _ => return None,
        })
    }

    pub(super) fn start_next(&mut self, now: Instant) {
        if let Some(exchange) = &mut self.exchange {
            let approved = self.transaction.as_ref().is_some_and(|it| it.approval.is_some());
            let heard = exchange.phase != Phase::Sent
                || Flow::of(exchange.command.code()) == Flow::Immediate;
            if exchange.abort == Abort::Wanted && heard && !approved && !self.channel.is_sending() {
                exchange.abort = Abort::Sent;
                Packet::request(&Request::Abort { fields: Bmps::NONE })
                    .iter()
                    .for_each(|abort| self.channel.send(abort));
            }
            return;
        }
        if self.pause.is_running() || self.channel.is_sending() || self.events.len() >= MAX_EVENTS {
            return;
        }
        let Some(purpose) = self.agenda() else { return };
        if !self.channel.is_connected() {
            if purpose == Purpose::Single
                && !self.absence.is_running()
                && let Some(command) = self.queued.take()
            {
                let failure = Failure::new(Request::name_of(command.code()), Cause::Disconnected);
                self.events.push_back(Event::Failed { failure });
            }
            return;
        }
        let Some(command) = self.command_for(purpose) else { return };
        self.channel.send(&command);
        let timing = self.config.timing;
        let allowance = allowance(&command, timing.t4);
        let answers_late = Flow::of(command.code()) == Flow::Immediate;
        let extra = if answers_late { allowance } else { Duration::ZERO };
        self.exchange = Some(Exchange {
            purpose,
            command,
            phase: Phase::Sent,
            deadline: Timer::at(now + self.channel.response_time() + extra),
            t4: if allowance.is_zero() {
                timing.t4
            } else {
                timing.t4.max(allowance.saturating_add(timing.t3))
            },
            abort: Abort::No,
            status: None,
        });
    }

    fn command_for(&mut self, purpose: Purpose) -> Option<Packet> {
        let command = match (purpose, &mut self.transaction) {
            (Purpose::Register, _) => return self.config.registration().ok(),
            (Purpose::Survey | Purpose::Recover, _) => return self.config.replay().ok(),
            (Purpose::Single, _) => return self.queued.take(),
            (_, None) => return None,
            (_, Some(transaction)) => match transaction.stage {
                Stage::Undo(receipt) => self.config.reversal(receipt).ok()?,
                _ => {
                    transaction.stage = Stage::Running;
                    self.queued.clone()?
                }
            },
        };
        let tagged = self.config.tlv.then(|| with_transaction_id(&command, &self.memory.accepted));
        Some(tagged.flatten().unwrap_or(command))
    }

    pub(super) fn on_response(&mut self, now: Instant, packet: Packet) {
        let Some(exchange) = &mut self.exchange else { return };
        let packet = packet.during(exchange.command.code());
        let result = match packet.parse() {
            Ok(Message::Response(response)) => response.result(),
            _ => ResultCode::PROTOCOL_ERROR,
        };
        let positive = result == ResultCode::SUCCESS;
        match exchange.phase {
            Phase::Sent if positive && Flow::of(exchange.command.code()) != Flow::Immediate => {
                exchange.phase = Phase::Accepted;
                exchange.deadline.start(now, exchange.t4);
                if let (Purpose::Transaction, Some(transaction)) =
                    (exchange.purpose, &mut self.transaction)
                {
                    transaction.spent = true;
                }
            }
            Phase::Sent => self.end(now, result, packet),
            // Then the acceptance was a repeat, meant for the command before.
            Phase::Accepted if !positive && exchange.abort != Abort::Sent => {
                self.end(now, result, packet)
            }
            _ => {}
        }
    }

    pub(super) fn check_deadline(&mut self, now: Instant) {
        let Some(exchange) = self.exchange.as_mut().filter(|it| it.deadline.is_due(now)) else {
            return;
        };
        if self.channel.is_sending() {
            // The transport layer has not given up yet.
            exchange.deadline.start(now, self.channel.response_time());
        } else {
            self.channel.hang_up();
            self.lose(now, self.channel.silence());
        }
    }

    /// The terminal has ended the exchange with `answer`.
    pub(super) fn end(&mut self, now: Instant, result: ResultCode, answer: Packet) {
        let Some(Exchange { purpose, command, status, .. }) = self.exchange.take() else { return };
        self.hold.stop();
        let name = Request::name_of(command.code());
        let is_own = !matches!(purpose, Purpose::Single | Purpose::Transaction);
        if is_own && matches!(result, ResultCode::NOT_READY | ResultCode::WAIT) {
            return self.miss(now, Failure::new(name, Cause::Busy), Some(result));
        }
        self.misses = 0;
        if result == ResultCode::NOT_REGISTERED {
            self.registration = None;
            self.pause.start(now, self.config.retry_interval);
        }
        // A repeated failure may be followed by an abort, and is a replay all the same.
        let replay =
            status.as_ref().filter(|status| result == ResultCode::SUCCESS || !status.is_success());
        let ending = match (purpose, &mut self.transaction) {
            (Purpose::Register, _) => return self.on_registration(now, result, &answer),
            (Purpose::Survey, _) => return self.on_survey(replay),
            (Purpose::Single, _) => return self.on_single(now, &command, result, answer),
            (_, None) => return,
            (Purpose::Transaction, Some(transaction)) => transaction.on_end(result),
            (Purpose::Recover, Some(transaction)) if transaction.stage == Stage::Unclear => {
                if replay.is_none() {
                    self.pause.start(now, self.config.retry_interval);
                }
                transaction.on_replay(
                    replay,
                    self.memory.receipt,
                    self.config.repeat_shows_reversal,
                )
            }
            (Purpose::Recover, _) => None,
            (Purpose::Undo, Some(transaction)) => {
                let shown =
                    status.and_then(|status| status.result()).unwrap_or(ResultCode::PROTOCOL_ERROR);
                transaction.on_undo(if result == ResultCode::SUCCESS { shown } else { result })
            }
        };
        self.conclude(ending, (purpose == Purpose::Transaction).then_some(answer));
    }

    fn on_registration(&mut self, now: Instant, result: ResultCode, answer: &Packet) {
        if result != ResultCode::SUCCESS {
            return self.miss(now, Failure::new("Registration", Cause::Refused), Some(result));
        }
        self.registration = Some(Registration::new(&answer.status(), self.config.charset));
        self.logged_off = false;
        if self.online.replace(true) != Some(true) {
            let payment = payment::Event::Ready { currency: self.config.currency };
            self.events.push_back(Event::Payment { payment, result: None, receipt: None });
        }
    }

    fn on_survey(&mut self, last: Option<&Record>) {
        if self.survey == Survey::First {
            // A stored identifier that has fallen behind would reverse somebody else's payment.
            self.memory.accepted = last.and_then(|last| last.id.clone()).unwrap_or_default();
        }
        self.memory.receipt = last.and_then(|last| last.receipt).or(self.memory.receipt);
        self.survey = Survey::Done;
    }

    fn on_single(&mut self, now: Instant, command: &Packet, result: ResultCode, answer: Packet) {
        if let (ResultCode::SUCCESS, Message::Request(request)) = (result, command.message()) {
            match request {
                Request::LogOff => (self.registration, self.logged_off) = (None, true),
                Request::Reset => self.registration = None,
                Request::Registration { .. } => self.on_registration(now, result, &answer),
                Request::ChangePassword { new_password, .. } => self.config.password = new_password,
                Request::SetBaud { baud } => {
                    baud.rate().into_iter().for_each(|rate| self.channel.change_baud(now, rate));
                    self.pause.start(now + BAUD_DELAY, self.config.timing.t1);
                }
                _ => {}
            }
        }
        let command = Request::name_of(command.code());
        self.events.push_back(Event::Answered { command, result, answer: Some(answer) });
    }

    /// The exchange, if there is one, will come to no end.
    pub(super) fn lose(&mut self, now: Instant, cause: Cause) {
        self.hold.stop();
        self.parked = None;
        let Some(exchange) = self.exchange.take() else { return };
        if exchange.purpose == Purpose::Transaction {
            self.withdraw_approval();
        }
        let failure = Failure::new(Request::name_of(exchange.command.code()), cause);
        match (exchange.purpose, &mut self.transaction) {
            (Purpose::Transaction, Some(transaction)) => transaction.stage = Stage::Unclear,
            (Purpose::Single, _) => self.events.push_back(Event::Failed { failure }),
            _ => {}
        }
        // The terminal may have restarted.
        self.registration = None;
        self.miss(now, failure, None);
        if cause == Cause::Disconnected && self.misses == 1 {
            self.pause.stop();
        }
    }

    fn miss(&mut self, now: Instant, failure: Failure, result: Option<ResultCode>) {
        self.misses = self.misses.saturating_add(1);
        self.pause.start(now, self.config.retry_interval);
        if self.misses >= MISSES || !matches!(failure.cause, Cause::Busy | Cause::Disconnected) {
            self.go_offline(failure, result);
        }
    }

    pub(super) fn go_offline(&mut self, failure: Failure, result: Option<ResultCode>) {
        self.registration = None;
        if self.online.replace(false) != Some(false) {
            let payment = payment::Event::Offline(failure);
            self.events.push_back(Event::Payment { payment, result, receipt: None });
        }
    }
}
