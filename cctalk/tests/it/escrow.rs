//! Notes, and the decision on each.

use vendwire_cctalk::framing::codec::Raw;
use vendwire_cctalk::framing::{Refusal, Resumable};
use vendwire_cctalk::message::Scaling;

use crate::*;

fn held(minor: u64) -> Pair {
    let mut pair = ready(one(Kind::BillValidator));
    insert(&mut pair, minor);
    pair.run_for(SECOND);
    assert_eq!(money(&mut pair), [Event::InEscrow(cents(minor))]);
    pair
}

#[test]
fn note_is_credited_only_once_stacked() {
    let mut pair = held(1000);
    assert_eq!(pair.device.books().taken, 0);
    pair.host.stack_escrow().unwrap();
    assert_eq!(finish(&mut pair), [credit(1000)]);
    assert!(matches!(pair.host.stack_escrow(), Err(Refusal::State(_))));
}

#[test]
fn note_goes_back_when_asked_or_when_nobody_decides() {
    let mut pair = held(500);
    pair.host.return_escrow().unwrap();
    assert_eq!(finish(&mut pair), [Event::Returned(cents(500))]);
    assert_eq!(finish(&mut held(500)), [Event::Returned(cents(500))]);
}

#[test]
fn lost_decision_is_repeated() {
    let mut pair = held(500);
    pair.line.lose_next_matching(Side::Host, |frame| frame[3] == 154);
    pair.host.stack_escrow().unwrap();
    assert_eq!(finish(&mut pair), [credit(500)]);
}

#[test]
fn repeated_decision_never_hits_the_next_note() {
    let mut pair = held(500);
    pair.host.stack_escrow().unwrap();
    until_sent(&mut pair, 154);
    pair.line.lose_frames(Side::Device, 4);
    insert(&mut pair, 2000);
    pair.run_for(5 * SECOND);
    assert_eq!(money(&mut pair), [credit(500), Event::InEscrow(cents(2000))]);
    assert_eq!(pair.device.books().taken, 500);
}

#[test]
fn a_new_or_resumed_host_finds_the_waiting_note() {
    for resumed in [false, true] {
        let (mut pair, config) = (held(500), one(Kind::BillValidator));
        pair.host = match resumed {
            true => Host::resume(config, pair.host.resume_value()).unwrap(),
            false => Host::new(config),
        };
        pair.run_for(3 * SECOND);
        assert_eq!(money(&mut pair), [Event::InEscrow(cents(500))]);
        pair.host.stack_escrow().unwrap();
        assert_eq!(finish(&mut pair), [credit(500)]);
    }
}

#[test]
fn scaling_factor_is_given_to_a_host_that_names_no_country() {
    let mut pair = ready(one(Kind::BillValidator));
    let bare = Request::Unknown { code: 156, data: Raw(&[]) };
    let scaling = Scaling { factor: 100, decimals: 2 };
    assert_answer(ask(&mut pair, 40, &bare), Reply::ScalingFactor { scaling });
}
