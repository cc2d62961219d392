//! Either end loses power with money in flight.

use vendwire_ssp::host::Resume;

use crate::*;

/// A note of 10.00 has just passed the point of no return, and no poll has seen that.
fn just_taken(config: device::Config) -> Pair {
    let mut pair = accepting(config);
    escrow(&mut pair, 1000);
    pair.host.stack_escrow().unwrap();
    assert!(pair.run_until(seconds(5), |p| p.device.books().taken == 1000));
    pair
}

fn paying(config: device::Config, asked: u64, until: u64) -> Pair {
    let mut pair = ready(config);
    pair.host.pay_out(cents(asked)).unwrap();
    assert!(pair.run_until(seconds(5), |p| p.device.books().paid == until));
    pair
}

fn note_in_doubt(doubt: Doubt) -> Event {
    Event::Unknown(Unknown::up_to(Operation::Credit, cents(1000), doubt))
}

#[test]
fn note_cleared_into_the_cashbox_is_credited_once() {
    for credited_before in [false, true] {
        let mut pair = just_taken(encrypted(UnitType::VALIDATOR));
        assert!(
            pair.run_until(seconds(1), |p| !credited_before || !p.peek_host_events().is_empty())
        );
        cut_device(&mut pair);
        assert_eq!(finish(&mut pair), [Event::Credit(cents(1000))]);
    }
}

#[test]
fn repeated_news_of_a_cleared_note_is_not_about_the_next_one() {
    let mut pair = just_taken(plain(UnitType::VALIDATOR));
    assert_eq!(finish(&mut pair), [Event::Credit(cents(1000))]);
    // The unit was enabled before its restart was heard of, so a new note comes with that news.
    rewrite(&mut pair, 1, |reply| reply.ends_with(&[0xEF, 3]), "F0 F1 E2 02 EF 03");
    rewrite(&mut pair, 1, |reply| reply == [0xF0, 0xCC], "F0 E2 02 CC");
    insert(&mut pair, 2000);
    assert!(pair.run_until(seconds(10), |p| p.host.stack_escrow().is_ok()));
    assert_eq!(finish(&mut pair), [Event::InEscrow(cents(2000)), Event::Credit(cents(2000))]);
    assert_eq!((pair.device.books().taken, pair.line.fault_count()), (3000, 2));
}

#[test]
fn note_in_escrow_goes_back_whichever_end_restarts() {
    for cut in [cut_device, restart_host] {
        let mut pair = accepting(plain(UnitType::VALIDATOR));
        escrow(&mut pair, 1000);
        cut(&mut pair);
        assert_eq!(finish(&mut pair), [Event::Returned(cents(1000))]);
        assert_eq!(pair.device.books().taken, 0);
    }
}

#[test]
fn credit_that_dies_with_the_device_is_unknown() {
    let mut pair = just_taken(plain(UnitType::VALIDATOR));
    pair.line.set_dead(true);
    pair.run_for(seconds(1));
    cut_device(&mut pair);
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [note_in_doubt(Doubt::DeviceRestarted)]);
}

#[test]
fn without_ack_a_cleared_note_may_be_the_next_one() {
    let mut pair = just_taken(early(UnitType::VALIDATOR));
    pair.line.set_dead(true);
    pair.run_for(seconds(1));
    insert(&mut pair, 1000);
    cut_device(&mut pair);
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair)[0], note_in_doubt(Doubt::DeviceRestarted));
}

#[test]
fn without_ack_the_next_credit_does_not_pass_for_a_lost_one() {
    let mut pair = just_taken(early(UnitType::VALIDATOR));
    pair.hold_host_events(true);
    pair.line.set_dead(true);
    pair.run_for(seconds(1));
    insert(&mut pair, 1000);
    pair.run_for(seconds(1));
    pair.line.set_dead(false);
    pair.line.lose_next_frame(Side::Device);
    pair.hold_host_events(false);
    assert!(pair.run_until(seconds(5), |p| p.line.fault_count() == 1));
    restart_host(&mut pair);
    assert_eq!(finish(&mut pair), [note_in_doubt(Doubt::HostRestarted)]);
    assert_eq!(pair.device.books().taken, 1000);
}

#[test]
fn host_restart_before_the_acknowledgement_credits_once() {
    let mut pair = just_taken(plain(UnitType::VALIDATOR));
    assert_eq!(next_event(&mut pair).as_payment(), Some(Event::Credit(cents(1000))));
    restart_host(&mut pair);
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn restart_with_a_hopper_taking_coins_is_a_warning() {
    for (cut, doubt) in [
        (cut_device as fn(&mut Pair), Doubt::DeviceRestarted),
        (restart_host, Doubt::HostRestarted),
    ] {
        let mut pair = accepting(plain(UnitType::SMART_HOPPER));
        cut(&mut pair);
        assert_eq!(finish(&mut pair), [Event::Unknown(Unknown::credit(Currency::EUR, doubt))]);
        pair.host.disable();
        finish(&mut pair);
        cut(&mut pair);
        assert_eq!(finish(&mut pair), []);
    }
}

#[test]
fn coin_counter_tells_whether_a_host_restart_hid_a_coin() {
    let mut pair = accepting(plain(UnitType::COIN_ACCEPTOR));
    insert(&mut pair, 100);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(100))]);
    insert(&mut pair, 50);
    restart_host(&mut pair);
    pair.host.enable();
    assert_eq!(finish(&mut pair), [Event::Credit(cents(50))]);

    insert(&mut pair, 20);
    pair.line.lose_next_matching(Side::Device, |frame| data(frame).contains(&0xEE));
    assert!(pair.run_until(seconds(1), |p| p.line.fault_count() == 1));
    restart_host(&mut pair);
    pair.host.enable();
    let one_coin = Unknown::up_to(Operation::Credit, cents(200), Doubt::HostRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(one_coin)]);

    cut_device(&mut pair);
    restart_host(&mut pair);
    let any = Unknown::credit(Currency::EUR, Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(any)]);
}

#[test]
fn late_reply_does_not_hide_a_restart() {
    let mut pair = accepting(plain(UnitType::COIN_ACCEPTOR));
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(1200));
    pair.line.lose_next_matching(Side::Device, |frame| data(frame).contains(&0xF1));
    assert!(pair.run_until(seconds(1), |p| p.line.fault_count() == 1));
    cut_device(&mut pair);
    pair.run_for(seconds(2));
    let unknown = Event::Unknown(Unknown::credit(Currency::EUR, Doubt::DeviceRestarted));
    assert_eq!(finish(&mut pair), [unknown]);
    insert(&mut pair, 100);
    assert_eq!(finish(&mut pair), [Event::Credit(cents(100))]);
}

#[test]
fn enabling_a_unit_does_not_hide_its_restart() {
    let mut pair = ready(plain(UnitType::SMART_HOPPER));
    pair.line.delay_next_frame(Side::Device, Duration::from_millis(1200));
    pair.line.lose_next_matching(Side::Device, |frame| data(frame).contains(&0xF1));
    assert!(pair.run_until(seconds(1), |p| p.line.fault_count() == 1));
    cut_device(&mut pair);
    assert_eq!(pay(&mut pair, 390), [Event::paid(cents(390))]);
}

#[test]
fn incomplete_payout_is_accounted_for() {
    for config in [plain, encrypted, early] {
        let mut pair = paying(config(UnitType::SMART_HOPPER), 1000, 400);
        cut_device(&mut pair);
        assert_eq!(finish(&mut pair), [Event::paid_of(cents(1000), 400)]);
        assert_eq!(pair.device.books().paid, 400);
    }
}

#[test]
fn incomplete_payout_of_an_earlier_host_is_reported() {
    let mut pair = paying(plain(UnitType::SMART_HOPPER), 1000, 400);
    cut_device(&mut pair);
    pair.host = Host::new(pair.host.config().clone());
    let (address, moved, requested) = (Address::HOPPER, cents(400), cents(1000));
    let mut events = settle(&mut pair);
    events.retain(|event| event.as_payment().is_none());
    assert_eq!(events, [HostEvent::Interrupted { address, float: false, moved, requested }]);
}

#[test]
fn forgotten_payout_is_settled_from_the_stock() {
    for unit in [UnitType::SMART_PAYOUT, UnitType::NOTE_FLOAT] {
        let mut pair = paying(encrypted(unit), 500, 500);
        cut_device(&mut pair);
        assert_eq!(finish(&mut pair), [Event::paid(cents(500))]);
        assert_eq!(pair.device.books().paid, 500);
    }
}

#[test]
fn refusal_after_a_restart_says_nothing_about_the_first_try() {
    let mut pair = ready(early(UnitType::SMART_HOPPER));
    pair.host.pay_out(cents(100)).unwrap();
    assert!(pair.run_until(seconds(2), |p| sent(p).iter().any(|data| data[0] == 0x33)));
    pair.line.lose_next_frame(Side::Device);
    assert!(pair.run_until(seconds(1), |p| p.device.books().paid == 100));
    cut_device(&mut pair);
    assert_eq!(finish(&mut pair), [Event::paid(cents(100))]);
    assert_eq!(pair.device.books().paid, 100);
}

#[test]
fn single_hopper_that_restarts_is_unknown() {
    let mut pair = paying(plain(UnitType::SINGLE_HOPPER), 900, 100);
    cut_device(&mut pair);
    let unknown = Unknown::payout(cents(900), Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 100);
}

const STORED: &str = r#"{"version":1,"units":[{"address":16,"serial":1873452,"currency":"EUR",
    "note":null,"last":"unseen","unacknowledged":false,"coins_open":false,"coins":null,
    "audit":null,"leg":{"currency":"EUR",
    "value":1000,"fallback":1000,"before":19250,"paid":0,"step":"watch","sends":1,"accepted":true,
    "gap":null}}],"payout":{"asked":{"minor":1000,"currency":"EUR"},"paid":0,
    "spent":[false,false,false,false],"last":0}}"#;

#[test]
fn host_resumes_from_format_1() {
    let mut pair = paying(encrypted(UnitType::SMART_HOPPER), 1000, 200);
    let stored: Resume = serde_json::from_str(STORED).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    assert!(Host::resume(host::Config::default(), stored.clone()).is_err());
    pair.host = Host::resume(pair.host.config().clone(), stored).unwrap();
    assert_eq!(finish(&mut pair), [Event::paid(cents(1000))]);
    assert_eq!(pair.device.books().paid, 1000);
}

#[test]
fn device_restores_from_format_1() {
    let stored = r#"{"version":1,"levels":[3,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"positions":[],
        "rerouted":0,"counters":{"stacked":0,"stored":0,"dispensed":0,"transferred":0,"rejected":0},
        "journal":{"float":false,"moved":5,"requested":10},"wrong_serials":0,"unprogrammed":false}"#;
    let config = plain(UnitType::SMART_HOPPER);
    let mut wire = Wire::new(config.clone());
    *wire.unit.device_mut() = Device::restore(config, serde_json::from_str(stored).unwrap());
    wire.play("07 > F0 F1 DC 05000000 0A000000 E8 \n 35 05000000 > F0 0300");
}
