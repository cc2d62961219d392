//! Every message against bytes worked out from the specification: its type, then its data.

use vendwire_home_bus::framing::codec::{Chars, Raw, Secret};
use vendwire_home_bus::message::parameter::{Horn, Reading, Section, TABLE};

use crate::*;

#[track_caller]
fn pinned<'a>(bytes: &str, message: impl Into<Message<'a>>) {
    let (bytes, message) = (hex(bytes), message.into());
    assert_eq!(Message::parse(bytes[0], &bytes[1..]), Ok(message));
    let mut again = vec![message.code()];
    message.encode(&mut again).unwrap();
    assert_eq!(again, bytes);
}

#[test]
fn plain_messages() {
    assert!(Message::CODES.iter().copied().eq(0..23));
    pinned("00 000B", ResponseCode::NOT_ENOUGH_RIGHTS);
    pinned("01 04 02 4869", Message::Log { level: LogLevel::WARNING, text: "Hi".into() });
    pinned("10 01 32", Message::RemoteProgramming { failed: true, percent: 50 });
    pinned("11 0102", Message::RequestEvent { number: 258 });
    pinned("13", Message::RequestLastEvent);
    let data = Raw(&[1, 2]);
    pinned("08 0102", Message::RfSignal { data });
    pinned("09 0102", Message::ConfigMode { data });
    pinned("0B 0102", Message::Test { data });
    pinned("0C 0102", Message::TestResponse { data });
    pinned("0D 0102", Message::Display { data });
    pinned("0E 0102", Message::ConfigControl { data });
    pinned("0F 0102", Message::ConfigControlResponse { data });
    pinned("12 0102", Message::ZoneValues { data });
    pinned("14 0102", Message::KeyPress { data: Secret::new(data) });
    pinned("15 01", Message::KeyPressResponse { data: Raw(&[1]) });
    pinned("17 0102", Message::Unknown { code: 0x17, data });
}

#[test]
fn commands_and_their_responses() {
    pinned("02 0000 00", Command::Heartbeat);
    let blink = Blink { on: true, tenths: 2, reserved: 0 };
    pinned("02 0001 03 0A 1D FF", Command::BlinkLed { blink, led: Led::POWER, count: 255 });
    pinned("02 0002 02 08 03", Command::PlayBuzzer { beep: Beep::ALARM_STEADY, count: 3 });
    let (device_type, id, serial) = (DeviceType::EXPANDER, 0x0102_0304, 0x01_0203);
    pinned("02 0003 05 02 01020304", Command::RegisterDevice { device_type, id });
    let control = KeypadControl::PARTITION_2_SELECTED;
    pinned("02 0004 02 000D", Command::ControlKeypad { control });
    let lit = LedBitmap(&[2, 1]);
    pinned("02 0005 04 0A 00 0201", Command::ProgramLeds { count: 10, first: Led::KEY_0, lit });
    assert!((0..16).filter(|&offset| lit.is_lit(offset)).eq([0, 9]));
    pinned("02 0006 02 03 0A", Command::TurnLedsOff { count: 3, first: Led::FORCE });
    pinned("02 0007 03 010203", Command::RegisterKeypad { serial });
    pinned("02 0008 00", Command::SyncReset);
    pinned("02 0009 01 07", Command::Unknown { code: 9, data: Raw(&[7]) });
    for (bytes, response) in [
        ("16 0003 05 04 01020304", CommandResponse::RegisterDevice { address: 4, id }),
        ("16 0007 04 010203 05", CommandResponse::RegisterKeypad { serial, address: 5 }),
        ("16 000F 01 01", CommandResponse::BusLock { granted: true }),
    ] {
        pinned(bytes, Message::CommandResponse { response });
    }
    assert!(Message::parse(2, &hex("0002 03 08 03")).is_err());
}

#[test]
fn an_event_has_15_bytes_or_17() {
    let mut report = EventReport {
        number: 258,
        date: Date { day: 24, month: 12, year: 26 },
        time: Time { hour: 23, minute: 59, second: 1 },
        index: 7,
        qualifier: Qualifier::RESTORE,
        code: EventCode::SENSOR_SUPERVISION_FAILURE,
        partition: Partition::ALL,
        zone_or_user: 999,
        checksum: None,
    };
    pinned("07 0102 180C1A 173B01 07 03 0147 99 03E7", Message::EventReport { report });
    report.checksum = Some(0xABCD);
    pinned("07 0102 180C1A 173B01 07 03 0147 99 03E7 ABCD", Message::EventReport { report });
}

#[test]
fn the_seven_statuses() {
    let (zones, on) = (Bitmap(&[0x80, 0x01]), PartitionState::ENABLED);
    assert!(zones.iter().eq([1, 16]));
    let (enabled, sending) = (Panics::INTRUSION | Panics::FIRE, Panics::MEDICAL);
    let troubles = Troubles::AC_POWER | Troubles::BACKUP_BATTERY;
    let trouble = Trouble::FIRE_ZONE;
    for (bytes, status) in [
        ("0A 00 03 06 05 02", Status::General { password_digits: 6, enabled, sending }),
        ("0A 01 02 11 01", Status::Partitions { partitions: [on | PartitionState::STAY, on] }),
        ("0A 02 02 8001", Status::Zones { ready: zones }),
        ("0A 03 01 02", Status::Lock { lock: Lock::LEVEL_2 }),
        ("0A 04 02 0402", Status::Troubles { troubles }),
        ("0A 05 03 09 8001", Status::TroubleInfo { trouble, affected: zones }),
        ("0A 06 03 02 8001", Status::ViolationMemory { memory: Memory::VIEWED, untouched: zones }),
    ] {
        pinned(bytes, Message::SystemStatus { status });
    }
}

#[test]
fn parameter_messages() {
    let (key, response) = (parameter::PGM_DURATION.at(3), ResponseCode::OK);
    pinned("05 04 0003 06", Message::ParameterRead { key });
    pinned("04 04 0003 06 0001", Message::ParameterWriteResponse { key, response });
    let reading = Reading { key, response, value: Some(Value::Word(999)) };
    pinned("06 04 0003 06 0001 02 03E7", Message::ParameterReadResponse { reading });
    let reading = Reading { key, response: ResponseCode::NOT_READABLE, value: None };
    pinned("06 04 0003 06 0008 00", Message::ParameterReadResponse { reading });
}

#[test]
fn every_form_of_value() {
    use parameter::*;
    let time = Time { hour: 23, minute: 59, second: 0 };
    let phone = Value::Phone("0211937876200".parse().unwrap());
    for (bytes, key, value) in [
        ("00 0001 01 0A 41202020202020202020", MODEL_NAME.at(1), Value::Name(Chars::padded(b"A"))),
        ("00 0001 03 04 01020304", DEVICE_ID.at(1), Value::Id(0x0102_0304)),
        ("00 0001 0B 01 04", KEYPAD_PANICS.at(1), Value::Panics(Panics::FIRE)),
        ("00 0001 0E 01 01", HORN.at(1), Value::Horn(Horn::STEADY)),
        ("00 0001 0F 03 1F0CFF", DATE.at(1), Value::Date(Date { day: 31, month: 12, year: 255 })),
        ("00 0001 10 03 173B00", TIME.at(1), Value::Time(time)),
        ("00 0001 13 01 01", FORCED_DIALLING.at(1), Value::Switch(true)),
        ("01 0032 01 02 0907", USER_PASSWORD.at(50), Value::Password(password("0907"))),
        ("02 0002 02 01 10", ARM_METHODS.at(2), Value::ArmMethods(ArmMethods::TIMED)),
        ("02 0001 05 01 2D", EXIT_DELAY.at(1), Value::Byte(45)),
        ("03 0030 01 01 63", ZONE_PARTITION.at(48), Value::Partition(Partition::ALL)),
        ("03 0015 05 03 030201", WIRELESS_SENSOR.at(21), Value::Serial(0x01_0203)),
        (
            "04 0001 04 02 061E",
            PGM_START.at(1),
            Value::HourMinute(HourMinute { hour: 6, minute: 30 }),
        ),
        ("05 0001 01 0A 0211937876200F000000", PHONE_NUMBER.at(1), phone),
        ("07 0001 01 02 0130", CONTACT_ID.at(1), Value::Word(0x0130)),
        ("00 0001 13 03 010000", FORCED_DIALLING.at(1), Value::Raw(Raw(&[1, 0, 0]))),
    ] {
        pinned(&format!("03 {bytes}"), write(key, value));
    }
}

#[test]
fn the_table_is_whole_and_its_defaults_are_in_range() {
    let rows = |section| TABLE.iter().filter(move |row| row.section == Section(section));
    for (section, count) in (0..).zip([0x13, 3, 0x0B, 5, 6, 1, 1, 1]) {
        assert!(rows(section).map(|row| row.number).eq(1..=count));
    }
    for row in TABLE {
        let key = row.at(row.section.registers());
        if let Some(value) = key.default_value() {
            assert_eq!(Setting { key, value }.check(), Ok(value), "{}", row.name);
        }
    }
    assert_eq!(parameter::PARTITION_ENABLED.at(1).default_value(), Some(Value::Switch(true)));
    assert_eq!(parameter::HORN.default, Some(Value::Horn(Horn::PULSED)));
    assert_eq!(parameter::ZONE_ATTRIBUTES.default, Some(Value::Byte(0xBD)));
}
