//! Every telegram against literal bytes.

use vendwire_lms::frame::{Frame, encode_reply, encode_request};
use vendwire_lms::framing::codec::Text;
use vendwire_lms::message::*;

use crate::{WASHER, cents};

const NONE: Text = Text(b"");

fn deposit(minor: u64) -> Request<'static> {
    Request::Deposit { sum: cents(minor).try_into().unwrap() }
}

#[track_caller]
fn reply(wire: &str) -> Reply<'_> {
    let Ok(Frame::Response { address: WASHER, text }) = Frame::parse(wire.as_bytes()) else {
        panic!("not a response of washer 1");
    };
    let (reply, mut again) = (Reply::from_text(text).unwrap(), Vec::new());
    encode_reply(WASHER, &reply, &mut again).unwrap();
    assert_eq!(again, wire.as_bytes());
    reply
}

#[test]
fn requests() {
    for (request, wire) in [
        (Request::Status, "\x0101\x02S1\x03EB\r"),
        (Request::Cycle, "\x0101\x02S3\x03ED\r"),
        (Request::Release { program: 15 }, "\x0101\x02C3:0F\x038D\r"),
        (deposit(15000), "\x0101\x02C4:0096:00\x0381\r"),
        (deposit(1500), "\x0101\x02C4:000F:00\x0388\r"),
        (deposit(150), "\x0101\x02C4:0001:32\x0378\r"),
        (deposit(15), "\x0101\x02C4:0000:0F\x0388\r"),
        (Request::Audit { clear: true }, "\x0101\x02C5:01\x037A\r"),
        (Request::Check, "\x0101\x02X1\x03F0\r"),
        (Request::StartSelected, "\x0101\x02X2\x03F1\r"),
        (Request::Start { index: 2 }, "\x0101\x02XB:0002\x03FD\r"),
        (Request::Advance, "\x0101\x02XC\x0302\r"),
    ] {
        let mut bytes = Vec::new();
        encode_request(WASHER, &request, &mut bytes).unwrap();
        assert_eq!(bytes, wire.as_bytes());
        let Ok(Frame::Command { text, .. }) = Frame::parse(&bytes) else { panic!("{wire:?}") };
        assert_eq!(Request::from_text(text), Ok(request));
    }
}

#[test]
fn status_replies() {
    let report = Report {
        status: MachineStatus::WASHING,
        error_high: 1,
        program: 3,
        block: 4,
        seconds_left: 1800,
        hold_time: 5,
        error_low: 0x2C,
        error_count: 7,
        software: 0x0312,
        machine: MachineType::FX280H,
        brand: Brand::IPSO,
    };
    let wire = "\x06\x0501\x02s1:02:01:03:04:00000708:05:2C:00000007:0312:28:04\x039B\r";
    assert_eq!((reply(wire), report.error()), (Reply::Status { report, extra: NONE }, 300));

    let cycle = Cycle {
        program: 3,
        step: 2,
        seconds_left: 600,
        weight: 9,
        wanted_temperature: 60,
        temperature: 42,
        soap_outputs: 5,
        reserved: 0,
    };
    let wire = "\x06\x0501\x02s3:03:02:00000258:09:3C:2A:05:00:11\x03E8\r";
    assert_eq!(reply(wire), Reply::Cycle { cycle, extra: ":11".into() });

    let check = Check {
        status: MachineStatus::AWAITING_PAYMENT,
        decimals: 1,
        program: 3,
        seconds_left: 1800,
        basic_price: 35,
        modifiers_price: 5,
        error: 0,
    };
    assert_eq!(check.price(cents(0).currency()), Ok(cents(400)));
    let x1 = reply("\x06\x0501\x02x1:0C:01:03:00000708:00000023:00000005:00\x03DA\r");
    let x2 = reply("\x06\x0501\x02x2:0C:01:03:00000708:00000023:00000005:00\x03DB\r");
    assert_eq!(
        [x1, x2],
        [Reply::Check { check, extra: NONE }, Reply::StartSelected { check, extra: NONE }]
    );
    assert!(x1.answers(Request::StartSelected.code()) && !x2.answers(Request::Check.code()));
}

#[test]
fn payment_replies() {
    let result = ReturnCode::WRONG_MODE;
    assert_eq!(reply("\x06\x0501\x02c3:D4\x03B3\r"), Reply::Release { result, extra: NONE });
    let registered = Deposit { whole: 1, hundredths: 50 };
    assert_eq!(
        reply("\x06\x0501\x02c4:0001:32\x039C\r"),
        Reply::Deposit { registered, extra: NONE }
    );
    assert_eq!(
        reply("\x06\x0501\x02xb:01\x03E0\r"),
        Reply::Start { door: Door::CLOSED, extra: NONE }
    );

    let total = |whole, hundredths| Total { whole, hundredths };
    let audit = Audit {
        coin1: 1,
        coin2: 2,
        coin1_resettable: 3,
        coin2_resettable: 4,
        network: total(5, 6),
        network_resettable: total(7, 8),
        total: total(9, 10),
        total_resettable: total(11, 12),
    };
    let wire = "\x06\x0501\x02c5:00000001:00000002:0003:0004:00000005:06:00000007:08:00000009:0A:0000000B:0C\x031E\r";
    assert_eq!(reply(wire), Reply::Audit { audit, extra: NONE });
}

#[test]
fn advance_reply_with_and_without_its_colon() {
    let advance = Reply::Advance { data: 1, extra: NONE };
    assert_eq!(reply("\x06\x0501\x02xc:01\x03E1\r"), advance);
    assert_eq!(Reply::from_text("xc01".into()), Ok(advance));
}

#[test]
fn bare_answers_and_errors() {
    assert_eq!(Frame::parse(b"\x06"), Ok(Frame::Ack));
    assert_eq!(Frame::parse(b"\x15\r"), Ok(Frame::Nak));
    let error = Frame::parse(b"\x0101\x02S1\x0300\r").unwrap_err();
    assert_eq!(error.to_string(), "LMS: checksum: expected EB, found 00");
    let error = Reply::from_text("c4:00G1:32".into()).unwrap_err();
    assert_eq!(error.to_string(), "LMS: whole: expected hex digits");
    assert!(encode_request(WASHER, &Text(b"E5\r"), &mut Vec::new()).is_err());
}

#[test]
fn telegram_that_the_master_gives_up_on_is_withdrawn() {
    use vendwire_lms::framing::{Instant, Machine};
    let mut washer = vendwire_lms::Device::new(Default::default());
    washer.handle_input(Instant::ZERO, b"\x0101\x02E5:00\x037B\r\x0101\x02E5:64\x0385\r");
    assert_eq!(washer.poll_event(), Some(vendwire_lms::device::Event::Telegram));
    assert_eq!(washer.telegram(), "E5:64".into());
    assert_eq!((washer.acknowledge(true), washer.poll_event()), (Ok(()), None));
}
