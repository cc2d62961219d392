//! Time and allocations of decoding: `cargo bench -p vendwire-zvt`.

use std::hint::black_box;

use vendwire_zvt::checksum::crc;
use vendwire_zvt::frame::{Apdu, Decoder, Frame};
use vendwire_zvt::framing::benchmark;
use vendwire_zvt::framing::testing::hex;
use vendwire_zvt::message::{Report, Status};
use vendwire_zvt::{Device, Host, Link};

/// An approval with sixteen fields, as long as that of a real terminal.
const STATUS: &str = "04 0F 5A 27 00 04 000000001250 49 0978 0C 134501 0D 1224
    22 F0F8 555555EEEEEE4444 87 0042 3B 3132333435360000 0B 000317 19 60 29 12345678 0E 4912 8A 06
    8C 01 8B F1F1 4D61737465726361726400 2A 313233343536373839202020202020";

fn main() {
    let bare = hex(STATUS);
    assert_eq!(bare.len(), 93);
    benchmark!("status information, 93 bytes, every field decoded", || {
        Status::parse(Apdu::parse(black_box(&bare)).unwrap().data).unwrap()
    });
    benchmark!("the same as a report, checked only", || {
        let apdu = Apdu::parse(black_box(&bare)).unwrap();
        Report::parse(apdu.code, apdu.data).unwrap()
    });
    benchmark!("its CRC alone", || crc(black_box(&bare)));

    let (mut block, mut decoder) = (Vec::new(), Decoder::new(Link::Serial));
    Apdu::parse(&bare).unwrap().encode(Link::Serial, &mut block).unwrap();
    decoder.next_frame(&mut &block[..]);
    benchmark!("the same from a serial frame", || {
        let Some(Ok(Frame::Apdu(apdu))) = decoder.next_frame(&mut black_box(&block[..])) else {
            panic!("a valid frame");
        };
        black_box(Status::parse(apdu.data).unwrap()).amount
    });
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}
