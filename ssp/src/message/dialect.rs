//! What decides the length and meaning of an event.

use super::{PayoutOptions, Reply, Reporting, Request, UnitType};

/// What must be known of a device to read its events, which carry no length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dialect {
    /// What the device is.
    pub unit: UnitType,
    /// The protocol version in force.
    pub version: u8,
    /// How a Note Float names notes.
    pub reporting: Reporting,
    /// Whether a Note Float names each note it stores.
    pub value_on_stored: bool,
    /// Whether a validator names notes by value, as "SMART Currency" units of version 9 do.
    pub smart_currency: bool,
}

/// A note validator after power-up.
impl Default for Dialect {
    fn default() -> Self {
        Self::new(UnitType::VALIDATOR, Self::OLDEST)
    }
}

/// What follows an event's code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Bare,
    Byte,
    Channel,
    Value,
    Money,
    Sums,
    SumsAndCause,
    TwoChannels,
    TwoValues,
    Parts,
}

impl Dialect {
    /// The lowest version that is spoken here, and the one assumed before any is agreed.
    pub const OLDEST: u8 = 4;
    /// The highest version that is spoken here.
    pub const NEWEST: u8 = 8;

    /// That of a `unit` at `version`, with no option set.
    pub const fn new(unit: UnitType, version: u8) -> Self {
        let reporting = Reporting::VALUE;
        Self { unit, version, reporting, value_on_stored: false, smart_currency: false }
    }

    /// Follows what an exchange changes or reveals.
    pub fn observe(&mut self, request: &Request, reply: &Reply) {
        match (request, reply) {
            (_, Reply::Refused { .. }) => {}
            (Request::Reset, _) => *self = Self::new(self.unit, Self::OLDEST),
            (Request::HostProtocolVersion { version }, _) => self.version = *version,
            (Request::SetValueReporting { reporting }, _) => self.reporting = *reporting,
            (Request::EnablePayout { options }, _) => {
                self.value_on_stored =
                    options.is_some_and(|set| set.contains(PayoutOptions::VALUE_ON_STORED));
            }
            (_, Reply::Setup { setup }) => self.unit = setup.identity().unit,
            (_, Reply::UnitData { identity, .. }) => self.unit = identity.unit,
            _ => {}
        }
    }

    /// Whether money comes with its currency.
    pub(crate) const fn names_currency(self) -> bool {
        self.version >= 6
    }

    /// The row of [`PollEvent`](super::PollEvent) that `code` means, and its shape, if known.
    #[inline]
    pub(crate) fn event(self, code: u8) -> Option<(u16, Shape)> {
        let single = self.unit == UnitType::SINGLE_HOPPER;
        let coins = self.unit == UnitType::COIN_ACCEPTOR;
        let float = self.unit == UnitType::NOTE_FLOAT;
        let by_channel = float && self.reporting == Reporting::CHANNEL;
        let pick = |channel, old, new| match (by_channel, self.names_currency()) {
            (true, _) => channel,
            (false, false) => old,
            (false, true) => new,
        };
        let second = |shape| Some((0x100 | u16::from(code), shape));
        let shape = match code {
            0xEE | 0xEF if self.smart_currency => return second(Shape::Money),
            0xD1 | 0xD2 | 0xE6 if single => return second(Shape::Byte),
            0xE5 if coins => return second(Shape::Byte),
            0xEE | 0xEF | 0xE1 | 0xE2 => Shape::Channel,
            0x83 | 0x90 | 0xA8 | 0xB7 => Shape::Byte,
            0xD5 if single => Shape::Bare,
            0xD6 if float && !self.names_currency() => Shape::Bare,
            0xE6 if coins => Shape::Bare,
            0xE6 if float || !self.unit.pays() => Shape::Channel,
            0xB3 | 0xB4 | 0xD2 | 0xD5..=0xDA | 0xDE | 0xE6 => {
                pick(Shape::Channel, Shape::Value, Shape::Sums)
            }
            0xDC | 0xDD => pick(Shape::TwoChannels, Shape::TwoValues, Shape::Parts),
            0xC9..=0xCB | 0xCD | 0xCE | 0xDF => pick(Shape::Channel, Shape::Value, Shape::Money),
            // The editions disagree on this one from version 6.
            0xDB if float && self.value_on_stored => match self.names_currency() {
                true => return None,
                false => pick(Shape::Channel, Shape::Value, Shape::Value),
            },
            0xB1 => Shape::SumsAndCause,
            0xBA => Shape::Money,
            0xBF => Shape::Sums,
            0x81 | 0x82 | 0x92 | 0x93 | 0xA0..=0xA6 | 0xA9..=0xB0 | 0xB2 | 0xB5 | 0xB6 => {
                Shape::Bare
            }
            0xBD | 0xBE | 0xC1..=0xC8 | 0xCC | 0xCF | 0xD1 | 0xD3 | 0xD4 | 0xDB => Shape::Bare,
            0xE0 | 0xE3..=0xE5 | 0xE7..=0xED | 0xF0 | 0xF1 => Shape::Bare,
            _ => return None,
        };
        Some((code.into(), shape))
    }

    /// Whether the event with `code` repeats until it is acknowledged, after a poll with ACK.
    pub(crate) fn repeats(self, code: u8) -> bool {
        match code {
            0xD9 => self.unit.is_smart_hopper(),
            0xC9 => self.unit == UnitType::NOTE_FLOAT,
            0xE6 => self.unit.takes_notes(),
            0xB1 | 0xB4 | 0xCA | 0xCB | 0xCD | 0xD1 | 0xD2 | 0xD8 | 0xDC | 0xDD => true,
            _ => matches!(code, 0xE1 | 0xE2 | 0xEE),
        }
    }
}

impl Shape {
    /// How many of the bytes in `data` belong to the event.
    #[inline]
    pub(super) fn len(self, data: &[u8]) -> usize {
        let count = || data.first().map_or(0, |&count| usize::from(count));
        match self {
            Self::Bare => 0,
            Self::Byte | Self::Channel => 1,
            Self::TwoChannels => 2,
            Self::Value => 4,
            Self::Money => 7,
            Self::TwoValues => 8,
            Self::Sums => 1 + 7 * count(),
            Self::SumsAndCause => 2 + 7 * count(),
            Self::Parts => 1 + 11 * count(),
        }
    }
}
