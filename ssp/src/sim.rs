//! A simulated unit of any kind: a note path, a coin slot and a store behind a [`Device`].

use alloc::vec::Vec;
use core::convert::Infallible;

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency};

use crate::device::{Config, Device, Event};
use crate::message::{NoteReject, PollEvent, UnitType};
use crate::units::{currency, minor};

/// How long a note takes for each stretch of its path, and how long a stored one to come out.
const NOTE_TIME: Duration = Duration::from_millis(300);
const COIN_TIME: Duration = Duration::from_millis(80);
/// How long a unit is deaf after power-up.
const START_UP: Duration = Duration::from_millis(500);

/// One unit. Its store starts with 50 of each coin, or 10 of each of the four smallest notes; a
/// Note Float starts with 20 of the smallest note.
///
/// In a power cut it loses every event that has not been polled. A note in its path goes to the
/// front if it was not past return, and otherwise to the cashbox, and is reported so.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    denominations: Vec<u64>,
    books: Books,
    note: Option<Note>,
    /// What the last power cut cleared from the path, until the unit has started.
    cleared: Option<PollEvent<'static>>,
    path: Timer,
    motor: Timer,
    start_up: Timer,
    jammed: bool,
}

#[derive(Debug)]
struct Note {
    /// 0 for a ticket or a forgery.
    channel: u8,
    barcode: Option<Vec<u8>>,
    place: Place,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    Reader,
    Escrow,
    Inward,
    Secured { store: bool },
    Outward,
}

impl Simulator {
    /// The unit that `config` describes, with its store filled.
    pub fn new(config: Config) -> Self {
        let mut simulator = Self::empty(config);
        simulator.refill();
        simulator
    }

    /// The same with nothing in its store.
    pub fn empty(config: Config) -> Self {
        let currency = currency(config.country);
        let values = config.values.iter().filter(|&&value| value > 0);
        Self {
            denominations: values.map(|&value| minor(value, currency)).collect(),
            device: Device::new(config),
            books: Books::default(),
            note: None,
            cleared: None,
            path: Timer::STOPPED,
            motor: Timer::STOPPED,
            start_up: Timer::STOPPED,
            jammed: false,
        }
    }

    /// The protocol half.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The protocol half, to add stock or to report an event of your own.
    pub fn device_mut(&mut self) -> &mut Device {
        &mut self.device
    }

    /// Puts a barcode ticket in.
    pub fn insert_ticket(&mut self, now: Instant, barcode: &[u8]) -> Result<(), Refusal> {
        self.feed(now, 0, Some(barcode.to_vec()))
    }

    /// Puts in something that is not a note.
    pub fn insert_forgery(&mut self, now: Instant) -> Result<(), Refusal> {
        self.feed(now, 0, None)
    }

    fn feed(&mut self, now: Instant, channel: u8, barcode: Option<Vec<u8>>) -> Result<(), Refusal> {
        self.device.note_inserted()?;
        self.note = Some(Note { channel, barcode, place: Place::Reader });
        self.path.start(now, NOTE_TIME);
        Ok(())
    }

    fn refill(&mut self) {
        let (channels, full) = match self.device.config().unit {
            UnitType::NOTE_FLOAT => (1, 20),
            unit if unit.takes_notes() => (4, 10u16),
            _ => (16, 50),
        };
        for channel in 1..=channels {
            // A unit with no store, no such channel or no room stays as it is.
            let _ = self.device.add_stock(channel, full.saturating_sub(self.device.level(channel)));
        }
    }

    fn worth(&self, channel: u8) -> u64 {
        minor(self.device.config().value(channel), self.currency())
    }

    fn advance_note(&mut self, now: Instant) {
        let Some(mut note) = self.note.take() else { return };
        match note.place {
            Place::Reader => {
                note.place = Place::Escrow;
                match (&note.barcode, note.channel) {
                    (Some(barcode), _) => self.device.ticket_read(now, barcode),
                    (None, 0) => self.device.note_read(now, Err(NoteReject::LENGTH)),
                    (None, channel) => self.device.note_read(now, Ok(channel)),
                }
            }
            Place::Escrow => {}
            Place::Inward => {
                self.books.taken = self.books.taken.saturating_add(self.worth(note.channel));
                note.place = Place::Secured { store: self.device.note_secured() };
                self.path.start(now, NOTE_TIME);
            }
            Place::Secured { store } => return self.device.note_stacked(store),
            Place::Outward => return self.device.note_returned(),
        }
        self.note = Some(note);
    }

    fn advance_motor(&mut self, now: Instant) {
        let Some(next) = self.device.next_move() else { return };
        if self.device.level(next.channel) == 0 {
            return self.device.ran_out();
        }
        if next.to_customer {
            self.books.paid = self.books.paid.saturating_add(self.worth(next.channel));
        }
        self.device.moved();
        self.run_motor(now);
    }

    fn run_motor(&mut self, now: Instant) {
        let notes = self.device.config().unit.takes_notes();
        if self.device.next_move().is_some() {
            self.motor.start(now, if notes { NOTE_TIME } else { COIN_TIME });
        }
    }

    fn obey(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            match (event, &mut self.note) {
                (Event::TakeNote | Event::ReturnNote, Some(note)) => {
                    note.place =
                        if event == Event::TakeNote { Place::Inward } else { Place::Outward };
                    self.path.start(now, NOTE_TIME);
                }
                (Event::StartMoving, _) => self.run_motor(now),
                (Event::Restarted, _) => self.start(now),
                _ => {}
            }
        }
    }

    fn start(&mut self, now: Instant) {
        let cleared = self.note.take().map(|Note { channel, place, .. }| match place {
            Place::Secured { .. } => PollEvent::ClearedIntoCashbox { channel },
            Place::Reader => PollEvent::ClearedFromFront { channel: 0 },
            _ => PollEvent::ClearedFromFront { channel },
        });
        self.cleared = cleared.or(self.cleared);
        self.device.set_jammed(self.jammed);
        self.path.stop();
        self.motor.stop();
        self.start_up.start(now, START_UP);
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Infallible;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        if !self.start_up.is_running() {
            self.device.handle_input(now, words);
            self.obey(now);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.start_up.fire(now)
            && let Some(cleared) = self.cleared.take()
        {
            // Only a test that has filled the queue by hand leaves no room.
            let _ = self.device.report(&cleared);
        }
        if self.path.fire(now) {
            self.advance_note(now);
        }
        if self.motor.fire(now) {
            self.advance_motor(now);
        }
        self.device.handle_timeout(now);
        self.obey(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.obey(now);
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Infallible> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let timers = [self.path, self.motor, self.start_up].map(Timer::deadline);
        Instant::earliest(timers.into_iter().chain([self.device.poll_timeout()]))
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        currency(self.device.config().country)
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        self.note.is_none() && self.device.next_move().is_none() && !self.start_up.is_running()
    }

    fn power_cut(&mut self, now: Instant) {
        self.device = Device::restore(self.device.config().clone(), self.device.memory().clone());
        self.start(now);
    }

    fn denominations(&self) -> &[u64] {
        &self.denominations
    }

    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        let value = amount.minor_in(self.currency())?;
        let channel = (1..=16).find(|&channel| value > 0 && self.worth(channel) == value);
        let channel = channel.ok_or(Refusal::Argument("a coin or note that this device knows"))?;
        if self.device.config().unit.takes_notes() {
            return self.feed(now, channel, None);
        }
        if self.device.coin_inserted(channel)? {
            self.books.taken = self.books.taken.saturating_add(value);
        } else if self.device.config().unit.is_smart_hopper() {
            // A hopper does not report a coin that its mechanism gives back.
            return Err(Refusal::NotReady);
        }
        Ok(())
    }

    /// A note that is already in the path still completes its way.
    fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
        self.jammed = true;
        self.device.set_jammed(true);
        Ok(())
    }

    /// The store is refilled only while nothing moves.
    fn service(&mut self, _: Instant) {
        self.jammed = false;
        self.device.set_jammed(false);
        if self.is_idle() {
            self.refill();
        }
    }
}
