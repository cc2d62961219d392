//! The figures of a run. Memory and processor time are Linux's, from `/proc`.

use std::fs::read_to_string;
use std::time::Duration;

use vendwire_pos_gateway::payment::Event;

use super::{Attempt, Options, Whereabouts};

/// The unit of the times in `/proc`.
const TICK: Duration = Duration::from_millis(10);

pub(super) struct Meter {
    load_before: String,
    simulators: Option<Duration>,
    /// Each gateway's process ID and its processor time so far.
    gateways: Vec<Option<(u32, Duration)>>,
}

impl Meter {
    pub(super) fn start(nodes: &[Whereabouts]) -> Self {
        Self {
            load_before: load_average(),
            simulators: time_of(std::process::id()),
            gateways: nodes.iter().map(processor_time).collect(),
        }
    }

    pub(super) fn print(
        &self,
        nodes: &[Whereabouts],
        options: &Options,
        attempts: &[Attempt],
        took: Duration,
    ) {
        let count =
            |is: fn(&Option<Event>) -> bool| attempts.iter().filter(|it| is(&it.ending)).count();
        println!(
            "purchases: {} approved, {} declined, {} unknown, {} found no gateway, {} fell too far behind to start, in {took:.2?}",
            count(|ending| matches!(ending, Some(Event::Settled(_)))),
            count(|ending| matches!(ending, Some(Event::Declined(_)))),
            count(|ending| matches!(ending, Some(Event::Unknown(_)))),
            count(Option::is_none),
            (options.rate * options.seconds) as usize - attempts.len(),
        );
        let bank = Duration::from_millis(options.bank_ms.into());
        let approved = attempts.iter().filter(|it| matches!(it.ending, Some(Event::Settled(_))));
        let mut added: Vec<_> = approved.map(|it| it.took.saturating_sub(bank)).collect();
        added.sort();
        if let Some(worst) = added.last() {
            let [median, p90, p99] =
                [50, 90, 99].map(|rank| added[(added.len() * rank).div_ceil(100) - 1]);
            let rate = added.len() as u128 * 1000 / took.as_millis().max(1);
            println!("rate: {rate} approved a second, the wait for the last answer included");
            println!(
                "added to the bank's {bank:?}: median {median:.1?}, 90 % {p90:.1?}, 99 % {p99:.1?}, worst {worst:.1?}"
            );
        }
        let each = |used: Duration| used / attempts.len().max(1) as u32;
        for ((node, before), name) in nodes.iter().zip(&self.gateways).zip('a'..) {
            let Some(((id, after), (first_id, before))) = processor_time(node).zip(*before) else {
                continue;
            };
            let (memory, used) =
                (peak_megabytes(id).unwrap_or_default(), each(after.saturating_sub(before)));
            match id == first_id {
                true => println!(
                    "gateway {name}: at most {memory} MB resident, {used:.2?} of processor time a purchase"
                ),
                false => println!("gateway {name}: restarted on the way"),
            }
        }
        if let Some((after, before)) = time_of(std::process::id()).zip(self.simulators) {
            println!(
                "simulators: {:.2?} of processor time a purchase",
                each(after.saturating_sub(before))
            );
        }
        println!("load average: {} before, {} after", self.load_before, load_average());
    }
}

fn processor_time(node: &Whereabouts) -> Option<(u32, Duration)> {
    let (_, id) = (*node.borrow())?;
    Some((id, time_of(id)?))
}

fn time_of(id: u32) -> Option<Duration> {
    let stat = read_to_string(format!("/proc/{id}/stat")).ok()?;
    let user_and_system = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    Some(TICK * user_and_system.map(|ticks| ticks.parse::<u32>().ok()).sum::<Option<u32>>()?)
}

fn peak_megabytes(id: u32) -> Option<u64> {
    let status = read_to_string(format!("/proc/{id}/status")).ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some((kibibytes.split_whitespace().next()?.parse::<u64>().ok()? * 1024).div_ceil(1_000_000))
}

fn load_average() -> String {
    let text = read_to_string("/proc/loadavg").unwrap_or_default();
    text.split(' ').next().filter(|first| !first.is_empty()).unwrap_or("unknown").to_owned()
}
