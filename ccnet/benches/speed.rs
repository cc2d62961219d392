//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-ccnet`.

use std::hint::black_box;

use vendwire_ccnet::checksum::crc;
use vendwire_ccnet::frame::Frame;
use vendwire_ccnet::framing::testing::{converse, hex};
use vendwire_ccnet::framing::{Instant, Side, benchmark};
use vendwire_ccnet::message::Reply;
use vendwire_ccnet::sim::Simulator;
use vendwire_ccnet::{Device, Host, Kind, host};

fn main() {
    let stacked = hex("02 03 07 81 01 DD 3B");
    benchmark!("the CRC alone", || crc(black_box(&stacked[..5])));
    benchmark!("decode a poll reply", || {
        let frame = Frame::parse(black_box(&stacked), Side::Device).unwrap();
        Reply::answering(Kind::Validator, 0x33, frame.data).unwrap().is_data()
    });

    let (mut host, mut device) = (Host::new(host::Config::default()), Simulator::default());
    let mut now = Instant::ZERO;
    benchmark!("one poll, both ends", || converse(&mut host, &mut device, &mut now, 3));
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
