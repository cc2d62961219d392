//! Commands that the application sends on their own.

use vendwire_azkoyen::framing::{Cause, Failure, Refusal, Side};
use vendwire_azkoyen::host::Event as HostEvent;
use vendwire_azkoyen::message::{Activity, Reply, Request};

use crate::*;

fn send(pair: &mut Pair, request: Request) -> HostEvent {
    pair.host.send(HOPPER, &request).unwrap();
    assert!(pair.run_until(Duration::from_secs(2), |p| !p.peek_host_events().is_empty()));
    pair.host_events().remove(0)
}

#[track_caller]
fn assert_answer(event: HostEvent, expected: Reply) {
    let HostEvent::Answered { answer, .. } = event else { panic!("no answer: {event:?}") };
    assert_eq!(answer.reply(), expected);
}

#[test]
fn emptying_runs_until_no_coin_is_left() {
    let mut pair = ready(one_hopper());
    assert_answer(send(&mut pair, Request::Empty), Reply::Ack);
    assert_answer(send(&mut pair, Request::PayOut { coins: 1 }), Reply::Nak);
    finish(&mut pair);
    let last = Activity::Emptying { paid: 40 };
    assert_answer(send(&mut pair, Request::LastCommand), Reply::LastCommand { last });
}

#[test]
fn reset_has_no_answer_and_clears_the_last_command() {
    let mut pair = ready(one_hopper());
    pay(&mut pair, 100);
    assert_eq!(send(&mut pair, Request::Reset), HostEvent::Sent { address: HOPPER });
    let last = Activity::StandBy;
    assert_answer(send(&mut pair, Request::LastCommand), Reply::LastCommand { last });
}

#[test]
fn pay_out_on_its_own_is_never_repeated() {
    let mut pair = ready(one_hopper());
    pair.line.corrupt_next_frame(Side::Device, 4, 1);
    let failure = Failure::new("PayOut", Cause::Garbage);
    let event = send(&mut pair, Request::PayOut { coins: 1 });
    assert_eq!(event, HostEvent::Failed { address: HOPPER, failure });
    pair.run_for(Duration::from_secs(5));
    assert_eq!(pair.device.books().paid, 100);
}

#[test]
fn cancel_ends_a_payout_with_what_is_owed() {
    let mut pair = ready(one_hopper());
    pair.host.pay_out(cents(900)).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |p| p.device.books().paid == 200));
    assert_eq!(pair.host.send(HOPPER, &Request::Empty), Err(Refusal::Busy));
    pair.host.send(HOPPER, &Request::Cancel).unwrap();
    assert_eq!(finish(&mut pair), [Event::paid_of(cents(900), 200)]);
}
