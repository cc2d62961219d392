//! The till's end: it registers, charges cards, and finds out what became of an unclear payment.

mod config;
mod event;
mod exchange;
mod reception;
mod service;
mod transaction;

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use vendwire_framing::{
    Cause, Connection, Failure, Instant, Machine, Refusal, Resumable, Side, Timer, Transmit,
    Version,
};
use vendwire_payment::{self as payment, Amount, AsPayment, CardPayment, Doubt, Unknown};

use crate::Link;
use crate::channel::{Arrival, Channel};
use crate::message::{Flow, Packet, ReceiptNumber, Request, ResultCode};
pub use config::Config;
pub use event::{Event, Line, Registration};
use exchange::{Exchange, Purpose};
pub use service::Service;
use transaction::{Decision, Ending, Stage, Transaction};

/// With this many events untaken, the terminal is left waiting for its answer.
const MAX_EVENTS: usize = 64;

/// A till. It registers by itself, at first and whenever it has lost touch with the terminal.
///
/// An approval is answered only when the application has confirmed or denied the delivery; until
/// then the terminal is asked to wait. If the end of a payment is lost, the till has the terminal
/// repeat its last status information, and reverses a payment that stands without goods.
#[derive(Debug)]
pub struct Host {
    config: Config,
    channel: Channel,
    events: VecDeque<Event>,
    /// `None` until the terminal has either answered or failed to.
    online: Option<bool>,
    misses: u8,
    /// Runs while there is no connection.
    absence: Timer,
    registration: Option<Registration>,
    /// After a log-off, the till registers again only for a transaction.
    logged_off: bool,
    survey: Survey,
    memory: Memory,
    transaction: Option<Transaction>,
    /// The transaction whose last event has not been taken.
    closing: Option<Transaction>,
    patience: Timer,
    out_of_patience: bool,
    /// A command that waits for its turn.
    queued: Option<Packet>,
    exchange: Option<Exchange>,
    /// Runs while no command may be started.
    pause: Timer,
    /// Runs while an approval is left unanswered.
    hold: Timer,
    /// A command of the terminal that waits for room among the events.
    parked: Option<Packet>,
    printer_ready: bool,
}

/// Whether the terminal's last transaction is known, to tell a later one from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Survey {
    /// No, and it may be another till's: its identifier has to be accepted.
    First,
    /// No, and it may be one that this till never accepted.
    Again,
    Done,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Memory {
    /// Tag 1F1F of the last status information that the till accepted.
    accepted: Vec<u8>,
    /// The newest receipt of a transaction that has ended.
    receipt: Option<ReceiptNumber>,
}

/// What a [`Host`] needs after a restart. It holds no card data.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    memory: Memory,
    transaction: Option<Transaction>,
}

impl Host {
    /// A till that starts by registering.
    ///
    /// It is refused if the password has over six digits, or the currency no ISO 4217 number.
    pub fn new(config: Config) -> Result<Self, Refusal> {
        config.registration()?;
        Ok(Self {
            channel: Channel::new(config.link, Side::Device, config.timing),
            config,
            events: VecDeque::new(),
            online: None,
            misses: 0,
            absence: Timer::STOPPED,
            registration: None,
            logged_off: false,
            survey: Survey::First,
            memory: Memory::default(),
            transaction: None,
            closing: None,
            patience: Timer::STOPPED,
            out_of_patience: false,
            queued: None,
            exchange: None,
            pause: Timer::STOPPED,
            hold: Timer::STOPPED,
            parked: None,
            printer_ready: true,
        })
    }

    /// A till that first learns the outcome of the transaction that `stored` says was in flight.
    ///
    /// If the application had taken `Approved`, see [`approval`](Self::approval).
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        let mut host = Self::new(config)?;
        host.memory = stored.memory;
        if let Some(transaction) = stored.transaction {
            transaction.asked.map(|asked| asked.minor_in(host.config.currency)).transpose()?;
            (host.transaction, host.survey) = (Some(transaction.resumed()), Survey::Again);
        }
        Ok(host)
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What the terminal said of itself, while the till is registered.
    pub fn registration(&self) -> Option<Registration> {
        self.registration
    }

    /// The approved amount, while its delivery has yet to be confirmed or denied.
    pub fn approval(&self) -> Option<Amount> {
        let open = self.transaction.as_ref().filter(|it| it.told && it.decision.is_none())?;
        Some(open.asked?.with_minor(open.approved()))
    }

    /// Whether nothing is in flight or left to do, and every event has been taken.
    pub fn is_idle(&self) -> bool {
        !self.is_busy()
            && self.exchange.is_none()
            && self.agenda().is_none()
            && self.events.is_empty()
            && !self.channel.is_sending()
    }

    /// Sends one command, once; [`Request::Unknown`] sends any code and data. The terminal's
    /// reports come as events, and then `Answered` or `Failed`.
    ///
    /// A command that moves money is accepted as soon as it is approved, gets tag 1F1F, and is
    /// recovered like a charge. It causes no payment event. To abort a command, use `cancel`.
    pub fn send(&mut self, request: &Request<'_>) -> Result<(), Refusal> {
        if self.is_busy() {
            return Err(Refusal::Busy);
        }
        let packet = Packet::request(request)?;
        if packet.apdu().is_response() {
            return Err(Refusal::Argument("a command, not a response"));
        }
        if Flow::of(packet.code()) == Flow::Payment {
            self.transaction = Some(Transaction::new(packet.code(), None));
        }
        self.queued = Some(packet);
        Ok(())
    }

    /// Only goods worth `value` were delivered: keep that much of the approved amount.
    pub fn confirm_partial_delivery(&mut self, value: Amount) -> Result<(), Refusal> {
        let minor = value.minor_in(self.config.currency)?;
        let approved = self.undecided()?.approved();
        self.decide(match minor {
            0 => Decision::Denied,
            _ if minor < approved => Decision::Part(minor),
            _ if minor == approved => Decision::Delivered,
            _ => return Err(Refusal::Argument("no more than the approved amount")),
        })
    }

    /// Says whether receipts can be printed. While they cannot, the terminal is told so.
    pub fn set_printer_ready(&mut self, ready: bool) {
        self.printer_ready = ready;
    }

    fn is_busy(&self) -> bool {
        self.transaction.is_some()
            || self.closing.is_some()
            || self.queued.is_some()
            || self.exchange.as_ref().is_some_and(|exchange| exchange.purpose == Purpose::Single)
    }

    fn undecided(&mut self) -> Result<&mut Transaction, Refusal> {
        let open = self.transaction.as_mut().filter(|it| it.told && it.decision.is_none());
        open.ok_or(Refusal::State("no approval waits for a decision"))
    }

    fn decide(&mut self, decision: Decision) -> Result<(), Refusal> {
        self.undecided()?.decision = Some(decision);
        if self.hold.is_running() {
            self.answer_approval();
        }
        Ok(())
    }

    /// Takes back an `Approved` that the application has not taken: no goods may go out on it now.
    fn withdraw_approval(&mut self) {
        if let Some(at) = self.events.iter().position(is_approval) {
            self.events.remove(at);
            self.transaction.iter_mut().for_each(|it| it.decision = Some(Decision::Denied));
        }
    }

    /// Ends the transaction if there is nothing more to learn or to wait for.
    fn advance(&mut self) {
        let Some(transaction) = &mut self.transaction else { return };
        let given_up = self.out_of_patience && self.exchange.is_none() && transaction.is_waiting();
        let ending = match transaction.stage {
            // A single command is not stored, so after a restart there is none to send.
            Stage::Queued if given_up || self.queued.is_none() => Some(Ending::NotBooked),
            _ if given_up => Some(Ending::Unknown(Doubt::NoAnswer)),
            _ => transaction.advance(),
        };
        self.conclude(ending, None);
    }

    fn conclude(&mut self, ending: Option<Ending>, answer: Option<Packet>) {
        let Some(ending) = ending else { return };
        self.withdraw_approval();
        let Some(transaction) = self.transaction.take() else { return };
        (self.queued, self.out_of_patience) = (None, false);
        self.patience.stop();
        let receipt = transaction.approval.as_ref().and_then(|approval| approval.receipt);
        let is_newest = |receipt: &ReceiptNumber| {
            transaction.asked.is_some()
                || self.memory.receipt.is_none_or(|old| receipt.is_after(old))
        };
        self.memory.receipt = receipt.filter(is_newest).or(self.memory.receipt);
        if matches!(ending, Ending::Unknown(_)) || matches!(transaction.stage, Stage::Undo(_)) {
            self.survey = Survey::Again;
        }
        // An identifier that stays behind has the terminal reverse a payment whose goods are gone.
        let wanted = matches!(transaction.decision, Some(Decision::Delivered | Decision::Part(_)));
        if let Some(approval) = transaction.approval.as_ref().filter(|_| wanted)
            && ending != Ending::NotBooked
        {
            // A replay may lack the identifier. An empty one reverses nothing.
            self.memory.accepted = approval.id.clone().unwrap_or_default();
        }

        let (command, failure) = (Request::name_of(transaction.command), transaction.failure());
        self.events.push_back(match (transaction.asked, ending) {
            (None, Ending::Booked(_)) => {
                Event::Answered { command, result: ResultCode::SUCCESS, answer }
            }
            (None, Ending::NotBooked) => Event::Answered {
                command,
                result: failure.unwrap_or(ResultCode::CANCELLED),
                answer,
            },
            (None, Ending::Unknown(_)) => {
                Event::Failed { failure: Failure::new(command, Cause::Silence) }
            }
            (Some(asked), _) => {
                let approved = asked.with_minor(transaction.approved());
                let payment = match ending {
                    Ending::Booked(minor) => payment::Event::Settled(asked.with_minor(minor)),
                    Ending::NotBooked if transaction.told => payment::Event::Reversed(approved),
                    Ending::NotBooked => payment::Event::Declined(asked),
                    Ending::Unknown(doubt) => {
                        payment::Event::Unknown(Unknown::charge(approved, doubt))
                    }
                };
                Event::Payment { payment, result: failure, receipt }
            }
        });
        self.closing = Some(transaction);
    }
}

fn is_approval(event: &Event) -> bool {
    matches!(event.as_payment(), Some(payment::Event::Approved(_)))
}

fn is_ending(event: &Event) -> bool {
    use payment::Event::{Declined, Reversed, Settled, Unknown};
    matches!(event, Event::Answered { .. } | Event::Failed { .. })
        || matches!(event.as_payment(), Some(Declined(_) | Reversed(_) | Settled(_) | Unknown(_)))
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        while let Some(arrival) = self.channel.receive(now, &mut words) {
            match arrival {
                Arrival::Packet(packet) if packet.apdu().is_response() => {
                    self.on_response(now, packet)
                }
                Arrival::Packet(packet) => self.on_report(now, packet),
                Arrival::Foreign(error) => {
                    if self.online != Some(false) {
                        self.events.push_back(Event::Malformed { error });
                    }
                    self.lose(now, Cause::Garbage);
                }
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let Some(cause) = self.channel.handle_timeout(now) {
            if self.config.link == Link::Serial {
                self.transaction.iter_mut().for_each(Transaction::on_unacknowledged);
            }
            self.lose(now, cause);
        }
        self.check_deadline(now);
        if self.hold.is_due(now) {
            self.answer_approval();
        }
        if self.absence.fire(now) {
            self.go_offline(Failure::new("Registration", Cause::Disconnected), None);
        }
        self.pause.fire(now);
        self.out_of_patience |= self.patience.fire(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if let Some(packet) = self.parked.take() {
            self.on_report(now, packet);
        }
        self.advance();
        self.start_next(now);
        match self.transaction.as_ref().is_some_and(Transaction::is_waiting) {
            true if !self.patience.is_running() && !self.out_of_patience => {
                self.patience.start(now, self.config.patience);
            }
            true => {}
            false => (self.patience, self.out_of_patience) = (Timer::STOPPED, false),
        }
        self.channel.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.advance();
        let event = self.events.pop_front()?;
        if is_approval(&event) {
            self.transaction.iter_mut().for_each(|it| it.told = true);
        } else if is_ending(&event) && !self.events.iter().any(is_ending) {
            self.closing = None;
        }
        Some(event)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let exchange = self.exchange.as_ref().map_or(Timer::STOPPED, |exchange| exchange.deadline);
        let timers = [exchange, self.hold, self.absence, self.pause, self.patience];
        Instant::earliest(
            timers.map(Timer::deadline).into_iter().chain([self.channel.poll_timeout()]),
        )
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        if self.channel.set_connection(connection) {
            self.lose(now, Cause::Disconnected);
        }
        match connection {
            Connection::Up => self.absence.stop(),
            // Some terminals close an idle connection, so only one that stays away is a failure.
            Connection::Down => self.absence.start(now, self.config.timing.t3),
        }
    }
}

impl CardPayment for Host {
    /// The charge waits for the terminal for [`Config::patience`], and is then declined.
    fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
        let minor = amount.minor_in(self.config.currency)?;
        if minor == 0 {
            return Err(Refusal::Argument("an amount above zero"));
        }
        if self.is_busy() {
            return Err(Refusal::Busy);
        }
        let packet = self.config.authorisation(minor)?;
        self.transaction = Some(Transaction::new(packet.code(), Some(amount)));
        self.queued = Some(packet);
        Ok(())
    }

    /// It aborts a single command too. The terminal may go on, so the till waits for the real end.
    fn cancel(&mut self) -> Result<(), Refusal> {
        if self.transaction.as_ref().is_some_and(|transaction| transaction.told) {
            return Err(Refusal::State("the charge is approved: confirm or deny the delivery"));
        }
        let running = self
            .exchange
            .as_mut()
            .filter(|it| matches!(it.purpose, Purpose::Single | Purpose::Transaction));
        match (running, &mut self.transaction) {
            (Some(exchange), transaction) => {
                transaction.iter_mut().for_each(|transaction| transaction.spent = true);
                exchange.cancel();
            }
            (None, Some(transaction)) => (transaction.spent, self.queued) = (true, None),
            (None, None) => {
                let queued = self.queued.take().ok_or(Refusal::State("nothing is in progress"))?;
                let (command, result) = (Request::name_of(queued.code()), ResultCode::CANCELLED);
                self.events.push_back(Event::Answered { command, result, answer: None });
            }
        }
        Ok(())
    }

    fn confirm_delivery(&mut self) -> Result<(), Refusal> {
        self.decide(Decision::Delivered)
    }

    fn deny_delivery(&mut self) -> Result<(), Refusal> {
        self.decide(Decision::Denied)
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        let transaction = self.transaction.as_ref().or(self.closing.as_ref()).cloned();
        Resume { version: Version, memory: self.memory.clone(), transaction }
    }
}
