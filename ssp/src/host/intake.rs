//! Money coming in.
//!
//! A validator keeps a note only at the poll after it has named it. So the host knows of every
//! note that can be credited, and follows that one note to its end.

use vendwire_payment::Event::{Credit, InEscrow, Rejected, Returned};
use vendwire_payment::{self as payment, Amount, Doubt, Operation, Unknown};

use super::Event;
use super::event::Answer;
use super::ledger::{Gap, Last, Note, Place};
use super::unit::{Context, Purpose, Unit};
use crate::message::{PollEvent, Reply, Worth};

/// The most currencies in one event that are credited one by one.
const MAX_SUMS: usize = 4;

impl Unit {
    /// Books `event`. Returns whether it belongs to the usual way of a coin or note.
    pub(super) fn intake(&mut self, event: &PollEvent, cx: &mut Context) -> bool {
        let note = self.ledger.note;
        let released = note.filter(|note| note.place == Place::Released);
        match *event {
            PollEvent::Read { channel: 0 } if note.is_some_and(|note| note.gap.is_some()) => {
                self.give_up_on_note(None, cx);
            }
            PollEvent::Read { channel: 0 } => {}
            // The poll that keeps a note may be told its channel once more.
            PollEvent::Read { .. } | PollEvent::TicketValidated
                if released.is_some_and(|note| note.gap.is_none()) => {}
            PollEvent::Read { channel } => self.new_note(Some(channel), cx),
            PollEvent::TicketValidated => self.new_note(None, cx),
            PollEvent::Credit { channel } if !self.dialect.unit.takes_notes() => {
                self.count_coin();
                self.credit(self.worth(channel), cx);
            }
            PollEvent::Credit { .. } | PollEvent::TicketStacked
                if note.is_none()
                    && (self.ledger.unacknowledged || self.ledger.last == Last::WrittenOff) => {}
            PollEvent::Credit { channel } => self.taken(self.worth(channel), cx),
            PollEvent::TicketStacked => self.end_ticket(Some(true), cx),
            // The credit before it was lost, or the note was in the path at power-up.
            PollEvent::Stacked | PollEvent::NoteStored { .. } => {
                if let Some(note) = released.filter(|note| note.gap.is_some()) {
                    self.recovered(note, cx);
                }
            }
            // A repeat, about a note from before the restart. This one has come in since.
            PollEvent::ClearedIntoCashbox { .. }
            | PollEvent::ClearedFromFront { .. }
            | PollEvent::StackedAtPowerUp { .. }
            | PollEvent::StoredAtPowerUp { .. }
                if self.ledger.unacknowledged
                    && note.is_some_and(|note| note.gap != Some(Gap::DeviceRestarted)) => {}
            PollEvent::ClearedIntoCashbox { channel } => match note {
                Some(note) => self.recovered(note, cx),
                None if self.ledger.last == Last::Unseen => self.stray_note(channel, cx),
                None => return false,
            },
            // These also come for a note that was on its way out.
            PollEvent::StackedAtPowerUp { .. } | PollEvent::StoredAtPowerUp { .. } => {
                let Some(note) = released else { return false };
                self.recovered(note, cx);
            }
            // Its credit may have been lost, and this be about the next note.
            PollEvent::Rejected | PollEvent::ClearedFromFront { .. }
                if released.is_some_and(|note| note.gap.is_some() && !note.guarded) =>
            {
                self.give_up_on_note(None, cx);
            }
            PollEvent::Rejected => self.returned(cx),
            PollEvent::ClearedFromFront { .. } if note.is_some() => self.returned(cx),
            PollEvent::SafeJam | PollEvent::UnsafeJam => {
                if let Some(note) = &mut self.ledger.note {
                    note.gap = note.gap.or(Some(Gap::Unsure));
                }
                return false;
            }
            PollEvent::CoinCredit { worth } | PollEvent::ValueAdded { worth } => {
                self.coins(worth, cx)
            }
            PollEvent::Stacking
            | PollEvent::Rejecting
            | PollEvent::Disabled
            | PollEvent::ChannelsDisabled
            | PollEvent::Initialising
            | PollEvent::Ok => {}
            _ => return false,
        }
        true
    }

    /// A note of `channel`, or else a ticket, is in escrow.
    fn new_note(&mut self, channel: Option<u8>, cx: &mut Context) {
        self.give_up_on_note(None, cx);
        let amount = channel.and_then(|channel| self.worth(channel));
        let wanted = cx.wish.accept && (amount.is_some() || channel.is_none());
        let place = if wanted { Place::Held } else { Place::ToReturn };
        let announced = amount.filter(|_| wanted).map(|it| cx.report(InEscrow(it))).is_some();
        self.ledger.note = Some(Note { amount, place, announced, guarded: false, gap: None });
        self.ledger.last = Last::Ended;
    }

    /// The next poll keeps the note.
    pub(super) fn release_note(&mut self) {
        if let Some(note @ Note { place: Place::ToStack, .. }) = &mut self.ledger.note {
            (note.place, note.guarded) = (Place::Released, self.polls_with_ack);
            self.calm.stop();
            if let Some(leg) = &mut self.ledger.leg {
                leg.disturb();
            }
        }
    }

    pub(super) fn escrow_reply(&mut self, purpose: Purpose, answer: &Answer, cx: &mut Context) {
        self.next_poll = cx.now + cx.config.poll_interval;
        let Some(note) = &mut self.ledger.note else { return };
        match purpose {
            Purpose::Reject => {
                note.place = Place::Returning;
                self.calm.stop();
            }
            Purpose::Barcode if matches!(answer.reply(), Reply::Barcode { .. }) => {
                note.announced = true;
                cx.push(Event::TicketInEscrow { address: cx.address(), answer: answer.clone() });
            }
            Purpose::Hold if answer.is_ok() => {}
            // It has gone, or cannot be held. A poll must not keep it unasked.
            _ if note.place == Place::Held => note.place = Place::ToReturn,
            _ => {}
        }
    }

    fn coins(&mut self, worth: Worth, cx: &mut Context) {
        let mut sums = self.sums(worth).filter(|sum| !sum.is_zero());
        sums.by_ref().take(MAX_SUMS).for_each(|sum| self.credit(Some(sum), cx));
        if sums.next().is_some() {
            self.credit(None, cx);
        }
    }

    fn credit(&mut self, amount: Option<Amount>, cx: &mut Context) {
        if let Some(leg) = &mut self.ledger.leg {
            leg.disturb();
        }
        let unknown = Unknown::credit(self.ledger.currency, Doubt::DeviceUnsure);
        cx.report(amount.map_or(payment::Event::Unknown(unknown), Credit));
    }

    fn taken(&mut self, amount: Option<Amount>, cx: &mut Context) {
        let named = self.ledger.note.take().and_then(|note| note.amount);
        self.ledger.last = Last::Ended;
        self.credit(amount.or(named), cx);
    }

    fn recovered(&mut self, note: Note, cx: &mut Context) {
        match note.amount {
            None if note.announced => self.end_ticket(Some(true), cx),
            amount => self.taken(amount, cx),
        }
    }

    /// A note from before this host's time, which an earlier one may have credited.
    fn stray_note(&mut self, channel: u8, cx: &mut Context) {
        self.ledger.last = Last::WrittenOff;
        cx.report(payment::Event::Unknown(match self.worth(channel) {
            Some(most) => Unknown::up_to(Operation::Credit, most, Doubt::HostRestarted),
            None => Unknown::credit(self.ledger.currency, Doubt::DeviceUnsure),
        }));
    }

    fn returned(&mut self, cx: &mut Context) {
        match self.ledger.note.take() {
            Some(Note { announced: true, amount: Some(amount), .. }) => cx.report(Returned(amount)),
            Some(Note { announced: true, .. }) => self.end_ticket(Some(false), cx),
            _ => cx.report(Rejected),
        }
    }

    fn end_ticket(&mut self, stacked: Option<bool>, cx: &mut Context) {
        self.ledger.note = None;
        cx.push(Event::TicketEnded { address: cx.address(), stacked });
    }

    /// No more news of the note will come. One that no poll has released cannot have been kept.
    pub(super) fn give_up_on_note(&mut self, gap: Option<Gap>, cx: &mut Context) {
        let Some(note) = self.ledger.note else { return };
        if note.place != Place::Released {
            return self.returned(cx);
        }
        let doubt = gap.or(note.gap).map_or(Doubt::Inconsistent, Doubt::from);
        (self.ledger.note, self.ledger.last) = (None, Last::WrittenOff);
        match note.amount {
            Some(most) => {
                cx.report(payment::Event::Unknown(Unknown::up_to(Operation::Credit, most, doubt)));
            }
            None => self.end_ticket(None, cx),
        }
    }
}
