//! The virtual clock, the bus and the fuzzing harness.

use proptest::collection::vec;
use proptest::prelude::*;
use vendwire_framing::sim::{Bus, Line, Pair, exercise, exercise_pair};
use vendwire_framing::{Instant, Machine, Side, Timer, Transmit};

use crate::puppet::{Puppet, Seen, input};
use crate::sim_line::{SECOND, carry, ms, on, serial};

#[test]
fn a_step_jumps_to_the_next_wake_up_but_not_past_its_limit() {
    let mut pair = on(serial());
    pair.host.timer = Timer::at(Instant::from_millis(500));
    assert!(!pair.step(Instant::from_millis(499)));
    assert_eq!((pair.now(), pair.peek_host_events()), (Instant::from_millis(499), &[][..]));
    assert!(pair.step(Instant::from_millis(9000)));
    assert_eq!((pair.now(), pair.host_events()), (Instant::from_millis(500), vec![Seen::Timeout]));
    assert!(!pair.run_until(SECOND, |pair| !pair.peek_host_events().is_empty()));
    assert_eq!(pair.now(), Instant::from_millis(1500));
}

#[test]
fn input_at_a_deadline_comes_first() {
    let mut pair = on(serial());
    pair.device.timer = Timer::at(Instant::from_millis(1));
    assert_eq!(carry(&mut pair, &[b"a"]), [input(b"a"), Seen::Timeout]);
}

#[test]
fn an_event_is_handed_over_before_its_acknowledgement_leaves() {
    let mut pair = Pair::new(Puppet::answering(b"ack"), Puppet::default(), serial());
    pair.device.send(b"credit");
    assert!(pair.run_until(SECOND, |pair| pair.peek_host_events() == [input(b"credit")]));
    assert!(pair.line.is_quiet());
    assert_eq!(carry(&mut pair, &[]), [input(b"ack")]);
}

#[test]
fn held_events_stay_in_the_host() {
    let mut pair = on(serial());
    pair.hold_host_events(true);
    pair.device.send(b"a");
    pair.run_for(SECOND);
    assert_eq!(pair.host_events(), []);
    pair.hold_host_events(false);
    pair.run_for(ms(0));
    assert_eq!(pair.host_events(), [input(b"a")]);
}

#[test]
fn an_end_that_is_off_gets_no_timeout() {
    let mut pair = on(serial());
    pair.device.timer = Timer::DUE;
    pair.power_off(Side::Device);
    assert_eq!(carry(&mut pair, &[b"a"]), []);
    pair.power_on(Side::Device);
    assert_eq!(carry(&mut pair, &[]), [Seen::Timeout]);
}

#[test]
fn every_device_on_a_bus_hears_the_host() {
    let bus = Bus::new([Puppet::default(), Puppet::answering(b"here")]);
    let mut pair = Pair::new(Puppet::default(), bus, serial());
    pair.device.devices[1].timer = Timer::at(Instant::from_millis(50));
    pair.host.send(b"?");
    pair.run_for(SECOND);
    assert_eq!(pair.device_events(), [(0, input(b"?")), (1, input(b"?")), (1, Seen::Timeout)]);
    assert_eq!(pair.host_events(), [input(b"here")]);
}

#[derive(PartialEq)]
enum Spinner {
    Deadline,
    Events,
    Frames,
}

impl Machine for Spinner {
    type Word = u8;
    type Event = ();

    fn handle_input(&mut self, _: Instant, _: &[u8]) {}

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_, u8>> {
        (*self == Self::Frames).then_some(Transmit::Data(b"x"))
    }

    fn poll_event(&mut self) -> Option<()> {
        (*self == Self::Events).then_some(())
    }

    fn poll_timeout(&self) -> Option<Instant> {
        (*self == Self::Deadline).then_some(Instant::ZERO)
    }
}

#[test]
fn a_spinning_machine_is_caught_with_its_symptom() {
    let message = |run: &dyn Fn()| {
        let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).unwrap_err();
        *panic.downcast::<String>().unwrap()
    };
    let cases: [(fn() -> Spinner, _); 3] = [
        (|| Spinner::Deadline, "deadline never moves on"),
        (|| Spinner::Events, "events never end"),
        (|| Spinner::Frames, "transmissions never end"),
    ];
    for (spinner, symptom) in cases {
        let paired = message(&|| Pair::new(spinner(), Puppet::default(), serial()).run_for(SECOND));
        assert!(paired.contains(symptom), "{paired}");
        let alone = message(&|| exercise(&mut spinner(), &[], |_, _, _| {}));
        assert!(alone.contains(symptom), "{alone}");
    }
}

#[test]
fn exercise_reads_its_data_as_a_script() {
    let mut puppet = Puppet::default();
    // Two bytes of input, an intent with argument 30, a jump to the deadline.
    exercise(&mut puppet, &[0, 2, b'h', b'i', 11, 30, 7], |puppet, now, byte| {
        puppet.timer.start(now, ms(byte.into()));
    });
    assert_eq!(puppet.times, [ms(0), ms(30)]);
}

proptest! {
    #[test]
    fn exercise_leaves_a_sound_machine_with_nothing_pending(data in vec(any::<u8>(), 0..2000)) {
        let mut puppet = Puppet::answering(b"ok");
        exercise(&mut puppet, &data, |puppet, now, byte| puppet.timer.start(now, ms(byte.into())));
        prop_assert_eq!((puppet.poll_event(), puppet.outbox.len()), (None, 0));
    }

    #[test]
    fn a_line_works_again_after_any_exercise(data in vec(any::<u8>(), 0..500), stream: bool) {
        let mut pair = on(if stream { Line::stream() } else { serial().with_echo() });
        exercise_pair(&mut pair, &data, |pair, byte| match byte % 8 {
            0 => pair.power_off(Side::Host),
            1 => pair.power_off(Side::Device),
            2 => pair.power_on(Side::Host),
            3 => pair.power_on(Side::Device),
            4 => pair.host.outbox.push_back(Transmit::Close),
            5 => pair.device.send(b"reply"),
            _ => pair.host.send(b"command"),
        });
        pair.power_on(Side::Host);
        pair.power_on(Side::Device);
        let works = (0..5000).any(|_| {
            pair.run_for(1000 * SECOND);
            pair.device_events();
            carry(&mut pair, &[b"again"]) == [input(b"again")]
        });
        prop_assert!(works);
    }
}
