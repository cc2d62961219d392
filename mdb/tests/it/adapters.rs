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

type Behind<H> = line::Pair<H, Bridge<Simulator>>;

fn accepting<H>(host: H, bridge: Bridge<Simulator>, baud: u32) -> Behind<H>
where
    H: Machine<Word = u8, Event = host::Event> + CashAcceptor,
{
    let mut pair = line::Pair::new(host, bridge, Line::serial(baud));
    pair.host.enable();
    pair.run_for(millis(20_000));
    assert_eq!(money(pair.host_events()), []);
    pair
}

fn behind_qibixx() -> Behind<Qibixx> {
    accepting(Qibixx::new(host()), Bridge::qibixx(machine()), qibixx::BAUD)
}

fn behind_wafer() -> Behind<Wafer> {
    accepting(Wafer::new(host()), Bridge::wafer(machine()), wafer::BAUD)
}

/// What the host makes of a coin of 2.00.
fn coin<H: Machine<Word = u8, Event = host::Event>>(pair: &mut Behind<H>) -> Vec<Event> {
    let now = pair.now();
    pair.device.insert(now, cents(200)).unwrap();
    pair.run_for(millis(10_000));
    money(pair.host_events())
}

fn doubt(doubt: Doubt) -> [Event; 1] {
    [Event::Unknown(Unknown::credit(Currency::EUR, doubt))]
}

#[test]
fn a_line_lost_behind_qibixx_is_unknown() {
    let mut pair = behind_qibixx();
    pair.line.lose_next_matching(Side::Device, |line| line.starts_with(b"p,45"));
    assert_eq!(coin(&mut pair), doubt(Doubt::AnswerLost));
    assert_eq!(coin(&mut pair), [Event::Credit(cents(200))]);

    pair.line.set_dead(true);
    assert_eq!(coin(&mut pair), doubt(Doubt::AnswerLost), "once an outage");
}

#[test]
fn a_reset_whose_report_is_lost_does_not_leave_the_changer_off() {
    let mut pair = behind_qibixx();
    let now = pair.now();
    pair.device.power_cut(now);
    pair.line.lose_next_matching(Side::Device, |line| line.starts_with(b"p,0B"));
    pair.run_for(millis(10_000));
    assert_eq!(money(pair.host_events()), doubt(Doubt::AnswerLost));
    assert_eq!(coin(&mut pair), [Event::Credit(cents(200))]);
}

#[test]
fn behind_wafer_a_garbled_line_is_unknown_but_a_lost_one_leaves_no_trace() {
    let mut pair = behind_wafer();
    pair.line.tamper(Side::Device, |line| !line.starts_with(b"08 45") || line.remove(3) != b'4');
    assert_eq!(coin(&mut pair), doubt(Doubt::AnswerLost));
    pair.line.lose_next_matching(Side::Device, |line| line.starts_with(b"08 45"));
    assert_eq!((coin(&mut pair), pair.device.books().taken), (vec![], 400));
}

#[test]
fn a_host_that_was_away_while_the_box_polled_says_so() {
    let mut pair = behind_wafer();
    let stored = pair.host.resume_value();
    pair.power_off(Side::Host);
    assert_eq!(coin(&mut pair), []);
    pair.host = Wafer::new(Host::resume(pair.host.config().clone(), stored).unwrap());
    pair.power_on(Side::Host);
    pair.run_for(millis(10_000));
    assert_eq!(money(pair.host_events()), doubt(Doubt::HostRestarted));
}

#[test]
fn a_status_that_the_adapter_erased_is_not_nothing_paid() {
    let mut pair = behind_qibixx();
    // A changer that is done before it is asked, and whose tubes do not count.
    pair.line.tamper(Side::Device, |line| {
        match line.len() {
            5 if *line != b"p,09\n" => *line = b"p,00\n".to_vec(),
            39 => *line = b"p,00002828282828\n".to_vec(),
            35 if line[2..34] != [b'0'; 32] => line.clear(),
            _ => {}
        }
        true
    });
    pair.host.pay_out(cents(100)).unwrap();
    pair.run_for(millis(10_000));
    let unknown = Unknown::payout(cents(100), Doubt::AnswerLost);
    assert_eq!(money(pair.host_events()), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 100);
}

#[test]
fn typed_keys_stay_out_of_debug() {
    fn shown<H>(mut host: H) -> String
    where
        H: Machine + std::ops::DerefMut<Target = Host> + std::fmt::Debug,
    {
        host.send_raw(&hex("14 03 3737373737373737")).unwrap();
        assert!(host.poll_transmit(Default::default()).is_some());
        format!("{host:?}")
    }
    for text in [shown(Escaped::new(host())), shown(Qibixx::new(host())), shown(Wafer::new(host()))]
    {
        assert!(["37, 37", "55, 55", "51, 55"].iter().all(|keys| !text.contains(keys)), "{text}");
    }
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
    assert_eq!(Line::parse(b"FF \r\n", Some(&[0x08])), Ok(Line::Control(Control::Nak)));
    assert_eq!(Line::parse(b"08 51 00 \r\n", Some(&[0x0A])), polled(0x08, "51 00"));
    assert_eq!(Line::parse(b"10 03 03 E8", None), polled(0x10, "03 03 E8"));
    assert_eq!(Line::parse(b"10 05 00 96 9B", None), polled(0x10, "05 00 96"));
    assert_eq!(Line::parse(b"10 05 00 05", None), polled(0x10, "05 00 05"));
    for command in [[0x14, 0x02], [0x0F, 0x04]] {
        assert_eq!(Line::parse(b"08 08", Some(&command)), Ok(Line::Answer(block("08"))));
    }
    for command in ["58", "0A", "0F 04", "14 01", "0C 003F FFFF"] {
        assert_eq!(Line::parse(b"08 40 48", Some(&hex(command))), polled(0x08, "40 48"));
    }
    assert_eq!(Line::parse(b"08 08", None), polled(0x08, "08"));
    assert!(Line::parse(b"MDB-RS232 V3", None).is_err());
    let mut encoded = Vec::new();
    Line::Answer(block("00 0B")).encode(&mut encoded).unwrap();
    assert_eq!(encoded, b"00 0B 0B \r\n");
}
