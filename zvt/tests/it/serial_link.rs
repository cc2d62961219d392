//! ACK, NAK, T1 and T2.

use vendwire_zvt::frame::{ACK, NAK};
use vendwire_zvt::framing::{Cause, Failure, Resumable};
use vendwire_zvt::payment::{Doubt, Unknown};

use crate::*;

fn terminal() -> Simulator {
    Simulator::new(device::Config::new(Link::Serial))
}

#[test]
fn silence_gets_two_repeats_after_t2() {
    let mut pair = join(Config::new(Link::Serial), device::Config::new(Link::Serial));
    pair.line.set_dead(true);
    assert!(pair.run_until(HOUR, |p| !p.peek_host_events().is_empty()));
    let times: Vec<_> =
        pair.line.take_log().iter().map(|it| it.time.as_micros() / 1_000_000).collect();
    assert_eq!(times, [0, 5, 10]);
    assert_eq!(
        pair.host_events()[0].as_payment(),
        Some(Event::Offline(Failure::new("Registration", Cause::Silence)))
    );
}

#[test]
fn bad_crc_gets_nak_and_a_repeat() {
    let mut frame = block("06 02 00");
    frame[3] ^= 1;
    assert_eq!(feed(&mut terminal(), &frame), [NAK]);

    let mut pair = ready(Link::Serial);
    pair.line.corrupt_next_frame(Side::Host, 8, 1);
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(count(&sent(&mut pair, Side::Host), "06 01"), 2);
    assert!(pair.now() < Instant::from_millis(2000));
}

#[test]
fn pause_of_t1_gets_nak() {
    let mut terminal = terminal();
    assert_eq!(feed(&mut terminal, &block("06 02 00")[..4]), [0u8; 0]);
    assert_eq!(terminal.poll_timeout(), Some(Instant::from_millis(200)));
    terminal.handle_timeout(Instant::from_millis(200));
    assert_eq!(terminal.poll_transmit(Instant::from_millis(200)), Some(Transmit::Data(&[NAK][..])));
}

#[test]
fn class_byte_of_a_beheaded_frame_is_no_ack() {
    let frame = block("06 0F 00");
    let (mut decoder, mut rest) = (Decoder::new(Link::Serial), &frame[1..]);
    assert!(matches!(decoder.next_frame(&mut rest), Some(Err(_))));
    assert_eq!(decoder.next_frame(&mut rest), None);
}

#[test]
fn repeated_authorisation_charges_once() {
    let mut pair = ready(Link::Serial);
    pair.line.lose_frames(Side::Device, 2);
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(count(&sent(&mut pair, Side::Host), "06 01"), 2);
    assert_eq!(pair.device.books().charged, 250);
}

#[test]
fn answer_whose_ack_was_lost_is_not_repeated_onto_the_approval() {
    let mut pair = ready(Link::Serial);
    pair.line.tamper(Side::Device, |frame| {
        if frame == &[ACK] {
            frame.clear();
        }
        true
    });
    approve(&mut pair);
    pair.run_for(seconds(30));
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn refund_that_a_stale_answer_accepted_is_reported_and_stands() {
    let mut pair = ready(Link::Serial);
    pair.line
        .lose_next_matching(Side::Device, |frame| frame.starts_with(&[0x10, 0x02, 0x04, 0x0F]));
    let fields = Bmps::new(&[Bmp::Amount { minor: 300 }]);
    pair.host.send(&Request::Refund { password: pair.host.config().password, fields }).unwrap();
    pair.run_for(seconds(1));
    pair.line.inject(Side::Host, &block("80 00 00"));
    rest(&mut pair);
    let [.., host::Event::Status { status }, host::Event::Answered { result, .. }] =
        &pair.host_events()[..]
    else {
        panic!("no status information")
    };
    assert_eq!((status.status().amount, *result), (Some(300), ResultCode::SUCCESS));
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(pair.device.refunded(), 300);
}

#[test]
fn refund_of_unknown_outcome_is_not_reversed_by_the_next_sale() {
    let mut pair = ready(Link::Serial);
    assert_eq!(sell(&mut pair), SOLD);
    let fields = Bmps::new(&[Bmp::Amount { minor: 300 }]);
    pair.host.send(&Request::Refund { password: pair.host.config().password, fields }).unwrap();
    assert!(pair.run_until(HOUR, |p| !p.device.is_idle()));
    // The till restarts, and the terminal carries on as if an old answer had accepted the refund.
    pair.power_off(Side::Host);
    while pair.device.refunded() == 0 || !pair.device.is_idle() {
        pair.line.inject(Side::Host, &[&[ACK][..], &block("80 00 00")].concat());
        pair.run_for(seconds(1));
    }
    pair.host = Host::resume(pair.host.config().clone(), pair.host.resume_value()).unwrap();
    pair.power_on(Side::Host);
    // The terminal misses the new registration, so it repeats its status without tag 1F1F.
    pair.device.power_cut(pair.now());
    pair.line.lose_next_frame(Side::Host);
    for apdu in ["80 00 00", "06 0F 00"] {
        pair.run_for(seconds(1));
        pair.line.inject(Side::Device, &block(apdu));
    }
    rest(&mut pair);
    assert!(matches!(pair.host_events().last(), Some(host::Event::Failed { .. })));
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(pair.device.refunded(), 300);
}

#[test]
fn stale_answer_that_books_a_payment_is_made_good() {
    let mut pair = ready(Link::Serial);
    approve(&mut pair);
    pair.line.inject(Side::Host, &block("80 00 00"));
    assert!(pair.run_until(HOUR, |p| p.device.books().charged == 250));
    pair.host.deny_delivery().unwrap();
    assert_eq!(finish(&mut pair), UNDONE);
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn stale_answer_that_crosses_the_approval_leaves_a_partial_delivery_unknown() {
    let part = PRICE.with_minor(100);
    let unknown = Event::Unknown(Unknown::charge(PRICE, Doubt::AnswerLost));
    for (silence, ending) in [(1, Event::Settled(part)), (6, unknown)] {
        let mut pair = ready(Link::Serial);
        pair.power_off(Side::Device);
        pair.host.charge(PRICE).unwrap();
        // No answer of the till's gets an ACK, so it is repeated after five seconds.
        for (seconds, apdu) in [
            (1, "80 00 00"),
            (1, "04 FF 01 04"),
            (silence, "04 FF 01 0E"),
            (0, "04 0F 0C 27 00 04 00 00 00 00 02 50 87 00 01"),
        ] {
            pair.run_for(Duration::from_secs(seconds));
            pair.host.handle_input(pair.now(), &block(apdu));
        }
        assert!(pair.run_until(HOUR, |p| p.host.confirm_partial_delivery(part).is_ok()));
        pair.run_for(Duration::from_secs(1));
        pair.host.handle_input(pair.now(), &block("06 0F 00"));
        pair.run_for(Duration::from_secs(1));
        let events: Vec<_> = pair.host_events().iter().filter_map(AsPayment::as_payment).collect();
        assert_eq!(events, [Event::Approved(PRICE), ending]);
    }
}

#[test]
fn nak_after_a_damaged_response_charges_once() {
    for (millis, restarts) in [(100, false), (100, true), (1000, false), (1000, true)] {
        let mut pair = ready(Link::Serial);
        pair.line.lose_next_frame(Side::Device);
        pair.line.tamper(Side::Device, |frame| {
            let is_response = frame.starts_with(&[0x10, 0x02, 0x80]);
            if is_response {
                frame[3] ^= 1;
            }
            !is_response
        });
        pair.line.lose_next_matching(Side::Host, |frame| frame == [NAK]);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(Duration::from_millis(millis));
        if restarts {
            pair.device.power_cut(pair.now());
        }
        pair.line.inject(Side::Device, &[NAK]);
        assert!(pair.run_until(HOUR, |p| {
            let _ = p.host.confirm_delivery();
            p.host.is_idle() && p.device.is_idle()
        }));
        assert_eq!((finish(&mut pair), pair.device.books().charged), (SOLD.to_vec(), 250));
        assert_eq!(count(&sent(&mut pair, Side::Host), "06 01"), 2);
    }
}
