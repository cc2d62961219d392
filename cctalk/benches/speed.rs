//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-cctalk`.
#![expect(clippy::float_arithmetic, reason = "time, not money")]

use std::hint::black_box;

use vendwire_cctalk::checksum::{self, Check};
use vendwire_cctalk::device::{self, CoinAcceptor};
use vendwire_cctalk::frame::{self, Address, Decoder, Frame};
use vendwire_cctalk::framing::codec::Chars;
use vendwire_cctalk::framing::testing::{converse, hex};
use vendwire_cctalk::framing::{Instant, benchmark};
use vendwire_cctalk::host::{Config, Kind, Peripheral};
use vendwire_cctalk::message::{Reply, Request};
use vendwire_cctalk::payment::CashAcceptor;
use vendwire_cctalk::{Device, Host};

fn main() {
    let events = hex("01 0B 02 00 07 06 01 00 01 04 01 04 01 02 01 D6");
    benchmark!("the sum of an event reply", || checksum::sum(black_box(&events)));
    benchmark!("its frame", || Frame::parse(black_box(&events), Check::Sum).unwrap());
    benchmark!("its frame and message", || {
        let frame = Frame::parse(black_box(&events), Check::Sum).unwrap();
        Reply::answering(black_box(229), frame.header, frame.data).unwrap()
    });

    let reply = Reply::answering(229, 0, &events[4..15]).unwrap();
    for check in [Check::Sum, Check::Crc] {
        let mut capture = Vec::new();
        for _ in 0..1000 {
            frame::encode_request(Address(2), check, &Request::CoinEvents, &mut capture).unwrap();
            frame::encode_reply(Address(2), check, &reply, &mut capture).unwrap();
        }
        let mut decoder = Decoder::new(check);
        let nanos = benchmark!(format!("1,000 polls and replies, {check:?}"), || decode(
            &mut decoder,
            &capture
        ));
        println!("  {:.0} MB/s", capture.len() as f64 * 1e3 / nanos);
    }

    let mut host = Host::new(Config::new().with(Peripheral::new(Kind::CoinAcceptor)).unwrap());
    let acceptor = CoinAcceptor::new(&[Chars(*b"EU100A")]);
    let mut device = Device::new(device::Config::new(Kind::CoinAcceptor), acceptor);
    let mut now = Instant::ZERO;
    host.enable();
    converse(&mut host, &mut device, &mut now, 100);
    assert_eq!(host.is_online(Address(2)), Some(true));
    benchmark!("one poll with a credit, both ends", || {
        device.credit(1);
        converse(&mut host, &mut device, &mut now, 2);
    });
    println!(
        "state: host {} bytes, for one device and 32-byte frames {}; device {}",
        size_of::<Host>(),
        size_of::<Host<1, 32>>(),
        size_of::<Device>(),
    );
}

/// Cuts `capture` into frames and parses every message.
fn decode(decoder: &mut Decoder, capture: &[u8]) {
    let (mut input, mut request) = (black_box(capture), 0);
    while let Some(frame) = decoder.next_frame(&mut input) {
        let frame = frame.unwrap();
        if frame.destination == Address::HOST {
            black_box(&Reply::answering(request, frame.header, frame.data).unwrap());
        } else {
            request = frame.header;
            black_box(&Request::parse(request, frame.data).unwrap());
        }
    }
}
