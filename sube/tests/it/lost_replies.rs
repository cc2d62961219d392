//! A request or its reply does not arrive.

use vendwire_sube::Host;
use vendwire_sube::framing::sim::{Line, Pair};
use vendwire_sube::framing::{Cause, Duration, Failure, Resumable, Side};
use vendwire_sube::host::{Config, Event};
use vendwire_sube::message::Reply;
use vendwire_sube::payment::Doubt;
use vendwire_sube::sim::Simulator;

use crate::*;

fn registered() -> Pair<Host, Simulator> {
    let mut pair = Pair::new(Host::new(Config::default()), Simulator::new(), Line::stream());
    ask(&mut pair, Request::Register { card: CARD });
    pair
}

fn ask(pair: &mut Pair<Host, Simulator>, request: Request) -> Vec<Event> {
    pair.host.send(&request).unwrap();
    endings(pair)
}

fn endings(pair: &mut Pair<Host, Simulator>) -> Vec<Event> {
    pair.run_for(Duration::from_secs(30));
    pair.host_events().into_iter().filter(|event| !matches!(event, Event::Payment { .. })).collect()
}

fn unknown(doubt: Doubt) -> [Event; 1] {
    [Event::Unknown { request: Some(add(100)), doubt }]
}

#[test]
fn lost_reply_and_lost_request_look_alike_and_are_not_resent() {
    for (side, balance) in [(Side::Device, 100), (Side::Host, 0)] {
        let mut pair = registered();
        pair.line.cut_next_frame(side, 7);
        assert_eq!(ask(&mut pair, add(100)), unknown(Doubt::AnswerLost));
        assert_eq!(pair.device.balance(CARD), Some(Pesos(balance)));
    }
}

#[test]
fn late_reply_does_not_pass_for_the_next() {
    let mut pair = registered();
    pair.line.delay_next_frame(Side::Device, Duration::from_secs(11));
    pair.host.send(&add(100)).unwrap();
    assert!(pair.run_until(Duration::from_secs(11), |pair| pair.host.is_idle()));
    let reply = Reply::Added { card: CARD, balance: Pesos(105) };
    let answered = Event::Answered { request: Some(add(5)), reply };
    assert_eq!(ask(&mut pair, add(5)), [unknown(Doubt::NoAnswer)[0], answered]);
}

#[test]
fn request_that_was_never_sent_has_failed() {
    let mut pair = registered();
    pair.line.set_dead(true);
    pair.run_for(Duration::from_secs(5));
    let failure = Failure::new("Add", Cause::Disconnected);
    assert_eq!(ask(&mut pair, add(100)), [Event::Failed { request: Some(add(100)), failure }]);
}

#[test]
fn garbage_closes_the_connection_and_moves_nothing() {
    let mut pair = registered();
    pair.line.corrupt_next_frame(Side::Host, 12, 0x70);
    assert_eq!(ask(&mut pair, add(100)), unknown(Doubt::AnswerLost));
    assert_eq!(pair.device.balance(CARD), Some(Pesos(0)));
}

#[test]
fn host_resumes_from_format_1() {
    let mut pair = registered();
    pair.line.lose_next_frame(Side::Device);
    pair.host.send(&add(100)).unwrap();
    pair.run_for(Duration::from_secs(1));
    let stored =
        r#"{"version":1,"sent":[65,48,48,48,48,48,49,50,51,52,53,48,48,48,48,48,48,48,49,48,48]}"#;
    let stored = serde_json::from_str(stored).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    pair.host = Host::resume(Config::default(), stored).unwrap();
    assert_eq!(endings(&mut pair), unknown(Doubt::HostRestarted));
    assert_eq!(pair.device.balance(CARD), Some(Pesos(100)));
}
