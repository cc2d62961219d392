//! The answer to an approval depends on the goods.

use crate::*;

#[test]
fn terminal_waits_while_goods_are_issued() {
    for link in LINKS {
        let mut pair = ready(link);
        approve(&mut pair);
        pair.run_for(seconds(400));
        assert_eq!(pair.device.books().charged, 0);
        assert!(count(&sent(&mut pair, Side::Host), "84 9C 00") > 90);
        pair.host.confirm_delivery().unwrap();
        assert_eq!(finish(&mut pair), SOLD);
        assert_eq!(pair.device.books().charged, 250);
    }
}

#[test]
fn denied_delivery_is_reversed() {
    for link in LINKS {
        let mut pair = ready(link);
        approve(&mut pair);
        pair.host.deny_delivery().unwrap();
        assert_eq!(finish(&mut pair), UNDONE);
        assert_eq!(pair.device.books().charged, 0);
    }
}

#[test]
fn partial_delivery_books_its_value() {
    let mut pair = ready(Link::Tcp);
    approve(&mut pair);
    assert!(pair.host.confirm_partial_delivery(cents(251)).is_err());
    pair.host.confirm_partial_delivery(cents(100)).unwrap();
    assert_eq!(finish(&mut pair), [Event::Approved(PRICE), Event::Settled(cents(100))]);
    assert_eq!(count(&sent(&mut pair, Side::Host), "84 9D 07 04 000000000100"), 1);
    assert_eq!(pair.device.books().charged, 100);
}

#[test]
fn terminal_reverses_when_its_repeats_are_used_up() {
    let mut config = Config::new(Link::Tcp);
    config.max_status_repeats = Some(2);
    let mut pair = ready_with(config, device::Config::new(Link::Tcp));
    approve(&mut pair);
    assert_eq!(finish(&mut pair), UNDONE);
    assert_eq!(count(&sent(&mut pair, Side::Host), "84 9C"), 3);
    assert!(pair.host.confirm_delivery().is_err());
}

#[test]
fn approval_is_not_accepted_before_the_application_has_taken_it() {
    let mut pair = ready(Link::Tcp);
    pair.hold_host_events(true);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(seconds(20));
    assert!(pair.host.confirm_delivery().is_err());
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn terminal_that_completes_without_waiting_is_reversed_on_denial() {
    let mut host = charging(Config::new(Link::Tcp));
    feed(&mut host, &hex("04 0F 05 27 00 87 0007  06 0F 00"));
    assert_eq!(money(&drain(&mut host)), [Event::Approved(PRICE)]);
    host.deny_delivery().unwrap();
    assert_eq!(feed(&mut host, &[]), hex("06 30 0B 000000 87 0007 06 03 1F1F 00"));
    feed(&mut host, &hex("80 00 00  04 0F 02 27 00  06 0F 00"));
    assert_eq!(money(&drain(&mut host)), [Event::Reversed(PRICE)]);
}

#[test]
fn approval_that_nobody_waits_for_is_refused() {
    let mut host = charging(Config::new(Link::Tcp));
    feed(&mut host, &hex("06 1E 01 6C"));
    assert_eq!(feed(&mut host, &hex("04 0F 05 27 00 87 0007")), hex("84 6C 00"));
}

#[test]
fn wrong_pin_may_be_followed_by_an_approval() {
    let mut host = charging(Config::new(Link::Tcp));
    assert_eq!(feed(&mut host, &hex("04 0F 02 27 55")), hex("80 00 00"));
    assert_eq!(feed(&mut host, &hex("04 0F 02 27 00")), [0u8; 0]);
    assert_eq!(money(&drain(&mut host)), SOLD[..1]);
    host.confirm_delivery().unwrap();
    feed(&mut host, &hex("06 0F 00"));
    assert_eq!(money(&drain(&mut host)), SOLD[1..]);
}
