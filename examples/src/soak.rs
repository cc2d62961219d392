//! A host against its simulator on a bad line, with the books compared after each transaction.

mod bench;
mod plan;
mod verdict;

use std::fmt;
use std::io::{IsTerminal, Write};
use std::ops::RangeInclusive;
use std::time;

use vendwire_framing::sim::{FaultKinds, Line};
use vendwire_framing::{Duration, Word};

use self::bench::Bench;
use self::verdict::Verdict;
use crate::{BoxDevice, BoxHost, Deal, Error, Link, Options, Protocol, Result, protocol, render};

/// How many wrong transactions a [`Tally`] describes.
const FAILURES_KEPT: usize = 5;
/// A sort of deal that has moved no money in this many tries never will.
const FAIR_TRIES: u64 = 50;

/// How hard the line may be on one kind of device, and which amounts suit it.
///
/// Start from the default, and change what differs.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Profile {
    /// The baud rate of a serial line, if not that of [`Protocol::serial`].
    pub baud: Option<u32>,
    /// Whether the host hears itself.
    pub echo: bool,
    /// The longest delay of a frame. The default is 100 ms.
    pub max_delay: Duration,
    /// The longest gap inside a split frame. The default is 20 ms.
    pub max_gap: Duration,
    /// The longest outage, and the longest that an end is without power. The default is 3 s.
    pub max_outage: Duration,
    /// How long both ends must be at rest before the books are compared: more than one round of
    /// polling. The default is 500 ms.
    pub settle: Duration,
    /// A transaction that takes longer never ends. The default is 10 minutes.
    pub limit: Duration,
    /// The usual payouts and charges, in minor units. The default is 10 to 500.
    pub amounts: RangeInclusive<u64>,
    /// They are multiples of this. The default is 10.
    pub step: u64,
    /// A rare payout that is more than the device holds. The default is 50,000.
    pub oversize: u64,
    /// The most coins or notes in one transaction. The default is 4.
    pub max_burst: u64,
    /// Whether the protocol can undo an approved charge, as by default. If not, a denied delivery
    /// ends as settled even on a perfect line, and is counted as against its delivery.
    pub has_reversal: bool,
    /// The faults that this wire cannot survive by its design, each with the reason, which `soak`
    /// prints. The protocol's page has to show what they do.
    pub left_out: &'static [(FaultKinds, &'static str)],
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            baud: None,
            echo: false,
            max_delay: Duration::from_millis(100),
            max_gap: Duration::from_millis(20),
            max_outage: Duration::from_secs(3),
            settle: Duration::from_millis(500),
            limit: Duration::from_secs(600),
            amounts: 10..=500,
            step: 10,
            oversize: 50_000,
            max_burst: 4,
            has_reversal: true,
            left_out: &[],
        }
    }
}

/// One soak: one kind of device on one link. The same values always give the same run.
#[non_exhaustive]
pub struct Soak<'a> {
    /// The protocol.
    pub protocol: &'a dyn Protocol,
    /// The kind, the link and the seed.
    pub options: Options,
    /// How many transactions to make.
    pub transactions: u64,
    /// Whether either end may lose its power, on top of the faults of the line.
    pub power_cuts: bool,
    /// The transactions, counted from 1, whose wire goes to standard error.
    pub(crate) traced: Option<RangeInclusive<u64>>,
    pub(crate) reveal: bool,
    pub(crate) progress: bool,
}

impl<'a> Soak<'a> {
    /// A silent soak of `transactions` with faults of the line only.
    pub fn new(protocol: &'a dyn Protocol, options: Options, transactions: u64) -> Self {
        let (power_cuts, reveal, progress) = (false, false, false);
        Self { protocol, options, transactions, power_cuts, traced: None, reveal, progress }
    }

    /// Soaks `host` against `device`. It stops early at a transaction that never ends.
    pub fn run<W: Word>(&self, host: BoxHost<W>, device: BoxDevice<W>) -> Result<Tally> {
        self.run_on(self.line(), host, device)
    }

    /// The line that [`run`](Self::run) uses.
    pub fn line<W: Word>(&self) -> Line<W> {
        let profile = self.protocol.profile(&self.options);
        let usual = protocol::settings(self.protocol, &self.options).baud;
        let line = match self.options.link {
            Link::Serial => Line::serial(self.options.baud.or(profile.baud).unwrap_or(usual)),
            Link::Tcp => Line::stream(),
        };
        let line = line.with_seed(!self.options.seed);
        if profile.echo { line.with_echo() } else { line }
    }

    /// Like [`run`](Self::run), on a [`line`](Self::line) that the protocol has adjusted.
    pub fn run_on<W: Word>(
        &self,
        line: Line<W>,
        host: BoxHost<W>,
        device: BoxDevice<W>,
    ) -> Result<Tally> {
        let deals = self.protocol.about().kind(self.options.kind)?.deals;
        let mut bench = Bench::new(self, deals, line, host, device)?;
        let mut progress = Progress::new(self);
        let mut tally = Tally::default();
        // For each deal: how often it was tried, and how often it changed the device's books.
        let mut yields = vec![(0, 0); deals.len()];
        for number in 1..=self.transactions {
            progress.show(number, &tally);
            let ended = bench.transact(number)?;
            yields[ended.deal].0 += 1;
            yields[ended.deal].1 += u64::from(ended.moved);
            tally.transactions += 1;
            tally.moved += u64::from(ended.moved);
            tally.against_delivery += u64::from(ended.against_delivery);
            match ended.verdict {
                Verdict::Exact => tally.exact += 1,
                Verdict::Unknown => tally.unknown += 1,
                Verdict::Wrong(why) => tally.add_wrong(number, why),
                Verdict::Endless(why) => {
                    tally.add_wrong(number, why);
                    break;
                }
            }
        }
        tally.faults = bench.faults();
        let barren = deals.iter().zip(yields).find(|(deal, (tried, moved))| {
            !matches!(deal, Deal::Own(_)) && *tried >= FAIR_TRIES && *moved == 0
        });
        let idle = match barren {
            _ if tally.wrong > 0 => return Ok(tally),
            Some((deal, _)) => format!("{deal:?} deal"),
            None if tally.moved == 0 => "transaction".to_owned(),
            None => return Ok(tally),
        };
        Err(Error::failed(format!("no money moved in any {idle}, so the soak proves nothing")))
    }
}

impl fmt::Debug for Soak<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Soak").field("options", &self.options).finish_non_exhaustive()
    }
}

/// What a soak found.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// How many transactions were made: the sum of `exact`, `unknown` and `wrong`.
    pub transactions: u64,
    /// Damaged frames, outages and power cuts.
    pub faults: u64,
    /// Transactions after which the books were equal.
    pub exact: u64,
    /// Those in which the host warned, and the truth lay within its bounds.
    pub unknown: u64,
    /// All others.
    pub wrong: u64,
    /// Transactions that changed the device's books.
    pub moved: u64,
    /// Charges that were reversed though delivered, or settled though not, and reported as such.
    pub against_delivery: u64,
    /// The first few wrong transactions: the number of each, from 1, and what was wrong.
    pub failures: Vec<(u64, String)>,
}

impl Tally {
    fn add_wrong(&mut self, number: u64, why: String) {
        self.wrong += 1;
        if self.failures.len() < FAILURES_KEPT {
            self.failures.push((number, why));
        }
    }
}

/// A line on the terminal that says how far the soak is, and after a panic how far it got.
struct Progress<'a> {
    soak: &'a Soak<'a>,
    number: u64,
    shown: Option<time::Instant>,
}

impl<'a> Progress<'a> {
    const CLEAR: &'static str = "\r\x1B[K";

    fn new(soak: &'a Soak<'a>) -> Self {
        let visible = soak.progress && std::io::stderr().is_terminal();
        Self { soak, number: 0, shown: visible.then(time::Instant::now) }
    }

    fn show(&mut self, number: u64, tally: &Tally) {
        self.number = number;
        if self.shown.is_some_and(|shown| shown.elapsed() > Duration::from_millis(100)) {
            self.shown = Some(time::Instant::now());
            let (kind, all, wrong) = (self.soak.options.kind, self.soak.transactions, tally.wrong);
            let _ =
                write!(std::io::stderr(), "{}{kind}: {number}/{all}, {wrong} wrong", Self::CLEAR);
        }
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if self.shown.is_some() {
            let _ = write!(std::io::stderr(), "{}", Self::CLEAR);
        }
        if std::thread::panicking() {
            let (Options { kind, seed, .. }, number) = (&self.soak.options, self.number);
            render::note(format_args!("{kind}: that was transaction {number} of seed {seed}"));
        }
    }
}
