//! The line itself: checks, echo, ciphers, refusals and addresses.

use vendwire_cctalk::cipher::Cipher;
use vendwire_cctalk::frame::encode_reply;
use vendwire_cctalk::framing::codec::{Raw, Secret};
use vendwire_cctalk::framing::{Cause, Failure, sim};
use vendwire_cctalk::host::{Discovery, DiscoveryEvent, Echo};
use vendwire_cctalk::message::{FrameCipher, SupportPattern};

use crate::*;

fn mixed() -> Config {
    bus_of(&[
        Peripheral::new(Kind::CoinAcceptor).at(Address(12)),
        Peripheral::new(Kind::BillValidator).with_crc(),
        Peripheral::new(Kind::Hopper),
        Peripheral::new(Kind::ValueHopper).at(Address(7)),
    ])
}

#[test]
fn a_sale_on_a_mixed_bus_with_any_echo() {
    for (echo, wired) in
        [(Echo::On, true), (Echo::Off, false), (Echo::Detect, true), (Echo::Detect, false)]
    {
        let mut config = mixed();
        config.line.echo = echo;
        let mut pair = joined(config);
        if wired {
            pair.line = Line::serial(9600).with_echo();
        }
        insert(&mut pair, 200);
        insert(&mut pair, 500);
        pair.run_for(2 * SECOND);
        pair.host.stack_escrow().unwrap();
        assert_eq!(finish(&mut pair), [credit(200), Event::InEscrow(cents(500)), credit(500)]);
        assert_eq!(pay(&mut pair, 130), [Event::paid(cents(130))]);
        assert_eq!(pair.host.hears_echo(), (echo != Echo::Off).then_some(wired));
    }
}

#[test]
fn smallest_host_fits_a_kibibyte_and_takes_a_coin() {
    let config = Config::<1, 32>::default().with(Peripheral::new(Kind::CoinAcceptor)).unwrap();
    let mut pair = sim::Pair::new(Host::new(config), Simulator::default(), Line::serial(9600));
    pair.host.enable();
    pair.run_for(2 * SECOND);
    let now = pair.now();
    pair.device.insert(now, cents(50)).unwrap();
    pair.run_for(SECOND);
    assert_eq!(pair.host_events().last().unwrap().as_payment(), Some(credit(50)));
    assert!(size_of_val(&pair.host) <= 1024, "{}", size_of_val(&pair.host));
}

#[test]
fn discovery_finds_every_device_and_its_check() {
    for line in [Line::serial(9600), Line::serial(9600).with_echo()] {
        let config = mixed();
        let bus = Simulator::customised(&config, |device| {
            if device.address == Address(3) {
                device.category = "Coin Inject System";
            }
        });
        let mut pair = sim::Pair::new(Discovery::new(config.line), bus, line);
        pair.run_for(10 * SECOND);
        let events = pair.host_events();
        let found = events.iter().filter_map(DiscoveryEvent::peripheral);
        let found: Vec<_> = found.map(|it| (it.address.0, it.kind, it.check)).collect();
        let expected = [
            (3, Kind::Hopper, Check::Sum),
            (7, Kind::ValueHopper, Check::Sum),
            (12, Kind::CoinAcceptor, Check::Sum),
            (40, Kind::BillValidator, Check::Crc),
        ];
        assert_eq!((&found[..], events.last()), (&expected[..], Some(&DiscoveryEvent::Done)));
    }
}

#[test]
fn address_poll_and_clash_are_answered_by_bare_bytes() {
    let heard = |event| match event {
        host::Event::Addresses { addresses } => addresses.0.to_vec(),
        other => panic!("{other:?}"),
    };
    for echo in [false, true] {
        let mut pair = ready(mixed());
        if echo {
            pair.line = Line::serial(9600).with_echo();
        }
        assert_eq!(heard(ask(&mut pair, 0, &Request::AddressPoll)), [3, 7, 12]);
        assert_eq!(heard(ask(&mut pair, 7, &Request::AddressClash)), [7]);
        assert_answer(
            ask(&mut pair, 7, &Request::AddressChange { address: Address(3) }),
            Reply::Ack,
        );
        assert_eq!(heard(ask(&mut pair, 3, &Request::AddressClash)), [3, 3]);
    }
}

#[test]
fn a_gap_of_over_50_ms_drops_the_frame() {
    for (gap, answered) in [(45, true), (55, false)] {
        let mut pair = joined(Config::new());
        pair.device = Simulator::default();
        pair.line.split_next_frame(Side::Host, 3, Duration::from_millis(gap));
        let event = ask(&mut pair, 2, &Request::Reset);
        assert_eq!(matches!(event, host::Event::Answered { .. }), answered);
    }
}

#[test]
fn nak_busy_garbage_and_silence_are_told_apart() {
    let refusal = |reply| {
        let mut bytes = Vec::new();
        encode_reply(Address(2), Check::Sum, &reply, &mut bytes).unwrap();
        bytes
    };
    let cases = [
        (refusal(Reply::Nak), Cause::Refused),
        (refusal(Reply::Busy), Cause::Busy),
        (vec![1, 0, 2, 0, 0], Cause::Garbage),
        (vec![], Cause::Silence),
    ];
    for (bytes, cause) in cases {
        let mut pair = joined(one(Kind::CoinAcceptor));
        let mut left = 5;
        pair.line.tamper(Side::Device, move |frame| {
            if frame[1] == 11 {
                frame.clone_from(&bytes);
                left -= 1;
            }
            left > 0
        });
        pair.run_for(8 * SECOND);
        let events: Vec<_> = pair.host_events().iter().filter_map(AsPayment::as_payment).collect();
        let offline = Event::Offline(Failure::new("CoinEvents", cause));
        assert_eq!(events, [offline, Event::Ready { currency: Currency::EUR }]);
    }
}

#[test]
fn frames_pass_through_a_licensees_cipher() {
    struct Shift;
    impl Cipher for Shift {
        fn encipher(&self, bytes: &mut [u8]) {
            bytes.iter_mut().for_each(|byte| *byte = byte.wrapping_add(0x5A));
        }
        fn decipher(&self, bytes: &mut [u8]) {
            bytes.iter_mut().for_each(|byte| *byte = byte.wrapping_sub(0x5A));
        }
    }
    let mut validator = Peripheral::new(Kind::BillValidator).with_crc();
    validator.cipher = Some(&Shift);
    let mut pair = ready(bus_of(&[validator]));
    pair.line.record(true);
    assert_answer(ask(&mut pair, 40, &Request::SimplePoll { padding: Raw(&[]) }), Reply::Ack);
    // 28 00 B6 FE 21, with the address and the length left in clear.
    assert!(pair.line.take_log().iter().any(|frame| frame.words == [0x28, 0, 0x10, 0x58, 0x7B]));

    let event = ask(&mut pair, 40, &Request::EncryptionSupport { pattern: SupportPattern });
    let host::Event::Answered { answer, .. } = event else { panic!("{event:?}") };
    assert!(
        matches!(answer.reply(), Ok(Reply::EncryptionSupport { support }) if support.frames == FrameCipher::BNV)
    );
    assert!(pair.line.take_log().iter().any(|frame| frame.words[3..].starts_with(&[111, 170, 85])));
}

#[test]
fn pin_reaches_no_log() {
    let mut pair = ready(one(Kind::Hopper));
    let request = Request::EnterPin { pin: Secret::new([231, 232, 233, 234]) };
    pair.host.send(Address(3), &request).unwrap();
    until_sent(&mut pair, 218);
    let shown = format!("{request:?} {:?} {}", pair.host, serde_json::to_string(&request).unwrap());
    assert!(!shown.contains("232, 233") && !shown.contains("232,233") && !shown.contains("E8 E9"));
}
