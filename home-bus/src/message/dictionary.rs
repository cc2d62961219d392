//! The data dictionary.

use core::fmt::{self, Write};
use core::str::FromStr;

use vendwire_framing::codec::{Be, Field, Reader, Writer};
use vendwire_framing::{Error, codes, flags, record};

use crate::PROTOCOL;

codes! {
    /// The result of a request.
    pub struct ResponseCode(u16 as Be<2>) {
        UNDEFINED = 0x0000, "undefined";
        OK = 0x0001, "accepted";
        NOT_OK = 0x0002, "not accepted";
        MESSAGE_INVALID = 0x0003, "message invalid";
        COMMAND_INVALID = 0x0004, "command invalid";
        INFORMATION_INVALID = 0x0005, "information invalid";
        PARAMETER_INVALID = 0x0006, "parameter invalid";
        VALUE_INVALID = 0x0007, "value invalid";
        NOT_READABLE = 0x0008, "not readable";
        NOT_WRITABLE = 0x0009, "not writable";
        PASSWORD_INVALID = 0x000A, "password invalid";
        NOT_ENOUGH_RIGHTS = 0x000B, "not enough rights";
        NEW_KEYPAD = 0x000C, "new keypad";
        REGISTERED_KEYPAD = 0x000D, "registered keypad";
        KEYPAD_ACCEPTED = 0x000E, "keypad accepted";
        NOT_SUPPORTED = 0x000F, "not supported";
    }
    /// A partition or a group, 0 to 99.
    pub struct Partition(u8) {
        NONE = 0, "none";
        FIRST = 1, "partition 1";
        SECOND = 2, "partition 2";
        ALL = 99, "all";
    }
    /// A user, 0 to 999.
    pub struct User(u16 as Be<2>) {
        NONE = 0, "none";
        INSTALLER = 1, "installer";
        SYSTEM_MASTER = 2, "system master";
        PARTITION_1_MASTER = 3, "partition 1 master";
        PARTITION_2_MASTER = 4, "partition 2 master";
        ALL = 999, "all";
    }
    /// A zone, 0 to 999.
    pub struct Zone(u16 as Be<2>) {
        NONE = 0, "none";
        ALL = 999, "all";
    }
}

impl ResponseCode {
    /// Whether it says yes: `OK`, or one of the three answers to a keypad.
    pub const fn is_accepted(self) -> bool {
        matches!(self.0, 0x0001 | 0x000C..=0x000E)
    }
}

impl User {
    /// Whether it is the installer or a master, whose passwords alone count on the bus.
    pub const fn is_privileged(self) -> bool {
        matches!(self.0, 1..=4)
    }
}

flags! {
    /// The ways in which a partition may be armed.
    pub struct ArmMethods(u8) {
        ONE_TOUCH_AWAY = 0x01, "Away, with one key.";
        ONE_TOUCH_STAY = 0x02, "Stay, with one key.";
        FORCED = 0x04, "Forced. The specification describes this bit as it does bit 6.";
        ONE_TOUCH_FORCED = 0x08, "Forced, with one key.";
        TIMED = 0x10, "By itself, at a set time.";
        NO_ACTIVITY = 0x20, "By itself, after a time without activity.";
        FORCED_AUTO = 0x40, "By itself, forced.";
    }
    /// The panic keys.
    pub struct Panics(u8) {
        INTRUSION = 0x01, "Intrusion.";
        MEDICAL = 0x02, "Medical emergency.";
        FIRE = 0x04, "Fire.";
    }
}

record! {
    /// A day, in binary.
    #[derive(Copy)]
    pub struct Date {
        day: u8 = "1 to 31.",
        month: u8 = "1 to 12.",
        year: u8 = "1 to 255, counted from 2000.",
    }
    /// A time of day, in binary.
    #[derive(Copy)]
    pub struct Time {
        hour: u8 = "0 to 23.",
        minute: u8 = "0 to 59.",
        second: u8 = "0 to 59.",
    }
    /// A time of day or a period, to the minute.
    #[derive(Copy)]
    pub struct HourMinute {
        hour: u8 = "0 to 23.",
        minute: u8 = "0 to 59.",
    }
}

impl Date {
    /// No date is known.
    pub const NONE: Self = Self { day: 0, month: 0, year: 0 };

    /// Whether every part is within its range.
    pub const fn is_valid(self) -> bool {
        matches!(self, Self { day: 1..=31, month: 1..=12, year: 1.. })
    }
}

impl Time {
    /// No time is known.
    pub const NONE: Self = Self { hour: 99, minute: 99, second: 99 };

    /// Whether every part is within its range.
    pub const fn is_valid(self) -> bool {
        self.hour < 24 && self.minute < 60 && self.second < 60
    }
}

impl HourMinute {
    /// Whether both parts are within their ranges.
    pub const fn is_valid(self) -> bool {
        self.hour < 24 && self.minute < 60
    }
}

/// A telephone number in BCD, which ends at the first nibble that is no digit.
///
/// It takes 10 bytes in the parameter table and 16 in the dictionary. Both are read; parsing a
/// string gives 10 bytes for up to 20 digits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Phone {
    bytes: [u8; 16],
    len: u8,
}

impl Phone {
    /// No number.
    pub const NONE: Self =
        Self { bytes: *b"\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0\0", len: 10 };

    /// The digits, 0 to 9.
    pub fn digits(&self) -> impl Iterator<Item = u8> {
        let nibbles = self.bytes[..self.len.into()].iter().flat_map(|byte| [byte >> 4, byte & 15]);
        nibbles.take_while(|&nibble| nibble < 10)
    }
}

impl FromStr for Phone {
    type Err = Error;

    fn from_str(digits: &str) -> Result<Self, Error> {
        if digits.len() > 32 || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Err(Error::invalid(PROTOCOL, "phone", "up to 32 decimal digits"));
        }
        let mut phone = Self { bytes: [0; 16], len: if digits.len() > 20 { 16 } else { 10 } };
        let nibbles = digits.bytes().map(|digit| digit & 15).chain([15]);
        for (index, nibble) in nibbles.take(2 * usize::from(phone.len)).enumerate() {
            phone.bytes[index / 2] |= nibble << (4 - index % 2 * 4);
        }
        Ok(phone)
    }
}

impl Field<'_> for Phone {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let (mut bytes, rest) = ([0; 16], reader.take_rest());
        let len @ (10 | 16) = rest.len() else { return Err(reader.invalid("10 or 16 bytes")) };
        bytes[..len].copy_from_slice(rest);
        Ok(Self { bytes, len: len as u8 })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(&self.bytes[..self.len.into()])
    }
}

impl fmt::Display for Phone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.digits().try_for_each(|digit| f.write_char((b'0' + digit).into()))
    }
}

impl fmt::Debug for Phone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Phone({self})")
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Phone {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
