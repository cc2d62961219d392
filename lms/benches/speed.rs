//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-lms`.

use std::hint::black_box;

use vendwire_lms::frame::{Address, Frame};
use vendwire_lms::framing::testing::converse;
use vendwire_lms::framing::{Instant, benchmark};
use vendwire_lms::message::Reply;
use vendwire_lms::{Device, Host};

fn main() {
    let check = b"\x06\x0501\x02x1:01:02:01:00000000:000000FA:00000000:00\x03D5\r";
    benchmark!("decode a status check", || match Frame::parse(black_box(check)).unwrap() {
        Frame::Response { text, .. } => Reply::from_text(text).unwrap(),
        other => panic!("not a response: {other:?}"),
    });

    let mut host: Host = Host::new(Default::default(), &[Address(1)]).unwrap();
    let (mut device, mut now) = (Device::new(Default::default()), Instant::ZERO);
    benchmark!("one poll, both ends", || converse(&mut host, &mut device, &mut now, 2));
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
