//! A payout on a line that loses, delays or damages one of its frames.

use vendwire_azkoyen::framing::Side;
use vendwire_azkoyen::payment::{Doubt, Unknown};

use crate::*;

fn is_ack(frame: &[u8]) -> bool {
    frame.len() == 5
}

fn is_pay_out(frame: &[u8]) -> bool {
    frame[3] == PAY_OUT
}

#[test]
fn lost_acknowledgement_pays_once() {
    for minor in [100, 900] {
        let mut pair = ready(one_hopper());
        pair.line.lose_next_matching(Side::Device, is_ack);
        assert_eq!(pay(&mut pair, minor), [Event::paid(cents(minor))]);
        assert_eq!(pair.device.books().paid, minor);
    }
}

#[test]
fn lost_command_is_sent_again_when_the_last_command_proves_it() {
    let mut pair = ready(one_hopper());
    pay(&mut pair, 200);
    pair.line.lose_next_matching(Side::Host, is_pay_out);
    assert_eq!(pay(&mut pair, 300), [Event::paid(cents(300))]);
    assert_eq!(pair.device.books().paid, 500);
}

#[test]
fn the_same_count_twice_is_split_so_that_it_leaves_a_trace() {
    let mut pair = ready(one_hopper());
    pay(&mut pair, 300);
    pair.line.lose_next_matching(Side::Host, is_pay_out);
    assert_eq!(pay(&mut pair, 300), [Event::paid(cents(300))]);
    assert_eq!(pair.device.books().paid, 600);
}

#[test]
fn one_coin_after_one_coin_cannot_be_told_from_none() {
    let unknown = [Event::Unknown(Unknown::payout(cents(100), Doubt::AnswerLost))];
    let mut pair = ready(one_hopper());
    pay(&mut pair, 100);
    pair.line.lose_next_matching(Side::Host, is_pay_out);
    assert_eq!(pay(&mut pair, 100), unknown);
    assert_eq!(pair.device.books().paid, 100);

    let mut acknowledged = false;
    let mut lost = 0;
    pair.line.tamper(Side::Device, move |frame| {
        acknowledged |= is_ack(frame);
        if acknowledged {
            frame.clear();
            lost += 1;
        }
        lost < 2
    });
    assert_eq!(pay(&mut pair, 100), unknown);
    assert_eq!(pair.device.books().paid, 200);
}

#[test]
fn first_command_after_power_up_cannot_be_told_from_a_restart() {
    let mut pair = ready(one_hopper());
    pair.line.lose_next_matching(Side::Host, is_pay_out);
    let unknown = Unknown::payout(cents(300), Doubt::AnswerLost);
    assert_eq!(pay(&mut pair, 300), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 0);
}

#[test]
fn late_status_does_not_pass_for_the_last_command() {
    let mut pair = ready(one_hopper());
    pair.host.pay_out(cents(100)).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |p| p.device.books().paid == 100));
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(125));
    assert_eq!(finish(&mut pair), [Event::paid(cents(100))]);
}

#[test]
fn inserted_byte_that_fools_the_sum_pays_nothing_extra() {
    let mut pair = ready(one_hopper());
    pay(&mut pair, 100);
    pair.line.tamper(Side::Host, |frame| {
        let found = is_pay_out(frame);
        if found {
            frame.insert(4, frame[6]);
        }
        !found
    });
    assert_eq!(pay(&mut pair, 300), [Event::paid(cents(300))]);
    assert_eq!(pair.device.books().paid, 400);
}

#[test]
fn corrupt_length_costs_one_frame() {
    let mut pair = ready(one_hopper());
    pair.line.corrupt_next_frame(Side::Host, 1, 0xF0);
    assert_eq!(pay(&mut pair, 300), [Event::paid(cents(300))]);
}

#[test]
fn hopper_that_stays_silent_leaves_bounds() {
    let mut pair = ready(one_hopper());
    pair.host.pay_out(cents(900)).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |p| p.device.books().paid == 400));
    pair.line.set_dead(true);
    let unknown = Unknown::payout(cents(900), Doubt::NoAnswer).with_at_least(200);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
}
