//! Every message against bytes worked out from the specification.

use serde_json::Value;
use vendwire_ccnet::checksum::crc;
use vendwire_ccnet::frame::{Address, Frame, encode};
use vendwire_ccnet::framing::testing::hex;
use vendwire_ccnet::message::{Denomination, Reply, Request};

use crate::*;

/// A message's values, in the order of its fields.
fn values(json: &Value) -> String {
    let join = |parts: Vec<String>| parts.join(" ");
    match json {
        Value::Object(map) => join(map.values().map(values).collect()),
        Value::Array(list) => format!("[{}]", join(list.iter().map(values).collect())),
        Value::String(text) => text.trim().to_owned(),
        other => other.to_string(),
    }
}

/// Checks rows of `bytes = values`. A reply's bytes start with its request's code and a colon.
fn check(kind: Kind, rows: &str) {
    for row in rows.split(';') {
        let (bytes, expected) = row.split_once('=').unwrap();
        let (code, bytes) = bytes.split_once(':').unwrap_or(("", bytes));
        let (bytes, mut again) = (hex(bytes), Vec::new());
        let json = if let [code] = hex(code)[..] {
            let reply = Reply::answering(kind, code, &bytes).unwrap();
            reply.encode(&mut again).unwrap();
            serde_json::to_value(reply)
        } else {
            let request = Request::parse(kind, &bytes).unwrap();
            request.encode(&mut again).unwrap();
            serde_json::to_value(request)
        };
        assert_eq!((values(&json.unwrap()).as_str(), again), (expected.trim(), bytes), "{row}");
    }
}

#[test]
fn short_frames() {
    assert_eq!(crc(b"123456789"), 0x2189);
    for frame in ["02 03 06 33 DA 81", "02 03 06 00 C2 82", "02 03 06 30 41 B3"].map(hex) {
        let mut bytes = Vec::new();
        encode(Address(3), Side::Host, &frame[3..4], &mut bytes).unwrap();
        assert_eq!(bytes, frame);
    }
    let error = Frame::parse(&hex("02 03 06 33 DA 80"), Side::Host).unwrap_err();
    assert_eq!(error.to_string(), "CCNET: checksum: expected 81DA, found 80DA");
}

#[test]
fn three_long_forms() {
    let forms = [
        (Side::Host, 0x60, "02 03 00 60 01 33 07"),
        (Side::Host, 0x50, "02 03 00 50 07 01 33"),
        (Side::Device, 0x50, "02 03 00 01 33 50 07"),
    ];
    for (from, code, start) in forms {
        let (payload, mut bytes) = ([vec![code], vec![7; 299]].concat(), Vec::new());
        encode(Address(3), from, &payload, &mut bytes).unwrap();
        assert_eq!((&bytes[..7], bytes.len()), (&hex(start)[..], 0x133));
        assert!(Frame::parse(&bytes, from).unwrap().payload().eq(payload));
    }
    assert!(encode(Address(3), Side::Device, &[0; 65_528], &mut Vec::new()).is_ok());
    assert!(encode(Address(3), Side::Device, &[0; 65_529], &mut Vec::new()).is_err());
}

#[test]
fn denominations_use_the_decimal_bit_and_keep_their_letters() {
    let value = |digits, letters: &[u8; 3], exponent| {
        Denomination::new(digits, *letters, exponent).amount().map(|it| it.to_string())
    };
    assert_eq!(value(0x19, b"USD", 0x82).unwrap(), "0.25 USD");
    assert_eq!(value(2, b"USA", 1).unwrap(), "20.00 USA");
    assert_eq!(value(1, b"JPY", 3).unwrap(), "1000 JPY");
    assert_eq!(
        [value(0, b"EUR", 0), value(1, b"EUR", 0x83), value(1, b"EUR", 99)],
        [None, None, None]
    );
}

#[test]
fn bill_requests() {
    check(
        Kind::Recycler,
        "30=reset; 31=get_status; 32 800001=set_security [0 23]; 32 800000000000=set_security [47];
         33=poll; 34 000103 000001=enable_bill_types [0 1 8] [0];
         34 010000000000 000000000002=enable_bill_types [40] [1]; 35=stack; 36=return;
         37=identification; 38=hold; 39 0112=set_barcode_parameters 1 interleaved 2 of 5 18;
         3A=extract_barcode; 3B=cassette_status; 3C 000202010403=dispense [0 2 2 1 4 3];
         3D 020C=unload 2 12; 3E=extended_identification; 40 0118=set_cassette_type 1 24;
         41=get_bill_table; 43=get_capacity_limits; 44 03FF=set_capacity_limit 3 255;
         50 01=download 01; 51=get_crc32; 52 00=module_download 00; 53=module_identification;
         54=validation_module_identification; 56 0102=get_crc16 258;
         57 00000001 00000100=get_crc32_from 1 256; 58 0001 00000100=get_crc16_from 1 256;
         5A 00002710 00007530=set_escrow_timeouts 10000 30000; 5B=get_stacked_count;
         5C=get_release_date; 60 01=statistics 01; 62=time null;
         62 D9302303311214=time true 59 30 23 3 31 12 14; 66=power_recovery; 67=empty_dispenser;
         68 64000000=set_options [hold_bill check_for_tape timeout_1_s];
         68 80800003=set_options [led_off table_48 clear_counterfeit article_6]; 69=get_options;
         70 02=extended_cassette_status 2; F0 01=diagnostic 01; 99 01=unknown 153 01",
    );
}

#[test]
fn bill_replies() {
    check(
        Kind::Recycler,
        "35:00=ack; 35:FF=nak; 35:30=illegal; 31:000001 000002=status [0] [1] null;
         31:000001 000002 000004=status [0] [1] [2];
         31:800000000000 000000000001=status [47] [0] null; 3A:313233343536=barcode 123456;
         3B:C164 9803 1F00=cassettes [true true 1 100 true false 24 3 false false 31 0];
         41:0155534100 0000000000 0255534101=bill_table [100 USA 1 0 null 2000 USA 2 1];
         43:0AFF=capacity_limits [10 255]; 51:00010000=crc32 65536; 56:0100=crc16 256;
         57:00000100=crc32_from 256; 58:0001=crc16_from 1; 5B:0102=stacked_count 258;
         5C:3230313431323033=release_date 20141203; 62:0000000101010000=time false 0 0 0 1 1 1 0 0;
         66:00=power_recovery nothing; 66:17 0102=power_recovery packing [1 2];
         66:3C 8005 980C 0103=power_recovery dispensing [true 0 5 true 24 12 false 1 3];
         66:3D 020C 0507 0303=power_recovery unloading 2 12 [5 7 3 3];
         69:00000001=options [article_6]; 70:00=cassette_contents []; 70:020503=cassette_contents [5 3]",
    );
    let text = |fields: &[(char, usize)]| -> String {
        let field = |&(c, len): &(char, usize)| format!("{:02X}{}", c as u8, "20".repeat(len - 1));
        fields.iter().map(field).collect()
    };
    let (who, six) = (text(&[('P', 15), ('S', 12)]), text(&[('v', 6)]));
    let (head, serial) = (text(&[('H', 20)]), text(&[('S', 12)]));
    let rows = format!(
        "37:{who}01020304050607=identification P S 01 02 03 04 05 06 07;
         3E:{who}0102030405060708{six}{head}{}=extended_identification P S 01 02 03 04 05 06 07 08 \
         v H v v v v [v v v] v; 53:{}=modules S S [S S S]; 54:{}00000009=validation_module P 9",
        six.repeat(8),
        serial.repeat(5),
        text(&[('P', 15)]),
    );
    check(Kind::Recycler, &rows);
}

#[test]
fn bill_states() {
    let rows = "10=power_up;11=power_up_bill_in_validator;12=power_up_bill_in_stacker;\
        13=initialising;14=idling;15=accepting;17=stacking;18=returning;19=disabled;1A=holding;\
        1B=busy null;1B05=busy 5;1C68=rejecting 104 type disabled;1D01=dispensing true;\
        1E00=unloading false;21=setting_cassette_type;25=dispensed;2604=unloaded 4;\
        28=invalid_bill_number;29=cassette_type_set;41=drop_cassette_full;42=drop_cassette_removed;\
        43=jam_in_acceptor;44=jam_in_stacker;45=cheated;46=pause;4750=failure 80 stacker motor;\
        47F4=failure 244 null;8002=escrow 2;8102=stacked 2 null;810203=stacked 2 3;8217=returned 23;\
        8301=waiting_for_decision 1;8407=suspected 7;9007=counterfeit_held 7;7701=unknown 119 01";
    check(Kind::Validator, &format!("33:{}", rows.replace(';', ";33:").replace('=', "=poll ")));
    let padded = Reply::answering(Kind::Recycler, 0x33, &[0x30, 0, 0]).unwrap();
    assert_eq!(values(&serde_json::to_value(padded).unwrap()), "poll invalid_command");
}

#[test]
fn changer() {
    check(
        Kind::Changer,
        "08=reset; 09=get_status; 0A=tube_status; 0B=poll; 0C 000040 000004=enable_coin_types [6] [2];
         0C 8000 0004=enable_coin_types [15] [2]; 0D 0203=dispense 2 3; 0F=identification;
         10=get_coin_table; 50 01=download 01; F0 01=diagnostic 01; 09:000001 000002=status [0] [1];
         0A:000002 0509=tubes [1] [5 9]; 10:1955534482=coin_table [25 USD 25 130];
         0F:4D20202020 53202020202020 56202020 555341=identification M S V USA;
         0B:10=poll power_up; 0B:11=poll initialising; 0B:12=poll idling; 0B:13=poll accepting;
         0B:14=poll disabled; 0B:15 01=poll unknown 21 01; 0B:16=poll paying_out;
         0B:17=poll escrow_request; 0B:18=poll double_arrival; 0B:19=poll no_credit;
         0B:4307=poll accepted 3 false 7; 0B:5F07=poll accepted 15 true 7; 0B:7100=poll rejected 1 0;
         0B:B209=poll dispensed_manually 2 3 9",
    );
}

#[test]
fn card_reader() {
    check(
        Kind::CardReader,
        "11 01 455552=setup 1 EUR; 1300=vend get_funds; 1301 01 000000FA 000001F4=vend charge 1 250 500;
         1302 00 00000001 00000002=vend refund 0 1 2; 1303=vend cancel; 1304=vend session_complete;
         1310=vend begin_session; 1401=enable true; 15=identification; 31=reset; 33=poll;
         50 01=download 01; 61 01=special 01; 11:0103=setup 1 [refunds continuous];
         13:E0 455552 000004D2 02=funds 224 stored value [EUR 1234 2]; 13:E8=funds 232 no stored value [];
         33:01=poll inactive; 33:05=poll disabled; 33:06=poll idling; 33:07=poll ready;
         33:08=poll vending; 33:0980=poll malfunction 128 reader failure; 33:10=poll delayed;
         33:11=poll busy; 33:12=poll vend_ok; 33:13=poll vend_failed; 33:14=poll vend_cancelled;
         33:15=poll cancel_failed; 33:1602=poll level_updated 2; 33:1701=poll options_updated [refunds]",
    );
}
