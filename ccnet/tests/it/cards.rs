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

#[test]
fn raw_charge_is_sent_once_even_after_a_nak() {
    use vendwire_ccnet::message::card::Request;

    let data = vendwire_ccnet::framing::codec::Raw(&[1, 0, 0, 0, 0, 250, 0, 0, 0, 250]);
    let charge = Request::Unknown { code: 0x13, data }.into();
    assert!(vending().host.send(Kind::CardReader, &charge).is_err());

    let mut pair = ready(Kind::CardReader);
    pair.line.record(true);
    pair.line.tamper(Side::Host, |frame| {
        if frame[3] == 0x13 {
            frame[5] ^= 1;
        }
        true
    });
    pair.host.send(Kind::CardReader, &charge).unwrap();
    pair.run_for(10 * SECOND);
    let log = pair.line.take_log();
    let count = |side, code| log.iter().filter(|it| it.side == side && it.words[3] == code).count();
    assert_eq!((count(Side::Host, 0x13), count(Side::Device, 0xFF)), (1, 1));
    assert!(matches!(pair.host_events()[..], [host::Event::Failed { .. }]));
}
