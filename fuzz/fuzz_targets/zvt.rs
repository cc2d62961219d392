//! ZVT: the codec round-trips, and no machine panics or spins.
#![no_main]

use vendwire_zvt::frame::{Apdu, BAUD, Decoder, Frame, scan};
use vendwire_zvt::framing::Side;
use vendwire_zvt::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_zvt::host::{Config, Service};
use vendwire_zvt::message::{Bmp, Bmps, Message, Request};
use vendwire_zvt::payment::sim::Mechanism;
use vendwire_zvt::payment::{Amount, CardPayment, Currency};
use vendwire_zvt::sim::Simulator;
use vendwire_zvt::{Host, Link, device};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let (link, line) = match mode & 0x80 {
        0 => (Link::Tcp, Line::stream()),
        _ => (Link::Serial, Line::serial(BAUD)),
    };
    let mut host = Host::new(Config::new(link)).unwrap();
    let mut device = Simulator::new(device::Config::new(link));
    match mode % 5 {
        0 => codec(link, data),
        1 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        2 => exercise(&mut device, data, |device, now, _| device.power_cut(now)),
        3 => exercise(&mut Service::new(host.config()), data, |_, _, _| {}),
        _ => exercise_pair(&mut Pair::new(host, device, line), data, |pair, byte| {
            intend(&mut pair.host, byte)
        }),
    }
});

fn intend(host: &mut Host, byte: u8) {
    let amount = Amount::new(byte.into(), Currency::EUR);
    let _ = match byte % 8 {
        0 | 1 => host.charge(amount),
        2 => host.confirm_delivery(),
        3 => host.deny_delivery(),
        4 => host.confirm_partial_delivery(amount),
        5 => host.cancel(),
        6 => host.send(&Request::Reservation { fields: Bmps::new(&[Bmp::Amount { minor: 500 }]) }),
        _ => host.send(&Request::StatusEnquiry { password: None, fields: Bmps::NONE }),
    };
}

fn codec(link: Link, mut data: &[u8]) {
    scan(data, link);
    let (mut decoder, mut asked) = (Decoder::new(link), 0);
    while let Some(frame) = decoder.next_frame(&mut data) {
        let Ok(Frame::Apdu(apdu)) = frame else { continue };
        for from in [Side::Host, Side::Device] {
            let secrets = Message::secrets(from, asked, apdu);
            assert!(secrets.into_iter().all(|range| range.end <= apdu.data.len()));
            let Ok(message) = Message::parse(from, asked, apdu) else { continue };
            let mut again = Vec::new();
            message.encode(&mut again).unwrap();
            assert_eq!(Apdu { code: message.code(), data: &again }, apdu, "{message:?}");
        }
        asked = apdu.code;
    }
}
