//! What the table macros generate.

use serde_json::json;
use vendwire_framing::codec::{Be, Le, Plain, Raw};
use vendwire_framing::testing::round_trip;
use vendwire_framing::{codes, flags, messages, record, untested_codes};

use crate::*;

messages! {
    enum Command<'a>: u16 as Be<2> {
        0x0600 Poll,
        0x0601 Report { state: State = "", reason: Option<Reason> = "" },
    }
}

record! {
    struct State {
        doors: Doors = "",
        count: u16 as Le<2> = "",
    }
}

codes! {
    struct Reason(u8) {
        JAM = 1, "jam";
    }
}

flags! {
    struct Doors(u8) {
        FRONT_OPEN = 1, "";
    }
}

#[test]
fn typed_fields_show_in_serde_output() {
    let command = both_ways::<Plain, Command>(&[6, 1, 0x81, 2, 0, 1]);
    assert!(matches!(command, Command::Report { reason: Some(Reason::JAM), .. }));
    let state = json!({"doors": ["front_open", 128], "count": 2});
    let reason = json!({"code": 1, "name": "jam"});
    assert_eq!(json!(command), json!({"type": "report", "state": state, "reason": reason}));
}

#[test]
fn unknown_code_survives() {
    let command = both_ways::<Plain, Command>(&[7, 0, 9]);
    assert_eq!(command, Command::Unknown { code: 0x0700, data: Raw(&[9]) });
}

#[test]
fn bytes_left_over_name_the_message() {
    let error = Command::parse(0x0600, &[0]).unwrap_err();
    assert_eq!(error.to_string(), "test: Poll: expected the end, found 1 more byte(s)");
}

#[test]
fn generated_payloads_fit_every_row() {
    assert_eq!(untested_codes!(Command), [0u16; 0]);
    assert_eq!(round_trip(&[5u8], |_, _| None), [5]);
}

#[test]
#[should_panic(expected = "code 05")]
fn a_lossy_codec_is_caught() {
    round_trip(&[5u8], |_, _| Some(Ok(Vec::new())));
}
