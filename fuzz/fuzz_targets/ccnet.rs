//! CCNET: the codec round-trips, and neither end of any device panics or spins.
#![no_main]

use vendwire_ccnet::frame::{self, Address, BAUD, Decoder, Frame};
use vendwire_ccnet::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_ccnet::framing::{Instant, Side};
use vendwire_ccnet::message::{Reply, Request};
use vendwire_ccnet::payment::sim::Mechanism;
use vendwire_ccnet::payment::{Amount, CardPayment, CashAcceptor, CashDispenser, Currency};
use vendwire_ccnet::sim::Simulator;
use vendwire_ccnet::{Host, Kind, device, host};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let kind = Kind::at(Address(mode / 4 % 4 + 1)).unwrap();
    let mut host = Host::new(host::Config::new(kind));
    let mut device = Simulator::new(device::Config::new(kind));
    match mode % 4 {
        0 => codec(kind, data),
        1 => exercise(&mut host, data, |host, _, byte| intend(host, kind, byte)),
        2 => exercise(&mut device, data, handle),
        _ => {
            let mut pair = Pair::new(host, device, Line::serial(BAUD));
            exercise_pair(&mut pair, data, |pair, byte| {
                let now = pair.now();
                intend(&mut pair.host, kind, byte);
                handle(&mut pair.device, now, byte >> 4);
            });
        }
    }
});

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn intend(host: &mut Host, kind: Kind, byte: u8) {
    let _ = match byte % 16 {
        0 | 1 => return host.enable(),
        2 => return host.disable(),
        3 | 4 => host.stack_escrow().or_else(|_| host.confirm_delivery()),
        5 => host.return_escrow().or_else(|_| host.deny_delivery()),
        6 => host.pay_out(cents(u64::from(byte) * 50)).or_else(|_| host.charge(cents(250))),
        7 => host.cancel(),
        _ => match Request::parse(kind, &[byte >> 4 | 0x30]) {
            Ok(request) => host.send(kind, &request),
            Err(_) => return,
        },
    };
}

fn handle(device: &mut Simulator, now: Instant, byte: u8) {
    let _ = match byte % 8 {
        0 => return device.power_cut(now),
        1 => return device.service(now),
        2 => device.jam(now),
        3 => device.insert(now, cents(200)),
        4 => device.insert(now, cents(1000)),
        _ => return,
    };
}

/// Reserved bits and padding are not kept, so it is the message that must survive, not its bytes.
fn codec(kind: Kind, data: &[u8]) {
    let mut again = Vec::new();
    if let Ok(request) = Request::parse(kind, data) {
        request.encode(&mut again).unwrap();
        assert_eq!(again, data);
    }
    if let Some((&code, payload)) = data.split_first()
        && let Ok(reply) = Reply::answering(kind, code, payload)
    {
        again.clear();
        reply.encode(&mut again).unwrap();
        let parsed = Reply::answering(kind, code, &again).unwrap();
        assert!(parsed == reply || !parsed.is_data());
    }
    for from in [Side::Host, Side::Device] {
        again.clear();
        if frame::encode(kind.address(), from, data, &mut again).is_ok() {
            assert!(Frame::parse(&again, from).unwrap().payload().eq(data.iter().copied()));
        }
        let (mut decoder, mut input) = (Decoder::<600>::new(from), data);
        while decoder.next_frame(&mut input).is_some() {}
    }
}
