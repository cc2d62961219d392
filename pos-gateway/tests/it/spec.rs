//! Literal bytes. The specification's card is replaced by a test number of the same length.

use vendwire_pos_gateway::bank::{self, Merchant, Message};
use vendwire_pos_gateway::frame::Frame;
use vendwire_pos_gateway::framing::codec::{Chars, Raw, Secret, Text};
use vendwire_pos_gateway::framing::testing::hex;
use vendwire_pos_gateway::message::{Cyrillic, PacketType, Reply, Request, qr_text};
use vendwire_pos_gateway::{Card, DateTime, checksum};

use crate::*;

const TRACK: &[u8] = b"4111111111111111D30122010000000000000";
const TIME: DateTime =
    DateTime { year: 2019, month: 10, day: 29, hour: 11, minute: 11, second: 11 };

#[track_caller]
fn request_is(body: &[u8], request: &Request<'_>) {
    assert_eq!(&Request::parse(body[0], &body[1..]).unwrap(), request);
    assert_eq!(&packet(MAC, 0, request)[11..], body);
}

#[track_caller]
fn reply_is(body: &[u8], reply: &Reply<'_>) {
    assert_eq!(&Reply::parse(body[0], &body[1..]).unwrap(), reply);
    assert_eq!(&packet(MAC, 0, reply)[11..], body);
}

#[test]
fn crc_has_its_check_value() {
    assert_eq!(checksum::crc(b"123456789"), 0x5118);
}

#[test]
fn auth_and_its_answer() {
    let (request, reply) = (Request::Auth { version: 4211 }, Reply::Auth { time: 0x5DDE_990B });
    assert_eq!(packet(MAC, 0, &request), hex("0A00 8781 C8FD190568EA 00 01 7310"));
    assert_eq!(packet(MAC, 0, &reply), hex("0C00 8B55 C8FD190568EA 00 01 0B99DE5D"));
    request_is(&hex("01 7310"), &request);
    reply_is(&hex("01 0B99DE5D"), &reply);
    // The specification gives this moment in Moscow's time.
    assert_eq!(DateTime::from_unix(0x5DDE_990B + 3 * 3600).to_string(), "2019-11-27 18:40:59");
}

#[test]
fn ping_and_its_answer() {
    request_is(&hex("02 3F000000 6400"), &Request::Ping { client_time: 63, ping_ms: 100 });
    reply_is(&hex("02 3F000000"), &Reply::Ping { client_time: 63 });
}

#[test]
fn log() {
    let text = "uartBridge: 1, cam: 1, pingSmartphone: 0, oneChannelScan: 0, HAP: 0, debug: 0";
    let bytes = [&hex("5A00 6591 9884E34F9AAB 0A 05 03 03 0100 4D"), text.as_bytes()].concat();
    let frame = Frame::parse(&bytes).unwrap();
    assert_eq!((frame.mac.to_string().as_str(), frame.sequence), ("98:84:E3:4F:9A:AB", 10));
    let log = Request::Log { part: 3, level: 3, code: 1, text: Cyrillic(text.as_bytes()) };
    request_is(&bytes[11..], &log);
    assert_eq!(Cyrillic(text.as_bytes()).to_string(), text);
}

#[test]
fn purchase_its_answers_and_the_qr_code() {
    let emv = hex("9C0100");
    let (track, emv_data) = (Secret::new(Text(TRACK)), Secret::new(Raw(&emv)));
    let body = [&hex("0D FF030000 25"), TRACK, &hex("03 9C0100")].concat();
    request_is(&body, &Request::Purchase { amount: 1023, track, emv: emv_data });
    reply_is(&hex("0D 01 00"), &Reply::Purchase { approved: true, reason: Cyrillic(b"") });

    let reason = Cyrillic::encode("Недостаточно средств на счете");
    let body = hex("0D 00 1D CDE5E4EEF1F2E0F2EEF7EDEE 20 F1F0E5E4F1F2E2 20 EDE0 20 F1F7E5F2E5");
    reply_is(&body, &Reply::Purchase { approved: false, reason: Cyrillic(&reason) });
    assert_eq!(Cyrillic::encode("é№"), b"?\xB9");

    let text = "t=20180518T220500&s=975.88&fn=8710000101125654&i=99456&fp=1250448795&n=1";
    reply_is(&[b"\x0E\x48", text.as_bytes()].concat(), &Reply::ShowQr { text: text.into() });
    let time = DateTime::from_unix(1_526_681_100);
    assert_eq!(qr_text(time, 97588, [&"8710000101125654", &99456, &1250448795]), text);
}

#[test]
fn other_types_are_named_and_kept_raw() {
    request_is(&hex("09 AABB"), &Request::Unknown { code: 9, data: Raw(&[0xAA, 0xBB]) });
    assert_eq!(PacketType(9).to_string(), "Cam");
}

#[test]
fn a_packet_holds_1400_bytes_of_data() {
    let longest = packet(MAC, 0, &(4u8, Raw(&[7; 1400])));
    assert_eq!(Frame::parse(&longest).unwrap().data.len(), 1400);
    assert!(frame::encode(MAC, 0, &(4u8, Raw(&[7; 1401])), &mut Vec::new()).is_err());
    let error = Frame::parse(&hex("8105")).unwrap_err();
    assert_eq!(error.to_string(), "terminal gateway: length: expected 8 to 1408");
}

#[test]
fn addresses_are_read_as_people_write_them() {
    for text in ["C8:FD:19:05:68:EA", "c8-fd-19-05-68-ea", "c8fd190568ea"] {
        assert_eq!(text.parse(), Ok(MAC));
    }
    for text in ["", "c8fd190568e", "c8fd190568ea0", "+8fd190568ea"] {
        assert!(text.parse::<Mac>().is_err(), "{text}");
    }
    assert_eq!(MAC.number(), 0xC8FD_1905_68EA);
}

#[test]
fn the_calendar_knows_leap_years() {
    for (seconds, text) in [
        (0, "1970-01-01 00:00:00"),
        (951_868_799, "2000-02-29 23:59:59"),
        (1_735_689_600, "2025-01-01 00:00:00"),
        (4_107_542_400, "2100-03-01 00:00:00"),
        (u64::MAX, "9999-12-31 23:59:59"),
    ] {
        assert_eq!(DateTime::from_unix(seconds).to_string(), text);
    }
}

fn card() -> Card {
    Card::new(TRACK, &[0xEE; 95]).unwrap()
}

fn request(card: &Card) -> Message<'_> {
    Message::purchase(&Merchant::new("bpc00027", "LuLu MERCH").unwrap(), 1, TIME, PRICE, card)
        .unwrap()
}

fn framed(message: &Message<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    bank::frame::encode(message, &mut bytes).unwrap();
    bytes
}

/// A 0210 with the fields of the specification's example around `middle`.
fn reply(bitmap: &str, middle: &str, end: &str) -> Vec<u8> {
    let start =
        "16 4111111111111111 000000 000000014298 1029111111 000001 191029111111 000113300735";
    let fields = format!("{start}{middle}bpc00027643{end}").replace(' ', "");
    let body = [b"0210", &hex(bitmap)[..], fields.as_bytes()].concat();
    [format!("{:04}", body.len()).as_bytes(), &body].concat()
}

#[test]
fn request_0200_follows_the_field_table() {
    let fields = b"000000000000014298102911111100000119102911111107020002";
    let names = b"bpc00027LuLu MERCH     643\x00\x95";
    let bytes =
        [b"02280200", &hex("3230058020C08200")[..], fields, b"37", TRACK, names, &[0xEE; 95]]
            .concat();
    let card = card();
    assert_eq!(framed(&request(&card)), bytes);
    assert_eq!(bank::frame::parse(&bytes), Ok(request(&card)));
}

#[test]
fn reply_0210_is_approved_by_field_38_alone() {
    let (card, rrn) = (card(), Chars(*b"000113300735"));
    let request = request(&card);
    let declined = reply("723000000A808000", "005", "");
    let approved = reply("723000000E808000", "A1B2C3 000", "");
    assert!(declined.starts_with(b"0102"));
    assert_eq!(framed(&request.reply(rrn, None, 5)), declined);
    assert_eq!(framed(&request.reply(rrn, Some(Chars(*b"A1B2C3")), 0)), approved);

    let outcome = |bytes: &[u8]| bank::frame::parse(bytes).unwrap().outcome_of(&request).unwrap();
    let it = outcome(&declined);
    assert_eq!((it.approved, it.rrn, it.response_code), (false, Some(rrn), Some(5)));
    let it = outcome(&approved);
    assert_eq!((it.approved, it.approval_code), (true, Some(Chars(*b"A1B2C3"))));
    assert!(!outcome(&reply("723000000A808000", "000", "")).approved);
}

#[test]
fn fields_beyond_the_specification_are_kept_and_do_not_hide_an_approval() {
    let card = card();
    for (bitmap, field) in [("723000000E808400", 54), ("F23000000E808000 0000000004000000", 102)] {
        let bytes = reply(bitmap, "A1B2C3 000", "003xyz");
        let message = bank::frame::parse(&bytes).unwrap();
        assert!(message.outcome_of(&request(&card)).unwrap().approved);
        let unread = message.unread.unwrap();
        assert_eq!(
            (unread.fields().collect(), unread.data().expose().0),
            (vec![field], &b"003xyz"[..])
        );
        assert_eq!(framed(&message), bytes);
    }
}

#[test]
fn a_reply_to_something_else_is_no_outcome() {
    let card = card();
    let request = request(&card);
    let field = |change: fn(&mut Message<'_>)| {
        let mut reply = request.reply(Chars::default(), Some(Chars::default()), 0);
        change(&mut reply);
        reply.outcome_of(&request).unwrap_err().field
    };
    assert_eq!(field(|reply| reply.message_type.0 = 810), "message_type");
    assert_eq!(field(|reply| reply.trace = Some(2)), "trace");
    assert_eq!(field(|reply| reply.terminal_id = Some(Chars::default())), "terminal_id");
    assert_eq!(field(|reply| reply.amount = Some(1)), "amount");
    assert_eq!(field(|reply| reply.currency = Some(978)), "currency");
}
