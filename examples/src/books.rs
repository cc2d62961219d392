//! What each end believes has happened, in a form that can be compared.

use std::ops::RangeInclusive;

use vendwire_payment::{Event, Operation};

/// Named running totals: money in minor units, or counts of anything else.
///
/// An entry that was never written is zero. A host may also put an entry in doubt.
#[derive(Debug, Clone, Default)]
pub struct Books {
    entries: Vec<Entry>,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    name: &'static str,
    total: i64,
    /// The least and the most by which the truth may exceed `total`.
    doubt: Option<(i64, i64)>,
}

impl Books {
    /// Cash taken past return.
    pub const TAKEN: &str = "taken";
    /// Cash paid out.
    pub const PAID: &str = "paid";
    /// Charged to cards and not reversed.
    pub const CHARGED: &str = "charged";
    /// Value put onto a machine or a card.
    pub const DEPOSITED: &str = "deposited";

    /// Adds `value` to the entry `name`.
    pub fn add(&mut self, name: &'static str, value: impl TryInto<i64>) {
        let entry = self.entry(name);
        entry.total = entry.total.saturating_add(clamp(value));
    }

    /// Warns that the entry `name` has moved by some unknown value within `bounds`.
    pub fn warn(&mut self, name: &'static str, bounds: RangeInclusive<i64>) {
        let (least, most) = self.entry(name).doubt.get_or_insert((0, 0));
        *least = least.saturating_add(*bounds.start());
        *most = most.saturating_add(*bounds.end());
    }

    /// Books what a payment event says.
    pub fn add_event(&mut self, event: &Event) {
        match event {
            Event::Credit(amount) => self.add(Self::TAKEN, amount.minor()),
            Event::Paid { paid, .. } => self.add(Self::PAID, paid.minor()),
            Event::Settled(amount) => self.add(Self::CHARGED, amount.minor()),
            Event::Unknown(unknown) => {
                let name = match unknown.operation {
                    Operation::Credit => Self::TAKEN,
                    Operation::Payout => Self::PAID,
                    Operation::Charge => Self::CHARGED,
                    _ => Self::DEPOSITED,
                };
                let most = unknown.at_most.map_or(i64::MAX, |most| clamp(most.minor()));
                self.warn(name, clamp(unknown.at_least.minor())..=most);
            }
            _ => {}
        }
    }

    /// Books the totals of a simulated mechanism.
    pub fn add_mechanism(&mut self, books: vendwire_payment::sim::Books) {
        self.add(Self::TAKEN, books.taken);
        self.add(Self::PAID, books.paid);
        self.add(Self::CHARGED, books.charged);
    }

    /// The total of the entry `name`.
    pub fn get(&self, name: &str) -> i64 {
        self.find(name).map_or(0, |entry| entry.total)
    }

    pub(crate) fn totals(&self) -> impl Iterator<Item = (&'static str, i64)> {
        self.entries.iter().map(|entry| (entry.name, entry.total))
    }

    pub(crate) fn is_in_doubt(&self) -> bool {
        self.entries.iter().any(|entry| entry.doubt.is_some())
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.entries.iter().all(|entry| entry.total == 0)
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
    }

    pub(crate) fn subtract(&mut self, earlier: &Self) {
        for (name, total) in earlier.totals() {
            self.add(name, total.saturating_neg());
        }
    }

    /// The first entry in which `truth` lies outside what these books allow.
    pub(crate) fn difference(&self, truth: &Self) -> Option<Difference> {
        self.entries.iter().chain(&truth.entries).find_map(|&Entry { name, .. }| {
            let (believed, truth) = (self.get(name), truth.get(name));
            let doubt = self.find(name).and_then(|entry| entry.doubt);
            let (least, most) = doubt.unwrap_or((0, 0));
            let agrees = (least..=most).contains(&truth.saturating_sub(believed));
            (!agrees).then_some(Difference { name, believed, doubt, truth })
        })
    }

    fn find(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    fn entry(&mut self, name: &'static str) -> &mut Entry {
        let index = self.entries.iter().position(|entry| entry.name == name).unwrap_or_else(|| {
            self.entries.push(Entry { name, total: 0, doubt: None });
            self.entries.len() - 1
        });
        &mut self.entries[index]
    }
}

fn clamp(value: impl TryInto<i64>) -> i64 {
    value.try_into().unwrap_or(i64::MAX)
}

/// An entry on which host and device disagree.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Difference {
    name: &'static str,
    believed: i64,
    doubt: Option<(i64, i64)>,
    truth: i64,
}

impl std::fmt::Display for Difference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "books differ in `{}`: the host has {}", self.name, self.believed)?;
        match self.doubt {
            Some((least, i64::MAX)) => write!(f, " and warns of at least {least} more")?,
            Some((least, most)) => write!(f, " and warns of {least} to {most} more")?,
            None => {}
        }
        write!(f, ", the device has {}", self.truth)
    }
}
