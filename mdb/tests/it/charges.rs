//! Card sales, from the controller's side.

use vendwire_mdb::device::cashless;
use vendwire_mdb::message::cashless::{Abilities, Command, Item, Money, Options, Reply};

use crate::*;

fn reader(edit: impl FnOnce(&mut cashless::Config)) -> Pair<sim::Reader> {
    let mut config = cashless::Config::default();
    edit(&mut config);
    let mut host = Config::with(Devices::at(config.address).unwrap());
    host.cashless_options = Options::all();
    ready(host, sim::Reader::new(config))
}

fn approved(mut pair: Pair<sim::Reader>, minor: u64) -> Pair<sim::Reader> {
    pair.host.charge(cents(minor)).unwrap();
    until(&mut pair, Event::Approved(cents(minor)));
    pair
}

fn sell(pair: Pair<sim::Reader>, minor: u64) -> Pair<sim::Reader> {
    let mut pair = approved(pair, minor);
    pair.host.confirm_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Settled(cents(minor))]);
    pair
}

#[test]
fn a_sale_works_at_every_level_and_address() {
    for (level, address) in [(1, 0x10), (2, 0x60), (3, 0x10)] {
        let pair =
            sell(reader(|it| (it.reader.level, it.address) = (level, Address(address))), 150);
        assert_eq!(
            (pair.host.devices().next().unwrap().level, pair.device.books().charged),
            (level, 150)
        );
    }
}

#[test]
fn large_amounts_need_32_bits_and_4_3_options_stay_off() {
    assert!(reader(|_| ()).host.charge(cents(70_000)).is_err());
    let mut pair = sell(reader(|it| it.options = Options::all()), 70_000);
    assert_eq!(pair.device.device_mut().options(), Options::VERSION_4_2);
    assert_eq!(count_sent(&mut pair, "13 00 00 01 11 70"), 1);

    let mut pair = Pair::new(
        Host::new(pair.host.config().clone()),
        sim::Reader::default(),
        Line::serial(BAUD),
    );
    rewrite(&mut pair, |data| data.get_mut(32).map(|options| *options = 0x07).is_none());
    finish(&mut pair);
    assert_eq!((pair.line.fault_count(), pair.host.devices().next().unwrap().options), (1, 0));
}

#[test]
fn multi_vend_keeps_its_session() {
    let mut pair = reader(|it| it.reader.abilities |= Abilities::MULTI_VEND);
    pair.host.accept_cards(true);
    let mut pair = sell(sell(pair, 100), 50);
    assert_eq!(count_sent(&mut pair, "13 04"), 0);
    pair.host.end_session();
    until_sent(&mut pair, "13 04");
}

#[test]
fn vend_failure_damaged_into_an_undefined_command_still_refunds() {
    let mut pair = approved(reader(|_| ()), 500);
    pair.line.tamper(Side::Host, |words| {
        let found = words[0].byte() == 0x13 && words[1].byte() == 0x03;
        if found {
            words[1] = Word::marked(0x16);
        }
        !found
    });
    pair.host.deny_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Reversed(cents(500))]);
    assert_eq!((pair.device.books().charged, pair.line.fault_count()), (0, 1));
}

#[test]
fn any_one_lost_frame_charges_once() {
    for (side, lost) in (0..24).flat_map(|lost| [(Side::Host, lost), (Side::Device, lost)]) {
        let (mut pair, mut seen) = (reader(|_| ()), 0);
        pair.line.lose_next_matching(side, move |_| {
            seen += 1;
            seen > lost
        });
        assert_eq!(sell(pair, 150).device.books().charged, 150);
    }
}

#[test]
fn declined_cancelled_and_undelivered_take_nothing() {
    let mut pair = reader(|_| ());
    pair.device.decline_next().unwrap();
    pair.host.charge(cents(150)).unwrap();
    assert_eq!(finish(&mut pair), [Event::Declined(cents(150))]);

    pair.line.take_log();
    pair.host.charge(cents(150)).unwrap();
    until_sent(&mut pair, "13 00");
    pair.host.cancel().unwrap();
    assert_eq!(finish(&mut pair), [Event::Declined(cents(150))]);

    let mut pair = approved(pair, 150);
    pair.host.deny_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Reversed(cents(150))]);
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn failed_refund_is_unknown() {
    let mut pair = approved(reader(|_| ()), 150);
    pair.device.lose_next_refund();
    pair.host.deny_delivery().unwrap();
    assert_eq!(
        finish(&mut pair),
        [Event::Unknown(Unknown::charge(cents(150), Doubt::DeviceUnsure))]
    );
}

#[test]
fn reader_restart_is_a_sale_after_the_approval_and_unknown_before() {
    let unknown = Event::Unknown(Unknown::charge(cents(150), Doubt::DeviceRestarted));
    for (delivered, ending) in [(true, Event::Settled(cents(150))), (false, unknown)] {
        let mut pair = approved(reader(|_| ()), 150);
        power_cut(&mut pair);
        pair.run_for(millis(2000));
        let told = if delivered { pair.host.confirm_delivery() } else { pair.host.deny_delivery() };
        told.unwrap();
        assert_eq!((finish(&mut pair), pair.device.books().charged), (vec![ending], 150));
    }
    let mut pair = reader(|_| ());
    pair.host.charge(cents(150)).unwrap();
    until_sent(&mut pair, "13 00");
    power_cut(&mut pair);
    assert_eq!(finish(&mut pair), [unknown]);
}

#[test]
fn host_restart_finishes_the_sale() {
    let mut pair = approved(reader(|_| ()), 150);
    restart_host(&mut pair);
    pair.host.deny_delivery().unwrap();
    assert_eq!(
        (finish(&mut pair), pair.device.books().charged),
        (vec![Event::Reversed(cents(150))], 0)
    );
}

#[test]
fn end_session_may_come_at_once_or_on_a_later_poll() {
    for later in [false, true] {
        let mut pair = approved(reader(|_| ()), 150);
        pair.line.tamper(Side::Device, move |frame| {
            let found = later && starts(frame, "07");
            if found {
                *frame = vec![Word::marked(0)];
            }
            later && !found
        });
        pair.host.confirm_delivery().unwrap();
        pair.run_for(millis(2000));
        assert!(
            pair.host_events()
                .contains(&host::Event::SessionEnded { address: Address::CASHLESS_1 })
        );
        assert_eq!((pair.line.fault_count(), count_sent(&mut pair, "13 04")), (later.into(), 1));
    }
}

#[test]
fn revalue_and_negative_vend_go_as_single_commands() {
    let mut pair = reader(|it| it.options = Options::NEGATIVE_VEND);
    pair.host.accept_cards(true);
    finish(&mut pair);
    let mut ask = |command: Command, answer: Option<Reply>| {
        pair.host.send(Address::CASHLESS_1, command).unwrap();
        pair.run_for(millis(1000));
        let events = pair.host_events();
        let found = events.iter().find_map(|event| match event {
            host::Event::Message { message, .. } => message.cashless(),
            _ => None,
        });
        assert_eq!(found, answer);
    };
    let (amount, item) = (Money::Narrow(25), Item(1));
    ask(Command::RevalueLimitRequest, Some(Reply::RevalueLimit { limit: Money::Narrow(10_000) }));
    ask(Command::RevalueRequest { amount: Money::Narrow(500) }, Some(Reply::RevalueApproved));
    ask(Command::RevalueRequest { amount: Money::Narrow(10_001) }, Some(Reply::RevalueDenied));
    ask(Command::NegativeVendRequest { value: amount, item }, Some(Reply::VendApproved { amount }));
    ask(Command::VendSuccess { item }, None);
    assert_eq!(pair.device.loaded(), 525);
    assert_eq!(sell(pair, 150).device.books().charged, 150, "the session is free for a sale");
}

#[test]
fn an_approval_that_crosses_the_cancel_is_never_delivered_on() {
    for heard in [true, false] {
        let mut pair = reader(|_| ());
        pair.host.charge(cents(150)).unwrap();
        until_sent(&mut pair, "13 00");
        pair.host.cancel().unwrap();
        if heard {
            // The reader still owes its approval, and appends the denial.
            rewrite(&mut pair, |data| {
                if *data == [6] {
                    *data = hex("05 0096 06");
                }
                true
            });
        } else {
            pair.line.lose_next_matching(Side::Host, |frame| starts(frame, "13 01"));
        }
        let ending = if heard { Event::Declined } else { Event::Reversed };
        assert_eq!((finish(&mut pair), pair.device.books().charged), (vec![ending(cents(150))], 0));
    }
}

const STORED: &str = r#"{"version":1,"payout":null,"cash":[],"readers":[[16,{
    "terms":{"level":3,"unit":{"minor":1,"currency":"EUR"},"currency":6520,"max_response":30,
      "abilities":1,"options":0},
    "session":"open","revalue":null,
    "charge":{"amount":{"minor":150,"currency":"EUR"},"item":65535,"stage":"approved",
      "cancel":false,"orphaned":false,"stray":false}}]]}"#;

#[test]
fn host_resumes_a_charge_from_format_1() {
    let mut pair = approved(reader(|_| ()), 150);
    let stored = serde_json::from_str(STORED).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    pair.host = Host::resume(pair.host.config().clone(), stored).unwrap();
    pair.host.confirm_delivery().unwrap();
    assert_eq!(finish(&mut pair), [Event::Settled(cents(150))]);
}
