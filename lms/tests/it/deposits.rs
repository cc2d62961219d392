//! Deposits on a line that loses, delays or damages frames.

use vendwire_lms::framing::{Machine, Resumable};
use vendwire_lms::message::Request;
use vendwire_lms::payment::{Doubt, Operation, Unknown};

use crate::*;

const BOTH: [Sequence; 2] = [Sequence::DepositByStatus, Sequence::DepositByAudit];

fn unknown(doubt: Doubt) -> [Event; 2] {
    let payment = payment::Event::Unknown(Unknown::up_to(Operation::Deposit, cents(100), doubt));
    [Event::Payment { address: WASHER, payment }, ended(Ending::Unknown)]
}

/// The washer has booked 1.00, and the host has not heard.
fn unconfirmed() -> Pair {
    let mut pair = laundry(&[Mode::Comm3]);
    lose(&mut pair, Side::Device, "C4");
    pair.host.deposit(WASHER, cents(100)).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |pair| washer(pair).deposited() == 100));
    pair
}

#[test]
fn deposit_is_made_once_whichever_frame_is_lost() {
    for sequence in BOTH {
        for side in [Side::Host, Side::Device] {
            let mut pair = laundry(&[Mode::Comm3]);
            lose(&mut pair, side, "C4");
            assert_eq!(sell(&mut pair, sequence.clone()), [deposited(250), ended(Ending::Started)]);
            assert_eq!(washer(&mut pair).deposited(), 250);
        }
    }
}

#[test]
fn dearer_choice_is_quoted_and_a_washer_that_stays_free_is_not_paid_twice() {
    for sequence in BOTH {
        let mut pair = laundry(&[Mode::Comm3]);
        pair.host.begin(WASHER, sequence).unwrap();
        assert_eq!(
            next(&mut pair),
            [Event::Quote { address: WASHER, program: 1, due: Some(cents(250)) }]
        );
        let now = pair.now();
        washer(&mut pair).select(now, 2, 30).unwrap();
        lose(&mut pair, Side::Device, "C4");
        pair.host.pay(WASHER, cents(250)).unwrap();
        assert_eq!(finish(&mut pair), [deposited(250), deposited(80), ended(Ending::Started)]);
        assert_eq!(washer(&mut pair).deposited(), 330);
    }
}

#[test]
fn reply_that_is_damaged_into_a_nak_is_not_believed() {
    let mut pair = laundry(&[Mode::Comm3]);
    pair.line.tamper(Side::Device, |frame| {
        let found = has(frame, "C4");
        if found {
            *frame = b"\x15\r".to_vec();
        }
        !found
    });
    pair.host.deposit(WASHER, cents(100)).unwrap();
    assert_eq!(finish(&mut pair), [deposited(100), ended(Ending::Deposited)]);
    assert_eq!(washer(&mut pair).deposited(), 100);
}

#[test]
fn late_reading_of_the_counter_causes_no_second_deposit() {
    let mut pair = laundry(&[Mode::Comm3]);
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(400));
    lose(&mut pair, Side::Device, "C4");
    pair.host.deposit(WASHER, cents(100)).unwrap();
    assert_eq!(finish(&mut pair), [deposited(100), ended(Ending::Deposited)]);
    assert_eq!(washer(&mut pair).deposited(), 100);
}

#[test]
fn counter_that_moved_by_another_amount_is_unknown() {
    let mut pair = unconfirmed();
    let (now, mut other) = (pair.now(), Vec::new());
    let request = Request::Deposit { sum: cents(20).try_into().unwrap() };
    vendwire_lms::frame::encode_request(WASHER, &request, &mut other).unwrap();
    pair.device.handle_input(now, &other);
    pair.line.lose_next_frame(Side::Device);
    assert_eq!(finish(&mut pair), unknown(Doubt::Inconsistent));
}

#[test]
fn washer_that_stays_silent_is_unknown() {
    let mut pair = unconfirmed();
    pair.line.set_dead(true);
    assert_eq!(finish(&mut pair), unknown(Doubt::NoAnswer));
}

#[test]
fn host_resumes_from_format_1() {
    let mut pair = unconfirmed();
    let stored = r#"{"version":1,"sales":[{"address":1,"sequence":"deposit_by_audit","single":true,
        "step":"confirm","payment":{"minor":100,"currency":"EUR"},"deposited":0,"sends":1,
        "baseline":0,"acknowledged":null,"seen_paid":false,"free_polls":0}]}"#;
    let stored = serde_json::from_str(stored).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    pair.host = Host::resume(Config::default(), &[WASHER], stored).unwrap();
    assert_eq!(finish(&mut pair), [deposited(100), ended(Ending::Deposited)]);
    assert_eq!(washer(&mut pair).deposited(), 100);
}
