//! Numbers, shapes, text, secrets and stuffing.

use vendwire_framing::codec::*;
use vendwire_framing::{Stuffing, Unstuffed};

use crate::*;

#[test]
fn numbers() {
    assert_eq!(both_ways::<Be<2>, u16>(&[1, 7]), 263);
    assert_eq!(both_ways::<Le<3>, u32>(&[0x61, 0x6A, 0x28]), 2_648_673);
    assert_eq!(both_ways::<Bcd<3>, u32>(&[0x00, 0x25, 0x09]), 2509);
    assert_eq!(both_ways::<Digits<4>, u16>(b"0150"), 150);
    assert_eq!(both_ways::<Be<8>, u64>(&[0xFF; 8]), u64::MAX);
}

#[test]
fn numbers_that_do_not_fit_are_refused() {
    assert_eq!(parse_error::<Bcd<1>, u8>(&[0x1A]), "test: value: expected BCD digits");
    assert_eq!(parse_error::<Digits<2>, u8>(b"1 "), "test: value: expected decimal digits");
    assert_eq!(parse_error::<Digits<3>, u8>(b"256"), "test: value: expected a smaller number");
    assert_eq!(parse_error::<Be<4>, u32>(&[1]), "test: value: expected 3 more byte(s)");
    assert_eq!(encode::<Bcd<1>, u8>(&100).unwrap_err(), "test: value: expected a smaller number");
    assert!(encode::<Le<3>, u32>(&(1 << 24)).is_err());
}

#[test]
fn shapes() {
    assert_eq!(both_ways::<Optional<Be<2>>, Option<u16>>(&[]), None);
    assert_eq!(both_ways::<Optional<Be<2>>, Option<u16>>(&[0, 5]), Some(5));
    assert_eq!(both_ways::<Each<Le<2>>, [u16; 2]>(&[1, 0, 2, 0]), [1, 2]);
    assert_eq!(both_ways::<Counted, heapless::Vec<u8, 4>>(&[2, 7, 8]), [7, 8]);
    assert_eq!(both_ways::<Plain, List<(u8, bool)>>(&[9, 1]), List::new(&[(9, true)]));
    let error = parse_error::<Plain, heapless::Vec<u8, 1>>(&[1, 2]);
    assert_eq!(error, "test: value: expected fewer entries");
    assert!(encode::<Fixed<3>, Text>(&"ab".into()).is_err());
    assert!(encode::<Fixed<1>, Text>(&"ab".into()).is_err());
}

#[test]
fn text_keeps_every_byte() {
    assert_eq!(both_ways::<Plain, Text>(b"X6\xFF").to_string(), "X6\\xFF");
    assert_eq!(Chars::<4>::padded(b"EU").as_text().as_str(), Some("EU"));
    assert_eq!(Raw(&[1, 0xAB]).to_string(), "01 AB");
}

#[test]
fn secrets_reach_the_wire_and_nothing_else() {
    let pin = both_ways::<Plain, Secret<Text>>(b"1234");
    assert_eq!(format!("{pin} {pin:?} {}", serde_json::json!(pin)), "*** *** \"***\"");
    assert_eq!(pin.expose().0, b"1234");
}

#[test]
fn failed_encoding_leaves_the_sink_as_it_was() {
    let mut buffer = [0; 3];
    let mut sink = SliceSink::new(&mut buffer);
    Writer::encode(PROTOCOL, &mut sink, |w| w.byte(1)).unwrap();
    let error = Writer::encode(PROTOCOL, &mut sink, |w| w.byte(2).and(w.bytes(&[3, 4])));
    assert_eq!(error.unwrap_err().to_string(), "test: message: expected at most 3 byte(s)");
    assert_eq!(sink.into_written(), [1]);
}

#[test]
fn stuffing() {
    let rule = Stuffing::new(0x7D, &[(0x02, 0xE2), (0x7D, 0x5D)]);
    let mut wire = Vec::new();
    Writer::encode(PROTOCOL, &mut wire, |w| rule.stuff(&[1, 2, 0x7D], w)).unwrap();
    assert_eq!(wire, [1, 0x7D, 0xE2, 0x7D, 0x5D]);

    wire.extend([0x7D, 0x03, 0x7D]);
    let expected = [1, 2, 0x7D].map(Unstuffed::Data).into_iter().chain([Unstuffed::Control(3)]);
    let (mut rest, mut marked) = (&wire[..], false);
    assert!(std::iter::from_fn(|| rule.unstuff(&mut rest)).eq(expected.clone()));
    assert!(wire.iter().filter_map(|&byte| rule.unstuff_byte(&mut marked, byte)).eq(expected));
    assert_eq!((rest, marked), (&[0x7D][..], true));
}
