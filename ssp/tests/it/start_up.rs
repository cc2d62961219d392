//! Finding a unit, and checking it after a break.

use vendwire_ssp::framing::{Cause, Failure};

use crate::*;

#[test]
fn every_kind_works_in_every_version_plain_and_encrypted() {
    for (unit, version) in KINDS.into_iter().flat_map(|unit| (4..=8).map(move |it| (unit, it))) {
        for mut config in [plain(unit), encrypted(unit)] {
            config.version = version;
            let (address, minor) = (config.address, config.values[0].into());
            let mut pair = accepting(config);
            assert_eq!(pair.host.info(address).unwrap().version, version);
            if unit.takes_notes() {
                escrow(&mut pair, minor);
                pair.host.stack_escrow().unwrap();
            } else if unit != UnitType::SINGLE_HOPPER {
                insert(&mut pair, minor);
            }
            if unit != UnitType::SINGLE_HOPPER {
                assert_eq!(finish(&mut pair), [Event::Credit(cents(minor))], "{unit} {version}");
            }
            if unit.pays() {
                assert_eq!(pay(&mut pair, 3 * minor), [Event::paid(cents(3 * minor))]);
            }
        }
    }
}

#[test]
fn version_may_be_refused_with_f4() {
    let mut pair = joined(early(UnitType::VALIDATOR));
    rewrite(&mut pair, 3, |data| data == [0xF8], "F4");
    finish(&mut pair);
    let expected = ["11", "06 08", "06 07", "06 06", "06 05", "05", "0C"].map(hex);
    assert_eq!(sent(&mut pair)[..7], expected);
}

#[test]
fn enabling_sets_the_inhibits_too() {
    let mut pair = joined_with(plain(UnitType::VALIDATOR), |unit| unit.channels = 0x0003);
    pair.host.enable();
    finish(&mut pair);
    assert!(sent(&mut pair).windows(2).any(|two| two == [hex("02 03 00"), hex("0A")]));
    insert(&mut pair, 2000);
    assert_eq!(finish(&mut pair), [Event::Rejected]);
}

#[test]
fn repeats_are_identical_and_the_serial_number_is_checked_after_them() {
    let mut pair = ready(plain(UnitType::VALIDATOR));
    pair.line.lose_frames(Side::Device, 2);
    pair.run_for(seconds(3));
    let log = pair.line.take_log().into_iter().filter(|record| record.side == Side::Host);
    let frames: Vec<_> = log.map(|record| record.words).collect();
    assert_eq!([&frames[1], &frames[2]], [&frames[0]; 2]);
    assert_eq!((data(&frames[3]), frames[3][1] ^ frames[0][1]), (vec![0x0C], 0x80));
}

#[test]
fn twenty_retries_then_offline_then_ready_again() {
    let mut pair = ready(encrypted(UnitType::VALIDATOR));
    pair.line.set_dead(true);
    let offline = Event::Offline(Failure::new("PollWithAck", Cause::Silence));
    assert_eq!(next_event(&mut pair).as_payment(), Some(offline));
    let frames = sent(&mut pair);
    assert_eq!(frames, vec![frames[0].clone(); 21]);
    pair.line.set_dead(false);
    assert_eq!(payments(&settle(&mut pair)), [Event::Ready { currency: Currency::EUR }]);
}

#[test]
fn time_out_tells_garbage_from_silence() {
    let mut pair = joined(plain(UnitType::VALIDATOR));
    pair.line.tamper(Side::Device, |frame| {
        frame[3] ^= 1;
        true
    });
    assert_eq!(finish(&mut pair), [Event::Offline(Failure::new("Sync", Cause::Garbage))]);
}

#[test]
fn credit_from_a_swapped_unit_is_not_taken() {
    let mut pair = accepting(plain(UnitType::VALIDATOR));
    let mut stranger = plain(UnitType::VALIDATOR);
    stranger.serial = 7;
    pair.device = Simulator::new(stranger);
    pair.line.lose_next_frame(Side::Host);
    rewrite(&mut pair, 1, |_| true, "F0 EE 04");
    let events = settle(&mut pair);
    let address = Address(0);
    assert_eq!(events[0], HostEvent::Replaced { address, expected: 1_873_452, found: 7 });
    assert_eq!(
        payments(&events),
        [Event::Offline(Failure::new("GetSerialNumber", Cause::Refused))]
    );
    assert!(!pair.device.device().is_enabled());

    pair.host.trust(address).unwrap();
    assert_eq!(payments(&settle(&mut pair)), [Event::Ready { currency: Currency::EUR }]);
    assert!(pair.device.device().is_enabled());
}

#[test]
fn unit_that_timed_out_is_enabled_again() {
    let mut pair = accepting(encrypted(UnitType::VALIDATOR));
    pair.line.set_dead(true);
    pair.run_for(seconds(12));
    assert!(!pair.device.device().is_enabled());
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), []);
    assert!(pair.device.device().is_enabled());
}
