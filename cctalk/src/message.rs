//! Every command and reply of the command list, with the tables and formats of their fields.
//!
//! The C120P gives two headers other meanings: see [`c120p`](crate::c120p).

mod codes;
mod encrypted;
mod events;
mod faults;
mod fields;
mod flags;
mod money;
mod payout;
mod reply;
mod request;

pub use codes::*;
pub use encrypted::*;
pub use events::*;
pub use faults::*;
pub use fields::*;
pub use flags::*;
pub use money::*;
pub use payout::*;
pub use reply::Reply;
pub use request::Request;

/// Implements `Field` for a type that is a view of a fixed-size wire value.
macro_rules! converted_field {
    ($type:ty, $wire:ty, $read:expr, $write:expr) => {
        impl vendwire_framing::codec::Field<'_> for $type {
            #[inline]
            fn read(
                reader: &mut vendwire_framing::codec::Reader<'_>,
            ) -> Result<Self, vendwire_framing::Error> {
                <$wire as vendwire_framing::codec::Field>::read(reader).map($read)
            }

            fn write(
                &self,
                writer: &mut vendwire_framing::codec::Writer<'_>,
            ) -> Result<(), vendwire_framing::Error> {
                let convert: fn(Self) -> Option<$wire> = $write;
                let wire = convert(*self).ok_or(writer.invalid("a value within its range"))?;
                vendwire_framing::codec::Field::write(&wire, writer)
            }
        }
    };
}
use converted_field;
