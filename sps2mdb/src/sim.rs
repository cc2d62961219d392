//! A simulated interface with a change giver and a card reader.

use alloc::collections::VecDeque;

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency};

use crate::device::{Config, Device, Event};
use crate::message::State;

const DENOMINATIONS: [u64; 8] = [5, 10, 20, 50, 100, 200, 500, 1000];
/// After power-up the serial port belongs to the monitor for this long.
const MONITOR_TIME: Duration = Duration::from_secs(3);
const RESET_TIME: Duration = Duration::from_millis(500);
const READER_TIME: Duration = Duration::from_millis(300);
const CUSTOMER_TIME: Duration = Duration::from_millis(200);

/// An interface that has started up. Its books hold the cash taken and paid back, and under
/// `charged` every price that was deducted and not undone, from cash or from a card.
///
/// A power cut loses the session: coins stay in, and a deduction stays made.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    currency: Currency,
    books: Books,
    /// What is left on the card in the reader.
    card: u16,
    declines: bool,
    approves: bool,
    /// What customers hold ready for when they are let in.
    offered_coins: VecDeque<u16>,
    regular: Option<u16>,
    deaf_until: Instant,
    reset: Timer,
    reader: Timer,
    customer: Timer,
    events: VecDeque<Event>,
}

impl Simulator {
    /// An interface whose units are minor units of `currency`.
    pub fn new(currency: Currency) -> Self {
        let mut device = Device::new(Config::default());
        device.started();
        Self {
            device,
            currency,
            books: Books::default(),
            card: 0,
            declines: false,
            approves: false,
            offered_coins: VecDeque::new(),
            regular: None,
            deaf_until: Instant::ZERO,
            reset: Timer::STOPPED,
            reader: Timer::STOPPED,
            customer: Timer::STOPPED,
            events: VecDeque::new(),
        }
    }

    /// Adds a customer who presents a card with `credit` whenever the reader is free and enabled.
    #[must_use]
    pub fn with_card_holder(self, credit: u16) -> Self {
        Self { regular: Some(credit), ..self }
    }

    /// The interface.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// A customer holds `coin` ready, and inserts it once it is let in, or leaves at the next
    /// [`service`](Mechanism::service).
    pub fn offer(&mut self, now: Instant, coin: Amount) -> Result<(), Refusal> {
        self.offered_coins.push_back(self.units(coin)?);
        self.obey(now);
        Ok(())
    }

    /// A customer presents a card.
    pub fn present_card(&mut self, price_list: u8, credit: u16) -> Result<(), Refusal> {
        self.device.accept_card(price_list, credit)?;
        self.card = credit;
        Ok(())
    }

    /// The customer takes the card away.
    pub fn remove_card(&mut self, now: Instant) {
        self.device.card_removed();
        self.obey(now);
    }

    /// The customer presses the escrow lever.
    pub fn escrow(&mut self, now: Instant) -> Result<(), Refusal> {
        self.device.escrow()?;
        self.obey(now);
        Ok(())
    }

    fn units(&self, coin: Amount) -> Result<u16, Refusal> {
        let minor = Some(coin.minor_in(self.currency)?).filter(|it| DENOMINATIONS.contains(it));
        let expected = "5, 10, 20, 50, 100, 200, 500 or 1000 minor units";
        minor.map(|minor| minor as u16).ok_or(Refusal::Argument(expected))
    }

    fn take(&mut self, value: u16) -> Result<(), Refusal> {
        self.device.accept_cash(value)?;
        self.books.taken += u64::from(value);
        Ok(())
    }

    fn obey(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            match event {
                Event::Authorise { price, .. } => {
                    self.approves = !core::mem::take(&mut self.declines) && price <= self.card;
                    self.reader.start(now, READER_TIME);
                }
                Event::Deducted { price } => {
                    self.card = self.card.saturating_sub(price);
                    self.books.charged += u64::from(price);
                }
                Event::Undone { price } => {
                    self.reader.stop();
                    self.card = self.card.saturating_add(price);
                    self.books.charged -= u64::from(price);
                }
                Event::PayOut { value } => self.books.paid += u64::from(value),
                Event::Reset => self.reset.start(now, RESET_TIME),
                Event::Enable | Event::Disable | Event::Sold | Event::ReleaseCard => {}
            }
            if self.events.len() == 64 {
                self.events.pop_front();
            }
            self.events.push_back(event);
        }
        let state = self.device.status().state();
        let has_coin =
            !self.offered_coins.is_empty() && matches!(state, State::Enabled | State::Session);
        let has_card = self.regular.is_some() && state == State::Enabled;
        if !has_coin && !has_card {
            self.customer.stop();
        } else if !self.customer.is_running() {
            self.customer.start(now, CUSTOMER_TIME);
        }
    }
}

impl Machine for Simulator {
    type Word = u8;
    /// What the interface had its MDB devices do. The latest 64 are kept.
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if self.deaf_until <= now {
            self.device.handle_input(now, words);
        }
        self.handle_timeout(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
        self.obey(now);
        if self.reset.fire(now) {
            self.device.started();
        }
        if self.reader.fire(now) {
            self.device.reader_decided(self.approves);
        }
        if self.customer.fire(now) {
            // Whoever is turned away leaves.
            let _ = match (self.offered_coins.pop_front(), self.regular) {
                (Some(coin), _) => self.take(coin),
                (None, card) => card.map_or(Ok(()), |credit| self.present_card(0, credit)),
            };
        }
        self.obey(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let timers = [self.reset, self.reader, self.customer].map(Timer::deadline);
        Instant::earliest(timers.into_iter().chain([self.device.poll_timeout()]))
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
        matches!(self.device.status().state(), State::Idle | State::Enabled)
    }

    fn power_cut(&mut self, now: Instant) {
        self.device = Device::new(Config::default());
        [self.reader, self.customer] = [Timer::STOPPED; 2];
        self.deaf_until = now + MONITOR_TIME;
        self.reset.start(now, MONITOR_TIME + RESET_TIME);
    }

    fn denominations(&self) -> &[u64] {
        &DENOMINATIONS
    }

    fn insert(&mut self, _: Instant, amount: Amount) -> Result<(), Refusal> {
        self.take(self.units(amount)?)
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.declines = true;
        Ok(())
    }

    fn service(&mut self, _: Instant) {
        self.offered_coins.clear();
    }
}
