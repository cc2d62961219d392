//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-azkoyen`.

use std::hint::black_box;

use vendwire_azkoyen::checksum::Check;
use vendwire_azkoyen::frame::{Address, Frame};
use vendwire_azkoyen::framing::testing::{converse, hex};
use vendwire_azkoyen::framing::{Instant, benchmark};
use vendwire_azkoyen::message::{Reply, Request};
use vendwire_azkoyen::payment::{Amount, Currency};
use vendwire_azkoyen::{Device, Host, device, host};

fn main() {
    let status = hex("01 05 04 00 15 01 07 00 75 64");
    benchmark!("decode a status reply", || {
        let frame = Frame::parse(black_box(&status), Check::Sum).unwrap();
        Reply::answering(Request::Status.code(), frame.header, frame.data).unwrap()
    });

    let config = host::Config::new(Address(3), Amount::new(100, Currency::EUR)).unwrap();
    let (mut host, mut device) = (Host::new(config), Device::new(device::Config::default()));
    let mut now = Instant::ZERO;
    benchmark!("one poll, both ends", || converse(&mut host, &mut device, &mut now, 2));
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
