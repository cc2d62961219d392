//! The three sale flows, cards and the age check.

use host::Event::{Age, CancelRequested, Payment, SaleEnded, SalePaid};
use host::Flow;
use vendwire_modbus_board::framing::Refusal;
use vendwire_modbus_board::message::{AgeCheck, Clock, Devices, Method, Register};

use crate::*;

fn paid_with_five(flow: Flow) -> Pair {
    let mut pair = ready();
    pair.host.start_sale(7, fen(200), Method::CASH, flow).unwrap();
    insert(&mut pair, 500);
    let credit = Payment { payment: Event::Credit(fen(500)) };
    assert_eq!(rest(&mut pair), [credit, SalePaid { item: 7 }]);
    pair
}

fn ended(delivered: bool, balance: u64) -> host::Event {
    SaleEnded { delivered, balance: fen(balance) }
}

fn change(minor: u64) -> host::Event {
    Payment { payment: Event::paid(fen(minor)) }
}

#[test]
fn without_change() {
    let mut pair = paid_with_five(Flow::NoChange);
    pair.host.finish_sale(true).unwrap();
    assert_eq!(rest(&mut pair), [ended(true, 0)]);
    assert_eq!(pair.device.books().paid, 0);
}

#[test]
fn with_change_or_a_refund_across_a_host_restart() {
    for (delivered, back) in [(true, 300), (false, 500)] {
        let mut pair = paid_with_five(Flow::Change);
        restart_host(&mut pair);
        pair.host.finish_sale(delivered).unwrap();
        assert!(rest(&mut pair).contains(&change(back)));
        assert_eq!(pair.device.books().paid, back);
    }
}

#[test]
fn with_a_kept_balance() {
    let mut pair = paid_with_five(Flow::KeepBalance);
    pair.host.finish_sale(true).unwrap();
    assert_eq!(rest(&mut pair), [ended(true, 300)]);
    pair.host.start_sale(8, fen(175), Method::CASH, Flow::KeepBalance).unwrap();
    assert_eq!(rest(&mut pair), [SalePaid { item: 8 }]);
    pair.host.finish_sale(true).unwrap();
    assert_eq!(rest(&mut pair), [ended(true, 125)]);
    pair.host.pay_balance().unwrap();
    assert_eq!(finish(&mut pair), [Event::paid_of(fen(125), 120)]);
    assert_eq!(pair.host.balance(), Some(fen(5)));
}

#[test]
fn the_return_lever_cancels_and_refunds() {
    let mut pair = ready();
    pair.host.start_sale(1, fen(200), Method::CASH, Flow::Change).unwrap();
    insert(&mut pair, 50);
    rest(&mut pair);
    pair.device.press_return().unwrap();
    assert_eq!(rest(&mut pair), [CancelRequested, ended(false, 0), change(50)]);
}

/// The registers are made up, and both ends are told the same.
fn card_sale() -> Pair {
    let (mut config, mut board) = (Config::default(), device::Config::default());
    config.steps.delivered = Some((Register(0x1F00), 1));
    config.steps.not_delivered = Some((Register(0x1F00), 0));
    config.steps.cancel = Some((Register(0x1F01), 1));
    (board.steps, board.devices) = (config.steps, Devices::all());
    config.counts_verified = true;
    let mut pair = ready_with(config, board);
    // Change paid above zero lets the host tell a lost frame from a restart.
    pay(&mut pair, 10);
    pair.host.start_sale(1, fen(250), Method::ANY, Flow::Change).unwrap();
    pair
}

#[test]
fn a_card_is_settled_only_by_a_confirmed_delivery() {
    let unknown = |doubt| Event::Unknown(Unknown::charge(fen(250), doubt));
    for (delivered, lost, ending, charged) in [
        (true, false, Event::Settled(fen(250)), 250),
        (true, true, unknown(Doubt::AnswerLost), 250),
        (false, false, unknown(Doubt::DeviceUnsure), 0),
    ] {
        let mut pair = card_sale();
        rest(&mut pair);
        pair.device.present_card().unwrap();
        assert_eq!(finish(&mut pair), [Event::Approved(fen(250))]);
        if lost {
            lose(&mut pair, Side::Device, 0x1F00);
        }
        pair.host.finish_sale(delivered).unwrap();
        assert_eq!(finish(&mut pair), [ending]);
        assert_eq!((pair.device.books().charged, pair.device.books().paid), (charged, 10));
    }
}

#[test]
fn a_card_sale_whose_start_is_unanswered_is_cancelled_not_repeated() {
    let mut pair = card_sale();
    lose(&mut pair, Side::Device, 0x2004);
    assert_eq!(rest(&mut pair), [ended(false, 0)]);
    assert_eq!(pair.device.present_card(), Err(Refusal::NotReady));
}

#[test]
fn a_card_payment_behind_a_fault_is_not_refunded_in_coins() {
    let mut pair = card_sale();
    rest(&mut pair);
    pair.device.jam(pair.now()).unwrap();
    finish(&mut pair);
    pair.device.present_card().unwrap();
    let cash = Unknown::credit(Currency::CNY, Doubt::DeviceUnsure);
    let card = Unknown::charge(fen(250), Doubt::DeviceUnsure);
    assert_eq!(finish(&mut pair), [cash, card].map(Event::Unknown));
    assert_eq!(pair.host.balance(), Some(fen(0)));
}

#[test]
fn a_stored_sale_of_version_1_is_read() {
    let stored = r#"{"version":1,"balance":500,"payout":null,
        "collection":{"stage":"closed","seen":0,"target":0,"fell":false,"note":null},
        "sale":{"item":7,"price":{"minor":200,"currency":"CNY"},"method":1,"flow":"keep_balance",
            "by_card":0,"state":"paid"}}"#;
    let mut pair = ready();
    pair.host = Host::resume(Config::default(), serde_json::from_str(stored).unwrap()).unwrap();
    pair.host.finish_sale(true).unwrap();
    assert!(rest(&mut pair).contains(&ended(true, 300)));
}

#[test]
fn a_stored_sale_that_does_not_fit_the_configuration_is_refused() {
    let host = card_sale().host;
    let mut config = host.config().clone();
    config.currency = Some(Currency::CNY);
    assert!(Host::resume(config.clone(), host.resume_value()).is_ok());
    config.currency = Some(Currency::EUR);
    assert!(Host::resume(config, host.resume_value()).is_err());
    let refusal = Host::resume(Config::default(), host.resume_value());
    assert!(matches!(refusal, Err(Refusal::Unsupported(_))));
}

#[test]
fn only_days_of_the_calendar_are_valid() {
    let valid = |(year, month, day)| {
        Clock { year, month, day, hour: 0, minute: 0, second: 0, reserved: 0 }.is_valid()
    };
    assert_eq!([(2024, 2, 29), (2000, 2, 29), (2023, 12, 31)].map(valid), [true; 3]);
    assert_eq!([(2023, 2, 29), (2100, 2, 29), (2023, 4, 31), (2023, 13, 1)].map(valid), [false; 4]);
}

#[test]
fn cards_need_the_lost_steps() {
    let refusal = ready().host.start_sale(1, fen(250), Method::ANY, Flow::Change);
    assert!(matches!(refusal, Err(Refusal::Unsupported(_))));
}

#[test]
fn the_age_check_outlasts_a_power_cut() {
    let mut pair = ready();
    let clock = Clock { year: 2023, month: 1, day: 1, hour: 12, minute: 1, second: 1, reserved: 0 };
    pair.host.check_age(clock, 18).unwrap();
    for (years, result) in [(17, AgeCheck::TOO_YOUNG), (18, AgeCheck::PASSED)] {
        rest(&mut pair);
        assert_eq!(pair.device.registers().clock, Some(clock));
        pair.device.show_identity(years).unwrap();
        assert_eq!(rest(&mut pair), [Age { result }]);
        pair.device.power_cut(pair.now());
    }
}
