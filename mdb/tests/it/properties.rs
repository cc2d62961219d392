//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_mdb::adapter::escaped::{Unescaper, escape};
use vendwire_mdb::adapter::{Qibixx, Wafer};
use vendwire_mdb::frame::Decoder;
use vendwire_mdb::framing::sim::{exercise, exercise_pair};
use vendwire_mdb::framing::testing::chunks;
use vendwire_mdb::framing::untested_codes;

use crate::bus::machine;
use crate::*;

#[test]
fn every_row_round_trips() {
    macro_rules! tables {
        ($($module:ident::$table:ident),*) => {$({
            use message::$module::$table;
            assert!(untested_codes!($table).is_empty(), stringify!($module::$table));
        })*};
    }
    tables!(changer::Command, changer::Reply, validator::Command, validator::Reply);
    tables!(hopper::Command, hopper::Reply, cashless::Command, cashless::Reply);
    tables!(gateway::Command, gateway::Reply, gateway::Report, file::Message);
}

fn intend(host: &mut Host, byte: u8) {
    let _ = match byte % 10 {
        0 => host.pay_out(cents(u64::from(byte) * 5)),
        1 => host.charge(cents(byte.into())),
        2 => host.confirm_delivery(),
        3 => host.deny_delivery(),
        4 => host.cancel(),
        5 => host.stack_escrow(),
        6 => host.send_raw(&[byte >> 1]),
        7 => host.revalue(cents(byte.into())),
        8 => return host.accept_cards(true),
        _ => return host.enable(),
    };
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 32, ..Default::default() })]

    #[test]
    fn any_chunking_of_the_escaped_stream_gives_the_same_replies(
        replies in vec(vec(prop_oneof![Just(0xFF), Just(0), any::<u8>()], 1..=35), 1..9),
        seed: u64,
    ) {
        let frames = replies.iter().flat_map(|data| Frame::Data(data).encode(Side::Device).unwrap());
        let stream: Vec<u8> = frames.flat_map(escape).collect();
        let (mut unescaper, mut decoder, mut found) = (Unescaper::default(), Decoder::default(), vec![]);
        for chunk in chunks(&stream, seed) {
            let words: Vec<_> = chunk.iter().filter_map(|&byte| unescaper.push(byte)).collect();
            let mut words = &words[..];
            while let Some(Ok(Frame::Data(data))) = decoder.next_frame(&mut words) {
                found.push(data.to_vec());
            }
        }
        prop_assert_eq!(found, replies);
    }

    #[test]
    fn a_payout_works_after_noise(noise in vec((0..512u16).prop_map(Word::from_bits), 1..200)) {
        let mut pair = ready(Config::with(Devices::CHANGER), changer(3));
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        finish(&mut pair);
        pair.host.pay_out(cents(135)).unwrap();
        prop_assert_eq!(finish(&mut pair), [Event::paid(cents(135))]);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..300)) {
        let host = || Host::new(Config::default());
        exercise(&mut host(), &data, |host, _, byte| intend(host, byte));
        exercise(&mut Qibixx::new(host()), &data, |host, _, byte| intend(host, byte));
        exercise(&mut Wafer::new(host()), &data, |host, _, byte| intend(host, byte));
        exercise(&mut machine(), &data, |bus, now, _| bus.power_cut(now));
        let mut pair = ready(Config::default(), machine());
        exercise_pair(&mut pair, &data, |pair, byte| intend(&mut pair.host, byte));
    }
}
