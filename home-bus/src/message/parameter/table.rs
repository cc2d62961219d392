//! The parameter table.

use super::{Horn, Kind, Parameter, Section, Value};
use crate::Password;
use crate::message::{ArmMethods, Date, HourMinute, Panics, Partition, Phone, Time};

const ANY_BYTE: Kind = Kind::Byte(0, 0xFF);
const ANY_WORD: Kind = Kind::Word(0, 0xFFFF);
const NOON: Value<'static> = Value::Time(Time { hour: 12, minute: 0, second: 0 });
const MIDNIGHT: Value<'static> = Value::HourMinute(HourMinute { hour: 0, minute: 0 });
const ONE_TOUCH: ArmMethods = ArmMethods::ONE_TOUCH_AWAY.union(ArmMethods::ONE_TOUCH_STAY);

/// A row is `NUMBER CONSTANT "name": kind => default;`.
macro_rules! table {
    (@default) => { None };
    (@default $default:expr) => { Some($default) };
    ($($section:ident {
        $($number:literal $constant:ident $name:literal: $kind:expr $(=> $default:expr)?;)*
    })*) => {
        $($(
            #[doc = concat!(
                "Section `", stringify!($section), "`, `", stringify!($number), "`: ", $name, "."
            )]
            pub const $constant: Parameter = Parameter {
                section: Section::$section,
                number: $number,
                name: $name,
                kind: $kind,
                default: table!(@default $($default)?),
            };
        )*)*

        /// Every parameter.
        pub static TABLE: &[Parameter] = &[$($($constant,)*)*];
    };
}

table! {
    GENERAL {
        0x01 MODEL_NAME "model name": Kind::Name;
        0x02 DEVICE_TYPE "device type": ANY_WORD;
        0x03 DEVICE_ID "device ID": Kind::Id;
        0x04 FIRMWARE_VERSION "firmware version": ANY_BYTE;
        0x05 FIRMWARE_RELEASE "firmware release": ANY_BYTE;
        0x06 HARDWARE_VERSION "hardware version": ANY_BYTE;
        0x07 SCHEMATICS "schematics number": ANY_BYTE;
        0x08 PCB "PCB number": ANY_BYTE;
        0x09 ACCOUNT "account number": ANY_WORD;
        0x0A PASSWORD_DIGITS "password length": Kind::PasswordDigits => Value::Byte(4);
        0x0B KEYPAD_PANICS "panic keys": Kind::Panics => Value::Panics(Panics::empty());
        0x0C BELL_CUT_OFF "bell cut-off, in minutes": ANY_BYTE => Value::Byte(4);
        0x0D SWINGER_SHUTDOWN "swinger shutdown counter": Kind::Byte(1, 15) => Value::Byte(5);
        0x0E HORN "horn type": Kind::Horn => Value::Horn(Horn::PULSED);
        0x0F DATE "date": Kind::Date => Value::Date(Date { day: 1, month: 1, year: 1 });
        0x10 TIME "time": Kind::Time => NOON;
        0x11 PERIODIC_TEST "time of the periodic test": Kind::Time => NOON;
        0x12 WIRELESS_KEEP_ALIVE "wireless keep-alive time": Kind::HourMinute
            => Value::HourMinute(HourMinute { hour: 6, minute: 0 });
        0x13 FORCED_DIALLING "forced dialling": Kind::Switch => Value::Switch(false);
    }
    USER {
        0x01 USER_PASSWORD "password": Kind::Password => Value::Password(Password::UNSET);
        0x02 USER_RIGHTS "rights": ANY_BYTE => Value::Byte(0);
        0x03 USER_PARTITION "partition": Kind::Partition => Value::Partition(Partition::ALL);
    }
    PARTITION {
        0x01 PARTITION_ENABLED "enabled": Kind::Switch => Value::Switch(false);
        0x02 ARM_METHODS "arm methods": Kind::ArmMethods => Value::ArmMethods(ONE_TOUCH);
        0x03 ENTRY_DELAY_1 "entry delay 1": Kind::Byte(0x1E, 0xFF);
        0x04 ENTRY_DELAY_2 "entry delay 2": Kind::Byte(0x1E, 0xFF);
        0x05 EXIT_DELAY "exit delay": Kind::Byte(0x2D, 0xFF);
        0x06 EXIT_RESTART "exit time restart": Kind::Switch;
        0x07 AUTO_ARM_TIME "auto arm time": Kind::HourMinute;
        0x08 AUTO_REARM "auto rearm time, in minutes": Kind::Byte(0x01, 0xFF);
        0x09 NO_ACTIVITY "no-activity arm time, in minutes": Kind::Byte(0x1E, 0xB4);
        0x0A INTELLIGENT_ZONE "intelligent zone time, in seconds": Kind::Byte(0x1E, 0xFF);
        0x0B BELL_DINGS "bell dings": ANY_BYTE;
    }
    ZONE {
        0x01 ZONE_PARTITION "partition": Kind::Partition => Value::Partition(Partition::FIRST);
        0x02 ZONE_DEFINITION "definition": ANY_BYTE => Value::Byte(0);
        0x03 ZONE_ATTRIBUTES "attributes": ANY_BYTE => Value::Byte(0xBD);
        0x04 SENSOR_TYPE "sensor type": ANY_BYTE => Value::Byte(1);
        0x05 WIRELESS_SENSOR "wireless sensor ID, from zone 21 on": Kind::Serial;
    }
    PGM {
        0x01 PGM_TYPE "output type": ANY_BYTE => Value::Byte(0);
        0x02 PGM_ATTRIBUTES "attributes": ANY_BYTE => Value::Byte(0);
        0x03 PGM_ZONE "zone": Kind::ZoneNumber => Value::Byte(1);
        0x04 PGM_START "start time": Kind::HourMinute => MIDNIGHT;
        0x05 PGM_STOP "stop time": Kind::HourMinute => MIDNIGHT;
        0x06 PGM_DURATION "duration": Kind::Word(1, 999) => Value::Word(10);
    }
    PHONE {
        0x01 PHONE_NUMBER "number (1 and 2 monitoring, 3 programming, 4 to 8 personal)": Kind::Phone
            => Value::Phone(Phone::NONE);
    }
    KEYPAD {
        0x01 KEYPAD_ID "keypad ID": Kind::Serial => Value::Serial(0);
    }
    EVENT_CODE {
        0x01 CONTACT_ID "Contact ID code": ANY_WORD => Value::Word(0);
    }
}
