//! Time and allocations of decoding: `cargo bench -p vendwire-smartsale`.

use std::hint::black_box;

use vendwire_smartsale::frame::{Decoder, Frame};
use vendwire_smartsale::framing::benchmark;
use vendwire_smartsale::framing::testing::{hex, nanos_per_call};
use vendwire_smartsale::message::Message;

fn main() {
    let sale = hex("02 3000 000300313030 040300363433 150E00 3230313831303234313134313031
        19010031 1A010031 1B0800 3430303030303337 CC35");
    benchmark!("check a sale's frame", || Frame::parse(black_box(&sale)).unwrap());
    benchmark!("decode a sale", || match Frame::parse(black_box(&sale)) {
        Ok(Frame::Message(fields)) => Message::parse(fields).unwrap(),
        other => panic!("{other:?}"),
    });

    for count in [300_000, 3_000_000] {
        let (noise, mut decoder) = (hex("02 FF FF").repeat(count / 3), Decoder::default());
        let nanos = nanos_per_call(|| {
            decoder.clear();
            for mut chunk in noise.chunks(1024) {
                while decoder.next_frame(&mut chunk).is_some() {}
            }
        });
        println!("{count} bytes of start bytes and maximal lengths: {nanos:.0} ns");
    }
}
