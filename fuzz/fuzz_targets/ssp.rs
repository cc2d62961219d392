//! SSP: the codec round-trips, and neither end panics or spins.
#![no_main]

use vendwire_ssp::encryption::{Entropy, Key};
use vendwire_ssp::frame::{BAUD, Decoder, Frame, scan};
use vendwire_ssp::framing::Resumable;
use vendwire_ssp::framing::codec::Raw;
use vendwire_ssp::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_ssp::message::{Dialect, Events, Reply, Request, UnitType};
use vendwire_ssp::payment::sim::Mechanism;
use vendwire_ssp::payment::{Amount, CashAcceptor, CashDispenser, Currency};
use vendwire_ssp::sim::Simulator;
use vendwire_ssp::{Host, device, host};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [mode, kind, data @ ..] = input else { return };
    let mut config =
        device::Config::new(UnitType([0, 1, 2, 3, 6, 7, 9, 14][usize::from(kind % 8)]));
    config.version = 4 + (kind >> 3) % 5;
    config.poll_with_ack &= mode & 0x40 == 0;
    if mode & 0x80 != 0 {
        config.encryption = device::Encryption::Required(Entropy::new([1; 16]));
    }
    let mut unit = host::UnitConfig::new(config.address);
    (unit.coin, unit.recycle, unit.tickets) = (Some(100), Some(3), true);
    let encryption = host::Encryption::OnDemand(Entropy::new([2; 16]));
    let mut host = Host::new(host::Config::new(unit).unwrap().with_encryption(encryption));
    let dialect = Dialect::new(config.unit, config.version);
    let mut device = Simulator::new(config);
    match mode % 6 {
        0 => codec(dialect, data),
        1 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        2 => exercise(&mut device, data, |device, now, _| device.power_cut(now)),
        3 => exercise_pair(&mut Pair::new(host, device, Line::serial(BAUD)), data, act),
        mode => impersonate(Pair::new(host, device, Line::serial(BAUD)), mode == 4, data),
    }
});

fn intend(host: &mut Host, byte: u8) {
    let address = host.config().units()[0].address;
    let _ = match byte {
        0..0x80 => host.send(address, &Request::Unknown { code: byte, data: Raw(&[]) }),
        0x80..0x90 => return host.enable(),
        0x90..0x94 => return host.disable(),
        0x94..0xA0 => host.stack_escrow(),
        0xA0..0xA4 => host.return_escrow(),
        0xA4..0xA8 => {
            return *host = Host::resume(host.config().clone(), host.resume_value()).unwrap();
        }
        _ => host.pay_out(Amount::new(u64::from(byte - 0xA8) * 50, Currency::EUR)),
    };
}

fn act(pair: &mut Pair<Host, Simulator>, byte: u8) {
    let (now, device) = (pair.now(), &mut pair.device);
    let _ = match byte {
        0xE0..0xF0 => device.insert(now, Amount::new(device.denominations()[0], Currency::EUR)),
        0xF0..0xF4 => device.insert_ticket(now, &[b'1'; 18]),
        0xF4..0xF8 => device.jam(now),
        0xF8..0xFC => return device.service(now),
        0xFC.. => return device.power_cut(now),
        _ => return intend(&mut pair.host, byte),
    };
}

/// Puts arbitrary data under a good CRC, which damaged frames almost never have.
fn impersonate(mut pair: Pair<Host, Simulator>, host: bool, data: &[u8]) {
    use vendwire_ssp::framing::{Duration, Side};
    let address = pair.device.device().config().address;
    for part in data.split(|&byte| byte == 0xFF) {
        let Some((&byte, rest)) = part.split_first() else { continue };
        act(&mut pair, byte);
        pair.run_for(Duration::from_millis(u64::from(byte) * 4));
        let data = rest[..rest.len().min(255)].to_vec();
        pair.line.tamper(if host { Side::Host } else { Side::Device }, move |frame| {
            let sequence = frame[1] > 0x7F;
            frame.clear();
            Frame { address, sequence, data: &data }.encode(frame).unwrap();
            false
        });
    }
    pair.run_for(Duration::from_secs(2));
}

fn codec(dialect: Dialect, data: &[u8]) {
    let (mut decoder, mut input) = (Decoder::default(), data);
    while let Some(frame) = decoder.next_frame(&mut input) {
        let Ok(frame) = frame else { continue };
        let mut bytes = Vec::new();
        frame.encode(&mut bytes).unwrap();
        assert_eq!(scan(&bytes), vendwire_ssp::framing::Scan::Frame(bytes.len()));
    }
    let _ = (scan(data), Key::from_bytes([0; 16]).open(data));

    let mut again = Vec::new();
    Events::new(dialect, data).for_each(|event| event.to_data(&mut again).unwrap());
    assert_eq!(again, data);

    let Some((&len, rest)) = data.split_first() else { return };
    let (command, answer) = rest.split_at(rest.len().min(len.into()));
    let Ok(request) = Request::from_data(command) else { return };
    again.clear();
    request.to_data(&mut again).unwrap();
    assert_eq!(again, command);
    if let Ok(reply) = Reply::answering(&request, dialect, answer) {
        reply.to_data(&mut again).unwrap();
        assert_eq!(again, rest);
    }
}
