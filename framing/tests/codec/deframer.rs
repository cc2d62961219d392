//! The resynchronising buffer, on frames of a start byte, a length and data.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_framing::testing::chunks;
use vendwire_framing::{Deframer, Error, ErrorKind, Scan};

use crate::PROTOCOL;

type Found = Vec<Result<Vec<u8>, Error>>;

fn scan(bytes: &[u8]) -> Scan {
    match *bytes {
        [2] => Scan::Need(2),
        [2, len, ref data @ ..] if data.len() < len.into() => Scan::Need(usize::from(len) + 2),
        [2, len, ..] => Scan::Frame(usize::from(len) + 2),
        _ => Scan::Bad { skip: 1, error: Error::invalid(PROTOCOL, "start", "02") },
    }
}

fn feed(deframer: &mut Deframer<8>, mut input: &[u8]) -> Found {
    let next = || deframer.next_frame(PROTOCOL, &mut input, scan).map(|item| item.map(Vec::from));
    std::iter::from_fn(next).collect()
}

#[test]
fn overlong_frame_is_skipped() {
    let found = feed(&mut Deframer::new(), &[2, 7, 2, 0]);
    assert_eq!(found[0].as_ref().unwrap_err().kind, ErrorKind::TooLong { limit: 8 });
    assert_eq!(found[2], Ok(vec![2, 0]));
}

#[test]
fn abandoning_finds_a_swallowed_frame() {
    let mut deframer = Deframer::new();
    assert_eq!(feed(&mut deframer, &[2, 6, 2, 1, 9]), []);
    deframer.abandon();
    assert_eq!(feed(&mut deframer, &[])[1], Ok(vec![2, 1, 9]));
    assert!(deframer.is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn chunking_changes_nothing(bytes in proptest::collection::vec(0u8..9, 0..200), seed: u64) {
        let (mut whole, mut cut) = (Deframer::new(), Deframer::new());
        let found: Found = chunks(&bytes, seed).flat_map(|chunk| feed(&mut cut, chunk)).collect();
        prop_assert_eq!(found, feed(&mut whole, &bytes));
        prop_assert_eq!(cut.pending(), whole.pending());
    }
}
