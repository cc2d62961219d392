//! SPS2MDB: the codec round-trips, and no machine panics or spins, on either link.
#![no_main]

use vendwire_sps2mdb::Host;
use vendwire_sps2mdb::frame::{self, BAUD, Decoder};
use vendwire_sps2mdb::framing::Instant;
use vendwire_sps2mdb::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_sps2mdb::host::Config;
use vendwire_sps2mdb::message::{Report, Request};
use vendwire_sps2mdb::payment::sim::Mechanism;
use vendwire_sps2mdb::payment::{Amount, CardPayment, Currency};
use vendwire_sps2mdb::pins::{self, Handshake, Wired};
use vendwire_sps2mdb::sim::Simulator;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let (mut host, mut device) =
        (Host::new(Config::new(Currency::EUR)), Simulator::new(Currency::EUR));
    match mode % 6 {
        0 => codec(data),
        1 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        2 => exercise(&mut device, data, handle),
        3 => exercise(&mut Handshake::new(pins::Config::PLC), data, |end, _, byte| {
            let _ = end.send(&[byte, !byte], byte < 128);
        }),
        4 => exercise_pair(&mut Pair::new(host, device, Line::serial(BAUD)), data, |pair, byte| {
            let now = pair.now();
            intend(&mut pair.host, byte);
            handle(&mut pair.device, now, byte / 8);
        }),
        _ => {
            let plc = Wired::new(host, pins::Config::PLC);
            let interface = Wired::new(device.with_card_holder(500), pins::Config::INTERFACE);
            let mut pair = Pair::new(plc, interface, Line::serial(4000));
            exercise_pair(&mut pair, data, |pair, byte| intend(&mut pair.host.machine, byte));
        }
    }
});

fn intend(host: &mut Host, byte: u8) {
    let _ = match byte % 8 {
        0 => host.vend(byte, Amount::new(byte.into(), Currency::EUR)),
        1 => host.cancel(),
        2 => host.confirm_delivery(),
        3 => host.deny_delivery(),
        4 => return host.enable(),
        5 => return host.disable(),
        6 => {
            Request::parse(0xA0 + byte / 16, &[]).map_err(Into::into).and_then(|it| host.send(&it))
        }
        _ => return,
    };
}

fn handle(device: &mut Simulator, now: Instant, byte: u8) {
    let _ = match byte % 8 {
        0 => device.insert(now, Amount::new(100, Currency::EUR)),
        1 => device.present_card(byte % 17, 200),
        2 => device.escrow(now),
        3 => return device.remove_card(now),
        4 => return device.power_cut(now),
        _ => return,
    };
}

fn codec(mut input: &[u8]) {
    let mut decoder = Decoder::default();
    while let Some(frame) = decoder.next_frame(&mut input) {
        let Ok(frame::Frame { payload }) = frame else { continue };
        let mut again = Vec::new();
        match Report::parse(payload, false) {
            Ok(Report::Status(status)) => frame::encode(&status, &mut again).unwrap(),
            Ok(Report::Notice(notice)) => frame::encode(&notice, &mut again).unwrap(),
            Err(_) => continue,
        }
        assert_eq!(&again[2..], payload);
        if let Ok(Some(request)) = Request::from_payload(payload) {
            frame::encode(&request, &mut again).unwrap();
            assert!(again.ends_with(payload));
        }
    }
}
