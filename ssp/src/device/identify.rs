//! The commands that only ask.

use heapless::Vec;
use vendwire_framing::codec::{List, Raw, Text};

use super::payout::LOW_LEVEL;
use super::{Device, refused};
use crate::frame::Payload;
use crate::message::*;

impl Device {
    /// Appends the answer to `request`, if it is a question.
    pub(super) fn answer_question(&self, request: &Request, data: &mut Payload) -> Option<()> {
        let (config, memory, settings) = (&self.config, &self.memory, &self.settings);
        let modules = [BuildRevision { unit: config.unit, revision: 1 }];
        let name: Vec<u8, 16> = match request {
            Request::GetDatasetVersion => {
                config.country.0.iter().chain(b"01001").copied().collect()
            }
            _ => b"VWIRE0".iter().chain(&config.firmware.0).chain(b"000000").copied().collect(),
        };
        let counters = memory.counters;
        let of_channel = |denomination, reply: &dyn Fn(u8) -> Reply<'static>| {
            self.channel_of(denomination).map_or(refused(Status::OUT_OF_RANGE), reply)
        };
        let reply = match *request {
            Request::SetupRequest | Request::HopperSetupRequest => {
                Reply::Setup { setup: self.setup() }
            }
            Request::GetSerialNumber => Reply::SerialNumber { serial: config.serial },
            Request::UnitData => Reply::UnitData {
                identity: self.identity(),
                multiplier: self.multiplier(),
                version: config.version,
            },
            Request::ChannelValues => Reply::ChannelValues { channels: self.channel_values() },
            Request::ChannelSecurity => Reply::ChannelSecurity { security: self.security() },
            Request::ChannelReteach => Reply::ChannelReteach { reteach: Reteach::default() },
            // Both tables are one byte on the wire.
            Request::LastRejectCode => {
                Reply::NoteRejected { reason: NoteReject(self.acceptor.last_reject) }
            }
            Request::EnableHigherEvents => Reply::HigherEvents { version: config.version },
            Request::GetFirmwareVersion => Reply::FirmwareVersion { version: Text(&name) },
            Request::GetDatasetVersion => Reply::DatasetVersion { version: Text(&name) },
            Request::GetBuildRevision => Reply::BuildRevision { modules: List::new(&modules) },
            Request::GetAllLevels => Reply::Levels { levels: self.levels(&memory.levels) },
            Request::GetBarcodeConfiguration => Reply::BarcodeConfiguration {
                fitted: Readers::all(),
                enabled: settings.readers,
                format: BarcodeFormat::INTERLEAVED_2_OF_5,
                characters: settings.barcode_length,
            },
            Request::GetBarcodeInhibit => Reply::BarcodeInhibit { inhibit: self.acceptor.refuses },
            Request::GetBarcodeData => {
                Reply::Barcode { status: self.acceptor.ticket, barcode: self.barcode() }
            }
            Request::Extension { command: Extension::GetRefillMode } => {
                Reply::RefillMode { on: settings.refill }
            }
            Request::ReadOptos => Reply::Optos { optos: self.jammed.into() },
            Request::ReadInputs => Reply::Inputs { inputs: Raw(&[0]) },
            Request::SelfCheck => Reply::SelfCheck { fault: self.jammed.into(), detail: Raw(&[]) },
            Request::RequestCounter { counter: counter @ Counter(1..=4) } => {
                let count = match counter {
                    Counter::INSERTED => counters.stacked.wrapping_add(counters.rejected),
                    Counter::ACCEPTED => counters.stacked,
                    Counter::REJECTED => counters.rejected,
                    _ => 0,
                };
                Reply::Counter { count: count & 0xFF_FFFF }
            }
            Request::GetLevel { denomination } => {
                of_channel(denomination, &|channel| Reply::Level { count: self.level(channel) })
            }
            Request::GetRoute { denomination } => of_channel(denomination, &|channel| {
                Reply::Route { route: Route((!self.is_routed_to_store(channel)).into()) }
            }),
            Request::GetMinimumPayout { .. } => {
                let stocked =
                    self.levels(&memory.levels).into_iter().filter(|level| level.count > 0);
                Reply::MinimumPayout { value: stocked.map(|level| level.value).min().unwrap_or(0) }
            }
            Request::GetNotePositions => {
                let notes = memory.positions.iter().copied();
                let notes = match self.dialect.reporting {
                    Reporting::CHANNEL => Positions::Channels(notes.collect()),
                    _ => Positions::Values(notes.map(|channel| config.value(channel)).collect()),
                };
                Reply::NotePositions { notes }
            }
            Request::GetClockConfiguration => Reply::ClockConfiguration { persistent: false },
            Request::GetClock => Reply::Clock { time: settings.clock },
            Request::GetOptions => Reply::Options { options: settings.options },
            Request::GetCashboxData => {
                Reply::CashboxData { levels: self.levels(&self.store.to_cashbox), unrecognised: 0 }
            }
            Request::GetNoteCounters => Reply::NoteCounters {
                counters: NoteCounters {
                    count: 5,
                    stacked: counters.stacked,
                    stored: counters.stored,
                    dispensed: counters.dispensed,
                    transferred: counters.transferred,
                    rejected: counters.rejected,
                    more: Vec::new(),
                },
            },
            _ => return None,
        };
        reply.to_data(data).or_else(|_| refused(Status::SOFTWARE_ERROR).to_data(data)).ok()
    }

    fn identity(&self) -> Identity {
        let config = &self.config;
        Identity { unit: config.unit, firmware: config.firmware, country: config.country }
    }

    /// Each channel in the unit that the set-up counts in: whole units for notes.
    fn units(&self) -> impl Iterator<Item = u32> + Clone {
        let unit = if self.config.unit.takes_notes() { 100 } else { 1 };
        self.config.values.iter().map(move |value| value / unit)
    }

    /// 1 if every channel fits a byte. Else 0 where there are full values, or the common divisor.
    fn multiplier(&self) -> u32 {
        fn divisor(a: u32, b: u32) -> u32 {
            if b == 0 { a } else { divisor(b, a % b) }
        }
        match self.units().all(|units| units <= 0xFF) {
            true => 1,
            false if self.has_full_values() => 0,
            false => self.units().fold(0, divisor),
        }
    }

    fn has_full_values(&self) -> bool {
        self.dialect.names_currency() && self.config.unit.takes_notes()
    }

    fn channel_values(&self) -> ChannelValues {
        let multiplier = self.multiplier();
        let short = |units: u32| units.checked_div(multiplier)?.try_into().ok();
        let full = self.units().filter(|_| self.has_full_values());
        ChannelValues {
            values: self.units().map(|units| short(units).unwrap_or(0)).collect(),
            countries: full.clone().map(|_| self.config.country).collect(),
            full_values: full.collect(),
        }
    }

    fn security(&self) -> Vec<Security, MAX_CHANNELS> {
        let security = |units| if units > 0 { Security::STANDARD } else { Security::UNUSED };
        self.units().map(security).collect()
    }

    fn setup(&self) -> Setup<'static> {
        let (identity, version) = (self.identity(), self.config.version);
        let ChannelValues { values, countries, full_values } = self.channel_values();
        let (multiplier, security) = (self.multiplier(), self.security());
        match identity.unit {
            UnitType::COIN_ACCEPTOR => Setup::CoinAcceptor(CoinAcceptorSetup {
                identity,
                multiplier,
                channels: values.len() as u8,
                values,
                security,
                reteach: Reteach::default(),
                version,
            }),
            UnitType::SINGLE_HOPPER => Setup::SingleHopper(SingleHopperSetup {
                identity,
                coin_type: 1,
                capacity: 1000,
                low_level: LOW_LEVEL,
                version,
            }),
            unit if unit.is_smart_hopper() => {
                let named = self.units().filter(|_| self.dialect.names_currency());
                Setup::Hopper(HopperSetup {
                    identity,
                    version: self.dialect.version,
                    values: self.units().map(|value| value.try_into().unwrap_or(0)).collect(),
                    countries: named.map(|_| identity.country).collect(),
                })
            }
            // Readers go by this version to tell whether the full values follow.
            _ => Setup::Validator(ValidatorSetup {
                identity,
                multiplier,
                values,
                security,
                real_multiplier: multiplier.max(1).saturating_mul(100),
                version: self.dialect.version,
                countries,
                full_values,
            }),
        }
    }
}
