//! The queue of events that the terminal is to register.

use alloc::collections::VecDeque;
use alloc::string::String;

use vendwire_framing::Refusal;

use super::Product;
use crate::message::{CASH_SALE_APPROVED, CASH_SALE_DENIED, Message, Name, next_number};

const CAPACITY: usize = 256;

/// Something that happened in the machine, for the terminal to register.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CashEvent {
    /// Up to five letters.
    pub name: String,
    /// The price, in minor units.
    pub amount: Option<u64>,
    /// What was sold.
    pub product: Product,
}

impl CashEvent {
    /// A sale for `amount` minor units of cash.
    pub fn approved(amount: u64, product: Product) -> Self {
        Self { name: CASH_SALE_APPROVED.into(), amount: Some(amount), product }
    }

    /// A cash sale that did not happen.
    pub fn denied(amount: u64, product: Product) -> Self {
        Self { name: CASH_SALE_DENIED.into(), amount: Some(amount), product }
    }

    pub(crate) fn of(message: &Message) -> Option<Self> {
        let (name, product) = (message.event_name.clone()?, Product::of(message));
        Some(Self { name, amount: message.amount, product })
    }

    pub(super) fn add_to(&self, message: &mut Message) {
        (message.event_name, message.amount) = (Some(self.name.clone()), self.amount);
        self.product.add_to(message);
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Journal {
    queue: VecDeque<CashEvent>,
    /// The number under which the first event has been sent.
    number: Option<u32>,
}

impl Journal {
    pub(super) fn len(&self) -> usize {
        self.queue.len()
    }

    pub(super) fn push(&mut self, event: CashEvent) -> Result<(), Refusal> {
        if self.queue.len() >= CAPACITY {
            return Err(Refusal::Busy);
        }
        self.queue.push_back(event);
        Ok(())
    }

    /// Each event as a handshake would carry it.
    pub(super) fn samples(&self) -> impl Iterator<Item = Message> {
        self.queue.iter().map(|event| {
            let mut sample = Message { event_number: self.number, ..Message::new(Name::IDL) };
            event.add_to(&mut sample);
            sample
        })
    }

    /// Whether the first event has never been sent.
    pub(super) fn has_news(&self) -> bool {
        !self.queue.is_empty() && self.number.is_none()
    }

    /// Adds the first event to a handshake with a terminal whose latest is number `latest`.
    pub(super) fn add_to(&mut self, message: &mut Message, latest: u32) {
        if let Some(event) = self.queue.front() {
            event.add_to(message);
            message.event_number = Some(*self.number.get_or_insert(next_number(latest)));
        }
    }

    /// The event that the terminal confirms by naming `latest`.
    pub(super) fn confirm(&mut self, latest: u32) -> Option<CashEvent> {
        self.number.take_if(|number| *number == latest)?;
        self.queue.pop_front()
    }
}
