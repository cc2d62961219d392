//! The Modbus board: the codec round-trips, and neither end panics or spins.
#![no_main]

use vendwire_modbus_board::frame::{BAUD, Decoder, Frame};
use vendwire_modbus_board::framing::Side;
use vendwire_modbus_board::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_modbus_board::host::{Config, Flow};
use vendwire_modbus_board::message::{Method, Register, Reply, Request};
use vendwire_modbus_board::payment::sim::Mechanism;
use vendwire_modbus_board::payment::{Amount, CashAcceptor, CashDispenser, Currency};
use vendwire_modbus_board::sim::Simulator;
use vendwire_modbus_board::{Host, device};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let mut config = Config::default();
    (config.escrow, config.counts_verified) = (mode & 4 != 0, mode & 8 != 0);
    let mut host = Host::new(config);
    let mut device = Simulator::new(device::Config::default()).unwrap();
    match mode % 4 {
        0 => codec(data),
        1 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        2 => exercise(&mut device, data, |device, now, _| device.power_cut(now)),
        _ => {
            let mut pair = Pair::new(host, device, Line::serial(BAUD));
            exercise_pair(&mut pair, data, |pair, byte| {
                let _ = pair.device.insert(pair.now(), fen(if byte < 128 { 50 } else { 500 }));
                intend(&mut pair.host, byte);
            });
        }
    }
});

fn fen(minor: u64) -> Amount {
    Amount::new(minor, Currency::CNY)
}

fn intend(host: &mut Host, byte: u8) {
    let amount = fen(u64::from(byte) * 5);
    let _ = match byte % 9 {
        0 => return host.enable(),
        1 => return host.disable(),
        2 => host.stack_escrow(),
        3 => host.return_escrow(),
        4 => host.pay_out(amount),
        5 => host.start_sale(1, amount, Method::CASH, Flow::Change),
        6 => host.cancel_sale(),
        7 => host.finish_sale(byte < 128),
        _ => host.send(&Request::Read { register: Register((byte / 9).into()), words: 2 }),
    };
}

/// A fuzzer seldom finds a CRC, so `data` is also tried as the content of a frame.
fn codec(data: &[u8]) {
    for side in [Side::Host, Side::Device] {
        let (mut decoder, mut rest) = (Decoder::new(side), data);
        while decoder.next_frame(&mut rest).is_some() {}
    }
    let [asked, function, data @ ..] = data else { return };
    let (frame, mut bytes) = (Frame { function: *function, data }, Vec::new());
    if frame.encode(&mut bytes).is_err() {
        return;
    }
    if let Ok(request) = Request::parse(frame) {
        let mut again = Vec::new();
        request.encode(&mut again).unwrap();
        assert_eq!(again, bytes);
    }
    if let Ok(reply) = Reply::parse(Register((*asked).into()), frame) {
        let mut again = Vec::new();
        reply.encode(&mut again).unwrap();
        assert_eq!(again, bytes);
    }
}
