//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_azkoyen::frame::{Decoder, encode_request};
use vendwire_azkoyen::framing::sim::exercise;
use vendwire_azkoyen::framing::testing::chunks;
use vendwire_azkoyen::framing::{Side, untested_codes};
use vendwire_azkoyen::message::{Activity, Reply, Request};

use crate::*;

#[test]
fn every_row_round_trips() {
    assert_eq!(untested_codes!(Request), [0u8; 0]);
    assert_eq!(untested_codes!(Reply), [0u8; 0]);
    assert_eq!(untested_codes!(Activity), [0u8; 0]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_chunking_gives_the_same_requests(counts in vec(any::<u16>(), 1..20), seed: u64) {
        let mut bytes = Vec::new();
        for &coins in &counts {
            encode_request(HOPPER, &Request::PayOut { coins }, &mut bytes).unwrap();
        }
        let (mut decoder, mut found) = (Decoder::default(), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                let frame = frame.unwrap();
                let Ok(Request::PayOut { coins }) = Request::parse(frame.header, frame.data) else {
                    panic!("not a payout: {frame:?}");
                };
                found.push(coins);
            }
        }
        prop_assert_eq!(found, counts);
    }

    #[test]
    fn a_payout_works_after_noise(noise in vec(any::<u8>(), 1..300)) {
        let mut pair = ready(one_hopper());
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        pair.run_for(Duration::from_secs(3));
        prop_assert_eq!(pay(&mut pair, 300), [Event::paid(cents(300))]);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        exercise(&mut Host::new(one_hopper()), &data, |host, _, byte| {
            let _ = host.pay_out(cents(u64::from(byte) * 50));
        });
        exercise(&mut Simulator::new(&one_hopper()), &data, |hoppers, now, _| hoppers.power_cut(now));
    }
}
