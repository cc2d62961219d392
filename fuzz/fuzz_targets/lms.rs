//! LMS: the codec round-trips, and neither end panics or spins.
#![no_main]

use vendwire_lms::Host;
use vendwire_lms::device::{Config, Mode};
use vendwire_lms::frame::{Address, BAUD, Decoder, Frame, encode_reply};
use vendwire_lms::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_lms::host::{PriceTelegrams, Sequence};
use vendwire_lms::message::{Reply, Request};
use vendwire_lms::payment::sim::Mechanism;
use vendwire_lms::payment::{Amount, Currency};
use vendwire_lms::sim::{PRICES_OFF, PRICES_ON, Simulator};

const WASHER: Address = Address(1);

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let mut config = Config::default();
    config.mode = [Mode::Comm1, Mode::Comm2, Mode::Comm3][usize::from(mode / 4 % 3)];
    let mut device = Simulator::new(&[config], Currency::EUR);
    let mut host = Host::new(Default::default(), &[WASHER]).unwrap();
    match mode % 4 {
        0 => codec(data),
        1 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        2 => exercise(&mut device, data, |device, now, _| device.power_cut(now)),
        _ => {
            let mut pair = Pair::new(host, device, Line::serial(BAUD));
            exercise_pair(&mut pair, data, |pair, byte| intend(&mut pair.host, byte));
        }
    }
});

fn intend(host: &mut Host, byte: u8) {
    let amount = Amount::new(u64::from(byte) * 2, Currency::EUR);
    let prices = || PriceTelegrams::new(PRICES_OFF, PRICES_ON).unwrap();
    let _ = match byte % 12 {
        0 => host.begin(WASHER, Sequence::OnePrice),
        1 => host.begin(WASHER, Sequence::SelectedOnWasher),
        2 => host.begin(WASHER, Sequence::Program(byte / 12)),
        3 => host.begin(WASHER, Sequence::Prices(prices())),
        4 => host.begin(WASHER, Sequence::DepositByStatus),
        5 => host.begin(WASHER, Sequence::DepositByAudit),
        6 => host.deposit(WASHER, amount),
        7 => host.cancel(WASHER),
        8 => host.send(WASHER, &Request::Advance),
        _ => host.pay(WASHER, amount),
    };
}

fn codec(data: &[u8]) {
    if let Ok(reply) = Reply::from_text(vendwire_lms::framing::codec::Text(data)) {
        let mut bytes = Vec::new();
        if encode_reply(WASHER, &reply, &mut bytes).is_ok() {
            let Ok(Frame::Response { text, .. }) = Frame::parse(&bytes) else {
                panic!("{bytes:?}")
            };
            assert_eq!(Reply::from_text(text), Ok(reply));
        }
    }
    let (mut input, mut decoder) = (data, Decoder::default());
    while let Some(frame) = decoder.next_frame(&mut input) {
        let (Ok(frame), mut again) = (frame, Vec::new()) else { continue };
        frame.encode(&mut again).unwrap();
        assert_eq!(Frame::parse(&again), Ok(frame));
    }
}
