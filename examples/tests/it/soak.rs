//! The soak passes a careful host, and catches each way of being careless.

use vendwire::{Link, Options, Protocol, Result, Soak, Tally};

use crate::tool::run;
use crate::toy::Toy;

fn soak(kind: &'static str, flaw: &str, link: Link, power_cuts: bool) -> Result<Tally> {
    let mut options = Options::new(Toy.about());
    (options.kind, options.link) = (kind, link);
    options.set("flaw", flaw);
    let mut soak = Soak::new(&Toy, options, 600);
    soak.power_cuts = power_cuts;
    Toy.soak(&soak)
}

#[track_caller]
fn assert_caught(kind: &'static str, flaw: &str, symptom: &str) {
    let tally = soak(kind, flaw, Link::Serial, false).unwrap();
    assert!(tally.wrong > 0 && tally.failures[0].1.contains(symptom), "{tally:#?}");
}

#[test]
fn a_careful_host_keeps_exact_books() {
    for kind in Toy.about().kinds {
        for link in [Link::Serial, Link::Tcp] {
            let tally = soak(kind.name, "", link, true).unwrap();
            assert_eq!((tally.exact, tally.wrong), (600, 0), "{}: {tally:#?}", kind.name);
            assert!(tally.faults > 200 && tally.moved > 300, "{}: {tally:#?}", kind.name);
        }
    }
}

#[test]
fn a_host_that_resends_blindly_is_caught() {
    assert_caught("hopper", "blind-resend", "books differ in `paid`");
    assert_caught("cashless", "blind-resend", "books differ in `charged`");
    assert_caught("bell", "blind-resend", "books differ in `rings`");
}

#[test]
fn a_host_that_breaks_its_role_is_caught_though_the_books_agree() {
    assert_caught("hopper", "two-endings", "two endings");
    assert_caught("hopper", "owes-nothing", "0.00 EUR is owed");
    assert_caught("cashless", "gives-away", "delivered and then declined");
    assert_caught("cashless", "keeps", "against its delivery");
    assert_caught("cashless", "hasty", "against its delivery");
    assert_caught("cashless", "approves-twice", "approved twice");
    assert_caught("changer", "dollars", "USD is not in the device's currency");
}

#[test]
fn unknown_counts_only_with_the_truth_within_its_bounds() {
    let tally = soak("hopper", "doubtful", Link::Serial, false).unwrap();
    assert_eq!((tally.exact, tally.unknown, tally.wrong), (0, 600, 0));
    assert_caught("hopper", "too-sure", "warns of 50000 to 50000 more");
}

#[test]
fn only_power_cuts_show_a_host_that_forgets() {
    assert_eq!(soak("hopper", "forgetful", Link::Serial, false).unwrap().wrong, 0);
    let tally = soak("hopper", "forgetful", Link::Serial, true).unwrap();
    assert_eq!(tally.failures[0].1, "it never ends: the host reports no ending");
}

#[test]
fn a_soak_in_which_a_deal_moves_no_money_fails() {
    for kind in ["hopper", "changer"] {
        let error = soak(kind, "refuses", Link::Serial, false).unwrap_err();
        assert!(error.to_string().contains("no money moved in any PayOut deal"), "{error}");
    }
}

#[test]
fn the_last_line_holds_the_totals_of_every_kind_and_link() {
    let objects = run("soak toy --transactions 20 --json").expect(0).objects();
    assert_eq!(objects.len(), 4 * 2 + 1);
    let keys: Vec<_> = objects[8].as_object().unwrap().keys().collect();
    assert_eq!(keys, ["transactions", "faults", "exact", "unknown", "wrong"]);
    assert_eq!(objects[8]["exact"], 160);
}

#[test]
fn the_named_command_replays_a_failure() {
    let call = "soak toy --device hopper --link serial --flaw blind-resend --seed 7 --json";
    let failure = run(call).expect(1).objects()[0]["failures"][0].clone();
    let replay = failure["replay"].as_str().unwrap().replace("NAME", "blind-resend");
    let again = run(&format!("{} --json", replay.strip_prefix("vendwire ").unwrap())).expect(1);
    assert_eq!(again.objects()[0]["failures"][0], failure);
    assert_eq!(again.errors.matches(" transaction ").count(), 1, "{}", again.errors);
    assert!(again.errors.matches("# pay amount=").count() >= 2, "{}", again.errors);
    crate::tool::pipe("decode toy", again.errors).expect(0);
}
