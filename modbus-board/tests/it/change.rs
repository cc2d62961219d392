//! Change is paid once, whatever is lost.

use vendwire_modbus_board::message::{Request, Write};

use crate::*;

const PAY_CHANGE: u16 = 0x2001;

#[test]
fn a_lost_reply_pays_once() {
    let mut pair = ready();
    lose(&mut pair, Side::Device, PAY_CHANGE);
    assert_eq!(pay(&mut pair, 260), [Event::paid(fen(260))]);
    assert_eq!(pair.device.books().paid, 260);
}

#[test]
fn a_lost_command_is_repeated_once_the_count_proves_it_lost() {
    let mut pair = verified();
    pay(&mut pair, 300);
    lose(&mut pair, Side::Host, PAY_CHANGE);
    assert_eq!(pay(&mut pair, 100), [Event::paid(fen(100))]);
    assert_eq!(pair.device.books().paid, 400);
}

#[test]
fn a_lost_command_is_not_repeated_on_an_unverified_count() {
    let mut pair = ready();
    pay(&mut pair, 300);
    lose(&mut pair, Side::Host, PAY_CHANGE);
    assert_eq!(pay(&mut pair, 100), [Event::Unknown(Unknown::payout(fen(100), Doubt::AnswerLost))]);
    assert_eq!(pair.device.books().paid, 300);
}

#[test]
fn the_coins_of_an_earlier_payout_do_not_pass_for_a_refused_one() {
    let mut pair = verified();
    pair.host.send(&Request::write(Write::PayChange { units: 500 })).unwrap();
    pair.run_for(Duration::from_millis(100));
    let unknown = Unknown::payout(fen(500), Doubt::Inconsistent);
    assert_eq!(pay(&mut pair, 500), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 500);
}

#[test]
fn a_command_refused_for_its_crc_is_repeated() {
    let mut pair = ready();
    pair.line.tamper(Side::Host, |frame| {
        let is_change = frame[1] == 0x10;
        frame[7] ^= u8::from(is_change);
        !is_change
    });
    assert_eq!(pay(&mut pair, 100), [Event::paid(fen(100))]);
    assert_eq!((pair.device.books().paid, pair.line.fault_count()), (100, 1));
}

#[test]
fn the_same_amount_again_cannot_be_told_from_a_lost_command() {
    for (side, paid) in [(Side::Host, 100), (Side::Device, 200)] {
        let mut pair = verified();
        pay(&mut pair, 100);
        lose(&mut pair, side, PAY_CHANGE);
        let unknown = Unknown::payout(fen(100), Doubt::AnswerLost);
        assert_eq!(pay(&mut pair, 100), [Event::Unknown(unknown)]);
        assert_eq!(pair.device.books().paid, paid);
    }
}

#[test]
fn a_count_of_zero_is_believed_only_with_proof_of_no_restart() {
    let unknown = [Event::Unknown(Unknown::payout(fen(5), Doubt::DeviceUnsure))];
    assert_eq!(pay(&mut ready(), 5), unknown);
    let mut pair = verified();
    assert_eq!(pay(&mut pair, 5), [Event::paid_of(fen(5), 0)]);
    lose(&mut pair, Side::Device, PAY_CHANGE);
    assert_eq!(pay(&mut pair, 5), unknown);
    pair.host.enable();
    insert(&mut pair, 100);
    finish(&mut pair);
    lose(&mut pair, Side::Device, PAY_CHANGE);
    assert_eq!(pay(&mut pair, 5), [Event::paid_of(fen(5), 0)]);
}

#[test]
fn what_cannot_be_paid_is_owed() {
    assert_eq!(pay(&mut ready(), 125), [Event::paid_of(fen(125), 120)]);
    assert_eq!(pay(&mut verified(), 15), [Event::paid_of(fen(15), 10)]);
    // One step from 0 to 10 could as well mean that 10 are left to pay.
    let unknown = Unknown::payout(fen(15), Doubt::DeviceUnsure);
    assert_eq!(pay(&mut ready(), 15), [Event::Unknown(unknown)]);
}

fn paying() -> Pair {
    let mut pair = ready();
    pair.host.pay_out(fen(900)).unwrap();
    assert!(pair.run_until(Duration::from_secs(5), |pair| pair.device.books().paid == 500));
    pair
}

#[test]
fn a_power_cut_leaves_bounds() {
    let mut pair = paying();
    pair.device.power_cut(pair.now());
    let [Event::Unknown(unknown)] = finish(&mut pair)[..] else { panic!("expected unknown") };
    assert!((100..=500).contains(&unknown.at_least.minor()));
    assert_eq!((unknown.doubt, pair.device.books().paid), (Doubt::DeviceRestarted, 500));
}

#[test]
fn a_restarted_host_settles_the_payout() {
    let mut pair = paying();
    restart_host(&mut pair);
    assert_eq!(finish(&mut pair), [Event::paid(fen(900))]);
    assert_eq!(pair.device.books().paid, 900);
}

#[test]
fn a_board_that_stays_silent_ends_the_payout_as_unknown() {
    let mut pair = paying();
    pair.line.set_dead(true);
    assert_eq!(finish(&mut pair), []);
    let [Event::Unknown(unknown)] = finish(&mut pair)[..] else { panic!("expected unknown") };
    assert_eq!(unknown.doubt, Doubt::NoAnswer);
}

#[test]
fn a_stored_value_of_version_1_is_read() {
    let stored = r#"{"version":1,"sale":null,"balance":0,
        "collection":{"stage":"closed","seen":0,"target":0,"fell":false,"note":null},
        "payout":{"asked":{"minor":100,"currency":"CNY"},"from_balance":false,"witness":false,
            "silence":false,"phase":"send","receipt":"lost","tries":0,"stale":0,"paid":0,
            "course":{"began":false,"rises":0}}}"#;
    let mut pair = ready();
    pair.host = Host::resume(Config::default(), serde_json::from_str(stored).unwrap()).unwrap();
    assert_eq!(finish(&mut pair), [Event::paid(fen(100))]);
}
