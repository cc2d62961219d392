//! States, keep-alives, the event queue and what rides on handshakes.

use vendwire_vtk::frame::Channel;
use vendwire_vtk::framing::{Cause, Failure};
use vendwire_vtk::host::{CashEvent, Product};
use vendwire_vtk::message::Management;

use crate::*;

fn offline(cause: Cause) -> host::Event {
    Event::Offline(Failure::new("IDL", cause)).into()
}

#[test]
fn the_terminals_interval_rules_until_three_of_them_and_eight_seconds_pass() {
    let mut config = device::Config::new(Link::Serial);
    config.keepalive = 30;
    let mut pair = join(host::Config::new(Link::Serial, Currency::RUB), config);
    pair.run_for(secs(61));
    assert_eq!(names(&mut pair), "IDL IDL IDL");
    pair.host_events();
    pair.line.set_dead(true);
    pair.run_for(secs(96));
    assert_eq!(pair.host_events(), []);
    pair.run_for(secs(2));
    assert_eq!(pair.host_events(), [offline(Cause::Silence)]);
    rewrite(&mut pair, |reply| *reply = Message::new(Name::IDL));
    pair.line.set_dead(false);
    pair.run_for(secs(10));
    assert_eq!(pair.host.status().unwrap().keepalive, secs(10));
}

#[test]
fn silence_is_told_from_garbage() {
    for (link, junk, cause) in [
        (Link::Serial, "", Cause::Silence),
        (Link::Serial, "HTTP/1.1 400", Cause::Garbage),
        (Link::Tcp, "HTTP/1.1 400", Cause::Garbage),
    ] {
        let mut pair = fresh(link);
        pair.line.tamper(Side::Device, move |bytes| {
            *bytes = junk.into();
            true
        });
        pair.run_for(secs(7));
        assert_eq!(pair.host_events(), [offline(cause)]);
    }
}

#[test]
fn a_disabled_terminal_is_kept_alive_and_sells_nothing() {
    let mut pair = ready(Link::Tcp);
    pair.host.disable();
    pair.run_for(secs(11));
    assert!(pair.host.charge(PRICE).is_err());
    assert!(pair.device.device_mut().start_session(None).is_err());
    pair.host.enable();
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(names(&mut pair), "DIS DIS IDL VRP FIN IDL");
}

#[test]
fn sessions_and_mifare_cards_are_events() {
    let mut pair = ready(Link::Serial);
    pair.device.device_mut().start_session(Some(900)).unwrap();
    pair.run_for(secs(1));
    say(&mut pair, &Message::new(Name::STA));
    say(&mut pair, &Message::new(Name::MFR));
    let mut nfc = Vec::new();
    let frame = Frame { from: Side::Device, channel: Channel::NfcReader, data: b"\x01\x03STA" };
    frame.encode(Link::Serial, &mut nfc).unwrap();
    pair.line.inject(Side::Device, &nfc);
    pair.run_for(secs(1));
    let expected = [
        host::Event::SessionStarted { limit: Some(rub(900)) },
        host::Event::SessionStarted { limit: None },
        host::Event::Mifare { message: Box::new(Message::new(Name::MFR)) },
    ];
    assert_eq!(pair.host_events(), expected);
}

#[test]
fn events_wait_for_a_number_and_are_registered_once() {
    let mut pair = fresh(Link::Serial);
    pair.host.register(CashEvent::approved(100, Product::default())).unwrap();
    pair.host.register(CashEvent::denied(20, Product::default())).unwrap();
    pair.line
        .lose_next_matching(Side::Device, |bytes| bytes.windows(3).any(|it| it == b"\x08\x011"));
    pair.run_for(secs(9));
    assert_eq!(pair.host.unregistered(), 2);
    pair.run_for(secs(2));
    let numbers: Vec<_> = sent(&mut pair).iter().map(|message| message.event_number).collect();
    assert_eq!(numbers, [None, Some(1), Some(1), Some(2)]);
    assert_eq!((pair.host.unregistered(), pair.device.cash_sales()), (0, 120));
}

#[test]
fn an_unset_clock_gets_the_running_time() {
    let mut pair = fresh(Link::Tcp);
    pair.host.set_time("20240228T235955+0300".parse().unwrap()).unwrap();
    let mut unset = "19700101T000000+0000".parse().ok();
    rewrite(&mut pair, move |reply| reply.local_time = unset.take());
    pair.run_for(secs(21));
    assert!(pair.host_events().contains(&host::Event::ClockUnset));
    let times: Vec<_> = sent(&mut pair).iter().map(|message| message.local_time).collect();
    let expected = ["20240228T235955+0300", "20240229T000005+0300", ""];
    assert_eq!(times, expected.map(|time| time.parse().ok()));
}

#[test]
fn qr_codes_queries_and_management_ride_on_an_early_handshake() {
    let mut pair = ready(Link::Tcp);
    let (management, mut plan) = (Management::RESTART, Message::new(Name::IDL));
    plan.management = Some(management);
    say(&mut pair, &plan);
    pair.host.manage(management);
    pair.host.show_qr("pay", Some(secs(5))).unwrap();
    pair.host.query("STATUS").unwrap();
    pair.run_for(secs(1));
    let text = "STATE=READY,DESCRIPTION=IN_SERVICE".into();
    let expected = [host::Event::Planned { management }, host::Event::SystemInfo { text }];
    assert_eq!(pair.host_events(), expected);
    let expected = [
        device::Event::ShowQr { data: "pay".into(), millis: Some(5000) },
        device::Event::Manage { management },
        device::Event::Query { query: "STATUS".into() },
    ];
    assert_eq!(pair.device_events(), expected);
}

#[test]
fn a_single_message_is_answered_or_fails() {
    let mut pair = ready(Link::Tcp);
    pair.host.send(&Message::money(Name::CDP, 5, 70)).unwrap();
    pair.run_for(secs(1));
    pair.host.send(&Message::new(Name(*b"CRD"))).unwrap();
    pair.run_for(secs(3));
    let expected = [
        host::Event::Answered { message: Box::new(Message::money(Name::CDP, 5, 70)) },
        host::Event::Failed { failure: Failure::new("message", Cause::Silence) },
    ];
    assert_eq!(pair.host_events(), expected);
}

#[test]
fn a_flood_neither_grows_the_queue_nor_loses_the_charge() {
    let mut pair = ready(Link::Tcp);
    pair.hold_host_events(true);
    pair.host.charge(PRICE).unwrap();
    (0..400).for_each(|_| say(&mut pair, &Message::new(Name::MFR)));
    pair.hold_host_events(false);
    pair.run_for(secs(1));
    assert!(pair.peek_host_events().len() < 260);
    assert_eq!(finish(&mut pair, true), SOLD);
}
