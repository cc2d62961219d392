//! Formats that several commands share, and commands with several forms.

use vendwire_framing::codec::{Field, Fixed, Le, Raw, Reader, Text, Writer};
use vendwire_framing::{Error, messages, record};

use super::converted_field;

/// A bit for each coin type, line or sensor: number 1 is the low bit of the first byte.
///
/// It is shown as the list of the numbers that are set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Mask<'a>(pub &'a [u8]);

impl Mask<'_> {
    /// Whether the bit of `number`, counted from 1, is set.
    pub fn contains(self, number: usize) -> bool {
        let Some(bit) = number.checked_sub(1) else { return false };
        self.0.get(bit / 8).is_some_and(|byte| byte >> (bit % 8) & 1 == 1)
    }

    /// The numbers that are set, from 1.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        (1..=self.0.len() * 8).filter(move |&number| self.contains(number))
    }
}

impl<'a> Field<'a> for Mask<'a> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        reader.take(reader.peek().len().max(1)).map(Self)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        if self.0.is_empty() { Err(writer.invalid("a byte or more")) } else { writer.bytes(self.0) }
    }
}

impl core::fmt::Debug for Mask<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Mask<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// A number of one to four bytes, low byte first, whose width depends on the product.
///
/// In serde output it is just its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub struct Number {
    /// The value.
    pub value: u32,
    /// Its width on the wire.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub bytes: u8,
}

impl Field<'_> for Number {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let bytes = reader.take(reader.peek().len().clamp(1, 4))?;
        Ok(Self { value: little_endian(bytes), bytes: bytes.len() as u8 })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self.value.to_le_bytes().get(..self.bytes.into()) {
            Some(bytes @ [_, ..]) if little_endian(bytes) == self.value => writer.bytes(bytes),
            _ => Err(writer.invalid("one to four bytes that hold the value")),
        }
    }
}

/// The value of the first four of `bytes`, low byte first.
pub(crate) fn little_endian(bytes: &[u8]) -> u32 {
    bytes.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte))
}

/// A day, counted from the product's base year.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Date {
    /// Years after the base year, up to 31.
    pub years: u8,
    /// The month, from 1.
    pub month: u8,
    /// The day, from 1.
    pub day: u8,
    /// The two top bits.
    pub reserved: u8,
}

converted_field!(
    Date,
    [u8; 2],
    |[low, high]| Self {
        years: high >> 1 & 31,
        month: (high & 1) << 3 | low >> 5,
        day: low & 31,
        reserved: high >> 6,
    },
    |Self { years, month, day, reserved }| {
        let fits = years < 32 && month < 16 && day < 32 && reserved < 4;
        fits.then_some([month << 5 | day, reserved << 6 | years << 1 | month >> 3])
    }
);

/// Seconds since 1970 began.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct UnixTime(pub i32);

converted_field!(UnixTime, [u8; 4], |bytes| Self(i32::from_le_bytes(bytes)), |time| {
    Some(time.0.to_le_bytes())
});

/// Which function a service tool calls.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct HandheldFunction {
    /// The operating mode, 0 to 3. The two undefined bits above it show here too.
    pub mode: u8,
    /// The function, 0 to 15.
    pub function: u8,
}

converted_field!(
    HandheldFunction,
    u8,
    |byte| Self { mode: byte >> 4, function: byte & 15 },
    |Self { mode, function }| (mode < 16 && function < 16).then_some(mode << 4 | function)
);

record! {
    /// What a coin acceptor does with one coin.
    #[derive(Copy)]
    pub struct Routing<'a> {
        enabled: Mask<'a> as Fixed<2> = "The types to accept.",
        sorted: u8 = "A bit a sorter path, clear to divert it.",
    }

    /// A piece of an upload.
    #[derive(Copy)]
    pub struct UploadLine<'a> {
        block: u8 = "Which block of 256 lines.",
        line: u8 = "Which line in it.",
        data: Raw<'a> = "Up to 128 bytes.",
    }
}

messages! {
    /// What to do with a test meter.
    #[derive(Copy)]
    pub enum MeterAction<'a>: u8 {
        /// Sets it.
        0 Set { count: u32 as Le<3> = "To what." },
        /// Adds one.
        1 Increment,
        /// Takes one off.
        2 Decrement,
        /// Sets it to zero.
        3 Reset,
        /// Reads it.
        4 Read,
    }
}

messages! {
    /// What to do with a display.
    #[derive(Copy)]
    pub enum DisplayAction<'a>: u8 {
        /// Appends a character.
        0 Character { character: u8 = "Which." },
        /// Clears it.
        1 Clear,
        /// Moves the cursor, scrolls or the like.
        2 Control { control: u8 = "The display's own code." },
        /// Appends text.
        3 Text { text: Text<'a> = "Which." },
        /// Asks for its size.
        4 Size,
    }
}

messages! {
    /// A change to the coins that an acceptor knows.
    #[derive(Copy)]
    pub enum WindowAction<'a>: u8 {
        /// Programs a coin.
        0 ProgramCoin { position: u8 = "Where.", data: Raw<'a> = "The manufacturer's format." },
        /// Changes what a coin is credited as.
        1 SetCreditCode { position: u8 = "Which coin.", credit: u8 = "The new code." },
        /// Deletes a coin.
        2 DeleteCoin { position: u8 = "Which." },
        /// Programs a token.
        3 ProgramToken { position: u8 = "Where.", data: Raw<'a> = "The manufacturer's format." },
        /// Deletes a token.
        4 DeleteToken { position: u8 = "Which." },
    }
}
