//! Tools for declaring a message once and getting its parser and encoder.
//!
//! A type with one wire form implements [`Field`]. Where there are several, as for integers, a
//! [`Format`] names the one meant. The macros [`messages!`](crate::messages),
//! [`record!`](crate::record), [`codes!`](crate::codes) and [`flags!`](crate::flags) build on both.
//!
//! ```
//! use vendwire_framing::codec::{Be, Text};
//!
//! const PROTOCOL: &str = "example";
//!
//! vendwire_framing::messages! {
//!     /// What the host asks.
//!     pub enum Request<'a>: u8 {
//!         /// Is anybody there?
//!         0xFE Poll,
//!         /// Pays coins and shows a line.
//!         0x15 Pay {
//!             coins: u16 as Be<2> = "How many.",
//!             line: Text<'a> = "What to show.",
//!         },
//!     }
//! }
//!
//! # fn main() {
//! let pay = Request::Pay { coins: 131, line: "Hi".into() };
//! assert_eq!(Request::parse(0x15, b"\x00\x83Hi"), Ok(pay));
//! let error = Request::parse(0x15, b"\x00").unwrap_err();
//! assert_eq!(error.to_string(), "example: coins: expected 1 more byte(s)");
//! # }
//! ```

mod list;
mod macros;
mod number;
mod reader;
mod secret;
mod shape;
mod text;
mod writer;

pub use list::List;
pub use number::{Bcd, Be, Digits, Le, Unsigned};
pub use reader::Reader;
pub use secret::Secret;
pub use shape::{Counted, Each, Fixed, Optional};
pub use text::{Chars, Hex, Raw, Text};
pub use writer::{Sink, SliceSink, Writer};

use crate::Error;

/// A value with one wire form. It may borrow from the input.
pub trait Field<'a>: Sized {
    /// Reads the value from the front of `reader`.
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error>;

    /// Appends the value to `writer`.
    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error>;
}

/// One of the wire forms of `T`.
pub trait Format<'a, T> {
    /// Reads a value from the front of `reader`.
    fn read(reader: &mut Reader<'a>) -> Result<T, Error>;

    /// Appends `value` to `writer`.
    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error>;
}

/// The format that a [`Field`] has by itself.
#[derive(Debug)]
pub enum Plain {}

impl<'a, T: Field<'a>> Format<'a, T> for Plain {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        T::read(reader)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        value.write(writer)
    }
}
