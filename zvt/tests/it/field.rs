//! What real terminals do.

use vendwire_zvt::framing::{Cause, Failure};
use vendwire_zvt::message::tag;
use vendwire_zvt::message::{Charset, Container, Object, Report, Status};

use crate::*;

fn till() -> Host {
    charging(Config::new(Link::Tcp))
}

#[test]
fn two_apdus_in_one_read() {
    let mut host = Host::new(Config::new(Link::Tcp)).unwrap();
    feed(&mut host, &[]);
    assert!(feed(&mut host, &hex("80 00 00  06 0F 05 29 87654321")).starts_with(&hex("80 00 00")));
    assert_eq!(host.registration().unwrap().terminal_id, Some(87_654_321));
}

#[test]
fn receipt_of_1648_bytes_in_many_reads() {
    let mut lines = vec![Object::new(tag::TEXT_LINE, &[b'x'; 40]); 38];
    lines.push(Object::new(tag::TEXT_LINE, &[b'y'; 37]));
    let texts = [Object::group(tag::PRINT_TEXTS, &lines)];
    let fields = [Bmp::Tlv { objects: Container::new(&texts) }];
    let receipt = wire(
        Packet::report(&Report::PrintBlock { fields: Bmps::new(&fields) }).unwrap().apdu(),
        Link::Tcp,
    );
    assert_eq!(receipt.len(), 1648);
    for size in [1, 4, 536, 1460] {
        let mut host = till();
        let answers: Vec<_> =
            receipt.chunks(size).flat_map(|chunk| feed(&mut host, chunk)).collect();
        assert_eq!(answers, hex("80 00 00"));
        assert_eq!(printed(&drain(&mut host)).len(), 39);
    }
}

#[test]
fn terminal_that_closes_idle_connections() {
    // Some of these charges cross the closing.
    for pause in 990..1030 {
        let mut terminal = device::Config::new(Link::Tcp);
        terminal.idle_timeout = Some(seconds(1));
        let mut pair = ready_with(Config::new(Link::Tcp), terminal);
        assert_eq!(sell(&mut pair), SOLD);
        pair.run_for(Duration::from_millis(pause));
        assert_eq!(sell(&mut pair), SOLD);
        pair.run_for(seconds(30));
        assert_eq!(pair.host_events(), []);
        assert_eq!(pair.device.books().charged, 500);
    }
}

#[test]
fn empty_card_number() {
    let data = hex("22 F0 F0 27 00");
    let status = Status::parse(&data).unwrap();
    assert!(status.is_success() && status.card_number.unwrap().expose().0.is_empty());
}

#[test]
fn answer_that_is_not_zvt() {
    let garbage = Some(Event::Offline(Failure::new("Registration", Cause::Garbage)));
    let mut host = Host::new(Config::new(Link::Tcp)).unwrap();
    feed(&mut host, &[]);
    host.handle_input(Instant::ZERO, b"HTTP/1.1 400 Bad Request\r\n\r\n");
    let [host::Event::Malformed { error }, offline] = &drain(&mut host)[..] else { panic!() };
    assert_eq!(error.to_string(), "ZVT: control field: expected a class of 01 to 0F, 80 or 84");
    assert_eq!(offline.as_payment(), garbage);
    assert_eq!(host.poll_transmit(Instant::ZERO), Some(Transmit::Close));

    for link in LINKS {
        let mut pair = join(Config::new(link), device::Config::new(link));
        pair.line.tamper(Side::Device, |frame| {
            *frame = b"\r\nlogin: ".to_vec();
            true
        });
        assert!(pair.run_until(seconds(16), |p| !p.peek_host_events().is_empty()));
        assert_eq!(pair.host_events().last().unwrap().as_payment(), garbage);
    }
}

#[test]
fn permitted_commands_are_configurable() {
    assert_eq!(feed(&mut till(), &hex("06 D0 00")), hex("84 83 00"));
    let mut config = Config::new(Link::Tcp);
    config.permitted = vec![0x06D0];
    let registration = feed(&mut Host::new(config.clone()).unwrap(), &[]);
    assert!(registration.ends_with(&hex("06 06 26 04 0A 02 06D0")));
    let mut host = charging(config);
    assert_eq!(feed(&mut host, &hex("06 D0 00")), hex("80 00 00"));
    assert!(matches!(drain(&mut host)[..], [host::Event::Report { .. }]));
}

#[test]
fn latin_1_line_with_a_container_after_it() {
    let mut config = Config::new(Link::Tcp);
    config.charset = Charset::ISO_8859_1;
    let mut host = charging(config);
    feed(&mut host, &hex("06 D1 0A 00 42E472 06 04 1F07 01 02  06 D1 02 FF 02"));
    assert_eq!(printed(&drain(&mut host)), ["Bär", "", ""]);
    host.set_printer_ready(false);
    assert_eq!(feed(&mut host, &hex("06 D1 01 00")), hex("84 CC 00"));
}

#[test]
fn completion_with_a_failure_is_no_sale() {
    let mut host = till();
    feed(&mut host, &hex("06 0F 02 27 E0"));
    assert_eq!(money(&drain(&mut host)), [Event::Declined(PRICE)]);
}

#[test]
fn t3_and_t4_close_the_connection() {
    let mut host = Host::new(Config::new(Link::Tcp)).unwrap();
    feed(&mut host, &[]);
    let mut retimed = till();
    feed(&mut retimed, &hex("04 FF 02 17 10"));
    for (mut host, after) in [(host, 5), (till(), 180), (retimed, 600)] {
        let due = Instant::ZERO + seconds(after);
        assert_eq!(host.poll_timeout(), Some(due));
        host.handle_timeout(due);
        assert_eq!(host.poll_transmit(due), Some(Transmit::Close));
    }
}

#[test]
fn no_line_is_lost_while_events_are_left_waiting() {
    let mut host = till();
    let answered =
        (0..).take_while(|_| !feed(&mut host, &hex("06 D1 02 00 41")).is_empty()).count();
    let mut events = drain(&mut host);
    assert_eq!(feed(&mut host, &[]), hex("80 00 00"));
    events.extend(drain(&mut host));
    assert_eq!(printed(&events).len(), answered + 1);
}
