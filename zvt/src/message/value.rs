//! The values of fields that are more than a number.

use core::fmt::{self, Write};

use vendwire_framing::codec::{Bcd, Field, Format, List, Reader, Writer};
use vendwire_framing::{Error, record};

record! {
    /// A time of day.
    #[derive(Copy)]
    pub struct Time {
        hour: u8 as Bcd<1> = "From 0 to 23.",
        minute: u8 as Bcd<1> = "From 0 to 59.",
        second: u8 as Bcd<1> = "From 0 to 59.",
    }

    /// A date without its year.
    #[derive(Copy)]
    pub struct Day {
        month: u8 as Bcd<1> = "From 1 to 12.",
        day: u8 as Bcd<1> = "From 1 to 31.",
    }

    /// A date.
    #[derive(Copy)]
    pub struct Date {
        year: u8 as Bcd<1> = "Its last two digits.",
        month: u8 as Bcd<1> = "From 1 to 12.",
        day: u8 as Bcd<1> = "From 1 to 31.",
    }

    /// A group of goods.
    #[derive(Copy)]
    pub struct GoodsGroup {
        number: u32 as Bcd<3> = "Its number.",
    }

    /// The turnover since the last end of day.
    #[derive(Copy)]
    pub struct Totals<'a> {
        first: ReceiptNumber = "The first receipt.",
        last: ReceiptNumber = "The last receipt.",
        schemes: List<'a, Turnover> = "In the order of [`SCHEMES`](Self::SCHEMES).",
    }

    /// The turnover of one card scheme.
    #[derive(Copy, Default)]
    pub struct Turnover {
        count: u8 = "How many transactions.",
        minor: u64 as Bcd<6> = "Their sum, in minor units.",
    }
}

impl Totals<'_> {
    /// The card schemes, in the order in which they are listed.
    pub const SCHEMES: [&'static str; 7] =
        ["girocard", "JCB", "Mastercard", "American Express", "Visa", "Diners", "other"];
}

/// The number of a receipt, from 0 to 9999, by which later commands name a transaction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ReceiptNumber(pub u16);

impl ReceiptNumber {
    /// `FF FF`: it asks for the open reservations, or says that there are none.
    pub const NONE: Self = Self(0xFFFF);

    /// Whether it was issued after `other`, given that the numbers wrap round.
    pub(crate) fn is_after(self, other: Self) -> bool {
        let ahead = (i32::from(self.0) - i32::from(other.0)).rem_euclid(10_000);
        (1..5000).contains(&ahead)
    }
}

impl Field<'_> for ReceiptNumber {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        match reader.peek() {
            [0xFF, 0xFF, ..] => reader.array::<2>().map(|_| Self::NONE),
            _ => Bcd::<2>::read(reader).map(Self),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match *self {
            Self::NONE => writer.bytes(&[0xFF, 0xFF]),
            Self(number) => Bcd::<2>::write(&number, writer),
        }
    }
}

/// Packed digits of card data. They show with `*` for a digit that the terminal has masked and `=`
/// for a separator, and without their padding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Digits<'a>(pub &'a [u8]);

impl fmt::Display for Digits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nibbles = self.0.iter().flat_map(|byte| [byte >> 4, byte & 0x0F]);
        let mut shown = nibbles.filter_map(|nibble| b"0123456789ABC=*".get(usize::from(nibble)));
        shown.try_for_each(|&byte| f.write_char(byte.into()))
    }
}

impl fmt::Debug for Digits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Digits({} bytes)", self.0.len())
    }
}

impl<'a> Field<'a> for Digits<'a> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self(reader.take_rest()))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.0)
    }
}

/// How to print a line.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Attribute(pub u8);

impl Attribute {
    /// A centred line.
    pub const CENTRED: Self = Self(0x40);
    /// The last line of a receipt.
    pub const LAST: Self = Self(0x81);
    /// Empty lines. As the last attribute of a block, it ends the receipt.
    pub const LINE_FEED: Self = Self(0xFF);

    /// By how many characters the line is indented.
    pub const fn indent(self) -> u8 {
        self.style() & 0x0F
    }

    /// Whether the line is twice as high.
    pub const fn is_double_height(self) -> bool {
        self.style() & 0x10 != 0
    }

    /// Whether the line is twice as wide.
    pub const fn is_double_width(self) -> bool {
        self.style() & 0x20 != 0
    }

    /// Whether the line is centred.
    pub const fn is_centred(self) -> bool {
        self.style() & Self::CENTRED.0 != 0
    }

    /// Whether the line is the last of its receipt.
    pub const fn is_last(self) -> bool {
        matches!(self.0, 0x81..=0xFE)
    }

    const fn style(self) -> u8 {
        if self.0 < 0x80 { self.0 } else { 0 }
    }
}

impl Field<'_> for Attribute {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.byte().map(Self)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(self.0)
    }
}
