//! The end of a payment is lost, or either end loses power.

use vendwire_zvt::framing::codec::Secret;
use vendwire_zvt::framing::{Connection, Resumable};
use vendwire_zvt::host::Resume;
use vendwire_zvt::payment::{Doubt, Unknown};

use crate::*;

const STORED: &str = r#"{"version":1,"memory":{"accepted":[0,0,0,1],"receipt":null},"transaction":{
    "command":1537,"asked":{"minor":250,"currency":"EUR"},"stage":"running",
    "approval":{"result":0,"amount":250,"receipt":1,"trace":1,"id":[0,0,0,1]},"told":true,
    "decision":"delivered","answered":true,"unheard":false,"crossed":false,"voided":false,
    "completed":false,"failure":null,"spent":true,"tries":0}}"#;

const LOST: Event = Event::Unknown(Unknown::charge(PRICE, Doubt::AnswerLost));

fn restart(pair: &mut Pair) {
    let stored = serde_json::to_string(&pair.host.resume_value()).unwrap();
    pair.power_off(Side::Host);
    pair.host =
        Host::resume(pair.host.config().clone(), serde_json::from_str(&stored).unwrap()).unwrap();
    pair.power_on(Side::Host);
}

/// Lets `mishap` strike after each step of a second sale in turn. The outcome must be exact.
fn at_every_step(mishap: fn(&mut Pair)) {
    for (link, deliver) in LINKS.into_iter().flat_map(|link| [(link, true), (link, false)]) {
        let mut endings = Vec::new();
        for steps in 0.. {
            let mut pair = ready(link);
            assert_eq!(sell(&mut pair), SOLD);
            pair.host.charge(PRICE).unwrap();
            let mut left = steps + 1;
            assert!(pair.run_until(HOUR, |p| {
                let _ = if deliver { p.host.confirm_delivery() } else { p.host.deny_delivery() };
                left -= 1;
                if left == 0 {
                    mishap(p);
                }
                p.host.is_idle() && p.device.is_idle()
            }));
            let events = money(&pair.host_events());
            let expected = match events[..] {
                [Event::Approved(_), Event::Settled(PRICE)] if deliver => 500,
                [Event::Approved(_), Event::Reversed(_)] | [Event::Declined(_)] => 250,
                _ => panic!("{link:?}, step {steps}: {events:?}"),
            };
            assert_eq!(pair.device.books().charged, expected, "{link:?}, step {steps}");
            assert_eq!(sell(&mut pair), SOLD);
            assert_eq!(pair.device.books().charged, expected + 250, "{link:?}, step {steps}");
            endings.push(expected);
            if left > 0 {
                break;
            }
        }
        assert!(endings.len() > 12 && endings.contains(&500) == deliver);
    }
}

#[test]
fn connection_cut_at_every_step() {
    at_every_step(|pair| pair.line.disconnect());
}

#[test]
fn till_restarted_at_every_step_learns_the_outcome() {
    at_every_step(restart);
}

#[test]
fn terminal_restarted_at_every_step() {
    at_every_step(|pair| pair.device.power_cut(Instant::ZERO));
}

/// A sale that the terminal has booked, and whose completion is on its way.
fn just_booked() -> Pair {
    let mut pair = ready(Link::Tcp);
    approve(&mut pair);
    pair.host.confirm_delivery().unwrap();
    assert!(pair.run_until(HOUR, |p| p.device.books().charged == 250));
    pair
}

#[test]
fn lost_completion_is_settled_by_repeat_receipt() {
    let mut pair = just_booked();
    pair.line.disconnect();
    assert_eq!(finish(&mut pair), SOLD);
    let commands = sent(&mut pair, Side::Host);
    assert_eq!((count(&commands, "06 01"), count(&commands, "06 20")), (1, 1));
}

#[test]
fn till_resumes_from_format_1() {
    let mut pair = just_booked();
    let stored: Resume = serde_json::from_str(STORED).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    restart(&mut pair);
    assert_eq!(finish(&mut pair), SOLD);
}

#[test]
fn ending_that_was_not_taken_is_reported_after_a_restart() {
    let mut pair = just_booked();
    pair.hold_host_events(true);
    pair.run_for(seconds(1));
    restart(&mut pair);
    pair.hold_host_events(false);
    assert_eq!(finish(&mut pair), SOLD);
}

#[test]
fn lost_confirmation_leaves_goods_unpaid_and_says_so() {
    let mut pair = ready(Link::Tcp);
    approve(&mut pair);
    pair.line.cut_next_frame(Side::Host, 0);
    pair.host.confirm_delivery().unwrap();
    assert_eq!(finish(&mut pair), UNDONE);
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn charge_that_provably_never_arrived_is_sent_again() {
    let mut pair = ready(Link::Tcp);
    assert_eq!(sell(&mut pair), SOLD);
    pair.line.cut_next_frame(Side::Host, 0);
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(pair.device.books().charged, 500);
}

/// A terminal that books a second payment whose approval the till never saw.
fn booked_unseen() -> Pair {
    let mut pair = ready(Link::Tcp);
    pair.device.quirks.keeps_unanswered = true;
    assert_eq!(sell(&mut pair), SOLD);
    pair.line.lose_next_matching(Side::Device, |frame| frame.starts_with(&[0x04, 0x0F]));
    pair.host.charge(PRICE).unwrap();
    pair.run_for(seconds(1));
    pair.line.set_dead(true);
    pair.run_for(seconds(1));
    assert_eq!(pair.device.books().charged, 500);
    pair
}

#[test]
fn payment_booked_unseen_is_reversed() {
    let mut pair = booked_unseen();
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [Event::Declined(PRICE)]);
    assert_eq!(pair.device.books().charged, 250);
}

#[test]
fn tag_1f1f_reverses_what_the_till_gave_up_on() {
    let mut pair = booked_unseen();
    pair.run_for(seconds(400));
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [Event::Unknown(Unknown::charge(PRICE, Doubt::NoAnswer))]);
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(pair.device.books().charged, 500);
}

#[test]
fn stale_stored_identifier_reverses_nothing() {
    let mut pair = ready(Link::Tcp);
    assert_eq!(sell(&mut pair), SOLD);
    let stale = pair.host.resume_value();
    assert_eq!(sell(&mut pair), SOLD);
    pair.host = Host::resume(Config::new(Link::Tcp), stale).unwrap();
    assert_eq!(sell(&mut pair), SOLD);
    assert_eq!(pair.device.books().charged, 750);
}

#[test]
fn terminal_that_repeats_nothing_leaves_a_lost_completion_unknown() {
    let mut pair = just_booked();
    pair.device.quirks.no_replay = true;
    pair.line.disconnect();
    assert_eq!(finish(&mut pair), [Event::Approved(PRICE), LOST]);
}

/// Drops the connection of a scripted terminal, which then repeats `status`.
fn replay(host: &mut Host, status: &str) -> Vec<Event> {
    host.handle_connection(Instant::ZERO, Connection::Down);
    host.handle_connection(Instant::ZERO, Connection::Up);
    for input in ["", "80 00 00  06 0F 00", "80 00 00", status, "06 0F 00"] {
        feed(host, &hex(input));
    }
    money(&drain(host))
}

#[test]
fn repeated_approval_is_believed_after_a_confirmation() {
    let mut host = charging(Config::new(Link::Tcp));
    feed(&mut host, &hex("04 0F 05 27 00 87 0007"));
    drain(&mut host);
    host.confirm_delivery().unwrap();
    assert_eq!(replay(&mut host, "04 0F 05 27 00 87 0007"), [Event::Settled(PRICE)]);
}

#[test]
fn stale_repeat_is_unknown_if_the_till_is_told_of_it() {
    for (believed, ending) in [(true, Event::Settled(PRICE)), (false, LOST)] {
        let mut config = Config::new(Link::Tcp);
        config.repeat_shows_reversal = believed;
        let mut pair = ready_with(config, device::Config::new(Link::Tcp));
        pair.device.quirks.stale_replay = true;
        approve(&mut pair);
        pair.line.cut_next_frame(Side::Host, 0);
        pair.host.confirm_delivery().unwrap();
        assert_eq!(finish(&mut pair), [Event::Approved(PRICE), ending]);
        assert_eq!(pair.device.books().charged, 0);
    }
}

#[test]
fn repeated_approval_is_not_believed_after_an_unacknowledged_confirmation() {
    let mut pair = ready(Link::Serial);
    pair.device.quirks.stale_replay = true;
    approve(&mut pair);
    pair.line.set_dead(true);
    pair.host.confirm_delivery().unwrap();
    pair.run_for(seconds(60));
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [Event::Approved(PRICE), LOST]);
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn approval_not_taken_before_the_link_falls_is_withdrawn() {
    for keeps in [false, true] {
        let mut pair = ready(Link::Tcp);
        pair.device.quirks.keeps_unanswered = keeps;
        pair.hold_host_events(true);
        pair.host.charge(PRICE).unwrap();
        pair.run_for(seconds(1));
        pair.line.set_dead(true);
        pair.run_for(seconds(1));
        pair.hold_host_events(false);
        pair.line.set_dead(false);
        assert_eq!(finish(&mut pair), [Event::Declined(PRICE)]);
        assert_eq!(pair.device.books().charged, 0);
    }
}

#[test]
fn approval_not_taken_before_the_terminal_gives_up_is_withdrawn() {
    for (news, events) in [("04 0F 02 27 6C", &[][..]), ("06 1E 01 6C", &[Event::Declined(PRICE)])]
    {
        let mut host = charging(Config::new(Link::Tcp));
        feed(&mut host, &hex("04 0F 05 27 00 87 0007"));
        feed(&mut host, &hex(news));
        assert_eq!(money(&drain(&mut host)), events);
    }
}

#[test]
fn resumed_till_names_the_approval_that_waits() {
    let mut pair = ready(Link::Tcp);
    approve(&mut pair);
    restart(&mut pair);
    assert_eq!(pair.host.approval(), Some(PRICE));
    pair.host.deny_delivery().unwrap();
    assert_eq!(pair.host.approval(), None);
}

/// Refuses to repeat the receipt as often as the till asks, and gives what it sends next.
fn refuse_replays(host: &mut Host) -> Vec<u8> {
    let mut output = Vec::new();
    for second in 1..=5 {
        output = feed(host, &hex("84 83 00"));
        host.handle_timeout(Instant::from_millis(second * 1000));
        output.extend(feed(host, &[]));
    }
    output
}

#[test]
fn completion_that_cannot_be_explained_is_never_a_decline() {
    let mut host = charging(Config::new(Link::Tcp));
    feed(&mut host, &hex("06 0F 00"));
    refuse_replays(&mut host);
    assert_eq!(money(&drain(&mut host)), [LOST]);

    for status in ["04 0F 02 27 00", "04 0F 0C 27 00 04 000000000275 87 0007"] {
        let mut host = charging(Config::new(Link::Tcp));
        for input in ["06 0F 00", "80 00 00", status, "06 0F 00"] {
            feed(&mut host, &hex(input));
        }
        let unknown = Event::Unknown(Unknown::charge(PRICE, Doubt::Inconsistent));
        assert_eq!(money(&drain(&mut host)), [unknown]);
    }
}

#[test]
fn completion_after_a_denial_is_reversed_if_nothing_is_repeated() {
    let mut host = charging(Config::new(Link::Tcp));
    feed(&mut host, &hex("04 0F 05 27 00 87 0007"));
    drain(&mut host);
    host.deny_delivery().unwrap();
    feed(&mut host, &hex("06 0F 00"));
    assert!(refuse_replays(&mut host).starts_with(&hex("06 30 0B 000000 87 0007")));
    assert_eq!(money(&drain(&mut host)), []);
}

#[test]
fn payment_that_may_be_the_previous_customers_is_never_reversed() {
    let mut host = charging(Config::new(Link::Tcp));
    let unknown = Event::Unknown(Unknown::charge(PRICE, Doubt::Inconsistent));
    assert_eq!(replay(&mut host, "04 0F 05 27 00 87 0007"), [unknown]);
}

#[test]
fn approval_repeated_without_a_positive_answer_is_unknown_and_left_standing() {
    let status = "04 0F 0B 27 00 87 0007 06 04 1F1F 01 09";
    let mut host = charging(Config::new(Link::Tcp));
    feed(&mut host, &hex(status));
    assert_eq!(money(&drain(&mut host)), SOLD[..1]);
    assert_eq!(replay(&mut host, status), []);
    host.confirm_delivery().unwrap();
    assert_eq!(
        money(&drain(&mut host)),
        [Event::Unknown(Unknown::charge(PRICE, Doubt::Inconsistent))]
    );
    host.charge(PRICE).unwrap();
    feed(&mut host, &[]);
    assert!(feed(&mut host, &hex("84 83 00")).ends_with(&hex("1F1F 01 09")));
}

#[test]
fn refund_whose_completion_is_lost_is_recovered() {
    let mut pair = ready(Link::Tcp);
    pair.line.lose_next_matching(Side::Device, |frame| frame.starts_with(&[0x06, 0x0F]));
    let fields = Bmps::new(&[Bmp::Amount { minor: 300 }]);
    let (result, _) = command(&mut pair, Request::Refund { password: Secret::new(0), fields });
    assert_eq!((result, pair.device.refunded()), (ResultCode::SUCCESS, 300));
}

#[test]
fn charge_for_an_absent_terminal_is_declined() {
    let mut pair = ready(Link::Tcp);
    pair.line.set_dead(true);
    pair.run_for(seconds(1));
    approve(&mut pair);
    assert_eq!(money(&pair.host_events()), [Event::Declined(PRICE)]);
}
