//! Judging a transaction.

use vendwire_payment::{Event, Operation};

use crate::Books;
use crate::app::Record;

#[derive(Debug)]
pub(super) enum Verdict {
    Exact,
    Unknown,
    Wrong(String),
    /// Wrong, and the machines are in no state to go on.
    Endless(String),
}

/// Holds what the host `believes` against the `truth`.
pub(super) fn of_books(believes: &Books, truth: &Books) -> Verdict {
    match believes.difference(truth) {
        Some(difference) => Verdict::Wrong(difference.to_string()),
        None if believes.is_in_doubt() => Verdict::Unknown,
        None => Verdict::Exact,
    }
}

/// The promise of its role that the host has broken in a payout or a charge, if any.
pub(super) fn breach(record: &Record, warned: bool) -> Option<String> {
    let (_, asked) = record.asked?;
    let broken = match record.endings {
        [Some(first), Some(second)] => {
            return Some(format!("two endings: {}, then {}", first.name(), second.name()));
        }
        _ if record.stray_approval => "it was approved twice, or after its ending".to_owned(),
        [Some(Event::Paid { paid, .. }), _] if paid > asked && warned => return None,
        [Some(Event::Paid { paid, .. }), _] if paid > asked => format!("{paid} was paid"),
        [Some(Event::Paid { paid, owed }), _] if paid.checked_add(owed) != Ok(asked) => {
            format!("{paid} was paid and {owed} is owed")
        }
        [Some(Event::Settled(amount)), _] if !record.approved => {
            format!("{amount} was settled with no approval to deliver on")
        }
        [Some(Event::Settled(amount)), _]
            if amount > asked || (amount != asked && record.delivered == Some(true)) =>
        {
            format!("{amount} was settled")
        }
        [Some(Event::Declined(_)), _] if record.delivered == Some(true) => {
            "it was approved, delivered and then declined".to_owned()
        }
        _ => return None,
    };
    Some(format!("{asked} was asked, but {broken}"))
}

/// Whether the host has told the application that a charge went against its delivery.
pub(super) fn is_against_delivery(record: &Record) -> bool {
    matches!(record.asked, Some((Operation::Charge, _)))
        && match (record.endings[0], record.delivered) {
            (Some(Event::Reversed(_)), Some(true)) => true,
            (Some(Event::Settled(amount)), Some(false) | None) => !amount.is_zero(),
            _ => false,
        }
}
