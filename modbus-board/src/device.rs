//! The board's end: the protocol half of its firmware.

use heapless::Deque;
use vendwire_framing::{Duration, ErrorKind, Instant, Machine, Outbox, Side, Timer, Transmit};

use crate::frame::{Decoder, Frame, GAP, READ, WRITE_MANY, WRITE_ONE};
use crate::message::{
    AgeCheck, Clock, CurrencyCode, Date, Devices, EscrowAction, Exception, LowLevel, Method,
    Reading, Register, Reply, Request, SaleSteps, Status, Switch, Unit, Write,
};

/// What a board is.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The hardware version.
    pub version: u8,
    /// What is attached.
    pub devices: Devices,
    /// The currency.
    pub currency: CurrencyCode,
    /// The firmware's date.
    pub firmware: Date,
    /// The smallest unit.
    pub unit: Unit,
    /// The writes that end a sale.
    pub steps: SaleSteps,
    /// The pause that ends an unfinished or damaged frame. The default is 50 ms.
    pub frame_timeout: Duration,
}

/// The board of the specification's examples.
impl Default for Config {
    fn default() -> Self {
        Self {
            version: 1,
            devices: Devices::COIN | Devices::BILL,
            currency: CurrencyCode::CNY,
            firmware: Date { year: 2020, month: 8, day: 15 },
            unit: Unit { factor: 1, decimals: 2 },
            steps: SaleSteps::default(),
            frame_timeout: Duration::from_millis(50),
        }
    }
}

/// What the host has written, and what the firmware reports.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Registers {
    /// The collection's state. A new collection clears all but a fault.
    pub status: Status,
    /// What has come in, in smallest units. A new collection clears it.
    pub received: u32,
    /// What has been paid, in smallest units. A change command clears it.
    pub change_paid: u32,
    /// Whether change is being paid. Another change command is then answered "busy".
    pub paying: bool,
    /// The notes that can be paid as change.
    pub bill_stock: [u8; 16],
    /// The identity reader's verdict.
    pub age_check: AgeCheck,
    /// The note in escrow, in hundredths of the main unit.
    pub escrow: u32,
    /// Whether the card reader has begun a session.
    pub card_triggered: bool,
    /// The pulse hoppers' sensors.
    pub low_level: LowLevel,
    /// The coin types to accept.
    pub coins: u16,
    /// The note types to accept.
    pub bills: u16,
    /// What a pulse on port A and on port B is worth, in hundredths of the main unit.
    pub pulses: [u32; 2],
    /// Whether the coin tubes are being filled.
    pub refill: bool,
    /// How a collection may be paid.
    pub method: Method,
    /// Whether notes wait in escrow.
    pub holds_notes: bool,
    /// The least age, once it is set.
    pub age_limit: Option<u16>,
    /// What the clock was last set to.
    pub clock: Option<Clock>,
}

/// What the firmware has to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Collect a payment.
    Collect {
        /// The product's number.
        item: u16,
        /// The price, in smallest units.
        units: u32,
    },
    /// Pay change, counting it in [`Registers::change_paid`], and then clear [`Registers::paying`].
    PayChange {
        /// How much, in smallest units.
        units: u32,
    },
    /// Stack or return the note in escrow, if there is one.
    Escrow {
        /// Whether to stack it.
        stack: bool,
    },
    /// The sale has ended.
    SaleEnded {
        /// Whether the goods were delivered.
        delivered: bool,
    },
    /// Stop collecting.
    Cancel,
    /// A setting in [`Registers`] was written.
    Set {
        /// Which.
        register: Register,
    },
}

/// Answers a host from its [`Registers`].
#[derive(Debug)]
pub struct Device {
    decoder: Decoder,
    pause: Timer,
    /// The function of a frame that failed its CRC, until a good frame follows or the line rests.
    damaged: Option<u8>,
    board: Board,
}

#[derive(Debug)]
struct Board {
    config: Config,
    registers: Registers,
    outbox: Outbox<21>,
    events: Deque<Event, 4>,
}

impl Device {
    /// A board that has just started, with every coin and note type enabled.
    pub fn new(config: Config) -> Self {
        let registers =
            Registers { coins: !0, bills: !0, pulses: [100; 2], ..Registers::default() };
        Self {
            decoder: Decoder::new(Side::Host),
            pause: Timer::STOPPED,
            damaged: None,
            board: Board { config, registers, outbox: Outbox::new(), events: Deque::new() },
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.board.config
    }

    /// The registers.
    pub fn registers(&self) -> &Registers {
        &self.board.registers
    }

    /// The registers, for the firmware to report through.
    pub fn registers_mut(&mut self) -> &mut Registers {
        &mut self.board.registers
    }

    fn take(&mut self, now: Instant, mut bytes: &[u8]) {
        loop {
            let function = self.decoder.peek_function(bytes);
            match self.decoder.next_frame(&mut bytes) {
                Some(Ok(frame)) => {
                    self.damaged = None;
                    self.board.serve(now, frame);
                }
                Some(Err(error)) if matches!(error.kind, ErrorKind::Checksum { .. }) => {
                    self.damaged = self.damaged.or(function);
                }
                Some(Err(_)) => {}
                None => return,
            }
        }
    }
}

impl Board {
    fn serve(&mut self, now: Instant, frame: Frame<'_>) {
        let register = frame.data.first_chunk().map_or(0, |bytes| u16::from_be_bytes(*bytes));
        let reply = match (Request::parse(frame), frame.function) {
            (Ok(Request::Read { register, words }), _) => self.read(register, words),
            (Ok(Request::WriteOne { write }), _) if register < 0x2000 => {
                self.write(&write).map(|()| Reply::WroteOne { write })
            }
            (Ok(Request::WriteMany { write }), _) if register >= 0x2000 => {
                let (register, words) = (Register(register), u16::from(frame.data[3]));
                self.write(&write).map(|()| Reply::WroteMany { register, words })
            }
            (Err(_), WRITE_MANY) if register >= 0x2000 => Err(Exception::ILLEGAL_VALUE),
            (_, READ | WRITE_ONE | WRITE_MANY) => Err(Exception::ILLEGAL_ADDRESS),
            _ => Err(Exception::ILLEGAL_FUNCTION),
        };
        self.answer(now, frame.function, reply);
    }

    fn answer(&mut self, now: Instant, function: u8, reply: Result<Reply<'_>, Exception>) {
        let loaded =
            reply.map(|reply| self.outbox.load(now + GAP, |sink| reply.encode(sink)).is_ok());
        if loaded != Ok(true) {
            // A register that holds more than its field can carry is the firmware's failure.
            let exception = loaded.err().unwrap_or(Exception::FAILURE);
            let reply = Reply::Exception { function, exception };
            let loaded = self.outbox.load(now + GAP, |sink| reply.encode(sink));
            debug_assert!(loaded.is_ok(), "an exception is five bytes");
        }
    }

    fn read(&self, register: Register, words: u16) -> Result<Reply<'static>, Exception> {
        let (Config { version, devices, currency, firmware, unit, .. }, held) =
            (self.config.clone(), &self.registers);
        let reading = match register {
            Register::HARDWARE => Reading::Hardware { version, devices, currency },
            Register::FIRMWARE => Reading::Firmware { date: firmware },
            Register::RECEIVED => Reading::Received { status: held.status, units: held.received },
            Register::UNIT => Reading::Unit { unit },
            Register::CHANGE_PAID => Reading::ChangePaid { units: held.change_paid },
            Register::BILL_STOCK => Reading::BillStock { counts: held.bill_stock },
            Register::AGE_CHECK => Reading::AgeCheck { result: held.age_check },
            Register::COINS_ENABLED => Reading::CoinsEnabled { mask: held.coins },
            Register::BILLS_ENABLED => Reading::BillsEnabled { mask: held.bills },
            Register::PULSE_A => Reading::PulseA { hundredths: held.pulses[0] },
            Register::PULSE_B => Reading::PulseB { hundredths: held.pulses[1] },
            Register::ESCROW => Reading::Escrow { hundredths: held.escrow },
            Register::CARD_TRIGGERED => {
                Reading::CardTriggered { triggered: Switch(held.card_triggered.into()) }
            }
            Register::LOW_LEVEL => Reading::LowLevel { low: held.low_level },
            _ => return Err(Exception::ILLEGAL_ADDRESS),
        };
        let fits = register.words() == Some(words);
        fits.then_some(Reply::Read { reading }).ok_or(Exception::ILLEGAL_VALUE)
    }

    fn write(&mut self, write: &Write<'_>) -> Result<(), Exception> {
        if self.events.is_full() {
            return Err(Exception::BUSY);
        }
        let held = &mut self.registers;
        let mut event = Event::Set { register: Register(write.code()) };
        match *write {
            Write::EnableCoins { mask } => held.coins = mask,
            Write::EnableBills { mask } => held.bills = mask,
            Write::Refill { mode: Switch(mode @ 0..=1) } => held.refill = mode == 1,
            Write::SetMethod { method: method @ Method(0..=2) } => held.method = method,
            Write::AgeLimit { years } => held.age_limit = Some(years),
            Write::AutoStack { mode: Switch(mode @ 0..=1) } => held.holds_notes = mode == 0,
            Write::SetPulseA { hundredths } => held.pulses[0] = hundredths,
            Write::SetPulseB { hundredths } => held.pulses[1] = hundredths,
            Write::SetClock { clock } if clock.is_valid() => held.clock = Some(clock),
            Write::DecideEscrow { action: EscrowAction(action @ 0..=1) } => {
                event = Event::Escrow { stack: action == 1 };
            }
            Write::PayChange { .. } if held.paying => return Err(Exception::BUSY),
            Write::PayChange { units } => {
                (held.change_paid, held.paying) = (0, true);
                event = Event::PayChange { units };
            }
            Write::Collect { item, units } => {
                held.received = 0;
                if !held.status.contains(Status::FAULT) {
                    held.status = Status::empty();
                }
                event = Event::Collect { item, units };
            }
            Write::Unknown { code, ref data } => event = self.step(Register(code), data.0)?,
            _ => return Err(Exception::ILLEGAL_VALUE),
        }
        self.events.push_back(event).map_err(|_| Exception::BUSY)
    }

    fn step(&self, register: Register, data: &[u8]) -> Result<Event, Exception> {
        let SaleSteps { delivered, not_delivered, cancel } = self.config.steps;
        let mut refusal = Exception::ILLEGAL_ADDRESS;
        for (step, event) in [
            (delivered, Event::SaleEnded { delivered: true }),
            (not_delivered, Event::SaleEnded { delivered: false }),
            (cancel, Event::Cancel),
        ] {
            match step.filter(|step| step.0 == register) {
                Some((_, value)) if value.to_be_bytes() == data => return Ok(event),
                Some(_) => refusal = Exception::ILLEGAL_VALUE,
                None => {}
            }
        }
        Err(refusal)
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        self.take(now, words);
        if !words.is_empty() {
            self.pause.start(now, self.board.config.frame_timeout);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if !self.pause.fire(now) {
            return;
        }
        while self.decoder.abandon() {
            self.take(now, &[]);
        }
        // Standard Modbus stays silent here; this board does not.
        if let Some(function) = self.damaged.take() {
            self.board.answer(now, function, Err(Exception::BAD_CRC));
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.board.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.board.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.pause.deadline(), self.board.outbox.deadline()])
    }
}
