//! The other end: a peripheral that registers and sends heartbeats, or a configuration tool.

use vendwire_framing::{
    Cause, Duration, Failure, Instant, Machine, Refusal, Resumable, Timer, Transmit, Version,
};

pub use crate::Event;
use crate::frame::Address;
use crate::link::{InFlight, Inbound, Link};
use crate::message::{Command, Message, Packet, ResponseCode};
use crate::{Identity, LinkConfig, Password};

/// How a peripheral or a tool behaves.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// Frames, passwords and retries.
    pub link: LinkConfig,
    /// Who it registers as. With none it is a tool: it has address 0 and sends no heartbeat.
    pub identity: Option<Identity>,
    /// The time between heartbeats. The default is 60 s.
    pub heartbeat: Duration,
    /// The pause after a registration that failed. The default is 1 s.
    pub register_pause: Duration,
}

impl Config {
    /// A peripheral that sends and accepts `password`. A keypad's serial number has 24 bits.
    pub fn new(identity: Identity, password: Password) -> Result<Self, Refusal> {
        Packet::new(&registration(identity).into())?;
        Ok(Self { identity: Some(identity), ..Self::tool(password) })
    }

    /// A configuration tool that sends and accepts `password`.
    pub fn tool(password: Password) -> Self {
        Self {
            link: LinkConfig::new(password),
            identity: None,
            heartbeat: Duration::from_secs(60),
            register_pause: Duration::from_secs(1),
        }
    }
}

const fn registration(identity: Identity) -> Command<'static> {
    match identity {
        Identity::Keypad { serial } => Command::RegisterKeypad { serial },
        Identity::Device { device_type, id } => Command::RegisterDevice { device_type, id },
    }
}

/// What a peripheral stores: its sequence number, its message in flight and the last event.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    sequence: u8,
    in_flight: Option<InFlight>,
    last_report: Option<u32>,
}

/// The protocol half of a keypad, an expander, a communication module or a tool.
#[derive(Debug)]
pub struct Device {
    link: Link<LinkConfig, 4>,
    identity: Option<Identity>,
    heartbeat: Duration,
    register_pause: Duration,
    /// When to register, or to send the next heartbeat.
    next_chore: Timer,
    /// The name of the request in flight, if that is one of those two.
    chore: Option<&'static str>,
    waiting: Option<(Address, Packet)>,
    offline: bool,
    /// Whether a tool has yet to say that it is ready.
    fresh_tool: bool,
    /// A panel that got no acknowledgement reports the same event under a new sequence number.
    last_report: Option<u32>,
    /// The same, while it is what `respond` would answer.
    open_report: Option<u32>,
}

impl Device {
    /// A device that has just been switched on.
    pub fn new(config: Config) -> Self {
        let Config { link, identity, heartbeat, register_pause } = config;
        let (address, seed, next_chore) = match identity {
            Some(Identity::Keypad { serial: id } | Identity::Device { id, .. }) => {
                (Address::UNREGISTERED, id, Timer::DUE)
            }
            None => (Address::TOOL, link.first_sequence.into(), Timer::STOPPED),
        };
        Self {
            link: Link::new(link, address, seed),
            identity,
            heartbeat,
            register_pause,
            next_chore,
            chore: None,
            waiting: None,
            offline: false,
            fresh_tool: identity.is_none(),
            last_report: None,
            open_report: None,
        }
    }

    /// A device that carries on after a restart. It registers again, and what it was sending is
    /// reported as unanswered.
    pub fn resume(config: Config, stored: Resume) -> Self {
        let mut device = Self::new(config);
        (device.link.sequence, device.last_report) = (stored.sequence, stored.last_report);
        device.link.interrupted(stored.in_flight);
        device
    }

    /// Its address, unless it has yet to get one.
    pub fn address(&self) -> Option<Address> {
        Some(self.link.address).filter(|address| *address != Address::UNREGISTERED)
    }

    /// Sends `message` once the device has its address, and repeats it until it is answered. One
    /// message is in flight at a time. If a registration fails first, so does the message.
    pub fn send(&mut self, to: Address, message: &Message<'_>) -> Result<(), Refusal> {
        if self.in_flight().is_some() {
            return Err(Refusal::Busy);
        }
        self.waiting = Some((to, self.link.prepare(to, message)?));
        Ok(())
    }

    /// Gives the reply to the [`Event::Received`] that was just taken, as
    /// [`Host::respond`](crate::Host::respond) does. An event that is refused is delivered again
    /// when it is reported anew.
    pub fn respond(&mut self, reply: &Message<'_>) -> Result<(), Refusal> {
        self.link.respond(reply)?;
        if let Some(report) = self.open_report {
            self.last_report = (!reply.is_refusal()).then_some(report);
        }
        Ok(())
    }

    /// Changes the password that goes with the messages that need one.
    pub fn set_password(&mut self, password: Option<Password>) {
        self.link.config.password = password;
    }

    /// The passwords that incoming messages are held against.
    pub fn passwords_mut(&mut self) -> &mut crate::Passwords {
        &mut self.link.config.accepted
    }

    /// Whether it has its address, and nothing waits to be sent, answered or reported.
    pub fn is_idle(&self) -> bool {
        self.address().is_some() && self.link.is_idle() && self.waiting.is_none()
    }

    fn in_flight(&self) -> Option<InFlight> {
        let waiting = self.waiting.as_ref().map(|(to, it)| InFlight { to: *to, code: it.code() });
        waiting.or(self.link.in_flight().filter(|_| self.chore.is_none()))
    }

    fn advance(&mut self, now: Instant) {
        if !self.link.is_free() {
            return;
        }
        if self.next_chore.fire(now) {
            let unregistered = self.identity.filter(|_| self.address().is_none());
            let command = unregistered.map_or(Command::Heartbeat, registration);
            if let Ok(packet) = Packet::new(&command.into()) {
                self.chore = Some(command.name());
                self.link.start(Address::PANEL, packet);
                self.next_chore.start(now, self.heartbeat.max(Duration::from_millis(1)));
            }
        } else if self.address().is_some()
            && let Some((to, packet)) = self.waiting.take()
        {
            self.link.start(to, packet);
        }
    }

    fn unregister(&mut self, pause: Duration) {
        self.link.address = Address::UNREGISTERED;
        self.next_chore = Timer::at(self.link.now + pause + self.link.jitter());
    }

    fn chore_ended(&mut self, name: &'static str, ending: &Event) -> Option<Event> {
        let cause = match ending {
            Event::Answered { reply, .. } if !reply.message().is_refusal() => {
                self.offline = false;
                let registered = name != Command::Heartbeat.name();
                return registered.then_some(Event::Ready { address: self.link.address });
            }
            Event::Failed { failure, .. } | Event::Unknown { failure, .. } => failure.cause,
            _ => Cause::Refused,
        };
        if self.address().is_none()
            && let Some((to, packet)) = self.waiting.take()
        {
            self.link.never_left(InFlight { to, code: packet.code() }, cause);
        }
        self.unregister(self.register_pause);
        let is_news = !core::mem::replace(&mut self.offline, true);
        is_news.then_some(Event::Offline { failure: Failure::new(name, cause) })
    }

    fn serve(&mut self, inbound: Inbound) -> Option<Event> {
        // Whatever goes to the shared address may be meant for another.
        if self.address().is_none() && !inbound.header.is_broadcast() {
            return None;
        }
        self.open_report = None;
        // Whatever its password: a tool may know another than the panel sends.
        if self.identity.is_none() && inbound.packet.message() == Command::SyncReset.into() {
            self.link.stop_repeating(inbound.header.source);
        }
        let user = match self.link.check(&inbound) {
            Ok(user) => user,
            Err(response) => return Some(self.link.reject(&inbound, response)),
        };
        match inbound.packet.message() {
            Message::Command { command: Command::SyncReset } if self.identity.is_some() => {
                self.link.answer(&inbound, &ResponseCode::OK.into());
                self.link.forget(None);
                // A registration that crossed it is as good as a new one, and a second would end
                // the panel's first message as unknown.
                let crossed = inbound.heard_as == Address::UNREGISTERED
                    && (self.chore.is_some() || self.address().is_some());
                if crossed { None } else { self.reset() }
            }
            Message::EventReport { .. } => {
                let report = Some(inbound.packet.fingerprint());
                if core::mem::replace(&mut self.last_report, report) != report {
                    self.open_report = report;
                    return Some(self.link.deliver(inbound, user));
                }
                self.link.answer(&inbound, &ResponseCode::OK.into());
                None
            }
            _ => Some(self.link.deliver(inbound, user)),
        }
    }

    /// The panel has forgotten this device, and with it what it has acted on.
    fn reset(&mut self) -> Option<Event> {
        let had_address = self.address().is_some();
        self.link.give_up(Cause::Disconnected);
        if self.chore.take().is_some() {
            self.link.take_ending();
        }
        self.unregister(Duration::ZERO);
        had_address.then_some(Event::Reset)
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.link.input(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.link.timeout(now);
        self.advance(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.advance(now);
        self.link.transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        if core::mem::take(&mut self.fresh_tool) {
            return Some(Event::Ready { address: Address::TOOL });
        }
        loop {
            let event = if let Some(ending) = self.link.take_ending() {
                match self.chore.take() {
                    Some(name) => self.chore_ended(name, &ending),
                    None => Some(ending),
                }
            } else {
                let inbound = self.link.next_inbound()?;
                self.serve(inbound)
            };
            if event.is_some() {
                return event;
            }
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let message = self.waiting.as_ref().and(self.address()).map(|_| Instant::ZERO);
        let own = Instant::earliest([message, self.next_chore.deadline()]);
        Instant::earliest([own.filter(|_| self.link.is_free()), self.link.deadline()])
    }
}

impl Resumable for Device {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        let (sequence, last_report) = (self.link.sequence, self.last_report);
        Resume { version: Version, sequence, in_flight: self.in_flight(), last_report }
    }
}
