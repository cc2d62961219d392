//! The compound fields of validators and recyclers.

use vendwire_framing::codec::{Bcd, Be, Chars, Field, Format, List, Reader, Writer};
use vendwire_framing::{Error, codes, flags, messages, record};

use super::Types;

/// Which types are enabled, and how.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Settings {
    /// The types that are accepted.
    pub enabled: Types,
    /// The types that are checked more strictly.
    pub high_security: Types,
    /// The types that a recycler routes to its recycling cassettes.
    pub routed: Option<Types>,
}

impl Field<'_> for Settings {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let width = if reader.peek().len() == 12 { 6 } else { 3 };
        Ok(Self {
            enabled: Types::take(reader.named("enabled"), width)?,
            high_security: Types::take(reader.named("high_security"), width)?,
            routed: reader.field("routed")?,
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        (self.enabled, (self.high_security, self.routed)).write(writer)
    }
}

/// A recycling cassette.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Cassette {
    /// Whether it is there. If not, the rest means nothing.
    pub present: bool,
    /// Whether it takes no more.
    pub full: bool,
    /// Its bill type, [`ESCROW`](Self::ESCROW) or [`UNASSIGNED`](Self::UNASSIGNED).
    pub bill: u8,
    /// How many bills it holds.
    pub count: u8,
}

impl Cassette {
    /// In place of a type: the cassette takes every bill that has none of its own.
    pub const ESCROW: u8 = 24;
    /// In place of a type: the cassette is not used.
    pub const UNASSIGNED: u8 = 0x1F;
}

impl Field<'_> for Cassette {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let [flags, count] = reader.array()?;
        Ok(Self { present: flags & 0x80 != 0, full: flags & 0x40 != 0, bill: flags & 0x1F, count })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let flags = u8::from(self.present) << 7 | u8::from(self.full) << 6;
        let bill = five_bits(self.bill, writer)?;
        writer.bytes(&[flags | bill, self.count])
    }
}

/// A line in the account of an interrupted payout.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Progress {
    /// Whether the bills were asked for. If not, they have left their cassette.
    pub requested: bool,
    /// Their type.
    pub bill: u8,
    /// How many.
    pub count: u8,
}

impl Field<'_> for Progress {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let [flags, count] = reader.array()?;
        Ok(Self { requested: flags & 0x80 != 0, bill: flags & 0x1F, count })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let bill = five_bits(self.bill, writer)?;
        writer.bytes(&[u8::from(self.requested) << 7 | bill, self.count])
    }
}

fn five_bits(bill: u8, writer: &Writer<'_>) -> Result<u8, Error> {
    if bill <= 0x1F { Ok(bill) } else { Err(writer.invalid("a bill type up to 31")) }
}

/// A recycler's real-time clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Clock {
    /// Whether the oscillator runs.
    pub running: bool,
    /// 0 to 59.
    pub second: u8,
    /// 0 to 59.
    pub minute: u8,
    /// 0 to 23.
    pub hour: u8,
    /// 1 to 7.
    pub weekday: u8,
    /// 1 to 31.
    pub day: u8,
    /// 1 to 12.
    pub month: u8,
    /// 0 to 99.
    pub year: u8,
}

impl Field<'_> for Clock {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let mut bytes: [u8; 7] = reader.array()?;
        let running = bytes[0] & 0x80 != 0;
        bytes[0] &= 0x7F;
        let [second, minute, hour, weekday, day, month, year] =
            Reader::new(crate::PROTOCOL, &bytes).field_as::<Digits, _>("clock")?;
        Ok(Self { running, second, minute, hour, weekday, day, month, year })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let Self { running, second, minute, hour, weekday, day, month, year } = *self;
        if second > 79 {
            return Err(writer.invalid("0 to 59 seconds"));
        }
        let start = writer.written().len();
        Digits::write(&[second, minute, hour, weekday, day, month, year], writer)?;
        writer.written()[start] |= u8::from(running) << 7;
        Ok(())
    }
}

type Digits = vendwire_framing::codec::Each<Bcd<1>>;

record! {
    /// Bills of one type.
    #[derive(Copy)]
    pub struct Bills {
        bill: u8 = "The type.",
        count: u8 = "How many.",
    }

    /// A bill that was stacked on starting up.
    #[derive(Copy)]
    pub struct Packed {
        bill: u8 = "Its type.",
        cassette: u8 = "Where it went: 0 is the drop cassette.",
    }

    /// The software of a recycler's boards.
    #[derive(Copy, Default)]
    pub struct Versions {
        head_boot: Chars<6> = "The validator head's boot loader.",
        head: Chars<20> = "The validator head's program.",
        cpu_boot: Chars<6> = "The CPU board's boot loader.",
        cpu: Chars<6> = "The CPU board's program.",
        packer_boot: Chars<6> = "The packer board's boot loader.",
        packer: Chars<6> = "The packer board's program.",
        cassette_boot: [Chars<6>; 3] = "Each cassette's boot loader.",
        cassette: Chars<6> = "The cassettes' program.",
    }
}

messages! {
    /// What a power cut interrupted in a recycler.
    #[derive(Copy)]
    pub enum Recovery<'a>: u8 {
        /// Nothing.
        0x00 Nothing,
        /// Stacking, which is now complete. The bills are to be credited.
        0x17 Packing { bills: List<'a, Packed> = "The bills." },
        /// A payout. The dispenser has to be emptied before the unit is enabled.
        0x3C Dispensing { bills: List<'a, Progress> = "What was asked, and what has moved." },
        /// Unloading.
        0x3D Unloading {
            cassette: u8 = "The cassette, from 1.",
            requested: u8 = "How many bills were to move.",
            bills: List<'a, Bills> = "Those that did.",
        },
    }
}

codes! {
    /// The symbology of coupons.
    pub struct BarcodeFormat(u8) {
        INTERLEAVED_2_OF_5 = 0x01, "interleaved 2 of 5";
    }
}

flags! {
    /// The options of validators and recyclers.
    pub struct Options(u32 as Be<4>) {
        LED_OFF = 1 << 31, "The lights are off, not red, while disabled.";
        HOLD_BILL = 1 << 30, "An ejected bill is held until it is taken.";
        CHECK_FOR_TAPE = 1 << 29, "Recycler: look harder for tape on a bill.";
        TURN_SWITCH = 1 << 28, "Recycler: close the path behind a stacked bill.";
        TIMEOUT_2_S = 1 << 27, "Recycler: disable after 2 s without a poll; with the next, 5 s.";
        TIMEOUT_1_S = 1 << 26, "Recycler: disable after 1 s without a poll.";
        RETRACT_MIDDLE = 1 << 25, "Recycler: take back bills after a while; with the next, long.";
        RETRACT_SHORT = 1 << 24, "Recycler: take back bills after a short while.";
        TABLE_48 = 1 << 23, "Validator: 48 bill types, the last being the coupon.";
        CLEAR_COUNTERFEIT = 1 << 1, "Validator: eject the counterfeit that is held.";
        ARTICLE_6 = 1, "Validator: report suspect bills and hold counterfeits.";
    }
}
