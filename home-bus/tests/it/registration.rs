//! Addresses, heartbeats, and the loss of either end.

use vendwire_home_bus::framing::sim::Bus;

use crate::*;

#[test]
fn each_keypad_gets_its_own_address_and_keeps_it_over_a_power_cut() {
    let keypads = (1..=4).map(|serial| Keypad::new(keypad_config(serial)));
    let mut pair = joined(Host::new(panel_config()), Bus::new(keypads));
    let addresses = |bus: &Bus<Keypad>| Vec::from_iter(bus.devices.iter().map(Keypad::address));
    let before = addresses(&pair.device);
    assert!((3..7).all(|address| before.contains(&Some(Address(address)))), "{before:?}");
    let now = pair.now();
    pair.device.devices[2].power_cut(now);
    pair.line.lose_next_frame(Side::Host);
    pair.run_for(secs(2));
    assert_eq!(addresses(&pair.device), before);

    pair.host.send(before[1].unwrap(), &BEEP).unwrap();
    pair.run_for(secs(1));
    pair.host.send(Address::BROADCAST, &BEEP).unwrap();
    pair.run_for(secs(1));
    assert!(pair.device.devices.iter().map(Keypad::beeps).eq([1, 2, 1, 1]));
    assert_eq!(pair.host_events().last(), Some(&Event::Sent { to: Address::BROADCAST }));
}

#[test]
fn a_full_panel_refuses_until_an_address_is_freed() {
    let keypads = (0..17).map(|serial| Keypad::new(keypad_config(serial)));
    let mut pair = joined(Host::new(panel_config()), Bus::new(keypads));
    let waiting =
        |bus: &Bus<Keypad>| bus.devices.iter().filter(|it| it.address().is_none()).count();
    assert_eq!(waiting(&pair.device), 1);
    pair.device.devices.retain(|it| it.address() != Some(FIRST));
    pair.host.remove(FIRST).unwrap();
    pair.run_for(secs(3));
    assert_eq!(waiting(&pair.device), 0);
}

#[test]
fn a_heartbeat_goes_once_a_minute() {
    let mut pair = with_keypad();
    pair.line.record(true);
    pair.run_for(secs(600));
    assert_eq!(pair.line.take_log().iter().filter(|it| it.side == Side::Device).count(), 10);
    assert_eq!(pair.host_events(), []);
}

#[test]
fn a_cut_line_is_reported_once_at_each_end_and_heals() {
    let mut pair = with_keypad();
    pair.line.set_dead(true);
    pair.run_for(secs(140));
    assert_eq!(pair.host_events(), []);
    pair.run_for(secs(200));
    assert!(matches!(pair.host_events()[..], [Event::Lost { peripheral }] if !peripheral.present));
    let events = pair.device_events();
    assert!(matches!(events[..], [Event::Offline { failure }] if failure.cause == Cause::Silence));
    pair.line.set_dead(false);
    pair.run_for(secs(5));
    assert!(matches!(pair.host_events()[..], [Event::Joined { .. }]));
    assert_eq!(pair.device_events(), [Event::Ready { address: FIRST }]);
}

#[test]
fn a_keypad_that_missed_a_new_panels_broadcast_is_reset_at_its_heartbeat() {
    let mut pair = with_keypad();
    pair.host = Host::new(panel_config());
    pair.line.lose_next_frame(Side::Host);
    pair.run_for(secs(60));
    assert_eq!(pair.device_events(), [Event::Reset, Event::Ready { address: FIRST }]);
}

#[test]
fn a_panel_may_acknowledge_a_registration_before_it_assigns() {
    let (mut device, now) = (Device::new(keypad_config(9)), Default::default());
    assert!(device.poll_transmit(now).is_some());
    let to_all = |sequence| Header::new(Address::UNREGISTERED, Address::PANEL, sequence);
    let assign = |serial, address| Message::CommandResponse {
        response: CommandResponse::RegisterKeypad { serial, address },
    };
    device.handle_input(now, &wire(to_all(0), None, &ResponseCode::NEW_KEYPAD.into()));
    device.handle_input(now, &wire(to_all(0), None, &assign(8, 0x0B)));
    assert_eq!(device.poll_event(), None);
    device.handle_input(now, &wire(to_all(77), None, &assign(9, 0x0C)));
    assert_eq!(device.poll_event(), Some(Event::Ready { address: Address(0x0C) }));
}

#[test]
fn a_registration_that_crosses_the_panels_broadcast_is_not_made_twice() {
    for delay in [0, 30] {
        let keypad = Keypad::new(keypad_config(1));
        let mut pair = Pair::new(Host::new(panel_config()), keypad, Line::serial(BAUD));
        pair.line.delay_next_frame(Side::Host, Duration::from_millis(delay));
        pair.run_for(secs(5));
        assert!(matches!(pair.host_events()[..], [Event::Joined { .. }]));
        assert_eq!(pair.device_events(), [Event::Ready { address: FIRST }]);
    }
}

/// The addresses of a keypad that missed the first `lost` frames of a new panel, and of a newcomer.
fn after_missing(lost: u8) -> Vec<Option<Address>> {
    let mut pair = joined(Host::new(panel_config()), Bus::new([Keypad::new(keypad_config(1))]));
    pair.host = Host::new(panel_config());
    pair.line.lose_next_frame(Side::Host);
    pair.run_for(secs(1));
    if lost > 1 {
        pair.line.lose_next_frame(Side::Host);
    }
    pair.device.devices.push(Keypad::new(keypad_config(2)));
    pair.run_for(secs(5));
    pair.device.devices.iter().map(Keypad::address).collect()
}

#[test]
fn an_address_is_taken_from_its_old_holder_before_it_is_given_out() {
    assert_eq!(after_missing(1), [Some(Address(4)), Some(FIRST)]);
}

#[test]
fn limit_a_keypad_that_misses_both_resets_shares_its_address() {
    assert_eq!(after_missing(2), [Some(FIRST); 2]);
}

#[test]
fn a_message_fails_with_the_registration_that_it_waits_for() {
    let device = Device::new(module_config());
    let mut pair = Pair::new(device, Panel::new(panel_config()), Line::serial(BAUD));
    pair.line.set_dead(true);
    pair.host.send(Address::PANEL, &write(BELL, Value::Byte(9))).unwrap();
    pair.run_for(secs(10));
    assert!(matches!(pair.host_events()[..], [Event::Offline { .. }, Event::Failed { .. }]));
    pair.line.set_dead(false);
    pair.run_for(secs(10));
    assert_eq!((pair.host.address(), pair.device.writes()), (Some(FIRST), 0));
}
