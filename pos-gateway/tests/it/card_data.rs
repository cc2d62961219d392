//! No card number, track or cryptogram reaches a log.

use vendwire_pos_gateway::DateTime;
use vendwire_pos_gateway::bank::{self, Message};
use vendwire_pos_gateway::frame::Frame;
use vendwire_pos_gateway::framing::Side;
use vendwire_pos_gateway::framing::codec::{Chars, Raw};
use vendwire_pos_gateway::message::{Cyrillic, Request};

use crate::*;

#[track_caller]
fn assert_clean(bytes: &[u8]) {
    let card = test_card(1);
    let cryptogram = card.cryptogram().unwrap().expose().0;
    let (hex, list) = (Raw(cryptogram).to_string(), format!("{cryptogram:?}"));
    let forms: [&[u8]; 6] = [
        b"411111",
        b"34 31 31",
        b"52, 49, 49",
        cryptogram,
        hex.as_bytes(),
        &list.as_bytes()[1..12],
    ];
    for form in forms {
        assert!(
            !bytes.windows(form.len()).any(|window| window == form),
            "{}",
            bytes.escape_ascii()
        );
    }
}

#[test]
fn machines_and_events_show_no_card_at_any_step() {
    let mut pair = ready();
    begin(&mut pair);
    let limit = pair.now() + SECOND;
    loop {
        let events = pair.device_events();
        assert_clean(format!("{pair:?} {events:?} {}", serde_json::json!(events)).as_bytes());
        if !pair.step(limit) {
            break;
        }
    }
    assert_eq!(pair.device.books().charged, 14298);
}

#[test]
fn a_masked_purchase_keeps_its_amount_and_lengths() {
    let card = test_card(1);
    let bytes =
        packet(MAC, 1, &Request::Purchase { amount: 7, track: card.track(), emv: card.emv() });
    let masked = Frame::parse(&bytes).unwrap().masked(Side::Host);
    assert_clean(&masked);
    let expected = [&[7, 0, 0, 0, 37][..], &[b'*'; 37], &[39], &[b'*'; 39]].concat();
    assert_eq!(Frame::parse(&masked).unwrap().data, expected);
    // Cut short, or under a type that nobody knows, it could be anything.
    for code in [13u8, 3] {
        let bytes = packet(MAC, 1, &(code, Raw(&bytes[12..90])));
        assert_clean(&Frame::parse(&bytes).unwrap().masked(Side::Host));
    }
}

#[test]
fn a_terminals_log_text_loses_long_numbers() {
    for (text, shown) in [
        ("pan 4111111111111111!", "pan ****************!"),
        ("4111 1111 1111 1111", "**** **** **** ****"),
        ("t2:4111111111111111=3012", "t2:****************=****"),
        ("9F2608D8 00 11 22", "******** ** ** **"),
        ("A\x11\x11", "***"),
        ("mac:C8FD190568EA, 2019-11-27 18:40:59", "mac:C8FD190568EA, 2019-11-27 18:40:59"),
    ] {
        assert_eq!(Cyrillic(text.as_bytes()).to_string(), shown);
        let bytes = packet(
            MAC,
            1,
            &Request::Log { part: 0, level: 0, code: 0, text: Cyrillic(text.as_bytes()) },
        );
        assert!(Frame::parse(&bytes).unwrap().masked(Side::Host).ends_with(shown.as_bytes()));
    }
}

#[test]
fn the_banks_messages_are_masked() {
    let (card, merchant) = (test_card(1), bank_link::config().merchant);
    let request = Message::purchase(&merchant, 1, DateTime::from_unix(0), PRICE, &card).unwrap();
    for message in [request.reply(Chars::default(), None, 5), request] {
        let mut bytes = Vec::new();
        bank::frame::encode(&message, &mut bytes).unwrap();
        let masked = bank::frame::masked(&bytes);
        assert_eq!(bank::frame::parse(&masked).unwrap().amount, Some(14298));
        assert_clean(&masked);
        assert_clean(&bank::frame::masked(&bytes[1..]));
        assert_clean(format!("{message:?} {}", serde_json::json!(message)).as_bytes());
    }
}
