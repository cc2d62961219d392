//! The payphone validator and its READY line.

use vendwire_cctalk::c120p::{
    BAUD, Config, Device, Event as Heard, Host, LastCoin, Reply, Request,
};
use vendwire_cctalk::framing::sim::{Line, Pair};
use vendwire_cctalk::framing::testing::hex;
use vendwire_cctalk::framing::{Duration, Side};
use vendwire_cctalk::message::CoinError;
use vendwire_cctalk::payment::{AsPayment, CashAcceptor, Currency, Doubt, Event};

use crate::{credit, lost_credit};

type Phone = Pair<Host, Device>;

/// Runs for `millis`, with READY wired between the two.
fn run(phone: &mut Phone, millis: u64) -> Vec<Heard> {
    for _ in 0..millis * 2 {
        let (host, device) = (phone.host.drives_ready(), phone.device.drives_ready());
        phone.device.set_woken(host);
        phone.host.set_ready(host || device);
        phone.run_for(Duration::from_micros(500));
    }
    phone.host_events()
}

fn coin(phone: &mut Phone, window: Option<u8>, millis: u64) -> Vec<Event> {
    let now = phone.now();
    phone.device.coin(now, window);
    run(phone, millis).iter().filter_map(AsPayment::as_payment).collect()
}

fn off_hook() -> Phone {
    let host = Host::new(Config::new(Currency::EUR, [100, 50, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]));
    let mut phone = Pair::new(host, Device::new(12_345_678), Line::serial(BAUD).with_echo());
    phone.host.enable();
    assert_eq!(
        run(&mut phone, 200)[0].as_payment(),
        Some(Event::Ready { currency: Currency::EUR })
    );
    phone
}

#[test]
fn the_documents_exchange_credits_once_for_each_edge() {
    let mut phone = off_hook();
    phone.line.record(true);
    for _ in 0..2 {
        assert_eq!(coin(&mut phone, Some(1), 500), [credit(100)]);
        let wire: Vec<_> = phone.line.take_log().into_iter().map(|frame| frame.words).collect();
        assert_eq!(wire, [hex("02 00 01 EB 12"), hex("01 01 02 00 01 FB")]);
    }
    assert_eq!(coin(&mut phone, Some(3), 500), [Event::Rejected]);
    assert_eq!(coin(&mut phone, None, 500), [Event::Rejected]);
}

#[test]
fn lost_frame_is_made_up_for_by_waking_the_validator() {
    for side in [Side::Host, Side::Device] {
        let mut phone = off_hook();
        phone.line.lose_next_frame(side);
        assert_eq!(coin(&mut phone, Some(2), 500), [credit(50)]);
    }
}

#[test]
fn coin_that_cannot_be_read_is_unknown() {
    let mut phone = off_hook();
    phone.line.set_dead(true);
    assert_eq!(coin(&mut phone, Some(1), 1000), [lost_credit(Doubt::NoAnswer)]);
}

#[test]
fn single_command_wakes_it_and_lets_it_sleep_again() {
    let mut phone = off_hook();
    phone.host.send(&Request::SerialNumber).unwrap();
    let [Heard::Answered { answer }] = &run(&mut phone, 200)[..] else { panic!("no answer") };
    assert_eq!(answer.data(), [78, 97, 188]);
    assert!(!phone.host.drives_ready());
}

#[test]
fn single_command_is_answered_in_this_dialect() {
    let mut phone = off_hook();
    coin(&mut phone, Some(1), 200);
    phone.host.send(&Request::LastCoin).unwrap();
    let [Heard::Answered { answer }] = &run(&mut phone, 200)[..] else { panic!("no answer") };
    assert_eq!(answer.reply(), Ok(Reply::LastCoin { coin: LastCoin::Credit(1) }));
}

#[test]
fn two_headers_mean_something_else() {
    let inhibited = Reply::LastCoin { coin: LastCoin::Error(CoinError::INHIBITED) };
    assert_eq!(Reply::answering(235, 0, &[0, 2]), Ok(inhibited));
    assert!(matches!(Request::parse(200, &[1, 2, 3]), Ok(Request::DownloadCoinData { .. })));
    assert_eq!(Reply::answering(200, 0, &[]), Ok(Reply::Ack));
}
