//! Whole sales, with frames lost and power cut.

use vendwire_sps2mdb::framing::Resumable;
use vendwire_sps2mdb::host::Resume;

use crate::*;

fn lose(pair: &mut Pair, side: Side, code: u8) {
    pair.line.lose_next_matching(side, move |frame| frame[2] == code);
}

fn unknown(doubt: Doubt) -> Money {
    Money::Unknown(Unknown::charge(PRICE, doubt))
}

#[test]
fn coins_add_up_and_change_comes_back() {
    let mut pair = with_coins(&[100, 20, 50]);
    assert_eq!(sell(&mut pair, true), SOLD);
    assert_eq!(books(&pair.device), [170, 20, 150]);
    assert_eq!(pair.device.device().status(), Status::empty());
}

#[test]
fn failed_delivery_gives_everything_back() {
    let mut pair = with_coins(&[200]);
    assert_eq!(sell(&mut pair, false), [Money::Approved(PRICE), Money::Reversed(PRICE)]);
    assert_eq!(books(&pair.device), [200, 200, 0]);
}

#[test]
fn too_little_cash_is_declined_in_the_end_and_paid_back() {
    let mut pair = with_coins(&[100]);
    assert_eq!(sell(&mut pair, true), [Money::Declined(PRICE)]);
    assert_eq!(books(&pair.device), [100, 100, 0]);
}

#[test]
fn declined_card_is_asked_once_even_if_the_denial_is_lost() {
    let mut pair = with_card();
    pair.device.decline_next().unwrap();
    lose(&mut pair, Side::Device, 0xA6);
    assert_eq!(sell(&mut pair, true), [Money::Declined(PRICE)]);
}

#[test]
fn cancel_while_the_reader_decides_takes_nothing() {
    let mut pair = with_card();
    pair.host.charge(PRICE).unwrap();
    pair.run_until(Duration::from_secs(5), |it| it.device.device().status().contains(Status::VEND));
    pair.host.cancel().unwrap();
    assert_eq!(finish(&mut pair, true), [Money::Declined(PRICE)]);
    assert_eq!(books(&pair.device), [0; 3]);
}

#[test]
fn any_one_lost_command_or_answer_charges_once() {
    let requests = [0xA0, 0xA1, 0xA2, 0xA4, 0xA7, 0xAA].map(|code| (Side::Host, code));
    let answers = [0x01, 0x03, 0x23, 0xA3, 0xA9].map(|code| (Side::Device, code));
    for (side, code) in requests.into_iter().chain(answers) {
        let mut pair = with_coins(&[500]);
        lose(&mut pair, side, code);
        assert_eq!(sell(&mut pair, true), SOLD, "{code:02X}");
        assert_eq!((books(&pair.device), pair.line.fault_count()), ([500, 350, 150], 1));
    }
}

#[test]
fn lost_approval_is_undone() {
    let mut pair = with_card();
    lose(&mut pair, Side::Device, 0xA5);
    assert_eq!(sell(&mut pair, true), [Money::Declined(PRICE)]);
    assert_eq!(books(&pair.device), [0; 3]);
}

#[test]
fn card_removed_during_the_vend_still_pays() {
    let mut pair = with_card();
    until_approved(&mut pair);
    pair.device.remove_card(pair.now());
    assert_eq!(finish(&mut pair, true), SOLD);
}

#[test]
fn interface_restart_during_a_vend_is_unknown() {
    let mut pair = with_card();
    until_approved(&mut pair);
    pair.device.power_cut(pair.now());
    assert_eq!(finish(&mut pair, false), [Money::Approved(PRICE), unknown(Doubt::DeviceRestarted)]);
    assert_eq!(books(&pair.device), [0, 0, 150]);
}

#[test]
fn interface_restart_keeps_the_coins_of_a_session() {
    let mut pair = with_coins(&[100]);
    pair.host.enable();
    pair.run_for(Duration::from_secs(1));
    pair.device.power_cut(pair.now());
    pair.run_for(Duration::from_secs(6));
    assert!(pair.host_events().contains(&Event::SessionLost { credit: Some(cents(100)) }));
    assert_eq!(books(&pair.device), [100, 0, 0]);
    assert_eq!(pair.device.device().status(), Status::ENABLED);
}

#[test]
fn end_of_an_earlier_session_does_not_hide_a_lost_one() {
    let mut pair = with_coins(&[100]);
    pair.host.enable();
    pair.run_for(Duration::from_secs(1));
    pair.device.escrow(pair.now()).unwrap();
    pair.run_for(Duration::from_secs(1));
    lose(&mut pair, Side::Device, 0xA3);
    pair.device.insert(pair.now(), cents(50)).unwrap();
    pair.run_for(Duration::from_secs(1));
    pair.device.power_cut(pair.now());
    pair.run_for(Duration::from_secs(6));
    assert!(pair.host_events().contains(&Event::SessionLost { credit: None }));
    assert_eq!(books(&pair.device), [150, 100, 0]);
}

#[test]
fn coin_just_before_a_restart_is_lost_unseen() {
    let mut pair = with_coins(&[]);
    pair.host.enable();
    pair.run_for(Duration::from_secs(1));
    pair.device.insert(pair.now(), cents(50)).unwrap();
    pair.device.power_cut(pair.now());
    pair.run_for(Duration::from_secs(6));
    assert!(!pair.host_events().iter().any(|event| matches!(event, Event::SessionLost { .. })));
    assert_eq!(books(&pair.device), [50, 0, 0]);
}

#[test]
fn silent_interface_is_unknown_and_told_later() {
    let mut pair = with_card();
    until_approved(&mut pair);
    pair.line.set_dead(true);
    assert_eq!(finish(&mut pair, false), [Money::Approved(PRICE), unknown(Doubt::NoAnswer)]);
    pair.line.set_dead(false);
    pair.run_for(Duration::from_secs(3));
    assert_eq!(books(&pair.device), [0; 3]);
}

#[test]
fn host_restart_carries_the_sale_on() {
    let stored = r#"{"version":1,"currency":"EUR","sale":{"selection":7,"price":150,"step":"delivering","heard":"approved","delivered":false,"cancelled":false},"closing":null}"#;
    let mut pair = with_card();
    until_approved(&mut pair);
    assert_eq!(serde_json::to_string(&pair.host.resume_value()).unwrap(), stored);
    pair.host = Host::resume(CONFIG, serde_json::from_str::<Resume>(stored).unwrap()).unwrap();
    assert!(Host::resume(Config::new(Currency::JPY), pair.host.resume_value()).is_err());
    assert_eq!(finish(&mut pair, true), SOLD);
    assert_eq!(books(&pair.device), [0, 0, 150]);
}

#[test]
fn restarted_host_does_not_complete_the_frame_that_it_cut_short() {
    let mut pair = with_card();
    let is_cut = std::rc::Rc::new(std::cell::Cell::new(false));
    let cut = is_cut.clone();
    pair.line.tamper(Side::Host, move |frame| {
        cut.set(frame.starts_with(&hex("02 04 A4")));
        frame.truncate(if cut.get() { 3 } else { frame.len() });
        !cut.get()
    });
    pair.host.vend(7, PRICE).unwrap();
    assert!(pair.run_until(Duration::from_secs(5), |_| is_cut.get()));
    pair.host = Host::resume(CONFIG, pair.host.resume_value()).unwrap();
    assert_eq!(finish(&mut pair, true), SOLD);
    assert_eq!(books(&pair.device), [0, 0, 150]);
}
