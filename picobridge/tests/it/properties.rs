//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_picobridge::frame::{self, Decoder, Frame};
use vendwire_picobridge::framing::sim::{exercise, exercise_pair};
use vendwire_picobridge::framing::testing::chunks;
use vendwire_picobridge::framing::untested_codes;
use vendwire_picobridge::message::{Notice, Reply, Request};

use crate::*;

#[test]
fn every_row_round_trips() {
    assert_eq!(untested_codes!(Request), [0u8; 0]);
    assert_eq!(untested_codes!(Reply), [0u8; 0]);
    assert_eq!(untested_codes!(Notice), [0u8; 0]);
}

fn intend(host: &mut Host, byte: u8) {
    let _ = match byte % 5 {
        0 => host.pay_out(cents(u64::from(byte) * 2)),
        1 => host.send_credit(cents(byte.into())),
        2 => host.read(u16::from(byte)..400),
        3 => host.set(Cell::Coins, byte.into()),
        _ => host.send(&Request::Reset),
    };
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_chunking_gives_the_same_notices(values in vec(any::<u32>(), 1..40), seed: u64) {
        let mut bytes = Vec::new();
        for &value in &values {
            frame::encode(&Notice::CoinAccepted { value }, &mut bytes).unwrap();
            bytes.extend(ACK);
        }
        let (mut decoder, mut found) = (Decoder::new(Side::Device), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                if let Frame::Message { data, .. } = frame.unwrap() {
                    found.push(u32::from_be_bytes(data.try_into().unwrap()));
                }
            }
        }
        prop_assert_eq!(found, values);
    }

    #[test]
    fn a_payout_works_after_noise(noise in vec(any::<u8>(), 1..600)) {
        let mut pair = ready();
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        pair.run_for(Duration::from_secs(2));
        pair.host.pay_out(cents(300)).unwrap();
        prop_assert_eq!(finish(&mut pair), [money(Money::paid(cents(300)))]);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        exercise(&mut Host::new(CONFIG), &data, |host, _, byte| intend(host, byte));
        exercise(&mut Simulator::new(Currency::EUR), &data, |board, now, _| board.power_cut(now));
        let mut pair = ready();
        exercise_pair(&mut pair, &data, |pair, byte| intend(&mut pair.host, byte));
        prop_assert!(pair.run_until(Duration::from_secs(300), |pair| pair.host.is_idle()));
    }
}
