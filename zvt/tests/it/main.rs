//! The specification's bytes, properties of the codec, and till against terminal.

mod field;
mod flows;
mod properties;
mod recovery;
mod secrecy;
mod serial_link;
mod spec;
mod terminal;
mod vending;

use vendwire_zvt::frame::{Apdu, BAUD, Decoder, Frame};
use vendwire_zvt::framing::sim::Line;
use vendwire_zvt::framing::testing::hex;
use vendwire_zvt::framing::{Duration, Instant, Machine, Side, Transmit};
use vendwire_zvt::host::{self, Config};
use vendwire_zvt::message::{Bmp, Bmps, Packet, ReceiptNumber, Request, ResultCode};
use vendwire_zvt::payment::sim::Mechanism;
use vendwire_zvt::payment::{Amount, AsPayment, CardPayment, Currency, Event};
use vendwire_zvt::sim::Simulator;
use vendwire_zvt::{Host, Link, device};

type Pair = vendwire_zvt::framing::sim::Pair<Host, Simulator>;

const LINKS: [Link; 2] = [Link::Tcp, Link::Serial];
const PRICE: Amount = cents(250);
const SOLD: [Event; 2] = [Event::Approved(PRICE), Event::Settled(PRICE)];
const UNDONE: [Event; 2] = [Event::Approved(PRICE), Event::Reversed(PRICE)];
const HOUR: Duration = seconds(3600);

const fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn join(till: Config, terminal: device::Config) -> Pair {
    let mut line = if till.link == Link::Tcp { Line::stream() } else { Line::serial(BAUD) };
    line.record(true);
    Pair::new(Host::new(till).unwrap(), Simulator::new(terminal), line)
}

/// A till that has registered.
fn ready_with(till: Config, terminal: device::Config) -> Pair {
    let mut pair = join(till, terminal);
    rest(&mut pair);
    pair.host_events();
    pair.line.take_log();
    pair
}

fn ready(link: Link) -> Pair {
    ready_with(Config::new(link), device::Config::new(link))
}

fn rest(pair: &mut Pair) {
    assert!(pair.run_until(HOUR, |p| p.host.is_idle() && p.device.is_idle()), "{pair:#?}");
}

/// The payment events other than comings and goings.
fn money(events: &[host::Event]) -> Vec<Event> {
    let events = events.iter().filter_map(AsPayment::as_payment);
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}

fn finish(pair: &mut Pair) -> Vec<Event> {
    rest(pair);
    money(&pair.host_events())
}

/// Charges `PRICE`, and runs up to the first word on it.
fn approve(pair: &mut Pair) {
    pair.host.charge(PRICE).unwrap();
    assert!(pair.run_until(HOUR, |p| !money(p.peek_host_events()).is_empty()));
}

fn sell(pair: &mut Pair) -> Vec<Event> {
    approve(pair);
    let _ = pair.host.confirm_delivery();
    finish(pair)
}

/// Sends a single command, and gives its result and all events.
fn command(pair: &mut Pair, request: Request<'_>) -> (ResultCode, Vec<host::Event>) {
    pair.host.send(&request).unwrap();
    rest(pair);
    let events = pair.host_events();
    let result = events.iter().find_map(|event| match event {
        host::Event::Answered { result, .. } => Some(*result),
        _ => None,
    });
    (result.unwrap_or_else(|| panic!("no answer: {events:?}")), events)
}

/// The bare APDUs that `side` has sent since the last call.
fn sent(pair: &mut Pair, side: Side) -> Vec<Vec<u8>> {
    let link = pair.host.config().link;
    let log = pair.line.take_log().into_iter().filter(|record| record.side == side);
    log.filter_map(|record| match Decoder::new(link).next_frame(&mut &record.words[..]) {
        Some(Ok(Frame::Apdu(apdu))) => Some(wire(apdu, Link::Tcp)),
        _ => None,
    })
    .collect()
}

fn count(apdus: &[Vec<u8>], start: &str) -> usize {
    apdus.iter().filter(|apdu| apdu.starts_with(&hex(start))).count()
}

fn wire(apdu: Apdu<'_>, link: Link) -> Vec<u8> {
    let mut bytes = Vec::new();
    apdu.encode(link, &mut bytes).unwrap();
    bytes
}

/// The serial frame of a bare APDU.
fn block(bare: &str) -> Vec<u8> {
    wire(Apdu::parse(&hex(bare)).unwrap(), Link::Serial)
}

/// Feeds `input` to a machine, and gives all that it then sends.
fn feed<M: Machine<Word = u8>>(machine: &mut M, input: &[u8]) -> Vec<u8> {
    machine.handle_input(Instant::ZERO, input);
    let mut output = Vec::new();
    while let Some(transmit) = machine.poll_transmit(Instant::ZERO) {
        if let Transmit::Data(bytes) = transmit {
            output.extend(bytes);
        }
    }
    output
}

fn drain<M: Machine>(machine: &mut M) -> Vec<M::Event> {
    std::iter::from_fn(|| machine.poll_event()).collect()
}

/// A till on TCP whose charge a scripted terminal has just accepted.
fn charging(config: Config) -> Host {
    let mut host = Host::new(config).unwrap();
    host.charge(PRICE).unwrap();
    feed(&mut host, &[]);
    feed(&mut host, &hex("80 00 00  06 0F 00"));
    assert!(feed(&mut host, &hex("84 83 00")).starts_with(&[0x06, 0x01]));
    feed(&mut host, &hex("80 00 00"));
    drain(&mut host);
    host
}

fn printed(events: &[host::Event]) -> Vec<&str> {
    let lines = events.iter().flat_map(|event| match event {
        host::Event::Print { lines, .. } => &lines[..],
        _ => &[],
    });
    lines.map(|line| line.text.0.as_str()).collect()
}
