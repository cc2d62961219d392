//! Commands through the MIF-02 interface.

use vendwire_bvcm::frame::BAUD;
use vendwire_bvcm::framing::codec::Raw;
use vendwire_bvcm::framing::sim::Line;
use vendwire_bvcm::framing::{Cause, Duration, Failure, Resumable, Side};
use vendwire_bvcm::host::mif::{Event, Host};
use vendwire_bvcm::message::mif::{Reply, Request};
use vendwire_bvcm::payment::sim::Mechanism;
use vendwire_bvcm::sim::mif::Simulator;

type Pair = vendwire_bvcm::framing::sim::Pair<Host<64>, Simulator>;

const OUTPUT: Request = Request::CoinOutput { data: Raw(&[2, 7]) };
const DONE: Reply = Reply::Ack1 { result: Raw(&[]) };

fn ready() -> Pair {
    let line = Line::serial(BAUD).with_echo();
    let mut pair = Pair::new(Host::new(Default::default()), Simulator::new(), line);
    pair.run_for(Duration::from_millis(300));
    pair
}

fn send(pair: &mut Pair, request: Request) -> Event<64> {
    pair.host.send(&request).unwrap();
    finish(pair)
}

fn finish(pair: &mut Pair) -> Event<64> {
    assert!(pair.run_until(Duration::from_secs(60), |pair| pair.host.is_idle()));
    pair.host_events().pop().unwrap()
}

#[track_caller]
fn assert_answer(event: Event<64>, expected: Reply) {
    let Event::Answered { answer } = event else { panic!("no answer: {event:?}") };
    assert_eq!(answer.reply(), expected);
}

#[test]
fn data_passes_through_both_ways() {
    let mut pair = ready();
    assert_answer(send(&mut pair, OUTPUT), DONE);
    assert_answer(send(&mut pair, Request::CoinInput), Reply::Ack1 { result: Raw(&[2, 7]) });
    assert_answer(send(&mut pair, Request::BillReadAll), DONE);
    let now = pair.now();
    pair.device.jam(now).unwrap();
    assert_answer(send(&mut pair, Request::CoinStandby), Reply::DeviceTimeout);
    assert!(pair.host.send(&Request::CoinOutput { data: Raw(&[0; 60]) }).is_err());
}

#[test]
fn command_waits_out_the_busy_period_after_a_line_reset() {
    let mut pair = ready();
    let start = pair.now();
    assert_eq!(send(&mut pair, Request::LineReset), Event::Sent);
    assert_answer(send(&mut pair, OUTPUT), DONE);
    assert!(pair.now() - start > Duration::from_secs(3));
    assert_eq!(pair.device.outputs(), 1);
}

#[test]
fn damaged_command_is_sent_again() {
    let mut pair = ready();
    pair.line.corrupt_next_frame(Side::Host, 6, 0x40);
    assert_answer(send(&mut pair, OUTPUT), DONE);
    assert_eq!(pair.device.outputs(), 1);
}

#[test]
fn lost_reply_and_lost_command_look_alike_and_are_not_resent() {
    for (side, outputs) in [(Side::Device, 1), (Side::Host, 0)] {
        let mut pair = ready();
        pair.line.lose_next_frame(side);
        let failure = Failure::new("CoinOutput", Cause::Silence);
        assert_eq!(
            (send(&mut pair, OUTPUT), pair.device.outputs()),
            (Event::Unknown { failure }, outputs)
        );
    }
}

#[test]
fn late_reply_does_not_pass_for_the_next() {
    let mut pair = ready();
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(800));
    assert!(matches!(send(&mut pair, OUTPUT), Event::Unknown { .. }));
    assert_answer(send(&mut pair, Request::CoinInput), Reply::Ack1 { result: Raw(&[2, 7]) });
}

#[test]
fn frame_error_for_an_earlier_poll_does_not_repeat_a_command() {
    let mut pair = ready();
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(800));
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.line.fault_count() == 1));
    pair.line.corrupt_next_frame(Side::Host, 3, 0x40);
    pair.run_for(Duration::from_millis(600));
    assert_answer(send(&mut pair, OUTPUT), DONE);
    pair.run_for(Duration::from_secs(2));
    assert_eq!((pair.device.outputs(), pair.line.fault_count()), (1, 2));
}

#[test]
fn host_resumes_from_format_1() {
    let mut pair = ready();
    pair.host.send(&OUTPUT).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.device.outputs() == 1));
    let stored = serde_json::from_str(r#"{"version":1,"sent":99}"#).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    pair.host = Host::resume(Default::default(), stored).unwrap();
    let failure = Failure::new("CoinOutput", Cause::Disconnected);
    assert_eq!(finish(&mut pair), Event::Unknown { failure });
}
