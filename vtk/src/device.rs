//! The terminal's end: the protocol half of its firmware.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::string::String;

use vendwire_framing::{
    Connection, Duration, Instant, Machine, Refusal, Resumable, Side, Transmit, Version,
};
use vendwire_payment::Masked;

use crate::frame::Link;
use crate::host::{CashEvent, Product};
use crate::message::{LocalTime, MAX_NUMBER, Management, Message, Name};
use crate::wire::Wire;

/// With this many events waiting, the device takes no message.
const MAX_EVENTS: usize = 256;

/// The settings of a [`Device`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// What carries the frames.
    pub link: Link,
    /// The keep-alive interval to ask for, in seconds up to 999: 10.
    pub keepalive: u16,
    /// The operation time-out to ask for, in seconds up to 999: 60.
    pub operation_timeout: u16,
    /// Whether the terminal registers the machine's events. By default it does.
    pub registers_events: bool,
    /// How long a frame may take from its first byte to its last: 8 s.
    pub frame_timeout: Duration,
}

impl Config {
    /// The usual settings on `link`.
    pub const fn new(link: Link) -> Self {
        let frame_timeout = Duration::from_secs(8);
        Self { link, keepalive: 10, operation_timeout: 60, registers_events: true, frame_timeout }
    }
}

/// What the host wants of the firmware. Amounts are in minor units.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The terminal is now idle, and takes cards.
    Enabled,
    /// The terminal is now disabled.
    Disabled,
    /// Charge a card, then [`answer`](Device::answer) with what was approved.
    Vend {
        /// The price.
        amount: u64,
        /// What is sold.
        product: Product,
    },
    /// Book a cash deposit, then [`answer`](Device::answer) with what was accepted.
    Deposit {
        /// The cash.
        amount: u64,
    },
    /// Stop the vend or deposit if that is still possible. It needs its answer either way.
    Abort,
    /// Settle the vend, then [`answer`](Device::answer) with `delivered` to agree.
    Finalise {
        /// What was approved.
        approved: u64,
        /// What was handed out. Zero asks for a reversal.
        delivered: u64,
    },
    /// An event of the machine's, reported once.
    Registered {
        /// The event.
        sale: CashEvent,
    },
    /// Show a QR code.
    ShowQr {
        /// Its content.
        data: String,
        /// For how many milliseconds, if the host says.
        millis: Option<u32>,
    },
    /// Go ahead with a download, a restart or a synchronisation.
    Manage {
        /// Which.
        management: Management,
    },
    /// The host's clock.
    Time {
        /// Its reading.
        time: LocalTime,
    },
    /// A question, to be answered by a [`send`](Device::send) with `system_info`.
    Query {
        /// Such as `STATUS`.
        query: String,
    },
    /// A tunnel message, or one whose name this crate does not know.
    Message {
        /// The message.
        message: Box<Message>,
    },
}

/// What a terminal keeps in non-volatile memory: its numbers, and the results to repeat.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Memory {
    version: Version<1>,
    number: u32,
    event_number: u32,
    latest: Option<Record>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Record {
    deposit: bool,
    /// The amount in the reply to the request, and in that to `FIN`, once they are decided.
    result: Option<u64>,
    finalised: Option<u64>,
}

/// A terminal. It answers handshakes and repeats by itself, and asks the firmware about money.
#[derive(Debug)]
pub struct Device {
    config: Config,
    wire: Wire,
    memory: Memory,
    /// `IDL` or `DIS`; `None` while inactive.
    state: Option<Name>,
    /// The reply that the firmware owes.
    owed: Option<Name>,
    /// The receipt of the latest reply, for its repeats.
    receipt: Option<(Name, Masked<String>)>,
    events: VecDeque<Event>,
}

impl Device {
    /// A terminal that has never seen an operation.
    pub fn new(config: Config) -> Self {
        Self::restore(config, Memory::default())
    }

    /// A terminal after a restart. An operation that had no answer yet counts as declined.
    pub fn restore(config: Config, mut memory: Memory) -> Self {
        if let Some(record) = &mut memory.latest {
            record.result.get_or_insert(0);
        }
        let wire = Wire::new(config.link, Side::Device, config.frame_timeout);
        let events = VecDeque::new();
        Self { config, wire, memory, state: None, owed: None, receipt: None, events }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The state that the host has asked for, [`Name::IDL`] or [`Name::DIS`], unless inactive.
    pub fn state(&self) -> Option<Name> {
        self.state
    }

    /// Answers [`Event::Vend`], [`Event::Deposit`] or [`Event::Finalise`]. Zero declines.
    pub fn answer(&mut self, amount: u64, receipt: Option<Masked<String>>) -> Result<(), Refusal> {
        let (Some(name), Some(record)) = (self.owed, &mut self.memory.latest) else {
            return Err(Refusal::State("no request awaits an answer"));
        };
        let reply = Message { receipt, ..Message::money(name, self.memory.number, amount) };
        self.wire.encode(&reply)?;
        *(if name == Name::FIN { &mut record.finalised } else { &mut record.result }) =
            Some(amount);
        self.wire.post(&reply);
        (self.owed, self.receipt) = (None, reply.receipt.map(|receipt| (name, receipt)));
        Ok(())
    }

    /// Sends `STA`: a customer is there, who may spend up to `limit`.
    pub fn start_session(&mut self, limit: Option<u64>) -> Result<(), Refusal> {
        if self.state != Some(Name::IDL) {
            return Err(Refusal::NotReady);
        }
        self.wire.send(&Message::money(Name::STA, self.memory.number, limit.unwrap_or(0)))
    }

    /// Sends a message of the terminal's own accord: `MFR`, the tunnel's, or news in a handshake.
    pub fn send(&mut self, message: &Message) -> Result<(), Refusal> {
        self.state.ok_or(Refusal::NotReady)?;
        self.wire.send(message)
    }

    /// The handshake of the present state, to which news can be added for [`send`](Self::send).
    pub fn handshake(&self) -> Option<Message> {
        let Config { keepalive, operation_timeout, registers_events, .. } = self.config;
        Some(Message {
            operation: Some(self.memory.number),
            keepalive: Some(keepalive.clamp(1, 999)),
            operation_timeout: Some(operation_timeout.clamp(1, 999)),
            event_number: registers_events.then_some(self.memory.event_number),
            ..Message::new(self.state?)
        })
    }

    /// Ends a TCP connection.
    pub fn disconnect(&mut self) {
        self.wire.close();
    }

    fn on_message(&mut self, mut message: Message) {
        let is_handshake = matches!(message.name, Name::IDL | Name::DIS);
        if self.events.len() >= MAX_EVENTS || (self.state.is_none() && !is_handshake) {
            return;
        }
        let number = message.operation.filter(|&number| number <= MAX_NUMBER);
        match (message.name, number, message.amount) {
            (Name::IDL | Name::DIS, ..) => self.on_handshake(&message),
            (Name::VRP | Name::CDP, Some(number), Some(amount)) => {
                self.on_request(&message, number, amount);
            }
            (Name::FIN, Some(number), Some(amount)) => self.on_finalise(number, amount),
            (Name::ABR, ..) if number.is_none_or(|it| it == self.memory.number) => self.abort(),
            (Name::VRP | Name::CDP | Name::FIN | Name::ABR, ..) => {}
            _ => return self.events.push_back(Event::Message { message: Box::new(message) }),
        }
        let millis = message.qr_display_ms;
        self.events.extend(message.qr_code.take().map(|data| Event::ShowQr { data, millis }));
        self.events.extend(message.management.map(|management| Event::Manage { management }));
        self.events.extend(message.local_time.map(|time| Event::Time { time }));
        self.events.extend(message.system_info.map(|query| Event::Query { query }));
    }

    fn on_handshake(&mut self, message: &Message) {
        if self.state.replace(message.name) != Some(message.name) {
            let enabled = message.name == Name::IDL;
            self.events.push_back(if enabled { Event::Enabled } else { Event::Disabled });
        }
        if let Some(number @ ..=MAX_NUMBER) = message.event_number
            && let Some(sale) = CashEvent::of(message)
            && self.config.registers_events
            && core::mem::replace(&mut self.memory.event_number, number) != number
        {
            self.events.push_back(Event::Registered { sale });
        }
        self.handshake().into_iter().for_each(|reply| self.wire.post(&reply));
    }

    fn on_request(&mut self, message: &Message, number: u32, amount: u64) {
        let deposit = message.name == Name::CDP;
        if let Some(record) = self.memory.latest.filter(|_| number == self.memory.number) {
            let result = if record.deposit == deposit { record.result } else { Some(0) };
            return result.into_iter().for_each(|result| self.repeat(message.name, result));
        } else if self.owed.is_some() {
            // The host has moved on. Its new request is taken when it is repeated.
            return self.abort();
        }
        let result = (self.state == Some(Name::DIS) || amount == 0).then_some(0);
        self.memory.latest = Some(Record { deposit, result, finalised: None });
        (self.memory.number, self.receipt) = (number, None);
        if result.is_some() {
            return self.repeat(message.name, 0);
        }
        self.owed = Some(message.name);
        self.events.push_back(match deposit {
            true => Event::Deposit { amount },
            false => Event::Vend { amount, product: Product::of(message) },
        });
    }

    fn on_finalise(&mut self, number: u32, delivered: u64) {
        match self.memory.latest.filter(|it| number == self.memory.number && !it.deposit) {
            Some(Record { finalised: Some(result), .. }) => self.repeat(Name::FIN, result),
            Some(_) if self.owed.is_some() => self.abort(),
            Some(Record { result: Some(approved @ 1..), .. }) => {
                self.owed = Some(Name::FIN);
                self.events.push_back(Event::Finalise { approved, delivered });
            }
            _ => self.wire.post(&Message::money(Name::FIN, number, 0)),
        }
    }

    fn abort(&mut self) {
        if matches!(self.owed, Some(Name::VRP | Name::CDP)) {
            self.events.push_back(Event::Abort);
        }
    }

    fn repeat(&mut self, name: Name, amount: u64) {
        let receipt = self.receipt.as_ref().filter(|it| it.0 == name).map(|it| it.1.clone());
        self.wire.post(&Message { receipt, ..Message::money(name, self.memory.number, amount) });
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        while let Some(message) = self.wire.receive(now, &mut words) {
            self.on_message(message);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.handle_input(now, &[]);
    }

    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_, u8>> {
        self.wire.poll_transmit()
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.wire.deadline()
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        self.wire.set_connection(connection);
    }
}

impl Resumable for Device {
    type Resume = Memory;

    fn resume_value(&self) -> Memory {
        self.memory
    }
}
