//! The six payment sequences, from the quote to the running cycle.

use vendwire_lms::framing::{Cause, Failure, Refusal, Resumable};
use vendwire_lms::host::PriceTelegrams;
use vendwire_lms::message::{Door, MachineStatus, Request};
use vendwire_lms::payment::sim::Mechanism;
use vendwire_lms::payment::{Doubt, Operation, Unknown};
use vendwire_lms::sim::{PRICES_OFF, PRICES_ON};

use crate::*;

fn prices() -> Sequence {
    Sequence::Prices(PriceTelegrams::new(PRICES_OFF, PRICES_ON).unwrap())
}

fn releases() -> [(Mode, Sequence, &'static str); 4] {
    [
        (Mode::Comm1, Sequence::OnePrice, "C3"),
        (Mode::Comm2, Sequence::SelectedOnWasher, "X2"),
        (Mode::Comm2, Sequence::Program(7), "XB"),
        (Mode::Comm1, prices(), "E5"),
    ]
}

#[test]
fn each_release_gives_one_wash_whichever_frame_is_lost() {
    for lost in [None, Some(Side::Host), Some(Side::Device)] {
        for (mode, sequence, letters) in releases() {
            let mut pair = laundry(&[mode]);
            if let Some(side) = lost {
                pair.line
                    .lose_next_matching(side, move |frame| has(frame, letters) || frame == [6]);
            }
            assert_eq!(sell(&mut pair, sequence), [RELEASED, ended(Ending::Started)], "{letters}");
            pair.run_for(Duration::from_secs(60));
            let program = if letters == "XB" { 7 } else { 1 };
            assert_eq!(
                (washer(&mut pair).washes(), washer(&mut pair).state().report.program),
                (1, program)
            );
            assert!(!washer(&mut pair).is_free_of_charge());
        }
    }
}

#[test]
fn wrong_payment_mode_is_refused() {
    for (_, sequence, _) in &releases()[..3] {
        assert_eq!(sell(&mut laundry(&[Mode::Comm3]), sequence.clone()), [ended(Ending::Refused)]);
    }
    assert_eq!(
        sell(&mut laundry(&[Mode::Comm1]), Sequence::DepositByAudit),
        [ended(Ending::Refused)]
    );
}

#[test]
fn running_washer_is_not_sold_and_can_be_advanced() {
    let mut pair = laundry(&[Mode::Comm1]);
    sell(&mut pair, Sequence::OnePrice);
    assert_eq!(sell(&mut pair, Sequence::OnePrice), [ended(Ending::NotFree)]);
    for _ in 0..4 {
        pair.host.send(WASHER, &Request::Advance).unwrap();
        assert!(matches!(next(&mut pair)[..], [Event::Answered { .. }]));
    }
    assert_eq!(washer(&mut pair).state().report.status, MachineStatus::DONE);
    pair.host.send(WASHER, &Request::Advance).unwrap();
    let failure = Failure::new("Advance", Cause::Refused);
    assert_eq!(next(&mut pair), [Event::Failed { address: WASHER, failure }]);
}

#[test]
fn open_door_is_a_warning_and_the_sale_lapses() {
    let mut pair = laundry(&[Mode::Comm2]);
    let now = pair.now();
    washer(&mut pair).set_door(now, Door::OPEN);
    let warning = Event::DoorOpen { address: WASHER };
    assert_eq!(sell(&mut pair, Sequence::Program(2)), [warning, RELEASED, ended(Ending::Lapsed)]);
}

#[test]
fn cancelling_puts_the_prices_back() {
    let mut pair = laundry(&[Mode::Comm1]);
    pair.host.begin(WASHER, prices()).unwrap();
    next(&mut pair);
    pair.host.pay(WASHER, cents(250)).unwrap();
    assert_eq!(pair.host.cancel(WASHER), Err(Refusal::Busy));
    assert_eq!(next(&mut pair), [RELEASED]);
    pair.host.cancel(WASHER).unwrap();
    assert_eq!(finish(&mut pair), [ended(Ending::Cancelled)]);
    assert!(!washer(&mut pair).is_free_of_charge());
}

#[test]
fn washer_that_forgets_its_payment_is_reported() {
    let mut pair = laundry(&[Mode::Comm3]);
    pair.host.begin(WASHER, Sequence::DepositByAudit).unwrap();
    next(&mut pair);
    pair.host.pay(WASHER, cents(250)).unwrap();
    assert_eq!(next(&mut pair), [deposited(250)]);
    let now = pair.now();
    pair.device.power_cut(now);
    assert_eq!(finish(&mut pair), [ended(Ending::Lapsed)]);
    assert_eq!((washer(&mut pair).deposited(), washer(&mut pair).washes()), (250, 0));
}

#[test]
fn three_washers_are_sold_at_once() {
    let mut pair = laundry(&[Mode::Comm1, Mode::Comm2, Mode::Comm3]);
    let sequences = [Sequence::OnePrice, Sequence::Program(2), Sequence::DepositByStatus];
    (1..).zip(sequences).for_each(|(at, sequence)| pair.host.begin(Address(at), sequence).unwrap());
    finish(&mut pair);
    let books: Vec<_> =
        pair.device.washers().iter().map(|it| (it.washes(), it.deposited())).collect();
    assert_eq!(books, [(1, 0), (1, 0), (1, 250)]);
}

#[test]
fn broadcast_reaches_a_lone_washer() {
    let mut pair = laundry(&[Mode::Comm3]);
    pair.host = Host::new(Config::default(), &[Address::BROADCAST]).unwrap();
    pair.host.deposit(Address::BROADCAST, cents(15)).unwrap();
    finish(&mut pair);
    assert_eq!(washer(&mut pair).deposited(), 15);
    assert!(Host::<8>::new(Config::default(), &[WASHER, Address::BROADCAST]).is_err());
}

/// The customer has paid for `sequence`, and nothing has been sent since.
fn paid(mode: Mode, sequence: Sequence) -> Pair {
    let mut pair = laundry(&[mode]);
    pair.host.begin(WASHER, sequence).unwrap();
    next(&mut pair);
    pair.host.pay(WASHER, cents(250)).unwrap();
    pair
}

#[test]
fn late_check_does_not_pass_for_the_release() {
    let mut pair = paid(Mode::Comm2, Sequence::SelectedOnWasher);
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(400));
    lose(&mut pair, Side::Host, "X2");
    assert_eq!(finish(&mut pair), [RELEASED, ended(Ending::Started)]);
    assert_eq!(washer(&mut pair).washes(), 1);
}

#[test]
fn washer_that_is_powering_up_does_not_pass_for_released() {
    for (mode, sequence, letters) in &releases()[1..3] {
        let mut pair = paid(*mode, sequence.clone());
        lose(&mut pair, Side::Device, if *letters == "X2" { "X1" } else { "S1" });
        assert!(pair.run_until(Duration::from_secs(1), |pair| pair.line.fault_count() == 1));
        // The repeated check still finds the washer free.
        pair.line.delay_next_frame(Side::Device, Duration::from_millis(10));
        assert!(pair.run_until(Duration::from_secs(1), |pair| pair.line.fault_count() == 2));
        let now = pair.now();
        pair.device.power_cut(now);
        assert_eq!(finish(&mut pair), [RELEASED, ended(Ending::Started)], "{letters}");
    }
}

#[test]
fn release_is_not_repeated_after_a_restart_of_the_host() {
    let mut pair = paid(Mode::Comm1, Sequence::OnePrice);
    let is_paid = |pair: &mut Pair| washer(pair).state().report.status == MachineStatus::PAID;
    assert!(pair.run_until(Duration::from_secs(1), is_paid));
    let stored = pair.host.resume_value();
    pair.run_for(Duration::from_secs(60));
    pair.host_events();
    pair.host = Host::resume(Config::default(), &[WASHER], stored).unwrap();
    let unknown = Unknown::up_to(Operation::Deposit, cents(250), Doubt::HostRestarted);
    let warning = Event::Payment { address: WASHER, payment: payment::Event::Unknown(unknown) };
    assert_eq!(finish(&mut pair), [warning, ended(Ending::Unknown)]);
    assert_eq!(washer(&mut pair).washes(), 1);
}

#[test]
fn sale_that_begins_during_a_poll_is_quoted_with_its_price() {
    let mut pair = laundry(&[Mode::Comm3]);
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(10));
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.line.fault_count() == 1));
    pair.host.begin(WASHER, Sequence::DepositByAudit).unwrap();
    let quote = Event::Quote { address: WASHER, program: 1, due: Some(cents(250)) };
    assert_eq!(next(&mut pair), [quote]);
}

#[test]
fn stored_step_without_its_telegram_is_refused() {
    let stored = r#"{"version":1,"sales":[{"address":1,"sequence":"one_price","single":false,
        "step":{"unlock":255},"payment":{"minor":100,"currency":"EUR"},"deposited":0,"sends":1,
        "baseline":0,"acknowledged":null,"seen_paid":false,"free_polls":0}]}"#;
    let stored = serde_json::from_str(stored).unwrap();
    assert!(Host::<8>::resume(Config::default(), &[WASHER], stored).is_err());
}
