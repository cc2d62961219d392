//! Choosing the next command, and handing its answer to whoever it concerns.

use vendwire_framing::codec::Raw;
use vendwire_framing::{Cause, Failure, Instant};
use vendwire_payment::{self as payment, Doubt, Unknown};

use super::payout::End;
use super::unit::{Phase, TRIES};
use super::{Answer, Bills, Cards, Coins, Event, Host, Purpose};
use crate::Kind;
use crate::message::{Reply, Request, bill, card, coin};

/// How often commands other than the poll fail in a row before the device counts as offline.
const MAX_STALLS: u8 = 2 * TRIES;

impl Host {
    /// Starts the next exchange, if one is due.
    pub(super) fn ask(&mut self, now: Instant) {
        for index in 0..self.units.len() {
            if !core::mem::take(&mut self.units[index].fresh) {
                continue;
            }
            let request = self.choose(now, index);
            let unit = &mut self.units[index];
            if let Some(request) = request {
                self.link.ask(now, &self.config, (unit.kind, unit.address), &request);
                self.asked = (index, Purpose::Own(request));
                return;
            }
            if unit.is_set_up() {
                unit.stalls = 0;
            }
            if !self.is_heard() {
                return;
            }
        }
        if let Some(single) = &self.single {
            let unit = &self.units[single.unit];
            let (code, data) = (single.payload[0], Raw(&single.payload[1..]));
            let request = Request::parse(unit.kind, &single.payload).unwrap_or(match unit.kind {
                Kind::Changer => coin::Request::Unknown { code, data }.into(),
                Kind::CardReader => card::Request::Unknown { code, data }.into(),
                _ => bill::Request::Unknown { code, data }.into(),
            });
            match request {
                Request::Bill(bill::Request::Stack) => {
                    self.saved.bills(unit.kind).note_stack_sent()
                }
                Request::Coin(coin::Request::EnableCoinTypes { .. }) => {
                    self.saved.changer.exposed = true;
                }
                _ => {}
            }
            self.link.ask(now, &self.config, (unit.kind, unit.address), &request);
            self.asked = (single.unit, Purpose::Single);
        } else if let Some((index, unit)) =
            self.units.iter_mut().enumerate().min_by_key(|(_, unit)| unit.next_poll)
            && unit.next_poll <= now
        {
            unit.next_poll = now + self.config.poll_interval;
            self.link.ask(now, &self.config, (unit.kind, unit.address), &unit.kind.poll());
            self.asked = (index, Purpose::Poll);
        }
    }

    /// The command that the state just read calls for.
    fn choose(&mut self, now: Instant, index: usize) -> Option<Request<'static>> {
        let wanted = self.wants(&self.units[index]);
        let Self { units, saved, config, events, .. } = self;
        let unit = &mut units[index];
        let kind = unit.kind;
        let urgent = match kind {
            Kind::Changer => None,
            Kind::CardReader => saved.reader.request(unit).map(Request::Card),
            _ => saved.bills(kind).tend(now, config, unit).map(Request::Bill),
        };
        if urgent.is_some() {
            return urgent;
        }
        if !unit.is_set_up() {
            return unit.set_up(config);
        }
        if matches!(kind, Kind::Validator | Kind::Recycler)
            && let Some(request) = saved.bills(kind).audit(unit, events)
        {
            return Some(request.into());
        }
        let legal = match unit.phase {
            Phase::Idling | Phase::Disabled => true,
            Phase::Waiting | Phase::Taking => kind != Kind::CardReader,
            // The next bill could come before the counter is asked about one that is in doubt.
            _ => kind == Kind::Validator && (!wanted || saved.validator.is_idle()),
        };
        if legal && unit.accepting != Some(wanted) {
            saved.changer.exposed |= wanted && kind == Kind::Changer;
            return Some(unit.enable(config, wanted));
        }
        let payout = saved.payout.as_mut();
        payout.filter(|payout| payout.kind == kind && unit.phase == Phase::Disabled)?.request()
    }

    pub(super) fn answered(&mut self, now: Instant, answer: Answer) {
        let (index, purpose) = (self.asked.0, core::mem::replace(&mut self.asked.1, Purpose::Poll));
        let (kind, address) = (self.units[index].kind, self.units[index].address);
        match &purpose {
            Purpose::Own(request) => self.on_reply(index, request, &answer),
            Purpose::Poll if answer.reply() == Reply::Illegal => {
                self.failed(Failure::new("Poll", Cause::Refused));
            }
            _ if answer.request == kind.poll().code() => self.on_state(index, &answer),
            _ => {}
        }
        if matches!(purpose, Purpose::Single) {
            self.single = None;
            self.events.push(Event::Answered { address, answer });
        }
        let unit = &mut self.units[index];
        let usable = unit.is_set_up() && unit.misses == 0 && unit.stalls < MAX_STALLS;
        if usable && unit.online.replace(true) != Some(true) {
            let is_reader = kind == Kind::CardReader;
            let currency = if is_reader { self.config.card_currency } else { unit.currency() };
            self.events.report(address, payment::Event::Ready { currency });
        }
        self.check_patience(now);
    }

    fn on_state(&mut self, index: usize, answer: &Answer) {
        let Self { units, saved, events, .. } = self;
        let (unit, reply) = (&mut units[index], answer.reply());
        unit.misses = 0;
        let start = [0, 1].map(|at| answer.payload.get(at).copied().unwrap_or(0));
        let changed = core::mem::replace(&mut unit.last, start) != start;
        let routine = match reply {
            Reply::Bill(bill::Reply::Poll { state }) => {
                unit.enter(Bills::phase(&state));
                if unit.is_starting() {
                    saved.bills(unit.kind).on_restart();
                }
                saved.bills(unit.kind).on_state(unit, state, events)
            }
            Reply::Coin(coin::Reply::Poll { state }) => {
                unit.enter(Coins::phase(&state));
                saved.changer.on_state(unit, state)
            }
            Reply::Card(card::Reply::Poll { state }) => {
                unit.enter(Cards::phase(&state));
                if unit.phase == Phase::Paying {
                    self.charge_patience.stop();
                }
                saved.reader.on_state(state)
            }
            _ => return,
        };
        unit.fresh = true;
        if changed && !routine {
            events.push(Event::Notice { address: unit.address, answer: answer.clone() });
        }
        if let Some(payout) = saved.payout.as_mut().filter(|payout| payout.kind == unit.kind) {
            payout.on_state(unit, &reply);
            if unit.phase == Phase::Paying {
                self.payout_patience.stop();
            }
        }
    }

    fn on_reply(&mut self, index: usize, request: &Request, answer: &Answer) {
        let Self { units, saved, events, .. } = self;
        let (unit, reply) = (&mut units[index], answer.reply());
        let (kind, address, step) = (unit.kind, unit.address, unit.step);
        unit.on_reply(request, answer);
        match (request, &reply) {
            (Request::Bill(request), Reply::Bill(data)) => {
                saved.bills(kind).on_reply(unit, request, Some(data.clone()), events);
            }
            (Request::Bill(request), _) => saved.bills(kind).on_reply(unit, request, None, events),
            (Request::Card(request), _) => saved.reader.on_reply(request, &reply),
            _ => {}
        }
        // After a question the state still holds, so the next command need not wait for a poll.
        unit.fresh = (reply.is_data() || unit.step > step) && !unit.is_starting();
        if reply == Reply::Illegal || (request.is_question() && !reply.is_data()) {
            unit.stalls = unit.stalls.saturating_add(1);
            if unit.stalls >= MAX_STALLS {
                unit.go_offline(Failure::new(request.name(), Cause::Refused), events);
            }
        } else {
            unit.stalls = 0;
        }
        let payout = saved.payout.as_mut().filter(|payout| payout.kind == kind);
        if let Reply::Bill(bill::Reply::PowerRecovery { recovery }) = reply
            && recovery != bill::Recovery::Nothing
            && unit.attempts == 0
        {
            events.push(Event::Notice { address, answer: answer.clone() });
            // Bills are about to leave for a payout that this host knows nothing of.
            if let bill::Recovery::Dispensing { bills } = recovery
                && !payout.as_ref().is_some_and(|payout| payout.is_in_flight())
            {
                let moved = bills.iter().filter(|line| !line.requested);
                let worth =
                    moved.filter_map(|it| unit.value(it.bill)?.checked_mul(it.count.into()).ok());
                if let Some(worth) = worth.reduce(|sum, more| sum.checked_add(more).unwrap_or(sum))
                {
                    let unknown = Unknown::payout(worth, Doubt::HostRestarted);
                    events.report(address, payment::Event::Unknown(unknown));
                }
            }
        }
        if let Some(end) = payout.and_then(|payout| payout.on_reply(unit, request, &reply)) {
            self.end_turn(&end);
        }
    }

    pub(super) fn failed(&mut self, failure: Failure) {
        let unit = &mut self.units[self.asked.0];
        let (count, limit) = match self.asked.1 {
            Purpose::Poll => (&mut unit.misses, TRIES),
            Purpose::Own(_) => (&mut unit.stalls, MAX_STALLS),
            Purpose::Single => {
                self.single.iter_mut().for_each(|single| single.tries_left -= 1);
                if self.single.take_if(|single| single.tries_left == 0).is_some() {
                    self.events.push(Event::Failed { address: unit.address, failure });
                }
                return;
            }
        };
        *count = count.saturating_add(1);
        if *count >= limit {
            unit.go_offline(failure, &mut self.events);
        }
    }

    /// Gives up on a payout or a charge that has shown no progress for too long.
    pub(super) fn check_patience(&mut self, now: Instant) {
        let patience = self.config.patience;
        let waits = [
            (&mut self.charge_patience, self.saved.reader.awaits_reader()),
            (&mut self.payout_patience, self.saved.payout.is_some()),
        ];
        let [charge_over, payout_over] = waits.map(|(timer, waiting)| {
            if !waiting {
                timer.stop();
            } else if !timer.is_running() {
                timer.start(now, patience);
            }
            timer.fire(now)
        });
        if charge_over {
            self.saved.reader.give_up();
        }
        let Some(payout) = &self.saved.payout else { return };
        let unit = self.unit(payout.kind);
        if !payout.is_in_flight() && (payout_over || unit.is_none_or(|it| it.online == Some(false)))
        {
            self.end_turn(&End::Spent);
        } else if payout_over {
            let silent = unit.is_some_and(|unit| unit.misses > 0);
            self.end_turn(&End::Unknown(if silent {
                Doubt::NoAnswer
            } else {
                Doubt::DeviceUnsure
            }));
        }
    }

    /// Hands the payout from the recycler to the changer, or ends it.
    fn end_turn(&mut self, end: &End) {
        self.payout_patience.stop();
        let Some(mut payout) = self.saved.payout.take() else { return };
        let goes_on = matches!(end, End::Spent) && !payout.is_complete();
        if goes_on && payout.kind == Kind::Recycler && self.unit(Kind::Changer).is_some() {
            payout.turn_to(Kind::Changer);
            self.saved.payout = Some(payout);
        } else {
            let address = self.unit(payout.kind).map_or(payout.kind.address(), |it| it.address);
            self.events.report(address, payout.ending(end));
        }
    }
}
