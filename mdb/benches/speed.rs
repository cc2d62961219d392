//! Time and allocations of decoding and of answering: `cargo bench -p vendwire-mdb`.

use std::hint::black_box;

use vendwire_mdb::device::{Cashless, cashless};
use vendwire_mdb::frame::{Frame, Words};
use vendwire_mdb::framing::testing::{converse, hex};
use vendwire_mdb::framing::{Instant, Machine, Side, Transmit, benchmark};
use vendwire_mdb::host::{Config, Devices};
use vendwire_mdb::message::Reply;
use vendwire_mdb::message::cashless::Dialect;
use vendwire_mdb::{Host, Word};

fn command(text: &str) -> Words {
    Frame::Data(&hex(text)).encode(Side::Host).unwrap()
}

/// One command, its answer and the ACK of that. Gives the answer's length.
fn exchange(reader: &mut Cashless, command: &[Word]) -> usize {
    reader.handle_input(Instant::ZERO, black_box(command));
    while let Some(event) = reader.poll_event() {
        if let cashless::Event::VendRequested { .. } = event {
            reader.approve().unwrap();
        }
    }
    let Some(Transmit::Data(answer)) = reader.poll_transmit(Instant::ZERO) else {
        panic!("no answer to {command:?}");
    };
    let len = black_box(answer).len();
    reader.handle_input(Instant::ZERO, &[Word::plain(0)]);
    len
}

fn main() {
    let activity = hex("52 1E 02 72");
    benchmark!("decode a changer's poll reply", || {
        let Ok(Frame::Data(data)) = Frame::parse(black_box(&activity), Side::Device) else {
            panic!("not data");
        };
        Reply::parse(&[0x0B], data, Dialect::default()).unwrap()
    });

    let mut reader = Cashless::new(cashless::Config::default());
    for text in ["12", "11 00 03 00 00 00", "11 01 FFFF 0000", "14 01"] {
        exchange(&mut reader, &command(text));
    }
    let (poll, id) = (command("12"), command(&format!("17 00 {}", "30".repeat(29))));
    benchmark!("reader: an empty poll", || exchange(&mut reader, &poll));
    benchmark!("reader: REQUEST ID, the longest exchange", || exchange(&mut reader, &id));
    let sale = ["12", "13 00 0096 0007", "12", "13 02 0007", "13 04"].map(command);
    benchmark!("reader: the five commands of a sale", || {
        reader.begin_session(Some(1000)).unwrap();
        assert_eq!(sale.each_ref().map(|command| exchange(&mut reader, command)), [11, 1, 4, 1, 2]);
    });

    let (mut host, mut now) = (Host::new(Config::with(Devices::CASHLESS_1)), Instant::ZERO);
    converse(&mut host, &mut reader, &mut now, 100);
    benchmark!("one poll, both ends", || converse(&mut host, &mut reader, &mut now, 2));
    println!("state: host {} bytes, reader {} bytes", size_of::<Host>(), size_of::<Cashless>());
}
