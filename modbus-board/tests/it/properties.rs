//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_modbus_board::frame::Decoder;
use vendwire_modbus_board::framing::sim::{Faults, exercise, exercise_pair};
use vendwire_modbus_board::framing::testing::chunks;
use vendwire_modbus_board::framing::untested_codes;
use vendwire_modbus_board::message::{Method, Reading, Request, Write};

use crate::*;

#[test]
fn every_row_round_trips() {
    assert_eq!(untested_codes!(Reading), [0u16; 0]);
    assert_eq!(untested_codes!(Write), [0u16; 0]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_chunking_and_noise_give_the_same_requests(
        amounts in vec(any::<u32>(), 1..20),
        noise in vec(prop_oneof![Just(0xE1u8), Just(0x10), any::<u8>()], 0..40),
        seed: u64,
    ) {
        let mut bytes = noise;
        for &units in &amounts {
            Request::write(Write::PayChange { units }).encode(&mut bytes).unwrap();
        }
        // Enough to run out any false length.
        bytes.extend([0; 256]);
        let (mut decoder, mut found) = (Decoder::new(Side::Host), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                if let Ok(Request::WriteMany { write: Write::PayChange { units } }) = frame.and_then(Request::parse) {
                    found.push(units);
                }
            }
        }
        prop_assert_eq!(found, amounts);
    }

    #[test]
    fn a_payout_works_after_noise(noise in vec(any::<u8>(), 1..300)) {
        let mut pair = ready();
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        pair.run_for(Duration::from_secs(3));
        prop_assert_eq!(pay(&mut pair, 300), [Event::paid(fen(300))]);
    }

    #[test]
    fn a_sale_on_a_bad_line_never_pays_too_much(seed: u64) {
        let mut pair = ready();
        pair.line = Line::serial(BAUD).with_seed(seed);
        pair.line.set_faults(Faults::all(15));
        pair.host.start_sale(1, fen(350), Method::CASH, host::Flow::Change).unwrap();
        let limit = Duration::from_secs(120);
        prop_assert!(pair.run_until(limit, |pair| pair.device.insert(pair.now(), fen(500)).is_ok()));
        prop_assert!(pair.run_until(limit, |pair| pair.host.finish_sale(true).is_ok()));
        prop_assert!(pair.run_until(limit, |pair| pair.host.is_idle()));
        let (ending, books) = (finish(&mut pair).pop(), pair.device.books());
        if books.paid == 0 {
            let lost = Unknown::payout(fen(150), Doubt::AnswerLost);
            prop_assert_eq!(ending, Some(Event::Unknown(lost)));
        } else {
            prop_assert_eq!((ending, books.paid), (Some(Event::paid(fen(150))), 150));
        }
        prop_assert_eq!(books.taken, 500);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        let intend = |host: &mut Host, byte: u8| {
            let _ = match byte % 4 {
                0 => return host.enable(),
                1 => return host.disable(),
                2 => host.start_sale(1, fen(byte.into()), Method::CASH, host::Flow::Change),
                _ => host.pay_out(fen(byte.into())),
            };
        };
        exercise(&mut Host::new(Config::default()), &data, |host, _, byte| intend(host, byte));
        exercise(&mut ready().device, &data, |board, now, _| board.power_cut(now));
        exercise_pair(&mut ready(), &data, |pair, byte| intend(&mut pair.host, byte));
    }
}
