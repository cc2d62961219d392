//! The specification's bytes, properties of the codec, and host against simulator.

mod data_link;
mod lost_replies;
mod properties;
mod sale;
mod spec;
mod tunnel;

use vendwire_smartsale::frame::{BAUD, Frame, Link};
use vendwire_smartsale::framing::sim::Line;
use vendwire_smartsale::framing::{Duration, Side};
use vendwire_smartsale::message::{Field, Message, Operation, Outcome};
use vendwire_smartsale::payment::sim::Mechanism;
use vendwire_smartsale::payment::{
    Amount, AsPayment, CardPayment, Currency, Doubt, Event, Unknown,
};
use vendwire_smartsale::sim::Simulator;
use vendwire_smartsale::{Host, device, host};

type Pair = vendwire_smartsale::framing::sim::Pair<Host, Simulator>;

const SERIAL: Link = Link::Serial(BAUD);
const LINKS: [Link; 2] = [SERIAL, Link::Tcp];
const PRICE: Amount = Amount::new(250, Currency::RUB);
const SOLD: [Event; 2] = [Event::Approved(PRICE), Event::Settled(PRICE)];
const DECLINED: [Event; 1] = [Event::Declined(PRICE)];
const REVERSED: [Event; 1] = [Event::Reversed(PRICE)];
const LOST: [Event; 1] = [Event::Unknown(Unknown::charge(PRICE, Doubt::AnswerLost))];

const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

const fn millis(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn fresh(link: Link, set_up: impl FnOnce(&mut host::Config, &mut device::Config)) -> Pair {
    let (mut host, mut device) =
        (host::Config::new(link, Currency::RUB), device::Config::new(link));
    set_up(&mut host, &mut device);
    let mut line = if link == Link::Tcp { Line::stream() } else { Line::serial(BAUD) };
    line.record(true);
    Pair::new(Host::new(host), Simulator::new(device, Currency::RUB), line)
}

/// A host whose connection test has passed.
fn ready_with(link: Link, set_up: impl FnOnce(&mut host::Config, &mut device::Config)) -> Pair {
    let mut pair = fresh(link, set_up);
    pair.run_for(secs(1));
    assert_eq!(pair.host_events(), [Event::Ready { currency: Currency::RUB }.into()]);
    pair.device_events();
    pair.line.take_log();
    pair
}

fn ready(link: Link) -> Pair {
    ready_with(link, |_, _| {})
}

/// Runs a charge to its end, and gives the payment events other than comings and goings.
fn finish(pair: &mut Pair, deliver: bool) -> Vec<Event> {
    assert!(pair.run_until(secs(900), |pair| {
        let _ = if deliver { pair.host.confirm_delivery() } else { pair.host.deny_delivery() };
        pair.host.is_idle() && pair.device.is_idle()
    }));
    pair.run_for(millis(300));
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

/// The frames since the last call, such as `>1 <Ack`: a message shows as its operation.
fn wire(pair: &mut Pair) -> String {
    let frames = pair.line.take_log().into_iter().map(|record| {
        let what = match Frame::parse(&record.words).unwrap() {
            Frame::Message(data) => {
                Message::parse(data).unwrap().operation().map_or(0, |it| it.0).to_string()
            }
            Frame::Packet { number, .. } => format!("#{number}"),
            control => format!("{control:?}"),
        };
        format!("{}{what}", if record.side == Side::Host { '>' } else { '<' })
    });
    frames.collect::<Vec<_>>().join(" ")
}

fn framed(message: &Message) -> Vec<u8> {
    let (mut fields, mut bytes) = (Vec::new(), Vec::new());
    message.encode(&mut fields).unwrap();
    Frame::Message(&fields).encode(&mut bytes).unwrap();
    bytes
}

fn unframed(bytes: &[u8]) -> Option<Message> {
    let Ok(Frame::Message(fields)) = Frame::parse(bytes) else { return None };
    Message::parse(fields).ok()
}

fn is(operation: Operation) -> impl Fn(&[u8]) -> bool {
    move |bytes| unframed(bytes).is_some_and(|message| message.is(operation))
}

/// Sets `field` in the terminal's next reply to `operation`.
fn rewrite(pair: &mut Pair, operation: Operation, field: Field) {
    pair.line.tamper(Side::Device, move |bytes| {
        let reply = unframed(bytes).filter(|reply| reply.is(operation));
        reply.map(|reply| *bytes = framed(&reply.with(field.clone()))).is_none()
    });
}
