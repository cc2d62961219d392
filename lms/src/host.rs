//! The payment system's end: several washers on one line, each with its own sale.

mod event;
mod link;
mod sale;
mod sequence;

use heapless::{Deque, Vec};
use vendwire_framing::codec::{Field, Raw, Text, Writer};
use vendwire_framing::{Duration, Instant, Machine, Refusal, Resumable, Timer, Transmit, Version};
use vendwire_payment::{self as payment, Amount, Currency};

use crate::PROTOCOL;
use crate::frame::{Address, MAX_TEXT};
use crate::message::{MachineStatus, Reply, Request};
pub use event::{Answer, Ending, Event};
use link::{Link, Outcome};
use sale::Sale;
pub use sequence::{PriceTelegrams, Sequence};

/// How often a question goes unanswered before that is reported.
const TRIES: u8 = 3;
/// The most events that one exchange can cause.
const EVENTS_AN_EXCHANGE: usize = 4;

/// The currency and the host's timing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// What the washers' prices are in, which they do not say: euros by default.
    pub currency: Currency,
    /// How long a reply may take to begin: 100 ms by default. The specification gives no figure.
    pub reply_timeout: Duration,
    /// How often each washer is asked for its status: every 500 ms by default.
    pub poll_interval: Duration,
    /// How long a washer may stay silent in mid-payment before the outcome is unknown: 30 s by default.
    pub patience: Duration,
    /// How long the host waits for the customer to press Start: 3 minutes by default.
    pub start_timeout: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            currency: Currency::EUR,
            reply_timeout: Duration::from_millis(100),
            poll_interval: Duration::from_millis(500),
            patience: Duration::from_secs(30),
            start_timeout: Duration::from_secs(180),
        }
    }
}

/// Watches up to `N` washers and sells washes on them.
///
/// A sale is [`begin`](Self::begin), a `Quote`, [`pay`](Self::pay), `Released` or `Deposited`, and
/// `Ended`. A deposit whose reply was lost is repeated only if the washer's counter has not moved.
#[derive(Debug)]
pub struct Host<const N: usize = 8> {
    config: Config,
    link: Link,
    washers: Vec<Washer, N>,
    asked: Option<Asked>,
    /// A command of the application's, and the washer that it is for.
    single: Option<(usize, Vec<u8, MAX_TEXT>)>,
    events: Deque<Event, 6>,
}

/// What a [`Host`] needs after a restart: the sales in progress.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume<const N: usize = 8> {
    version: Version<1>,
    sales: Vec<Sale, N>,
}

#[derive(Debug)]
struct Washer {
    address: Address,
    online: Option<bool>,
    status: Option<MachineStatus>,
    misses: u8,
    next_poll: Instant,
    patience: Timer,
    start_timeout: Timer,
    sale: Option<Sale>,
}

#[derive(Debug, Clone, Copy)]
struct Asked {
    washer: usize,
    code: u16,
    single: bool,
}

impl<const N: usize> Host<N> {
    /// A host for the washers at `addresses`. [`Address::BROADCAST`] must stand alone.
    pub fn new(config: Config, addresses: &[Address]) -> Result<Self, Refusal> {
        let mut washers = Vec::<Washer, N>::new();
        for &address in addresses {
            let clashes =
                |other: Address| other == address || other.min(address) == Address::BROADCAST;
            if washers.iter().any(|washer| clashes(washer.address)) {
                return Err(Refusal::Argument(
                    "distinct addresses, or the broadcast address alone",
                ));
            }
            let washer = Washer {
                address,
                online: None,
                status: None,
                misses: 0,
                next_poll: Instant::ZERO,
                patience: Timer::STOPPED,
                start_timeout: Timer::STOPPED,
                sale: None,
            };
            washers.push(washer).map_err(|_| Refusal::Argument("no more than `N` washers"))?;
        }
        Ok(Self {
            config,
            link: Link::default(),
            washers,
            asked: None,
            single: None,
            events: Deque::new(),
        })
    }

    /// A host that carries on with the sales in `stored`.
    pub fn resume(
        config: Config,
        addresses: &[Address],
        stored: Resume<N>,
    ) -> Result<Self, Refusal> {
        let mut host = Self::new(config, addresses)?;
        stored.sales.into_iter().try_for_each(|sale| host.open(sale.resumed()))?;
        Ok(host)
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Each washer's address, and its status if it has answered.
    pub fn washers(&self) -> impl Iterator<Item = (Address, Option<MachineStatus>)> {
        self.washers.iter().map(|washer| (washer.address, washer.status))
    }

    /// Whether no sale or command is in progress and every event has been taken.
    pub fn is_idle(&self) -> bool {
        let selling = self.washers.iter().any(|washer| washer.sale.is_some());
        !selling && self.single.is_none() && self.events.is_empty()
    }

    /// Starts a sale. `Quote` follows if the washer is free, otherwise `Ended`.
    pub fn begin(&mut self, washer: Address, sequence: Sequence) -> Result<(), Refusal> {
        self.open(Sale::new(washer, sequence, false, self.config.currency))
    }

    /// The customer has paid `amount` after a `Quote`: release the washer, or deposit it there.
    pub fn pay(&mut self, washer: Address, amount: Amount) -> Result<(), Refusal> {
        self.hasten(washer)?.pay(amount)
    }

    /// Ends the sale. While a payment is in flight that is [`Refusal::Busy`].
    pub fn cancel(&mut self, washer: Address) -> Result<(), Refusal> {
        self.hasten(washer)?.cancel()
    }

    /// Makes one deposit, confirmed by the counters, without a quote. `Ended` follows.
    pub fn deposit(&mut self, washer: Address, amount: Amount) -> Result<(), Refusal> {
        let mut sale = Sale::new(washer, Sequence::DepositByAudit, true, self.config.currency);
        sale.pay(amount)?;
        self.open(sale)
    }

    /// Sends one command; [`Request::Unknown`] sends any text. `Answered` or `Failed` follows. Only
    /// questions are repeated, and only they are allowed during a sale.
    pub fn send(&mut self, washer: Address, request: &Request) -> Result<(), Refusal> {
        let index = self.index_of(washer)?;
        if self.single.is_some() || (self.washers[index].sale.is_some() && !is_question(request)) {
            return Err(Refusal::Busy);
        }
        sequence::check(request)?;
        let mut text = Vec::new();
        Writer::encode(PROTOCOL, &mut text, |writer| request.write(writer))?;
        self.single = Some((index, text));
        Ok(())
    }

    fn index_of(&self, address: Address) -> Result<usize, Refusal> {
        let index = self.washers.iter().position(|washer| washer.address == address);
        index.ok_or(Refusal::Argument("a configured washer"))
    }

    fn open(&mut self, sale: Sale) -> Result<(), Refusal> {
        sale.check(self.config.currency)?;
        let index = self.index_of(sale.address)?;
        let washer = &mut self.washers[index];
        if washer.sale.is_some() || self.single.as_ref().is_some_and(|single| single.0 == index) {
            return Err(Refusal::Busy);
        }
        (washer.sale, washer.next_poll) = (Some(sale), Instant::ZERO);
        washer.patience.stop();
        Ok(())
    }

    fn hasten(&mut self, address: Address) -> Result<&mut Sale, Refusal> {
        let index = self.index_of(address)?;
        let washer = &mut self.washers[index];
        washer.next_poll = Instant::ZERO;
        washer.sale.as_mut().ok_or(Refusal::State("no sale is in progress"))
    }

    /// Which washer is next, and when.
    fn agenda(&self) -> Option<(Instant, usize)> {
        let room = self.events.capacity() - self.events.len() >= EVENTS_AN_EXCHANGE;
        let single = self.single.as_ref().map(|single| (Instant::ZERO, single.0));
        let polls = self.washers.iter().enumerate().map(|(index, it)| (it.next_poll, index));
        single.or_else(|| polls.min()).filter(|_| room)
    }

    fn ask(&mut self, now: Instant, index: usize) {
        let washer = &mut self.washers[index];
        let request = match (&self.single, &mut washer.sale) {
            (Some((_, text)), _) => raw_request(text),
            (None, Some(sale)) => sale.request(),
            (None, None) => Request::Status,
        };
        self.link.ask(now, washer.address, &request, self.config.reply_timeout);
        let single = self.single.is_some();
        self.asked = Some(Asked { washer: index, code: request.code(), single });
    }

    fn conclude(&mut self, now: Instant, outcome: Outcome) {
        let Some(asked) = self.asked.take() else { return };
        let (washer, events) = (&mut self.washers[asked.washer], &mut self.events);
        let tell = &mut |event| {
            let pushed = events.push_back(event);
            debug_assert!(pushed.is_ok(), "an exchange starts only with room for its events");
        };
        washer.observe(now, &outcome, &self.config, tell);
        if !asked.single {
            return washer.sell(now, asked.code, &outcome, &self.config, tell);
        }
        let again = washer.misses < TRIES && outcome.is_err();
        if self.single.take_if(|single| !(again && is_question(&raw_request(&single.1)))).is_some()
        {
            let address = washer.address;
            tell(match outcome {
                Ok(answer) => Event::Answered { address, answer },
                Err(failure) => Event::Failed { address, failure },
            });
        }
    }
}

impl Washer {
    fn observe(
        &mut self,
        now: Instant,
        outcome: &Outcome,
        config: &Config,
        tell: &mut dyn FnMut(Event),
    ) {
        let address = self.address;
        let (online, payment) = match outcome {
            Ok(_) => {
                self.misses = 0;
                self.patience.stop();
                (true, payment::Event::Ready { currency: config.currency })
            }
            Err(failure) => {
                self.misses = self.misses.saturating_add(1);
                if !self.patience.is_running() {
                    self.patience.start(now, config.patience);
                }
                (false, payment::Event::Offline(*failure))
            }
        };
        if (online || self.misses >= TRIES) && self.online.replace(online) != Some(online) {
            self.status = None;
            tell(Event::Payment { address, payment });
        }
        let status = match outcome.as_ref().ok().and_then(Answer::reply) {
            Some(Reply::Status { report, .. }) => report.status,
            Some(Reply::Check { check, .. }) => check.status,
            _ => return,
        };
        if self.status.replace(status) != Some(status) {
            tell(Event::Status { address, status });
        }
    }

    fn sell(
        &mut self,
        now: Instant,
        asked: u16,
        outcome: &Outcome,
        config: &Config,
        tell: &mut dyn FnMut(Event),
    ) {
        let gone = self.misses >= TRIES;
        let mut haste = outcome.is_err();
        if let Some(sale) = &mut self.sale {
            sale.on_outcome(asked, outcome, tell);
            if gone {
                sale.on_silence(self.patience.is_due(now), tell);
            }
            if !sale.is_following() {
                self.start_timeout.stop();
            } else if self.start_timeout.fire(now) {
                sale.lapse();
            } else if !self.start_timeout.is_running() {
                self.start_timeout.start(now, config.start_timeout);
            }
            haste |= !sale.is_waiting();
        }
        self.next_poll = if haste && !gone { now } else { now + config.poll_interval };
    }
}

fn raw_request(text: &[u8]) -> Request<'_> {
    Request::from_text(Text(text)).unwrap_or_else(|_| {
        let (code, data) = text.split_first_chunk().unwrap_or((b"??", &[]));
        Request::Unknown { code: u16::from_be_bytes(*code), data: Raw(data) }
    })
}

fn is_question(request: &Request) -> bool {
    matches!(
        request,
        Request::Status | Request::Cycle | Request::Check | Request::Audit { clear: false }
    )
}

impl<const N: usize> Machine for Host<N> {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if let Some(outcome) = self.link.receive(words) {
            self.conclude(now, outcome);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let Some(outcome) = self.link.expire(now) {
            self.conclude(now, outcome);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.link.is_free()
            && let Some((due, index)) = self.agenda()
            && due <= now
        {
            self.ask(now, index);
        }
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front().or_else(|| {
            self.washers.iter_mut().find_map(|washer| {
                let ending = washer.sale.as_ref()?.ended()?;
                washer.sale = None;
                washer.start_timeout.stop();
                Some(Event::Ended { address: washer.address, ending })
            })
        })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        if self.link.is_free() { self.agenda().map(|next| next.0) } else { self.link.deadline() }
    }
}

impl<const N: usize> Resumable for Host<N> {
    type Resume = Resume<N>;

    fn resume_value(&self) -> Resume<N> {
        let sales = self.washers.iter().filter_map(|washer| washer.sale.clone());
        Resume { version: Version, sales: sales.collect() }
    }
}
