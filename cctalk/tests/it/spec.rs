//! Literal bytes, worked out from the specifications.

use serde_json::{Value, to_value};
use vendwire_cctalk::checksum::crc;
use vendwire_cctalk::frame::{encode_reply, encode_request};
use vendwire_cctalk::framing::codec::{Raw, Secret};
use vendwire_cctalk::framing::testing::hex;
use vendwire_cctalk::message::*;

use crate::*;

fn bytes(text: &str) -> Vec<u8> {
    let parts = text.split('\'').enumerate();
    parts.flat_map(|(index, part)| if index % 2 == 0 { hex(part) } else { part.into() }).collect()
}

/// The values in a message, without their names.
fn fields(mut message: Value) -> String {
    fn leaves(value: &Value) -> Vec<String> {
        match value {
            Value::Object(code) if code.contains_key("code") => vec![format!("#{}", code["code"])],
            Value::Object(fields) => fields.values().flat_map(leaves).collect(),
            Value::Array(items) => items.iter().flat_map(leaves).collect(),
            Value::String(text) if text.starts_with("61 61") => vec!["*".into()],
            leaf => vec![leaf.to_string()],
        }
    }
    match message.as_object_mut().unwrap().shift_remove("type").unwrap().as_str() {
        Some("ack") => "=".into(),
        Some("unknown") => "?".into(),
        _ => leaves(&message).join(" "),
    }
}

#[test]
fn every_header_has_its_fields_in_both_directions() {
    let mut headers = Vec::new();
    for line in include_str!("exchanges.txt").lines().filter(|line| !line.starts_with('#')) {
        let columns: Vec<_> = line.split('|').map(str::trim).collect();
        let (header, sent, received) =
            (columns[0].parse().unwrap(), bytes(columns[1]), bytes(columns[3]));
        let (request, reply) = (
            Request::parse(header, &sent).expect(line),
            Reply::answering(header, 0, &received).expect(line),
        );
        assert_eq!(fields(to_value(request).unwrap()), columns[2], "{line}");
        assert_eq!(fields(to_value(reply).unwrap()), columns[4], "{line}");
        let mut again = Vec::new();
        request.encode(&mut again).unwrap();
        reply.encode(&mut again).unwrap();
        assert_eq!(again, [sent, received].concat(), "{line}");
        headers.push(header);
    }
    headers.dedup();
    let listed: Vec<u8> =
        (1..=4).chain(104..=255).rev().filter(|it| ![206, 205, 190].contains(it)).collect();
    assert_eq!((&headers[..], Request::CODES), (&listed[..], &listed[..]));
}

#[test]
fn frames_with_either_check() {
    let poll = Request::SimplePoll { padding: Raw(&[]) };
    let serial = Reply::SerialNumber { serial: Number { value: 12_345_678, bytes: 3 } };
    let cases = [
        (2, Check::Sum, poll, Reply::Ack, "02 00 01 FE FF  01 00 02 00 FD"),
        (2, Check::Sum, Request::SerialNumber, serial, "02 00 01 F2 0B  01 03 02 00 4E 61 BC 8F"),
        (3, Check::Sum, Request::Reset, Reply::Nak, "03 00 01 01 FB  01 00 03 05 F7"),
        (3, Check::Sum, Request::Reset, Reply::Busy, "03 00 01 01 FB  01 00 03 06 F6"),
        (40, Check::Crc, Request::Reset, Reply::Ack, "28 00 46 01 3F  01 00 30 00 37"),
    ];
    for (address, check, request, reply, wire) in cases {
        let mut bytes = Vec::new();
        encode_request(Address(address), check, &request, &mut bytes).unwrap();
        encode_reply(Address(address), check, &reply, &mut bytes).unwrap();
        assert_eq!(bytes, hex(wire));
        let frame = Frame::parse(&bytes[5..], check).unwrap();
        assert_eq!(Reply::answering(request.code(), frame.header, frame.data), Ok(reply));
    }
    assert_eq!(crc(&[b"1234", b"56789"]), 0x31C3);
}

#[test]
fn counter_examples() {
    let since = |now, then| EventCounter(now).since(EventCounter(then));
    let found = [
        since(23, 23),
        since(104, 102),
        since(1, 255),
        since(3, 253),
        since(54, 48),
        since(0, 67),
        since(2, 0),
    ];
    assert_eq!(found, [Some(0), Some(2), Some(1), Some(5), Some(6), None, Some(2)]);
}

#[test]
fn identifiers_as_amounts() {
    let coin = |id: &str| CoinId(id.into()).amount();
    assert_eq!(coin("GB010B"), Some(Amount::new(10, Currency::GBP)));
    for (id, minor) in [
        ("EU200A", 200),
        ("EU1K0A", 1000),
        ("EU2K5A", 2500),
        ("EU50KA", 50_000),
        ("EUM10A", 100_000),
        ("EUG10A", 100_000_000),
    ] {
        assert_eq!(coin(id), Some(cents(minor)));
    }
    for id in ["......", "TK001A", "HR500A", "EU5m0A", "EU.50A", "EU000A", "EU1K", "EUKK1A"] {
        assert_eq!(coin(id), None, "{id}");
    }
    let bill = |id: &str, factor, decimals| BillId(id.into()).amount(Scaling { factor, decimals });
    assert_eq!(
        [bill("EU0005A", 100, 2), bill("EU0005A", 1, 0), bill("EU02.5A", 100, 2)],
        [500, 500, 250].map(|it| Some(cents(it)))
    );
    assert_eq!(bill("JP0001A", 1000, 0), Some(Amount::new(1000, Currency::JPY)));
    assert_eq!([bill(".......", 100, 2), bill("EU0005A", 0, 0)], [None, None]);
    assert_eq!(bill("DE0010A", 100, 2), None);
    assert_eq!([50, 148, 228, 255].map(coin_value), [Some(50), Some(200), Some(1000), None]);
}

#[test]
fn key_digits_are_packed_low_first() {
    let key = Secret::new(BnvKey([1, 2, 3, 4, 5, 6]));
    assert_eq!(Request::parse(137, &[0x21, 0x43, 0x65]), Ok(Request::SwitchBnvKey { key }));
}

#[test]
fn deciphered_blocks_are_checked_and_read() {
    let seal = |content: Vec<u8>| {
        let [low, high] = crc(&[&content]).to_le_bytes();
        [&[low], &content[..], &[high]].concat()
    };
    let mut blocks = seal(hex("EE 07 01 01 02 02 CC EE 03 03 04 04 05 05"));
    let events: EventBlock = unseal(&blocks).unwrap();
    assert_eq!(
        (events.counter.0, events.newer[1], events.challenge, events.older[2]),
        (7, [2, 2], 0xCC, [5, 5])
    );
    blocks[3] ^= 1;
    assert!(unseal::<EventBlock>(&blocks).is_err());

    let hopper: HopperBlock =
        unseal(&seal(hex("C1 09 02 03 00 EE C2 C3 80 00 10 11 EE EE"))).unwrap();
    assert_eq!((hopper.status.paid, hopper.challenge_2_3), (3, [0xC2, 0xC3]));
    assert_eq!(
        (hopper.flags, hopper.level),
        (HopperFlags::DISABLED | HopperFlags::ENCRYPTED, Level::LOW | Level::LOW_FITTED)
    );
    let money: MonetaryId = unseal(&seal(bytes("01 '#EU' 02 02 CC EE '0005A1'"))).unwrap();
    assert_eq!((&money.currency.0, money.exponent, &money.value.0), (b"#EU", 2, b"0005"));
    let id: ProductId =
        unseal(&seal(bytes("'MCISCH3    ' 01 02 03 C1 'HOPPER-V1.23' 04 EE C2"))).unwrap();
    assert_eq!((id.serial_low, id.serial_high, id.challenge_2), (0x03_0201, 4, 0xC2));
}

#[test]
fn malformed_replies_name_their_field() {
    let error = |request, data| Reply::answering(request, 0, data).unwrap_err().to_string();
    assert_eq!(error(166, &[1, 2, 3]), "ccTalk: unpaid: expected 1 more byte(s)");
    assert_eq!(error(231, &[1]), "ccTalk: Ack: expected the end, found 1 more byte(s)");
    assert_eq!(Reply::answering(30, 0, &[9]), Ok(Reply::Unknown { code: 30, data: Raw(&[9]) }));
}
