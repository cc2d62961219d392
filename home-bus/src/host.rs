//! The panel's end: it assigns addresses, watches heartbeats and serves requests.

use heapless::Vec;
use vendwire_framing::{
    Cause, Duration, Instant, Machine, Refusal, Resumable, Timer, Transmit, Version,
};

pub use crate::Event;
use crate::frame::Address;
use crate::link::{Configured, InFlight, Inbound, Link, Served};
use crate::message::{Command, CommandResponse, Message, ResponseCode};
use crate::{Identity, LinkConfig, Password, Peripheral};

/// How many peripherals a panel serves.
pub const MAX_PERIPHERALS: usize = 16;
/// Those, a tool, and one that has no address yet.
const SENDERS: usize = MAX_PERIPHERALS + 2;

/// How a panel behaves.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// Frames, passwords and retries.
    pub link: LinkConfig,
    /// A peripheral that is silent for this long is lost. The default is 150 s: two heartbeats
    /// and a half.
    pub lost_after: Duration,
}

impl Config {
    /// The defaults, with the `installer`'s password.
    pub fn new(installer: Password) -> Self {
        Self { link: LinkConfig::new(installer), lost_after: Duration::from_secs(150) }
    }
}

impl Configured for Config {
    fn link(&self) -> &LinkConfig {
        &self.link
    }
}

/// What a panel stores: addresses, sequence number, and each sender's last request.
///
/// Keep it as you keep the passwords: it may hold a checksum of one that was just written.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    sequence: u8,
    in_flight: Option<InFlight>,
    peripherals: Vec<Peripheral, MAX_PERIPHERALS>,
    served: Vec<Served, SENDERS>,
}

/// The protocol half of a panel, the bus master.
#[derive(Debug)]
pub struct Host {
    link: Link<Config, SENDERS>,
    /// Each with the moment at which it is lost.
    peripherals: Vec<(Peripheral, Timer), MAX_PERIPHERALS>,
    /// One bit an entry of `peripherals`, for a change that is still to be reported.
    changed: u16,
    /// Whether it has been told the time.
    started: bool,
}

impl Host {
    /// A panel that knows nobody. It begins by telling everybody to register.
    pub fn new(config: Config) -> Self {
        let mut host = Self::blank(config);
        host.link.post(Address::BROADCAST, &Command::SyncReset.into());
        host
    }

    /// A panel that carries on after a restart. What it was sending is reported as unanswered.
    ///
    /// It refuses a value with an address that it would not have assigned.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        for (index, one) in stored.peripherals.iter().enumerate() {
            let clashes =
                |it: &Peripheral| it.address == one.address || it.identity == one.identity;
            if !one.address.is_peripheral() || stored.peripherals[..index].iter().any(clashes) {
                return Err(Refusal::Argument("one address from 3 to 254 for each peripheral"));
            }
        }
        let mut host = Self::blank(config);
        host.link.sequence = stored.sequence;
        host.link.interrupted(stored.in_flight);
        stored.served.into_iter().for_each(|served| host.link.remember(served));
        host.peripherals.extend(stored.peripherals.into_iter().map(|it| (it, Timer::STOPPED)));
        Ok(host)
    }

    fn blank(config: Config) -> Self {
        let link = Link::new(config, Address::PANEL, 0x5555_5555);
        Self { link, peripherals: Vec::new(), changed: 0, started: false }
    }

    /// Its configuration, with the passwords as they are now.
    pub const fn config(&self) -> &Config {
        &self.link.config
    }

    /// Everybody who has an address.
    pub fn peripherals(&self) -> impl Iterator<Item = Peripheral> {
        self.peripherals.iter().map(|(peripheral, _)| *peripheral)
    }

    /// Frees the address of a peripheral that has been taken off the bus.
    pub fn remove(&mut self, address: Address) -> Result<(), Refusal> {
        let index = self.find(address).ok_or(Refusal::Argument("a registered address"))?;
        self.peripherals.remove(index);
        let below = (1 << index) - 1;
        self.changed = self.changed & below | (self.changed >> 1) & !below;
        self.link.forget(Some(address));
        Ok(())
    }

    /// Sends `message`, and repeats it until it is answered. One message is in flight at a time.
    pub fn send(&mut self, to: Address, message: &Message<'_>) -> Result<(), Refusal> {
        if !self.link.is_free() {
            return Err(Refusal::Busy);
        }
        let packet = self.link.prepare(to, message)?;
        self.link.start(to, packet);
        Ok(())
    }

    /// Gives the reply, of up to 32 bytes, to the [`Event::Received`] that was just taken.
    ///
    /// Without this call, a message whose reply is an acknowledgement is accepted, and any other
    /// is "not supported".
    pub fn respond(&mut self, reply: &Message<'_>) -> Result<(), Refusal> {
        self.link.respond(reply)
    }

    /// Changes the password that goes with the messages that need one.
    pub fn set_password(&mut self, password: Option<Password>) {
        self.link.config.link.password = password;
    }

    /// The passwords that incoming messages are held against.
    pub fn passwords_mut(&mut self) -> &mut crate::Passwords {
        &mut self.link.config.link.accepted
    }

    /// Whether nothing waits to be sent, answered or reported.
    pub fn is_idle(&self) -> bool {
        self.link.is_idle() && self.changed == 0
    }

    fn find(&self, address: Address) -> Option<usize> {
        self.peripherals().position(|peripheral| peripheral.address == address)
    }

    fn start(&mut self, now: Instant) {
        if !core::mem::replace(&mut self.started, true) {
            self.link.now = now;
            self.link.renew(None);
            for (_, timer) in self.peripherals.iter_mut().filter(|(it, _)| it.present) {
                timer.start(now, self.link.config.lost_after);
            }
        }
    }

    fn heard(&mut self, index: usize) {
        let (peripheral, timer) = &mut self.peripherals[index];
        timer.start(self.link.now, self.link.config.lost_after);
        if !core::mem::replace(&mut peripheral.present, true) {
            self.changed |= 1 << index;
        }
    }

    fn serve(&mut self, inbound: Inbound) -> Option<Event> {
        let source = inbound.header.source;
        match self.find(source) {
            Some(index) => self.heard(index),
            None if source == Address::TOOL || source == Address::UNREGISTERED => {}
            // It may be repeating what this panel acted on before a restart.
            None => {
                if source.is_peripheral() {
                    self.link.post(source, &Command::SyncReset.into());
                }
                return None;
            }
        }
        let user = match self.link.check(&inbound) {
            Ok(user) => user,
            Err(response) => return Some(self.link.reject(&inbound, response)),
        };
        match inbound.packet.message() {
            Message::Command { command: Command::RegisterKeypad { serial } } => {
                self.register(&inbound, Identity::Keypad { serial })
            }
            Message::Command { command: Command::RegisterDevice { device_type, id } } => {
                self.register(&inbound, Identity::device(device_type, id))
            }
            // Its senders cannot be told apart, nor their repeats.
            _ if source == Address::UNREGISTERED => {
                Some(self.link.reject(&inbound, ResponseCode::NOT_OK))
            }
            Message::Command { command: Command::Heartbeat } => {
                self.link.answer(&inbound, &ResponseCode::OK.into());
                None
            }
            _ => Some(self.link.deliver(inbound, user)),
        }
    }

    fn register(&mut self, inbound: &Inbound, identity: Identity) -> Option<Event> {
        let known = self.peripherals().position(|it| it.identity == identity);
        let Some(index) = known.or_else(|| self.admit(identity)) else {
            return Some(self.link.reject(inbound, ResponseCode::NOT_OK));
        };
        let assigned = self.peripherals[index].0.address;
        // It has started afresh: it would act on a repeat again, and its own numbers start over.
        if self.link.awaits(assigned) {
            self.link.give_up(Cause::Disconnected);
        }
        self.link.forget(Some(assigned));
        self.heard(index);
        self.changed |= 1 << index;
        let address = assigned.0 as u8;
        let response = match identity {
            Identity::Keypad { serial } => CommandResponse::RegisterKeypad { serial, address },
            Identity::Device { id, .. } => CommandResponse::RegisterDevice { address, id },
        };
        self.link.answer(inbound, &Message::CommandResponse { response });
        None
    }

    fn admit(&mut self, identity: Identity) -> Option<usize> {
        let address = (0x03..=0xFE).map(Address).find(|&it| self.find(it).is_none())?;
        let peripheral = Peripheral { address, identity, present: true };
        self.peripherals.push((peripheral, Timer::STOPPED)).ok()?;
        // One who missed the broadcast, or was removed, may still hold it.
        self.link.post(address, &Command::SyncReset.into());
        Some(self.peripherals.len() - 1)
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.start(now);
        self.link.input(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.start(now);
        self.link.timeout(now);
        for (index, (peripheral, timer)) in self.peripherals.iter_mut().enumerate() {
            if timer.fire(now) {
                peripheral.present = false;
                self.changed |= 1 << index;
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.start(now);
        self.link.transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        loop {
            if let Some(event) = self.link.take_ending() {
                if let Event::Answered { from, .. } = event
                    && let Some(index) = self.find(from)
                {
                    self.heard(index);
                }
                return Some(event);
            }
            if self.changed != 0 {
                let (peripheral, _) = self.peripherals[self.changed.trailing_zeros() as usize];
                self.changed &= self.changed - 1;
                let lost = !peripheral.present;
                return Some(if lost {
                    Event::Lost { peripheral }
                } else {
                    Event::Joined { peripheral }
                });
            }
            let inbound = self.link.next_inbound()?;
            if let Some(event) = self.serve(inbound) {
                return Some(event);
            }
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let losses = self.peripherals.iter().map(|(_, timer)| timer.deadline());
        let start = (!self.started).then_some(Instant::ZERO);
        Instant::earliest(losses.chain([start, self.link.deadline()]))
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        Resume {
            version: Version,
            sequence: self.link.sequence,
            in_flight: self.link.in_flight(),
            peripherals: self.peripherals().collect(),
            served: self.link.served().cloned().collect(),
        }
    }
}
