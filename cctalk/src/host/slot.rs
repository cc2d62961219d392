//! What the host knows of one device, and how it finds that out.

use vendwire_framing::Instant;
use vendwire_framing::codec::Text;
use vendwire_payment::{Doubt, Fault};

use super::acceptor::{Acceptor, Ledger};
use super::command::{self, Ask, Feature, Got};
use super::link::{Exchange, Expect};
use super::{Kind, Peripheral, Profile, TYPES};
use crate::frame::Address;
use crate::message::{BillId, CoinId, HopperFlags, Options, Scaling, little_endian};

/// How often a command goes unanswered before the device counts as gone, or as lacking it.
pub(super) const TRIES: u8 = 5;

#[derive(Debug)]
pub(super) struct Slot {
    pub(super) peripheral: Peripheral,
    pub(super) kept: Kept,
    pub(super) acceptor: Acceptor,
    pub(super) next_poll: Instant,
    /// `None` until it has either been set up or failed to answer.
    pub(super) online: Option<bool>,
    /// Whether no earlier reply can still be on its way.
    pub(super) in_step: bool,
    pub(super) category: Option<super::link::Print>,
    pub(super) misses: u8,
    /// Whether a credit names a value rather than a position.
    pub(super) value_codes: bool,
    /// The inhibit bit of an empty position, or 0. It can stay set while every coin is inhibited.
    pub(super) spare_bit: u16,
    stage: Stage,
    values: Values,
    silences: [u8; Feature::COUNT],
    fault: Option<Fault>,
}

/// The part of a slot that outlasts a restart of the host.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Kept {
    pub(super) address: Address,
    pub(super) serial: Option<u32>,
    /// The features and the types that it has answered for, so that no bad line can deny them.
    features: u8,
    types: u8,
    pub(super) ledger: Ledger,
}

/// What the last exchange has left for the application.
#[derive(Debug, Default)]
pub(super) struct News {
    pub(super) slot: usize,
    pub(super) offline: Option<vendwire_framing::Failure>,
    pub(super) ready: bool,
    pub(super) doubt: Option<Doubt>,
    pub(super) fault: Option<Fault>,
    pub(super) flags: Option<HopperFlags>,
    pub(super) credit: Option<u32>,
    /// Buffer entries, the oldest last.
    pub(super) entries: heapless::Vec<[u8; 2], 5>,
}

impl News {
    pub(super) fn is_empty(&self) -> bool {
        matches!(
            self,
            Self {
                offline: None,
                ready: false,
                doubt: None,
                fault: None,
                flags: None,
                credit: None,
                ..
            }
        ) && self.entries.is_empty()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Serial,
    Options,
    Type(u8),
    Scaling(u8, [u8; 7]),
    Running,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Values {
    Configured,
    Unread,
    Read,
}

impl Slot {
    pub(super) fn new(peripheral: Peripheral) -> Self {
        let mut slot = Self {
            peripheral,
            kept: Kept { address: peripheral.address, ..Kept::default() },
            acceptor: Acceptor::default(),
            next_poll: Instant::ZERO,
            online: None,
            in_step: false,
            category: None,
            misses: 0,
            value_codes: false,
            spare_bit: 0,
            stage: Stage::Serial,
            values: if peripheral.mask() == 0 { Values::Unread } else { Values::Configured },
            silences: [0; Feature::COUNT],
            fault: None,
        };
        slot.start_over();
        slot
    }

    /// Forgets what may have changed while the device was away.
    pub(super) fn start_over(&mut self) {
        (self.stage, self.category, self.in_step) = (Stage::Serial, None, false);
        (self.acceptor, self.silences) = (Acceptor::default(), [0; Feature::COUNT]);
        if self.peripheral.profile == Profile::CondorPlus {
            self.deny(Feature::Master);
        }
    }

    pub(super) fn is_running(&self) -> bool {
        self.stage == Stage::Running
    }

    pub(super) fn exchange(&self, expect: Expect) -> Exchange {
        let Peripheral { address, check, cipher, .. } = self.peripheral;
        Exchange { address, check, cipher, expect }
    }

    pub(super) fn has(&self, feature: Feature) -> bool {
        self.silences[feature as usize] < TRIES
    }

    /// Whether silence could mean that the device lacks `feature`.
    pub(super) fn may_lack(&self, feature: Feature) -> bool {
        match (feature, self.stage) {
            (Feature::NextType, Stage::Type(position)) => position > self.kept.types.max(1),
            _ => self.kept.features & feature.bit() == 0,
        }
    }

    /// Counts a silence. Returns whether the device now counts as lacking `feature`.
    pub(super) fn count_silence(&mut self, feature: Feature) -> bool {
        let silences = &mut self.silences[feature as usize];
        *silences = silences.saturating_add(1);
        !self.has(feature)
    }

    pub(super) fn deny(&mut self, feature: Feature) {
        self.silences[feature as usize] = TRIES;
    }

    pub(super) fn confirm(&mut self, feature: Feature) {
        self.silences[feature as usize] = 0;
        self.kept.features |= feature.bit();
    }

    /// When the device next needs a word, apart from a payout.
    pub(super) fn due(&self, enabled: bool) -> Instant {
        if self.is_running() && self.has_orders(enabled) { Instant::ZERO } else { self.next_poll }
    }

    /// That word.
    pub(super) fn request(&mut self, now: Instant, enabled: bool) -> Ask {
        match (self.stage, self.peripheral.kind) {
            (Stage::Serial, _) => command::SERIAL.plain(),
            (Stage::Options, _) => command::OPTIONS.plain(),
            (Stage::Type(position), Kind::CoinAcceptor) => command::COIN_ID.with(&[position]),
            (Stage::Type(position), Kind::BillValidator) => command::BILL_ID.with(&[position]),
            (Stage::Type(_), Kind::Hopper) => command::HOPPER_COIN.plain(),
            (Stage::Type(_), Kind::ValueHopper) => command::HOPPER_COIN_VALUE.with(&[1]),
            (Stage::Type(_), Kind::Changer) => command::HOPPER_BALANCE.with(&[1]),
            (Stage::Scaling(_, [a, b, ..]), _) => command::SCALING.with(&[a, b]),
            (Stage::Running, Kind::Hopper | Kind::ValueHopper) => command::TEST_HOPPER.plain(),
            (Stage::Running, _) => self.acceptor_request(now, enabled),
        }
    }

    /// Takes a reply during the set-up. Returns `false` if the device turns out to name no money.
    pub(super) fn set_up(&mut self, got: Got, news: &mut News) -> bool {
        let kind = self.peripheral.kind;
        let data = got.unwrap_or_default();
        self.stage = match self.stage {
            Stage::Serial => {
                self.identify(got.map(little_endian), news);
                if kind == Kind::CoinAcceptor { Stage::Options } else { self.first_type() }
            }
            Stage::Options => {
                self.value_codes =
                    little_endian(data) as u8 & Options::STACKER_OR_VALUE_CODES.bits() != 0;
                self.first_type()
            }
            Stage::Type(_) if got.is_none() => Stage::Running,
            Stage::Type(position) => {
                self.kept.types = self.kept.types.max(position);
                if data.starts_with(b"..") {
                    self.spare_bit = 1 << (position - 1);
                }
                match (kind, <[u8; 7]>::try_from(data)) {
                    (Kind::BillValidator, Ok(id @ [b'A'..=b'Z', ..])) => {
                        Stage::Scaling(position, id)
                    }
                    (Kind::BillValidator, _) => self.learn(position, None),
                    _ => {
                        self.learn(position, data.get(..6).and_then(|id| CoinId(Text(id)).amount()))
                    }
                }
            }
            Stage::Scaling(position, id) => {
                let [low, high, decimals, _] = little_endian(data).to_le_bytes();
                let scaling = Scaling { factor: u16::from_le_bytes([low, high]), decimals };
                self.learn(position, BillId(Text(&id)).amount(scaling))
            }
            Stage::Running => Stage::Running,
        };
        if self.is_running() && self.values == Values::Unread {
            if self.peripheral.mask() == 0 {
                return false;
            }
            self.values = Values::Read;
        }
        true
    }

    fn identify(&mut self, serial: Option<u32>, news: &mut News) {
        if self.kept.serial.is_some() && self.kept.serial != serial {
            news.doubt = self.kept.ledger.is_exposed().then_some(Doubt::DeviceReplaced);
            let features = Feature::Serial.bit();
            self.kept = Kept { address: self.kept.address, features, ..Kept::default() };
            if self.values == Values::Read {
                self.values = Values::Unread;
            }
        }
        self.kept.serial = serial;
    }

    fn first_type(&mut self) -> Stage {
        if self.values != Values::Unread {
            return Stage::Running;
        }
        self.spare_bit = 0;
        self.peripheral.values.iter_mut().for_each(|value| value.0 = 0);
        Stage::Type(1)
    }

    fn learn(&mut self, position: u8, value: Option<vendwire_payment::Amount>) -> Stage {
        if let Some(value) = value {
            self.peripheral.set_value(position, value);
        }
        let is_last = self.peripheral.kind.pays() || usize::from(position) == TYPES;
        if is_last { Stage::Running } else { Stage::Type(position + 1) }
    }

    /// Takes a hopper's flags, and passes on a fault that is new.
    pub(super) fn note_flags(&mut self, data: &[u8], news: &mut News) -> HopperFlags {
        let flags = HopperFlags::from_bits_retain(little_endian(data));
        if self.is_new_fault(flags.fault()) {
            news.flags = Some(flags);
        }
        flags
    }

    pub(super) fn is_new_fault(&mut self, fault: Option<Fault>) -> bool {
        core::mem::replace(&mut self.fault, fault) != fault && fault.is_some()
    }
}
