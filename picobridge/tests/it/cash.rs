//! Cash and sales are booked from the counters, once.

use vendwire_picobridge::host::Resume;
use vendwire_picobridge::memory::Memory;
use vendwire_picobridge::message::{Notice, VendResult};
use vendwire_picobridge::{Device, device};

use crate::*;

fn credit(minor: u64) -> Event {
    money(Money::Credit(cents(minor)))
}

#[test]
fn lost_notice_still_credits() {
    let mut pair = ready();
    lose(&mut pair, Side::Device, 0x0E);
    insert(&mut pair, 100);
    assert_eq!(finish(&mut pair), [credit(100)]);
}

#[test]
fn repeated_notice_credits_once() {
    let mut pair = ready();
    insert(&mut pair, 500);
    pair.line.inject(Side::Device, &hex("FA 0D 00 00 01 F4 02"));
    assert_eq!(finish(&mut pair), [credit(500)]);
}

#[test]
fn cash_taken_while_the_host_was_off_is_credited_after_resuming() {
    let mut pair = ready();
    pair.power_off(Side::Host);
    insert(&mut pair, 50);
    insert(&mut pair, 20);
    pair.device.power_cut(pair.now());
    restart_host(&mut pair);
    pair.power_on(Side::Host);
    assert_eq!(finish(&mut pair), [credit(70)]);
}

#[test]
fn erased_counter_wraps_round() {
    let mut pair = ready();
    pair.host.set(Cell::Coins, u32::MAX).unwrap();
    finish(&mut pair);
    insert(&mut pair, 50);
    assert_eq!(finish(&mut pair), [credit(50)]);
}

#[test]
fn another_board_is_not_a_credit() {
    let mut pair = ready();
    let (mut config, mut memory) = (device::Config::default(), Memory::default());
    config.serial.0[0] = b'f';
    memory.set(Cell::Coins, 9000).unwrap();
    pair.device = Simulator::with_board(Currency::EUR, Device::restore(config, memory));
    let warning = Unknown::credit(Currency::EUR, Doubt::DeviceReplaced);
    assert_eq!(finish(&mut pair), [money(Money::Unknown(warning))]);
}

#[test]
fn one_false_status_books_nothing() {
    let mut pair = ready();
    pair.line.tamper(Side::Device, |frame| {
        frame[48] ^= 0x64;
        frame[88] ^= 0x64;
        false
    });
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn cash_sale_gives_notices_change_and_a_product_count() {
    let mut pair = ready();
    insert(&mut pair, 200);
    pair.device.select(pair.now(), product(7)).unwrap();
    pair.run_for(Duration::from_secs(3));
    let notices = [
        Notice::CoinAccepted { value: 200 },
        Notice::ProductSelected { selection: 7, price: 150 },
        Notice::TransactionResult { result: VendResult::SUCCESS },
        Notice::ChangeRequested { value: Some(50) },
    ];
    let heard = pair.peek_host_events().iter().filter(|it| matches!(it, Event::Notice { .. }));
    assert!(heard.cloned().eq(notices.map(|notice| Event::Notice { notice })));
    assert_eq!(finish(&mut pair), [credit(200), Event::ChangeReturned { amount: cents(50) }]);
    assert_eq!(pair.device.device().memory().get(Cell::Sales(product(7))), 1);
}

#[test]
fn cashless_sale_is_reported_and_a_failed_one_is_not() {
    let mut pair = ready();
    pair.device.card(pair.now(), Some(1250)).unwrap();
    pair.device.fail_next_vend();
    pair.device.select(pair.now(), product(1)).unwrap();
    assert_eq!(finish(&mut pair), []);
    pair.device.select(pair.now(), product(1)).unwrap();
    assert_eq!(finish(&mut pair), [Event::CashlessSold { amount: cents(150) }]);
}

#[test]
fn application_that_takes_no_events_loses_no_cash() {
    let mut pair = ready();
    pair.hold_host_events(true);
    for _ in 0..40 {
        insert(&mut pair, 10);
        pair.run_for(Duration::from_millis(50));
    }
    pair.hold_host_events(false);
    assert_eq!(finish(&mut pair), [credit(400)]);
}

#[test]
fn stored_value_of_version_1_is_read() {
    let stored = r#"{"version":1,"currency":"EUR",
        "ledger":{"serial":[48,48,48,48,48,48,48,48,48,48,48,49],
        "booked":[20,0,0,0],"released":[false,false,false,false],"cash_at_release":null,"at_rest":null},
        "transfer":{"kind":"change","value":50,"step":"look","before":{"serial":[0,0,0,0,0,0,0,0,0,0,0,0],
        "counters":{"coins":0,"bills":0,"cashless":0,"change":0},"tubes":0,"cash":0,"cashless":0,"paying":false},
        "sales":0,"paid":0,"refused":false,"unwatched":false,"disturbed":false}}"#;
    let mut pair = ready();
    insert(&mut pair, 100);
    pair.host = Host::resume(CONFIG, serde_json::from_str(stored).unwrap()).unwrap();
    assert!(Host::resume(Config::new(Currency::JPY), pair.host.resume_value()).is_err());
    assert_eq!(finish(&mut pair), [credit(80), money(Money::paid(cents(50)))]);
    assert!(serde_json::from_str::<Resume>(&stored.replacen(":1,", ":2,", 1)).is_err());
}
