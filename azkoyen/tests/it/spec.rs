//! The specification's examples, with its misprinted lengths and checksums corrected.

use vendwire_azkoyen::checksum::Check;
use vendwire_azkoyen::frame::{Address, Frame, encode_reply, encode_request};
use vendwire_azkoyen::framing::testing::hex;
use vendwire_azkoyen::message::{Activity, DeviceKind, Errors, Reply, Request, Revision, Sensors};

#[track_caller]
fn exchange(request: Request, sent: &str, reply: Reply, answered: &str) {
    let (sent, answered) = (hex(sent), hex(answered));
    let hopper = Address(sent[0]);
    let frame = Frame::parse(&sent, Check::Sum).unwrap();
    assert_eq!(Request::parse(frame.header, frame.data), Ok(request));
    let frame = Frame::parse(&answered, Check::Sum).unwrap();
    assert_eq!(Reply::answering(request.code(), frame.header, frame.data), Ok(reply));

    let mut bytes = Vec::new();
    encode_request(hopper, &request, &mut bytes).unwrap();
    encode_reply(hopper, &reply, &mut bytes).unwrap();
    assert_eq!(bytes, [sent, answered].concat());
}

const fn version(major: u8, minor: u8) -> Revision {
    Revision { major, minor }
}

#[test]
fn identification() {
    exchange(Request::SimplePoll, "04 00 01 FE FD", Reply::Ack, "01 00 04 00 FB");
    let reply = Reply::Category { category: "Payout".into() };
    exchange(Request::Category, "03 00 01 F5 07", reply, "01 06 03 00 50 61 79 6F 75 74 74");
    let reply = Reply::SoftwareRevision { version: version(9, 2) };
    exchange(Request::SoftwareRevision, "05 00 01 F1 09", reply, "01 02 05 00 09 02 ED");
    let reply = Reply::CommsRevision { level: 1, version: version(0, 0) };
    exchange(Request::CommsRevision, "03 00 01 04 F8", reply, "01 03 03 00 01 00 00 F8");
    let (software, comms) = (version(2, 3), version(1, 4));
    let reply = Reply::About { kind: DeviceKind::HOPPER_U, software, comms };
    exchange(Request::About, "04 00 01 11 EA", reply, "01 05 04 00 01 02 03 01 04 EB");
    let reply = Reply::Optos { sensors: Sensors::EMPTY | Sensors::SCALE };
    exchange(Request::ReadOptos, "04 00 01 EC 0F", reply, "01 01 04 00 05 F5");
}

#[test]
fn status() {
    for (status, bytes) in [
        (Activity::StandBy, "01 01 04 00 01 F9"),
        (Activity::Error { errors: Errors::JAM | Errors::MOTOR }, "01 02 04 00 02 0C EB"),
        (Activity::Emptying { paid: 1034 }, "01 03 04 00 14 04 0A D6"),
        (Activity::Paying { paid: 263, pending: 117 }, "01 05 04 00 15 01 07 00 75 64"),
    ] {
        exchange(Request::Status, "04 00 01 12 E9", Reply::Status { status }, bytes);
    }
}

#[test]
fn cancel() {
    exchange(Request::Cancel, "05 00 01 13 E7", Reply::Nak, "01 00 05 05 F5");
    for (interrupted, bytes) in [
        (Activity::Emptying { paid: 805 }, "01 03 05 00 14 03 25 BB"),
        (Activity::Paying { paid: 65, pending: 752 }, "01 05 05 00 15 00 41 02 F0 AD"),
    ] {
        exchange(Request::Cancel, "05 00 01 13 E7", Reply::Cancelled { interrupted }, bytes);
    }
}

#[test]
fn paying_and_emptying() {
    exchange(Request::Empty, "04 00 01 14 E7", Reply::Ack, "01 00 04 00 FB");
    exchange(Request::PayOut { coins: 131 }, "04 02 01 15 00 83 61", Reply::Ack, "01 00 04 00 FB");
}

#[test]
fn last_command() {
    for (last, bytes) in [
        (Activity::StandBy, "01 01 03 00 01 FA"),
        (Activity::Emptying { paid: 332 }, "01 03 03 00 14 01 4C 98"),
        (Activity::Paying { paid: 51, pending: 45 }, "01 05 03 00 15 00 33 00 2D 82"),
    ] {
        exchange(Request::LastCommand, "03 00 01 10 EC", Reply::LastCommand { last }, bytes);
    }
}

#[test]
fn reset() {
    let mut bytes = Vec::new();
    encode_request(Address(3), &Request::Reset, &mut bytes).unwrap();
    assert_eq!(bytes, hex("03 00 01 01 FB"));
}

#[test]
fn a_short_reply_names_its_field() {
    let error = Reply::answering(0x12, 0, &hex("15 01 07 00")).unwrap_err();
    assert_eq!(error.to_string(), "Azkoyen: pending: expected 1 more byte(s)");
}
