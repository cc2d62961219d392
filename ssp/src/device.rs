//! The peripheral's end: the protocol half of the firmware of every kind of unit.

mod accept;
mod config;
mod execute;
mod identify;
mod payout;
mod program;
mod report;

use heapless::Deque;
use vendwire_framing::codec::Text;
use vendwire_framing::{Instant, Machine, Outbox, Timer, Transmit};

use crate::encryption::{Exchange, Session, is_encrypted};
use crate::frame::{Decoder, Frame, MAX_FRAME, Plain, has_tail};
use crate::message::{Dialect, PollEvent, Reply, Request, Status};
use accept::Acceptor;
pub use config::{Config, Encryption, MAX_CHANNELS, Memory};
pub use payout::Move;
use payout::Store;
use program::Programming;
use report::Reports;

/// What the firmware is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Pull the note in, calling [`Device::note_secured`] and then [`Device::note_stacked`].
    TakeNote,
    /// Give the note back, and call [`Device::note_returned`].
    ReturnNote,
    /// Move what [`Device::next_move`] names, for as long as it names anything.
    StartMoving,
    /// A command for lights, motors, the clock or the like was accepted: see [`Device::command`].
    Command,
    /// A block of a file has arrived: see [`Device::block`].
    Block {
        /// Its number; the header is 0.
        index: u16,
    },
    /// The file is complete and its CRC is right.
    Programmed,
    /// The host asked for a reset, and the device is now as after power-up.
    Restarted,
}

/// Answers for one unit. The firmware runs the motors and reports what its sensors see.
///
/// It leaves a frame unanswered while its events have not been taken.
#[derive(Debug)]
pub struct Device {
    config: Config,
    memory: Memory,
    decoder: Decoder,
    outbox: Outbox<MAX_FRAME>,
    /// The sequence bit of the last command that was carried out.
    sequence: Option<bool>,
    command: Plain,
    primes: [Option<u64>; 2],
    session: Option<Session>,
    /// Set by a block under the wrong key, until a reset.
    locked: bool,
    dialect: Dialect,
    enabled: bool,
    jammed: bool,
    silence: Timer,
    acceptor: Acceptor,
    store: Store,
    settings: execute::Settings,
    reports: Reports,
    programming: Option<Programming>,
    /// What to do once the reply has left.
    baud: Option<u32>,
    restart: bool,
    events: Deque<Event, 4>,
}

impl Device {
    /// A new, empty unit, as it is after power-up.
    pub fn new(config: Config) -> Self {
        Self::restore(config, Memory::default())
    }

    /// A unit that powers up with `memory`. It reports a payout that the power cut interrupted.
    pub fn restore(config: Config, memory: Memory) -> Self {
        let mut device = Self {
            dialect: Dialect::new(config.unit, Dialect::OLDEST),
            config,
            memory,
            decoder: Decoder::default(),
            outbox: Outbox::new(),
            sequence: None,
            command: Plain::default(),
            primes: [None; 2],
            session: None,
            locked: false,
            enabled: false,
            jammed: false,
            silence: Timer::STOPPED,
            acceptor: Acceptor::default(),
            store: Store::default(),
            settings: execute::Settings::default(),
            reports: Reports::default(),
            programming: None,
            baud: None,
            restart: false,
            events: Deque::new(),
        };
        device.report_event(&PollEvent::Reset);
        device.report_journal();
        device
    }

    /// The configuration. The host can change the fixed key in it, which firmware must then store.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What firmware must keep through a power cut. Store it whenever it has changed.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The last command.
    pub fn command(&self) -> Option<Request<'_>> {
        Request::from_data(&self.command).ok()
    }

    /// The last block of a file.
    pub fn block(&self) -> &[u8] {
        if self.programming.is_some() { &self.command } else { &[] }
    }

    /// Whether the host has put it into service, and has not fallen silent since.
    pub fn is_enabled(&self) -> bool {
        self.enabled
    }

    /// Starts or ends a jam. It disables the unit and ends a payout.
    pub fn set_jammed(&mut self, jammed: bool) {
        if !core::mem::replace(&mut self.jammed, jammed) && jammed {
            self.enabled = false;
            self.jam_job();
        }
    }

    fn receive(&mut self, now: Instant, sequence: bool, data: &[u8], doubtful: bool) {
        let in_file = self.programming.as_ref().filter(|file| file.wants_block());
        // A block of a file may look like anything else.
        let sealed = in_file.map_or(is_encrypted(data), |file| file.sealed && is_encrypted(data));
        let sync = data == [Request::Sync.code()];
        if self.sequence == Some(sequence) && !sync {
            return self.outbox.repeat(now);
        }
        if !self.events.is_empty() || self.restart {
            return;
        }
        let mut reply = Plain::default();
        match &mut self.session {
            Some(session) if sealed => match session.key.open(data) {
                Ok(opened) if opened.count() == session.count && !self.locked => {
                    session.count = session.count.wrapping_add(1);
                    self.command = opened.message;
                }
                Ok(_) => return,
                Err(_) => {
                    self.locked |= !doubtful;
                    self.enabled &= doubtful;
                    return;
                }
            },
            None if sealed && self.config.encryption.entropy().is_some() => {
                let _ = refused(Status::KEY_NOT_SET).to_data(&mut reply.0);
                return self.answer(now, sequence, &reply, false);
            }
            _ => self.command = Plain::new(data),
        }
        let sealed = sealed && self.session.is_some();
        let carries_credit = self.respond(now, sealed, &mut reply);
        let demanded = carries_credit && self.config.encryption.is_required();
        self.answer(now, sequence, &reply, sealed || demanded);
        if *self.command == [Request::Sync.code()] {
            self.sequence = Some(true);
        }
    }

    fn answer(&mut self, now: Instant, sequence: bool, reply: &[u8], sealed: bool) {
        let mut block = Plain::default();
        let data = match (&self.session, self.config.encryption.entropy()) {
            (Some(session), Some(entropy)) if sealed => {
                let filler = entropy.block();
                let done = session.key.seal(session.count, reply, &filler, &mut block.0);
                debug_assert!(done.is_ok(), "every reply fits an encrypted frame");
                &block
            }
            _ => reply,
        };
        let frame = Frame { address: self.config.address, sequence, data };
        let loaded = self.outbox.load(now, |sink| frame.encode(sink));
        debug_assert!(loaded.is_ok(), "the address came in a frame");
        self.sequence = Some(sequence);
    }

    fn exchange_keys(&mut self, request: &Request, sealed: bool) -> Reply<'static> {
        let Some(entropy) = self.config.encryption.entropy() else {
            return refused(Status::UNKNOWN_COMMAND);
        };
        let (index, prime) = match (request, self.primes) {
            (Request::SetGenerator { generator }, _) => (0, *generator),
            (Request::SetModulus { modulus }, _) => (1, *modulus),
            (Request::RequestKeyExchange { public }, [Some(generator), Some(modulus)])
                if !sealed =>
            {
                let exchange = Exchange::new(generator, modulus, entropy);
                self.session = Some(exchange.finish(*public, &self.config.fixed_key));
                return Reply::KeyExchange { public: exchange.public() };
            }
            _ => return refused(Status::FAIL),
        };
        self.primes[index] = Some(prime).filter(|&prime| crate::encryption::is_prime(prime));
        if self.primes[index].is_some() { Reply::Ok } else { refused(Status::OUT_OF_RANGE) }
    }

    fn tell(&mut self, event: Event) {
        // Between two frames the firmware can cause each kind once, so only a repeat is dropped.
        if !self.events.iter().any(|waiting| *waiting == event) {
            let _ = self.events.push_back(event);
        }
    }

    fn barcode(&self) -> Text<'_> {
        Text(&self.acceptor.barcode)
    }
}

const fn refused(status: Status) -> Reply<'static> {
    Reply::Refused { status, reason: None }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        self.handle_timeout(now);
        while let Some(frame) = self.decoder.next_frame(&mut words) {
            if let Ok(Frame { address, sequence, data }) = frame
                && address == self.config.address
            {
                let data = Plain::new(data);
                self.receive(now, sequence, &data, has_tail(words));
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.silence.fire(now) {
            self.enabled = false;
        }
        self.expire_escrow(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.outbox.deadline().is_none() {
            return self.baud.take().map(Transmit::Baud);
        }
        self.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        if self.restart && self.events.is_empty() && self.outbox.deadline().is_none() {
            let baud = self.settings.baud_after_reset;
            *self = Self { baud, ..Self::restore(self.config.clone(), self.memory.clone()) };
            return Some(Event::Restarted);
        }
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let escrow = self.acceptor.escrow.deadline();
        Instant::earliest([self.outbox.deadline(), self.silence.deadline(), escrow])
    }
}
