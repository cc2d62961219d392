//! Simulated peripherals: coins, notes and cards behind the machines of [`device`](crate::device).

mod bridge;
mod cash;
mod payer;
mod reader;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::convert::Infallible;

use vendwire_framing::{Duration, Instant, Machine, Refusal, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency};

pub use bridge::Bridge;
pub use cash::{Changer, Hopper, Validator};
pub use reader::Reader;

use crate::frame::Word;
use crate::message::CurrencyCode;

/// How long a device is deaf after a power cut.
const START_UP: Duration = Duration::from_millis(200);

/// A simulated peripheral of any kind.
pub trait Peripheral: Machine<Word = Word, Event = Infallible> + Mechanism + Send {}

impl<T: Machine<Word = Word, Event = Infallible> + Mechanism + Send> Peripheral for T {}

/// Several peripherals on one bus, with one set of books.
#[derive(Default)]
pub struct Simulator {
    devices: Vec<Box<dyn Peripheral>>,
    denominations: Vec<u64>,
}

impl Simulator {
    /// An empty bus.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same bus with `device` on it too. All must have one currency.
    #[must_use]
    pub fn with(mut self, device: impl Peripheral + 'static) -> Self {
        self.denominations.extend(device.denominations());
        self.denominations.sort_unstable();
        self.denominations.dedup();
        self.devices.push(Box::new(device));
        self
    }

    /// The first answer that is neither "unsupported" nor "wrong argument", or else the last.
    fn first(
        &mut self,
        mut call: impl FnMut(&mut dyn Peripheral) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let mut refusal = Refusal::Unsupported("no device on this bus does that");
        for device in &mut self.devices {
            match call(&mut **device) {
                Err(Refusal::Unsupported(_)) => {}
                Err(wrong @ Refusal::Argument(_)) => refusal = wrong,
                result => return result,
            }
        }
        Err(refusal)
    }
}

impl core::fmt::Debug for Simulator {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Simulator({} devices, {:?})", self.devices.len(), self.books())
    }
}

impl Machine for Simulator {
    type Word = Word;
    type Event = Infallible;

    fn handle_input(&mut self, now: Instant, words: &[Word]) {
        self.devices.iter_mut().for_each(|device| device.handle_input(now, words));
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.devices.iter_mut().for_each(|device| device.handle_timeout(now));
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, Word>> {
        self.devices.iter_mut().find_map(|device| device.poll_transmit(now))
    }

    fn poll_event(&mut self) -> Option<Infallible> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest(self.devices.iter().map(|device| device.poll_timeout()))
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        self.devices.first().map_or(Currency::XXX, |device| device.currency())
    }

    fn books(&self) -> Books {
        self.devices.iter().map(|device| device.books()).fold(Books::default(), |mut sum, books| {
            sum.taken += books.taken;
            sum.paid += books.paid;
            sum.charged += books.charged;
            sum
        })
    }

    fn is_idle(&self) -> bool {
        self.devices.iter().all(|device| device.is_idle())
    }

    fn power_cut(&mut self, now: Instant) {
        self.devices.iter_mut().for_each(|device| device.power_cut(now));
    }

    fn denominations(&self) -> &[u64] {
        &self.denominations
    }

    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        self.first(|device| device.insert(now, amount))
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.first(|device| device.decline_next())
    }

    /// Jams the first device that can.
    fn jam(&mut self, now: Instant) -> Result<(), Refusal> {
        self.first(|device| device.jam(now))
    }

    fn service(&mut self, now: Instant) {
        self.devices.iter_mut().for_each(|device| device.service(now));
    }
}

/// What a scale unit is worth; nothing, if that is no whole number of minor units.
fn unit(currency: CurrencyCode, scale: u16, decimals: u8) -> Amount {
    let currency = currency.currency().unwrap_or(Currency::XXX);
    Amount::from_scaled(scale.into(), decimals, currency).unwrap_or(Amount::zero(currency))
}

/// Implements `Machine` for a simulator with `device`, `deaf_until`, `turn` and `deadline`.
macro_rules! simulated_machine {
    ($simulator:ty) => {
        impl vendwire_framing::Machine for $simulator {
            type Word = $crate::frame::Word;
            type Event = core::convert::Infallible;

            fn handle_input(&mut self, now: Instant, words: &[Self::Word]) {
                self.turn(now);
                if now >= self.deaf_until {
                    self.device.handle_input(now, words);
                    self.turn(now);
                }
            }

            fn handle_timeout(&mut self, now: Instant) {
                self.device.handle_timeout(now);
                self.turn(now);
            }

            fn poll_transmit(
                &mut self,
                now: Instant,
            ) -> Option<vendwire_framing::Transmit<'_, Self::Word>> {
                self.device.poll_transmit(now)
            }

            fn poll_event(&mut self) -> Option<Self::Event> {
                None
            }

            fn poll_timeout(&self) -> Option<Instant> {
                Instant::earliest([self.device.poll_timeout(), self.deadline()])
            }
        }
    };
}
use simulated_machine;
