//! The board's end: the protocol half of its firmware, with its memory and its credit.

mod link;
mod vending;

use heapless::Deque;
use vendwire_framing::codec::{Chars, Raw};
use vendwire_framing::{Duration, Instant, Machine, Transmit};

use crate::memory::{self, Memory, Settings};
use crate::message::{
    BillStatus, CashlessStatus, CoinStatus, MAX_BLOCK, MachineStatus, Reply, Request, Status,
};
use link::Link;
use vending::Till;

/// Who a board is, and its timing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// Its name in the status.
    pub name: Chars<15>,
    /// Its serial number.
    pub serial: Chars<12>,
    /// The pause that ends a frame: 50 ms by default.
    pub frame_gap: Duration,
    /// How long a notice waits for its ACK before the next one goes: 100 ms by default.
    pub ack_timeout: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            name: Chars::padded(b"PICOBRDGEXEMDB"),
            serial: Chars::padded(b"000000000001"),
            frame_gap: Duration::from_millis(50),
            ack_timeout: Duration::from_millis(100),
        }
    }
}

/// What the firmware is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Have the changer pay, and then call [`Device::change_paid`].
    PayOut {
        /// How much.
        value: u32,
    },
    /// Let the machine deliver, and then call [`Device::vend_ended`].
    Vend {
        /// The product.
        selection: u8,
    },
    /// The computer has put credit on the machine.
    Credited {
        /// How much.
        value: u32,
    },
    /// The computer has changed [`Device::memory`]: store it.
    Written,
    /// The computer has reset the board: start the peripherals again.
    Reset,
}

/// Answers for one board, and keeps its memory and credit. The firmware talks to the peripherals
/// and the vending machine, and reports what they do.
#[derive(Debug)]
pub struct Device {
    config: Config,
    link: Link,
    memory: Memory,
    /// As they were at the start.
    settings: Settings,
    /// Its histories and tubes are kept up to date; the rest is filled in when asked.
    status: Status,
    till: Till,
    events: Deque<Event, 8>,
}

impl Device {
    /// A board whose memory is all zeros. It accepts no cash until it has settings and is reset.
    pub fn new(config: Config) -> Self {
        Self::restore(config, Memory::default())
    }

    /// A board as it is after power-up, with `memory` from its non-volatile store.
    pub fn restore(config: Config, memory: Memory) -> Self {
        Self {
            link: Link::new(&config),
            settings: memory.settings(),
            status: Status { name: config.name, serial: config.serial, ..Status::default() },
            till: Till::default(),
            events: Deque::new(),
            config,
            memory,
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What has to survive a power cut.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The settings in force: those that the memory held at the last start or reset.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// What a status request would be told.
    pub fn status(&self) -> Status {
        Status { counters: self.memory.counters(), credit: self.till.credit(), ..self.status }
    }

    /// Records the value of the coins in the tubes.
    pub fn set_tubes(&mut self, value: u32) {
        self.status.tubes = value;
    }

    /// Records the bill validator's latest answer.
    pub fn note_bill_status(&mut self, status: BillStatus) {
        record(&mut self.status.bill, status);
    }

    /// Records the changer's latest answer.
    pub fn note_coin_status(&mut self, status: CoinStatus) {
        record(&mut self.status.coin, status);
    }

    /// Records the cashless device's latest answer.
    pub fn note_cashless_status(&mut self, status: CashlessStatus) {
        record(&mut self.status.cashless, status);
    }

    /// Records the vending machine's latest state.
    pub fn note_machine_status(&mut self, status: MachineStatus) {
        record(&mut self.status.machine, status);
    }

    /// Carries out `request`, and says whether to acknowledge it, unless it has replied.
    fn execute(&mut self, request: Request) -> Option<bool> {
        // A credit may also start a sale.
        let has_room = self.events.capacity() - self.events.len() >= 2;
        match request {
            Request::Status => self.link.reply(&Reply::Status { status: self.status() }),
            Request::CurrentCredit => {
                self.link.reply(&Reply::CurrentCredit { credit: self.till.credit() });
            }
            Request::ReadMemory { address, length } => {
                let range = memory::span(address, length.into()).ok();
                let data = range.and_then(|range| self.memory.bytes(range));
                let Some(data) = data.filter(|data| data.len() <= MAX_BLOCK) else {
                    return Some(false);
                };
                self.link.reply(&Reply::Memory { data: Raw(data) });
            }
            _ => return Some(has_room && self.command(request)),
        }
        None
    }

    fn command(&mut self, request: Request) -> bool {
        match request {
            Request::WriteMemory { address, data } => {
                self.memory.write(address, data.0).is_ok() && self.push(Event::Written)
            }
            Request::Reset => {
                self.settings = self.memory.settings();
                self.till.reset();
                self.push(Event::Reset)
            }
            Request::SendCredit { value } => self.take_credit(value),
            Request::ReturnChange { value } => self.force_change(value),
            _ => false,
        }
    }

    fn push(&mut self, event: Event) -> bool {
        self.events.push_back(event).is_ok()
    }
}

/// A history holds changes, so a status that stays is entered once.
fn record<T: Copy + PartialEq, const N: usize>(history: &mut [T; N], status: T) {
    if history[N - 1] != status {
        history.rotate_left(1);
        history[N - 1] = status;
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        while let Some((code, data)) = self.link.next_request(now, &mut words) {
            let request = Request::parse(code, &data);
            if let Some(done) = request.map_or(Some(false), |request| self.execute(request)) {
                self.link.acknowledge(done);
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.handle_input(now, &[]);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.link.deadline()
    }
}
