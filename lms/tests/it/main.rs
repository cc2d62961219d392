//! The specification's telegrams, properties of the codec, and host against simulator.

mod deposits;
mod properties;
mod sequences;
mod spec;

use vendwire_lms::Host;
use vendwire_lms::device::{self, Mode};
use vendwire_lms::frame::{Address, BAUD};
use vendwire_lms::framing::sim::Line;
use vendwire_lms::framing::{Duration, Side};
use vendwire_lms::host::{Config, Ending, Event, Sequence};
use vendwire_lms::payment::{self, Amount, Currency};
use vendwire_lms::sim::{Simulator, Washer};

type Pair = vendwire_lms::framing::sim::Pair<Host, Simulator>;

const WASHER: Address = Address(1);
const RELEASED: Event = Event::Released { address: WASHER };

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

/// Washers at addresses from 1, which the host has found.
fn laundry(modes: &[Mode]) -> Pair {
    let config = |(address, &mode)| {
        let mut config = device::Config::default();
        (config.address, config.mode) = (Address(address), mode);
        config
    };
    let configs: Vec<_> = (1..).zip(modes).map(config).collect();
    let addresses: Vec<_> = configs.iter().map(|config| config.address).collect();
    let host = Host::new(Config::default(), &addresses).unwrap();
    let mut pair = Pair::new(host, Simulator::new(&configs, Currency::EUR), Line::serial(BAUD));
    pair.run_for(Duration::from_secs(1));
    pair.host_events();
    pair
}

fn washer(pair: &mut Pair) -> &mut Washer {
    pair.device.washer_mut(WASHER).unwrap()
}

/// The next event that is not about a washer's status or presence.
fn next(pair: &mut Pair) -> Vec<Event> {
    let mut found = Vec::new();
    let news = |event: &Event| match event {
        Event::Payment { payment, .. } => matches!(payment, payment::Event::Unknown(_)),
        other => !matches!(other, Event::Status { .. }),
    };
    assert!(pair.run_until(Duration::from_secs(300), |pair| {
        found.extend(pair.host_events().into_iter().filter(news));
        !found.is_empty()
    }));
    found
}

/// Pays every quote, 2.50 where it names no price, until all sales have ended.
fn finish(pair: &mut Pair) -> Vec<Event> {
    let mut events = Vec::new();
    while !pair.host.is_idle() {
        for event in next(pair) {
            match event {
                Event::Quote { address, due, .. } => {
                    pair.host.pay(address, due.unwrap_or(cents(250))).unwrap()
                }
                other => events.push(other),
            }
        }
    }
    events
}

fn sell(pair: &mut Pair, sequence: Sequence) -> Vec<Event> {
    pair.host.begin(WASHER, sequence).unwrap();
    finish(pair)
}

fn ended(ending: Ending) -> Event {
    Event::Ended { address: WASHER, ending }
}

fn deposited(minor: u64) -> Event {
    Event::Deposited { address: WASHER, amount: cents(minor) }
}

/// Loses the next frame from `side` that has these two `letters`.
fn lose(pair: &mut Pair, side: Side, letters: &'static str) {
    pair.line.lose_next_matching(side, move |frame| has(frame, letters));
}

fn has(frame: &[u8], letters: &str) -> bool {
    frame.windows(3).any(|at| at[0] == 2 && at[1..].eq_ignore_ascii_case(letters.as_bytes()))
}
