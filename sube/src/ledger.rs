//! The rules for balances, as a pure machine: a request in, a reply out.

use crate::message::{Card, ErrorCode, Pesos, Reply, Request};

/// Where balances are kept: a `heapless::LinearMap`, with `alloc` a `BTreeMap`, or your own.
pub trait Accounts {
    /// The balance of `card`, if it is registered.
    fn balance(&self, card: Card) -> Option<Pesos>;

    /// Stores the balance of `card`. Returns `false` if there is no room for a new card.
    fn store(&mut self, card: Card, balance: Pesos) -> bool;
}

impl<const N: usize> Accounts for heapless::LinearMap<Card, Pesos, N> {
    fn balance(&self, card: Card) -> Option<Pesos> {
        self.get(&card).copied()
    }

    fn store(&mut self, card: Card, balance: Pesos) -> bool {
        self.insert(card, balance).is_ok()
    }
}

/// It takes ten million cards, so that no client can use up the memory.
#[cfg(feature = "alloc")]
impl Accounts for alloc::collections::BTreeMap<Card, Pesos> {
    fn balance(&self, card: Card) -> Option<Pesos> {
        self.get(&card).copied()
    }

    fn store(&mut self, card: Card, balance: Pesos) -> bool {
        let room = self.len() < 10_000_000 || self.contains_key(&card);
        if room {
            self.insert(card, balance);
        }
        room
    }
}

/// Carries out `request` on `accounts`. An error reply means that nothing changed.
pub fn apply(accounts: &mut impl Accounts, request: &Request) -> Reply {
    let card = request.card();
    let Some(before) = accounts.balance(card) else {
        return match request {
            Request::Register { .. } if accounts.store(card, Pesos(0)) => {
                Reply::Registered { card }
            }
            _ => Reply::Error { code: ErrorCode::INVALID_CARD },
        };
    };
    let plus = |amount: Pesos| Pesos(before.0.saturating_add(amount.0));
    let (balance, reply) = match *request {
        Request::Register { .. } => return Reply::Error { code: ErrorCode::CARD_EXISTS },
        Request::Balance { .. } => return Reply::Balance { card, balance: before },
        Request::Add { amount, .. } if plus(amount) < Pesos(0) => {
            return Reply::Error { code: ErrorCode::INVALID_AMOUNT };
        }
        Request::Add { amount, .. } => (plus(amount), Reply::Added { card, balance: plus(amount) }),
        Request::ForceAdd { amount, .. } => {
            (plus(amount), Reply::ForceAdded { card, balance: plus(amount) })
        }
        Request::Set { amount, .. } => (amount, Reply::Set { card, balance: amount }),
    };
    if balance.fits() && accounts.store(card, balance) {
        reply
    } else {
        Reply::Error { code: ErrorCode::INVALID_AMOUNT }
    }
}
