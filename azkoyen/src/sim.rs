//! Simulated hoppers: a bowl of coins and a motor behind each [`Device`].

use alloc::vec::Vec;
use core::convert::Infallible;

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use crate::device::{self, Device, Event};
use crate::frame::Address;
use crate::host;
use crate::message::{Errors, Sensors};

/// The coins in a full bowl.
const CAPACITY: u32 = 40;
const COIN_TIME: Duration = Duration::from_millis(120);
/// How long the motor turns without a coin before the hopper gives up.
const SPAN: Duration = Duration::from_secs(5);

/// The hoppers of one bus. Each starts with 40 coins and pays about eight a second.
#[derive(Debug)]
pub struct Simulator {
    hoppers: Vec<Hopper>,
    coins: Vec<u64>,
    currency: Currency,
    books: Books,
}

#[derive(Debug)]
struct Hopper {
    device: Device,
    stock: u32,
    jammed: bool,
    motor: Timer,
    deaf_until: Instant,
}

impl Simulator {
    /// The hoppers that a host with `config` expects.
    pub fn new(config: &host::Config) -> Self {
        let hopper = |address| Hopper {
            device: Device::new(device::Config {
                address,
                baud: config.baud,
                ..Default::default()
            }),
            stock: CAPACITY,
            jammed: false,
            motor: Timer::STOPPED,
            deaf_until: Instant::ZERO,
        };
        Self {
            hoppers: config.hoppers().map(|(address, _)| hopper(address)).collect(),
            coins: config.hoppers().map(|(_, coin)| coin.minor()).collect(),
            currency: config.currency(),
            books: Books::default(),
        }
    }

    /// The coins in the hopper at `address`, if there is one.
    pub fn coins_left(&self, address: Address) -> Option<u32> {
        self.hoppers.iter().find(|hopper| hopper.is_at(address)).map(|hopper| hopper.stock)
    }

    /// Makes the hopper at `address` hold `coins` coins.
    pub fn fill(&mut self, address: Address, coins: u32) -> Result<(), Refusal> {
        let hopper = self.hoppers.iter_mut().find(|hopper| hopper.is_at(address));
        hopper.ok_or(Refusal::Argument("a simulated hopper"))?.stock = coins;
        Ok(())
    }
}

impl Hopper {
    fn is_at(&self, address: Address) -> bool {
        self.device.config().address == address
    }

    /// Lets time pass up to `now`. Returns whether a coin fell.
    fn turn(&mut self, now: Instant) -> bool {
        let turned = self.motor.fire(now);
        let fell = turned && !self.jammed && self.stock > 0;
        if fell {
            self.stock -= 1;
            self.device.coin_paid();
            self.run(now);
        } else if turned && self.jammed {
            self.device.fail(Errors::JAM);
        } else if turned {
            self.device.ran_empty();
        }
        self.obey(now);
        let mut sensors = Sensors::empty();
        sensors.set(Sensors::EMPTY, self.stock == 0);
        sensors.set(Sensors::NOT_FULL, self.stock < CAPACITY);
        self.device.set_sensors(sensors);
        self.device.handle_timeout(now);
        self.obey(now);
        fell
    }

    fn obey(&mut self, now: Instant) {
        match self.device.poll_event() {
            Some(Event::StartMotor) => self.run(now),
            Some(Event::StopMotor) => self.motor.stop(),
            None => {}
        }
    }

    fn run(&mut self, now: Instant) {
        self.motor.start(now, if self.stock > 0 { COIN_TIME } else { SPAN });
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Infallible;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        for hopper in self.hoppers.iter_mut().filter(|hopper| hopper.deaf_until <= now) {
            hopper.device.handle_input(now, words);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        for (hopper, &coin) in self.hoppers.iter_mut().zip(&self.coins) {
            if hopper.turn(now) {
                self.books.paid = self.books.paid.saturating_add(coin);
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.hoppers.iter_mut().find_map(|hopper| hopper.device.poll_transmit(now))
    }

    fn poll_event(&mut self) -> Option<Infallible> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let deadlines = |hopper: &Hopper| [hopper.motor.deadline(), hopper.device.poll_timeout()];
        Instant::earliest(self.hoppers.iter().flat_map(deadlines))
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        self.currency
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        self.hoppers.iter().all(|hopper| !hopper.motor.is_running())
    }

    fn power_cut(&mut self, now: Instant) {
        for hopper in &mut self.hoppers {
            hopper.device = Device::new(*hopper.device.config());
            hopper.motor.stop();
            hopper.deaf_until = now + Device::START_UP;
        }
    }

    fn denominations(&self) -> &[u64] {
        &self.coins
    }

    /// Jams the first hopper.
    fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
        self.hoppers[0].jammed = true;
        Ok(())
    }

    fn service(&mut self, _: Instant) {
        for hopper in &mut self.hoppers {
            hopper.jammed = false;
            if hopper.stock == 0 {
                hopper.stock = CAPACITY;
            }
        }
    }
}
