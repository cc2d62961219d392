//! One pay-out command to one device, from counting its stock to knowing what it paid.

use vendwire_framing::{Duration, Timer};
use vendwire_payment::{Amount, Change, Doubt, Stock};

use super::{Cash, Kind, Step, Table};
use crate::frame::Block;
use crate::host::slot::{Context, Verdict};
use crate::message::cashless::Dialect;
use crate::message::{Command, Reply, changer, hopper, validator};

/// How often a command that provably did nothing is sent, and an old status is acknowledged.
const TRIES: u8 = 12;
/// How often a status that is not the amount asked for must come.
const READINGS: u8 = 3;
const WATCH_INTERVAL: Duration = Duration::from_millis(100);

/// How a leg ended. Amounts are in minor units.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(in crate::host) enum Ending {
    /// `more` says that the same device may be able to go on.
    Paid { minor: u64, more: bool },
    /// The device was reset: nothing more is to be paid, by any device.
    Interrupted { minor: u64 },
    Unknown {
        least: u64,
        most: u64,
        #[cfg_attr(feature = "serde", serde(skip, default = "after_restart"))]
        doubt: Doubt,
    },
}

#[cfg(feature = "serde")]
const fn after_restart() -> Doubt {
    Doubt::HostRestarted
}

/// Values are in scale units.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Leg {
    stage: Stage,
    /// What is still owed, and how much of it the command asks for.
    owed: u32,
    ordered: u32,
    /// The type and count, for a changer that cannot choose its coins.
    coins: Option<(u8, u8)>,
    before: [u16; 16],
    tries: u8,
    /// Whether the device has shown that it got the command.
    arrived: bool,
    /// Whether the device keeps an old status however often that is acknowledged.
    keeps_status: bool,
    /// What certainly fell, and the last answer to PAYOUT VALUE POLL.
    seen: u32,
    last_value: u32,
    /// The last status other than zero, although not yet agreed on.
    status: u32,
    /// How many requests for the status have gone unanswered.
    unread: u8,
    fault: bool,
    disturbed: bool,
    reset: bool,
    timeouts: u8,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Stage {
    /// Polling until the device is at rest.
    #[default]
    Wait,
    Count,
    /// Reading the status until it is zero, so that an earlier payout cannot pass for this one.
    Drain,
    Send,
    Cancel,
    Watch,
    Status,
    Recount,
    /// A last poll, which shows any reset or coin that could have falsified the readings.
    Verify,
}

impl Leg {
    pub(super) fn has_command(&self) -> bool {
        match self.stage {
            Stage::Wait | Stage::Verify => false,
            Stage::Watch => self.coins.is_none(),
            _ => true,
        }
    }

    /// Chooses the command. `false` if the device has nothing that fits.
    fn plan(&mut self, kind: Kind, chooses: bool, table: &Table, stock: [u16; 16]) -> bool {
        // Reversed, since of two types with one value the higher is to be paid first.
        let stocks: [Stock; 16] = core::array::from_fn(|index| Stock {
            value: table.units(15 - index as u8).into(),
            count: stock[15 - index].into(),
        });
        let most = if kind == Kind::Changer { 255 } else { 0xFFFF };
        let change = Change::plan(self.owed.into(), &stocks);
        let planned = |kind: u8| change.counts[usize::from(15 - kind)];
        self.before = stock;
        self.coins = None;
        self.ordered = if !chooses {
            let coin = (0..16).filter(|&it| planned(it) > 0).max_by_key(|&it| table.units(it));
            self.coins = coin.map(|coin| (coin, planned(coin).min(15) as u8));
            self.coins.map_or(0, |(coin, count)| table.units(coin) * u32::from(count))
        } else if kind != Kind::Validator && (self.owed <= most || change.total == 0) {
            // Changers and hoppers may hold more than they count.
            self.owed.min(most)
        } else {
            (0..16).rev().fold(0, |sum, kind| {
                let fit = (most - sum).checked_div(table.units(kind)).unwrap_or(0);
                sum + planned(kind).min(fit) * table.units(kind)
            })
        };
        self.ordered > 0
    }
}

impl Cash {
    /// Starts paying as much of `amount` as the device can. `false` if it cannot pay at all.
    pub(in crate::host) fn pay(&mut self, amount: Amount) -> bool {
        let Some(table) = self.kept.table else { return false };
        let units = amount.minor_in(table.unit.currency()).unwrap_or(0) / table.unit.minor();
        if units == 0 || (self.kind == Kind::Validator && !self.is_recycler()) {
            return false;
        }
        self.kept.leg = Some(Leg { owed: units.try_into().unwrap_or(u32::MAX), ..Leg::default() });
        self.leg_limit = Timer::STOPPED;
        true
    }

    fn stage_command(&self, leg: &Leg) -> Command<'static> {
        use {changer::Command as C, hopper::Command as H, validator::Command as V};

        let value = leg.ordered as u16;
        match (leg.stage, self.kind, leg.coins) {
            (Stage::Send, _, Some((coin, count))) => {
                C::Dispense { coins: changer::Coins { coin: coin & 15, count: count & 15 } }.into()
            }
            (Stage::Send, Kind::Changer, _) => C::Payout { value: value as u8 }.into(),
            (Stage::Send, Kind::Validator, _) => V::DispenseValue { value }.into(),
            (Stage::Send, Kind::Hopper, _) => H::DispenseValue { value }.into(),
            (Stage::Cancel, Kind::Validator, _) => V::PayoutCancel.into(),
            (Stage::Watch, Kind::Changer, _) => C::PayoutValuePoll.into(),
            (Stage::Watch, Kind::Validator, _) => V::PayoutValuePoll.into(),
            (Stage::Watch, Kind::Hopper, _) => H::PayoutValuePoll.into(),
            (Stage::Drain | Stage::Status, Kind::Changer, _) => C::PayoutStatus.into(),
            (Stage::Drain | Stage::Status, Kind::Validator, _) => V::PayoutStatus.into(),
            (Stage::Drain | Stage::Status, Kind::Hopper, _) => H::PayoutStatus.into(),
            _ => self.set_up_command(Step::Stock),
        }
    }

    pub(super) fn leg_command(&mut self) -> (Command<'static>, bool) {
        let mut leg = self.kept.leg.take().unwrap_or_default();
        let command = self.stage_command(&leg);
        self.ordering = leg.stage == Stage::Send;
        if self.ordering {
            // From here on the command counts as sent, whatever becomes of the host.
            (leg.stage, leg.tries) = (Stage::Watch, leg.tries.saturating_add(1));
            self.leg_limit.stop();
        }
        leg.unread = leg.unread.saturating_add((leg.stage == Stage::Status).into());
        self.kept.leg = Some(leg);
        (command, !self.ordering)
    }

    /// The value in a reply to PAYOUT STATUS or PAYOUT VALUE POLL.
    fn value_in(&self, leg: &Leg, table: &Table, data: &[u8]) -> Option<u32> {
        use {changer::Reply as C, hopper::Reply as H, validator::Reply as V};

        let worth = |(kind, count): (u8, u16)| table.units(kind) * u32::from(count);
        let command = self.stage_command(leg).encode(self.address).ok()?;
        Some(match Reply::parse(&command, data, Dialect::default()).ok()? {
            Reply::Changer(C::PayoutValue { value }) => value.into(),
            Reply::Validator(V::PayoutValue { value })
            | Reply::Hopper(H::PayoutValue { value }) => value.into(),
            Reply::Changer(C::PayoutStatus { counts }) => {
                (0..).zip(counts.into_iter().map(u16::from)).map(worth).sum()
            }
            Reply::Validator(V::PayoutStatus { counts })
            | Reply::Hopper(H::PayoutStatus { counts }) => (0..).zip(counts).map(worth).sum(),
            _ => return None,
        })
    }

    pub(super) fn leg_answered(&mut self, data: &Block, cx: &mut Context) -> Verdict {
        let (Some(mut leg), Some(table)) = (self.kept.leg.take(), self.kept.table) else {
            return Verdict::Hold;
        };
        let mut verdict = Verdict::Acknowledge;
        leg.unread = leg.unread.saturating_sub((leg.stage == Stage::Status).into());
        match leg.stage {
            _ if self.ordering && !data.is_empty() => verdict = Verdict::Hold,
            _ if self.ordering => {
                leg.arrived = true;
                self.not_before = cx.now + WATCH_INTERVAL;
            }
            Stage::Count | Stage::Recount if self.read_stock(data) != Some(true) => {}
            Stage::Count => {
                let chooses = self.kind != Kind::Changer
                    || self.options & changer::Options::PAYOUT.bits() != 0;
                if !leg.plan(self.kind, chooses, &table, self.stock) {
                    return self.end_leg(Ending::Paid { minor: 0, more: false });
                }
                leg.disturbed = false;
                leg.stage = if chooses { Stage::Drain } else { Stage::Send };
            }
            Stage::Recount => (leg.stage, verdict) = (Stage::Verify, Verdict::Confirm),
            Stage::Drain if data.iter().all(|&byte| byte == 0) || leg.tries >= TRIES => {
                (leg.keeps_status, leg.tries, leg.stage) = (leg.tries >= TRIES, 0, Stage::Send);
            }
            Stage::Drain => leg.tries += 1,
            Stage::Cancel => leg.stage = Stage::Watch,
            Stage::Watch if data.is_empty() => leg.stage = Stage::Status,
            Stage::Watch => {
                if let Some(value) = self.value_in(&leg, &table, data) {
                    // After a lost ACK the value includes the one before.
                    let fresh = value.checked_sub(leg.last_value).unwrap_or(value);
                    (leg.seen, leg.last_value) = (leg.seen.saturating_add(fresh), value);
                    if fresh > 0 {
                        self.leg_limit.stop();
                    }
                }
                self.not_before = cx.now + WATCH_INTERVAL;
            }
            Stage::Status if data.is_empty() => {
                leg.stage = Stage::Watch;
                self.not_before = cx.now + WATCH_INTERVAL;
            }
            Stage::Status if leg.keeps_status && !leg.arrived => leg.stage = Stage::Recount,
            Stage::Status => match self.value_in(&leg, &table, data) {
                None => verdict = Verdict::Hold,
                Some(0) => leg.stage = Stage::Recount,
                Some(paid)
                    if paid == leg.ordered
                        || !cx.can_hold
                        || self.witness.agrees(data, READINGS) =>
                {
                    let (minor, more) = (table.amount(paid).minor(), paid == leg.ordered);
                    return self.end_leg(Ending::Paid { minor, more });
                }
                Some(paid) => (leg.status, verdict) = (paid, Verdict::Hold),
            },
            Stage::Wait | Stage::Send | Stage::Verify => {}
        }
        self.kept.leg = Some(leg);
        verdict
    }

    fn end_leg(&mut self, ending: Ending) -> Verdict {
        (self.kept.leg, self.kept.ending, self.stale) = (None, Some(ending), true);
        Verdict::Acknowledge
    }

    pub(super) fn leg_polled(&mut self, paying: bool, busy: bool, fault: bool, cx: &mut Context) {
        let Some(leg) = &mut self.kept.leg else { return };
        if leg.stage > Stage::Send {
            leg.arrived |= paying;
            leg.fault |= fault;
        }
        match leg.stage {
            _ if self.step != Step::Done => {}
            Stage::Wait if !busy && self.kept.escrow.is_none() => leg.stage = Stage::Count,
            Stage::Watch if leg.coins.is_some() && !busy && cx.asked_at >= self.not_before => {
                leg.stage = Stage::Recount;
            }
            Stage::Verify if paying && leg.timeouts == 0 => leg.stage = Stage::Watch,
            Stage::Verify => self.conclude(cx),
            _ => {}
        }
    }

    /// The value that the stores have lost, if nothing else can have changed them.
    fn fallen(&self, leg: &Leg, table: &Table) -> Option<u32> {
        let lost = |kind: u8| {
            let (before, after) = (leg.before[usize::from(kind)], self.stock[usize::from(kind)]);
            let readable = before == 0 || !self.faulty.contains(kind);
            before
                .checked_sub(after)
                .filter(|_| readable)
                .map(|it| table.units(kind) * u32::from(it))
        };
        let fallen = (0..16).map(lost).sum::<Option<u32>>()?;
        (!leg.disturbed && (leg.seen..=leg.ordered).contains(&fallen)).then_some(fallen)
    }

    /// Judges a leg for which the device has named no amount that could be agreed on.
    fn conclude(&mut self, cx: &mut Context) {
        let (Some(leg), Some(table)) = (self.kept.leg.clone(), self.kept.table) else { return };
        let fallen = self.fallen(&leg, &table);
        let exact = fallen.filter(|_| cx.config.exact_counts);
        let minor = |units| table.amount(units).minor();
        let paid =
            |units| Ending::Paid { minor: minor(units), more: units == leg.ordered && !leg.fault };
        // An adapter acknowledges the status, and so erases it, even if its line is then lost.
        let erased = !cx.can_hold && leg.unread > 0;
        let nothing = match leg.coins {
            Some(_) => exact == Some(0),
            None if erased => exact == Some(0),
            None => !leg.keeps_status && leg.seen == 0 && fallen.unwrap_or(0) == 0,
        };
        let ending = match exact {
            Some(units @ 1..) if leg.reset => Ending::Interrupted { minor: minor(units) },
            _ if leg.reset => return self.give_up_leg(Doubt::DeviceRestarted),
            // One coin can uncover a level sensor, and the count then falls by many.
            _ if fallen == Some(leg.ordered) && (exact.is_some() || !leg.fault) => {
                paid(leg.ordered)
            }
            _ if leg.timeouts > 1 => return self.give_up_leg(Doubt::NoAnswer),
            // The device erased its status without waiting for the ACK.
            _ if leg.status > 0 => paid(leg.status),
            _ if nothing && !leg.arrived && !leg.fault && leg.tries < TRIES => {
                self.kept.leg = Some(Leg { stage: Stage::Send, before: self.stock, ..leg });
                return;
            }
            _ if nothing => paid(0),
            Some(units) if leg.coins.is_some() => paid(units),
            _ if leg.fault => return self.give_up_leg(Doubt::DeviceUnsure),
            _ if erased || !leg.arrived => return self.give_up_leg(Doubt::AnswerLost),
            _ if leg.coins.is_some() => paid(leg.ordered),
            _ => return self.give_up_leg(Doubt::Inconsistent),
        };
        self.end_leg(ending);
    }

    pub(super) fn give_up_leg(&mut self, doubt: Doubt) {
        let (Some(leg), Some(table)) = (&self.kept.leg, self.kept.table) else { return };
        let minor = |units| table.amount(units).minor();
        self.end_leg(match leg.stage {
            stage if stage <= Stage::Send => Ending::Paid { minor: 0, more: false },
            _ => Ending::Unknown {
                least: minor(leg.seen.min(leg.ordered)),
                most: minor(leg.ordered),
                doubt,
            },
        });
    }

    pub(super) fn disturb_leg(&mut self) {
        self.kept.leg.iter_mut().for_each(|leg| leg.disturbed = true);
    }

    /// The report may have told of a jam.
    pub(super) fn leg_lost_report(&mut self) {
        if let Some(leg) = self.kept.leg.as_mut().filter(|leg| leg.stage > Stage::Send) {
            leg.fault = true;
        }
    }

    pub(super) fn leg_was_reset(&mut self) {
        match &mut self.kept.leg {
            Some(leg) if leg.stage <= Stage::Send => {
                *leg = Leg { owed: leg.owed, ..Leg::default() }
            }
            Some(leg) => (leg.reset, leg.stage) = (true, Stage::Recount),
            None => {}
        }
    }

    pub(super) fn leg_tick(&mut self, absent: bool, cx: &mut Context) {
        let recycler = self.is_recycler();
        let Some(leg) = &mut self.kept.leg else { return };
        if self.leg_limit.fire(cx.now) {
            let running = matches!(leg.stage, Stage::Cancel | Stage::Watch | Stage::Status);
            (leg.stage, leg.timeouts) = match leg.timeouts {
                _ if absent || !running => return self.give_up_leg(Doubt::NoAnswer),
                0 if recycler => (Stage::Cancel, 1),
                _ => (Stage::Recount, 2),
            };
        }
        if !self.leg_limit.is_running() {
            self.leg_limit.start(cx.now, cx.config.patience);
        }
    }
}
