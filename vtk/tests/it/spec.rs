//! Literal bytes.

use serde_json::json;
use vendwire_vtk::checksum::crc;
use vendwire_vtk::frame::Channel;
use vendwire_vtk::framing::codec::{Hex, Secret};
use vendwire_vtk::framing::testing::hex;
use vendwire_vtk::payment::Masked;

use crate::*;

#[test]
fn serial_frames_carry_a_crc_high_byte_first() {
    assert_eq!(crc(b"123456789"), 0x29B1);
    for (from, amount, bytes) in [
        (Side::Host, 100, "1F 000F 96FB 0103565250 030131 0403313030 1F46"),
        (Side::Device, 0, "1F 000D 97FB 0103565250 030131 040130 72BD"),
    ] {
        let (message, bytes, mut encoded) =
            (Message::money(Name::VRP, 1, amount), hex(bytes), vec![]);
        frame::encode(Link::Serial, from, &message, &mut encoded).unwrap();
        assert_eq!(encoded, bytes);
        let frame = Frame::parse(&bytes, Link::Serial).unwrap();
        assert_eq!((frame.from, Message::parse(frame.data)), (from, Ok(message)));
    }
}

#[test]
fn tcp_frames_have_only_a_length() {
    let mut bytes = Vec::new();
    frame::encode(Link::Tcp, Side::Host, &Message::new(Name::DIS), &mut bytes).unwrap();
    assert_eq!(bytes, hex("0007 96FB 0103444953"));
}

#[test]
fn every_tag_is_read_and_written() {
    let bytes = hex("0103 46494E 0302 3432 0403 323530 0502 3330 0603 313230 0705 4353415050
        0801 37 0902 3132 0A02 6869 0B0A 03 C0000201 1E61 01 0400 0C01 39 0D02 AABB 0E01 CC
        0F03 546561 1001 52 1114 3230323430323239 54 323335393538 2D 30333330
        1206 535441545553 1305 D0A70A4F4B 1404 35303030 DF0101 EE");
    let message = Message::parse(&bytes).unwrap();
    let expected = json!({
        "type": "FIN", "operation": 42, "amount": 250, "keepalive": 30, "operation_timeout": 120,
        "event_name": "CSAPP", "event_number": 7, "product_id": 12, "qr_code": "hi",
        "destination": {
            "index": 3, "address": "192.0.2.1", "port": 7777,
            "status": {"code": 1, "name": "connected"}, "window": 1024,
        },
        "bytes_sent": 9, "data": "***", "data_to_confirm": "***", "product_name": "Tea",
        "management": {"code": 0x52, "name": "restart"}, "local_time": "20240229T235958-0330",
        "system_info": "STATUS", "receipt": "Ч\nOK", "qr_display_ms": 5000,
        "other": [{"tag": 0xDF01, "value": "***"}],
    });
    assert_eq!(serde_json::to_value(&message).unwrap(), expected);
    assert_eq!(message.local_time.unwrap().offset, -210);
    let mut again = Vec::new();
    message.encode(&mut again).unwrap();
    assert_eq!(again, bytes);
}

#[test]
fn long_values_take_ber_lengths() {
    for (len, prefix) in [(127, "0A 7F"), (128, "0A 81 80"), (300, "0A 82 01 2C")] {
        let (mut message, mut bytes) = (Message::new(Name::IDL), Vec::new());
        message.qr_code = Some("x".repeat(len));
        message.encode(&mut bytes).unwrap();
        assert!(bytes[5..].starts_with(&hex(prefix)));
        assert_eq!(Message::parse(&bytes), Ok(message));
    }
}

#[test]
fn order_and_leading_zeros_are_free() {
    let message = Message::parse(&hex("0404 30303530 0308 3030303030303037 0103 434450"));
    assert_eq!(message, Ok(Message::money(Name::CDP, 7, 50)));
}

#[test]
fn a_bad_amount_is_an_error_but_a_bad_receipt_is_kept() {
    let error = Message::parse(&hex("0103565250 0402 2D31")).unwrap_err();
    assert_eq!(error.to_string(), "VTK: amount: expected a decimal number");
    let message = Message::parse(&hex("0103565250 040131 1301FF")).unwrap();
    assert_eq!((message.amount, message.other[0].tag), (Some(1), 0x13));
    assert_eq!(Message::parse(&hex("030131")).unwrap_err().field, "name");
}

#[test]
fn the_example_of_version_1_12_is_a_good_frame_with_a_bad_parameter() {
    let bytes = hex("1F 000F 96FB 0103565250 030135 04 39393030 F404");
    let frame = Frame::parse(&bytes, Link::Serial).unwrap();
    assert_eq!(Message::parse(frame.data).unwrap_err().field, "value");
}

#[test]
fn what_does_not_fit_is_refused() {
    let mut bytes = Vec::new();
    let error = Message::money(Name::VRP, 100_000_000, 1).encode(&mut bytes).unwrap_err();
    assert_eq!(error.to_string(), "VTK: operation: expected at most 8 byte(s)");
    let frame = |data| Frame { from: Side::Host, channel: Channel::Vtk, data };
    assert!(frame(&[0; 65_534]).encode(Link::Tcp, &mut bytes).is_err() && bytes.is_empty());
    frame(&[0; 65_533]).encode(Link::Serial, &mut bytes).unwrap();
    let mut decoder = frame::Decoder::new(Link::Serial);
    assert_eq!(decoder.next_frame(&mut &bytes[..9]), None);
    assert_eq!(decoder.next_frame(&mut &bytes[9..]), Some(Ok(frame(&[0; 65_533]))));
}

#[test]
fn no_card_number_reaches_any_output() {
    let mut pair = ready(Link::Serial);
    pair.hold_host_events(true);
    rewrite(&mut pair, |message| {
        message.receipt = Some(Masked("CARD 4111 1111 1111 1111\n4111111111111111=4912".into()));
        message.data = Some(Secret::new(Hex(b"4111111111111111".into())));
        let shown = format!("{message:?} {}", serde_json::to_string(message).unwrap());
        assert!(!shown.contains("4111") && !shown.contains("34 31"), "{shown}");
    });
    pair.host.charge(PRICE).unwrap();
    pair.run_for(secs(1));
    let shown = format!("{pair:?}");
    assert!(shown.contains("**** **** **** ****") && !shown.contains("4111"), "{shown}");
}
