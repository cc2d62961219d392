//! `decode`: order, recovery, direction, secrets and exit status.

use serde_json::{Value, json};
use vendwire_framing::sim::Rng;

use crate::tool::{Tool, pipe, run};
use crate::toy::{PAY, PIN, POLL, frame, reply, request};

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// Each record as its line, its marker, and its type or `error`.
#[track_caller]
fn outline(flags: &str, log: impl AsRef<[u8]>, status: i32) -> String {
    let records = pipe(&format!("decode toy --json {flags}"), log).expect(status).objects();
    let summary = |record: &Value| {
        let marker = if record["from"] == "host" { '>' } else { '<' };
        format!(
            "{}{marker}{}",
            record["line"],
            record["message"]["type"].as_str().unwrap_or("error")
        )
    };
    records.iter().map(summary).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_reply_is_read_in_the_light_of_its_request() {
    let log = format!("# a sale\n> {}\n< {}\n", hex(&request(PAY, 250)), hex(&reply()));
    let pay = json!({ "type": "pay", "amount": { "minor": 250, "currency": "EUR" } });
    assert_eq!(
        pipe("decode toy --json", &log).expect(0).objects(),
        [
            json!({ "line": 2, "from": "host", "message": pay }),
            json!({ "line": 3, "from": "device", "message": { "type": "reply", "to": PAY } }),
        ]
    );
    assert_eq!(
        pipe("decode toy", log + "> " + &hex(&request(9, 0))).expect(0).lines,
        [
            "    2 > pay                          amount=2.50 EUR",
            "    3 < reply                        to=1",
            "    4 > other                        operation=Op (9)",
        ]
    );
}

#[test]
fn frames_span_lines_and_share_them() {
    let (poll, reply) = (hex(&request(POLL, 0)), hex(&reply()));
    let (head, tail) = poll.split_at(9);
    let log = format!("> {poll} {head}\n< {reply}\n> {tail} {head}\n{tail}\nx,poll");
    assert_eq!(outline("", log, 0), "1>poll 1>poll 2<reply 3>poll 5>poll");
}

#[test]
fn any_damage_to_a_frame_costs_that_frame_only() {
    let (poll, reply) = (hex(&request(POLL, 0)), hex(&reply()));
    let (mut log, mut expected) = (String::new(), Vec::new());
    let good = request(PAY, 0xA5A5);
    let changes = (0..good.len()).flat_map(|at| [(at, 0x01), (at, 0x20), (at, 0xF0)]);
    for (round, (at, flip)) in changes.enumerate() {
        let mut bad = good.clone();
        bad[at] ^= flip;
        log += &format!("> {}\n< {reply}\n> {poll}\n", hex(&bad));
        expected.push(format!(
            "{}>error {}<reply {}>poll",
            3 * round + 1,
            3 * round + 2,
            3 * round + 3
        ));
    }
    assert_eq!(outline("", log, 1), expected.join(" "));
    assert_eq!(outline("", format!("> A5 F0 00 {poll} {poll}"), 1), "1>error 1>poll 1>poll");
}

#[test]
fn a_run_of_noise_is_one_error_and_an_unreadable_line_another() {
    let poll = hex(&request(POLL, 0));
    let log = format!("> 00 11 22\n> 33 44 {poll}\n> 0G\n> {}\n> {poll}", hex(&frame(0xA5, &[1])));
    assert_eq!(outline("", &log, 1), "1>error 2>poll 3>error 4>error 5>poll");
    let first = &pipe("decode toy --json", log).objects()[0];
    assert_eq!(first["error"], "toy: start: expected A5 (5 bytes skipped)");
    assert_eq!(first["bytes"], "00 11 22 33 44");
}

#[test]
fn the_direction_is_inferred_or_asked_for() {
    let capture = [request(POLL, 0), reply()].concat();
    assert_eq!(outline("", hex(&capture), 0), "1>poll 1<reply");
    assert_eq!(outline("--binary", &capture, 0), "1>poll 1<reply");
    assert!(pipe("decode toy --secret", hex(&reply())).expect(2).errors.contains("--from"));
    assert_eq!(outline("--secret --from device", hex(&reply()), 0), "1<reply");
}

#[test]
fn the_link_is_guessed_unless_given() {
    let log = format!("< {}", hex(&frame(0x5A, &[0; 8])));
    assert_eq!(outline("", &log, 0), "1<reply");
    assert_eq!(outline("--link serial", &log, 1), "1<error");
}

#[test]
fn broken_frames_are_masked_whole_unless_revealed() {
    let log = format!("> {}", hex(&request(PIN, 0x1234)[..11]));
    for flags in ["", "--json"] {
        let shown = pipe(&format!("decode toy --secret {flags}"), &log).expect(1).lines.concat();
        assert!(shown.contains("** **") && !shown.contains("12 34"), "{shown}");
    }
    assert!(pipe("decode toy --secret --reveal", log).lines[0].contains("12 34"));
}

#[test]
fn input_that_is_no_log_is_a_wrong_call() {
    assert!(pipe("decode toy", request(POLL, 0)).expect(2).errors.contains("--binary"));
    assert!(run("decode toy no-such.log").expect(2).errors.contains("no-such.log"));
    assert!(run("decode nonesuch toy").expect(2).errors.contains("expected one of toy"));
    assert!(run("decode toy").expect(0).lines.is_empty());
}

#[test]
fn a_growing_log_is_explained_as_it_comes() {
    let mut tool = Tool::start("decode toy");
    tool.tell(format!("> {}\n", hex(&request(POLL, 0))));
    assert_eq!(tool.next_line(), "    1 > poll");
}

#[test]
fn every_whole_frame_is_found_amid_random_wreckage() {
    let (mut rng, mut log, mut whole) = (Rng::new(1), String::new(), Vec::new());
    for line in 1..=3000u16 {
        let mut bytes = request(PAY, line);
        match rng.below(5) {
            0 => bytes.truncate(1 + rng.below(6) as usize),
            1 => bytes[1] = 7 + rng.below(249) as u8,
            2 => bytes.fill_with(|| *rng.pick(&[0xA5, 0x06, 0xFF, 0x00])),
            _ => whole.push(json!([line, line])),
        }
        log += &format!("> {}\n", hex(&bytes));
    }
    let records = pipe("decode toy --json", log).expect(1).objects();
    let frames = records.iter().filter(|record| record["error"].is_null());
    let found: Vec<_> =
        frames.map(|it| json!([it["line"], it["message"]["amount"]["minor"]])).collect();
    assert_eq!(found, whole);
}
