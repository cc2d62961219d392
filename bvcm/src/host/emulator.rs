//! Crediting a vending machine through the emulator.

mod sale;

use heapless::Deque;
use vendwire_framing::codec::{Field, Raw, Writer};
use vendwire_framing::{
    Cause, Failure, Instant, Machine, Refusal, Resumable, Timer, Transmit, Version,
};
use vendwire_payment::{self as payment, Amount, AsPayment, Currency};

use super::Config;
use super::link::Link;
use crate::PROTOCOL;
use crate::frame::Address;
use crate::message::emulator::{CoinStatus, ErrorCode, Reply, Request};
use sale::Sale;

/// The longest datagram to or from the emulator. Only its version string has more than 6 bytes.
const MAX_DATAGRAM: usize = 64;
/// The most events that one exchange can cause.
const EVENTS_AN_EXCHANGE: usize = 2;

type Datagram = heapless::Vec<u8, MAX_DATAGRAM>;

/// What happened.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The emulator came or went, or a credit's outcome is unknown.
    Payment {
        /// What happened.
        payment: payment::Event,
    },
    /// The crediting is over. Either this or `Unknown` comes, once.
    Credited {
        /// What the vending machine has been given.
        amount: Amount,
        /// What was asked for but not accepted.
        owed: Amount,
    },
    /// The sale is over. Every sale ends so, once.
    Ended {
        /// How.
        ending: Ending,
    },
    /// A single command was answered, perhaps with an error.
    Answered {
        /// What the emulator said.
        answer: Answer,
    },
    /// A single command got no answer. It may still have been carried out.
    Failed {
        /// The command, and what came instead.
        failure: Failure,
    },
}

/// How a sale ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Ending {
    /// "Transaction cleared": the machine has sold something or dropped the credit. It does not say which.
    Cleared,
    /// Nothing was credited.
    NotAccepted,
    /// The counts are gone without that flag: the emulator has restarted, or the flag was missed.
    Vanished,
    /// The emulator stopped answering after the credit.
    NoAnswer,
    /// See the `Unknown` event before this one.
    Unknown,
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        if let Self::Payment { payment } = self { Some(*payment) } else { None }
    }
}

/// A [`Reply`] that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer {
    request: u8,
    code: u8,
    data: Datagram,
}

impl Answer {
    /// The reply.
    pub fn reply(&self) -> Reply<'_> {
        let code = ErrorCode(self.code);
        Reply::answering(self.request, self.code, &self.data).unwrap_or(Reply::Error { code })
    }
}

vendwire_framing::shown_as!(Answer, reply);

/// What a [`Host`] needs after a restart: the sale in progress, if any.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    sale: Option<Sale>,
}

/// Credits yen to a vending machine and follows the sale.
///
/// A write whose reply was lost is settled from the registers, whatever the specification says
/// about sending it again.
#[derive(Debug)]
pub struct Host {
    config: Config,
    link: Link<{ 2 * MAX_DATAGRAM + 10 }>,
    /// The code of the request in flight, and whether it is the single command.
    asked: (u8, bool),
    sale: Option<Sale>,
    single: Option<Datagram>,
    next_poll: Instant,
    /// How many replies have come since the last time-out.
    in_step: u8,
    patience: Timer,
    events: Deque<Event, 4>,
}

impl Host {
    /// A host that starts by looking for the emulator.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            link: Link::new(Address::EMULATOR, config.reply_timeout),
            asked: (0, false),
            sale: None,
            single: None,
            next_poll: Instant::ZERO,
            in_step: u8::MAX,
            patience: Timer::STOPPED,
            events: Deque::new(),
        }
    }

    /// A host that carries on with the sale in `stored`.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        stored.sale.as_ref().map(Sale::check).transpose()?;
        Ok(Self { sale: stored.sale, ..Self::new(config) })
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether no sale or command is in progress and every event has been taken.
    pub fn is_idle(&self) -> bool {
        self.sale.is_none() && self.single.is_none() && self.events.is_empty()
    }

    /// Gives the vending machine `amount`: as bills where it takes them, the rest as coins.
    pub fn credit(&mut self, amount: Amount) -> Result<(), Refusal> {
        let yen = amount.minor_in(Currency::JPY)?;
        if self.sale.is_some() || self.single.is_some() {
            return Err(Refusal::Busy);
        }
        (self.sale, self.next_poll) = (Some(Sale::new(yen)), Instant::ZERO);
        self.patience.stop();
        Ok(())
    }

    /// Presses the return lever, so that the machine ends the sale. No coins come out.
    pub fn press_lever(&mut self) -> Result<(), Refusal> {
        self.send(&Request::WriteCoinStatus { status: CoinStatus::CANCEL_LEVER })
    }

    /// Sends one command, once; [`Request::Unknown`] sends any bytes. `Answered` or `Failed` follows.
    /// While an amount is being credited that is [`Refusal::Busy`].
    pub fn send(&mut self, request: &Request) -> Result<(), Refusal> {
        if self.single.is_some() || self.sale.is_some_and(|sale| !sale.is_following()) {
            return Err(Refusal::Busy);
        }
        let mut datagram = Datagram::new();
        Writer::encode(PROTOCOL, &mut datagram, |writer| request.write(writer))?;
        (self.single, self.next_poll) = (Some(datagram), Instant::ZERO);
        Ok(())
    }

    fn has_room(&self) -> bool {
        self.events.capacity() - self.events.len() >= EVENTS_AN_EXCHANGE
    }

    fn conclude(&mut self, now: Instant, outcome: Result<Answer, Cause>) {
        // The first reply after a time-out may be the late one, and the second then belongs to the
        // repeat. An error code fits any question, so there it does not prove that a write failed.
        let is_doubtful = self.in_step < 2
            && outcome.as_ref().is_ok_and(|answer| matches!(answer.reply(), Reply::Error { .. }));
        self.in_step = if outcome.is_ok() { self.in_step.saturating_add(1) } else { 0 };
        let ((code, single), events) = (self.asked, &mut self.events);
        let tell = &mut |event| {
            let pushed = events.push_back(event);
            debug_assert!(pushed.is_ok(), "an exchange starts only with room for its events");
        };
        let outcome = outcome.map_err(|cause| Failure::new(Request::name_of(code), cause));
        if let Some(payment) = self.link.tally(outcome.as_ref().err().copied()) {
            tell(Event::Payment { payment });
        }
        let mut haste = is_doubtful || (outcome.is_err() && !self.link.is_gone());
        if single {
            self.single = None;
            tell(outcome.map_or_else(
                |failure| Event::Failed { failure },
                |answer| Event::Answered { answer },
            ));
        } else if let Some(sale) = &mut self.sale {
            if !is_doubtful
                && outcome.is_ok_and(|answer| sale.on_reply(code, &answer.reply(), tell))
            {
                self.patience.stop();
                haste = !sale.is_following();
            } else if self.patience.fire(now) {
                sale.give_up(tell);
            } else if !self.patience.is_running() {
                self.patience.start(now, self.config.patience);
            }
        }
        self.next_poll =
            if haste || self.single.is_some() { now } else { now + self.config.poll_interval };
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    /// Each register has its own length, so a late reply passes only for the same question.
    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        let request = self.asked.0;
        let answer = self.link.receive(words, |frame| {
            Reply::answering(request, frame.code, frame.data).ok()?;
            Some(Answer { request, code: frame.code, data: frame.data.try_into().ok()? })
        });
        if let Some(answer) = answer {
            self.conclude(now, Ok(answer));
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let Some(cause) = self.link.expire(now) {
            self.conclude(now, Err(cause));
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.link.is_free() && self.has_room() && self.next_poll <= now {
            let request = match (self.single.as_deref(), &mut self.sale) {
                (Some([code, data @ ..]), _) => Request::Unknown { code: *code, data: Raw(data) },
                (_, Some(sale)) => sale.request(),
                _ => Request::ReadCoinStatus,
            };
            self.asked = (request.code(), self.single.is_some());
            self.link.ask(now, &request);
        }
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front().or_else(|| {
            let ending = self.sale?.ended()?;
            self.sale = None;
            Some(Event::Ended { ending })
        })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.link.deadline().or(self.has_room().then_some(self.next_poll))
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        Resume { version: Version, sale: self.sale }
    }
}
