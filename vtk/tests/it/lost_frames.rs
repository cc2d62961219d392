//! Frames and connections lost in mid-payment.

use vendwire_vtk::payment::{Doubt, Unknown};

use crate::*;

#[test]
fn any_lost_frame_charges_once() {
    for side in [Side::Host, Side::Device] {
        for name in [Name::VRP, Name::FIN, Name::IDL] {
            let mut pair = ready(Link::Serial);
            pair.line.lose_next_matching(side, is(name));
            assert_eq!((sell(&mut pair), pair.line.fault_count()), (SOLD.to_vec(), 1));
            assert_eq!(charged(&pair), 250);
        }
    }
}

#[test]
fn a_connection_cut_at_any_moment_charges_once() {
    for micros in (0..520_000).step_by(500) {
        let mut pair = ready(Link::Tcp);
        pair.host.charge(PRICE).unwrap();
        pair.run_until(Duration::from_micros(micros), |pair| {
            let _ = pair.host.confirm_delivery();
            false
        });
        pair.line.disconnect();
        assert_eq!((finish(&mut pair, true), charged(&pair)), (SOLD.to_vec(), 250), "{micros}");
    }
}

#[test]
fn a_damaged_length_holds_frames_back_for_eight_seconds_only() {
    let mut pair = ready(Link::Serial);
    pair.line.inject(Side::Device, &[0x1F, 0x70, 0x00, 0x97, 0xFB]);
    let start = pair.now();
    assert_eq!(sell(&mut pair), SOLD);
    assert!((secs(8)..secs(9)).contains(&(pair.now() - start)));
}

#[test]
fn an_outage_past_the_time_out_is_still_settled() {
    for link in LINKS {
        let mut pair = ready(link);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(Duration::from_millis(100));
        pair.line.set_dead(true);
        pair.run_for(secs(150));
        pair.line.set_dead(false);
        assert_eq!((finish(&mut pair, true), charged(&pair)), (SOLD.to_vec(), 250));
    }
}

#[test]
fn a_longer_one_is_unknown_and_the_approval_is_taken_back_later() {
    let mut pair = ready(Link::Serial);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(Duration::from_millis(100));
    pair.line.set_dead(true);
    pair.run_for(secs(241));
    assert_eq!(payments(&mut pair), [Event::Unknown(Unknown::charge(PRICE, Doubt::NoAnswer))]);
    assert_eq!(charged(&pair), 250);
    pair.line.set_dead(false);
    assert_eq!((finish(&mut pair, true), charged(&pair)), (vec![], 0));
}

#[test]
fn a_charge_that_never_found_a_terminal_is_declined() {
    let mut pair = fresh(Link::Serial);
    pair.line.set_dead(true);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(secs(181));
    assert_eq!(payments(&mut pair), [Event::Declined(PRICE)]);
    assert!(!names(&mut pair).contains("VRP"));
}

#[test]
fn a_late_approval_does_not_pass_for_the_next() {
    let mut pair = ready(Link::Serial);
    assert_eq!(sell(&mut pair), SOLD);
    pair.device.decline_next().unwrap();
    pair.host.charge(PRICE).unwrap();
    say(&mut pair, &Message::money(Name::VRP, 1, 250));
    assert_eq!(finish(&mut pair, true), [Event::Declined(PRICE)]);
}
