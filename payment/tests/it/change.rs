//! Change planning, against brute force.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_payment::{Change, Stock};

#[test]
fn prefers_large_coins() {
    let stocks = [10, 200, 50].map(|value| Stock { value, count: u32::MAX });
    assert_eq!(Change::plan(475, &stocks).counts, [2, 2, 1]);
}

#[test]
fn huge_unreachable_amount_ends() {
    let stocks = [200, 100, 50, 7]
        .map(|value| Stock { value, count: if value == 7 { 1 } else { u32::MAX } });
    assert_eq!(Change::plan(1_000_000_049, &stocks).total, 1_000_000_007);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn comes_as_close_as_any_choice(
        amount in 0u64..900,
        stocks in proptest::array::uniform5((0u64..120, 0u32..6)),
    ) {
        let stocks = stocks.map(|(value, count)| Stock { value, count });
        let sums = stocks.iter().fold(BTreeSet::from([0]), |sums, stock| {
            let with = |sum| (0..=stock.count.into()).map(move |n: u64| sum + n * stock.value);
            sums.into_iter().flat_map(with).collect()
        });
        let change = Change::plan(amount, &stocks);
        prop_assert_eq!(Some(&change.total), sums.range(..=amount).last());
        let chosen = || change.counts.iter().zip(&stocks);
        prop_assert!(chosen().all(|(&count, stock)| count <= stock.count));
        prop_assert_eq!(chosen().map(|(&n, stock)| u64::from(n) * stock.value).sum::<u64>(), change.total);
    }
}
