//! The terminal's end: the protocol half of its firmware.

mod config;
mod request;

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use vendwire_framing::{Connection, Duration, Instant, Machine, Refusal, Side, Timer, Transmit};

use crate::Link;
use crate::channel::{Arrival, Channel};
use crate::message::{
    Charset, Flow, Message, Packet, Report, Response, ResultCode, Settings, code,
};
pub use config::{Config, Event};

/// How many reports may wait for their turn.
const MAX_REPORTS: usize = 512;
/// With this many events untaken, commands are refused as "not ready".
const MAX_EVENTS: usize = 8;

/// A terminal. It answers registrations, log-offs, speed changes and what is malformed by itself,
/// and hands every other command to the firmware.
///
/// The firmware [responds](Self::respond), and then [reports](Self::report) up to a completion or
/// an abort. The device sends each report when the one before is answered, repeats an approval to
/// a till that asks to wait, and says when a payment is [committed](Event::Committed) or
/// [revoked](Event::Revoked).
#[derive(Debug)]
pub struct Device {
    config: Config,
    channel: Channel,
    session: Session,
    command: Option<Command>,
    reports: VecDeque<Packet>,
    turn: Turn,
    /// When the turn ends; while there is no command, when the connection counts as idle.
    timer: Timer,
    events: VecDeque<Event>,
}

/// What the till has asked for by registering.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Session {
    /// The config byte: `86` until a till registers.
    pub settings: Settings,
    /// Whether the till understands TLV.
    pub tlv: bool,
    /// The commands that the till has listed as permitted, if it has.
    pub permitted: Option<Vec<u16>>,
    /// The character set.
    pub charset: Charset,
}

impl Default for Session {
    fn default() -> Self {
        let settings = Settings::from_bits_retain(0x86);
        Self { settings, tlv: false, permitted: None, charset: Charset::CP437 }
    }
}

#[derive(Debug, Clone, Copy)]
struct Command {
    flow: Flow,
    accepted: bool,
    /// Whether its last report is queued.
    ended: bool,
    tlv: bool,
    abort_requested: bool,
    payment: Payment,
    delivery_timeout: Duration,
    repeats_left: Option<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Payment {
    None,
    /// An approval waits behind other reports.
    Queued,
    /// The first of the reports is an approval.
    Offered,
    Accepted {
        part: Option<u64>,
    },
}

/// Where the first of the reports stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Turn {
    Unsent,
    Unanswered,
    Resting,
}

impl Device {
    /// A terminal that no till has registered with.
    pub fn new(config: Config) -> Self {
        Self {
            channel: Channel::new(config.link, Side::Host, config.timing),
            config,
            session: Session::default(),
            command: None,
            reports: VecDeque::new(),
            turn: Turn::Unsent,
            timer: Timer::STOPPED,
            events: VecDeque::new(),
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The same, to change the password, the ID or what the terminal needs. Link and timing stay.
    pub fn config_mut(&mut self) -> &mut Config {
        &mut self.config
    }

    /// What the till has asked for.
    pub fn session(&self) -> &Session {
        &self.session
    }

    /// Whether reports may hold TLV: the till has used it in its registration or in this command.
    pub fn may_use_tlv(&self) -> bool {
        self.session.tlv || self.command.is_some_and(|command| command.tlv)
    }

    /// Whether the till takes the report with `code`.
    pub fn may_report(&self, code: u16) -> bool {
        match code {
            code::STATUS_INFORMATION | code::COMPLETION | code::ABORTED => true,
            code::INTERMEDIATE_STATUS => self.session.settings.contains(Settings::PROGRESS),
            _ => self
                .session
                .permitted
                .as_ref()
                .map_or(code != code::PRINT_BLOCK, |list| list.contains(&code)),
        }
    }

    /// Whether no command is running and nothing is left to send.
    pub fn is_idle(&self) -> bool {
        self.command.is_none() && self.reports.is_empty() && !self.channel.is_sending()
    }

    /// Answers the command of the latest [`Event::Request`].
    pub fn respond(&mut self, response: &Response<'_>) -> Result<(), Refusal> {
        let command = self.command.as_mut().filter(|command| !command.accepted);
        let command = command.ok_or(Refusal::State("no command waits for a response"))?;
        self.channel.send(&Packet::encode(Side::Device, Message::Response(*response))?);
        command.accepted = true;
        if response.result() != ResultCode::SUCCESS || command.flow == Flow::Immediate {
            self.command = None;
        }
        Ok(())
    }

    /// Queues a report. It needs master rights, which a positive response gives until the last one.
    pub fn report(&mut self, report: &Report<'_>) -> Result<(), Refusal> {
        let command = self.command.as_mut().filter(|command| command.accepted && !command.ended);
        if command.is_none() && !self.config.service {
            return Err(Refusal::State("the terminal is not master"));
        }
        if self.reports.len() >= MAX_REPORTS {
            return Err(Refusal::Busy);
        }
        self.reports.push_back(Packet::report(report)?);
        if let Some(command) = command {
            let approves = matches!(report, Report::StatusInformation { fields } if fields.status().is_success());
            if approves && (command.flow, command.payment) == (Flow::Payment, Payment::None) {
                command.payment = Payment::Queued;
            }
            command.ended = matches!(report.code(), code::COMPLETION | code::ABORTED)
                || (command.flow, report.code()) == (Flow::ReadCard, code::STATUS_INFORMATION);
        }
        Ok(())
    }

    fn payment(&self) -> Payment {
        self.command.map_or(Payment::None, |command| command.payment)
    }

    fn send_next(&mut self, now: Instant) {
        let Some(report) = self.reports.front().filter(|_| self.turn == Turn::Unsent) else {
            return;
        };
        let mut wait = self.channel.response_time();
        if let Some(command) = self.command.as_mut().filter(|command| command.flow == Flow::Payment)
        {
            match (report.code(), command.payment) {
                (code::STATUS_INFORMATION, _) if report.status().is_success() => {
                    (command.payment, wait) = (Payment::Offered, command.delivery_timeout);
                }
                (code::COMPLETION, Payment::Accepted { part }) => {
                    command.payment = Payment::None;
                    return self.events.push_back(Event::Committed { part });
                }
                (code::ABORTED, _) => command.payment = Payment::None,
                _ => {}
            }
        }
        if self.events.is_empty() && self.channel.is_connected() {
            self.channel.send(report);
            self.turn = Turn::Unanswered;
            self.timer.start(now, wait);
        }
    }

    fn on_response(&mut self, now: Instant, packet: &Packet) {
        if self.turn != Turn::Unanswered {
            return;
        }
        if let Some(command) = self.command.as_mut().filter(|it| it.payment == Payment::Offered) {
            let Ok(Message::Response(response)) = packet.parse() else { return self.revoke() };
            command.payment = match response {
                Response::PartialDelivery { amount } => Payment::Accepted { part: Some(amount) },
                _ if response.result() == ResultCode::SUCCESS => Payment::Accepted { part: None },
                _ if response.result() == ResultCode::WAIT && command.repeats_left != Some(0) => {
                    command.repeats_left = command.repeats_left.map(|left| left - 1);
                    self.turn = Turn::Resting;
                    return self.timer.start(now, self.config.repeat_interval);
                }
                _ => return self.revoke(),
            };
        }
        self.reports.pop_front();
        (self.turn, self.timer) = (Turn::Unsent, Timer::STOPPED);
        self.command.take_if(|command| command.ended && self.reports.is_empty());
        // At once, so that the payment is committed even if the connection falls next.
        if self.reports.front().is_some_and(|next| next.code() == code::COMPLETION) {
            self.send_next(now);
        }
    }

    fn revoke(&mut self) {
        self.reports.clear();
        (self.turn, self.timer) = (Turn::Unsent, Timer::STOPPED);
        if let Some(command) = &mut self.command {
            command.ended = false;
            if core::mem::replace(&mut command.payment, Payment::None) != Payment::None {
                self.events.push_back(Event::Revoked);
            }
        }
    }

    fn interrupt(&mut self) {
        let was_reporting = !self.reports.is_empty();
        self.revoke();
        if (self.command.take().is_some() || was_reporting)
            && self.events.back() != Some(&Event::Interrupted)
        {
            self.events.push_back(Event::Interrupted);
        }
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        if self.command.is_none() && self.turn == Turn::Unsent {
            self.timer.stop();
        }
        while let Some(Arrival::Packet(packet)) = self.channel.receive(now, &mut words) {
            match packet.apdu().is_response() {
                true => self.on_response(now, &packet),
                false => self.on_request(now, packet),
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.channel.handle_timeout(now).is_some() {
            self.interrupt();
        }
        if !self.timer.fire(now) {
            return;
        }
        match self.turn {
            Turn::Resting => self.turn = Turn::Unsent,
            // The transport layer has not given up yet.
            Turn::Unanswered if self.channel.is_sending() => {
                self.timer.start(now, self.channel.response_time())
            }
            Turn::Unanswered if self.payment() == Payment::Offered => self.revoke(),
            Turn::Unsent if !self.is_idle() => {}
            Turn::Unanswered | Turn::Unsent => {
                self.channel.hang_up();
                self.interrupt();
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.send_next(now);
        let may_close =
            self.config.link == Link::Tcp && self.channel.is_connected() && self.is_idle();
        if let Some(span) =
            self.config.idle_timeout.filter(|_| may_close && !self.timer.is_running())
        {
            self.timer.start(now, span);
        }
        self.channel.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.timer.deadline(), self.channel.poll_timeout()])
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        if self.channel.set_connection(connection) {
            self.interrupt();
        }
    }
}
