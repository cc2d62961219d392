//! Time and allocations of decoding: `cargo bench -p vendwire-sube`.

use std::hint::black_box;

use vendwire_sube::framing::benchmark;
use vendwire_sube::framing::testing::hex;
use vendwire_sube::message::Request;
use vendwire_sube::reader::Decoder;

fn main() {
    benchmark!("decode a request", || Request::parse(black_box(b"A0000012345-000050000")).unwrap());
    let (record, mut decoder) = (hex("30C0 000001F4 00000064"), Decoder::default());
    benchmark!("decode a record", || decoder.next_reading(&mut black_box(&record[..])).unwrap());
}
