//! A board with a coin changer, a bill validator, a card reader and an identity reader.

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Change, Currency, Stock};

use crate::device::{Config, Device, Event, Registers};
use crate::message::{AgeCheck, Devices, Method, Status};

/// Three coins and then three notes, in minor units.
const VALUES: [u64; 6] = [10, 50, 100, 500, 1000, 2000];
const COINS: usize = 3;
const TUBE: u32 = 40;
const BOOT: Duration = Duration::from_millis(1500);
const COIN_OUT: Duration = Duration::from_millis(150);
const STACKING: Duration = Duration::from_millis(400);
const ESCROW_LIMIT: Duration = Duration::from_secs(30);

/// The simulated board. A power cut leaves only the enabled types and the pulse values.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    unit: Amount,
    books: Books,
    tubes: [u32; COINS],
    /// The price being collected, in smallest units, and how it may be paid.
    collection: Option<(u32, Method)>,
    /// A card payment that waits for the sale's result.
    approved: u64,
    to_pay: [u32; COINS],
    /// The note in the validator, and whether it is on its way to the stacker.
    note: Option<(u64, bool)>,
    jammed: bool,
    boot: Timer,
    next_coin: Timer,
    note_moves: Timer,
}

impl Simulator {
    /// A running board with full tubes. Its currency must be known, and its unit divide 10 minor
    /// units.
    pub fn new(config: Config) -> Result<Self, Refusal> {
        let unit = config.currency.currency().and_then(|currency| config.unit.amount(currency));
        let unit = unit.filter(|unit| VALUES[0].is_multiple_of(unit.minor()));
        Ok(Self {
            unit: unit
                .ok_or(Refusal::Argument("a known currency and a unit that fits the coins"))?,
            device: Device::new(config),
            books: Books::default(),
            tubes: [TUBE; COINS],
            collection: None,
            approved: 0,
            to_pay: [0; COINS],
            note: None,
            jammed: false,
            boot: Timer::STOPPED,
            next_coin: Timer::STOPPED,
            note_moves: Timer::STOPPED,
        })
    }

    /// The board's registers.
    pub fn registers(&self) -> &Registers {
        self.device.registers()
    }

    /// Presses the coin mech's return lever.
    pub fn press_return(&mut self) -> Result<(), Refusal> {
        self.collection.ok_or(Refusal::NotReady)?;
        self.device.registers_mut().status |= Status::COIN_CANCEL;
        Ok(())
    }

    /// Pays the open collection by card.
    pub fn present_card(&mut self) -> Result<(), Refusal> {
        if !self.device.config().devices.contains(Devices::CARD) {
            return Err(Refusal::Unsupported("this board has no card reader"));
        }
        let open = self.collection.filter(|open| open.1 != Method::CASH);
        let (units, _) =
            open.filter(|_| self.registers().received == 0).ok_or(Refusal::NotReady)?;
        self.approved = u64::from(units) * self.unit.minor();
        self.count(self.approved, Status::CARD);
        Ok(())
    }

    /// Shows the identity card of someone aged `years`.
    pub fn show_identity(&mut self, years: u16) -> Result<(), Refusal> {
        let registers = self.device.registers_mut();
        let limit = registers.age_limit.ok_or(Refusal::NotReady)?;
        registers.age_check = match registers.clock {
            None => AgeCheck::ERROR,
            Some(_) if years >= limit => AgeCheck::PASSED,
            Some(_) => AgeCheck::TOO_YOUNG,
        };
        Ok(())
    }

    fn units(&self, minor: u64) -> u32 {
        (minor / self.unit.minor()) as u32
    }

    fn count(&mut self, minor: u64, means: Status) {
        let units = self.units(minor);
        let registers = self.device.registers_mut();
        registers.received = registers.received.saturating_add(units);
        if !self.jammed {
            registers.status |= means;
        }
        self.collection.take_if(|open| registers.received >= open.0);
    }

    fn obey(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            match event {
                Event::Collect { units, .. } => {
                    (self.collection, self.approved) = (Some((units, self.registers().method)), 0);
                }
                Event::PayChange { units } => {
                    let stock = |at: usize| Stock { value: VALUES[at], count: self.tubes[at] };
                    let minor = u64::from(units) * self.unit.minor();
                    self.to_pay = Change::plan(minor, &core::array::from_fn(stock)).counts;
                    self.next_coin.start(now, COIN_OUT);
                }
                Event::Escrow { stack } => self.decide(now, stack),
                Event::SaleEnded { delivered } => {
                    let approved = core::mem::take(&mut self.approved);
                    self.books.charged += if delivered { approved } else { 0 };
                    self.collection = None;
                }
                Event::Cancel => (self.collection, self.approved) = (None, 0),
                Event::Set { .. } => {}
            }
        }
    }

    fn decide(&mut self, now: Instant, stack: bool) {
        if let Some((minor, false)) = self.note {
            self.device.registers_mut().escrow = 0;
            self.note = stack.then_some((minor, true));
            self.note_moves = if stack { Timer::at(now + STACKING) } else { Timer::STOPPED };
        }
    }

    /// Ends the note's stay: in the stacker if it was on its way there, else with the customer.
    fn release_note(&mut self) {
        self.device.registers_mut().escrow = 0;
        self.note_moves.stop();
        if let Some((minor, true)) = self.note.take() {
            self.books.taken += minor;
            self.count(minor, Status::BILL);
        }
    }

    fn pay_coin(&mut self, now: Instant) {
        let Some(at) = self.to_pay.iter().rposition(|&left| left > 0 && !self.jammed) else {
            self.device.registers_mut().paying = false;
            return;
        };
        self.to_pay[at] -= 1;
        self.tubes[at] -= 1;
        self.books.paid += VALUES[at];
        self.device.registers_mut().change_paid += self.units(VALUES[at]);
        self.next_coin.start(now, COIN_OUT);
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = core::convert::Infallible;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        if !self.boot.is_running() {
            self.device.handle_input(now, words);
            self.obey(now);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.boot.fire(now);
        if self.next_coin.fire(now) {
            self.pay_coin(now);
        }
        if self.note_moves.fire(now) {
            self.release_note();
        }
        self.device.handle_timeout(now);
        self.obey(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Self::Event> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let timers = [self.boot, self.next_coin, self.note_moves].map(Timer::deadline);
        Instant::earliest(timers.into_iter().chain([self.device.poll_timeout()]))
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        self.unit.currency()
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        self.note.is_none() && !self.next_coin.is_running() && !self.boot.is_running()
    }

    fn power_cut(&mut self, now: Instant) {
        self.release_note();
        let Registers { coins, bills, pulses, .. } = *self.registers();
        self.device = Device::new(self.device.config().clone());
        let registers = self.device.registers_mut();
        (registers.coins, registers.bills, registers.pulses) = (coins, bills, pulses);
        if self.jammed {
            registers.status = Status::FAULT | Status::COIN;
        }
        (self.collection, self.approved) = (None, 0);
        self.next_coin.stop();
        self.boot.start(now, BOOT);
    }

    fn denominations(&self) -> &[u64] {
        &VALUES
    }

    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        let minor = amount.minor_in(self.currency())?;
        let at = VALUES.iter().position(|&value| value == minor);
        let at = at.ok_or(Refusal::Argument("0.10, 0.50, 1.00, 5.00, 10.00 or 20.00"))?;
        let Registers { coins, bills, refill, holds_notes, .. } = *self.registers();
        let enabled = if at < COINS { coins >> at } else { bills >> (at - COINS) } & 1 == 1;
        let collecting = self.collection.is_some_and(|open| open.1 != Method::CARD);
        if refill && at < COINS && !self.jammed {
            self.tubes[at] += 1;
        } else if !enabled || !collecting || self.jammed {
            return Err(Refusal::NotReady);
        } else if at < COINS {
            self.tubes[at] += 1;
            self.books.taken += minor;
            self.count(minor, Status::COIN);
        } else if self.note.is_some() {
            return Err(Refusal::Busy);
        } else {
            self.device.registers_mut().escrow = amount.to_scaled(2)? as u32;
            self.note = Some((minor, false));
            self.note_moves.start(now, ESCROW_LIMIT);
            if !holds_notes {
                self.decide(now, true);
            }
        }
        Ok(())
    }

    fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
        self.jammed = true;
        self.device.registers_mut().status = Status::FAULT | Status::COIN;
        Ok(())
    }

    fn service(&mut self, _: Instant) {
        if core::mem::take(&mut self.jammed) {
            self.device.registers_mut().status = Status::empty();
        }
        self.tubes = self.tubes.map(|count| count.max(TUBE));
    }
}
