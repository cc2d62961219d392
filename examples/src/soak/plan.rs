//! Drawing a transaction: what customer and application do, and what goes wrong meanwhile.

use std::collections::VecDeque;

use vendwire_framing::sim::Rng;
use vendwire_framing::{Duration, Side};
use vendwire_payment::Amount;
use vendwire_payment::sim::Mechanism;

use super::Profile;
use crate::action::{Action, Sum};
use crate::app::Conduct;
use crate::simulator::Command;
use crate::{About, Deal, Result, Step};

#[derive(Debug)]
pub(super) enum Move {
    Command(Command),
    /// Starts an action and waits for its end.
    Action(Action),
    /// Starts accepting, and waits only until it has.
    Open,
    /// Waits until the customer's last coin is in, and disables the device under it.
    Close,
    Pause(Duration),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Incident {
    Outage(Duration),
    OutageEnds,
    PowerCut(Side, Duration),
    PowerReturns(Side),
    Jam,
}

pub(super) fn moves(
    deal: Deal,
    about: &About,
    profile: &Profile,
    mechanism: &dyn Mechanism,
    rng: &mut Rng,
    moves: &mut VecDeque<Move>,
) -> Result<()> {
    let amount = |minor| Amount::new(minor, mechanism.currency());
    let denominations = mechanism.denominations();
    match deal {
        Deal::Accept => {
            moves.push_back(Move::Open);
            let count = if rng.chance(4) { 1 + rng.below(profile.max_burst.max(1)) } else { 1 };
            let spacing = if rng.chance(2) { Duration::ZERO } else { Duration::from_millis(400) };
            for _ in 0..count {
                let minor = match denominations {
                    [] => usual_amount(profile, rng),
                    _ => *rng.pick(denominations),
                };
                moves.push_back(Move::Pause(rng.duration(spacing)));
                moves.push_back(Move::Command(Command::insert(amount(minor))));
            }
            moves.extend(rng.chance(4).then_some(Move::Close));
        }
        Deal::PayOut => {
            let sum = Sum::Exact(amount(payout(profile, denominations, rng)));
            moves.push_back(Move::Action(Action::PayOut(sum)));
        }
        Deal::Charge => {
            moves.extend(rng.chance(10).then_some(Move::Command(Command::Decline)));
            let sum = Sum::Exact(amount(usual_amount(profile, rng)));
            moves.push_back(Move::Action(Action::Charge(sum)));
        }
        Deal::Own(draw) => {
            for step in draw(rng) {
                moves.extend(match step {
                    Step::Sim(line) => Command::parse(about, &line)?.map(Move::Command),
                    Step::Run(line) | Step::RunFailing(line) => {
                        Some(Move::Action(Action::parse_line(about, &line)?))
                    }
                });
            }
        }
    }
    Ok(())
}

fn usual_amount(profile: &Profile, rng: &mut Rng) -> u64 {
    let step = profile.step.max(1);
    let (least, most) = (profile.amounts.start().div_ceil(step), profile.amounts.end() / step);
    (least + rng.below(most.saturating_sub(least) + 1)) * step
}

/// Half of the time a sum of a few denominations, and otherwise one that may not be payable.
fn payout(profile: &Profile, denominations: &[u64], rng: &mut Rng) -> u64 {
    if rng.chance(100) {
        return profile.oversize;
    }
    if !denominations.is_empty() && rng.chance(2) {
        let sum: u64 = (0..=rng.below(3)).map(|_| *rng.pick(denominations)).sum();
        if profile.amounts.contains(&sum) && sum.is_multiple_of(profile.step.max(1)) {
            return sum;
        }
    }
    usual_amount(profile, rng)
}

/// `span` is how long such a transaction takes.
pub(super) fn conduct(span: Duration, rng: &mut Rng) -> Conduct {
    let longest = if rng.chance(25) { Duration::from_secs(15) } else { Duration::from_millis(200) };
    Conduct {
        hesitation: if rng.chance(2) { rng.duration(longest) } else { Duration::ZERO },
        returns_escrow: rng.chance(8),
        denies_delivery: rng.chance(8),
        cancels_after: rng.chance(10).then(|| rng.duration(span)),
    }
}

/// What goes wrong, and how far into a transaction that takes `span`.
pub(super) fn incidents(
    profile: &Profile,
    power_cuts: bool,
    span: Duration,
    rng: &mut Rng,
) -> impl Iterator<Item = (Duration, Incident)> + use<> {
    let mut draw = |one_in, incident: fn(Duration) -> Incident| {
        // Short ones are the likelier to fall between a command and its repetition.
        let longest = profile.max_outage / if rng.chance(2) { 1 } else { 10 };
        rng.chance(one_in).then(|| (rng.duration(span), incident(rng.duration(longest))))
    };
    let outage = draw(12, Incident::Outage);
    let jam = draw(50, |_| Incident::Jam);
    let host = draw(10, |span| Incident::PowerCut(Side::Host, span));
    let device = draw(10, |span| Incident::PowerCut(Side::Device, span));
    [outage, jam, host.filter(|_| power_cuts), device.filter(|_| power_cuts)].into_iter().flatten()
}
