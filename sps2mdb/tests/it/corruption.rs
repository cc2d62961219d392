//! What a damaged byte does on a wire with no checksum: what the host catches, and what nobody can.

use crate::*;

/// Lets `change` at the next frame from `side` whose first payload byte is `code`.
fn damage(pair: &mut Pair, side: Side, code: u8, change: fn(&mut Vec<u8>)) {
    pair.line.tamper(side, move |frame| {
        let hit = frame[2] == code;
        if hit {
            change(frame);
        }
        !hit
    });
}

#[test]
fn damaged_price_is_charged_unnoticed() {
    let mut pair = with_card();
    damage(&mut pair, Side::Host, 0xA4, |frame| frame[4] ^= 0x01);
    assert_eq!(sell(&mut pair, true), SOLD);
    assert_eq!(books(&pair.device), [0, 0, 406]);
}

#[test]
fn success_turned_into_failure_gives_the_goods_away() {
    let mut pair = with_card();
    damage(&mut pair, Side::Host, 0xA7, |frame| frame[2] = 0xA8);
    assert_eq!(sell(&mut pair, true), SOLD);
    assert_eq!(books(&pair.device), [0; 3]);
}

#[test]
fn poll_turned_into_failure_is_unknown() {
    let mut pair = with_card();
    until_approved(&mut pair);
    damage(&mut pair, Side::Host, 0xA0, |frame| frame[2] ^= 0x08);
    pair.run_for(Duration::from_secs(1));
    let warning = Money::Unknown(Unknown::charge(PRICE, Doubt::Inconsistent));
    assert_eq!(finish(&mut pair, true), [Money::Approved(PRICE), warning]);
}

#[test]
fn denial_turned_into_approval_delivers_nothing() {
    let mut pair = with_card();
    pair.device.decline_next().unwrap();
    damage(&mut pair, Side::Device, 0xA6, |frame| frame[2] = 0xA5);
    let warning = Money::Unknown(Unknown::charge(PRICE, Doubt::Inconsistent));
    assert_eq!(sell(&mut pair, true), [warning]);
}

#[test]
fn one_damaged_status_changes_nothing() {
    let mut pair = with_card();
    until_approved(&mut pair);
    damage(&mut pair, Side::Device, 0x25, |frame| frame[2] = 0x00);
    pair.run_for(Duration::from_secs(1));
    assert_eq!(finish(&mut pair, true), SOLD);
}

#[test]
fn damaged_credit_is_shown_but_buys_nothing() {
    let mut pair = with_coins(&[100]);
    damage(&mut pair, Side::Device, 0xA3, |frame| frame[4] = 0x01);
    assert_eq!(sell(&mut pair, true), [Money::Declined(PRICE)]);
    let notice = Notice::BeginSession { price_list: 0, credit: 356 };
    assert!(pair.host_events().contains(&Event::Notice { notice }));
}

#[test]
fn inserted_byte_does_not_change_the_price() {
    let mut pair = with_card();
    damage(&mut pair, Side::Host, 0xA4, |frame| frame.insert(4, 0x02));
    assert_eq!(sell(&mut pair, true), SOLD);
    assert_eq!(books(&pair.device), [0, 0, 150]);
}
