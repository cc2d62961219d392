//! The specifications' bytes, properties of the codec, and host against simulator.

mod bus;
mod c120p;
mod coins;
mod escrow;
mod payouts;
mod properties;
mod quirks;
mod restarts;
mod spec;

use vendwire_cctalk::Host;
use vendwire_cctalk::checksum::Check;
use vendwire_cctalk::frame::{Address, Frame};
use vendwire_cctalk::framing::sim::Line;
use vendwire_cctalk::framing::{Duration, Side};
use vendwire_cctalk::host::{self, Config, Kind, Peripheral};
use vendwire_cctalk::message::{Reply, Request};
use vendwire_cctalk::payment::sim::Mechanism;
use vendwire_cctalk::payment::{
    Amount, AsPayment, CashAcceptor, CashDispenser, Currency, Doubt, Event, Unknown,
};
use vendwire_cctalk::sim::Simulator;

type Pair = vendwire_cctalk::framing::sim::Pair<Host, Simulator>;

const SECOND: Duration = Duration::from_secs(1);

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn credit(minor: u64) -> Event {
    Event::Credit(cents(minor))
}

fn lost_credit(doubt: Doubt) -> Event {
    Event::Unknown(Unknown::credit(Currency::EUR, doubt))
}

fn bus_of(devices: &[Peripheral]) -> Config {
    devices.iter().fold(Config::new(), |config, &device| config.with(device).unwrap())
}

fn one(kind: Kind) -> Config {
    bus_of(&[Peripheral::new(kind)])
}

/// An enabled host and its devices, before the first frame.
fn joined(config: Config) -> Pair {
    let (device, line) = (Simulator::new(&config), Line::serial(config.line.baud));
    let mut pair = Pair::new(Host::new(config), device, line);
    pair.host.enable();
    pair
}

/// The same, set up.
fn ready(config: Config) -> Pair {
    let mut pair = joined(config);
    assert_eq!(finish(&mut pair), []);
    pair
}

/// Runs until both ends rest, and gives the payment events other than comings and goings.
fn finish(pair: &mut Pair) -> Vec<Event> {
    for _ in 0..2 {
        pair.run_for(SECOND);
        assert!(pair.run_until(120 * SECOND, |p| p.host.is_idle() && p.device.is_idle()));
    }
    money(pair)
}

fn money(pair: &mut Pair) -> Vec<Event> {
    let events = pair.host_events().into_iter().filter_map(|event| event.as_payment());
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}

/// Puts money in as soon as the device takes it.
fn insert(pair: &mut Pair, minor: u64) {
    assert!(pair.run_until(10 * SECOND, |p| {
        let now = p.now();
        p.device.insert(now, cents(minor)).is_ok()
    }));
}

fn pay(pair: &mut Pair, minor: u64) -> Vec<Event> {
    pair.host.pay_out(cents(minor)).unwrap();
    finish(pair)
}

fn power_cut(pair: &mut Pair) {
    let now = pair.now();
    pair.device.power_cut(now);
}

/// Runs until the host has just sent `header`.
fn until_sent(pair: &mut Pair, header: u8) {
    pair.line.record(true);
    pair.line.take_log();
    assert!(pair.run_until(10 * SECOND, |p| {
        p.line.take_log().iter().any(|frame| frame.side == Side::Host && frame.words[3] == header)
    }));
}

/// From now on, lets `change` rewrite the data of each reply to `header`, or drop it with `false`.
fn rewrite(pair: &mut Pair, header: u8, mut change: impl FnMut(&mut Vec<u8>) -> bool + 'static) {
    let asked = std::rc::Rc::new(std::cell::Cell::new(0));
    let seen = asked.clone();
    pair.line.tamper(Side::Host, move |frame| {
        seen.set(frame[3]);
        true
    });
    pair.line.tamper(Side::Device, move |bytes| {
        if asked.get() == header {
            let original = std::mem::take(bytes);
            let frame = Frame::parse(&original, Check::Sum).unwrap();
            let mut data = frame.data.to_vec();
            if change(&mut data) {
                Frame { data: &data, ..frame }.encode(bytes).unwrap();
            }
        }
        true
    });
}

/// Sends a single command and gives the event that ends it.
fn ask(pair: &mut Pair, address: u8, request: &Request) -> host::Event {
    let ends = |event: &host::Event| event.as_payment().is_none();
    pair.host.send(Address(address), request).unwrap();
    assert!(pair.run_until(20 * SECOND, |p| p.peek_host_events().iter().any(ends)));
    pair.host_events().into_iter().find(ends).unwrap()
}

#[track_caller]
fn assert_answer(event: host::Event, expected: Reply) {
    let host::Event::Answered { answer, .. } = event else { panic!("no answer: {event:?}") };
    assert_eq!(answer.reply(), Ok(expected));
}
