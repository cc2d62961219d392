//! The bench tool's log reader: no text makes it panic, and none yields more bytes than it has.
#![no_main]

use vendwire::log::{Content, Reader};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let (mut bytes, mut line) = (0, 0);
    for entry in Reader::text(text).unwrap() {
        let entry = entry.unwrap();
        assert!(entry.line >= line && entry.line <= text.len() as u64 + 1);
        line = entry.line;
        if let Content::Bytes(found) = entry.content {
            bytes += found.len();
        }
    }
    assert!(bytes <= text.len());

    // Any bytes, written as the tool writes them, read back unchanged.
    let written: String = text.iter().map(|byte| format!(" {byte:02X}")).collect();
    let line = format!(">{written}\n");
    let read =
        Reader::text(line.as_bytes()).unwrap().flat_map(|entry| match entry.unwrap().content {
            Content::Bytes(bytes) => bytes,
            other => panic!("{other:?}"),
        });
    assert!(read.eq(text.iter().copied()));
});
