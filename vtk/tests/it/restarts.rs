//! Either end loses its power in mid-payment.

use vendwire_vtk::framing::Resumable;
use vendwire_vtk::payment::{Doubt, Unknown};

use crate::*;

/// Stops a sale after `millis`, lets `strike` happen, and holds the ending against the books.
fn interrupt(link: Link, millis: u64, side: Side, strike: fn(&mut Pair)) -> Vec<Event> {
    let mut pair = ready(link);
    pair.host.charge(PRICE).unwrap();
    pair.run_until(Duration::from_millis(millis), |pair| {
        let _ = pair.host.confirm_delivery();
        false
    });
    pair.power_off(side);
    strike(&mut pair);
    pair.run_for(secs(2));
    pair.power_on(side);
    let events = finish(&mut pair, true);
    let expected = if charged(&pair) == 250 { &SOLD[..] } else { &[Event::Declined(PRICE)] };
    assert_eq!(events, expected, "{link:?} after {millis} ms");
    events
}

#[test]
fn a_resumed_host_learns_the_outcome() {
    for link in LINKS {
        let sold = (0..520).step_by(2).filter(|&millis| {
            SOLD == *interrupt(link, millis, Side::Host, |pair| {
                let json = serde_json::to_string(&pair.host.resume_value()).unwrap();
                let stored = serde_json::from_str(&json).unwrap();
                pair.host = Host::resume(*pair.host.config(), stored).unwrap();
            })
        });
        assert!(sold.count() > 250);
    }
}

#[test]
fn a_restarted_terminal_is_greeted_and_asked_again() {
    for link in LINKS {
        for millis in (0..520).step_by(4) {
            interrupt(link, millis, Side::Device, |pair| pair.device.power_cut(pair.now()));
        }
    }
}

#[test]
fn a_replaced_terminal_is_not_asked_again() {
    let mut pair = ready(Link::Serial);
    assert_eq!(sell(&mut pair), SOLD);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(Duration::from_millis(100));
    pair.device = Simulator::new(device::Config::new(Link::Serial), Currency::RUB);
    let unknown = Event::Unknown(Unknown::charge(PRICE, Doubt::DeviceReplaced));
    assert_eq!((finish(&mut pair, true), charged(&pair)), (vec![unknown], 0));
}

#[test]
fn stored_values_of_version_1_are_read() {
    let json = r#"{"version":1,"number":8,"farewell":null,"journal":{"queue":[],"number":null},
        "operation":{"deposit":false,"asked":{"minor":250,"currency":"RUB"},"number":8,
        "product":{"id":null,"name":null},"stage":{"approved":{"granted":250,"reported":true}}}}"#;
    let config = host::Config::new(Link::Tcp, Currency::RUB);
    let host = Host::resume(config, serde_json::from_str(json).unwrap()).unwrap();
    assert_eq!(host.approval(), Some(PRICE));
    assert!(serde_json::from_str::<host::Resume>(&json.replace(":1,", ":2,")).is_err());

    let json = r#"{"version":1,"number":8,"event_number":3,
        "latest":{"deposit":false,"result":250,"finalised":null}}"#;
    let memory: device::Memory = serde_json::from_str(json).unwrap();
    assert_eq!(serde_json::to_value(memory).unwrap()["latest"]["result"], 250);
}

#[test]
fn a_stored_value_that_no_handshake_can_carry_is_refused() {
    let json = r#"{"version":1,"number":8,"farewell":null,"operation":null,"journal":{"number":3,
        "queue":[{"name":"CSAPP","amount":250,"product":{"id":7,"name":null}}]}}"#;
    let config = host::Config::new(Link::Tcp, Currency::RUB);
    let resume = |json: &str| Host::resume(config, serde_json::from_str(json).unwrap());
    assert_eq!(resume(json).unwrap().unregistered(), 1);
    for (good, bad) in [(":8", ":100000000"), (":3", ":100000000"), ("CSAPP", "TOOLONG")] {
        assert!(resume(&json.replace(good, bad)).is_err(), "{bad}");
    }
}
