//! The simulated changer, validator and hopper.
//!
//! A power cut loses their reports, options and payout counts. They still know what their stores
//! hold, as devices with counting sensors do, unless they are given level sensors.

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency};

use super::payer::Payer;
use super::{START_UP, simulated_machine, unit};
use crate::device;
use crate::device::cash::{Config, Event};
use crate::message::{Types, changer, hopper, validator};

/// How soon one coin can follow another.
const COIN_TIME: Duration = Duration::from_millis(300);
/// How long a note takes to be read, and again to be stacked or returned.
const NOTE_TIME: Duration = Duration::from_millis(600);
const NO_SUCH: Refusal = Refusal::Argument("a coin or note that the device takes");

/// A coin changer. Its tubes hold 80 coins, start half full, and pay ten a second.
#[derive(Debug)]
pub struct Changer {
    device: device::Changer,
    payer: Payer,
    deaf_until: Instant,
    next_coin: Instant,
}

/// A bill validator. A recycler holds 30 notes of a type, and starts half full.
#[derive(Debug)]
pub struct Validator {
    device: device::Validator,
    payer: Payer,
    deaf_until: Instant,
    note: Option<(u8, Path)>,
    transport: Timer,
    stacked: u16,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Path {
    Entering,
    Held,
    Stacking,
    Returning,
}

/// A hopper. Its bowls hold 400 coins, start half full, and pay ten a second.
#[derive(Debug)]
pub struct Hopper {
    device: device::Hopper,
    payer: Payer,
    deaf_until: Instant,
}

impl Changer {
    /// A changer that has just been switched on.
    pub fn new(config: Config<changer::Setup>) -> Self {
        let changer::Setup { currency, scale, decimals, routing, ref credits, .. } = config.setup;
        let unit = unit(currency, scale.into(), decimals);
        let payer = Payer::new(unit, credits, routing, 80, Duration::from_millis(100));
        let mut device = device::Changer::new(config);
        payer.show(&mut device);
        Self { device, payer, deaf_until: Instant::ZERO, next_coin: Instant::ZERO }
    }

    fn turn(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            self.payer.obey(now, event);
        }
        if self.payer.turn(now, &mut self.device).is_some_and(|ended| ended.jammed) {
            let _ =
                self.device.report(changer::Activity::Status { status: changer::Status::TUBE_JAM });
        }
    }

    fn take(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        let coin = self.payer.kind_of(amount).ok_or(NO_SUCH)?;
        if !self.device.accepted().contains(coin) {
            return Err(Refusal::NotReady);
        }
        if now < self.next_coin || !self.device.has_room() {
            return Err(Refusal::Busy);
        }
        self.next_coin = now + COIN_TIME;
        let stored = self.payer.take(coin, true);
        let routing = if stored { changer::Routing::TUBE } else { changer::Routing::CASH_BOX };
        self.payer.show(&mut self.device);
        let in_tube = self.payer.shown(coin).min(255) as u8;
        self.device.report(changer::Activity::Deposited { coin, routing, in_tube })
    }

    fn deadline(&self) -> Option<Instant> {
        self.payer.motor.deadline()
    }

    const fn holds_nothing(&self) -> bool {
        true
    }

    fn drop_load(&mut self) {}

    fn empty(&mut self) {}
}

impl Validator {
    /// A validator that has just been switched on.
    pub fn new(config: Config<validator::Setup>) -> Self {
        let validator::Setup { currency, scale, decimals, ref credits, .. } = config.setup;
        let unit = unit(currency, scale, decimals);
        let payer = Payer::new(unit, credits, config.recyclable, 30, NOTE_TIME);
        let mut device = device::Validator::new(config);
        payer.show(&mut device);
        let (deaf_until, transport) = (Instant::ZERO, Timer::STOPPED);
        Self { device, payer, deaf_until, note: None, transport, stacked: 0 }
    }

    fn turn(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            match (event, &mut self.note) {
                (Event::Reset, _) => self.drop_load(),
                (Event::Stack | Event::Return, Some((_, path @ Path::Held))) => {
                    *path = if event == Event::Stack { Path::Stacking } else { Path::Returning };
                    self.transport.start(now, NOTE_TIME);
                }
                _ => {}
            }
            self.payer.obey(now, event);
        }
        if self.payer.turn(now, &mut self.device).is_some_and(|ended| ended.jammed) {
            let status = validator::Status::RECYCLER_JAM;
            let _ = self.device.report(validator::Activity::Status { status });
        }
        if self.transport.fire(now) {
            self.move_note(now);
        }
        let full = self.stacked >= self.device.config().setup.capacity;
        self.device.set_stacker(validator::Stacker { full, count: self.stacked });
        self.device.set_out_of_order(self.payer.jammed);
    }

    fn move_note(&mut self, now: Instant) {
        use validator::Routing;

        let Some((bill, path)) = self.note.take() else { return };
        let routing = match path {
            Path::Entering if !self.device.accepted().contains(bill) => Routing::DISABLED,
            Path::Entering if self.device.escrowed().contains(bill) => {
                self.note = Some((bill, Path::Held));
                Routing::ESCROW
            }
            Path::Entering => {
                self.note = Some((bill, Path::Stacking));
                return self.transport.start(now, NOTE_TIME);
            }
            Path::Stacking => {
                let wanted = self.device.recycled(bill) != validator::Quality::NONE;
                let recycled = self.payer.take(bill, wanted);
                self.payer.show(&mut self.device);
                self.stacked = self.stacked.saturating_add((!recycled).into());
                if recycled { Routing::RECYCLED } else { Routing::STACKED }
            }
            Path::Held | Path::Returning => Routing::RETURNED,
        };
        // The note was let in only with room for its reports.
        let _ = self.device.report(validator::Activity::Bill { bill, routing });
    }

    fn take(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        let bill = self.payer.kind_of(amount).ok_or(NO_SUCH)?;
        if !self.device.accepted().contains(bill) || self.payer.jammed {
            return Err(Refusal::NotReady);
        }
        if self.note.is_some() || self.payer.motor.is_running() || !self.device.has_room() {
            return Err(Refusal::Busy);
        }
        self.note = Some((bill, Path::Entering));
        self.transport.start(now, NOTE_TIME);
        Ok(())
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::earliest([self.payer.motor.deadline(), self.transport.deadline()])
    }

    const fn holds_nothing(&self) -> bool {
        self.note.is_none()
    }

    /// A note that is not stacked yet goes back.
    fn drop_load(&mut self) {
        self.note = None;
        self.transport.stop();
    }

    fn empty(&mut self) {
        self.stacked = 0;
    }
}

impl Hopper {
    /// A hopper that has just been switched on.
    pub fn new(config: Config<hopper::Setup>) -> Self {
        let hopper::Setup { currency, scale, decimals, disabled, ref credits, .. } = config.setup;
        let unit = unit(currency, scale.into(), decimals);
        let payer = Payer::new(unit, credits, Types(!disabled.0), 400, Duration::from_millis(100));
        let mut device = device::Hopper::new(config);
        payer.show(&mut device);
        Self { device, payer, deaf_until: Instant::ZERO }
    }

    fn turn(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            self.payer.obey(now, event);
        }
        let Some(ended) = self.payer.turn(now, &mut self.device) else { return };
        if ended.jammed {
            let _ = self.device.report(hopper::Activity::Status { status: hopper::Status::JAM });
        }
        let _ = self.device.report(hopper::Activity::Dispensed {
            coin: ended.kind,
            completed: ended.completed,
            manual: false,
            count: ended.count,
            remaining: self.payer.shown(ended.kind),
        });
    }

    fn take(&mut self, _: Instant, _: Amount) -> Result<(), Refusal> {
        Err(Refusal::Unsupported("a hopper takes no cash"))
    }

    fn deadline(&self) -> Option<Instant> {
        self.payer.motor.deadline()
    }

    const fn holds_nothing(&self) -> bool {
        true
    }

    fn drop_load(&mut self) {}

    fn empty(&mut self) {}
}

macro_rules! cash_simulator {
    ($($name:ident),*) => {$(
        impl $name {
            /// Makes the store of type `kind` hold `count`.
            pub fn fill(&mut self, kind: u8, count: u16) {
                self.payer.stock[usize::from(kind & 15)] = count;
                self.payer.show(&mut self.device);
            }

            /// The same device with a level sensor every `coins` in its stores, and no count in
            /// between. That is all the standard asks for.
            #[must_use]
            pub fn with_level_sensors(mut self, coins: u16) -> Self {
                self.payer.resolution = coins.max(1);
                self.payer.show(&mut self.device);
                self
            }

            /// The protocol half, to report what the mechanism does not do by itself.
            pub fn device_mut(&mut self) -> &mut device::$name {
                &mut self.device
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::new(Config::default())
            }
        }

        simulated_machine!($name);

        impl Mechanism for $name {
            fn currency(&self) -> Currency {
                self.payer.unit.currency()
            }

            fn books(&self) -> Books {
                self.payer.books
            }

            fn is_idle(&self) -> bool {
                self.holds_nothing() && self.deadline().is_none() && self.device.is_reported()
            }

            fn power_cut(&mut self, now: Instant) {
                self.device = device::$name::new(self.device.config().clone());
                self.payer.obey(now, Event::Reset);
                self.payer.show(&mut self.device);
                self.drop_load();
                self.deaf_until = now + START_UP;
            }

            fn denominations(&self) -> &[u64] {
                &self.payer.denominations
            }

            fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
                self.take(now, amount)
            }

            fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
                self.payer.jammed = true;
                Ok(())
            }

            fn service(&mut self, _: Instant) {
                self.payer.service();
                self.payer.show(&mut self.device);
                self.empty();
            }
        }
    )*};
}
cash_simulator!(Changer, Validator, Hopper);
