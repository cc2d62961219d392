//! A simulated board with a changer, a bill validator, a cashless device and a vending machine.

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Change, Currency, Stock};

use crate::device::{Config, Device, Event};
use crate::memory::{Cell, DecimalPoint, Memory, Selection, Settings, Vending};
use crate::message::{BillStatus, CashlessStatus, CoinStatus};

/// Five coins, each with a tube, and three notes.
const DENOMINATIONS: [u64; 8] = [10, 20, 50, 100, 200, 500, 1000, 2000];
const TUBES: usize = 5;
const TUBE_FILL: u32 = 20;
const TUBE_CAPACITY: u32 = 40;
const PRICE: u32 = 150;
const COIN_TIME: Duration = Duration::from_millis(120);
const VEND_TIME: Duration = Duration::from_millis(1500);
/// How long the machine waits for credit after a selection.
const SELECTION_TIME: Duration = Duration::from_secs(8);
/// How long the board hears nothing after a power cut.
const START_UP: Duration = Duration::from_secs(1);

/// A board in a machine that sells 96 products at 1.50 each, with 20 coins in each of five tubes.
///
/// Change is counted when the changer stops, so a power cut in mid-payout loses the count.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    currency: Currency,
    books: Books,
    credited: u64,
    tubes: [u32; TUBES],
    /// The coins still to pay from each tube, and the value paid so far.
    payout: ([u32; TUBES], u32),
    jammed: bool,
    fails_vend: bool,
    changer: Timer,
    delivery: Timer,
    selection: Timer,
    start_up: Timer,
    events: alloc::collections::VecDeque<Event>,
}

impl Simulator {
    /// A running board whose values are minor units of `currency`.
    pub fn new(currency: Currency) -> Self {
        let mut memory = Memory::default();
        memory.set_settings(&Settings {
            vending: Vending::PRICE_HOLDING,
            max_credit: 20_000,
            max_change: 2000,
            scaling_factor: 10,
            decimal_point: DecimalPoint::TWO,
        });
        Selection::all().for_each(|selection| memory.count(Cell::Price(selection), PRICE));
        Self::with_board(currency, Device::restore(Config::default(), memory))
    }

    /// The same machine around `device`.
    pub fn with_board(currency: Currency, device: Device) -> Self {
        let mut simulator = Self {
            device,
            currency,
            books: Books::default(),
            credited: 0,
            tubes: [TUBE_FILL; TUBES],
            payout: Default::default(),
            jammed: false,
            fails_vend: false,
            changer: Timer::STOPPED,
            delivery: Timer::STOPPED,
            selection: Timer::STOPPED,
            start_up: Timer::STOPPED,
            events: Default::default(),
        };
        simulator.read_tubes();
        simulator
    }

    /// The board.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// All the credit that the board has ever taken from the computer.
    pub fn credited(&self) -> u64 {
        self.credited
    }

    /// The customer chooses a product.
    pub fn select(&mut self, now: Instant, selection: Selection) -> Result<(), Refusal> {
        self.running(now)?.select(selection, PRICE)?;
        self.selection.start(now, SELECTION_TIME);
        self.obey(now);
        Ok(())
    }

    /// The customer presses the coin return lever.
    pub fn press_lever(&mut self, now: Instant) -> Result<(), Refusal> {
        self.running(now)?.lever_pressed();
        self.obey(now);
        Ok(())
    }

    /// The customer presents a card that holds `credit`, or with `None` takes it away.
    pub fn card(&mut self, now: Instant, credit: Option<u32>) -> Result<(), Refusal> {
        let device = self.running(now)?;
        let status = credit.map_or(CashlessStatus::END_SESSION, |_| CashlessStatus::BEGIN_SESSION);
        device.note_cashless_status(status);
        device.cashless_session(credit);
        self.obey(now);
        Ok(())
    }

    /// Makes the next delivery fail.
    pub fn fail_next_vend(&mut self) {
        self.fails_vend = true;
    }

    fn running(&mut self, now: Instant) -> Result<&mut Device, Refusal> {
        self.start_up.fire(now);
        if self.start_up.is_running() { Err(Refusal::NotReady) } else { Ok(&mut self.device) }
    }

    fn stocks(&self) -> [Stock; TUBES] {
        core::array::from_fn(|tube| Stock { value: DENOMINATIONS[tube], count: self.tubes[tube] })
    }

    fn read_tubes(&mut self) {
        let value = self.stocks().iter().map(|tube| tube.value as u32 * tube.count).sum();
        self.device.set_tubes(value);
    }

    fn obey(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            match event {
                Event::PayOut { value } => {
                    self.payout = (Change::plan(value.into(), &self.stocks()).counts, 0);
                    self.device.note_coin_status(CoinStatus::PAYOUT_BUSY);
                    self.changer.start(now, COIN_TIME);
                }
                Event::Vend { .. } => {
                    self.selection.stop();
                    self.delivery.start(now, VEND_TIME);
                }
                Event::Credited { value } => self.credited += u64::from(value),
                Event::Written | Event::Reset => {}
            }
            if self.events.len() == 64 {
                self.events.pop_front();
            }
            self.events.push_back(event);
        }
    }

    fn pay_coin(&mut self, now: Instant) {
        let (coins, paid) = &mut self.payout;
        match coins.iter().rposition(|count| *count > 0).filter(|_| !self.jammed) {
            Some(tube) => {
                coins[tube] -= 1;
                self.tubes[tube] -= 1;
                *paid += DENOMINATIONS[tube] as u32;
                self.books.paid += DENOMINATIONS[tube];
                self.changer.start(now, COIN_TIME);
            }
            None => {
                self.device.change_paid(*paid);
                let status = if self.jammed { CoinStatus::TUBE_JAM } else { CoinStatus::IDLE };
                self.device.note_coin_status(status);
                self.read_tubes();
            }
        }
    }
}

impl Machine for Simulator {
    type Word = u8;
    /// What the board had the mechanism do. The latest 64 are kept.
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if let Ok(device) = self.running(now) {
            device.handle_input(now, words);
        }
        self.handle_timeout(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.start_up.fire(now);
        if self.changer.fire(now) {
            self.pay_coin(now);
        }
        if self.delivery.fire(now) {
            self.device.vend_ended(!core::mem::take(&mut self.fails_vend));
        }
        if self.selection.fire(now) {
            self.device.deselect();
        }
        self.device.handle_timeout(now);
        self.obey(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let timers = [self.changer, self.delivery, self.selection, self.start_up];
        Instant::earliest(
            timers.map(Timer::deadline).into_iter().chain([self.device.poll_timeout()]),
        )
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
        ![self.changer, self.delivery, self.start_up].iter().any(|timer| timer.is_running())
    }

    fn power_cut(&mut self, now: Instant) {
        self.device = Device::restore(*self.device.config(), self.device.memory().clone());
        [self.changer, self.delivery, self.selection] = [Timer::STOPPED; 3];
        self.start_up.start(now, START_UP);
        self.read_tubes();
    }

    fn denominations(&self) -> &[u64] {
        &DENOMINATIONS
    }

    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        let minor = amount.minor_in(self.currency)?;
        let index = DENOMINATIONS.iter().position(|value| *value == minor);
        let index = index
            .ok_or(Refusal::Argument("10, 20, 50, 100, 200, 500, 1000 or 2000 minor units"))?;
        if !self.running(now)?.accepts_cash() || self.changer.is_running() {
            return Err(Refusal::Busy);
        }
        self.books.taken += minor;
        if let Some(tube) = self.tubes.get_mut(index) {
            *tube = TUBE_CAPACITY.min(*tube + 1);
            self.read_tubes();
            self.device.coin_accepted(minor as u32);
        } else {
            let stacked = BillStatus(BillStatus::STACKED.0 + (index - TUBES) as u8);
            self.device.note_bill_status(stacked);
            self.device.note_bill_status(BillStatus::IDLE);
            self.device.bill_accepted(minor as u32);
        }
        self.obey(now);
        Ok(())
    }

    /// Jams the changer's tubes.
    fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
        self.jammed = true;
        Ok(())
    }

    /// Also restarts a board at rest whose credit is over half its maximum.
    fn service(&mut self, _: Instant) {
        self.jammed = false;
        if !self.is_idle() {
            return;
        }
        if self.device.status().credit.cash > self.device.settings().max_credit / 2 {
            self.device = Device::restore(*self.device.config(), self.device.memory().clone());
        }
        self.device.note_coin_status(CoinStatus::IDLE);
        self.tubes = self.tubes.map(|count| if count < 2 { TUBE_FILL } else { count });
        self.read_tubes();
    }
}
