//! The simulated board, and what a user can do to it.

use serde_json::Value;
use vendwire_framing::{Duration, Instant, Machine, Refusal, Transmit};
use vendwire_payment::sim::{self, Mechanism};
use vendwire_payment::{Amount, Currency};
use vendwire_picobridge::device::Event;
use vendwire_picobridge::memory::Selection;
use vendwire_picobridge::sim::Simulator;

use crate::{Books, Error, Result, parse_number};

/// The board takes cash whether a host listens or not. So on a real wire a coin waits this long
/// for a host that is being started, or until one has read the status this often.
const GRACE: Duration = Duration::from_millis(1500);
const READINGS: u8 = 3;
const STATUS_REQUEST: [u8; 3] = [0xFA, 0x09, 0xF3];

pub(super) struct Board {
    simulator: Simulator,
    waits_for_host: bool,
    /// Since when a coin has waited, and the status requests since then.
    waiting: Option<(Instant, u8)>,
}

impl Board {
    pub(super) fn new(currency: Currency, waits_for_host: bool) -> Self {
        Self { simulator: Simulator::new(currency), waits_for_host, waiting: None }
    }
}

impl Machine for Board {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if let Some((_, readings)) = &mut self.waiting {
            *readings = readings.saturating_add(words.ends_with(&STATUS_REQUEST).into());
        }
        self.simulator.handle_input(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.simulator.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.simulator.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.simulator.poll_event()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.simulator.poll_timeout()
    }
}

impl Mechanism for Board {
    fn currency(&self) -> Currency {
        self.simulator.currency()
    }

    fn books(&self) -> sim::Books {
        self.simulator.books()
    }

    fn is_idle(&self) -> bool {
        self.simulator.is_idle()
    }

    fn power_cut(&mut self, now: Instant) {
        self.simulator.power_cut(now);
    }

    fn denominations(&self) -> &[u64] {
        self.simulator.denominations()
    }

    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        if self.waits_for_host && self.denominations().contains(&amount.minor()) {
            let (since, readings) = *self.waiting.get_or_insert((now, 0));
            if now - since < GRACE && readings < READINGS {
                return Err(Refusal::NotReady);
            }
            self.waiting = None;
        }
        self.simulator.insert(now, amount)
    }

    fn jam(&mut self, now: Instant) -> Result<(), Refusal> {
        self.simulator.jam(now)
    }

    fn service(&mut self, now: Instant) {
        self.simulator.service(now);
    }
}

impl crate::Device for Board {
    fn command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        match (name, args) {
            ("select", [number]) => {
                self.simulator.select(now, Selection::new(parse_number(number)?)?)?;
            }
            ("lever", _) => self.simulator.press_lever(now)?,
            ("card", []) => self.simulator.card(now, None)?,
            ("card", [amount]) => {
                let credit = Amount::parse(amount, self.currency())?.minor().try_into();
                self.simulator.card(now, Some(credit.map_err(Error::usage)?))?;
            }
            ("fail-vend", _) => self.simulator.fail_next_vend(),
            _ => return Err(Error::usage(format!("`{name}` is no command of picobridge"))),
        }
        Ok(None)
    }

    fn book(&self, books: &mut Books) {
        books.add_mechanism(self.books());
        books.add(Books::DEPOSITED, self.simulator.credited());
    }

    fn report(&self, event: &Event) -> Option<Value> {
        Some(crate::json(event))
    }
}
