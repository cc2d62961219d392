//! Retries under one sequence number, repeats executed once, and what restarts do to that.

use crate::*;

fn is_unknown(events: &[Event]) -> bool {
    events.iter().any(|event| matches!(event, Event::Unknown { .. }))
}

/// Leaves the panel with one write carried out, whose reply was lost.
fn write_unanswered(pair: &mut Pair<Device, Panel>) {
    pair.line.lose_next_frame(Side::Device);
    pair.host.send(Address::PANEL, &write(BELL, Value::Byte(9))).unwrap();
    pair.run_for(Duration::from_millis(100));
    assert_eq!(pair.device.writes(), 1);
}

#[test]
fn repeats_are_identical_and_executed_once() {
    let mut pair = with_keypad();
    pair.line.record(true);
    pair.line.lose_frames(Side::Device, 3);
    pair.host.send(FIRST, &BEEP).unwrap();
    pair.run_for(secs(5));
    let sent = Vec::from_iter(pair.line.take_log().into_iter().filter(|it| it.side == Side::Host));
    assert!(sent.len() == 4 && sent.iter().all(|it| it.words == sent[0].words));
    assert!(matches!(pair.host_events()[..], [Event::Answered { .. }]));
    assert_eq!(pair.device.beeps(), 1);
}

#[test]
fn the_same_command_sent_again_is_executed_again_even_as_the_numbers_wrap() {
    let mut pair = with_keypad();
    for to in [FIRST, FIRST].into_iter().chain([Address::BROADCAST; 255]).chain([FIRST]) {
        let other = Message::RemoteProgramming { failed: false, percent: 0 };
        pair.host.send(to, if to == FIRST { &BEEP } else { &other }).unwrap();
        pair.run_for(Duration::from_millis(20));
    }
    assert_eq!(pair.device.beeps(), 3);
}

#[test]
fn silence_ends_as_unknown_whether_or_not_the_command_arrived() {
    for (side, beeps) in [(Side::Host, 0), (Side::Device, 1)] {
        let mut pair = with_keypad();
        pair.line.lose_frames(side, 12);
        pair.host.send(FIRST, &BEEP).unwrap();
        pair.run_for(secs(10));
        assert!(is_unknown(&pair.host_events()));
        assert_eq!(pair.device.beeps(), beeps);
    }
}

#[test]
fn nothing_is_acknowledged_before_the_application_has_taken_it() {
    let mut pair = with_keypad();
    pair.hold_host_events(true);
    pair.device.send(&Message::Log { level: LogLevel::INFO, text: "up".into() }).unwrap();
    pair.run_for(secs(2));
    assert_eq!(pair.device_events(), []);
    pair.hold_host_events(false);
    pair.run_for(secs(2));
    assert!(matches!(pair.host_events()[..], [Event::Received { from: FIRST, .. }]));
    assert!(matches!(pair.device_events()[..], [Event::Answered { .. }]));
}

#[test]
fn a_keypad_that_restarts_is_not_sent_the_repeat() {
    let mut pair = with_keypad();
    pair.line.lose_next_frame(Side::Device);
    pair.host.send(FIRST, &BEEP).unwrap();
    pair.run_for(Duration::from_millis(100));
    let now = pair.now();
    pair.device.power_cut(now);
    pair.run_for(secs(5));
    assert!(is_unknown(&pair.host_events()));
    assert_eq!(pair.device.beeps(), 1);
}

#[test]
fn a_panel_that_forgot_does_not_execute_a_peripherals_repeat() {
    let mut pair = with_panel();
    write_unanswered(&mut pair);
    let now = pair.now();
    pair.device.power_cut(now);
    pair.line.lose_next_frame(Side::Device);
    pair.run_for(secs(5));
    assert!(is_unknown(&pair.host_events()));
    assert_eq!(pair.device.writes(), 1);
}

fn tool() -> Device {
    Device::new(device::Config::tool(password("1234")))
}

/// The panel has carried out a tool's write and restarted before its reply got through.
fn forgetful_panel() -> Pair<Device, Panel> {
    let mut pair = joined(tool(), Panel::new(panel_config()));
    write_unanswered(&mut pair);
    let now = pair.now();
    pair.device.power_cut(now);
    pair
}

#[test]
fn a_tool_that_hears_the_panel_restart_sends_no_repeat() {
    let mut pair = forgetful_panel();
    pair.run_for(secs(5));
    assert!(matches!(pair.host_events().last(),
        Some(Event::Unknown { failure, .. }) if failure.cause == Cause::Disconnected));
    assert_eq!(pair.device.writes(), 1);
}

#[test]
fn a_tools_first_copy_that_crosses_the_panels_broadcast_is_answered() {
    let mut pair = Pair::new(tool(), Panel::new(panel_config()), Line::serial(BAUD));
    assert_eq!(code(&mut pair, &write(BELL, Value::Byte(9))), ResponseCode::OK);
    assert_eq!(pair.device.writes(), 1);
}

#[test]
fn limit_a_tool_that_misses_the_panels_restart_has_its_repeat_executed() {
    let mut pair = forgetful_panel();
    pair.line.lose_next_frame(Side::Device);
    pair.run_for(secs(5));
    assert_eq!(pair.device.writes(), 2);
}

#[test]
fn repeats_that_piled_up_behind_a_slow_application_are_not_executed() {
    let request =
        wire(Header::new(Address::TOOL, Address::PANEL, 1), Some(password("1234")), &BEEP);
    for replies_first in [true, false] {
        let (mut device, start) = (tool(), Instant::ZERO);
        device.poll_event();
        device.handle_input(start, &request);
        assert!(matches!(device.poll_event(), Some(Event::Received { .. })));
        let later = start + secs(30);
        if replies_first {
            assert!(device.poll_transmit(later).is_some());
        }
        device.handle_input(later, &request);
        assert_eq!(device.poll_event(), None);
    }
}

#[test]
fn an_event_that_was_refused_is_reported_and_delivered_again() {
    let mut pair = with_panel();
    pair.device.set_zone(Zone(1), ZoneState::Tampered).unwrap();
    pair.hold_host_events(true);
    // The status comes first.
    let refused = (0..10).find_map(|_| {
        pair.run_for(Duration::from_millis(50));
        reports(pair.host.poll_event().as_slice()).pop()
    });
    pair.host.respond(&ResponseCode::NOT_OK.into()).unwrap();
    pair.hold_host_events(false);
    pair.run_for(Duration::from_millis(500));
    assert!(pair.host_events().is_empty() && !pair.device.is_idle());
    pair.run_for(secs(5));
    assert_eq!(reports(&pair.host_events()), [refused.unwrap()]);
    assert!(pair.device.is_idle());
}

#[test]
fn limit_a_report_under_the_number_of_a_request_passes_for_its_reply_but_is_delivered_once() {
    let mut pair = with_panel();
    pair.device.set_zone(Zone(1), ZoneState::Tampered).unwrap();
    pair.device.set_zone(Zone(1), ZoneState::Closed).unwrap();
    let log = Vec::from_iter(pair.device.log().copied());
    let (mut device, now) = (tool(), Instant::ZERO);
    device.poll_event();
    device.send(Address::PANEL, &Message::RequestLastEvent).unwrap();
    assert!(device.poll_transmit(now).is_some());
    // The report, the true reply, and the report's repeat.
    for report in [log[0], log[1], log[0]] {
        let header = Header::new(Address::TOOL, Address::PANEL, 0);
        device.handle_input(now, &wire(header, None, &Message::EventReport { report }));
    }
    let events = Vec::from_iter(std::iter::from_fn(|| device.poll_event()));
    assert!(matches!(&events[0], Event::Answered { reply, .. }
        if reply.message() == Message::EventReport { report: log[0] }));
    assert_eq!(reports(&events), [log[0]]);
}

#[test]
fn a_request_for_the_bus_lock_waits_for_its_response() {
    let (mut device, now) = (tool(), Instant::ZERO);
    device.poll_event();
    device.send(Address::PANEL, &Message::parse(2, &hex("000F 00")).unwrap()).unwrap();
    assert!(device.poll_transmit(now).is_some());
    let denied = Message::CommandResponse { response: CommandResponse::BusLock { granted: false } };
    for reply in [ResponseCode::OK.into(), denied] {
        device
            .handle_input(now, &wire(Header::new(Address::TOOL, Address::PANEL, 0), None, &reply));
    }
    assert!(matches!(device.poll_event(),
        Some(Event::Answered { reply, .. }) if reply.message() == denied));
}

#[test]
fn a_resumed_panel_answers_a_repeat_from_its_stored_value() {
    let mut pair = with_keypad();
    pair.line.lose_next_frame(Side::Host);
    pair.device.send(&Message::Log { level: LogLevel::INFO, text: "up".into() }).unwrap();
    pair.run_for(Duration::from_millis(100));
    assert_eq!(pair.host_events().len(), 1);
    pair.host = Host::resume(pair.host.config().clone(), pair.host.resume_value()).unwrap();
    pair.run_for(secs(5));
    assert_eq!(pair.host_events(), []);
    assert!(matches!(pair.device_events()[..], [Event::Answered { .. }]));
}

#[test]
fn stored_values_of_version_1_are_read() {
    let stored = r#"{"version":1,"sequence":9,"in_flight":{"to":3,"code":2},
        "peripherals":[{"address":3,"identity":{"keypad":{"serial":1}},"present":true},
        {"address":4,"identity":{"device":{"device_type":3,"id":7}},"present":false}],
        "served":[{"source":3,"sequence":4,"fingerprint":5,"reply":[0,0,1]}]}"#;
    let resume = |text: &str| Host::resume(panel_config(), serde_json::from_str(text).unwrap());
    for wrong in [r#""address":2"#, r#""address":3"#, r#""address":260"#] {
        assert!(resume(&stored.replace(r#""address":4"#, wrong)).is_err(), "{wrong}");
    }
    let mut host = resume(stored).unwrap();
    assert!(matches!(host.poll_event(), Some(Event::Unknown { to: FIRST, .. })));
    let known = [Identity::Keypad { serial: 1 }, Identity::device(DeviceType::COMMUNICATOR, 7)];
    assert!(host.peripherals().map(|it| it.identity).eq(known));
    let stored = r#"{"version":1,"sequence":9,"in_flight":{"to":2,"code":5},"last_report":7}"#;
    let mut device = Device::resume(module_config(), serde_json::from_str(stored).unwrap());
    assert!(matches!(device.poll_event(), Some(Event::Failed { to: Address::PANEL, .. })));
}

#[test]
fn an_event_reported_anew_after_both_ends_restart_is_delivered_once() {
    let mut pair = with_panel();
    pair.device.set_zone(Zone(1), ZoneState::Tampered).unwrap();
    assert!(pair.run_until(secs(1), |pair| !reports(pair.peek_host_events()).is_empty()));
    pair.host = Device::resume(module_config(), pair.host.resume_value());
    let now = pair.now();
    pair.device.power_cut(now);
    pair.run_for(secs(5));
    assert_eq!(reports(&pair.host_events()).len(), 1);
    assert!(pair.device.is_idle());
}

#[test]
fn a_second_reply_to_a_request_for_an_event_is_no_new_event() {
    let mut pair = with_panel();
    pair.device.set_zone(Zone(1), ZoneState::Tampered).unwrap();
    pair.device.set_zone(Zone(1), ZoneState::Closed).unwrap();
    pair.run_for(secs(1));
    pair.host_events();
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(700));
    pair.host.send(Address::PANEL, &Message::RequestEvent { number: 1 }).unwrap();
    pair.run_for(secs(5));
    assert!(matches!(pair.host_events()[..], [Event::Answered { .. }]));
}
