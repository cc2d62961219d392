//! A simulated terminal: a customer and a bank behind a [`Device`].

use alloc::collections::VecDeque;
use alloc::format;
use alloc::string::String;

use vendwire_framing::{
    Connection, Duration, Instant, Machine, Refusal, Resumable, Timer, Transmit,
};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency, Masked};

use crate::device::{Config, Device, Event};

/// How long the customer takes to present a card, and the bank to answer.
const CARD_TIME: Duration = Duration::from_millis(200);
const BANK_TIME: Duration = Duration::from_millis(150);
/// How many of the device's events are kept for whoever watches.
const KEPT_EVENTS: usize = 256;

/// A terminal that approves every card unless told otherwise, and passes on its device's events.
///
/// An approval counts as charged until a `FIN` takes it back. A power cut keeps the numbers and
/// the latest result, and leaves the terminal deaf to all but a handshake.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    currency: Currency,
    books: Books,
    deposited: u64,
    cash_sales: u64,
    job: Option<Job>,
    timer: Timer,
    /// The most that the next card is good for.
    funds: Option<u64>,
    stalled: bool,
    events: VecDeque<Event>,
}

#[derive(Debug, Clone, Copy)]
enum Job {
    AwaitCard(u64),
    Authorise(u64),
    Deposit(u64),
    Finalise { approved: u64, delivered: u64 },
}

impl Simulator {
    /// A terminal that charges in `currency`.
    pub fn new(config: Config, currency: Currency) -> Self {
        Self {
            device: Device::new(config),
            currency,
            books: Books::default(),
            deposited: 0,
            cash_sales: 0,
            job: None,
            timer: Timer::STOPPED,
            funds: None,
            stalled: false,
            events: VecDeque::new(),
        }
    }

    /// The protocol half, to start a session, use the tunnel or drop the connection.
    pub fn device_mut(&mut self) -> &mut Device {
        &mut self.device
    }

    /// The cash deposits accepted so far, in minor units.
    pub fn deposited(&self) -> u64 {
        self.deposited
    }

    /// The sum of the amounts in the events registered so far.
    pub fn cash_sales(&self) -> u64 {
        self.cash_sales
    }

    /// Approves no more than `minor` units of the next vend or deposit.
    pub fn limit_next(&mut self, minor: u64) {
        self.funds = Some(minor);
    }

    fn begin(&mut self, now: Instant, job: Job) {
        // A customer who never comes is given up on just before the host would.
        let timeout = Duration::from_secs(self.device.config().operation_timeout.into());
        let span = match job {
            Job::AwaitCard(_) if self.stalled => timeout * 9 / 10,
            Job::AwaitCard(_) => CARD_TIME,
            _ => BANK_TIME,
        };
        self.job = Some(job);
        self.timer.start(now, span);
    }

    fn complete(&mut self, now: Instant, job: Job) {
        match job {
            Job::AwaitCard(_) if self.stalled => self.answer(0, None),
            Job::AwaitCard(amount) => self.begin(now, Job::Authorise(amount)),
            Job::Authorise(amount) => {
                let approved = self.funds.take().unwrap_or(amount).min(amount);
                self.books.charged = self.books.charged.saturating_add(approved);
                let sum = Amount::new(approved, self.currency);
                let receipt = format!("SIMULATED TERMINAL\nCARD ************1111\nAPPROVED {sum}");
                self.answer(approved, (approved > 0).then_some(Masked(receipt)));
            }
            Job::Deposit(amount) => {
                let accepted = self.funds.take().unwrap_or(amount).min(amount);
                self.deposited = self.deposited.saturating_add(accepted);
                self.answer(accepted, None);
            }
            Job::Finalise { approved, delivered } => {
                let kept = delivered.min(approved);
                self.books.charged = self.books.charged.saturating_sub(approved - kept);
                self.answer(kept, None);
            }
        }
    }

    fn answer(&mut self, amount: u64, receipt: Option<Masked<String>>) {
        self.job = None;
        self.timer.stop();
        // Only an amount of more than 12 digits has no reply.
        if self.device.answer(amount, receipt).is_err() {
            let _ = self.device.answer(0, None);
        }
    }

    fn obey(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            match event {
                Event::Vend { amount, .. } => self.begin(now, Job::AwaitCard(amount)),
                Event::Deposit { amount } => self.begin(now, Job::Deposit(amount)),
                Event::Finalise { approved, delivered } => {
                    self.begin(now, Job::Finalise { approved, delivered });
                }
                Event::Abort if matches!(self.job, Some(Job::AwaitCard(_))) => self.answer(0, None),
                Event::Registered { ref sale } => {
                    self.cash_sales = self.cash_sales.saturating_add(sale.amount.unwrap_or(0));
                }
                Event::Query { .. } => {
                    if let Some(mut reply) = self.device.handshake() {
                        reply.system_info = Some("STATE=READY,DESCRIPTION=IN_SERVICE".into());
                        let _ = self.device.send(&reply);
                    }
                }
                _ => {}
            }
            if self.events.len() < KEPT_EVENTS {
                self.events.push_back(event);
            }
        }
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.device.handle_input(now, words);
        self.obey(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.timer.fire(now)
            && let Some(job) = self.job
        {
            self.complete(now, job);
        }
        self.handle_input(now, &[]);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.timer.deadline(), self.device.poll_timeout()])
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.device.handle_connection(now, connection);
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        self.currency
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        self.job.is_none()
    }

    fn power_cut(&mut self, _: Instant) {
        self.device = Device::restore(*self.device.config(), self.device.resume_value());
        (self.job, self.timer) = (None, Timer::STOPPED);
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.limit_next(0);
        Ok(())
    }

    /// Stalls: no customer presents a card.
    fn jam(&mut self, now: Instant) -> Result<(), Refusal> {
        self.stalled = true;
        if let Some(job @ Job::AwaitCard(_)) = self.job {
            self.begin(now, job);
        }
        Ok(())
    }

    fn service(&mut self, now: Instant) {
        if core::mem::take(&mut self.stalled)
            && let Some(job @ Job::AwaitCard(_)) = self.job
        {
            self.begin(now, job);
        }
    }
}
