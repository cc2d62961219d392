//! One vend, from waiting for credit to closing the session.

use vendwire_framing::{Duration, Instant, Refusal, Timer};
use vendwire_payment::{Amount, Currency, Doubt, Event, Unknown};

use super::Config;
use crate::message::{Notice, Request, State, Status};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Sale {
    selection: u8,
    pub(super) price: u16,
    step: Step,
    /// What is known of the latest command.
    heard: Heard,
    /// Once a vend has been asked for: whether the goods were delivered.
    delivered: Option<bool>,
    cancelled: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Step {
    AwaitCredit,
    Ask,
    Asked,
    Approved,
    Delivering,
    /// Telling the interface what became of the goods.
    Finishing,
    /// Calling off a vend whose approval the application never saw.
    Aborting,
    Declined,
    Finished,
    NoAnswer,
    Restarted,
    Contradicted,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Heard {
    NotSent,
    Nothing,
    Refused,
    /// The status has shown the vend, or the end of it, that the command asked for.
    Obeyed,
    Approved,
    Denied,
}

/// The times of a sale, which mean nothing after a restart.
#[derive(Debug, Default)]
pub(super) struct Clocks {
    pub(super) silence: Timer,
    /// When the step in hand has taken too long. It starts at the step's first status.
    pub(super) step: Timer,
    customer: Timer,
    retry: Timer,
}

impl Clocks {
    fn is_over(timer: &mut Timer, now: Instant, span: Duration) -> bool {
        if !timer.is_running() {
            timer.start(now, span);
        }
        timer.is_due(now)
    }
}

impl Sale {
    pub(super) fn new(selection: u8, price: u16) -> Self {
        let (step, heard) = (Step::AwaitCredit, Heard::NotSent);
        Self { selection, price, step, heard, delivered: None, cancelled: false }
    }

    pub(super) fn awaits_delivery(&self) -> bool {
        self.step == Step::Delivering
    }

    pub(super) fn cancel(&mut self) {
        self.cancelled = true;
        if matches!(self.step, Step::AwaitCredit | Step::Ask) {
            self.step = Step::Declined;
        }
    }

    pub(super) fn finish(&mut self, delivered: bool) -> Result<(), Refusal> {
        if !self.awaits_delivery() {
            return Err(Refusal::State("no approved vend waits for its delivery"));
        }
        (self.step, self.heard, self.delivered) =
            (Step::Finishing, Heard::NotSent, Some(delivered));
        Ok(())
    }

    /// What to send while the confirmed status is `status`.
    ///
    /// Nothing enables the interface during a vend: that it is disabled is how a restart shows.
    pub(super) fn command(&self, status: Status, wanted: Option<bool>) -> Option<Request<'static>> {
        let keep_disabled = status.in_session() && wanted == Some(false);
        match self.step {
            Step::AwaitCredit | Step::Ask
                if !status.contains(Status::ENABLED) && !keep_disabled =>
            {
                Some(Request::Enable)
            }
            Step::Ask => {
                Some(Request::VendRequest { selection: self.selection, price: self.price })
            }
            Step::Finishing | Step::Aborting => self.delivered.map(verdict),
            _ => None,
        }
    }

    /// From here on `command` counts as sent, whatever becomes of it or of the host.
    pub(super) fn on_sent(
        &mut self,
        now: Instant,
        command: &Request,
        clocks: &mut Clocks,
        config: &Config,
    ) {
        self.heard = Heard::Nothing;
        if matches!(command, Request::VendRequest { .. }) {
            (self.step, self.delivered) = (Step::Asked, Some(false));
            clocks.step.stop();
            clocks.retry.start(now, config.retry_interval);
        }
    }

    /// The command with `code` was answered.
    pub(super) fn on_answer(&mut self, code: u8, status: Status) {
        let ends_vend = code == Request::VendSuccess.code() || code == Request::VendFailure.code();
        if self.heard == Heard::Nothing && status.contains(Status::ERROR) {
            self.heard = Heard::Refused;
        } else if ends_vend && status.state() == State::Session {
            self.heard = Heard::Obeyed;
        }
    }

    pub(super) fn on_notice(&mut self, notice: &Notice) {
        match (self.step, notice) {
            (Step::Asked, Notice::VendApproved) => self.heard = Heard::Approved,
            (Step::Asked, Notice::VendDenied) => self.heard = Heard::Denied,
            (Step::AwaitCredit, Notice::BeginSession { .. }) => self.heard = Heard::NotSent,
            _ => {}
        }
    }

    /// Takes a confirmed status that is newer than the latest command and the latest notice.
    pub(super) fn on_status(
        &mut self,
        now: Instant,
        status: Status,
        credit: Option<u16>,
        clocks: &mut Clocks,
        config: &Config,
    ) {
        let state = status.state();
        let restarted = matches!(state, State::Reset | State::Idle);
        let gave_up = Clocks::is_over(&mut clocks.customer, now, config.customer_timeout);
        let step =
            match self.step {
                // A request that seemed lost has come through after all.
                Step::AwaitCredit | Step::Ask
                    if state == State::Vend && self.delivered.is_some() =>
                {
                    self.abort()
                }
                Step::AwaitCredit | Step::Ask if gave_up => Step::Declined,
                Step::AwaitCredit | Step::Ask if state == State::Session => {
                    let cash = status.contains(Status::ACCEPTOR_SESSION);
                    let enough = !cash || credit.is_some_and(|credit| credit >= self.price);
                    let due = Clocks::is_over(&mut clocks.retry, now, config.retry_interval);
                    let fresh = enough && self.heard != Heard::Denied;
                    if fresh || due { Step::Ask } else { Step::AwaitCredit }
                }
                Step::AwaitCredit | Step::Ask => Step::AwaitCredit,
                Step::Asked => {
                    let late = Clocks::is_over(&mut clocks.step, now, config.decision_timeout);
                    self.decide(status, restarted, late)
                }
                Step::Approved | Step::Delivering if state == State::Vend => self.step,
                Step::Finishing | Step::Aborting if state == State::Vend => {
                    let stuck = Clocks::is_over(&mut clocks.step, now, config.patience);
                    if stuck { Step::Contradicted } else { self.step }
                }
                Step::Aborting if self.heard == Heard::Obeyed || !restarted => Step::Declined,
                Step::Finishing if self.heard == Heard::Obeyed => Step::Finished,
                Step::Finishing if self.heard == Heard::Nothing && !restarted => Step::Finished,
                Step::Approved | Step::Delivering | Step::Finishing | Step::Aborting => {
                    if restarted { Step::Restarted } else { Step::Contradicted }
                }
                step => step,
            };
        if core::mem::replace(&mut self.step, step) != step {
            clocks.step.stop();
        }
    }

    fn decide(&mut self, status: Status, restarted: bool, late: bool) -> Step {
        let by_card = status.contains(Status::READER_SESSION);
        match (status.state() == State::Vend, self.heard) {
            (true, Heard::Approved) if !self.cancelled => Step::Approved,
            // The status does not say whether a vend is approved, so without the notice it is undone.
            (true, Heard::Approved) => self.abort(),
            (true, _) if late => self.abort(),
            (true, _) => {
                self.heard = Heard::Obeyed;
                Step::Asked
            }
            (false, Heard::Nothing | Heard::Obeyed | Heard::Approved) if restarted => {
                Step::Restarted
            }
            (false, Heard::Approved) => Step::Contradicted,
            // Some interfaces may show a vend only once it is approved.
            (false, Heard::Nothing) if status.in_session() && !late => Step::Asked,
            (false, Heard::Denied | Heard::Obeyed) if by_card => Step::Declined,
            (false, _) if self.cancelled => Step::Declined,
            (false, _) => Step::AwaitCredit,
        }
    }

    fn abort(&mut self) -> Step {
        self.heard = Heard::NotSent;
        Step::Aborting
    }

    /// The interface missed an answer; it may have missed enough to be `gone`, or for `too_long`.
    pub(super) fn on_silence(&mut self, gone: bool, too_long: bool) {
        match self.step {
            Step::AwaitCredit | Step::Ask if gone => self.step = Step::Declined,
            Step::Asked | Step::Finishing | Step::Aborting if too_long => {
                self.step = Step::NoAnswer
            }
            _ => {}
        }
    }

    /// What there is to tell the application. With an ending comes what is left to do.
    pub(super) fn report(&mut self, currency: Currency) -> Option<(Event, Option<Closing>)> {
        let price = Amount::new(self.price.into(), currency);
        let unknown = |doubt| Event::Unknown(Unknown::charge(price, doubt));
        let ending = match self.step {
            Step::Approved => {
                self.step = Step::Delivering;
                return Some((Event::Approved(price), None));
            }
            Step::Declined => Event::Declined(price),
            Step::Finished if self.delivered == Some(true) => Event::Settled(price),
            Step::Finished => Event::Reversed(price),
            Step::NoAnswer => unknown(Doubt::NoAnswer),
            Step::Restarted => unknown(Doubt::DeviceRestarted),
            Step::Contradicted => unknown(Doubt::Inconsistent),
            _ => return None,
        };
        Some((ending, Some(Closing { delivered: self.delivered })))
    }
}

/// What follows a sale: ending a vend that is still open, ending the session, and disabling.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Closing {
    /// `None` if the sale asked for no vend, so that an open one is somebody else's.
    delivered: Option<bool>,
}

impl Closing {
    pub(super) fn command(self, status: Status, wanted: Option<bool>) -> Option<Request<'static>> {
        let disable = wanted != Some(true) && status.contains(Status::ENABLED);
        match status.state() {
            State::Vend => self.delivered.map(verdict),
            // Disabling first keeps the next customer from opening a session that is cancelled.
            State::Session if disable && status.contains(Status::ACCEPTOR_SESSION) => {
                Some(Request::Disable)
            }
            State::Session => Some(Request::CancelSession),
            State::Enabled if disable => Some(Request::Disable),
            _ => None,
        }
    }

    pub(super) fn is_over(
        self,
        now: Instant,
        status: Status,
        wanted: Option<bool>,
        clocks: &mut Clocks,
        config: &Config,
    ) -> bool {
        let over = self.command(status, wanted).is_none()
            || Clocks::is_over(&mut clocks.step, now, config.patience);
        if over {
            clocks.step.stop();
        }
        over
    }
}

fn verdict(delivered: bool) -> Request<'static> {
    if delivered { Request::VendSuccess } else { Request::VendFailure }
}
