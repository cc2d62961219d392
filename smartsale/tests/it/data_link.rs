//! ACK, NAK, EOT, WAIT, both time-outs and packets.

use vendwire_smartsale::framing::{Cause, Failure};
use vendwire_smartsale::message::{Receipt, SectionKind};

use crate::*;

#[test]
fn a_damaged_request_is_tried_three_times() {
    for (damaged, events, frames) in [
        (2, &SOLD[..], ">1 <Nak >1 <Nak >1 <Ack <1"),
        (3, &DECLINED, ">1 <Nak >1 <Nak >1 <Nak >Eot >26"),
    ] {
        let mut pair = ready(SERIAL);
        (0..damaged).for_each(|_| pair.line.corrupt_next_frame(Side::Host, 7, 1));
        assert_eq!(sell(&mut pair), events);
        assert!(wire(&mut pair).starts_with(frames));
    }
}

#[test]
fn a_damaged_reply_gets_one_nak_whichever_byte_is_hit() {
    for index in 0..150 {
        let mut pair = ready(SERIAL);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(millis(50));
        pair.line.corrupt_next_frame(Side::Device, index, 0x40);
        assert_eq!(finish(&mut pair, true), SOLD);
        assert_eq!(wire(&mut pair), ">1 <Ack <1 >Nak <1 >Ack >Eot", "byte {index}");
    }
}

#[test]
fn no_ack_ends_in_eot_after_timeout_1() {
    for (junk, cause) in [("", Cause::Silence), ("HTTP/1.1 400", Cause::Garbage)] {
        let mut pair = fresh(Link::Tcp, |_, _| {});
        pair.line.tamper(Side::Device, move |bytes| {
            *bytes = junk.into();
            true
        });
        pair.run_for(millis(4999));
        assert!(!wire(&mut pair).contains(">Eot"));
        pair.run_for(millis(2));
        assert_eq!(wire(&mut pair), ">Eot");
        assert_eq!(
            pair.host_events(),
            [Event::Offline(Failure::new("connection test", cause)).into()]
        );
    }
}

#[test]
fn no_reply_ends_in_eot_after_timeout_2_unless_wait_comes() {
    for (interval, frames) in [(100, ">1 <Ack >Eot"), (20, ">1 <Ack <21 >Ack <21 >Ack")] {
        let mut pair = ready_with(SERIAL, |_, device| device.wait_interval = secs(interval));
        pair.device.jam(pair.now()).unwrap();
        pair.host.charge(PRICE).unwrap();
        pair.run_for(millis(45_500));
        assert_eq!(wire(&mut pair), frames);
    }
}

#[test]
fn a_start_byte_amid_noise_does_not_swallow_the_next_request() {
    let mut pair = ready(SERIAL);
    pair.line.inject(Side::Host, b"\x1F\x01\x03DIS");
    pair.run_for(millis(150));
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(wire(&mut pair), "<Nak >1 <Ack <1 >Ack >Eot");
}

#[test]
fn a_reply_proves_a_lost_ack() {
    let mut pair = ready(SERIAL);
    pair.line.lose_next_frame(Side::Device);
    assert_eq!((sell(&mut pair), charged(&pair)), (SOLD.to_vec(), 250));
}

#[test]
fn an_ack_that_turns_into_a_nak_charges_once() {
    let mut pair = ready(SERIAL);
    pair.line.corrupt_next_frame(Side::Device, 0, 0x06 ^ 0x15);
    assert_eq!((sell(&mut pair), charged(&pair)), (SOLD.to_vec(), 250));
    assert!(wire(&mut pair).starts_with(">1 <Ack >1 <Ack <1"));
}

#[test]
fn a_nak_after_a_damaged_reply_does_not_repeat_the_sale() {
    let mut pair = ready(SERIAL);
    pair.line.lose_next_frame(Side::Device);
    pair.line.cut_next_frame(Side::Device, 20);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(millis(500));
    pair.device.power_cut(pair.now());
    pair.line.corrupt_next_frame(Side::Host, 0, 0x40);
    assert_eq!((finish(&mut pair, true), charged(&pair)), (REVERSED.to_vec(), 0));
    assert!(wire(&mut pair).starts_with(">1 <Ack <1 >Nak <Nak >Eot >53"));
}

#[test]
fn a_repeated_reply_does_not_approve_the_next_sale() {
    let mut pair = ready(SERIAL);
    assert_eq!(sell(&mut pair), SOLD);
    let reply = pair.line.take_log().swap_remove(2).words;
    pair.device.decline_next().unwrap();
    pair.line.delay_next_frame(Side::Host, millis(50));
    pair.line.inject(Side::Device, &reply);
    assert_eq!(sell(&mut pair), DECLINED);
}

#[test]
fn an_approval_is_acknowledged_only_once_it_is_taken() {
    let mut pair = ready(SERIAL);
    pair.hold_host_events(true);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(secs(2));
    assert_eq!(wire(&mut pair), ">1 <Ack <1");
    pair.hold_host_events(false);
    assert_eq!((finish(&mut pair, true), wire(&mut pair)), (SOLD.to_vec(), ">Ack >Eot".into()));
}

#[test]
fn long_messages_cross_in_packets_in_both_directions() {
    let mut pair = ready_with(SERIAL, |host, device| {
        (host.line.packet_size, device.line.packet_size) = (Some(100), Some(512));
    });
    let receipt = Receipt::default().with(SectionKind::CUSTOMER, &"Итог\r\n".repeat(1000));
    let show = Message::new(Operation::SHOW).with(Field::Receipt(receipt));
    pair.line.corrupt_next_frame(Side::Host, 20, 1);
    pair.host.send(&show).unwrap();
    assert!(pair.run_until(secs(5), |pair| !pair.peek_device_events().is_empty()));
    let [device::Event::Request { message }] = &pair.device_events()[..] else { panic!() };
    assert_eq!(message.receipt(), show.receipt());
    assert!(wire(&mut pair).starts_with(">#1 <Nak >#1 <Ack >#2 <Ack"));
    pair.device.device_mut().reply(&show).unwrap();
    pair.run_for(secs(2));
    assert_eq!(pair.host_events(), [host::Event::Answered { message: show }]);
    assert!(wire(&mut pair).ends_with("<#12 >Ack <#0 >Ack >Eot"));
}
