//! The specification's bytes, properties of the codec, and host against simulator.

mod cash;
mod change;
mod other_boards;
mod properties;
mod sales;
mod single_commands;
mod spec;

use vendwire_modbus_board::frame::BAUD;
use vendwire_modbus_board::framing::sim::Line;
use vendwire_modbus_board::framing::{Duration, Resumable, Side};
use vendwire_modbus_board::host::{self, Config};
use vendwire_modbus_board::payment::sim::Mechanism;
use vendwire_modbus_board::payment::{
    Amount, AsPayment, CashAcceptor, CashDispenser, Currency, Doubt, Event, Unknown,
};
use vendwire_modbus_board::sim::Simulator;
use vendwire_modbus_board::{Host, device};

type Pair = vendwire_modbus_board::framing::sim::Pair<Host, Simulator>;

fn fen(minor: u64) -> Amount {
    Amount::new(minor, Currency::CNY)
}

fn ready_with(config: Config, board: device::Config) -> Pair {
    let mut pair = Pair::new(Host::new(config), Simulator::new(board).unwrap(), Line::serial(BAUD));
    pair.run_for(Duration::from_secs(1));
    pair.host_events();
    pair
}

fn ready() -> Pair {
    ready_with(Config::default(), device::Config::default())
}

/// A pair whose host relies on the counts.
fn verified() -> Pair {
    let mut config = Config::default();
    config.counts_verified = true;
    ready_with(config, device::Config::default())
}

/// Gives both ends ample time, and returns the host's events.
fn rest(pair: &mut Pair) -> Vec<host::Event> {
    pair.run_for(Duration::from_secs(25));
    pair.host_events()
}

/// The same, keeping only the payment events other than comings and goings.
fn finish(pair: &mut Pair) -> Vec<Event> {
    let events = rest(pair).into_iter().filter_map(|event| event.as_payment());
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}

/// Inserts money as soon as the board takes it.
fn insert(pair: &mut Pair, minor: u64) {
    let taken = |pair: &mut Pair| pair.device.insert(pair.now(), fen(minor)).is_ok();
    assert!(pair.run_until(Duration::from_secs(20), taken));
}

fn pay(pair: &mut Pair, minor: u64) -> Vec<Event> {
    pair.host.pay_out(fen(minor)).unwrap();
    finish(pair)
}

/// Loses the next frame from `side` that writes `register`, or confirms that.
fn lose(pair: &mut Pair, side: Side, register: u16) {
    pair.line.lose_next_matching(side, move |it| it[1] != 3 && it[2..4] == register.to_be_bytes());
}

fn restart_host(pair: &mut Pair) {
    let stored = serde_json::to_string(&pair.host.resume_value()).unwrap();
    pair.host =
        Host::resume(pair.host.config().clone(), serde_json::from_str(&stored).unwrap()).unwrap();
}
