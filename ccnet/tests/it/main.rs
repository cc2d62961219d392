//! The specification's bytes, properties of the codec, and host against simulator.

mod bus;
mod cards;
mod changer;
mod properties;
mod recycler;
mod spec;
mod states;
mod validator;

use vendwire_ccnet::frame::BAUD;
use vendwire_ccnet::framing::sim::Line;
use vendwire_ccnet::framing::{Duration, Resumable, Side};
use vendwire_ccnet::payment::sim::Mechanism;
use vendwire_ccnet::payment::{
    Amount, AsPayment, CardPayment, CashAcceptor, CashDispenser, Currency, Doubt, Event, Operation,
    Unknown,
};
use vendwire_ccnet::sim::Simulator;
use vendwire_ccnet::{Host, Kind, device, host};

type Pair = vendwire_ccnet::framing::sim::Pair<Host, Simulator>;

const SECOND: Duration = Duration::from_secs(1);

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

/// An enabled host that has set its device up.
fn joined(host: host::Config, device: device::Config) -> Pair {
    let mut pair = Pair::new(Host::new(host), Simulator::new(device), Line::serial(BAUD));
    pair.host.enable();
    finish(&mut pair);
    pair
}

fn ready(kind: Kind) -> Pair {
    joined(host::Config::new(kind), device::Config::new(kind))
}

/// The payment events so far, other than comings and goings.
fn payments(pair: &mut Pair) -> Vec<Event> {
    let events = pair.host_events().into_iter().filter_map(|event| event.as_payment());
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}

#[track_caller]
fn until(pair: &mut Pair, done: impl FnMut(&mut Pair) -> bool) {
    assert!(pair.run_until(120 * SECOND, done));
}

#[track_caller]
fn finish(pair: &mut Pair) -> Vec<Event> {
    until(pair, |pair| pair.host.is_idle() && pair.device.is_idle());
    pair.run_for(2 * SECOND);
    payments(pair)
}

#[track_caller]
fn next_payment(pair: &mut Pair) -> Event {
    let mut events = Vec::new();
    until(pair, |pair| {
        events.extend(payments(pair));
        !events.is_empty()
    });
    assert_eq!(events.len(), 1, "{events:?}");
    events[0]
}

fn insert(pair: &mut Pair, minor: u64) {
    until(pair, |pair| {
        let now = pair.now();
        pair.device.insert(now, cents(minor)).is_ok()
    });
}

/// Inserts a bill and decides to keep it.
fn keep(pair: &mut Pair, minor: u64) {
    insert(pair, minor);
    assert_eq!(next_payment(pair), Event::InEscrow(cents(minor)));
    pair.host.stack_escrow().unwrap();
}

fn cut_power(pair: &mut Pair) {
    let now = pair.now();
    pair.device.power_cut(now);
}

fn restart_host(pair: &mut Pair) {
    let stored = serde_json::to_string(&pair.host.resume_value()).unwrap();
    let stored = serde_json::from_str(&stored).unwrap();
    pair.host = Host::resume(pair.host.config().clone(), stored).unwrap();
}

/// Runs until the host has sent a command with `code`, which is then on its way.
fn until_sent(pair: &mut Pair, code: u8) {
    pair.line.record(true);
    pair.line.take_log();
    until(pair, |pair| {
        pair.line.take_log().iter().any(|it| it.side == Side::Host && it.words[3] == code)
    });
}
