//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_cctalk::c120p::{self, Reply as PhoneReply, Request as PhoneRequest};
use vendwire_cctalk::frame::{Decoder, encode_request};
use vendwire_cctalk::framing::sim::{exercise, exercise_pair};
use vendwire_cctalk::framing::testing::{chunks, hex};
use vendwire_cctalk::framing::untested_codes;
use vendwire_cctalk::host::Discovery;

use crate::*;

fn everything() -> Config {
    let value_hopper = Peripheral::new(Kind::ValueHopper).at(Address(4));
    let [a, b, c, d] =
        [Kind::CoinAcceptor, Kind::BillValidator, Kind::Hopper, Kind::Changer].map(Peripheral::new);
    bus_of(&[a, b.with_crc(), c, d, value_hopper])
}

#[test]
fn every_row_round_trips() {
    // Header 111 takes six fixed bytes only, which `spec` pins.
    assert_eq!(untested_codes!(Request), [111]);
    assert_eq!(untested_codes!(Reply), [0u8; 0]);
    assert_eq!(untested_codes!(PhoneRequest), [0u8; 0]);
    assert_eq!(untested_codes!(PhoneReply), [0u8; 0]);
}

#[test]
fn decoder_finds_the_frames_that_a_corrupt_length_swallowed() {
    let bytes = hex("02 F0 01 FE FF  02 00 01 F5 08  02 00 01 F4 09");
    let (mut decoder, mut input, mut headers) = (Decoder::default(), &bytes[..], Vec::new());
    loop {
        while let Some(frame) = decoder.next_frame(&mut input) {
            headers.extend(frame.map(|frame| frame.header));
        }
        if !decoder.abandon() {
            break;
        }
    }
    assert_eq!(headers, [245, 244]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 48, ..Default::default() })]

    #[test]
    fn any_chunking_gives_the_same_requests(values in vec(any::<u32>(), 1..20), seed: u64, crc: bool) {
        let (check, mut bytes) = (if crc { Check::Crc } else { Check::Sum }, Vec::new());
        for &value in &values {
            encode_request(Address(55), check, &Request::PayMoneyOut { value }, &mut bytes).unwrap();
        }
        let (mut decoder, mut found) = (Decoder::new(check), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                found.push(u32::from_le_bytes(frame.unwrap().data.try_into().unwrap()));
            }
        }
        prop_assert_eq!(found, values);
    }

    #[test]
    fn a_payout_works_after_noise(noise in vec(any::<u8>(), 1..300)) {
        let mut pair = ready(one(Kind::Hopper));
        pair.line.inject(Side::Host, &noise);
        pair.line.inject(Side::Device, &noise);
        pair.run_for(3 * SECOND);
        prop_assert_eq!(pay(&mut pair, 300), [Event::paid(cents(300))]);
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        let order = |host: &mut Host, byte: u8| match byte % 4 {
            0 => _ = host.stack_escrow(),
            1 => _ = host.send(Address(byte / 64), &Request::AddressPoll),
            2 => _ = host.send(Address(3), &Request::EmergencyStop),
            _ => _ = host.pay_out(cents(u64::from(byte) * 10)),
        };
        exercise(&mut Host::new(everything()), &data, |host, _, byte| order(host, byte));
        exercise(&mut Simulator::new(&everything()), &data, |bus, now, _| bus.power_cut(now));
        exercise(&mut Discovery::new(everything().line), &data, |_, _, _| {});
        let mut phone = c120p::Host::new(c120p::Config::new(Currency::EUR, [1; 12]));
        exercise(&mut phone, &data, |phone, _, byte| phone.set_ready(byte > 127));
        exercise_pair(&mut ready(everything()), &data, |pair, byte| match (byte, pair.now()) {
            (240.., now) => pair.device.power_cut(now),
            (160.., now) => _ = pair.device.insert(now, cents(if byte > 200 { 500 } else { 10 })),
            _ => order(&mut pair.host, byte),
        });
    }
}
