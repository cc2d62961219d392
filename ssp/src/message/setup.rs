//! What each kind of device says about itself.

use heapless::Vec;
use vendwire_framing::codec::{Be, Chars, Counted, Each, Field, Format, Le, Plain, Raw};
use vendwire_framing::codec::{Reader, Writer};
use vendwire_framing::{Error, record};

use super::codes::{Security, UnitType};
use super::money::{Country, Money};

/// The most channels or coin values in a set-up. A validator's inhibits reach the first 16.
pub const MAX_CHANNELS: usize = 24;

type PerChannel<T> = Vec<T, MAX_CHANNELS>;

record! {
    /// How every set-up begins.
    #[derive(Copy)]
    pub struct Identity {
        unit: UnitType = "What the device is.",
        firmware: Chars<4> = "The firmware's version.",
        country: Country = "Its main currency.",
    }

    /// How a coin acceptor or an early validator was taught.
    #[derive(Copy, Default)]
    pub struct Reteach {
        count: u8 = "How often.",
        channels: u16 as Le<2> = "A bit for each channel that was changed, channel 1 lowest.",
    }

    /// The set-up of a single hopper.
    #[derive(Copy)]
    pub struct SingleHopperSetup {
        identity: Identity = "What it is.",
        coin_type: u8 = "Its coin, in a code that the specification does not explain.",
        capacity: u16 as Be<2> = "How many coins fit.",
        low_level: u8 = "How many are left when it reports that they are low.",
        version: u8 = "Its protocol version.",
    }
}

/// The reply to a set-up request.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Setup<'a> {
    /// Of a note validator, with or without a payout.
    Validator(ValidatorSetup),
    /// Of a coin acceptor.
    CoinAcceptor(CoinAcceptorSetup),
    /// Of a single hopper.
    SingleHopper(SingleHopperSetup),
    /// Of a SMART Hopper or SMART System.
    Hopper(HopperSetup),
    /// Of a device whose layout is not published.
    Other {
        /// What it is.
        identity: Identity,
        /// The rest.
        data: Raw<'a>,
    },
}

/// The set-up of a note validator.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ValidatorSetup {
    /// What it is.
    pub identity: Identity,
    /// Turns `values` into whole units; 0 if only `full_values` count.
    pub multiplier: u32,
    /// The value of each channel; 0 if it is unused.
    pub values: PerChannel<u8>,
    /// The security of each channel.
    pub security: PerChannel<Security>,
    /// Turns a channel's value into the one that payout commands use.
    pub real_multiplier: u32,
    /// Its protocol version.
    pub version: u8,
    /// The currency of each channel, from version 6.
    pub countries: PerChannel<Country>,
    /// The value of each channel in four bytes, from version 6.
    pub full_values: PerChannel<u32>,
}

/// The set-up of a coin acceptor.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct CoinAcceptorSetup {
    /// What it is.
    pub identity: Identity,
    /// Turns `values` into hundredths.
    pub multiplier: u32,
    /// The highest channel in use.
    pub channels: u8,
    /// The value of each channel: as many as `channels`, or 15.
    pub values: PerChannel<u8>,
    /// The security of each of those.
    pub security: PerChannel<Security>,
    /// How it was taught.
    pub reteach: Reteach,
    /// Its protocol version.
    pub version: u8,
}

/// The set-up of a SMART Hopper.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct HopperSetup {
    /// What it is.
    pub identity: Identity,
    /// Its protocol version.
    pub version: u8,
    /// The value of each coin, in hundredths.
    pub values: PerChannel<u16>,
    /// The currency of each coin, from version 6.
    pub countries: PerChannel<Country>,
}

/// The value of each channel.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ChannelValues {
    /// To be multiplied as in the set-up; 0 if the channel is unused.
    pub values: PerChannel<u8>,
    /// The currency of each channel, from version 6.
    pub countries: PerChannel<Country>,
    /// The value of each channel in four bytes, from version 6.
    pub full_values: PerChannel<u32>,
}

impl Setup<'_> {
    /// What the device is.
    pub fn identity(&self) -> Identity {
        match self {
            Self::Validator(ValidatorSetup { identity, .. })
            | Self::CoinAcceptor(CoinAcceptorSetup { identity, .. })
            | Self::SingleHopper(SingleHopperSetup { identity, .. })
            | Self::Hopper(HopperSetup { identity, .. })
            | Self::Other { identity, .. } => *identity,
        }
    }

    /// Its protocol version.
    pub fn version(&self) -> Option<u8> {
        match self {
            Self::Validator(ValidatorSetup { version, .. })
            | Self::CoinAcceptor(CoinAcceptorSetup { version, .. })
            | Self::SingleHopper(SingleHopperSetup { version, .. })
            | Self::Hopper(HopperSetup { version, .. }) => Some(*version),
            Self::Other { .. } => None,
        }
    }

    /// What `channel`, counted from 1, is worth. The value is 0 if it is unused or beyond 32 bits.
    pub fn channel(&self, channel: usize) -> Option<Money> {
        let index = channel.checked_sub(1)?;
        let (value, factor, countries): (u32, u32, &[Country]) = match self {
            Self::Validator(setup) => {
                let (value, factor) = match (setup.multiplier, setup.full_values.get(index)) {
                    (0, Some(&full)) if setup.real_multiplier > 0 => (full, setup.real_multiplier),
                    (0 | 1, Some(&full)) if full > 0 => (full, 100),
                    (by, _) => ((*setup.values.get(index)?).into(), by.saturating_mul(100)),
                };
                (value, factor, &setup.countries)
            }
            Self::CoinAcceptor(setup) if index < setup.channels.into() => {
                ((*setup.values.get(index)?).into(), setup.multiplier, &[])
            }
            Self::Hopper(setup) => ((*setup.values.get(index)?).into(), 1, &setup.countries),
            _ => return None,
        };
        let country = countries.get(index).copied().unwrap_or(self.identity().country);
        Some(Money { value: value.checked_mul(factor).unwrap_or(0), country })
    }
}

impl<'a> Field<'a> for Setup<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let identity: Identity = reader.clone().field("identity")?;
        if identity.unit == UnitType::SINGLE_HOPPER {
            return Field::read(reader).map(Self::SingleHopper);
        }
        Identity::read(reader)?;
        Ok(if identity.unit.takes_notes() {
            let multiplier = reader.field_as::<Be<3>, _>("multiplier")?;
            let values: PerChannel<u8> = reader.field_as::<Counted, _>("values")?;
            let security = repeat::<Plain, _>(reader.named("security"), values.len())?;
            let real_multiplier = reader.field_as::<Be<3>, _>("real_multiplier")?;
            let version = reader.field("version")?;
            let (countries, full_values) = read_expansion(reader, values.len())?;
            Self::Validator(ValidatorSetup {
                identity,
                multiplier,
                values,
                security,
                real_multiplier,
                version,
                countries,
                full_values,
            })
        } else if identity.unit == UnitType::COIN_ACCEPTOR {
            let multiplier = reader.field_as::<Be<3>, _>("multiplier")?;
            let channels: u8 = reader.field("channels")?;
            // The table gives both lists 15 bytes, and its notes one byte a channel.
            let count = if reader.peek().len() == 2 * 15 + 4 { 15 } else { channels.into() };
            Self::CoinAcceptor(CoinAcceptorSetup {
                identity,
                multiplier,
                channels,
                values: repeat::<Plain, _>(reader.named("values"), count)?,
                security: repeat::<Plain, _>(reader.named("security"), count)?,
                reteach: reader.field("reteach")?,
                version: reader.field("version")?,
            })
        } else if identity.unit.is_smart_hopper() {
            let version = reader.field("version")?;
            let values: PerChannel<u16> = reader.field_as::<Counted<Le<2>>, _>("values")?;
            let count = if reader.is_empty() { 0 } else { values.len() };
            let countries = repeat::<Plain, _>(reader.named("countries"), count)?;
            Self::Hopper(HopperSetup { identity, version, values, countries })
        } else {
            Self::Other { identity, data: Raw(reader.take_rest()) }
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self {
            Self::Validator(setup) => {
                setup.identity.write(writer)?;
                writer.field_as::<Be<3>, _>("multiplier", &setup.multiplier)?;
                writer.field_as::<Counted, _>("values", &setup.values)?;
                writer.field("security", &setup.security)?;
                writer.field_as::<Be<3>, _>("real_multiplier", &setup.real_multiplier)?;
                writer.field("version", &setup.version)?;
                writer.field("countries", &setup.countries)?;
                writer.field_as::<Each<Le<4>>, _>("full_values", &setup.full_values)
            }
            Self::CoinAcceptor(setup) => {
                setup.identity.write(writer)?;
                writer.field_as::<Be<3>, _>("multiplier", &setup.multiplier)?;
                writer.field("channels", &setup.channels)?;
                writer.field("values", &setup.values)?;
                writer.field("security", &setup.security)?;
                (setup.reteach, setup.version).write(writer)
            }
            Self::SingleHopper(setup) => setup.write(writer),
            Self::Hopper(setup) => {
                (setup.identity, setup.version).write(writer)?;
                writer.field_as::<Counted<Le<2>>, _>("values", &setup.values)?;
                writer.field("countries", &setup.countries)
            }
            Self::Other { identity, data } => (*identity, *data).write(writer),
        }
    }
}

impl Field<'_> for ChannelValues {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let values: PerChannel<u8> = reader.field_as::<Counted, _>("values")?;
        let (countries, full_values) = read_expansion(reader, values.len())?;
        Ok(Self { values, countries, full_values })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.field_as::<Counted, _>("values", &self.values)?;
        writer.field("countries", &self.countries)?;
        writer.field_as::<Each<Le<4>>, _>("full_values", &self.full_values)
    }
}

/// What version 6 appends for each of `count` channels, if it is there.
fn read_expansion(
    reader: &mut Reader<'_>,
    count: usize,
) -> Result<(PerChannel<Country>, PerChannel<u32>), Error> {
    let count = if reader.is_empty() { 0 } else { count };
    let countries = repeat::<Plain, _>(reader.named("countries"), count)?;
    let count = if reader.is_empty() { 0 } else { count };
    Ok((countries, repeat::<Le<4>, _>(reader.named("full_values"), count)?))
}

fn repeat<'a, F: Format<'a, T>, T>(
    reader: &mut Reader<'a>,
    count: usize,
) -> Result<PerChannel<T>, Error> {
    let mut items = Vec::new();
    for _ in 0..count {
        items.push(F::read(reader)?).map_err(|_| reader.invalid("at most 24 channels"))?;
    }
    Ok(items)
}
