//! Devices that read the specification otherwise than the simulator does.

use std::cell::Cell;
use std::rc::Rc;

use vendwire_cctalk::payment::Fault;

use crate::payouts::DISPENSERS;
use crate::*;

/// The next payout command pays nothing and gets no reply, but the hopper counts it.
fn refuse_but_count(pair: &mut Pair) {
    let counted = Rc::new(Cell::new(0));
    let seen = counted.clone();
    pair.line.tamper(Side::Host, move |frame| {
        let found = frame[3] == 167;
        if found {
            frame.clear();
            seen.set(1);
        }
        !found
    });
    pair.line.tamper(Side::Device, move |frame| {
        if frame.get(1) == Some(&4) {
            frame[4] += counted.get();
            frame[8] = frame[8].wrapping_sub(counted.get());
        }
        true
    });
}

#[test]
fn refused_command_that_is_counted_does_not_pass_for_the_payout_before() {
    let mut pair = ready(one(Kind::Hopper));
    pay(&mut pair, 200);
    refuse_but_count(&mut pair);
    assert_eq!(pay(&mut pair, 200), [Event::paid(cents(200))]);
    assert_eq!(pair.device.books().paid, 400);
}

#[test]
fn without_a_total_a_hopper_that_may_have_refused_is_unknown() {
    let mut pair = ready(one(Kind::Hopper));
    rewrite(&mut pair, 168, |_| false);
    pay(&mut pair, 100);
    pair.host.pay_out(cents(100)).unwrap();
    until_sent(&mut pair, 167);
    pair.line.lose_next_frame(Side::Device);
    assert_eq!(finish(&mut pair), [Event::paid(cents(100))], "no flag speaks of a refusal");

    pair.host.pay_out(cents(100)).unwrap();
    until_sent(&mut pair, 167);
    rewrite(&mut pair, 163, |flags| {
        flags[0] |= 0x80;
        true
    });
    pair.line.lose_next_frame(Side::Device);
    assert_eq!(finish(&mut pair), [Event::Unknown(Unknown::payout(cents(100), Doubt::AnswerLost))]);
}

#[test]
fn hopper_that_shows_no_unpaid_coins_is_settled_from_its_total() {
    let mut pair = ready(one(Kind::Hopper));
    pair.device.fill(Address(3), 2).unwrap();
    rewrite(&mut pair, 166, |status| {
        status[3] = 0;
        true
    });
    let expected = [Event::paid_of(cents(500), 200), Event::Fault(Fault::Empty)];
    assert_eq!(pay(&mut pair, 500), expected);
}

#[test]
fn nak_is_not_believed_of_a_device_that_pays() {
    for (kind, header) in DISPENSERS {
        let mut pair = ready(one(kind));
        pair.host.pay_out(cents(300)).unwrap();
        until_sent(&mut pair, header);
        pair.line.tamper(Side::Device, |frame| {
            *frame = vec![1, 0, frame[2], 5, 250 - frame[2]];
            false
        });
        assert_eq!(finish(&mut pair), [Event::paid(cents(300))], "{kind:?}");
        assert_eq!(pair.device.books().paid, 300, "{kind:?}");
    }
}

#[test]
fn payout_ends_although_only_one_of_its_questions_goes_unanswered() {
    for (kind, header) in [(Kind::Changer, 123), (Kind::Changer, 127), (Kind::Hopper, 168)] {
        let mut pair = ready(one(kind));
        pay(&mut pair, 100);
        rewrite(&mut pair, header, |_| false);
        assert_eq!(pay(&mut pair, 100), [Event::paid_of(cents(100), 0)], "{header}");
    }
}

#[test]
fn value_beyond_one_command_is_paid_in_full() {
    let mut pair = ready(one(Kind::ValueHopper));
    pair.device.fill(Address(3), 1000).unwrap();
    assert_eq!(pay(&mut pair, 66_000), [Event::paid(cents(66_000))]);
}

#[test]
fn nameless_coin_gets_through_a_condor_plus_only_once() {
    let mut pair = joined(Config::condor_plus());
    // The last position that answers holds 2.00, but has no name.
    rewrite(&mut pair, 184, |id| {
        let is_empty = id[0] == b'.';
        if id == b"EU200A" {
            id.fill(b'.');
        }
        !is_empty
    });
    insert(&mut pair, 200);
    assert_eq!(finish(&mut pair), [lost_credit(Doubt::DeviceUnsure)]);
    let now = pair.now();
    assert!(pair.device.insert(now, cents(200)).is_err());
}

#[test]
fn validator_that_logs_its_master_inhibit_is_enabled_again() {
    let mut pair = ready(one(Kind::BillValidator));
    rewrite(&mut pair, 159, |events| {
        events[0] = 1;
        true
    });
    until_sent(&mut pair, 228);
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn a_total_with_the_crc_of_the_category_is_not_taken_for_it() {
    let total = 5_209_680u32.to_le_bytes();
    let crc = |bytes| vendwire_cctalk::checksum::crc(&[bytes]);
    assert_eq!(crc(&total[..]), crc(b"Changer"));
    let mut pair = ready(one(Kind::Changer));
    rewrite(&mut pair, 128, move |data| {
        *data = total.into();
        true
    });
    pair.run_for(Duration::from_secs(10));
    let events: Vec<_> = pair.host_events().iter().filter_map(AsPayment::as_payment).collect();
    assert!(!events.iter().any(|event| matches!(event, Event::Offline(_))), "{events:?}");
    assert!(pair.line.fault_count() > 0);
}
