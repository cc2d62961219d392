//! The simulated serial line: timing, and faults by script and by chance.

use vendwire_framing::Side::{Device, Host};
use vendwire_framing::sim::{FaultKinds, Faults, Line, Pair, Rng};
use vendwire_framing::{Duration, Instant, Transmit};

use crate::puppet::{Puppet, Seen, input};

pub(crate) const SECOND: Duration = Duration::from_secs(1);

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn on(line: Line<u8>) -> Pair<Puppet, Puppet> {
    Pair::new(Puppet::default(), Puppet::default(), line)
}

/// A byte takes one millisecond.
pub(crate) fn serial() -> Line<u8> {
    Line::serial(10_000)
}

pub(crate) fn bytes(events: &[Seen]) -> Vec<u8> {
    let chunks = events.iter().filter_map(|event| match event {
        Seen::Input(bytes) => Some(bytes.clone()),
        _ => None,
    });
    chunks.flatten().collect()
}

/// What the device sees when the host sends `frames`.
pub(crate) fn carry(pair: &mut Pair<Puppet, Puppet>, frames: &[&'static [u8]]) -> Vec<Seen> {
    frames.iter().for_each(|frame| pair.host.send(frame));
    pair.run_for(SECOND);
    pair.device_events()
}

#[test]
fn rng_gives_the_published_splitmix64_sequence() {
    let mut rng = Rng::new(0);
    assert_eq!([rng.next_u64(), rng.next_u64()], [0xE220_A839_7B1D_CDAF, 0x6E78_9E6A_A1B9_65F4]);
    let mut filled = [0; 9];
    Rng::new(0).fill(&mut filled);
    assert_eq!(filled, [0xAF, 0xCD, 0x1D, 0x7B, 0x39, 0xA8, 0x20, 0xE2, 0xF4]);
    assert_eq!((rng.below(0), rng.chance(0), rng.chance(1)), (0, false, true));
    assert!((0..1000).all(|_| rng.below(3) < 3 && rng.duration(ms(2)) <= ms(2)));
}

#[test]
fn frames_take_their_transmission_time_in_turn() {
    let mut pair = on(serial());
    assert_eq!(carry(&mut pair, &[b"abc", b"de"]), [input(b"abc"), input(b"de")]);
    assert_eq!(pair.device.times, [ms(3), ms(5)]);
    assert_eq!(pair.now(), Instant::from_millis(1000));
}

#[test]
fn echo_comes_before_the_reply_and_survives_a_lost_frame() {
    let mut pair = Pair::new(Puppet::default(), Puppet::answering(b"ok"), serial().with_echo());
    pair.line.lose_next_frame(Host);
    carry(&mut pair, &[b"one", b"two"]);
    assert_eq!(pair.host_events(), [input(b"one"), input(b"two"), input(b"ok")]);
}

#[test]
fn scripted_faults_hit_one_frame_each_in_order() {
    let mut pair = on(serial());
    pair.line.record(true);
    pair.line.lose_next_matching(Host, |frame| frame == b"e");
    pair.line.lose_frames(Host, 2);
    pair.line.corrupt_next_frame(Host, 1, 0x20);
    pair.line.cut_next_frame(Host, 1);
    pair.line.lose_next_frame(Device);
    let seen = carry(&mut pair, &[b"a", b"b", b"cc", b"dd", b"e", b"e"]);
    assert_eq!(seen, [input(b"cC"), input(b"d"), input(b"e")]);
    assert_eq!(pair.line.fault_count(), 5);
    let log = pair.line.take_log();
    assert_eq!((log[2].side, &log[2].words[..]), (Host, &b"cc"[..]));
    assert_eq!((log[2].fault, log[5].fault), (Some(FaultKinds::CORRUPT), None));
}

#[test]
fn a_delayed_or_split_frame_is_never_overtaken() {
    let mut pair = on(serial());
    pair.line.delay_next_frame(Host, ms(50));
    pair.line.split_next_frame(Host, 1, ms(70));
    assert_eq!(bytes(&carry(&mut pair, &[b"a", b"bc", b"d"])), b"abcd");
    assert_eq!(pair.device.times, [ms(51), ms(51), ms(73), ms(73)]);
}

#[test]
fn a_hook_tampers_until_it_lets_go() {
    let mut pair = on(serial());
    pair.line.inject(Host, b">");
    pair.line.tamper(Host, |frame| {
        frame.push(b'!');
        frame[0] != b'b'
    });
    assert_eq!(bytes(&carry(&mut pair, &[b"a", b"b", b"c"])), b">a!b!c");
}

#[test]
fn a_break_holds_the_line_and_arrives_as_configured() {
    let mut pair = on(serial().with_break_as(&[0]));
    pair.host.outbox.push_back(Transmit::Break(ms(100)));
    assert_eq!(carry(&mut pair, &[b"a"]), [input(&[0]), input(b"a")]);
    assert_eq!(pair.device.times, [ms(100), ms(101)]);
}

#[test]
fn different_baud_rates_garble_until_both_have_switched() {
    let mut pair = on(serial());
    pair.host.send(b"before");
    pair.host.outbox.push_back(Transmit::Baud(20_000));
    let seen = carry(&mut pair, &[b"during"]);
    assert_eq!(seen[0], input(b"before"));
    assert_ne!(seen[1], input(b"during"));
    pair.device.outbox.push_back(Transmit::Baud(20_000));
    assert_eq!(carry(&mut pair, &[b"both"]), [input(b"both")]);
    assert_eq!(pair.device.times[2], ms(1002));
}

#[test]
fn a_dead_line_carries_nothing() {
    let mut pair = on(serial());
    pair.line.set_dead(true);
    assert_eq!(carry(&mut pair, &[b"a"]), []);
    pair.line.set_dead(false);
    assert_eq!(carry(&mut pair, &[b"b"]), [input(b"b")]);
}

#[test]
fn power_cuts_take_the_words_that_fall_into_them() {
    let mut pair = on(serial());
    pair.host.send(b"abcdef");
    pair.host.send(b"never");
    pair.run_for(Duration::from_micros(2500));
    pair.power_off(Host);
    assert_eq!(carry(&mut pair, &[b"uvwxyz"]), [input(b"ab")]);

    pair.power_off(Device);
    pair.power_on(Host);
    pair.run_for(ms(4));
    pair.power_on(Device);
    assert_eq!(carry(&mut pair, &[]), [input(b"yz")]);
}

#[test]
fn every_random_fault_does_what_the_log_says() {
    const FRAME: &[u8] = b"01234567";
    let mut pair = on(serial().with_seed(7));
    pair.line.set_faults(Faults::all(2));
    pair.line.record(true);
    let mut kinds = FaultKinds::empty();
    for _ in 0..2000 {
        let sent = pair.now() - Instant::ZERO;
        let seen = carry(&mut pair, &[FRAME]);
        let got = bytes(&seen);
        let late = pair.device.times.last().map(|last| last.saturating_sub(sent + ms(8)));
        let fault = pair.line.take_log()[0].fault;
        match fault {
            None => assert_eq!((seen, late), (vec![input(FRAME)], Some(ms(0)))),
            Some(FaultKinds::DROP_WORD) => assert_eq!(got.len(), 7),
            Some(FaultKinds::INSERT) => assert_eq!(got.len(), 9),
            Some(FaultKinds::LOSE_FRAME) => assert_eq!(seen, []),
            Some(FaultKinds::CORRUPT) => {
                assert_eq!(got.iter().zip(FRAME).filter(|(got, sent)| got != sent).count(), 1);
            }
            Some(FaultKinds::SPLIT) => {
                assert!(seen.len() == 2 && got == FRAME && late <= Some(ms(20)));
            }
            Some(FaultKinds::DELAY) => assert!(got == FRAME && late <= Some(ms(100))),
            Some(other) => panic!("{other:?} on a serial line"),
        }
        kinds |= fault.unwrap_or(FaultKinds::empty());
    }
    assert_eq!(kinds, FaultKinds::all() - FaultKinds::DISCONNECT);
    assert!((900..1100).contains(&pair.line.fault_count()));
}

#[test]
fn a_seed_replays_its_run() {
    let run = |seed| {
        let mut pair = on(serial().with_seed(seed));
        pair.line.set_faults(Faults::all(2));
        (carry(&mut pair, &[&b"frame"[..]; 50]), pair.device.times)
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}
