//! Running a cashless device: its set-up and its sessions.

mod charge;
mod revalue;

use vendwire_framing::{Duration, Instant, Timer};
use vendwire_payment::{self as payment, Amount, Doubt, Fault};

use super::config::is_unit;
use super::link::Witness;
use super::slot::{Context, Verdict};
use super::{Answer, Config, Event, Info};
use crate::frame::{Address, Block};
use crate::message::cashless::{
    Abilities, Command, Dialect, Display, ErrorClass, Malfunction, Money, Options, Replies, Reply,
};
use crate::message::{self, Counts, CurrencyCode, Identity};
use charge::Charge;
use revalue::Revalue;

/// How often a reply that could have lost or gained a `00` must come.
const READINGS: u8 = 3;
/// How many polls a reader gets to report its reset. Some never do.
const RESET_POLLS: u8 = 5;
/// How often a step that a reader can do without is tried.
const TRIES: u8 = 10;

#[derive(Debug)]
pub(super) struct Reader {
    address: Address,
    pub(super) kept: Kept,
    pub(super) keep_enabled: bool,
    /// What the reader has acknowledged, unless it may have heard otherwise since.
    enabled: Option<bool>,
    step: Step,
    /// What is agreed so far. It is kept only once the set-up is complete.
    terms: Option<Terms>,
    identity: Option<Identity>,
    asking: Wish,
    tries: u8,
    /// Runs while the reader owes the answer to a set-up command or to SESSION COMPLETE.
    awaiting: Timer,
    /// Runs while a charge or a revalue waits for progress.
    charge_limit: Timer,
    held: Witness,
    malfunction: Option<Malfunction>,
    /// Whether the application has a request of its own open, made with a single command.
    manual: bool,
}

/// What survives a restart of the host.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Kept {
    terms: Option<Terms>,
    session: Option<Session>,
    charge: Option<Charge>,
    revalue: Option<Revalue>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Terms {
    level: u8,
    unit: Amount,
    currency: u16,
    max_response: u8,
    abilities: u8,
    options: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Session {
    Open,
    /// To be completed once no request is open.
    Closing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Step {
    Reset,
    AwaitReset,
    Config,
    Prices,
    Identify,
    Options,
    WidePrices,
    Done,
    Unusable,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Wish {
    SetUp,
    Enable(bool),
    Complete,
    Charge(Command<'static>),
}

impl Kept {
    pub(super) fn is_sound(&self) -> bool {
        let alone = self.revalue.is_none() || (self.terms.is_some() && self.charge.is_none());
        alone && self.terms.is_none_or(|terms| is_unit(terms.unit))
    }
}

impl Terms {
    const fn options(&self) -> Options {
        Options::from_bits_retain(self.options)
    }

    const fn can(&self, ability: Abilities) -> bool {
        self.abilities & ability.bits() != 0
    }

    fn amount(&self, units: u32) -> Amount {
        self.unit.with_minor(u64::from(units) * self.unit.minor())
    }
}

impl Reader {
    pub(super) fn new(address: Address, kept: Kept) -> Self {
        Self {
            address,
            keep_enabled: false,
            enabled: None,
            step: match (kept.terms, &kept.charge) {
                (Some(_), _) => Step::Done,
                (None, Some(_)) => Step::Reset,
                (None, None) => Step::AwaitReset,
            },
            terms: kept.terms,
            kept,
            identity: None,
            asking: Wish::SetUp,
            tries: 0,
            awaiting: Timer::STOPPED,
            charge_limit: Timer::STOPPED,
            held: Witness::default(),
            malfunction: None,
            manual: false,
        }
    }

    pub(super) const fn is_known(&self) -> bool {
        self.kept.terms.is_some()
    }

    pub(super) fn is_ready(&self) -> bool {
        self.step == Step::Done
    }

    pub(super) fn is_unusable(&self) -> bool {
        self.step == Step::Unusable
    }

    pub(super) const fn is_busy(&self) -> bool {
        self.kept.charge.is_some() || self.kept.revalue.is_some()
    }

    pub(super) fn is_in_step(&self) -> bool {
        self.wish().is_none() && !self.awaiting.is_running()
    }

    pub(super) fn has_session(&self) -> bool {
        self.kept.session == Some(Session::Open)
    }

    pub(super) fn end_session(&mut self) {
        self.kept.session = self.kept.session.and(Some(Session::Closing));
    }

    pub(super) fn non_response_time(&self) -> Duration {
        Duration::from_secs(self.terms.map_or(0, |terms| terms.max_response).max(5).into())
    }

    pub(super) fn dialect(&self, config: &Config) -> Dialect {
        let expanded = self.kept.terms.is_some_and(|terms| terms.options().is_expanded());
        let level = self.terms.map_or(config.cashless_level, |terms| terms.level);
        Dialect::new(level, expanded, config.display.0.saturating_mul(config.display.1))
    }

    pub(super) fn info(&self) -> Option<Info> {
        let Terms { level, unit, options, .. } = self.kept.terms?;
        let (address, identity, values, stock) =
            (self.address, self.identity, Counts::new(), Counts::new());
        Some(Info { address, level, unit, identity, options, values, stock })
    }

    pub(super) fn note_single(&mut self, block: &[u8], answered: bool) {
        match message::split(block) {
            Some((0x1300 | 0x1306 | 0x1500, _)) => {
                self.manual = true;
                self.kept.session.get_or_insert(Session::Open);
            }
            Some((0x1302 | 0x1303, _)) if answered => self.manual = false,
            _ => {}
        }
    }

    fn wish(&self) -> Option<Wish> {
        match self.step {
            Step::AwaitReset | Step::Unusable => return None,
            _ if self.awaiting.is_running() => return None,
            Step::Done => {}
            _ => return Some(Wish::SetUp),
        }
        if let Some(charge) = self.kept.charge.filter(Charge::has_begun) {
            return self.charge_command(&charge).map(Wish::Charge);
        }
        if let Some(revalue) = self.kept.revalue {
            return self.revalue_command(revalue).map(Wish::Charge);
        }
        let wanted = self.keep_enabled || self.kept.charge.is_some();
        let unwanted = self.kept.session.is_some() && !wanted && !self.manual;
        // Disabling comes first, so that no new session follows the end of this one.
        if self.enabled != Some(wanted) {
            Some(Wish::Enable(wanted))
        } else if self.kept.session == Some(Session::Closing) || unwanted {
            Some(Wish::Complete)
        } else {
            self.charge_command(&self.kept.charge?).map(Wish::Charge)
        }
    }

    pub(super) fn wish_at(&self) -> Option<Instant> {
        self.wish().map(|_| Instant::ZERO)
    }

    pub(super) fn command(&mut self, config: &Config) -> Block {
        self.asking = self.wish().unwrap_or(Wish::Charge(Command::Poll));
        let command = match self.asking {
            Wish::SetUp => self.set_up_command(config),
            Wish::Enable(on) => {
                self.enabled = None;
                if on { Command::ReaderEnable } else { Command::ReaderDisable }
            }
            Wish::Complete => {
                self.end_session();
                Command::SessionComplete
            }
            Wish::Charge(command) => {
                self.charge_sent(command);
                command
            }
        };
        message::Command::from(command).encode(self.address).unwrap_or_default()
    }

    fn set_up_command(&self, config: &Config) -> Command<'static> {
        let (columns, rows) = config.display;
        match (self.step, self.terms) {
            (Step::Config, _) => {
                let level = config.cashless_level.clamp(1, 3);
                Command::SetupConfig { level, columns, rows, display: Display::ASCII }
            }
            (Step::Prices, _) => Command::SetupPrices {
                max: Money::all_ones(false),
                min: Money::Narrow(0),
                currency: None,
            },
            (Step::Identify, _) => Command::RequestId { identity: config.identity },
            (Step::Options, Some(terms)) => Command::EnableOptions { options: terms.options() },
            (Step::WidePrices, Some(terms)) => Command::SetupPrices {
                max: Money::all_ones(true),
                min: Money::Wide(0),
                currency: Some(CurrencyCode(terms.currency)),
            },
            _ => Command::Reset,
        }
    }

    fn advance(&mut self) {
        let options = self.terms.map_or(Options::empty(), |terms| terms.options());
        self.tries = 0;
        self.awaiting.stop();
        self.step = match self.step {
            Step::Reset => Step::AwaitReset,
            Step::AwaitReset => Step::Config,
            Step::Config => Step::Prices,
            Step::Prices => Step::Identify,
            Step::Identify if self.terms.is_some_and(|terms| terms.level >= 3) => Step::Options,
            Step::Options if options.is_expanded() => Step::WidePrices,
            _ => {
                (self.kept.terms, self.enabled) = (self.terms, Some(false));
                Step::Done
            }
        };
    }

    pub(super) fn answered(&mut self, data: &Block, cx: &mut Context) -> Verdict {
        match self.asking {
            Wish::SetUp if matches!(self.step, Step::Config | Step::Identify) => {
                self.awaiting.start(cx.now, self.non_response_time());
            }
            Wish::SetUp => self.advance(),
            Wish::Enable(on) => self.enabled = Some(on),
            Wish::Complete => self.awaiting.start(cx.now, self.non_response_time()),
            Wish::Charge(command) => self.charge_acknowledged(command, cx),
        }
        if data.is_empty() { Verdict::Acknowledge } else { self.read(data, cx) }
    }

    pub(super) fn unanswered(&mut self) {
        self.tries = self.tries.saturating_add(1);
        if self.step == Step::Identify && self.tries >= TRIES {
            self.advance();
        }
    }

    pub(super) fn polled(&mut self, data: &Block, cx: &mut Context) -> Verdict {
        let verdict = self.read(data, cx);
        if verdict == Verdict::Acknowledge {
            self.charge_polled(cx);
            if self.step == Step::AwaitReset {
                self.tries += 1;
                if self.tries >= RESET_POLLS {
                    self.advance();
                }
            }
        }
        verdict
    }

    fn read(&mut self, data: &Block, cx: &mut Context) -> Verdict {
        let dialect = self.dialect(cx.config);
        let replies = Replies::parse(data, dialect).ok();
        let shiftable = replies.is_none_or(|replies| {
            let mut messages = replies.iter();
            let doubtful = match messages.next() {
                Some(Reply::JustReset) => self.step != Step::AwaitReset,
                Some(Reply::VendApproved { amount }) => !self.is_price(amount),
                _ => false,
            };
            doubtful || messages.next().is_some()
        });
        if shiftable && cx.can_hold && !self.held.agrees(data, READINGS) {
            return Verdict::Hold;
        }
        // A reader of the 1994 edition need not repeat what was not acknowledged. A lone `00` is
        // more likely an ACK that gained a byte.
        let held = self.held.take();
        let forgotten =
            Replies::parse(&held, dialect).ok().filter(|_| data.is_empty() && held.len() > 1);
        let Some(replies) = forgotten.or(replies) else {
            self.pass_on(data, dialect, cx);
            return Verdict::Acknowledge;
        };
        let (mut verdict, before) = (Verdict::Acknowledge, self.malfunction.take());
        for (reply, bytes) in replies.with_bytes() {
            if let Reply::Malfunction { error } = reply {
                self.malfunction = Some(error);
                if error.class == ErrorClass::REFUND_FAILED {
                    self.refund_failed(cx);
                }
                if before == Some(error) {
                    continue;
                }
            }
            let (manual, own) = (self.manual, self.act_on(reply, cx));
            // The end of the application's request must not come again and pass for the next.
            if own || manual != self.manual {
                verdict = Verdict::Confirm;
            }
            if !own {
                self.pass_on(bytes, dialect, cx);
            }
        }
        verdict
    }

    fn pass_on(&self, bytes: &[u8], dialect: Dialect, cx: &mut Context) {
        let message = Answer::new(&[self.address.0 | 2], bytes, dialect);
        cx.events.note(Event::Message { address: self.address, message });
    }

    /// Whether `reply` is the host's business.
    fn act_on(&mut self, reply: Reply, cx: &mut Context) -> bool {
        match reply {
            Reply::JustReset => self.start_over(Step::Config, Doubt::DeviceRestarted, cx),
            Reply::OutOfSequence { .. } => self.start_over(Step::Reset, Doubt::Inconsistent, cx),
            Reply::ReaderConfig { config } if self.step == Step::Config => {
                let Some(unit) =
                    cx.config.unit(config.currency, config.scale.into(), config.decimals)
                else {
                    self.step = Step::Unusable;
                    self.awaiting.stop();
                    cx.events.report(self.address, payment::Event::Fault(Fault::Configuration));
                    return true;
                };
                self.terms = Some(Terms {
                    level: config.level.min(cx.config.cashless_level).clamp(1, 3),
                    unit,
                    currency: config.currency.0,
                    max_response: config.max_response,
                    abilities: config.abilities.bits(),
                    options: 0,
                });
                self.advance();
            }
            Reply::PeripheralId { identity, options } if self.step == Step::Identify => {
                let wanted = cx.config.cashless_options & Options::VERSION_4_2;
                if let Some(terms) = self.terms.as_mut().filter(|terms| terms.level >= 3) {
                    terms.options = (options.unwrap_or_default() & wanted).bits();
                }
                self.identity = Some(identity);
                self.advance();
            }
            Reply::ReaderConfig { .. } | Reply::PeripheralId { .. } => {}
            Reply::BeginSession { funds, locale, .. } => {
                if let (None, Some(terms)) = (self.kept.session, self.kept.terms) {
                    // Prices are in the reader's own currency, so a session in another is no use.
                    let foreign = locale.is_some_and(|locale| locale.currency.0 != terms.currency);
                    self.kept.session =
                        Some(if foreign { Session::Closing } else { Session::Open });
                    let funds = funds.known().filter(|_| !foreign).map(|units| terms.amount(units));
                    cx.events.note(Event::SessionBegan { address: self.address, funds });
                }
            }
            Reply::SessionCancelRequest => {
                self.end_session();
                if self.kept.session.is_some() {
                    let _ = self.cancel();
                }
            }
            Reply::EndSession if self.step == Step::Done => {
                self.awaiting.stop();
                self.close_session(cx);
            }
            Reply::VendApproved { amount } if !self.manual => self.approved(amount, cx),
            Reply::VendDenied if !core::mem::take(&mut self.manual) => self.denied(cx),
            Reply::RevalueApproved => return self.revalue_answered(true, cx),
            Reply::RevalueDenied => return self.revalue_answered(false, cx),
            _ => return false,
        }
        true
    }

    fn close_session(&mut self, cx: &mut Context) {
        self.manual = false;
        if self.kept.session.take().is_some() {
            cx.events.note(Event::SessionEnded { address: self.address });
        }
    }

    /// The reader has been reset, or is about to be.
    fn start_over(&mut self, step: Step, doubt: Doubt, cx: &mut Context) {
        self.charge_was_reset(doubt, cx);
        self.revalue_was_reset(doubt, cx);
        self.close_session(cx);
        self.awaiting.stop();
        (self.step, self.tries, self.kept.terms) = (step, 0, None);
    }

    pub(super) fn tick(&mut self, absent: bool, cx: &mut Context) {
        if self.awaiting.fire(cx.now) {
            match self.step {
                Step::Identify => self.advance(),
                _ => self.start_over(Step::Reset, Doubt::NoAnswer, cx),
            }
        }
        self.charge_tick(absent, cx);
        self.revalue_tick(cx);
    }
}
