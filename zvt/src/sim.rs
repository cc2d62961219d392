//! A simulated terminal: a customer with a test card, an acquirer and a journal behind a [`Device`].

mod commands;
mod journal;
mod reports;

use vendwire_framing::{Connection, Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use crate::device::{self, Device, Event};
use crate::message::{Progress, ResultCode};
use journal::{Effect, Journal, Standing};

/// The number of the card that every customer presents: a well-known test number.
pub const TEST_CARD: &str = "5555555555554444";

/// How long the customer takes to present a card, and the acquirer to answer.
const STEP: Duration = Duration::from_millis(150);
/// How long the terminal waits for a card that does not come.
const CARD_TIMEOUT: Duration = Duration::from_secs(60);

/// A terminal that approves every card unless it is told otherwise.
///
/// A power cut takes the registration and the running command, and reverses a payment that the till
/// had not accepted. The journal survives it.
#[derive(Debug)]
pub struct Simulator {
    /// How it departs from a well-behaved terminal.
    pub quirks: Quirks,
    device: Device,
    journal: Journal,
    job: Option<Job>,
    timer: Timer,
    connected: bool,
    decline: Option<ResultCode>,
    stalled: bool,
    hang_up: bool,
}

/// What some terminals do, or might. All are off by default.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Quirks {
    /// A payment that is cut off after its approval stays booked, whatever the till had answered.
    pub keeps_unanswered: bool,
    /// An abort in mid-payment is acknowledged and ignored.
    pub ignores_abort: bool,
    /// The last status information is not repeated.
    pub no_replay: bool,
    /// An approval is repeated unchanged even after the payment has been reversed.
    pub stale_replay: bool,
    /// Receipts show the whole card number.
    pub prints_card_number: bool,
}

#[derive(Debug, Clone, Copy)]
enum Job {
    AwaitCard(Effect, u64),
    AwaitAcquirer(Effect, u64),
    ReadCard,
}

impl Simulator {
    /// A terminal with an empty journal.
    pub fn new(config: device::Config) -> Self {
        Self {
            quirks: Quirks::default(),
            device: Device::new(config),
            journal: Journal::default(),
            job: None,
            timer: Timer::STOPPED,
            connected: true,
            decline: None,
            stalled: false,
            hang_up: false,
        }
    }

    /// The protocol half.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// What has been paid back onto cards, in minor units. It is not taken off the books.
    pub fn refunded(&self) -> u64 {
        self.journal.refunded
    }

    /// Makes the next card payment fail with `result`.
    pub fn decline_with(&mut self, result: ResultCode) {
        self.decline = Some(result);
    }

    /// Closes the TCP connection.
    pub fn drop_connection(&mut self) {
        self.hang_up = self.connected && self.device.config().link == crate::Link::Tcp;
    }

    /// Acts on the device's events. A report fails only if its command is over.
    fn obey(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            match event {
                Event::Request { request } => self.start(now, &request),
                Event::AbortRequested => {
                    if let Some(job @ (Job::AwaitCard(..) | Job::ReadCard)) =
                        self.job.filter(|_| !self.quirks.ignores_abort)
                    {
                        self.give_up(job);
                    }
                }
                Event::Committed { part } => self.journal.commit(part),
                Event::Revoked if self.quirks.keeps_unanswered && self.device.is_idle() => {
                    self.journal.commit(None)
                }
                Event::Revoked => {
                    self.journal.reverse_last(Standing::Open);
                    self.progress(Progress::REVERSING);
                    self.conclude();
                }
                Event::Interrupted => (self.job, self.timer) = (None, Timer::STOPPED),
            }
        }
    }

    fn work(&mut self, now: Instant, job: Job) {
        match job {
            Job::AwaitCard(..) | Job::ReadCard if self.stalled => self.give_up(job),
            Job::AwaitCard(effect, minor) => {
                self.progress(Progress::AWAITING_ACQUIRER);
                self.job = Some(Job::AwaitAcquirer(effect, minor));
                self.timer.start(now, STEP);
            }
            Job::AwaitAcquirer(effect, minor) => {
                self.journal.open(
                    effect,
                    minor,
                    self.decline.take().unwrap_or(ResultCode::SUCCESS),
                );
                self.conclude();
            }
            Job::ReadCard => self.card_read(),
        }
    }

    fn await_card(&mut self, now: Instant, job: Job) {
        self.progress(Progress::PRESENT_CARD);
        self.job = Some(job);
        self.timer.start(now, if self.stalled { CARD_TIMEOUT } else { STEP });
    }

    fn give_up(&mut self, job: Job) {
        (self.job, self.timer) = (None, Timer::STOPPED);
        if let Job::AwaitCard(effect, minor) = job {
            self.journal.open(effect, minor, ResultCode::CANCELLED);
        }
        self.end(ResultCode::CANCELLED);
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = core::convert::Infallible;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        // A byte at a time, so that each command is acted on before the next is read.
        for byte in words.chunks(1) {
            self.device.handle_input(now, byte);
            self.obey(now);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
        self.obey(now);
        if self.timer.fire(now)
            && let Some(job) = self.job.take()
        {
            self.work(now, job);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if core::mem::take(&mut self.hang_up) {
            return Some(Transmit::Close);
        }
        self.obey(now);
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Self::Event> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.timer.deadline(), self.device.poll_timeout()])
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        (self.connected, self.hang_up) = (connection == Connection::Up, false);
        self.device.handle_connection(now, connection);
        self.obey(now);
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        Currency::from_number(self.device.config().currency).unwrap_or(Currency::XXX)
    }

    fn books(&self) -> Books {
        let mut books = Books::default();
        books.charged = self.journal.charged;
        books
    }

    fn is_idle(&self) -> bool {
        self.device.is_idle()
    }

    fn power_cut(&mut self, now: Instant) {
        self.journal.reverse_last(Standing::Open);
        self.device = Device::new(self.device.config().clone());
        (self.job, self.timer) = (None, Timer::STOPPED);
        match self.connected {
            true => self.drop_connection(),
            false => self.device.handle_connection(now, Connection::Down),
        }
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.decline_with(ResultCode::DECLINED);
        Ok(())
    }

    /// Stalls: no card comes, and the terminal gives up on each after a minute.
    fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
        self.stalled = true;
        Ok(())
    }

    fn service(&mut self, now: Instant) {
        if core::mem::take(&mut self.stalled) && self.job.is_some() {
            self.timer.start(now, STEP);
        }
    }
}
