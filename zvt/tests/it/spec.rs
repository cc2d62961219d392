//! Messages against literal bytes, in both directions.

use serde_json::{Value as Json, json};
use vendwire_zvt::framing::codec::Secret;
use vendwire_zvt::message::tag::{self, Tag, Value};
use vendwire_zvt::message::*;

use crate::*;

/// Parses `bare`, checks that it encodes back, and gives it as JSON.
fn read(from: Side, request: u16, bare: &str) -> Json {
    let bytes = hex(bare);
    let apdu = Apdu::parse(&bytes).unwrap_or_else(|error| panic!("{bare}: {error}"));
    let message =
        Message::parse(from, request, apdu).unwrap_or_else(|error| panic!("{bare}: {error}"));
    let mut data = Vec::new();
    message.encode(&mut data).unwrap();
    assert_eq!((message.code(), &data[..]), (apdu.code, apdu.data));
    serde_json::to_value(message).unwrap()
}

fn error(code: u16, data: &str) -> String {
    Report::parse(code, &hex(data)).unwrap_err().to_string()
}

#[test]
fn serial_frames() {
    assert_eq!(block("80 00 00"), hex("10 02 80 00 00 10 03 F5 1F"));
    let fields = [Bmp::Amount { minor: 11_000 }, Bmp::Currency { number: 978 }];
    let packet = Packet::request(&Request::Authorisation { fields: Bmps::new(&fields) }).unwrap();
    let doubled = "10 02 06 01 0A 04 00 00 00 01 10 10 00 49 09 78 10 03 F2 FF";
    assert_eq!(wire(packet.apdu(), Link::Serial), hex(doubled));
}

#[test]
fn lengths_are_extended_from_255_on() {
    for (len, header) in [(254, "06 D1 FE"), (255, "06 D1 FF FF 00"), (0xFFFF, "06 D1 FF FF FF")] {
        let apdu = Apdu { code: 0x06D1, data: &vec![0x10; len] };
        let bytes = wire(apdu, Link::Tcp);
        assert_eq!(bytes[..bytes.len() - len], hex(header));
        for link in LINKS {
            assert_eq!(
                Decoder::new(link).next_frame(&mut &wire(apdu, link)[..]),
                Some(Ok(Frame::Apdu(apdu)))
            );
        }
    }
    assert!(
        Apdu { code: 0x06D1, data: &vec![0; 0x10000] }.encode(Link::Tcp, &mut Vec::new()).is_err()
    );
}

#[test]
fn requests() {
    let rows = [
        ("05 01 00", "status_enquiry", json!({"password": null})),
        ("05 01 05 000001 03 06", "status_enquiry", json!({"service": 6})),
        (
            "06 00 08 000001 0A 0756 03 01",
            "registration",
            json!({"settings": ["payment_receipts", "progress"], "currency": 756, "service": 1}),
        ),
        (
            "06 01 0D 04 000000001999 01 3C 02 05 05 02",
            "authorisation",
            json!({"amount": 1999, "delivery_timeout": 60, "max_status_repeats": 5, "pump": 2}),
        ),
        ("06 02 00", "log_off", json!({})),
        ("06 03 04 22 F0 F1 41", "balance", json!({"card_number": "***"})),
        ("06 04 03 3A 12 3F", "activate_card", json!({"cvv": "***"})),
        ("06 05 02 19 44", "procurement", json!({"kind": 0x44})),
        ("06 0C 0A 04 000000000100 87 0012", "book_tip", json!({"amount": 100, "receipt": 12})),
        ("06 10 03 000001", "turnover_totals", json!({"password": "***"})),
        ("06 12 07 000001 0010 0012", "reprint_receipts", json!({"first": 10, "last": 12})),
        ("06 18 00", "reset", json!({})),
        ("06 1A 00", "print_configuration", json!({})),
        ("06 1B 08 000001 29 87654321", "set_terminal_id", json!({"terminal_id": 87_654_321})),
        ("06 20 05 000001 03 01", "repeat_receipt", json!({"service": 1})),
        (
            "06 21 0C 000001 3B 4142430000000000",
            "telephone_authorisation",
            json!({"approval": "ABC"}),
        ),
        ("06 22 04 0B 000123", "reservation", json!({"trace": 123})),
        ("06 23 03 87 FFFF", "partial_reversal", json!({"receipt": 0xFFFF})),
        (
            "06 24 05 87 0007 8A 0A",
            "book_total",
            json!({"card_type": {"code": 10, "name": "Visa"}}),
        ),
        ("06 25 03 87 9999", "reverse_reservation", json!({"receipt": 9999})),
        ("06 26 03 0E 4912", "reverse_foreign_reservation", json!({"expiry": "***"})),
        ("06 30 06 000001 87 0007", "reversal", json!({"receipt": 7})),
        ("06 31 09 000001 3C F0F0F2 4869", "refund", json!({"text": "Hi"})),
        ("06 50 05 000001 06 00", "end_of_day", json!({"tlv": []})),
        ("06 51 03 000001", "upload_offline", json!({})),
        (
            "06 70 05 06 03 1B 01 02",
            "diagnosis",
            json!({"tlv": [{"diagnosis": {"code": 2, "name": "extended"}}]}),
        ),
        ("06 79 00", "self_test", json!({})),
        (
            "06 91 0B 000001 AA 261231 0C 235901",
            "set_clock",
            json!({"date": {"year": 26, "month": 12, "day": 31}, "time": {"hour": 23, "minute": 59, "second": 1}}),
        ),
        ("06 93 03 000001", "initialisation", json!({})),
        ("06 95 06 000001 000002", "change_password", json!({"new_password": "***"})),
        ("06 B0 02 D2 02", "abort", json!({"eject": {"code": 2, "name": "park"}})),
        ("06 C0 03 1E FC 01", "read_card", json!({"timeout": 30, "dialog_control": 1})),
        (
            "06 E0 09 F0 05 F8 F0F2 4869 F9 02",
            "show_text",
            json!({"display_time": 5, "line8": "Hi", "beeps": 2}),
        ),
        (
            "06 E1 02 FD 01",
            "await_key",
            json!({"screen": {"code": 1, "name": "the external display"}}),
        ),
        ("08 30 01 0F", "set_language", json!({"language": {"code": 15, "name": "Lithuanian"}})),
        ("08 40 01 07", "set_baud", json!({"baud": {"code": 7, "name": "115200 baud"}})),
        ("08 50 02 FA FF", "enable_reader", json!({"reader": {"code": 255, "name": "off"}})),
        ("0F A1 02 00 01", "unknown", json!({"code": 0x0FA1})),
    ];
    rows.into_iter().for_each(|row| check(Side::Host, 0, row));
}

fn check(from: Side, request: u16, (bare, name, fields): (&str, &str, Json)) {
    let message = read(from, request, bare);
    assert_eq!(message["type"], name, "{bare}");
    for (key, value) in fields.as_object().unwrap() {
        assert_eq!(message.get(key), Some(value), "{bare}: {key}");
    }
}

#[test]
fn reports() {
    let rows = [
        ("04 01 04 0C 080000", "set_clock", json!({"time": {"hour": 8, "minute": 0, "second": 0}})),
        (
            "04 0F 08 4C F0F3 000123 27 05",
            "status_information",
            json!({"blocked_goods": [{"number": 123}]}),
        ),
        (
            "04 FF 02 55 10",
            "intermediate_status",
            json!({"status": {"code": 0x55, "name": "wrong PIN, take the card"}, "minutes": 10}),
        ),
        (
            "04 FF 08 FF 06 05 24 03 07 01 41",
            "intermediate_status",
            json!({"minutes": null, "tlv": [{"display_texts": [{"text_line": "A"}]}]}),
        ),
        ("04 FF 09 FF 06 06 05 24 03 07 01 41", "intermediate_status", json!({"minutes": 6})),
        ("06 0F 02 19 11", "completion", json!({"kind": 0x11})),
        ("06 1E 03 6F 0643", "abort", json!({"currency": 643})),
        ("06 1E 03 6F 06 00", "abort", json!({"currency": null, "tlv": []})),
        ("06 D1 02 FF 03", "print_line", json!({"attribute": 255})),
        ("06 D1 09 00 4869 06 04 1F07 01 02", "print_line", json!({"text": "Hi"})),
        (
            "06 D3 09 06 07 25 05 09 01 40 07 00",
            "print_block",
            json!({"tlv": [{"print_texts": [{"print_attribute": 64}, {"text_line": ""}]}]}),
        ),
    ];
    rows.into_iter().for_each(|row| check(Side::Device, 0, row));
}

#[test]
fn completion_of_a_status_enquiry_has_its_own_layout() {
    let terminal = |bare| read(Side::Device, 0x0501, bare)["terminal"].clone();
    assert_eq!(
        terminal("06 0F 06 F0F0F2 5631 00"),
        json!({"software": "V1", "status": {"code": 0, "name": "ready"}})
    );
    assert_eq!(terminal("06 0F 01 F0")["status"]["name"], "a reconciliation is needed");
    assert_eq!(terminal("06 0F 03 DC 06 00")["status"]["code"], 0xDC);
    assert_eq!(terminal("06 0F 02 27 E0"), Json::Null);
}

#[test]
fn responses() {
    let rows = [
        ("80 00 00", "positive", json!({})),
        ("80 00 01 1B", "key", json!({"key": {"code": 0x1B, "name": "stop"}})),
        ("84 9C 00", "wait", json!({})),
        ("84 9D 07 04 000000000150", "partial_delivery", json!({"amount": 150})),
        ("84 1E 03 6F 0978", "wrong_currency", json!({"currency": 978})),
        (
            "84 83 00",
            "negative",
            json!({"result": {"code": 0x83, "name": "the function is not possible"}}),
        ),
    ];
    rows.into_iter().for_each(|row| check(Side::Device, 0x06E1, row));
    assert_eq!(Response::answering(0, 0x8400, &[]).unwrap().result(), ResultCode::SUCCESS);
}

#[test]
fn every_bmp_has_its_length() {
    let fixed = [
        ("01 02 03 05 19 27 72 73 74 75 8A 8C A0 D0 D2 D3 E0 E9 EA F0 F9 FA FB FC FD", 1),
        ("0D 0E 17 3A 49 87", 2),
        ("0B 0C 37 3D 88 AA", 3),
        ("29 70 71", 4),
        ("BA", 5),
        ("04", 6),
        ("3B EB", 8),
        ("2A", 15),
    ];
    let mut rows = Vec::from(fixed.map(|(codes, len)| (codes, "01".repeat(len))));
    rows.push((
        "22 23 2D 4C 8B A7 D1 E1 E2 E3 E4 E5 E6 E7 E8 F1 F2 F3 F4 F5 F6 F7 F8",
        "F0F3 010203".into(),
    ));
    rows.push(("24 2E 3C 60 92 9A AF", "F0F0F4 00010002".into()));
    rows.push(("06", "02 07 00".into()));
    let mut seen = Vec::new();
    for (codes, value) in rows {
        for code in hex(codes) {
            let (value, mut again) = (hex(&value), Vec::new());
            Bmp::parse(code, &value).unwrap().encode(&mut again).unwrap();
            assert_eq!(again, value, "BMP {code:02X}");
            seen.push(code);
        }
    }
    seen.sort_unstable();
    assert_eq!(seen, Bmp::CODES);
}

#[test]
fn status_is_read_in_any_order() {
    let data = hex("22 F0F4 41EEE11F 87 0042 04 000000001250 27 00 06 05 1F1F 02 0102");
    let status = Status::parse(&data).unwrap();
    assert!(status.is_success());
    assert_eq!((status.amount, status.receipt), (Some(1250), Some(ReceiptNumber(42))));
    assert_eq!(status.card_number.unwrap().expose().to_string(), "41***11");
    assert_eq!(status.transaction_id(), Some(&[1, 2][..]));
}

#[test]
fn tlv_exceptions() {
    let data = hex("06 81 0E FF01 01 FF  1F80 01 AA  1F00 82 0001 09");
    let tlv = Status::parse(&data).unwrap().tlv.unwrap();
    assert_eq!(tlv.find(Tag(0xFF01)).unwrap().bytes(), Some(&[0xFF][..]));
    assert_eq!(tlv.find(Tag(0x1F80)).unwrap().bytes(), Some(&[0xAA][..]));
    assert_eq!(tlv.get(tag::FILE_SIZE), Some(Value::Number(9)));
    assert_eq!(error(0x06D3, "06 03 07 80 00"), "ZVT: TLV length: expected 00 to 7F, 81 or 82");
    assert_eq!(error(0x06D3, "06 83 000000"), "ZVT: TLV length: expected 00 to 7F, 81 or 82");
}

#[test]
fn tlv_is_built_with_long_lengths() {
    let line = [Object::new(tag::TEXT_LINE, &[b'x'; 300])];
    let texts = [Object::group(tag::PRINT_TEXTS, &line)];
    let fields = [Bmp::Tlv { objects: Container::new(&texts) }];
    let packet = Packet::report(&Report::PrintBlock { fields: Bmps::new(&fields) }).unwrap();
    assert!(
        wire(packet.apdu(), Link::Tcp)
            .starts_with(&hex("06D3 FF3801 06 820134 25 820130 07 82012C 78"))
    );
}

#[test]
fn nesting_is_limited() {
    let nested = |depth: usize| {
        (0..=depth)
            .rev()
            .map(|left| format!("{} {:02X} ", if left == depth { "06" } else { "25" }, 2 * left))
            .collect::<String>()
    };
    assert!(Report::parse(0x06D3, &hex(&nested(MAX_DEPTH))).is_ok());
    assert_eq!(
        error(0x06D3, &nested(MAX_DEPTH + 1)),
        "ZVT: TLV: expected at most 8 levels of nesting"
    );
}

#[test]
fn errors_name_the_field() {
    assert_eq!(error(0x040F, "04 00 00"), "ZVT: Amount: expected 4 more byte(s)");
    assert_eq!(error(0x040F, "0B 00 0A 00"), "ZVT: Trace: expected BCD digits");
    assert_eq!(
        error(0x040F, "8B 00 01 41"),
        "ZVT: CardName: expected a length in bytes of F0 to F9"
    );
    let fields = [Bmp::Service { bits: 1 }];
    let gap = Request::Registration {
        password: Secret::new(0),
        settings: Settings::empty(),
        currency: None,
        fields: Bmps::new(&fields),
    };
    assert_eq!(Packet::request(&gap).unwrap_err().field, "currency");
}

#[test]
fn character_sets() {
    assert_eq!(Text(b"\x8Ere").decode(Charset::CP437), "Äre");
    assert_eq!(Text(b"\xC4re\0").decode(Charset::ISO_8859_1), "Äre");
    assert_eq!(Text(b"\xA4").decode(Charset::ISO_8859_15), "€");
    assert_eq!(Text(b"\xC3\x84").decode(Charset::UTF_8), "Ä");
    assert_eq!(Text(b"\xC4").decode(Charset::ASCII), "\u{FFFD}");
    assert_eq!(Text(b"Gr|~e").decode_seven_bit(), "Größe");
    assert_eq!(Charset::encode_seven_bit("Größe").unwrap(), b"Gr|~e");
    assert_eq!(*Charset::CP437.encode("ü").unwrap(), [0x81]);
    assert!(Charset::CP437.encode("€").is_err() && Charset::encode_seven_bit("[").is_err());
}
