//! The gateway against a simulated bank.

use vendwire_pos_gateway::bank::{self, Merchant, Message};
use vendwire_pos_gateway::framing::{Side, sim};
use vendwire_pos_gateway::payment::{Doubt, Unknown};
use vendwire_pos_gateway::sim::Bank;

use crate::*;

type Pair = sim::Pair<bank::Host, Bank>;

pub(crate) fn config() -> bank::host::Config {
    bank::host::Config::new(Merchant::new("terminal", "merchant").unwrap(), 0)
}

fn pair(config: bank::host::Config) -> Pair {
    Pair::new(bank::Host::new(config), Bank::new(), Line::stream())
}

fn charge(pair: &mut Pair) -> Vec<Event> {
    pair.host.charge(PRICE).unwrap();
    pair.host.present(test_card(1)).unwrap();
    pair.run_for(100 * SECOND);
    money(pair.host_events())
}

#[test]
fn trace_numbers_count_and_skip_zero() {
    let mut config = config();
    config.last_trace = 999_998;
    let mut pair = pair(config);
    pair.device.decline_next().unwrap();
    assert_eq!(
        (charge(&mut pair), pair.host.last_trace()),
        (vec![Event::Declined(PRICE)], 999_999)
    );
    assert_eq!((charge(&mut pair), pair.host.last_trace()), (vec![Event::Approved(PRICE)], 1));
    assert_eq!(pair.device.books().charged, 14298);
}

#[test]
fn a_request_is_never_sent_again() {
    let mut pair = pair(config());
    pair.line.lose_frames(Side::Device, 1);
    assert_eq!(charge(&mut pair), [Event::Unknown(Unknown::charge(PRICE, Doubt::NoAnswer))]);
    assert_eq!(pair.device.books().charged, 14298);
}

#[test]
fn a_reply_with_another_trace_number_is_no_approval() {
    let mut pair = pair(config());
    let last_digit_of_trace = 4 + 4 + 8 + 18 + 6 + 12 + 10 + 5;
    pair.line.corrupt_next_frame(Side::Device, last_digit_of_trace, 2);
    assert_eq!(charge(&mut pair), [Event::Unknown(Unknown::charge(PRICE, Doubt::Inconsistent))]);
}

#[test]
fn a_message_that_the_bank_does_not_know_fails() {
    let mut pair = pair(config());
    pair.host.send(&Message::parse(b"0800\0\0\0\0\0\0\0\0").unwrap()).unwrap();
    pair.run_for(SECOND);
    assert!(matches!(pair.host_events()[..], [_, bank::host::Event::Failed { .. }]));
    assert_eq!(charge(&mut pair), [Event::Approved(PRICE)]);
}
