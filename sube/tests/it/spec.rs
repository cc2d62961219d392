//! The specification's examples, with the zeros that it gained or lost put right.

use vendwire_sube::framing::testing::hex;
use vendwire_sube::message::Reply;
use vendwire_sube::{ledger, reader};

use crate::*;

fn read(bytes: &str) -> Result<Vec<(String, bool)>, String> {
    let (bytes, mut decoder, mut found) = (hex(bytes), reader::Decoder::default(), Vec::new());
    let mut input = &bytes[..];
    while let Some(reading) = decoder.next_reading(&mut input).map_err(|e| e.to_string())? {
        found.push((reading.request.to_string(), reading.intact));
    }
    decoder.finish().map(|()| found).map_err(|error| error.to_string())
}

#[test]
fn reader_records() {
    for (bytes, text) in [
        ("30C0 000001F4 00000064", "A00000005000000000100"),
        ("0818 00000004", "R0000000004"),
        ("0810 00000004", "P0000000004"),
        ("0008 FFFFFFFF FFFFFFFF", "F4294967295-000000001"),
        ("1060 00000014 00000001", "S00000000200000000001"),
    ] {
        assert_eq!(read(bytes), Ok(vec![(text.to_owned(), true)]));
        let mut record = Vec::new();
        reader::encode(&Request::parse(text.as_bytes()).unwrap(), &mut record).unwrap();
        assert_eq!(record, hex(bytes));
    }
}

#[test]
fn reader_checksums_and_ignored_bits() {
    assert_eq!(read("0818 00000003"), Ok(vec![("R0000000003".to_owned(), false)]));
    assert_eq!(read("0858 00000004"), Ok(vec![("R0000000004".to_owned(), false)]));
    assert_eq!(read("081F 00000004"), Ok(vec![("R0000000004".to_owned(), true)]));
}

#[test]
fn unreadable_output_is_named_with_its_offset() {
    let truncated = read("0818 00000004 30C0 000001F4 00").unwrap_err();
    assert_eq!(truncated, "offset 6: SUBE: record: expected 3 more byte(s)");
    let unknown = read("0818 00000004 0828 00000004").unwrap_err();
    assert_eq!(unknown, "offset 6: SUBE: operation: expected a known operation, 0 to 4");
}

#[test]
fn ledger_rules() {
    let mut accounts = heapless::LinearMap::<Card, Pesos, 1>::new();
    for (asked, answered) in [
        ("P0000012345", "E00002"),
        ("R0000012345", "R0000012345"),
        ("A00000123450000054321", "A00000123450000054321"),
        ("A0000012345-000050000", "A00000123450000004321"),
        ("R0000012345", "E00004"),
        ("A0000012345-000004322", "E00003"),
        ("F0000012345-000004322", "F0000012345-000000001"),
        ("F0000012345-999999999", "E00003"),
        ("P0000012345", "P0000012345-000000001"),
        ("S00000123459999999999", "S00000123459999999999"),
        ("A00000123450000000001", "E00003"),
        ("R0000000124", "E00002"),
    ] {
        let request = Request::parse(asked.as_bytes()).unwrap();
        let reply = ledger::apply(&mut accounts, &request);
        let mut bytes = Vec::new();
        request.encode(&mut bytes).and(reply.encode(&mut bytes)).unwrap();
        assert_eq!(String::from_utf8(bytes).unwrap(), format!("{asked}{answered}"));
        assert_eq!(format!("{request} -> {reply}"), format!("{asked} -> {answered}"));
        assert_eq!(Reply::parse(answered.as_bytes()), Ok(reply));
    }
}

#[test]
fn amount_that_does_not_fit_is_refused() {
    let error = add(-1_000_000_000).encode(&mut Vec::new()).unwrap_err();
    assert_eq!(error.to_string(), "SUBE: amount: expected -999999999 to 9999999999");
}
