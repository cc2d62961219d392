//! Coins in and out, and the two things that this wire cannot tell.

use crate::*;

#[test]
fn tube_count_tells_a_repeat_from_an_equal_coin() {
    let mut pair = ready(Kind::Changer);
    insert(&mut pair, 100);
    insert(&mut pair, 100);
    assert_eq!(next_payment(&mut pair), Event::Credit(cents(100)));
    pair.line.lose_next_frame(Side::Host);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(100))]);
}

#[test]
fn equal_coins_to_the_cash_box_look_like_a_repeat() {
    for coins in [1, 2] {
        let mut pair = ready(Kind::Changer);
        pair.device.device_mut().memory_mut().tubes[4] = 100;
        (0..coins).for_each(|_| insert(&mut pair, 100));
        assert_eq!(next_payment(&mut pair), Event::Credit(cents(100)));
        if coins == 1 {
            pair.line.lose_next_frame(Side::Host);
        }
        let unknown = Unknown::up_to(Operation::Credit, cents(100), Doubt::AnswerLost);
        assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
    }
}

#[test]
fn restart_while_accepting_is_unknown() {
    let mut pair = ready(Kind::Changer);
    insert(&mut pair, 100);
    until(&mut pair, |pair| pair.device.books().taken > 0);
    cut_power(&mut pair);
    let unknown = Unknown::credit(Currency::EUR, Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
}

#[test]
fn payout_survives_a_power_cut() {
    let mut pair = ready(Kind::Changer);
    pair.host.pay_out(cents(885)).unwrap();
    until(&mut pair, |pair| pair.device.books().paid == 400);
    cut_power(&mut pair);
    assert_eq!(finish(&mut pair), [Event::paid(cents(885))]);
    assert_eq!(pair.device.books().paid, 885);
}

#[test]
fn ack_of_a_late_reply_does_not_swallow_a_coin() {
    let mut pair = ready(Kind::Changer);
    until_sent(&mut pair, 0x0B);
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(380));
    insert(&mut pair, 100);
    until_sent(&mut pair, 0x0B);
    pair.line.lose_next_frame(Side::Device);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(100))]);
}
