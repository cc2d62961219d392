//! Answering the terminal's commands.

use vendwire_framing::{Cause, Duration, Instant};
use vendwire_payment as payment;

use super::exchange::{Phase, Purpose};
use super::transaction::{Record, Stage};
use super::{Event, Host, MAX_EVENTS};
use crate::message::{Flow, Message, Packet, Report, Response, ResultCode, code};

impl Host {
    pub(super) fn on_report(&mut self, now: Instant, packet: Packet) {
        if self.events.len() >= MAX_EVENTS {
            self.parked = Some(packet);
            return;
        }
        self.hold.stop();
        // The terminal is master only from its positive response on.
        let exchange = self.exchange.as_mut().filter(|exchange| exchange.phase != Phase::Sent);
        let packet = packet.during(exchange.as_ref().map_or(0, |exchange| exchange.command.code()));
        let report = match packet.parse() {
            Ok(Message::Report(report)) => report,
            Ok(_) => return,
            Err(error) => {
                let ends =
                    exchange.is_some() && matches!(packet.code(), code::COMPLETION | code::ABORTED);
                self.events.push_back(Event::Malformed { error });
                self.channel.respond(Response::refusal(ResultCode::PROTOCOL_ERROR));
                if ends {
                    self.lose(now, Cause::Garbage);
                }
                return;
            }
        };
        let Some(exchange) = exchange else { return self.on_stray(now, &packet, report) };
        exchange.phase = Phase::Reporting;
        // A terminal that is one answer ahead may stay so up to the approval.
        if let Some(transaction) = self.transaction.as_mut().filter(|it| it.approval.is_none()) {
            transaction.crossed |= self.channel.is_crossed();
        }
        if let Report::IntermediateStatus { minutes: Some(minutes @ 1..), .. } = report {
            exchange.t4 = Duration::from_secs(u64::from(minutes) * 60);
        }
        exchange.deadline.start(now, exchange.t4);

        let ending = match report {
            Report::StatusInformation { .. } => return self.on_status(now, packet),
            Report::Completion { fields, .. } => {
                fields.status().result.unwrap_or(ResultCode::SUCCESS)
            }
            Report::Abort { reason, .. } if reason.result == ResultCode::SUCCESS => {
                ResultCode::OTHER
            }
            Report::Abort { reason, .. } => reason.result,
            _ => return self.pass_on(&packet, report),
        };
        self.channel.respond(Response::OK);
        self.end(now, ending, packet);
    }

    fn on_status(&mut self, now: Instant, packet: Packet) {
        let Some(exchange) = &mut self.exchange else { return };
        let record = Record::new(&packet.status());
        let is_new = exchange.status.replace(record.clone()).as_ref() != Some(&record);
        let (purpose, flow) = (exchange.purpose, Flow::of(exchange.command.code()));
        let is_missed = purpose == Purpose::Recover
            && self.transaction.as_ref().is_some_and(|it| it.is_told_by(&record));
        if (is_new && matches!(purpose, Purpose::Single | Purpose::Transaction | Purpose::Undo))
            || is_missed
        {
            self.events.push_back(Event::Status { status: packet.clone() });
        }
        if let (Purpose::Transaction, Some(transaction)) = (purpose, &mut self.transaction) {
            let is_first = transaction.approval.is_none() && transaction.decision.is_none();
            transaction.on_status(&record);
            if let Some(asked) = transaction.asked.filter(|_| is_first && record.is_success()) {
                let payment = payment::Event::Approved(asked.with_minor(transaction.approved()));
                self.events.push_back(Event::Payment {
                    payment,
                    result: None,
                    receipt: record.receipt,
                });
            }
            if record.is_success() {
                return self.hold_approval(now);
            } else if record.result().is_some() {
                self.withdraw_approval();
            }
        }
        if let Some(id) = record.id.clone().filter(|_| flow == Flow::Payment) {
            self.memory.accepted = id;
        }
        self.channel.respond(Response::OK);
        if flow == Flow::ReadCard {
            self.end(now, record.result().unwrap_or(ResultCode::SUCCESS), packet);
        }
    }

    /// A command from a terminal that is not master: a repeat, or the rest of a flow that the till
    /// has lost track of. An approval that nobody waits for must not be accepted.
    fn on_stray(&mut self, now: Instant, packet: &Packet, report: Report<'_>) {
        match report {
            Report::StatusInformation { fields } if fields.status().is_success() => {
                let record = Record::new(&fields.status());
                if let Some(transaction) = &mut self.transaction {
                    transaction.spent |= transaction.stage != Stage::Queued;
                    if transaction.stage == Stage::Unclear && transaction.is_about(&record) {
                        return self.hold_approval(now);
                    }
                }
                self.channel.respond(Response::refusal(ResultCode::CANCELLED));
            }
            Report::StatusInformation { .. } | Report::Completion { .. } | Report::Abort { .. } => {
                self.channel.respond(Response::OK);
            }
            _ => self.pass_on(packet, report),
        }
    }

    fn hold_approval(&mut self, now: Instant) {
        self.hold.start(now, self.config.hold);
        if self.transaction.as_ref().is_some_and(|transaction| transaction.decision.is_some()) {
            self.answer_approval();
        }
    }

    /// Sends the decision, or asks for more time.
    pub(super) fn answer_approval(&mut self) {
        self.hold.stop();
        let Some(transaction) = &mut self.transaction else {
            return self.channel.respond(Response::refusal(ResultCode::CANCELLED));
        };
        let response = transaction.answer().unwrap_or(Response::Wait);
        if let Response::Positive { .. } | Response::PartialDelivery { .. } = response
            && let Some(id) =
                transaction.approval.as_ref().and_then(|approval| approval.id.as_ref())
        {
            self.memory.accepted.clone_from(id);
        }
        self.channel.respond(response);
    }

    fn pass_on(&mut self, packet: &Packet, report: Report<'_>) {
        let result = match report {
            Report::PrintLine { .. } | Report::PrintBlock { .. } if !self.printer_ready => {
                ResultCode::PRINTER_NOT_READY
            }
            Report::PrintLine { .. }
            | Report::PrintBlock { .. }
            | Report::IntermediateStatus { .. }
            | Report::SetClock { .. } => ResultCode::SUCCESS,
            _ if self.config.permitted.contains(&report.code()) => ResultCode::SUCCESS,
            _ => ResultCode::IMPOSSIBLE,
        };
        if result != ResultCode::SUCCESS {
            return self.channel.respond(Response::refusal(result));
        }
        let charset = self.registration.map_or(self.config.charset, |it| it.charset);
        self.events.push_back(Event::of_report(packet, charset));
        self.channel.respond(Response::OK);
    }
}
