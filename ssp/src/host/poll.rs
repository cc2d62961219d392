//! Digesting the reply to a poll, one event at a time.

use vendwire_payment::{self as payment, Amount, Currency, Fault};

use super::Event;
use super::event::Answer;
use super::ledger::Gap;
use super::settings::Settings;
use super::setup::Stage;
use super::unit::{Context, Unit};
use crate::message::{Dialect, Events, Money, PollEvent, UnitType, Worth};
use crate::units::{amount, currency, minor};

/// A poll's reply. After a break it waits here until the serial number has been checked.
#[derive(Debug)]
pub(super) struct Inbox {
    answer: Answer,
    dialect: Dialect,
    with_ack: bool,
    /// How many bytes have been digested.
    position: usize,
    /// Whether the unit has been set up anew since, so that it says nothing about the present.
    pub(super) stale: bool,
    /// Whether the poll before it may have hidden a restart.
    suspect: bool,
    codes: CodeSet,
    moving: bool,
    faulty: bool,
    repeating: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct CodeSet([u32; 8]);

impl CodeSet {
    fn insert(&mut self, code: u8) {
        self.0[usize::from(code >> 5)] |= 1 << (code & 31);
    }

    fn contains(&self, code: u8) -> bool {
        self.0[usize::from(code >> 5)] & 1 << (code & 31) != 0
    }
}

impl Unit {
    pub(super) fn poll_reply(&mut self, answer: &Answer, with_ack: bool, cx: &mut Context) {
        self.next_poll = cx.now + cx.config.poll_interval;
        let mut events = Events::new(answer.dialect(), answer.data().get(1..).unwrap_or_default());
        let mut codes = CodeSet::default();
        if !answer.is_ok() {
            // As a state, the status needs a code that no event has.
            if !self.states.contains(0xFF) {
                cx.push(Event::Reported { address: cx.address(), answer: answer.clone() });
                cx.report(payment::Event::Fault(Fault::Hardware));
            }
            codes.insert(0xFF);
        } else if events.as_bytes().first() == Some(&(PollEvent::Reset.code() as u8))
            || self.suspect
        {
            events = events.in_any_version();
        }
        self.inbox = Some(Inbox {
            dialect: events.dialect(),
            position: if answer.is_ok() { 1 } else { answer.data().len() },
            answer: answer.clone(),
            with_ack,
            stale: false,
            suspect: self.suspect,
            codes,
            moving: false,
            faulty: false,
            repeating: false,
        });
    }

    pub(super) fn digest(&mut self, cx: &mut Context) {
        let Some(mut inbox) = self.inbox.take() else { return };
        let bytes = inbox.answer.data().get(inbox.position..).unwrap_or_default();
        let mut events = Events::new(inbox.dialect, bytes);
        let Some(event) = events.next() else { return self.end_of_poll(&inbox, cx) };
        let bytes = &bytes[..bytes.len() - events.as_bytes().len()];
        let (code, unknown) = (bytes[0], matches!(event, PollEvent::Unknown { .. }));
        let new = !self.states.contains(code);
        if event == PollEvent::Reset {
            inbox.stale |= self.restarted(cx);
        } else if !self.intake(&event, cx) && !self.outflow(&event, cx) && new {
            let answer = Answer::of_event(inbox.dialect, bytes);
            cx.push(Event::Reported { address: cx.address(), answer });
        }
        match event {
            PollEvent::Disabled if !inbox.stale => self.disabled(&inbox, cx),
            PollEvent::PayoutOutOfService => self.settings.payout = false,
            // Money may hide in what cannot be read.
            PollEvent::Unknown { data, .. } if new && !data.0.is_empty() => {
                self.mind(Gap::AnswerLost, cx);
            }
            _ => {}
        }
        if let Some(fault) = fault(&event).filter(|_| new) {
            cx.report(payment::Event::Fault(fault));
        }
        inbox.moving |= is_movement(&event);
        inbox.faulty |= fault(&event).is_some();
        inbox.repeating |= inbox.with_ack && (unknown || inbox.dialect.repeats(code));
        inbox.codes.insert(code);
        inbox.position += bytes.len();
        self.inbox = Some(inbox);
    }

    fn disabled(&mut self, inbox: &Inbox, cx: &mut Context) {
        let unexplained = core::mem::take(&mut self.settings.in_service) && !inbox.faulty;
        self.settings.enabled = self.settings.enabled.filter(|&enabled| !enabled);
        if inbox.suspect && self.stage == Stage::Running {
            if unexplained {
                self.mind(Gap::DeviceRestarted, cx);
            }
            (self.stage, self.settings) =
                (Stage::Version(self.dialect.version), Settings::default());
        }
    }

    /// Returns whether the unit is being set up anew.
    fn restarted(&mut self, cx: &mut Context) -> bool {
        self.mind(Gap::DeviceRestarted, cx);
        // A unit that still has its key has not restarted since it agreed on the version.
        let anew = self.channel.session.is_none();
        if anew && self.stage == Stage::Running {
            self.start_over(Stage::Version(self.dialect.version));
        }
        anew
    }

    fn end_of_poll(&mut self, inbox: &Inbox, cx: &mut Context) {
        self.states = inbox.codes;
        self.ledger.unacknowledged = inbox.repeating;
        if inbox.stale {
            return;
        }
        (self.polled, self.ack_due) = (true, inbox.repeating);
        self.still = !inbox.moving && !inbox.repeating && self.ledger.note.is_none();
        self.ledger.coins_open &= !self.settings.is_closed();
        if inbox.moving {
            self.calm.stop();
        } else if !self.calm.is_running() {
            self.calm.start(cx.now, cx.config.recovery_time);
        }
        let calm = self.calm.is_due(cx.now);
        if calm {
            self.give_up_on_note(None, cx);
        }
        if let Some(leg) = &mut self.ledger.leg {
            leg.polled(self.still, calm);
        }
    }

    /// Accounts for a break, in which events may have been lost.
    pub(super) fn mind(&mut self, gap: Gap, cx: &mut Context) {
        self.calm.stop();
        if let Some(note) = &mut self.ledger.note {
            note.gap = Some(gap);
        }
        if let Some(leg) = &mut self.ledger.leg {
            leg.mind(gap);
        }
        self.mind_coins(gap, cx);
    }

    /// Ends whatever is in flight, since the unit will not tell.
    pub(super) fn write_off(&mut self, gap: Gap, cx: &mut Context) {
        self.give_up_on_note(Some(gap), cx);
        if let Some(leg) = &mut self.ledger.leg {
            leg.write_off(gap);
        }
        if gap == Gap::Replaced {
            self.mind(gap, cx);
            self.ledger.coins_open = false;
        } else if self.ledger.audit.is_some() {
            self.mind_coins(gap, cx);
        }
    }

    /// The sums in `worth`, one for each currency.
    pub(super) fn sums<'a>(&self, worth: Worth<'a>) -> impl Iterator<Item = Amount> + use<'a> {
        let main = self.ledger.currency;
        let (one, many) = match worth {
            Worth::Unnamed => (None, None),
            Worth::Channel(channel) => (self.worth(channel), None),
            Worth::Value(value) => (Some(Amount::new(minor(value, main), main)), None),
            Worth::Money(money) => (Some(amount(money)), None),
            Worth::Sums(sums) => (None, Some(sums)),
        };
        one.into_iter().chain(many.into_iter().flat_map(|sums| sums.iter()).map(amount))
    }

    /// The hundredths of `wanted` in `worth`.
    pub(super) fn part(&self, worth: Worth, wanted: Currency) -> u32 {
        let own = |money: Money| if currency(money.country) == wanted { money.value } else { 0 };
        match worth {
            Worth::Unnamed => 0,
            Worth::Channel(channel) => {
                let channels = self.info.as_ref().map_or(&[][..], |info| &info.channels);
                channels.get(usize::from(channel).wrapping_sub(1)).copied().map_or(0, own)
            }
            Worth::Value(value) => value,
            Worth::Money(money) => own(money),
            Worth::Sums(sums) => sums.iter().map(own).fold(0, u32::saturating_add),
        }
    }

    pub(super) fn is(&self, unit: UnitType) -> bool {
        self.dialect.unit == unit
    }
}

fn is_movement(event: &PollEvent) -> bool {
    use PollEvent::*;
    matches!(
        event,
        Read { .. }
            | Stacking
            | Rejecting
            | Initialising
            | JamRecovery
            | HeldInBezel { .. }
            | Dispensing { .. }
            | CoinsDispensing { .. }
            | Floating { .. }
            | Emptying
            | SmartEmptying { .. }
    )
}

fn fault(event: &PollEvent) -> Option<Fault> {
    use PollEvent::*;
    Some(match event {
        SafeJam | UnsafeJam | Jammed { .. } | CoinMechJammed => Fault::Jam,
        StackerFull => Fault::Full,
        Empty => Fault::Empty,
        CashboxRemoved | CashboxOutOfService { .. } | NoteFloatRemoved => Fault::CashboxRemoved,
        FraudAttempt { .. } | HopperFraud { .. } => Fault::Fraud,
        CalibrationFailed { .. } | PayoutOutOfService | NotePathOpen | LidOpen => Fault::Hardware,
        ErrorDuringPayout { .. } => Fault::Hardware,
        _ => return None,
    })
}
