//! What the host knows of one device: its presence, its state and its set-up.

use vendwire_framing::codec::{Chars, List};
use vendwire_framing::{Failure, Instant, Timer};
use vendwire_payment::{self as payment, Amount, Currency};

use super::event::Events;
use super::{Answer, Config};
use crate::Kind;
use crate::frame::Address;
use crate::message::bill::{BarcodeFormat, Options};
use crate::message::{Denomination, Reply, Request, Types, bill, card, coin};

/// How often a command goes unanswered before that is reported.
pub(super) const TRIES: u8 = 3;

#[derive(Debug)]
pub(super) struct Unit {
    pub(super) kind: Kind,
    pub(super) address: Address,
    /// `None` until it has either been set up or failed to be.
    pub(super) online: Option<bool>,
    /// Unanswered polls, and other commands that failed, in a row.
    pub(super) misses: u8,
    pub(super) stalls: u8,
    pub(super) next_poll: Instant,
    /// The state has just been read, so a command may act on it.
    pub(super) fresh: bool,
    pub(super) phase: Phase,
    /// The start of the last reply to a poll.
    pub(super) last: [u8; 2],
    pub(super) step: Step,
    /// Whether it accepts, if that is known.
    pub(super) accepting: Option<bool>,
    pub(super) hold: Timer,
    /// How often an optional step of the set-up has been tried.
    pub(super) attempts: u8,
    /// The reply to the identification.
    identity: heapless::Vec<u8, 48>,
    pub(super) table: heapless::Vec<Denomination, 48>,
}

/// A device's state, as far as it decides what may be sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    PowerUp,
    Initialising,
    Disabled,
    Idling,
    /// A bill is in escrow, or a card is ready.
    Waiting,
    /// A bill or coin is on its way in or back.
    Taking,
    /// Bills or coins are on their way out, or a card transfer runs.
    Paying,
    Fault,
    Other,
}

/// What the set-up does next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Options,
    Barcodes,
    Identify,
    Table,
    /// Power recovery was refused once, perhaps only for a fault since the last poll.
    RecoverAgain,
    Recover,
    EmptyDispenser,
    Done,
}

impl Unit {
    pub(super) fn new((kind, address): (Kind, Address)) -> Self {
        Self {
            kind,
            address,
            online: None,
            misses: 0,
            stalls: 0,
            next_poll: Instant::ZERO,
            fresh: false,
            phase: Phase::Other,
            last: [0; 2],
            step: Step::Options,
            accepting: None,
            hold: Timer::STOPPED,
            attempts: 0,
            identity: heapless::Vec::new(),
            table: heapless::Vec::new(),
        }
    }

    pub(super) fn is_set_up(&self) -> bool {
        self.step == Step::Done
    }

    pub(super) fn has_table(&self) -> bool {
        self.step > Step::Table
    }

    pub(super) fn is_starting(&self) -> bool {
        matches!(self.phase, Phase::PowerUp | Phase::Initialising)
    }

    pub(super) fn identity(&self) -> Option<Reply<'_>> {
        let reply = Reply::answering(self.kind, self.identify().code(), &self.identity);
        reply.ok().filter(Reply::is_data)
    }

    /// The type that stands for a coupon.
    pub(super) fn coupon(&self) -> u8 {
        if self.table.len() > 24 { 47 } else { 23 }
    }

    pub(super) fn value(&self, index: u8) -> Option<Amount> {
        let is_money = self.kind == Kind::Changer || index != self.coupon();
        self.table.get(usize::from(index)).filter(|_| is_money && self.has_table())?.amount()
    }

    pub(super) fn currency(&self) -> Currency {
        (0..48).find_map(|index| self.value(index)).map_or(Currency::XXX, Amount::currency)
    }

    pub(super) fn enter(&mut self, phase: Phase) {
        let restarted = phase == Phase::PowerUp && self.kind != Kind::CardReader;
        let was_starting = self.is_starting();
        self.phase = phase;
        if restarted || (self.is_starting() && !was_starting) {
            (self.step, self.accepting, self.attempts) = (Step::Options, None, 0);
            self.online = self.online.filter(|online| !online);
        }
        match phase {
            Phase::Disabled => self.accepting = Some(false),
            Phase::Idling => self.accepting = Some(true),
            _ => {}
        }
    }

    pub(super) fn go_offline(&mut self, failure: Failure, events: &mut Events) {
        if self.online.replace(false) != Some(false) {
            events.report(self.address, payment::Event::Offline(failure));
        }
    }

    fn identify(&self) -> Request<'static> {
        match self.kind {
            Kind::Changer => coin::Request::Identification.into(),
            Kind::CardReader => card::Request::Identification.into(),
            _ => bill::Request::Identification.into(),
        }
    }

    /// The next command of the set-up, if the state allows one.
    pub(super) fn set_up(&mut self, config: &Config) -> Option<Request<'static>> {
        let is_bill = matches!(self.kind, Kind::Validator | Kind::Recycler);
        let options = config.options(self.kind).filter(|_| is_bill);
        let barcodes = config.barcode_length.filter(|_| is_bill);
        if self.step == Step::Options && options.is_none() {
            self.step = Step::Barcodes;
        }
        if self.step == Step::Barcodes && barcodes.is_none() {
            self.step = Step::Identify;
        }
        match (self.phase, self.kind) {
            (Phase::Disabled, _) | (Phase::PowerUp, Kind::CardReader) => {}
            (Phase::Fault, Kind::Validator) if self.step != Step::Options => {}
            (Phase::PowerUp, Kind::Changer) => return Some(coin::Request::Reset.into()),
            (Phase::PowerUp, _) => return Some(bill::Request::Reset.into()),
            // A reset could lose a credit, so a running unit is only disabled.
            (Phase::Idling, _) => return Some(self.enable(config, false)),
            _ => return None,
        }
        let format = BarcodeFormat::INTERLEAVED_2_OF_5;
        Some(match (self.step, self.kind) {
            (Step::Options, _) => bill::Request::SetOptions { options: options? }.into(),
            (Step::Barcodes, _) => {
                bill::Request::SetBarcodeParameters { format, characters: barcodes? }.into()
            }
            (Step::Identify, _) => self.identify(),
            (Step::Table, Kind::Changer) => coin::Request::GetCoinTable.into(),
            (Step::Table, Kind::CardReader) => {
                let currency = Chars(config.card_currency.letters());
                card::Request::Setup { level: 1, currency }.into()
            }
            (Step::Table, _) => bill::Request::GetBillTable.into(),
            (Step::Recover | Step::RecoverAgain, _) => bill::Request::PowerRecovery.into(),
            (Step::EmptyDispenser, _) => {
                // Whether it arrived is found out by asking again.
                self.step = Step::Recover;
                bill::Request::EmptyDispenser.into()
            }
            (Step::Done, _) => return None,
        })
    }

    /// Takes the answer to `request`, if that is a part of the set-up or an enabling.
    pub(super) fn on_reply(&mut self, request: &Request, answer: &Answer) {
        use bill::Request as Bill;

        match (request, answer.reply()) {
            (Request::Bill(Bill::SetOptions { .. }), Reply::Ack) => self.step = Step::Barcodes,
            (Request::Bill(Bill::SetBarcodeParameters { .. }), Reply::Ack) => {
                self.step = Step::Identify;
            }
            (
                Request::Bill(Bill::EnableBillTypes { enabled, .. })
                | Request::Coin(coin::Request::EnableCoinTypes { enabled, .. }),
                Reply::Ack,
            ) => self.accepting = Some(enabled.bits() != 0),
            (Request::Bill(Bill::EmptyDispenser), _) => self.attempts += 1,
            (_, Reply::Bill(bill::Reply::BillTable { table }))
            | (_, Reply::Coin(coin::Reply::CoinTable { table })) => self.set_table(table),
            (_, Reply::Card(card::Reply::Setup { .. })) => self.step = Step::Done,
            (request, _) if *request == self.identify() => {
                self.identity = answer.payload.iter().copied().take(48).collect();
                self.step = Step::Table;
            }
            _ => {}
        }
    }

    fn set_table(&mut self, table: List<Denomination>) {
        self.table = table.iter().take(48).collect();
        self.step = if self.kind == Kind::Recycler { Step::Recover } else { Step::Done };
    }

    /// The types that `enable` lets in: those whose credit the host can put a value on.
    pub(super) fn types(&self, config: &Config) -> u64 {
        // A changer's events have four bits for the type.
        let count = if self.kind == Kind::Changer { 16 } else { 48 };
        let coupons = config.barcode_length.is_some() && self.kind != Kind::Changer;
        (0..count)
            .filter(|&index| self.value(index).is_some() || (coupons && index == self.coupon()))
            .fold(0, |bits, index| bits | 1 << index)
    }

    /// Every bill goes through escrow, so no bill is stacked that the host has not seen.
    pub(super) fn enable(&mut self, config: &Config, on: bool) -> Request<'static> {
        self.accepting = None;
        let bits = if on { self.types(config) } else { 0 };
        let asked_wide = config.options(self.kind).is_some_and(|it| it.contains(Options::TABLE_48));
        // Before the table is read its width is a guess, and the other is tried after a refusal.
        let guess = asked_wide != (self.stalls % 2 == 1);
        let wide = if self.has_table() { self.table.len() > 24 } else { guess };
        let enabled = Types::sized(bits, wide && self.kind == Kind::Validator);
        match self.kind {
            Kind::Changer => coin::Request::EnableCoinTypes { enabled, manual: Types::NONE }.into(),
            Kind::CardReader => card::Request::Enable { enabled: on }.into(),
            _ => bill::Request::EnableBillTypes { enabled, escrow: enabled }.into(),
        }
    }
}
