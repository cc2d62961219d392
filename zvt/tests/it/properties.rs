//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use vendwire_zvt::frame::scan;
use vendwire_zvt::framing::sim::{exercise, exercise_pair};
use vendwire_zvt::framing::testing::chunks;
use vendwire_zvt::framing::{Scan, untested_codes};
use vendwire_zvt::message::Report;

use crate::*;

#[test]
fn a_block_that_runs_far_past_its_length_is_given_up() {
    let block = |zeros| [&[0x10, 0x02, 0x06][..], &vec![0; zeros]].concat();
    assert!(matches!(scan(&block(200), Link::Serial), Scan::Need(_)));
    assert!(matches!(scan(&block(300), Link::Serial), Scan::Bad { skip: 262, .. }));
}

#[test]
fn every_row_round_trips() {
    assert_eq!(untested_codes!(Request), [0u16; 0]);
    assert_eq!(untested_codes!(Report), [0u16; 0]);
}

fn intend(host: &mut Host, byte: u8) {
    let _ = match byte % 6 {
        0 | 1 => host.charge(PRICE),
        2 => host.confirm_delivery(),
        3 => host.deny_delivery(),
        4 => host.cancel(),
        _ => host.send(&Request::Diagnosis { fields: Bmps::NONE }),
    };
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 32, ..Default::default() })]

    #[test]
    fn any_chunking_gives_the_same_apdus(
        payloads in vec(vec(select(&[0x10, 0x02, 0x03, 0x06, 0xFF][..]), 0..300), 1..6),
        link in select(&LINKS[..]),
        seed: u64,
    ) {
        let frames: Vec<_> = payloads.iter().map(|data| wire(Apdu { code: 0x0610, data }, link)).collect();
        let (bytes, mut decoder, mut found) = (frames.concat(), Decoder::new(link), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                let Ok(Frame::Apdu(apdu)) = frame else { panic!("{frame:?}") };
                found.push(apdu.data.to_vec());
            }
        }
        prop_assert_eq!(found, payloads);
        prop_assert_eq!(scan(&bytes, link), Scan::Frame(frames[0].len()));
        for cut in 0..frames[0].len() {
            prop_assert!(matches!(scan(&bytes[..cut], link), Scan::Need(need) if need > cut && need <= frames[0].len()));
        }
    }

    #[test]
    fn a_sale_works_after_noise(noise in vec(any::<u8>(), 1..300), link in select(&LINKS[..])) {
        let mut pair = ready(link);
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        pair.run_for(seconds(30));
        prop_assert_eq!(sell(&mut pair), SOLD);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400), link in select(&LINKS[..])) {
        let mut pair = ready(link);
        exercise_pair(&mut pair, &data, |pair, byte| intend(&mut pair.host, byte));
        let Pair { mut host, mut device, .. } = join(Config::new(link), device::Config::new(link));
        exercise(&mut host, &data, |host, _, byte| intend(host, byte));
        exercise(&mut device, &data, |device, now, _| device.power_cut(now));
        exercise(&mut host::Service::new(host.config()), &data, |_, _, _| {});
    }
}

#[test]
fn status_in_one_pass_equals_status_field_by_field() {
    use vendwire_zvt::framing::testing::payloads;
    use vendwire_zvt::message::{Report, Status};

    let mut parsed = 0;
    for code in 0..=255 {
        for payload in payloads(code.into()).take(120) {
            let counted = [0xF0 | (payload.len() / 10) as u8, 0xF0 | (payload.len() % 10) as u8];
            for length in [&[][..], &counted, &[0xF0, counted[0], counted[1]]] {
                let data = [&[code], length, &payload, &[0x27, 0x05]].concat();
                let report = Report::parse(0x040F, &data);
                let status = Status::parse(&data);
                assert_eq!(status, report.map(|report| report.fields().unwrap().status()));
                parsed += usize::from(status.is_ok_and(|status| status.result.is_some()));
            }
        }
    }
    assert!(parsed > 1000, "{parsed}");
}
