//! A simulated server: a ledger in memory behind a [`Device`].

use alloc::collections::BTreeMap;

use vendwire_framing::{Connection, Instant, Machine, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use crate::device::{Device, Event};
use crate::ledger::{self, Accounts};
use crate::message::{Card, Pesos, Request};

/// A server for one client at a time. It starts with no cards, and forgets them in a power cut.
#[derive(Debug, Default)]
pub struct Simulator {
    device: Device<8192>,
    accounts: BTreeMap<Card, Pesos>,
    added: i64,
    registered: u64,
}

impl Simulator {
    /// A server with no cards.
    pub fn new() -> Self {
        Self::default()
    }

    /// The balance of `card`, if it is registered.
    pub fn balance(&self, card: Card) -> Option<Pesos> {
        self.accounts.balance(card)
    }

    /// By how much `A` and `F` have ever moved the balances, in sum.
    pub fn added(&self) -> Pesos {
        Pesos(self.added)
    }

    /// How many cards have ever been registered.
    pub fn registered(&self) -> u64 {
        self.registered
    }

    fn serve(&mut self, request: &Request) {
        let before = self.balance(request.card());
        let reply = ledger::apply(&mut self.accounts, request);
        match (before, self.balance(request.card())) {
            (None, Some(_)) => self.registered += 1,
            (Some(before), Some(after)) if !matches!(request, Request::Set { .. }) => {
                self.added = self.added.saturating_add(after.0 - before.0);
            }
            _ => {}
        }
        let responded = self.device.respond(&reply);
        debug_assert!(responded.is_ok(), "the ledger keeps balances that fit a reply");
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.device.handle_input(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    /// A request has been served by the time its event is returned.
    fn poll_event(&mut self) -> Option<Event> {
        let event = self.device.poll_event()?;
        if let Event::Request { request } = event {
            self.serve(&request);
        }
        Some(event)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.device.poll_timeout()
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.device.handle_connection(now, connection);
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        Currency::ARS
    }

    /// A ledger takes no cash and charges no bank card: see [`added`](Self::added).
    fn books(&self) -> Books {
        Books::default()
    }

    fn is_idle(&self) -> bool {
        self.device.poll_timeout().is_none()
    }

    fn power_cut(&mut self, _: Instant) {
        self.device = Device::new();
        self.accounts.clear();
    }
}
