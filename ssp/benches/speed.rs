//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-ssp`.

use std::hint::black_box;

use vendwire_ssp::checksum::crc;
use vendwire_ssp::encryption::Entropy;
use vendwire_ssp::frame::Decoder;
use vendwire_ssp::framing::testing::{converse, hex};
use vendwire_ssp::framing::{Instant, benchmark};
use vendwire_ssp::message::{Dialect, PollEvent, Reply, Request};
use vendwire_ssp::{Device, Host, device, host};

fn main() {
    let (credit, mut decoder) = (hex("7F 80 03 F0 EE 04 D7 CC"), Decoder::default());
    benchmark!("its CRC alone", || crc(black_box(&credit[1..6])));
    benchmark!("decode a poll reply of 8 bytes", || {
        let frame = decoder.next_frame(&mut black_box(&credit[..])).unwrap().unwrap();
        match Reply::answering(&Request::Poll, black_box(Dialect::default()), frame.data) {
            Ok(Reply::Events { events }) => events.fold(0, |last, event| match event {
                PollEvent::Credit { channel } => channel,
                _ => last,
            }),
            _ => panic!("not a poll's reply"),
        }
    });

    for (name, encrypted) in [("one poll, both ends", false), ("the same, encrypted", true)] {
        let (mut host, mut device) = (host::Config::default(), device::Config::default());
        if encrypted {
            host.encryption = host::Encryption::Always(Entropy::new([1; 16]));
            device.encryption = device::Encryption::Required(Entropy::new([2; 16]));
        }
        let (mut host, mut device, mut now) = (Host::new(host), Device::new(device), Instant::ZERO);
        benchmark!(name, || converse(&mut host, &mut device, &mut now, 2));
    }
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
