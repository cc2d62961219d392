//! Whose turn it is on the line, and what becomes of each reply or silence.

use vendwire_framing::{Cause, Failure, Instant};
use vendwire_payment::Fault;

use super::Host;
use super::command::{self, Command, Got};
use super::link::{ADDRESS_WINDOW, Exchange, Expect, print};
use super::slot::TRIES;
use crate::checksum::Check;
use crate::frame::{BUSY, NAK};

/// The most data that the host's own commands read of a reply.
const READ: usize = 11;

#[derive(Debug, Clone, Copy)]
pub(super) enum Turn {
    Watch(usize),
    Payout(usize),
    Single,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Purpose {
    GetInStep(usize),
    Watch(usize, &'static Command),
    Payout(usize, &'static Command),
    Single,
}

impl<const N: usize, const FRAME: usize> Host<N, FRAME> {
    /// Whose turn is next, and when. Nobody's, while events wait.
    pub(super) fn agenda(&self) -> Option<(Instant, Turn)> {
        match &self.single {
            _ if !self.news.is_empty() => return None,
            Some(single) => {
                return single.outcome.is_none().then_some((Instant::ZERO, Turn::Single));
            }
            None => {}
        }
        let leg = self.payout.as_ref().and_then(|payout| payout.leg.as_ref());
        let paying = leg.filter(|leg| leg.ending().is_none()).map(|leg| usize::from(leg.slot));
        let mut next: Option<(Instant, Turn)> = None;
        for (index, slot) in self.slots.iter().enumerate() {
            let pays = paying == Some(index) && slot.online == Some(true);
            let watch = (slot.due(self.enabled), Turn::Watch(index));
            let entry = match pays {
                true if !slot.peripheral.kind.accepts() || self.next_step < watch.0 => {
                    (self.next_step, Turn::Payout(index))
                }
                _ => watch,
            };
            next = next.filter(|next| next.0 <= entry.0).or(Some(entry));
        }
        next
    }

    pub(super) fn start_exchange(&mut self, now: Instant) {
        while self.asked.is_none()
            && let Some((_, turn)) = self.agenda().filter(|entry| entry.0 <= now)
        {
            self.asked = self.take_turn(now, turn);
        }
    }

    fn take_turn(&mut self, now: Instant, turn: Turn) -> Option<Purpose> {
        let index = match turn {
            Turn::Watch(index) | Turn::Payout(index) => index,
            Turn::Single => match self.index_of(self.single.as_ref()?.address) {
                // A device that fails its set-up can still be asked by hand.
                Some(index)
                    if !self.slots[index].in_step && self.slots[index].online != Some(false) =>
                {
                    index
                }
                index => return self.ask_single(now, index),
            },
        };
        let slot = &mut self.slots[index];
        let (ask, purpose): (_, fn(usize, &'static Command) -> Purpose) = match turn {
            _ if !slot.in_step => (command::CATEGORY.plain(), |index, _| Purpose::GetInStep(index)),
            Turn::Payout(_) => {
                (self.payout.as_mut()?.leg.as_mut()?.request(slot)?, Purpose::Payout)
            }
            _ => (slot.request(now, self.enabled), Purpose::Watch),
        };
        let (&Command { header, reply: (least, most), .. }, category) =
            (ask.command, slot.category);
        let expect = if slot.in_step {
            Expect::Data { least, most, category }
        } else {
            Expect::Category(category)
        };
        self.link.ask(now, slot.exchange(expect), header, ask.data(), self.line.reply_timeout);
        Some(purpose(index, ask.command))
    }

    fn ask_single(&mut self, now: Instant, index: Option<usize>) -> Option<Purpose> {
        let single = self.single.as_mut()?;
        let slot = index.map(|index| &self.slots[index]);
        let category = slot
            .and_then(|slot| slot.category)
            .filter(|_| single.header != command::CATEGORY.header);
        let (expect, timeout) = match single.is_bare() {
            true => (Expect::BareAddresses, ADDRESS_WINDOW),
            false => (Expect::Data { least: 0, most: 255, category }, self.line.command_timeout),
        };
        let stranger =
            Exchange { address: single.address, check: Check::Sum, cipher: None, expect };
        let exchange = slot.map_or(stranger, |slot| slot.exchange(expect));
        self.link.ask(now, exchange, single.header, &single.data, timeout);
        if single.is_bare() {
            single.data.clear();
        }
        Some(Purpose::Single)
    }

    pub(super) fn conclude(&mut self, now: Instant, purpose: Purpose, outcome: Result<u8, Cause>) {
        if outcome.is_err() {
            // With a CRC, a late reply does not even say who sent it.
            let nameless = self.slots.iter_mut().filter(|slot| slot.peripheral.check == Check::Crc);
            nameless.for_each(|slot| slot.in_step = false);
        }
        let (index, command) = match purpose {
            Purpose::GetInStep(index) => (index, &command::CATEGORY),
            Purpose::Watch(index, command) | Purpose::Payout(index, command) => (index, command),
            Purpose::Single => return self.conclude_single(outcome),
        };
        self.news.slot = index;
        let slot = &mut self.slots[index];
        let lacking = command.feature.filter(|&feature| slot.may_lack(feature));
        match (outcome, lacking) {
            (Ok(BUSY), _) => self.missed(now, index, Failure::new(command.name, Cause::Busy)),
            (Ok(NAK), Some(feature)) => {
                slot.deny(feature);
                self.answered(now, purpose, None);
            }
            (Ok(NAK), None)
                if matches!(purpose, Purpose::Payout(..)) || *command == command::ROUTE_BILL =>
            {
                self.answered(now, purpose, None);
            }
            (Ok(NAK), None) => self.missed(now, index, Failure::new(command.name, Cause::Refused)),
            (Ok(_), _) if matches!(purpose, Purpose::GetInStep(_)) => {
                (slot.in_step, slot.category) = (true, Some(print(self.link.data())));
            }
            (Ok(_), _) => {
                command.feature.into_iter().for_each(|feature| slot.confirm(feature));
                let data: heapless::Vec<u8, READ> =
                    self.link.data().iter().copied().take(READ).collect();
                self.answered(now, purpose, Some(&data));
            }
            // It answered the question before, so it is there; it may just not know this one.
            (Err(Cause::Silence), Some(feature)) => {
                (slot.in_step, slot.misses) = (false, 0);
                slot.acceptor.rewind();
                slot.next_poll = now;
                if slot.count_silence(feature) {
                    self.answered(now, purpose, None);
                }
            }
            (Err(cause), _) => {
                slot.in_step = false;
                self.missed(now, index, Failure::new(command.name, cause));
            }
        }
    }

    fn conclude_single(&mut self, outcome: Result<u8, Cause>) {
        let Some(single) = &mut self.single else { return };
        single.tries = single.tries.saturating_sub(1);
        single.outcome = (outcome.is_ok() || single.tries == 0).then_some(outcome);
        let address = single.address;
        if let Some(index) = self.index_of(address) {
            self.slots[index].in_step &= outcome.is_ok();
            // The command may have changed what the host believes it has set.
            self.slots[index].acceptor.rewind();
        }
    }

    fn answered(&mut self, now: Instant, purpose: Purpose, got: Got) {
        let (line, news) = (&self.line, &mut self.news);
        let (index, slot) = (news.slot, &mut self.slots[news.slot]);
        let leg = self.payout.as_mut().and_then(|payout| payout.leg.as_mut());
        let leg = leg.filter(|leg| usize::from(leg.slot) == index);
        slot.misses = 0;
        if let (Purpose::Payout(..), Some(leg)) = (purpose, leg) {
            self.patience.stop();
            let pause = leg.on_reply(slot, got, news);
            self.next_step = if pause { now + line.poll_interval } else { now };
        } else if let Purpose::Watch(_, command) = purpose {
            let interval = if !slot.is_running() {
                slot.next_poll = now;
                if !slot.set_up(got, news) {
                    news.fault = (slot.online != Some(false)).then_some(Fault::Configuration);
                    slot.misses = TRIES;
                    self.missed(now, index, Failure::new(command.name, Cause::Refused));
                }
                return;
            } else if !slot.peripheral.kind.accepts() {
                slot.note_flags(got.unwrap_or_default(), news);
                line.idle_interval
            } else if slot.acceptor_reply(now, got, news) {
                line.poll_interval
            } else {
                return;
            };
            slot.next_poll = now + interval;
            news.ready |= slot.online.replace(true) != Some(true);
        }
    }

    fn missed(&mut self, now: Instant, index: usize, failure: Failure) {
        let slot = &mut self.slots[index];
        slot.misses = slot.misses.saturating_add(1);
        slot.acceptor.rewind();
        let gone = slot.misses >= TRIES;
        let pause = gone || matches!(failure.cause, Cause::Busy | Cause::Refused);
        slot.next_poll = if pause { now + self.line.idle_interval } else { now };
        if gone {
            slot.start_over();
            self.news.offline = (slot.online.replace(false) != Some(false)).then_some(failure);
        }
        let leg = self.payout.as_mut().and_then(|payout| payout.leg.as_mut());
        if let Some(leg) = leg.filter(|leg| usize::from(leg.slot) == index) {
            if !self.patience.is_running() {
                self.patience.start(now, self.line.patience);
            }
            leg.on_silence(gone, self.patience.is_due(now));
            self.next_step = slot.next_poll;
        }
    }
}
