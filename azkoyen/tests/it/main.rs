//! The specification's bytes, properties of the codec, and host against simulator.

mod bus;
mod lost_frames;
mod power_cuts;
mod properties;
mod single_commands;
mod spec;

use vendwire_azkoyen::Host;
use vendwire_azkoyen::frame::{Address, BAUD};
use vendwire_azkoyen::framing::Duration;
use vendwire_azkoyen::framing::sim::Line;
use vendwire_azkoyen::host::Config;
use vendwire_azkoyen::payment::sim::Mechanism;
use vendwire_azkoyen::payment::{Amount, AsPayment, CashDispenser, Currency, Event};
use vendwire_azkoyen::sim::Simulator;

type Pair = vendwire_azkoyen::framing::sim::Pair<Host, Simulator>;

const HOPPER: Address = Address(3);
const PAY_OUT: u8 = 0x15;

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn one_hopper() -> Config {
    Config::new(HOPPER, cents(100)).unwrap()
}

/// A host that has found its hoppers.
fn ready(config: Config) -> Pair {
    let device = Simulator::new(&config);
    let mut pair = Pair::new(Host::new(config), device, Line::serial(BAUD));
    pair.run_for(Duration::from_millis(500));
    pair.host_events();
    pair
}

/// Runs until both ends rest, and gives the payment events other than comings and goings.
fn finish(pair: &mut Pair) -> Vec<Event> {
    assert!(pair.run_until(Duration::from_secs(120), |p| p.host.is_idle() && p.device.is_idle()));
    let events = pair.host_events().into_iter().filter_map(|event| event.as_payment());
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}

fn pay(pair: &mut Pair, minor: u64) -> Vec<Event> {
    pair.host.pay_out(cents(minor)).unwrap();
    finish(pair)
}
