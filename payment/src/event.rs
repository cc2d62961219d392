//! What happened to the money, in terms that are the same for every protocol.

use vendwire_framing::Failure;

use crate::{Amount, Currency};

/// What a host in any of the three roles reports.
///
/// As JSON an event is flat: `{"event":"credit","minor":200,"currency":"EUR"}`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A device is set up, at first or after it was offline or restarted.
    Ready {
        /// The currency it works in.
        currency: Currency,
    },
    /// A device stopped answering, or never did. The host keeps trying.
    Offline(Failure),
    /// A note waits to be stacked or returned. It is not yours yet.
    InEscrow(Amount),
    /// Money was taken and is past return. Reported once.
    Credit(Amount),
    /// The note in escrow went back to the customer.
    Returned(Amount),
    /// A coin or note was not accepted and went back.
    Rejected,
    /// The device needs attention.
    Fault(Fault),
    /// A payout has ended.
    Paid {
        /// What left the device.
        paid: Amount,
        /// What was asked for but did not.
        owed: Amount,
    },
    /// The card is good for this amount: deliver, then confirm or deny.
    Approved(Amount),
    /// The charge was refused or cancelled. Nothing was taken.
    Declined(Amount),
    /// The charge is final, at this amount.
    Settled(Amount),
    /// The charge was undone. Nothing was taken.
    Reversed(Amount),
    /// The host cannot find out how much money moved. A person has to.
    Unknown(Unknown),
}

impl Event {
    /// A payout that was made in full.
    pub const fn paid(amount: Amount) -> Self {
        Self::Paid { paid: amount, owed: Amount::zero(amount.currency()) }
    }

    /// A payout of `asked` that ended with `paid` minor units handed out.
    pub const fn paid_of(asked: Amount, paid: u64) -> Self {
        Self::Paid {
            paid: asked.with_minor(paid),
            owed: asked.with_minor(asked.minor().saturating_sub(paid)),
        }
    }

    /// The event's name, as in its JSON form.
    pub const fn name(&self) -> &'static str {
        match self {
            Self::Ready { .. } => "ready",
            Self::Offline(_) => "offline",
            Self::InEscrow(_) => "in_escrow",
            Self::Credit(_) => "credit",
            Self::Returned(_) => "returned",
            Self::Rejected => "rejected",
            Self::Fault(_) => "fault",
            Self::Paid { .. } => "paid",
            Self::Approved(_) => "approved",
            Self::Declined(_) => "declined",
            Self::Settled(_) => "settled",
            Self::Reversed(_) => "reversed",
            Self::Unknown(_) => "unknown",
        }
    }
}

/// A protocol's event, which may be about money.
pub trait AsPayment {
    /// The event in the terms of the roles, if it has a meaning there.
    fn as_payment(&self) -> Option<Event>;
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<Event> {
        Some(*self)
    }
}

/// What is known of an operation whose outcome is not.
///
/// The bounds cover only money that no other event has reported or will report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unknown {
    /// What was going on.
    pub operation: Operation,
    /// This much certainly moved.
    pub at_least: Amount,
    /// No more than this moved, if there is such a bound.
    pub at_most: Option<Amount>,
    /// Why the host cannot tell.
    pub doubt: Doubt,
}

impl Unknown {
    /// Money may have been taken without a credit, with no bound on how much.
    pub const fn credit(currency: Currency, doubt: Doubt) -> Self {
        let at_least = Amount::zero(currency);
        Self { operation: Operation::Credit, at_least, at_most: None, doubt }
    }

    /// Anything from nothing to `asked` may have been paid out.
    pub const fn payout(asked: Amount, doubt: Doubt) -> Self {
        Self::up_to(Operation::Payout, asked, doubt)
    }

    /// The card may or may not have been charged `asked`.
    pub const fn charge(asked: Amount, doubt: Doubt) -> Self {
        Self::up_to(Operation::Charge, asked, doubt)
    }

    /// Anything from nothing to `most` may have moved in `operation`.
    pub const fn up_to(operation: Operation, most: Amount, doubt: Doubt) -> Self {
        Self { operation, at_least: most.with_minor(0), at_most: Some(most), doubt }
    }

    /// The same, knowing that `minor` units certainly moved.
    #[must_use]
    pub const fn with_at_least(mut self, minor: u64) -> Self {
        self.at_least = self.at_least.with_minor(minor);
        self
    }
}

/// A way in which money moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Operation {
    /// Cash coming in.
    Credit,
    /// Cash going out.
    Payout,
    /// A card payment.
    Charge,
    /// Value put onto a machine or a card.
    Deposit,
}

/// Why an outcome cannot be known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Doubt {
    /// The device stopped answering for longer than the host waits.
    NoAnswer,
    /// The answer was lost, and the protocol has no way to ask again.
    AnswerLost,
    /// The device restarted and forgot.
    DeviceRestarted,
    /// The host restarted and missed what the device does not repeat.
    HostRestarted,
    /// More happened than the device remembers.
    Overflow,
    /// Another device answers at the address now.
    DeviceReplaced,
    /// The device itself cannot tell, as after a jam, or names no value.
    DeviceUnsure,
    /// The device's answers contradict each other.
    Inconsistent,
}

/// What is wrong with a device. The protocol's own events carry its exact code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Fault {
    /// A coin or note is stuck.
    Jam,
    /// The cash box or stacker is full.
    Full,
    /// There is nothing left to pay with.
    Empty,
    /// The cash box or a cassette is out.
    CashboxRemoved,
    /// The device suspects an attempt to cheat it.
    Fraud,
    /// A sensor, motor or memory has failed.
    Hardware,
    /// The device is set up in a way the host cannot work with.
    Configuration,
}

#[cfg(feature = "serde")]
impl serde::Serialize for Event {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeMap;

        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("event", self.name())?;
        let amount = match self {
            Self::InEscrow(amount)
            | Self::Credit(amount)
            | Self::Returned(amount)
            | Self::Paid { paid: amount, .. }
            | Self::Approved(amount)
            | Self::Declined(amount)
            | Self::Settled(amount)
            | Self::Reversed(amount)
            | Self::Unknown(Unknown { at_least: amount, .. }) => Some(amount),
            Self::Ready { .. } | Self::Offline(_) | Self::Rejected | Self::Fault(_) => None,
        };
        if let Some(amount) = amount {
            map.serialize_entry("minor", &amount.minor())?;
            map.serialize_entry("currency", &amount.currency())?;
        }
        match self {
            Self::Ready { currency } => map.serialize_entry("currency", currency)?,
            Self::Offline(failure) => {
                map.serialize_entry("command", failure.command)?;
                map.serialize_entry("cause", &failure.cause)?;
            }
            Self::Fault(fault) => map.serialize_entry("fault", fault)?,
            Self::Paid { owed, .. } => map.serialize_entry("owed", &owed.minor())?,
            Self::Unknown(unknown) => {
                map.serialize_entry("at_most", &unknown.at_most.map(Amount::minor))?;
                map.serialize_entry("operation", &unknown.operation)?;
                map.serialize_entry("doubt", &unknown.doubt)?;
            }
            _ => {}
        }
        map.end()
    }
}
