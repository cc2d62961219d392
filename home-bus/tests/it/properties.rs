//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_home_bus::framing::codec::Raw;
use vendwire_home_bus::framing::sim::{exercise, exercise_pair};
use vendwire_home_bus::framing::testing::chunks;
use vendwire_home_bus::framing::untested_codes;

use crate::*;

#[test]
fn every_row_round_trips() {
    assert_eq!(untested_codes!(Message), [0u8; 0]);
    assert_eq!(untested_codes!(Command), [0u16; 0]);
    assert_eq!(untested_codes!(CommandResponse), [0u16; 0]);
    assert_eq!(untested_codes!(Status), [0u8; 0]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_chunking_after_any_noise_gives_the_frames(
        noise in vec(any::<u8>(), 0..700),
        sent in vec(vec(0x25..0x2Bu8, 0..40), 1..8),
        seed: u64,
    ) {
        let mut bytes = noise;
        for data in &sent {
            let message = Message::Display { data: Raw(data) };
            bytes.extend(wire(Header::new(FIRST, Address::PANEL, 0), None, &message));
        }
        let (mut decoder, mut found) = (Decoder::default(), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                found.extend(frame.map(|frame| frame.data.to_vec()));
            }
        }
        prop_assert_eq!(found, sent);
    }

    #[test]
    fn any_value_of_any_parameter_encodes_back(bytes in vec(any::<u8>(), 16)) {
        for row in parameter::TABLE {
            for len in 0..=16 {
                let (key, mut data) = (row.at(1), Vec::new());
                write(key, Value::parse(key, &bytes[..len])).encode(&mut data).unwrap();
                prop_assert_eq!(&data[5..], &bytes[..len]);
            }
        }
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..300)) {
        exercise(&mut Host::new(panel_config()), &data, |host, _, _| _ = host.send(FIRST, &BEEP));
        exercise(&mut Keypad::new(keypad_config(1)), &data, |keypad, now, _| keypad.power_cut(now));
        exercise_pair(&mut with_panel(), &data, |pair, byte| {
            _ = pair.device.set_zone(Zone(byte.into()), ZoneState::Tampered);
            _ = pair.host.send(Address::PANEL, &Message::RequestLastEvent);
        });
    }
}
