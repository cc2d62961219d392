//! The terminal's end of the link: it connects, says who it is, and asks for cards to be charged.

mod event;

use alloc::collections::VecDeque;
use alloc::string::ToString;
use alloc::vec::Vec;

use vendwire_framing::codec::{Field, Hex, Raw, Secret};
use vendwire_framing::{
    Cause, Connection, Duration, Failure, Instant, Machine, Refusal, Timer, Transmit,
};
use vendwire_payment::{self as payment, Currency, Doubt};

pub use crate::Resume;
use crate::charge::{Charge, card_payment};
use crate::frame::{self, Decoder, Frame, Mac};
use crate::message::{PacketType, Reply, Request};
use crate::wire::Wire;
pub use event::Event;

/// With this many events untaken, the host starts nothing and hangs up on whatever brings more.
const MAX_EVENTS: usize = 64;
/// The amount is a C `int`.
const MAX_AMOUNT: u64 = i32::MAX as u64;

/// Who the terminal is, and its timing.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The address that the gateway knows this terminal by.
    pub mac: Mac,
    /// The firmware version to report: 1 by default.
    pub version: u16,
    /// What amounts are in. The link does not say; roubles by default.
    pub currency: Currency,
    /// How long the answer to Auth or Ping may take: 10 s by default.
    pub reply_timeout: Duration,
    /// How often to ping while no purchase is in flight: every 30 s by default.
    pub ping_interval: Duration,
    /// How long a purchase waits for a session before it is declined, and then for its answer
    /// before the outcome is unknown: 90 s by default.
    pub patience: Duration,
}

impl Config {
    /// The terminal with the address `mac`.
    pub const fn new(mac: Mac) -> Self {
        Self {
            mac,
            version: 1,
            currency: Currency::RUB,
            reply_timeout: Duration::from_secs(10),
            ping_interval: Duration::from_secs(30),
            patience: Duration::from_secs(90),
        }
    }
}

/// A card terminal's side of the link. It authenticates on every connection and pings while idle.
///
/// Call `charge`, then [`present`](Self::present) the card. The purchase is sent once: if its
/// answer is lost the outcome is unknown, because the link has no way to ask.
#[derive(Debug)]
pub struct Host {
    config: Config,
    wire: Wire,
    decoder: Decoder,
    sequence: u8,
    authenticated: bool,
    /// `None` until the gateway has either answered or failed to.
    online: Option<bool>,
    asked: Option<Asked>,
    /// When the answer is overdue, when to ping, or while there is no connection, when to say so.
    timer: Timer,
    round_trip: Option<Duration>,
    charge: Charge,
    single: Option<(u8, Secret<Vec<u8>>)>,
    events: VecDeque<Event>,
    /// How many of the events came before the approval. Its receipt must not overtake it.
    before_approval: usize,
}

#[derive(Debug, Clone, Copy)]
struct Asked {
    code: u8,
    at: Instant,
    by_application: bool,
}

impl Host {
    /// A terminal that starts by authenticating.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            wire: Wire::default(),
            decoder: Decoder::default(),
            sequence: 0,
            authenticated: false,
            online: None,
            asked: None,
            timer: Timer::STOPPED,
            round_trip: None,
            charge: Charge::default(),
            single: None,
            events: VecDeque::new(),
            before_approval: 0,
        }
    }

    /// A terminal that first reports the end of the charge that `stored` says was in flight.
    /// It refuses a charge in another currency, or one that the link cannot carry.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        let charge = Charge::resume(stored, config.currency, MAX_AMOUNT)?;
        Ok(Self { charge, ..Self::new(config) })
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether the gateway has accepted this terminal on the present connection.
    pub fn is_authenticated(&self) -> bool {
        self.authenticated
    }

    /// How long the last Auth or Ping took.
    pub fn round_trip(&self) -> Option<Duration> {
        self.round_trip
    }

    /// Whether no charge or packet is in flight and every event has been taken.
    pub fn is_idle(&self) -> bool {
        self.charge.is_idle() && !self.has_single() && self.events.is_empty()
    }

    /// Sends one packet once the session stands; [`Request::Unknown`] sends any type and data.
    /// `Answered`, `Sent` or `Failed` follows. A purchase has to go through `charge`.
    pub fn send(&mut self, request: &Request<'_>) -> Result<(), Refusal> {
        if PacketType(request.code()) == PacketType::PURCHASE {
            return Err(Refusal::Argument("a packet other than a purchase, which needs `charge`"));
        }
        if self.has_single() || self.events.len() >= MAX_EVENTS {
            return Err(Refusal::Busy);
        }
        let mut packet = Vec::new();
        frame::encode(self.config.mac, 0, request, &mut packet)?;
        self.single = Some((request.code(), Secret::new(Frame::parse(&packet)?.data.into())));
        Ok(())
    }

    fn has_single(&self) -> bool {
        self.single.is_some() || self.asked.is_some_and(|asked| asked.by_application)
    }

    fn push<'a>(&mut self, message: &impl Field<'a>) {
        let (mac, sequence) = (self.config.mac, self.sequence);
        // Cards and the application's packets were checked when they were given.
        if self.wire.push(|out| frame::encode(mac, sequence, message, out)).is_ok() {
            self.sequence = sequence.wrapping_add(1);
        }
    }

    fn await_answer(&mut self, now: Instant, code: u8, by_application: bool) {
        self.asked = Some(Asked { code, at: now, by_application });
        self.timer.start(now, self.config.reply_timeout);
    }

    fn ask(&mut self, now: Instant, request: &Request<'_>) {
        self.push(request);
        self.await_answer(now, request.code(), false);
    }

    fn start_next(&mut self, now: Instant) {
        let free = self.wire.is_open() && self.asked.is_none() && !self.charge.is_sent();
        let ready = free && self.authenticated && self.events.len() < MAX_EVENTS / 2;
        if let Some((amount, card)) = self.charge.take_request(now, ready, self.config.patience) {
            let amount = amount.minor() as u32;
            self.push(&Request::Purchase { amount, track: card.track(), emv: card.emv() });
            self.timer.stop();
        } else if free && !self.authenticated {
            self.ask(now, &Request::Auth { version: self.config.version });
        } else if ready && let Some((code, data)) = self.single.take() {
            self.push(&(code, Raw(data.expose())));
            match PacketType(code) {
                PacketType::AUTH | PacketType::PING => self.await_answer(now, code, true),
                _ => self.events.push_back(Event::Sent),
            }
        } else if free && !self.timer.is_running() {
            let millis = self.round_trip.unwrap_or_default().as_millis();
            let ping_ms = u16::try_from(millis).unwrap_or(u16::MAX);
            self.ask(now, &Request::Ping { client_time: (now.as_micros() / 1000) as u32, ping_ms });
        } else if self.single.is_some() && !self.wire.is_open() && !self.timer.is_running() {
            self.timer.start(now, self.config.reply_timeout);
        }
    }

    fn receive(&mut self, now: Instant, frame: Frame<'_>) -> Result<(), Cause> {
        let reply = Reply::parse(frame.code, frame.data).map_err(|_| Cause::Garbage)?;
        let is_outcome = matches!(reply, Reply::Purchase { .. });
        if frame.mac != self.config.mac || (self.events.len() >= MAX_EVENTS && !is_outcome) {
            return Err(Cause::Garbage);
        }
        let answered = || Event::Answered { code: frame.code, data: Hex(frame.data.into()) };
        if let Some(asked) = self.asked.take_if(|asked| asked.code == frame.code) {
            self.round_trip = Some(now - asked.at);
            self.timer.start(now, self.config.ping_interval);
            self.events.extend(asked.by_application.then(answered));
        }
        match reply {
            Reply::Auth { time } if !self.authenticated && self.sequence > 0 => {
                self.authenticated = true;
                self.events.push_back(Event::Authenticated { time });
                if self.online.replace(true) != Some(true) {
                    let payment = payment::Event::Ready { currency: self.config.currency };
                    self.events.push_back(Event::Payment { payment });
                }
            }
            Reply::Auth { .. } | Reply::Ping { .. } => {}
            Reply::Purchase { approved, reason } => {
                // With no purchase in flight the ends are out of step, and the next could be misread.
                if !self.charge.answer(approved) {
                    return Err(Cause::Garbage);
                }
                self.timer.start(now, self.config.ping_interval);
                self.before_approval = self.events.len();
                if !approved && !reason.0.is_empty() {
                    self.events.push_back(Event::Reason { text: reason.decode().into() });
                }
            }
            Reply::ShowQr { text } => {
                self.events.push_back(Event::ShowQr { text: text.to_string() })
            }
            Reply::Unknown { .. } => self.events.push_back(answered()),
        }
        Ok(())
    }

    /// Ends the session, and with it everything that waited for an answer.
    fn hang_up(&mut self, now: Instant, cause: Cause) {
        let asked = self.asked.take();
        let failure = |code| Failure::new(Request::name_of(code), cause);
        if let Some(asked) = asked.filter(|asked| asked.by_application) {
            self.events.push_back(Event::Failed { failure: failure(asked.code) });
        }
        // A session that merely fell is made again without a word.
        if let Some(asked) = asked.filter(|_| !self.authenticated || cause != Cause::Disconnected) {
            self.go_offline(failure(asked.code));
        }
        self.charge.lose(Doubt::AnswerLost);
        self.authenticated = false;
        self.wire.close();
        self.timer.start(now, self.config.reply_timeout);
    }

    fn go_offline(&mut self, failure: Failure) {
        if self.online.replace(false) != Some(false) {
            self.events.push_back(Event::Payment { payment: payment::Event::Offline(failure) });
        }
        if self.single.take().is_some() {
            self.events.push_back(Event::Failed { failure });
        }
    }
}

card_payment!(Host, most = MAX_AMOUNT);

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        let mut decoder = core::mem::take(&mut self.decoder);
        while self.wire.is_open()
            && let Some(frame) = decoder.next_frame(&mut words)
        {
            let received = frame.map_or(Err(Cause::Garbage), |frame| self.receive(now, frame));
            if let Err(cause) = received {
                self.hang_up(now, cause);
            }
        }
        self.decoder = decoder;
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.charge.handle_timeout(now) {
            self.hang_up(now, Cause::Silence);
        }
        if self.timer.fire(now) {
            if self.asked.is_some() {
                self.hang_up(now, Cause::Silence);
            } else if !self.wire.is_open() {
                self.go_offline(Failure::new("Auth", Cause::Disconnected));
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.start_next(now);
        self.wire.poll()
    }

    fn poll_event(&mut self) -> Option<Event> {
        if self.events.is_empty() || (self.charge.is_approved() && self.before_approval == 0) {
            return self.charge.poll_event().map(|payment| Event::Payment { payment });
        }
        self.before_approval = self.before_approval.saturating_sub(1);
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.wire.deadline(), self.timer.deadline(), self.charge.deadline()])
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.hang_up(now, Cause::Disconnected);
        self.wire.handle_connection(connection);
        (self.decoder, self.sequence) = (Decoder::default(), 0);
    }
}
