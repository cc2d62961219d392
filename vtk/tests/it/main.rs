//! The specification's bytes, properties of the codec, and host against simulator.

mod lost_frames;
mod properties;
mod restarts;
mod session;
mod spec;
mod tunnel;
mod vend;

use vendwire_vtk::frame::{self, BAUD, Frame, Link};
use vendwire_vtk::framing::sim::Line;
use vendwire_vtk::framing::{Duration, Side};
use vendwire_vtk::message::{Message, Name};
use vendwire_vtk::payment::sim::Mechanism;
use vendwire_vtk::payment::{Amount, AsPayment, CardPayment, Currency, Event};
use vendwire_vtk::sim::Simulator;
use vendwire_vtk::{Host, device, host};

type Pair = vendwire_vtk::framing::sim::Pair<Host, Simulator>;

const LINKS: [Link; 2] = [Link::Serial, Link::Tcp];
const PRICE: Amount = rub(250);
const SOLD: [Event; 2] = [Event::Approved(PRICE), Event::Settled(PRICE)];

const fn rub(minor: u64) -> Amount {
    Amount::new(minor, Currency::RUB)
}

const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn join(host: host::Config, device: device::Config) -> Pair {
    let mut line = if host.link == Link::Tcp { Line::stream() } else { Line::serial(BAUD) };
    line.record(true);
    Pair::new(Host::new(host), Simulator::new(device, Currency::RUB), line)
}

fn fresh(link: Link) -> Pair {
    join(host::Config::new(link, Currency::RUB), device::Config::new(link))
}

/// A host that has greeted its terminal.
fn ready(link: Link) -> Pair {
    let mut pair = fresh(link);
    pair.run_for(secs(1));
    assert_eq!(pair.host_events(), [Event::Ready { currency: Currency::RUB }.into()]);
    pair.device_events();
    pair.line.take_log();
    pair
}

/// Runs a charge to its end, and gives the payment events other than comings and goings.
fn finish(pair: &mut Pair, deliver: bool) -> Vec<Event> {
    assert!(pair.run_until(secs(900), |pair| {
        let _ = if deliver { pair.host.confirm_delivery() } else { pair.host.deny_delivery() };
        pair.host.is_idle() && pair.device.is_idle()
    }));
    payments(pair)
}

fn payments(pair: &mut Pair) -> Vec<Event> {
    let events = pair.host_events().into_iter().filter_map(|event| event.as_payment());
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}

fn sell(pair: &mut Pair) -> Vec<Event> {
    pair.host.charge(PRICE).unwrap();
    finish(pair, true)
}

fn charged(pair: &Pair) -> u64 {
    pair.device.books().charged
}

/// What the host has sent since the last call.
fn sent(pair: &mut Pair) -> Vec<Message> {
    let link = pair.host.config().link;
    let log = pair.line.take_log().into_iter().filter(|record| record.side == Side::Host);
    log.map(|record| Message::parse(Frame::parse(&record.words, link).unwrap().data).unwrap())
        .collect()
}

fn names(pair: &mut Pair) -> String {
    sent(pair).iter().map(|message| message.name.to_string()).collect::<Vec<_>>().join(" ")
}

/// Puts `message` on the line as the terminal's, and lets it arrive.
fn say(pair: &mut Pair, message: &Message) {
    let mut bytes = Vec::new();
    frame::encode(pair.host.config().link, Side::Device, message, &mut bytes).unwrap();
    pair.line.inject(Side::Device, &bytes);
    pair.run_for(Duration::from_millis(20));
}

/// Lets `change` rewrite every message of the terminal's.
fn rewrite(pair: &mut Pair, mut change: impl FnMut(&mut Message) + 'static) {
    let link = pair.host.config().link;
    pair.line.tamper(Side::Device, move |bytes| {
        let mut message = Message::parse(Frame::parse(bytes, link).unwrap().data).unwrap();
        change(&mut message);
        bytes.clear();
        frame::encode(link, Side::Device, &message, bytes).is_ok()
    });
}

fn is(name: Name) -> impl Fn(&[u8]) -> bool {
    move |bytes| bytes.windows(3).any(|letters| letters == name.0)
}
