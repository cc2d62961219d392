//! The terminal gateway: both links' codecs, the fiscal replies, and every machine.
#![no_main]

use libfuzzer_sys::fuzz_target;
use vendwire_framing::Side;
use vendwire_framing::codec::Raw;
use vendwire_framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_payment::sim::Mechanism;
use vendwire_payment::{Amount, CardPayment, Currency};
use vendwire_pos_gateway::bank::{self, Merchant, Message};
use vendwire_pos_gateway::fiscal::{Fetched, Submitted};
use vendwire_pos_gateway::frame::{Decoder, Frame, MAX_DATA, Mac};
use vendwire_pos_gateway::message::{Reply, Request};
use vendwire_pos_gateway::sim::{Bank, Simulator, test_card};
use vendwire_pos_gateway::{Device, Host, device, host};

fuzz_target!(|data: &[u8]| {
    let Some((choice, data)) = data.split_first() else { return };
    let terminal = || Host::new(host::Config::new(Mac::from_number(1)));
    let gateway = || bank::Host::new(bank::host::Config::new(Merchant::new("t", "m").unwrap(), 0));
    match choice % 9 {
        0 => terminal_codec(data),
        1 => bank_codec(data),
        2 => drop((Submitted::parse(data), Fetched::parse(data))),
        3 => exercise(&mut terminal(), data, |host, _, byte| use_terminal(host, byte)),
        4 => exercise(&mut gateway(), data, |host, _, byte| use_gateway(host, byte)),
        5 => exercise(&mut Bank::new(), data, |bank, now, _| bank.power_cut(now)),
        6 => {
            let mut config = device::Config::default();
            config.report_packets = true;
            exercise(&mut Device::new(config), data, |device, _, byte| match byte % 4 {
                0 => device.hang_up(),
                1 => drop(device.show_qr("t=1")),
                _ => drop(device.accept(0)),
            });
        }
        7 => {
            let simulator = Simulator::new(device::Config::default());
            let mut pair = Pair::new(terminal(), simulator, Line::stream());
            exercise_pair(&mut pair, data, |pair, byte| use_terminal(&mut pair.host, byte));
        }
        _ => {
            let mut pair = Pair::new(gateway(), Bank::new(), Line::stream());
            exercise_pair(&mut pair, data, |pair, byte| use_gateway(&mut pair.host, byte));
        }
    }
});

fn terminal_codec(mut bytes: &[u8]) {
    if let Some((&code, data)) = bytes.split_first() {
        let mut again = Vec::new();
        if let Ok(request) = Request::parse(code, data) {
            request.encode(&mut again).unwrap();
            assert_eq!(std::mem::take(&mut again), data, "{request:?}");
        }
        if let Ok(reply) = Reply::parse(code, data) {
            reply.encode(&mut again).unwrap();
            assert_eq!(again, data, "{reply:?}");
        }
        for side in [Side::Host, Side::Device] {
            let masked = Frame { mac: Mac::default(), sequence: 0, code, data }.masked(side);
            assert_eq!(Frame::parse(&masked).unwrap().data.len(), data.len().min(MAX_DATA));
        }
    }
    let mut decoder = Decoder::default();
    while let Some(frame) = decoder.next_frame(&mut bytes) {
        let (Ok(frame), mut again) = (frame, Vec::new()) else { continue };
        frame.encode(&mut again).unwrap();
        assert_eq!(Frame::parse(&again), Ok(frame));
    }
}

fn bank_codec(mut bytes: &[u8]) {
    let mut framed = Vec::new();
    if Message::parse(bytes).and_then(|it| bank::frame::encode(&it, &mut framed)).is_ok() {
        assert_eq!(&framed[4..], bytes);
        assert!(bank::frame::parse(&bank::frame::masked(&framed)).is_ok());
    }
    let mut decoder = bank::frame::Decoder::default();
    while decoder.next_frame(&mut bytes).is_some() {}
}

fn use_terminal(host: &mut Host, byte: u8) {
    use_role(host, byte);
    let _ = match byte >> 7 {
        0 => host.present(test_card(byte.into())),
        _ => host.send(&Request::Unknown { code: byte & 15, data: Raw(&[0; 6]) }),
    };
}

fn use_gateway(host: &mut bank::Host, byte: u8) {
    let _ = match byte >> 7 {
        0 => {
            use_role(host, byte);
            host.present(test_card(byte.into()))
        }
        _ => host.send(&Message::default()),
    };
}

fn use_role(host: &mut impl CardPayment, byte: u8) {
    let _ = match byte % 5 {
        0 => host.cancel(),
        1 => host.confirm_delivery(),
        2 => host.deny_delivery(),
        _ => host.charge(Amount::new(byte.into(), Currency::RUB)),
    };
}
