//! Cashless fields that are packed, or whose width varies.

use vendwire_framing::Error;
use vendwire_framing::codec::{Field, Format, Raw, Reader, Writer};

use super::{DataEntry, ErrorClass, Pricing, SaleFlags};
use crate::message::common::pack;

/// An amount in scale units. In serde output it is the bare number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
pub enum Money {
    /// Sixteen bits, as usual.
    Narrow(u16),
    /// Thirty-two bits, in expanded currency mode.
    Wide(u32),
}

impl Money {
    /// `units` in the width of the mode, unless it does not fit below all ones.
    pub const fn new(units: u32, expanded: bool) -> Option<Self> {
        match expanded {
            true if units < u32::MAX => Some(Self::Wide(units)),
            false if units < 0xFFFF => Some(Self::Narrow(units as u16)),
            _ => None,
        }
    }

    /// All ones: an unknown balance or price, or a token.
    pub(crate) const fn all_ones(expanded: bool) -> Self {
        if expanded { Self::Wide(u32::MAX) } else { Self::Narrow(u16::MAX) }
    }

    /// The number as it stands on the wire.
    pub const fn units(self) -> u32 {
        match self {
            Self::Narrow(units) => units as u32,
            Self::Wide(units) => units,
        }
    }

    /// The number, unless it is all ones.
    pub const fn known(self) -> Option<u32> {
        match self {
            Self::Narrow(u16::MAX) | Self::Wide(u32::MAX) => None,
            _ => Some(self.units()),
        }
    }
}

/// [`Money`] that is wide if at least `N` bytes of the message are left.
#[derive(Debug)]
pub(super) enum WideFrom<const N: usize> {}

impl<const N: usize> Format<'_, Money> for WideFrom<N> {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Money, Error> {
        Ok(match reader.peek().len() >= N {
            true => Money::Wide(u32::from_be_bytes(reader.array()?)),
            false => Money::Narrow(u16::from_be_bytes(reader.array()?)),
        })
    }

    fn write(money: &Money, writer: &mut Writer<'_>) -> Result<(), Error> {
        match money {
            Money::Narrow(units) => writer.bytes(&units.to_be_bytes()),
            Money::Wide(units) => writer.bytes(&units.to_be_bytes()),
        }
    }
}

/// A selection, numbered as the machine's maker likes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Item(pub u16);

impl Item {
    /// The machine names none.
    pub const NONE: Self = Self(0xFFFF);

    /// The flags in the item number of a cash sale.
    pub const fn sale_flags(self) -> SaleFlags {
        SaleFlags::from_bits_truncate(if self.0 == Self::NONE.0 { 0 } else { self.0 })
    }
}

impl Field<'_> for Item {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.array().map(u16::from_be_bytes).map(Self)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(&self.0.to_be_bytes())
    }
}

/// How a card pays.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Payment {
    /// It is a free-vend card.
    pub free: bool,
    /// It is a test card.
    pub test: bool,
    /// Which prices it gets.
    pub pricing: Pricing,
    /// What `pricing` says.
    pub data: [u8; 2],
}

impl Field<'_> for Payment {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let [kind, data @ ..] = reader.array::<3>()?;
        Ok(Self { free: kind > 0x7F, test: kind & 0x40 != 0, pricing: Pricing(kind & 0x3F), data })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let flags = u8::from(self.free) << 1 | u8::from(self.test);
        writer.bytes(&[pack(writer, (flags, 3), (self.pricing.0, 6))?, self.data[0], self.data[1]])
    }
}

/// What is wrong with a reader.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Malfunction {
    /// What kind of thing.
    pub class: ErrorClass,
    /// The maker's own code, 0 to 15.
    pub detail: u8,
}

impl Malfunction {
    /// Whether it is reported at every poll until it is gone.
    pub const fn is_lasting(self) -> bool {
        matches!(self.class.0, 4..=11)
    }
}

impl Field<'_> for Malfunction {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.byte().map(|byte| Self { class: ErrorClass(byte >> 4), detail: byte & 15 })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(pack(writer, (self.class.0, 15), (self.detail, 4))?)
    }
}

/// A file on a card.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct UserFile<'a> {
    /// Its number.
    pub number: u8,
    /// Its content.
    pub data: Raw<'a>,
}

impl<'a> Field<'a> for UserFile<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let [number, len] = reader.array()?;
        Ok(Self { number, data: Raw(reader.take(len.into())?) })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let len = u8::try_from(self.data.0.len()).map_err(|_| writer.invalid("a shorter file"))?;
        writer.bytes(&[self.number, len])?;
        writer.bytes(self.data.0)
    }
}

/// A [`DataEntry`] in one byte.
#[derive(Debug)]
pub(super) enum Keys {}

impl Format<'_, DataEntry> for Keys {
    fn read(reader: &mut Reader<'_>) -> Result<DataEntry, Error> {
        reader.byte().map(|byte| DataEntry { keys: byte & 0x7F, repeat: byte > 0x7F })
    }

    fn write(entry: &DataEntry, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(pack(writer, (entry.repeat.into(), 1), (entry.keys, 7))?)
    }
}
