//! The specification's bytes, properties of the codec, and host against simulator.

mod commands;
mod encryption;
mod notes;
mod payouts;
mod power_cuts;
mod properties;
mod single_commands;
mod spec;
mod start_up;

use vendwire_ssp::encryption::Entropy;
use vendwire_ssp::frame::{Address, BAUD, Decoder, Frame};
use vendwire_ssp::framing::sim::Line;
use vendwire_ssp::framing::testing::hex;
use vendwire_ssp::framing::{Duration, Instant, Machine, Resumable, Side, Transmit};
use vendwire_ssp::host::{self, Event as HostEvent, UnitConfig};
use vendwire_ssp::message::{PollEvent, Reply, Request, UnitType};
use vendwire_ssp::payment::sim::Mechanism;
use vendwire_ssp::payment::{Amount, AsPayment, CashAcceptor, CashDispenser, Currency, Event};
use vendwire_ssp::payment::{Doubt, Fault, Operation, Unknown};
use vendwire_ssp::sim::Simulator;
use vendwire_ssp::{Device, Host, device};

type Pair = vendwire_ssp::framing::sim::Pair<Host, Simulator>;

const KINDS: [UnitType; 6] = [
    UnitType::VALIDATOR,
    UnitType::COIN_ACCEPTOR,
    UnitType::SINGLE_HOPPER,
    UnitType::SMART_HOPPER,
    UnitType::SMART_PAYOUT,
    UnitType::NOTE_FLOAT,
];

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn seconds(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn plain(unit: UnitType) -> device::Config {
    device::Config::new(unit)
}

fn encrypted(unit: UnitType) -> device::Config {
    let mut config = plain(unit);
    config.encryption = device::Encryption::Required(Entropy::new([1; 16]));
    config
}

/// A unit of version 5 that has no polls with ACK.
fn early(unit: UnitType) -> device::Config {
    let mut config = plain(unit);
    (config.version, config.poll_with_ack) = (5, false);
    config
}

fn joined_with(device: device::Config, adjust: impl FnOnce(&mut UnitConfig)) -> Pair {
    let mut unit = UnitConfig::new(device.address);
    unit.coin = Some(100);
    adjust(&mut unit);
    let encryption = host::Encryption::OnDemand(Entropy::new([2; 16]));
    let host = Host::new(host::Config::new(unit).unwrap().with_encryption(encryption));
    let mut pair = Pair::new(host, Simulator::new(device), Line::serial(BAUD));
    pair.line.record(true);
    pair
}

fn joined(device: device::Config) -> Pair {
    joined_with(device, |_| {})
}

/// A host that has set up its unit.
fn ready(device: device::Config) -> Pair {
    let mut pair = joined(device);
    assert_eq!(finish(&mut pair), []);
    pair.line.take_log();
    pair
}

fn accepting(device: device::Config) -> Pair {
    let mut pair = ready(device);
    pair.host.enable();
    finish(&mut pair);
    pair
}

/// Runs until both ends rest, and gives every event.
#[track_caller]
fn settle(pair: &mut Pair) -> Vec<HostEvent> {
    pair.run_for(seconds(2));
    assert!(pair.run_until(seconds(200), |p| p.host.is_idle() && p.device.is_idle()));
    pair.host_events()
}

fn payments(events: &[HostEvent]) -> Vec<Event> {
    events.iter().filter_map(AsPayment::as_payment).collect()
}

/// Runs until both ends rest, and gives the payment events other than `Ready`.
#[track_caller]
fn finish(pair: &mut Pair) -> Vec<Event> {
    let mut events = payments(&settle(pair));
    events.retain(|event| !matches!(event, Event::Ready { .. }));
    events
}

#[track_caller]
fn pay(pair: &mut Pair, minor: u64) -> Vec<Event> {
    pair.host.pay_out(cents(minor)).unwrap();
    finish(pair)
}

#[track_caller]
fn insert(pair: &mut Pair, minor: u64) {
    let now = pair.now();
    pair.device.insert(now, cents(minor)).unwrap();
}

#[track_caller]
fn next_event(pair: &mut Pair) -> HostEvent {
    assert!(pair.run_until(seconds(60), |p| !p.peek_host_events().is_empty()));
    pair.host_events().remove(0)
}

#[track_caller]
fn escrow(pair: &mut Pair, minor: u64) {
    insert(pair, minor);
    assert_eq!(next_event(pair).as_payment(), Some(Event::InEscrow(cents(minor))));
}

fn cut_device(pair: &mut Pair) {
    let now = pair.now();
    pair.device.power_cut(now);
}

fn restart_host(pair: &mut Pair) {
    let stored = serde_json::to_string(&pair.host.resume_value()).unwrap();
    let stored = serde_json::from_str(&stored).unwrap();
    pair.host = Host::resume(pair.host.config().clone(), stored).unwrap();
}

/// The data of a frame on the wire.
fn data(mut frame: &[u8]) -> Vec<u8> {
    Decoder::default().next_frame(&mut frame).unwrap().unwrap().data.to_vec()
}

/// The data of the host's frames since the last call.
fn sent(pair: &mut Pair) -> Vec<Vec<u8>> {
    let log = pair.line.take_log().into_iter();
    log.filter(|record| record.side == Side::Host).map(|record| data(&record.words)).collect()
}

fn wire(address: u8, sequence: bool, data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    Frame { address: Address(address), sequence, data }.encode(&mut bytes).unwrap();
    bytes
}

/// Puts `new` in place of the data of each reply that `matches`, `times` times.
fn rewrite(pair: &mut Pair, mut times: u32, matches: fn(&[u8]) -> bool, new: &str) {
    let new = hex(new);
    pair.line.tamper(Side::Device, move |frame| {
        if matches(&data(frame)) {
            *frame = wire(frame[1] & 0x7F, frame[1] > 0x7F, &new);
            times -= 1;
        }
        times > 0
    });
}

/// Somebody else's host, which sends what it is told.
struct Wire {
    unit: Simulator,
    sequence: bool,
    now: Instant,
}

impl Wire {
    fn new(config: device::Config) -> Self {
        Self { unit: Simulator::new(config), sequence: false, now: Instant::ZERO }
    }

    fn ask(&mut self, command: &[u8]) -> Option<Vec<u8>> {
        self.sequence = !self.sequence || command == [0x11];
        self.repeat(command)
    }

    fn repeat(&mut self, command: &[u8]) -> Option<Vec<u8>> {
        let address = self.unit.device().config().address.0;
        self.unit.handle_input(self.now, &wire(address, self.sequence, command));
        match self.unit.poll_transmit(self.now)? {
            Transmit::Data(frame) => Some(data(frame)),
            other => panic!("not a frame: {other:?}"),
        }
    }

    /// Plays lines of `command > reply`, and `wait`.
    #[track_caller]
    fn play(&mut self, script: &str) {
        for line in script.lines().map(str::trim).filter(|line| !line.is_empty()) {
            match line.split_once('>') {
                Some((command, reply)) => {
                    assert_eq!(self.ask(&hex(command)), Some(hex(reply)), "{line}")
                }
                None => self.wait(8),
            }
        }
    }

    fn wait(&mut self, seconds: u64) {
        for _ in 0..seconds * 100 {
            self.now += Duration::from_millis(10);
            self.unit.handle_timeout(self.now);
        }
    }
}
