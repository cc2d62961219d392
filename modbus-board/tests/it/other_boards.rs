//! Boards that fill the specification's gaps otherwise than the simulator does.

use vendwire_modbus_board::Device;
use vendwire_modbus_board::framing::{Instant, Machine, Timer, Transmit, sim};
use vendwire_modbus_board::host::Flow;
use vendwire_modbus_board::message::Method;

use crate::*;

const COIN: u32 = 100;

/// What register 0005 shows.
type Meaning = fn(&Board) -> u32;

const MEANINGS: [(&str, Meaning); 9] = [
    ("the latest payout", |it| it.latest),
    ("a running total", |it| it.total),
    ("the stock", |it| 1500 - it.total),
    ("what is left to pay", |it| it.asked - it.latest),
    ("what stayed unpaid", |it| if it.next_coin.is_running() { 0 } else { it.asked - it.latest }),
    ("the latest, while it lasts", |it| if it.next_coin.is_running() { it.latest } else { 0 }),
    ("a status byte first", |it| 1 << 24 | it.latest),
    ("nothing", |_| 0),
    ("a constant", |_| 900),
];

struct Board {
    device: Device,
    meaning: Meaning,
    /// What a new collection makes of the count received.
    on_collect: fn(u32) -> u32,
    asked: u32,
    latest: u32,
    total: u32,
    /// The most that one payout gives.
    limit: u32,
    next_coin: Timer,
}

impl Machine for Board {
    type Word = u8;
    type Event = ();

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        let received = self.device.registers().received;
        self.device.registers_mut().change_paid = (self.meaning)(self);
        self.device.handle_input(now, words);
        while let Some(event) = self.device.poll_event() {
            if let device::Event::PayChange { units } = event {
                (self.asked, self.latest) = (units, 0);
                self.next_coin.start(now, Duration::from_millis(300));
            } else if let device::Event::Collect { .. } = event {
                self.device.registers_mut().received = (self.on_collect)(received);
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.next_coin.fire(now) && self.latest < self.asked.min(self.limit) {
            (self.latest, self.total) = (self.latest + COIN, self.total + COIN);
            self.next_coin.start(now, Duration::from_millis(300));
        }
        self.device.registers_mut().paying = self.next_coin.is_running();
        self.device.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<()> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.next_coin.deadline(), self.device.poll_timeout()])
    }
}

type Pair = sim::Pair<Host, Board>;

fn board(meaning: Meaning, on_collect: fn(u32) -> u32) -> Pair {
    let (device, next_coin) = (Device::new(device::Config::default()), Timer::STOPPED);
    let board =
        Board { device, meaning, on_collect, asked: 0, latest: 0, total: 0, limit: !0, next_coin };
    let mut pair = Pair::new(Host::new(Config::default()), board, Line::serial(BAUD));
    finish(&mut pair);
    pair
}

fn finish(pair: &mut Pair) -> Vec<Event> {
    pair.run_for(Duration::from_secs(15));
    let events = pair.host_events().into_iter().filter_map(|event| event.as_payment());
    events.filter(|event| !matches!(event, Event::Ready { .. } | Event::Offline(_))).collect()
}

fn take(pair: &mut Pair, units: u32) -> Vec<Event> {
    pair.device.device.registers_mut().received += units;
    finish(pair)
}

fn accepting(on_collect: fn(u32) -> u32) -> Pair {
    let mut pair = board(|it| it.latest, on_collect);
    pair.host.enable();
    finish(&mut pair);
    assert_eq!(take(&mut pair, 500), [Event::Credit(fen(500))]);
    pair
}

#[test]
fn whatever_the_change_count_means_nothing_is_paid_or_owed_twice() {
    for (name, meaning) in MEANINGS {
        for lost in [None, Some(Side::Host), Some(Side::Device)] {
            let mut pair = board(meaning, |_| 0);
            take(&mut pair, 500);
            for (asked, limit) in [(100, !0), (400, !0), (100, !0), (400, 300), (500, 200)] {
                if let Some(side) = lost {
                    pair.line.lose_next_matching(side, |frame| frame[1] == 0x10);
                }
                let before = pair.device.total;
                pair.device.limit = limit;
                pair.host.pay_out(fen(asked)).unwrap();
                let events = finish(&mut pair);
                let truth = u64::from(pair.device.total - before);
                let is_true = match events[..] {
                    [Event::Unknown(unknown)] => unknown.at_least.minor() <= truth,
                    _ => events == [Event::paid_of(fen(asked), truth)],
                };
                assert!(
                    is_true && truth <= asked,
                    "{name}, {lost:?}: {truth} of {asked}, {events:?}"
                );
            }
        }
    }
}

#[test]
fn a_power_cut_that_clears_one_count_or_restores_an_old_one_does_not_pay_twice() {
    for restored in [0, 400] {
        let mut pair = accepting(|_| 0);
        (pair.device.asked, pair.device.latest) = (restored, restored);
        pair.line.lose_next_matching(Side::Device, |frame| frame[1] == 0x10);
        pair.host.pay_out(fen(200)).unwrap();
        assert!(pair.run_until(Duration::from_secs(2), |pair| pair.device.total == 200));
        (pair.device.latest, pair.device.next_coin) = (restored, Timer::STOPPED);
        let unknown = Unknown::payout(fen(200), Doubt::AnswerLost);
        assert_eq!((finish(&mut pair), pair.device.total), (vec![Event::Unknown(unknown)], 200));
    }
}

#[test]
fn a_count_that_a_new_collection_does_not_clear_is_not_credited_again() {
    let unknown = Event::Unknown(Unknown::credit(Currency::CNY, Doubt::Inconsistent));
    for on_collect in [|count| count, |count: u32| count.saturating_sub(200)] {
        let mut pair = accepting(on_collect);
        pair.host.disable();
        finish(&mut pair);
        pair.host.start_sale(1, fen(200), Method::CASH, Flow::Change).unwrap();
        assert_eq!(finish(&mut pair), [unknown]);
        assert_eq!(take(&mut pair, 100), [Event::Credit(fen(100))]);
        assert!(pair.host.finish_sale(true).is_err());
        assert_eq!(take(&mut pair, 100), [Event::Credit(fen(100))]);
        pair.host.finish_sale(true).unwrap();
    }
}

#[test]
fn a_count_that_comes_back_after_a_restart_is_not_credited_again() {
    let mut pair = accepting(|_| 0);
    pair.device.device.registers_mut().received = 0;
    pair.run_for(Duration::from_secs(1));
    let unknown = |doubt| Event::Unknown(Unknown::credit(Currency::CNY, doubt));
    assert_eq!(take(&mut pair, 500), [Doubt::DeviceRestarted, Doubt::Inconsistent].map(unknown));
    assert_eq!(take(&mut pair, 100), [Event::Credit(fen(100))]);
}

#[test]
fn a_count_that_shows_the_amount_asked_whatever_was_paid_is_believed() {
    let mut pair = board(|it| it.asked, |_| 0);
    pair.device.limit = 100;
    pair.host.pay_out(fen(300)).unwrap();
    assert_eq!((finish(&mut pair), pair.device.total), (vec![Event::paid(fen(300))], 100));
}
