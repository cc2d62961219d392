//! The gateway's end of the link, for one terminal. Who is known and what the bank says is up to
//! the application.

mod event;

use alloc::collections::VecDeque;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::mem;

use vendwire_framing::codec::{Hex, Secret};
use vendwire_framing::{
    Connection, Duration, Error, Instant, Machine, Refusal, Side, Timer, Transmit,
};

use crate::frame::{self, Decoder, Frame, MAX_FRAME, Mac};
use crate::message::{Cyrillic, PacketType, Reply, Request};
use crate::wire::Wire;
use crate::{Card, PROTOCOL};
pub use event::{Breach, Event, Ticket};

/// The most events, and the most packets to send, that may wait.
const MAX_WAITING: usize = 1024;
/// The most input that may wait for the application's verdict on an Auth.
const MAX_HELD: usize = 4 * MAX_FRAME;

/// The gateway's timing.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// How long a new connection has for its Auth: 10 s by default.
    pub auth_timeout: Duration,
    /// How long a session may be silent while no purchase is in flight: 5 min by default.
    pub idle_timeout: Duration,
    /// Whether to yield [`Event::Packet`]. Off by default.
    pub report_packets: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            auth_timeout: Duration::from_secs(10),
            idle_timeout: Duration::from_secs(300),
            report_packets: false,
        }
    }
}

/// The gateway's side of one terminal's connection.
///
/// It serves nothing before Auth and nothing under another address after it, answers pings, and
/// lets one purchase be in flight.
#[derive(Debug)]
pub struct Device {
    config: Config,
    wire: Wire,
    decoder: Decoder,
    sequence: u8,
    mac: Option<Mac>,
    /// While the application decides on an Auth: the input that has come after it.
    held: Option<Secret<Vec<u8>>>,
    purchase: Option<(Ticket, u32, Card)>,
    tickets: u64,
    /// Stopped from each packet to the next turn, and while the terminal waits for an answer.
    silence: Timer,
    events: VecDeque<Event>,
}

impl Device {
    /// A gateway that waits for Auth.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            wire: Wire::default(),
            decoder: Decoder::default(),
            sequence: 0,
            mac: None,
            held: None,
            purchase: None,
            tickets: 0,
            silence: Timer::STOPPED,
            events: VecDeque::new(),
        }
    }

    /// Answers [`Event::Auth`] with the gateway's clock, in seconds since 1970.
    pub fn accept(&mut self, time: u32) -> Result<(), Refusal> {
        let held = self.held.take().ok_or(Refusal::State("no Auth waits for an answer"))?;
        self.push(&Reply::Auth { time })?;
        self.read(held.expose());
        Ok(())
    }

    /// Says that the card was charged. An error means that the terminal will never learn of it.
    pub fn approve(&mut self, ticket: Ticket) -> Result<(), Refusal> {
        self.answer(ticket, true, "")
    }

    /// Says that the card was not charged, and why.
    pub fn decline(&mut self, ticket: Ticket, reason: &str) -> Result<(), Refusal> {
        self.answer(ticket, false, reason)
    }

    /// Has the terminal show a QR code that holds `text`.
    pub fn show_qr(&mut self, text: &str) -> Result<(), Refusal> {
        self.send(&Reply::ShowQr { text: text.into() })
    }

    /// Sends any packet but the outcome of a purchase; [`Reply::Unknown`] sends any type and data.
    pub fn send(&mut self, reply: &Reply<'_>) -> Result<(), Refusal> {
        if PacketType(reply.code()) == PacketType::PURCHASE {
            return Err(Refusal::Argument("a packet other than the outcome of a purchase"));
        }
        if self.mac.is_none() || self.held.is_some() {
            return Err(Refusal::NotReady);
        }
        if self.is_flooded() {
            return Err(Refusal::Busy);
        }
        Ok(self.push(reply)?)
    }

    /// Ends the connection. That is the answer to an unknown terminal, and the only true one to a
    /// purchase whose outcome is unknown.
    pub fn hang_up(&mut self) {
        self.wire.close();
        (self.mac, self.held, self.purchase) = (None, None, None);
        self.silence.stop();
    }

    fn answer(&mut self, ticket: Ticket, approved: bool, reason: &str) -> Result<(), Refusal> {
        let waiting = self.purchase.take_if(|(waiting, ..)| *waiting == ticket);
        waiting.ok_or(Refusal::State("the terminal no longer waits for this answer"))?;
        Ok(self.push(&Reply::Purchase { approved, reason: Cyrillic(&Cyrillic::encode(reason)) })?)
    }

    fn push(&mut self, reply: &Reply<'_>) -> Result<(), Error> {
        let mut packet = Vec::new();
        frame::encode(self.mac.unwrap_or_default(), self.sequence, reply, &mut packet)?;
        self.sequence = self.sequence.wrapping_add(1);
        if self.config.report_packets {
            self.report(Side::Device, &Frame::parse(&packet)?);
        }
        self.wire.push(|out| {
            *out = packet;
            Ok(())
        })
    }

    fn report(&mut self, from: Side, frame: &Frame<'_>) {
        let bytes = Hex(frame.masked(from));
        self.events.push_back(Event::Packet { from, code: PacketType(frame.code), bytes });
    }

    fn is_flooded(&self) -> bool {
        self.events.len().max(self.wire.queued()) >= MAX_WAITING
    }

    fn close_for(&mut self, breach: Breach) {
        self.hang_up();
        if self.events.len() < 2 * MAX_WAITING {
            self.events.push_back(Event::Closed { breach });
        }
    }

    fn read(&mut self, mut input: &[u8]) {
        let mut decoder = mem::take(&mut self.decoder);
        while self.wire.is_open()
            && self.held.is_none()
            && let Some(frame) = decoder.next_frame(&mut input)
        {
            if let Err(breach) = frame.map_err(Breach::Garbage).and_then(|f| self.receive(f)) {
                self.close_for(breach);
            }
        }
        self.decoder = decoder;
        match &mut self.held {
            Some(held) if held.expose().len() + input.len() > MAX_HELD => {
                self.close_for(Breach::Flood);
            }
            Some(held) => *held = Secret::new([held.expose(), input].concat()),
            None => {}
        }
    }

    fn receive(&mut self, frame: Frame<'_>) -> Result<(), Breach> {
        if self.is_flooded() {
            return Err(Breach::Flood);
        }
        if self.config.report_packets {
            self.report(Side::Host, &frame);
        }
        let request = Request::parse(frame.code, frame.data);
        match (self.mac, &request) {
            (None, Ok(Request::Auth { .. })) => {}
            (None, _) => return Err(Breach::NotAuthenticated),
            (Some(mac), _) if mac != frame.mac => return Err(Breach::OtherMac(frame.mac)),
            (Some(_), _) => {}
        }
        self.silence.stop();
        let event = match request {
            Ok(Request::Auth { version }) => {
                (self.mac, self.held) = (Some(frame.mac), Some(Secret::default()));
                Event::Auth { mac: frame.mac, version }
            }
            Ok(Request::Ping { client_time, ping_ms }) => {
                self.push(&Reply::Ping { client_time }).map_err(Breach::Garbage)?;
                Event::Ping { ping_ms }
            }
            Ok(Request::Log { part, level, code, text }) => {
                Event::Log { part, level, code, text: text.to_string() }
            }
            Ok(Request::Purchase { amount, track, emv }) => {
                let card = Card::new(track.expose().0, emv.expose().0);
                return self.begin(card.map(|card| (amount, card)));
            }
            Ok(Request::Unknown { code, data }) => {
                Event::Other { code: PacketType(code), data: Secret::new(data.0.into()) }
            }
            Err(error) if PacketType(frame.code) == PacketType::PURCHASE => {
                return self.begin(Err(error));
            }
            Err(error) => Event::Malformed(error),
        };
        self.events.push_back(event);
        Ok(())
    }

    fn begin(&mut self, purchase: Result<(u32, Card), Error>) -> Result<(), Breach> {
        let purchase = purchase.and_then(|(amount, card)| match amount.cast_signed() {
            1.. => Ok((amount, card)),
            _ => Err(Error::invalid(PROTOCOL, "amount", "a number above zero")),
        });
        match (&self.purchase, purchase) {
            // An impatient terminal's repeat: the one answer serves for both.
            (Some((_, amount, card)), Ok(again)) if (*amount, card) == (again.0, &again.1) => {}
            (Some(_), _) => return Err(Breach::Overlap),
            (None, Ok((amount, card))) => {
                self.tickets += 1;
                let ticket = Ticket(self.tickets);
                self.purchase = Some((ticket, amount, card.clone()));
                self.events.push_back(Event::Purchase { ticket, amount, card });
            }
            (None, Err(error)) => {
                self.events.push_back(Event::Malformed(error));
                let declined = Reply::Purchase { approved: false, reason: Cyrillic::default() };
                self.push(&declined).map_err(Breach::Garbage)?;
            }
        }
        Ok(())
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, _: Instant, words: &[u8]) {
        self.read(words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.silence.fire(now) {
            self.close_for(Breach::Silence);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        let terminals_turn = self.wire.is_open() && self.held.is_none() && self.purchase.is_none();
        if terminals_turn && !self.silence.is_running() {
            let Config { auth_timeout, idle_timeout, .. } = self.config;
            self.silence.start(now, if self.mac.is_some() { idle_timeout } else { auth_timeout });
        }
        self.wire.poll()
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.wire.deadline(), self.silence.deadline()])
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        self.hang_up();
        self.wire.handle_connection(connection);
        (self.decoder, self.sequence) = (Decoder::default(), 0);
        // It is about a terminal that has gone, and `accept` would let in the next one.
        self.events.retain(|event| !matches!(event, Event::Auth { .. }));
    }
}
