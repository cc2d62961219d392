//! The client's end: one request at a time, each sent once.

use vendwire_framing::{
    Cause, Connection, Duration, Error, ErrorKind, Failure, Instant, Machine, Refusal, Resumable,
    Timer, Transmit, Version,
};
use vendwire_payment::{self as payment, Amount, AsPayment, Currency, Doubt, Operation, Unknown};

use crate::PROTOCOL;
use crate::frame::{Decoder, MAX_FRAME};
use crate::message::{Reply, Request};

type Bytes = heapless::Vec<u8, MAX_FRAME>;

/// The host's timing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// How long a request waits for a connection, and then for its reply: 10 s each by default.
    pub reply_timeout: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self { reply_timeout: Duration::from_secs(10) }
    }
}

/// What happened. A request ends in exactly one of `Answered`, `Failed` and `Unknown`, whose
/// `request` is `None` for raw bytes that are no request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The connection came or went.
    Payment {
        /// `Ready` or `Offline`.
        payment: payment::Event,
    },
    /// The server answered, perhaps with an error.
    Answered {
        /// What was asked.
        request: Option<Request>,
        /// What it said.
        reply: Reply,
    },
    /// The request changed nothing: it was never sent, or was only a question.
    Failed {
        /// What was asked.
        request: Option<Request>,
        /// Why.
        failure: Failure,
    },
    /// The request was sent and its reply lost. Other clients move the balance too, so asking for
    /// that would prove nothing.
    Unknown {
        /// What was asked.
        request: Option<Request>,
        /// Why.
        doubt: Doubt,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        let (pesos, doubt) = match *self {
            Self::Payment { payment } => return Some(payment),
            Self::Unknown {
                request: Some(Request::Add { amount, .. } | Request::ForceAdd { amount, .. }),
                doubt,
            } => (amount.0, doubt),
            _ => return None,
        };
        let most = Amount::from_scaled(pesos.unsigned_abs(), 0, Currency::ARS).ok()?;
        let operation = if pesos < 0 { Operation::Charge } else { Operation::Deposit };
        Some(payment::Event::Unknown(Unknown::up_to(operation, most, doubt)))
    }
}

/// What a [`Host`] needs after a restart: the request in flight, if any.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    sent: Option<Bytes>,
}

/// Sends requests to a ledger server. It never repeats one.
#[derive(Debug)]
pub struct Host {
    config: Config,
    decoder: Decoder<Reply>,
    link: Link,
    /// Whether the application last heard that the server is there.
    told_online: Option<bool>,
    request: Bytes,
    stage: Stage,
    timeout: Timer,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Link {
    Up,
    /// A late reply must not pass for the next one, so the connection is given up.
    Closing,
    Down,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Idle,
    Queued,
    Sent,
    Ended(Event),
}

impl Host {
    /// A host on a connection that stands.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            decoder: Decoder::default(),
            link: Link::Up,
            told_online: None,
            request: Bytes::new(),
            stage: Stage::Idle,
            timeout: Timer::STOPPED,
        }
    }

    /// A host that first reports the request that `stored` says was in flight.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        let mut host = Self::new(config);
        if let Some(request) = stored.sent {
            (host.request, host.stage) = (request, Stage::Sent);
            host.give_up(Cause::Disconnected, Doubt::HostRestarted);
        }
        Ok(host)
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether no request is in flight and its ending has been taken.
    pub fn is_idle(&self) -> bool {
        self.stage == Stage::Idle
    }

    /// Sends `request`, once.
    pub fn send(&mut self, request: &Request) -> Result<(), Refusal> {
        let mut bytes = Bytes::new();
        request.encode(&mut bytes)?;
        self.send_raw(&bytes)
    }

    /// Sends up to 21 bytes as they are, once.
    pub fn send_raw(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        if !self.is_idle() {
            return Err(Refusal::Busy);
        }
        let too_long = Error::new(PROTOCOL, "request", ErrorKind::TooLong { limit: MAX_FRAME });
        self.request = bytes.try_into().map_err(|_| too_long)?;
        self.stage = Stage::Queued;
        Ok(())
    }

    fn typed(&self) -> Option<Request> {
        Request::parse(&self.request).ok()
    }

    fn give_up(&mut self, cause: Cause, doubt: Doubt) {
        let request = self.typed();
        let harmless = matches!(request, Some(Request::Balance { .. }));
        let failure = Failure::new(request.map_or("Raw", |request| request.name()), cause);
        match self.stage {
            Stage::Sent if !harmless => self.end(Event::Unknown { request, doubt }),
            Stage::Sent | Stage::Queued => self.end(Event::Failed { request, failure }),
            Stage::Idle | Stage::Ended(_) => {}
        }
    }

    fn end(&mut self, event: Event) {
        self.stage = Stage::Ended(event);
        self.timeout.stop();
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, _: Instant, mut words: &[u8]) {
        while self.link == Link::Up
            && let Some(reply) = self.decoder.next_frame(&mut words)
        {
            let request = self.typed();
            match reply {
                Ok(reply)
                    if self.stage == Stage::Sent && request.is_none_or(|r| reply.answers(&r)) =>
                {
                    self.end(Event::Answered { request, reply });
                }
                _ => {
                    self.link = Link::Closing;
                    if self.stage == Stage::Sent {
                        self.give_up(Cause::Garbage, Doubt::Inconsistent);
                    }
                }
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.timeout.fire(now) {
            let sent = self.stage == Stage::Sent;
            self.give_up(if sent { Cause::Silence } else { Cause::Disconnected }, Doubt::NoAnswer);
            if sent {
                self.link = Link::Closing;
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        match (self.link, self.stage) {
            (Link::Closing, _) => {
                self.link = Link::Down;
                Some(Transmit::Close)
            }
            (Link::Up, Stage::Queued) => {
                self.stage = Stage::Sent;
                self.timeout.start(now, self.config.reply_timeout);
                Some(Transmit::Data(&self.request))
            }
            (Link::Down, Stage::Queued) if !self.timeout.is_running() => {
                self.timeout.start(now, self.config.reply_timeout);
                None
            }
            _ => None,
        }
    }

    fn poll_event(&mut self) -> Option<Event> {
        if let Stage::Ended(event) = self.stage {
            self.stage = Stage::Idle;
            return Some(event);
        }
        let online = self.link != Link::Down;
        let payment = if online {
            payment::Event::Ready { currency: Currency::ARS }
        } else {
            payment::Event::Offline(Failure::new("Connect", Cause::Disconnected))
        };
        (self.told_online.replace(online) != Some(online)).then_some(Event::Payment { payment })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.timeout.deadline()
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        if self.stage == Stage::Sent {
            self.give_up(Cause::Disconnected, Doubt::AnswerLost);
        }
        self.decoder = Decoder::default();
        self.link = if connection == Connection::Up { Link::Up } else { Link::Down };
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        let untold = matches!(
            self.stage,
            Stage::Sent | Stage::Ended(Event::Answered { .. } | Event::Unknown { .. })
        );
        Resume { version: Version, sent: untold.then(|| self.request.clone()) }
    }
}
