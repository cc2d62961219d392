//! Time and allocations of decoding and of a heartbeat: `cargo bench -p vendwire-home-bus`.

use std::hint::black_box;

use vendwire_home_bus::frame::{Address, Codec, Decoder, Header};
use vendwire_home_bus::framing::testing::{converse, hex};
use vendwire_home_bus::framing::{Instant, benchmark};
use vendwire_home_bus::message::Message;
use vendwire_home_bus::{Device, Host, Identity, device, host};

fn main() {
    let (data, mut wire) = (hex("0007 18 0C 1A 17 3B 00 01 01 0130 01 0029"), Vec::new());
    let (header, report) = (Header::new(Address(3), Address::PANEL, 1), Message::parse(7, &data));
    Codec::default().encode(&header, None, &report.unwrap(), &mut wire).unwrap();
    let mut decoder = Decoder::default();
    benchmark!("decode an event report", || {
        let frame = decoder.next_frame(&mut black_box(&wire[..])).unwrap().unwrap();
        black_box(frame.message().unwrap()).code()
    });

    let password = "1234".parse().unwrap();
    let config = device::Config::new(Identity::Keypad { serial: 1 }, password).unwrap();
    let (mut host, mut device) = (Host::new(host::Config::new(password)), Device::new(config));
    let mut now = Instant::ZERO;
    benchmark!("one heartbeat, both ends", || converse(&mut host, &mut device, &mut now, 2));
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
