//! The store of coins or notes, and paying, floating and emptying it.

use vendwire_framing::Refusal;
use vendwire_payment::{Change, Stock};

use super::config::{Journal, MAX_CHANNELS, bit, count};
use super::report::Report;
use super::{Device, Event, refused};
use crate::message::Worth::Unnamed;
use crate::message::{Country, Denomination, HopperOptions, Level, Levels, Minimum, Mode};
use crate::message::{PayoutRefusal, PollEvent, Progress, Reason, Reply, Status, UnitType};

/// The notes that fit a SMART Payout.
const PAYOUT_CAPACITY: u32 = 80;
/// With this many coins left, a single hopper reports that it is low.
pub(super) const LOW_LEVEL: u8 = 10;

pub(super) type Counts = [u16; MAX_CHANNELS];

/// A coin or note that is to leave the store.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// Its channel, counted from 1.
    pub channel: u8,
    /// Whether it goes to the customer, not the cashbox.
    pub to_customer: bool,
}

#[derive(Debug, Default)]
pub(super) struct Store {
    /// Whether a note payout has been enabled.
    pub(super) enabled: bool,
    /// What the last operation moved to the cashbox.
    pub(super) to_cashbox: Counts,
    job: Option<Job>,
    paid_before_jam: u32,
}

#[derive(Debug, Clone, Copy)]
struct Job {
    task: Task,
    left: Counts,
    /// The coins that a hopper sends to the cashbox once it has paid.
    sweep: Counts,
    moved: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    Pay,
    Float,
    Empty,
    SmartEmpty,
    StackNote,
}

impl Device {
    /// How many of `channel` are stored.
    pub fn level(&self, channel: u8) -> u16 {
        self.memory.levels.get(usize::from(channel).wrapping_sub(1)).copied().unwrap_or(0)
    }

    /// Books `count` coins or notes of `channel` that were put into the store by hand.
    pub fn add_stock(&mut self, channel: u8, count: u16) -> Result<(), Refusal> {
        if !self.config.unit.pays() || self.config.value(channel) == 0 {
            return Err(Refusal::Argument("a channel that this unit stores"));
        }
        if count > self.room(channel) {
            return Err(Refusal::State("the store is full"));
        }
        self.memory.levels[usize::from(channel) - 1] += count;
        if self.config.unit == UnitType::NOTE_FLOAT {
            self.memory.positions.extend((0..count).map(|_| channel));
        }
        Ok(())
    }

    /// The next coin or note to move. Call [`moved`](Self::moved) once it has left.
    pub fn next_move(&self) -> Option<Move> {
        let job = self.store.job.as_ref()?;
        let highest = |counts: &Counts| Some(counts.iter().rposition(|&it| it > 0)? as u8 + 1);
        match self.memory.positions.last().copied().or_else(|| highest(&job.left)) {
            Some(channel) => Some(Move { channel, to_customer: job.task == Task::Pay }),
            None => Some(Move { channel: highest(&job.sweep)?, to_customer: false }),
        }
    }

    /// What [`next_move`](Self::next_move) named has left the store.
    pub fn moved(&mut self) {
        let (Some(Move { channel, to_customer }), Some(job)) =
            (self.next_move(), &mut self.store.job)
        else {
            return;
        };
        let index = usize::from(channel.clamp(1, MAX_CHANNELS as u8)) - 1;
        if job.task == Task::Pay && !to_customer {
            job.sweep[index] = job.sweep[index].saturating_sub(1);
        } else {
            job.left[index] = job.left[index].saturating_sub(1);
            job.moved = job.moved.saturating_add(self.config.value(channel));
        }
        let memory = &mut self.memory;
        memory.levels[index] = memory.levels[index].saturating_sub(1);
        memory.positions.pop();
        let counters = &mut memory.counters;
        count(if to_customer { &mut counters.dispensed } else { &mut counters.transferred });
        self.store.to_cashbox[index] += u16::from(!to_customer);
        if let Some(journal) = &mut memory.journal {
            journal.moved = job.moved;
        }
        self.finish_if_done();
    }

    /// What [`next_move`](Self::next_move) named cannot be found. This ends the operation.
    pub fn ran_out(&mut self) {
        self.end_job(&PollEvent::TimedOut { worth: Unnamed });
    }

    fn room(&self, channel: u8) -> u16 {
        let stored: u32 = self.memory.levels.iter().map(|&level| u32::from(level)).sum();
        let positions = &self.memory.positions;
        match self.config.unit {
            UnitType::NOTE_FLOAT => (positions.capacity() - positions.len()) as u16,
            unit if unit.takes_notes() => PAYOUT_CAPACITY.saturating_sub(stored) as u16,
            _ => u16::MAX - self.level(channel),
        }
    }

    /// Notes go to the cashbox unless the host says otherwise, and coins stay in the hopper.
    pub(super) fn is_routed_to_store(&self, channel: u8) -> bool {
        (self.memory.rerouted & bit(channel) != 0) == self.config.unit.takes_notes()
    }

    pub(super) fn recycles(&self, channel: u8) -> bool {
        self.store.enabled && self.is_routed_to_store(channel) && self.room(channel) > 0
    }

    pub(super) fn channel_of(&self, denomination: Denomination) -> Option<u8> {
        let (value, country) = match denomination {
            Denomination::Channel { channel, country } => (self.config.value(channel), country),
            Denomination::Short { value } => (value.into(), None),
            Denomination::Value { value, country } => (value, country),
        };
        self.config.channel(value).filter(|_| self.is_own(country))
    }

    fn is_own(&self, country: Option<Country>) -> bool {
        country.is_none_or(|country| country == self.config.country)
    }

    pub(super) fn levels(&self, counts: &Counts) -> Levels {
        let country = self.config.country;
        let levels = self.config.values.iter().zip(counts);
        levels.map(|(&value, &count)| Level { count, value, country }).collect()
    }

    /// Whether `channel` may be paid. A hopper's coins for the cashbox wait in it until a payout.
    fn is_payable(&self, channel: u8) -> bool {
        !self.config.unit.is_smart_hopper()
            || self.is_routed_to_store(channel)
            || self.settings.options.contains(HopperOptions::CASHBOX_PAY)
    }

    /// The coins that a hopper does not keep after paying `paid`.
    fn unwanted(&self, paid: Counts) -> Counts {
        let left = self.surplus(paid);
        core::array::from_fn(|index| match self.settings.limits[index] {
            _ if !self.is_routed_to_store(index as u8 + 1) => left[index],
            0 => 0,
            limit => left[index].saturating_sub(limit),
        })
    }

    fn worth(&self, counts: &Counts) -> u32 {
        let worth = |level: &Level| level.value.saturating_mul(level.count.into());
        self.levels(counts).iter().map(worth).fold(0, u32::saturating_add)
    }

    /// The counts that make `value` from the stock.
    pub(super) fn split(&self, value: u32, country: Option<Country>) -> Plan {
        let checked = self.settings.options.contains(HopperOptions::LEVEL_CHECK);
        let stocks: [Stock; MAX_CHANNELS] = core::array::from_fn(|index| Stock {
            value: self.config.value(index as u8 + 1).into(),
            count: match self.is_payable(index as u8 + 1) {
                true if checked => self.memory.levels[index].into(),
                true => u16::MAX.into(),
                false => 0,
            },
        });
        let worth: u64 = stocks.iter().map(|stock| stock.value * u64::from(stock.count)).sum();
        let change = Change::plan(value.into(), &stocks);
        if worth < value.into() || !self.is_own(country) {
            Err(PayoutRefusal::NOT_ENOUGH)
        } else if change.total < value.into() {
            Err(PayoutRefusal::NOT_EXACT)
        } else {
            Ok(change.counts.map(|count| count as u16))
        }
    }

    /// The counts that `levels` name, if the stock has them.
    pub(super) fn pick(&self, levels: &Levels) -> Plan {
        let mut counts = Counts::default();
        for &Level { count, value, country } in levels {
            let channel = self.channel_of(Denomination::Value { value, country: Some(country) });
            let channel = channel.ok_or(PayoutRefusal::NOT_EXACT)?;
            let total = &mut counts[usize::from(channel) - 1];
            let wanted = total.checked_add(count).filter(|&wanted| wanted <= self.level(channel));
            *total = wanted.ok_or(PayoutRefusal::NOT_ENOUGH)?;
        }
        Ok(counts)
    }

    /// What to move so that `kept` stays.
    pub(super) fn surplus(&self, kept: Counts) -> Counts {
        core::array::from_fn(|index| self.memory.levels[index].saturating_sub(kept[index]))
    }

    /// What to keep of `value` so that `minimum` can still be paid.
    pub(super) fn float(&self, minimum: Minimum, value: u32, country: Option<Country>) -> Plan {
        let minimum = match minimum {
            Minimum::Coins(value) => value.into(),
            Minimum::Notes(value) => value,
        };
        self.split(value, country)?;
        let minimum = minimum.min(value);
        let small = self.split(minimum, country)?;
        let stocks: [Stock; MAX_CHANNELS] = core::array::from_fn(|index| Stock {
            value: self.config.value(index as u8 + 1).into(),
            count: self.surplus(small)[index].into(),
        });
        let rest = Change::plan((value - minimum).into(), &stocks);
        if rest.total < (value - minimum).into() {
            return Err(PayoutRefusal::NOT_EXACT);
        }
        Ok(core::array::from_fn(|index| small[index].saturating_add(rest.counts[index] as u16)))
    }

    /// Starts `task`, or says why not.
    pub(super) fn start(&mut self, task: Task, plan: Plan, mode: Option<Mode>) -> Reply<'static> {
        if mode.is_some_and(|mode| mode.name().is_none()) {
            return refused(Status::OUT_OF_RANGE);
        }
        let busy = self.store.job.is_some() || self.memory.journal.is_some() || self.has_note();
        let left = match plan {
            _ if !self.enabled || (self.config.unit.takes_notes() && !self.store.enabled) => {
                return cannot(PayoutRefusal::DISABLED.0);
            }
            _ if busy || self.awaits_host() => return cannot(PayoutRefusal::BUSY.0),
            Err(reason) => return cannot(reason.0),
            Ok(_) if mode == Some(Mode::TEST) => return Reply::Ok,
            Ok(counts) => counts,
        };
        if matches!(task, Task::Pay | Task::Float) && !self.is_single_hopper() {
            let requested = self.worth(&left);
            self.memory.journal = Some(Journal { float: task == Task::Float, moved: 0, requested });
        }
        let sweeps = task == Task::Pay && self.config.unit.is_smart_hopper();
        let sweep = if sweeps { self.unwanted(left) } else { Counts::default() };
        (self.store.job, self.store.to_cashbox) =
            (Some(Job { task, left, sweep, moved: 0 }), Counts::default());
        self.tell(Event::StartMoving);
        self.finish_if_done();
        Reply::Ok
    }

    fn finish_if_done(&mut self) {
        let done = |job: &Job| [job.left, job.sweep] == [Counts::default(); 2];
        let Some(job) = self.store.job.filter(done) else { return };
        self.end_job(&match job.task {
            Task::Pay => PollEvent::Dispensed { worth: Unnamed },
            Task::Float => PollEvent::Floated { worth: Unnamed },
            Task::Empty => PollEvent::Emptied,
            Task::SmartEmpty => PollEvent::SmartEmptied { worth: Unnamed },
            Task::StackNote => PollEvent::NoteTransferred { worth: Unnamed },
        });
    }

    pub(super) fn end_job(&mut self, ending: &PollEvent) {
        let Some(job) = self.store.job.take() else { return };
        self.memory.journal = None;
        let swept = self.worth(&self.store.to_cashbox);
        if job.task == Task::Pay && swept > 0 {
            self.queue(Report::of(&PollEvent::CashboxPaid { worth: Unnamed }).value(swept));
        }
        self.queue(match self.is_single_hopper() {
            true => Report::of(&PollEvent::CoinsDispensed { coins: 0 }).byte(self.coins(&job)),
            false => Report::of(ending).value(job.moved),
        });
        self.enabled &= !self.is_single_hopper() || self.level(1) > 0;
    }

    pub(super) fn jam_job(&mut self) {
        self.store.paid_before_jam = self.store.job.map_or(0, |job| job.moved);
        if self.store.job.is_some() {
            self.end_job(&PollEvent::Jammed { worth: Unnamed });
        } else if let Some(jam) = self.jam_state().filter(|_| !self.is_crowded()) {
            self.queue(jam);
        }
    }

    pub(super) fn report_journal(&mut self) {
        let Some(Journal { float, moved, requested }) = self.memory.journal else { return };
        let progress = Progress::Value { moved, requested };
        let event = match float {
            true => PollEvent::IncompleteFloat { progress },
            false => PollEvent::IncompletePayout { progress },
        };
        self.queue(Report::of(&event).value(moved).requested(requested));
    }

    pub(super) fn job_state(&self) -> Option<Report> {
        let job = self.store.job?;
        let event = match job.task {
            Task::Pay if self.is_single_hopper() => PollEvent::CoinsDispensing { coins: 0 },
            Task::Pay => PollEvent::Dispensing { worth: Unnamed },
            Task::Float => PollEvent::Floating { worth: Unnamed },
            Task::Empty => PollEvent::Emptying,
            Task::SmartEmpty => PollEvent::SmartEmptying { worth: Unnamed },
            Task::StackNote => PollEvent::Stacking,
        };
        Some(Report::of(&event).value(job.moved).byte(self.coins(&job)))
    }

    pub(super) fn store_state(&self) -> Option<Report> {
        Some(Report::of(&match self.config.unit {
            UnitType::NOTE_FLOAT if self.memory.positions.is_full() => PollEvent::DeviceFull,
            UnitType::SINGLE_HOPPER if self.level(1) == 0 => PollEvent::Empty,
            UnitType::SINGLE_HOPPER if self.level(1) <= LOW_LEVEL.into() => PollEvent::CoinsLow,
            _ => return None,
        }))
    }

    pub(super) fn jam_state(&self) -> Option<Report> {
        let event = match self.config.unit.pays() {
            true => PollEvent::Jammed { worth: Unnamed },
            false => PollEvent::UnsafeJam,
        };
        self.jammed.then(|| Report::of(&event).value(self.store.paid_before_jam))
    }

    fn coins(&self, job: &Job) -> u8 {
        job.moved.checked_div(self.config.value(1)).unwrap_or(0) as u8
    }

    fn is_single_hopper(&self) -> bool {
        self.config.unit == UnitType::SINGLE_HOPPER
    }
}

/// How many of each channel to move, or why that cannot be done.
pub(super) type Plan = Result<Counts, PayoutRefusal>;

pub(super) const fn cannot(reason: u8) -> Reply<'static> {
    Reply::Refused { status: Status::CANNOT_PROCESS, reason: Some(Reason::Other(reason)) }
}
