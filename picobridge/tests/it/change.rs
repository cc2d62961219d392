//! A payout is sent once and settled from the change counter.

use vendwire_picobridge::payment::Fault;

use crate::*;

fn pay(pair: &mut Pair, minor: u64) -> Vec<Event> {
    pair.host.pay_out(cents(minor)).unwrap();
    finish(pair)
}

fn paying(minor: u64) -> Pair {
    let mut pair = ready();
    pair.host.pay_out(cents(minor)).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.device.books().paid > 0));
    pair
}

#[test]
fn lost_change_ack_pays_once() {
    let mut pair = ready();
    lose_ack(&mut pair);
    assert_eq!(pay(&mut pair, 160), [money(Money::paid(cents(160)))]);
    assert_eq!(sent(&mut pair, RETURN_CHANGE), [hex("FA 08 00 00 00 A0 52")]);
    assert_eq!(pair.device.books().paid, 160);
}

#[test]
fn lost_change_command_is_owed_and_not_repeated() {
    let mut pair = ready();
    lose(&mut pair, Side::Host, RETURN_CHANGE);
    assert_eq!(pay(&mut pair, 160), [money(Money::paid_of(cents(160), 0))]);
    assert_eq!(sent(&mut pair, RETURN_CHANGE).len(), 1);
}

#[test]
fn payout_beyond_the_tubes_is_owed() {
    assert_eq!(pay(&mut ready(), 50_000), [money(Money::paid_of(cents(50_000), 0))]);
}

#[test]
fn long_payout_is_awaited_while_the_changer_is_busy() {
    assert_eq!(pay(&mut ready(), 7500), [money(Money::paid(cents(7500)))]);
}

#[test]
fn jam_leaves_the_rest_owed() {
    let mut pair = paying(500);
    pair.device.jam(pair.now()).unwrap();
    let ending = Money::paid_of(cents(500), 200);
    assert_eq!(finish(&mut pair), [money(Money::Fault(Fault::Jam)), money(ending)]);
}

#[test]
fn host_restart_in_mid_payout_pays_once() {
    let mut pair = paying(500);
    restart_host(&mut pair);
    assert_eq!(finish(&mut pair), [money(Money::paid(cents(500)))]);
    assert_eq!(pair.device.books().paid, 500);
}

#[test]
fn board_restart_in_mid_payout_shows_in_the_tubes() {
    let mut pair = paying(500);
    pair.device.power_cut(pair.now());
    let warning = Unknown::payout(cents(500), Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [money(Money::Unknown(warning))]);
    assert_eq!(pair.device.books().paid, 200);
}

#[test]
fn board_that_stays_silent_is_unknown_and_not_booked_again() {
    let mut pair = paying(500);
    pair.line.set_dead(true);
    let warning = Unknown::payout(cents(500), Doubt::NoAnswer);
    assert_eq!(finish(&mut pair), [money(Money::Unknown(warning))]);
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn customers_change_during_a_lost_payout_is_taken_for_it() {
    let mut pair = ready();
    insert(&mut pair, 100);
    finish(&mut pair);
    lose(&mut pair, Side::Host, RETURN_CHANGE);
    pair.host.pay_out(cents(60)).unwrap();
    pair.run_for(Duration::from_secs(1));
    pair.device.press_lever(pair.now()).unwrap();
    let rest = Event::ChangeReturned { amount: cents(40) };
    assert_eq!(finish(&mut pair), [money(Money::paid(cents(60))), rest]);
}

fn restarted(minor: u64) -> Event {
    money(Money::Unknown(Unknown::payout(cents(minor), Doubt::DeviceRestarted)))
}

#[test]
fn board_restart_during_the_customers_own_change_is_unknown() {
    let mut pair = returning_change();
    pair.device.power_cut(pair.now());
    assert_eq!(finish(&mut pair), [restarted(200)]);
}

#[test]
fn late_status_does_not_hide_a_restart() {
    let mut pair = returning_change();
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(370));
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.line.fault_count() == 1));
    pair.device.power_cut(pair.now());
    assert_eq!(finish(&mut pair), [restarted(400)]);
    assert_eq!(pair.device.books().paid, 400);
}

#[test]
fn payout_that_was_never_sent_does_not_hide_a_restart() {
    let mut pair = returning_change();
    pair.device.power_cut(pair.now());
    pair.line.set_dead(true);
    assert_eq!(pay(&mut pair, 50), [money(Money::paid_of(cents(50), 0))]);
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [restarted(200)]);
}

#[test]
fn customers_change_beyond_an_unknown_payout_has_its_own_warning() {
    let mut pair = ready();
    insert(&mut pair, 500);
    finish(&mut pair);
    lose(&mut pair, Side::Host, RETURN_CHANGE);
    pair.host.pay_out(cents(60)).unwrap();
    pair.run_for(Duration::from_secs(1));
    pair.device.press_lever(pair.now()).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.device.books().paid > 0));
    pair.device.power_cut(pair.now());
    assert_eq!(finish(&mut pair), [restarted(60), restarted(140)]);
    assert_eq!(pair.device.books().paid, 200);
}
