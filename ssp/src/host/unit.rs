//! One unit: what to ask it next, and what its replies lead to.

use heapless::Deque;
use vendwire_framing::{Cause, Failure, Instant, Timer};
use vendwire_payment::{self as payment, Amount};

use super::event::{Answer, Question};
use super::ledger::{Gap, Ledger, Place};
use super::link::{Channel, Outcome, Pending};
use super::poll::{CodeSet, Inbox};
use super::settings::Settings;
use super::setup::{Info, Stage};
use super::{Config, Event, UnitConfig};
use crate::encryption::Exchange;
use crate::frame::{Address, Plain};
use crate::message::{Counter, Dialect, Request, Status};
use crate::units::amount;

/// How often a unit that is not ready may fail before that is reported.
pub(super) const TRIES: u8 = 3;

/// The host digests replies only while this is empty, and no step causes more events than fit.
pub(super) type Queue = Deque<Event, 6>;

#[derive(Debug)]
pub(super) struct Unit {
    pub(super) ledger: Ledger,
    pub(super) channel: Channel,
    pub(super) stage: Stage,
    pub(super) exchange: Option<Exchange>,
    pub(super) wants_key: bool,
    pub(super) dialect: Dialect,
    pub(super) info: Option<Info>,
    pub(super) presence: Presence,
    /// A serial number that is not the expected one.
    pub(super) stranger: Option<u32>,
    /// Whether the serial number has been checked since the last break.
    pub(super) verified: bool,
    pub(super) settings: Settings,
    pub(super) inbox: Option<Inbox>,
    /// The codes in the last poll's reply.
    pub(super) states: CodeSet,
    pub(super) polls_with_ack: bool,
    pub(super) ack_due: bool,
    /// Whether it has been polled since it was set up, and whether nothing moved in the last poll.
    pub(super) polled: bool,
    pub(super) still: bool,
    /// When it will have been still for long enough that no more news is coming.
    pub(super) calm: Timer,
    /// Whether its last poll had to be repeated in the clear. A late reply may then have hidden
    /// the reply to the repeat, and with it a restart.
    pub(super) suspect: bool,
    /// A break that has not been accounted for yet.
    pub(super) gap: Option<Gap>,
    /// Runs while it is silent, and while a payout waits for it.
    pub(super) silence: Timer,
    pub(super) waiting: Timer,
    /// Runs while it expects the blocks of a file, which a poll would be taken for.
    pub(super) programming: Timer,
    pub(super) next_poll: Instant,
    pub(super) not_before: Instant,
    /// How often it has wanted a key since it last worked.
    key_failures: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Presence {
    /// Not found yet, or being set up again.
    Starting,
    Ready,
    Offline,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Setup,
    Poll,
    Acknowledge,
    Hold,
    Reject,
    Barcode,
    Setting,
    Payout,
    Single,
    Block,
}

/// What a unit's steps need of the host.
pub(super) struct Context<'a> {
    pub(super) config: &'a mut Config,
    pub(super) events: &'a mut Queue,
    pub(super) index: usize,
    pub(super) now: Instant,
    pub(super) wish: Wish,
}

/// What the application wants of a unit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Wish {
    pub(super) accept: bool,
    pub(super) single: Option<Purpose>,
    /// Whether that command needs the unit enabled.
    pub(super) moves_money: bool,
}

impl Context<'_> {
    pub(super) fn unit(&self) -> &UnitConfig {
        &self.config.units[self.index]
    }

    pub(super) fn address(&self) -> Address {
        self.unit().address
    }

    pub(super) fn push(&mut self, event: Event) {
        let pushed = self.events.push_back(event);
        debug_assert!(pushed.is_ok(), "a step starts with an empty queue");
    }

    pub(super) fn report(&mut self, payment: payment::Event) {
        self.push(Event::Payment { address: self.address(), payment });
    }
}

impl Unit {
    pub(super) fn new(ledger: Ledger) -> Self {
        Self {
            ledger,
            channel: Channel::default(),
            stage: Stage::Sync,
            exchange: None,
            wants_key: false,
            dialect: Dialect::default(),
            info: None,
            presence: Presence::Starting,
            stranger: None,
            verified: false,
            settings: Settings::default(),
            inbox: None,
            states: CodeSet::default(),
            polls_with_ack: true,
            ack_due: false,
            polled: false,
            still: false,
            calm: Timer::STOPPED,
            suspect: false,
            gap: None,
            silence: Timer::STOPPED,
            waiting: Timer::STOPPED,
            programming: Timer::STOPPED,
            next_poll: Instant::ZERO,
            not_before: Instant::ZERO,
            key_failures: 0,
        }
    }

    /// What `channel` is worth, if anything.
    pub(super) fn worth(&self, channel: u8) -> Option<Amount> {
        let money = self.info.as_ref()?.channels.get(usize::from(channel).checked_sub(1)?)?;
        (money.value > 0).then(|| amount(*money))
    }

    /// What to send next, and when.
    pub(super) fn agenda(&self, config: &UnitConfig, wish: Wish) -> (Instant, Purpose) {
        let soon = |purpose| (self.not_before, purpose);
        let routine = |purpose| (self.next_poll.max(self.not_before), purpose);
        let single = wish.single.map(soon);
        if let Some(pending) = &self.channel.pending {
            return soon(pending.purpose);
        }
        if self.stage != Stage::Running {
            // Single commands are most wanted for a unit that refuses its set-up.
            let stuck = self.presence == Presence::Offline && self.stage != Stage::Sync;
            return single.filter(|_| stuck).unwrap_or(soon(Purpose::Setup));
        }
        if let Some(deadline) = self.programming.deadline() {
            return single.unwrap_or((deadline, Purpose::Setup));
        }
        // A stream of single commands must not keep a poll or a hold waiting.
        let single = single.filter(|_| self.not_before < self.next_poll || !self.polled);
        match self.ledger.note {
            _ if self.ack_due => soon(Purpose::Acknowledge),
            Some(note) => match note.place {
                Place::Held if !note.announced => soon(Purpose::Barcode),
                Place::Held => single.unwrap_or(routine(Purpose::Hold)),
                Place::ToStack => soon(Purpose::Poll),
                Place::ToReturn => soon(Purpose::Reject),
                Place::Released | Place::Returning => single.unwrap_or(routine(Purpose::Poll)),
            },
            // Enabling a suspect unit would wipe out the one sign of its restart.
            None if !self.polled || self.suspect => soon(Purpose::Poll),
            None if self.next_setting(config, wish).is_some() => soon(Purpose::Setting),
            None if self.ledger.leg.is_some_and(|leg| leg.has_request()) => soon(Purpose::Payout),
            None => single.unwrap_or(routine(Purpose::Poll)),
        }
    }

    /// The command for `purpose`. From here on it counts as sent, whatever becomes of the host.
    pub(super) fn request(&mut self, purpose: Purpose, cx: &mut Context) -> Request<'static> {
        match purpose {
            Purpose::Setup => self.setup_request(cx),
            Purpose::Acknowledge => Request::EventAck,
            Purpose::Hold => Request::Hold,
            Purpose::Reject => Request::Reject,
            Purpose::Barcode => Request::GetBarcodeData,
            Purpose::Setting => self.setting_request(cx),
            Purpose::Payout => self.payout_request(),
            Purpose::Poll | Purpose::Single | Purpose::Block => {
                self.release_note();
                if self.polls_with_ack { Request::PollWithAck } else { Request::Poll }
            }
        }
    }

    /// Digests how a try ended. Returns the end of a single command, if it has ended.
    pub(super) fn conclude(&mut self, outcome: Outcome, cx: &mut Context) -> Option<Ending> {
        let mut pending = self.channel.pending.take()?;
        let single = matches!(pending.purpose, Purpose::Single | Purpose::Block);
        let failure = |cause| Failure::new(pending.name(), cause);
        self.not_before = cx.now;
        if core::mem::take(&mut self.channel.contradicted) {
            self.gap = Some(Gap::DeviceRestarted);
        }
        let ending = match outcome {
            Outcome::Reply(data) => Ending::Answered(self.answered(&pending, &data, cx)),
            Outcome::KeyWanted | Outcome::Sealed => {
                let (failure, sealed) =
                    (failure(Cause::Refused), matches!(outcome, Outcome::Sealed));
                let undone = !sealed && pending.misses == 0 && !pending.is_sealed_payment();
                if sealed {
                    self.gap = self.gap.or(Some(Gap::AnswerLost));
                }
                match (pending.purpose, &mut self.ledger.leg) {
                    (Purpose::Payout, Some(leg)) if undone => leg.not_carried_out(),
                    (Purpose::Payout, Some(leg)) => leg.mind(Gap::AnswerLost),
                    _ => {}
                }
                self.silence.stop();
                self.wants_key = true;
                self.key_failures = self.key_failures.saturating_add(1);
                self.start_over(Stage::Sync);
                if self.key_failures >= TRIES || cx.config.encryption.entropy().is_none() {
                    self.fail(failure, cx);
                    return Some(Ending::Failed(Cause::Refused));
                }
                if undone {
                    return None;
                }
                Ending::Failed(Cause::Refused)
            }
            Outcome::Nothing => {
                let failure = failure(pending.cause);
                pending.misses = pending.misses.saturating_add(1);
                return self.missed(pending, failure, cx);
            }
        };
        single.then_some(ending)
    }

    fn missed(&mut self, pending: Pending, failure: Failure, cx: &mut Context) -> Option<Ending> {
        if !self.silence.is_running() {
            self.silence.start(cx.now, cx.config.patience);
        }
        self.verified = false;
        let limit = if self.stage == Stage::Sync { TRIES - 1 } else { cx.config.retries };
        let spent = pending.misses > limit;
        if spent || (self.presence != Presence::Ready && pending.misses >= TRIES) {
            self.fail(failure, cx);
        }
        if self.silence.is_due(cx.now) && spent {
            self.write_off(Gap::NoAnswer, cx);
        }
        if !spent {
            self.channel.pending = Some(pending);
            return None;
        }
        if self.stage != Stage::Sync {
            self.gap = self.gap.or(Some(Gap::AnswerLost));
        }
        self.start_over(Stage::Sync);
        Some(Ending::Failed(failure.cause))
    }

    fn answered(&mut self, pending: &Pending, data: &Plain, cx: &mut Context) -> Answer {
        let request = pending.request();
        let answer = Answer::new(Question::new(request.as_ref()), self.dialect, data);
        self.silence.stop();
        if let Some(request) = request.as_ref().filter(|_| pending.purpose != Purpose::Poll) {
            self.dialect.observe(request, &answer.reply());
        }
        match (pending.purpose, request) {
            (Purpose::Setup, _) => self.setup_reply(pending.name(), &answer, cx),
            (_, Some(poll @ (Request::Poll | Request::PollWithAck))) => {
                if self.presence == Presence::Ready && cx.wish.single.is_none() {
                    self.key_failures = 0;
                }
                let with_ack = poll == Request::PollWithAck;
                if with_ack && answer.status() == Status::UNKNOWN_COMMAND {
                    self.polls_with_ack = false;
                } else {
                    self.poll_reply(&answer, with_ack, cx);
                    self.suspect = pending.misses > 0 && self.channel.session.is_none();
                }
            }
            (Purpose::Acknowledge, _) => {
                self.ack_due = false;
                self.ledger.unacknowledged &= !answer.is_ok();
            }
            (Purpose::Hold | Purpose::Reject | Purpose::Barcode, _) => {
                self.escrow_reply(pending.purpose, &answer, cx);
            }
            (Purpose::Setting, _) => self.setting_reply(pending.name(), &answer, cx),
            (Purpose::Payout, _) => self.payout_reply(&answer, pending.misses == 0, cx),
            (_, request) => self.single_reply(request, &answer, cx),
        }
        if self.stage == Stage::Running && !self.verified && !self.programming.is_running() {
            self.stage = Stage::Serial;
        }
        answer
    }

    /// Keeps the host in step with what a command of the application's has changed.
    fn single_reply(&mut self, request: Option<Request>, answer: &Answer, cx: &mut Context) {
        if self.programming.is_running() {
            self.programming.start(cx.now, cx.config.patience);
        }
        let fixed_key = &mut cx.config.units[cx.index].fixed_key;
        match request {
            Some(Request::ProgrammingStatus) => self.start_over(Stage::Sync),
            _ if !answer.is_ok() => {}
            Some(Request::StartProgramming { .. }) => {
                self.programming.start(cx.now, cx.config.patience);
            }
            Some(Request::SetFixedKey { key }) => *fixed_key = key,
            Some(Request::ResetFixedKey) => {
                *fixed_key = Default::default();
                self.start_over(Stage::Sync);
            }
            Some(Request::Reset | Request::RequestKeyExchange { .. }) => {
                self.start_over(Stage::Sync)
            }
            Some(Request::RequestCounter { counter: Counter::CLEAR }) => {
                (self.ledger.coins, self.settings.counted) = (None, false);
            }
            Some(request) if request.moves_money() => self.still = false,
            _ => {}
        }
    }

    /// Sets the unit up again from `stage` on.
    pub(super) fn start_over(&mut self, stage: Stage) {
        if stage == Stage::Sync {
            self.channel.session = None;
        }
        if self.presence == Presence::Ready {
            self.presence = Presence::Starting;
        }
        if let Some(inbox) = &mut self.inbox {
            inbox.stale = true;
        }
        if let Some(leg) = &mut self.ledger.leg {
            leg.step_back();
        }
        (self.stage, self.settings, self.next_poll) = (stage, Settings::default(), Instant::ZERO);
        (self.ack_due, self.polled, self.still, self.polls_with_ack) = (false, false, false, true);
        self.verified &= stage != Stage::Sync;
        self.programming.stop();
        self.calm.stop();
    }

    /// Reports the unit offline, once, and leaves it alone for a while.
    pub(super) fn fail(&mut self, failure: Failure, cx: &mut Context) {
        self.not_before = cx.now + cx.config.retry_interval;
        if core::mem::replace(&mut self.presence, Presence::Offline) != Presence::Offline {
            cx.report(payment::Event::Offline(failure));
        }
    }

    /// Takes one step that needs no reply. Returns whether there was one.
    pub(super) fn advance(&mut self, cx: &mut Context) -> bool {
        if self.verified && self.inbox.is_some() {
            self.digest(cx);
        } else if let Some(gap) = self.gap.take_if(|_| self.inbox.is_none()) {
            self.mind(gap, cx);
        } else if self.presence != Presence::Ready && self.is_settled(cx.unit(), cx.wish) {
            self.presence = Presence::Ready;
            cx.report(payment::Event::Ready { currency: self.ledger.currency });
        } else {
            return false;
        }
        true
    }

    /// Whether there is a step for [`advance`](Self::advance) that must come before any command.
    pub(super) fn has_news(&self) -> bool {
        if self.inbox.is_some() { self.verified } else { self.gap.is_some() }
    }

    /// Whether it is set up as the application wants it.
    pub(super) fn is_settled(&self, config: &UnitConfig, wish: Wish) -> bool {
        self.stage == Stage::Running
            && self.verified
            && self.polled
            && !self.awaits_count()
            && self.next_setting(config, wish).is_none()
    }
}

/// How a single command ended.
#[expect(clippy::large_enum_variant, reason = "there is no allocator to box with")]
pub(super) enum Ending {
    Answered(Answer),
    Failed(Cause),
}
