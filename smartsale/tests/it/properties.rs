//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_smartsale::frame::{Assembler, Decoder, packets};
use vendwire_smartsale::framing::sim::{exercise, exercise_pair};
use vendwire_smartsale::framing::testing::chunks;

use crate::*;

#[test]
fn every_field_encodes_back_to_its_bytes() {
    let all: Vec<u8> = (0..=255).collect();
    let values = [&b""[..], b"7", b"-1", b"20181024114101", b"0xDF^^a~b", &all];
    let typed = (0..=255).filter(|&number| {
        let fits = values.iter().filter(|value| {
            let bytes = [&[number][..], &(value.len() as u16).to_le_bytes(), value].concat();
            let (message, mut again) = (Message::parse(&bytes).unwrap(), Vec::new());
            message.encode(&mut again).unwrap();
            assert_eq!(again, bytes);
            !matches!(message.fields(), [Field::Other(..)])
        });
        fits.count() > 0
    });
    assert_eq!(typed.count(), 96);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_packets_in_any_chunks_give_the_message(
        fields in vec(any::<u8>(), 0..3000), size in 100..=1024usize, seed: u64,
    ) {
        let mut bytes = Vec::new();
        for packet in packets(&fields, size) {
            let before = bytes.len();
            packet.encode(&mut bytes).unwrap();
            prop_assert!(bytes.len() - before <= size);
        }
        let (mut decoder, mut assembler, mut found) = (Decoder::default(), Assembler::default(), vec![]);
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                let Ok(Frame::Packet { number, data }) = frame else { panic!("{frame:?}") };
                found.extend(assembler.push(number, data).unwrap());
            }
        }
        prop_assert_eq!(found, [fields]);
    }

    #[test]
    fn a_sale_works_after_noise(noise in vec(any::<u8>(), 1..300)) {
        let mut pair = ready(SERIAL);
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        pair.run_for(secs(2));
        prop_assert_eq!(sell(&mut pair), SOLD);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        let intent = |host: &mut Host, byte: u8| {
            let _ = match byte % 6 {
                0 => host.cancel(),
                1 => host.confirm_delivery(),
                2 => host.deny_delivery(),
                3 => host.send(&Message::new(Operation(byte))),
                _ => host.charge(PRICE),
            };
        };
        for link in LINKS {
            let pair = || fresh(link, |_, _| {});
            exercise(&mut pair().host, &data, |host, _, byte| intent(host, byte));
            exercise(&mut pair().device, &data, |terminal, now, _| terminal.power_cut(now));
            exercise_pair(&mut pair(), &data, |pair, byte| intent(&mut pair.host, byte));
        }
    }
}
