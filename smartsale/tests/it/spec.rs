//! Literal bytes.

use serde_json::json;
use vendwire_smartsale::checksum::crc;
use vendwire_smartsale::frame::{Assembler, packets};
use vendwire_smartsale::framing::codec::Secret;
use vendwire_smartsale::framing::testing::hex;
use vendwire_smartsale::message::{DateTime, Receipt, SectionKind};
use vendwire_smartsale::payment::Masked;

use crate::*;

#[test]
fn the_wait_message() {
    assert_eq!(crc(b"123456789"), 0xFEE8);
    assert_eq!(framed(&Message::new(Operation::WAIT)), hex("02 0500 19 0200 3231 A5C2"));
    let error = Frame::parse(&hex("02 0500 19 0200 3231 C2A5")).unwrap_err();
    assert_eq!(error.to_string(), "SmartSale: checksum: expected A5C2, found C2A5");
}

#[test]
fn the_sample_payment_with_its_missing_digit() {
    let bytes = hex("02 3A00 000500 3130303030 040300 393831 080100 33
        150E00 3230313430353134313830363130 190100 31 1A0500 3132333435
        1B0800 736F6D6564657631 CC1E");
    let time = DateTime { year: 2014, month: 5, day: 14, hour: 18, minute: 6, second: 10 };
    let sale = Message::new(Operation::SALE)
        .with(Field::TerminalId("somedev1".into()))
        .with(Field::Amount(10_000))
        .with(Field::Currency(981))
        .with(Field::CardEntryMode(3))
        .with(Field::TerminalTime(time))
        .with(Field::Transaction(12_345));
    assert_eq!(framed(&sale), bytes);
    assert_eq!(unframed(&bytes), Some(sale));
}

#[test]
fn a_reply_is_typed() {
    let bytes = hex("0D0600 383732353732 130800 CEC4CEC1D0C5CDCE 170200 2D31 190100 31 1B0000
        270100 31 5A1500 307844465E5E D7C5CA0D0A 7E 307844415E5E C8D2 7E FA0100 07");
    let message = Message::parse(&bytes).unwrap();
    let expected = json!({
        "type": "sale", "approval_code": "872572", "response_text": "ОДОБРЕНО",
        "server_transaction": -1, "operation": {"code": 1, "name": "sale"}, "terminal_id": "",
        "outcome": {"code": 1, "name": "approved"},
        "receipt": [
            {"kind": {"code": 0xDF, "name": "customer's copy"}, "text": "ЧЕК\r\n"},
            {"kind": {"code": 0xDA, "name": null}, "text": "ИТ"},
        ],
        "field_250": "***",
    });
    assert_eq!(serde_json::to_value(&message).unwrap(), expected);
    let mut again = Vec::new();
    message.encode(&mut again).unwrap();
    assert_eq!(again, bytes);
}

#[test]
fn a_field_straddles_packets() {
    let fields = [&hex("5A 6400")[..], &[b'x'; 100]].concat();
    let (mut assembler, mut joined) = (Assembler::default(), Vec::new());
    let starts = ["01 5F00 0800 01010031 02010031 5A6400 78", "01 1C00 0800 01010031 02010030 78"];
    for (packet, start) in packets(&fields, 100).zip(starts) {
        let mut bytes = Vec::new();
        packet.encode(&mut bytes).unwrap();
        assert!(bytes.starts_with(&hex(start)), "{bytes:02X?}");
        let Ok(Frame::Packet { number, data }) = Frame::parse(&bytes) else { panic!() };
        joined.push(assembler.push(number, data).unwrap());
    }
    assert_eq!(joined, [None, Some(fields)]);
}

#[test]
fn packets_are_held_to_their_order_and_a_total() {
    let mut assembler = Assembler::default();
    assert!(assembler.push(2, b"b").is_err());
    for (number, data) in [(1, b"a"), (1, b"a"), (2, b"b"), (2, b"b")] {
        assert_eq!(assembler.push(number, data), Ok(None));
    }
    assert_eq!(assembler.push(0, b"c"), Ok(Some(b"abc".into())));
    assert_eq!((1..).find(|&number| assembler.push(number, &[0; 1024]).is_err()), Some(257));
}

#[test]
fn what_cannot_be_read_or_written_is_named() {
    let error = Message::parse(&hex("000500 3130")).unwrap_err();
    assert_eq!(error.to_string(), "SmartSale: amount: expected 3 more byte(s)");
    let text = Message::default().with(Field::ScreenText(Masked("茶".into())));
    let error = text.encode(&mut Vec::new()).unwrap_err();
    assert_eq!(
        error.to_string(),
        "SmartSale: screen_text: expected text that Windows-1251 can hold"
    );
}

#[test]
fn no_card_number_reaches_any_output() {
    const CARD: &str = "4111111111111111";
    for number in [10, 11, 12, 16, 17, 18, 19, 40, 41, 42, 43, 44, 47, 55, 70, 86, 90, 95, 97, 200]
    {
        let bytes = [&[number, 16, 0], CARD.as_bytes()].concat();
        let message = Message::parse(&bytes).unwrap();
        let json = serde_json::to_string(&message).unwrap();
        let shown = format!("{message:?} {json} {:?}", Frame::Message(&bytes));
        assert!(!shown.contains("1111") && !shown.contains("31 31"), "{shown}");
        assert_eq!(Message::secrets(&bytes).next(), Some(3..19));
    }
    let mut pair = ready(Link::Tcp);
    let receipt = Receipt::default().with(SectionKind::CUSTOMER, CARD);
    let reply = Message::new(Operation::SALE).with(Field::CardNumber(Secret::new(CARD.into())));
    pair.hold_host_events(true);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(millis(50));
    pair.device.device_mut().reply(&reply.with(Field::Receipt(receipt))).unwrap();
    let queued = format!("{pair:?}");
    pair.run_for(millis(50));
    let shown = format!("{queued} {pair:?}");
    assert!(shown.contains("Details") && !shown.contains("1111") && !shown.contains("49, 49"));
}

#[cfg(feature = "serial")]
#[test]
fn the_port_has_hardware_flow_control() {
    let settings = vendwire_smartsale::serial::SETTINGS;
    assert_eq!((settings.baud, settings.rts_cts), (115_200, true));
}
