//! The peripheral's end: the protocol half of the firmware of any of the four devices.

mod bills;
mod cards;
mod coins;
mod config;
mod questions;
mod recycler;

use heapless::{Deque, Vec};
use vendwire_framing::{
    Duration, ErrorKind, Instant, Machine, Outbox, Refusal, Side, Timer, Transmit,
};

use crate::Kind;
use crate::frame::{self, Decoder, MAX_SHORT, MAX_SHORT_PAYLOAD};
use crate::message::card::Wallet;
use crate::message::{ACK, NAK, Reply, Request, State, Types};
pub use config::{Config, Memory};

/// A frame that pauses for this long is dropped. The specification's 5 ms is too little for USB.
const GAP: Duration = Duration::from_millis(50);

type Payload = Vec<u8, MAX_SHORT_PAYLOAD>;

/// What the firmware is to do. It calls [`Device::done`] when it has, and a new job replaces one
/// that is not done.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Test the mechanism, and give back what is in the path and not past return.
    Initialise,
    /// Move the bill to a cassette.
    Stack {
        /// Its type.
        bill: u8,
        /// The cassette: 0 is the drop cassette.
        cassette: u8,
    },
    /// Give back the bill.
    GiveBack,
    /// Move one bill from a recycling cassette to the dispenser.
    Pick {
        /// The cassette, from 1.
        cassette: u8,
    },
    /// Offer the bills in the dispenser, until they are taken.
    Present,
    /// Move one bill from a recycling cassette to the drop cassette.
    Unload {
        /// The cassette, from 1.
        cassette: u8,
    },
    /// Pay one coin.
    PayCoin {
        /// Its type.
        coin: u8,
    },
    /// Ask for a card, and call [`Device::card_presented`].
    AskForCard,
    /// Take money from the card, or call [`Device::transfer_failed`].
    Charge {
        /// The wallet.
        wallet: u8,
        /// The amount, in the wallet's decimal places.
        amount: u32,
    },
    /// Put money back, or call [`Device::transfer_failed`].
    Refund {
        /// The wallet.
        wallet: u8,
        /// The amount, in the wallet's decimal places.
        amount: u32,
    },
    /// Stop the transfer in progress, or call [`Device::transfer_failed`] if it is too late.
    Cancel,
}

/// Answers for one device, and refuses each command in the states in which it is not legal.
#[derive(Debug)]
pub struct Device {
    config: Config,
    memory: Memory,
    decoder: Decoder,
    last_input: Instant,
    outbox: Outbox<MAX_SHORT>,
    mode: Mode,
    fault: Option<Vec<u8, 3>>,
    /// Events for the host. The oldest is the answer to every poll until it is acknowledged.
    reports: Deque<Vec<u8, 3>, 16>,
    reported: bool,
    job: Option<Event>,
    job_is_new: bool,
    enabled: Types,
    /// The second set of the last enabling: types with escrow, or coins for the buttons.
    escrowed: Types,
    escrow: Timer,
    bills: bills::Bills,
    cards: cards::Cards,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Mode {
    PowerUp,
    Initialising,
    /// Idling or disabled.
    Rest,
    Accepting,
    Escrow {
        bill: u8,
        held: bool,
    },
    Stacking,
    Returning {
        bill: u8,
    },
    Rejecting {
        reason: u8,
    },
    Counterfeit {
        result: u8,
    },
    Dispensing,
    Unloading {
        cassette: u8,
        left: u8,
        moved: u8,
        short: bool,
        assign: Option<u8>,
    },
    PayingCoins {
        left: u8,
    },
    CardReady,
    Vending,
}

impl Device {
    /// A device as it is after its first power-up.
    pub fn new(config: Config) -> Self {
        let memory = Memory::new(&config);
        Self::restore(config, memory)
    }

    /// A device as it is after a power-up, with what it had kept.
    pub fn restore(config: Config, memory: Memory) -> Self {
        Self {
            bills: bills::Bills::new(config.kind),
            cards: cards::Cards::default(),
            config,
            memory,
            decoder: Decoder::new(Side::Host),
            last_input: Instant::ZERO,
            outbox: Outbox::new(),
            mode: Mode::PowerUp,
            fault: None,
            reports: Deque::new(),
            reported: false,
            job: None,
            job_is_new: false,
            enabled: Types::NONE,
            escrowed: Types::NONE,
            escrow: Timer::STOPPED,
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What the firmware has to keep through a power cut.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The same, to record that a technician has filled or emptied something.
    pub fn memory_mut(&mut self) -> &mut Memory {
        &mut self.memory
    }

    /// Whether it is idling or disabled, with nothing to do and nothing to tell.
    pub fn is_at_rest(&self) -> bool {
        self.mode == Mode::Rest && self.job.is_none() && self.reports.is_empty()
    }

    /// Answers polls with `state`, such as a jam, until it is cleared with `None`.
    pub fn set_fault(&mut self, state: Option<State>) -> Result<(), Refusal> {
        self.fault = state.map(encode_state).transpose()?;
        Ok(())
    }

    /// Reports `state` until the host acknowledges it, such as an attempt to cheat.
    pub fn report(&mut self, state: State) -> Result<(), Refusal> {
        self.reports.push_back(encode_state(state)?).map_err(|_| Refusal::Busy)
    }

    /// A bill, coupon or coin is at the mouth. On `Ok` the firmware draws it in, and then calls
    /// [`recognised`](Self::recognised), [`coupon_read`](Self::coupon_read),
    /// [`reject`](Self::reject) or [`suspect`](Self::suspect).
    pub fn entered(&mut self) -> Result<(), Refusal> {
        if self.config.kind == Kind::CardReader {
            return Err(Refusal::Unsupported("this device takes no cash"));
        }
        if self.enabled.bits() == 0 || self.fault.is_some() {
            return Err(Refusal::NotReady);
        }
        if self.mode != Mode::Rest || !self.has_room() {
            return Err(Refusal::Busy);
        }
        self.mode = Mode::Accepting;
        self.bills.barcode.clear();
        Ok(())
    }

    /// What entered is of type `index`. Returns whether it is let in; a coin is then past return.
    pub fn recognised(&mut self, now: Instant, index: u8) -> bool {
        match self.config.kind {
            _ if self.mode != Mode::Accepting => false,
            Kind::Changer => self.coin_recognised(index),
            _ => self.bill_recognised(now, index),
        }
    }

    /// A card has been read. One that stores value has `wallets`, of which the first four count.
    pub fn card_presented(&mut self, wallets: &[Wallet]) -> Result<(), Refusal> {
        if self.config.kind != Kind::CardReader || self.mode != Mode::Rest || !self.cards.enabled {
            return Err(Refusal::NotReady);
        }
        self.cards.wallets = wallets.iter().copied().take(4).collect();
        (self.mode, self.job) = (Mode::CardReady, None);
        Ok(())
    }

    /// The job that is not done yet, if any.
    pub fn job(&self) -> Option<Event> {
        self.job
    }

    /// The firmware has done its job.
    pub fn done(&mut self) {
        let Some(job) = self.job.take() else { return };
        match self.config.kind {
            Kind::Changer => self.coin_job_done(job),
            Kind::CardReader => self.card_job_done(job),
            _ => self.bill_job_done(job),
        }
    }

    fn start(&mut self, mode: Mode, job: Event) {
        (self.mode, self.job, self.job_is_new) = (mode, Some(job), true);
    }

    /// Whether an operation may start: its events will fit.
    fn has_room(&self) -> bool {
        self.reports.len() + 2 < self.reports.capacity()
    }

    fn tell(&mut self, state: State) {
        // Only the firmware's own reports can fill the queue, and it is told when they do.
        let _ = self.report(state);
    }

    /// The answer to a poll. `state` is the present one.
    fn poll(&mut self, state: State, out: &mut Payload) {
        self.reported = !self.reports.is_empty();
        let fault = self.fault.as_ref().filter(|_| self.mode != Mode::PowerUp);
        match self.reports.front().or(fault) {
            Some(bytes) => out.extend(bytes.iter().copied()),
            None => put(out, state),
        }
        while self.config.kind == Kind::Recycler && out.len() < 3 {
            out.extend([0]);
        }
    }

    fn execute(&mut self, now: Instant, payload: &[u8]) {
        let reported = core::mem::take(&mut self.reported);
        let kind = self.config.kind;
        let mut out = Payload::new();
        let legal = match payload {
            [ACK] => {
                if reported && let Some(report) = self.reports.pop_front() {
                    self.bill_report_heard(&report);
                }
                return;
            }
            [NAK] => return,
            _ => match Request::parse(kind, payload) {
                Ok(Request::Bill(request)) => self.bill_command(now, &request, &mut out),
                Ok(Request::Coin(request)) => self.coin_command(request, &mut out),
                Ok(Request::Card(request)) => self.card_command(request, &mut out),
                Err(_) => None,
            },
        };
        if out.is_empty() {
            put(&mut out, if legal.is_some() { Reply::Ack } else { Reply::Illegal });
        }
        self.reply(now, &out);
    }

    fn reply(&mut self, now: Instant, payload: &[u8]) {
        let address = self.config.address;
        // Only an address that no frame can carry fails here, and then nothing was received.
        let _ = self.outbox.load(now, |sink| frame::encode(address, Side::Device, payload, sink));
    }
}

/// `Some` if `legal`, so that `?` turns a command down.
fn only_if(legal: bool) -> Option<()> {
    legal.then_some(())
}

fn put<'a>(out: &mut Payload, reply: impl Into<Reply<'a>>) {
    let encoded = reply.into().encode(out);
    debug_assert!(encoded.is_ok(), "every reply fits a short frame");
}

fn encode_state(state: State) -> Result<Vec<u8, 3>, Refusal> {
    let mut bytes = Vec::new();
    Reply::from(state).encode(&mut bytes)?;
    Ok(bytes)
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        self.handle_timeout(now);
        if now - core::mem::replace(&mut self.last_input, now) > GAP {
            self.decoder.clear();
        }
        while let Some(frame) = self.decoder.next_frame(&mut words) {
            let own = |frame: frame::Frame| -> (_, Payload) {
                (frame.address, frame.payload().take(MAX_SHORT_PAYLOAD).collect())
            };
            match frame.map(own) {
                Ok((address, payload)) if address == self.config.address => {
                    self.execute(now, &payload);
                }
                Err(error)
                    if matches!(error.kind, ErrorKind::Checksum { .. })
                        && self.decoder.damaged() == self.config.address
                        && self.outbox.deadline().is_none() =>
                {
                    self.reply(now, &[NAK]);
                }
                _ => {}
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.bill_timeouts(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.job.filter(|_| core::mem::take(&mut self.job_is_new))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let timers = [self.escrow, self.bills.watchdog].map(Timer::deadline);
        Instant::earliest(timers.into_iter().chain([self.outbox.deadline()]))
    }
}
