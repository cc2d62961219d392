//! Notes and tickets through the escrow.

use crate::*;

#[test]
fn note_is_held_for_as_long_as_the_application_thinks() {
    let mut pair = accepting(plain(UnitType::VALIDATOR));
    escrow(&mut pair, 2000);
    pair.line.take_log();
    pair.run_for(seconds(60));
    assert!(sent(&mut pair).iter().all(|data| data == &[0x18]));
    pair.host.return_escrow().unwrap();
    assert_eq!(finish(&mut pair), [Event::Returned(cents(2000))]);
    assert_eq!(pair.device.books().taken, 0);
    assert!(pair.host.stack_escrow().is_err());
}

#[test]
fn lost_credit_is_counted_once() {
    for config in [plain(UnitType::VALIDATOR), early(UnitType::VALIDATOR)] {
        let mut pair = accepting(config);
        for _ in 0..2 {
            escrow(&mut pair, 500);
            pair.line.lose_next_matching(Side::Device, |frame| data(frame).contains(&0xEE));
            pair.host.stack_escrow().unwrap();
            assert_eq!(finish(&mut pair), [Event::Credit(cents(500))]);
        }
    }
}

#[test]
fn credit_is_acknowledged_only_after_it_was_taken() {
    let mut pair = accepting(plain(UnitType::VALIDATOR));
    escrow(&mut pair, 500);
    pair.host.stack_escrow().unwrap();
    assert!(pair.run_until(seconds(5), |p| p.device.books().taken == 500));
    pair.hold_host_events(true);
    pair.run_for(seconds(3));
    assert!(!sent(&mut pair).contains(&vec![0x57]));
    pair.hold_host_events(false);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(500))]);
    assert!(sent(&mut pair).contains(&vec![0x57]));
}

#[test]
fn disabling_gives_back_an_undecided_note() {
    let mut pair = accepting(plain(UnitType::VALIDATOR));
    escrow(&mut pair, 500);
    pair.host.disable();
    assert_eq!(finish(&mut pair), [Event::Returned(cents(500))]);
}

#[test]
fn forgery_is_rejected() {
    let mut pair = accepting(plain(UnitType::VALIDATOR));
    let now = pair.now();
    pair.device.insert_forgery(now).unwrap();
    assert_eq!(finish(&mut pair), [Event::Rejected]);
}

#[test]
fn ticket_is_shown_before_it_is_kept() {
    let mut pair = joined_with(plain(UnitType::VALIDATOR), |unit| unit.tickets = true);
    pair.host.enable();
    finish(&mut pair);
    let now = pair.now();
    pair.device.insert_ticket(now, b"123456789012345678").unwrap();
    let HostEvent::TicketInEscrow { answer, address } = next_event(&mut pair) else { panic!() };
    let Reply::Barcode { barcode, .. } = answer.reply() else { panic!() };
    assert_eq!(barcode, "123456789012345678".into());
    pair.host.stack_escrow().unwrap();
    assert_eq!(settle(&mut pair), [HostEvent::TicketEnded { address, stacked: Some(true) }]);
}

#[test]
fn lasting_fault_is_reported_once() {
    let mut pair = accepting(plain(UnitType::VALIDATOR));
    rewrite(&mut pair, 5, |data| data == [0xF0], "F0 E7");
    assert_eq!(finish(&mut pair), [Event::Fault(Fault::Full)]);
}

#[test]
fn unknown_event_that_may_hide_a_coin_is_a_warning() {
    let mut pair = accepting(plain(UnitType::COIN_ACCEPTOR));
    rewrite(&mut pair, 1, |data| data == [0xF0], "F0 EE 01 77 EE 02");
    let unknown = Event::Unknown(Unknown::credit(Currency::EUR, Doubt::AnswerLost));
    assert_eq!(finish(&mut pair), [Event::Credit(cents(5)), unknown]);
}

#[test]
fn reply_with_a_byte_after_it_is_asked_for_again() {
    let mut pair = accepting(plain(UnitType::COIN_ACCEPTOR));
    pair.line.tamper(Side::Device, |frame| {
        *frame = [wire(2, frame[1] > 0x7F, &hex("F0 EE 06")), vec![0x12]].concat();
        false
    });
    assert_eq!(finish(&mut pair), []);
}
