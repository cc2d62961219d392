//! Every message against literal bytes, in both directions.

use serde_json::{Value, json};
use vendwire_mdb::frame::Control;
use vendwire_mdb::message::cashless::{self, Dialect, Options};
use vendwire_mdb::message::{Command, Conversation, CurrencyCode, Reply, command_len};

use crate::*;

const ID: &str = "414243 303030303030303030303031 4D4F44454C20202020202020 0120";
const CLOCK: &str = "26 12 31 23 59 58 04 53 00 FF";

fn identity() -> Value {
    json!({"maker": "ABC", "serial": "000000000001", "model": "MODEL       ", "version": 120})
}

/// The value with each code reduced to its name, which is shorter to write down.
fn named(value: Value) -> Value {
    match value {
        Value::Object(map) if map.keys().eq(["code", "name"]) => map["name"].clone(),
        Value::Object(map) => map.into_iter().map(|(key, it)| (key, named(it))).collect(),
        Value::Array(list) => list.into_iter().map(named).collect(),
        other => other,
    }
}

#[track_caller]
fn compare(found: Value, name: &str, mut fields: Value) {
    fields["type"] = name.into();
    assert_eq!(named(found), fields);
}

#[track_caller]
fn command(bytes: &str, name: &str, fields: Value) {
    let bytes = hex(bytes);
    let (address, command) = Command::parse(&bytes).unwrap();
    compare(json!(command), name, fields);
    assert_eq!(*command.encode(address).unwrap(), bytes);
    let lengths = [false, true].map(|expanded| command_len(&bytes, expanded));
    assert!(lengths.contains(&Some(bytes.len())) || lengths[1].is_none(), "{lengths:?}");
}

#[track_caller]
fn reply(to: &str, bytes: &str, name: &str, fields: Value) {
    let bytes = hex(bytes);
    let reply = Reply::parse(&hex(to), &bytes, Dialect::default()).unwrap();
    let found = json!(reply);
    compare(found.pointer("/messages/0").unwrap_or(&found).clone(), name, fields);
    assert_eq!(*reply.encode().unwrap(), bytes);
}

#[test]
fn checksum_example_and_mode_bits() {
    let status = words(Side::Device, "02 00 01 05 02 00 07 01 02 05 14 FF");
    assert_eq!(status[11..], [Word::plain(0xFF), Word::marked(0x2C)]);
    assert_eq!(
        words(Side::Host, "0D 21"),
        [Word::marked(0x0D), Word::plain(0x21), Word::plain(0x2E)]
    );
    assert_eq!(Frame::parse(&[0], Side::Device), Ok(Frame::Control(Control::Ack)));
    assert_eq!(Frame::parse(&[0, 0], Side::Device), Ok(Frame::Data(&[0])));
    let error = Frame::parse(&[0x0B, 0x0C], Side::Host).unwrap_err();
    assert_eq!(error.to_string(), "MDB: checksum: expected 0B, found 0C");
    assert!(Frame::Data(&[0; 36]).encode(Side::Host).is_err());
}

#[test]
fn ack_ret_and_nak_survive_any_one_damaged_bit() {
    for control in [Control::Ack, Control::Ret, Control::Nak] {
        for bit in 0..8 {
            assert_eq!(Control::from_byte(control.byte() ^ 1 << bit), Some(control));
        }
    }
    assert_eq!(Control::from_byte(0x03), None);
}

#[test]
fn commands_without_data() {
    let table = "08 reset,09 setup,0A tube_status,0B poll,0F00 identification,0F03 payout_status,\
        0F04 payout_value_poll,0F05 diagnostic_status,0F06 manual_fill_report,\
        0F07 manual_payout_report,30 reset,31 setup,33 poll,36 stacker,3700 identification,\
        3702 identification_with_options,3703 recycler_setup,3705 dispense_status,\
        3708 payout_status,3709 payout_value_poll,370A payout_cancel,10 reset,12 poll,\
        1301 vend_cancel,1303 vend_failure,1304 session_complete,1400 reader_disable,\
        1401 reader_enable,1402 reader_cancel,1501 revalue_limit_request,60 reset,6401 reader_enable,\
        68 reset,6A poll,58 reset,59 setup,5A dispenser_status,5B poll,5E00 payout_status,\
        5E01 payout_value_poll,5F00 identification,73 poll,7600 payout_status,18 reset,1A poll,\
        1F00 identification,1F02 time_date_request";
    for (bytes, name) in table.split(',').map(|row| row.split_once(' ').unwrap()) {
        command(bytes, name, json!({}));
    }
}

#[test]
fn changer_messages() {
    command("0C 0005 8000", "coin_type", json!({"accept": [0, 2], "manual_dispense": [15]}));
    command("0D 32", "dispense", json!({"coins": {"coin": 2, "count": 3}}));
    command("0F01 00000005", "feature_enable", json!({"options": ["payout", "manual_reports"]}));
    command("0F02 0F", "payout", json!({"value": 15}));
    command("0FFF 0102", "diagnostics", json!({"data": "01 02"}));
    let setup = json!({"level": 2, "currency": "USD", "scale": 5, "decimals": 2,
        "routing": [0, 1, 2], "credits": [1, 2, 5, 20, 255]});
    reply("09", "02 0001 05 02 0007 01 02 05 14 FF", "setup", json!({"setup": setup}));
    reply("0A", "0002 11 00", "tube_status", json!({"full": [1], "counts": [17, 0]}));
    let events = json!([
        {"type": "dispensed_manually", "coin": 1, "count": 3, "in_tube": 9},
        {"type": "deposited", "coin": 2, "routing": "tube", "in_tube": 30},
        {"type": "slugs", "count": 3},
        {"type": "status", "status": "was reset"},
    ]);
    reply("0B", "B1 09 52 1E 23 0B", "activity", json!({"events": events}));
    let id = json!({"identity": identity(), "options": ["diagnostics"]});
    reply("0F00", &format!("{ID} 00000002"), "identification", id);
    reply("0F03", "00 03", "payout_status", json!({"counts": [0, 3]}));
    reply("0F04", "07", "payout_value", json!({"value": 7}));
    reply(
        "0F05",
        "1130 03",
        "diagnostic_status",
        json!({"status": {"codes": ["jam in the sensor"], "odd_byte": 3}}),
    );
    reply("0F06", "02", "manual_fill_report", json!({"counts": [2]}));
    reply("0F07", "00 04", "manual_payout_report", json!({"counts": [0, 4]}));
}

#[test]
fn validator_messages() {
    command("32 0003", "security", json!({"high": [0, 1]}));
    command("34 0003 0002", "bill_type", json!({"accept": [0, 1], "escrow": [1]}));
    command("35 01", "escrow", json!({"action": "stack"}));
    command("3701 00000002", "feature_enable", json!({"options": ["recycler"]}));
    let mut recycle = vec!["none"; 16];
    recycle[0] = "all";
    let enable = json!({"manual_dispense": [0], "recycle": recycle});
    command(&format!("3704 0001 03 {}", "00".repeat(15)), "recycler_enable", enable);
    command("3706 01 0102", "dispense_bill", json!({"bill": 1, "count": 258}));
    command("3707 0014", "dispense_value", json!({"value": 20}));
    let setup = json!({"level": 1, "currency": "EUR", "scale": 100, "decimals": 2, "capacity": 400,
        "security": [0], "escrow": "yes", "credits": [5, 10]});
    reply("31", "01 1978 0064 02 0190 0001 FF 05 0A", "setup", json!({"setup": setup}));
    let events = json!([
        {"type": "bill", "bill": 2, "routing": "in escrow"},
        {"type": "bill", "bill": 0, "routing": "to the recycler"},
        {"type": "attempts", "count": 2},
        {"type": "status", "status": "bill waiting to be taken"},
    ]);
    reply("33", "92 B0 42 2A", "activity", json!({"events": events}));
    reply("36", "81 90", "stacker", json!({"stacker": {"full": true, "count": 400}}));
    reply("3700", ID, "identification", json!({"identity": identity()}));
    let id = json!({"identity": identity(), "options": ["file_transport"]});
    reply("3702", &format!("{ID} 00000001"), "identification_with_options", id);
    reply("3703", "0002", "recycler_setup", json!({"routing": [1]}));
    reply("3705", "0001 0100 0002", "dispense_status", json!({"full": [0], "counts": [256, 2]}));
    reply("3708", "00", "payout_status", json!({"counts": []}));
    reply("3709", "0105", "payout_value", json!({"value": 261}));
}

#[test]
fn hopper_messages() {
    command("5C 0004", "manual_dispense_enable", json!({"coins": [2]}));
    command("7500 01 000A", "dispense_coins", json!({"coin": 1, "count": 10}));
    command("5D01 0100", "dispense_value", json!({"value": 256}));
    command("5F01 00000001", "feature_enable", json!({"options": ["file_transport"]}));
    let setup = json!({"level": 1, "currency": "EUR", "scale": 5, "decimals": 2, "max_response": 7,
        "disabled": [1], "self_filling": [0], "credits": [2]});
    reply("59", "01 1978 05 02 07 0002 0001 02", "setup", json!({"setup": setup}));
    reply("72", "0000 012C", "dispenser_status", json!({"full": [], "counts": [300]}));
    let events = json!([
        {"type": "dispensed", "coin": 1, "completed": true, "manual": false, "count": 3,
            "remaining": 256},
        {"type": "status", "status": "jam"},
    ]);
    reply("5B", "A1 0003 0100 07", "activity", json!({"events": events}));
    reply("5E00", "0000 0003", "payout_status", json!({"counts": [0, 3]}));
    reply("5E01", "0003", "payout_value", json!({"value": 3}));
}

#[test]
fn cashless_commands() {
    let config = json!({"level": 3, "columns": 16, "rows": 2, "display": "full ASCII"});
    command("1100 03 10 02 01", "setup_config", config);
    command("1101 FFFF 0005", "setup_prices", json!({"max": 65535, "min": 5, "currency": null}));
    command(
        "1101 00010000 00000005 1978",
        "setup_prices",
        json!({"max": 65536, "min": 5, "currency": "EUR"}),
    );
    command("1300 0096 0007", "vend_request", json!({"price": 150, "item": 7}));
    command("6300 00010000 0007", "vend_request", json!({"price": 65536, "item": 7}));
    command("1302 0007", "vend_success", json!({"item": 7}));
    command("1305 0096 8007", "cash_sale", json!({"price": 150, "item": 0x8007, "currency": null}));
    command(
        "1305 00000096 0007 1840",
        "cash_sale",
        json!({"price": 150, "item": 7, "currency": "USD"}),
    );
    command("1306 0019 0001", "negative_vend_request", json!({"value": 25, "item": 1}));
    command("1403 3132333400000000", "data_entry_response", json!({"keys": "***"}));
    command("1500 01F4", "revalue_request", json!({"amount": 500}));
    command("1500 000001F4", "revalue_request", json!({"amount": 500}));
    command(&format!("1700 {ID}"), "request_id", json!({"identity": identity()}));
    command("1701 02", "read_user_file", json!({"file": 2}));
    command("1702 02 01 AB", "write_user_file", json!({"file": {"number": 2, "data": "AB"}}));
    let clock = json!({"year": 26, "month": 12, "day": 31, "hour": 23, "minute": 59, "second": 58,
        "weekday": 4, "week": 53, "summer_time": 0, "holiday": "FF"});
    command(&format!("1703 {CLOCK}"), "write_time_date", json!({"clock": clock}));
    command(
        "1704 000000A2",
        "enable_options",
        json!({"options": ["wide_amounts", "always_idle", "basket"]}),
    );
    assert_eq!(cashless::Item(0x8007).sale_flags(), cashless::SaleFlags::FREE);
    assert_eq!(Options::all().difference(Options::VERSION_4_2).bits(), 0x7C0);
}

#[test]
fn cashless_replies() {
    let bare = "00 just_reset,04 session_cancel_request,06 vend_denied,07 end_session,08 cancelled,\
        0D revalue_approved,0E revalue_denied,11 time_date_request,13 data_entry_cancel";
    for (bytes, name) in bare.split(',').map(|row| row.split_once(' ').unwrap()) {
        reply("12", bytes, name, json!({}));
    }
    let config = json!({"level": 2, "currency": "CHF", "scale": 5, "decimals": 2, "max_response": 7,
        "abilities": ["refund", "cash_sale"]});
    reply("12", "01 02 1756 05 02 07 09", "reader_config", json!({"config": config}));
    reply("12", "02 14 4849", "display_request", json!({"time": 20, "text": "HI"}));
    reply("12", "03 03E8", "begin_session", json!({"funds": 1000, "card": null, "locale": null}));
    let payment = json!({"free": false, "test": true, "pricing": "0 and a discount in percent",
        "data": [0, 10]});
    let session = json!({"funds": 1000, "card": {"media_id": 258, "payment": payment},
        "locale": {"language": "de", "currency": "EUR", "options": ["refund", "revalue"]}});
    reply("62", "03 000003E8 00000102 43 000A 6465 1978 06", "begin_session", session);
    reply("12", "05 0096", "vend_approved", json!({"amount": 150}));
    reply("12", "05 00010000", "vend_approved", json!({"amount": 65536}));
    reply(
        "12",
        &format!("09 {ID}"),
        "peripheral_id",
        json!({"identity": identity(), "options": null}),
    );
    reply("12", "0A A3", "malfunction", json!({"error": {"class": "media jam", "detail": 3}}));
    reply("12", "0B 05", "out_of_sequence", json!({"state": "vend"}));
    reply("12", "0F 2710", "revalue_limit", json!({"limit": 10000}));
    reply("12", "10 01 02 ABCD", "user_file", json!({"file": {"number": 1, "data": "AB CD"}}));
    reply("12", "12 84", "data_entry_request", json!({"entry": {"keys": 4, "repeat": true}}));
    reply("12", "FF 01", "diagnostics", json!({"data": "01"}));
    reply("12", "14 01 07", "unknown", json!({"code": 20, "data": "01 07"}));
}

#[test]
fn the_agreed_level_decides_where_messages_end() {
    let names = |level: &str| {
        let mut bus = Conversation::default();
        bus.command(&hex(&format!("1100 {level} 00 00 00"))).unwrap();
        bus.reply(&hex("01 03 1978 01 02 05 00")).unwrap();
        bus.command(&[0x12]).unwrap();
        let block = hex("06 0A 07 0B 04");
        let Ok((_, Reply::Cashless { messages })) = bus.reply(&block) else { panic!("{level}") };
        messages.iter().map(|message| message.name()).collect::<Vec<_>>()
    };
    assert_eq!(names("01"), ["VendDenied", "Malfunction", "OutOfSequence", "SessionCancelRequest"]);
    assert_eq!(names("02"), ["VendDenied", "Malfunction", "OutOfSequence"]);
}

#[test]
fn gateway_messages() {
    command("19 03 05 02", "setup", json!({"level": 3, "scale": 5, "decimals": 2}));
    command("1C 02", "control", json!({"mode": "transmit"}));
    command("1F01 00000006", "feature_enable", json!({"options": ["verbose", "time_date"]}));
    let report = |bytes: &str, fields: Value| {
        command(&format!("1B {bytes}"), "report", json!({"report": fields}))
    };
    let figures = json!({"kind": "paid vend", "item": 1, "price": 2, "to_tubes": 3, "to_cash_box": 4,
        "bills_in": 5, "cashless_1": 6, "cashless_2": 7, "revalue_1": 8, "revalue_2": 9,
        "cash_out": 10, "discount": 11, "surcharge": 12, "user_group": 13, "price_list": 14,
        "date": 20261231, "time": 2359});
    let bytes =
        "01 01 0001 0002 0003 0004 0005 0006 0007 0008 0009 000A 000B 000C 0D 0E 20261231 2359";
    report(bytes, json!({"type": "transaction", "transaction": figures}));
    let event = json!({"type": "event", "event": "EGS       ", "date": 20261231, "time": 2359,
        "minutes": 5, "active": 1});
    report("02 45475320202020202020 20261231 2359 00000005 01", event);
    report(
        &format!("03 03 {ID}"),
        json!({"type": "asset", "asset": {"part": "changer", "identity": identity()}}),
    );
    let (sevens, number) = ("37".repeat(20), "7".repeat(20));
    report(
        &format!("03 87 {sevens}"),
        json!({"type": "asset", "asset": {"part": "machine", "number": number}}),
    );
    report(
        "04 1978 05 02",
        json!({"type": "currency", "currency": "EUR", "scale": 5, "decimals": 2}),
    );
    let product =
        json!({"type": "product", "item": 9, "product": "123456", "name": number, "mechanism": 0});
    report(&format!("05 0009 313233343536 {sevens} 00"), product);
    reply("1A", "01 03 012C", "config", json!({"config": {"level": 3, "max_response": 300}}));
    reply("1A", "04 454A", "error", json!({"fault": "EJ"}));
    reply("1A", "05", "event_acknowledged", json!({}));
    reply("1A", "07 50", "signal", json!({"signal": 80}));
    let time = hex(&format!("07 {CLOCK}"));
    assert_eq!(
        json!(Reply::parse(&[0x1F, 2], &time, Dialect::default()).unwrap())["signal"]["week"],
        53
    );
}

#[test]
fn age_verification_and_file_transport() {
    command("6FFF 05 06 12 4452415650", "set_age", json!({"age": 18}));
    command("17FF 06 06 00 4452415653", "ask_age_status", json!({}));
    reply("6A", "FF 05 06 81 4452415650", "age_set", json!({"card": ["in_position", "inserted"]}));
    let status = json!({"card": ["old_enough"], "checked_by": ["driving_licence"]});
    reply("12", "FF 06 07 10 40 4452415653", "age_status", status);

    let request = json!({"request": {"destination": "changer", "source": "controller",
        "file": "EVA-DTS file", "blocks": 4, "control": ["last"]}});
    let route = json!({"destination": "changer", "source": "controller"});
    let deny = json!({"destination": "changer", "source": "controller", "delay": 9});
    for (sub, code, bytes, name, fields) in [
        ("FA", "1B", "08 00 01 04 02", "request_to_receive", request.clone()),
        ("FB", "1C", "08 00 09", "retry_or_deny", deny),
        (
            "FC",
            "1D",
            "08 02 AB",
            "block",
            json!({"destination": "changer", "number": 2, "data": "AB"}),
        ),
        ("FD", "1E", "08 00", "ok_to_send", route),
        ("FE", "1F", "08 00 01 04 02", "request_to_send", request),
    ] {
        for (expansion, poll) in
            [("0F", "0B"), ("37", "33"), ("67", "62"), ("77", "73"), ("1F", "1A")]
        {
            command(&format!("{expansion} {sub} {bytes}"), name, fields.clone());
            reply(poll, &format!("{code} {bytes}"), name, fields.clone());
        }
    }
}

#[test]
fn currencies_and_mismatched_addresses() {
    assert_eq!(CurrencyCode::of(Currency::CHF), CurrencyCode(0x1756));
    assert_eq!(CurrencyCode(0x0086).currency(), Some(Currency::CNY));
    assert_eq!(CurrencyCode(0x0049).currency(), None);
    assert!(Command::from(cashless::Command::Poll).encode(Address::CHANGER).is_err());
}
