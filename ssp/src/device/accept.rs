//! Taking notes, tickets and coins.

use vendwire_framing::{Instant, Refusal, Timer};

use super::config::{bit, count};
use super::report::Report;
use super::{Device, Event};
use crate::message::{BarcodeInhibit, CoinReject, NoteReject, PollEvent, TicketStatus};
use crate::message::{UnitType, Worth};

/// The channel that stands for a barcode ticket.
const TICKET: u8 = 0;

#[derive(Debug)]
pub(super) struct Acceptor {
    /// A bit for each channel that is accepted.
    pub(super) channels: u16,
    /// Whether a hopper's coin mechanism is on.
    pub(super) coin_mech: bool,
    pub(super) refuses: BarcodeInhibit,
    pub(super) barcode: heapless::Vec<u8, 24>,
    pub(super) ticket: TicketStatus,
    pub(super) last_reject: u8,
    pub(super) escrow: Timer,
    path: Path,
}

/// Where the note is, and its channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Path {
    Empty,
    Reading,
    /// Recognised, but the host has not been told.
    Recognised(u8),
    InEscrow(u8),
    Stacking(u8),
    Secured(u8),
    Returning,
}

impl Default for Acceptor {
    fn default() -> Self {
        Self {
            channels: 0,
            coin_mech: true,
            refuses: BarcodeInhibit::from_bits_retain(0xFE),
            barcode: heapless::Vec::new(),
            ticket: TicketStatus::NONE,
            last_reject: 0,
            escrow: Timer::STOPPED,
            path: Path::Empty,
        }
    }
}

impl Device {
    /// Whether a coin or note may enter now.
    pub fn can_accept(&self) -> Result<(), Refusal> {
        let unit = self.config.unit;
        if unit == UnitType::SINGLE_HOPPER {
            Err(Refusal::Unsupported("this device takes no cash"))
        } else if !self.enabled || self.acceptor.channels == 0 || !self.acceptor.coin_mech {
            Err(Refusal::NotReady)
        } else if self.has_note() || self.next_move().is_some() || self.awaits_host() {
            Err(Refusal::Busy)
        } else {
            Ok(())
        }
    }

    /// Whether a note or ticket is in the path.
    pub fn has_note(&self) -> bool {
        self.acceptor.path != Path::Empty
    }

    /// A note or ticket is at the mouth. If this succeeds, pull it in and read it.
    pub fn note_inserted(&mut self) -> Result<(), Refusal> {
        if !self.config.unit.takes_notes() {
            return Err(Refusal::Unsupported("this device takes no notes"));
        }
        self.can_accept()?;
        self.acceptor.path = Path::Reading;
        self.report_event(&PollEvent::Read { channel: 0 });
        Ok(())
    }

    /// The note that was inserted belongs to `channel`, or is no good for a reason.
    pub fn note_read(&mut self, now: Instant, reading: Result<u8, NoteReject>) {
        let notes = !self.acceptor.refuses.contains(BarcodeInhibit::NOTES);
        match reading {
            _ if self.acceptor.path != Path::Reading => {}
            Ok(channel) if notes && self.takes(channel) => self.recognise(now, channel),
            Ok(_) => self.give_back(NoteReject::INHIBITED),
            Err(reason) => self.give_back(reason),
        }
    }

    /// What was inserted is a ticket with this `barcode`.
    pub fn ticket_read(&mut self, now: Instant, barcode: &[u8]) {
        let wanted = self.enabled && !self.acceptor.refuses.contains(BarcodeInhibit::TICKETS);
        let fits = barcode.len() == usize::from(self.settings.barcode_length);
        match heapless::Vec::from_slice(barcode) {
            _ if self.acceptor.path != Path::Reading => {}
            Ok(barcode) if wanted && fits && !self.settings.readers.is_empty() => {
                (self.acceptor.barcode, self.acceptor.ticket) = (barcode, TicketStatus::IN_ESCROW);
                self.recognise(now, TICKET);
            }
            _ => self.give_back(NoteReject::BARCODE),
        }
    }

    /// The note is past return. Returns whether it is to go to the payout, not the cashbox.
    pub fn note_secured(&mut self) -> bool {
        let Path::Stacking(channel) = self.acceptor.path else { return false };
        (self.acceptor.path, self.acceptor.last_reject) = (Path::Secured(channel), 0);
        if channel == TICKET {
            self.acceptor.ticket = TicketStatus::STACKED;
            self.report_event(&PollEvent::TicketStacked);
        } else {
            self.report_channel(&PollEvent::Credit { channel }, channel);
        }
        self.recycles(channel)
    }

    /// The note has arrived in the payout, if `stored`, or else in the cashbox.
    pub fn note_stacked(&mut self, stored: bool) {
        let Path::Secured(channel) = self.acceptor.path else { return };
        self.acceptor.path = Path::Empty;
        if stored && self.add_stock(channel, 1).is_ok() {
            count(&mut self.memory.counters.stored);
            self.report_channel(&PollEvent::NoteStored { worth: Worth::Unnamed }, channel);
        } else {
            count(&mut self.memory.counters.stacked);
            self.report_event(&PollEvent::Stacked);
        }
    }

    /// The note is back with the customer.
    pub fn note_returned(&mut self) {
        if self.acceptor.path == Path::Returning {
            self.acceptor.path = Path::Empty;
            count(&mut self.memory.counters.rejected);
            self.report_event(&PollEvent::Rejected);
        }
    }

    /// A coin of `channel` is falling. Returns whether to take it, and has then credited it.
    pub fn coin_inserted(&mut self, channel: u8) -> Result<bool, Refusal> {
        if self.config.unit.takes_notes() {
            return Err(Refusal::Unsupported("this device takes no coins"));
        }
        self.can_accept()?;
        let (taken, hopper) = (self.takes(channel), self.config.unit.is_smart_hopper());
        let counters = &mut self.memory.counters;
        count(if taken { &mut counters.stacked } else { &mut counters.rejected });
        self.acceptor.last_reject = if taken { 0 } else { CoinReject::INHIBITED.0 };
        match (taken, hopper) {
            (true, true) => {
                // A level that is at its limit stays there.
                let _ = self.add_stock(channel, 1);
                self.report_channel(&PollEvent::CoinCredit { worth: Worth::Unnamed }, channel);
            }
            (true, false) => {
                self.report_channel(&PollEvent::Credit { channel }, channel);
                let routes = self.settings.coin_routes[usize::from(channel) - 1];
                if routes != 0 {
                    let route = routes.trailing_zeros() as u8 + 1;
                    self.queue(Report::of(&PollEvent::CoinRouted { route }).byte(route));
                }
            }
            (false, true) => {}
            (false, false) => self.report_event(&PollEvent::Rejected),
        }
        Ok(taken)
    }

    fn takes(&self, channel: u8) -> bool {
        self.enabled && self.acceptor.channels & bit(channel) != 0 && self.config.value(channel) > 0
    }

    fn report_channel(&mut self, event: &PollEvent, channel: u8) {
        self.queue(Report::of(event).value(self.config.value(channel)));
    }

    fn recognise(&mut self, now: Instant, channel: u8) {
        self.acceptor.path = Path::Recognised(channel);
        self.acceptor.escrow.start(now, self.config.escrow_timeout);
    }

    fn give_back(&mut self, reason: NoteReject) {
        if self.acceptor.ticket == TicketStatus::IN_ESCROW {
            self.acceptor.ticket = TicketStatus::REJECTED;
        }
        (self.acceptor.path, self.acceptor.last_reject) = (Path::Returning, reason.0);
        self.acceptor.escrow.stop();
        self.tell(Event::ReturnNote);
    }

    /// Returns whether there was a note to reject.
    pub(super) fn reject(&mut self) -> bool {
        let waiting = self.acceptor.escrow.is_running();
        if waiting {
            self.give_back(NoteReject::INHIBITED);
        }
        waiting
    }

    /// Returns whether there was a note to hold.
    pub(super) fn hold(&mut self, now: Instant) -> bool {
        let waiting = self.acceptor.escrow.is_running();
        if waiting {
            self.acceptor.escrow.start(now, self.config.escrow_timeout);
            self.silence.start(now, self.config.poll_timeout);
        }
        waiting
    }

    pub(super) fn expire_escrow(&mut self, now: Instant) {
        if self.acceptor.escrow.fire(now) {
            self.give_back(NoteReject::ESCROW_TIMEOUT);
        }
    }

    pub(super) fn release_escrow(&mut self) {
        if let Path::InEscrow(channel) = self.acceptor.path {
            self.acceptor.path = Path::Stacking(channel);
            self.acceptor.escrow.stop();
            self.tell(Event::TakeNote);
        }
    }

    /// What a poll is told of the note. Naming its channel puts it into escrow.
    pub(super) fn note_state(&mut self, now: Instant) -> Option<Report> {
        match self.acceptor.path {
            Path::Empty | Path::Reading | Path::InEscrow(_) => None,
            Path::Recognised(channel) => {
                self.acceptor.path = Path::InEscrow(channel);
                self.acceptor.escrow.start(now, self.config.escrow_timeout);
                Some(match channel {
                    TICKET => Report::of(&PollEvent::TicketValidated),
                    _ => Report::of(&PollEvent::Read { channel }).value(self.config.value(channel)),
                })
            }
            Path::Stacking(_) | Path::Secured(_) => Some(Report::of(&PollEvent::Stacking)),
            Path::Returning => Some(Report::of(&PollEvent::Rejecting)),
        }
    }
}
