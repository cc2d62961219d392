//! Four hoppers paying as one.

use vendwire_azkoyen::frame::HOPPERS;
use vendwire_azkoyen::framing::{Cause, Failure};
use vendwire_azkoyen::payment::Fault;

use crate::*;

fn four_hoppers() -> Config {
    let others = HOPPERS[1..].iter().zip([50, 20, 10]);
    others.fold(one_hopper(), |config, (&at, coin)| config.with_hopper(at, cents(coin)).unwrap())
}

fn coins_left(pair: &Pair) -> [u32; 4] {
    HOPPERS.map(|address| pair.device.coins_left(address).unwrap())
}

#[test]
fn pays_with_the_fewest_coins() {
    let mut pair = ready(four_hoppers());
    assert_eq!(pay(&mut pair, 380), [Event::paid(cents(380))]);
    assert_eq!(coins_left(&pair), [37, 39, 39, 39]);
}

#[test]
fn one_wire_bus_needs_no_setting() {
    let device = Simulator::new(&four_hoppers());
    let mut pair = Pair::new(Host::new(four_hoppers()), device, Line::serial(BAUD).with_echo());
    assert_eq!(pay(&mut pair, 180), [Event::paid(cents(180))]);
}

#[test]
fn empty_hopper_is_made_up_for_by_the_others() {
    let mut pair = ready(four_hoppers());
    pair.device.fill(HOPPER, 1).unwrap();
    assert_eq!(pay(&mut pair, 300), [Event::paid(cents(300))]);
    assert_eq!(coins_left(&pair), [0, 36, 40, 40]);
}

#[test]
fn jam_is_reported_with_what_is_owed() {
    let mut pair = ready(one_hopper());
    let now = pair.now();
    pair.device.jam(now).unwrap();
    assert_eq!(pay(&mut pair, 300), [Event::Fault(Fault::Jam), Event::paid_of(cents(300), 0)]);
}

#[test]
fn what_no_coin_fits_is_owed() {
    let mut pair = ready(four_hoppers());
    assert_eq!(pay(&mut pair, 135), [Event::Paid { paid: cents(130), owed: cents(5) }]);
}

#[test]
fn absent_hoppers_are_reported_once_and_left_out() {
    let device = Simulator::new(&one_hopper());
    let mut pair = Pair::new(Host::new(four_hoppers()), device, Line::serial(BAUD));
    pair.run_for(Duration::from_secs(10));
    let events: Vec<_> = pair.host_events().iter().filter_map(AsPayment::as_payment).collect();
    let offline = Event::Offline(Failure::new("Category", Cause::Silence));
    assert_eq!(events, [Event::Ready { currency: Currency::EUR }, offline, offline, offline]);
    assert_eq!(pay(&mut pair, 150), [Event::paid_of(cents(150), 100)]);
}
