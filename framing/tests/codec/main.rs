//! The codec tools, against literal bytes.

mod deframer;
mod formats;
mod tables;
mod tlv;

use vendwire_framing::codec::{Format, Reader, Writer};

const PROTOCOL: &str = "test";

/// Parses all of `bytes`, and checks that the value encodes back to them.
#[track_caller]
fn both_ways<'a, F: Format<'a, T>, T>(bytes: &'a [u8]) -> T {
    let mut reader = Reader::new(PROTOCOL, bytes);
    let value = reader.field_as::<F, T>("value").unwrap();
    reader.finish().unwrap();
    assert_eq!(encode::<F, T>(&value).unwrap(), bytes);
    value
}

fn parse_error<'a, F: Format<'a, T>, T>(bytes: &'a [u8]) -> String {
    Reader::new(PROTOCOL, bytes).field_as::<F, T>("value").err().expect("an error").to_string()
}

fn encode<'a, F: Format<'a, T>, T>(value: &T) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let written = Writer::encode(PROTOCOL, &mut bytes, |w| w.field_as::<F, T>("value", value));
    written.map(|()| bytes).map_err(|error| error.to_string())
}
