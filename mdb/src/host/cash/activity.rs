//! The answer to POLL: telling a credit from its repeat, and noticing a reset.

use vendwire_framing::Duration;
use vendwire_payment::{self as payment, Doubt, Operation, Unknown};

use super::{Cash, Escrow, Kind, Step};
use crate::frame::Block;
use crate::host::slot::{Context, Verdict};
use crate::host::{Answer, Event};
use crate::message::cashless::Dialect;
use crate::message::{Reply, TOKEN, changer, hopper, validator};

/// How often a reply that could have lost or gained a `00` must come.
const READINGS: u8 = 3;
/// How many polls a device gets to report its reset. Some never do.
const RESET_POLLS: u8 = 5;
/// A changer's tubes must not be read sooner after a reset.
const TUBES_SETTLE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
enum Entry {
    Changer(changer::Activity),
    Validator(validator::Activity),
    Hopper(hopper::Activity),
}

type Entries = heapless::Vec<Entry, 32>;

impl Entry {
    /// What identifies a report about money.
    fn mark(self) -> Option<[u8; 2]> {
        match self {
            Self::Changer(changer::Activity::Deposited { coin, routing, in_tube }) => {
                let count = if routing == changer::Routing::TUBE { in_tube } else { 0 };
                Some([0x40 | routing.0 << 4 | coin, count])
            }
            Self::Changer(changer::Activity::DispensedManually { coin, count, in_tube }) => {
                Some([0x80 | count << 4 | coin, in_tube])
            }
            Self::Validator(validator::Activity::Bill { bill, routing }) => {
                Some([0x80 | routing.0 << 4 | bill, 0])
            }
            _ => None,
        }
    }

    /// The type of the coin or bill, if it is past return.
    fn credit(self) -> Option<u8> {
        match self {
            Self::Changer(changer::Activity::Deposited { coin, routing, .. }) => {
                matches!(routing, changer::Routing::CASH_BOX | changer::Routing::TUBE)
                    .then_some(coin)
            }
            Self::Validator(validator::Activity::Bill { bill, routing }) => {
                matches!(routing, validator::Routing::STACKED | validator::Routing::RECYCLED)
                    .then_some(bill)
            }
            _ => None,
        }
    }

    fn status(self) -> Option<u8> {
        match self {
            Self::Changer(changer::Activity::Status { status }) => Some(status.0),
            Self::Validator(validator::Activity::Status { status }) => Some(status.0),
            Self::Hopper(hopper::Activity::Status { status }) => Some(status.0),
            _ => None,
        }
    }
}

impl Cash {
    fn entries(&self, data: &[u8]) -> Option<Entries> {
        let most = if self.kind == Kind::Hopper { 32 } else { 16 };
        Some(match Reply::parse(&[self.address.0 | 3], data, Dialect::default()).ok()? {
            Reply::File(_) => Entries::new(),
            _ if data.len() > most => return None,
            Reply::Changer(changer::Reply::Activity { events }) => {
                events.iter().map(Entry::Changer).collect()
            }
            Reply::Validator(validator::Reply::Activity { events }) => {
                events.iter().map(Entry::Validator).collect()
            }
            Reply::Hopper(hopper::Reply::Activity { events }) => {
                events.iter().map(Entry::Hopper).collect()
            }
            _ => return None,
        })
    }

    fn says(entries: &Entries, codes: &[u8]) -> bool {
        entries.iter().any(|entry| entry.status().is_some_and(|code| codes.contains(&code)))
    }

    fn says_reset(&self, entries: &Entries) -> bool {
        Self::says(entries, if self.kind == Kind::Validator { &[0x06] } else { &[0x0B] })
    }

    pub(in crate::host) fn polled(&mut self, data: &Block, cx: &mut Context) -> Verdict {
        let entries = self.entries(data);
        self.warned = false;
        if let Some(entries) = &entries {
            self.doubt_displaced(entries, cx);
        }
        let has_money = |entries: &Entries| entries.iter().any(|entry| entry.mark().is_some());
        let shiftable = entries.as_ref().is_none_or(|entries| match self.kind {
            Kind::Changer => has_money(entries) && data.len() > 2,
            Kind::Hopper => self.says_reset(entries) && data.len() > 5,
            Kind::Validator => false,
        });
        if shiftable && cx.can_hold && !self.held.agrees(data, READINGS) {
            return Verdict::Hold;
        }
        let held = self.held.take();
        let Some(entries) = entries else {
            if let (true, Some(currency)) = (self.kept.exposed, self.currency()) {
                let unknown = Unknown::credit(currency, Doubt::Inconsistent);
                cx.events.report(self.address, payment::Event::Unknown(unknown));
            }
            self.pass_on(data, cx);
            return Verdict::Acknowledge;
        };
        // A device of the 1994 edition need not repeat what was not acknowledged.
        if let Some(held) = self.entries(&held).filter(has_money)
            && !has_money(&entries)
            && !self.says_reset(&entries)
        {
            self.take_in(&held, cx);
            return Verdict::Hold;
        }
        if entries.is_empty() && !data.is_empty() {
            self.pass_on(data, cx);
            return Verdict::Acknowledge;
        }
        self.take_in(&entries, cx);
        if has_money(&entries) || self.says_reset(&entries) {
            Verdict::Confirm
        } else {
            Verdict::Acknowledge
        }
    }

    /// Warns if other coins have taken the place of those that were left unacknowledged. Either a
    /// changer of the 1994 edition has not repeated them, or damage got past the checksum.
    fn doubt_displaced(&self, entries: &Entries, cx: &mut Context) {
        let (Some(held), Some(table)) = (self.entries(self.held.last()), self.kept.table) else {
            return;
        };
        let first = |entries: &Entries| entries.iter().find_map(|entry| entry.mark());
        let (Some([was, count]), Some([is, now])) = (first(&held), first(entries)) else { return };
        // A `00` that is lost or gained leaves the first coin's type, and a count other than 0.
        let displaced = was != is || (count != now && count != 0 && now != 0);
        let credits = held.iter().filter_map(|entry| entry.credit());
        let most = table.amount(credits.map(|kind| table.units(kind)).sum());
        if displaced && !most.is_zero() {
            let unknown = Unknown::up_to(Operation::Credit, most, Doubt::Inconsistent);
            cx.events.report(self.address, payment::Event::Unknown(unknown));
        }
    }

    fn pass_on(&self, data: &[u8], cx: &mut Context) {
        let message = Answer::new(&[self.address.0 | 3], data, Dialect::default());
        cx.events.note(Event::Message { address: self.address, message });
    }

    fn take_in(&mut self, entries: &Entries, cx: &mut Context) {
        let mut repeats = self.count_repeats(entries, cx);
        // A device that was enabled before its reset was noticed reports money after that. A reset
        // in front of repeated money is itself a repeat.
        let reset = self.says_reset(entries);
        if reset && repeats == 0 {
            self.was_reset(cx);
        }
        self.told_since_poll = false;
        let before = core::mem::take(&mut self.states);
        for &entry in entries {
            if let Some(code) = entry.status() {
                let bit = 1 << (code & 0x7F);
                let known = (before | self.states) & bit != 0;
                self.states |= bit;
                if known || code == 0 {
                    continue;
                }
            } else if entry.mark().is_some() && repeats > 0 {
                repeats -= 1;
                continue;
            }
            self.act_on(entry, cx);
        }
        if reset {
            return;
        }
        if self.step == Step::AwaitReset {
            self.tries += 1;
            if self.tries >= RESET_POLLS {
                self.was_reset(cx);
            }
        }
        let (busy, faults): (&[u8], &[u8]) = match self.kind {
            Kind::Changer => (&[0x02, 0x0A], &[0x04, 0x07]),
            Kind::Validator => (&[0x22, 0x23, 0x2A], &[0x24, 0x26, 0x27]),
            Kind::Hopper => (&[0x02], &[0x04, 0x06, 0x07]),
        };
        let paying = Self::says(entries, &busy[..1]);
        self.leg_polled(paying, Self::says(entries, busy), Self::says(entries, faults), cx);
        let lag = Duration::from_millis(if self.kind == Kind::Changer { 1000 } else { 5000 });
        let off = self.enabled == Some(false) && !self.unsure;
        if off && self.kept.marks.is_empty() && cx.asked_at >= self.disabled_at + lag {
            self.kept.exposed = false;
        }
    }

    /// How many of the coins and bills at the start of `entries` are not to be booked.
    ///
    /// Replies are not numbered. One that begins like the last either repeats it, because the ACK
    /// was lost, or tells of the same coins again.
    fn count_repeats(&mut self, entries: &Entries, cx: &mut Context) -> usize {
        let money = || entries.iter().filter(|entry| entry.mark().is_some());
        let marks: heapless::Vec<_, 16> = money().filter_map(|entry| entry.mark()).collect();
        let last = core::mem::replace(&mut self.kept.marks, marks);
        let repeats = if self.kept.marks.starts_with(&last) { last.len() } else { 0 };
        let credits = |skip| money().skip(skip).filter_map(|entry| entry.credit()).count() as u32;
        let spacing = if self.kind == Kind::Changer {
            cx.config.coin_spacing
        } else {
            cx.config.bill_spacing
        };
        let too_soon = self.quiet.is_some_and(|(since, seen)| {
            spacing.saturating_mul(seen.saturating_add(credits(0)).saturating_sub(1))
                > cx.now - since
        });
        let certain = repeats > 0 && (self.kept.unique || self.unacknowledged || too_soon);
        if let (false, Some(table)) = (certain, self.kept.table) {
            let doubted = money().take(repeats).filter_map(|entry| entry.credit());
            let most = table.amount(doubted.map(|kind| table.units(kind)).sum());
            if !most.is_zero() {
                let unknown = Unknown::up_to(Operation::Credit, most, Doubt::AnswerLost);
                cx.events.report(self.address, payment::Event::Unknown(unknown));
            }
        }
        self.quiet = match self.kept.marks.is_empty() {
            true => Some((cx.asked_at, 0)),
            false => self.quiet.map(|(since, seen)| (since, seen.saturating_add(credits(repeats)))),
        };
        let stays_unique = repeats > 0 && self.kept.unique;
        self.kept.unique =
            stays_unique || money().skip(repeats).any(|&entry| self.is_unique(entry));
        self.unacknowledged = false;
        repeats
    }

    /// Whether another coin or bill could not cause the same report.
    fn is_unique(&self, entry: Entry) -> bool {
        match entry {
            // A changer that has counted this coin would count the next one too. A count that
            // jumps comes from a level sensor, and may then stand still.
            Entry::Changer(changer::Activity::Deposited { coin, routing, in_tube }) => {
                let counted = matches!(in_tube, 1..=254)
                    && self.stock[usize::from(coin)] == u16::from(in_tube) - 1;
                routing == changer::Routing::TUBE && counted
            }
            // The next bill would stop in escrow first.
            Entry::Validator(validator::Activity::Bill { bill, .. }) => {
                self.kept.table.is_some_and(|table| table.escrow && table.units(bill) > 0)
            }
            _ => false,
        }
    }

    fn act_on(&mut self, entry: Entry, cx: &mut Context) {
        use validator::Routing;

        let address = self.address;
        if let Entry::Changer(
            changer::Activity::Deposited { coin, routing: changer::Routing::TUBE, in_tube }
            | changer::Activity::DispensedManually { coin, in_tube, .. },
        ) = entry
        {
            self.stock[usize::from(coin)] = in_tube.into();
        }
        let by_hand =
            matches!(entry, Entry::Hopper(hopper::Activity::Dispensed { manual: true, .. }));
        if entry.mark().is_some() || by_hand {
            self.disturb_leg();
        }
        let Some(table) = self.kept.table else { return self.tell(entry, cx) };
        if let Some(kind) = entry.credit() {
            self.kept.escrow = None;
            self.stale |= self.kind == Kind::Validator;
            let payment = match table.credits[usize::from(kind)] {
                TOKEN => return cx.events.push(Event::Token { address }),
                0 => payment::Event::Unknown(Unknown::credit(
                    table.unit.currency(),
                    Doubt::DeviceUnsure,
                )),
                _ => payment::Event::Credit(table.value(kind)),
            };
            return cx.events.report(address, payment);
        }
        match entry {
            Entry::Validator(validator::Activity::Bill { bill, routing: Routing::ESCROW }) => {
                if self.kept.escrow.is_none_or(|held| held.bill != bill) {
                    let escrow = Escrow { bill, stack: None, sent: false, acknowledged: false };
                    (self.kept.escrow, self.escrow_announced) = (Some(escrow), true);
                    cx.events.report(address, payment::Event::InEscrow(table.value(bill)));
                }
            }
            Entry::Validator(validator::Activity::Bill { bill, routing: Routing::RETURNED }) => {
                self.kept.escrow = None;
                cx.events.report(address, payment::Event::Returned(table.value(bill)));
            }
            _ => self.tell(entry, cx),
        }
    }

    fn tell(&self, entry: Entry, cx: &mut Context) {
        cx.events.note(match entry {
            Entry::Changer(activity) => Event::Changer { activity },
            Entry::Validator(activity) => Event::Validator { activity },
            Entry::Hopper(activity) => Event::Hopper { address: self.address, activity },
        });
    }

    /// The device has forgotten everything, including credits that it had not got across.
    fn was_reset(&mut self, cx: &mut Context) {
        if let (true, Some(currency)) = (self.kept.exposed, self.currency()) {
            self.kept.exposed = self.told_since_poll;
            let unknown = Unknown::credit(currency, Doubt::DeviceRestarted);
            cx.events.report(self.address, payment::Event::Unknown(unknown));
            self.disturb_leg();
        }
        self.lose_escrow(Doubt::DeviceRestarted, cx);
        self.leg_was_reset();
        (self.step, self.tries, self.enabled) = (Step::Setup, 0, None);
        self.next_diagnosis.stop();
        if self.kind == Kind::Changer {
            self.not_before = cx.now + TUBES_SETTLE;
        }
    }
}
