//! The coin path and the note path.

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer};
use vendwire_payment::sim::Books;

use super::{Unit, euro_id};
use crate::device::{BillValidator, CoinAcceptor, Config, Device, Event};
use crate::message::{BillCode, CoinError, FaultCode, Scaling};

const COINS: [u64; 6] = [5, 10, 20, 50, 100, 200];
const BILLS: [u64; 5] = [500, 1000, 2000, 5000, 10_000];

/// From the slot to the credit sensor.
pub(super) const FALL: Duration = Duration::from_millis(200);

/// From the slot to the escrow, and from there to the stacker or back.
const TRANSPORT: Duration = Duration::from_millis(400);

fn position(values: &[u64], minor: u64) -> Option<u8> {
    values.iter().position(|&value| value == minor).map(|index| index as u8 + 1)
}

#[derive(Debug)]
pub(super) struct Coins {
    device: Device<CoinAcceptor>,
    /// The coin that has passed the gate, and when it reaches the credit sensor.
    coin: u8,
    falling: Timer,
    jammed: bool,
}

impl Coins {
    pub(super) fn new(config: Config) -> Self {
        let device = Device::new(config, CoinAcceptor::new(&COINS.map(euro_id)));
        Self { device, coin: 1, falling: Timer::STOPPED, jammed: false }
    }

    fn value(&self) -> u64 {
        COINS[usize::from(self.coin) - 1]
    }
}

impl Unit for Coins {
    fn wire(&mut self) -> &mut dyn Machine<Word = u8, Event = Event> {
        &mut self.device
    }

    fn config(&self) -> &Config {
        self.device.config()
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::earliest([self.falling.deadline(), self.device.poll_timeout()])
    }

    fn turn(&mut self, now: Instant, books: &mut Books) {
        if self.falling.fire(now) {
            books.taken += self.value();
            self.device.credit(self.coin);
        }
    }

    fn is_idle(&self) -> bool {
        !self.falling.is_running()
    }

    /// A coin past the gate lands in the cash box all the same.
    fn power_cut(&mut self, books: &mut Books) {
        books.taken += if self.is_idle() { 0 } else { self.value() };
        let jammed = self.jammed;
        *self = Self::new(*self.config());
        self.set_jammed(jammed);
    }

    fn denominations(&self) -> &[u64] {
        &COINS
    }

    fn set_jammed(&mut self, jammed: bool) {
        if jammed && !self.jammed {
            self.device.report(CoinError::CREDIT_SENSOR_BLOCKED);
        }
        self.jammed = jammed;
        self.device.set_fault(if jammed { FaultCode::CREDIT_SENSOR } else { FaultCode::NONE });
    }

    fn insert(&mut self, now: Instant, minor: u64) -> Option<Result<(), Refusal>> {
        let coin = position(&COINS, minor)?;
        Some(if !self.is_idle() {
            Err(Refusal::Busy)
        } else if !self.device.accepts(now, coin) {
            Err(Refusal::NotReady)
        } else {
            (self.coin, self.falling) = (coin, Timer::at(now + FALL));
            Ok(())
        })
    }

    fn reject(&mut self) -> bool {
        self.device.report(CoinError::REJECTED);
        true
    }
}

#[derive(Debug)]
pub(super) struct Bills {
    device: Device<BillValidator>,
    bill: Option<(u8, Place)>,
    moving: Timer,
    jammed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    Entering,
    Held,
    Stacking,
    Returning,
}

impl Bills {
    pub(super) fn new(config: Config) -> Self {
        let ids = BILLS.map(|minor| euro_id(minor / 100));
        let validator = BillValidator::new(&ids, Scaling { factor: 100, decimals: 2 });
        Self {
            device: Device::new(config, validator),
            bill: None,
            moving: Timer::STOPPED,
            jammed: false,
        }
    }
}

impl Unit for Bills {
    fn wire(&mut self) -> &mut dyn Machine<Word = u8, Event = Event> {
        &mut self.device
    }

    fn config(&self) -> &Config {
        self.device.config()
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::earliest([
            self.moving.deadline(),
            self.device.escrow_deadline(),
            self.device.poll_timeout(),
        ])
    }

    fn turn(&mut self, now: Instant, books: &mut Books) {
        let Some((bill, place)) = self.bill else { return };
        if self.moving.fire(now) {
            self.bill = (place == Place::Entering).then_some((bill, Place::Held));
            match place {
                Place::Entering => self.device.validated(now, bill),
                Place::Stacking => {
                    books.taken += BILLS[usize::from(bill) - 1];
                    self.device.stacked();
                }
                Place::Held | Place::Returning => self.device.returned(),
            }
        }
        if self.device.escrow_deadline().is_some_and(|deadline| deadline <= now) {
            self.device.give_up();
        }
        if let Some(order) = Machine::poll_event(&mut self.device) {
            let place = if order == Event::Stack { Place::Stacking } else { Place::Returning };
            (self.bill, self.moving) = (Some((bill, place)), Timer::at(now + TRANSPORT));
        }
    }

    fn is_idle(&self) -> bool {
        self.bill.is_none()
    }

    /// A note on its way to the stacker gets there, uncredited. Any other goes back.
    fn power_cut(&mut self, books: &mut Books) {
        if let Some((bill, Place::Stacking)) = self.bill {
            books.taken += BILLS[usize::from(bill) - 1];
        }
        let jammed = self.jammed;
        *self = Self::new(*self.config());
        self.set_jammed(jammed);
    }

    fn denominations(&self) -> &[u64] {
        &BILLS
    }

    fn set_jammed(&mut self, jammed: bool) {
        if jammed != self.jammed {
            self.device.report(if jammed {
                BillCode::STACKER_JAMMED
            } else {
                BillCode::STACKER_OK
            });
        }
        self.jammed = jammed;
        self.device.set_fault(if jammed { FaultCode::BILL_JAM } else { FaultCode::NONE });
    }

    fn insert(&mut self, now: Instant, minor: u64) -> Option<Result<(), Refusal>> {
        let bill = position(&BILLS, minor)?;
        Some(if !self.is_idle() {
            Err(Refusal::Busy)
        } else if !self.device.accepts(now, bill) {
            Err(Refusal::NotReady)
        } else {
            (self.bill, self.moving) = (Some((bill, Place::Entering)), Timer::at(now + TRANSPORT));
            Ok(())
        })
    }

    fn reject(&mut self) -> bool {
        self.device.report(BillCode::INVALID);
        true
    }
}
