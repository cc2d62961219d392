//! Sales and single requests on a good line.

use crate::*;

#[test]
fn an_approved_sale_ends_with_ack_and_eot() {
    for link in LINKS {
        let mut pair = ready(link);
        assert_eq!(sell(&mut pair), SOLD);
        assert_eq!((wire(&mut pair).as_str(), charged(&pair)), (">1 <Ack <1 >Ack >Eot", 250));
    }
}

#[test]
fn only_field_39_decides() {
    for code in [13, 16, 34, 53] {
        let mut pair = ready(Link::Tcp);
        pair.device.end_next_sale(Outcome(code));
        pair.host.charge(PRICE).unwrap();
        pair.run_for(secs(1));
        let host::Event::Details { message } = &pair.peek_host_events()[0] else { panic!() };
        assert!(message.response_code().unwrap() == "00" && message.approval_code().is_some());
        assert_eq!(payments(&mut pair), DECLINED);
    }
    let mut pair = ready(Link::Tcp);
    rewrite(&mut pair, Operation::SALE, Field::ResponseCode("ER3".into()));
    assert_eq!(sell(&mut pair), SOLD);
}

#[test]
fn an_unclear_outcome_or_another_amount_is_reversed() {
    for outcome in [Outcome::UNDEFINED, Outcome::OFFLINE, Outcome(99)] {
        let mut pair = ready(Link::Tcp);
        rewrite(&mut pair, Operation::SALE, Field::Outcome(outcome));
        assert_eq!((sell(&mut pair), charged(&pair)), (REVERSED.to_vec(), 0));
    }
    let mut pair = ready(Link::Tcp);
    rewrite(&mut pair, Operation::SALE, Field::Amount(100));
    assert!(!sell(&mut pair).contains(&SOLD[0]) && wire(&mut pair).contains(">53"));

    let mut pair = ready_with(Link::Tcp, |host, _| host.offline_is_approved = true);
    pair.device.end_next_sale(Outcome::OFFLINE);
    assert_eq!(sell(&mut pair), SOLD);
}

#[test]
fn a_failed_delivery_is_reversed_by_its_own_references() {
    let mut pair = ready(SERIAL);
    pair.host.charge(PRICE).unwrap();
    assert_eq!((finish(&mut pair, false), charged(&pair)), (vec![SOLD[0], REVERSED[0]], 0));
    let message = Message::new(Operation::EMERGENCY_REVERSAL)
        .with(Field::Amount(250))
        .with(Field::Currency(643))
        .with(Field::ApprovalCode("000001".into()))
        .with(Field::Rrn("000000000001".into()))
        .with(Field::Transaction(1))
        .with(Field::TerminalId("00000001".into()))
        .with(Field::OriginalOperation(Operation::SALE));
    assert_eq!(pair.device_events()[1], device::Event::Request { message });
}

#[test]
fn a_cancelled_sale_is_awaited_and_reversed() {
    let mut pair = ready(SERIAL);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(millis(50));
    pair.host.cancel().unwrap();
    assert_eq!((finish(&mut pair, true), charged(&pair)), (REVERSED.to_vec(), 0));
}

#[test]
fn a_bare_eot_with_nothing_to_reverse_is_a_decline() {
    for link in LINKS {
        let mut pair = ready(link);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(millis(50));
        pair.device.press_cancel().unwrap();
        assert_eq!(finish(&mut pair, true), DECLINED);
    }
}

#[test]
fn single_requests_refund_void_and_settle() {
    let mut pair = ready(Link::Tcp);
    assert!(sell(&mut pair) == SOLD && sell(&mut pair) == SOLD);
    let mut ask = |operation| {
        let request = Message::new(operation).with(Field::Amount(250)).with(Field::Currency(643));
        pair.host.send(&request).unwrap();
        pair.run_for(secs(1));
        let [host::Event::Answered { message }] = &pair.host_events()[..] else { panic!() };
        assert_eq!(message.outcome(), Some(&Outcome::APPROVED));
        message.debit_sum().copied()
    };
    let operations = [Operation::REFUND, Operation::VOID, Operation::SETTLEMENT];
    assert_eq!(operations.map(&mut ask), [None, None, Some(250)]);
    assert_eq!((charged(&pair), pair.device.refunded()), (250, 250));
}

#[test]
fn a_vend_started_by_the_terminal_is_acknowledged() {
    let mut pair = ready(SERIAL);
    for (digits, limit) in [(b"250", Some(PRICE)), (b"-17", None)] {
        let fields = [b"\x00\x03\x00", &digits[..], b"\x56\x06\x00201000"].concat();
        pair.device.device_mut().send(&Message::parse(&fields).unwrap()).unwrap();
        pair.run_for(secs(1));
        let [host::Event::SessionStarted { limit: found, setup: Some(setup) }] =
            pair.host_events()[..]
        else {
            panic!()
        };
        assert_eq!((found, setup.decimals, setup.scale, setup.mdb_version), (limit, 2, 1, 0));
        assert_eq!(wire(&mut pair), "<0 >Ack");
    }
}
