//! Change from changers, recyclers and hoppers.

use vendwire_mdb::message::changer::{Activity, Status};
use vendwire_mdb::payment::Fault;

use crate::*;

fn paying(level: u8, exact_counts: bool, minor: u64) -> Pair<sim::Changer> {
    let mut config = Config::with(Devices::CHANGER);
    config.exact_counts = exact_counts;
    let mut pair = ready(config, changer(level));
    pair.host.pay_out(cents(minor)).unwrap();
    pair
}

fn until_paid(pair: &mut Pair<sim::Changer>, minor: u64) {
    assert!(pair.run_until(millis(5000), |p| p.device.books().paid == minor));
}

#[test]
fn level_2_makes_exact_change_where_greed_fails() {
    let mut pair = paying(2, false, 160);
    pair.device.fill(0, 0);
    pair.device.fill(1, 0);
    assert_eq!(finish(&mut pair), [Event::paid(cents(160))]);
    assert_eq!(count_sent(&mut pair, "0D 32"), 1);
}

#[test]
fn a_payout_goes_from_recycler_to_hopper_to_changer() {
    let recycler = sim::Validator::new(cash::Config::default().with_recycler(message::Types(3)));
    let bus = sim::Simulator::new().with(recycler).with(sim::Hopper::default()).with(changer(3));
    let mut pair = ready(Config::default(), bus);
    pair.host.pay_out(cents(1767)).unwrap();
    assert_eq!(finish(&mut pair), [Event::paid_of(cents(1767), 1765)]);
    let log = pair.line.take_log();
    let sent = |start| log.iter().any(|frame| starts(&frame.words, start));
    assert!(sent("37 07 00 0F") && sent("5D 01 00 1A") && sent("0F 02 01"));
}

#[test]
fn more_than_255_units_take_several_commands() {
    let mut pair = paying(3, false, 3005);
    assert_eq!(finish(&mut pair), [Event::paid(cents(3005))]);
    assert_eq!(count_sent(&mut pair, "0F 02"), 3);
}

#[test]
fn lost_command_or_lost_ack_pays_once() {
    for (level, exact_counts, command) in [(3, false, "0F 02"), (2, true, "0D")] {
        let mut pair = paying(level, exact_counts, 100);
        pair.line.lose_next_matching(Side::Host, move |frame| starts(frame, command));
        assert_eq!(finish(&mut pair), [Event::paid(cents(100))]);
        assert_eq!(pair.device.books().paid, 100);

        let mut pair = paying(level, false, 100);
        until_sent(&mut pair, command);
        pair.line.lose_next_frame(Side::Device);
        assert_eq!(finish(&mut pair), [Event::paid(cents(100))]);
        assert_eq!((pair.device.books().paid, count_sent(&mut pair, command)), (100, 0));
    }
}

#[test]
fn lost_dispense_cannot_be_told_from_tubes_that_do_not_count() {
    let mut pair = paying(2, false, 100);
    pair.line.lose_next_matching(Side::Host, |frame| starts(frame, "0D"));
    assert_eq!(finish(&mut pair), [Event::Unknown(Unknown::payout(cents(100), Doubt::AnswerLost))]);
    assert_eq!(count_sent(&mut pair, "0D"), 1);
}

#[test]
fn an_old_status_does_not_pass_for_this_payout() {
    let mut pair = paying(3, false, 100);
    finish(&mut pair);
    pair.host.send_raw(&hex("0F 02 14")).unwrap();
    finish(&mut pair);
    pair.host.pay_out(cents(100)).unwrap();
    pair.line.lose_next_matching(Side::Host, |frame| starts(frame, "0F 02"));
    assert_eq!(finish(&mut pair), [Event::paid(cents(100))]);
    assert_eq!(pair.device.books().paid, 300);
}

#[test]
fn status_that_lost_a_zero_is_read_again() {
    let mut pair = paying(3, false, 100);
    rewrite(&mut pair, |data| data.len() != 16 || data[4] == 0 || data.remove(0) != 0);
    assert_eq!(finish(&mut pair), [Event::paid(cents(100))]);
    assert_eq!((pair.line.fault_count(), pair.device.books().paid), (1, 100));
}

#[test]
fn busy_sensor_fault_and_jam_in_one_reply_are_three_events() {
    let mut pair = paying(3, false, 500);
    rewrite(&mut pair, |data| {
        let busy = *data == [2];
        data.extend([4, 7].iter().filter(|_| busy));
        !busy
    });
    until_paid(&mut pair, 200);
    pair.device.jam(Default::default()).unwrap();
    pair.run_for(millis(3000));
    let events = pair.host_events();
    let statuses = [Status::PAYOUT_BUSY, Status::TUBE_SENSOR, Status::TUBE_JAM];
    assert_eq!(
        events[..3],
        statuses.map(|status| host::Event::Changer { activity: Activity::Status { status } })
    );
    assert_eq!(money(events).last(), Some(&Event::Paid { paid: cents(200), owed: cents(300) }));
}

#[test]
fn level_2_jam_is_unknown() {
    let mut pair = paying(2, true, 500);
    until_paid(&mut pair, 200);
    pair.device.jam(Default::default()).unwrap();
    let unknown = Unknown::payout(cents(500), Doubt::DeviceUnsure);
    assert_eq!(finish(&mut pair), [Event::Fault(Fault::Jam), Event::Unknown(unknown)]);
}

#[test]
fn reset_in_mid_payout_is_settled_from_the_tubes_or_unknown() {
    for level in [2, 3] {
        let outcome = |exact_counts, fallen| {
            let mut pair = paying(level, exact_counts, 500);
            until_sent(&mut pair, if level == 2 { "0D" } else { "0F 02" });
            pair.run_for(millis(20));
            until_paid(&mut pair, fallen);
            power_cut(&mut pair);
            let events = finish(&mut pair);
            assert_eq!(pair.device.books().paid, fallen, "it must not pay again");
            events
        };
        assert_eq!(outcome(true, 200), [Event::paid_of(cents(500), 200)]);
        assert_eq!(outcome(true, 500), [Event::paid(cents(500))]);
        for events in [outcome(false, 200), outcome(false, 500), outcome(true, 0)] {
            assert!(
                matches!(events[..], [Event::Unknown(it)] if it.doubt == Doubt::DeviceRestarted)
            );
        }
    }
}

#[test]
fn one_coin_that_uncovers_a_level_sensor_does_not_pass_for_ten() {
    let mut pair = ready(Config::with(Devices::CHANGER), changer(2).with_level_sensors(10));
    pair.host.pay_out(cents(1000)).unwrap();
    until_paid(&mut pair, 100);
    power_cut(&mut pair);
    let unknown = Unknown::payout(cents(1000), Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
}

#[test]
fn payout_that_times_out_is_settled_from_the_tubes_or_unknown() {
    let mut pair = paying(3, false, 500);
    pair.line.tamper(Side::Host, |frame| {
        if starts(frame, "0F 04") {
            frame.clear();
        }
        true
    });
    assert_eq!(finish(&mut pair), [Event::paid(cents(500))]);

    let mut pair = paying(3, true, 500);
    until_paid(&mut pair, 300);
    pair.line.set_dead(true);
    let events = finish(&mut pair);
    let [Event::Unknown(unknown)] = events[..] else { panic!("{events:?}") };
    assert_eq!((unknown.doubt, unknown.at_most), (Doubt::NoAnswer, Some(cents(500))));
    assert!((100..=300).contains(&unknown.at_least.minor()));
}

#[test]
fn host_restart_in_mid_payout_pays_once() {
    for level in [2, 3] {
        let mut pair = paying(level, false, 500);
        until_paid(&mut pair, 200);
        restart_host(&mut pair);
        assert_eq!(finish(&mut pair), [Event::paid(cents(500))]);
        assert_eq!(pair.device.books().paid, 500);
    }
}

const STORED: &str = r#"{"version":1,
    "payout":{"asked":{"minor":500,"currency":"EUR"},"paid":0,"spent":0,"last":8},
    "cash":[[8,{"table":{"level":3,"unit":{"minor":5,"currency":"EUR"},
        "credits":[1,2,4,10,20,40,0,0,0,0,0,0,0,0,0,0],"escrow":false,"max_response":0},
      "exposed":false,"marks":[],"unique":false,"escrow":null,"ending":null,
      "leg":{"stage":"watch","owed":100,"ordered":100,"coins":null,
        "before":[40,40,40,40,40,0,0,0,0,0,0,0,0,0,0,0],"tries":1,"arrived":true,
        "keeps_status":false,"seen":0,"last_value":0,"status":0,"unread":0,"fault":false,"disturbed":false,
        "reset":false,"timeouts":0}}]],
    "readers":[]}"#;

#[test]
fn host_resumes_from_format_1_on_the_same_bus_only() {
    let stored = || serde_json::from_str(STORED).unwrap();
    let mut pair = paying(3, false, 500);
    until_paid(&mut pair, 100);
    pair.host = Host::resume(Config::with(Devices::CHANGER), stored()).unwrap();
    assert_eq!(finish(&mut pair), [Event::paid(cents(500))]);
    assert_eq!(pair.device.books().paid, 500);
    assert!(Host::resume(Config::with(Devices::VALIDATOR), stored()).is_err());

    let mut orphan: serde_json::Value = serde_json::from_str(STORED).unwrap();
    orphan["payout"].take();
    let orphan = serde_json::from_value(orphan).unwrap();
    assert!(Host::resume(Config::with(Devices::CHANGER), orphan).is_err());
}
