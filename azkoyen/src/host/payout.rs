//! Paying an amount, one hopper at a time, without ever paying twice.
//!
//! A hopper has no counter. Its only memory is the last command, so the host reads that before
//! each payout, and afterwards looks for a change.

use vendwire_framing::Refusal;
use vendwire_payment::{Amount, Change, Doubt, Event, Stock, Unknown};

use super::Answer;
use super::config::{Config, MAX_HOPPERS};
use crate::frame::Address;
use crate::message::{Activity, Reply, Request};

/// How often a command that provably never arrived is sent in all.
const MAX_SENDS: u8 = 5;

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Payout {
    asked: Amount,
    /// By the legs that have ended.
    paid: u64,
    /// Hoppers that are not to be tried again.
    spent: [bool; MAX_HOPPERS],
    leg: Option<Leg>,
}

/// One pay-out command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Leg {
    hopper: usize,
    address: Address,
    coin: u64,
    coins: u16,
    step: Step,
    before: Memory,
    sends: u8,
    /// The coins known to be out; `None` while the command may not have arrived.
    progress: Option<u16>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Step {
    AwaitRest,
    ReadBefore,
    /// Resets a hopper whose memory already reads as this command would leave it.
    Wipe,
    Wiping,
    ReadWiped,
    Send,
    /// A NAK came, which damage may have made of an ACK.
    Refused,
    Watch,
    ReadAfter,
    Ended,
    NoAnswer,
    AnswerLost,
    Restarted,
    Contradicted,
}

/// A hopper's last command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Memory {
    Blank,
    Payout {
        paid: u16,
        pending: u16,
    },
    Emptying,
    /// Something that the specification does not list, and that so proves nothing.
    Other,
}

impl Payout {
    pub(super) fn new(asked: Amount) -> Self {
        Self { asked, paid: 0, spent: [false; MAX_HOPPERS], leg: None }
    }

    /// The stored payout, if it fits `config`.
    pub(super) fn resumed(self, config: &Config) -> Result<Self, Refusal> {
        let fits = |leg: Leg| config.index_of(leg.address) == Some(leg.hopper) && leg.coins > 0;
        if self.asked.currency() == config.currency() && self.leg.is_none_or(fits) {
            Ok(self)
        } else {
            Err(Refusal::Argument("the hoppers that the stored payout was started with"))
        }
    }

    /// The hopper to ask next, if any.
    pub(super) fn hopper(&self) -> Option<usize> {
        self.leg.filter(Leg::is_open).map(|leg| leg.hopper)
    }

    /// What to send it.
    pub(super) fn request(&mut self) -> Request<'static> {
        match &mut self.leg {
            Some(leg @ Leg { step: Step::Send, .. }) => {
                // From here on the command counts as sent, whatever becomes of it or of the host.
                (leg.step, leg.sends) = (Step::Watch, leg.sends.saturating_add(1));
                Request::PayOut { coins: leg.coins }
            }
            Some(leg @ Leg { step: Step::Wipe | Step::Wiping, .. }) => {
                leg.step = Step::Wiping;
                Request::Reset
            }
            Some(Leg {
                step: Step::ReadBefore | Step::ReadWiped | Step::Refused | Step::ReadAfter,
                ..
            }) => Request::LastCommand,
            _ => Request::Status,
        }
    }

    /// Takes the reply to [`request`](Self::request). Returns whether to pause before the next.
    pub(super) fn on_reply(&mut self, answer: &Answer) -> bool {
        let Some(leg) = &mut self.leg else { return false };
        let cancelled = self.spent[leg.hopper];
        leg.step = match (leg.step, answer.reply()) {
            (Step::Wiping, _) => Step::ReadWiped,
            (Step::AwaitRest | Step::ReadBefore | Step::ReadWiped, Reply::Nak) => Step::Ended,
            (Step::AwaitRest | Step::ReadBefore | Step::ReadWiped, _) if cancelled => Step::Ended,
            (Step::AwaitRest, Reply::Status { status }) if !is_moving(status) => Step::ReadBefore,
            (Step::ReadBefore, Reply::LastCommand { last }) => leg.prepare(last.into()),
            (Step::ReadWiped, Reply::LastCommand { last }) => {
                leg.before = last.into();
                Step::Send
            }
            (Step::Watch, Reply::Nak) if answer.is_to(&Request::PayOut { coins: 0 }) => {
                Step::Refused
            }
            (Step::Refused, Reply::LastCommand { last })
                if leg.before != last.into() && leg.own(last.into()).is_some() =>
            {
                leg.progress = Some(0);
                Step::Watch
            }
            (Step::Refused, _) => Step::Ended,
            (Step::Watch, Reply::Ack) => {
                leg.progress = Some(0);
                return true;
            }
            (Step::Watch, Reply::Status { status }) if is_moving(status) => {
                leg.progress = leg.own(status.into()).or(leg.progress);
                return true;
            }
            (Step::Watch, Reply::Status { .. }) => Step::ReadAfter,
            (Step::ReadAfter, Reply::LastCommand { last }) => leg.settle(last.into(), cancelled),
            (Step::Watch | Step::ReadAfter, _) => Step::Contradicted,
            _ => return true,
        };
        false
    }

    /// Takes the silence after a request. Returns whether that was a reset, which has no reply.
    pub(super) fn on_reset_sent(&mut self) -> bool {
        let wiping = self.leg.as_mut().filter(|leg| leg.step == Step::Wiping);
        wiping.map(|leg| leg.step = Step::ReadWiped).is_some()
    }

    /// The hopper missed a reply; it may have missed enough to be `gone`, or for `too_long`.
    pub(super) fn on_silence(&mut self, gone: bool, too_long: bool) {
        let Some(leg) = &mut self.leg else { return };
        match leg.step {
            Step::Watch | Step::ReadAfter if too_long => leg.step = Step::NoAnswer,
            Step::Watch | Step::ReadAfter => {}
            _ if gone || too_long => leg.step = Step::Ended,
            _ => {}
        }
    }

    /// Starts no further command.
    pub(super) fn cancel(&mut self) {
        self.spent = [true; MAX_HOPPERS];
        if let Some(leg @ Leg { step: Step::Wipe | Step::Send, .. }) = &mut self.leg {
            leg.step = Step::Ended;
        }
    }

    /// Books a leg that has ended and plans the next. Returns the ending, and the hopper last used,
    /// once there is nothing more to try.
    pub(super) fn advance(
        &mut self,
        config: &Config,
        online: &[Option<bool>; MAX_HOPPERS],
    ) -> Option<(usize, Event)> {
        let mut last = 0;
        if let Some(leg) = self.leg {
            if leg.is_open() {
                return None;
            }
            let worth =
                |coins: u16| self.paid.saturating_add(leg.coin.saturating_mul(coins.into()));
            let paid = worth(leg.progress.unwrap_or(0));
            if let Some(doubt) = leg.doubt() {
                let unknown = Unknown::payout(self.asked.with_minor(worth(leg.coins)), doubt);
                return Some((leg.hopper, Event::Unknown(unknown.with_at_least(paid))));
            }
            self.spent[leg.hopper] |= leg.progress != Some(leg.coins);
            (self.paid, self.leg, last) = (paid, None, leg.hopper);
        }
        if online[..config.len()].contains(&None) {
            return None;
        }
        self.leg = self.plan(config, online);
        self.leg.is_none().then(|| (last, Event::paid_of(self.asked, self.paid)))
    }

    fn plan(&self, config: &Config, online: &[Option<bool>; MAX_HOPPERS]) -> Option<Leg> {
        let stocks: [Stock; MAX_HOPPERS] = core::array::from_fn(|index| {
            let usable = online[index] == Some(true) && !self.spent[index];
            Stock { value: if usable { config.hopper(index).coin } else { 0 }, count: u32::MAX }
        });
        let counts = Change::plan(self.asked.minor().saturating_sub(self.paid), &stocks).counts;
        let hopper =
            (0..MAX_HOPPERS).filter(|&i| counts[i] > 0).max_by_key(|&i| stocks[i].value)?;
        Some(Leg {
            hopper,
            address: config.hopper(hopper).address,
            coin: stocks[hopper].value,
            coins: counts[hopper].try_into().unwrap_or(u16::MAX),
            step: Step::AwaitRest,
            before: Memory::Other,
            sends: 0,
            progress: None,
        })
    }
}

impl Leg {
    fn is_open(&self) -> bool {
        self.step != Step::Ended && self.doubt().is_none()
    }

    fn doubt(&self) -> Option<Doubt> {
        match self.step {
            Step::NoAnswer => Some(Doubt::NoAnswer),
            Step::AnswerLost => Some(Doubt::AnswerLost),
            Step::Restarted => Some(Doubt::DeviceRestarted),
            Step::Contradicted => Some(Doubt::Inconsistent),
            _ => None,
        }
    }

    fn prepare(&mut self, before: Memory) -> Step {
        self.before = before;
        // The same count twice would leave no trace, so one coin is kept for a command of its own.
        match (self.own(before), self.coins) {
            (Some(_), 2..) => self.coins -= 1,
            (Some(1), _) => return Step::Wipe,
            _ => {}
        }
        Step::Send
    }

    /// The coins paid, if `memory` is of a payout of this leg's count.
    fn own(&self, memory: Memory) -> Option<u16> {
        let Memory::Payout { paid, pending } = memory else { return None };
        (paid.checked_add(pending) == Some(self.coins)).then_some(paid)
    }

    fn settle(&mut self, after: Memory, cancelled: bool) -> Step {
        let arrived = self.progress.is_some() || after != self.before;
        match (self.own(after), after) {
            (Some(paid), _) if arrived => {
                self.progress = Some(paid);
                Step::Ended
            }
            (_, Memory::Blank) if arrived => Step::Restarted,
            _ if arrived => Step::Contradicted,
            // Blank again may mean paid and then restarted; the same count again may be this one.
            (Some(_), _) | (_, Memory::Blank | Memory::Other) => Step::AnswerLost,
            _ if cancelled || self.sends >= MAX_SENDS => Step::Ended,
            _ => Step::Send,
        }
    }
}

impl From<Activity<'_>> for Memory {
    fn from(activity: Activity) -> Self {
        match activity {
            Activity::StandBy => Self::Blank,
            Activity::Paying { paid, pending } => Self::Payout { paid, pending },
            Activity::Emptying { .. } => Self::Emptying,
            _ => Self::Other,
        }
    }
}

fn is_moving(status: Activity) -> bool {
    matches!(status, Activity::Paying { .. } | Activity::Emptying { .. })
}
