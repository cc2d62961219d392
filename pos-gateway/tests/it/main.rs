//! The specification's bytes, properties of the codecs, and each host against its simulator.

mod bank_link;
mod card_data;
mod fiscal;
mod lost_answers;
mod properties;
mod session_rules;
mod spec;

use vendwire_pos_gateway::frame::{self, Mac};
use vendwire_pos_gateway::framing::Duration;
use vendwire_pos_gateway::framing::codec::Field;
use vendwire_pos_gateway::framing::sim::Line;
use vendwire_pos_gateway::payment::sim::Mechanism;
use vendwire_pos_gateway::payment::{Amount, AsPayment, CardPayment, Currency, Event};
use vendwire_pos_gateway::sim::{Simulator, test_card};
use vendwire_pos_gateway::{Host, device, host};

type Pair = vendwire_pos_gateway::framing::sim::Pair<Host, Simulator>;

const MAC: Mac = Mac([0xC8, 0xFD, 0x19, 0x05, 0x68, 0xEA]);
const PRICE: Amount = Amount::new(14298, Currency::RUB);
const SECOND: Duration = Duration::from_secs(1);

fn packet<'a>(mac: Mac, sequence: u8, message: &impl Field<'a>) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::encode(mac, sequence, message, &mut bytes).unwrap();
    bytes
}

/// A terminal whose session stands.
fn ready() -> Pair {
    let gateway = Simulator::new(device::Config::default());
    let mut pair = Pair::new(Host::new(host::Config::new(MAC)), gateway, Line::stream());
    pair.run_for(SECOND);
    assert!(pair.host.is_authenticated());
    pair.host_events();
    pair
}

fn begin(pair: &mut Pair) {
    pair.host.charge(PRICE).unwrap();
    pair.host.present(test_card(1)).unwrap();
}

/// Runs for longer than any time-out, and gives what happened to the money.
fn finish(pair: &mut Pair) -> Vec<Event> {
    pair.run_for(200 * SECOND);
    money(pair.host_events())
}

fn money(events: Vec<impl AsPayment>) -> Vec<Event> {
    let events = events.into_iter().filter_map(|event| event.as_payment());
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}
