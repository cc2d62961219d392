//! Time and allocations of decoding and of a keep-alive: `cargo bench -p vendwire-vtk`.

use std::hint::black_box;

use vendwire_vtk::frame::{Decoder, Frame, Link};
use vendwire_vtk::framing::testing::{converse, hex};
use vendwire_vtk::framing::{Instant, benchmark};
use vendwire_vtk::message::Message;
use vendwire_vtk::payment::Currency;
use vendwire_vtk::{Device, Host, device, host};

fn main() {
    let request = hex("1F 00 0F 96 FB 01 03 56 52 50 03 01 31 04 03 31 30 30 1F 46");
    benchmark!("decode a vend request", || {
        Message::parse(Frame::parse(black_box(&request), Link::Serial).unwrap().data).unwrap()
    });

    let mut host = Host::new(host::Config::new(Link::Serial, Currency::RUB));
    let (mut device, mut now) = (Device::new(device::Config::new(Link::Serial)), Instant::ZERO);
    benchmark!("one keep-alive, both ends", || converse(&mut host, &mut device, &mut now, 2));

    for count in [100_000, 1_000_000] {
        let noise = hex("1F FF FF 97 FB").repeat(count / 5);
        let mut decoder = Decoder::new(Link::Serial);
        let nanos = vendwire_vtk::framing::testing::nanos_per_call(|| {
            decoder.clear();
            for mut chunk in noise.chunks(1024) {
                while decoder.next_frame(&mut chunk).is_some() {}
            }
        });
        println!("{count} bytes of start bytes and maximal lengths: {nanos:.0} ns");
    }
}
