//! The terminal against somebody else's till, and its service connection.

use vendwire_zvt::Device;
use vendwire_zvt::framing::codec::Secret;
use vendwire_zvt::framing::{Connection, Refusal, sim};
use vendwire_zvt::message::{Report, Response};

use crate::*;

const LINE: Report<'_> = Report::PrintLine {
    attribute: Some(vendwire_zvt::message::Attribute::LAST),
    text: vendwire_zvt::message::Text(b"Updated"),
    fields: Bmps::NONE,
};

fn terminal() -> Simulator {
    Simulator::new(device::Config::new(Link::Tcp))
}

/// Lets the terminal's next deadline come, and gives what it then sends.
fn wait(terminal: &mut Simulator) -> Vec<u8> {
    terminal.handle_timeout(terminal.poll_timeout().unwrap());
    feed(terminal, &[])
}

fn approving() -> Simulator {
    let mut terminal = terminal();
    assert_eq!(feed(&mut terminal, &hex("06 01 07 04 000000000250")), hex("80 00 00"));
    assert_eq!(wait(&mut terminal), [0u8; 0]);
    assert!(wait(&mut terminal).starts_with(&[0x04, 0x0F]));
    terminal
}

#[test]
fn what_it_cannot_do_is_refused() {
    let mut config = device::Config::new(Link::Tcp);
    config.password = Some(Secret::new(123_456));
    let mut terminal = Simulator::new(config);
    for (request, response) in [
        ("0F A1 00", "84 83 00"),
        ("06 01 02 EE 00", "84 83 00"),
        ("06 01 02 04 00", "84 9A 00"),
        ("06 93 03 000000", "84 83 00"),
        ("08 40 01 09", "84 FD 00"),
        ("06 00 06 123456 9E 0756", "84 1E 03 6F 0978"),
        ("06 00 04 123456 9E", "80 00 00  06 0F 07 19 10 29 12345678"),
    ] {
        assert_eq!(feed(&mut terminal, &hex(request)), hex(response), "{request}");
    }
}

#[test]
fn it_commits_after_the_last_print_line() {
    let mut terminal = approving();
    for answer in ["84 00 00", "80 00 00", "80 00 00"] {
        assert!(feed(&mut terminal, &hex(answer)).starts_with(&[0x06, 0xD1]));
        assert_eq!(terminal.books().charged, 0);
    }
    assert_eq!(feed(&mut terminal, &hex("80 00 00")), hex("06 0F 00"));
    assert_eq!(terminal.books().charged, 250);
}

#[test]
fn silence_after_an_approval_reverses_it() {
    let mut terminal = approving();
    assert_eq!(terminal.poll_timeout(), Some(Instant::from_millis(30_000)));
    assert_eq!(wait(&mut terminal)[3..5], [0x27, 0x6C]);
    assert_eq!(feed(&mut terminal, &hex("80 00 00")), hex("06 1E 01 6C"));
    assert_eq!(terminal.books().charged, 0);
}

#[test]
fn approval_that_never_left_is_revoked() {
    let mut device = Device::new(device::Config::new(Link::Tcp));
    feed(&mut device, &hex("06 01 07 04 000000000250"));
    drain(&mut device);
    device.respond(&Response::OK).unwrap();
    device.report(&LINE).unwrap();
    let fields = Bmps::new(&[Bmp::Result { result: ResultCode::SUCCESS }]);
    device.report(&Report::StatusInformation { fields }).unwrap();
    feed(&mut device, &[]);
    device.handle_connection(Instant::ZERO, Connection::Down);
    assert_eq!(drain(&mut device), [device::Event::Revoked, device::Event::Interrupted]);
}

#[test]
fn only_the_master_may_send_commands() {
    assert_eq!(feed(&mut approving(), &hex("05 01 00")), hex("84 A0 00"));
    let mut device = Device::new(device::Config::new(Link::Tcp));
    assert_eq!(device.report(&LINE), Err(Refusal::State("the terminal is not master")));
}

#[test]
fn on_the_service_connection_the_terminal_is_master() {
    let mut config = device::Config::new(Link::Tcp);
    config.service = true;
    let service = host::Service::new(&Config::new(Link::Tcp));
    let mut pair = sim::Pair::new(service, Device::new(config), Line::stream());
    pair.device.report(&LINE).unwrap();
    pair.device.report(&LINE).unwrap();
    assert!(pair.run_until(seconds(1), |p| p.device.is_idle()));
    assert_eq!(printed(&pair.host_events()), ["Updated"; 2]);
    assert_eq!(feed(&mut pair.host, &hex("04 0F 05 27 00 87 0007")), hex("84 83 00"));
}

#[test]
fn configuration_is_printed_with_no_intermediate_status() {
    let mut terminal = terminal();
    feed(&mut terminal, &hex("06 00 06 123456 DE 0978"));
    feed(&mut terminal, &hex("80 00 00"));
    assert!(feed(&mut terminal, &hex("06 1A 00")).starts_with(&hex("80 00 00  06 D1")));
}
