//! Messages: a list of numbered fields, the same in both directions.

mod code;
mod field;
mod receipt;
mod value;

use alloc::string::String;
use alloc::vec::Vec;

use vendwire_framing::codec::{Reader, Sink, Writer};
use vendwire_framing::{Error, ErrorKind};

use crate::PROTOCOL;
pub use code::{Operation, Outcome, UserCommand};
pub use field::Field;
pub use receipt::{Receipt, Section, SectionKind};
pub(crate) use value::decimal;
pub use value::{Block, Data, DateTime};

/// The most fields in a message: one for each number.
pub const MAX_FIELDS: usize = 256;

/// A request or a reply. Each field has a method that finds it.
///
/// ```
/// use vendwire_smartsale::message::{Field, Message, Operation};
///
/// let refund = Message::new(Operation::REFUND).with(Field::Amount(250)).with(Field::Currency(643));
/// assert_eq!(refund.amount(), Some(&250));
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Message {
    fields: Vec<Field>,
}

/// Where a terminal wants the till to connect to.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Server {
    /// The address, as the terminal wrote it.
    pub address: String,
    /// The TCP port.
    pub port: u16,
}

/// How a terminal in vending mode counts, from field 86 of the message that starts a vend.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct VendingSetup {
    /// The decimal places of an amount.
    pub decimals: u8,
    /// The scale factor.
    pub scale: u8,
    /// The MDB version.
    pub mdb_version: u8,
}

impl Message {
    /// A message with nothing but its operation.
    pub fn new(operation: Operation) -> Self {
        Self::default().with(Field::Operation(operation))
    }

    /// The same with `field` set.
    #[must_use]
    pub fn with(mut self, field: Field) -> Self {
        self.set(field);
        self
    }

    /// Sets `field` in place of any with its number. Fields that are set stand by rising number.
    pub fn set(&mut self, field: Field) {
        self.fields.retain(|old| old.number() != field.number());
        let at = self.fields.iter().take_while(|old| old.number() < field.number()).count();
        self.fields.insert(at, field);
    }

    /// The fields, in their order on the wire.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Reads a list of fields. A value that does not fit its type is kept as [`Field::Other`].
    pub fn parse(data: &[u8]) -> Result<Self, Error> {
        let (mut reader, mut fields) = (Reader::new(PROTOCOL, data), Vec::new());
        while !reader.is_empty() {
            if fields.len() == MAX_FIELDS {
                return Err(reader.named("message").invalid("at most 256 fields"));
            }
            let (number, value) = read_field(&mut reader)?;
            fields.push(Field::read(number, value));
        }
        Ok(Self { fields })
    }

    /// Appends the fields to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            self.fields.iter().try_for_each(|field| field.write(writer))
        })
    }

    /// Whether this is a message of `operation`.
    pub fn is(&self, operation: Operation) -> bool {
        self.operation() == Some(&operation)
    }

    /// The address in field 70 of user command 16: `address;port`, or with a colon.
    pub fn server(&self) -> Option<Server> {
        self.user_command().filter(|command| **command == UserCommand::CONNECTION)?;
        let text = core::str::from_utf8(&self.data()?.expose().0).ok()?;
        let (address, port) = text.trim_end_matches([';', '\0']).rsplit_once([';', ':'])?;
        Some(Server { address: address.into(), port: decimal(port.as_bytes())? })
    }

    /// Field 86 of a message without an operation: three pairs of digits, the low one first.
    pub fn vending_setup(&self) -> Option<VendingSetup> {
        let (None, &[a, b, c, d, e, f]) = (self.operation(), &self.additional_data()?.0[..]) else {
            return None;
        };
        let (decimals, scale) = (decimal(&[b, a])?, decimal(&[d, c])?);
        Some(VendingSetup { decimals, scale, mdb_version: decimal(&[f, e])? })
    }

    /// Where the encoded fields in `data` hold what must stay out of a log.
    pub fn secrets(data: &[u8]) -> impl Iterator<Item = core::ops::Range<usize>> {
        let mut reader = Reader::new(PROTOCOL, data);
        core::iter::from_fn(move || {
            let (number, value) = read_field(&mut reader).ok()?;
            let end = data.len() - reader.peek().len();
            Some(Field::read(number, value).is_secret().then_some(end - value.len()..end))
        })
        .flatten()
    }
}

/// An object with `type`, the operation's name, and an entry for each field.
#[cfg(feature = "serde")]
impl serde::Serialize for Message {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeMap;

        let name = self.operation().map_or(Some("message"), |operation| operation.name());
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("type", &name.unwrap_or("unknown").replace(' ', "_"))?;
        self.fields.iter().try_for_each(|field| field.serialize_entry(&mut map))?;
        self.server().map_or(Ok(()), |server| map.serialize_entry("server", &server))?;
        self.vending_setup().map_or(Ok(()), |it| map.serialize_entry("vending_setup", &it))?;
        map.end()
    }
}

pub(crate) fn read_field<'a>(reader: &mut Reader<'a>) -> Result<(u8, &'a [u8]), Error> {
    let [number, low, high] = reader.named("field").array()?;
    let len = u16::from_le_bytes([low, high]);
    Ok((number, reader.named(Field::name_of(number)).take(len.into())?))
}

pub(crate) fn write_field(number: u8, value: &[u8], writer: &mut Writer<'_>) -> Result<(), Error> {
    let too_long = writer.error(ErrorKind::TooLong { limit: u16::MAX.into() });
    let [low, high] = u16::try_from(value.len()).map_err(|_| too_long)?.to_le_bytes();
    writer.bytes(&[number, low, high])?;
    writer.bytes(value)
}
