//! Bowls of coins and their motors.

use alloc::vec::Vec;

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer};
use vendwire_payment::sim::Books;

use super::acceptors::FALL;
use super::{CAPACITY, Unit, euro_id};
use crate::device::{Changer, Config, Device, Event, Hopper, HopperMemory};
use crate::message::{ChangerFault, ChangerPart, HopperFlags, Level};

const COIN_TIME: Duration = Duration::from_millis(120);

/// How long a motor turns without a coin before the device gives up.
const SPAN: Duration = Duration::from_secs(2);

/// The coins paid in the factory's test.
const TEST_RUN: u32 = 25;

const TUBES: [u64; 5] = [200, 100, 50, 20, 10];

/// The largest coin in stock that is worth no more than `limit`; `values` fall.
fn pick(values: &[u64], stock: &[u32], limit: u64) -> Option<usize> {
    (0..values.len()).find(|&index| stock[index] > 0 && values[index] <= limit)
}

/// A hopper: by count if it has one type of coin, and otherwise by value.
#[derive(Debug)]
pub(super) struct Bowl {
    device: Device<Hopper>,
    values: Vec<u64>,
    stock: Vec<u32>,
    motor: Timer,
    jammed: bool,
}

impl Bowl {
    pub(super) fn new(config: Config, values: &[u64]) -> Self {
        let memory = HopperMemory { counts: [TEST_RUN, 0, 0, 0], ..HopperMemory::default() };
        Self {
            device: Self::boot(config, values, memory),
            values: values.into(),
            stock: alloc::vec![CAPACITY; values.len()],
            motor: Timer::STOPPED,
            jammed: false,
        }
    }

    fn boot(config: Config, values: &[u64], memory: HopperMemory) -> Device<Hopper> {
        let ids: Vec<_> = values.iter().copied().map(euro_id).collect();
        let hopper = match *ids {
            [coin] => Hopper::by_count(coin, memory),
            _ => Hopper::by_value(&ids, memory),
        };
        Device::new(config, hopper)
    }

    fn next_coin(&self) -> Option<usize> {
        let limit = if self.values.len() == 1 { u64::MAX } else { self.device.remaining().into() };
        pick(&self.values, &self.stock, limit)
    }

    fn run(&mut self, now: Instant) {
        let is_empty = self.stock.iter().all(|&coins| coins == 0);
        self.motor.start(now, if is_empty { SPAN } else { COIN_TIME });
    }
}

impl Unit for Bowl {
    fn wire(&mut self) -> &mut dyn Machine<Word = u8, Event = Event> {
        &mut self.device
    }

    fn config(&self) -> &Config {
        self.device.config()
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::earliest([self.motor.deadline(), self.device.poll_timeout()])
    }

    fn turn(&mut self, now: Instant, books: &mut Books) {
        if self.motor.fire(now) {
            match self.next_coin() {
                _ if self.jammed => {
                    self.device.stop(HopperFlags::REVERSED | HopperFlags::REVERSE_LIMIT)
                }
                Some(index) => {
                    self.stock[index] -= 1;
                    books.paid += self.values[index];
                    self.device.coin_paid(index as u8 + 1);
                    self.run(now);
                }
                None if self.stock.iter().all(|&coins| coins == 0) => {
                    self.device.stop(HopperFlags::TIMEOUT)
                }
                None => self.device.stop(HopperFlags::USE_OTHER_HOPPER),
            }
        }
        match Machine::poll_event(&mut self.device) {
            Some(Event::StartPayout) => self.run(now),
            Some(_) => self.motor.stop(),
            None => {}
        }
        let low = if self.stock.iter().sum::<u32>() < 10 { Level::LOW } else { Level::empty() };
        self.device.set_level(Level::LOW_FITTED | low);
    }

    fn is_idle(&self) -> bool {
        !self.motor.is_running()
    }

    fn power_cut(&mut self, _: &mut Books) {
        self.device = Self::boot(*self.config(), &self.values, self.device.memory());
        self.motor.stop();
    }

    fn denominations(&self) -> &[u64] {
        &self.values
    }

    fn set_jammed(&mut self, jammed: bool) {
        self.jammed = jammed;
    }

    fn stock(&mut self) -> &mut [u32] {
        &mut self.stock
    }
}

/// A changer, with a hopper for each coin that it takes.
#[derive(Debug)]
pub(super) struct Tubes {
    device: Device<Changer>,
    stock: [u32; TUBES.len()],
    motor: Timer,
    /// The coin that is on its way in, and when it lands.
    coin: usize,
    falling: Timer,
    jammed: bool,
}

impl Tubes {
    pub(super) fn new(config: Config) -> Self {
        let hoppers = TUBES.map(|value| (euro_id(value), CAPACITY as u16));
        let test = TEST_RUN * 100;
        Self {
            device: Device::new(config, Changer::new(&hoppers, (test, test))),
            stock: [CAPACITY; TUBES.len()],
            motor: Timer::STOPPED,
            coin: 0,
            falling: Timer::STOPPED,
            jammed: false,
        }
    }

    fn land(&mut self, books: &mut Books) {
        let fits = self.stock[self.coin] < CAPACITY;
        self.stock[self.coin] += u32::from(fits);
        books.taken += TUBES[self.coin];
        self.device.coin_taken(TUBES[self.coin] as u32, fits.then_some(self.coin as u8 + 1));
    }
}

impl Unit for Tubes {
    fn wire(&mut self) -> &mut dyn Machine<Word = u8, Event = Event> {
        &mut self.device
    }

    fn config(&self) -> &Config {
        self.device.config()
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::earliest([
            self.motor.deadline(),
            self.falling.deadline(),
            self.device.poll_timeout(),
        ])
    }

    fn turn(&mut self, now: Instant, books: &mut Books) {
        if self.falling.fire(now) {
            self.land(books);
        }
        if self.motor.fire(now) {
            match pick(&TUBES, &self.stock, self.device.remaining().into()).filter(|_| !self.jammed)
            {
                Some(index) => {
                    self.stock[index] -= 1;
                    books.paid += TUBES[index];
                    self.device.coin_paid(TUBES[index] as u32, index as u8 + 1);
                    self.motor.start(now, COIN_TIME);
                }
                None => self.device.stop(),
            }
        }
        match Machine::poll_event(&mut self.device) {
            Some(Event::StartPayout) => self.motor.start(now, COIN_TIME),
            Some(_) => self.motor.stop(),
            None => {}
        }
    }

    fn is_idle(&self) -> bool {
        !self.motor.is_running() && !self.falling.is_running()
    }

    /// A coin that is still on the belt is not counted, and goes back when the belt restarts.
    fn power_cut(&mut self, _: &mut Books) {
        let changer = Changer::new(self.device.hoppers(), self.device.totals());
        self.device = Device::new(*self.config(), changer);
        (self.motor, self.falling) = (Timer::STOPPED, Timer::STOPPED);
        self.set_jammed(self.jammed);
    }

    fn denominations(&self) -> &[u64] {
        &TUBES
    }

    fn set_jammed(&mut self, jammed: bool) {
        self.jammed = jammed;
        let jam = jammed.then_some((ChangerPart::HOPPER_1, ChangerFault::HOPPER_JAM));
        let (part, fault) = jam.unwrap_or_default();
        self.device.set_fault(part, fault);
    }

    fn insert(&mut self, now: Instant, minor: u64) -> Option<Result<(), Refusal>> {
        let coin = TUBES.iter().position(|&value| value == minor)?;
        Some(if self.falling.is_running() {
            Err(Refusal::Busy)
        } else if !self.device.accepts() {
            Err(Refusal::NotReady)
        } else {
            (self.coin, self.falling) = (coin, Timer::at(now + FALL));
            Ok(())
        })
    }

    fn reject(&mut self) -> bool {
        true
    }

    fn stock(&mut self) -> &mut [u32] {
        &mut self.stock
    }
}
