//! Credit is sent once and settled from the credit that stands and the product counters.

use vendwire_picobridge::payment::Operation;

use crate::*;

const PRICE: Amount = Amount::new(150, Currency::EUR);

fn unknown(doubt: Doubt) -> Event {
    money(Money::Unknown(Unknown::up_to(Operation::Deposit, PRICE, doubt)))
}

/// The board has just taken a credit, and the host does not know.
fn unacknowledged(pair: &mut Pair) {
    lose_ack(pair);
    pair.host.send_credit(PRICE).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.device.credited() > 0));
}

#[test]
fn credit_buys_the_chosen_product_and_the_surplus_is_cleared() {
    let mut pair = ready();
    pair.device.select(pair.now(), product(96)).unwrap();
    pair.host.send_credit(cents(200)).unwrap();
    assert_eq!(finish(&mut pair), [Event::Credited { amount: cents(200) }]);
    assert_eq!(pair.device.device().memory().get(Cell::Sales(product(96))), 1);
    assert_eq!(pair.host.status().unwrap().credit.cash, 0);
}

#[test]
fn lost_credit_ack_credits_once() {
    let mut pair = ready();
    unacknowledged(&mut pair);
    insert(&mut pair, 20);
    let coin = money(Money::Credit(cents(20)));
    assert_eq!(finish(&mut pair), [Event::Credited { amount: PRICE }, coin]);
    assert_eq!(sent(&mut pair, SEND_CREDIT).len(), 1);
}

#[test]
fn lost_credit_command_is_not_credited_and_not_repeated() {
    let mut pair = ready();
    lose(&mut pair, Side::Host, SEND_CREDIT);
    pair.host.send_credit(PRICE).unwrap();
    assert_eq!(finish(&mut pair), [Event::NotCredited { amount: PRICE }]);
    assert_eq!((sent(&mut pair, SEND_CREDIT).len(), pair.device.credited()), (1, 0));
}

#[test]
fn lost_ack_and_a_restart_is_unknown() {
    let mut pair = ready();
    unacknowledged(&mut pair);
    pair.device.power_cut(pair.now());
    assert_eq!(finish(&mut pair), [unknown(Doubt::DeviceRestarted)]);
}

#[test]
fn lost_ack_and_a_sale_that_nobody_saw_is_unknown() {
    let mut pair = ready();
    let mut config = CONFIG;
    config.start_up = Duration::from_secs(10);
    pair.host = Host::new(config);
    pair.device.select(pair.now(), product(50)).unwrap();
    unacknowledged(&mut pair);
    pair.line.set_dead(true);
    pair.run_for(Duration::from_secs(2));
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [unknown(Doubt::AnswerLost)]);
}

#[test]
fn credit_from_the_computer_is_never_given_as_change() {
    let mut pair = ready();
    pair.host.send_credit(PRICE).unwrap();
    finish(&mut pair);
    pair.line.take_log();
    pair.device.press_lever(pair.now()).unwrap();
    assert_eq!(finish(&mut pair), []);
    assert!(pair.line.take_log().iter().any(|frame| frame.words == hex("FA 0F FF FF FF FF F5")));
}
