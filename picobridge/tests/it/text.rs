//! The MET commands and their JSON, as the specification prints them.

use serde_json::Value;
use vendwire_picobridge::framing::codec::Chars;
use vendwire_picobridge::message::*;
use vendwire_picobridge::text::{Command, Gateway, Response};

use crate::*;

const OK: &str = r#"{"DeviceResponse":"Acknowledge","MessageID":101}"#;
const NO: &str = r#"{"DeviceResponse":"Negative Acknowledge","MessageID":"102"}"#;

fn json(response: Response) -> String {
    serde_json::to_string(&response).unwrap()
}

fn ask(pair: &mut Pair, line: &str) -> String {
    let mut gateway = Gateway::default();
    let started = Command::parse(line.as_bytes()).map(|it| gateway.start(&mut pair.host, &it));
    match started.map(Result::unwrap) {
        Err(response) | Ok(Some(response)) => json(response),
        Ok(None) => {
            assert!(pair.run_until(Duration::from_secs(200), |pair| pair.host.is_idle()));
            let events = pair.host_events();
            json(events.iter().find_map(|event| gateway.finish(&pair.host, event)).unwrap())
        }
    }
}

#[test]
fn every_value_is_written_and_read() {
    let mut pair = ready();
    for (name, value, response, key) in [
        ("MAXCREDIT", "1000", "ReadMaxCredit", "MaxCreditValue"),
        ("MAXCHANGE", "900", "ReadMaxChange", "MaxChangeValue"),
        ("SCALINGFACTOR", "5", "ReadScalingFactor", "ScalingFactorValue"),
        ("DECIMALPOINT", "3", "ReadDecimalPoint", "DecimalsNumber"),
        ("COINSCOUNTER", "670", "ReadCoinsCounterValue", "CoinsCounterValue"),
        ("BILLSCOUNTER", "10400", "ReadBillsCounterValue", "BillsCounterValue"),
        ("CHANGECOUNTER", "1210", "ReadChangeCounterValue", "ChangeCounterValue"),
        ("CASHLESSCOUNTER", "1250", "ReadCashlessCounterValue", "CashlessCounterValue"),
        ("VENDINGSETTINGS", "7", "ReadVendingSettings", "VendingSettingsValue"),
    ] {
        assert_eq!(ask(&mut pair, &format!("METWRITE{name}({value})")), OK);
        let expected = format!(r#"{{"DeviceResponse":"{response}","{key}":"{value}"}}"#);
        assert_eq!(ask(&mut pair, &format!("METREAD{name}")), expected);
    }
    let stored = pair.device.device().memory();
    assert_eq!(stored.bytes(384..395).unwrap(), hex("07 000003E8 00000384 05 08"));
    assert_eq!(stored.bytes(815..831).unwrap(), hex("000004E2 000004BA 000028A0 0000029E"));
    assert_eq!(finish(&mut pair), []);
}

#[test]
fn the_other_commands() {
    let mut pair = ready();
    for (line, response) in [
        ("METWRITEMEM(4,0,0,6,64)", OK),
        (
            "METREADMEM(4,4)",
            r#"{"DeviceMessage":"ReadMemory","StartAddress":4,"DataLegth":4,"MemoryData":[0,0,6,64]}"#,
        ),
        (" metWritePrice ( 5 , 170 ) ", OK),
        (
            "METREADPRICE(5)",
            r#"{"DeviceResponse":"ReadPrice","ProductNumber":"5","ProductPrice":"170"}"#,
        ),
        ("METWRITEPRODUCTCOUNTER(1,16)", OK),
        (
            "METREADPRODUCTCOUNTER(1)",
            r#"{"DeviceResponse":"ReadProductCounter","ProductNumber":"1","ProductSalesNumber":"16"}"#,
        ),
        (
            "METREADCASHLESSECCOUNTER",
            r#"{"DeviceResponse":"ReadCashlessCounterValue","CashlessCounterValue":"0"}"#,
        ),
        ("METSENDCREDIT(520)", OK),
        (
            "METREADCURRENTCREDIT",
            r#"{"DeviceResponse":"ReadCurrentCredit","CurrentCreditValue":"520"}"#,
        ),
        ("METRESET", OK),
        (
            "METREADCURRENTCREDIT()",
            r#"{"DeviceResponse":"ReadCurrentCredit","CurrentCreditValue":"0"}"#,
        ),
        ("METSENDCHANGE(160)", OK),
        ("METSENDCHANGE(99990)", NO),
        ("METSetRTC(23,59,59,31,12,99,7)", NO),
        ("METGetRTC", NO),
        ("METHELLO", r#"{"Error":"Unknown command","ErrorCode":1002}"#),
    ] {
        assert_eq!(ask(&mut pair, line), response, "{line}");
    }
    assert_eq!(pair.device.books().paid, 160);
    let long: Value = serde_json::from_str(&ask(&mut pair, "METREADMEM(0,120)")).unwrap();
    assert_eq!((&long["DataLegth"], &long["MemoryData"][119]), (&120.into(), &150.into()));
    assert!(
        ask(&mut pair, "METGETSTATUS").contains(r#""ChangeCounter":160,"AvailableChange":7440"#)
    );
}

#[test]
fn bad_arguments_are_syntax_errors() {
    let too_many = format!("METWRITEMEM(0{})", ",1".repeat(65));
    for line in [
        "METREADPRICE",
        "METREADPRICE(0)",
        "METREADPRICE(97)",
        "METSENDCREDIT(-1)",
        "METSENDCREDIT(1.50)",
        "METSENDCREDIT(4294967296)",
        "METSENDCHANGE(160",
        "METSENDCHANGE(1,60)",
        "METREADMEM(0,121)",
        "METREADMEM(1023,2)",
        "METWRITEMEM(0,256)",
        "METWRITEDECIMALPOINT(4)",
        "METWRITEPRODUCTCOUNTER(1,65536)",
        "METSETRTC(24,0,0,1,1,0,1)",
        &too_many,
    ] {
        assert_eq!(Command::parse(line.as_bytes()), Err(Response::SyntaxError), "{line}");
    }
    assert_eq!(json(Response::SyntaxError), r#"{"Error":"Syntax Error","ErrorCode":1001}"#);
}

#[test]
fn change_whose_ack_was_lost_is_acknowledged_from_the_counter() {
    let mut pair = ready();
    lose_ack(&mut pair);
    assert_eq!(ask(&mut pair, "METSENDCHANGE(160)"), OK);
    assert_eq!(pair.device.books().paid, 160);
}

#[test]
fn warning_about_the_customers_change_answers_no_command() {
    let mut pair = returning_change();
    pair.device.power_cut(pair.now());
    pair.run_for(Duration::from_millis(1400));
    let (mut gateway, mut responses, mut warned) = (Gateway::default(), Vec::new(), false);
    assert_eq!(gateway.start(&mut pair.host, &Command::SendCredit(150)), Ok(None));
    pair.run_until(Duration::from_secs(5), |pair| {
        for event in pair.host_events() {
            warned |= matches!(event, Event::Payment { payment: Money::Unknown(_) });
            responses.extend(gateway.finish(&pair.host, &event).map(json));
        }
        false
    });
    assert!(warned);
    assert_eq!(responses, [OK]);
}

#[test]
fn the_status_example() {
    let status = Status {
        name: Chars::padded(b"PICOBDRGEXEMDB"),
        bill: [144, 0, 128, 0, 144, 0, 128, 0].map(BillStatus),
        coin: [0, 1, 2, 0, 1, 0, 1, 0].map(CoinStatus),
        counters: Counters { coins: u32::MAX, bills: 700, cashless: u32::MAX, change: 300 },
        tubes: 8720,
        serial: Chars(*b"d880399756ca"),
        ..Status::default()
    };
    let expected = r#"{"DeviceMessage":"DeviceStatus","DeviceName":"PICOBDRGEXEMDB ",
"BillStatus":[144,0,128,0,144,0,128,0],"CoinStatus":[0,1,2,0,1,0,1,0],
"CashlessStatus":[0,0,0,0,0,0,0,0],"VMCStatus":[0,0,0,0],"CoinsCounter":4294967295,
"BillsCounter":700,"CashlessCounter":4294967295,"ChangeCounter":300,"AvailableChange":8720,
"Button1":"NotPressed","Button2":"NotPressed","CurrentCashCredit":0,"CurrentCashlessCredit":0,
"CurrentTemperature":0.0,"SerialNumber":"d880399756ca"}"#;
    assert_eq!(json(Response::Status(status)), expected.replace('\n', ""));
}

#[test]
fn the_unsolicited_messages() {
    for (notice, expected) in [
        (
            Notice::ProductSelected { selection: 7, price: 130 },
            r#"{"VMCMessage":"VendRequest","ProductID":7,"ProductPrice":130,"MessageID":103}"#,
        ),
        (
            Notice::TransactionResult { result: VendResult::SUCCESS },
            r#"{"VMCMessage":"VendResult","ResultCode":"VendSuccess","MessageID":104}"#,
        ),
        (
            Notice::TransactionResult { result: VendResult::FAILED },
            r#"{"VMCMessage":"VendResult","ResultCode":"VendFailed","MessageID":105}"#,
        ),
        (
            Notice::BillAccepted { value: 500 },
            r#"{"DeviceMessage":"BillAccepted","BillAcceptedValue":500}"#,
        ),
        (
            Notice::CoinAccepted { value: 50 },
            r#"{"DeviceMessage":"CoinAccepted","CoinAcceptedValue":50}"#,
        ),
        (
            Notice::ChangeRequested { value: None },
            r#"{"DeviceMessage":"ChangeRequested","ChangeRequestedValue":4294967295}"#,
        ),
        (
            Notice::CashlessSession { credit: None },
            r#"{"DeviceMessage":"CashlessFinishSession","CashlessCreditValue":0}"#,
        ),
        (
            Notice::CashlessSession { credit: Some(1250) },
            r#"{"DeviceMessage":"CashlessStartSession","CashlessCreditValue":1250}"#,
        ),
    ] {
        assert_eq!(json(Response::Notice(notice)), expected);
    }
    let button = r#"{"DeviceMessage":"ButtonPressed","ButtonNumber":1}"#;
    assert_eq!(json(Response::ButtonPressed(1)), button);
}
