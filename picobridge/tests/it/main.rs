//! The specification's bytes and JSON, properties of the codec, and host against simulator.

mod cash;
mod change;
mod credit;
mod link;
mod memory;
mod properties;
mod spec;
mod text;

use vendwire_picobridge::Host;
use vendwire_picobridge::frame::{ACK, BAUD, NACK};
use vendwire_picobridge::framing::sim::Line;
use vendwire_picobridge::framing::testing::hex;
use vendwire_picobridge::framing::{Duration, Resumable, Side};
use vendwire_picobridge::host::{Config, Event};
use vendwire_picobridge::memory::{Cell, Selection};
use vendwire_picobridge::payment::sim::Mechanism;
use vendwire_picobridge::payment::{
    Amount, CashDispenser, Currency, Doubt, Event as Money, Unknown,
};
use vendwire_picobridge::sim::Simulator;

type Pair = vendwire_picobridge::framing::sim::Pair<Host, Simulator>;

const CONFIG: Config = Config::new(Currency::EUR);
const WRITE: u8 = 0x01;
const READ: u8 = 0x02;
const SEND_CREDIT: u8 = 0x06;
const RETURN_CHANGE: u8 = 0x08;

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn money(payment: Money) -> Event {
    Event::Payment { payment }
}

fn product(number: u8) -> Selection {
    Selection::new(number).unwrap()
}

/// A host that has found its board.
fn ready() -> Pair {
    let mut pair = Pair::new(Host::new(CONFIG), Simulator::new(Currency::EUR), Line::serial(BAUD));
    pair.run_for(Duration::from_millis(100));
    assert_eq!(pair.host_events(), [money(Money::Ready { currency: Currency::EUR })]);
    pair.line.record(true);
    pair
}

/// Runs until both ends rest, and gives the events other than notices, comings and goings.
fn finish(pair: &mut Pair) -> Vec<Event> {
    assert!(pair.run_until(Duration::from_secs(200), |p| p.host.is_idle() && p.device.is_idle()));
    pair.run_for(Duration::from_secs(3));
    let mut events = pair.host_events();
    events.retain(|event| {
        !matches!(
            event,
            Event::Notice { .. }
                | Event::Accepted
                | Event::Payment { payment: Money::Ready { .. } | Money::Offline(_) }
        )
    });
    events
}

fn insert(pair: &mut Pair, minor: u64) {
    pair.device.insert(pair.now(), cents(minor)).unwrap();
}

/// The first coin, 2.00, of a customer's own change of 5.00 has fallen.
fn returning_change() -> Pair {
    let mut pair = ready();
    insert(&mut pair, 500);
    finish(&mut pair);
    pair.device.press_lever(pair.now()).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.device.books().paid > 0));
    pair
}

fn restart_host(pair: &mut Pair) {
    let stored = serde_json::to_string(&pair.host.resume_value()).unwrap();
    pair.host = Host::resume(CONFIG, serde_json::from_str(&stored).unwrap()).unwrap();
}

fn lose_ack(pair: &mut Pair) {
    pair.line.lose_next_matching(Side::Device, |frame| frame == ACK);
}

fn lose(pair: &mut Pair, side: Side, code: u8) {
    pair.line.lose_next_matching(side, move |frame| frame[..2] == [0xFA, code]);
}

/// The requests with `code` that the host has sent since the last call.
fn sent(pair: &mut Pair, code: u8) -> Vec<Vec<u8>> {
    let frames = pair.line.take_log().into_iter().filter(|frame| frame.side == Side::Host);
    frames.map(|frame| frame.words).filter(|words| words[..2] == [0xFA, code]).collect()
}
