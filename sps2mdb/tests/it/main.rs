//! The specification's bytes and test sequences, the four wires, and host against simulator.

mod corruption;
mod pins;
mod properties;
mod sales;
mod sequences;
mod spec;

use vendwire_sps2mdb::Host;
use vendwire_sps2mdb::frame::BAUD;
use vendwire_sps2mdb::framing::sim::Line;
use vendwire_sps2mdb::framing::testing::hex;
use vendwire_sps2mdb::framing::{Duration, Side};
use vendwire_sps2mdb::host::{Config, Event};
use vendwire_sps2mdb::message::{Notice, Request, Status};
use vendwire_sps2mdb::payment::sim::Mechanism;
use vendwire_sps2mdb::payment::{
    Amount, AsPayment, CardPayment, Currency, Doubt, Event as Money, Unknown,
};
use vendwire_sps2mdb::sim::Simulator;

type Pair = vendwire_sps2mdb::framing::sim::Pair<Host, Simulator>;

const CONFIG: Config = Config::new(Currency::EUR);
const PRICE: Amount = cents(150);
const SOLD: [Money; 2] = [Money::Approved(PRICE), Money::Settled(PRICE)];

const fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

/// A host that has found `device`.
fn ready(device: Simulator) -> Pair {
    let mut pair = Pair::new(Host::new(CONFIG), device, Line::serial(BAUD));
    pair.run_for(Duration::from_millis(200));
    assert_eq!(
        pair.host_events(),
        [Event::Payment { payment: Money::Ready { currency: Currency::EUR } }]
    );
    pair
}

fn with_card() -> Pair {
    ready(Simulator::new(Currency::EUR).with_card_holder(1000))
}

fn with_coins(coins: &[u64]) -> Pair {
    let mut pair = ready(Simulator::new(Currency::EUR));
    coins.iter().for_each(|&coin| pair.device.offer(pair.now(), cents(coin)).unwrap());
    pair
}

/// Runs the sale to its end, and gives the payment events other than comings and goings.
fn finish(pair: &mut Pair, delivered: bool) -> Vec<Money> {
    assert!(pair.run_until(Duration::from_secs(300), |pair| {
        match pair.host.approval().is_some() {
            true if delivered => pair.host.confirm_delivery().unwrap(),
            true => pair.host.deny_delivery().unwrap(),
            false => {}
        }
        pair.host.is_idle()
    }));
    let events = pair.peek_host_events().iter().filter_map(AsPayment::as_payment);
    events.filter(|event| !matches!(event, Money::Ready { .. } | Money::Offline(_))).collect()
}

fn sell(pair: &mut Pair, delivered: bool) -> Vec<Money> {
    pair.host.vend(7, PRICE).unwrap();
    finish(pair, delivered)
}

fn until_approved(pair: &mut Pair) {
    pair.host.vend(7, PRICE).unwrap();
    assert!(pair.run_until(Duration::from_secs(5), |pair| pair.host.approval() == Some(PRICE)));
}

/// Cash taken, cash paid back, and prices deducted.
fn books(device: &Simulator) -> [u64; 3] {
    let books = device.books();
    [books.taken, books.paid, books.charged]
}
