//! A card is charged once, or the host says that it cannot tell.

use vendwire_ccnet::framing::codec::Chars;
use vendwire_ccnet::message::card::Wallet;

use crate::*;

const PRICE: Amount = Amount::new(250, Currency::EUR);

fn vending() -> Pair {
    let mut pair = ready(Kind::CardReader);
    pair.host.charge(PRICE).unwrap();
    until(&mut pair, |pair| {
        matches!(pair.device.device().job(), Some(device::Event::Charge { .. }))
    });
    pair
}

#[test]
fn lost_replies_and_a_host_restart_charge_once() {
    let mut pair = vending();
    pair.line.lose_frames(Side::Device, 3);
    restart_host(&mut pair);
    assert_eq!(next_payment(&mut pair), Event::Approved(PRICE));
    pair.host.confirm_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Settled(PRICE)]);
    assert_eq!(pair.device.books().charged, 250);
}

#[test]
fn repeated_approval_does_not_pass_for_the_refund() {
    let mut pair = vending();
    assert_eq!(next_payment(&mut pair), Event::Approved(PRICE));
    pair.line.lose_next_frame(Side::Host);
    pair.host.deny_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Reversed(PRICE)]);
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn cancelled_or_declined_charge_takes_nothing() {
    for cancel in [false, true] {
        let mut pair = vending();
        if cancel { pair.host.cancel() } else { pair.device.decline_next() }.unwrap();
        assert_eq!(finish(&mut pair), [Event::Declined(PRICE)]);
        assert_eq!(pair.device.books().charged, 0);
    }
}

#[test]
fn restart_during_a_transfer_is_unknown() {
    let mut pair = vending();
    cut_power(&mut pair);
    assert_eq!(finish(&mut pair), [Event::Unknown(Unknown::charge(PRICE, Doubt::DeviceRestarted))]);
}

#[test]
fn denial_after_the_card_has_gone_is_settled() {
    let mut pair = vending();
    assert_eq!(next_payment(&mut pair), Event::Approved(PRICE));
    cut_power(&mut pair);
    pair.host.deny_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Settled(PRICE)]);
}

#[test]
fn stored_value_pays_from_the_right_wallet_until_it_is_short() {
    let mut pair = ready(Kind::CardReader);
    let wallet =
        |letters: &[u8; 3], decimals| Wallet { currency: Chars(*letters), balance: 6000, decimals };
    pair.device.set_card(&[wallet(b"USD", 2), wallet(b"EUR", 3)]);
    for _ in 0..2 {
        pair.host.charge(PRICE).unwrap();
        assert_eq!(next_payment(&mut pair), Event::Approved(PRICE));
        pair.host.confirm_delivery().unwrap();
        assert_eq!(next_payment(&mut pair), Event::Settled(PRICE));
    }
    pair.host.charge(PRICE).unwrap();
    assert_eq!(next_payment(&mut pair), Event::Declined(PRICE));
    assert_eq!(pair.device.books().charged, 500);
}
