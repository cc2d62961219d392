//! ccTalk: the codec round trip, and every machine under arbitrary bytes and time.
#![no_main]

use libfuzzer_sys::fuzz_target;
use vendwire_cctalk::checksum::Check;
use vendwire_cctalk::frame::{Address, Decoder};
use vendwire_cctalk::host::{Config, Discovery, Kind, LineConfig, Peripheral};
use vendwire_cctalk::message::{Reply, Request};
use vendwire_cctalk::sim::Simulator;
use vendwire_cctalk::{Host, c120p};
use vendwire_framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_framing::{Instant, Resumable};
use vendwire_payment::sim::Mechanism;
use vendwire_payment::{Amount, CashAcceptor, CashDispenser, Currency};

fuzz_target!(|data: &[u8]| {
    let Some((&choice, data)) = data.split_first() else { return };
    let config = config(choice >> 3);
    match choice % 8 {
        0 | 1 => codec(if choice % 8 == 0 { Check::Sum } else { Check::Crc }, data),
        2 => exercise(&mut Host::new(config), data, |host, _, byte| order(host, byte)),
        3 => exercise(&mut Simulator::new(&config), data, handle),
        4 => exercise(&mut Discovery::new(LineConfig::default()), data, |_, _, _| {}),
        5 => payphone(data),
        _ => {
            let (host, bus) = (Host::new(config.clone()), Simulator::new(&config));
            let mut pair = Pair::new(host, bus, Line::serial(9600).with_echo());
            exercise_pair(&mut pair, data, |pair, byte| match (byte, pair.now()) {
                (255, _) => {
                    pair.host = Host::resume(config.clone(), pair.host.resume_value()).unwrap()
                }
                (128.., now) => handle(&mut pair.device, now, byte),
                _ => order(&mut pair.host, byte),
            });
        }
    }
});

/// A bit a device.
fn config(devices: u8) -> Config {
    let all = [
        Peripheral::new(Kind::CoinAcceptor),
        Peripheral::new(Kind::BillValidator).with_crc(),
        Peripheral::new(Kind::Hopper),
        Peripheral::new(Kind::ValueHopper).at(Address(4)),
        Peripheral::new(Kind::Changer),
    ];
    let chosen = all.into_iter().enumerate().filter(|(bit, _)| devices >> bit & 1 == 1);
    chosen.fold(Config::new(), |config, (_, device)| config.with(device).unwrap())
}

fn codec(check: Check, data: &[u8]) {
    let (mut decoder, mut input) = (Decoder::new(check), data);
    while let Some(frame) = decoder.next_frame(&mut input) {
        let Ok(frame) = frame else { continue };
        let mut again = Vec::new();
        frame.encode(&mut again).unwrap();
        assert!(data.windows(again.len()).any(|window| window == again));
    }
    let Some((&code, data)) = data.split_first() else { return };
    macro_rules! round_trip {
        ($($table:ty),*) => {$(
            if let Ok(message) = <$table>::parse(code, data) {
                let mut again = Vec::new();
                message.encode(&mut again).unwrap();
                assert_eq!(again, data, "{message:?}");
            }
        )*};
    }
    round_trip!(Request, Reply, c120p::Request, c120p::Reply);
}

fn order(host: &mut Host, byte: u8) {
    match byte % 8 {
        0 => host.enable(),
        1 => host.disable(),
        2 => _ = host.stack_escrow(),
        3 => _ = host.return_escrow(),
        4 => _ = host.send(Address::BROADCAST, &Request::AddressPoll),
        5 => {
            _ = host.send(
                Address(3),
                &[Request::EmergencyStop, Request::Reset][usize::from(byte >> 3 & 1)],
            )
        }
        _ => _ = host.pay_out(Amount::new(u64::from(byte) * 10, Currency::EUR)),
    }
}

fn handle(bus: &mut Simulator, now: Instant, byte: u8) {
    match byte % 8 {
        0 => bus.power_cut(now),
        1 => _ = bus.jam(now),
        2 => bus.service(now),
        other => {
            _ = bus.insert(
                now,
                Amount::new([7, 10, 200, 500, 2000][usize::from(other - 3)], Currency::EUR),
            )
        }
    }
}

fn payphone(data: &[u8]) {
    let mut host = c120p::Host::new(c120p::Config::new(Currency::GBP, [10; c120p::WINDOWS]));
    exercise(&mut host, data, |host, _, byte| match byte % 4 {
        0 => host.enable(),
        1 => _ = host.send(&c120p::Request::SerialNumber),
        level => host.set_ready(level == 2),
    });
    exercise(&mut c120p::Device::new(1), data, |device, now, byte| match byte {
        0 | 1 => device.set_woken(byte == 1),
        window => _ = device.coin(now, Some(window % 16)),
    });
}
