//! VTK: the codec's round trip, and both machines under arbitrary bytes and time.
#![no_main]

use libfuzzer_sys::fuzz_target;
use vendwire_vtk::frame::{self, Decoder, Link};
use vendwire_vtk::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_vtk::framing::{Resumable, Side};
use vendwire_vtk::host::{CashEvent, Product};
use vendwire_vtk::message::{Message, TunnelStatus};
use vendwire_vtk::payment::sim::Mechanism;
use vendwire_vtk::payment::{Amount, CardPayment, Currency};
use vendwire_vtk::sim::Simulator;
use vendwire_vtk::{Host, device, host};

fn intent(host: &mut Host, byte: u8) {
    let (amount, index) = (Amount::new(byte.into(), Currency::RUB), byte >> 6);
    let _ = match byte % 16 {
        0 => host.cancel(),
        1 | 2 => host.confirm_delivery(),
        3 => host.deny_delivery(),
        4 => host.deposit(amount),
        5 => host.register(CashEvent::approved(1, Product::default())),
        6 => host.show_qr("qr", None),
        7 => host.tunnel_opened(index),
        8 => host.tunnel_closed(index, TunnelStatus::LINK_DOWN),
        9 => host.tunnel_confirm(index).and(host.tunnel_received(index, b"data")),
        10 => Host::resume(*host.config(), host.resume_value()).map(|resumed| *host = resumed),
        11 if index > 0 => return host.enable(),
        11 => return host.disable(),
        _ => host.charge(amount),
    };
}

fn round_trip(data: &[u8], link: Link) {
    let mut bytes = Vec::new();
    if let Ok(message) = Message::parse(data)
        && frame::encode(link, Side::Host, &message, &mut bytes).is_ok()
    {
        let frame = frame::Frame::parse(&bytes, link).unwrap();
        assert_eq!(Message::parse(frame.data), Ok(message));
    }
    let (mut decoder, mut input) = (Decoder::new(link), data);
    while decoder.next_frame(&mut input).is_some() {}
}

fuzz_target!(|data: &[u8]| {
    let Some((&choice, data)) = data.split_first() else { return };
    let link = if choice & 1 == 0 { Link::Serial } else { Link::Tcp };
    let host = || Host::new(host::Config::new(link, Currency::RUB));
    let terminal = || Simulator::new(device::Config::new(link), Currency::RUB);
    match choice >> 1 & 3 {
        0 => round_trip(data, link),
        1 => exercise(&mut host(), data, |host, _, byte| intent(host, byte)),
        2 => exercise(&mut terminal(), data, |terminal, now, _| terminal.power_cut(now)),
        _ => {
            let line = if link == Link::Tcp { Line::stream() } else { Line::serial(frame::BAUD) };
            let mut pair = Pair::new(host(), terminal(), line);
            exercise_pair(&mut pair, data, |pair, byte| intent(&mut pair.host, byte));
        }
    }
});
