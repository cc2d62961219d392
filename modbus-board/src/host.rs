//! The machine's end: sales, cash, change and the age check.

mod collection;
mod config;
mod event;
mod exchange;
mod link;
mod payout;
mod sale;

use heapless::Deque;
use vendwire_framing::{Instant, Machine, Refusal, Resumable, Timer, Transmit, Version};
use vendwire_payment::{self as payment, Amount, CashDispenser};

use crate::frame::READ;
use crate::message::{AgeCheck, Clock, CurrencyCode, Date, Devices, Register, Request, Status};
use collection::{Collection, Stage, Suspicion};
pub use config::Config;
pub use event::{Answer, Event};
use exchange::Job;
use link::Link;
use payout::Payout;
pub use sale::Flow;
use sale::Sale;

/// The count of money received has three bytes.
const MAX_UNITS: u32 = 0xFF_FFFF;

/// Polls a board, sells through it, and takes and pays cash.
///
/// A change command whose reply was lost is settled from the board's count of change paid, or ends
/// as unknown. It is never sent again, unless [`Config::counts_verified`] allows that.
#[derive(Debug)]
pub struct Host {
    config: Config,
    link: Link,
    asked: Option<Job>,
    /// Whether no earlier reply can still be on its way.
    in_step: bool,
    misses: u8,
    last_heard: Option<Instant>,
    free_at: Instant,
    next_round: Instant,
    round: usize,
    /// What has yet to be read before the board is ready.
    setup: &'static [Register],
    online: Option<bool>,
    info: Option<Info>,
    unit: Option<Amount>,
    status: Status,
    enabled: bool,
    enable_later: bool,
    collection: Collection,
    suspicion: Option<Suspicion>,
    drain: Timer,
    note_timer: Timer,
    sale: Option<Sale>,
    balance: u64,
    payout: Option<Payout>,
    quiet: Timer,
    patience: Timer,
    age: Option<Age>,
    single: Option<heapless::Vec<u8, { link::MAX_FRAME }>>,
    single_tries: u8,
    events: Deque<Event, 8>,
}

/// What a board says about itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Info {
    /// The hardware version.
    pub version: u8,
    /// What is attached.
    pub devices: Devices,
    /// The currency as the board names it.
    pub currency: CurrencyCode,
    /// The firmware's date, if it is one.
    pub firmware: Option<Date>,
    /// The smallest unit, if it can be expressed in the currency.
    pub unit: Option<Amount>,
}

/// What a [`Host`] needs after a restart: the count reported, the balance, and what is in flight.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    collection: Collection,
    sale: Option<Sale>,
    balance: u64,
    payout: Option<Payout>,
}

#[derive(Debug, Clone, Copy)]
struct Age {
    clock: Clock,
    years: u16,
    next: Option<Job>,
    result: AgeCheck,
}

impl Host {
    const SETUP: &[Register] = &[Register::HARDWARE, Register::FIRMWARE, Register::UNIT];

    /// A host that starts by looking for the board. It writes nothing until it is asked to.
    pub fn new(config: Config) -> Self {
        Self::starting_from(config, Resume::default())
    }

    /// A host that reports what has come in since `stored`, and settles what was in flight.
    ///
    /// It refuses a value with amounts in another currency than [`Config::currency`], or with a
    /// sale that `config` would not allow.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        if let Some(currency) = config.currency {
            let price = stored.sale.as_ref().map(|sale| sale.price);
            for amount in price.into_iter().chain(stored.payout.as_ref().map(|it| it.asked)) {
                amount.minor_in(currency)?;
            }
        }
        let host = Self::starting_from(config, stored);
        host.check_method(host.method()).map(|()| host)
    }

    fn starting_from(config: Config, stored: Resume) -> Self {
        let mut host = Self {
            config,
            link: Link::new(),
            asked: None,
            in_step: false,
            misses: 0,
            last_heard: None,
            free_at: Instant::ZERO,
            next_round: Instant::ZERO,
            round: 0,
            setup: Self::SETUP,
            online: None,
            info: None,
            unit: None,
            status: Status::empty(),
            enabled: false,
            enable_later: false,
            collection: stored.collection,
            suspicion: None,
            drain: Timer::STOPPED,
            note_timer: Timer::STOPPED,
            sale: stored.sale,
            balance: stored.balance,
            payout: stored.payout.map(Payout::resumed),
            quiet: Timer::STOPPED,
            patience: Timer::STOPPED,
            age: None,
            single: None,
            single_tries: 0,
            events: Deque::new(),
        };
        if host.collection.stage == Stage::Drain {
            host.collection.stage = Stage::CloseBills;
        }
        // A note that still waits for a decision is reported again.
        host.collection.note.take_if(|note| note.stack.is_none());
        host.on_start_lost();
        host
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What the board says about itself, while it is ready.
    pub fn info(&self) -> Option<Info> {
        self.info.filter(|_| self.setup.is_empty())
    }

    /// Whether the host is only polling, and every event has been taken.
    pub fn is_idle(&self) -> bool {
        let rests = match self.collection.stage {
            Stage::Open => self.wants_money(),
            Stage::Untouched | Stage::Closed => !self.wants_money(),
            _ => false,
        };
        let asks = self.single.is_some() || self.age.is_some_and(|age| age.next.is_some());
        let sure = self.suspicion.is_none() && (self.in_step || self.online == Some(false));
        let moves = self.payout.is_some() || self.collection.note.is_some();
        rests && sure && !asks && !moves && self.sale_rests() && self.events.is_empty()
    }

    /// Whether a payout has yet to end.
    pub fn is_paying(&self) -> bool {
        self.payout.is_some()
    }

    /// Sets the board's clock and then its age limit, and from then on reports [`Event::Age`].
    ///
    /// Both are written again whenever the board may have restarted. The host has no calendar, so
    /// call this daily: a clock that lags turns away those whose birthday has just come.
    pub fn check_age(&mut self, clock: Clock, years: u16) -> Result<(), Refusal> {
        if !clock.is_valid() {
            return Err(Refusal::Argument("a valid date and time"));
        } else if matches!(self.asked, Some(Job::Clock | Job::AgeLimit)) {
            return Err(Refusal::Busy);
        }
        let result = self.age.map_or(AgeCheck::NO_CARD, |age| age.result);
        self.age = Some(Age { clock, years, next: Some(Job::Clock), result });
        Ok(())
    }

    /// Sends one command; the `Unknown` rows reach any register or function. `Answered` or `Failed`
    /// follows. A read is repeated once. Anything else is sent once only, and not while the host
    /// is taking or paying money.
    pub fn send(&mut self, request: &Request<'_>) -> Result<(), Refusal> {
        let mut frame = heapless::Vec::new();
        request.encode(&mut frame)?;
        let (sent, busy) = (link::sent(&frame), self.sale.is_some() || self.is_moving_money());
        if self.single.is_some() || (sent.function != READ && busy) {
            return Err(Refusal::Busy);
        } else if sent.function == READ && !matches!(sent.data, [_, _, 0, 0..=32]) {
            return Err(Refusal::Argument("a register and up to 32 words"));
        }
        // The write may enable cash, so the next collection starts by disabling it again.
        if sent.function != READ {
            self.collection.stage = Stage::Untouched;
        }
        (self.single, self.single_tries) = (Some(frame), 0);
        Ok(())
    }

    fn is_moving_money(&self) -> bool {
        let closed = matches!(self.collection.stage, Stage::Untouched | Stage::Closed);
        !closed || self.payout.is_some() || self.writes_single()
    }

    fn writes_single(&self) -> bool {
        self.single.as_ref().is_some_and(|single| link::sent(single).function != READ)
    }

    fn report(&mut self, payment: payment::Event) {
        self.push(Event::Payment { payment });
    }

    fn push(&mut self, event: Event) {
        let pushed = self.events.push_back(event);
        debug_assert!(pushed.is_ok(), "an exchange starts only with an empty queue");
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if self.asked.is_some()
            && let Some(answer) = self.link.receive(now, &self.config, words)
        {
            self.conclude(now, Ok(answer));
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.asked.is_some()
            && let Some(outcome) = self.link.poll(now)
        {
            self.conclude(now, outcome);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.asked.is_none() {
            self.steer();
        }
        let (_, job) = self.agenda().filter(|(due, _)| *due <= now)?;
        self.ask(now, job)
    }

    fn poll_event(&mut self) -> Option<Event> {
        if self.events.is_empty() && self.asked.is_none() {
            self.steer();
            self.advance_sale();
        }
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        if self.asked.is_some() { self.link.deadline() } else { self.agenda().map(|next| next.0) }
    }
}

impl CashDispenser for Host {
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
        if let Some(unit) = self.unit {
            amount.minor_in(unit.currency())?;
        }
        if self.payout.is_some() || self.sale.is_some() || self.writes_single() {
            return Err(Refusal::Busy);
        }
        self.payout = Some(Payout::new(amount, false));
        Ok(())
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        Resume {
            version: Version,
            collection: self.collection.clone(),
            sale: self.sale.clone(),
            balance: self.balance,
            payout: self.payout.clone(),
        }
    }
}
