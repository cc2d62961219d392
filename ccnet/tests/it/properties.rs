//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_ccnet::frame::{Address, Decoder, encode};
use vendwire_ccnet::framing::sim::{exercise, exercise_pair};
use vendwire_ccnet::framing::testing::{chunks, payloads};
use vendwire_ccnet::framing::untested_codes;
use vendwire_ccnet::message::{Reply, bill, card, coin};

use crate::*;

#[test]
fn every_request_round_trips() {
    use {bill::Request as Bill, card::Request as Card, coin::Request as Coin};
    assert_eq!(untested_codes!(Bill), [0u8; 0]);
    assert_eq!(untested_codes!(Coin), [0u8; 0]);
    assert_eq!(untested_codes!(Card), [0u8; 0]);
}

#[test]
fn every_reply_survives_encoding() {
    let tables = [
        (Kind::Recycler, bill::Reply::CODES),
        (Kind::Changer, coin::Reply::CODES),
        (Kind::CardReader, card::Reply::CODES),
    ];
    for (kind, codes) in tables {
        for &code in codes {
            let mut parsed = 0;
            for payload in payloads(code.into()) {
                let Ok(reply) = Reply::answering(kind, code, &payload) else { continue };
                let mut again = Vec::new();
                reply.encode(&mut again).unwrap();
                parsed += usize::from(reply.is_data());
                assert_eq!(Reply::answering(kind, code, &again), Ok(reply));
            }
            assert!(parsed > 0, "{kind:?} {code:02X}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_chunking_gives_the_same_payloads(sent in vec(vec(any::<u8>(), 1..400), 1..6), seed: u64) {
        for from in [Side::Host, Side::Device] {
            let mut bytes = Vec::new();
            for payload in &sent {
                encode(Address(3), from, payload, &mut bytes).unwrap();
            }
            let (mut decoder, mut found) = (Decoder::<512>::new(from), Vec::<Vec<u8>>::new());
            for mut chunk in chunks(&bytes, seed) {
                while let Some(frame) = decoder.next_frame(&mut chunk) {
                    found.push(frame.unwrap().payload().collect());
                }
            }
            prop_assert_eq!(&found, &sent);
        }
    }

    #[test]
    fn a_bill_is_taken_after_noise(noise in vec(any::<u8>(), 1..300)) {
        let mut pair = ready(Kind::Validator);
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        keep(&mut pair, 500);
        prop_assert_eq!(finish(&mut pair), [Event::Credit(cents(500))]);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400), address in 1u8..5) {
        let kind = Kind::at(Address(address)).unwrap();
        let mut pair = ready(kind);
        exercise_pair(&mut pair, &data, |pair, byte| {
            let (now, amount) = (pair.now(), cents([200, 500][usize::from(byte >> 7)]));
            let _ = match byte % 8 {
                0 => pair.host.pay_out(amount).or_else(|_| pair.host.charge(amount)),
                1..=3 => pair.host.stack_escrow().or_else(|_| pair.host.deny_delivery()),
                4 => return cut_power(pair),
                _ => pair.device.insert(now, amount),
            };
        });
        exercise(&mut Host::new(host::Config::new(kind)), &data, |host, _, _| host.enable());
        exercise(&mut Simulator::new(device::Config::new(kind)), &data, |it, now, _| it.power_cut(now));
    }
}
