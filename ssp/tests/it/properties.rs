//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_ssp::encryption::Key;
use vendwire_ssp::frame::scan;
use vendwire_ssp::framing::sim::{exercise, exercise_pair};
use vendwire_ssp::framing::testing::{chunks, payloads};
use vendwire_ssp::framing::{Scan, untested_codes};

use crate::*;

#[test]
fn every_row_round_trips() {
    assert_eq!(untested_codes!(Request), [0u8; 0]);
    assert_eq!(untested_codes!(Reply), [0u8; 0]);
    assert_eq!(untested_codes!(PollEvent), [0u16; 0]);
}

#[test]
fn every_command_with_any_data_gets_a_status() {
    let payloads: Vec<_> = payloads(1).take_while(|data| data.len() < 14).collect();
    for unit in KINDS {
        for code in 0..0x7E {
            let mut wire = Wire::new(plain(unit));
            wire.play("06 06 > F0 \n 0A > F0");
            for data in
                payloads.iter().filter(|data| !matches!(code, 0x01 | 0x61) || !data.is_empty())
            {
                let reply = wire.ask(&[&[code][..], data].concat());
                assert!(
                    reply.is_some_and(|reply| reply[0] >= 0xF0),
                    "{unit} {code:02X} {data:02X?}"
                );
                while wire.unit.poll_transmit(wire.now).is_some() {}
            }
        }
    }
}

fn intend(pair: &mut Pair, byte: u8) {
    let (now, address) = (pair.now(), pair.device.device().config().address);
    let first = cents(pair.device.denominations()[0]);
    let _ = match byte % 16 {
        0 | 1 => return pair.host.enable(),
        2 => return pair.host.disable(),
        3 => return cut_device(pair),
        4 => return restart_host(pair),
        5 => return pair.device.service(now),
        6 => pair.device.jam(now),
        7 | 8 => pair.device.insert(now, first),
        9 | 10 => pair.host.stack_escrow(),
        11 | 12 => pair.host.pay_out(cents(u64::from(byte) * 10)),
        _ => {
            pair.host.send(address, &Request::Unknown { code: byte / 2, data: Default::default() })
        }
    };
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_chunking_gives_the_same_frames(
        payloads in vec(vec(prop_oneof![Just(0x7F), any::<u8>()], 0..=255), 1..6),
        seed: u64,
    ) {
        let frames: Vec<_> = payloads.iter().map(|data| wire(0x10, true, data)).collect();
        let (bytes, mut decoder, mut found) = (frames.concat(), Decoder::default(), Vec::new());
        prop_assert_eq!(scan(&bytes), Scan::Frame(frames[0].len()));
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                found.push(frame.unwrap().data.to_vec());
            }
        }
        prop_assert_eq!(found, payloads);
    }

    #[test]
    fn what_is_sealed_opens(message in vec(any::<u8>(), 0..=233), key: [u8; 16], count: u32) {
        let (mut block, filler, key) = (Vec::new(), key, Key::from_bytes(key));
        key.seal(count, &message, &filler, &mut block).unwrap();
        let opened = key.open(&block).unwrap();
        prop_assert_eq!((opened.count(), opened.message()), (count, &message[..]));
    }

    #[test]
    fn a_payout_works_after_noise(noise in vec(prop_oneof![Just(0x7F), any::<u8>()], 1..300)) {
        let mut pair = ready(plain(UnitType::SMART_HOPPER));
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        prop_assert_eq!(pay(&mut pair, 300), [Event::paid(cents(300))]);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..600), kind in 0..12usize) {
        let mut pair = joined([plain, encrypted][kind % 2](KINDS[kind / 2]));
        exercise_pair(&mut pair, &data, intend);
        let Pair { mut host, mut device, .. } = joined(plain(KINDS[kind / 2]));
        exercise(&mut host, &data, |host, _, byte| _ = host.pay_out(cents(byte.into())));
        exercise(&mut device, &data, |device, now, _| device.power_cut(now));
    }

    #[test]
    fn no_events_make_the_host_panic_or_spin(events in vec(0x80..=0xFFu8, 0..250), kind in 0..6usize) {
        let mut pair = accepting(plain(KINDS[kind]));
        let _ = pair.host.pay_out(cents(5000));
        pair.run_for(Duration::from_millis(400));
        pair.line.tamper(Side::Device, move |frame| {
            *frame = wire(frame[1] & 0x7F, frame[1] > 0x7F, &[&[0xF0], &events[..]].concat());
            false
        });
        pair.host.disable();
        settle(&mut pair);
    }
}
