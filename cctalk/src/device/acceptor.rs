//! Coin acceptors and bill validators.

use vendwire_framing::codec::{Chars, List, Text};
use vendwire_framing::{Duration, Instant, Timer};

use super::{Event, Function};
use crate::host::TYPES;
use crate::message::*;

/// An acceptor that has not been polled for this long takes nothing, so that no credit is lost.
const WATCHDOG: Duration = Duration::from_secs(1);

/// What both kinds have: names, inhibits, counters and the event buffer.
#[derive(Debug, Clone)]
struct Gate<E, const ID: usize> {
    ids: [Chars<ID>; TYPES],
    fault: FaultCode,
    mask: [u8; 2],
    master: Master,
    counter: EventCounter,
    events: [E; 5],
    watchdog: Timer,
    accepted: u32,
    rejected: u32,
}

impl<E: Copy + Default, const ID: usize> Gate<E, ID> {
    fn new(given: &[Chars<ID>]) -> Self {
        Self {
            ids: core::array::from_fn(|index| {
                given.get(index).copied().unwrap_or(Chars([b'.'; ID]))
            }),
            fault: FaultCode::NONE,
            mask: [0; 2],
            // As on real acceptors, it is the mask that keeps coins out after a restart.
            master: Master::ACCEPTING,
            counter: EventCounter(0),
            events: [E::default(); 5],
            watchdog: Timer::STOPPED,
            accepted: 0,
            rejected: 0,
        }
    }

    fn reset(&mut self) {
        *self = Self { fault: self.fault, ..Self::new(&self.ids) };
    }

    fn accepts(&self, now: Instant, position: u8) -> bool {
        let polled = self.watchdog.is_running() && !self.watchdog.is_due(now);
        let open =
            self.master.contains(Master::ACCEPTING) && Mask(&self.mask).contains(position.into());
        polled && open && self.fault == FaultCode::NONE
    }

    fn log(&mut self, event: E) {
        self.events.rotate_right(1);
        (self.events[0], self.counter) = (event, self.counter.next());
    }

    fn id(&self, position: u8) -> Option<Text<'_>> {
        self.ids.get(usize::from(position).checked_sub(1)?).map(Chars::as_text)
    }

    fn set_id(&mut self, position: u8, id: Text) -> Reply<'static> {
        match (self.ids.get_mut(usize::from(position).wrapping_sub(1)), id.0.try_into()) {
            (Some(place), Ok(id)) => *place = Chars(id),
            _ => return Reply::Nak,
        }
        Reply::Ack
    }

    fn answer(&mut self, request: &Request) -> Option<Reply<'_>> {
        let count = |count: u32| count & 0xFF_FFFF;
        Some(match *request {
            Request::SetInhibits { enabled } => {
                self.mask = (little_endian(enabled.0) as u16).to_le_bytes();
                Reply::Ack
            }
            Request::SetMasterInhibit { state } => {
                self.master = state & Master::ACCEPTING;
                Reply::Ack
            }
            Request::Inhibits => Reply::Inhibits { enabled: Mask(&self.mask) },
            Request::MasterInhibit => Reply::MasterInhibit { state: self.master },
            Request::SelfCheck => Reply::SelfCheck { fault: self.fault, detail: None },
            Request::PollingPriority => {
                Reply::PollingPriority { unit: TimeUnit::TEN_MILLISECONDS, value: 20 }
            }
            Request::AcceptCounter => Reply::AcceptCounter { count: count(self.accepted) },
            Request::RejectCounter => Reply::RejectCounter { count: count(self.rejected) },
            Request::InsertionCounter => {
                Reply::InsertionCounter { count: count(self.accepted.wrapping_add(self.rejected)) }
            }
            _ => return None,
        })
    }
}

/// A coin acceptor of up to 16 coins. The firmware asks [`accepts`](Self::accepts) before it opens
/// the gate, and reports what became of each coin.
#[derive(Debug, Clone)]
pub struct CoinAcceptor {
    gate: Gate<CoinEvent, 6>,
    paths: [u8; TYPES],
    sorted: u8,
    default_path: u8,
}

impl CoinAcceptor {
    /// An acceptor of `coins`, such as `EU050A`, at positions from 1. All start inhibited.
    pub fn new(coins: &[Chars<6>]) -> Self {
        Self { gate: Gate::new(coins), paths: [1; TYPES], sorted: 0xFF, default_path: 1 }
    }

    /// Whether the coin at `position` is enabled, and a host has polled within the last second.
    pub fn accepts(&self, now: Instant, position: u8) -> bool {
        self.gate.accepts(now, position)
    }

    /// The sorter path for the coin at `position`.
    pub fn path(&self, position: u8) -> u8 {
        let path = self.paths.get(usize::from(position).wrapping_sub(1)).copied();
        path.filter(|&path| Mask(&[self.sorted]).contains(path.into())).unwrap_or(self.default_path)
    }

    /// The coin at `position`, from 1, has passed the credit sensor.
    pub fn credit(&mut self, position: u8) {
        self.gate.accepted = self.gate.accepted.wrapping_add(1);
        self.gate.log([position, if position == 0 { 0 } else { self.path(position) }].into());
    }

    /// A coin was turned away, or something else happened.
    pub fn report(&mut self, error: CoinError) {
        self.gate.rejected = self.gate.rejected.wrapping_add(error.is_returned().into());
        self.gate.log(CoinEvent::Error(error));
    }

    /// Sets what a self-check finds. Any fault stops acceptance.
    pub fn set_fault(&mut self, fault: FaultCode) {
        self.gate.fault = fault;
    }
}

impl Function for CoinAcceptor {
    fn answer(&mut self, now: Instant, request: &Request<'_>) -> Option<Reply<'_>> {
        let index = |coin: u8| usize::from(coin).wrapping_sub(1);
        Some(match *request {
            Request::CoinEvents => {
                self.gate.watchdog.start(now, WATCHDOG);
                Reply::CoinEvents {
                    counter: self.gate.counter,
                    events: List::new(&self.gate.events),
                }
            }
            Request::CoinId { coin } => Reply::CoinId { id: CoinId(self.gate.id(coin)?) },
            Request::SetCoinId { coin, id } => self.gate.set_id(coin, id.0),
            Request::Status => Reply::Status { status: Status::OK },
            Request::OptionFlags => Reply::OptionFlags { options: Options::empty() },
            Request::SorterPaths { coin } => {
                Reply::SorterPaths { path: *self.paths.get(index(coin))?, overrides: None }
            }
            Request::SetSorterPaths { coin, path, .. } => {
                *self.paths.get_mut(index(coin))? = path;
                Reply::Ack
            }
            Request::SorterOverrides => Reply::SorterOverrides { sorted: self.sorted },
            Request::SetSorterOverrides { sorted } => {
                self.sorted = sorted;
                Reply::Ack
            }
            Request::DefaultSorterPath => Reply::DefaultSorterPath { path: self.default_path },
            Request::SetDefaultSorterPath { path } => {
                self.default_path = path;
                Reply::Ack
            }
            _ => return self.gate.answer(request),
        })
    }

    fn reset(&mut self) {
        self.gate.reset();
        self.sorted = 0xFF;
    }
}

/// A bill validator of up to 16 bills, with an escrow and a stacker.
#[derive(Debug, Clone)]
pub struct BillValidator {
    gate: Gate<BillEvent, 7>,
    scaling: Scaling,
    mode: BillMode,
    /// The bill between validation and stacker or customer, and how long it may still wait there.
    bill: Option<u8>,
    escrow: Timer,
    order: Option<Event>,
}

impl BillValidator {
    /// How long a bill waits in escrow before it goes back.
    pub const ESCROW_TIME: Duration = Duration::from_secs(30);

    /// A validator of `bills`, such as `EU0005A`, as types from 1. All start inhibited.
    pub fn new(bills: &[Chars<7>], scaling: Scaling) -> Self {
        let gate = Gate::new(bills);
        Self {
            gate,
            scaling,
            mode: BillMode::all(),
            bill: None,
            escrow: Timer::STOPPED,
            order: None,
        }
    }

    /// Whether type `bill` is enabled, the path is free, and a host has polled within a second.
    pub fn accepts(&self, now: Instant, bill: u8) -> bool {
        self.bill.is_none() && self.gate.accepts(now, bill)
    }

    /// A bill of type `bill`, from 1, has been recognised. It is held or, with the escrow
    /// switched off, ordered to the stacker.
    pub fn validated(&mut self, now: Instant, bill: u8) {
        self.bill = Some(bill.max(1));
        if self.mode.contains(BillMode::ESCROW) {
            self.escrow.start(now, Self::ESCROW_TIME);
            self.gate.log(BillEvent::Escrow(bill.max(1)));
        } else {
            self.order = Some(Event::Stack);
        }
    }

    /// When the bill in escrow has waited too long: the firmware then gives it back by itself.
    pub fn escrow_deadline(&self) -> Option<Instant> {
        self.escrow.deadline()
    }

    /// Takes the bill out of the host's reach, to give it back unasked.
    pub fn give_up(&mut self) {
        if self.escrow.is_running() {
            self.route(Event::Return);
        }
    }

    /// The bill is in the stacker.
    pub fn stacked(&mut self) {
        if let Some(bill) = self.bill.take() {
            self.escrow.stop();
            self.gate.accepted = self.gate.accepted.wrapping_add(1);
            self.gate.log(BillEvent::Credit(bill));
        }
    }

    /// The customer has the bill back.
    pub fn returned(&mut self) {
        if self.bill.take().is_some() {
            self.escrow.stop();
            self.gate.log(BillEvent::Status(BillCode::RETURNED));
        }
    }

    /// A bill was turned away, or something else happened.
    pub fn report(&mut self, code: BillCode) {
        self.gate.rejected = self.gate.rejected.wrapping_add(code.is_rejection().into());
        self.gate.log(BillEvent::Status(code));
    }

    /// Sets what a self-check finds. Any fault stops acceptance.
    pub fn set_fault(&mut self, fault: FaultCode) {
        self.gate.fault = fault;
    }

    fn route(&mut self, order: Event) {
        self.escrow.stop();
        self.order = Some(order);
    }
}

impl Function for BillValidator {
    fn answer(&mut self, now: Instant, request: &Request<'_>) -> Option<Reply<'_>> {
        Some(match *request {
            Request::BillEvents => {
                self.gate.watchdog.start(now, WATCHDOG);
                Reply::BillEvents {
                    counter: self.gate.counter,
                    events: List::new(&self.gate.events),
                }
            }
            Request::RouteBill { .. } if !self.escrow.is_running() => {
                Reply::RouteFailed { error: RouteError::ESCROW_EMPTY }
            }
            Request::RouteBill { route } => {
                match route {
                    Route::STACK => self.route(Event::Stack),
                    Route::RETURN => self.route(Event::Return),
                    Route::HOLD => self.escrow.start(now, Self::ESCROW_TIME),
                    _ => return Some(Reply::RouteFailed { error: RouteError::FAILED }),
                }
                Reply::Ack
            }
            Request::BillId { bill } => Reply::BillId { id: BillId(self.gate.id(bill)?) },
            Request::SetBillId { bill, id } => self.gate.set_id(bill, id.0),
            Request::ScalingFactor { country } => {
                let known =
                    self.gate.ids.iter().any(|id| id.0.starts_with(&country.0) && id.0[0] != b'.');
                Reply::ScalingFactor {
                    scaling: if known { self.scaling } else { Scaling { factor: 0, decimals: 0 } },
                }
            }
            Request::Unknown { code: 156, .. } => Reply::ScalingFactor { scaling: self.scaling },
            Request::BillMode => Reply::BillMode { mode: self.mode },
            Request::SetBillMode { mode } => {
                self.mode = mode;
                Reply::Ack
            }
            Request::OptionFlags => {
                Reply::OptionFlags { options: Options::STACKER_OR_VALUE_CODES | Options::ESCROW }
            }
            Request::VariableSet => Reply::VariableSet { variables: List::new(&[TYPES as u8, 1]) },
            Request::CurrencyRevision { .. } => Reply::CurrencyRevision { revision: "1".into() },
            _ => return self.gate.answer(request),
        })
    }

    /// A bill in escrow goes back. One that is on its way to the stacker is credited.
    fn reset(&mut self) {
        self.gate.reset();
        self.mode = BillMode::all();
        self.give_up();
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.order.take()
    }
}
