//! Tubes, bowls or cassettes, and the motor that empties them.

use alloc::vec::Vec;

use vendwire_framing::{Duration, Instant, Timer};
use vendwire_payment::sim::Books;
use vendwire_payment::{Amount, Change, Stock};

use crate::device::cash::{Cash, Event, Kind};
use crate::message::{Credits, TOKEN, Types};

#[derive(Debug)]
pub(super) struct Payer {
    pub(super) unit: Amount,
    pub(super) credits: [u8; 16],
    pub(super) denominations: Vec<u64>,
    pub(super) stock: [u16; 16],
    pub(super) books: Books,
    pub(super) jammed: bool,
    pub(super) motor: Timer,
    /// Counts are rounded down to a multiple of this.
    pub(super) resolution: u16,
    stores: Types,
    capacity: u16,
    pace: Duration,
    /// The stores in which a payout has met the jam.
    faulty: Types,
    due: [u16; 16],
    done: u16,
}

/// The end of one type's part of a payout.
pub(super) struct Ended {
    pub(super) kind: u8,
    pub(super) count: u16,
    pub(super) completed: bool,
    pub(super) jammed: bool,
}

impl Payer {
    /// Stores for the types `stores`, each half full.
    pub(super) fn new(
        unit: Amount,
        table: &Credits,
        stores: Types,
        capacity: u16,
        pace: Duration,
    ) -> Self {
        let credit = |kind: usize| table.get(kind).copied().filter(|&c| c != TOKEN).unwrap_or(0);
        let credits: [u8; 16] = core::array::from_fn(credit);
        let values = credits.iter().map(|&credit| u64::from(credit) * unit.minor());
        let mut payer = Self {
            unit,
            credits,
            denominations: values.filter(|&value| value > 0).collect(),
            stock: [0; 16],
            books: Books::default(),
            jammed: false,
            motor: Timer::STOPPED,
            resolution: 1,
            stores: Types(stores.0 & Types::matching(|kind| credits[kind] > 0).0),
            capacity,
            pace,
            faulty: Types::NONE,
            due: [0; 16],
            done: 0,
        };
        payer.service();
        payer
    }

    pub(super) fn value(&self, kind: u8) -> u64 {
        u64::from(self.credits[usize::from(kind)]) * self.unit.minor()
    }

    /// The type that is worth `amount`.
    pub(super) fn kind_of(&self, amount: Amount) -> Option<u8> {
        (0..16).find(|&kind| !amount.is_zero() && self.unit.with_minor(self.value(kind)) == amount)
    }

    /// Takes a coin or note past return, into its store if that is `wanted` and has room.
    pub(super) fn take(&mut self, kind: u8, wanted: bool) -> bool {
        self.books.taken += self.value(kind);
        let stock = &mut self.stock[usize::from(kind)];
        let usable = self.stores.contains(kind) && !self.faulty.contains(kind);
        let stored = wanted && usable && *stock < self.capacity;
        *stock += u16::from(stored);
        stored
    }

    pub(super) fn obey(&mut self, now: Instant, event: Event) {
        self.due = match event {
            Event::Reset => return self.motor.stop(),
            Event::CancelPayout => [0; 16],
            Event::Dispense { kind, count } => {
                core::array::from_fn(|index| if index == kind.into() { count } else { 0 })
            }
            Event::PayOut { value } => {
                let stocks: [Stock; 16] = core::array::from_fn(|kind| Stock {
                    value: self.credits[kind].into(),
                    count: self.shown(kind as u8).into(),
                });
                Change::plan(value.into(), &stocks).counts.map(|count| count as u16)
            }
            _ => return,
        };
        self.done = 0;
        self.motor.start(now, self.pace);
    }

    /// Lets the motor run up to `now`, largest values first.
    pub(super) fn turn<K: Kind>(&mut self, now: Instant, device: &mut Cash<K>) -> Option<Ended> {
        if !self.motor.fire(now) {
            return None;
        }
        let next =
            (0..16).filter(|&kind| self.due[kind] > 0).max_by_key(|&kind| self.credits[kind]);
        let mut ended = None;
        if let Some(index) = next {
            let (kind, falls) = (index as u8, !self.jammed && self.stock[index] > 0);
            if falls {
                self.stock[index] -= 1;
                self.due[index] -= 1;
                self.done += 1;
                self.books.paid += self.value(kind);
                device.paid(kind);
            } else {
                self.due = [0; 16];
                self.faulty.0 |= u16::from(self.jammed) << kind;
            }
            if self.due[index] == 0 {
                let count = core::mem::take(&mut self.done);
                ended = Some(Ended { kind, count, completed: falls, jammed: self.jammed });
            }
        }
        if self.due == [0; 16] {
            device.payout_ended();
        } else {
            self.motor.start(now, self.pace);
        }
        self.show(device);
        ended
    }

    pub(super) fn shown(&self, kind: u8) -> u16 {
        let stock = self.stock[usize::from(kind)];
        if self.faulty.contains(kind) { 0 } else { stock - stock % self.resolution }
    }

    /// Tells `device` what the stores hold.
    pub(super) fn show<K: Kind>(&self, device: &mut Cash<K>) {
        for kind in self.stores.iter() {
            let full = self.faulty.contains(kind) || self.shown(kind) >= self.capacity;
            device.set_stock(kind, self.shown(kind), full);
        }
    }

    pub(super) fn service(&mut self) {
        (self.jammed, self.faulty) = (false, Types::NONE);
        for kind in self.stores.iter() {
            let stock = &mut self.stock[usize::from(kind)];
            if *stock < self.capacity / 8 || *stock >= self.capacity {
                *stock = self.capacity / 2;
            }
        }
    }
}
