//! The hopper's commands.

use vendwire_framing::Refusal;

use super::cash::{ACK, Cash, Config, Event, Kind};
use crate::frame::{Address, Block};
use crate::message::hopper::{Activity, Command, Options, Reply, Setup, Status};
use crate::message::{self, Credits, CurrencyCode, Types};

/// A coin hopper or tube dispenser.
pub type Hopper = Cash<State>;

/// What only a hopper keeps.
#[derive(Debug, Clone, Default)]
pub struct State {
    manual_dispense: Types,
}

/// The first hopper, with euro coins of 0.10, 0.50 and 1.00.
impl Default for Config<Setup> {
    fn default() -> Self {
        let setup = Setup {
            level: 1,
            currency: CurrencyCode::EUR,
            scale: 10,
            decimals: 2,
            max_response: 5,
            disabled: Types::NONE,
            self_filling: Types::NONE,
            credits: [1, 5, 10].into(),
        };
        Self::new(Address::HOPPER_1, setup, "HOPPER", 0)
    }
}

impl Hopper {
    /// Reports the end of a type's payout, or a state, with the next poll.
    pub fn report(&mut self, activity: Activity) -> Result<(), Refusal> {
        self.queue(&activity)
    }

    /// The coins that the hopper's own buttons may pay.
    pub fn manual_dispense(&self) -> Types {
        self.now.own.manual_dispense
    }
}

impl Kind for State {
    type Setup = Setup;
    const WAS_RESET: u8 = Status::WAS_RESET.0;

    fn credits(setup: &Setup) -> &Credits {
        &setup.credits
    }

    fn obey(device: &mut Hopper, command: message::Command) -> Option<Block> {
        let message::Command::Hopper(command) = command else { return None };
        let reply = match command {
            Command::Reset => return device.reset(),
            Command::Setup => Reply::Setup { setup: device.config.setup.clone() },
            Command::DispenserStatus => {
                Reply::DispenserStatus { full: device.full, counts: device.counts.into() }
            }
            Command::Poll => return device.poll(&[(device.now.paying, Status::PAYOUT_BUSY.0)]),
            Command::ManualDispenseEnable { coins } => {
                device.now.own.manual_dispense = coins;
                return ACK;
            }
            Command::DispenseCoins { coin, count } => {
                return device.start(Event::Dispense { kind: coin, count }, true);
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
            Command::Identification => Reply::Identification {
                identity: device.config.identity,
                options: Options::from_bits_retain(device.config.options),
            },
            Command::FeatureEnable { options } => {
                device.now.options = options.bits() & device.config.options;
                return ACK;
            }
            _ => return None,
        };
        message::Reply::Hopper(reply).encode().ok()
    }
}
