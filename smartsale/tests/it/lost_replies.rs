//! Emergency reversal, and what it cannot settle.

use vendwire_smartsale::framing::Resumable;
use vendwire_smartsale::host::BlindReversal;

use crate::*;

#[test]
fn a_lost_reply_is_reversed_and_never_repeated() {
    let mut pair = ready(SERIAL);
    pair.line.lose_next_matching(Side::Device, is(Operation::SALE));
    assert_eq!((sell(&mut pair), charged(&pair)), (REVERSED.to_vec(), 0));
    assert_eq!(wire(&mut pair), ">1 <Ack <1 <Eot >Eot >53 <Ack <53 >Ack >Eot");
}

#[test]
fn an_approval_not_taken_before_the_exchange_ends_is_reversed() {
    for (link, wait) in [(SERIAL, 6), (Link::Tcp, 1)] {
        let mut pair = ready(link);
        pair.hold_host_events(true);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(secs(wait));
        pair.line.disconnect();
        pair.run_for(secs(1));
        pair.hold_host_events(false);
        assert_eq!((finish(&mut pair, true), charged(&pair)), (REVERSED.to_vec(), 0));
    }
}

/// Stops a sale at every moment, and gives the endings, each checked against the books.
fn interrupt(link: Link, strike: fn(&mut Pair)) -> Vec<Vec<Event>> {
    let mut endings = Vec::new();
    for micros in (0..400_000).step_by(500) {
        let mut pair = ready(link);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(Duration::from_micros(micros));
        strike(&mut pair);
        let events = finish(&mut pair, true);
        assert_eq!(charged(&pair), if events == SOLD { 250 } else { 0 }, "{micros}: {events:?}");
        endings.push(events);
    }
    endings.dedup();
    endings
}

#[test]
fn a_connection_cut_at_any_moment_never_keeps_money_without_goods() {
    assert_eq!(interrupt(Link::Tcp, |pair| pair.line.disconnect()), [&LOST[..], &REVERSED, &SOLD]);
}

#[test]
fn a_resumed_host_learns_the_outcome_once_the_request_is_out() {
    for link in LINKS {
        let endings = interrupt(link, |pair| {
            pair.power_off(Side::Host);
            let json = serde_json::to_string(&pair.host.resume_value()).unwrap();
            let stored = serde_json::from_str(&json).unwrap();
            pair.host = Host::resume(pair.host.config().clone(), stored).unwrap();
            pair.power_on(Side::Host);
        });
        assert!(endings.ends_with(&[REVERSED.to_vec(), SOLD.to_vec()]), "{endings:?}");
    }
}

#[test]
fn a_restarted_terminal_keeps_no_money_without_goods() {
    let endings = interrupt(SERIAL, |pair| {
        pair.power_off(Side::Device);
        pair.device.power_cut(pair.now());
        pair.power_on(Side::Device);
    });
    assert!(endings.ends_with(&[LOST.to_vec(), REVERSED.to_vec(), SOLD.to_vec()]), "{endings:?}");
}

#[test]
fn a_declined_reversal_cannot_tell_no_sale_from_a_refusal() {
    let mut pair = ready(SERIAL);
    pair.line.lose_next_frame(Side::Host);
    assert_eq!((sell(&mut pair), charged(&pair)), (LOST.to_vec(), 0));

    pair.line.lose_next_matching(Side::Device, is(Operation::SALE));
    rewrite(&mut pair, Operation::EMERGENCY_REVERSAL, Field::Outcome(Outcome::DECLINED));
    assert_eq!(sell(&mut pair), LOST);
}

/// A terminal that ignores field 26, and has made one sale.
fn after_a_sale(link: Link, policy: Option<BlindReversal>) -> Pair {
    let mut pair =
        ready_with(link, |host, _| host.blind_reversal = policy.unwrap_or(host.blind_reversal));
    pair.device.ignore_numbers();
    assert_eq!(sell(&mut pair), SOLD);
    pair.line.take_log();
    pair
}

#[test]
fn a_lost_request_leaves_the_sale_before_standing() {
    let caught = Event::Unknown(Unknown::charge(PRICE, Doubt::Inconsistent));
    let (never, always) = (Some(BlindReversal::Never), Some(BlindReversal::Always));
    for (policy, ending, kept) in [(None, LOST[0], 250), (never, LOST[0], 250), (always, caught, 0)]
    {
        let mut pair = after_a_sale(SERIAL, policy);
        pair.line.lose_next_frame(Side::Host);
        assert_eq!((sell(&mut pair), charged(&pair)), (vec![ending], kept));
    }
}

#[test]
fn a_cancel_on_the_terminal_leaves_the_sale_before_standing() {
    for (link, wait, ending) in [(Link::Tcp, 10, DECLINED), (SERIAL, 1, LOST), (SERIAL, 10, LOST)] {
        let mut pair = after_a_sale(link, None);
        pair.device.jam(pair.now()).unwrap();
        pair.host.charge(PRICE).unwrap();
        pair.run_for(secs(wait));
        pair.device.press_cancel().unwrap();
        assert_eq!((finish(&mut pair, true), charged(&pair)), (ending.to_vec(), 250));
    }
}

#[test]
fn a_lost_ack_is_reversed_unless_the_sale_before_had_the_same_amount() {
    let other = PRICE.with_minor(300);
    for (amount, ending, kept) in [(other, Event::Reversed(other), 250), (PRICE, LOST[0], 500)] {
        let mut pair = after_a_sale(SERIAL, None);
        pair.line.lose_frames(Side::Device, 2);
        pair.host.charge(amount).unwrap();
        assert_eq!((finish(&mut pair, true), charged(&pair)), (vec![ending], kept));
    }
}

#[test]
fn an_acknowledged_sale_that_breaks_off_is_reversed_whatever_came_before() {
    let caught = Event::Unknown(Unknown::charge(PRICE, Doubt::Inconsistent));
    for (power_cut, ending, kept) in [(false, REVERSED[0], 250), (true, caught, 0)] {
        let mut pair = after_a_sale(Link::Tcp, None);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(millis(50));
        if power_cut {
            pair.device.power_cut(pair.now());
        }
        pair.line.disconnect();
        assert_eq!((finish(&mut pair, true), charged(&pair)), (vec![ending], kept));
    }
}

#[test]
fn a_reversal_outlasts_an_outage_for_as_long_as_the_patience() {
    let unknown = Event::Unknown(Unknown::charge(PRICE, Doubt::NoAnswer));
    for link in LINKS {
        for (outage, ending) in [(170, REVERSED[0]), (240, unknown)] {
            let mut pair = ready(link);
            pair.host.charge(PRICE).unwrap();
            pair.run_for(millis(50));
            pair.line.set_dead(true);
            pair.run_for(secs(outage));
            pair.line.set_dead(false);
            assert_eq!(finish(&mut pair, true), [ending]);
        }
    }
}

#[test]
fn a_charge_that_never_found_a_terminal_is_declined() {
    let mut pair = fresh(SERIAL, |_, _| {});
    pair.line.set_dead(true);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(secs(190));
    assert_eq!(payments(&mut pair), DECLINED);
    assert!(!wire(&mut pair).contains(">1"));
}

#[test]
fn a_stored_value_of_version_1_is_read() {
    let json = r#"{"version":1,"number":8,"previous_amount":100,"previous_rrn":"7","sale":{
        "asked":{"minor":250,"currency":"RUB"},"amount":250,"number":8,"approval_code":"1","rrn":"8",
        "seen":"acknowledged","cancelled":false,"stage":{"approved":{"reported":true}}}}"#;
    let config = host::Config::new(Link::Tcp, Currency::RUB);
    let host = Host::resume(config, serde_json::from_str(json).unwrap()).unwrap();
    assert_eq!(host.approval(), Some(PRICE));
    assert!(serde_json::from_str::<host::Resume>(&json.replace(":1,", ":2,")).is_err());
}
