//! A purchase from the terminal's side, and each way in which its answer can go missing.

use vendwire_pos_gateway::bank;
use vendwire_pos_gateway::framing::{Instant, Machine, Refusal, Resumable, Side};
use vendwire_pos_gateway::message::{Reply, Request};
use vendwire_pos_gateway::payment::{Doubt, Unknown};

use crate::*;

fn unknown(doubt: Doubt) -> [Event; 1] {
    [Event::Unknown(Unknown::charge(PRICE, doubt))]
}

fn restart(pair: &mut Pair) {
    let stored = serde_json::to_string(&pair.host.resume_value()).unwrap();
    pair.power_off(Side::Host);
    pair.host =
        Host::resume(host::Config::new(MAC), serde_json::from_str(&stored).unwrap()).unwrap();
    pair.power_on(Side::Host);
}

#[test]
fn an_approved_purchase_is_followed_by_its_receipt() {
    let mut pair = ready();
    begin(&mut pair);
    pair.run_for(SECOND);
    let events = pair.host_events();
    assert!(matches!(&events[1], host::Event::ShowQr { text } if text.contains("&s=142.98&")));
    assert_eq!(money(events), [Event::Approved(PRICE)]);
    pair.host.confirm_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Settled(PRICE)]);
    assert_eq!(pair.device.books().charged, 14298);
}

#[test]
fn a_receipt_that_comes_with_its_approval_does_not_overtake_it() {
    let (mut host, now) = (Host::new(host::Config::new(MAC)), Instant::ZERO);
    let hear = |host: &mut Host, reply: Reply<'_>| {
        let mut bytes = Vec::new();
        vendwire_pos_gateway::frame::encode(MAC, 0, &reply, &mut bytes).unwrap();
        while host.poll_transmit(now).is_some() {}
        host.handle_input(now, &bytes);
    };
    host.charge(PRICE).unwrap();
    host.present(vendwire_pos_gateway::sim::test_card(1)).unwrap();
    hear(&mut host, Reply::Auth { time: 0 });
    hear(&mut host, Reply::Purchase { approved: true, reason: Default::default() });
    hear(&mut host, Reply::ShowQr { text: "t=1".into() });
    let events: Vec<_> = std::iter::from_fn(|| host.poll_event()).collect();
    let approved = host::Event::Payment { payment: Event::Approved(PRICE) };
    assert_eq!(events[2..], [approved, host::Event::ShowQr { text: "t=1".into() }]);
}

#[test]
fn a_stored_charge_has_to_fit_the_configuration() {
    let merchant = bank::Merchant::new("t", "m").unwrap();
    for (minor, currency, fits) in [
        (1u64, "RUB", [true, true]),
        (1, "EUR", [false, false]),
        (0, "RUB", [false, false]),
        (1 << 31, "RUB", [false, true]),
    ] {
        let amount = serde_json::json!({ "minor": minor, "currency": currency });
        let stored = serde_json::json!({ "version": 1, "charge": ["approved", amount] });
        let stored: host::Resume = serde_json::from_value(stored).unwrap();
        let terminal = Host::resume(host::Config::new(MAC), stored.clone());
        let gateway = bank::Host::resume(bank::host::Config::new(merchant, 0), stored);
        assert_eq!([terminal.is_ok(), gateway.is_ok()], fits, "{minor} {currency}");
    }
}

#[test]
fn a_refusal_brings_its_reason() {
    let mut pair = ready();
    pair.device.decline_next().unwrap();
    begin(&mut pair);
    pair.run_for(SECOND);
    let reason = host::Event::Reason {
        text: "Недостаточно средств на счете".into()
    };
    assert_eq!(
        pair.host_events(),
        [reason, host::Event::Payment { payment: Event::Declined(PRICE) }]
    );
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn a_failed_delivery_cannot_be_reversed() {
    let mut pair = ready();
    begin(&mut pair);
    assert_eq!(finish(&mut pair), [Event::Approved(PRICE)]);
    pair.host.deny_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Settled(PRICE)]);
    assert_eq!(pair.device.books().charged, 14298);
}

#[test]
fn a_lost_purchase_and_a_lost_answer_look_alike() {
    for (side, charged) in [(Side::Host, 0), (Side::Device, 14298)] {
        let mut pair = ready();
        pair.line.cut_next_frame(side, 5);
        begin(&mut pair);
        assert_eq!(finish(&mut pair), unknown(Doubt::AnswerLost));
        assert_eq!(pair.device.books().charged, charged);
    }
}

#[test]
fn a_late_answer_does_not_pass_for_the_next() {
    let mut pair = ready();
    pair.line.delay_next_frame(Side::Device, 91 * SECOND);
    begin(&mut pair);
    assert!(pair.run_until(100 * SECOND, |pair| !pair.peek_host_events().is_empty()));
    assert_eq!(money(pair.host_events()), unknown(Doubt::NoAnswer));
    pair.device.decline_next().unwrap();
    begin(&mut pair);
    assert_eq!(finish(&mut pair), [Event::Declined(PRICE)]);
}

#[test]
fn a_purchase_that_never_left_is_declined() {
    let mut pair = ready();
    pair.line.set_dead(true);
    pair.run_for(SECOND);
    begin(&mut pair);
    pair.run_for(200 * SECOND);
    let events = pair.host_events();
    assert!(matches!(events[0].as_payment(), Some(Event::Offline(_))));
    assert_eq!(money(events), [Event::Declined(PRICE)]);
    pair.line.set_dead(false);
    assert_eq!((finish(&mut pair), pair.device.books().charged), (vec![], 0));
}

#[test]
fn cancelling_works_only_until_the_purchase_has_left() {
    let mut pair = ready();
    pair.host.charge(PRICE).unwrap();
    pair.host.cancel().unwrap();
    assert_eq!(finish(&mut pair), [Event::Declined(PRICE)]);
    begin(&mut pair);
    pair.run_for(SECOND / 10);
    pair.host.cancel().unwrap();
    assert_eq!(finish(&mut pair), [Event::Approved(PRICE)]);
}

#[test]
fn a_restart_in_flight_is_unknown_and_repeats_nothing() {
    let mut pair = ready();
    begin(&mut pair);
    pair.run_for(SECOND / 10);
    let stored = r#"{"version":1,"charge":["sent",{"minor":14298,"currency":"RUB"}]}"#;
    assert_eq!(pair.host.resume_value(), serde_json::from_str(stored).unwrap());
    restart(&mut pair);
    assert_eq!(finish(&mut pair), unknown(Doubt::HostRestarted));
    assert_eq!(pair.device.books().charged, 14298);
}

#[test]
fn an_approval_that_was_not_taken_survives_a_restart() {
    let mut pair = ready();
    pair.hold_host_events(true);
    begin(&mut pair);
    pair.run_for(SECOND);
    restart(&mut pair);
    pair.hold_host_events(false);
    assert_eq!(finish(&mut pair), [Event::Approved(PRICE)]);
    restart(&mut pair);
    assert_eq!((finish(&mut pair), pair.host.approval()), (vec![], Some(PRICE)));
}

#[test]
fn what_cannot_be_charged_is_refused() {
    let mut host = ready().host;
    for amount in [PRICE.with_minor(0), PRICE.with_minor(1 << 31), Amount::new(1, Currency::EUR)] {
        assert!(matches!(host.charge(amount), Err(Refusal::Argument(_))));
    }
    let card = test_card(1);
    assert!(
        host.send(&Request::Purchase { amount: 1, track: card.track(), emv: card.emv() }).is_err()
    );
    assert!(host.present(card).is_err());
    host.charge(PRICE).unwrap();
    assert_eq!(host.charge(PRICE), Err(Refusal::Busy));
}

#[test]
fn pings_keep_the_session_and_count_past_255() {
    let mut pair = ready();
    pair.line.record(true);
    pair.run_for(300 * 30 * SECOND);
    let log = pair.line.take_log();
    let numbers =
        log.iter().filter(|record| record.side == Side::Host).map(|record| record.words[10]);
    assert!(numbers.take(290).eq((1..=290).map(|number: u32| number as u8)));
    assert_eq!(pair.host.round_trip(), Some(Duration::from_millis(2)));
    assert_eq!(pair.host_events(), []);
}
