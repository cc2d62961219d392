//! The bill validator's and recycler's commands.

use vendwire_framing::Refusal;

use super::cash::{ACK, Cash, Config, Event, Kind};
use crate::frame::{Address, Block};
use crate::message::validator::{
    Activity, Command, HasEscrow, Options, Quality, Reply, Routing, Setup, Stacker, Status,
};
use crate::message::{self, Credits, CurrencyCode, Types};

/// A bill validator of level 1 or 2, with or without a recycler.
pub type Validator = Cash<State>;

/// What only a validator keeps.
#[derive(Debug, Clone, Default)]
pub struct State {
    escrow: Types,
    security: Option<Types>,
    recycle: [Quality; 16],
    manual_dispense: Types,
    holding: bool,
    out_of_order: bool,
    stacker: Stacker,
}

/// A level 2 validator with an escrow, for euro notes from 5 to 50.
impl Default for Config<Setup> {
    fn default() -> Self {
        let setup = Setup {
            level: 2,
            currency: CurrencyCode::EUR,
            scale: 100,
            decimals: 2,
            capacity: 400,
            security: Types::ALL,
            escrow: HasEscrow::YES,
            credits: [5, 10, 20, 50].into(),
        };
        Self::new(Address::VALIDATOR, setup, "VALIDATOR", 0)
    }
}

impl Config<Setup> {
    /// The same validator, with a recycler for `bills`.
    #[must_use]
    pub fn with_recycler(self, bills: Types) -> Self {
        Self { options: self.options | Options::RECYCLER.bits(), recyclable: bills, ..self }
    }
}

impl Validator {
    /// Reports a bill or a state with the next poll.
    pub fn report(&mut self, activity: Activity) -> Result<(), Refusal> {
        self.queue(&activity)?;
        if let Activity::Bill { routing: routing @ Routing(0..=3), .. } = activity {
            self.now.own.holding = routing == Routing::ESCROW;
        }
        Ok(())
    }

    /// The bills to hold in escrow until the controller decides.
    pub fn escrowed(&self) -> Types {
        self.now.own.escrow
    }

    /// The bills to check harder.
    pub fn high_security(&self) -> Types {
        self.now.own.security.unwrap_or(self.config.setup.security)
    }

    /// Which bills of type `bill` the controller wants recycled.
    pub fn recycled(&self, bill: u8) -> Quality {
        let wanted = self.now.own.recycle[usize::from(bill & 15)];
        if self.config.recyclable.contains(bill) { wanted } else { Quality::NONE }
    }

    /// The bills that the recycler's own buttons may pay.
    pub fn manual_dispense(&self) -> Types {
        self.now.own.manual_dispense
    }

    /// Sets what the stacker holds.
    pub fn set_stacker(&mut self, stacker: Stacker) {
        self.now.own.stacker = Stacker { count: stacker.count.min(0x7FFF), ..stacker };
    }

    /// While set, every poll says "disabled". Report the fault itself once.
    pub fn set_out_of_order(&mut self, out_of_order: bool) {
        self.now.own.out_of_order = out_of_order;
    }
}

impl Kind for State {
    type Setup = Setup;
    const WAS_RESET: u8 = Status::WAS_RESET.0;

    fn credits(setup: &Setup) -> &Credits {
        &setup.credits
    }

    fn after_reset(&self) -> Self {
        Self { out_of_order: self.out_of_order, stacker: self.stacker, ..Self::default() }
    }

    fn obey(device: &mut Validator, command: message::Command) -> Option<Block> {
        let message::Command::Validator(command) = command else { return None };
        let identity = device.config.identity;
        let reply = match command {
            Command::Reset => return device.reset(),
            Command::Setup => {
                let security = device.high_security();
                Reply::Setup { setup: Setup { security, ..device.config.setup.clone() } }
            }
            Command::Security { high } => {
                device.now.own.security = Some(high);
                return ACK;
            }
            Command::Poll => {
                let disabled = device.now.accept == Types::NONE || device.now.own.out_of_order;
                let paying = (device.now.paying, Status::PAYOUT_BUSY.0);
                return device.poll(&[(disabled, Status::DISABLED.0), paying]);
            }
            Command::BillType { accept, escrow } => {
                let can_hold = device.config.setup.escrow != HasEscrow::NO;
                device.now.accept = accept;
                device.now.own.escrow = if can_hold { escrow } else { Types::NONE };
                return ACK;
            }
            Command::Escrow { action } if device.now.own.holding => {
                device.now.own.holding = false;
                return device.emit(if action.0 & 1 == 1 { Event::Stack } else { Event::Return });
            }
            Command::Escrow { .. } if device.has_room() => {
                return device.queue(&Status::INVALID_ESCROW).ok().and(ACK);
            }
            Command::Stacker => Reply::Stacker { stacker: device.now.own.stacker },
            Command::Identification => Reply::Identification { identity },
            _ if device.config.setup.level < 2 => return None,
            Command::IdentificationWithOptions => Reply::IdentificationWithOptions {
                identity,
                options: Options::from_bits_retain(device.config.options),
            },
            Command::FeatureEnable { options } => {
                device.now.options = options.bits() & device.config.options;
                return ACK;
            }
            _ if device.now.options & Options::RECYCLER.bits() == 0 => return None,
            Command::RecyclerSetup => Reply::RecyclerSetup { routing: device.config.recyclable },
            Command::RecyclerEnable { manual_dispense, recycle } => {
                device.now.own.manual_dispense = manual_dispense;
                device.now.own.recycle = recycle;
                return ACK;
            }
            Command::DispenseStatus => {
                Reply::DispenseStatus { full: device.full, counts: device.counts.into() }
            }
            Command::DispenseBill { bill, count } => {
                return device.start(Event::Dispense { kind: bill, count }, true);
            }
            Command::DispenseValue { value } => return device.start(Event::PayOut { value }, true),
            Command::PayoutStatus => match device.payout_status() {
                Some(counts) => Reply::PayoutStatus { counts },
                None => return ACK,
            },
            Command::PayoutValuePoll => match device.payout_value(u16::MAX) {
                Some(value) => Reply::PayoutValue { value },
                None => return ACK,
            },
            Command::PayoutCancel if device.now.paying => return device.emit(Event::CancelPayout),
            Command::PayoutCancel => return ACK,
            _ => return None,
        };
        message::Reply::Validator(reply).encode().ok()
    }
}
