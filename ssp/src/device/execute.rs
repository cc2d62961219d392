//! Which unit knows which command, and the commands that change something.

use vendwire_framing::Instant;

use super::config::{Counters, MAX_CHANNELS, bit};
use super::payout::{Counts, Task, cannot};
use super::program::Programming;
use super::{Device, Event, refused};
use crate::encryption::FixedKey;
use crate::frame::{BAUD, Plain};
use crate::message::{BarcodeFormat, Counter, Denomination, Extension, HopperOptions, NoteRefusal};
use crate::message::{Clock, Level, UnitType, Worth};
use crate::message::{PayoutRefusal, PollEvent, Readers, Reply, Request, Route, Status};

/// After more wrong host serial numbers than this, a single hopper stays out of service.
const MAX_WRONG_SERIALS: u8 = 10;
const CALIBRATION_PERIOD: u16 = 3600;

/// What the host has set since power-up.
#[derive(Debug)]
pub(super) struct Settings {
    pub(super) readers: Readers,
    pub(super) barcode_length: u8,
    pub(super) refill: bool,
    pub(super) options: HopperOptions,
    pub(super) coin_routes: [u8; MAX_CHANNELS],
    /// The most of each coin that a hopper keeps; 0 is no limit.
    pub(super) limits: Counts,
    pub(super) clock: Clock,
    pub(super) baud_after_reset: Option<u32>,
    calibrate_on_command: bool,
    unlocked: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            readers: Readers::all(),
            barcode_length: 18,
            refill: false,
            options: HopperOptions::all() - HopperOptions::CASHBOX_PAY,
            coin_routes: [0; MAX_CHANNELS],
            limits: Counts::default(),
            clock: Clock { day: 1, month: 1, ..Clock::default() },
            baud_after_reset: None,
            calibrate_on_command: false,
            unlocked: false,
        }
    }
}

impl Device {
    /// Carries out the last command. Returns whether `reply` carries a credit.
    pub(super) fn respond(&mut self, now: Instant, sealed: bool, reply: &mut Plain) -> bool {
        let command = self.command.clone();
        let answer = match (self.take_block(&command), Request::from_data(&command)) {
            (Some(answer), _) => answer,
            (None, Ok(request)) => match self.objection(&request, sealed) {
                Some(status) => refused(status),
                None if matches!(request, Request::Poll | Request::PollWithAck) => {
                    let _ = Reply::Ok.to_data(&mut reply.0);
                    return self.poll(now, request == Request::PollWithAck, &mut reply.0);
                }
                None if self.answer_question(&request, &mut reply.0).is_some() => return false,
                None => {
                    let answer = self.execute(now, &request, sealed);
                    self.dialect.observe(&request, &answer);
                    answer
                }
            },
            (None, Err(error)) => refused(match error.kind {
                _ if !command.first().is_some_and(|&code| self.knows(code)) => {
                    Status::UNKNOWN_COMMAND
                }
                vendwire_framing::ErrorKind::Invalid { .. } => Status::OUT_OF_RANGE,
                _ => Status::WRONG_PARAMETERS,
            }),
        };
        let written = answer.to_data(&mut reply.0);
        debug_assert!(written.is_ok(), "no such reply is longer than nine bytes");
        false
    }

    /// Whether this unit has the command with the table's `code`.
    fn knows(&self, code: u8) -> bool {
        let unit = self.config.unit;
        let (notes, coins) = (unit.takes_notes(), unit == UnitType::COIN_ACCEPTOR);
        let (hopper, payout) = (unit.is_smart_hopper(), unit.is_smart_payout());
        let (float, single) = (unit == UnitType::NOTE_FLOAT, unit == UnitType::SINGLE_HOPPER);
        match code {
            0x01 | 0x06 | 0x07 | 0x09..=0x0C | 0x11 | 0x16 | 0x20 | 0x21 => true,
            0x4A..=0x4D | 0x4F | 0x60 | 0x61 => true,
            0x05 => !single,
            0x02 | 0x0D..=0x10 | 0x17 => notes || coins,
            0x03 | 0x04 | 0x08 | 0x18 | 0x19 | 0x54 => notes,
            0x23..=0x27 => notes && self.config.barcode_reader,
            0x56 | 0x57 => self.config.poll_with_ack,
            0x12 | 0x31 | 0x32 | 0x36 | 0xB3..=0xB5 => coins,
            0x13..=0x15 => single,
            0x22 | 0x33 | 0x35 | 0x38 | 0x3D | 0x3E | 0x52 | 0x53 => hopper || payout,
            0x44 | 0x46 => (hopper || payout) && self.dialect.names_currency(),
            0x3B | 0x3C | 0x3F => hopper || payout || float,
            0x34 | 0x37 | 0x40 | 0x47..=0x49 | 0x4E | 0x50 | 0x51 | 0x5A => hopper,
            0x5D | 0x62..=0x64 => unit == UnitType::SMART_SYSTEM,
            0x58 | 0x59 | 0x5B | 0x5C => payout || float,
            0x30 => payout,
            0x41..=0x43 | 0x45 => float,
            _ => false,
        }
    }

    /// The status with which `request` is turned down before it is looked at.
    fn objection(&self, request: &Request, sealed: bool) -> Option<Status> {
        let code = request.code();
        let needs_key = match code {
            0x01 | 0x11 => return None,
            _ if self.locked => return Some(Status::FAIL),
            0x4A..=0x4C | 0x61 => false,
            0x60 => true,
            // Enabling, and whatever moves money or changes where it goes.
            0x0A | 0x13 | 0x14 | 0x33 | 0x34 | 0x38 | 0x3B | 0x3D | 0x3F | 0x40 | 0x42..=0x44 => {
                self.config.encryption.is_required()
            }
            0x46 | 0x49 | 0x4E | 0x52 | 0x5A..=0x5D => self.config.encryption.is_required(),
            _ => self.config.encryption.is_required() && self.session.is_none(),
        };
        let names_currency = matches!(
            request,
            Request::PayoutAmount { country: Some(_), .. }
                | Request::FloatAmount { country: Some(_), .. }
        );
        let lacks_mode = matches!(
            request,
            Request::PayoutAmount { mode: None, .. } | Request::FloatAmount { mode: None, .. }
        );
        match request {
            _ if needs_key && !sealed => Some(Status::KEY_NOT_SET),
            Request::Unknown { .. } => Some(Status::UNKNOWN_COMMAND),
            _ if !self.knows(code) => Some(Status::UNKNOWN_COMMAND),
            _ if names_currency && (lacks_mode || !self.dialect.names_currency()) => {
                Some(Status::WRONG_PARAMETERS)
            }
            Request::Poll | Request::PollWithAck | Request::Enable if self.memory.unprogrammed => {
                Some(Status::SOFTWARE_ERROR)
            }
            _ => None,
        }
    }

    fn execute(&mut self, now: Instant, request: &Request, sealed: bool) -> Reply<'static> {
        let done = |done| if done { Reply::Ok } else { refused(Status::CANNOT_PROCESS) };
        match *request {
            Request::Sync => self.programming = None,
            Request::Reset => self.restart = true,
            Request::HostProtocolVersion { version } if version > self.config.version => {
                return refused(Status::FAIL);
            }
            Request::HostProtocolVersion { .. } => {}
            Request::SetGenerator { .. }
            | Request::SetModulus { .. }
            | Request::RequestKeyExchange { .. } => return self.exchange_keys(request, sealed),
            Request::SetFixedKey { ref key } => {
                self.config.fixed_key = key.clone();
                self.tell(Event::Command);
            }
            Request::ResetFixedKey => {
                (self.config.fixed_key, self.restart) = (FixedKey::default(), true);
                self.tell(Event::Command);
            }
            Request::Enable if self.jammed => return done(false),
            Request::Enable => {
                self.enabled = true;
                self.silence.start(now, self.config.poll_timeout);
            }
            Request::Disable => self.enabled = false,
            Request::SetInhibits { ref enabled } => {
                let [low, ref rest @ ..] = **enabled else {
                    return refused(Status::WRONG_PARAMETERS);
                };
                self.acceptor.channels = u16::from_le_bytes([low, *rest.first().unwrap_or(&0)]);
            }
            Request::Reject => return done(self.reject()),
            Request::Hold => return done(self.hold(now)),
            Request::EventAck => return done(self.acknowledge()),
            Request::StartProgramming { kind } if kind.name().is_some() => {
                if self.has_note() || self.next_move().is_some() {
                    return done(false);
                }
                (self.programming, self.enabled) = (Some(Programming::new(kind, sealed)), false);
            }
            Request::ProgrammingStatus => return self.finish_programming(),
            Request::SetBaudRate { speed, persistent } if speed.baud().is_some() => {
                self.baud = speed.baud();
                self.settings.baud_after_reset = (!persistent).then_some(BAUD);
                self.tell(Event::Command);
            }
            Request::HostSerialNumber { serial } => {
                let wrong = &mut self.memory.wrong_serials;
                self.settings.unlocked =
                    serial == self.config.host_serial && *wrong <= MAX_WRONG_SERIALS;
                if !self.settings.unlocked {
                    *wrong = wrong.saturating_add(1);
                    return refused(Status::FAIL);
                }
            }
            _ => return self.configure(request).unwrap_or_else(|| self.move_money(request)),
        }
        Reply::Ok
    }

    /// The commands that change a setting, if `request` is one with good parameters.
    fn configure(&mut self, request: &Request) -> Option<Reply<'static>> {
        match *request {
            Request::DisplayOn
            | Request::DisplayOff
            | Request::ConfigureBezel { .. }
            | Request::TestSolenoids { .. }
            | Request::TestOutputs { .. }
            | Request::SetCoinMechOptions { .. }
            | Request::RequestCounter { counter: Counter::STORE } => self.tell(Event::Command),
            Request::SetBarcodeConfiguration {
                enabled,
                format: BarcodeFormat::INTERLEAVED_2_OF_5,
                characters: characters @ 6..=24,
            } => (self.settings.readers, self.settings.barcode_length) = (enabled, characters),
            Request::SetBarcodeInhibit { inhibit } => self.acceptor.refuses = inhibit,
            Request::Extension { command: Extension::SetRefillMode(on) } => {
                self.settings.refill = on;
                self.tell(Event::Command);
            }
            Request::Extension { .. } => return Some(refused(Status::UNKNOWN_COMMAND)),
            Request::UpdateCoinRoute { channel, routes } if self.config.value(channel) > 0 => {
                self.settings.coin_routes[usize::from(channel) - 1] = routes;
            }
            Request::ResetNoteCounters | Request::RequestCounter { counter: Counter::CLEAR } => {
                self.memory.counters = Counters::default();
            }
            Request::SetLevel { count, denomination } => {
                let channel = self.channel_of(denomination)?;
                self.add_stock(channel, count).ok()?;
                if count == 0 {
                    self.memory.levels[usize::from(channel) - 1] = 0;
                }
            }
            Request::SetRoute { route, denomination } if route.name().is_some() => {
                let channel = self.channel_of(denomination)?;
                if self.is_routed_to_store(channel) != (route == Route::RECYCLE) {
                    self.memory.rerouted ^= bit(channel);
                }
            }
            Request::SetCoinInhibit { accept, value, country } => {
                let bit =
                    bit(self.channel_of(Denomination::Value { value: value.into(), country })?);
                self.acceptor.channels =
                    self.acceptor.channels & !bit | if accept { bit } else { 0 };
            }
            Request::SetCoinMechInhibit { accept } => self.acceptor.coin_mech = accept,
            Request::SetOptions { options } => {
                self.settings.options = options;
                self.tell(Event::Command);
            }
            Request::SetCashboxLimits { ref levels } => {
                let mut limits = self.settings.limits;
                for &Level { count, value, country } in levels {
                    let coin = Denomination::Value { value, country: Some(country) };
                    limits[usize::from(self.channel_of(coin)?) - 1] = count;
                }
                self.settings.limits = limits;
            }
            Request::SetClock { time } => {
                self.settings.clock = time;
                self.tell(Event::Command);
            }
            Request::StirCoins { .. } | Request::PassThrough { .. }
                if self.next_move().is_some() =>
            {
                return Some(cannot(PayoutRefusal::BUSY.0));
            }
            Request::StirCoins { .. } => self.tell(Event::Command),
            Request::PassThrough { port } if port.name().is_some() => self.tell(Event::Command),
            Request::SetValueReporting { reporting } if reporting.name().is_some() => {}
            Request::SetCalibrationMode { on_command } => {
                self.settings.calibrate_on_command = on_command;
                return Some(Reply::CalibrationPeriod { seconds: Some(CALIBRATION_PERIOD) });
            }
            Request::RunCalibration if self.next_move().is_some() => {
                return Some(cannot(PayoutRefusal::BUSY.0));
            }
            Request::RunCalibration if self.settings.calibrate_on_command => {
                self.tell(Event::Command);
            }
            Request::EnablePayout { .. } => self.store.enabled = true,
            Request::DisablePayout => self.store.enabled = false,
            _ => return None,
        }
        Some(Reply::Ok)
    }

    /// The commands that move money. Any other that has come this far has a bad parameter.
    fn move_money(&mut self, request: &Request) -> Reply<'static> {
        let (everything, mut counts) = (Ok(self.memory.levels), Counts::default());
        let (task, plan, mode) = match *request {
            Request::PayoutAmount { value, country, mode } => {
                (Task::Pay, self.split(value, country), mode)
            }
            Request::PayoutByDenomination { ref levels, mode } => {
                (Task::Pay, self.pick(levels), Some(mode))
            }
            Request::FloatAmount { minimum, value, country, mode } => (
                Task::Float,
                self.float(minimum, value, country).map(|kept| self.surplus(kept)),
                mode,
            ),
            Request::FloatByDenomination { ref levels, mode } => {
                (Task::Float, self.pick(levels).map(|kept| self.surplus(kept)), Some(mode))
            }
            Request::EmptyAll => (Task::Empty, everything, None),
            Request::SmartEmpty => (Task::SmartEmpty, everything, None),
            Request::Dispense { .. } if !self.settings.unlocked => {
                return refused(Status::CANNOT_PROCESS);
            }
            Request::Dispense { coins } => {
                counts[0] = coins.into();
                (Task::Pay, Ok(counts), None)
            }
            Request::PayoutNote | Request::StackNote => {
                let last = self.memory.positions.last();
                let slot = last.and_then(|&last| counts.get_mut(usize::from(last).wrapping_sub(1)));
                let plan = slot.map(|count| *count = 1).ok_or(PayoutRefusal(NoteRefusal::EMPTY.0));
                let task =
                    if *request == Request::PayoutNote { Task::Pay } else { Task::StackNote };
                (task, plan.map(|()| counts), None)
            }
            Request::HaltPayout => {
                self.end_job(&PollEvent::Halted { worth: Worth::Unnamed });
                return Reply::Ok;
            }
            _ => return refused(Status::OUT_OF_RANGE),
        };
        self.start(task, plan, mode)
    }
}
