//! Simulated devices: a transport, cassettes, tubes or a customer with a card behind a [`Device`].

use alloc::vec::Vec;
use core::convert::Infallible;

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency};

use crate::Kind;
use crate::device::{Config, Device, Event};
use crate::message::bill::Reject;
use crate::message::card::{Malfunction, Wallet};
use crate::message::{State, bill, card, coin};

/// The bills in a cassette, or the coins in a tube, after a refill.
const FLOAT: u8 = 30;

/// One device of any kind. Cassettes and tubes start with 30 pieces each. A customer presents a
/// card whenever a reader asks for one.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    values: Vec<u64>,
    currency: Currency,
    books: Books,
    motor: Timer,
    scanning: Option<Item>,
    jammed: bool,
    decline: bool,
    wallets: Vec<Wallet>,
}

#[derive(Debug)]
enum Item {
    Money(Option<u8>),
    Coupon(Vec<u8>),
    Counterfeit,
}

impl Simulator {
    /// A device that has just been switched on, and has been in use before.
    pub fn new(config: Config) -> Self {
        let amounts: Vec<_> = config.table.iter().filter_map(|entry| entry.amount()).collect();
        let currency = amounts.first().map_or(Currency::EUR, |amount| amount.currency());
        let mut device = Device::new(config);
        device.memory_mut().stacked = 1000;
        let mut simulator = Self {
            device,
            values: amounts.iter().filter_map(|it| it.minor_in(currency).ok()).collect(),
            currency,
            books: Books::default(),
            motor: Timer::STOPPED,
            scanning: None,
            jammed: false,
            decline: false,
            wallets: Vec::new(),
        };
        simulator.refill();
        simulator
    }

    /// The protocol half.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The same, to fill or empty it or to make it report something.
    pub fn device_mut(&mut self) -> &mut Device {
        &mut self.device
    }

    /// Puts in a coupon with `barcode`.
    pub fn insert_coupon(&mut self, now: Instant, barcode: &[u8]) -> Result<(), Refusal> {
        self.draw_in(now, Item::Coupon(barcode.to_vec()))
    }

    /// Puts in a counterfeit.
    pub fn insert_counterfeit(&mut self, now: Instant) -> Result<(), Refusal> {
        self.draw_in(now, Item::Counterfeit)
    }

    /// Gives the customer's card these wallets. With none, as at first, it is a bank card.
    pub fn set_card(&mut self, wallets: &[Wallet]) {
        self.wallets = wallets.to_vec();
    }

    fn kind(&self) -> Kind {
        self.device.config().kind
    }

    fn draw_in(&mut self, now: Instant, item: Item) -> Result<(), Refusal> {
        self.handle_timeout(now);
        self.device.entered()?;
        self.scanning = Some(item);
        let millis = if self.kind() == Kind::Changer { 60 } else { 300 };
        self.motor.start(now, Duration::from_millis(millis));
        Ok(())
    }

    fn value(&self, index: u8) -> u64 {
        let entry = self.device.config().table.get(usize::from(index));
        entry.and_then(|entry| entry.amount()?.minor_in(self.currency).ok()).unwrap_or(0)
    }

    fn refill(&mut self) {
        let (kind, tubes) = (self.kind(), self.device.config().tubes);
        let float = FLOAT.min(self.device.config().capacity);
        let memory = self.device.memory_mut();
        for (coin, count) in memory.tubes.iter_mut().enumerate() {
            if kind == Kind::Changer && tubes >> coin & 1 == 1 && *count == 0 {
                *count = float;
            }
        }
        for (cassette, bill) in memory.cassettes.iter_mut().zip(memory.assigned) {
            if cassette.is_empty() && bill < 24 {
                cassette.extend(core::iter::repeat_n(bill, float.into()));
            }
        }
    }

    fn show_jam(&mut self) {
        let jam = match self.kind() {
            // The specification's code for a coin jam is also its code for accepting.
            Kind::Changer => State::Coin(coin::State::Accepting),
            Kind::CardReader => {
                State::Card(card::State::Malfunction { error: Malfunction::READER })
            }
            _ => State::Bill(bill::State::JamInAcceptor),
        };
        let shown = self.device.set_fault(self.jammed.then_some(jam));
        debug_assert!(shown.is_ok(), "each of these states can be encoded");
    }

    /// Starts the motor for a new job.
    fn obey(&mut self, now: Instant) {
        if let Some(job) = self.device.poll_event() {
            let single =
                matches!(job, Event::PayCoin { .. } | Event::Pick { .. } | Event::Unload { .. });
            self.scanning = None;
            self.motor.start(now, Duration::from_millis(if single { 100 } else { 300 }));
        }
    }

    fn scanned(&mut self, now: Instant, item: Item) {
        match item {
            Item::Money(Some(index)) => {
                if self.device.recognised(now, index) && self.kind() == Kind::Changer {
                    self.books.taken = self.books.taken.saturating_add(self.value(index));
                }
            }
            Item::Money(None) => self.device.reject(Reject::IDENTIFICATION),
            Item::Coupon(barcode) => self.device.coupon_read(now, &barcode),
            Item::Counterfeit => self.device.suspect(true, 1),
        }
    }

    fn finish(&mut self, job: Event) {
        let memory = self.device.memory();
        let (mut taken, mut paid) = (0, 0);
        match job {
            Event::Initialise | Event::Stack { .. } => {
                taken = memory.in_stacker().map_or(0, |packed| self.value(packed.bill));
            }
            Event::Present => {
                let worth = |it: bill::Bills| self.value(it.bill).saturating_mul(it.count.into());
                paid = memory.in_dispenser().map(worth).fold(0, u64::saturating_add);
            }
            Event::PayCoin { coin } => paid = self.value(coin),
            Event::AskForCard => _ = self.device.card_presented(&self.wallets),
            Event::Charge { wallet, amount } | Event::Refund { wallet, amount } => {
                let is_charge = matches!(job, Event::Charge { .. });
                if self.transfer(wallet, amount, is_charge).is_none() {
                    return self.device.transfer_failed();
                }
            }
            _ => {}
        }
        self.books.taken = self.books.taken.saturating_add(taken);
        self.books.paid = self.books.paid.saturating_add(paid);
        self.device.done();
    }

    fn transfer(&mut self, wallet: u8, amount: u32, is_charge: bool) -> Option<()> {
        if is_charge && core::mem::take(&mut self.decline) {
            return None;
        }
        let mut minor = u64::from(amount);
        if !self.wallets.is_empty() {
            let Wallet { balance, decimals, .. } = self.wallets.get_mut(usize::from(wallet))?;
            minor = Amount::from_scaled(minor, *decimals, self.currency).ok()?.minor();
            *balance =
                if is_charge { balance.checked_sub(amount) } else { balance.checked_add(amount) }?;
        }
        let charged = self.books.charged;
        self.books.charged =
            if is_charge { charged.saturating_add(minor) } else { charged.saturating_sub(minor) };
        Some(())
    }
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new(Config::default())
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Infallible;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        self.device.handle_input(now, words);
        self.obey(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        if !self.jammed && self.motor.fire(now) {
            if let Some(item) = self.scanning.take() {
                self.scanned(now, item);
            } else if let Some(job) = self.device.job() {
                self.finish(job);
            }
        }
        self.device.handle_timeout(now);
        self.obey(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Infallible> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let motor = self.motor.deadline().filter(|_| !self.jammed);
        Instant::earliest([motor, self.device.poll_timeout()])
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
        self.device.is_at_rest() && self.device.memory().in_dispenser().next().is_none()
    }

    fn power_cut(&mut self, _: Instant) {
        self.device = Device::restore(self.device.config().clone(), self.device.memory().clone());
        (self.scanning, self.motor) = (None, Timer::STOPPED);
        self.show_jam();
    }

    fn denominations(&self) -> &[u64] {
        &self.values
    }

    /// An amount that is in no table entry is drawn in and rejected.
    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        let table = &self.device.config().table;
        let index = table.iter().position(|entry| entry.amount() == Some(amount));
        self.draw_in(now, Item::Money(index.map(|index| index as u8)))
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.decline = self.kind() == Kind::CardReader;
        self.decline.then_some(()).ok_or(Refusal::Unsupported("this device takes no cards"))
    }

    fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
        self.jammed = true;
        self.show_jam();
        Ok(())
    }

    /// Clears a jam, or else refills what is empty: a technician does not refill in mid-payout.
    fn service(&mut self, _: Instant) {
        if !core::mem::take(&mut self.jammed) && self.is_idle() {
            self.refill();
        }
        self.show_jam();
    }
}
