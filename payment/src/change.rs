//! Which coins make an amount.

/// The search stops after this many steps, so that it ends promptly on a microcontroller too.
const STEPS: u32 = 50_000;

/// Coins or notes of one value, in a tube, hopper or cassette.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Stock {
    /// The value of one, in any unit, as long as the amount uses it too. Zero marks an unused place.
    pub value: u64,
    /// How many can be paid.
    pub count: u32,
}

/// How many to pay from each of `N` stocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change<const N: usize> {
    /// The counts, in the order of the stocks.
    pub counts: [u32; N],
    /// What they are worth: never more than was asked.
    pub total: u64,
}

impl<const N: usize> Change<N> {
    /// Makes `amount` exactly, or else comes as close as possible from below, preferring large
    /// values. The search is bounded at 50,000 steps, and never does worse than the greedy choice.
    ///
    /// ```
    /// use vendwire_payment::{Change, Stock};
    ///
    /// // Taking the 50 first would leave 10 unpaid.
    /// let tubes = [Stock { value: 50, count: 9 }, Stock { value: 20, count: 9 }];
    /// assert_eq!(Change::plan(60, &tubes).counts, [0, 3]);
    /// ```
    pub fn plan(amount: u64, stocks: &[Stock; N]) -> Self {
        let nothing = Self { counts: [0; N], total: 0 };
        let mut search = Search { stocks, amount, trial: nothing, best: nothing, steps: STEPS };
        search.descend(None);
        search.best
    }
}

struct Search<'a, const N: usize> {
    stocks: &'a [Stock; N],
    amount: u64,
    trial: Change<N>,
    best: Change<N>,
    steps: u32,
}

impl<const N: usize> Search<'_, N> {
    /// Tries every count of the largest stock after `above`, from the most down.
    fn descend(&mut self, above: Option<usize>) {
        if self.trial.total > self.best.total {
            self.best = self.trial;
        }
        let Some(index) = self.after(above).max_by_key(|&index| self.rank(index)) else { return };
        let (base, Stock { value, count }) = (self.trial.total, self.stocks[index]);
        let ceiling = base + self.reach(above, self.amount - base);
        for count in (0..=((self.amount - base) / value).min(count.into())).rev() {
            let total = base + count * value;
            let hopeless =
                total.saturating_add(self.reach(Some(index), u64::MAX)) <= self.best.total;
            if self.best.total >= ceiling || hopeless || self.steps == 0 {
                break;
            }
            self.steps -= 1;
            (self.trial.counts[index], self.trial.total) = (count as u32, total);
            self.descend(Some(index));
        }
        (self.trial.counts[index], self.trial.total) = (0, base);
    }

    /// No choice among the stocks after `above` gets closer to `limit` than this.
    fn reach(&self, above: Option<usize>, limit: u64) -> u64 {
        let (worth, unit) = self.after(above).fold((0u64, 0), |(worth, unit), index| {
            let Stock { value, count } = self.stocks[index];
            (worth.saturating_add(value.saturating_mul(count.into())), gcd(unit, value))
        });
        let most = worth.min(limit);
        most - most.checked_rem(unit).unwrap_or(0)
    }

    fn after(&self, above: Option<usize>) -> impl Iterator<Item = usize> {
        (0..N).filter(move |&index| {
            let Stock { value, count } = self.stocks[index];
            value > 0 && count > 0 && above.is_none_or(|above| self.rank(index) < self.rank(above))
        })
    }

    fn rank(&self, index: usize) -> (u64, usize) {
        (self.stocks[index].value, N - index)
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
