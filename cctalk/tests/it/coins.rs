//! Credits and their counter.

use vendwire_cctalk::payment::Fault;

use crate::*;

#[test]
fn each_coin_is_credited_once_across_255_to_1() {
    let mut pair = ready(one(Kind::CoinAcceptor));
    let coins = [5, 10, 20, 50, 100, 200].repeat(50);
    coins.iter().for_each(|&coin| insert(&mut pair, coin));
    assert_eq!(finish(&mut pair), coins.into_iter().map(credit).collect::<Vec<_>>());
}

#[test]
fn lost_and_late_replies_change_nothing() {
    let mut pair = ready(one(Kind::CoinAcceptor));
    insert(&mut pair, 50);
    pair.line.lose_frames(Side::Device, 2);
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(600));
    insert(&mut pair, 20);
    assert_eq!(finish(&mut pair), [credit(50), credit(20)]);
}

#[test]
fn corrupt_length_costs_one_frame() {
    for side in [Side::Host, Side::Device] {
        let mut pair = ready(one(Kind::CoinAcceptor));
        pair.line.corrupt_next_frame(side, 1, 0xF0);
        insert(&mut pair, 100);
        pair.run_for(Duration::from_millis(800));
        let events: Vec<_> = pair.host_events().iter().map(AsPayment::as_payment).collect();
        assert_eq!(events, [Some(credit(100))], "and never offline");
    }
}

#[test]
fn more_than_five_events_are_an_overflow() {
    let mut pair = ready(one(Kind::CoinAcceptor));
    let mut deaf = 40;
    rewrite(&mut pair, 229, move |_| {
        deaf -= 1;
        deaf < 33
    });
    [5, 10, 20, 50, 100, 200].into_iter().for_each(|coin| insert(&mut pair, coin));
    let expected = [
        lost_credit(Doubt::Overflow),
        credit(10),
        credit(20),
        credit(50),
        credit(100),
        credit(200),
    ];
    assert_eq!(finish(&mut pair), expected);
}

#[test]
fn events_from_before_the_host_are_not_credited() {
    let mut pair = ready(one(Kind::CoinAcceptor));
    insert(&mut pair, 200);
    assert_eq!(finish(&mut pair), [credit(200)]);
    pair.host = Host::new(one(Kind::CoinAcceptor));
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn disabling_stops_coins_but_credits_one_on_its_way() {
    for config in [one(Kind::CoinAcceptor), Config::condor_plus(), one(Kind::Changer)] {
        let mut pair = ready(config);
        insert(&mut pair, 100);
        pair.host.disable();
        assert_eq!(finish(&mut pair), [credit(100)]);
        let now = pair.now();
        assert!(pair.device.insert(now, cents(100)).is_err());
    }
}

#[test]
fn condor_plus_is_never_sent_a_master_inhibit_and_works_unannounced_too() {
    let mut pair = joined(Config::condor_plus());
    pair.line.record(true);
    finish(&mut pair);
    assert!(pair.line.take_log().iter().all(|frame| frame.words[3] != 228));

    let mut generic = one(Kind::CoinAcceptor);
    generic.line.baud = 4800;
    pair.host = Host::new(generic);
    pair.host.enable();
    finish(&mut pair);
    insert(&mut pair, 20);
    assert_eq!(finish(&mut pair), [credit(20)]);
}

#[test]
fn rejects_and_jams_are_reported() {
    let mut pair = ready(one(Kind::CoinAcceptor));
    let now = pair.now();
    assert!(pair.device.insert(now, cents(3)).is_err());
    pair.device.jam(now).unwrap();
    assert_eq!(finish(&mut pair), [Event::Rejected, Event::Fault(Fault::Jam)]);
}

#[test]
fn credits_in_the_coin_value_format_are_read_as_values() {
    let mut pair = joined(one(Kind::CoinAcceptor));
    rewrite(&mut pair, 213, |data| {
        data[0] = 1;
        true
    });
    rewrite(&mut pair, 229, |data| {
        data[1] = if data[1] == 6 { 148 } else { data[1] };
        true
    });
    insert(&mut pair, 200);
    assert_eq!(finish(&mut pair), [credit(200)]);
}

#[test]
fn acceptor_that_names_no_coin_needs_configured_values() {
    let nameless = |config| {
        let mut pair = joined(config);
        rewrite(&mut pair, 184, |data| {
            data.fill(b'.');
            true
        });
        pair
    };
    assert_eq!(
        finish(&mut nameless(one(Kind::CoinAcceptor))),
        [Event::Fault(Fault::Configuration)]
    );
    let mut pair =
        nameless(bus_of(&[Peripheral::new(Kind::CoinAcceptor).with_value(2, cents(10)).unwrap()]));
    insert(&mut pair, 10);
    assert_eq!(finish(&mut pair), [credit(10)]);
}

#[test]
fn a_host_whose_events_wait_stops_polling_and_loses_nothing() {
    let mut pair = ready(one(Kind::CoinAcceptor));
    pair.hold_host_events(true);
    [10, 20, 50].into_iter().for_each(|coin| insert(&mut pair, coin));
    pair.run_for(5 * SECOND);
    pair.hold_host_events(false);
    assert_eq!(finish(&mut pair), [credit(10), credit(20), credit(50)]);
}
