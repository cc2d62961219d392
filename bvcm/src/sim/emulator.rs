//! A vending machine and its customer, behind the emulator.

use vendwire_framing::{Duration, Instant, Machine, Timer, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use crate::device::emulator::{Device, Event, Registers};
use crate::message::emulator::BillStatus;

const PRICE: u64 = 130;
const CHOOSING: Duration = Duration::from_millis(1500);
const VENDING: Duration = Duration::from_millis(300);
const ABANDONED: Duration = Duration::from_secs(10);

/// A machine that takes coins and 1,000 yen bills, and sells at 130 yen.
///
/// The customer chooses 1.5 s after the last credit; less than the price is dropped after 10 s. A
/// power cut restarts the emulator, which forgets its registers.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    /// The next thing that the customer or the machine does.
    timer: Timer,
    vending: bool,
    now: Instant,
    credited: u64,
}

impl Simulator {
    /// A machine that is ready to sell.
    pub fn new() -> Self {
        let mut device = Device::new(Default::default());
        device.registers.bill_status = BillStatus::ACCEPTS_1000;
        device.registers.set_enabled(true);
        Self { device, timer: Timer::STOPPED, vending: false, now: Instant::ZERO, credited: 0 }
    }

    /// The emulator's registers.
    pub fn registers_mut(&mut self) -> &mut Registers {
        &mut self.device.registers
    }

    /// All the yen that the machine has ever been given.
    pub fn credited(&self) -> u64 {
        self.credited
    }
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new()
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        self.device.handle_input(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.now = now;
        if self.timer.fire(now) {
            self.vending = !self.vending;
            self.device.registers.set_enabled(!self.vending);
            if self.vending {
                self.timer.start(now, VENDING);
            } else {
                self.device.registers.clear_transaction();
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        let event = self.device.poll_event()?;
        let Registers { coins, bills, .. } = self.device.registers;
        if let Event::Credited { amount } = event {
            self.credited = self.credited.saturating_add(amount.minor());
            let enough = coins.yen() + bills.yen() >= PRICE;
            self.timer.start(self.now, if enough { CHOOSING } else { ABANDONED });
        } else if !self.vending {
            self.timer = Timer::at(self.now);
        }
        Some(event)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.timer.deadline(), self.device.poll_timeout()])
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        Currency::JPY
    }

    /// No cash moves: see [`credited`](Self::credited).
    fn books(&self) -> Books {
        Books::default()
    }

    fn is_idle(&self) -> bool {
        !self.timer.is_running()
    }

    fn power_cut(&mut self, now: Instant) {
        *self = Self { now, credited: self.credited, ..Self::new() };
    }
}
