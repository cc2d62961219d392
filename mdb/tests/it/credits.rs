//! Coins and bills on a bad line.

use vendwire_mdb::message::validator;

use crate::*;

fn accepting<D: Simulated>(devices: Devices, device: D) -> Pair<D> {
    let mut pair = ready(Config::with(devices), device);
    pair.host.enable();
    finish(&mut pair);
    pair
}

fn insert<D: Simulated>(pair: &mut Pair<D>, minor: u64) {
    let now = pair.now();
    pair.device.insert(now, cents(minor)).unwrap();
}

fn outage<D: Simulated>(pair: &mut Pair<D>, span: u64) {
    pair.line.set_dead(true);
    pair.run_for(millis(span));
    pair.line.set_dead(false);
}

fn credited(minor: u64) -> Pair<sim::Changer> {
    let mut pair = accepting(Devices::CHANGER, changer(3));
    insert(&mut pair, minor);
    until(&mut pair, Event::Credit(cents(minor)));
    pair
}

#[test]
fn lost_ack_credits_once() {
    for minor in [50, 200] {
        let mut pair = credited(minor);
        pair.line.lose_next_frame(Side::Host);
        assert_eq!(finish(&mut pair), []);
    }
}

#[test]
fn ack_that_turns_into_ret_credits_once() {
    let mut pair = credited(200);
    pair.line.corrupt_next_frame(Side::Host, 0, 0xAA);
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn tube_count_tells_a_repeat_after_an_outage() {
    let mut pair = credited(50);
    outage(&mut pair, 5000);
    insert(&mut pair, 50);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(50))]);
}

#[test]
fn cash_box_coin_after_an_outage_cannot_be_told_from_its_repeat() {
    let doubt = [Event::Unknown(Unknown::up_to(Operation::Credit, cents(200), Doubt::AnswerLost))];
    let mut repeat = credited(200);
    outage(&mut repeat, 1000);
    assert_eq!(finish(&mut repeat), doubt);

    let mut second = credited(200);
    second.run_for(millis(2));
    outage(&mut second, 1000);
    insert(&mut second, 200);
    assert_eq!(finish(&mut second), doubt);
    assert_eq!((repeat.device.books().taken, second.device.books().taken), (200, 400));
}

#[test]
fn lost_zero_does_not_swallow_a_coin() {
    let mut pair = accepting(Devices::CHANGER, changer(3));
    insert(&mut pair, 200);
    outage(&mut pair, 400);
    insert(&mut pair, 50);
    rewrite(&mut pair, |data| data.len() != 4 || data.remove(1) != 0);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(200)), Event::Credit(cents(50))]);
}

#[test]
fn a_credit_is_acknowledged_only_once_it_is_taken() {
    let mut pair = accepting(Devices::CHANGER, changer(3));
    pair.hold_host_events(true);
    insert(&mut pair, 200);
    pair.run_for(millis(3000));
    assert!(!pair.device.device_mut().is_reported());
    pair.hold_host_events(false);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(200))]);
}

#[test]
fn changer_restart_while_accepting_is_unknown() {
    let mut pair = accepting(Devices::CHANGER, changer(3));
    insert(&mut pair, 50);
    power_cut(&mut pair);
    let unknown = Unknown::credit(Currency::EUR, Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
    insert(&mut pair, 20);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(20))]);
}

#[test]
fn host_restart_neither_loses_nor_repeats_a_credit() {
    let mut pair = credited(50);
    restart_host(&mut pair);
    insert(&mut pair, 20);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(20))]);
}

fn in_escrow() -> Pair<sim::Validator> {
    let mut pair = accepting(Devices::VALIDATOR, sim::Validator::default());
    insert(&mut pair, 1000);
    until(&mut pair, Event::InEscrow(cents(1000)));
    pair
}

#[test]
fn bill_escrowed_returned_escrowed_and_stacked_is_one_credit() {
    let mut pair = in_escrow();
    for routing in [validator::Routing::RETURNED, validator::Routing::ESCROW] {
        pair.device.device_mut().report(validator::Activity::Bill { bill: 1, routing }).unwrap();
    }
    until(&mut pair, Event::InEscrow(cents(1000)));
    pair.host.stack_escrow().unwrap();
    until(&mut pair, Event::Credit(cents(1000)));
    outage(&mut pair, 8000);
    assert_eq!(finish(&mut pair), []);
    assert_eq!(pair.device.books().taken, 1000);
}

#[test]
fn validator_restart_returns_a_held_bill_and_doubts_one_being_stacked() {
    let mut pair = in_escrow();
    power_cut(&mut pair);
    assert_eq!(finish(&mut pair), [Event::Returned(cents(1000))]);

    let mut pair = in_escrow();
    pair.host.stack_escrow().unwrap();
    until_sent(&mut pair, "35 01");
    power_cut(&mut pair);
    let unknown = Unknown::up_to(Operation::Credit, cents(1000), Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
}

#[test]
fn bill_that_comes_in_before_a_reset_is_noticed_stays_in_escrow() {
    let mut pair = accepting(Devices::VALIDATOR, sim::Validator::default());
    power_cut(&mut pair);
    pair.power_off(Side::Host);
    pair.run_for(millis(300));
    pair.line.inject(Side::Host, &words(Side::Host, "34 000F 000F"));
    pair.run_for(millis(50));
    insert(&mut pair, 1000);
    pair.run_for(millis(1000));
    pair.power_on(Side::Host);
    until(&mut pair, Event::InEscrow(cents(1000)));
    pair.line.lose_next_frame(Side::Host);
    pair.host.stack_escrow().unwrap();
    assert_eq!(finish(&mut pair), [Event::Credit(cents(1000))]);
}

#[test]
fn a_tube_count_that_jumps_proves_no_repeat() {
    let mut pair = accepting(Devices::CHANGER, changer(3));
    // A level sensor: 60 for this coin and the next.
    rewrite(&mut pair, |data| {
        if let [0x53, count] = &mut data[..] {
            *count = 60;
        }
        true
    });
    insert(&mut pair, 50);
    until(&mut pair, Event::Credit(cents(50)));
    pair.run_for(millis(2));
    outage(&mut pair, 1000);
    insert(&mut pair, 50);
    let unknown = Unknown::up_to(Operation::Credit, cents(50), Doubt::AnswerLost);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
}

#[test]
fn coins_that_an_old_changer_does_not_repeat_are_credited_or_unknown() {
    let unknown = Event::Unknown(Unknown::up_to(Operation::Credit, cents(70), Doubt::Inconsistent));
    for (next, events) in [
        ("", [Event::Credit(cents(50)), Event::Credit(cents(20))]),
        ("54 29", [unknown, Event::Credit(cents(100))]),
    ] {
        let mut pair = accepting(Devices::CHANGER, changer(2));
        let mut replies = vec![hex(next), hex("53 29 52 29")];
        rewrite(&mut pair, move |data| replies.pop().map(|reply| *data = reply).is_some());
        assert_eq!(finish(&mut pair), events);
    }
}
