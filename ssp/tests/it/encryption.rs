//! eSSP.

use vendwire_ssp::encryption::{FixedKey, Key, MAX_MESSAGE};
use vendwire_ssp::framing::{Cause, Failure};

use crate::*;

#[test]
fn known_answers() {
    for (shared, frame, count, message, filler) in [
        (
            0x6595,
            "7F 00 11 7E 70 2F FE 1D 41 19 44 AD DA D1 DF D6 77 F5 33 CC 63 1D",
            1,
            "F0 00 4A 78 B4",
            "A1 6C 6C D3",
        ),
        (
            0x0DE5_FA5E,
            "7F 80 11 7E 86 01 F3 A7 85 EC 6F 4B 3D 0F F0 FE D4 8D 16 64 2A 23",
            0,
            "06 06",
            "",
        ),
    ] {
        let (key, block) = (Key::new(&FixedKey::default(), shared), data(&hex(frame)));
        let opened = key.open(&block).unwrap();
        assert_eq!((opened.count(), opened.message()), (count, &hex(message)[..]));
        let (mut filler, mut sealed) = (hex(filler), Vec::new());
        filler.resize(16, 0);
        key.seal(count, &hex(message), &filler.try_into().unwrap(), &mut sealed).unwrap();
        assert_eq!(sealed, block);
        assert!(Key::new(&FixedKey::new(1), shared).open(&block).is_err());
    }
}

#[test]
fn filler_is_added_only_where_needed() {
    let size = |len| {
        let mut sealed = Vec::new();
        Key::from_bytes([0; 16])
            .seal(0, &vec![0; len], &[0; 16], &mut sealed)
            .map(|()| sealed.len())
    };
    assert_eq!([size(9), size(10), size(233)], [Ok(17), Ok(33), Ok(241)]);
    assert!(size(MAX_MESSAGE + 1).is_err());
}

/// A host whose secret is 1, so that the shared value is the device's own number.
fn keyed() -> (Wire, Key) {
    let mut wire = Wire::new(encrypted(UnitType::VALIDATOR));
    wire.play(
        "11 > F0 \n 07 > FA \n 4C 0500000000000000 > F8 \n 4A 5332000000000000 > F4
         4A 0500000000000000 > F0 \n 4B C5058F3A00000000 > F0",
    );
    let reply = wire.ask(&hex("4C 0500000000000000")).unwrap();
    (wire, Key::new(&FixedKey::default(), u64::from_le_bytes(reply[1..].try_into().unwrap())))
}

fn sealed(key: &Key, count: u32, message: &str) -> Vec<u8> {
    let mut block = Vec::new();
    key.seal(count, &hex(message), &[0; 16], &mut block).unwrap();
    block
}

#[test]
fn count_steps_once_an_exchange_and_a_wrong_one_is_dropped() {
    let (mut wire, key) = keyed();
    for count in 0..3 {
        let reply = wire.ask(&sealed(&key, count, "0A")).unwrap();
        assert_eq!(key.open(&reply).unwrap().count(), count + 1);
        wire.play("0C > F0 001C962C \n 0A > FA");
    }
    assert_eq!(wire.ask(&sealed(&key, 2, "0A")), None);
}

#[test]
fn wrong_key_puts_the_device_out_of_service_until_reset() {
    let (mut wire, key) = keyed();
    assert_eq!(wire.ask(&sealed(&Key::from_bytes([0; 16]), 0, "0A")), None);
    assert_eq!(wire.repeat(&sealed(&key, 0, "0A")), None);
    wire.play("11 > F0 \n 0C > F8 \n 01 > F0");
    assert!(wire.unit.poll_transmit(wire.now).is_none());
    wire.play("wait \n 0C > FA");
}

#[test]
fn keys_are_agreed_on_demand_and_again_after_a_reset() {
    let mut pair = joined(encrypted(UnitType::SMART_HOPPER));
    for _ in 0..2 {
        assert_eq!(pay(&mut pair, 150), [Event::paid(cents(150))]);
        let frames = sent(&mut pair);
        let at = frames.iter().position(|data| data[0] == 0x4A).unwrap();
        let number = |index: usize| u64::from_le_bytes(frames[index][1..].try_into().unwrap());
        assert!(number(at) > number(at + 1) && number(at + 1) > 1 << 63);
        assert!(frames[at + 3..].iter().all(|data| data[0] == 0x7E));
        cut_device(&mut pair);
    }
}

#[test]
fn reply_in_the_clear_never_stands_for_an_encrypted_one() {
    let mut pair = accepting(encrypted(UnitType::VALIDATOR));
    rewrite(&mut pair, 1, |_| true, "F0 EE 03");
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn replayed_reply_is_not_a_second_credit() {
    let mut pair = accepting(encrypted(UnitType::COIN_ACCEPTOR));
    pair.run_for(Duration::from_millis(50));
    insert(&mut pair, 100);
    pair.line.take_log();
    assert_eq!(next_event(&mut pair).as_payment(), Some(Event::Credit(cents(100))));
    let credit = data(&pair.line.take_log().pop().unwrap().words);
    pair.line.tamper(Side::Device, move |frame| {
        *frame = wire(2, frame[1] > 0x7F, &credit);
        false
    });
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn fixed_keys_must_match() {
    let mut device = encrypted(UnitType::VALIDATOR);
    device.fixed_key = FixedKey::new(7);
    let mut pair = joined(device.clone());
    let offline = Event::Offline(Failure::new("HostProtocolVersion", Cause::Silence));
    assert_eq!(next_event(&mut pair).as_payment(), Some(offline));

    pair.host = joined_with(device, |unit| unit.fixed_key = FixedKey::new(7)).host;
    pair.run_for(seconds(10));
    assert!(pair.host.info(Address(0)).unwrap().encrypted, "the host resets the locked unit");
}

#[test]
fn ends_that_disagree_on_encryption_are_offline() {
    let mut pair = joined(encrypted(UnitType::VALIDATOR));
    pair.host = Host::new(host::Config::default());
    assert_eq!(
        finish(&mut pair),
        [Event::Offline(Failure::new("HostProtocolVersion", Cause::Refused))]
    );

    let mut pair = joined(plain(UnitType::VALIDATOR));
    let always = host::Encryption::Always(Entropy::new([3; 16]));
    pair.host = Host::new(host::Config::default().with_encryption(always));
    assert_eq!(finish(&mut pair), [Event::Offline(Failure::new("SetGenerator", Cause::Refused))]);
}

#[test]
fn no_key_reaches_a_log() {
    let key = FixedKey::new(0xABAB_ABAB_ABAB_ABAB);
    let mut device = encrypted(UnitType::VALIDATOR);
    device.fixed_key = key.clone();
    let mut pair = joined_with(device, |unit| unit.fixed_key = key.clone());
    finish(&mut pair);
    let request = Request::SetFixedKey { key };
    pair.host.send(Address(0), &request).unwrap();
    let before = format!("{:?} {request:?} {}", pair.host, serde_json::json!(request));
    let text = format!("{before} {:?} {:?}", settle(&mut pair), pair.device);
    for secret in ["171, 171", "ABAB", "abab", "AB AB", "12370169555311111083", "2, 2, 2, 2"] {
        assert!(!text.contains(secret), "{secret}");
    }
}
