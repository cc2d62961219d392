//! The four-wire handshake, edge by edge.

use vendwire_sps2mdb::framing::{Instant, Machine, Transmit, sim};
use vendwire_sps2mdb::pins::{Config, Event, Handshake, Levels};

use crate::{Duration, Line, Side};

type Pair = sim::Pair<Handshake, Handshake>;

/// Two ends at rest. An edge takes 1 ms to be seen.
fn connected() -> Pair {
    let (plc, interface) = (Handshake::new(Config::PLC), Handshake::new(Config::INTERFACE));
    let mut pair = Pair::new(plc, interface, Line::serial(4000));
    pair.run_for(Duration::from_millis(50));
    pair
}

fn received(bytes: &[u8]) -> Event {
    Event::Received(bytes.try_into().unwrap())
}

/// Every edge: `D` and `C` rise and `d` and `c` fall, in brackets at the interface's end.
fn edges(pair: &mut Pair) -> String {
    let mut levels = [Levels::IDLE; 2];
    let edge = |record: sim::Record<Levels>| {
        let now = record.words[0];
        let before = std::mem::replace(&mut levels[record.side as usize], now);
        let letter = match (now.data != before.data, now.clock != before.clock) {
            (true, false) => ["d", "D"][usize::from(now.data)],
            (false, true) => ["c", "C"][usize::from(now.clock)],
            _ => panic!("not one edge: {before:?} to {now:?}"),
        };
        if record.side == Side::Host { letter.to_owned() } else { format!("({letter})") }
    };
    pair.line.take_log().into_iter().map(edge).collect()
}

#[test]
fn one_byte_follows_the_specification_edge_by_edge() {
    let mut pair = connected();
    pair.line.record(true);
    pair.host.send(&[0xA1], false).unwrap();
    pair.run_for(Duration::from_secs(1));
    let bits = ["D", "d", "D", "d", "", "", "", "D"].map(|data| format!("{data}C(c)c(C)")).concat();
    assert_eq!(edges(&mut pair), format!("d(d)(c)c(C){bits}dC(c)D(D)(C)"));
    assert_eq!(pair.host_events(), [Event::Sent]);
    assert_eq!(pair.device_events(), [received(&[0xA1])]);
}

#[test]
fn every_byte_crosses_as_first_and_as_last_in_both_directions() {
    let mut pair = connected();
    for byte in 0..=255 {
        let bytes = [byte, !byte, 0x80, byte];
        pair.host.send(&bytes, false).unwrap();
        pair.run_for(Duration::from_millis(500));
        pair.device.send(&bytes[..2], false).unwrap();
        pair.run_for(Duration::from_millis(500));
        assert_eq!(pair.host_events(), [Event::Sent, received(&bytes[..2])]);
        assert_eq!(pair.device_events(), [received(&bytes), Event::Sent]);
    }
}

#[test]
fn both_ends_start_at_once_and_the_plc_gives_way() {
    let mut pair = connected();
    pair.host.send(&[0xA0], false).unwrap();
    pair.device.send(&[0xA3, 0, 0, 200], false).unwrap();
    pair.run_for(Duration::from_secs(1));
    assert_eq!(pair.host_events(), [received(&[0xA3, 0, 0, 200]), Event::Sent]);
    assert_eq!(pair.device_events(), [Event::Sent, received(&[0xA0])]);
}

#[test]
fn two_ends_that_never_give_way_both_time_out() {
    let end = || Handshake::new(Config::INTERFACE);
    let mut pair = Pair::new(end(), end(), Line::serial(4000));
    pair.run_for(Duration::from_millis(50));
    pair.host.send(&[1], false).unwrap();
    pair.device.send(&[2], false).unwrap();
    pair.run_for(Duration::from_secs(1));
    assert_eq!(pair.host_events(), [Event::SyncTimeout { sending: true }]);
    assert_eq!(pair.device_events(), [Event::SyncTimeout { sending: true }]);
}

#[test]
fn missed_edge_times_out_at_both_ends_and_the_next_transfer_works() {
    for lost in 0..26 {
        let mut pair = connected();
        let mut edge = 0;
        pair.line.lose_next_matching(Side::Device, move |_| (edge == lost, edge += 1).0);
        pair.host.send(&[0xA4, 0x55], false).unwrap();
        pair.run_for(Duration::from_secs(1));
        let (sent, arrived) = (Event::Sent, received(&[0xA4, 0x55]));
        let failed = |sending| Event::SyncTimeout { sending };
        let expected = match lost {
            // The slave's first edge is implied by its second.
            0 => (vec![sent], vec![arrived]),
            // Without the second, the slave seems to be starting too. The PLC gives way, and retries.
            1 => (vec![failed(false), sent], vec![failed(false), arrived]),
            // A master that gives up at a byte's first clock makes the edge of a stop condition.
            19 => (vec![failed(true)], vec![received(&[0xA4])]),
            _ => (vec![failed(true)], vec![failed(false)]),
        };
        assert_eq!((pair.host_events(), pair.device_events()), expected, "edge {lost}");
        pair.host.send(&[0xA0], false).unwrap();
        pair.run_for(Duration::from_secs(1));
        assert_eq!(pair.device_events(), [received(&[0xA0])]);
    }
}

#[test]
fn sync_timeout_is_100_ms() {
    let mut end = Handshake::new(Config::PLC);
    end.handle_input(Instant::ZERO, &[Levels::IDLE]);
    while end.poll_transmit(Instant::ZERO).is_some() {}
    end.send(&[0xA0], false).unwrap();
    let start = [Levels { data: false, clock: true }];
    assert_eq!(end.poll_transmit(Instant::from_millis(20)), Some(Transmit::Data(&start[..])));
    assert_eq!(end.poll_timeout(), Some(Instant::from_millis(120)));
}

#[test]
fn response_timeout_is_one_second_and_a_response_stops_it() {
    let mut pair = connected();
    pair.host.send(&[0xA0], true).unwrap();
    pair.run_until(Duration::from_secs(1), |pair| !pair.host_events().is_empty());
    let sent = pair.now();
    pair.run_until(Duration::from_secs(2), |pair| !pair.peek_host_events().is_empty());
    assert_eq!(pair.host_events(), [Event::ResponseTimeout]);
    assert_eq!(pair.now() - sent, Duration::from_secs(1));

    pair.host.send(&[0xA0], true).unwrap();
    pair.run_for(Duration::from_millis(500));
    pair.device.send(&[0x00], false).unwrap();
    pair.run_for(Duration::from_secs(3));
    assert_eq!(pair.host_events(), [Event::Sent, received(&[0x00])]);
}

#[test]
fn passive_inputs_mean_that_nothing_is_connected() {
    let mut pair = connected();
    pair.power_off(Side::Device);
    pair.line.inject(Side::Device, &[Levels { data: false, clock: false }]);
    pair.run_for(Duration::from_millis(50));
    pair.line.record(true);
    pair.host.send(&[0xA0], true).unwrap();
    pair.run_for(Duration::from_secs(3));
    assert_eq!(pair.host_events(), [Event::SyncTimeout { sending: true }]);
    assert_eq!(edges(&mut pair), "");
}
