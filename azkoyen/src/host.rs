//! The machine's end: up to four hoppers on one bus, paying as one.

mod config;
mod event;
mod link;
mod payout;

use heapless::Deque;
use vendwire_framing::codec::Raw;
use vendwire_framing::{
    Cause, Failure, Instant, Machine, Refusal, Resumable, Timer, Transmit, Version,
};
use vendwire_payment::{self as payment, Amount, CashDispenser};

use crate::Device;
use crate::frame::Address;
use crate::message::{Activity, Errors, Reply, Request};
pub use config::Config;
use config::MAX_HOPPERS;
pub use event::{Answer, Event};
use link::{Link, Outcome};
use payout::Payout;

/// How often a command that is safe to repeat goes unanswered before that is reported.
const TRIES: u8 = 3;
/// The most events that one exchange can cause.
const EVENTS_AN_EXCHANGE: usize = 3;

/// Watches the hoppers of a bus and pays amounts from them.
///
/// A payout whose acknowledgement was lost is settled from the hopper's status and last command,
/// and sent again only if they prove that it never arrived.
#[derive(Debug)]
pub struct Host {
    config: Config,
    link: Link,
    hoppers: [Hopper; MAX_HOPPERS],
    asked: Option<(usize, Purpose)>,
    payout: Option<Payout>,
    /// When to ask about the payout next, and when to stop waiting for a silent hopper.
    next_step: Instant,
    patience: Timer,
    single: Option<Single>,
    events: Deque<Event, 8>,
}

/// What a [`Host`] needs after a restart: the payout in flight, if any.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    payout: Option<Payout>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Hopper {
    /// `None` until it has either answered or failed to.
    online: Option<bool>,
    /// Whether no earlier reply can still be on its way.
    in_step: bool,
    misses: u8,
    errors: Errors,
    next_poll: Instant,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// Replies do not name their command, so a late one could pass for the next. After a time-out
    /// the host asks for the category, which looks like no other reply, before anything else.
    GetInStep,
    Watch,
    Payout,
    Single,
}

/// A command of the application's.
#[derive(Debug)]
struct Single {
    hopper: usize,
    header: u8,
    data: heapless::Vec<u8, { event::MAX_DATA }>,
}

impl Host {
    /// A host that starts by looking for the configured hoppers.
    pub fn new(config: Config) -> Self {
        Self {
            link: Link::new(&config),
            config,
            hoppers: Default::default(),
            asked: None,
            payout: None,
            next_step: Instant::ZERO,
            patience: Timer::STOPPED,
            single: None,
            events: Deque::new(),
        }
    }

    /// A host that first settles the payout that `stored` says was in flight.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        let payout = stored.payout.map(|payout| payout.resumed(&config)).transpose()?;
        Ok(Self { payout, ..Self::new(config) })
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether the hopper at `address` answers; `None` until the host has found out.
    pub fn is_online(&self, address: Address) -> Option<bool> {
        self.hoppers[self.config.index_of(address)?].online
    }

    /// Whether no payout or command is in flight and every event has been taken.
    pub fn is_idle(&self) -> bool {
        self.payout.is_none() && self.single.is_none() && self.events.is_empty()
    }

    /// Sends one command; [`Request::Unknown`] sends any header and data. `Answered` or `Failed`
    /// follows, or `Sent` for a reset. Commands that move coins are sent once only, and cause no
    /// payment event.
    ///
    /// During a payout only questions and `Cancel` are allowed; `Cancel` ends the whole payout.
    pub fn send(&mut self, address: Address, request: &Request) -> Result<(), Refusal> {
        let hopper =
            self.config.index_of(address).ok_or(Refusal::Argument("a configured hopper"))?;
        if self.single.is_some() || (self.payout.is_some() && !request.is_repeatable()) {
            return Err(Refusal::Busy);
        }
        let mut data = heapless::Vec::new();
        request.encode(&mut data)?;
        if let (Request::Cancel, Some(payout)) = (request, &mut self.payout) {
            payout.cancel();
        }
        self.single = Some(Single { hopper, header: request.code(), data });
        Ok(())
    }

    /// Which hopper is next, what for, and when.
    fn agenda(&self) -> Option<(Instant, usize, Purpose)> {
        if self.events.capacity() - self.events.len() < EVENTS_AN_EXCHANGE {
            return None;
        }
        let single = self.single.as_ref().map(|one| (Instant::ZERO, one.hopper, Purpose::Single));
        let payout = self.payout.as_ref().and_then(Payout::hopper);
        let payout = payout.map(|hopper| (self.next_step, hopper, Purpose::Payout));
        let watch = self.hoppers[..self.config.len()].iter().enumerate();
        let watch = watch.map(|(index, hopper)| (hopper.next_poll, index, Purpose::Watch));
        single.into_iter().chain(payout).chain(watch).min_by_key(|entry| entry.0)
    }

    fn ask(&mut self, now: Instant, index: usize, purpose: Purpose) {
        let purpose = if self.hoppers[index].in_step { purpose } else { Purpose::GetInStep };
        let request = match (purpose, &mut self.payout, &self.single) {
            (Purpose::Payout, Some(payout), _) => payout.request(),
            (Purpose::Single, _, Some(single)) => single.request(),
            (Purpose::GetInStep, ..) => Request::Category,
            _ => Request::Status,
        };
        self.link.ask(now, self.config.hopper(index).address, &request);
        self.asked = Some((index, purpose));
    }

    fn answered(&mut self, now: Instant, index: usize, purpose: Purpose, answer: Answer) {
        let hopper = &mut self.hoppers[index];
        hopper.in_step = true;
        if purpose != Purpose::GetInStep {
            hopper.misses = 0;
            hopper.next_poll = now + self.config.poll_interval;
        }
        if hopper.online.replace(true) != Some(true) {
            self.report(index, payment::Event::Ready { currency: self.config.currency() });
        }
        if let Reply::Status { status } = answer.reply() {
            self.note_errors(index, status);
        }
        match (purpose, &mut self.payout) {
            (Purpose::Payout, Some(payout)) => {
                self.patience.stop();
                let wait = payout.on_reply(&answer);
                self.next_step = if wait { now + self.config.payout_interval } else { now };
            }
            (Purpose::Single, _) => {
                self.single = None;
                self.push(Event::Answered { address: self.address(index), answer });
            }
            _ => {}
        }
    }

    fn unanswered(&mut self, now: Instant, index: usize, purpose: Purpose, failure: Failure) {
        let address = self.address(index);
        let hopper = &mut self.hoppers[index];
        hopper.in_step = false;
        if purpose == Purpose::Payout && self.payout.as_mut().is_some_and(Payout::on_reset_sent) {
            self.next_step = now + Device::START_UP;
            hopper.next_poll = hopper.next_poll.max(self.next_step);
            return;
        }
        hopper.misses = hopper.misses.saturating_add(1);
        let gone = hopper.misses >= TRIES;
        if gone {
            hopper.next_poll = now + self.config.poll_interval;
            if hopper.online.replace(false) != Some(false) {
                self.report(index, payment::Event::Offline(failure));
            }
        }
        let spent = |one: &Single| purpose == Purpose::Single && !one.request().is_repeatable();
        if let Some(single) = self.single.take_if(|one| one.hopper == index && (gone || spent(one)))
        {
            self.push(match single.request() {
                Request::Reset if spent(&single) && failure.cause == Cause::Silence => {
                    Event::Sent { address }
                }
                request => {
                    Event::Failed { address, failure: Failure::new(request.name(), failure.cause) }
                }
            });
        }
        if let Some(payout) = self.payout.as_mut().filter(|payout| payout.hopper() == Some(index)) {
            if !self.patience.is_running() {
                self.patience.start(now, self.config.patience);
            }
            payout.on_silence(gone, self.patience.is_due(now));
            self.next_step = now;
        }
    }

    fn note_errors(&mut self, index: usize, status: Activity) {
        let errors = if let Activity::Error { errors } = status { errors } else { Errors::empty() };
        let before = core::mem::replace(&mut self.hoppers[index].errors, errors);
        if !errors.is_empty() && errors != before {
            self.push(Event::Errors { address: self.address(index), errors });
        }
    }

    /// Chooses the payout's next hopper, or ends the payout.
    fn advance_payout(&mut self) {
        let Some(payout) = &mut self.payout else { return };
        let online = self.hoppers.map(|hopper| hopper.online);
        if let Some((index, ending)) = payout.advance(&self.config, &online) {
            self.payout = None;
            self.patience.stop();
            self.report(index, ending);
        }
    }

    fn address(&self, index: usize) -> Address {
        self.config.hopper(index).address
    }

    fn report(&mut self, index: usize, payment: payment::Event) {
        self.push(Event::Payment { address: self.address(index), payment });
    }

    fn push(&mut self, event: Event) {
        let pushed = self.events.push_back(event);
        debug_assert!(pushed.is_ok(), "an exchange starts only with room for its events");
    }
}

impl Single {
    fn request(&self) -> Request<'_> {
        let raw = Request::Unknown { code: self.header, data: Raw(&self.data) };
        Request::parse(self.header, &self.data).unwrap_or(raw)
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if self.link.frame_is_due(now) {
            self.handle_timeout(now);
        }
        self.link.receive(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        let Some(outcome) = self.link.poll(now) else { return };
        let Some((index, purpose)) = self.asked.take() else { return };
        match outcome {
            Outcome::Answered(answer) => self.answered(now, index, purpose, answer),
            Outcome::Failed(failure) => self.unanswered(now, index, purpose, failure),
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.link.is_free()
            && let Some((due, index, purpose)) = self.agenda()
            && due <= now
        {
            self.ask(now, index, purpose);
        }
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        if self.events.is_empty() {
            self.advance_payout();
        }
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        if self.link.is_free() { self.agenda().map(|entry| entry.0) } else { self.link.deadline() }
    }
}

impl CashDispenser for Host {
    /// Pays the largest coins first, as far as the rest can still be made exactly, and turns to
    /// the other hoppers when one runs out.
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
        amount.minor_in(self.config.currency())?;
        let moving = self.single.as_ref().is_some_and(|single| !single.request().is_repeatable());
        if self.payout.is_some() || moving {
            return Err(Refusal::Busy);
        }
        self.payout = Some(Payout::new(amount));
        Ok(())
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        Resume { version: Version, payout: self.payout.clone() }
    }
}
