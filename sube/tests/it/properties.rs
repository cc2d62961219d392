//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_sube::frame::Decoder;
use vendwire_sube::framing::sim::exercise;
use vendwire_sube::framing::testing::chunks;
use vendwire_sube::sim::Simulator;
use vendwire_sube::{Host, reader};

use crate::*;

fn requests() -> impl Strategy<Value = Vec<Request>> {
    let request =
        (0..5, any::<u32>(), -999_999_999..=i64::from(i32::MAX)).prop_map(|(op, c, a)| {
            let (card, amount) = (Card(c), Pesos(a));
            match op {
                0 => Request::Add { card, amount },
                1 => Request::ForceAdd { card, amount },
                2 => Request::Balance { card },
                3 => Request::Register { card },
                _ => Request::Set { card, amount },
            }
        });
    vec(request, 1..20)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn text_survives_noise_and_any_chunking(sent in requests(), noise in vec(any::<u8>(), 0..50), seed: u64) {
        let mut bytes = noise;
        sent.iter().for_each(|request| request.encode(&mut bytes).unwrap());
        let (mut decoder, mut found) = (Decoder::<Request>::default(), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            found.extend(std::iter::from_fn(|| decoder.next_frame(&mut chunk)).flatten());
        }
        prop_assert_eq!(found, sent);
    }

    #[test]
    fn records_survive_any_chunking(sent in requests(), seed: u64) {
        let mut bytes = Vec::new();
        sent.iter().for_each(|request| reader::encode(request, &mut bytes).unwrap());
        let (mut decoder, mut found) = (reader::Decoder::default(), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            found.extend(std::iter::from_fn(|| decoder.next_reading(&mut chunk).unwrap()));
        }
        prop_assert!(found.iter().all(|reading| reading.intact) && decoder.finish().is_ok());
        prop_assert!(found.iter().map(|reading| reading.request).eq(sent));
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        exercise(&mut Host::new(Default::default()), &data, |host, _, byte| {
            let _ = host.send(&add(byte.into()));
        });
        exercise(&mut Simulator::new(), &data, |_, _, _| {});
    }
}
