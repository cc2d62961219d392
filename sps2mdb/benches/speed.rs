//! Time and allocations of decoding and of polling: `cargo bench -p vendwire-sps2mdb`.

use std::hint::black_box;

use vendwire_sps2mdb::frame::{Decoder, Frame};
use vendwire_sps2mdb::framing::testing::{converse, hex};
use vendwire_sps2mdb::framing::{Instant, benchmark};
use vendwire_sps2mdb::host::Config;
use vendwire_sps2mdb::message::Report;
use vendwire_sps2mdb::payment::Currency;
use vendwire_sps2mdb::pins::Handshake;
use vendwire_sps2mdb::{Device, Host};

fn main() {
    let begin = hex("02 04 A3 00 01 F4");
    benchmark!("decode Begin Session", || {
        Report::parse(Frame::parse(black_box(&begin)).unwrap().payload, false).unwrap()
    });

    for len in [1000, 10_000] {
        let (starts, mut decoder) = (vec![0x02; len], Decoder::default());
        benchmark!(format!("{len} start bytes"), || {
            let mut input = black_box(&starts[..]);
            while decoder.next_frame(&mut input).is_some() {}
        });
    }

    let (mut host, mut device) =
        (Host::new(Config::new(Currency::EUR)), Device::new(Default::default()));
    device.started();
    let mut now = Instant::ZERO;
    benchmark!("one poll, both ends", || converse(&mut host, &mut device, &mut now, 2));
    let (host, device, pins) = (size_of::<Host>(), size_of::<Device>(), size_of::<Handshake>());
    println!("state: host {host} bytes, device {device} bytes, handshake {pins} bytes");
}
