//! The controller's end: one device of each kind on a bus.

mod bills;
mod charge;
mod coins;
mod config;
mod event;
mod exchange;
mod link;
mod payout;
mod unit;

use vendwire_framing::{Instant, Machine, Refusal, Resumable, Timer, Transmit, Version};
use vendwire_payment::{Amount, CardPayment, CashAcceptor, CashDispenser};

use crate::Kind;
use crate::frame::MAX_SHORT_PAYLOAD;
use crate::message::{Reply, Request};
use bills::Bills;
use charge::Cards;
use coins::Coins;
pub use config::Config;
use event::Events;
pub use event::{Answer, Barcode, Event};
use link::Link;
use payout::Payout;
use unit::Unit;

/// Sets up and polls the devices of a bus, and takes, pays and charges money with them.
///
/// Every command but the poll is chosen from a state that has just been read, so none is repeated
/// blindly. A reply is acknowledged only once the application has taken the events it caused.
#[derive(Debug)]
pub struct Host {
    config: Config,
    link: Link,
    units: heapless::Vec<Unit, 4>,
    saved: Resume,
    enabled: bool,
    /// The unit last addressed, and what for.
    asked: (usize, Purpose),
    single: Option<Single>,
    payout_patience: Timer,
    charge_patience: Timer,
    events: Events,
}

/// What a [`Host`] needs after a restart: the last credits, and the operations in flight.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    validator: Bills,
    recycler: Bills,
    changer: Coins,
    reader: Cards,
    payout: Option<Payout>,
}

#[derive(Debug)]
enum Purpose {
    Poll,
    Own(Request<'static>),
    Single,
}

/// A command of the application's.
#[derive(Debug)]
struct Single {
    unit: usize,
    payload: heapless::Vec<u8, MAX_SHORT_PAYLOAD>,
    tries_left: u8,
}

impl Resume {
    fn bills(&mut self, kind: Kind) -> &mut Bills {
        if kind == Kind::Recycler { &mut self.recycler } else { &mut self.validator }
    }
}

impl Host {
    /// A host that starts by looking for the configured devices.
    pub fn new(config: Config) -> Self {
        Self {
            link: Link::new(),
            units: config.devices().map(Unit::new).collect(),
            config,
            saved: Resume::default(),
            enabled: false,
            asked: (0, Purpose::Poll),
            single: None,
            payout_patience: Timer::STOPPED,
            charge_patience: Timer::STOPPED,
            events: Events::default(),
        }
    }

    /// A host that carries on from `stored`. A bill in escrow or an approval that still awaits the
    /// application's word is reported again.
    pub fn resume(config: Config, mut stored: Resume) -> Result<Self, Refusal> {
        let mut host = Self::new(config);
        host.link.distrust();
        let needed = [
            (!stored.validator.is_idle()).then_some(Kind::Validator),
            (!stored.recycler.is_idle()).then_some(Kind::Recycler),
            (!stored.changer.is_idle()).then_some(Kind::Changer),
            (!stored.reader.is_idle()).then_some(Kind::CardReader),
            stored.payout.as_ref().map(|payout| payout.kind),
        ];
        if needed.into_iter().flatten().any(|kind| host.unit(kind).is_none()) {
            return Err(Refusal::Argument("the devices that the stored value was made with"));
        }
        stored.validator.resume();
        stored.recycler.resume();
        stored.reader.resume();
        Ok(Self { saved: stored, ..host })
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether the device of `kind` is set up and answers; `None` until the host has found out.
    pub fn is_online(&self, kind: Kind) -> Option<bool> {
        self.unit(kind)?.online
    }

    /// How the device of `kind` identified itself.
    pub fn identity(&self, kind: Kind) -> Option<Reply<'_>> {
        self.unit(kind)?.identity()
    }

    /// Each bill or coin type of the device of `kind` with its value, once its table is read.
    pub fn denominations(&self, kind: Kind) -> impl Iterator<Item = (u8, Amount)> {
        let unit = self.unit(kind);
        (0..48).filter_map(move |index| Some((index, unit?.value(index)?)))
    }

    /// Whether every device is set up and does as it was told, nothing is in flight, and every
    /// event has been taken. A device that is offline does not count.
    pub fn is_idle(&self) -> bool {
        let Resume { validator, recycler, changer, reader, payout, .. } = &self.saved;
        let settled = |unit: &Unit| match unit.online {
            Some(true) => unit.accepting == Some(self.wants(unit)),
            online => online.is_some(),
        };
        self.units.iter().all(settled)
            && validator.is_idle()
            && recycler.is_idle()
            && changer.is_idle()
            && reader.is_idle()
            && payout.is_none()
            && self.single.is_none()
            && self.events.0.is_empty()
    }

    /// Sends one command to the device of `kind`; a table's `Unknown` row sends any bytes.
    /// `Answered` or `Failed` follows. Only questions are repeated, and only they are allowed
    /// during a payout or a charge. What a single command pays or charges causes no payment event.
    pub fn send(&mut self, kind: Kind, request: &Request) -> Result<(), Refusal> {
        let unit = self.units.iter().position(|unit| unit.kind == kind);
        let unit = unit.ok_or(Refusal::Argument("a configured device"))?;
        if core::mem::discriminant(request) != core::mem::discriminant(&kind.poll()) {
            return Err(Refusal::Argument("a command for that kind of device"));
        }
        let mut payload = heapless::Vec::new();
        request.encode(&mut payload)?;
        // Raw bytes count for what they mean: a charge has the same code as the question for funds.
        let question = Request::parse(kind, &payload).is_ok_and(|it| it.is_question());
        let in_flight = self.saved.payout.is_some() || self.saved.reader.is_charging();
        if self.single.is_some() || (in_flight && !question) {
            return Err(Refusal::Busy);
        }
        let tries_left = if question { unit::TRIES } else { 1 };
        self.single = Some(Single { unit, payload, tries_left });
        Ok(())
    }

    fn unit(&self, kind: Kind) -> Option<&Unit> {
        self.units.iter().find(|unit| unit.kind == kind)
    }

    /// Whether `unit` should be accepting.
    fn wants(&self, unit: &Unit) -> bool {
        let paying = self.saved.payout.as_ref().is_some_and(|payout| payout.kind == unit.kind);
        unit.kind == Kind::CardReader || (self.enabled && !paying && unit.types(&self.config) != 0)
    }

    fn has_news(&self, unit: &Unit) -> bool {
        match unit.kind {
            Kind::Validator => self.saved.validator.has_news(unit),
            Kind::Recycler => self.saved.recycler.has_news(unit),
            Kind::Changer => self.saved.changer.has_news(unit),
            Kind::CardReader => self.saved.reader.has_news(),
        }
    }

    fn is_heard(&self) -> bool {
        self.events.0.is_empty() && !self.units.iter().any(|unit| self.has_news(unit))
    }

    fn decide(&mut self, keep: bool) -> Result<(), Refusal> {
        self.saved.validator.decide(keep).or_else(|_| self.saved.recycler.decide(keep))
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        if let Some(answer) = self.link.receive(now, &self.config, &mut words) {
            self.answered(now, answer);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let Some(failure) = self.link.expire(now) {
            self.failed(failure);
            self.check_patience(now);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.is_heard() {
            self.link.acknowledge(now, &self.config);
            if self.link.free_at().is_some_and(|free| free <= now) {
                self.ask(now);
            }
        }
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        if self.events.0.is_empty() {
            let unit = self.units.iter().find(|unit| self.has_news(unit))?;
            match unit.kind {
                Kind::Changer => self.saved.changer.report_news(unit, &mut self.events),
                Kind::CardReader => {
                    self.charge_patience.stop();
                    self.events.report(unit.address, self.saved.reader.take_news()?);
                }
                kind => self.saved.bills(kind).report_news(unit, &mut self.events),
            }
        }
        self.events.0.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        if !self.is_heard() {
            return self.link.deadline();
        }
        if self.link.owes_ack() {
            return Some(Instant::ZERO);
        }
        let Some(free) = self.link.free_at() else { return self.link.deadline() };
        let urgent = |unit: &Unit| unit.fresh || self.single.is_some();
        let due = |unit| if urgent(unit) { free } else { unit.next_poll.max(free) };
        self.units.iter().map(due).min()
    }
}

impl CashAcceptor for Host {
    fn enable(&mut self) {
        self.enabled = true;
    }

    fn disable(&mut self) {
        self.enabled = false;
    }

    /// With a bill in both a validator and a recycler, the validator's is meant first.
    fn stack_escrow(&mut self) -> Result<(), Refusal> {
        self.decide(true)
    }

    fn return_escrow(&mut self) -> Result<(), Refusal> {
        self.decide(false)
    }
}

impl CashDispenser for Host {
    /// Pays what it can from the recycler and the rest from the changer. Each accepts nothing
    /// while it pays.
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
        let mut payers = [Kind::Recycler, Kind::Changer].into_iter().filter_map(|it| self.unit(it));
        let first = payers.clone().next().ok_or(Refusal::Unsupported("no device pays out"))?.kind;
        let pays = |(_, value): (u8, Amount)| value.currency() == amount.currency();
        if !payers.any(|unit| !unit.has_table() || self.denominations(unit.kind).any(pays)) {
            return Err(Refusal::Argument("an amount in a currency that the devices hold"));
        }
        if self.saved.payout.is_some() || self.single.is_some() {
            return Err(Refusal::Busy);
        }
        self.saved.payout = Some(Payout::new(amount, first));
        Ok(())
    }
}

impl CardPayment for Host {
    fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
        self.unit(Kind::CardReader).ok_or(Refusal::Unsupported("there is no card reader"))?;
        amount.minor_in(self.config.card_currency)?;
        if self.single.is_some() {
            return Err(Refusal::Busy);
        }
        self.saved.reader.start(amount)
    }

    fn cancel(&mut self) -> Result<(), Refusal> {
        self.saved.reader.cancel()
    }

    fn confirm_delivery(&mut self) -> Result<(), Refusal> {
        self.saved.reader.deliver(true)
    }

    /// Ends in `Settled` if the reader makes no refunds, or the card has gone.
    fn deny_delivery(&mut self) -> Result<(), Refusal> {
        self.saved.reader.deliver(false)
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        self.saved.clone()
    }
}
