//! Paying once, whatever the line loses.

use vendwire_cctalk::cipher::Cipher;
use vendwire_cctalk::host::Security;
use vendwire_cctalk::payment::Fault;

use crate::*;

pub(crate) const DISPENSERS: [(Kind, u8); 3] =
    [(Kind::Hopper, 167), (Kind::ValueHopper, 134), (Kind::Changer, 125)];

/// The first round has the counter at 0, where it says least.
fn pays_once(fault: impl Fn(&mut Pair, u8)) {
    for (kind, header) in DISPENSERS {
        let mut pair = ready(one(kind));
        for round in 1..=2 {
            pair.host.pay_out(cents(300)).unwrap();
            fault(&mut pair, header);
            assert_eq!(finish(&mut pair), [Event::paid(cents(300))], "{kind:?}");
            assert_eq!((pair.device.books().paid, pair.line.fault_count()), (300 * round, round));
        }
    }
}

#[test]
fn lost_dispense_reply_pays_once() {
    pays_once(|pair, header| {
        until_sent(pair, header);
        pair.line.lose_next_frame(Side::Device);
    });
}

#[test]
fn late_dispense_reply_pays_once() {
    pays_once(|pair, header| {
        until_sent(pair, header);
        pair.line.delay_next_frame(Side::Device, Duration::from_millis(700));
    });
}

#[test]
fn lost_dispense_command_is_sent_again() {
    pays_once(|pair, header| {
        pair.line.lose_next_matching(Side::Host, move |frame| frame[3] == header)
    });
}

#[test]
fn hopper_counter_passes_255() {
    let mut pair = ready(one(Kind::Hopper));
    pair.device.fill(Address(3), 300).unwrap();
    for _ in 0..260 {
        pair.line.lose_next_matching(Side::Device, |frame| frame[1] == 1);
        assert_eq!(pay(&mut pair, 100), [Event::paid(cents(100))]);
    }
    assert_eq!(pair.device.books().paid, 26_000);
}

#[test]
fn empty_hopper_leaves_the_rest_to_the_next() {
    let hopper = Peripheral::new(Kind::Hopper);
    let mut pair = ready(bus_of(&[hopper, hopper.at(Address(4))]));
    pair.device.fill(Address(3), 1).unwrap();
    let events = pay(&mut pair, 250);
    assert_eq!(events, [Event::Fault(Fault::Empty), Event::paid_of(cents(250), 240)]);
    assert_eq!(pair.device.books().paid, 240);
}

#[test]
fn jammed_hopper_is_reset_for_the_next_payout() {
    let mut pair = ready(one(Kind::Hopper));
    let now = pair.now();
    pair.device.jam(now).unwrap();
    let events = pay(&mut pair, 200);
    assert_eq!(events, [Event::paid_of(cents(200), 0), Event::Fault(Fault::Jam)]);
    pair.device.service(now);
    assert_eq!(pay(&mut pair, 200), [Event::paid(cents(200))]);
}

#[test]
fn odd_hopper_still_pays() {
    let config = one(Kind::Hopper);
    let mut pair = joined(config.clone());
    pair.device = Simulator::customised(&config, |device| device.category = "Coin Inject System");
    rewrite(&mut pair, 163, |data| {
        data.push(0x10);
        true
    });
    // It acknowledges a payout without a counter, and has neither key nor total.
    rewrite(&mut pair, 167, |data| {
        data.clear();
        true
    });
    rewrite(&mut pair, 160, |_| false);
    rewrite(&mut pair, 168, |_| false);
    assert_eq!(pay(&mut pair, 400), [Event::paid(cents(400))]);
    assert_eq!(pair.device.books().paid, 400);
}

#[test]
fn dispense_command_carries_the_configured_proof() {
    struct Stamp;
    impl Cipher for Stamp {
        fn sign_payout(&self, key: &mut [u8; 8], units: u16) {
            key.fill(0xA0 + units as u8);
        }
    }
    let proofs: [(_, &[u8]); 3] = [
        (Security::CipherKey, &[0xA2; 8]),
        (Security::SerialNumber, &[3, 0, 0x10]),
        (Security::None, &[]),
    ];
    for (security, proof) in proofs {
        let mut hopper = Peripheral::new(Kind::Hopper);
        hopper.security = security;
        hopper.cipher = Some(&Stamp);
        let mut pair = ready(bus_of(&[hopper]));
        pair.line.record(true);
        assert_eq!(pay(&mut pair, 200), [Event::paid(cents(200))]);
        let sent = pair.line.take_log().into_iter().find(|frame| frame.words[3] == 167).unwrap();
        assert_eq!(sent.words[4..sent.words.len() - 1], [proof, &[2]].concat());
    }
}

#[test]
fn emergency_stop_ends_the_payout() {
    let mut pair = ready(one(Kind::Hopper));
    pair.host.pay_out(cents(2000)).unwrap();
    assert!(pair.run_until(5 * SECOND, |p| p.device.books().paid == 300));
    assert_answer(ask(&mut pair, 3, &Request::EmergencyStop), Reply::EmergencyStop { unpaid: 17 });
    assert_eq!(finish(&mut pair), [Event::paid_of(cents(2000), 300)]);
}

#[test]
fn hopper_that_stays_silent_leaves_bounds() {
    let mut pair = ready(one(Kind::Hopper));
    pair.host.pay_out(cents(900)).unwrap();
    assert!(pair.run_until(5 * SECOND, |p| p.device.books().paid == 300));
    pair.line.set_dead(true);
    let unknown = Unknown::payout(cents(900), Doubt::NoAnswer).with_at_least(100);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
}

#[test]
fn changer_with_cleared_totals_cannot_tell_a_first_lost_command_from_a_restart() {
    let mut pair = ready(one(Kind::Changer));
    assert_answer(ask(&mut pair, 55, &Request::ClearMoneyCounters), Reply::Ack);
    finish(&mut pair);
    pair.line.lose_next_matching(Side::Host, |frame| frame[3] == 125);
    assert_eq!(pay(&mut pair, 50), [Event::Unknown(Unknown::payout(cents(50), Doubt::AnswerLost))]);
    assert_eq!(pair.device.books().paid, 0);
}
