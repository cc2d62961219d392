//! The connection that a terminal opens by itself, for such things as software updates.

use alloc::collections::VecDeque;

use vendwire_framing::{Connection, Instant, Machine, Side, Transmit};

use super::{Config, Event, MAX_EVENTS};
use crate::Link;
use crate::channel::{Arrival, Channel};
use crate::message::{Charset, Packet, Response, ResultCode, code};

/// The till's end of the terminal's service connection, where the terminal is always master. Drive
/// it on a listener at [`SERVICE_PORT`](crate::frame::SERVICE_PORT).
///
/// Each command is accepted and becomes an event, but for a status information that has a
/// receipt number and says success: no payment is made this way, so none may be booked.
#[derive(Debug)]
pub struct Service {
    channel: Channel,
    charset: Charset,
    events: VecDeque<Event>,
}

impl Service {
    /// An end with the timing and the character set of `config`.
    pub fn new(config: &Config) -> Self {
        let channel = Channel::new(Link::Tcp, Side::Device, config.timing);
        Self { channel, charset: config.charset, events: VecDeque::new() }
    }

    fn answer(&mut self, packet: &Packet) -> Response<'static> {
        if self.events.len() >= MAX_EVENTS {
            return Response::refusal(ResultCode::NOT_READY);
        }
        if let Err(error) = packet.parse() {
            self.events.push_back(Event::Malformed { error });
            return Response::refusal(ResultCode::PROTOCOL_ERROR);
        }
        self.events.push_back(Event::of_report(packet, self.charset));
        let status = packet.status();
        let approves = status.is_success() && status.receipt.is_some();
        match packet.code() {
            code::STATUS_INFORMATION if approves => Response::refusal(ResultCode::IMPOSSIBLE),
            _ => Response::OK,
        }
    }
}

impl Machine for Service {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        while let Some(arrival) = self.channel.receive(now, &mut words) {
            match arrival {
                Arrival::Packet(packet) if packet.apdu().is_response() => {}
                Arrival::Packet(packet) => {
                    let response = self.answer(&packet);
                    self.channel.respond(response);
                }
                Arrival::Foreign(_) if self.events.len() >= MAX_EVENTS => {}
                Arrival::Foreign(error) => self.events.push_back(Event::Malformed { error }),
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.channel.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.channel.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.channel.poll_timeout()
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        self.channel.set_connection(connection);
    }
}
