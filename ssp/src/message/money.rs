//! The ways in which messages name money. Every value is in hundredths of the currency.

use vendwire_framing::codec::{Chars, Field, Le, List, Reader, Writer};
use vendwire_framing::{Error, record};

/// Three letters: a currency, or a mixed set such as `E00`.
pub type Country = Chars<3>;

/// Up to 20 denominations, each with a count.
pub type Levels = heapless::Vec<Level, 20>;

record! {
    /// A sum in one currency.
    #[derive(Copy)]
    pub struct Money {
        value: u32 as Le<4> = "In hundredths.",
        country: Country = "The currency.",
    }

    /// A number of coins or notes of one denomination.
    #[derive(Copy)]
    pub struct Level {
        count: u16 as Le<2> = "How many.",
        value: u32 as Le<4> = "The value of one, in hundredths.",
        country: Country = "The currency.",
    }

    /// How far an interrupted operation got in one currency.
    #[derive(Copy)]
    pub struct Part {
        moved: u32 as Le<4> = "What was moved, in hundredths.",
        requested: u32 as Le<4> = "What was asked for.",
        country: Country = "The currency.",
    }
}

/// The coin or note that a command is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Denomination {
    /// On a Note Float that reports by channel.
    Channel {
        /// The channel.
        channel: u8,
        /// The currency, from version 6.
        country: Option<Country>,
    },
    /// In two bytes, on a SMART Hopper before version 6.
    Short {
        /// In hundredths.
        value: u16,
    },
    /// In four bytes.
    Value {
        /// In hundredths.
        value: u32,
        /// The currency, from version 6.
        country: Option<Country>,
    },
}

impl Field<'_> for Denomination {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(match reader.peek() {
            // As a value, a channel and three letters would be more than ten million.
            [_] | [_, b'A'..=b'Z', b'0'..=b'Z', b'0'..=b'Z'] => {
                Self::Channel { channel: reader.byte()?, country: Field::read(reader)? }
            }
            [_, _] => Self::Short { value: u16::from_le_bytes(reader.array()?) },
            _ => Self::Value { value: long(reader)?, country: Field::read(reader)? },
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match *self {
            Self::Channel { channel, country } => (channel, country).write(writer),
            Self::Short { value } => writer.bytes(&value.to_le_bytes()),
            Self::Value { value, country } => (value.to_le_bytes(), country).write(writer),
        }
    }
}

/// The smallest payout that must stay possible after a float, in hundredths.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Minimum {
    /// For a SMART Hopper.
    Coins(u16),
    /// For a SMART Payout.
    Notes(u32),
}

impl Field<'_> for Minimum {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        match reader.peek().len() {
            6 | 10 => Ok(Self::Coins(u16::from_le_bytes(reader.array()?))),
            _ => long(reader).map(Self::Notes),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self {
            Self::Coins(value) => writer.bytes(&value.to_le_bytes()),
            Self::Notes(value) => writer.bytes(&value.to_le_bytes()),
        }
    }
}

/// The money that an event is about. The form depends on the [`Dialect`](super::Dialect).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Worth<'a> {
    /// This device names none.
    Unnamed,
    /// One note of this channel; 0 is none.
    Channel(u8),
    /// Hundredths of the device's currency, before version 6.
    Value(u32),
    /// One coin or note.
    Money(Money),
    /// A sum for each of the device's currencies.
    Sums(List<'a, Money>),
}

impl<'a> Field<'a> for Worth<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        match reader.peek().len() {
            0 => Ok(Self::Unnamed),
            1 => reader.byte().map(Self::Channel),
            4 => long(reader).map(Self::Value),
            7 => Field::read(reader).map(Self::Money),
            _ => read_list(reader, 7).map(Self::Sums),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self {
            Self::Unnamed => Ok(()),
            Self::Channel(channel) => writer.byte(*channel),
            Self::Value(value) => writer.bytes(&value.to_le_bytes()),
            Self::Money(money) => money.write(writer),
            Self::Sums(sums) => write_list(sums, writer),
        }
    }
}

/// How far an operation had got when the power failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Progress<'a> {
    /// On a Note Float that reports by channel.
    Channel {
        /// The channel of the note that was moved; 0 is none.
        moved: u8,
        /// The channel of the note that was asked for.
        requested: u8,
    },
    /// In hundredths of the device's currency, before version 6.
    Value {
        /// What was moved.
        moved: u32,
        /// What was asked for.
        requested: u32,
    },
    /// For each of the device's currencies.
    Parts(List<'a, Part>),
}

impl<'a> Field<'a> for Progress<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        match reader.peek().len() {
            2 => Ok(Self::Channel { moved: reader.byte()?, requested: reader.byte()? }),
            8 => Ok(Self::Value { moved: long(reader)?, requested: long(reader)? }),
            _ => read_list(reader, 11).map(Self::Parts),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match *self {
            Self::Channel { moved, requested } => writer.bytes(&[moved, requested]),
            Self::Value { moved, requested } => {
                (moved.to_le_bytes(), requested.to_le_bytes()).write(writer)
            }
            Self::Parts(parts) => write_list(&parts, writer),
        }
    }
}

/// The format of a count byte and that many sums.
pub(super) enum Sums {}

impl<'a> vendwire_framing::codec::Format<'a, List<'a, Money>> for Sums {
    fn read(reader: &mut Reader<'a>) -> Result<List<'a, Money>, Error> {
        read_list(reader, 7)
    }

    fn write(sums: &List<'a, Money>, writer: &mut Writer<'_>) -> Result<(), Error> {
        write_list(sums, writer)
    }
}

fn long(reader: &mut Reader<'_>) -> Result<u32, Error> {
    reader.array().map(u32::from_le_bytes)
}

fn read_list<'a, T: Field<'a> + Clone>(
    reader: &mut Reader<'a>,
    size: usize,
) -> Result<List<'a, T>, Error> {
    let count = usize::from(reader.byte()?);
    Field::read(&mut reader.split(count * size)?)
}

fn write_list<'a, T: Field<'a> + Clone>(
    list: &List<'a, T>,
    writer: &mut Writer<'_>,
) -> Result<(), Error> {
    let count = u8::try_from(list.iter().count()).map_err(|_| writer.invalid("fewer entries"))?;
    writer.byte(count)?;
    list.write(writer)
}
