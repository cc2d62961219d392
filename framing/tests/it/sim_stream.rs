//! The simulated TCP connection.

use proptest::prelude::*;
use vendwire_framing::Side::{Device, Host};
use vendwire_framing::Transmit;
use vendwire_framing::sim::{Faults, Line};

use crate::puppet::{DOWN, Seen, UP, input};
use crate::sim_line::{SECOND, bytes, carry, ms, on};

#[test]
fn frames_sent_together_are_joined() {
    assert_eq!(carry(&mut on(Line::stream()), &[b"ab", b"c"]), [input(b"abc")]);
}

#[test]
fn close_delivers_what_was_sent_before_it_and_nothing_after() {
    let mut pair = on(Line::stream());
    pair.host.send(b"bye");
    pair.host.outbox.push_back(Transmit::Close);
    assert_eq!(carry(&mut pair, &[b"late"]), [input(b"bye"), DOWN, UP]);
    assert_eq!(pair.host_events(), [DOWN, UP]);
    assert_eq!(carry(&mut pair, &[b"again"]), [input(b"again")]);
}

#[test]
fn the_ends_learn_of_a_cut_at_different_times() {
    let mut pair = on(Line::stream());
    pair.line.cut_next_frame(Host, 2);
    assert_eq!(carry(&mut pair, &[b"abcd", b"e"]), [input(b"ab"), DOWN, UP]);
    assert_eq!(pair.host_events(), [DOWN, UP]);
    assert_ne!(pair.host.times[0], pair.device.times[1]);
}

#[test]
fn it_stays_down_while_dead() {
    let mut pair = on(Line::stream());
    pair.line.set_dead(true);
    assert_eq!(carry(&mut pair, &[b"a"]), [DOWN]);
    pair.line.set_dead(false);
    assert_eq!(carry(&mut pair, &[]), [UP]);
}

#[test]
fn it_stays_down_while_an_end_is_off() {
    let mut pair = on(Line::stream());
    pair.power_off(Device);
    assert_eq!(carry(&mut pair, &[b"a"]), []);
    assert_eq!(pair.host_events(), [DOWN]);
    pair.power_on(Device);
    assert_eq!(carry(&mut pair, &[]), [DOWN, UP]);
    assert_eq!(pair.host_events(), [UP]);
}

proptest! {
    #[test]
    fn each_connection_carries_an_intact_prefix(seed: u64) {
        const FRAME: &[u8] = b"0123456";
        let mut pair = on(Line::stream().with_seed(seed));
        pair.line.set_faults(Faults::all(4));
        for _ in 0..300 {
            pair.host.send(FRAME);
            pair.device.send(FRAME);
            pair.run_for(ms(7));
        }
        pair.run_for(SECOND);
        for events in [pair.host_events(), pair.device_events()] {
            prop_assert!(events.contains(&DOWN));
            for (index, connection) in events.split(|event| *event == DOWN).enumerate() {
                let data = if index == 0 { Some(connection) } else { connection.strip_prefix(&[UP]) };
                let data = data.expect("Up follows Down");
                prop_assert!(data.iter().all(|event| matches!(event, Seen::Input(_))));
                prop_assert!(bytes(data).chunks(FRAME.len()).all(|chunk| FRAME.starts_with(chunk)));
            }
        }
    }
}
