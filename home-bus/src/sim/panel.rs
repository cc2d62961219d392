//! A panel: 48 zones, two partitions, parameters and an event log.

use alloc::collections::{BTreeSet, VecDeque};

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use super::parameters::Parameters;
use crate::frame::Address;
use crate::host::Config;
use crate::message::parameter::{self, Key, Reading, Section, Setting, Value};
use crate::message::{
    Bitmap, Date, DeviceType, EventCode, EventReport, Lock, Memory, Message, Panics, Partition,
    PartitionState, Qualifier, ResponseCode, Status, Time, Trouble, Troubles, User, Zone,
};
use crate::{Event, Host, Identity};

const ZONES: u16 = 48;
const LOG_LEN: usize = 256;
const SUBTYPES: usize = 7;
const AFTER_REFUSAL: Duration = Duration::from_secs(1);

/// What a zone's sensor says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ZoneState {
    /// All is well.
    Closed,
    /// It is violated.
    Open,
    /// Its wiring has been interfered with.
    Tampered,
}

/// A panel. It sends its status to every peripheral, and its events, in order, to a communication
/// module.
///
/// A power cut leaves its parameters, arming and log. It takes the addresses, the memory of
/// requests, and the clock until that is written again.
#[derive(Debug)]
pub struct Panel {
    config: Config,
    host: Host,
    parameters: Parameters,
    /// Sets of zones, with zone 1 in the highest bit.
    open: u64,
    tampered: u64,
    alarmed: u64,
    remembered: u64,
    armed: [bool; 2],
    clock_lost: bool,
    log: VecDeque<EventReport>,
    logged: u64,
    /// How many events have been acknowledged, or have fallen out of the log before that.
    reported: u64,
    /// The value of `reported` when the event in flight was sent.
    reporting: Option<u64>,
    /// Runs from the sending of an event until it may be sent anew, should it be refused.
    pause: Timer,
    /// Which subtypes each peripheral has yet to get.
    news: BTreeSet<(Address, usize)>,
    writes: u64,
}

impl Panel {
    /// A panel with default parameters and the passwords of `config`, disarmed, all zones closed.
    pub fn new(config: Config) -> Self {
        Self {
            host: Host::new(config.clone()),
            parameters: Parameters::new(config.link.accepted.iter()),
            config,
            open: 0,
            tampered: 0,
            alarmed: 0,
            remembered: 0,
            armed: [false; 2],
            clock_lost: false,
            log: VecDeque::new(),
            logged: 0,
            reported: 0,
            reporting: None,
            pause: Timer::STOPPED,
            news: BTreeSet::new(),
            writes: 0,
        }
    }

    /// Its protocol half.
    pub const fn host(&self) -> &Host {
        &self.host
    }

    /// The parameter at `key`.
    pub fn parameter(&self, key: Key) -> Result<Value<'static>, ResponseCode> {
        self.parameters.read(key)
    }

    /// The last 256 events, oldest first.
    pub fn log(&self) -> impl Iterator<Item = &EventReport> {
        self.log.iter()
    }

    /// How many events it has ever logged.
    pub const fn logged(&self) -> u64 {
        self.logged
    }

    /// How many parameter writes it has ever carried out.
    pub const fn writes(&self) -> u64 {
        self.writes
    }

    /// Changes what a zone's sensor says. Tampering is logged, and so is opening while armed.
    pub fn set_zone(&mut self, zone: Zone, state: ZoneState) -> Result<(), Refusal> {
        if !(1..=ZONES).contains(&zone.0) {
            return Err(Refusal::Argument("a zone from 1 to 48"));
        }
        let (before, bit, partition) = (self.snapshot(), bit(zone.0), self.partition_of(zone.0));
        let armed = (0..2).any(|index| self.armed[index] && self.zones_of(index) & bit != 0);
        let put = |set: &mut u64, member: bool| {
            let changed = (*set & bit != 0) != member;
            *set ^= if changed { bit } else { 0 };
            changed.then_some(if member { Qualifier::NEW } else { Qualifier::RESTORE })
        };
        put(&mut self.open, state != ZoneState::Closed);
        let alarm = state == ZoneState::Open && (armed || self.alarmed & bit != 0);
        let changes = [
            (EventCode::BURGLARY, put(&mut self.alarmed, alarm)),
            (EventCode::TAMPER, put(&mut self.tampered, state == ZoneState::Tampered)),
        ];
        self.remembered |= self.alarmed;
        for (code, qualifier) in changes {
            if let Some(qualifier) = qualifier {
                self.record(qualifier, code, partition, zone);
            }
        }
        self.announce(&before);
        Ok(())
    }

    /// Arms or disarms partition 1 or 2 at once. Arming needs it enabled and its zones closed,
    /// and clears their memory of violations.
    pub fn set_armed(&mut self, partition: Partition, armed: bool) -> Result<(), Refusal> {
        let index @ 0..2 = usize::from(partition.0).wrapping_sub(1) else {
            return Err(Refusal::Argument("partition 1 or 2"));
        };
        let before = self.snapshot();
        if armed {
            if !before.partitions[index].contains(PartitionState::ENABLED | PartitionState::READY) {
                return Err(Refusal::State("the partition is disabled or has an open zone"));
            }
            self.remembered &= !self.zones_of(index);
        }
        self.armed[index] = armed;
        self.announce(&before);
        Ok(())
    }

    fn partition_of(&self, zone: u16) -> Partition {
        match self.parameter(parameter::ZONE_PARTITION.at(zone)) {
            Ok(Value::Partition(partition)) => partition,
            _ => Partition::NONE,
        }
    }

    fn zones_of(&self, index: usize) -> u64 {
        let own = [Partition(index as u8 + 1), Partition::ALL];
        (1..=ZONES).filter(|&zone| own.contains(&self.partition_of(zone))).map(bit).sum()
    }

    fn record(&mut self, qualifier: Qualifier, code: EventCode, partition: Partition, zone: Zone) {
        let clock = [parameter::DATE, parameter::TIME].map(|it| self.parameter(it.at(1)));
        let (date, time) = match clock {
            [Ok(Value::Date(date)), Ok(Value::Time(time))] if !self.clock_lost => (date, time),
            _ => (Date::NONE, Time::NONE),
        };
        if self.log.len() == LOG_LEN {
            self.log.pop_front();
        }
        self.logged += 1;
        self.log.push_back(EventReport {
            number: self.logged as u16,
            date,
            time,
            index: 0,
            qualifier,
            code,
            partition,
            zone_or_user: zone.0,
            checksum: None,
        });
        self.reported = self.reported.max(self.logged - self.log.len() as u64);
    }

    fn snapshot(&self) -> Snapshot {
        let partitions = [0, 1].map(|index| {
            let enabled = self.parameter(parameter::PARTITION_ENABLED.at(index as u16 + 1));
            let mut state = PartitionState::empty();
            state.set(PartitionState::ENABLED, enabled == Ok(Value::Switch(true)));
            state.set(PartitionState::ARMED, self.armed[index]);
            state.set(
                PartitionState::READY,
                self.open == 0 || self.open & self.zones_of(index) == 0,
            );
            state
        });
        let keypad_lost = self
            .host
            .peripherals()
            .any(|it| !it.present && it.identity.device_type() == DeviceType::KEYPAD);
        let mut troubles = Troubles::empty();
        troubles.set(Troubles::KEYPAD_FAULT, keypad_lost);
        troubles.set(Troubles::ZONE_TAMPER, self.tampered != 0);
        troubles.set(Troubles::CLOCK_LOST, self.clock_lost);
        Snapshot {
            password_digits: self.parameters.digits(),
            panics: match self.parameter(parameter::KEYPAD_PANICS.at(1)) {
                Ok(Value::Panics(panics)) => panics,
                _ => Panics::empty(),
            },
            partitions,
            troubles,
            memory: if self.remembered == 0 { Memory::EMPTY } else { Memory::NOT_VIEWED },
            zones: [!self.open, self.tampered, !self.remembered].map(u64::to_be_bytes),
        }
    }

    /// Owes everybody the subtypes that have changed since `before`.
    fn announce(&mut self, before: &Snapshot) {
        let now = self.snapshot();
        for subtype in (0..SUBTYPES).filter(|&it| now.statuses()[it] != before.statuses()[it]) {
            self.owe(subtype);
        }
    }

    fn owe(&mut self, subtype: usize) {
        let present = self.host.peripherals().filter(|it| it.present);
        self.news.extend(present.map(|it| (it.address, subtype)));
    }

    fn write(&mut self, setting: &Setting<'_>) -> Result<(), ResponseCode> {
        let before = self.snapshot();
        self.parameters.write(setting)?;
        self.writes += 1;
        self.clock_lost &= setting.key != parameter::TIME.at(1);
        if setting.key.section == Section::USER || setting.key == parameter::PASSWORD_DIGITS.at(1) {
            for user in (1..=Section::USER.registers()).map(User) {
                let _ = self.config.link.accepted.set(user, self.parameters.password(user));
            }
            *self.host.passwords_mut() = self.config.link.accepted.clone();
        }
        self.announce(&before);
        Ok(())
    }

    fn reply_to(&mut self, message: &Message<'_>) -> Option<Message<'static>> {
        let entry = |report: Option<&EventReport>| {
            report.map_or(ResponseCode::NOT_OK.into(), |&report| Message::EventReport { report })
        };
        Some(match *message {
            Message::ParameterRead { key } => {
                let value = self.parameter(key);
                let response = value.err().unwrap_or(ResponseCode::OK);
                let reading = Reading { key, response, value: value.ok() };
                Message::ParameterReadResponse { reading }
            }
            Message::ParameterWrite { setting } => {
                let response = self.write(&setting).err().unwrap_or(ResponseCode::OK);
                Message::ParameterWriteResponse { key: setting.key, response }
            }
            Message::RequestEvent { number } => entry(self.log().find(|it| it.number == number)),
            Message::RequestLastEvent => entry(self.log.back()),
            Message::Command { .. } => ResponseCode::COMMAND_INVALID.into(),
            _ => return None,
        })
    }

    fn act_on(&mut self, event: &Event) {
        const TROUBLES: usize = 4;
        match event {
            Event::Received { message, .. } => {
                if let Some(reply) = self.reply_to(&message.message()) {
                    // A broadcast takes no reply.
                    let _ = self.host.respond(&reply);
                }
            }
            Event::Joined { peripheral } => {
                self.news.extend((0..SUBTYPES).map(|subtype| (peripheral.address, subtype)));
                self.owe(TROUBLES);
                if let Identity::Keypad { serial } = peripheral.identity {
                    self.enrol(serial);
                }
            }
            Event::Lost { .. } => self.owe(TROUBLES),
            Event::Answered { reply, .. } => {
                if let Some(count) = self.reporting.take()
                    && !reply.message().is_refusal()
                {
                    self.pause = Timer::STOPPED;
                    self.reported = self.reported.max(count + 1);
                }
            }
            // An event stays due. One who is silent is spared the rest of the status.
            Event::Unknown { to, .. } | Event::Failed { to, .. } => {
                self.reporting = None;
                self.news.retain(|(address, _)| address != to);
            }
            _ => {}
        }
    }

    /// Notes a keypad in its section, if that has room.
    fn enrol(&mut self, serial: u32) {
        let keys = || (1..=Section::KEYPAD.registers()).map(|it| parameter::KEYPAD_ID.at(it));
        let holding = |id| keys().find(|&key| self.parameter(key) == Ok(Value::Serial(id)));
        if let Some(key) = holding(serial).or_else(|| holding(0)) {
            let _ = self.parameters.write(&Setting { key, value: Value::Serial(serial) });
        }
    }

    fn communicator(&self) -> Option<Address> {
        let mut present = self.host.peripherals().filter(|it| it.present);
        present
            .find(|it| it.identity.device_type() == DeviceType::COMMUNICATOR)
            .map(|it| it.address)
    }

    /// Starts the next message, if the bus is free. Events go on until they are acknowledged, so
    /// the status goes first.
    fn speak(&mut self, now: Instant) {
        if !self.host.is_idle() {
            return;
        }
        if let Some((to, subtype)) = self.news.pop_first() {
            let snapshot = self.snapshot();
            let status = snapshot.statuses()[subtype];
            let _ = self.host.send(to, &Message::SystemStatus { status });
        } else if self.reported < self.logged
            && self.pause.deadline().is_none()
            && let Some(to) = self.communicator()
        {
            self.pause.start(now, AFTER_REFUSAL);
            let report = self.log[self.log.len() - (self.logged - self.reported) as usize];
            let sent = self.host.send(to, &Message::EventReport { report });
            self.reporting = sent.is_ok().then_some(self.reported);
        }
    }
}

const fn bit(zone: u16) -> u64 {
    1 << (64 - zone)
}

/// All that the status messages tell.
struct Snapshot {
    password_digits: u8,
    panics: Panics,
    partitions: [PartitionState; 2],
    troubles: Troubles,
    memory: Memory,
    /// The zones that are ready, tampered with, and not remembered as violated.
    zones: [[u8; 8]; 3],
}

impl Snapshot {
    fn statuses(&self) -> [Status<'_>; SUBTYPES] {
        let [ready, affected, untouched] = self.zones.each_ref().map(|set| Bitmap(&set[..6]));
        let Self { password_digits, panics, partitions, troubles, memory, .. } = *self;
        [
            Status::General { password_digits, enabled: panics, sending: Panics::empty() },
            Status::Partitions { partitions },
            Status::Zones { ready },
            Status::Lock { lock: Lock::UNLOCKED },
            Status::Troubles { troubles },
            Status::TroubleInfo { trouble: Trouble::ZONE_TAMPER, affected },
            Status::ViolationMemory { memory, untouched },
        ]
    }
}

impl Machine for Panel {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.host.handle_input(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.pause.fire(now);
        self.host.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.speak(now);
        self.host.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.host.poll_event().inspect(|event| self.act_on(event))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.host.poll_timeout(), self.pause.deadline()])
    }
}

impl Mechanism for Panel {
    fn currency(&self) -> Currency {
        Currency::XXX
    }

    fn books(&self) -> Books {
        Books::default()
    }

    /// An event that no communication module has taken keeps it busy.
    fn is_idle(&self) -> bool {
        self.host.is_idle() && self.news.is_empty() && self.reported == self.logged
    }

    fn power_cut(&mut self, _: Instant) {
        (self.host, self.reporting, self.clock_lost) = (Host::new(self.config.clone()), None, true);
        self.news.clear();
    }
}
