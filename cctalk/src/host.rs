//! The machine's end: a bus of acceptors and dispensers, taking and paying as one.

mod acceptor;
mod command;
mod config;
mod discovery;
mod event;
mod exchange;
mod leg;
pub(crate) mod link;
mod payout;
mod slot;

use vendwire_framing::codec::{Hex, Secret};
use vendwire_framing::{Failure, Instant, Machine, Refusal, Resumable, Timer, Transmit, Version};
use vendwire_payment::{self as payment, Amount, CashAcceptor, CashDispenser, Unknown};

use crate::frame::{Address, MAX_FRAME};
use crate::message::Request;

pub use config::{Config, DEVICES, Echo, Kind, LineConfig, Peripheral, Profile, Security, TYPES};
pub use discovery::{Discovery, DiscoveryEvent};
pub use event::{Answer, Event};
use exchange::Purpose;
use link::Link;
use payout::Payout;
use slot::{Kept, News, Slot};

/// Sets up, polls and pays from up to `N` devices on one line, with frames of up to `FRAME` bytes.
///
/// Each credit is reported once. A payout whose reply was lost is settled from the device's
/// counters, and sent again only if they prove that it never arrived.
#[derive(Debug)]
pub struct Host<const N: usize = DEVICES, const FRAME: usize = MAX_FRAME> {
    line: LineConfig,
    link: Link<FRAME>,
    slots: heapless::Vec<Slot, N>,
    asked: Option<Purpose>,
    enabled: bool,
    news: News,
    payout: Option<Payout>,
    /// When to ask about the payout next, and when to stop waiting for a silent device.
    next_step: Instant,
    patience: Timer,
    single: Option<Single<FRAME>>,
}

/// What a [`Host`] needs after a restart: each device's counters, and the payout in flight.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume<const N: usize = DEVICES> {
    version: Version<1>,
    devices: heapless::Vec<Kept, N>,
    payout: Option<Payout>,
}

/// A command of the application's.
struct Single<const FRAME: usize> {
    address: Address,
    header: u8,
    name: &'static str,
    tries: u8,
    moves_money: bool,
    /// Its data or, once an address poll is under way, the addresses heard.
    data: heapless::Vec<u8, FRAME>,
    /// The reply's header, whose data is still in the link.
    outcome: Option<Result<u8, vendwire_framing::Cause>>,
}

impl<const N: usize, const FRAME: usize> Host<N, FRAME> {
    /// A host that starts by setting up the configured devices, with acceptance disabled.
    pub fn new(config: Config<N, FRAME>) -> Self {
        const { assert!(N <= 32, "a host serves at most 32 devices") };
        Self {
            line: config.line,
            link: Link::new(config.line.baud, config.line.echo),
            slots: config.peripherals.into_iter().map(Slot::new).collect(),
            asked: None,
            enabled: false,
            news: News::default(),
            payout: None,
            next_step: Instant::ZERO,
            patience: Timer::STOPPED,
            single: None,
        }
    }

    /// A host that reports what its devices took since `stored`, and settles the payout in flight.
    pub fn resume(config: Config<N, FRAME>, stored: Resume<N>) -> Result<Self, Refusal> {
        let mut host = Self { payout: stored.payout, ..Self::new(config) };
        for kept in stored.devices {
            if let Some(index) = host.index_of(kept.address) {
                host.slots[index].kept = kept;
            }
        }
        if let Some(leg) = host.payout.as_mut().and_then(|payout| payout.leg.as_mut()) {
            let device = host.slots.get(usize::from(leg.slot)).map(|slot| &slot.peripheral);
            if !device.is_some_and(|it| it.address == leg.address && it.kind.pays()) {
                return Err(Refusal::Argument(
                    "the devices that the stored payout was started with",
                ));
            }
            leg.on_silence(false, false);
        }
        Ok(host)
    }

    /// The devices, with the values that they have named.
    pub fn peripherals(&self) -> impl Iterator<Item = &Peripheral> {
        self.slots.iter().map(|slot| &slot.peripheral)
    }

    /// Whether the device at `address` is set up and answers; `None` until the host has found out.
    pub fn is_online(&self, address: Address) -> Option<bool> {
        self.slots[self.index_of(address)?].online
    }

    /// The serial number of the device at `address`, once it has told.
    pub fn serial_number(&self, address: Address) -> Option<u32> {
        self.slots[self.index_of(address)?].kept.serial
    }

    /// Whether the host has been found to hear its own frames.
    pub fn hears_echo(&self) -> Option<bool> {
        self.link.echoed()
    }

    /// Whether every device is offline or does as it was told, nothing is in flight or in escrow,
    /// and every event has been taken.
    pub fn is_idle(&self) -> bool {
        let rests = |slot: &Slot| match slot.online {
            Some(true) => slot.misses == 0 && slot.is_settled(self.enabled),
            online => online.is_some(),
        };
        self.payout.is_none()
            && self.single.is_none()
            && self.news.is_empty()
            && self.slots.iter().all(rests)
    }

    /// Sends one command; [`Request::Unknown`] sends any header and data. `Answered`, `Addresses`
    /// or `Failed` follows. An address that is not configured is sent the 8-bit sum.
    ///
    /// A command that is not safe to repeat is sent once only, and one that pays causes no payment
    /// event. During a payout such commands are refused; an emergency stop ends the whole payout.
    pub fn send(&mut self, address: Address, request: &Request) -> Result<(), Refusal> {
        if self.single.is_some() || (self.payout.is_some() && request.moves_money()) {
            return Err(Refusal::Busy);
        }
        if address == Address::HOST {
            return Err(Refusal::Argument("a device's address, or 0 for all"));
        }
        let mut data = heapless::Vec::new();
        request.encode(&mut data)?;
        if data.len() + 5 > FRAME.min(MAX_FRAME) {
            return Err(Refusal::Argument("a command that fits the host's longest frame"));
        }
        if let (Request::EmergencyStop | Request::EmergencyStopValue, Some(payout)) =
            (request, &mut self.payout)
        {
            payout.cancel();
        }
        self.single = Some(Single {
            address,
            header: request.code(),
            name: request.name(),
            tries: if request.is_repeatable() { 3 } else { 1 },
            moves_money: request.moves_money(),
            data,
            outcome: None,
        });
        Ok(())
    }

    fn index_of(&self, address: Address) -> Option<usize> {
        self.slots.iter().position(|slot| slot.peripheral.address == address)
    }

    fn set_enabled(&mut self, enabled: bool) {
        if core::mem::replace(&mut self.enabled, enabled) != enabled {
            self.slots
                .iter_mut()
                .filter(|slot| slot.peripheral.kind.accepts())
                .for_each(Slot::hurry);
        }
    }

    /// Notes are decided in the order in which their validators were configured.
    fn decide(&mut self, stack: bool) -> Result<(), Refusal> {
        let decided = self.slots.iter_mut().any(|slot| slot.decide(stack));
        decided.then_some(()).ok_or(Refusal::State("no note waits in escrow"))
    }

    fn next_news(&mut self) -> Option<Event> {
        let news = &mut self.news;
        let slot = self.slots.get_mut(news.slot)?;
        let (address, currency) = (slot.peripheral.address, slot.peripheral.currency());
        let payment = if let Some(doubt) = news.doubt.take() {
            payment::Event::Unknown(Unknown::credit(currency, doubt))
        } else if let Some(fault) = news.fault.take() {
            payment::Event::Fault(fault)
        } else if let Some(failure) = news.offline.take() {
            payment::Event::Offline(failure)
        } else if core::mem::take(&mut news.ready) {
            payment::Event::Ready { currency }
        } else if let Some(minor) = news.credit.take() {
            payment::Event::Credit(Amount::new(minor.into(), currency))
        } else if let Some(flags) = news.flags.take() {
            return Some(Event::Hopper { address, flags });
        } else {
            while let Some(entry) = news.entries.pop() {
                if let Some(event) = slot.book(entry) {
                    return Some(event);
                }
            }
            return slot.hold(slot.unannounced()?);
        };
        Some(Event::Payment { address, payment })
    }

    fn single_outcome(&mut self) -> Option<Event> {
        let single = self.single.take_if(|single| single.outcome.is_some())?;
        let (address, request) = (single.address, single.header);
        let owned = |data: &[u8]| data.iter().copied().take(crate::frame::MAX_DATA).collect();
        Some(match single.outcome? {
            _ if single.is_bare() => Event::Addresses { addresses: Hex(owned(&single.data)) },
            Ok(header) => Event::Answered {
                address,
                answer: Answer { request, header, data: owned(self.link.data()) },
            },
            Err(cause) => Event::Failed { address, failure: Failure::new(single.name, cause) },
        })
    }

    fn payout_outcome(&mut self) -> Option<Event> {
        // A new leg must not be mistaken for the one whose last request is still on the line.
        if matches!(self.asked, Some(Purpose::Payout(..))) {
            return None;
        }
        let (address, payment) = self.payout.as_mut()?.advance::<N>(&self.slots)?;
        self.payout = None;
        self.patience.stop();
        Some(Event::Payment { address, payment })
    }
}

impl<const FRAME: usize> Single<FRAME> {
    /// Whether it is answered by bare addresses.
    fn is_bare(&self) -> bool {
        matches!(self.header, 252 | 253)
    }

    /// Where an exchange puts the bare addresses that it hears.
    fn collector(single: &mut Option<Self>) -> impl FnMut(u8) {
        move |address| _ = single.as_mut().map(|single| single.data.push(address))
    }
}

impl<const FRAME: usize> core::fmt::Debug for Single<FRAME> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_tuple(self.name).field(&self.address).field(&Secret::new(())).finish()
    }
}

impl<const N: usize, const FRAME: usize> Machine for Host<N, FRAME> {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if self.link.frame_is_due(now) {
            self.handle_timeout(now);
        }
        self.link.receive(now, words, Single::collector(&mut self.single));
    }

    fn handle_timeout(&mut self, now: Instant) {
        let outcome = self.link.poll(now, Single::collector(&mut self.single));
        if let Some(outcome) = outcome
            && let Some(purpose) = self.asked.take()
        {
            self.conclude(now, purpose, outcome);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.link.is_free() {
            self.start_exchange(now);
        }
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.next_news().or_else(|| self.single_outcome()).or_else(|| self.payout_outcome())
    }

    fn poll_timeout(&self) -> Option<Instant> {
        if self.link.is_free() { self.agenda().map(|entry| entry.0) } else { self.link.deadline() }
    }
}

impl<const N: usize, const FRAME: usize> CashAcceptor for Host<N, FRAME> {
    fn enable(&mut self) {
        self.set_enabled(true);
    }

    fn disable(&mut self) {
        self.set_enabled(false);
    }

    fn stack_escrow(&mut self) -> Result<(), Refusal> {
        self.decide(true)
    }

    fn return_escrow(&mut self) -> Result<(), Refusal> {
        self.decide(false)
    }
}

impl<const N: usize, const FRAME: usize> CashDispenser for Host<N, FRAME> {
    /// Asks changers and hoppers that pay by value first. The rest comes from the other hoppers:
    /// the largest coins first, as far as the remainder can still be made exactly.
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
        let dispensers = || self.peripherals().filter(|it| it.kind.pays());
        if dispensers().next().is_none() {
            return Err(Refusal::Unsupported("no device on this bus pays out"));
        }
        if dispensers()
            .all(|it| it.value(1).is_some_and(|coin| coin.currency() != amount.currency()))
        {
            return Err(Refusal::Argument("an amount in the currency of a hopper or changer"));
        }
        if self.payout.is_some() || self.single.as_ref().is_some_and(|single| single.moves_money) {
            return Err(Refusal::Busy);
        }
        self.payout = Some(Payout::new(amount));
        Ok(())
    }
}

impl<const N: usize, const FRAME: usize> Resumable for Host<N, FRAME> {
    type Resume = Resume<N>;

    fn resume_value(&self) -> Resume<N> {
        let devices = self.slots.iter().map(|slot| slot.kept).collect();
        Resume { version: Version, devices, payout: self.payout.clone() }
    }
}
