//! The application above a host: what `run`, `demo` and `soak` do with its events.

mod decision;

use vendwire_framing::{Connection, Duration, Failure, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::{Amount, Currency, Event, Operation};

use self::decision::Decision;
use crate::action::{Action, Sum};
use crate::host::Report;
use crate::{Books, BoxHost, Error, Outcome, Result};

/// How long an action waits for a usable host to finish what it is doing by itself.
const COURTESY: Duration = Duration::from_secs(3);

/// A host and the one action that it is working on. It is a machine itself, so any driver runs it.
pub(crate) struct App<W> {
    pub(crate) host: BoxHost<W>,
    pub(crate) books: Books,
    pub(crate) conduct: Conduct,
    pub(crate) record: Record,
    /// Whether reports carry their JSON form.
    pub(crate) with_json: bool,
    now: Instant,
    currency: Currency,
    health: Health,
    /// The action, until it has ended.
    action: Option<Action>,
    accepting: bool,
    courtesy: Timer,
    escrow: Decision,
    delivery: Decision,
    cancel: Decision,
}

/// How the application behaves when it has a choice. By default it says yes at once.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Conduct {
    pub(crate) hesitation: Duration,
    pub(crate) returns_escrow: bool,
    pub(crate) denies_delivery: bool,
    pub(crate) cancels_after: Option<Duration>,
}

impl Conduct {
    /// Whether it may make even a sound host end a charge against its delivery.
    pub(crate) fn is_awkward(&self) -> bool {
        self.cancels_after.is_some() || self.hesitation > Duration::from_millis(200)
    }
}

/// What has become of the latest action.
#[derive(Debug, Default)]
pub(crate) struct Record {
    /// The host has taken it on.
    pub(crate) started: bool,
    pub(crate) result: Option<Result<Outcome>>,
    /// The operation and amount of a payout or charge that was started.
    pub(crate) asked: Option<(Operation, Amount)>,
    /// The first two events that ended that operation. The second must never come.
    pub(crate) endings: [Option<Event>; 2],
    pub(crate) approved: bool,
    /// An approval came a second time, or after the ending. Only a restarted host may repeat one.
    pub(crate) stray_approval: bool,
    /// Whether the host took a confirmation (`true`) or a denial of the delivery.
    pub(crate) delivered: Option<bool>,
    /// The sum of the credits, and the sum at which `accept` ends.
    credited: u64,
    target: Option<Amount>,
    host_restarted: bool,
}

/// What the host last said of its device.
#[derive(Debug, Clone, Copy, Default)]
struct Health {
    was_ready: bool,
    offline: Option<(Instant, Failure)>,
}

impl<W> App<W> {
    pub(crate) fn new(host: BoxHost<W>, with_json: bool) -> Self {
        Self {
            host,
            books: Books::default(),
            conduct: Conduct::default(),
            record: Record::default(),
            with_json,
            now: Instant::ZERO,
            currency: Currency::XXX,
            health: Health::default(),
            action: None,
            accepting: false,
            courtesy: Timer::STOPPED,
            escrow: Decision::default(),
            delivery: Decision::default(),
            cancel: Decision::default(),
        }
    }

    /// Refuses an action for which the host has no role.
    pub(crate) fn check(&mut self, action: &Action) -> Result<()> {
        let lack = match action {
            Action::Accept { .. } if self.host.acceptor().is_none() => "takes no cash",
            Action::PayOut(_) if self.host.dispenser().is_none() => "pays nothing out",
            Action::Charge(_) if self.host.card().is_none() => "charges no cards",
            _ => return Ok(()),
        };
        Err(Error::usage(format!("this kind of device {lack}: see --device in --help")))
    }

    /// Takes on `action`, which starts as soon as the host can.
    pub(crate) fn begin(&mut self, now: Instant, action: Action) {
        self.forget();
        self.now = self.now.max(now);
        self.courtesy.start(self.now, COURTESY);
        match self.check(&action) {
            Ok(()) => self.action = Some(action),
            Err(error) => self.record.result = Some(Err(error)),
        }
    }

    /// Drops the latest action and its record.
    pub(crate) fn forget(&mut self) {
        (self.action, self.record) = (None, Record::default());
    }

    /// Ends the action as soon as that is safe: a payout or an own action has to run its course.
    pub(crate) fn interrupt(&mut self) {
        match &self.action {
            None => {}
            Some(Action::Accept { until }) => {
                let outcome = Outcome::of(until.is_none() && self.record.started);
                self.end(Ok(outcome));
            }
            Some(_) if !self.record.started => self.end(Err(Error::failed("interrupted"))),
            Some(Action::Charge(_)) => {
                self.conduct.denies_delivery = true;
                self.cancel = Decision::new(true, self.now);
            }
            Some(Action::Own { .. }) if self.host.is_idle() => self.end(Ok(Outcome::Done)),
            Some(_) => {}
        }
    }

    /// Stops waiting for the action, if it has not ended.
    pub(crate) fn abandon(&mut self) {
        self.end(Ok(Outcome::Failed));
    }

    pub(crate) fn stop_accepting(&mut self) {
        if std::mem::take(&mut self.accepting)
            && let Some(acceptor) = self.host.acceptor()
        {
            acceptor.disable();
        }
    }

    /// Cuts the host's power. Of all that it was told, only `enable` is said again.
    pub(crate) fn restart(&mut self) -> Result<()> {
        self.host.restart()?;
        self.health = Health::default();
        self.record.host_restarted = self.record.started;
        if self.accepting
            && let Some(acceptor) = self.host.acceptor()
        {
            acceptor.enable();
        }
        Ok(())
    }

    pub(crate) fn was_ready(&self) -> bool {
        self.health.was_ready || self.host.is_ready()
    }

    /// Since when and why the device is not usable, if the host has said so.
    pub(crate) fn offline(&self) -> Option<(Instant, Failure)> {
        self.health.offline.filter(|_| !self.host.is_ready())
    }

    /// Whether the device is usable, and neither host nor application has anything left to do.
    pub(crate) fn is_at_rest(&self) -> bool {
        self.host.is_idle()
            && self.was_ready()
            && self.offline().is_none()
            && self.escrow.answer.or(self.delivery.answer).is_none()
    }

    fn end(&mut self, result: Result<Outcome>) {
        let Some(action) = self.action.take() else { return };
        if matches!(action, Action::Accept { .. }) {
            self.stop_accepting();
        }
        self.cancel = Decision::default();
        self.courtesy.stop();
        self.record.result = Some(result);
    }

    fn observe(&mut self, report: &Report) {
        if let Some(event) = report.payment {
            self.observe_payment(event);
        }
        if let Some(outcome) = report.outcome
            && self.runs_own_action()
        {
            self.end(Ok(outcome));
        }
    }

    fn runs_own_action(&self) -> bool {
        self.record.started && matches!(self.action, Some(Action::Send(_) | Action::Own { .. }))
    }

    fn observe_payment(&mut self, event: Event) {
        let due = self.now + self.conduct.hesitation;
        match event {
            Event::Ready { currency } => {
                self.currency = currency;
                self.health = Health { was_ready: true, offline: None };
            }
            Event::Offline(failure) => _ = self.health.offline.get_or_insert((self.now, failure)),
            Event::InEscrow(_) => {
                let wanted = self.accepting || self.runs_own_action();
                self.escrow = Decision::new(wanted && !self.conduct.returns_escrow, due);
            }
            Event::Credit(amount) => {
                let Record { credited, target, .. } = &mut self.record;
                if let Some(target) = *target
                    && let Ok(minor) = amount.minor_in(target.currency())
                {
                    *credited = credited.saturating_add(minor);
                    if *credited >= target.minor() {
                        self.end(Ok(Outcome::Done));
                    }
                }
            }
            Event::Returned(_) => self.escrow = Decision::default(),
            Event::Approved(_) => {
                let wanted = self.runs_own_action() || self.is_asked(Operation::Charge);
                let Record { approved, stray_approval, endings, host_restarted, .. } =
                    &mut self.record;
                *stray_approval |= (*approved && !*host_restarted) || endings[0].is_some();
                *approved = true;
                self.cancel = Decision::default();
                self.delivery = Decision::new(wanted && !self.conduct.denies_delivery, due);
            }
            Event::Paid { owed, .. } => {
                self.ending(Operation::Payout, event, Outcome::of(owed.is_zero()));
            }
            Event::Settled(_) => self.ending(Operation::Charge, event, Outcome::Done),
            Event::Declined(_) | Event::Reversed(_) => {
                self.ending(Operation::Charge, event, Outcome::Failed);
            }
            // With credits in doubt, nobody can say whether the target is reached.
            Event::Unknown(_) if self.record.target.is_some() => self.end(Ok(Outcome::Unknown)),
            Event::Unknown(unknown) => self.ending(unknown.operation, event, Outcome::Unknown),
            _ => {}
        }
    }

    fn is_asked(&self, operation: Operation) -> bool {
        self.record.asked.is_some_and(|(asked, _)| asked == operation)
    }

    fn ending(&mut self, operation: Operation, event: Event, outcome: Outcome) {
        if operation == Operation::Charge {
            self.delivery = Decision::default();
        }
        if self.is_asked(operation) {
            if let Some(free) = self.record.endings.iter_mut().find(|ending| ending.is_none()) {
                *free = Some(event);
            }
            self.end(Ok(outcome));
        }
    }

    /// Tells the host whatever is due.
    fn advance(&mut self) {
        let (now, host) = (self.now, &mut self.host);
        self.escrow.make(now, |keep| {
            let acceptor = host.acceptor()?;
            Some(if keep { acceptor.stack_escrow() } else { acceptor.return_escrow() })
        });
        self.cancel.make(now, |_| Some(host.card()?.cancel()));
        let delivered = self.delivery.make(now, |delivered| {
            let card = host.card()?;
            Some(if delivered { card.confirm_delivery() } else { card.deny_delivery() })
        });
        self.record.delivered = delivered.or(self.record.delivered);

        if self.action.is_some() && !self.record.started {
            self.start_if_possible();
        } else if self.record.host_restarted && self.runs_own_action() && self.is_at_rest() {
            // A host need not remember an action that moves no money. The books judge the rest.
            self.end(Ok(Outcome::Failed));
        }
    }

    fn start_if_possible(&mut self) {
        self.courtesy.fire(self.now);
        let usable = self.was_ready() && (self.host.is_idle() || !self.courtesy.is_running());
        // Raw bytes are most wanted for a device that fails its set-up.
        let raw = matches!(self.action, Some(Action::Send(_))) && self.offline().is_some();
        if !usable && !raw {
            return;
        }
        let Some(action) = self.action.take() else { return };
        let started = self.start(&action);
        self.action = Some(action);
        match started {
            Ok(None) => {
                self.record.started = true;
                self.courtesy.stop();
            }
            Ok(Some(outcome)) => self.end(Ok(outcome)),
            Err(error) if error.is_passing() => {}
            Err(error) => self.end(Err(error)),
        }
    }

    /// Hands `action` to the host, and returns its outcome if it has one already.
    fn start(&mut self, action: &Action) -> Result<Option<Outcome>> {
        const NO_ROLE: Refusal = Refusal::Unsupported("this device has no such role");
        let currency = self.currency;
        let amount = |sum: &Sum| sum.amount(currency);
        match action {
            Action::Info => {
                return Ok(self.host.info().map(|_| Some(Outcome::Done)).ok_or(Refusal::Busy)?);
            }
            Action::Accept { until } => {
                self.record.target = until.as_ref().map(amount).transpose()?;
                if self.record.target.is_some_and(Amount::is_zero) {
                    return Ok(Some(Outcome::Done));
                }
                if !std::mem::replace(&mut self.accepting, true) {
                    self.host.acceptor().ok_or(NO_ROLE)?.enable();
                }
            }
            Action::PayOut(sum) => {
                let amount = amount(sum)?;
                self.host.dispenser().ok_or(NO_ROLE)?.pay_out(amount)?;
                self.record.asked = Some((Operation::Payout, amount));
            }
            Action::Charge(sum) => {
                let amount = amount(sum)?;
                self.host.card().ok_or(NO_ROLE)?.charge(amount)?;
                self.record.asked = Some((Operation::Charge, amount));
                if let Some(delay) = self.conduct.cancels_after {
                    self.cancel = Decision::new(true, self.now + delay);
                }
            }
            Action::Send(bytes) => self.host.send(bytes)?,
            Action::Own { name, args } => {
                self.host.act(name, &args.iter().map(String::as_str).collect::<Vec<_>>())?;
            }
        }
        Ok(None)
    }
}

impl<W> Machine for App<W> {
    type Word = W;
    type Event = Report;

    fn handle_input(&mut self, now: Instant, words: &[W]) {
        self.now = now;
        self.host.input(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.now = now;
        self.host.timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, W>> {
        self.now = now;
        self.host.transmit(now)
    }

    fn poll_event(&mut self) -> Option<Report> {
        let report = self.host.report(&mut self.books, self.with_json).or_else(|| {
            self.advance();
            self.host.report(&mut self.books, self.with_json)
        })?;
        self.observe(&report);
        Some(report)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let waiting = if self.action.is_some() { self.courtesy } else { Timer::STOPPED };
        let timers = [waiting, self.escrow.delay, self.delivery.delay, self.cancel.delay];
        Instant::earliest(timers.map(Timer::deadline).into_iter().chain([self.host.deadline()]))
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.now = now;
        self.host.connection(now, connection);
    }
}
