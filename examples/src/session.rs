//! An application on a real wire: how long it waits, and how it leaves the device.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use serde_json::Value;
use signal_hook::consts::{SIGINT, SIGTERM};
use vendwire_framing::transport::Driver;
use vendwire_framing::{Duration, Instant};
use vendwire_payment::{Doubt, Event, Unknown};

use crate::action::Action;
use crate::app::App;
use crate::{Error, Outcome, Result};

/// How long an action may wait for a host that reports neither success nor failure.
const START_LIMIT: Duration = Duration::from_secs(30);
/// How long a device that had answered may be offline, as when it restarts.
const OFFLINE_LIMIT: Duration = Duration::from_secs(5);
/// The same with money in flight. Hosts give up by themselves before this.
const DOUBT_LIMIT: Duration = Duration::from_secs(300);
/// How long a coin may still be falling after the device has been disabled.
const LINGER: Duration = Duration::from_millis(400);
/// How long the host may take to come to rest after an action.
const REST_LIMIT: Duration = Duration::from_secs(15);

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on Ctrl-C and SIGTERM only ask to stop. A second one exits at once, with `outcome`.
pub(crate) fn catch_signals(outcome: Outcome) -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        let status = outcome.status().into();
        signal_hook::flag::register_conditional_shutdown(signal, status, Arc::clone(&STOP))?;
        signal_hook::flag::register(signal, Arc::clone(&STOP))?;
    }
    Ok(())
}

pub(crate) fn stop_requested() -> bool {
    STOP.load(Ordering::Relaxed)
}

/// Whoever watches a session.
pub(crate) trait Audience {
    /// The longest that the host runs between two calls of [`turn`](Self::turn).
    const SLICE: Duration;

    /// Does what else there is to do. An error ends the session.
    fn turn(&mut self) -> Result<()> {
        Ok(())
    }

    fn event(&mut self, event: &Value);

    fn info(&mut self, info: Value);
}

pub(crate) struct Session<A> {
    pub(crate) driver: Driver<App<u8>>,
    pub(crate) audience: A,
}

impl<A: Audience> Session<A> {
    /// Carries out `action`, and then lets the host come to rest.
    pub(crate) fn perform(&mut self, action: &Action) -> Result<Outcome> {
        let now = self.driver.now();
        self.driver.begin(now, action.clone());
        let result = self.await_result(action, now);
        let rested = self.wind_down(action);
        let record = &self.driver.record;
        if let (Some((operation, asked)), [None, _]) = (record.asked, record.endings) {
            let unknown = Event::Unknown(Unknown::up_to(operation, asked, Doubt::NoAnswer));
            self.driver.books.add_event(&unknown);
            self.audience.event(&crate::json(&unknown));
        }
        if self.driver.books.is_in_doubt() {
            result.err().into_iter().for_each(|error| crate::cli::complain(&error));
            return Ok(Outcome::Unknown);
        }
        let outcome = result?;
        if matches!(action, Action::Accept { .. }) && !rested? {
            return Err(Error::failed("the device has not confirmed that it is disabled"));
        }
        if matches!(action, Action::Info)
            && let Some(info) = self.driver.host.info()
        {
            self.audience.info(info);
        }
        Ok(outcome)
    }

    /// Runs the host for one slice. Returns whether it had an event.
    pub(crate) fn turn(&mut self) -> Result<bool> {
        let report = self.driver.next_event_within(A::SLICE)?;
        if let Some(json) = report.as_ref().and_then(|report| report.json.as_ref()) {
            self.audience.event(json);
        }
        self.audience.turn()?;
        Ok(report.is_some())
    }

    fn await_result(&mut self, action: &Action, begun: Instant) -> Result<Outcome> {
        let mut interrupted = false;
        loop {
            if stop_requested() && !std::mem::replace(&mut interrupted, true) {
                self.driver.interrupt();
            }
            if let Some(result) = self.driver.record.result.take() {
                return result;
            }
            if let Some(result) = self.give_up(action, begun) {
                return result;
            }
            match self.turn() {
                Err(error) if self.driver.record.started && self.may_move_money(action) => {
                    crate::cli::complain(&error);
                    return Ok(Outcome::Unknown);
                }
                turned => turned?,
            };
        }
    }

    fn may_move_money(&self, action: &Action) -> bool {
        match action {
            Action::PayOut(_) | Action::Charge(_) => true,
            Action::Own { .. } => !self.driver.host.is_idle(),
            Action::Info | Action::Accept { .. } | Action::Send(_) => false,
        }
    }

    /// How `action` ends, if it has waited long enough.
    fn give_up(&self, action: &Action, begun: Instant) -> Option<Result<Outcome>> {
        let (app, now) = (&*self.driver, self.driver.now());
        let Some((since, failure)) = app.offline() else {
            let late = !app.record.started && now - begun > START_LIMIT;
            return late.then(|| Err(Error::failed("the device did not become ready")));
        };
        if app.record.started && self.may_move_money(action) {
            return (now - since > DOUBT_LIMIT).then_some(Ok(Outcome::Unknown));
        }
        let patient = app.was_ready() || matches!(action, Action::Send(_));
        (!patient || now - since > OFFLINE_LIMIT).then(|| Err(Error::failed(failure)))
    }

    /// Lets the last acknowledgement leave and the last coin fall. Returns whether they have.
    fn wind_down(&mut self, action: &Action) -> Result<bool> {
        self.driver.abandon();
        if !self.driver.record.started {
            return Ok(true);
        }
        let linger = if matches!(action, Action::Accept { .. }) { LINGER } else { Duration::ZERO };
        let begun = self.driver.now();
        let mut busy_at = begun;
        loop {
            let had_event = self.turn()?;
            let now = self.driver.now();
            if had_event {
                busy_at = now;
            } else if self.driver.is_at_rest() && now - busy_at >= linger {
                return Ok(true);
            }
            if self.driver.offline().is_some() || now - begun > REST_LIMIT {
                return Ok(false);
            }
        }
    }
}
