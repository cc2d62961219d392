//! Azkoyen: the codec round-trips, and neither end panics or spins.
#![no_main]

use vendwire_azkoyen::Host;
use vendwire_azkoyen::frame::{BAUD, Decoder, HOPPERS};
use vendwire_azkoyen::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_azkoyen::host::Config;
use vendwire_azkoyen::message::{Reply, Request};
use vendwire_azkoyen::payment::sim::Mechanism;
use vendwire_azkoyen::payment::{Amount, CashDispenser, Currency};
use vendwire_azkoyen::sim::Simulator;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let config = Config::new(HOPPERS[0], cents(100)).unwrap();
    let config = config.with_hopper(HOPPERS[1], cents(20)).unwrap();
    let (mut device, mut host) = (Simulator::new(&config), Host::new(config));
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

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn intend(host: &mut Host, byte: u8) {
    let _ = match Request::parse(byte, &[]) {
        Ok(request) if Request::CODES.contains(&byte) => host.send(HOPPERS[0], &request),
        _ => host.pay_out(cents(u64::from(byte) * 10)),
    };
}

fn codec(mut data: &[u8]) {
    let (mut decoder, mut asked) = (Decoder::default(), 0);
    while let Some(frame) = decoder.next_frame(&mut data) {
        let Ok(frame) = frame else { continue };
        let mut again = Vec::new();
        if let Ok(reply) = Reply::answering(asked, frame.header, frame.data) {
            reply.encode(&mut again).unwrap();
        } else if let Ok(request) = Request::parse(frame.header, frame.data) {
            request.encode(&mut again).unwrap();
            asked = frame.header;
        } else {
            continue;
        }
        assert_eq!(again, frame.data);
    }
}
