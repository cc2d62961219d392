//! The standard's bytes, properties of the codec, and the controller against its peripherals.

mod adapters;
mod bus;
mod charges;
mod credits;
mod payouts;
mod properties;
mod reader;
mod revalue;
mod spec;

use vendwire_mdb::device::cash;
use vendwire_mdb::frame::{BAUD, Frame};
use vendwire_mdb::framing::sim::{self as line, Line};
use vendwire_mdb::framing::testing::hex;
use vendwire_mdb::framing::{Duration, Machine, Resumable, Side};
use vendwire_mdb::host::{self, Config, Devices};
use vendwire_mdb::payment::sim::Mechanism;
use vendwire_mdb::payment::{
    Amount, AsPayment, CardPayment, CashAcceptor, CashDispenser, Currency, Doubt, Event, Operation,
    Unknown,
};
use vendwire_mdb::{Address, Host, Word, message, sim};

type Pair<D> = line::Pair<Host, D>;

trait Simulated: Machine<Word = Word> + Mechanism {}
impl<T: Machine<Word = Word> + Mechanism> Simulated for T {}

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn millis(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn words(from: Side, data: &str) -> Vec<Word> {
    Frame::Data(&hex(data)).encode(from).unwrap().to_vec()
}

fn starts(frame: &[Word], start: &str) -> bool {
    frame.iter().map(|word| word.byte()).collect::<Vec<_>>().starts_with(&hex(start))
}

/// A host that has set `device` up, on a line that records from now on.
fn ready<D: Simulated>(config: Config, device: D) -> Pair<D> {
    let mut pair = Pair::new(Host::new(config), device, Line::serial(BAUD));
    finish(&mut pair);
    pair.line.record(true);
    pair
}

fn changer(level: u8) -> sim::Changer {
    let mut config = cash::Config::<message::changer::Setup>::default();
    config.setup.level = level;
    sim::Changer::new(config)
}

/// Runs until both ends rest, and gives the payment events other than comings and goings.
fn finish<D: Simulated>(pair: &mut Pair<D>) -> Vec<Event> {
    pair.run_for(millis(1000));
    assert!(pair.run_until(millis(200_000), |p| p.host.is_idle() && p.device.is_idle()));
    money(pair.host_events())
}

fn money(events: Vec<host::Event>) -> Vec<Event> {
    let events = events.into_iter().filter_map(|event| event.as_payment());
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}

/// Runs until the host reports `event`, and takes the events up to there.
fn until<D: Simulated>(pair: &mut Pair<D>, event: Event) {
    let seen =
        |p: &mut Pair<D>| p.peek_host_events().iter().any(|it| it.as_payment() == Some(event));
    assert!(pair.run_until(millis(15_000), seen), "no {event:?} in {:?}", pair.host_events());
    pair.host_events();
}

/// Runs until the host has sent a command that begins with `start`.
fn until_sent<D: Simulated>(pair: &mut Pair<D>, start: &str) {
    assert!(pair.run_until(millis(10_000), |p| count_sent(p, start) > 0), "no {start}");
}

/// How many commands that begin with `start` were sent since the last look.
fn count_sent<D: Simulated>(pair: &mut Pair<D>, start: &str) -> usize {
    let log = pair.line.take_log();
    log.iter().filter(|it| it.side == Side::Host && starts(&it.words, start)).count()
}

fn power_cut<D: Simulated>(pair: &mut Pair<D>) {
    let now = pair.now();
    pair.device.power_cut(now);
}

fn restart_host<D: Simulated>(pair: &mut Pair<D>) {
    let stored = serde_json::to_string(&pair.host.resume_value()).unwrap();
    let stored = serde_json::from_str(&stored).unwrap();
    pair.power_off(Side::Host);
    pair.host = Host::resume(pair.host.config().clone(), stored).unwrap();
    pair.run_for(millis(300));
    pair.power_on(Side::Host);
}

/// Lets `edit` change the data of the device's replies, for as long as it returns `true`.
fn rewrite<D: Simulated>(pair: &mut Pair<D>, mut edit: impl FnMut(&mut Vec<u8>) -> bool + 'static) {
    pair.line.tamper(Side::Device, move |frame| {
        let mut data: Vec<u8> = frame[..frame.len() - 1].iter().map(|word| word.byte()).collect();
        let more = edit(&mut data);
        if let Ok(words) = Frame::Data(&data).encode(Side::Device) {
            *frame = words.to_vec();
        }
        more
    });
}
