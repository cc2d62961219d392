//! Taking money: event counters, restarts, inhibits and the escrow.
//!
//! Each round starts with a poll. Orders follow only straight after one, so that none is given to
//! a note that has left the escrow, or wipes the traces of a restart.

use vendwire_framing::{Duration, Instant};
use vendwire_payment::{self as payment, Amount, Doubt, Fault, Unknown};

use super::command::{self, Ask, Feature, Got};
use super::slot::{News, Slot};
use super::{Event, Kind};
use crate::message::*;

/// For this many polls after it was disabled, a device may still be moving money it took before.
const WIND_DOWN: u8 = 25;

/// A poll as old as this no longer says what is in the escrow.
const STALE: Duration = Duration::from_secs(1);

const DEPTH: usize = 5;
const COUPON: u8 = 255;

/// What has been reported of an acceptor.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Ledger {
    /// The event counter, or a changer's total; `None` before the first poll.
    counter: Option<u32>,
    entries: [[u8; 2]; DEPTH],
    /// Whether a restart of the device could have swallowed a credit.
    exposed: bool,
    /// Whether its inhibit mask is open. Found shut, that betrays a restart.
    armed: bool,
    escrow: Option<u8>,
    stack: Option<bool>,
}

impl Ledger {
    pub(super) fn is_exposed(&self) -> bool {
        self.exposed
    }
}

/// Where an acceptor is in its round.
#[derive(Debug, Default)]
pub(super) struct Acceptor {
    asked: Step,
    polled: bool,
    polled_at: Instant,
    verified: bool,
    found_shut: bool,
    /// Whether the next read-back only tests that the device keeps the spare bit.
    testing_spare: bool,
    mode_set: bool,
    /// Whether it accepts, as far as it has confirmed.
    open: Option<bool>,
    routed: bool,
    announced: bool,
    quiet_polls: u8,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Step {
    #[default]
    Poll,
    Route(bool),
    Verify,
    Mode,
    Master(bool),
    Mask(bool),
}

impl Acceptor {
    /// Begins the round again, as after a miss, which may have been a restart.
    pub(super) fn rewind(&mut self) {
        (self.polled, self.verified, self.testing_spare) = (false, false, false);
    }
}

impl Slot {
    /// Whether the round has more to it than the poll that it has had.
    pub(super) fn has_orders(&self, enabled: bool) -> bool {
        self.acceptor.polled && self.order(enabled).is_some()
    }

    /// Whether the device does what is wanted, and no note waits.
    pub(super) fn is_settled(&self, enabled: bool) -> bool {
        let Self { acceptor, kept, .. } = self;
        !self.peripheral.kind.accepts()
            || (acceptor.polled && acceptor.open == Some(enabled) && kept.ledger.escrow.is_none())
    }

    pub(super) fn hurry(&mut self) {
        self.acceptor.rewind();
        self.next_poll = Instant::ZERO;
    }

    /// Returns whether a note was waiting for that.
    pub(super) fn decide(&mut self, stack: bool) -> bool {
        let ledger = &mut self.kept.ledger;
        let waiting = ledger.escrow.is_some() && ledger.stack.is_none();
        if waiting {
            (ledger.stack, self.acceptor.routed) = (Some(stack), false);
            self.hurry();
        }
        waiting
    }

    fn order(&self, enabled: bool) -> Option<Step> {
        let (state, ledger, kind) = (&self.acceptor, &self.kept.ledger, self.peripheral.kind);
        let is_changer = kind == Kind::Changer;
        let has_witness = if is_changer { state.open == Some(true) } else { ledger.armed };
        Some(match ledger.stack {
            Some(stack) if !state.routed => Step::Route(stack),
            _ if has_witness && !state.verified && self.has(Feature::ReadBack) => Step::Verify,
            _ if kind == Kind::BillValidator && !state.mode_set && self.has(Feature::Mode) => {
                Step::Mode
            }
            _ if !self.has(Feature::Master) && !is_changer => {
                // The spare bit goes first, so that there is a witness before any coin can come.
                if !ledger.armed && self.spare_bit != 0 {
                    return Some(Step::Mask(false));
                }
                return (state.open != Some(enabled)).then_some(Step::Mask(enabled));
            }
            // The mask is opened behind a shut master inhibit, and then stays open as the witness.
            _ if !ledger.armed && !is_changer && state.open == Some(false) => Step::Mask(true),
            _ if !ledger.armed && !is_changer => Step::Master(false),
            _ if state.open != Some(enabled) => Step::Master(enabled),
            _ => return None,
        })
    }

    pub(super) fn acceptor_request(&mut self, now: Instant, enabled: bool) -> Ask {
        let fresh = now <= self.acceptor.polled_at + STALE;
        let order = self.order(enabled).filter(|_| self.acceptor.polled);
        let step =
            order.filter(|step| fresh || !matches!(step, Step::Route(_))).unwrap_or(Step::Poll);
        let has_master = self.has(Feature::Master);
        let (state, ledger) = (&mut self.acceptor, &mut self.kept.ledger);
        state.asked = step;
        match (step, self.peripheral.kind) {
            (Step::Poll, Kind::Changer) => command::MONEY_IN.plain(),
            (Step::Poll, Kind::BillValidator) => command::BILL_EVENTS.plain(),
            (Step::Poll, _) => command::COIN_EVENTS.plain(),
            (Step::Route(stack), _) => command::ROUTE_BILL.with(&[stack.into()]),
            (Step::Verify, Kind::Changer) => command::MASTER.plain(),
            (Step::Verify, _) => command::INHIBITS.plain(),
            (Step::Mode, _) => command::SET_BILL_MODE.with(&[BillMode::all().bits()]),
            (Step::Master(open), _) => {
                state.open = None;
                ledger.exposed |= open;
                command::SET_MASTER.with(&[open.into()])
            }
            (Step::Mask(open), _) => {
                if !has_master {
                    state.open = None;
                    ledger.exposed |= open;
                    ledger.armed &= open || self.spare_bit != 0;
                }
                let spare = if has_master { 0 } else { self.spare_bit };
                let mask = spare | if open { self.peripheral.mask() } else { 0 };
                command::SET_INHIBITS.with(&mask.to_le_bytes())
            }
        }
    }

    /// Takes the reply to [`acceptor_request`](Self::acceptor_request). Returns whether it was a poll.
    pub(super) fn acceptor_reply(&mut self, now: Instant, got: Got, news: &mut News) -> bool {
        let (is_changer, has_master) =
            (self.peripheral.kind == Kind::Changer, self.has(Feature::Master));
        let state = &mut self.acceptor;
        match (state.asked, got) {
            (Step::Poll, Some(data)) => {
                (state.polled, state.polled_at) = (true, now);
                if is_changer {
                    self.take_total(data, news)
                } else {
                    self.take_buffer(data, news)
                }
                self.wind_down();
                return true;
            }
            (Step::Route(_), None | Some([255])) => {
                // The note may still be there, so the decision is open again.
                (self.kept.ledger.stack, state.announced) = (None, false);
                news.fault = Some(Fault::Jam);
            }
            (Step::Route(_), _) => state.routed = true,
            (Step::Verify, Some(data)) => {
                state.verified = true;
                let mask = if is_changer { 1 } else { self.peripheral.mask() | self.spare_bit };
                let testing = core::mem::take(&mut state.testing_spare);
                match (little_endian(data) as u16 & mask, is_changer) {
                    (0, true) => state.open = None,
                    (0, false) if testing => (self.spare_bit, self.kept.ledger.armed) = (0, false),
                    (0, false) => {
                        state.found_shut = true;
                        self.hurry();
                    }
                    _ => {}
                }
            }
            (Step::Mode, _) => state.mode_set = true,
            (Step::Master(open), _) if got.is_some() || is_changer => state.open = Some(open),
            (Step::Mask(open), Some(_)) => {
                let only_spare = !open && self.spare_bit != 0;
                let was_armed = core::mem::replace(&mut self.kept.ledger.armed, open || only_spare);
                state.testing_spare = only_spare && !was_armed;
                state.verified = !state.testing_spare;
                state.open = if has_master { state.open } else { Some(open) };
            }
            _ => {}
        }
        false
    }

    fn wind_down(&mut self) {
        let (state, ledger) = (&mut self.acceptor, &mut self.kept.ledger);
        let quiet = state.open == Some(false) && ledger.escrow.is_none();
        state.quiet_polls = if quiet { state.quiet_polls.saturating_add(1) } else { 0 };
        ledger.exposed &= state.quiet_polls < WIND_DOWN;
    }

    fn take_total(&mut self, data: &[u8], news: &mut News) {
        let (total, ledger) = (little_endian(data), &mut self.kept.ledger);
        let risen = total.wrapping_sub(ledger.counter.replace(total).unwrap_or(total));
        match risen.cast_signed() {
            0 => {}
            1.. => news.credit = Some(risen),
            _ => news.doubt = ledger.exposed.then_some(Doubt::DeviceRestarted),
        }
        // A changer's total does not show a restart, so its master inhibit is always read back.
        self.acceptor.verified = false;
    }

    fn take_buffer(&mut self, data: &[u8], news: &mut News) {
        let Some((&count, rest)) = data.split_first() else { return };
        let Some(&entries) = rest.as_chunks::<2>().0.first_chunk::<DEPTH>() else { return };
        let (state, ledger) = (&mut self.acceptor, &mut self.kept.ledger);
        let before = core::mem::replace(&mut ledger.entries, entries);
        let Some(last) = ledger.counter.replace(count.into()) else {
            // What happened before this host came is not its to credit, but a note may be waiting.
            if let (Kind::BillValidator, 1.., BillEvent::Escrow(bill)) =
                (self.peripheral.kind, count, entries[0].into())
            {
                ledger.escrow = Some(bill);
            }
            return;
        };
        let since = EventCounter(count).since(EventCounter(last as u8)).map(usize::from);
        // A device that restarted may have counted up again: then its older entries are blank,
        // where those of the last poll should have moved down.
        let young = entries
            .get(count.into()..DEPTH)
            .is_some_and(|older| !older.is_empty() && older.iter().all(|it| *it == [0; 2]));
        let follows =
            |new: usize| new < DEPTH && entries.iter().skip(new).zip(&before).all(|(a, b)| a == b);
        let new = since.filter(|&new| !young || last == 0 || follows(new));
        let found_shut = core::mem::take(&mut state.found_shut);
        let restarted = new.is_none() || (found_shut && young);
        let new = new.unwrap_or(count.into());
        if restarted {
            news.doubt = core::mem::take(&mut ledger.exposed).then_some(Doubt::DeviceRestarted);
            (ledger.escrow, ledger.stack, news.ready) = (None, None, true);
        } else if new > DEPTH {
            news.doubt = Some(Doubt::Overflow);
            (ledger.escrow, ledger.stack) = (None, None);
        }
        if restarted || found_shut {
            ledger.armed = false;
            *state = Acceptor {
                polled: true,
                polled_at: state.polled_at,
                announced: state.announced,
                ..Acceptor::default()
            };
        }
        // From 0, a restart leaves no trace in the counter.
        state.verified &= last != 0;
        news.entries.extend(entries.into_iter().take(new));
    }

    /// A note that waits in escrow, if the application has not heard of it from this host.
    pub(super) fn unannounced(&self) -> Option<u8> {
        let ledger = &self.kept.ledger;
        ledger
            .escrow
            .filter(|_| self.acceptor.polled && !self.acceptor.announced && ledger.stack.is_none())
    }

    /// Books one entry of the buffer, and puts it into words.
    pub(super) fn book(&mut self, entry: [u8; 2]) -> Option<Event> {
        let address = self.peripheral.address;
        let unsure = payment::Event::Unknown(Unknown::credit(
            self.peripheral.currency(),
            Doubt::DeviceUnsure,
        ));
        let credit = |value: Option<Amount>| value.map_or(unsure, payment::Event::Credit);
        let spare = self.spare_bit.checked_ilog2().map(|bit| bit + 1);
        if spare == Some(entry[0].into()) && !self.value_codes {
            // The position is not empty after all, only nameless.
            (self.spare_bit, self.acceptor.open) = (0, None);
        }
        let payment = match (self.peripheral.kind, entry) {
            (kind, [0, 0]) => {
                // From a validator, this means that its master inhibit has turned a note away.
                self.doubt_inhibits(kind == Kind::BillValidator);
                return None;
            }
            (Kind::CoinAcceptor, [0, code]) => match CoinError(code) {
                CoinError::COIN_SWALLOWED => unsure,
                error => {
                    self.doubt_inhibits(
                        error == CoinError::INHIBITED || error.inhibited_coin().is_some(),
                    );
                    return Some(Event::Coin { address, error });
                }
            },
            (Kind::CoinAcceptor, [code, _]) if self.value_codes => {
                let currency = self.peripheral.currency();
                credit(coin_value(code).map(|minor| Amount::new(minor.into(), currency)))
            }
            (Kind::CoinAcceptor, [coin, _]) => credit(self.peripheral.value(coin)),
            _ => match BillEvent::from(entry) {
                BillEvent::Escrow(bill) => return self.hold(bill),
                BillEvent::Credit(bill) => {
                    self.release();
                    if bill == COUPON {
                        return Some(Event::Coupon { address, stacked: true });
                    }
                    credit(self.peripheral.value(bill))
                }
                BillEvent::Status(BillCode::UNKNOWN_BILL_STACKED) | BillEvent::Unknown { .. } => {
                    self.release();
                    unsure
                }
                BillEvent::Status(code) => {
                    self.doubt_inhibits(code == BillCode::INHIBITED);
                    let back = code == BillCode::RETURNED || code.is_rejection();
                    let held = if back { self.release() } else { None };
                    match held.and_then(|bill| self.peripheral.value(bill)) {
                        Some(value) => payment::Event::Returned(value),
                        None => return Some(Event::Bill { address, code }),
                    }
                }
            },
        };
        Some(Event::Payment { address, payment })
    }

    /// Money was turned away as inhibited: if that was not meant, the device has lost its settings.
    fn doubt_inhibits(&mut self, inhibited: bool) {
        if inhibited && self.acceptor.open == Some(true) {
            (self.acceptor.open, self.acceptor.verified) = (None, false);
            self.kept.ledger.armed &= self.has(Feature::ReadBack);
        }
    }

    pub(super) fn hold(&mut self, bill: u8) -> Option<Event> {
        let (address, value) = (self.peripheral.address, self.peripheral.value(bill));
        self.release();
        (self.kept.ledger.escrow, self.acceptor.announced) = (Some(bill), true);
        if bill == COUPON {
            return Some(Event::Coupon { address, stacked: false });
        }
        // A note of no known value could not be credited, so it goes back.
        self.kept.ledger.stack = value.is_none().then_some(false);
        Some(Event::Payment { address, payment: payment::Event::InEscrow(value?) })
    }

    fn release(&mut self) -> Option<u8> {
        (self.kept.ledger.stack, self.acceptor.routed) = (None, false);
        self.kept.ledger.escrow.take()
    }
}
