//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_sps2mdb::frame::{self, Decoder};
use vendwire_sps2mdb::framing::sim::{self, exercise, exercise_pair};
use vendwire_sps2mdb::framing::testing::chunks;
use vendwire_sps2mdb::framing::untested_codes;
use vendwire_sps2mdb::pins::{self, Handshake, Wired};

use crate::*;

#[test]
fn every_row_round_trips() {
    assert_eq!(untested_codes!(Request), [0u8; 0]);
    assert_eq!(untested_codes!(Notice), [0u8; 0]);
}

fn intend(host: &mut Host, byte: u8) {
    let _ = match byte % 6 {
        0 | 1 => host.vend(byte, PRICE),
        2 => host.cancel(),
        3 => host.confirm_delivery(),
        4 => host.deny_delivery(),
        _ => host.send(&Request::Reset),
    };
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_chunking_gives_the_same_requests(vends in vec(any::<(u8, u16)>(), 1..30), seed: u64) {
        let mut bytes = Vec::new();
        for &(selection, price) in &vends {
            frame::encode(&Request::VendRequest { selection, price }, &mut bytes).unwrap();
        }
        let (mut decoder, mut found) = (Decoder::default(), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                let request = Request::from_payload(frame.unwrap().payload);
                let Ok(Some(Request::VendRequest { selection, price })) = request else { panic!() };
                found.push((selection, price));
            }
        }
        prop_assert_eq!(found, vends);
    }

    #[test]
    fn a_sale_works_after_noise(noise in vec(any::<u8>(), 1..300)) {
        let mut pair = with_card();
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        pair.run_for(Duration::from_secs(3));
        prop_assert_eq!(sell(&mut pair, true), SOLD);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        let device = || Simulator::new(Currency::EUR).with_card_holder(1000);
        exercise(&mut Host::new(CONFIG), &data, |host, _, byte| intend(host, byte));
        exercise(&mut device(), &data, |device, now, _| device.power_cut(now));
        exercise(&mut Handshake::new(pins::Config::PLC), &data, |end, _, byte| {
            let _ = end.send(&[byte], true);
        });
        exercise_pair(&mut with_card(), &data, |pair, byte| intend(&mut pair.host, byte));
        let plc = Wired::new(Host::new(CONFIG), pins::Config::PLC);
        let interface = Wired::new(device(), pins::Config::INTERFACE);
        let mut wires = sim::Pair::new(plc, interface, Line::serial(4000));
        exercise_pair(&mut wires, &data, |pair, byte| intend(&mut pair.host.machine, byte));
    }
}
