//! One credit a bill, whatever happens.

use vendwire_ccnet::framing::{Cause, Failure};
use vendwire_ccnet::message::bill::{Options, Request};
use vendwire_ccnet::message::{Denomination, Reply};
use vendwire_ccnet::payment::Fault;

use crate::*;

const TEN: Amount = Amount::new(1000, Currency::EUR);

fn stacking() -> Pair {
    let mut pair = ready(Kind::Validator);
    keep(&mut pair, 1000);
    until(&mut pair, |pair| pair.device.device().memory().in_stacker().is_some());
    pair
}

#[test]
fn every_data_reply_is_acknowledged_and_nothing_else() {
    let mut pair =
        Pair::new(Host::new(Default::default()), Simulator::default(), Line::serial(BAUD));
    pair.line.record(true);
    pair.host.enable();
    keep(&mut pair, 1000);
    finish(&mut pair);
    let log = pair.line.take_log();
    let replies: Vec<_> = log.windows(2).filter(|two| two[0].side == Side::Device).collect();
    assert!(replies.len() > 20);
    for two in replies {
        assert_eq!(two[0].words[2..4] != [6, 0], two[1].words[2..4] == [6, 0]);
    }
}

#[test]
fn repeated_stacked_is_credited_once() {
    let mut pair = stacking();
    assert_eq!(next_payment(&mut pair), Event::Credit(TEN));
    pair.line.lose_next_frame(Side::Host);
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn two_equal_bills_are_credited_twice() {
    let mut pair = stacking();
    assert_eq!(next_payment(&mut pair), Event::Credit(TEN));
    keep(&mut pair, 1000);
    assert_eq!(finish(&mut pair), [Event::Credit(TEN)]);
    assert_eq!(pair.device.books().taken, 2000);
}

#[test]
fn credit_is_not_acknowledged_before_it_is_taken() {
    let mut pair = stacking();
    pair.hold_host_events(true);
    pair.run_for(5 * SECOND);
    assert!(!pair.device.is_idle());
    pair.hold_host_events(false);
    assert_eq!(finish(&mut pair), [Event::Credit(TEN)]);
}

#[test]
fn bill_is_held_while_the_application_decides() {
    let mut pair = ready(Kind::Validator);
    insert(&mut pair, 1000);
    pair.run_for(60 * SECOND);
    pair.host.return_escrow().unwrap();
    assert_eq!(finish(&mut pair), [Event::InEscrow(TEN), Event::Returned(TEN)]);
    assert!(pair.host.stack_escrow().is_err());
}

#[test]
fn bill_recovered_at_power_up_is_credited_even_by_a_new_host() {
    for new_host in [false, true] {
        let mut pair = stacking();
        cut_power(&mut pair);
        if new_host {
            pair.host = Host::new(Default::default());
        }
        assert_eq!(finish(&mut pair), [Event::Credit(TEN)]);
    }
}

#[test]
fn forgotten_credit_is_found_by_the_counter() {
    let mut pair = stacking();
    until(&mut pair, |pair| pair.device.books().taken > 0);
    cut_power(&mut pair);
    assert_eq!(finish(&mut pair), [Event::Credit(TEN)]);
}

#[test]
fn next_bill_after_a_jam_does_not_pass_for_a_forgotten_credit() {
    let mut pair = stacking();
    until(&mut pair, |pair| pair.device.books().taken > 0);
    pair.device.jam(pair.now()).unwrap();
    cut_power(&mut pair);
    pair.run_for(5 * SECOND);
    pair.device.service(pair.now());
    until(&mut pair, |pair| pair.device.insert(pair.now(), TEN).is_ok());
    until(&mut pair, |pair| {
        let _ = pair.host.stack_escrow();
        pair.device.books().taken == 2000
    });
    let credits = finish(&mut pair).into_iter().filter(|event| *event == Event::Credit(TEN));
    assert_eq!(credits.count(), 2);
}

#[test]
fn forgotten_credit_without_a_counter_is_unknown() {
    let mut pair = stacking();
    until(&mut pair, |pair| pair.device.books().taken > 0);
    cut_power(&mut pair);
    pair.device.device_mut().memory_mut().stacked = 0;
    let unknown = Unknown::up_to(Operation::Credit, TEN, Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
}

#[test]
fn attaches_to_a_running_unit_without_a_reset() {
    let mut pair = stacking();
    pair.host = Host::new(Default::default());
    pair.line.record(true);
    assert_eq!(finish(&mut pair), [Event::Credit(TEN)]);
    assert!(pair.line.take_log().iter().all(|frame| frame.words[3] != 0x30));
    assert_eq!(pair.host.denominations(Kind::Validator).count(), 7);
}

#[test]
fn host_resumes_from_format_1_without_a_second_credit() {
    const STORED: &str = r#"{"version":1,
        "validator":{"escrow":null,"credited":1,"recovered":false,"unpriced":[],"counter":1001},
        "recycler":{"escrow":null,"credited":null,"recovered":false,"unpriced":[],"counter":null},
        "changer":{"last":null,"exposed":false,"forgot":false,
            "taken":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"doubtful":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]},
        "reader":{"charge":null,"refunds":false,"closing":false,"accumulated":0},"payout":null}"#;
    let mut pair = stacking();
    assert_eq!(next_payment(&mut pair), Event::Credit(TEN));
    assert_eq!(pair.host.resume_value(), serde_json::from_str(STORED).unwrap());
    restart_host(&mut pair);
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn wide_table_and_coupons() {
    let (mut host, mut device) = (host::Config::default(), device::Config::default());
    (host.validator_options, host.barcode_length) = (Some(Options::TABLE_48), Some(6));
    device.table.resize(41, Denomination::EMPTY).unwrap();
    device.table[40] = Denomination::new(25, *b"EUR", 0x81);
    let mut pair = joined(host, device);
    keep(&mut pair, 250);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(250))]);

    let now = pair.now();
    pair.device.insert_coupon(now, b"123456").unwrap();
    pair.run_for(2 * SECOND);
    let [host::Event::Coupon { barcode, .. }] = &pair.host_events()[..] else { panic!() };
    assert_eq!(barcode.text().as_str(), Some("123456"));
    pair.host.stack_escrow().unwrap();
    pair.run_for(2 * SECOND);
    let events = pair.host_events();
    assert!(matches!(events[..], [host::Event::CouponGone { stacked: Some(true), .. }]));
}

#[test]
fn article_6_holds_a_counterfeit_until_it_is_released() {
    let mut host = host::Config::default();
    host.validator_options = Some(Options::ARTICLE_6);
    let mut pair = joined(host, Default::default());
    let now = pair.now();
    pair.device.insert_counterfeit(now).unwrap();
    pair.run_for(20 * SECOND);
    assert_eq!(payments(&mut pair), [Event::Fault(Fault::Fraud)]);
    let options = Options::ARTICLE_6 | Options::CLEAR_COUNTERFEIT;
    pair.host.send(Kind::Validator, &Request::SetOptions { options }.into()).unwrap();
    assert_eq!(finish(&mut pair), [Event::Rejected]);
}

#[test]
fn time_out_names_its_command_and_tells_silence_from_garbage() {
    for cause in [Cause::Silence, Cause::Garbage] {
        let mut pair = ready(Kind::Validator);
        pair.line.tamper(Side::Device, move |frame| {
            frame.truncate(if cause == Cause::Silence { 0 } else { 4 });
            true
        });
        pair.run_for(5 * SECOND);
        let events: Vec<_> = pair.host_events().iter().filter_map(|it| it.as_payment()).collect();
        assert_eq!(events, [Event::Offline(Failure::new("Poll", cause))]);
    }
}

#[test]
fn late_reply_does_not_pass_for_the_next() {
    let mut pair = ready(Kind::Validator);
    until_sent(&mut pair, 0x33);
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(400));
    pair.run_for(Duration::from_millis(350));
    pair.host.send(Kind::Validator, &Request::GetStackedCount.into()).unwrap();
    pair.run_for(2 * SECOND);
    let [host::Event::Answered { answer, .. }] = &pair.host_events()[..] else { panic!() };
    let count = vendwire_ccnet::message::bill::Reply::StackedCount { count: 1000 };
    assert_eq!(answer.reply(), Reply::Bill(count));
}

#[test]
fn bill_in_the_head_at_power_up_may_be_the_next_one() {
    let mut pair = stacking();
    pair.line.set_dead(true);
    insert(&mut pair, 500);
    pair.run_for(SECOND);
    cut_power(&mut pair);
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [Event::Credit(TEN)]);
}

#[test]
fn late_stacked_does_not_pass_for_a_counter_of_the_same_length() {
    let mut pair = stacking();
    until(&mut pair, |pair| pair.device.books().taken > 0);
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(400));
    until_sent(&mut pair, 0x33);
    pair.host.send(Kind::Validator, &Request::GetStackedCount.into()).unwrap();
    pair.run_for(Duration::from_millis(100));
    pair.line.lose_next_frame(Side::Device);
    pair.run_for(5 * SECOND);
    let events = pair.host_events();
    let [host::Event::Answered { answer, .. }, credit] = &events[..] else { panic!("{events:?}") };
    let count = vendwire_ccnet::message::bill::Reply::StackedCount { count: 1001 };
    assert_eq!(answer.reply(), Reply::Bill(count));
    assert_eq!(credit.as_payment(), Some(Event::Credit(TEN)));
}
