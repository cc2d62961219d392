//! Value onto a card, from the controller's side.

use vendwire_mdb::device::cashless;

use crate::*;

const READER: Address = Address::CASHLESS_1;

fn in_session(level: u8) -> Pair<sim::Reader> {
    let mut config = cashless::Config::default();
    config.reader.level = level;
    let mut pair = ready(Config::with(Devices::CASHLESS_1), sim::Reader::new(config));
    assert!(pair.host.revalue(cents(500)).is_err(), "there is no card yet");
    pair.host.accept_cards(true);
    finish(&mut pair);
    pair
}

/// The events that end a revalue, and what is on the card.
fn outcome(pair: &mut Pair<sim::Reader>) -> (Vec<host::Event>, u64) {
    pair.run_for(millis(40_000));
    let mut events = pair.host_events();
    events.retain(|event| {
        matches!(event, host::Event::Revalued { .. } | host::Event::RevalueDenied { .. })
            || matches!(event, host::Event::Message { .. })
            || matches!(event.as_payment(), Some(Event::Unknown(_)))
    });
    (events, pair.device.loaded())
}

fn revalued() -> (Vec<host::Event>, u64) {
    (vec![host::Event::Revalued { address: READER, amount: cents(500) }], 500)
}

#[test]
fn revalue_is_approved_or_denied_and_a_sale_can_follow() {
    assert!(in_session(1).host.revalue(cents(500)).is_err());
    let mut pair = in_session(2);
    pair.host.revalue(cents(500)).unwrap();
    assert!(pair.host.charge(cents(150)).is_err());
    assert_eq!(outcome(&mut pair), revalued());
    assert_eq!(count_sent(&mut pair, "15 00 01F4"), 1);

    pair.host.revalue(cents(10_001)).unwrap();
    let denied = host::Event::RevalueDenied { address: READER, amount: cents(10_001) };
    assert_eq!(outcome(&mut pair), (vec![denied], 500));
    pair.host.charge(cents(150)).unwrap();
    until(&mut pair, Event::Approved(cents(150)));
}

#[test]
fn any_one_lost_frame_after_the_request_or_a_host_restart_revalues_once() {
    let faults = (0..6).flat_map(|lost| [Some((Side::Host, lost)), Some((Side::Device, lost))]);
    for fault in faults.chain([None]) {
        let (mut pair, mut seen) = (in_session(3), 0);
        pair.host.revalue(cents(500)).unwrap();
        until_sent(&mut pair, "15 00");
        match fault {
            Some((side, lost)) => pair.line.lose_next_matching(side, move |_| {
                seen += 1;
                seen > lost
            }),
            None => {
                pair.run_for(millis(20));
                restart_host(&mut pair);
            }
        }
        assert_eq!(outcome(&mut pair), revalued(), "{fault:?}");
    }
}

#[test]
fn revalue_that_is_never_decided_is_unknown() {
    for doubt in [Doubt::NoAnswer, Doubt::DeviceRestarted] {
        let mut pair = in_session(3);
        pair.host.revalue(cents(500)).unwrap();
        if doubt == Doubt::NoAnswer {
            pair.line.lose_next_matching(Side::Host, |frame| starts(frame, "15 00"));
        } else {
            until_sent(&mut pair, "15 00");
            power_cut(&mut pair);
        }
        let payment = Event::Unknown(Unknown::up_to(Operation::Deposit, cents(500), doubt));
        assert_eq!(
            outcome(&mut pair),
            (vec![host::Event::Payment { address: READER, payment }], 0)
        );
    }
}
