//! The peripheral's end: the protocol half of its firmware.
//!
//! A [`Device`] frames, addresses and answers the commands that every device has. Its [`Function`]
//! answers the rest: [`CoinAcceptor`], [`BillValidator`], [`Hopper`] or [`Changer`]. To answer
//! further commands, wrap one of these in a `Function` of your own.

mod acceptor;
mod changer;
mod hopper;

use core::ops::{Deref, DerefMut};

use vendwire_framing::codec::{Raw, Writer};
use vendwire_framing::{Duration, Instant, Machine, Outbox, Timer, Transmit};

use crate::checksum::Check;
use crate::cipher::{CLEAR_HEADER, Cipher};
use crate::frame::{self, Address, BAUD, Frame, MAX_FRAME, Receiver};
use crate::host::{Kind, Profile};
use crate::message::{AddressMode, EncryptionSupport, FrameCipher, Number, Reply, Request};

pub use acceptor::{BillValidator, CoinAcceptor};
pub use changer::Changer;
pub use hopper::{Hopper, HopperMemory};

/// After an address poll or clash, a device hears nothing for this long.
const DEAF: Duration = Duration::from_millis(1200);

/// The headers that a Condor Plus answers.
const CONDOR_PLUS: &[u8] = &[
    255, 254, 253, 252, 251, 250, 249, 248, 247, 246, 245, 244, 242, 241, 240, 238, 237, 236, 233,
    232, 231, 230, 229, 226, 225, 216, 213, 212, 210, 209, 202, 201, 197, 196, 195, 194, 193, 192,
    185, 184, 183, 4, 3, 2, 1,
];

/// Who a device is.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// Its address at power-up.
    pub address: Address,
    /// Which check its frames carry: the sum by default.
    pub check: Check,
    /// The line's speed: 9600 by default.
    pub baud: u32,
    /// Its licensed frame cipher.
    pub cipher: Option<&'static dyn Cipher>,
    /// The product whose command set it keeps to.
    pub profile: Profile,
    /// Its equipment category.
    pub category: &'static str,
    /// Who made it.
    pub manufacturer: &'static str,
    /// Its model.
    pub product: &'static str,
    /// Its variant.
    pub build: &'static str,
    /// Its firmware's version.
    pub software: &'static str,
    /// Its serial number, which also seeds its random addresses and delays.
    pub serial: u32,
}

impl Config {
    /// A device of `kind` at its default address.
    pub const fn new(kind: Kind) -> Self {
        Self {
            address: kind.default_address(),
            check: Check::Sum,
            baud: BAUD,
            cipher: None,
            profile: Profile::Generic,
            category: kind.category(),
            manufacturer: "vendwire",
            product: "Generic",
            build: "Standard",
            software: env!("CARGO_PKG_VERSION"),
            serial: 1,
        }
    }
}

/// What the firmware is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Move the bill in escrow to the stacker, then call [`BillValidator::stacked`].
    Stack,
    /// Give it back, then call [`BillValidator::returned`].
    Return,
    /// Start paying, and report each coin that leaves.
    StartPayout,
    /// Stop the motor.
    StopPayout,
}

/// What a device is for: the commands beyond those that all devices share.
pub trait Function {
    /// Carries out `request`. `None` leaves it to the shared commands, and else to silence.
    fn answer(&mut self, now: Instant, request: &Request<'_>) -> Option<Reply<'_>>;

    /// Forgets what a reset command makes a device forget.
    fn reset(&mut self);

    /// The next thing for the firmware to do.
    fn poll_event(&mut self) -> Option<Event> {
        None
    }
}

/// One address on the bus. It dereferences to its [`Function`], for the firmware's reports.
#[derive(Debug)]
pub struct Device<F = CoinAcceptor> {
    function: F,
    node: Node,
    receiver: Receiver,
    outbox: Outbox<MAX_FRAME>,
}

/// The state behind the shared commands.
#[derive(Debug)]
struct Node {
    config: Config,
    address: Address,
    deaf: Timer,
    random: u32,
    timeouts: u8,
    bad_checksums: u8,
}

impl<F: Function> Device<F> {
    /// A device as it is after power-up.
    pub fn new(config: Config, function: F) -> Self {
        Self {
            function,
            node: Node::new(config),
            receiver: Receiver::new(config.baud),
            outbox: Outbox::new(),
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.node.config
    }

    /// Where it is now: a host may have moved it.
    pub fn address(&self) -> Address {
        self.node.address
    }
}

impl Node {
    fn new(config: Config) -> Self {
        Self {
            config,
            address: config.address,
            deaf: Timer::STOPPED,
            random: config.serial,
            timeouts: 0,
            bad_checksums: 0,
        }
    }

    fn draw(&mut self, now: Instant) -> u8 {
        self.random = (self.random ^ now.as_micros() as u32)
            .wrapping_mul(0x9E37_79B1)
            .rotate_left(13)
            .wrapping_add(1);
        (self.random.wrapping_mul(0x85EB_CA6B) >> 24) as u8
    }

    fn answer(&mut self, now: Instant, request: &Request) -> Option<Reply<'static>> {
        let config = self.config;
        Some(match *request {
            Request::SimplePoll { .. } => Reply::Ack,
            Request::Category => Reply::Category { category: config.category.into() },
            Request::Manufacturer => Reply::Manufacturer { name: config.manufacturer.into() },
            Request::ProductCode => Reply::ProductCode { product: config.product.into() },
            Request::BuildCode => Reply::BuildCode { build: config.build.into() },
            Request::SoftwareRevision => {
                Reply::SoftwareRevision { revision: config.software.into() }
            }
            Request::SerialNumber => {
                let bytes = if config.serial >> 24 == 0 { 3 } else { 4 };
                Reply::SerialNumber { serial: Number { value: config.serial, bytes } }
            }
            Request::DatabaseVersion => Reply::DatabaseVersion { version: 0 },
            Request::CommsRevision => match config.profile {
                Profile::CondorPlus => Reply::CommsRevision { release: 1, major: 3, minor: 1 },
                Profile::Generic => Reply::CommsRevision { release: 1, major: 4, minor: 7 },
            },
            Request::CommsStatus => Reply::CommsStatus {
                timeouts: self.timeouts,
                ignored: 0,
                bad_checksums: self.bad_checksums,
            },
            Request::ClearCommsStatus => {
                (self.timeouts, self.bad_checksums) = (0, 0);
                Reply::Ack
            }
            Request::AddressMode => {
                Reply::AddressMode { mode: AddressMode::RAM | AddressMode::COMMAND_VOLATILE }
            }
            Request::AddressChange { address } if address <= Address::HOST => Reply::Nak,
            Request::AddressChange { address } => {
                self.address = address;
                Reply::Ack
            }
            Request::AddressRandom => {
                self.address = Address(2 + self.draw(now) % 254);
                Reply::Ack
            }
            Request::EncryptionSupport { .. } => {
                let (frames, frame_key_bits) = if config.cipher.is_some() {
                    (FrameCipher::BNV, 24)
                } else {
                    (FrameCipher::NONE, 0)
                };
                Reply::EncryptionSupport {
                    support: EncryptionSupport { frames, frame_key_bits, ..Default::default() },
                }
            }
            _ => return None,
        })
    }

    /// Deciphers `bytes`, unless they are the one command that comes in clear.
    fn open<'a>(&self, bytes: &'a mut [u8]) -> Option<(Frame<'a>, Option<&'static dyn Cipher>)> {
        let check = self.config.check;
        let cipher = self.config.cipher.filter(|_| {
            !Frame::parse(bytes, check)
                .is_ok_and(|frame| frame.header == CLEAR_HEADER && frame.data.len() == 6)
        });
        if let Some(cipher) = cipher {
            cipher.decipher(bytes.get_mut(2..)?);
        }
        Some((Frame::parse(bytes, check).ok()?, cipher))
    }
}

impl<F: Function> Machine for Device<F> {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        self.node.deaf.fire(now);
        if !self.node.deaf.is_running() {
            let address = self.node.address;
            self.receiver.push(now, words, |to| to == address || to == Address::BROADCAST);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        let node = &mut self.node;
        let Some(bytes) = self.receiver.poll(now) else {
            node.timeouts = node.timeouts.wrapping_add(self.receiver.take_garbage().into());
            return;
        };
        let Some((frame, cipher)) = node.open(bytes) else {
            node.bad_checksums = node.bad_checksums.wrapping_add(1);
            return;
        };
        let known =
            node.config.profile != Profile::CondorPlus || CONDOR_PLUS.contains(&frame.header);
        let request = match (frame.header, frame.data) {
            // Some hosts ask for the scaling factor without naming a country.
            (code @ 156, []) => Some(Request::Unknown { code, data: Raw(&[]) }),
            (header, data) => Request::parse(header, data).ok(),
        };
        let request = request.filter(|_| known);
        let (Some(request), asker @ Address(1..)) =
            (request, frame.source.unwrap_or(Address::HOST))
        else {
            return;
        };
        let reply = match request {
            Request::AddressPoll | Request::AddressClash => {
                let slot =
                    if request == Request::AddressPoll { node.address.0 } else { node.draw(now) };
                let at = now + Duration::from_millis(4 * u64::from(slot));
                node.deaf.start(now, DEAF);
                let address = node.address.0;
                let _ = self
                    .outbox
                    .load(at, |sink| Writer::encode(crate::PROTOCOL, sink, |it| it.byte(address)));
                return;
            }
            Request::Reset => {
                self.function.reset();
                *node = Node { random: node.random, ..Node::new(node.config) };
                Some(Reply::Ack)
            }
            _ => self.function.answer(now, &request).or_else(|| node.answer(now, &request)),
        };
        let Some(reply) = reply else { return };
        // The reply comes from the address that was asked: the old one, or 0 for a broadcast.
        let source = node.config.check.source(frame.destination);
        // A reply that has no encoding, such as a text of over 255 bytes, is not sent.
        let _ = self.outbox.load(now, |sink| {
            frame::encode_with(asker, source, sink, |writer| {
                writer.byte(reply.header())?;
                reply.write_fields(writer)
            })?;
            if let (Some(cipher), Some(bytes)) = (cipher, sink.written().get_mut(2..)) {
                cipher.encipher(bytes);
            }
            Ok(())
        });
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.function.poll_event()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.receiver.deadline(), self.outbox.deadline()])
    }
}

impl<F> Deref for Device<F> {
    type Target = F;

    fn deref(&self) -> &F {
        &self.function
    }
}

impl<F> DerefMut for Device<F> {
    fn deref_mut(&mut self) -> &mut F {
        &mut self.function
    }
}
