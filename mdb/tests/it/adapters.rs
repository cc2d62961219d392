//! The escaped stream and the two text adapters.

use vendwire_mdb::adapter::escaped::escape;
use vendwire_mdb::adapter::{Escaped, Qibixx, Wafer, qibixx, wafer};
use vendwire_mdb::frame::{Block, Control};
use vendwire_mdb::sim::{Bridge, Simulator};

use crate::bus::machine;
use crate::*;

fn block(text: &str) -> Block {
    Block::new(&hex(text)).unwrap()
}

/// A cash sale with change and a card sale, written against the roles alone.
fn trade<H, D>(host: H, device: D, baud: u32)
where
    H: Machine<Word = u8, Event = host::Event> + CashAcceptor + CashDispenser + CardPayment,
    D: Machine<Word = u8> + std::ops::DerefMut<Target = Simulator>,
{
    let mut pair = line::Pair::new(host, device, Line::serial(baud));
    let settle = |pair: &mut line::Pair<H, D>, expected: &[Event]| {
        pair.run_for(millis(20_000));
        assert_eq!(money(pair.host_events()), expected);
        pair.now()
    };
    pair.host.enable();
    let now = settle(&mut pair, &[]);
    pair.device.insert(now, cents(200)).unwrap();
    let now = settle(&mut pair, &[Event::Credit(cents(200))]);
    pair.device.insert(now, cents(500)).unwrap();
    settle(&mut pair, &[Event::InEscrow(cents(500))]);
    pair.host.stack_escrow().unwrap();
    settle(&mut pair, &[Event::Credit(cents(500))]);
    pair.host.pay_out(cents(72)).unwrap();
    settle(&mut pair, &[Event::paid_of(cents(72), 70)]);
    pair.host.charge(cents(150)).unwrap();
    settle(&mut pair, &[Event::Approved(cents(150))]);
    pair.host.confirm_delivery().unwrap();
    settle(&mut pair, &[Event::Settled(cents(150))]);
    let books = pair.device.books();
    assert_eq!((books.taken, books.paid, books.charged), (700, 70, 150));
}

fn host() -> Host {
    Host::new(Config::with(Devices::CHANGER | Devices::VALIDATOR | Devices::CASHLESS_1))
}

#[test]
fn the_roles_work_over_the_escaped_stream() {
    trade(Escaped::new(host()), Escaped::new(machine()), 115_200);
}

#[test]
fn the_roles_work_through_qibixx() {
    trade(Qibixx::new(host()), Bridge::qibixx(machine()), qibixx::BAUD);
}

#[test]
fn the_roles_work_through_wafer() {
    trade(Wafer::new(host()), Bridge::wafer(machine()), wafer::BAUD);
}

#[test]
fn a_line_lost_behind_an_adapter_loses_its_credit() {
    let mut pair =
        line::Pair::new(Qibixx::new(host()), Bridge::qibixx(machine()), Line::serial(qibixx::BAUD));
    pair.host.enable();
    pair.run_for(millis(5000));
    let now = pair.now();
    pair.device.insert(now, cents(200)).unwrap();
    pair.line.lose_next_matching(Side::Device, |line| line.starts_with(b"p,45"));
    pair.run_for(millis(5000));
    assert_eq!((money(pair.host_events()), pair.device.books().taken), (vec![], 200));
}

#[test]
fn escaped_stream_is_what_linux_delivers() {
    let stream: Vec<u8> = words(Side::Device, "73 FF 04").into_iter().flat_map(escape).collect();
    assert_eq!(stream, hex("73 FF FF 04 FF 00 76"));
    assert_eq!(escape(Word::marked(0xFF)).collect::<Vec<_>>(), hex("FF 00 FF"));
}

#[test]
fn qibixx_lines() {
    use qibixx::{Content, Line};

    let sniffed = |from, content| Line::Sniffed { from, errors: 0, time: 12345, content };
    for (text, line) in [
        ("M,1\n", Line::Master(true)),
        ("R,RESET\n", Line::BusReset),
        ("R,0B\n", Line::Request(block("0B"))),
        ("R,0C,FFFFFFFF\n", Line::Request(block("0C FFFFFFFF"))),
        ("p,ACK\n", Line::Answer(Content::Control(Control::Ack))),
        ("p,NACK\n", Line::Answer(Content::Control(Control::Nak))),
        ("p,5102\n", Line::Answer(Content::Data(block("51 02")))),
        ("x,00,0000012345,14,01\n", sniffed(Side::Host, Content::Data(block("14 01")))),
        ("x,80,0000012345,ACK\n", sniffed(Side::Device, Content::Control(Control::Ack))),
        ("d,STATUS,IDLE\n", Line::Other(b"d,STATUS,IDLE")),
    ] {
        let mut encoded = Vec::new();
        line.encode(&mut encoded).unwrap();
        assert_eq!((Line::parse(text.as_bytes()), &encoded[..]), (Ok(line), text.as_bytes()));
    }
    assert_eq!(
        Line::parse(b"x,00,12345,12,\r\n"),
        Ok(sniffed(Side::Host, Content::Data(block("12"))))
    );
    assert!(Line::parse(b"p,5").is_err());
}

#[test]
fn wafer_lines() {
    use wafer::Line;

    let polled = |address, data| Ok(Line::Polled(Address(address), block(data)));
    assert_eq!(Line::parse(b"FF \r\n", true), Ok(Line::Control(Control::Nak)));
    assert_eq!(Line::parse(b"08 51 00 \r\n", true), polled(0x08, "51 00"));
    assert_eq!(Line::parse(b"10 03 03 E8", false), polled(0x10, "03 03 E8"));
    assert_eq!(Line::parse(b"10 05 00 96 9B", false), polled(0x10, "05 00 96"));
    assert_eq!(Line::parse(b"10 05 00 05", false), polled(0x10, "05 00 05"));
    assert_eq!(Line::parse(b"08 08", true), Ok(Line::Answer(block("08"))));
    assert_eq!(Line::parse(b"08 08", false), polled(0x08, "08"));
    assert!(Line::parse(b"MDB-RS232 V3", false).is_err());
    let mut encoded = Vec::new();
    Line::Answer(block("00 0B")).encode(&mut encoded).unwrap();
    assert_eq!(encoded, b"00 0B 0B \r\n");
}
