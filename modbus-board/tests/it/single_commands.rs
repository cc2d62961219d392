//! Raw access, the retry rule, and boards that the host cannot use.

use vendwire_modbus_board::framing::{Cause, Failure};
use vendwire_modbus_board::message::{Exception, Register, Request, Write};

use crate::*;

#[test]
fn a_read_is_repeated_once_and_any_register_can_be_asked() {
    let mut pair = ready();
    pair.line.lose_next_matching(Side::Host, |frame| frame[3] == 0x13);
    pair.host.send(&Request::Read { register: Register(0x13), words: 4 }).unwrap();
    let [host::Event::Answered { answer }] = &rest(&mut pair)[..] else { panic!("no answer") };
    assert_eq!(answer.exception(), Some(Exception::ILLEGAL_ADDRESS));
}

#[test]
fn a_write_is_sent_once() {
    let mut pair = ready();
    lose(&mut pair, Side::Device, 0x2001);
    pair.host.send(&Request::write(Write::PayChange { units: 100 })).unwrap();
    let failure = Failure::new("PayChange", Cause::Silence);
    assert_eq!(rest(&mut pair), [host::Event::Failed { failure }]);
    assert_eq!(pair.device.books().paid, 100);
}

#[test]
fn an_absent_board_is_reported_once() {
    let mut pair = ready();
    pair.line.set_dead(true);
    let [host::Event::Payment { payment: Event::Offline(failure) }] = rest(&mut pair)[..] else {
        panic!("expected offline")
    };
    assert_eq!(failure.cause, Cause::Silence);
}

#[test]
fn a_unit_finer_than_the_currency_is_a_fault() {
    let mut pair = ready();
    let mut config = Config::default();
    config.currency = Some(Currency::JPY);
    pair.host = Host::new(config);
    let fault = vendwire_modbus_board::payment::Fault::Configuration;
    assert_eq!(finish(&mut pair), [Event::Fault(fault)]);
}
