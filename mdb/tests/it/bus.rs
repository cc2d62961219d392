//! Finding, setting up and losing devices.

use vendwire_mdb::frame::Timing;
use vendwire_mdb::framing::Cause;
use vendwire_mdb::message::changer;
use vendwire_mdb::payment::Fault;

use crate::*;

pub(crate) fn machine() -> sim::Simulator {
    let validator = sim::Validator::default();
    sim::Simulator::new().with(changer(3)).with(validator).with(sim::Reader::default())
}

/// The commands of a start-up, by their first two bytes, each once.
fn start_up(devices: Devices, device: impl Simulated) -> String {
    let mut pair = Pair::new(Host::new(Config::with(devices)), device, Line::serial(BAUD));
    pair.line.record(true);
    finish(&mut pair);
    let mut commands = Vec::new();
    for frame in
        pair.line.take_log().iter().filter(|it| it.side == Side::Host && it.words.len() > 1)
    {
        let head = frame.words[..frame.words.len() - 1].iter().take(2);
        let head: String = head.map(|word| format!("{:02X}", word.byte())).collect();
        if !commands.contains(&head) {
            commands.push(head);
        }
    }
    commands.join(" ")
}

#[test]
fn start_up_follows_the_standard_and_each_level() {
    assert_eq!(start_up(Devices::CHANGER, changer(3)), "08 0B 09 0F00 0F01 0F05 0A 0C00");
    assert_eq!(start_up(Devices::CHANGER, changer(2)), "08 0B 09 0A 0C00");
    let recycler = cash::Config::default().with_recycler(message::Types(3));
    let sent = start_up(Devices::VALIDATOR, sim::Validator::new(recycler));
    assert_eq!(sent, "30 33 31 3702 3701 3703 3704 3705 36 3400");
    assert_eq!(start_up(Devices::HOPPER_1, sim::Hopper::default()), "58 5B 59 5F00 5F01 5A 5CFF");
    assert_eq!(start_up(Devices::CASHLESS_1, sim::Reader::default()), "10 12 1100 1101 1700 1704");
}

#[test]
fn devices_are_discovered_and_the_rest_retried_every_ten_seconds() {
    let mut pair = ready(Config::default(), machine());
    let found: Vec<_> = pair.host.devices().map(|device| (device.address, device.level)).collect();
    assert_eq!(found, [(Address::VALIDATOR, 2), (Address::CHANGER, 3), (Address::CASHLESS_1, 3)]);
    pair.run_for(millis(60_000));
    assert!((5..=6).contains(&count_sent(&mut pair, "58")));
    assert_eq!(money(pair.host_events()), []);

    pair.device = std::mem::take(&mut pair.device).with(sim::Hopper::default());
    until(&mut pair, Event::Ready { currency: Currency::EUR });
    assert_eq!(pair.host.devices().count(), 4);
}

#[test]
fn an_empty_bus_is_offline_once() {
    let host = Host::new(Config::with(Devices::CHANGER));
    let mut pair = Pair::new(host, sim::Simulator::new(), Line::serial(BAUD));
    pair.run_for(millis(60_000));
    let events: Vec<_> = pair.host_events().iter().filter_map(AsPayment::as_payment).collect();
    assert!(matches!(events[..], [Event::Offline(failure)] if failure.cause == Cause::Silence));
}

#[test]
fn was_reset_repeats_the_set_up_with_no_reset_command() {
    let mut pair = ready(Config::with(Devices::CHANGER), changer(3));
    power_cut(&mut pair);
    until(&mut pair, Event::Ready { currency: Currency::EUR });
    assert_eq!(count_sent(&mut pair, "08"), 0);
}

#[test]
fn bus_reset_is_a_break_and_then_silence() {
    let mut pair = ready(Config::with(Devices::CHANGER), changer(3));
    pair.host.reset_bus();
    pair.run_for(millis(290));
    pair.device.device_mut().bus_reset();
    assert_eq!(count_sent(&mut pair, ""), 0);
    until(&mut pair, Event::Ready { currency: Currency::EUR });
}

#[test]
fn short_tables_and_an_odd_diagnostic_reply_are_understood() {
    let host = Host::new(Config::with(Devices::CHANGER));
    let mut pair = Pair::new(host, changer(3), Line::serial(BAUD));
    rewrite(&mut pair, |data| {
        match data[..] {
            [0x06, 0x00] => *data = hex("15 02 06"),
            _ if data.len() == 18 => data.truncate(5),
            _ => {}
        }
        true
    });
    assert_eq!(finish(&mut pair), [Event::Fault(Fault::CashboxRemoved)]);
    let info = pair.host.devices().next().unwrap();
    assert_eq!(info.values, [5, 10, 20, 50, 100, 200]);
    assert_eq!(info.stock, [40, 40, 40, 0, 0, 0]);
}

#[test]
fn a_slow_device_needs_relaxed_timing() {
    let answers = |timing| {
        let mut config = Config::with(Devices::CHANGER);
        config.timing = timing;
        let mut pair = ready(config, changer(3));
        pair.line.delay_next_frame(Side::Device, millis(150));
        pair.host.send(Address::CHANGER, changer::Command::TubeStatus).unwrap();
        pair.run_for(millis(1000));
        matches!(pair.host_events()[..], [host::Event::Answered { answer: Some(_), .. }])
    };
    assert!(!answers(Timing::STANDARD));
    assert!(answers(Timing::RELAXED));
}

#[test]
fn an_event_made_while_transmitting_wakes_the_caller() {
    let (mut host, mut device) = (Host::new(Config::with(Devices::CHANGER)), changer(3));
    let mut now = Default::default();
    vendwire_mdb::framing::testing::converse(&mut host, &mut device, &mut now, 100);
    assert_eq!(host.devices().count(), 1);
}

#[test]
fn the_configured_currency_overrules_a_telephone_code_only() {
    let canadian: Currency = "CAD".parse().unwrap();
    for (code, configured, used) in [
        (0x0001, Currency::XXX, Currency::USD),
        (0x0001, canadian, canadian),
        (0x1978, canadian, Currency::EUR),
    ] {
        let mut device = cash::Config::<changer::Setup>::default();
        device.setup.currency = message::CurrencyCode(code);
        let mut config = Config::with(Devices::CHANGER);
        config.currency = configured;
        let pair = ready(config, sim::Changer::new(device));
        assert_eq!(pair.host.devices().next().unwrap().unit.currency(), used);
    }
}

#[test]
fn coins_filled_in_by_hand_are_still_reported_after_a_reset() {
    let mut device = cash::Config::<changer::Setup>::default();
    device.options = changer::Options::MANUAL_REPORTS.bits();
    let mut pair = ready(Config::with(Devices::CHANGER), sim::Changer::new(device));
    pair.device.device_mut().count_manual(0, false);
    for command in ["08", "0F 01 00000004", "0F 06"] {
        finish(&mut pair);
        pair.host.send_raw(&hex(command)).unwrap();
    }
    pair.run_for(millis(500));
    let events = pair.host_events();
    let [host::Event::Answered { answer: Some(answer), .. }] = events[..] else {
        panic!("{events:?}")
    };
    assert_eq!(answer.bytes()[..2], [1, 0]);
}
