//! Frames, commands, replies and events against literal bytes.

use serde_json::{Value, json};
use vendwire_ssp::checksum::crc;
use vendwire_ssp::framing::codec::Chars;
use vendwire_ssp::message::{Dialect, Events, FileHeader, FileKind, Money, Reporting};

use crate::*;

/// Every value in `json` in order, with codes by number: `payout_amount 500 EUR 88`.
fn flat(json: &Value) -> String {
    let join = |values: Vec<&Value>| {
        let parts = values.into_iter().map(flat).filter(|part| !part.is_empty());
        parts.collect::<Vec<_>>().join(" ")
    };
    match json {
        Value::Object(map) if map.contains_key("name") => map["code"].to_string(),
        Value::Object(map) => join(map.values().collect()),
        Value::Array(items) => join(items.iter().collect()),
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}

fn rows(table: &str) -> impl Iterator<Item = Vec<&str>> {
    let lines = table.lines().filter(|line| !line.trim().is_empty());
    lines.map(|line| line.split('|').map(str::trim).collect())
}

#[test]
fn frames() {
    assert_eq!(crc(b"123456789"), 0xAEE7);
    assert_eq!(wire(0, true, &[0x11]), hex("7F 80 01 11 65 82"));
    assert_eq!(wire(0, false, &[0xF0]), hex("7F 00 01 F0 20 0A"));
    let stuffed = wire(0, true, &[0x7F; 0x7F]);
    assert_eq!(stuffed[..2 + 2 + 254], [&[0x7F, 0x80][..], &[0x7F; 256]].concat());
    assert_eq!(data(&stuffed), [0x7F; 0x7F]);
}

#[test]
fn lone_start_byte_begins_a_new_frame() {
    let bytes = hex("7F 80 05 F0 7F 00 01 11 66 08");
    let (mut decoder, mut input) = (Decoder::default(), &bytes[..]);
    assert!(decoder.next_frame(&mut input).unwrap().is_err());
    let sync = Frame { address: Address(0), sequence: false, data: &[0x11] };
    assert_eq!(decoder.next_frame(&mut input), Some(Ok(sync)));
}

const EXCHANGES: &str = "
    01 | reset | F0 | ok
    02 FF 01 | set_inhibits 255 1 | F0 | ok
    03 | display_on | F2 | refused 242
    04 | display_off | F0 | ok
    05 | setup_request | F0 00 30313030 474250 000001 02 050A 0202 000064 04 | setup 0 0100 GBP 1 5 10 2 2 100 4
    05 | setup_request | F0 06 30343134 455552 000000 01 00 00 000064 06 474250 20A10700 | setup 6 0414 EUR 0 0 0 100 6 GBP 500000
    05 | setup_request | F0 01 30313030 455552 000005 02 0102 0203 010200 04 | setup 1 0100 EUR 5 2 1 2 2 3 1 2 4
    05 | setup_request | F0 03 30363034 455552 06 02 0100C800 455552474250 | setup 3 0604 EUR 6 1 200 EUR GBP
    06 06 | host_protocol_version 6 | F8 | refused 248
    07 | poll | F0 F1 E8 | events reset disabled
    08 | reject | F0 | ok
    09 | disable | F0 | ok
    0A | enable | FA | refused 250
    0B 01 | start_programming 1 | F0 | ok
    0C | get_serial_number | F0 001C962C | serial_number 1873452
    0D | unit_data | F0 00 30333030 455552 000100 07 | unit_data 0 0300 EUR 256 7
    0E | channel_values | F0 07 01020004000607 | channel_values 1 2 0 4 0 6 7
    0E | channel_values | F0 01 00 455552 F4010000 | channel_values 0 EUR 500
    0F | channel_security | F0 07 01020002000203 | channel_security 1 2 0 2 0 2 3
    10 | channel_reteach | F0 02 0101 | channel_reteach 2 257
    11 | sync | F0 | ok
    12 02 04 | update_coin_route 2 4 | F4 | refused 244
    13 05 | dispense 5 | F0 | ok
    14 001C962C | host_serial_number 1873452 | F0 | ok
    15 | hopper_setup_request | F0 02 30313030 455552 01 03E8 0A 04 | setup 2 0100 EUR 1 1000 10 4
    16 | programming_status | F7 | refused 247
    17 | last_reject_code | F0 13 | note_rejected 19
    18 | hold | F0 | ok
    19 | enable_higher_events | F0 04 | higher_events 4
    20 | get_firmware_version | F0 4E563032 | firmware_version NV02
    21 | get_dataset_version | F0 4555523031 | dataset_version EUR01
    22 | get_all_levels | F0 01 6400 14000000 455552 | levels 100 20 EUR
    23 | get_barcode_configuration | F0 03 01 01 12 | barcode_configuration top bottom top 1 18
    24 02 01 06 | set_barcode_configuration bottom 1 6 | F0 | ok
    25 | get_barcode_inhibit | F0 FE | barcode_inhibit tickets 252
    26 FD | set_barcode_inhibit notes 252 | F0 | ok
    27 | get_barcode_data | F0 01 06 313233343536 | barcode 1 123456
    30 05 81 10 11 01 | extension true | F0 | ok
    30 05 81 10 01 | extension get_refill_mode | F0 01 | refill_mode true
    31 03 | test_solenoids gate sorter_1 | F0 | ok
    32 | read_optos | F0 05 | optos 5
    33 01 | test_outputs 1 | F0 | ok
    34 | read_inputs | F0 0102 | inputs 01 02
    35 | self_check | F0 01 09 | self_check 1 09
    33 D8090000 | payout_amount 2520 | F5 01 | refused 245 1
    33 D8090000 455552 19 | payout_amount 2520 EUR 25 | F0 | ok
    34 0A00 3200 | set_level 10 50 | F0 | ok
    34 0A00 32000000 455552 | set_level 10 50 EUR | F0 | ok
    35 14000000 455552 | get_level 20 EUR | F0 0501 | level 261
    36 02 | request_counter 2 | F0 010200 | counter 513
    36 FF | request_counter 255 | F0 | ok
    37 01 | pass_through 1 | F0 | ok
    38 | halt_payout | F0 | ok
    3B 01 0A00 | set_route 1 10 | F0 | ok
    3B 00 F4010000 | set_route 0 500 | F0 | ok
    3B 00 02 455552 | set_route 0 2 EUR | F5 02 | refused 245 2
    3C 64000000 455552 | get_route 100 EUR | F0 01 | route 1
    3D 3200 10270000 455552 58 | float_amount 50 10000 EUR 88 | F0 | ok
    3D F4010000 A8610000 | float_amount 500 25000 | F0 | ok
    3E 455552 | get_minimum_payout EUR | F0 F4010000 | minimum_payout 500
    3F | empty_all | F0 | ok
    40 01 1400 455552 | set_coin_inhibit true 20 EUR | F0 | ok
    41 | get_note_positions | F0 02 F4010000 E8030000 | note_positions 500 1000
    41 | get_note_positions | F0 02 01 02 | note_positions 1 2
    42 | payout_note | F5 02 | refused 245 2
    43 | stack_note | F0 | ok
    44 00 58 | float_by_denomination 88 | F0 | ok
    45 01 | set_value_reporting 1 | F0 | ok
    46 02 0500 64000000 455552 0200 32000000 474250 19 | payout_by_denomination 5 100 EUR 2 50 GBP 25 | F0 | ok
    47 01 | set_calibration_mode true | F0 100E | calibration_period 3600
    48 | run_calibration | F5 03 | refused 245 3
    49 00 | set_coin_mech_inhibit false | F0 | ok
    4A C5058F3A00000000 | set_generator 982451653 | F0 | ok
    4B 8DA6130000000000 | set_modulus 1287821 | F0 | ok
    4C 0100000000000000 | request_key_exchange 1 | F0 0001000000000000 | key_exchange 256
    4D 01 00 | set_baud_rate 1 false | F0 | ok
    4E 01 0A00 64000000 455552 | set_cashbox_limits 10 100 EUR | F0 | ok
    4F | get_build_revision | F0 00 1400 06 1500 | build_revision 0 20 6 21
    50 05 00 | set_options free_pay high_speed | F0 | ok
    51 | get_options | F0 0A 00 | options level_check cashbox_pay
    52 | smart_empty | F0 | ok
    53 | get_cashbox_data | F0 01 0200 F4010000 455552 01000000 | cashbox_data 2 500 EUR 1
    54 FF 80 00 01 02 | configure_bezel 255 128 0 true 2 | F0 | ok
    56 | poll_with_ack | F0 EE 04 | events credit 4
    57 | event_ack | F0 | ok
    58 | get_note_counters | F0 05 2C010000 D2000000 B4000000 68010000 19000000 | note_counters 5 300 210 180 360 25
    59 | reset_note_counters | F0 | ok
    5A 01 | set_coin_mech_options error_events | F0 | ok
    5B | disable_payout | F0 | ok
    5C 01 | enable_payout value_on_stored | F5 04 | refused 245 4
    5D 1E | stir_coins 30 | F0 | ok
    60 0102030405060708 | set_fixed_key *** | F0 | ok
    61 | reset_fixed_key | F0 | ok
    62 | get_clock_configuration | F0 01 | clock_configuration true
    63 | get_clock | F0 1F 0C 18 17 3B 00 | clock 31 12 24 23 59 0
    64 01 02 18 03 04 05 | set_clock 1 2 24 3 4 5 | F0 | ok
    72 | enable_ticket_events | F0 | ok
    7A 05 | set_escrow_size 5 | F0 | ok
    B3 01 | unknown 179 01 | F0 07 | unknown 179 07
";

#[test]
fn every_command_and_reply() {
    let mut untested = Request::CODES.to_vec();
    for row in rows(EXCHANGES) {
        let (command, answer) = (hex(row[0]), hex(row[2]));
        let request = Request::from_data(&command).unwrap();
        let reply = Reply::answering(&request, Dialect::default(), &answer).unwrap();
        assert_eq!([flat(&json!(request)), flat(&json!(reply))], [row[1], row[3]]);
        let mut bytes = Vec::new();
        request.to_data(&mut bytes).unwrap();
        reply.to_data(&mut bytes).unwrap();
        assert_eq!(bytes, [&command[..], &answer].concat());
        untested.retain(|&code| code != request.code());
    }
    assert_eq!(untested, [0u8; 0]);
}

/// Unit type, version, bytes, meaning.
const EVENTS: &str = "
    0 | 8 | F1 EF00 EE01 ED EC CC EB EA E9 E8 E602 E7 | reset read 0 credit 1 rejecting rejected stacking stacked safe_jam unsafe_jam disabled fraud_attempt 2 stacker_full
    0 | 8 | E100 E203 E3 E4 E5 D1 E0 B5 B6 | cleared_from_front 0 cleared_into_cashbox 3 cashbox_removed cashbox_replaced ticket_validated ticket_stacked note_path_open channels_disabled initialising
    1 | 4 | EE02 E503 E6 EC | credit 2 coin_routed 3 fraud_attempt unnamed rejected
    2 | 4 | D102 D203 D3 D4 D5 E601 | coins_dispensing 2 coins_dispensed 3 coins_low empty jammed unnamed hopper_fraud 1
    3 | 5 | F0 DADC000000 DF64000000 E60A000000 C4 C5 | ok dispensing 220 coin_credit 100 fraud_attempt 10 coin_mech_jammed coin_mech_return
    3 | 5 | DC DC000000 EE020000 B4 E8030000 | incomplete_payout 220 750 smart_emptied 1000
    3 | 6 | DA 02 DC000000455552 6C020000474250 81 82 8307 | dispensing 220 EUR 620 GBP lid_open lid_closed calibration_failed 7
    3 | 6 | DD 02 DC000000EE020000455552 6C020000DE030000474250 | incomplete_float 220 750 EUR 620 990 GBP
    3 | 6 | DF 64000000455552 B2 DE 01 0A000000455552 B701 BD BE | coin_credit 100 EUR low_payout_level cashbox_paid 10 EUR coin_mech_error 1 coin_mech_disabled coin_mech_enabled
    6 | 4 | D2E8030000 D5E6000000 D601000000 D702000000 D803000000 D904000000 B305000000 | dispensed 1000 jammed 230 halted 1 floating 2 floated 3 timed_out 4 smart_emptying 5
    6 | 8 | B1 01 E8030000455552 01 B0 C6 DB C2 C3 | error_during_payout 1000 EUR 1 jam_recovery payout_out_of_service note_stored unnamed emptying emptied
    6 | 8 | C9E8030000455552 CEE8030000455552 CBF4010000455552 CAF4010000455552 | note_transferred 1000 EUR held_in_bezel 1000 EUR stored_at_power_up 500 EUR stacked_at_power_up 500 EUR
    7 | 5 | D6 CDF4010000 C7 C8 CF | halted unnamed dispensed_at_power_up 500 note_float_removed note_float_attached device_full
    9 | 7 | BF 01 64000000455552 C1 BA 02000000455552 | value_added 100 EUR pay_in_active coins_rejected 2 EUR
    13 | 6 | 9005 92 93 | cashbox_out_of_service 5 cashbox_back_in_service cashbox_unlock_enabled
    11 | 6 | A0 A1 A2 A3 A4 A5 A6 A801 | tickets_low tickets_replaced print_head_removed ticket_path_open ticket_jam ticket_printing ticket_printed print_error 1
    11 | 6 | A9 AA AB AC AD AE AF | print_head_replaced ticket_path_closed no_paper paper_replaced ticket_in_bezel print_halted printed_to_cashbox
";

#[track_caller]
fn check_events(dialect: Dialect, bytes: &str, meaning: &str) -> Vec<u16> {
    let (bytes, mut again) = (hex(bytes), Vec::new());
    let events = Events::new(dialect, &bytes);
    assert_eq!(flat(&json!(events)), meaning);
    let codes =
        events.inspect(|event| event.to_data(&mut again).unwrap()).map(|it| it.code()).collect();
    assert_eq!(again, bytes);
    codes
}

#[test]
fn every_event() {
    let mut nine = Dialect::new(UnitType::VALIDATOR, 9);
    nine.smart_currency = true;
    let bytes = "EF 455552 00000000 EE 455552 0A000000";
    let mut seen = check_events(nine, bytes, "read_value EUR 0 credit_value EUR 10");
    for row in rows(EVENTS) {
        let dialect = Dialect::new(UnitType(row[0].parse().unwrap()), row[1].parse().unwrap());
        seen.extend(check_events(dialect, row[2], row[3]));
    }
    let untested: Vec<_> = PollEvent::CODES.iter().filter(|code| !seen.contains(code)).collect();
    assert_eq!(untested, [&0u16; 0]);
}

#[test]
fn note_float_by_channel() {
    let mut dialect = Dialect::new(UnitType::NOTE_FLOAT, 5);
    (dialect.reporting, dialect.value_on_stored) = (Reporting::CHANNEL, true);
    check_events(dialect, "D202 DD0002 DB01", "dispensed 2 incomplete_float 0 2 note_stored 1");
}

#[test]
fn unknown_event_keeps_those_before_it_and_the_raw_rest() {
    check_events(Dialect::default(), "EE01 77 EE02", "credit 1 unknown 119 EE 02");
    check_events(Dialect::default(), "EB D2 01", "stacked unknown 210 01");
}

#[test]
fn channel_values_follow_the_multipliers() {
    for (setup, value, country) in [
        ("F0 00 30313030 474250 000001 01 05 02 000064 04", 500, b"GBP"),
        ("F0 00 30313030 485546 0003E8 01 05 02 000064 04", 500_000, b"HUF"),
        ("F0 00 30313030 455552 000000 01 00 00 000064 06 474250 F4010000", 50_000, b"GBP"),
    ] {
        let bytes = hex(setup);
        let reply = Reply::answering(&Request::SetupRequest, Dialect::default(), &bytes);
        let Ok(Reply::Setup { setup }) = reply else { panic!("{reply:?}") };
        assert_eq!(setup.channel(1), Some(Money { value, country: Chars(*country) }));
    }
}

#[test]
fn file_header() {
    let block = hex("0301 49544C 01 02 03 0C 3412 00");
    let header = FileHeader::from_block(&block).unwrap();
    assert_eq!((header.blocks, header.kind, header.crc), (259, FileKind::CURRENCY, 0x1234));
    let mut bytes = Vec::new();
    header.to_block(&mut bytes).unwrap();
    assert_eq!(bytes, block);
}

#[test]
fn a_short_command_names_its_field() {
    let error = Request::from_data(&hex("4A 01 02")).unwrap_err();
    assert_eq!(error.to_string(), "SSP: generator: expected 6 more byte(s)");
}
