//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-modbus-board`.

use std::hint::black_box;

use vendwire_modbus_board::frame::Frame;
use vendwire_modbus_board::framing::testing::{converse, hex};
use vendwire_modbus_board::framing::{Instant, Side, benchmark};
use vendwire_modbus_board::message::{Register, Reply};
use vendwire_modbus_board::{Device, Host, checksum, device, host};

fn main() {
    let reply = hex("E1 03 04 01 03 00 86 6B A3");
    benchmark!("the CRC alone", || checksum::crc(black_box(&reply[..7])));
    benchmark!("decode a 9-byte reply", || {
        let frame = Frame::parse(black_box(&reply), Side::Device).unwrap();
        Reply::parse(black_box(Register::HARDWARE), frame).unwrap()
    });

    let mut host = Host::new(host::Config::default());
    let (mut device, mut now) = (Device::new(device::Config::default()), Instant::ZERO);
    benchmark!("one poll, both ends", || converse(&mut host, &mut device, &mut now, 2));
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
