//! The panel's parameters: where they are, what they hold, and their ranges and defaults.

mod table;

use vendwire_framing::codec::{Be, Chars, Field, Format, Le, Raw, Reader, Secret, Writer};
use vendwire_framing::{Error, codes, record};

pub use self::table::*;
use super::{
    ArmMethods, Date, HourMinute, Panics, Partition, Phone, ResponseCode, Time, User, measured,
};
use crate::frame::with_length;
use crate::{PROTOCOL, Password};

codes! {
    /// A part of the configuration.
    pub struct Section(u8) {
        GENERAL = 0, "general";
        USER = 1, "user";
        PARTITION = 2, "partition";
        ZONE = 3, "zone";
        PGM = 4, "programmable output";
        PHONE = 5, "phone";
        KEYPAD = 6, "keypad";
        EVENT_CODE = 7, "event code";
    }
    /// How the horn sounds.
    pub struct Horn(u8) {
        PULSED = 0, "pulsed";
        STEADY = 1, "steady";
    }
}

impl Section {
    /// How many registers it has, counted from 1.
    pub const fn registers(self) -> u16 {
        match self {
            Self::GENERAL => 1,
            Self::USER => 50,
            Self::PARTITION => 2,
            Self::ZONE => 48,
            Self::PGM => 3,
            Self::PHONE => 8,
            Self::KEYPAD => 4,
            Self::EVENT_CODE => 255,
            _ => 0,
        }
    }
}

record! {
    /// Where a parameter is.
    #[derive(Copy, PartialOrd, Ord, Hash)]
    pub struct Key {
        section: Section = "The section.",
        register: u16 as Be<2> = "The user, partition, zone and so on, from 1.",
        parameter: u8 = "The parameter's number in the register.",
    }
}

impl Key {
    /// The row of the table, whatever the register.
    pub fn row(self) -> Option<&'static Parameter> {
        TABLE.iter().find(|row| row.section == self.section && row.number == self.parameter)
    }

    /// The row of the table, if the register exists and has that parameter.
    pub fn locate(self) -> Result<&'static Parameter, ResponseCode> {
        let first = if self == WIRELESS_SENSOR.at(self.register) { 21 } else { 1 };
        let exists = (first..=self.section.registers()).contains(&self.register);
        self.row().filter(|_| exists).ok_or(ResponseCode::PARAMETER_INVALID)
    }

    /// What the parameter holds at first, if the specification says.
    pub fn default_value(self) -> Option<Value<'static>> {
        let default = self.locate().ok()?.default;
        if self == PARTITION_ENABLED.at(1) { Some(Value::Switch(true)) } else { default }
    }
}

/// A row of the parameter table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its section.
    pub section: Section,
    /// Its number in each register.
    pub number: u8,
    /// What it is.
    pub name: &'static str,
    /// Its type and range.
    pub kind: Kind,
    /// Its default, if one is given. [`Key::default_value`] knows the exception.
    pub default: Option<Value<'static>>,
}

impl Parameter {
    /// This parameter in `register`.
    pub const fn at(&self, register: u16) -> Key {
        Key { section: self.section, register, parameter: self.number }
    }

    /// Whether it is set in the factory and cannot be written.
    pub const fn is_factory_set(&self) -> bool {
        matches!((self.section, self.number), (Section::GENERAL, 1..=3))
    }
}

/// The type and range of a parameter. Unless it says otherwise, its [`Value`] has the same name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// One byte, from the first bound to the second.
    Byte(u8, u8),
    /// A [`Value::Byte`] that is 4 or 6.
    PasswordDigits,
    /// A [`Value::Byte`] from 1 to 48, or 0x99.
    ZoneNumber,
    /// Two bytes, from the first bound to the second.
    Word(u16, u16),
    /// Four bytes.
    Id,
    /// Three bytes.
    Serial,
    /// 0 or 1.
    Switch,
    /// Ten characters.
    Name,
    /// 1, 2 or 99.
    Partition,
    /// Pulsed or steady.
    Horn,
    /// The three panic keys.
    Panics,
    /// The seven ways of arming.
    ArmMethods,
    /// A valid date.
    Date,
    /// A valid time.
    Time,
    /// A valid hour and minute.
    HourMinute,
    /// Decimal digits, or all ones for none.
    Password,
    /// Any number.
    Phone,
}

/// What a parameter holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Value<'a> {
    /// One byte.
    Byte(u8),
    /// Two bytes, high first.
    Word(u16),
    /// Four bytes, high first.
    Id(u32),
    /// Three bytes, low first.
    Serial(u32),
    /// On or off.
    Switch(bool),
    /// A model's name.
    Name(Chars<10>),
    /// A partition, or both.
    Partition(Partition),
    /// How the horn sounds.
    Horn(Horn),
    /// Panic keys.
    Panics(Panics),
    /// Ways of arming.
    ArmMethods(ArmMethods),
    /// A date.
    Date(Date),
    /// A time.
    Time(Time),
    /// An hour and a minute.
    HourMinute(HourMinute),
    /// A password.
    Password(Password),
    /// A telephone number.
    Phone(Phone),
    /// Bytes that do not have their parameter's form, or belong to none in the table.
    Raw(Raw<'a>),
    /// The same in the user section, where they may be a password.
    Hidden(Secret<Raw<'a>>),
}

impl<'a> Value<'a> {
    /// `bytes`, read as the parameter at `key`.
    pub fn parse(key: Key, bytes: &'a [u8]) -> Self {
        let mut reader = Reader::new(PROTOCOL, bytes);
        match key.row().map(|row| Self::read(row.kind, &mut reader)) {
            Some(Ok(value)) if reader.is_empty() => value,
            _ if key.section == Section::USER && !bytes.is_empty() => {
                Self::Hidden(Secret::new(Raw(bytes)))
            }
            _ => Self::Raw(Raw(bytes)),
        }
    }

    fn read(kind: Kind, reader: &mut Reader<'a>) -> Result<Self, Error> {
        match kind {
            Kind::Byte(..) | Kind::PasswordDigits | Kind::ZoneNumber => {
                reader.byte().map(Self::Byte)
            }
            Kind::Word(..) => Be::<2>::read(reader).map(Self::Word),
            Kind::Id => Be::<4>::read(reader).map(Self::Id),
            Kind::Serial => Le::<3>::read(reader).map(Self::Serial),
            Kind::Switch => Field::read(reader).map(Self::Switch),
            Kind::Name => Field::read(reader).map(Self::Name),
            Kind::Partition => Field::read(reader).map(Self::Partition),
            Kind::Horn => Field::read(reader).map(Self::Horn),
            Kind::Panics => Field::read(reader).map(Self::Panics),
            Kind::ArmMethods => Field::read(reader).map(Self::ArmMethods),
            Kind::Date => Field::read(reader).map(Self::Date),
            Kind::Time => Field::read(reader).map(Self::Time),
            Kind::HourMinute => Field::read(reader).map(Self::HourMinute),
            Kind::Password => Field::read(reader).map(Self::Password),
            Kind::Phone => Field::read(reader).map(Self::Phone),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let write = |writer: &mut Writer<'_>| match self {
            Self::Byte(value) => writer.byte(*value),
            Self::Word(value) => Be::<2>::write(value, writer),
            Self::Id(value) => Be::<4>::write(value, writer),
            Self::Serial(value) => Le::<3>::write(value, writer),
            Self::Switch(value) => value.write(writer),
            Self::Name(value) => value.write(writer),
            Self::Partition(value) => value.write(writer),
            Self::Horn(value) => value.write(writer),
            Self::Panics(value) => value.write(writer),
            Self::ArmMethods(value) => value.write(writer),
            Self::Date(value) => value.write(writer),
            Self::Time(value) => value.write(writer),
            Self::HourMinute(value) => value.write(writer),
            Self::Password(value) => value.write(writer),
            Self::Phone(value) => value.write(writer),
            Self::Raw(value) => value.write(writer),
            Self::Hidden(value) => value.write(writer),
        };
        with_length(writer.named("value"), write).map(drop)
    }

    fn fits(self, kind: Kind) -> Option<Value<'static>> {
        Some(match (kind, self) {
            (Kind::Byte(low, high), Self::Byte(n)) if (low..=high).contains(&n) => Value::Byte(n),
            (Kind::PasswordDigits, Self::Byte(n @ (4 | 6))) => Value::Byte(n),
            (Kind::ZoneNumber, Self::Byte(n @ (1..=48 | 0x99))) => Value::Byte(n),
            (Kind::Word(low, high), Self::Word(n)) if (low..=high).contains(&n) => Value::Word(n),
            (Kind::Id, Self::Id(id)) => Value::Id(id),
            (Kind::Serial, Self::Serial(id @ ..=0xFF_FFFF)) => Value::Serial(id),
            (Kind::Switch, Self::Switch(on)) => Value::Switch(on),
            (Kind::Name, Self::Name(name)) => Value::Name(name),
            (Kind::Partition, Self::Partition(it @ Partition(1 | 2 | 99))) => Value::Partition(it),
            (Kind::Horn, Self::Horn(horn @ Horn(0 | 1))) => Value::Horn(horn),
            (Kind::Panics, Self::Panics(it)) => Value::Panics(Panics::from_bits(it.bits())?),
            (Kind::ArmMethods, Self::ArmMethods(it)) => {
                Value::ArmMethods(ArmMethods::from_bits(it.bits())?)
            }
            (Kind::Date, Self::Date(date)) if date.is_valid() => Value::Date(date),
            (Kind::Time, Self::Time(time)) if time.is_valid() => Value::Time(time),
            (Kind::HourMinute, Self::HourMinute(it)) if it.is_valid() => Value::HourMinute(it),
            (Kind::Password, Self::Password(it))
                if it.is_set() || it.expose().iter().all(|&byte| byte == 0xFF) =>
            {
                Value::Password(it)
            }
            (Kind::Phone, Self::Phone(phone)) => Value::Phone(phone),
            _ => return None,
        })
    }
}

/// A parameter and a value for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Setting<'a> {
    /// Which parameter.
    pub key: Key,
    /// The value.
    pub value: Value<'a>,
}

impl Setting<'_> {
    /// The value to store if the specification allows this write, or the code to refuse it with.
    pub fn check(&self) -> Result<Value<'static>, ResponseCode> {
        let (key, row) = (self.key, self.key.locate()?);
        let fixed = User(key.register).is_privileged()
            && [USER_RIGHTS.at(key.register), USER_PARTITION.at(key.register)].contains(&key);
        let disables_first = key == PARTITION_ENABLED.at(1) && self.value == Value::Switch(false);
        if row.is_factory_set() || fixed || disables_first {
            return Err(ResponseCode::NOT_WRITABLE);
        }
        self.value.fits(row.kind).ok_or(ResponseCode::VALUE_INVALID)
    }
}

impl<'a> Field<'a> for Setting<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let key = reader.field("key")?;
        Ok(Self { key, value: measured(reader, |room| Ok(Value::parse(key, room.take_rest())))? })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.key.write(writer)?;
        self.value.write(writer)
    }
}

/// The answer to a read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Reading<'a> {
    /// Which parameter.
    pub key: Key,
    /// Whether it could be read.
    pub response: ResponseCode,
    /// The value, unless its length is zero.
    pub value: Option<Value<'a>>,
}

impl<'a> Field<'a> for Reading<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let (key, response) = (reader.field("key")?, reader.field("response")?);
        let bytes = measured(reader, |room| Ok(room.take_rest()))?;
        Ok(Self { key, response, value: (!bytes.is_empty()).then(|| Value::parse(key, bytes)) })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.key.write(writer)?;
        self.response.write(writer)?;
        self.value.unwrap_or(Value::Raw(Raw(&[]))).write(writer)
    }
}
