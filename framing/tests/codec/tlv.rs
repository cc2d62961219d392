//! BER-TLV.

use vendwire_framing::codec::Plain;
use vendwire_framing::tlv::{Length, Tag, Tlv};

use crate::*;

#[test]
fn tags_and_lengths() {
    let object = both_ways::<Plain, Tlv>(&[0x1F, 0x80, 0x01, 1, 0xD0]);
    assert_eq!(object, Tlv { tag: Tag(0x1F_8001), value: &[0xD0] });
    assert!(Tag(0xE9).is_constructed() && !object.tag.is_constructed());
    assert_eq!(both_ways::<Plain, Length>(&[0x7F]), Length(127));
    assert_eq!(both_ways::<Plain, Length>(&[0x81, 0x80]), Length(128));
    assert_eq!(both_ways::<Plain, Length>(&[0x82, 0x06, 0x70]), Length(1648));
}

#[test]
fn malformed_objects_are_named() {
    let error = parse_error::<Plain, Tlv>(&[0x1F, 0x80, 0x80, 0x80, 0]);
    assert_eq!(error, "test: tag: expected a tag of at most four bytes");
    assert_eq!(parse_error::<Plain, Tlv>(&[1, 3, 0]), "test: value: expected 2 more byte(s)");
    assert!(parse_error::<Plain, Tlv>(&[1, 0x80]).starts_with("test: length"));
    assert!(encode::<Plain, Tag>(&Tag(0x0102)).is_err());
}
