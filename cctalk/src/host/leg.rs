//! One payout command, which must be carried out once or not at all.
//!
//! The event counter tells whether a command whose reply was lost has arrived. It cannot while it
//! is 0, nor after a restart; then the hopper's enable flag and the lifetime total have to.

mod evidence;

use vendwire_framing::codec::Secret;
use vendwire_payment::{Doubt, Fault};

use super::command::{self, Ask, Feature, Got};
use super::slot::{News, Slot};
use super::{Kind, Security};
use crate::frame::Address;
use crate::message::{Activity, EnableCode, HopperFlags, little_endian};
use evidence::Reading;

/// How often a command that was refused, or provably never arrived, is sent in all.
const MAX_SENDS: u8 = 5;

/// How many readings may make no sense, or show a device not ready, before the host gives up.
const MAX_WAITS: u8 = 150;

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Leg {
    pub(super) slot: u8,
    pub(super) address: Address,
    serial: Option<u32>,
    /// What one unit is worth: a coin, or 1.
    unit: u32,
    units: u32,
    step: Step,
    before: Reading,
    total: Option<u32>,
    /// The units known to be out; `None` while the command may not have arrived.
    progress: Option<u32>,
    sends: u8,
    waits: u8,
    was_reset: bool,
    #[cfg_attr(feature = "serde", serde(skip))]
    key: Key,
}

/// A cipher key, which is neither shown nor stored, and so makes no difference between two legs.
#[derive(Debug, Clone, Default, Eq)]
struct Key(Secret<[u8; 8]>);

impl PartialEq for Key {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Step {
    Test,
    Reset,
    Pin,
    Enable,
    ReadBefore,
    ReadTotal,
    ReadKey,
    Send,
    // From here on the command counts as sent.
    Sent,
    AwaitRest,
    Watch,
    /// Asks the hopper's flags, given the reading that called for it.
    CheckEnabled(Reading),
    /// Asks the lifetime total, given the reading that called for it.
    Recount(Reading),
    Ended,
    Interrupted,
    NoAnswer,
    AnswerLost,
    Restarted,
    Replaced,
    Contradicted,
}

pub(super) enum Ending {
    Final,
    /// A restart cut it short, at a known count.
    Interrupted,
    Unknown(Doubt),
}

impl Leg {
    pub(super) fn new(index: usize, slot: &Slot, unit: u32, units: u32) -> Self {
        Self {
            slot: index as u8,
            address: slot.peripheral.address,
            serial: slot.kept.serial,
            unit,
            units,
            step: Step::Test,
            before: Reading::default(),
            total: None,
            progress: None,
            sends: 0,
            waits: 0,
            was_reset: false,
            key: Key::default(),
        }
    }

    pub(super) fn ending(&self) -> Option<Ending> {
        Some(match self.step {
            Step::Ended => Ending::Final,
            Step::Interrupted => Ending::Interrupted,
            Step::NoAnswer => Ending::Unknown(Doubt::NoAnswer),
            Step::AnswerLost => Ending::Unknown(Doubt::AnswerLost),
            Step::Restarted => Ending::Unknown(Doubt::DeviceRestarted),
            Step::Replaced => Ending::Unknown(Doubt::DeviceReplaced),
            Step::Contradicted => Ending::Unknown(Doubt::Inconsistent),
            _ => return None,
        })
    }

    /// The minor units that are known to be out, and those that were ordered.
    pub(super) fn worth(&self) -> (u64, u64) {
        let worth = |units: u32| u64::from(self.unit) * u64::from(units);
        (worth(self.progress.unwrap_or(0)), worth(self.units))
    }

    fn is_unsent(&self) -> bool {
        use Step::*;
        matches!(self.step, Test | Reset | Pin | Enable | ReadBefore | ReadTotal | ReadKey | Send)
    }

    /// Drops the command if it has not been sent, and never repeats it.
    pub(super) fn cancel(&mut self) {
        self.sends = MAX_SENDS;
        if self.is_unsent() {
            self.step = Step::Ended;
        }
    }

    /// A reply is missing, or the host has restarted. A key or counter may be stale, so
    /// preparations start again. The device may have missed enough to be `gone`, or for `too_long`.
    pub(super) fn on_silence(&mut self, gone: bool, too_long: bool) {
        self.step = match self.step {
            _ if self.ending().is_some() => return,
            _ if self.is_unsent() && (gone || too_long) => Step::Ended,
            Step::ReadTotal | Step::Send => self.wait(Step::Test, Step::Ended).0,
            _ if self.is_unsent() => return,
            _ if too_long => Step::NoAnswer,
            Step::Sent => Step::AwaitRest,
            step => step,
        };
    }

    /// What to send next; `None` if the leg has ended instead.
    pub(super) fn request(&mut self, slot: &Slot) -> Option<Ask> {
        let kind = slot.peripheral.kind;
        if self.serial != slot.kept.serial {
            self.step = if self.is_unsent() { Step::Interrupted } else { Step::Replaced };
        }
        // Steps that this device has no use for.
        loop {
            self.step = match self.step {
                Step::Pin if slot.peripheral.pin.is_none() => Step::Enable,
                Step::ReadTotal if !slot.has(Feature::Total) => Step::ReadKey,
                Step::ReadKey if !wants_key(slot) => Step::Send,
                Step::AwaitRest if kind != Kind::Changer => Step::Watch,
                _ => break,
            };
        }
        Some(match (self.step, kind) {
            (Step::Test | Step::AwaitRest, Kind::Changer) => command::ACTIVITY.plain(),
            (Step::Test | Step::CheckEnabled(_), _) => command::TEST_HOPPER.plain(),
            (Step::Reset, _) => {
                self.was_reset = true;
                command::RESET.plain()
            }
            (Step::Pin, _) => {
                command::ENTER_PIN.with(slot.peripheral.pin.unwrap_or_default().expose())
            }
            (Step::Enable, _) => command::ENABLE_HOPPER.with(&[EnableCode::ENABLE.0]),
            (Step::ReadBefore | Step::Watch, Kind::Changer) => command::VERIFY_MONEY_OUT.plain(),
            (Step::ReadBefore | Step::Watch, Kind::ValueHopper) => command::VALUE_STATUS.plain(),
            (Step::ReadBefore | Step::Watch, _) => command::HOPPER_STATUS.plain(),
            (Step::ReadTotal | Step::Recount(_), Kind::Changer) => command::MONEY_OUT.plain(),
            (Step::ReadTotal | Step::Recount(_), _) => command::DISPENSE_COUNT.plain(),
            (Step::ReadKey, _) => command::CIPHER_KEY.plain(),
            (Step::Send, _) => {
                (self.step, self.sends, self.waits) = (Step::Sent, self.sends.saturating_add(1), 0);
                self.order(slot)
            }
            _ => return None,
        })
    }

    fn order(&self, slot: &Slot) -> Ask {
        let (mut key, units) = (*self.key.0.expose(), self.units.to_le_bytes());
        if let Some(cipher) = slot.peripheral.cipher.filter(|_| wants_key(slot)) {
            cipher.sign_payout(&mut key, self.units as u16);
        }
        let serial = self.serial.unwrap_or(0).to_le_bytes();
        match (slot.peripheral.kind, slot.peripheral.security) {
            (Kind::Changer, _) => command::PAY_MONEY_OUT.with(&units),
            (Kind::ValueHopper, _) => command::DISPENSE_VALUE.with(&key).and(&units[..2]),
            (_, Security::CipherKey) => command::DISPENSE_COINS.with(&key).and(&units[..1]),
            (_, Security::SerialNumber) => {
                command::DISPENSE_COINS.with(&serial[..3]).and(&units[..1])
            }
            (_, Security::None) => command::DISPENSE_COINS.with(&units[..1]),
        }
    }

    /// Takes the reply to [`request`](Self::request). Returns whether to pause before the next.
    pub(super) fn on_reply(&mut self, slot: &mut Slot, got: Got, news: &mut News) -> bool {
        let kind = slot.peripheral.kind;
        let (step, pause) = match (self.step, got) {
            _ if self.ending().is_some() => return false,
            (Step::Test | Step::AwaitRest, Some(data)) if kind == Kind::Changer => {
                let activity = Activity::from_bits_retain(little_endian(data) as u16);
                let fault = activity.contains(Activity::FAULT).then_some(Fault::Hardware);
                if slot.is_new_fault(fault) {
                    news.fault = fault;
                }
                self.on_activity(activity)
            }
            (Step::Test, Some(data)) => (self.on_test(kind, slot.note_flags(data, news)), false),
            (Step::Reset, _) => (Step::Test, true),
            (Step::Pin, _) => (Step::Enable, false),
            (Step::Enable, Some(_)) => (Step::ReadBefore, false),
            (Step::ReadBefore, Some(data)) => self.on_first_reading(kind, Reading::new(kind, data)),
            (Step::ReadTotal, _) => {
                self.total = got.map(little_endian);
                (Step::ReadKey, false)
            }
            (Step::ReadKey, _) => {
                let key = got.and_then(|key| key.try_into().ok()).unwrap_or_default();
                self.key = Key(Secret::new(key));
                (Step::Send, false)
            }
            (Step::Sent, Some(_)) => {
                self.progress = Some(0);
                (Step::AwaitRest, true)
            }
            (Step::Sent, None) => (self.again(), true),
            (Step::Watch, Some(data)) => self.on_reading(kind, Reading::new(kind, data)),
            (Step::CheckEnabled(reading), Some(data)) => {
                (self.on_flags(reading, slot.note_flags(data, news)), false)
            }
            (Step::Recount(reading), Some(data)) => {
                self.on_total(kind, reading, little_endian(data))
            }
            _ if self.is_unsent() => (Step::Ended, false),
            (step, _) => self.wait(step, Step::Contradicted),
        };
        self.step = step;
        pause
    }

    fn on_test(&mut self, kind: Kind, flags: HopperFlags) -> Step {
        if kind == Kind::Hopper && flags.contains(HopperFlags::SINGLE_COIN) {
            self.units = 1;
        }
        match (flags.need_reset(), self.was_reset) {
            (false, _) => Step::Pin,
            (true, false) => Step::Reset,
            (true, true) => Step::Ended,
        }
    }

    fn on_activity(&mut self, activity: Activity) -> (Step, bool) {
        let paying = activity.contains(Activity::MONEY_OUT);
        let busy = paying || activity.contains(Activity::INITIALISING);
        match (self.step, busy) {
            (Step::Test, false) => (Step::ReadBefore, false),
            (Step::Test, true) => self.wait(Step::Test, Step::Ended),
            (_, false) => (Step::Watch, false),
            (_, true) if paying => {
                self.progress.get_or_insert(0);
                (Step::AwaitRest, true)
            }
            (_, true) => self.wait(Step::AwaitRest, Step::NoAnswer),
        }
    }

    /// Nothing was paid, for certain.
    fn again(&mut self) -> Step {
        self.waits = 0;
        if self.sends < MAX_SENDS { Step::Test } else { Step::Ended }
    }

    fn wait(&mut self, then: Step, at_last: Step) -> (Step, bool) {
        self.waits = self.waits.saturating_add(1);
        (if self.waits < MAX_WAITS { then } else { at_last }, true)
    }
}

fn wants_key(slot: &Slot) -> bool {
    let peripheral = &slot.peripheral;
    peripheral.kind != Kind::Changer
        && peripheral.security == Security::CipherKey
        && slot.has(Feature::Key)
}
