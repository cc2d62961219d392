//! PicoBridge: the codec round-trips, any line parses or not, and neither end panics or spins.
#![no_main]

use vendwire_picobridge::Host;
use vendwire_picobridge::frame::{BAUD, Decoder, Frame};
use vendwire_picobridge::framing::Side;
use vendwire_picobridge::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_picobridge::host::Config;
use vendwire_picobridge::memory::{Cell, Selection, Settings};
use vendwire_picobridge::message::{Notice, Reply, Request};
use vendwire_picobridge::payment::sim::Mechanism;
use vendwire_picobridge::payment::{Amount, CashDispenser, Currency};
use vendwire_picobridge::sim::Simulator;
use vendwire_picobridge::text::{Command, Gateway};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let (mut host, mut board) =
        (Host::new(Config::new(Currency::EUR)), Simulator::new(Currency::EUR));
    match mode % 6 {
        0 => codec(Side::Host, data),
        1 => codec(Side::Device, data),
        2 => {
            let _ = Command::parse(data).map(|it| Gateway::default().start(&mut host, &it));
        }
        3 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        4 => exercise(&mut board, data, |board, now, _| board.power_cut(now)),
        _ => exercise_pair(&mut Pair::new(host, board, Line::serial(BAUD)), data, |pair, byte| {
            let now = pair.now();
            let _ = match byte % 16 {
                0 => pair.device.insert(now, cents(200)),
                1 => Selection::new(byte / 2).and_then(|it| pair.device.select(now, it)),
                2 => pair.device.press_lever(now),
                3 => pair.device.card(now, Some(byte.into())),
                4 => return pair.device.power_cut(now),
                _ => return intend(&mut pair.host, byte),
            };
        }),
    }
});

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn intend(host: &mut Host, byte: u8) {
    let _ = match byte % 7 {
        0 => host.pay_out(cents(u64::from(byte) * 10)),
        1 => host.send_credit(cents(byte.into())),
        2 => host.read(u16::from(byte) * 4..1024),
        3 => host.write(u16::from(byte) * 4, &[byte; 70]),
        4 => host.set(Cell::Coins, byte.into()),
        5 => host.configure(&Settings::default()),
        _ => Request::parse(byte / 7, &[]).map_err(Into::into).and_then(|it| host.send(&it)),
    };
}

fn codec(from: Side, mut input: &[u8]) {
    let mut decoder = Decoder::new(from);
    while let Some(frame) = decoder.next_frame(&mut input) {
        frame.into_iter().for_each(round_trip);
    }
    decoder.pause().into_iter().flatten().for_each(round_trip);
}

fn round_trip(frame: Frame) {
    let Frame::Message { code, data } = frame else { return };
    let same = |encode: &dyn Fn(&mut Vec<u8>)| {
        let mut again = Vec::new();
        encode(&mut again);
        assert_eq!(again, data);
    };
    let _ = Request::parse(code, data).map(|it| same(&|sink| it.encode(sink).unwrap()));
    let _ = Reply::parse(code, data).map(|it| same(&|sink| it.encode(sink).unwrap()));
    let _ = Notice::parse(code, data).map(|it| same(&|sink| it.encode(sink).unwrap()));
}
