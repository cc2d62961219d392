//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_pos_gateway::bank::{self, Merchant, Message};
use vendwire_pos_gateway::frame::Decoder;
use vendwire_pos_gateway::framing::codec::Raw;
use vendwire_pos_gateway::framing::sim::{exercise, exercise_pair};
use vendwire_pos_gateway::framing::testing::chunks;
use vendwire_pos_gateway::framing::{Side, untested_codes};
use vendwire_pos_gateway::message::{Reply, Request};
use vendwire_pos_gateway::sim::Bank;
use vendwire_pos_gateway::{Card, DateTime};

use crate::*;

#[test]
fn every_row_round_trips() {
    assert_eq!(untested_codes!(Request), [0u8; 0]);
    assert_eq!(untested_codes!(Reply), [0u8; 0]);
}

fn intend(host: &mut impl CardPayment, byte: u8) {
    let _ = match byte % 4 {
        0 => host.cancel(),
        1 => host.confirm_delivery(),
        _ => host.charge(PRICE),
    };
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn packets_are_found_in_any_chunks_after_noise(
        noise in vec(any::<u8>(), 0..100),
        bodies in vec(vec(any::<u8>(), 0..300), 1..10),
        seed: u64,
    ) {
        let packets = bodies.iter().flat_map(|body| packet(MAC, 0, &(4u8, Raw(body))));
        let bytes: Vec<u8> = noise.into_iter().chain(packets).collect();
        let (mut decoder, mut found) = (Decoder::default(), Vec::new());
        let mut take = |decoder: &mut Decoder, mut chunk: &[u8]| {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                found.extend(frame.ok().map(|frame| frame.data.to_vec()));
            }
        };
        chunks(&bytes, seed).for_each(|chunk| take(&mut decoder, chunk));
        while decoder.abandon() {
            take(&mut decoder, &[]);
        }
        prop_assert_eq!(found, bodies);
    }

    #[test]
    fn requests_to_the_bank_survive_any_chunks_after_noise(
        noise in vec(b':'..=255, 0..50),
        track in "[0-9D]{1,99}",
        emv in vec(any::<u8>(), 0..256),
        minor in 0..1_000_000_000_000u64,
        time in 946_684_800..4_102_444_800u64,
        seed: u64,
    ) {
        let (card, merchant) = (Card::new(track.as_bytes(), &emv).unwrap(), Merchant::new("t", "m").unwrap());
        let request = Message::purchase(&merchant, 7, DateTime::from_unix(time), PRICE.with_minor(minor), &card).unwrap();
        let (mut bytes, mut decoder, mut found) = (noise, bank::frame::Decoder::default(), 0);
        (0..2).for_each(|_| bank::frame::encode(&request, &mut bytes).unwrap());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(message) = decoder.next_frame(&mut chunk) {
                found += usize::from(message.is_ok_and(|message| message == request));
            }
        }
        prop_assert_eq!(found, 2);
    }

    #[test]
    fn a_purchase_works_after_noise(noise in vec(any::<u8>(), 1..300)) {
        let mut pair = ready();
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        pair.run_for(60 * SECOND);
        begin(&mut pair);
        prop_assert_eq!(finish(&mut pair), [Event::Approved(PRICE)]);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        exercise_pair(&mut ready(), &data, |pair, byte| {
            intend(&mut pair.host, byte);
            let _ = pair.host.present(test_card(1));
            let _ = pair.host.send(&Request::Unknown { code: byte, data: Raw(&[]) });
        });
        exercise(&mut bank::Host::new(bank_link::config()), &data, |host, _, byte| {
            intend(host, byte);
            let _ = host.present(test_card(1));
        });
        exercise(&mut Simulator::new(device::Config::default()), &data, |it, now, _| it.power_cut(now));
        exercise(&mut Bank::new(), &data, |it, now, _| it.power_cut(now));
    }
}
