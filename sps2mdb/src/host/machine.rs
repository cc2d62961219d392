//! The host's turns: what it sends next, and what it makes of each frame.

use vendwire_framing::codec::Raw;
use vendwire_framing::{Cause, Failure, Instant, Machine, Transmit};
use vendwire_payment::{self as payment, Amount};

use super::{Asked, Event, Host};
use crate::frame;
use crate::message::{Notice, Report, Request, State, Status};

/// How many requests in a row go unanswered before that is reported.
const TRIES: u8 = 3;
/// The most events that one exchange can cause. Notices leave this much room free.
const EVENTS_AN_EXCHANGE: usize = 3;

impl Host {
    fn room(&self) -> usize {
        self.events.capacity() - self.events.len()
    }

    /// The command that the confirmed status calls for, if any.
    fn command(&self) -> Option<Request<'static>> {
        let status = self.reading.filter(|_| self.confirmed)?;
        let command = match (&self.closing, &self.sale, self.wanted) {
            (Some(closing), ..) => closing.command(status, self.wanted)?,
            (_, Some(sale), _) => sale.command(status, self.wanted)?,
            (.., Some(wanted)) if wanted == status.contains(Status::ENABLED) => return None,
            (.., wanted) => wanted.map(|on| if on { Request::Enable } else { Request::Disable })?,
        };
        status.state().allows(&command).then_some(command)
    }

    /// When to send next, and the command if it is more than a poll.
    fn agenda(&self) -> Option<(Instant, Option<Request<'static>>)> {
        if self.timeout.is_running() || self.room() < EVENTS_AN_EXCHANGE {
            return None;
        }
        if self.single.is_some() || self.owes_status {
            return Some((Instant::ZERO, None));
        }
        let command = self.command().map(|command| {
            let (code, again) = self.paced;
            (if command.code() == code { again } else { Instant::ZERO }, Some(command))
        });
        command.filter(|(due, _)| *due <= self.next_poll).or(Some((self.next_poll, None)))
    }

    fn ask(&mut self, now: Instant, command: Option<Request<'static>>) {
        let single = self.single.clone();
        let request = match single.as_ref().and_then(|payload| payload.split_first()) {
            Some((&code, data)) => {
                Request::parse(code, data).unwrap_or(Request::Unknown { code, data: Raw(data) })
            }
            None => command.unwrap_or(Request::Status),
        };
        let vending = self.reading.or(self.status).is_some_and(|it| it.contains(Status::VEND));
        let refusal_due = vending && !State::Vend.allows(&request);
        self.asked = Asked { code: request.code(), single: single.is_some(), refusal_due };
        if let Some(command) = command {
            self.paced = (command.code(), now + self.config.poll_interval);
            if let (None, Some(sale)) = (&self.closing, &mut self.sale) {
                sale.on_sent(now, &command, &mut self.clocks, &self.config);
            }
        }
        if request != Request::Status {
            self.look_afresh();
        }
        let loaded = self.outbox.load(now, |sink| frame::encode(&request, sink));
        debug_assert!(loaded.is_ok(), "a request is checked when it is taken on");
        self.heard = Cause::Silence;
        self.timeout.start(now, self.config.reply_timeout);
    }

    fn answered(&mut self, now: Instant, status: Status) {
        self.timeout.stop();
        self.misses = 0;
        if self.asked.single {
            self.single = None;
            self.push(Event::Answered { status });
        }
        if self.asked.code != Request::Status.code() {
            if let (None, Some(sale)) = (&self.closing, &mut self.sale) {
                sale.on_answer(self.asked.code, status);
            }
            if status.contains(Status::ERROR) {
                return;
            }
        }
        self.confirmed = self.reading.replace(status) == Some(status);
        self.next_poll = if self.confirmed { now + self.config.poll_interval } else { now };
        if self.confirmed {
            self.take_status(now, status);
        }
    }

    fn take_status(&mut self, now: Instant, status: Status) {
        let (state, currency) = (status.state(), self.config.currency);
        let before = self.status.replace(status).unwrap_or_default();
        // Only a restart both ends a session and disables, with no command that does either.
        let had_cash = before.contains(Status::ACCEPTOR_SESSION);
        let was_open = before.contains(Status::ENABLED) || self.online == Some(false);
        let restarted = state == State::Reset || (state == State::Idle && was_open);
        let ended = core::mem::take(&mut self.session_ended);
        let credit = self.credit.take_if(|_| !status.in_session());
        if had_cash && restarted && !ended {
            let credit = credit.map(|credit| Amount::new(credit.into(), currency));
            self.push(Event::SessionLost { credit });
        }
        let usable = state != State::Reset;
        if self.online.replace(usable) != Some(usable) {
            self.report(match usable {
                true => payment::Event::Ready { currency },
                false => payment::Event::Offline(Failure::new("Status", Cause::Busy)),
            });
        }
        let (clocks, config) = (&mut self.clocks, &self.config);
        clocks.silence.stop();
        self.closing.take_if(|closing| closing.is_over(now, status, self.wanted, clocks, config));
        if let (None, Some(sale)) = (&self.closing, &mut self.sale) {
            sale.on_status(now, status, self.credit, clocks, config);
        }
    }

    fn unanswered(&mut self, now: Instant) {
        let failure = Failure::new(Request::name_of(self.asked.code), self.heard);
        self.look_afresh();
        self.misses = self.misses.saturating_add(1);
        if self.asked.single {
            self.single = None;
            self.push(Event::Failed { failure });
        }
        let gone = self.misses >= TRIES;
        if gone && self.online.replace(false) != Some(false) {
            self.report(payment::Event::Offline(failure));
        }
        if let Some(sale) = &mut self.sale {
            if !self.clocks.silence.is_running() {
                self.clocks.silence.start(now, self.config.patience);
            }
            sale.on_silence(gone, self.clocks.silence.is_due(now));
        }
    }

    fn noticed(&mut self, notice: Notice) {
        let notice = match notice {
            Notice::BeginSession { price_list, credit } => {
                self.owes_status = self.config.answers_begin_session;
                (self.credit, self.session_ended) = (Some(credit), false);
                Notice::BeginSession { price_list, credit }
            }
            Notice::EndSession => {
                (self.credit, self.session_ended) = (None, true);
                Notice::EndSession
            }
            Notice::VendApproved => Notice::VendApproved,
            Notice::VendDenied => Notice::VendDenied,
            Notice::Unknown { .. } => return self.heard = Cause::Garbage,
        };
        self.look_afresh();
        if let (None, Some(sale)) = (&self.closing, &mut self.sale) {
            sale.on_notice(&notice);
        }
        if self.room() > EVENTS_AN_EXCHANGE {
            self.push(Event::Notice { notice });
        }
    }

    fn report(&mut self, payment: payment::Event) {
        self.push(Event::Payment { payment });
    }

    fn push(&mut self, event: Event) {
        let pushed = self.events.push_back(event);
        debug_assert!(pushed.is_ok(), "an exchange starts only with room for its events");
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        while let Some(payload) = self.receiver.next(now, &mut words) {
            let waiting = self.timeout.is_running();
            let payload = payload.unwrap_or_default();
            match Report::parse(&payload, waiting && self.asked.refusal_due) {
                Ok(Report::Status(status)) if waiting => self.answered(now, status),
                Ok(Report::Status(_)) => self.look_afresh(),
                Ok(Report::Notice(notice)) => self.noticed(notice),
                Err(_) => self.heard = Cause::Garbage,
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.handle_input(now, &[]);
        if self.timeout.fire(now) {
            self.unanswered(now);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if now < *self.first_frame.get_or_insert(now + self.config.frame_gap.saturating_mul(2)) {
            return None;
        }
        if core::mem::take(&mut self.owes_status) {
            let status = self.status.unwrap_or_default() - Status::ERROR;
            self.outbox.load(now, |sink| frame::encode(&status, sink)).ok()?;
        } else if let Some((_, command)) = self.agenda().filter(|(due, _)| *due <= now) {
            self.ask(now, command);
        }
        self.outbox.poll(now)
    }

    /// The sale advances only here, so that the resume value never runs ahead of the events.
    fn poll_event(&mut self) -> Option<Event> {
        if let Some(event) = self.events.pop_front() {
            return Some(event);
        }
        let (payment, closing) = self.sale.as_mut()?.report(self.config.currency)?;
        if closing.is_some() {
            // A sale that ends before it could begin leaves the earlier one's tidying as it is.
            (self.sale, self.closing) = (None, self.closing.or(closing));
            self.clocks.step.stop();
            self.look_afresh();
        }
        Some(Event::Payment { payment })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let next = self.agenda().map(|(due, _)| due.max(self.first_frame.unwrap_or(due)));
        Instant::earliest([next, self.timeout.deadline(), self.receiver.deadline()])
    }
}
