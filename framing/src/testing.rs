//! Small tools that every protocol's tests and benchmarks use.

use alloc::vec::Vec;

use crate::sim::Rng;
use crate::{Error, Instant, Machine, Transmit};

/// The bytes that `text` spells as pairs of hex digits, with any white space.
///
/// # Panics
///
/// If it spells none.
#[track_caller]
pub fn hex(text: &str) -> Vec<u8> {
    let digits = text.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_digit(16));
    let digits: Vec<u32> = digits.collect::<Option<_>>().expect("hex digits");
    assert!(digits.len().is_multiple_of(2), "an odd number of hex digits: {text}");
    digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect()
}

/// `words` cut into chunks of 1 to 16 at places that `seed` picks.
pub fn chunks<W>(mut words: &[W], seed: u64) -> impl Iterator<Item = &[W]> {
    let mut rng = Rng::new(seed);
    core::iter::from_fn(move || {
        let len = words.len().min(1 + rng.below(16) as usize);
        words.split_off(..len).filter(|chunk| !chunk.is_empty())
    })
}

/// Payloads of every length up to 260, in the alphabets that message fields tend to need.
pub fn payloads(seed: u64) -> impl Iterator<Item = Vec<u8>> {
    const ALPHABETS: [&[u8]; 6] = [&[], &[], &[0], &[0, 1], &[1, 2, 3, 0x10, 0x12], b"0123456789"];
    let mut rng = Rng::new(seed);
    (0..=260).flat_map(|len| ALPHABETS.map(|alphabet| (len, alphabet))).map(
        move |(len, letters)| {
            let mut draw =
                || if letters.is_empty() { rng.next_u64() as u8 } else { *rng.pick(letters) };
            (0..len).map(|_| draw()).collect()
        },
    )
}

/// Checks that whatever parses encodes back to the same bytes, and returns the `codes` for which
/// no payload parsed. [`untested_codes!`](crate::untested_codes) calls it for a table.
///
/// # Panics
///
/// If a payload changes on the way.
pub fn round_trip<C: Copy + Into<u64> + core::fmt::Debug>(
    codes: &[C],
    recode: impl Fn(C, &[u8]) -> Option<Result<Vec<u8>, Error>>,
) -> Vec<C> {
    let parses = |code: C| {
        let recoded = payloads(code.into()).filter_map(|data| Some((recode(code, &data)?, data)));
        recoded.map(|(again, data)| assert_eq!(again, Ok(data), "code {code:02X?}")).count() > 0
    };
    codes.iter().copied().filter(|&code| !parses(code)).collect()
}

/// Round-trips generated payloads through every row of a [`messages!`](crate::messages) table,
/// and gives the codes that no payload fitted, for the test to pin.
#[macro_export]
macro_rules! untested_codes {
    ($table:ident) => {
        $crate::testing::round_trip($table::CODES, |code, data| {
            let message = $table::parse(code, data).ok()?;
            assert_eq!(message.code(), code);
            let mut bytes = Vec::new();
            Some(message.encode(&mut bytes).map(|()| bytes))
        })
    };
}

/// The nanoseconds that one call of `work` takes: the best of many batches. Each is too short for
/// the scheduler to interrupt, where `work` allows, so other load on the machine counts little.
#[cfg(feature = "std")]
#[expect(clippy::float_arithmetic, reason = "time, not money")]
pub fn nanos_per_call<T>(mut work: impl FnMut() -> T) -> f64 {
    let mut batch = |calls: u32| {
        let start = std::time::Instant::now();
        for _ in 0..calls {
            core::hint::black_box(work());
        }
        start.elapsed()
    };
    let mut is_enough = |calls| (0..3).all(|_| batch(calls).as_micros() >= 200);
    let calls = (0..30).map(|power| 1 << power).find(|&calls| is_enough(calls)).unwrap_or(1 << 30);
    let start = std::time::Instant::now();
    let rounds = (0..).take_while(|&round| round < 50 || start.elapsed().as_millis() < 300);
    let best = rounds.map(|_| batch(calls)).min().unwrap_or_default();
    best.as_secs_f64() * 1e9 / f64::from(calls)
}

/// Prints and returns the nanoseconds a call of a closure takes, with the allocations of 1,000
/// calls. The calling crate needs `allocation-counter` among its dev-dependencies.
#[macro_export]
macro_rules! benchmark {
    ($name:expr, $work:expr $(,)?) => {{
        let mut work = $work;
        let counted = allocation_counter::measure(|| {
            for _ in 0..1000 {
                core::hint::black_box(work());
            }
        });
        let nanos = $crate::testing::nanos_per_call(work);
        println!("{}: {nanos:.1} ns, {} allocations in 1,000 calls", $name, counted.count_total);
        nanos
    }};
}

/// Lets two machines talk over a perfect line until `frames` frames have passed, dropping their
/// events. It allocates nothing itself, so it suits benchmarks.
///
/// # Panics
///
/// If both fall silent for good before that.
pub fn converse<H, D>(host: &mut H, device: &mut D, now: &mut Instant, frames: usize)
where
    H: Machine,
    D: Machine<Word = H::Word>,
{
    fn pass<A: Machine, B: Machine<Word = A::Word>>(
        from: &mut A,
        to: &mut B,
        now: Instant,
    ) -> bool {
        while from.poll_event().is_some() {}
        let Some(Transmit::Data(words)) = from.poll_transmit(now) else { return false };
        to.handle_input(now, words);
        true
    }

    for _ in 0..frames {
        while !pass(device, host, *now) && !pass(host, device, *now) {
            let next = Instant::earliest([host.poll_timeout(), device.poll_timeout()]);
            *now = next.expect("one of the two has a deadline").max(*now);
            host.handle_timeout(*now);
            device.handle_timeout(*now);
        }
    }
}
