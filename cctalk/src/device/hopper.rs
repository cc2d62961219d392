//! Hoppers, paying by count or by value.

use vendwire_framing::Instant;
use vendwire_framing::codec::{Chars, Raw, Secret};

use super::{Event, Function};
use crate::message::*;

/// The most coin types in a hopper that pays by value.
const COINS: usize = 4;

/// What a hopper keeps through a power cut: in coins or, if it pays by value, in minor units.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HopperMemory {
    /// The coins of each type that it has ever paid.
    pub counts: [u32; COINS],
    /// What the last payout paid.
    pub paid: u16,
    /// What it has not paid, yet or at all.
    pub unpaid: u16,
    /// Whether it is under way.
    pub paying: bool,
}

/// A hopper. It has no payout cipher, and so takes any security code.
#[derive(Debug, Clone)]
pub struct Hopper {
    coins: heapless::Vec<Chars<6>, COINS>,
    by_value: bool,
    memory: HopperMemory,
    counter: EventCounter,
    flags: HopperFlags,
    level: Level,
    /// What the firmware was last told.
    motor: bool,
}

impl Hopper {
    /// A hopper of one `coin`, such as `EU100A`, after power-up with `memory`.
    pub fn by_count(coin: Chars<6>, memory: HopperMemory) -> Self {
        Self { by_value: false, ..Self::by_value(&[coin], memory) }
    }

    /// A hopper of up to four `coins` that pays by value, after power-up with `memory`.
    pub fn by_value(coins: &[Chars<6>], memory: HopperMemory) -> Self {
        let mut flags = HopperFlags::POWERED_UP | HopperFlags::DISABLED;
        flags.set(HopperFlags::POWER_LOST, memory.paying);
        Self {
            coins: coins.iter().copied().take(COINS).collect(),
            by_value: true,
            memory: HopperMemory { paying: false, ..memory },
            counter: EventCounter(0),
            flags,
            level: Level::empty(),
            motor: false,
        }
    }

    /// What the firmware has to keep in permanent memory.
    pub fn memory(&self) -> HopperMemory {
        self.memory
    }

    /// What is still to pay: coins, or minor units.
    pub fn remaining(&self) -> u16 {
        if self.memory.paying { self.memory.unpaid } else { 0 }
    }

    /// A coin of type `coin`, from 1, has passed the exit sensor.
    pub fn coin_paid(&mut self, coin: u8) {
        let units = if self.by_value { self.value(coin) } else { Some(1) };
        let memory = &mut self.memory;
        let (Some(units), Some(count)) =
            (units, memory.counts.get_mut(usize::from(coin).wrapping_sub(1)))
        else {
            return self.stop(HopperFlags::UNKNOWN_COIN);
        };
        if !memory.paying {
            return self.stop(HopperFlags::BLOCKED_IDLE);
        }
        *count = count.wrapping_add(1);
        memory.paid = memory.paid.saturating_add(units);
        memory.unpaid = memory.unpaid.saturating_sub(units);
        memory.paying = memory.unpaid > 0;
    }

    /// Ends the payout for the reason in `flags`, such as `TIMEOUT` when no more coins come.
    pub fn stop(&mut self, flags: HopperFlags) {
        self.memory.paying = false;
        self.flags |= flags;
    }

    /// Records the level sensors.
    pub fn set_level(&mut self, level: Level) {
        self.level = level;
    }

    fn id(&self, coin: u8) -> Option<CoinId<'_>> {
        Some(CoinId(self.coins.get(usize::from(coin).checked_sub(1)?)?.as_text()))
    }

    fn value(&self, coin: u8) -> Option<u16> {
        self.id(coin)?.amount()?.minor().try_into().ok()
    }

    fn start(&mut self, units: u16) -> Option<EventCounter> {
        if self.memory.paying
            || self.flags.need_reset()
            || self.flags.contains(HopperFlags::DISABLED)
        {
            return None;
        }
        self.flags -= HopperFlags::TIMEOUT | HopperFlags::REVERSED | HopperFlags::USE_OTHER_HOPPER;
        self.memory = HopperMemory { paid: 0, unpaid: units, paying: units > 0, ..self.memory };
        self.counter = self.counter.next();
        Some(self.counter)
    }

    fn halt(&mut self) -> u16 {
        let remaining = self.remaining();
        self.stop(HopperFlags::empty());
        remaining
    }
}

impl Function for Hopper {
    fn answer(&mut self, _: Instant, request: &Request<'_>) -> Option<Reply<'_>> {
        let (counter, remaining, HopperMemory { counts, paid, unpaid, .. }) =
            (self.counter, self.remaining(), self.memory);
        let unpaid = unpaid - remaining;
        Some(match (*request, self.by_value) {
            (Request::TestHopper, _) => {
                Reply::TestHopper { registers: HopperRegisters { flags: self.flags, count: 3 } }
            }
            (Request::EnableHopper { key }, _) => {
                self.flags.set(HopperFlags::DISABLED, key != EnableCode::ENABLE);
                Reply::Ack
            }
            (Request::PumpRng { .. }, _) => Reply::Ack,
            (Request::CipherKey, _) => Reply::CipherKey { key: Secret::new(Raw(&[0; 8])) },
            (Request::PayoutLevel { .. }, _) => Reply::PayoutLevel { level: self.level },
            (Request::DispenseCount, _) => Reply::DispenseCount {
                count: counts.into_iter().fold(0, u32::wrapping_add) & 0xFF_FFFF,
            },
            (Request::HopperCoin, false) => Reply::HopperCoin { id: self.id(1)? },
            (Request::DispenseCoins { order }, false) => self
                .start(order.coins.into())
                .map_or(Reply::Nak, |counter| Reply::DispenseCoins { counter }),
            (Request::HopperStatus, false) => {
                let [remaining, paid, unpaid] = [remaining, paid, unpaid].map(|coins| coins as u8);
                Reply::HopperStatus { status: HopperStatus { counter, remaining, paid, unpaid } }
            }
            (Request::EmergencyStop, false) => Reply::EmergencyStop { unpaid: self.halt() as u8 },
            (Request::HopperCoinValue { coin }, true) => {
                Reply::HopperCoinValue { id: self.id(coin)?, value: self.value(coin)? }
            }
            (Request::TypeDispenseCount { coin }, true) => Reply::TypeDispenseCount {
                count: counts.get(usize::from(coin).checked_sub(1)?)? & 0xFF_FFFF,
            },
            (Request::DispenseValue { value, .. }, true) => {
                self.start(value).map_or(Reply::Nak, |counter| Reply::DispenseValue { counter })
            }
            (Request::HopperValueStatus, true) => Reply::HopperValueStatus {
                status: ValueStatus { counter, remaining, paid, unpaid },
            },
            (Request::EmergencyStopValue, true) => {
                Reply::EmergencyStopValue { unpaid: self.halt() }
            }
            _ => return None,
        })
    }

    fn reset(&mut self) {
        (self.memory.paying, self.counter, self.flags) =
            (false, EventCounter(0), HopperFlags::DISABLED);
    }

    fn poll_event(&mut self) -> Option<Event> {
        let paying = self.memory.paying;
        let changed = core::mem::replace(&mut self.motor, paying) != paying;
        changed.then_some(if paying { Event::StartPayout } else { Event::StopPayout })
    }
}
