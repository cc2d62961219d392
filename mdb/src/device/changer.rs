//! The coin changer's commands.

use vendwire_framing::Refusal;

use super::cash::{ACK, Cash, Config, Event, Kind, Offered};
use crate::frame::{Address, Block};
use crate::message::changer::{
    Activity, Command, Diagnostic, Diagnostics, Options, Reply, Setup, Status,
};
use crate::message::{self, Counts, Credits, CurrencyCode, Types};

/// A coin changer of level 2 or 3.
pub type Changer = Cash<State>;

/// What only a changer keeps.
#[derive(Debug, Clone, Default)]
pub struct State {
    no_manual_dispense: Types,
    diagnostic: Option<Diagnostic>,
    /// Coins filled in, and paid out, under controlled manual handling.
    manual: [[u8; 16]; 2],
    offered: [u8; 16],
}

/// A level 3 changer for euro coins from 0.05 to 2.00, with tubes for all but the last.
impl Default for Config<Setup> {
    fn default() -> Self {
        let setup = Setup {
            level: 3,
            currency: CurrencyCode::EUR,
            scale: 5,
            decimals: 2,
            routing: Types(0x1F),
            credits: [1, 2, 4, 10, 20, 40].into(),
        };
        let options = Options::PAYOUT | Options::DIAGNOSTICS;
        Self::new(Address::CHANGER, setup, "CHANGER", options.bits())
    }
}

impl Changer {
    /// Reports a coin or a state with the next poll.
    pub fn report(&mut self, activity: Activity) -> Result<(), Refusal> {
        self.queue(&activity)
    }

    /// The coins that the changer's own buttons may pay.
    pub fn manual_dispense(&self) -> Types {
        Types(!self.now.own.no_manual_dispense.0)
    }

    /// Sets what DIAGNOSTIC STATUS says in place of "ready" or "inhibited".
    pub fn set_diagnostic(&mut self, diagnostic: Option<Diagnostic>) {
        self.now.own.diagnostic = diagnostic;
    }

    /// Counts a coin for the manual fill report, or if `paid_out` the manual payout report.
    pub fn count_manual(&mut self, coin: u8, paid_out: bool) {
        let count = &mut self.now.own.manual[usize::from(paid_out)][usize::from(coin & 15)];
        *count = count.saturating_add(1);
    }

    fn manual_report(&mut self, which: u8) -> Counts<u8> {
        self.now.offered = Offered::Own(which);
        self.now.own.offered = self.now.own.manual[usize::from(which)];
        self.now.own.offered.into()
    }
}

fn narrow(counts: &[u16]) -> Counts<u8> {
    counts.iter().map(|&count| count.min(255) as u8).collect()
}

impl Kind for State {
    type Setup = Setup;
    const WAS_RESET: u8 = Status::WAS_RESET.0;

    fn credits(setup: &Setup) -> &Credits {
        &setup.credits
    }

    fn after_reset(&self) -> Self {
        Self { diagnostic: self.diagnostic, manual: self.manual, ..Self::default() }
    }

    fn settle(&mut self, reply: u8) {
        let counts = self.manual[usize::from(reply)].iter_mut().zip(self.offered);
        counts.for_each(|(count, reported)| *count -= reported);
    }

    fn obey(device: &mut Changer, command: message::Command) -> Option<Block> {
        let message::Command::Changer(command) = command else { return None };
        let options = Options::from_bits_retain(device.now.options);
        let has = |option| options.contains(option);
        let reply = match command {
            Command::Reset => return device.reset(),
            Command::Setup => Reply::Setup { setup: device.config.setup.clone() },
            Command::TubeStatus => {
                Reply::TubeStatus { full: device.full, counts: narrow(&device.counts) }
            }
            Command::Poll => return device.poll(&[(device.now.paying, Status::PAYOUT_BUSY.0)]),
            Command::CoinType { accept, manual_dispense } => {
                device.now.accept = accept;
                device.now.own.no_manual_dispense = Types(!manual_dispense.0);
                return ACK;
            }
            Command::Dispense { coins } => {
                let event = Event::Dispense { kind: coins.coin, count: coins.count.into() };
                return device.start(event, false);
            }
            _ if device.config.setup.level < 3 => return None,
            Command::Identification => Reply::Identification {
                identity: device.config.identity,
                options: Options::from_bits_retain(device.config.options),
            },
            Command::FeatureEnable { options } => {
                device.now.options = options.bits() & device.config.options;
                return ACK;
            }
            Command::Payout { value } if has(Options::PAYOUT) => {
                return device.start(Event::PayOut { value: value.into() }, true);
            }
            Command::PayoutStatus if has(Options::PAYOUT) => match device.payout_status() {
                Some(counts) => Reply::PayoutStatus { counts: narrow(&counts) },
                None => return ACK,
            },
            Command::PayoutValuePoll if has(Options::PAYOUT) => match device.payout_value(255) {
                Some(value) => Reply::PayoutValue { value: value as u8 },
                None => return ACK,
            },
            Command::DiagnosticStatus if has(Options::DIAGNOSTICS) => {
                let inhibited = device.now.accept == Types::NONE;
                let usual = if inhibited { Diagnostic::INHIBITED } else { Diagnostic::READY };
                let codes = [device.now.own.diagnostic.unwrap_or(usual)].into();
                Reply::DiagnosticStatus { status: Diagnostics { codes, odd_byte: None } }
            }
            Command::ManualFillReport if has(Options::MANUAL_REPORTS) => {
                Reply::ManualFillReport { counts: device.manual_report(0) }
            }
            Command::ManualPayoutReport if has(Options::MANUAL_REPORTS) => {
                Reply::ManualPayoutReport { counts: device.manual_report(1) }
            }
            _ => return None,
        };
        message::Reply::Changer(reply).encode().ok()
    }
}
