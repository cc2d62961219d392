//! Finding a unit, and agreeing on keys and a version.

use vendwire_framing::{Cause, Failure};

use super::event::Answer;
use super::ledger::{Gap, Note, Place};
use super::unit::{Context, Unit};
use super::{Encryption, Event};
use crate::encryption::Exchange;
use crate::message::{Dialect, Identity, MAX_CHANNELS, Money, Reply, Request, Setup};
use crate::message::{Status, UnitType};
use crate::units::currency;

/// What the host has found out about a unit.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Info {
    /// What it is.
    pub identity: Identity,
    /// Its serial number.
    pub serial: u32,
    /// The protocol version in force.
    pub version: u8,
    /// Whether the host and the unit have agreed on a key.
    pub encrypted: bool,
    /// What each channel is worth, from channel 1 on; 0 if it is unused.
    pub channels: heapless::Vec<Money, MAX_CHANNELS>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Sync,
    Generator,
    Modulus,
    Exchange,
    /// A unit that has been sent a block under the wrong key needs a reset.
    Reset,
    Version(u8),
    Setup,
    /// A single hopper wants the host's serial number, and has a set-up request of its own.
    Introduce,
    HopperSetup,
    Serial,
    Reintroduce,
    /// A note may be in escrow from before, and the first poll would keep it unasked.
    Clear,
    Running,
}

impl Unit {
    pub(super) fn setup_request(&mut self, cx: &mut Context) -> Request<'static> {
        if self.stage == Stage::Running {
            // The application has left a file unfinished.
            self.start_over(Stage::Sync);
        }
        match (self.stage, &self.exchange) {
            (Stage::Generator, Some(own)) => Request::SetGenerator { generator: own.generator },
            (Stage::Modulus, Some(own)) => Request::SetModulus { modulus: own.modulus },
            (Stage::Exchange, Some(own)) => Request::RequestKeyExchange { public: own.public() },
            (Stage::Reset, _) => Request::Reset,
            (Stage::Version(version), _) => Request::HostProtocolVersion { version },
            (Stage::Setup, _) => Request::SetupRequest,
            (Stage::Introduce | Stage::Reintroduce, _) => {
                Request::HostSerialNumber { serial: cx.unit().host_serial }
            }
            (Stage::HopperSetup, _) => Request::HopperSetupRequest,
            (Stage::Serial, _) => Request::GetSerialNumber,
            (Stage::Clear, _) => Request::Reject,
            _ => Request::Sync,
        }
    }

    pub(super) fn setup_reply(&mut self, command: &'static str, answer: &Answer, cx: &mut Context) {
        let newest = Stage::Version(cx.config.version.clamp(Dialect::OLDEST, Dialect::NEWEST));
        self.stage = match (self.stage, answer.reply()) {
            (Stage::Sync, _) => {
                self.dialect = Dialect::new(self.dialect.unit, Dialect::OLDEST);
                let wanted =
                    self.wants_key || matches!(cx.config.encryption, Encryption::Always(_));
                let (bits, entropy) = (cx.config.prime_bits, cx.config.encryption.entropy());
                self.exchange = entropy.filter(|_| wanted).map(|it| Exchange::propose(bits, it));
                if self.exchange.is_some() { Stage::Generator } else { newest }
            }
            (Stage::Generator, Reply::Ok) => Stage::Modulus,
            (Stage::Generator, Reply::Refused { status: Status::FAIL, .. }) => Stage::Reset,
            (Stage::Modulus, Reply::Ok) => Stage::Exchange,
            (Stage::Exchange, Reply::KeyExchange { public }) => {
                let exchange = self.exchange.take();
                self.channel.session = exchange.map(|own| own.finish(public, &cx.unit().fixed_key));
                newest
            }
            (Stage::Version(version), Reply::Refused { status, .. })
                if version > Dialect::OLDEST && status != Status::UNKNOWN_COMMAND =>
            {
                Stage::Version(version - 1)
            }
            (Stage::Version(_), reply) => {
                if matches!(reply, Reply::Refused { .. }) {
                    self.dialect.version = Dialect::OLDEST;
                }
                Stage::Setup
            }
            (Stage::Setup | Stage::HopperSetup, Reply::Setup { setup }) => {
                self.learn(&setup, cx);
                Stage::Serial
            }
            (Stage::Setup, Reply::Refused { status: Status::FAIL, .. }) => Stage::Reset,
            (Stage::Setup, Reply::Refused { .. }) => Stage::Introduce,
            (Stage::Introduce, Reply::Ok) => Stage::HopperSetup,
            (Stage::Serial, Reply::SerialNumber { serial }) => match self.check(serial, cx) {
                false => return self.fail(Failure::new(command, Cause::Refused), cx),
                true if self.dialect.unit == UnitType::SINGLE_HOPPER => Stage::Reintroduce,
                true if self.needs_clearing() => Stage::Clear,
                true => Stage::Running,
            },
            (Stage::Reintroduce, Reply::Ok) | (Stage::Clear, _) => Stage::Running,
            (stage, reply) => {
                let garbage = matches!(reply, Reply::Unknown { .. });
                let cause = if garbage { Cause::Garbage } else { Cause::Refused };
                self.start_over(Stage::Sync);
                self.fail(Failure::new(command, cause), cx);
                // A hopper locks itself after ten wrong serial numbers.
                if matches!(stage, Stage::Introduce | Stage::Reintroduce)
                    && answer.status() != Status::UNKNOWN_COMMAND
                {
                    self.not_before = cx.now + cx.config.patience;
                }
                return;
            }
        };
    }

    fn needs_clearing(&self) -> bool {
        // Without polls with ACK, one lost reply can hold its credit and the next note's channel.
        let may_be_gone = |note: Note| note.place == Place::Released && !note.guarded;
        self.dialect.unit.takes_notes()
            && !self.polled
            && self.ledger.note.is_none_or(may_be_gone)
            && self.inbox.is_none()
    }

    fn learn(&mut self, setup: &Setup, cx: &Context) {
        let identity = setup.identity();
        let coin = cx.unit().coin.filter(|_| identity.unit == UnitType::SINGLE_HOPPER);
        let coin = coin.map(|value| Money { value, country: identity.country });
        let channels = (1..=MAX_CHANNELS).map_while(|channel| setup.channel(channel));
        self.ledger.currency = currency(identity.country);
        self.verified = false;
        self.info = Some(Info {
            identity,
            serial: 0,
            version: self.dialect.version,
            encrypted: self.channel.session.is_some(),
            channels: channels.chain(coin).collect(),
        });
    }

    /// Whether `found` is the serial number that belongs here.
    fn check(&mut self, found: u32, cx: &mut Context) -> bool {
        let expected = *self.ledger.serial.get_or_insert(found);
        if let Some(info) = &mut self.info {
            info.serial = found;
        }
        self.verified = found == expected;
        let stranger = (!self.verified).then_some(found);
        if core::mem::replace(&mut self.stranger, stranger) != stranger && !self.verified {
            self.inbox = None;
            cx.push(Event::Replaced { address: cx.address(), expected, found });
            self.write_off(Gap::Replaced, cx);
        }
        if !self.verified {
            self.start_over(Stage::Sync);
        }
        self.verified
    }
}
