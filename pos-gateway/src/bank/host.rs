//! The gateway's end of the bank link.

use alloc::vec::Vec;

use vendwire_framing::codec::Hex;
use vendwire_framing::{
    Cause, Connection, Duration, Error, Failure, Instant, Machine, Refusal, Timer, Transmit,
};
use vendwire_payment::{self as payment, AsPayment, Currency, Doubt};

use super::frame::{self, Decoder};
use super::{Merchant, Message, MessageType, Outcome};
use crate::DateTime;
pub use crate::Resume;
use crate::charge::{Charge, card_payment};
use crate::wire::Wire;

const LAST_TRACE: u32 = 999_999;
const MAX_AMOUNT: u64 = 999_999_999_999;

/// Who sells, and the host's timing.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The names that the bank gave.
    pub merchant: Merchant,
    /// Local time at [`Instant::ZERO`], in seconds since 1970.
    pub clock: u64,
    /// The trace number that was used last, from [`Host::last_trace`]: 0 by default.
    pub last_trace: u32,
    /// What amounts are in: roubles by default.
    pub currency: Currency,
    /// How long a request waits for a connection before it is declined, and then for its reply
    /// before the outcome is unknown: 45 s by default.
    pub patience: Duration,
}

impl Config {
    /// A host that sells as `merchant`, and whose time starts at `clock`.
    pub const fn new(merchant: Merchant, clock: u64) -> Self {
        let patience = Duration::from_secs(45);
        Self { merchant, clock, last_trace: 0, currency: Currency::RUB, patience }
    }
}

/// What a [`Host`] tells the application.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The bank's reply. `Approved` or `Declined` follows.
    Decided {
        /// What it says.
        outcome: Outcome,
    },
    /// What came is not the reply to the request. `Unknown` follows.
    Unreadable {
        /// What is wrong with it.
        error: Error,
    },
    /// The answer to a message of the application's.
    Answered {
        /// The frame, [masked](frame::masked).
        frame: Hex<Vec<u8>>,
    },
    /// A message of the application's got no answer.
    Failed {
        /// Why.
        failure: Failure,
    },
    /// The host is ready, or something happened to the money.
    Payment {
        /// What it was.
        payment: payment::Event,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        match self {
            Self::Payment { payment } => Some(*payment),
            _ => None,
        }
    }
}

/// Charges cards at the bank, one at a time.
///
/// Call `charge`, then [`present`](Self::present) the card. The link has no greeting and no
/// keep-alive, so the host reports `Ready` at once and never `Offline`.
#[derive(Debug)]
pub struct Host {
    config: Config,
    wire: Wire,
    decoder: Decoder,
    charge: Charge,
    /// What the reply must echo.
    request: Message<'static>,
    /// While a message of the application's is in flight: when to give up, once it has left.
    single: Option<Timer>,
    announced: bool,
    detail: Option<Event>,
}

impl Host {
    /// A host with nothing to do yet.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            wire: Wire::default(),
            decoder: Decoder::default(),
            charge: Charge::default(),
            request: Message::default(),
            single: None,
            announced: false,
            detail: None,
        }
    }

    /// A host that first reports the end of the charge that `stored` says was in flight.
    /// It refuses a charge in another currency, or one that the link cannot carry.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        let charge = Charge::resume(stored, config.currency, MAX_AMOUNT)?;
        Ok(Self { charge, ..Self::new(config) })
    }

    /// The trace number of the last request. Store it, so that the count goes on after a restart.
    pub fn last_trace(&self) -> u32 {
        self.config.last_trace
    }

    /// Whether no charge is in flight and every event has been taken.
    pub fn is_idle(&self) -> bool {
        self.charge.is_idle() && self.single.is_none() && self.detail.is_none() && self.announced
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Sends one message; `Answered` or `Failed` follows. A purchase has to go through `charge`.
    pub fn send(&mut self, message: &Message<'_>) -> Result<(), Refusal> {
        if message.message_type == MessageType::REQUEST {
            return Err(Refusal::Argument("a message other than 0200, which needs `charge`"));
        }
        if !self.wire.is_open() {
            return Err(Refusal::NotReady);
        }
        if !self.charge.is_idle() || self.single.is_some() || self.detail.is_some() {
            return Err(Refusal::Busy);
        }
        self.wire.push(|out| frame::encode(message, out))?;
        self.single = Some(Timer::STOPPED);
        Ok(())
    }

    fn fail_single(&mut self, cause: Cause) {
        if self.single.take().is_some() {
            self.detail = Some(Event::Failed { failure: Failure::new("message", cause) });
            self.wire.close();
        }
    }

    fn start_next(&mut self, now: Instant) -> Result<(), Error> {
        if let Some(timer) = self.single.as_mut().filter(|timer| !timer.is_running()) {
            timer.start(now, self.config.patience);
        }
        let (open, config) = (self.wire.is_open() && self.single.is_none(), &mut self.config);
        let Some((amount, card)) = self.charge.take_request(now, open, config.patience) else {
            return Ok(());
        };
        config.last_trace = config.last_trace % LAST_TRACE + 1;
        let time = DateTime::from_unix(config.clock.saturating_add(now.as_micros() / 1_000_000));
        let request = Message::purchase(&config.merchant, config.last_trace, time, amount, &card)?;
        let Message { trace, terminal_id, amount, currency, .. } = request;
        self.request = Message { trace, terminal_id, amount, currency, ..Message::default() };
        self.wire.push(|out| frame::encode(&request, out))
    }
}

card_payment!(Host, most = MAX_AMOUNT);

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, _: Instant, mut words: &[u8]) {
        while self.wire.is_open()
            && let Some(reply) = self.decoder.next_frame(&mut words)
        {
            if self.single.is_some() {
                let mut bytes = Vec::new();
                if reply.and_then(|reply| frame::encode(&reply, &mut bytes)).is_ok() {
                    self.single = None;
                    self.detail = Some(Event::Answered { frame: Hex(frame::masked(&bytes)) });
                }
                self.fail_single(Cause::Garbage);
                continue;
            }
            match reply.and_then(|reply| reply.outcome_of(&self.request)) {
                _ if !self.charge.is_sent() => self.wire.close(),
                Ok(outcome) => {
                    self.charge.answer(outcome.approved);
                    self.detail = Some(Event::Decided { outcome });
                }
                Err(error) => {
                    self.charge.lose(Doubt::Inconsistent);
                    self.detail = Some(Event::Unreadable { error });
                    self.wire.close();
                }
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.charge.handle_timeout(now) {
            self.wire.close();
        }
        if self.single.is_some_and(|timer| timer.is_due(now)) {
            self.fail_single(Cause::Silence);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.start_next(now).is_err() {
            // A currency without a number has no encoding, so nothing has left.
            self.charge.answer(false);
        }
        self.wire.poll()
    }

    fn poll_event(&mut self) -> Option<Event> {
        if !core::mem::replace(&mut self.announced, true) {
            let payment = payment::Event::Ready { currency: self.config.currency };
            return Some(Event::Payment { payment });
        }
        let outcome = || self.charge.poll_event().map(|payment| Event::Payment { payment });
        self.detail.take().or_else(outcome)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let single = self.single.and_then(Timer::deadline);
        Instant::earliest([self.wire.deadline(), self.charge.deadline(), single])
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        self.charge.lose(Doubt::AnswerLost);
        self.fail_single(Cause::Disconnected);
        self.wire.handle_connection(connection);
        self.decoder = Decoder::default();
    }
}
