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

/// Loses the next ACK and the reply after it, by when one coin has fallen unseen.
fn miss_one_coin(pair: &mut Pair) {
    let mut lost = 0;
    pair.line.tamper(Side::Device, move |frame| {
        if lost > 0 || is_ack(frame) {
            frame.clear();
            lost += 1;
        }
        lost < 2
    });
}

#[test]
fn one_coin_after_one_coin_leaves_a_trace_in_a_wiped_memory() {
    let mut pair = ready(one_hopper());
    pay(&mut pair, 100);
    miss_one_coin(&mut pair);
    pair.host.pay_out(cents(100)).unwrap();
    pair.run_for(Duration::from_secs(5));
    let events: Vec<_> = pair.host_events().iter().map(AsPayment::as_payment).collect();
    assert_eq!(events, [Some(Event::paid(cents(100)))], "and never offline");
    assert_eq!(pair.device.books().paid, 200);
}

#[test]
fn one_coin_after_one_coin_is_unknown_if_the_reset_is_lost_too() {
    let mut pair = ready(one_hopper());
    pay(&mut pair, 100);
    pair.line.lose_next_matching(Side::Host, |frame| frame[3] == 1);
    miss_one_coin(&mut pair);
    let unknown = Unknown::payout(cents(100), Doubt::AnswerLost);
    assert_eq!(pay(&mut pair, 100), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 200);
}

#[test]
fn nak_is_believed_only_of_a_hopper_that_has_not_begun() {
    for (arrives, paid) in [(true, 300), (false, 0)] {
        let mut pair = ready(one_hopper());
        pair.line.tamper(Side::Host, move |frame| {
            if is_pay_out(frame) && !arrives {
                *frame = vec![3, 0, 1, 0xFE, 0xFE];
            }
            true
        });
        pair.line.tamper(Side::Device, |frame| {
            if is_ack(frame) {
                *frame = vec![1, 0, 3, 5, 0xF7];
            }
            true
        });
        assert_eq!(pay(&mut pair, 300), [Event::paid_of(cents(300), paid)]);
        assert_eq!(pair.device.books().paid, paid);
    }
}

#[test]
fn last_command_that_makes_no_sense_is_no_reason_to_pay_again() {
    let mut pair = ready(one_hopper());
    pay(&mut pair, 200);
    pair.line.tamper(Side::Device, |frame| {
        if frame.get(1) == Some(&5) {
            *frame = vec![1, 1, 3, 0, 0x16, 0xE5];
        }
        true
    });
    miss_one_coin(&mut pair);
    let unknown = Unknown::payout(cents(100), Doubt::AnswerLost);
    assert_eq!(pay(&mut pair, 100), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 300);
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
