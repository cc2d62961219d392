//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_bvcm::frame::{Address, Decoder, Frame};
use vendwire_bvcm::framing::sim::exercise;
use vendwire_bvcm::framing::testing::chunks;
use vendwire_bvcm::framing::untested_codes;
use vendwire_bvcm::message::emulator::{Request, Value};
use vendwire_bvcm::message::mif::{Reply, Request as Command};
use vendwire_bvcm::payment::{Amount, Currency};
use vendwire_bvcm::{host, sim};

#[test]
fn every_row_round_trips() {
    let untested = [
        untested_codes!(Request),
        untested_codes!(Value),
        untested_codes!(Command),
        untested_codes!(Reply),
    ];
    assert_eq!(untested.concat(), [0u8; 0]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn frames_survive_noise_and_any_chunking(
        sent in vec((vec(any::<u8>(), 0..30), vec(any::<u8>(), 0..200)), 1..8),
        seed: u64,
    ) {
        let mut bytes = Vec::new();
        for (noise, data) in &sent {
            bytes.extend(noise);
            Frame { sender: Address::HOST, receiver: Address::MIF, code: 3, data }.encode(&mut bytes).unwrap();
        }
        let (mut decoder, mut found) = (<Decoder>::default(), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                found.extend(frame.map(|frame| frame.data.to_vec()));
            }
        }
        prop_assert!(found.iter().eq(sent.iter().map(|(_, data)| data)));
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        exercise(&mut host::emulator::Host::new(Default::default()), &data, |host, _, byte| {
            let _ = host.credit(Amount::new(u64::from(byte) * 10, Currency::JPY));
        });
        exercise(&mut host::mif::Host::<64>::new(Default::default()), &data, |host, _, _| {
            let _ = host.send(&Command::CoinInput);
        });
        exercise(&mut sim::emulator::Simulator::new(), &data, |_, _, _| {});
        exercise(&mut sim::mif::Simulator::new(), &data, |_, _, _| {});
    }
}
