//! Commands that the application sends on their own.

use vendwire_ssp::checksum::crc;
use vendwire_ssp::encryption::FixedKey;
use vendwire_ssp::framing::codec::{Chars, Raw};
use vendwire_ssp::message::{FileHeader, FileKind, Speed, Status};

use crate::*;

#[track_caller]
fn answer(pair: &mut Pair) -> host::Answer {
    loop {
        match next_event(pair) {
            HostEvent::Answered { answer, .. } => return answer,
            HostEvent::Failed { failure, .. } => panic!("{failure}"),
            _ => {}
        }
    }
}

#[track_caller]
fn send(pair: &mut Pair, request: Request) -> host::Answer {
    pair.host.send(pair.device.device().config().address, &request).unwrap();
    answer(pair)
}

#[test]
fn raw_bytes_get_a_typed_reply() {
    let mut pair = ready(encrypted(UnitType::VALIDATOR));
    let serial = send(&mut pair, Request::Unknown { code: 0x0C, data: Raw(&[]) });
    assert_eq!(serial.reply(), Reply::SerialNumber { serial: 1_873_452 });
    let unknown = send(&mut pair, Request::Unknown { code: 0x77, data: Raw(&[1]) });
    assert_eq!(unknown.status(), Status::UNKNOWN_COMMAND);
}

#[test]
fn emptying_enables_the_unit_until_it_has_ended() {
    let mut pair = ready(plain(UnitType::SMART_PAYOUT));
    assert_eq!(send(&mut pair, Request::SmartEmpty).reply(), Reply::Ok);
    pair.run_for(seconds(3));
    assert!(pair.device.device().is_enabled());
    pair.run_for(seconds(15));
    let events = serde_json::to_string(&pair.host_events()).unwrap();
    assert!(events.contains(r#""smart_emptied","worth":{"sums":[{"value":85000,"#), "{events}");
    assert!(!pair.device.device().is_enabled());
}

#[test]
fn host_follows_a_new_speed_and_finds_the_old_one_after_a_reset() {
    let mut pair = ready(plain(UnitType::VALIDATOR));
    send(&mut pair, Request::SetBaudRate { speed: Speed::B38400, persistent: false });
    assert_eq!(send(&mut pair, Request::DisplayOn).reply(), Reply::Ok);
    send(&mut pair, Request::Reset);
    assert_eq!(next_event(&mut pair).as_payment(), Some(Event::Ready { currency: Currency::EUR }));
}

#[test]
fn host_follows_a_new_fixed_key() {
    let mut pair = ready(encrypted(UnitType::SMART_HOPPER));
    send(&mut pair, Request::SetFixedKey { key: FixedKey::new(9) });
    cut_device(&mut pair);
    assert_eq!(pay(&mut pair, 100), [Event::paid(cents(100))]);
    assert_eq!(pair.device.device().config().fixed_key, FixedKey::new(9));
}

fn program(pair: &mut Pair, crc_error: u16) -> Status {
    // Blocks that begin like an encrypted frame and like a sync.
    let blocks = [[0x7E; 17], [0x11; 17]];
    let (kind, mut first) = (FileKind::FIRMWARE, Vec::new());
    let header = FileHeader {
        blocks: 3,
        manufacturer: Chars(*b"ITL"),
        kind,
        unit_subtype: 0,
        unit_version: 0,
        block_length: 17,
        crc: crc(blocks.as_flattened()) ^ crc_error,
    };
    header.to_block(&mut first).unwrap();
    assert_eq!(send(pair, Request::StartProgramming { kind }).reply(), Reply::Ok);
    for block in [&first[..], &blocks[0], &blocks[1]] {
        pair.run_for(seconds(1));
        pair.line.lose_next_frame(Side::Device);
        pair.host.send_block(Address(0), block).unwrap();
        assert_eq!(answer(pair).reply(), Reply::Ok);
        assert_eq!(pair.device.device().block(), block);
    }
    send(pair, Request::ProgrammingStatus).status()
}

#[test]
fn failed_programming_keeps_the_unit_out_of_service_until_a_good_file() {
    for config in [plain, encrypted] {
        let mut pair = accepting(config(UnitType::VALIDATOR));
        assert_eq!(program(&mut pair, 1), Status::CHECKSUM_ERROR);
        assert_eq!(finish(&mut pair), [Event::Fault(Fault::Hardware)]);
        assert!(!pair.device.device().is_enabled());
        assert_eq!(program(&mut pair, 0), Status::OK);
        finish(&mut pair);
        assert!(pair.device.device().is_enabled());
    }
}

#[test]
fn refused_block_is_tried_three_more_times() {
    let mut pair = ready(plain(UnitType::VALIDATOR));
    send(&mut pair, Request::StartProgramming { kind: FileKind::CURRENCY });
    pair.line.take_log();
    pair.host.send_block(Address(0), &[0; 11]).unwrap();
    assert_eq!(answer(&mut pair).status(), Status::HEADER_FAIL);
    assert_eq!(sent(&mut pair), vec![vec![0; 11]; 4]);
}

#[test]
fn new_fixed_key_never_travels_in_the_clear() {
    let mut pair = ready(plain(UnitType::VALIDATOR));
    assert!(pair.host.send(Address(0), &Request::SetFixedKey { key: FixedKey::new(9) }).is_err());

    let mut pair = ready(encrypted(UnitType::VALIDATOR));
    rewrite(&mut pair, 1, |_| true, "FA");
    pair.host.send(Address(0), &Request::SetFixedKey { key: FixedKey::new(9) }).unwrap();
    assert!(matches!(next_event(&mut pair), HostEvent::Failed { .. }));
}
