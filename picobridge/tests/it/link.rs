//! ACK and NACK in both directions, and notices in the way.

use vendwire_picobridge::framing::codec::Raw;
use vendwire_picobridge::framing::{Cause, Failure};
use vendwire_picobridge::message::{Notice, Request};

use crate::*;

const COIN: &str = "FA 0E 00 00 00 64 90";

fn wire(pair: &mut Pair, side: Side) -> Vec<Vec<u8>> {
    pair.run_for(Duration::from_millis(100));
    pair.line.take_log().into_iter().filter(|it| it.side == side).map(|it| it.words).collect()
}

#[test]
fn notice_and_ack_between_a_request_and_its_reply() {
    let mut pair = ready();
    pair.line.tamper(Side::Device, |frame| {
        frame.splice(..0, ACK.into_iter().chain(hex(COIN)));
        false
    });
    pair.host.read(0..4).unwrap();
    assert_eq!(wire(&mut pair, Side::Host)[1..3], [ACK, ACK]);
    let notice = Event::Notice { notice: Notice::CoinAccepted { value: 100 } };
    assert_eq!(pair.host_events(), [notice, Event::Read { address: 0, length: 4 }]);
}

#[test]
fn damaged_notice_gets_a_nack_and_comes_again() {
    let mut pair = ready();
    pair.line.corrupt_next_frame(Side::Device, 5, 1);
    insert(&mut pair, 100);
    assert_eq!(wire(&mut pair, Side::Host)[..2], [NACK, ACK]);
    assert_eq!(
        pair.host_events()[0],
        Event::Notice { notice: Notice::CoinAccepted { value: 100 } }
    );
}

#[test]
fn damaged_request_gets_a_nack() {
    let mut pair = ready();
    pair.power_off(Side::Host);
    pair.line.inject(Side::Host, &hex("FA 08 00 00 00 64 97"));
    assert_eq!(wire(&mut pair, Side::Device), [NACK]);
}

#[test]
fn inserted_byte_that_fools_the_xor_pays_nothing() {
    let mut pair = ready();
    // 0.10 with its own check byte inserted reads as 634.98, followed by a stray byte.
    pair.line.inject(Side::Host, &hex("FA 06 00 00 00 F6 0A F6"));
    finish(&mut pair);
    assert_eq!(pair.device.credited(), 0);
}

#[test]
fn late_reply_is_not_taken_for_the_next_block() {
    let mut pair = ready();
    pair.host.set(Cell::Price(product(17)), 999).unwrap();
    finish(&mut pair);
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(600));
    pair.host.read(0..128).unwrap();
    finish(&mut pair);
    assert_eq!(pair.host.memory().bytes(0..128), pair.device.device().memory().bytes(0..128));
}

#[test]
fn refusal_is_told_from_silence() {
    let mut pair = ready();
    let failed = |command, cause| Event::Failed { failure: Failure::new(command, cause) };
    pair.host.send(&Request::Unknown { code: 0x77, data: Raw(&[1]) }).unwrap();
    assert_eq!(finish(&mut pair), [failed("Unknown", Cause::Refused)]);
    pair.host.send(&Request::ReadMemory { address: 1023, length: 2 }).unwrap();
    pair.run_for(Duration::from_secs(1));
    assert_eq!(pair.host_events(), [failed("ReadMemory", Cause::Refused)]);
    pair.line.set_dead(true);
    pair.host.read(0..1).unwrap();
    assert_eq!(finish(&mut pair), [failed("ReadMemory", Cause::Silence)]);
}
