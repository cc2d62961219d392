//! Messages: a name and any set of parameters, the same in both directions.

mod time;
mod value;

use alloc::string::String;
use alloc::vec::Vec;

use vendwire_framing::Error;
use vendwire_framing::codec::{Field, Hex, Reader, Secret, Sink, Writer};
use vendwire_framing::tlv::{Tag, Tlv};
use vendwire_payment::Masked;

use crate::PROTOCOL;
pub use time::LocalTime;
use value::Value;
pub use value::{Destination, Endpoint, Management, Name, TunnelStatus};

/// The largest operation or event number.
pub const MAX_NUMBER: u32 = 99_999_999;
/// The largest amount, in minor units.
pub const MAX_AMOUNT: u64 = 999_999_999_999;
/// The event name of an approved cash sale.
pub const CASH_SALE_APPROVED: &str = "CSAPP";
/// The event name of a denied cash sale.
pub const CASH_SALE_DENIED: &str = "CSDEN";

/// Bytes that may hold card data, and so show as `***`.
pub type Block = Secret<Hex<Vec<u8>>>;

const NAME: u32 = 0x01;
const ANY: usize = usize::MAX;
/// The parameters that must not be mistaken for absent: number, amount, destination and data.
const VITAL: [u32; 5] = [0x03, 0x04, 0x0B, 0x0D, 0x0E];

/// A row is `tag name: Type, the most bytes that may be sent, "doc";`.
macro_rules! parameters {
    ($($tag:literal $field:ident: $type:ty, $limit:expr, $doc:literal;)*) => {
        /// A message. Make one with [`new`](Self::new), then set its parameters.
        #[derive(Debug, Clone, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[non_exhaustive]
        pub struct Message {
            /// `0x01`: what the message is for.
            #[cfg_attr(feature = "serde", serde(rename = "type"))]
            pub name: Name,
            $(
                #[doc = concat!("`", stringify!($tag), "`: ", $doc)]
                #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
                pub $field: Option<$type>,
            )*
            /// Parameters with an unknown tag, and lesser ones whose value does not fit its format.
            #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Vec::is_empty"))]
            pub other: Vec<Other>,
        }

        impl Message {
            /// A message with nothing but its name.
            pub const fn new(name: Name) -> Self {
                Self { name, $($field: None,)* other: Vec::new() }
            }

            /// Stores a parameter in its field. Returns `false` if it belongs in none.
            fn store(&mut self, Tlv { tag, value }: Tlv<'_>) -> Result<bool, Error> {
                match tag.0 {
                    $($tag => store(&mut self.$field, $tag, stringify!($field), value),)*
                    _ => Ok(false),
                }
            }

            fn write_known(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
                $(if let Some(value) = &self.$field {
                    Value::write(value, Tag($tag), $limit, writer.named(stringify!($field)))?;
                })*
                Ok(())
            }
        }
    };
}

parameters! {
    0x03 operation: u32, 8, "the number of the latest `VRP` or `CDP`.";
    0x04 amount: u64, 12, "minor units. Zero means declined or failed.";
    0x05 keepalive: u16, 3, "the seconds between `IDL` or `DIS` messages.";
    0x06 operation_timeout: u16, 3, "the seconds that a reply to `VRP`, `CDP` or `FIN` may take.";
    0x07 event_name: String, 5, "what happened in the machine, such as [`CASH_SALE_APPROVED`].";
    0x08 event_number: u32, 8, "the number of that event; from the terminal, of the latest.";
    0x09 product_id: u32, 6, "the product of a vend or an event.";
    0x0A qr_code: String, ANY, "what to show as a QR code.";
    0x0B destination: Destination, ANY, "the tunnel connection. Absent, it is connection 0.";
    0x0C bytes_sent: u64, 12, "how many bytes have gone out on that connection.";
    0x0D data: Block, ANY, "tunnel data.";
    0x0E data_to_confirm: Block, ANY, "tunnel data whose sending is to be confirmed.";
    0x0F product_name: String, ANY, "the name of the product.";
    0x10 management: Management, ANY, "a planned download or restart, or leave to go ahead.";
    0x11 local_time: LocalTime, ANY, "the sender's clock.";
    0x12 system_info: String, ANY, "a query such as `STATUS`, or the terminal's answer.";
    0x13 receipt: Masked<String>, ANY, "the bank's receipt, with LF between lines.";
    0x14 qr_display_ms: u32, 8, "how long to show the QR code.";
}

/// A parameter that is kept as it came.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Other {
    /// The bytes of its tag, high byte first.
    pub tag: u32,
    /// Its value.
    pub value: Block,
}

impl Message {
    /// A message about operation `number` and `amount`, as `VRP`, `FIN` and `CDP` are.
    pub fn money(name: Name, number: u32, amount: u64) -> Self {
        Self { operation: Some(number), amount: Some(amount), ..Self::new(name) }
    }

    /// Reads the parameters of a frame, in any order. It allocates only for text and data.
    pub fn parse(data: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(PROTOCOL, data);
        let (mut message, mut name) = (Self::new(Name::IDL), None);
        while !reader.is_empty() {
            let tlv = Tlv::read(&mut reader)?;
            if tlv.tag.0 == NAME && name.is_none() {
                name = Some(Name::read(tlv.value).ok_or(invalid("name", Name::FORMAT))?);
            } else if !message.store(tlv)? {
                let value = Secret::new(Hex(tlv.value.into()));
                message.other.push(Other { tag: tlv.tag.0, value });
            }
        }
        message.name = name.ok_or(invalid("name", "tag 01 in every message"))?;
        Ok(message)
    }

    /// Appends the parameters to `sink`, the known ones first and by rising tag.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            self.name.write(Tag(NAME), ANY, writer)?;
            self.write_known(writer)?;
            self.other.iter().try_for_each(|other| other.value.write(Tag(other.tag), ANY, writer))
        })
    }

    /// The tunnel connection that a `CON`, `DAT` or `DSC` is about.
    pub fn connection(&self) -> u8 {
        self.destination.map_or(0, |destination| destination.index)
    }
}

fn store<T: Value>(
    field: &mut Option<T>,
    tag: u32,
    name: &'static str,
    value: &[u8],
) -> Result<bool, Error> {
    let vital = VITAL.contains(&tag);
    if field.is_some() {
        return if vital { Err(invalid(name, "one value")) } else { Ok(false) };
    }
    *field = T::read(value);
    if vital && field.is_none() { Err(invalid(name, T::FORMAT)) } else { Ok(field.is_some()) }
}

const fn invalid(field: &'static str, expected: &'static str) -> Error {
    Error::invalid(PROTOCOL, field, expected)
}

/// The operation or event number after `number`. It skips 0, which means "none yet".
pub(crate) const fn next_number(number: u32) -> u32 {
    if number >= MAX_NUMBER { 1 } else { number + 1 }
}
