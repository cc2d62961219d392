//! The hopper's end: the protocol half of its firmware.

use vendwire_framing::{Duration, Instant, Machine, Outbox, Transmit};

use crate::checksum::Check;
use crate::frame::{self, Address, BAUD, Frame, Receiver};
use crate::message::{Activity, DeviceKind, Errors, Reply, Request, Revision, Sensors};

/// Who a hopper is.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// Its address: 3 by default.
    pub address: Address,
    /// The line's speed: 9600 by default.
    pub baud: u32,
    /// The firmware's version.
    pub software: Revision,
    /// The version of the communications software.
    pub comms: Revision,
}

impl Default for Config {
    fn default() -> Self {
        let first = Revision { major: 1, minor: 0 };
        Self { address: frame::HOPPERS[0], baud: BAUD, software: first, comms: first }
    }
}

/// What the firmware is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Run the motor, and call [`Device::coin_paid`] for each coin that leaves.
    StartMotor,
    /// Stop the motor.
    StopMotor,
}

/// Answers for one hopper and counts its coins. The firmware runs the motor when told to, and
/// reports what its sensors see.
#[derive(Debug)]
pub struct Device {
    config: Config,
    receiver: Receiver,
    outbox: Outbox<16>,
    last: Activity<'static>,
    running: bool,
    /// What the firmware was last told.
    motor: bool,
    errors: Errors,
    sensors: Sensors,
}

impl Device {
    /// How long after power-up a host must wait before its first command.
    pub const START_UP: Duration = Duration::from_millis(100);

    /// A hopper as it is after power-up.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            receiver: Receiver::new(config.baud),
            outbox: Outbox::new(),
            last: Activity::StandBy,
            running: false,
            motor: false,
            errors: Errors::empty(),
            sensors: Sensors::NOT_FULL,
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What a status request would be told.
    pub fn status(&self) -> Activity<'static> {
        match (self.running, self.errors.is_empty()) {
            (true, _) => self.last,
            (false, true) => Activity::StandBy,
            (false, false) => Activity::Error { errors: self.errors },
        }
    }

    /// A coin has passed the exit sensor.
    pub fn coin_paid(&mut self) {
        match &mut self.last {
            Activity::Paying { paid, pending } if self.running => {
                (*paid, *pending) = (*paid + 1, *pending - 1);
                self.running = *pending > 0;
            }
            Activity::Emptying { paid } if self.running => *paid = paid.saturating_add(1),
            _ => self.errors |= Errors::EXIT_WHILE_IDLE,
        }
    }

    /// No more coins come: ends the payout or the emptying.
    pub fn ran_empty(&mut self) {
        self.running = false;
    }

    /// Something is wrong: stops, and shows `errors` until the next payout, emptying or reset.
    pub fn fail(&mut self, errors: Errors) {
        self.running = false;
        self.errors |= errors;
    }

    /// Records the level sensors.
    pub fn set_sensors(&mut self, sensors: Sensors) {
        self.sensors = sensors;
    }

    fn execute(&mut self, request: Option<Request>) -> Option<Reply<'static>> {
        let Config { software, comms, .. } = self.config;
        Some(match request {
            Some(Request::SimplePoll) => Reply::Ack,
            Some(Request::Category) => Reply::Category { category: "Payout".into() },
            Some(Request::SoftwareRevision) => Reply::SoftwareRevision { version: software },
            Some(Request::CommsRevision) => Reply::CommsRevision { level: 1, version: comms },
            Some(Request::About) => Reply::About { kind: DeviceKind::HOPPER_U, software, comms },
            Some(Request::ReadOptos) => Reply::Optos { sensors: self.sensors },
            Some(Request::Status) => Reply::Status { status: self.status() },
            Some(Request::LastCommand) => Reply::LastCommand { last: self.last },
            Some(Request::Cancel) if self.running => {
                self.running = false;
                Reply::Cancelled { interrupted: self.last }
            }
            Some(Request::Empty) if !self.running => self.start(Activity::Emptying { paid: 0 }),
            Some(Request::PayOut { coins }) if !self.running => {
                self.start(Activity::Paying { paid: 0, pending: coins })
            }
            Some(Request::Reset) => {
                *self = Self { motor: self.motor, sensors: self.sensors, ..Self::new(self.config) };
                return None;
            }
            _ => Reply::Nak,
        })
    }

    fn start(&mut self, activity: Activity<'static>) -> Reply<'static> {
        self.running = !matches!(activity, Activity::Paying { pending: 0, .. });
        (self.last, self.errors) = (activity, Errors::empty());
        Reply::Ack
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        let address = self.config.address;
        self.receiver.push(now, words, |destination| destination == address);
    }

    fn handle_timeout(&mut self, now: Instant) {
        let Some(bytes) = self.receiver.poll(now) else { return };
        let Ok(frame @ Frame { source: Some(Address::HOST), .. }) = Frame::parse(bytes, Check::Sum)
        else {
            return;
        };
        // No known request has more than two data bytes; a copy frees the receiver.
        let data = heapless::Vec::<u8, 2>::from_slice(frame.data).ok();
        let request = data.as_ref().and_then(|data| Request::parse(frame.header, data).ok());
        if let Some(reply) = self.execute(request) {
            let address = self.config.address;
            let loaded = self.outbox.load(now, |sink| frame::encode_reply(address, &reply, sink));
            debug_assert!(loaded.is_ok(), "no reply is longer than 11 bytes");
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        let changed = core::mem::replace(&mut self.motor, self.running) != self.running;
        changed.then_some(if self.running { Event::StartMotor } else { Event::StopMotor })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.receiver.deadline(), self.outbox.deadline()])
    }
}
