//! Vends and deposits on a good line.

use vendwire_vtk::host::Product;
use vendwire_vtk::payment::{Doubt, Unknown};

use crate::*;

#[test]
fn an_approved_vend_goes_through_fin_and_back_to_idle() {
    for link in LINKS {
        let mut pair = ready(link);
        assert_eq!(sell(&mut pair), SOLD);
        assert_eq!((names(&mut pair).as_str(), charged(&pair)), ("VRP FIN IDL", 250));
    }
}

#[test]
fn a_declined_vend_has_no_fin() {
    let mut pair = ready(Link::Tcp);
    pair.device.decline_next().unwrap();
    assert_eq!(sell(&mut pair), [Event::Declined(PRICE)]);
    assert_eq!((names(&mut pair).as_str(), charged(&pair)), ("VRP IDL", 0));
}

#[test]
fn a_failed_delivery_is_reversed() {
    let mut pair = ready(Link::Tcp);
    pair.host.charge(PRICE).unwrap();
    assert_eq!(finish(&mut pair, false), [Event::Approved(PRICE), Event::Reversed(PRICE)]);
    assert_eq!((&sent(&mut pair)[1], charged(&pair)), (&Message::money(Name::FIN, 1, 0), 0));
}

#[test]
fn product_receipt_and_partial_delivery() {
    let mut pair = ready(Link::Tcp);
    pair.host.charge_for(PRICE, Product::new(Some(7), Some("Tea"))).unwrap();
    pair.run_for(secs(100));
    let events = pair.host_events();
    assert!(matches!(&events[0], host::Event::Receipt { text } if text.0.contains("2.50")));
    assert!(pair.host.confirm_partial_delivery(rub(251)).is_err());
    pair.host.confirm_partial_delivery(rub(100)).unwrap();
    pair.host.show_qr("fiscal", None).unwrap();
    assert_eq!(finish(&mut pair, true), [Event::Settled(rub(100))]);
    let fin = &sent(&mut pair)[1];
    assert_eq!((fin.product_id, fin.qr_code.as_deref()), (Some(7), Some("fiscal")));
    assert_eq!(charged(&pair), 100);
}

#[test]
fn an_abort_works_only_before_the_card_is_read() {
    for (after, expected) in [(50, &[Event::Declined(PRICE)][..]), (300, &SOLD)] {
        let mut pair = ready(Link::Serial);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(Duration::from_millis(after));
        pair.host.cancel().unwrap();
        assert_eq!(finish(&mut pair, true), expected);
    }
}

#[test]
fn a_stalled_terminal_is_asked_again_under_one_number() {
    let mut pair = ready(Link::Serial);
    pair.device.jam(pair.now()).unwrap();
    assert_eq!(sell(&mut pair), [Event::Declined(PRICE)]);
    assert_eq!(sent(&mut pair)[..6], [(); 6].map(|()| Message::money(Name::VRP, 1, 250)));
}

#[test]
fn a_partial_approval_is_reversed_unless_wanted() {
    let mut pair = ready(Link::Tcp);
    pair.device.limit_next(90);
    assert_eq!((sell(&mut pair), charged(&pair)), (vec![Event::Reversed(PRICE)], 0));

    let mut config = *pair.host.config();
    config.accept_partial = true;
    let mut pair = join(config, device::Config::new(Link::Tcp));
    pair.device.limit_next(90);
    assert_eq!(sell(&mut pair), [Event::Approved(rub(90)), Event::Settled(rub(90))]);
}

#[test]
fn a_refused_fin_is_unknown() {
    let mut pair = ready(Link::Tcp);
    rewrite(&mut pair, |reply| {
        reply.amount = reply.amount.map(|it| it * u64::from(reply.name != Name::FIN))
    });
    assert_eq!(sell(&mut pair)[1], Event::Unknown(Unknown::charge(PRICE, Doubt::DeviceUnsure)));
}

#[test]
fn the_terminal_sets_the_number_and_it_wraps_past_zero() {
    let mut pair = ready(Link::Tcp);
    say(&mut pair, &Message::money(Name::IDL, 99_999_998, 0));
    for number in [99_999_999, 1] {
        assert_eq!(sell(&mut pair), SOLD);
        assert_eq!(sent(&mut pair)[0].operation, Some(number));
    }
}

#[test]
fn a_deposit_says_what_to_return() {
    let mut pair = ready(Link::Serial);
    for (accepted, to_return) in [(PRICE, rub(0)), (rub(0), PRICE)] {
        pair.device.limit_next(accepted.minor());
        pair.line.lose_next_frame(Side::Device);
        pair.host.deposit(PRICE).unwrap();
        pair.run_for(secs(11));
        assert_eq!(pair.host_events(), [host::Event::Deposited { accepted, to_return }]);
        assert_eq!((names(&mut pair).as_str(), pair.device.deposited()), ("CDP CDP IDL", 250));
    }
}

#[test]
fn wrong_calls_are_refused() {
    let mut host = ready(Link::Tcp).host;
    for amount in [rub(0), rub(1_000_000_000_000), Amount::new(1, Currency::EUR)] {
        assert!(host.charge(amount).is_err());
    }
    assert!(host.cancel().is_err() && host.confirm_delivery().is_err());
    host.charge(PRICE).unwrap();
    assert!(host.charge(PRICE).is_err() && host.send(&Message::new(Name::IDL)).is_err());
}
