//! Logs as people paste them.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire::log::{Content, Entry, Reader};
use vendwire_framing::Side::{self, Device, Host};

const BYTES: [u8; 5] = [0x02, 0x00, 0x01, 0xFE, 0xFF];

fn read(log: impl AsRef<[u8]>) -> Vec<Entry> {
    Reader::text(log.as_ref()).unwrap().map(Result::unwrap).collect()
}

#[track_caller]
fn assert_reads(log: impl AsRef<[u8]>, line: u64, from: Option<Side>) {
    let entries: Vec<_> = read(&log).into_iter().map(|it| (it.line, it.from, it.content)).collect();
    let log = String::from_utf8_lossy(log.as_ref());
    assert_eq!(entries, [(line, from, Content::Bytes(BYTES.into()))], "{log:?}");
}

#[test]
fn every_spelling_of_bytes_under_every_marker_and_timestamp() {
    let stamps = [
        "",
        "10:15:02 ",
        "[10:15:02.120] ",
        "2026-03-01 10:15:02,120 ",
        "2026-03-01T10:15:02.120Z\t",
        "01.03.2026 9:15:02 AM: ",
        "03/01/2026,",
        "[   12.003400] ",
        "12.5 ms ",
        "00000010: ",
    ];
    let markers = [
        ("", None),
        ("> ", Some(Host)),
        ("<", Some(Device)),
        ("--> ", Some(Host)),
        ("<= ", Some(Device)),
        ("← ", Some(Device)),
        ("TX: ", Some(Host)),
        ("[rx] ", Some(Device)),
        ("RX -> ", Some(Device)),
        ("DEBUG COM3 Sent (5 bytes): ", Some(Host)),
    ];
    let spellings = [
        "02 00 01 FE FF",
        "020001feff",
        "0200 01FE FF  # a comment > 00",
        "0x02, 0x00, 0x01, 0xfe, 0xFF // a comment",
        "{0x2,0x0,0x1,0xFE,0xFF}",
        "0x020x000x010xFE0xFF",
        "\"\\x02\\x00\\x01\\xfe\\xff\"",
        "02:00:01:FE:FF",
        "02-00-01-FE-FF",
        "[02][00][01][FE][FF]",
        "02h 00h 01h FEh FFh",
        "02\u{A0}00\t01;FE;FF;",
    ];
    for stamp in stamps {
        for (marker, from) in markers {
            for bytes in spellings {
                assert_reads(format!("{stamp}{marker}{bytes}"), 1, from);
            }
        }
    }
    assert_reads("<02 00 01 FE FF>", 1, None);
    assert_reads("TX 10:15:02.120 02 00 01 FE FF", 1, Some(Host));
}

#[test]
fn titles_are_passed_over_and_every_line_ending_counts_once() {
    let titles =
        ["Capture of 20 Dec 2026", "=====", "****", "TX/RX log", "Host -> device", "2026-12-20"];
    for ending in ["\n", "\r\n", "\r"] {
        assert_reads([&titles[..], &["", "> 02 00 01 FE FF"]].concat().join(ending), 8, Some(Host));
    }
}

#[test]
fn every_encoding() {
    let text = "Münzprüfer\r\n> 02 00 01 FE FF\r\n";
    for mark in ["", "\u{FEFF}"] {
        let text = format!("{mark}{text}");
        assert_reads(&text, 2, Some(Host));
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_reads(text.encode_utf16().flat_map(order).collect::<Vec<_>>(), 2, Some(Host));
        }
    }
    assert_reads(b"M\xFCnzpr\xFCfer\n> 02 00 01 FE FF # \xE4", 2, Some(Host));
}

#[test]
fn damaged_data_is_named_and_never_taken_for_a_title() {
    for (line, problem) in [
        ("> 02 0G 01", "byte 2: expected hex, found 'G'"),
        ("> hello", "byte 1: expected hex, found 'h'"),
        ("TX 02 0G", "byte 2: expected hex, found 'G'"),
        ("RX: 00 (okay)", "byte 2: expected hex, found 'o'"),
        ("02 00 O1 FE FF", "byte 3: expected hex, found 'O'"),
        ("TX 02 00 1 FE", "byte 3: expected pairs of hex digits, found 1 digit"),
        ("[2, 0, 1, 254, 255]", "byte 1: expected pairs of hex digits, found 1 digit"),
        ("020001FEF", "byte 1: expected pairs of hex digits, found 9 digits"),
        ("02 00 01 FE FF TX", "expected the direction marker before the bytes, and one to a line"),
        ("> 02 00 01 < 01 00 02", "expected one direction marker to a line"),
    ] {
        let contents: Vec<_> = read(line).into_iter().map(|entry| entry.content).collect();
        assert_eq!(contents, [Content::Unreadable(problem.to_owned())], "{line}");
    }
}

#[test]
fn three_bytes_that_are_no_time_of_day_are_kept() {
    for line in ["RX 10:15:02.120 80:00:00", "< 80:00:00", "< 10:15:02 80:00:00"] {
        let contents: Vec<_> = read(line).into_iter().map(|entry| entry.content).collect();
        assert_eq!(contents, [Content::Bytes(vec![0x80, 0, 0])], "{line}");
    }
}

#[test]
fn a_very_long_line_comes_in_pieces_with_no_byte_split() {
    let bytes: Vec<u8> = (0..100_000u32).map(|index| (index % 251) as u8).collect();
    for (prefix, gap) in [("", " "), ("", ""), ("0x", ", "), ("0x", ""), ("\\x", "")] {
        let hex: String = bytes.iter().map(|byte| format!("{prefix}{byte:02x}{gap}")).collect();
        let entries = read(format!("TX {hex} # {hex}\n"));
        assert!(entries.len() > 3);
        let mut found = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            assert_eq!((entry.line, entry.from), (1, Some(Host)));
            assert_eq!(entry.line_end, index + 1 == entries.len());
            let Content::Bytes(piece) = &entry.content else { panic!("{entry:?}") };
            found.extend_from_slice(piece);
        }
        assert!(found == bytes, "prefix {prefix:?}, gap {gap:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn no_line_disturbs_the_next(line in "[ -~äé→\u{A0}]{0,40}|[0-9a-fxhTR<>:., *$-]{0,40}") {
        let entry = read(format!("{line}\n< 02 00 01 FE FF")).pop().unwrap();
        prop_assert_eq!((entry.line, entry.from), (2, Some(Device)));
        prop_assert_eq!(entry.content, Content::Bytes(BYTES.into()));
    }
}
