//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_vtk::frame::Decoder;
use vendwire_vtk::framing::sim::{exercise, exercise_pair};
use vendwire_vtk::framing::testing::{chunks, payloads};

use crate::*;

#[test]
fn whatever_parses_keeps_its_meaning_when_encoded() {
    for tag in 2..0x18 {
        let parsed = payloads(tag.into()).filter(|value| value.len() < 128).filter_map(|value| {
            let bytes = [b"\x01\x03IDL", &[tag, value.len() as u8][..], &value].concat();
            let (message, mut again) = (Message::parse(&bytes).ok()?, Vec::new());
            message.encode(&mut again).ok()?;
            assert_eq!(Message::parse(&again), Ok(message));
            Some(())
        });
        assert!(parsed.count() > 0, "tag {tag}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_chunking_gives_the_same_messages(amounts in vec(any::<u32>(), 1..20), seed: u64) {
        let money = |&amount: &u32| Message::money(Name::VRP, 1, amount.into());
        let messages: Vec<_> = amounts.iter().map(money).collect();
        for link in LINKS {
            let (mut bytes, mut decoder, mut found) = (Vec::new(), Decoder::new(link), Vec::new());
            for message in &messages {
                frame::encode(link, Side::Host, message, &mut bytes).unwrap();
            }
            for mut chunk in chunks(&bytes, seed) {
                while let Some(frame) = decoder.next_frame(&mut chunk) {
                    found.push(Message::parse(frame.unwrap().data).unwrap());
                }
            }
            prop_assert_eq!(&found, &messages);
        }
    }

    #[test]
    fn a_vend_works_after_noise(noise in vec(any::<u8>(), 1..300)) {
        for link in LINKS {
            let mut pair = ready(link);
            pair.line.inject(Side::Host, &noise);
            pair.line.inject(Side::Device, &noise);
            prop_assert_eq!(sell(&mut pair), SOLD);
        }
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        let intent = |host: &mut Host, byte: u8| match byte % 5 {
            0 => _ = host.cancel(),
            1 => _ = host.confirm_delivery(),
            2 if byte > 50 => host.enable(),
            2 => host.disable(),
            _ => _ = host.charge(PRICE),
        };
        for link in LINKS {
            exercise(&mut fresh(link).host, &data, |host, _, byte| intent(host, byte));
            exercise(&mut fresh(link).device, &data, |terminal, now, _| terminal.power_cut(now));
            exercise_pair(&mut fresh(link), &data, |pair, byte| intent(&mut pair.host, byte));
        }
    }
}
