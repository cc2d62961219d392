//! Either end loses power.

use vendwire_cctalk::framing::{Instant, Refusal, Resumable};
use vendwire_cctalk::host::Resume;
use vendwire_cctalk::message::EnableCode;

use crate::payouts::DISPENSERS;
use crate::*;

const STORED: &str = r#"{"version":1,"devices":[{"address":3,"serial":1048579,"features":193,"types":1,
"ledger":{"counter":null,"entries":[[0,0],[0,0],[0,0],[0,0],[0,0]],"exposed":false,"armed":false,"escrow":null,"stack":null}}],
"payout":{"asked":{"minor":900,"currency":"EUR"},"paid":0,"spent":0,"restarts":0,"leg":{"slot":0,"address":3,
"serial":1048579,"unit":100,"units":9,"step":"sent","before":{"counter":0,"remaining":0,"paid":0,"unpaid":0},
"total":25,"progress":null,"sends":1,"waits":0,"was_reset":false}}}"#;

#[test]
fn acceptor_restart_is_unknown_and_it_is_enabled_again() {
    // With no coin before it, the counter is 0 on both sides of the restart.
    for coins_before in 0..3 {
        let mut pair = ready(one(Kind::CoinAcceptor));
        (0..coins_before).for_each(|_| insert(&mut pair, 10));
        finish(&mut pair);
        insert(&mut pair, 200);
        power_cut(&mut pair);
        assert_eq!(finish(&mut pair), [lost_credit(Doubt::DeviceRestarted)]);
        insert(&mut pair, 50);
        assert_eq!(finish(&mut pair), [credit(50)]);
    }
}

#[test]
fn restart_is_seen_although_the_counter_is_back_where_it_was() {
    let mut pair = ready(one(Kind::CoinAcceptor));
    insert(&mut pair, 10);
    finish(&mut pair);
    power_cut(&mut pair);
    let now = pair.now();
    assert!(pair.device.insert(now, cents(3)).is_err());
    assert_eq!(finish(&mut pair), [lost_credit(Doubt::DeviceRestarted), Event::Rejected]);
}

#[test]
fn restart_of_a_long_disabled_acceptor_casts_no_doubt() {
    let mut pair = ready(one(Kind::CoinAcceptor));
    pair.host.disable();
    pair.run_for(10 * SECOND);
    power_cut(&mut pair);
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn replaced_acceptor_does_not_pass_for_the_old_one() {
    let config = one(Kind::CoinAcceptor);
    let mut pair = ready(config.clone());
    pair.line.set_dead(true);
    pair.run_for(3 * SECOND);
    pair.device = Simulator::customised(&config, |device| device.serial = 7);
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [lost_credit(Doubt::DeviceReplaced)]);
}

#[test]
fn resumed_host_credits_what_came_meanwhile() {
    for kind in [Kind::CoinAcceptor, Kind::Changer] {
        let mut pair = ready(one(kind));
        insert(&mut pair, 10);
        assert_eq!(finish(&mut pair), [credit(10)]);
        insert(&mut pair, 200);
        pair.host = Host::resume(one(kind), pair.host.resume_value()).unwrap();
        assert_eq!(finish(&mut pair), [credit(200)]);
    }
}

fn cut_in_mid_payout(pair: &mut Pair) -> Vec<Event> {
    pair.host.pay_out(cents(900)).unwrap();
    assert!(pair.run_until(10 * SECOND, |p| p.device.books().paid >= 400));
    power_cut(pair);
    finish(pair)
}

#[test]
fn power_cut_in_a_payout_is_settled_from_the_lifetime_total() {
    for (kind, _) in DISPENSERS {
        let mut pair = ready(one(kind));
        assert_eq!(cut_in_mid_payout(&mut pair), [Event::paid(cents(900))], "{kind:?}");
        assert_eq!(pair.device.books().paid, 900);
    }
}

#[test]
fn power_cut_in_a_hopper_without_a_total_is_unknown() {
    let mut pair = ready(one(Kind::Hopper));
    rewrite(&mut pair, 168, |_| false);
    let unknown = Unknown::payout(cents(900), Doubt::DeviceRestarted).with_at_least(300);
    assert_eq!(cut_in_mid_payout(&mut pair), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 400);
}

#[test]
fn host_resumes_from_format_1() {
    let mut pair = ready(one(Kind::Hopper));
    pair.host.pay_out(cents(900)).unwrap();
    until_sent(&mut pair, 167);
    let stored: Resume = serde_json::from_str(STORED).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    pair.host = Host::resume(one(Kind::Hopper), stored).unwrap();
    assert_eq!(finish(&mut pair), [Event::paid(cents(900))]);
    assert_eq!(pair.device.books().paid, 900);
}

#[test]
fn stored_value_of_another_format_or_bus_is_refused() {
    assert!(serde_json::from_str::<Resume>(&STORED.replace("version\":1", "version\":2")).is_err());
    for stored in [STORED.to_owned(), STORED.replace("slot\":0", "slot\":200")] {
        let resumed = Host::resume(one(Kind::Changer), serde_json::from_str(&stored).unwrap());
        assert!(matches!(resumed, Err(Refusal::Argument(_))));
    }
}

#[test]
fn restart_is_seen_in_a_condor_plus_that_was_just_disabled() {
    let mut pair = ready(Config::condor_plus());
    insert(&mut pair, 50);
    pair.host.disable();
    until_sent(&mut pair, 231);
    power_cut(&mut pair);
    assert_eq!(finish(&mut pair), [lost_credit(Doubt::DeviceRestarted)]);
}

#[test]
fn changer_that_restarts_and_counts_up_to_the_same_number_pays_once() {
    let mut pair = ready(one(Kind::Changer));
    assert_eq!(pay(&mut pair, 20), [Event::paid(cents(20))]);
    pair.host.pay_out(cents(20)).unwrap();
    until_sent(&mut pair, 127);
    power_cut(&mut pair);
    until_sent(&mut pair, 125);
    pair.line.lose_next_frame(Side::Device);
    assert_eq!(finish(&mut pair), [Event::paid(cents(20))]);
    assert_eq!(pair.device.books().paid, 40);
}

/// Has a changer pay `earlier`, restart unseen just before the command for `minor`, and lose its ACK.
fn restart_just_before(pair: &mut Pair, earlier: &[u64], minor: u64) -> Vec<Event> {
    earlier.iter().for_each(|&minor| assert_eq!(pay(pair, minor), [Event::paid(cents(minor))]));
    pair.host.pay_out(cents(minor)).unwrap();
    until_sent(pair, 125);
    // Dated back, so that it has started up by the time the command arrives.
    pair.device.power_cut(Instant::ZERO);
    pair.line.lose_next_frame(Side::Device);
    let events = finish(pair);
    assert_eq!(pair.device.books().paid, earlier.iter().sum::<u64>() + minor);
    events
}

#[test]
fn changer_that_restarts_unseen_just_before_the_command_pays_once() {
    for earlier in [&[20][..], &[50], &[20, 20]] {
        let events = restart_just_before(&mut ready(one(Kind::Changer)), earlier, 20);
        assert_eq!(events, [Event::paid(cents(20))], "after {earlier:?}");
    }
}

#[test]
fn changer_without_a_lasting_total_cannot_tell_its_first_payout_from_its_twin() {
    let unknown = Event::Unknown(Unknown::payout(cents(20), Doubt::AnswerLost));
    // No total, and one that starts again from 0 and so reads 20 both times.
    for has_total in [false, true] {
        for (earlier, expected) in [(20, unknown), (50, Event::paid(cents(20)))] {
            let mut pair = ready(one(Kind::Changer));
            rewrite(&mut pair, 127, move |total| {
                total.copy_from_slice(&[20, 0, 0, 0]);
                has_total
            });
            assert_eq!(restart_just_before(&mut pair, &[earlier], 20), [expected]);
        }
    }
}

#[test]
fn hopper_that_restarts_unseen_just_before_the_command_pays_once() {
    for (kind, header) in [(Kind::Hopper, 167), (Kind::ValueHopper, 134)] {
        for earlier in 0..3 {
            let mut pair = ready(one(kind));
            (0..earlier).for_each(|_| drop(pay(&mut pair, 100)));
            pair.host.pay_out(cents(100)).unwrap();
            until_sent(&mut pair, header);
            pair.device.power_cut(Instant::ZERO);
            pair.line.lose_next_frame(Side::Device);
            assert_eq!(finish(&mut pair), [Event::paid(cents(100))]);
            assert_eq!(pair.device.books().paid, 100 * (earlier + 1));
        }
    }
}

#[test]
fn hopper_cannot_be_enabled_by_hand_in_a_payout() {
    let mut pair = ready(one(Kind::Hopper));
    pair.host.pay_out(cents(100)).unwrap();
    // That would hide a restart.
    let enable = Request::EnableHopper { key: EnableCode::ENABLE };
    assert_eq!(pair.host.send(Address(3), &enable), Err(Refusal::Busy));
}

#[test]
fn restart_of_a_value_hopper_that_shows_the_figures_from_before_is_unknown() {
    let mut pair = ready(one(Kind::ValueHopper));
    pay(&mut pair, 100);
    pair.host.pay_out(cents(100)).unwrap();
    assert!(pair.run_until(10 * SECOND, |p| p.device.books().paid == 200));
    power_cut(&mut pair);
    let unknown = Unknown::payout(cents(100), Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
}
