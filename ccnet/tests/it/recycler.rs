//! A Bill-to-Bill unit pays once, and accounts for what a power cut interrupts.

use vendwire_ccnet::message::bill::Request;

use crate::*;

const DISPENSE: u8 = 0x3C;

fn paying(minor: u64) -> Pair {
    let mut pair = ready(Kind::Recycler);
    pair.host.pay_out(cents(minor)).unwrap();
    pair
}

#[test]
fn lost_dispense_command_or_reply_pays_once() {
    for side in [Side::Host, Side::Device] {
        let mut pair = paying(3500);
        if side == Side::Host {
            pair.line.lose_next_matching(side, |frame| frame[3] == DISPENSE);
        } else {
            until_sent(&mut pair, DISPENSE);
            pair.line.lose_frames(side, 4);
        }
        assert_eq!(finish(&mut pair), [Event::paid(cents(3500))]);
        assert_eq!(pair.device.books().paid, 3500);
    }
}

#[test]
fn large_payout_comes_in_batches_and_says_what_is_owed() {
    let mut pair = paying(200_000);
    assert_eq!(finish(&mut pair), [Event::paid_of(cents(200_000), 105_000)]);
    assert_eq!(pair.device.books().paid, 105_000);
}

#[test]
fn power_cut_of_both_ends_in_mid_payout_pays_once() {
    let mut pair = paying(10_000);
    until(&mut pair, |pair| pair.device.device().memory().in_dispenser().any(|it| it.count == 2));
    cut_power(&mut pair);
    restart_host(&mut pair);
    assert_eq!(finish(&mut pair), [Event::paid(cents(10_000))]);
    assert_eq!(pair.device.books().paid, 10_000);
}

#[test]
fn jam_just_before_power_recovery_leaves_no_bills_in_the_dispenser() {
    let mut pair = paying(10_000);
    until(&mut pair, |pair| pair.device.device().memory().in_dispenser().any(|it| it.count == 2));
    cut_power(&mut pair);
    until_sent(&mut pair, 0x66);
    pair.device.jam(pair.now()).unwrap();
    pair.run_for(Duration::from_secs(2));
    pair.device.service(pair.now());
    finish(&mut pair);
    assert_eq!(pair.device.device().memory().in_dispenser().count(), 0);
    assert_eq!(pair.device.books().paid, 10_000);
}

#[test]
fn bills_left_in_the_dispenser_by_an_unknown_payout_are_reported() {
    let mut pair = paying(10_000);
    until(&mut pair, |pair| pair.device.device().memory().in_dispenser().any(|it| it.count == 2));
    cut_power(&mut pair);
    pair.host = Host::new(host::Config::new(Kind::Recycler));
    let unknown = Unknown::payout(cents(4000), Doubt::HostRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 4000);
}

#[test]
fn silence_beyond_patience_is_unknown() {
    let mut pair = paying(500);
    until_sent(&mut pair, DISPENSE);
    pair.line.set_dead(true);
    let unknown = Unknown::payout(cents(500), Doubt::NoAnswer);
    assert_eq!(next_payment(&mut pair), Event::Unknown(unknown));
}

#[test]
fn power_recovery_credits_once_through_two_cuts() {
    let mut pair = ready(Kind::Recycler);
    keep(&mut pair, 2000);
    until(&mut pair, |pair| pair.device.device().memory().in_stacker().is_some());
    pair.host.disable();
    cut_power(&mut pair);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(2000))]);
    cut_power(&mut pair);
    assert_eq!(finish(&mut pair), []);
    assert_eq!(pair.device.device().memory().cassettes[2].len(), 31);
}

#[test]
fn cassettes_are_unloaded_and_assigned() {
    let mut pair = ready(Kind::Recycler);
    pair.host.disable();
    finish(&mut pair);
    let unload = Request::Unload { cassette: 1, count: 4 };
    for request in [unload, Request::SetCassetteType { cassette: 2, bill: 3 }] {
        pair.host.send(Kind::Recycler, &request.into()).unwrap();
        finish(&mut pair);
    }
    let memory = pair.device.device().memory();
    assert_eq!(memory.cassettes.each_ref().map(|it| it.len()), [26, 0, 30]);
    assert_eq!(memory.assigned, [0, 3, 2]);
}

#[test]
fn jam_after_the_bills_were_taken_leaves_no_doubt() {
    let mut pair = paying(500);
    until(&mut pair, |pair| pair.device.books().paid > 0);
    let now = pair.now();
    pair.device.jam(now).unwrap();
    assert!(matches!(next_payment(&mut pair), Event::Fault(_)));
    pair.device.service(now);
    assert_eq!(finish(&mut pair), [Event::paid(cents(500))]);
}

#[test]
fn bills_that_stay_in_the_dispenser_are_not_paid() {
    let mut pair = paying(10_000);
    until(&mut pair, |pair| pair.device.device().memory().in_dispenser().any(|it| it.count == 2));
    cut_power(&mut pair);
    // The unit refuses to empty its dispenser, as it does any command that it does not know.
    pair.line.tamper(Side::Host, |frame| {
        if frame[3] == 0x67 {
            frame.clear();
            let address = Kind::Recycler.address();
            vendwire_ccnet::frame::encode(address, Side::Host, &[0x6F], frame).unwrap();
        }
        true
    });
    let unknown = Unknown::payout(cents(10_000), Doubt::DeviceUnsure);
    assert_eq!(next_payment(&mut pair), Event::Unknown(unknown));
    assert_eq!(pair.device.books().paid, 0);
}

#[test]
fn more_recovered_bills_than_the_host_has_room_for_are_reported() {
    let mut pair = ready(Kind::Recycler);
    keep(&mut pair, 2000);
    until(&mut pair, |pair| pair.device.device().memory().in_stacker().is_some());
    cut_power(&mut pair);
    pair.line.tamper(Side::Device, |frame| {
        let packing = frame[3..].starts_with(&[0x17, 2, 3]);
        if packing {
            let (address, list) = (Kind::Recycler.address(), [&[0x17][..], &[2; 40]].concat());
            frame.clear();
            vendwire_ccnet::frame::encode(address, Side::Device, &list, frame).unwrap();
        }
        !packing
    });
    let mut expected = vec![Event::Credit(cents(2000)); 17];
    expected.insert(1, Event::Unknown(Unknown::credit(Currency::EUR, Doubt::Overflow)));
    assert_eq!(finish(&mut pair), expected);
}

#[test]
fn device_restores_from_format_1() {
    const STORED: &str = r#"{"version":1,"stacked":7,"tubes":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],
        "cassettes":[[0],[],[]],"assigned":[0,1,2],"limits":[255,255,255],"bill_in_head":false,
        "stacking":[1,2],"unheard":[[0,1]],"payout":null,"unloading":null}"#;
    let config = device::Config::new(Kind::Recycler);
    let mut simulator = Simulator::new(config.clone());
    *simulator.device_mut() =
        device::Device::restore(config, serde_json::from_str(STORED).unwrap());
    let host = Host::new(host::Config::new(Kind::Recycler));
    let mut pair = Pair::new(host, simulator, Line::serial(BAUD));
    assert_eq!(finish(&mut pair), [Event::Credit(cents(500)), Event::Credit(cents(1000))]);
}
