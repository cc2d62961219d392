//! The simulated panel and keypad.

use vendwire_home_bus::framing::sim::Bus;
use vendwire_home_bus::message::parameter::*;
use vendwire_home_bus::sim::Light;

use crate::*;

#[test]
fn every_parameter_can_be_read_and_holds_a_value_in_range() {
    let mut pair = with_panel();
    for row in TABLE {
        let key = row.at(row.section.registers());
        let reply = ask(&mut pair, &Message::ParameterRead { key });
        let Message::ParameterReadResponse { reading } = reply.message() else {
            panic!("{reply:?}")
        };
        let value = reading.value.expect(row.name);
        let expected =
            if row.is_factory_set() { Err(ResponseCode::NOT_WRITABLE) } else { Ok(value) };
        assert_eq!(Setting { key, value }.check(), expected, "{}", row.name);
    }
}

#[test]
fn writes_outside_the_table_are_refused() {
    let mut pair = with_panel();
    for (key, value, response) in [
        (EXIT_DELAY.at(1), Value::Byte(0x2C), ResponseCode::VALUE_INVALID),
        (EXIT_DELAY.at(1), Value::Word(0x2D), ResponseCode::VALUE_INVALID),
        (EXIT_DELAY.at(3), Value::Byte(0x2D), ResponseCode::PARAMETER_INVALID),
        (WIRELESS_SENSOR.at(20), Value::Serial(1), ResponseCode::PARAMETER_INVALID),
        (DATE.at(1), Value::Date(Date::NONE), ResponseCode::VALUE_INVALID),
        (DEVICE_ID.at(1), Value::Id(2), ResponseCode::NOT_WRITABLE),
        (USER_RIGHTS.at(4), Value::Byte(1), ResponseCode::NOT_WRITABLE),
        (PARTITION_ENABLED.at(1), Value::Switch(false), ResponseCode::NOT_WRITABLE),
    ] {
        assert_eq!(code(&mut pair, &write(key, value)), response, "{key:?}");
    }
    assert_eq!(pair.device.writes(), 0);
}

#[test]
fn a_zone_raises_an_alarm_only_while_armed_and_the_log_keeps_it() {
    let mut pair = with_panel();
    pair.device.set_zone(Zone(5), ZoneState::Open).unwrap();
    assert!(pair.device.set_armed(Partition::FIRST, true).is_err());
    pair.device.set_zone(Zone(5), ZoneState::Closed).unwrap();
    assert!(pair.device.set_armed(Partition::SECOND, true).is_err());
    pair.device.set_armed(Partition::FIRST, true).unwrap();
    pair.device.set_zone(Zone(5), ZoneState::Open).unwrap();
    pair.device.set_zone(Zone(5), ZoneState::Closed).unwrap();
    pair.run_for(secs(1));
    let log = reports(&pair.host_events());
    let told = log.iter().map(|it| (it.qualifier, it.code, it.zone_or_user));
    assert!(told.eq([Qualifier::NEW, Qualifier::RESTORE].map(|it| (it, EventCode::BURGLARY, 5))));
    for (request, report) in
        [(Message::RequestEvent { number: 1 }, log[0]), (Message::RequestLastEvent, log[1])]
    {
        assert_eq!(ask(&mut pair, &request).message(), Message::EventReport { report });
    }
    assert_eq!(code(&mut pair, &Message::RequestEvent { number: 3 }), ResponseCode::NOT_OK);
}

#[test]
fn a_keypad_learns_of_open_zones_and_of_a_lost_keypad() {
    let keypads = [1, 2].map(|serial| Keypad::new(keypad_config(serial)));
    let mut pair = joined(Panel::new(panel_config()), Bus::new(keypads));
    assert_eq!(pair.device.devices[0].statuses().count(), 7);
    assert_ne!(pair.host.parameter(KEYPAD_ID.at(2)), Ok(Value::Serial(0)));
    pair.device.devices.pop();
    pair.host.set_zone(Zone(9), ZoneState::Open).unwrap();
    pair.run_for(secs(160));
    let known = Vec::from_iter(pair.device.devices[0].statuses());
    assert_eq!(known[2], Status::Zones { ready: Bitmap(&hex("FF 7F FF FF FF FF")) });
    assert_eq!(known[4], Status::Troubles { troubles: Troubles::KEYPAD_FAULT });
}

#[test]
fn a_keypad_sets_its_leds_and_refuses_those_it_lacks() {
    let mut pair = with_keypad();
    for (command, refused) in [
        (Command::ProgramLeds { count: 3, first: Led::FORCE, lit: LedBitmap(&[0b101]) }, false),
        (Command::TurnLedsOff { count: 1, first: Led::ANNUL }, false),
        (Command::TurnLedsOff { count: 2, first: Led::POWER }, true),
    ] {
        pair.host.send(FIRST, &command.into()).unwrap();
        pair.run_for(secs(1));
        let [Event::Answered { reply, .. }] = &pair.host_events()[..] else { panic!("no reply") };
        assert_eq!(reply.message().is_refusal(), refused);
    }
    let lights = [Led::FORCE, Led::STAY, Led::ANNUL].map(|led| pair.device.light(led));
    assert_eq!(lights, [Light::On, Light::Blinking, Light::Off].map(Some));
}
