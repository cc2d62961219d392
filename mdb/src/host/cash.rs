//! Running a changer, a validator or a hopper.

mod activity;
mod leg;
mod set_up;

use vendwire_framing::{Duration, Instant, Timer};
use vendwire_payment::{self as payment, Amount, Currency, Doubt, Operation, Unknown};

use super::config::is_unit;
use super::link::Witness;
use super::slot::{Context, Verdict};
use super::{Config, Info};
use crate::frame::{Address, Block};
use crate::message::{Command, Counts, Identity, TOKEN, Types, changer, validator};
pub(super) use leg::Ending;
use leg::Leg;
use set_up::Step;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Changer,
    Validator,
    Hopper,
}

#[derive(Debug)]
pub(super) struct Cash {
    address: Address,
    kind: Kind,
    pub(super) kept: Kept,
    /// Whether the application wants cash taken.
    pub(super) wanted: bool,
    /// What the device has acknowledged of that, and since when it has been off.
    enabled: Option<bool>,
    disabled_at: Instant,
    /// Whether it may have heard a later wish than that.
    unsure: bool,
    /// Whether it may have heard one after a reset that is yet to be noticed.
    told_since_poll: bool,
    step: Step,
    /// What is being asked for.
    asking: Wish,
    /// How often the step has been tried in vain, and since when the set-up has been going on.
    tries: u8,
    setting_up: Option<Instant>,
    not_before: Instant,
    identity: Option<Identity>,
    options: u32,
    recyclable: Types,
    stock: [u16; 16],
    faulty: Types,
    stacker_full: bool,
    diagnostic: Option<changer::Diagnostic>,
    next_diagnosis: Timer,
    /// Whether the stock or the stacker has changed since it was read.
    stale: bool,
    /// For the answers to polls, and to everything else.
    held: Witness,
    witness: Witness,
    /// The status codes of the last poll, a bit each.
    states: u128,
    /// When the last poll with no money in it was sent, and how many coins or bills came since.
    quiet: Option<(Instant, u32)>,
    /// Whether the last reply was left without its ACK.
    unacknowledged: bool,
    escrow_announced: bool,
    escrow_limit: Timer,
    leg_limit: Timer,
    /// Why a credit may have been lost behind an adapter, until the application is told, and
    /// whether that has happened since the last answer to a poll.
    lost: Option<Doubt>,
    warned: bool,
    /// Whether the report of a reset may have been lost, so that the set-up is to be repeated.
    maybe_reset: bool,
    /// Whether the command on the wire is the one that pays.
    ordering: bool,
}

/// What survives a restart of the host.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Kept {
    table: Option<Table>,
    /// Whether the device may be holding a credit that the host has not heard of.
    exposed: bool,
    /// The coins and bills of the last reply, for as long as its ACK may have been lost.
    marks: heapless::Vec<[u8; 2], 16>,
    /// Whether the same again can only be a repeat.
    unique: bool,
    escrow: Option<Escrow>,
    leg: Option<Leg>,
    ending: Option<Ending>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Table {
    level: u8,
    unit: Amount,
    credits: [u8; 16],
    escrow: bool,
    max_response: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Escrow {
    bill: u8,
    stack: Option<bool>,
    sent: bool,
    acknowledged: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Wish {
    SetUp(Step),
    Escrow(bool),
    Accept(bool),
    Leg,
}

impl Kept {
    pub(super) const fn is_part_of_payout(&self) -> bool {
        self.leg.is_some() || self.ending.is_some()
    }

    pub(super) fn is_sound(&self) -> bool {
        match self.table {
            Some(table) => is_unit(table.unit),
            None => self.leg.is_none() && self.escrow.is_none(),
        }
    }
}

impl Table {
    /// What type `kind` is worth in scale units; 0 for a token.
    fn units(&self, kind: u8) -> u32 {
        Some(self.credits[usize::from(kind & 15)]).filter(|&c| c != TOKEN).unwrap_or(0).into()
    }

    fn amount(&self, units: u32) -> Amount {
        self.unit.with_minor(u64::from(units) * self.unit.minor())
    }

    fn value(&self, kind: u8) -> Amount {
        self.amount(self.units(kind))
    }

    fn money(&self) -> Types {
        Types::matching(|kind| self.units(kind as u8) > 0)
    }
}

impl Cash {
    pub(super) fn new(address: Address, kept: Kept) -> Self {
        Self {
            address,
            kind: match address {
                Address::CHANGER => Kind::Changer,
                Address::VALIDATOR => Kind::Validator,
                _ => Kind::Hopper,
            },
            step: if kept.table.is_some() { Step::Setup } else { Step::AwaitReset },
            kept,
            wanted: false,
            enabled: None,
            disabled_at: Instant::ZERO,
            unsure: false,
            told_since_poll: true,
            asking: Wish::Leg,
            tries: 0,
            setting_up: None,
            not_before: Instant::ZERO,
            identity: None,
            options: 0,
            recyclable: Types::NONE,
            stock: [0; 16],
            faulty: Types::NONE,
            stacker_full: false,
            diagnostic: None,
            next_diagnosis: Timer::STOPPED,
            stale: false,
            held: Witness::default(),
            witness: Witness::default(),
            states: 0,
            quiet: None,
            unacknowledged: false,
            escrow_announced: false,
            escrow_limit: Timer::STOPPED,
            leg_limit: Timer::STOPPED,
            lost: None,
            warned: false,
            maybe_reset: false,
            ordering: false,
        }
    }

    pub(super) const fn is_known(&self) -> bool {
        self.kept.table.is_some()
    }

    pub(super) fn is_ready(&self) -> bool {
        self.step == Step::Done && self.enabled.is_some()
    }

    pub(super) fn is_unusable(&self) -> bool {
        self.step == Step::Unusable
    }

    /// Whether the set-up is taking so long that a payout should pass this device over.
    pub(super) fn is_stuck(&self, now: Instant, config: &Config) -> bool {
        self.setting_up.is_some_and(|since| now - since > config.patience)
    }

    pub(super) const fn is_paying(&self) -> bool {
        self.kept.leg.is_some()
    }

    pub(super) const fn is_busy(&self) -> bool {
        self.is_paying()
    }

    pub(super) fn is_in_step(&self) -> bool {
        self.is_unusable() || (self.is_told() && self.kept.escrow.is_none())
    }

    pub(super) fn currency(&self) -> Option<Currency> {
        self.kept.table.map(|table| table.unit.currency())
    }

    pub(super) fn non_response_time(&self) -> Duration {
        let own = self.kept.table.map_or(0, |table| table.max_response);
        Duration::from_secs(if self.kind == Kind::Changer { 2 } else { own.max(5).into() })
    }

    pub(super) fn info(&self) -> Option<Info> {
        let table = self.kept.table?;
        let types = 16 - table.money().0.leading_zeros() as u8;
        Some(Info {
            address: self.address,
            level: table.level,
            unit: table.unit,
            identity: self.identity,
            options: self.options,
            values: (0..types).map(|kind| table.value(kind).minor()).collect(),
            stock: self.stock[..types.into()].iter().copied().collect::<Counts<_>>(),
        })
    }

    pub(super) fn decide_escrow(&mut self, stack: bool) -> bool {
        let open = self.kept.escrow.as_mut().filter(|escrow| escrow.stack.is_none());
        open.map(|escrow| escrow.stack = Some(stack)).is_some()
    }

    pub(super) fn take_ending(&mut self) -> Option<Ending> {
        self.kept.ending.take()
    }

    /// The last reply will come again for certain.
    pub(super) fn not_acknowledged(&mut self) {
        self.unacknowledged = true;
    }

    /// An adapter may have acknowledged a report that never arrived: a credit, a jam or a reset.
    pub(super) fn lost_report(&mut self, doubt: Doubt) {
        if self.kept.exposed && !core::mem::replace(&mut self.warned, true) {
            self.lost = Some(doubt);
        }
        self.leg_lost_report();
        self.maybe_reset |= self.step == Step::Done;
    }

    fn accepts(&self) -> bool {
        self.wanted && self.kind != Kind::Hopper
    }

    fn is_told(&self) -> bool {
        self.enabled == Some(self.accepts()) && !self.unsure
    }

    fn wish(&self) -> Option<(Wish, Instant)> {
        let now = |wish| Some((wish, Instant::ZERO));
        match (self.step, self.kept.escrow) {
            (Step::AwaitReset | Step::Unusable, _) => return None,
            (Step::Done, Some(Escrow { stack: Some(stack), acknowledged: false, .. })) => {
                return now(Wish::Escrow(stack));
            }
            (Step::Done, _) => {}
            (Step::Stock, _) => return Some((Wish::SetUp(Step::Stock), self.not_before)),
            (step, _) => return now(Wish::SetUp(step)),
        }
        if !self.is_told() {
            return now(Wish::Accept(self.accepts()));
        }
        match &self.kept.leg {
            Some(leg) => leg.has_command().then_some((Wish::Leg, self.not_before)),
            None if self.stale && self.kind == Kind::Validator => now(Wish::SetUp(Step::Stacker)),
            None if self.stale => now(Wish::SetUp(Step::Stock)),
            None => Some((Wish::SetUp(Step::Diagnose), self.next_diagnosis.deadline()?)),
        }
    }

    pub(super) fn wish_at(&self) -> Option<Instant> {
        self.wish().map(|(_, at)| at)
    }

    /// The command that is wished for, and whether its ACK must be undamaged.
    pub(super) fn command(&mut self, config: &Config) -> (Block, bool) {
        let wish = self.wish().map_or(Wish::SetUp(Step::Setup), |(wish, _)| wish);
        if core::mem::replace(&mut self.asking, wish) != wish {
            self.tries = 0;
        }
        let (command, expects_data) = match wish {
            Wish::SetUp(step) => (self.set_up_command(step), false),
            Wish::Accept(on) => (self.accept_command(on, config), false),
            Wish::Leg => self.leg_command(),
            Wish::Escrow(stack) => {
                self.kept.escrow.iter_mut().for_each(|escrow| escrow.sent = true);
                let action = validator::Escrow(stack.into());
                (validator::Command::Escrow { action }.into(), false)
            }
        };
        (command.encode(self.address).unwrap_or_default(), expects_data)
    }

    fn accept_command(&mut self, on: bool, config: &Config) -> Command<'static> {
        let table = self.kept.table.filter(|_| on);
        let money = table.map_or(Types::NONE, |table| table.money());
        let is_token = |kind: usize| table.is_some_and(|table| table.credits[kind] == TOKEN);
        let accept = Types(money.0 | Types::matching(|kind| config.tokens && is_token(kind)).0);
        let escrow = if table.is_some_and(|table| table.escrow) { money } else { Types::NONE };
        self.kept.exposed |= accept != escrow;
        (self.unsure, self.told_since_poll) = (true, true);
        match self.kind {
            Kind::Changer => {
                changer::Command::CoinType { accept, manual_dispense: Types::ALL }.into()
            }
            Kind::Validator => validator::Command::BillType { accept, escrow }.into(),
            Kind::Hopper => {
                crate::message::hopper::Command::ManualDispenseEnable { coins: Types::ALL }.into()
            }
        }
    }

    pub(super) fn answered(&mut self, data: &Block, cx: &mut Context) -> Verdict {
        match self.asking {
            Wish::SetUp(step) => self.set_up_answered(step, data, cx),
            Wish::Leg => return self.leg_answered(data, cx),
            // Data where ACK belongs answers something else, and must not be lost.
            Wish::Accept(_) | Wish::Escrow(_) if !data.is_empty() => return Verdict::Hold,
            Wish::Accept(on) => {
                (self.enabled, self.disabled_at, self.unsure) = (Some(on), cx.now, false);
            }
            Wish::Escrow(_) => {
                self.kept.escrow.iter_mut().for_each(|escrow| escrow.acknowledged = true);
            }
        }
        Verdict::Acknowledge
    }

    pub(super) fn unanswered(&mut self) {
        if let Wish::SetUp(step) = self.asking {
            self.step_failed(step);
        }
    }

    pub(super) fn tick(&mut self, absent: bool, cx: &mut Context) {
        self.setting_up = (!self.is_ready()).then(|| self.setting_up.unwrap_or(cx.now));
        if let (Some(doubt), Some(currency)) = (self.lost.take(), self.currency()) {
            let unknown = Unknown::credit(currency, doubt);
            cx.events.report(self.address, payment::Event::Unknown(unknown));
        }
        self.leg_tick(absent, cx);
        // Not during a payout: a device that was reset would then say that it paid nothing.
        if !self.is_paying() && self.step == Step::Done && core::mem::take(&mut self.maybe_reset) {
            (self.step, self.tries, self.unsure) = (Step::Setup, 0, true);
        }
        let (Some(escrow), Some(table)) = (self.kept.escrow, self.kept.table) else {
            return self.escrow_limit.stop();
        };
        if escrow.stack.is_none() && !core::mem::replace(&mut self.escrow_announced, true) {
            cx.events.report(self.address, payment::Event::InEscrow(table.value(escrow.bill)));
        }
        if !escrow.sent {
            self.escrow_limit.stop();
        } else if self.escrow_limit.fire(cx.now) {
            self.lose_escrow(Doubt::NoAnswer, cx);
        } else if !self.escrow_limit.is_running() {
            self.escrow_limit.start(cx.now, cx.config.patience);
        }
    }

    /// The validator will not say what became of the bill in escrow.
    fn lose_escrow(&mut self, doubt: Doubt, cx: &mut Context) {
        let (Some(escrow), Some(table)) = (self.kept.escrow.take(), self.kept.table) else {
            return;
        };
        let value = table.value(escrow.bill);
        let event = match escrow.sent && escrow.stack == Some(true) {
            true => payment::Event::Unknown(Unknown::up_to(Operation::Credit, value, doubt)),
            false => payment::Event::Returned(value),
        };
        cx.events.report(self.address, event);
    }
}
