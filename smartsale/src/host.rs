//! The till's end.

mod config;
mod event;
mod exchange;
mod sale;
mod tunnel;

use alloc::collections::VecDeque;
use alloc::string::String;

use vendwire_framing::{Instant, Refusal, Resumable, Side, Timer, Version};
use vendwire_payment::{Amount, CardPayment};

use crate::line::Line;
use crate::message::{Field, Message, Operation};
pub use config::{BlindReversal, Config};
pub use event::Event;
use exchange::Exchange;
use sale::Sale;
use tunnel::Tunnel;

/// The largest transaction number. The next is 1.
const MAX_NUMBER: u32 = 999_999;
/// The largest amount, in minor units.
const MAX_AMOUNT: u64 = 999_999_999_999;

/// Charges cards on a terminal.
///
/// The protocol cannot ask what became of a sale. One whose reply is lost is never repeated: it
/// is undone by an emergency reversal.
#[derive(Debug)]
pub struct Host {
    config: Config,
    line: Line,
    stored: Resume,
    /// What the latest presence event said.
    online: Option<bool>,
    /// Whether the terminal has answered since the latest failure. A sale waits for that.
    proven: bool,
    terminal_id: Option<String>,
    exchange: Option<Exchange>,
    /// When the next exchange may start, and when a waiting sale or a reversal is given up.
    next_exchange: Instant,
    patience: Timer,
    /// The reply that ended the latest exchange, to know its repeat by.
    latest_reply: Option<Message>,
    /// Whether that reply's ACK and EOT wait for the application to take its events.
    owes_ack: bool,
    single: Option<Message>,
    tunnel: Option<Tunnel>,
    events: VecDeque<Event>,
}

/// What a [`Host`] needs after a restart: the sale in flight, and what tells it from the last.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    number: Option<u32>,
    /// The latest settled sale, which a reversal must not hit.
    previous_amount: Option<u64>,
    previous_rrn: Option<String>,
    sale: Option<Sale>,
}

impl Host {
    /// A host that starts with a connection test, which does not involve the bank.
    pub fn new(config: Config) -> Self {
        Self {
            line: Line::new(config.line, Side::Host),
            config,
            stored: Resume::default(),
            online: None,
            proven: false,
            terminal_id: None,
            exchange: None,
            next_exchange: Instant::ZERO,
            patience: Timer::STOPPED,
            latest_reply: None,
            owes_ack: false,
            single: None,
            tunnel: None,
            events: VecDeque::new(),
        }
    }

    /// A host that first settles the sale that `stored` says was in flight.
    ///
    /// One with no reported outcome yet is reversed. For one that was approved, see
    /// [`approval`](Self::approval).
    pub fn resume(config: Config, mut stored: Resume) -> Result<Self, Refusal> {
        if let Some(sale) = &mut stored.sale {
            sale.asked().minor_in(config.currency)?;
            sale.resumed(&config, stored.previous_amount);
        }
        Ok(Self { stored, ..Self::new(config) })
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether the terminal answers; `None` until the host has found out.
    pub fn is_online(&self) -> Option<bool> {
        self.online
    }

    /// The ID that requests carry: the configured one, or else the terminal's own.
    pub fn terminal_id(&self) -> Option<&str> {
        self.config.terminal_id.as_deref().or(self.terminal_id.as_deref())
    }

    /// The approved amount, while its delivery has yet to be confirmed or denied.
    pub fn approval(&self) -> Option<Amount> {
        self.stored.sale.as_ref().filter(|sale| sale.awaits_delivery()).map(Sale::asked)
    }

    /// Whether the terminal has answered, nothing is in flight and every event is taken.
    pub fn is_idle(&self) -> bool {
        self.proven
            && self.stored.sale.is_none()
            && self.single.is_none()
            && self.exchange.is_none()
            && self.tunnel.is_none()
            && !self.owes_ack
            && self.line.is_quiet()
            && self.events.is_empty()
    }

    /// Sends one request, such as a refund, a void or the settlement, adding the terminal's ID if
    /// it has none. `Answered` or `Failed` follows.
    ///
    /// It is sent once and is not reversed, and what it does to money causes no payment event.
    pub fn send(&mut self, request: &Message) -> Result<(), Refusal> {
        if self.single.is_some() || self.stored.sale.is_some() {
            return Err(Refusal::Busy);
        }
        self.line.encode(&self.addressed(request.clone()))?;
        self.single = Some(request.clone());
        Ok(())
    }

    fn addressed(&self, mut request: Message) -> Message {
        if let (None, Some(id)) = (request.terminal_id(), self.terminal_id()) {
            request.set(Field::TerminalId(id.into()));
        }
        request
    }

    fn finish(&mut self, delivered: bool) -> Result<(), Refusal> {
        let sale = self.stored.sale.as_mut().filter(|sale| sale.awaits_delivery());
        let sale = sale.ok_or(Refusal::State("no approved charge awaits its delivery"))?;
        if delivered {
            self.stored.previous_amount = Some(sale.asked().minor());
        }
        self.stored.previous_rrn = sale.finish(delivered).or(self.stored.previous_rrn.take());
        Ok(())
    }
}

impl CardPayment for Host {
    /// If no terminal answers within [`Config::patience`], no sale is sent and `Declined` follows.
    fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
        if !(1..=MAX_AMOUNT).contains(&amount.minor_in(self.config.currency)?) {
            return Err(Refusal::Argument("an amount above zero, of at most 12 digits"));
        }
        amount.currency().number().ok_or(Refusal::Argument("a currency that ISO 4217 lists"))?;
        self.line.encode(&self.addressed(Message::new(Operation::SALE)))?;
        if self.stored.sale.is_some() || self.single.is_some() {
            return Err(Refusal::Busy);
        }
        let next = |number| number % MAX_NUMBER + 1;
        let number = self.stored.number.map_or(self.config.first_transaction, next);
        (self.stored.number, self.stored.sale) = (Some(number), Some(Sale::new(amount, number)));
        Ok(())
    }

    /// No message stops a sale. The host waits for its reply, and reverses an approval.
    fn cancel(&mut self) -> Result<(), Refusal> {
        self.stored.sale.as_mut().ok_or(Refusal::State("no charge is in progress"))?.cancel()
    }

    /// An approved sale is final already, so nothing is sent.
    fn confirm_delivery(&mut self) -> Result<(), Refusal> {
        self.finish(true)
    }

    fn deny_delivery(&mut self) -> Result<(), Refusal> {
        self.finish(false)
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        self.stored.clone()
    }
}
