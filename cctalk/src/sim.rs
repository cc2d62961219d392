//! A simulated bus: coins, notes and motors behind each [`Device`](crate::Device).

mod acceptors;
mod dispensers;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::convert::Infallible;
use core::fmt::Debug;

use vendwire_framing::codec::Chars;
use vendwire_framing::{Duration, Instant, Machine, Refusal, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency};

use crate::device::{self, Event};
use crate::frame::Address;
use crate::host::{self, Kind, Peripheral, Profile};

/// How long a device hears nothing after a power cut.
const START_UP: Duration = Duration::from_millis(100);

/// The devices of one bus, all in euros.
///
/// | Kind | Money |
/// |---|---|
/// | Coin acceptor | Takes 0.05 to 2.00, up to five a second |
/// | Bill validator | Takes 5 to 100 |
/// | Hopper | 100 coins of its configured value; else 1.00, 0.20, 0.50, 0.10 and 0.05 in turn |
/// | Hopper by value | 100 coins each of 1.00, 0.50, 0.20 and 0.10 |
/// | Changer | Takes 0.10 to 2.00, and holds 100 of each |
///
/// Dispensers keep their lifetime totals through a power cut, and have paid a test run already.
#[derive(Debug)]
pub struct Simulator {
    units: Vec<Box<dyn Unit>>,
    denominations: Vec<u64>,
    books: Books,
    deaf_until: Instant,
}

/// One device and its mechanism.
trait Unit: Debug + Send {
    fn wire(&mut self) -> &mut dyn Machine<Word = u8, Event = Event>;
    fn config(&self) -> &device::Config;
    fn deadline(&self) -> Option<Instant>;
    /// Lets the mechanism move up to `now`, and starts what the device has ordered.
    fn turn(&mut self, now: Instant, books: &mut Books);
    fn is_idle(&self) -> bool;
    fn power_cut(&mut self, books: &mut Books);
    fn denominations(&self) -> &[u64];
    fn set_jammed(&mut self, jammed: bool);

    /// `None` if it does not take such money.
    fn insert(&mut self, _: Instant, _: u64) -> Option<Result<(), Refusal>> {
        None
    }

    /// Turns away something that it does not know. Returns whether it has a slot for that.
    fn reject(&mut self) -> bool {
        false
    }

    /// The coins of each type that it can pay.
    fn stock(&mut self) -> &mut [u32] {
        &mut []
    }
}

/// The coins of each type in a full dispenser.
const CAPACITY: u32 = 100;

impl Simulator {
    /// The devices that a host with `config` expects.
    pub fn new<const N: usize, const FRAME: usize>(config: &host::Config<N, FRAME>) -> Self {
        Self::customised(config, |_| {})
    }

    /// The same, after `adjust` has seen each device's configuration.
    pub fn customised<const N: usize, const FRAME: usize>(
        config: &host::Config<N, FRAME>,
        mut adjust: impl FnMut(&mut device::Config),
    ) -> Self {
        let mut hopper_coins = [100, 20, 50, 10, 5].into_iter().cycle();
        let unit = |peripheral: &Peripheral| -> Box<dyn Unit> {
            let Peripheral { kind, address, check, cipher, profile, .. } = *peripheral;
            let (baud, serial) = (config.line.baud, 0x10_0000 + u32::from(address.0));
            let product = if profile == Profile::CondorPlus { "CondPlus" } else { "Simulator" };
            let mut config = device::Config {
                address,
                check,
                cipher,
                profile,
                baud,
                serial,
                product,
                ..device::Config::new(kind)
            };
            adjust(&mut config);
            match kind {
                Kind::CoinAcceptor => Box::new(acceptors::Coins::new(config)),
                Kind::BillValidator => Box::new(acceptors::Bills::new(config)),
                Kind::Hopper => {
                    let usual = hopper_coins.next().unwrap_or(100);
                    let coin = peripheral.value(1).map_or(usual, Amount::minor);
                    Box::new(dispensers::Bowl::new(config, &[coin]))
                }
                Kind::ValueHopper => Box::new(dispensers::Bowl::new(config, &[100, 50, 20, 10])),
                Kind::Changer => Box::new(dispensers::Tubes::new(config)),
            }
        };
        let units: Vec<_> = config.peripherals().iter().map(unit).collect();
        let mut denominations: Vec<_> =
            units.iter().flat_map(|unit| unit.denominations()).copied().collect();
        denominations.sort_unstable();
        denominations.dedup();
        Self { units, denominations, books: Books::default(), deaf_until: Instant::ZERO }
    }

    /// Makes the dispenser that started at `address` hold `coins` coins of each of its types.
    pub fn fill(&mut self, address: Address, coins: u32) -> Result<(), Refusal> {
        let unit = self.units.iter_mut().find(|unit| unit.config().address == address);
        let stock = unit.map(|unit| unit.stock()).filter(|stock| !stock.is_empty());
        stock.ok_or(Refusal::Argument("a simulated hopper or changer"))?.fill(coins);
        Ok(())
    }
}

/// A euro coin acceptor at address 2.
impl Default for Simulator {
    fn default() -> Self {
        let config = host::Config::new().with(Peripheral::new(Kind::CoinAcceptor));
        Self::new(&config.unwrap_or_default())
    }
}

/// The name of a euro coin, or of a note if `N` is 7.
fn euro_id<const N: usize>(value: u64) -> Chars<N> {
    Chars::padded(alloc::format!("EU{value:0width$}A", width = N - 3).as_bytes())
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Infallible;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        if self.deaf_until <= now {
            self.units.iter_mut().for_each(|unit| unit.wire().handle_input(now, words));
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        for unit in &mut self.units {
            unit.turn(now, &mut self.books);
            unit.wire().handle_timeout(now);
            unit.turn(now, &mut self.books);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.units.iter_mut().find_map(|unit| unit.wire().poll_transmit(now))
    }

    fn poll_event(&mut self) -> Option<Infallible> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest(self.units.iter().map(|unit| unit.deadline()))
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        Currency::EUR
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        self.units.iter().all(|unit| unit.is_idle())
    }

    fn power_cut(&mut self, now: Instant) {
        self.units.iter_mut().for_each(|unit| unit.power_cut(&mut self.books));
        self.deaf_until = now + START_UP;
    }

    fn denominations(&self) -> &[u64] {
        &self.denominations
    }

    /// Offers it to the first device that knows it. Money that none knows is rejected.
    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        let minor = amount.minor_in(Currency::EUR)?;
        self.units.iter_mut().find_map(|unit| unit.insert(now, minor)).unwrap_or_else(|| {
            Err(match self.units.iter_mut().any(|unit| unit.reject()) {
                true => Refusal::Argument("a coin or note that the device knows"),
                false => Refusal::Unsupported("no device on this bus takes that"),
            })
        })
    }

    /// Jams every device.
    fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
        self.units.iter_mut().for_each(|unit| unit.set_jammed(true));
        Ok(())
    }

    fn service(&mut self, _: Instant) {
        for unit in &mut self.units {
            unit.set_jammed(false);
            unit.stock()
                .iter_mut()
                .filter(|coins| **coins == 0)
                .for_each(|coins| *coins = CAPACITY);
        }
    }
}
