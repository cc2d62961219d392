//! SmartSale: the codec's round trip, and both machines under arbitrary bytes and time.
#![no_main]

use libfuzzer_sys::fuzz_target;
use vendwire_smartsale::frame::{Assembler, BAUD, Decoder, Frame, Link};
use vendwire_smartsale::framing::Resumable;
use vendwire_smartsale::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_smartsale::message::{Message, Operation};
use vendwire_smartsale::payment::sim::Mechanism;
use vendwire_smartsale::payment::{Amount, CardPayment, Currency};
use vendwire_smartsale::sim::Simulator;
use vendwire_smartsale::{Host, device, host};

fn intent(host: &mut Host, byte: u8) {
    let _ = match byte % 10 {
        0 => host.cancel(),
        1 => host.confirm_delivery(),
        2 => host.deny_delivery(),
        3 => host.tunnel_done(&[]),
        4 => host.tunnel_failed(),
        5 => host.send(&Message::new(Operation(byte))),
        6 => Host::resume(host.config().clone(), host.resume_value()).map(|new| *host = new),
        _ => host.charge(Amount::new(byte.into(), Currency::RUB)),
    };
}

fn round_trip(data: &[u8]) {
    if let Ok(message) = Message::parse(data) {
        let mut bytes = Vec::new();
        message.encode(&mut bytes).unwrap();
        let _ = (format!("{message:?}"), message.server(), message.vending_setup());
        assert_eq!(Message::parse(&bytes), Ok(message));
    }
    let (mut decoder, mut assembler, mut input) = (Decoder::default(), Assembler::default(), data);
    while let Some(frame) = decoder.next_frame(&mut input) {
        if let Ok(Frame::Packet { number, data }) = frame {
            let _ = assembler.push(number, data);
        }
    }
}

fuzz_target!(|data: &[u8]| {
    let Some((&choice, data)) = data.split_first() else { return };
    let link = if choice & 1 == 0 { Link::Serial(BAUD) } else { Link::Tcp };
    let mut config = device::Config::new(link);
    config.line.packet_size = (choice & 8 != 0).then_some(100);
    let host = || Host::new(host::Config::new(link, Currency::RUB));
    let terminal = || Simulator::new(config, Currency::RUB);
    match choice >> 1 & 3 {
        0 => round_trip(data),
        1 => exercise(&mut host(), data, |host, _, byte| intent(host, byte)),
        2 => exercise(&mut terminal(), data, |terminal, now, _| terminal.power_cut(now)),
        _ => {
            let line = if link == Link::Tcp { Line::stream() } else { Line::serial(BAUD) };
            let mut pair = Pair::new(host(), terminal(), line);
            exercise_pair(&mut pair, data, |pair, byte| intent(&mut pair.host, byte));
        }
    }
});
