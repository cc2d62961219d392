//! The start-up sequences of the cash devices.

use vendwire_framing::Duration;
use vendwire_payment::{self as payment, Fault};

use super::{Cash, Kind, Table};
use crate::frame::Block;
use crate::host::Event;
use crate::host::slot::Context;
use crate::message::cashless::Dialect;
use crate::message::changer::Diagnostic;
use crate::message::{Command, Reply, Types, changer, hopper, validator};

/// How often a step is tried, on a device that answers polls, before it is left out.
const TRIES: u8 = 10;
const DIAGNOSIS_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    AwaitReset,
    Setup,
    Identify,
    Features,
    Diagnose,
    RecyclerSetup,
    RecyclerEnable,
    Stock,
    Stacker,
    Done,
    /// Its unit is no whole number of minor units.
    Unusable,
}

impl Cash {
    pub(super) fn is_recycler(&self) -> bool {
        self.kind == Kind::Validator && self.options & validator::Options::RECYCLER.bits() != 0
    }

    fn level(&self) -> u8 {
        self.kept.table.map_or(0, |table| table.level)
    }

    fn has(&self, step: Step) -> bool {
        let changer = self.kind == Kind::Changer;
        match step {
            Step::Identify => !changer || self.level() >= 3,
            Step::Features => {
                self.identity.is_some() && (self.kind != Kind::Validator || self.level() >= 2)
            }
            Step::Diagnose => changer && self.options & changer::Options::DIAGNOSTICS.bits() != 0,
            Step::RecyclerSetup | Step::RecyclerEnable => self.is_recycler(),
            Step::Stock => self.kind != Kind::Validator || self.is_recycler(),
            Step::Stacker => self.kind == Kind::Validator,
            _ => true,
        }
    }

    /// Goes on from `step`, if the set-up is there, and not if it was asked on its own.
    fn passed(&mut self, step: Step) {
        use Step::*;

        self.tries = 0;
        self.stale &= !matches!(step, Stock | Stacker);
        if self.step == step {
            let order = [
                Setup,
                Identify,
                Features,
                Diagnose,
                RecyclerSetup,
                RecyclerEnable,
                Stock,
                Stacker,
            ];
            let mut later = order.into_iter().skip_while(|&it| it != step).skip(1);
            self.step = later.find(|&it| self.has(it)).unwrap_or(Done);
        }
    }

    pub(super) fn step_failed(&mut self, step: Step) {
        self.tries = self.tries.saturating_add(1);
        if self.tries < TRIES || step == Step::Setup {
            return;
        }
        match step {
            Step::Features | Step::RecyclerSetup | Step::RecyclerEnable => self.options = 0,
            Step::Diagnose => self.next_diagnosis.stop(),
            _ => {}
        }
        self.passed(step);
    }

    pub(super) fn set_up_command(&self, step: Step) -> Command<'static> {
        let options = self.options;
        match self.kind {
            Kind::Changer => Command::from(match step {
                Step::Identify => changer::Command::Identification,
                Step::Features => changer::Command::FeatureEnable {
                    options: changer::Options::from_bits_retain(options),
                },
                Step::Diagnose => changer::Command::DiagnosticStatus,
                Step::Stock => changer::Command::TubeStatus,
                _ => changer::Command::Setup,
            }),
            Kind::Validator => Command::from(match step {
                Step::Identify if self.level() < 2 => validator::Command::Identification,
                Step::Identify => validator::Command::IdentificationWithOptions,
                Step::Features => validator::Command::FeatureEnable {
                    options: validator::Options::from_bits_retain(options),
                },
                Step::RecyclerSetup => validator::Command::RecyclerSetup,
                Step::RecyclerEnable => validator::Command::RecyclerEnable {
                    manual_dispense: self.recyclable,
                    recycle: core::array::from_fn(|bill| {
                        match self.recyclable.contains(bill as u8) {
                            true => validator::Quality::ALL,
                            false => validator::Quality::NONE,
                        }
                    }),
                },
                Step::Stock => validator::Command::DispenseStatus,
                Step::Stacker => validator::Command::Stacker,
                _ => validator::Command::Setup,
            }),
            Kind::Hopper => Command::from(match step {
                Step::Identify => hopper::Command::Identification,
                Step::Features => {
                    hopper::Command::FeatureEnable { options: hopper::Options::empty() }
                }
                Step::Stock => hopper::Command::DispenserStatus,
                _ => hopper::Command::Setup,
            }),
        }
    }

    pub(super) fn set_up_answered(&mut self, step: Step, data: &Block, cx: &mut Context) {
        let command = self.set_up_command(step).encode(self.address).unwrap_or_default();
        let done = match step {
            Step::Features | Step::RecyclerEnable => data.is_empty().then_some(true),
            _ if data.is_empty() => None,
            Step::Stock => self.read_stock(data),
            _ => Reply::parse(&command, data, Dialect::default())
                .ok()
                .and_then(|reply| self.learn(reply, data, cx)),
        };
        match done {
            Some(true) => self.passed(step),
            Some(false) => {}
            None => self.step_failed(step),
        }
    }

    /// Whether a table of at most `longest` bytes has been read often enough. One of full length
    /// has lost no byte.
    fn is_agreed(&mut self, data: &Block, longest: usize) -> bool {
        self.witness.agrees(data, if data.len() == longest { 2 } else { 3 })
    }

    /// Whether the stock is now known; `None` if `data` is no stock.
    pub(super) fn read_stock(&mut self, data: &Block) -> Option<bool> {
        let command = self.set_up_command(Step::Stock).encode(self.address).ok()?;
        let mut stock = [0; 16];
        let (full, longest) = match Reply::parse(&command, data, Dialect::default()).ok()? {
            Reply::Changer(changer::Reply::TubeStatus { full, counts }) => {
                stock.iter_mut().zip(counts).for_each(|(stock, count)| *stock = count.into());
                (full, 18)
            }
            Reply::Validator(validator::Reply::DispenseStatus { full, counts })
            | Reply::Hopper(hopper::Reply::DispenserStatus { full, counts }) => {
                stock[..counts.len()].copy_from_slice(&counts);
                (full, 34)
            }
            _ => return None,
        };
        let agreed = self.is_agreed(data, longest);
        if agreed {
            self.stock = stock;
            self.faulty = Types(full.0 & Types::matching(|kind| stock[kind] == 0).0);
        }
        Some(agreed)
    }

    fn learn(&mut self, reply: Reply, data: &Block, cx: &mut Context) -> Option<bool> {
        use {changer::Reply as C, hopper::Reply as H, validator::Reply as V};

        let (level, (currency, scale, decimals), listed, escrow, max_response, longest) =
            match reply {
                Reply::Changer(C::Setup { setup: it }) => (
                    it.level,
                    (it.currency, it.scale.into(), it.decimals),
                    it.credits,
                    false,
                    0,
                    23,
                ),
                Reply::Validator(V::Setup { setup: it }) => {
                    let escrow = it.escrow != validator::HasEscrow::NO;
                    (it.level, (it.currency, it.scale, it.decimals), it.credits, escrow, 0, 27)
                }
                Reply::Hopper(H::Setup { setup: it }) => {
                    let unit = (it.currency, it.scale.into(), it.decimals);
                    (it.level, unit, it.credits, false, it.max_response, 26)
                }
                other => return self.learn_detail(other, cx).then_some(true),
            };
        if !self.is_agreed(data, longest) {
            return Some(false);
        }
        let Some(unit) = cx.config.unit(currency, scale, decimals) else {
            self.step = Step::Unusable;
            cx.events.report(self.address, payment::Event::Fault(Fault::Configuration));
            return Some(false);
        };
        let mut credits = [0; 16];
        credits[..listed.len()].copy_from_slice(&listed);
        let table = Table { level, unit, credits, escrow, max_response };
        if self.kept.table.is_some_and(|old| old != table) {
            self.give_up_leg(payment::Doubt::DeviceReplaced);
        }
        (self.kept.table, self.identity, self.options) = (Some(table), None, 0);
        Some(true)
    }

    fn learn_detail(&mut self, reply: Reply, cx: &mut Context) -> bool {
        use {changer::Reply as C, hopper::Reply as H, validator::Reply as V};

        match reply {
            Reply::Changer(C::Identification { identity, options }) => {
                let wanted = changer::Options::PAYOUT | changer::Options::DIAGNOSTICS;
                (self.identity, self.options) = (Some(identity), (options & wanted).bits());
            }
            Reply::Validator(V::IdentificationWithOptions { identity, options }) => {
                let options = options & validator::Options::RECYCLER;
                (self.identity, self.options) = (Some(identity), options.bits());
            }
            Reply::Validator(V::Identification { identity })
            | Reply::Hopper(H::Identification { identity, .. }) => self.identity = Some(identity),
            Reply::Validator(V::RecyclerSetup { routing }) => self.recyclable = routing,
            Reply::Validator(V::Stacker { stacker }) => {
                if !core::mem::replace(&mut self.stacker_full, stacker.full) && stacker.full {
                    cx.events.report(self.address, payment::Event::Fault(Fault::Full));
                }
            }
            Reply::Changer(C::DiagnosticStatus { status }) => {
                self.next_diagnosis.start(cx.now, DIAGNOSIS_INTERVAL);
                let usual = [Diagnostic::READY, Diagnostic::INHIBITED];
                let unusual =
                    status.codes.into_iter().filter(|it| it.0 > 0xFF && !usual.contains(it));
                let worst = unusual.max();
                if core::mem::replace(&mut self.diagnostic, worst) != worst
                    && let Some(code) = worst
                {
                    cx.events.note(Event::Diagnostic { code });
                }
            }
            _ => return false,
        }
        true
    }
}
