//! Receiving the till's commands, and those that need no firmware.

use alloc::vec;

use vendwire_framing::{Duration, Instant, Refusal};

use super::{Command, Device, Event, MAX_EVENTS, Payment, Session};
use crate::message::tag::{self, Value};
use crate::message::{
    Bmp, Bmps, Container, Flow, Message, Object, Packet, Report, Request, Response, ResultCode,
    Settings, code,
};

/// How long an approval may go unanswered, unless BMP 01 says otherwise.
const DELIVERY_TIMEOUT: Duration = Duration::from_secs(30);

impl Device {
    pub(super) fn on_request(&mut self, now: Instant, packet: Packet) {
        // A till that sends a command has had the end of the last one, though its answer was lost.
        let is_over = |command: &mut Command| {
            command.ended
                && command.payment == Payment::None
                && self.reports.len() == 1
                && self.turn == super::Turn::Unanswered
        };
        if packet.code() != code::ABORT && self.command.take_if(is_over).is_some() {
            self.revoke();
            self.channel.drop_unsent();
        }
        if let Some(response) = self.screen(&packet) {
            return self.channel.respond(response);
        }
        let Message::Request(request) = packet.message() else { return };
        let fields = request.fields().unwrap_or_default();
        let mut command = Command {
            flow: Flow::of(packet.code()),
            accepted: false,
            ended: false,
            tlv: false,
            abort_requested: false,
            payment: Payment::None,
            delivery_timeout: DELIVERY_TIMEOUT,
            repeats_left: None,
        };
        for bmp in fields.iter() {
            match bmp {
                Bmp::Tlv { .. } => command.tlv = true,
                Bmp::DeliveryTimeout { seconds: seconds @ 1.. } => {
                    command.delivery_timeout = Duration::from_secs(seconds.into());
                }
                Bmp::MaxStatusRepeats { count } => command.repeats_left = Some(count),
                _ => {}
            }
        }
        self.command = Some(command);
        self.timer.stop();

        let done = match request {
            Request::Registration { settings, currency, .. } => {
                self.register(settings, currency, fields)
            }
            Request::LogOff => {
                self.session = Session::default();
                self.respond(&Response::OK)
            }
            Request::SetBaud { baud } => match baud.rate() {
                Some(rate) => {
                    self.channel.change_baud(now, rate);
                    self.respond(&Response::OK)
                }
                None => self.respond(&Response::refusal(ResultCode::BAUD_UNSUPPORTED)),
            },
            _ => return self.events.push_back(Event::Request { request: packet }),
        };
        if done.is_err() {
            self.interrupt();
        }
    }

    /// The response to a command that is not to be started.
    fn screen(&mut self, packet: &Packet) -> Option<Response<'static>> {
        let refuse = |result| Some(Response::refusal(result));
        match &mut self.command {
            Some(command) if packet.code() == code::ABORT => {
                if !core::mem::replace(&mut command.abort_requested, true) {
                    self.events.push_back(Event::AbortRequested);
                }
                return Some(Response::OK);
            }
            None if self.events.len() < MAX_EVENTS && self.reports.is_empty() => {}
            _ => return refuse(ResultCode::NOT_READY),
        }
        let Ok(Message::Request(request)) = packet.parse() else {
            return refuse(ResultCode::PROTOCOL_ERROR);
        };
        let unknown_field = request
            .fields()
            .unwrap_or_default()
            .iter()
            .any(|bmp| matches!(bmp, Bmp::Unknown { .. }));
        let wrong_password =
            self.config.password.zip(request.password()).is_some_and(|(own, given)| own != given);
        if unknown_field || wrong_password { refuse(ResultCode::IMPOSSIBLE) } else { None }
    }

    fn register(
        &mut self,
        settings: Settings,
        currency: Option<u16>,
        fields: Bmps<'_>,
    ) -> Result<(), Refusal> {
        if currency.is_some_and(|number| number != self.config.currency) {
            return self.respond(&Response::WrongCurrency { currency: Some(self.config.currency) });
        }
        let status = fields.status();
        let permitted = match status.tag(tag::PERMITTED_COMMANDS) {
            Some(Value::Group(list)) => {
                let code =
                    |object: Object<'_>| Some(u16::from_be_bytes(object.bytes()?.try_into().ok()?));
                Some(list.iter().filter_map(code).collect())
            }
            _ => None,
        };
        let charset = match status.tag(tag::CHARSET) {
            Some(Value::Charset(charset)) if charset.name().is_some() => Some(charset),
            _ => None,
        };
        self.session =
            Session { settings, tlv: status.tlv.is_some(), permitted, ..Session::default() };
        self.session.charset = charset.unwrap_or(self.session.charset);

        let code = [self.session.charset.0];
        let echo = [Object::new(tag::CHARSET, &code)];
        let mut fields = vec![
            Bmp::Kind { bits: self.config.needs.bits() },
            Bmp::TerminalId { id: self.config.terminal_id },
        ];
        fields.extend(currency.map(|number| Bmp::Currency { number }));
        fields.extend(charset.map(|_| Bmp::Tlv { objects: Container::new(&echo) }));
        self.respond(&Response::OK)?;
        self.report(&Report::Completion { terminal: None, fields: Bmps::new(&fields) })
    }
}
