//! The host's turns: what it asks next, and what it makes of each answer.

use vendwire_framing::{Cause, Failure, Instant, Machine, Transmit};
use vendwire_payment as payment;

use super::ledger::Reading;
use super::link::Heard;
use super::{Answer, Event, Host, Purpose};
use crate::message::{BillStatus, CoinStatus, MachineStatus, Notice, Reply, Request, Status};

/// How many requests in a row go unanswered before that is reported.
const TRIES: u8 = 3;
/// The most events that one exchange can cause. Notices leave this much room free.
const EVENTS_AN_EXCHANGE: usize = 4;

impl Host {
    fn room(&self) -> usize {
        self.events.capacity() - self.events.len()
    }

    /// What to ask next, and when.
    fn agenda(&self) -> Option<(Instant, Purpose)> {
        if self.room() < EVENTS_AN_EXCHANGE {
            return None;
        }
        let job_may_go =
            |job: &super::Job| !job.awaits_booking() || (self.confirmed && !self.has_news());
        // A poll that is due at once goes first, so that no stream of jobs can starve the books.
        let urgent = self.next_poll == Instant::ZERO && self.misses == 0;
        Some(if self.transfer.is_some_and(|transfer| transfer.has_request()) {
            (Instant::ZERO, Purpose::Transfer)
        } else if !urgent && self.job.as_ref().is_some_and(job_may_go) {
            (Instant::ZERO, Purpose::Job)
        } else {
            (self.next_poll, Purpose::Watch)
        })
    }

    fn ask(&mut self, now: Instant, purpose: Purpose) {
        self.asked = if self.link.is_in_step() { purpose } else { Purpose::GetInStep };
        self.asked_at = now;
        match (self.asked, &mut self.transfer, &mut self.job) {
            (Purpose::Transfer, Some(transfer), _) => {
                self.link.ask(now, &transfer.request());
                self.clocks.restart();
                self.look_afresh();
            }
            (Purpose::Job, _, Some(job)) => {
                if let (true, Some(range), Some(reading)) =
                    (job.awaits_booking(), job.writes(), &self.reading)
                {
                    self.ledger.release(&range, reading);
                }
                self.link.ask(now, &job.request(&self.memory));
            }
            (Purpose::GetInStep, ..) => self.link.ask(now, &Request::CurrentCredit),
            _ => self.link.ask(now, &Request::Status),
        }
    }

    fn answered(&mut self, now: Instant, answer: Answer) {
        if now - self.last_alive >= self.config.start_up {
            self.unwatched = true;
            self.look_afresh();
            if let Some(transfer) = &mut self.transfer {
                transfer.on_return(&mut self.clocks);
            }
        }
        if self.asked == Purpose::GetInStep {
            return;
        }
        // An answer may have been long on its way, so its arrival says nothing of the board.
        self.last_alive = self.asked_at;
        match (self.asked, &mut self.transfer, &mut self.job) {
            (Purpose::Transfer, Some(transfer), _) => {
                if transfer.on_answer(&answer) {
                    self.push(Event::Accepted);
                }
            }
            (Purpose::Job, _, Some(job)) => {
                if let Some(ending) = job.on_answer(answer, &mut self.memory) {
                    self.end_job(ending);
                }
                if self.next_poll <= now {
                    self.next_poll = Instant::ZERO;
                }
            }
            _ => {
                if let Some(Reply::Status { status }) = answer.reply() {
                    self.take_status(now, &status);
                }
            }
        }
        self.misses = 0;
    }

    fn take_status(&mut self, now: Instant, status: &Status) {
        let reading = Reading::from(status);
        self.confirmed = self.reading.replace(reading) == Some(reading);
        self.clocks.patience.stop();
        if !self.confirmed {
            self.next_poll = Instant::ZERO;
            return;
        }
        self.next_poll = now + self.config.poll_interval;
        if self.online.replace(true) != Some(true) {
            self.report(payment::Event::Ready { currency: self.config.currency });
        }
        let before = self.status.replace(*status).and_then(|status| fault(&status));
        if let Some(fault) = fault(status).filter(|fault| Some(*fault) != before) {
            self.report(payment::Event::Fault(fault));
        }
        if let Some(transfer) = &mut self.transfer {
            transfer.on_reading(now, &reading, &mut self.clocks, &self.config);
        }
    }

    fn unanswered(&mut self, now: Instant, failure: Failure) {
        let own = self.asked == Purpose::Job;
        // A board that refuses what the application asks is there all the same.
        let present = own && failure.cause == Cause::Refused;
        self.misses = if present { 0 } else { self.misses.saturating_add(1) };
        let gone = self.misses >= TRIES;
        if gone {
            self.look_afresh();
            self.next_poll = now + self.config.poll_interval;
            if self.online.replace(false) != Some(false) {
                self.report(payment::Event::Offline(failure));
            }
        }
        if let Some(job) = &mut self.job
            && let Some(ending) = job.on_failure(failure.cause, own, gone)
        {
            self.end_job(ending);
        }
        if let Some(transfer) = &mut self.transfer {
            if !self.clocks.patience.is_running() {
                self.clocks.patience.start(now, self.config.patience);
            }
            transfer.on_silence(gone, self.clocks.patience.is_due(now));
        }
    }

    fn noticed(&mut self, notice: Notice<'static>) {
        self.next_poll = Instant::ZERO;
        self.ledger.on_notice(&notice);
        if let Some(transfer) = &mut self.transfer {
            transfer.on_notice(&notice);
        }
        if self.room() > EVENTS_AN_EXCHANGE {
            self.push(Event::Notice { notice });
        }
    }

    fn end_job(&mut self, ending: Event) {
        if self.job.take().is_some_and(|job| !job.only_asks()) {
            self.look_afresh();
        }
        self.push(ending);
    }

    fn report(&mut self, payment: payment::Event) {
        self.push(Event::Payment { payment });
    }

    fn push(&mut self, event: Event) {
        let pushed = self.events.push_back(event);
        debug_assert!(pushed.is_ok(), "an exchange starts only with room for its events");
    }
}

/// What is wrong with a peripheral or the machine, going by their latest states.
fn fault(status: &Status) -> Option<payment::Fault> {
    use payment::Fault;

    let coin = match status.coin[7] {
        CoinStatus::TUBE_JAM | CoinStatus::COIN_JAM => Some(Fault::Jam),
        CoinStatus::DEFECTIVE_TUBE_SENSOR
        | CoinStatus::ACCEPTOR_UNPLUGGED
        | CoinStatus::ROM_CHECKSUM => Some(Fault::Hardware),
        _ => None,
    };
    let bill = match status.bill[7] {
        BillStatus::JAMMED => Some(Fault::Jam),
        BillStatus::CASH_BOX_OUT => Some(Fault::CashboxRemoved),
        BillStatus::DEFECTIVE_MOTOR | BillStatus::SENSOR_PROBLEM | BillStatus::ROM_CHECKSUM => {
            Some(Fault::Hardware)
        }
        _ => None,
    };
    coin.or(bill).or((status.machine[3] == MachineStatus::OUT_OF_ORDER).then_some(Fault::Hardware))
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        while let Some(heard) = self.link.receive(now, &mut words) {
            match heard {
                Heard::Notice(notice) => self.noticed(notice),
                Heard::Answer(answer) if answer.is_refusal() && self.asked != Purpose::Transfer => {
                    self.unanswered(now, Failure::new(self.link.request_name(), Cause::Refused));
                }
                Heard::Answer(answer) => self.answered(now, answer),
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.handle_input(now, &[]);
        if let Some(failure) = self.link.time_out(now) {
            self.unanswered(now, failure);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.link.is_free()
            && let Some((due, purpose)) = self.agenda()
            && due <= now
        {
            self.ask(now, purpose);
        }
        self.link.poll_transmit(now)
    }

    /// The books advance only here, so that the resume value never runs ahead of the events.
    fn poll_event(&mut self) -> Option<Event> {
        let currency = self.config.currency;
        if let Some(event) = self.events.pop_front() {
            return Some(event);
        }
        if let Some(transfer) = &self.transfer
            && let Some(ending) = transfer.ending(&mut self.ledger, currency)
        {
            self.transfer = None;
            return Some(ending);
        }
        let reading = self.bookable()?;
        if !self.job.as_ref().is_some_and(|job| !job.only_asks() && !job.awaits_booking())
            && let Some(doubt) = self.ledger.retake(&reading, currency)
        {
            return Some(doubt);
        }
        let paying = self.is_paying();
        self.ledger.book(&reading, paying, currency).or_else(|| {
            let unwatched =
                (!paying && !reading.paying).then(|| core::mem::take(&mut self.unwatched));
            self.ledger.audit(&reading, unwatched?, currency)
        })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let next = self.agenda().filter(|_| self.link.is_free()).map(|(due, _)| due);
        Instant::earliest([next, self.link.deadline()])
    }
}
