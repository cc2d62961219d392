//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-picobridge`.

use std::hint::black_box;

use vendwire_picobridge::frame::{self, Decoder, Frame};
use vendwire_picobridge::framing::testing::converse;
use vendwire_picobridge::framing::{Instant, Side, benchmark};
use vendwire_picobridge::memory::Memory;
use vendwire_picobridge::message::Reply;
use vendwire_picobridge::payment::Currency;
use vendwire_picobridge::{Device, Host, device, host};

fn main() {
    let mut device = Device::restore(device::Config::default(), Memory::default());
    let mut status = Vec::new();
    frame::encode(&Reply::Status { status: device.status() }, &mut status).unwrap();
    benchmark!("decode a status reply", || {
        let Ok(Frame::Message { code, data }) = Frame::parse(black_box(&status)) else { panic!() };
        Reply::parse(code, data).unwrap()
    });

    for len in [1000, 10_000] {
        let (headers, mut decoder) = (vec![0xFA; len], Decoder::new(Side::Device));
        benchmark!(format!("{len} header bytes"), || {
            let mut input = black_box(&headers[..]);
            while decoder.next_frame(&mut input).is_some() {}
        });
    }

    let (mut host, mut now) = (Host::new(host::Config::new(Currency::EUR)), Instant::ZERO);
    benchmark!("one poll, both ends", || converse(&mut host, &mut device, &mut now, 3));
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
