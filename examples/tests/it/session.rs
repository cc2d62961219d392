//! `sim`, `run`, `demo` and `probe` as real processes, on the toy protocol.

use serde_json::json;

use crate::tool::{Tool, pipe, run, scratch};

#[test]
fn coins_piped_in_early_wait_for_the_host_and_a_note_is_stacked() {
    let (mut sim, port) = Tool::sim("toy", false);
    sim.tell("insert 0,50\nnonsense\ninsert 0.07\ninsert 5\n");
    assert_eq!(sim.books()["taken"], 0);
    let ended = run(&format!("run toy {port} accept --until 3.00 --json")).expect(0);
    let credit = json!({ "event": "credit", "minor": 500, "currency": "EUR", "address": 9 });
    assert!(ended.objects().contains(&credit), "{ended:#?}");
    assert_eq!(ended.total("credit"), 550);

    sim.tell("insert 2\n");
    assert_eq!(sim.books()["taken"], 550, "the host has left the device disabled");
    sim.signal("TERM");
    let errors = sim.finish().expect(0).errors;
    assert!(errors.contains("`nonsense` is unknown") && errors.contains("0.50, 2.00"), "{errors}");
    assert!(std::fs::symlink_metadata(port.strip_prefix("--port ").unwrap()).is_err());
}

#[test]
fn ctrl_c_disables_the_device() {
    let (mut sim, port) = Tool::sim("toy", false);
    sim.tell("insert 2\n");
    let host = Tool::start(&format!("run toy {port} --json accept"));
    host.await_event("credit");
    host.signal("INT");
    host.finish().expect(0);
    sim.tell("insert 2\n");
    assert_eq!(sim.books()["taken"], 200);
}

#[test]
fn the_exit_status_says_how_the_money_went() {
    for (flags, before, action, status, entry, moved) in [
        ("", "", "pay-out 2.50", 0, "paid", 250),
        ("", "", "pay-out 12", 1, "paid", 1000),
        ("--flaw doubtful", "", "pay-out 1", 3, "paid", 100),
        ("--flaw refuses", "", "pay-out 1", 1, "paid", 0),
        ("", "", "pay-out 1.005", 2, "paid", 0),
        ("", "", "charge 3,20", 0, "charged", 320),
        ("", "decline\n", "charge 3,20", 1, "charged", 0),
        ("", "", "ring 0x10", 0, "rings", 16),
    ] {
        let (mut sim, address) = Tool::sim("toy", true);
        sim.tell(before);
        sim.books();
        run(&format!("run toy {address} {flags} {action}")).expect(status);
        assert_eq!(sim.books()[entry], moved, "{action}");
    }
}

#[test]
fn a_wrong_call_is_refused_before_anything_opens() {
    for (call, complaint) in [
        ("pay-out 2.5x", "an amount such as 2.50"),
        ("pay-out -1", "an amount such as 2.50"),
        ("accept --until lots", "an amount such as 2.50"),
        ("charge", "expected `charge AMOUNT`"),
        ("send 0G", "expected hex"),
        ("ring twice", "expected a number"),
        ("info --device kettle", "expected one of changer, hopper"),
        ("info --connect 1", "exactly one of --port, --connect"),
        ("info", "no such port"),
    ] {
        let errors =
            run(&format!("run toy --port {} {call}", scratch().display())).expect(2).errors;
        assert!(errors.contains(complaint), "{call}: {errors}");
    }
}

#[test]
fn silence_is_reported_with_its_cause() {
    let (_sim, port) = Tool::sim("toy --link tcp", false);
    let errors = run(&format!("run toy {port} info")).expect(1).errors;
    assert!(errors.contains("poll: no answer"), "{errors}");
    let errors = run(&format!("probe {} toy", &port["--port ".len()..])).expect(1).errors;
    assert!(errors.contains("no answer"), "{errors}");
}

#[test]
fn a_port_that_goes_in_mid_payout_leaves_the_outcome_unknown() {
    let (sim, port) = Tool::sim("toy", false);
    let host = Tool::start(&format!("run toy {port} --json --flaw mute pay-out 2"));
    host.await_event("ready");
    drop(sim);
    let unknown = host.finish().expect(3).objects().pop().unwrap();
    assert_eq!((&unknown["event"], &unknown["at_most"]), (&json!("unknown"), &json!(200)));
}

#[test]
fn a_trace_hides_secrets_and_decodes_again() {
    let (_sim, port) = Tool::sim("toy", false);
    let trace = run(&format!("run toy {port} --trace send 12 34")).expect(0).errors;
    assert!(trace.contains("** **  # pin") && !trace.contains("12 34"), "{trace}");
    let records = pipe("decode toy --json", &trace).expect(0).objects();
    assert_eq!(records.len(), trace.lines().count());
    assert!(records.iter().any(|record| record["message"]["type"] == "masked"));
    assert!(run(&format!("run toy {port} --trace --reveal send 1234")).errors.contains("12 34"));
}

#[test]
fn probe_finds_the_device_and_info_describes_it() {
    let (_sim, port) = Tool::sim("toy", false);
    let found = run(&format!("probe {} toy --json", &port["--port ".len()..])).expect(0).objects();
    assert_eq!(
        found,
        [json!({ "protocol": "toy", "baud": 9600, "address": null, "found": "a toy" })]
    );
    let info = run(&format!("run toy {port} info --json")).expect(0).objects().pop();
    assert_eq!(info, Some(json!({ "event": "info", "model": "Toy 1" })));
}

#[test]
fn the_demo_shows_both_books_and_no_idle_polling() {
    let shown = run("demo toy").expect(0).lines.join("\n");
    assert!(shown.contains("  host books     taken=5.00 EUR  paid=2.00 EUR"), "{shown}");
    assert!(shown.contains("device books     charged=2.00 EUR"), "{shown}");
    assert!(shown.matches("> poll").count() <= 6, "{shown}");
}
