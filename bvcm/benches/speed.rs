//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-bvcm`.

use std::hint::black_box;

use vendwire_bvcm::device::emulator::Device;
use vendwire_bvcm::frame::Decoder;
use vendwire_bvcm::framing::testing::{converse, hex};
use vendwire_bvcm::framing::{Instant, benchmark};
use vendwire_bvcm::host::emulator::Host;
use vendwire_bvcm::message::emulator::{Reply, Request};

fn main() {
    let (coins, mut decoder) =
        (hex("02 80 00 00 12 7D E2 7D E3 99 85 5B 03"), <Decoder>::default());
    benchmark!("decode the coin register", || {
        let frame = decoder.next_frame(&mut black_box(&coins[..])).unwrap().unwrap();
        black_box(Reply::answering(Request::ReadCoins.code(), frame.code, frame.data).unwrap());
    });

    let (mut host, mut device) = (Host::new(Default::default()), Device::new(Default::default()));
    let mut now = Instant::ZERO;
    benchmark!("one poll, both ends", || converse(&mut host, &mut device, &mut now, 2));
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
