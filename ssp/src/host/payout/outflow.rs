//! A unit's part of a payout: its commands, its stock and its events.

use vendwire_framing::codec::Chars;
use vendwire_payment::{Change, Currency, Stock};

use super::{Leg, Step};
use crate::host::Event;
use crate::host::event::Answer;
use crate::host::ledger::Gap;
use crate::host::unit::{Context, Presence, Unit};
use crate::message::{Country, Mode, Money, PayoutRefusal, PollEvent, Positions, Progress};
use crate::message::{Reason, Reply, Request, UnitType, Worth};
use crate::units::{amount, currency};

impl Unit {
    pub(in crate::host) fn pays_in(&self, wanted: Currency) -> bool {
        let named = self.dialect.names_currency() && !self.is(UnitType::NOTE_FLOAT);
        self.dialect.unit.pays()
            && (named || wanted == self.ledger.currency)
            && self
                .info
                .iter()
                .flat_map(|info| &info.channels)
                .any(|it| currency(it.country) == wanted)
    }

    fn coin(&self) -> u32 {
        self.info.as_ref().and_then(|info| info.channels.first()).map_or(0, |coin| coin.value)
    }

    pub(in crate::host) fn payout_request(&mut self) -> Request<'static> {
        let (unit, coin) = (self.dialect.unit, self.coin());
        let Some(leg) = &mut self.ledger.leg else { return Request::GetSerialNumber };
        if leg.step != Step::Send && unit != UnitType::SINGLE_HOPPER {
            let float = unit == UnitType::NOTE_FLOAT;
            return if float { Request::GetNotePositions } else { Request::GetAllLevels };
        }
        (leg.step, leg.sends) = (Step::Watch, leg.sends.saturating_add(1));
        self.calm.stop();
        match unit {
            UnitType::NOTE_FLOAT => Request::PayoutNote,
            UnitType::SINGLE_HOPPER => {
                let coins = leg.value.checked_div(coin).unwrap_or(0).min(255);
                leg.value = coins * coin;
                Request::Dispense { coins: coins as u8 }
            }
            _ => {
                let named = self.dialect.names_currency();
                let country: Country = Chars(leg.currency.letters());
                let (country, mode) = (named.then_some(country), named.then_some(Mode::COMMIT));
                Request::PayoutAmount { value: leg.value, country, mode }
            }
        }
    }

    /// Ends a leg that cannot begin.
    pub(in crate::host) fn check_leg(&mut self, cx: &Context) {
        let too_small = self.is(UnitType::SINGLE_HOPPER).then(|| self.coin());
        let Some(leg) = self.ledger.leg.as_mut().filter(|leg| leg.is_unsent()) else {
            return self.waiting.stop();
        };
        if !self.waiting.is_running() {
            self.waiting.start(cx.now, cx.config.patience);
        }
        let hopeless = too_small.is_some_and(|coin| leg.value < coin);
        if hopeless || self.presence == Presence::Offline || self.waiting.is_due(cx.now) {
            leg.abandon();
        }
    }

    pub(in crate::host) fn payout_reply(&mut self, answer: &Answer, first_try: bool, cx: &Context) {
        let Some(mut leg) = self.ledger.leg else { return };
        match (leg.step, answer.reply()) {
            (Step::ReadBefore, reply) => {
                let stock = self.stock(&reply, &leg, cx);
                let (worth, fallback) = stock.unwrap_or((0, 0));
                // A hopper whose levels are not kept pays without them changing.
                let reliable = worth >= leg.value.into() && !self.ledger.coins_open;
                (leg.before, leg.fallback) = (reliable.then_some(worth), fallback);
                if self.is(UnitType::NOTE_FLOAT) {
                    (leg.value, leg.before) = (fallback, Some(worth));
                }
                leg.step = if leg.value > 0 { Step::Send } else { Step::Ended };
            }
            (Step::ReadAfter, reply) => {
                leg.settle(self.stock(&reply, &leg, cx).map(|stock| stock.0))
            }
            (Step::Watch, _) if answer.is_ok() => leg.accepted = true,
            (Step::Watch, Reply::Refused { reason, .. }) => {
                leg.refused(reason, first_try);
                self.settings.payout &= reason != Some(Reason::Payout(PayoutRefusal::DISABLED));
            }
            _ => {}
        }
        self.ledger.leg = Some(leg);
    }

    /// What the stock in `reply` is worth, and the most of the leg that it can pay now.
    fn stock(&self, reply: &Reply, leg: &Leg, cx: &Context) -> Option<(u64, u32)> {
        let of_notes = |notes: &mut dyn Iterator<Item = u32>| {
            let (worth, last) = notes.fold((0, 0), |(sum, _), note| (sum + u64::from(note), note));
            Some((worth, if last <= leg.value { last } else { 0 }))
        };
        match reply {
            Reply::NotePositions { notes: Positions::Values(notes) } => {
                of_notes(&mut notes.iter().copied())
            }
            Reply::NotePositions { notes: Positions::Channels(notes) } => {
                of_notes(&mut notes.iter().map(|&it| self.part(Worth::Channel(it), leg.currency)))
            }
            Reply::Levels { levels } => {
                let mut own = levels.iter().filter(|level| currency(level.country) == leg.currency);
                let mut stocks: [Stock; 20] = core::array::from_fn(|_| {
                    let level = own.next().map_or((0, 0), |level| (level.value, level.count));
                    Stock { value: level.0.into(), count: level.1.into() }
                });
                let worth = stocks.iter().map(|stock| stock.value * u64::from(stock.count)).sum();
                // A hopper counts the coins that are routed to the cashbox, but does not pay them.
                let kept = cx.unit().recycle.filter(|_| self.dialect.unit.is_smart_hopper());
                for index in (0..16).filter(|index| kept.is_some_and(|it| it >> index & 1 == 0)) {
                    let value = u64::from(self.part(Worth::Channel(index + 1), leg.currency));
                    stocks.iter_mut().filter(|it| it.value == value).for_each(|it| it.count = 0);
                }
                Some((worth, Change::plan(leg.value.into(), &stocks).total as u32))
            }
            _ => None,
        }
    }

    /// Books `event`. Returns whether it belongs to the usual way of the host's payout.
    pub(in crate::host) fn outflow(&mut self, event: &PollEvent, cx: &mut Context) -> bool {
        if let PollEvent::IncompletePayout { progress } | PollEvent::IncompleteFloat { progress } =
            *event
        {
            let float = matches!(event, PollEvent::IncompleteFloat { .. });
            self.interrupted(progress, float && !self.is(UnitType::NOTE_FLOAT), cx);
            return true;
        }
        let Some(mut leg) = self.ledger.leg.filter(Leg::is_sent) else { return false };
        let wanted = leg.currency;
        let part = |worth| self.part(worth, wanted);
        let of_coins = |coins: u8| self.coin().saturating_mul(coins.into());
        let usual = matches!(event.code(), 0xCE | 0xD2 | 0xDA | 0x1D1 | 0x1D2);
        match *event {
            PollEvent::Dispensing { worth } if !self.is(UnitType::NOTE_FLOAT) => {
                leg.progress(part(worth))
            }
            // A Note Float names the note before it is out.
            PollEvent::Dispensing { .. } => leg.progress(0),
            PollEvent::CoinsDispensing { coins } => leg.progress(of_coins(coins)),
            PollEvent::CoinsDispensed { coins } => leg.end(of_coins(coins)),
            PollEvent::Dispensed { worth }
            | PollEvent::TimedOut { worth }
            | PollEvent::DispensedAtPowerUp { worth } => leg.end(part(worth)),
            PollEvent::Halted { worth } if worth != Worth::Unnamed => leg.end(part(worth)),
            // A jam outlasts a restart, but its count does not, and it may be older than the leg.
            PollEvent::Jammed { worth }
                if leg.accepted && leg.gap.is_none() && worth != Worth::Unnamed =>
            {
                match part(worth) {
                    1.. if self.is(UnitType::NOTE_FLOAT) => leg.write_off(Gap::Unsure),
                    paid => leg.end(paid),
                }
            }
            PollEvent::FraudAttempt { worth: worth @ (Worth::Value(_) | Worth::Sums(_)) } => {
                leg.progress(part(worth));
                leg.mind(Gap::Unsure);
            }
            PollEvent::ErrorDuringPayout { paid, .. } => {
                leg.progress(part(Worth::Sums(paid)));
                leg.mind(Gap::Unsure);
            }
            PollEvent::CashboxPaid { .. } | PollEvent::JamRecovery => leg.disturb(),
            PollEvent::NoteTransferred { .. } | PollEvent::StackedAtPowerUp { .. } => leg.disturb(),
            _ => {}
        }
        self.ledger.leg = Some(leg);
        usual
    }

    fn interrupted(&mut self, progress: Progress, float: bool, cx: &mut Context) {
        let main = self.ledger.currency;
        let of_channel = |channel| self.part(Worth::Channel(channel), main);
        let (one, many) = match progress {
            Progress::Channel { moved, requested } => {
                (Some((of_channel(moved), of_channel(requested), main)), None)
            }
            Progress::Value { moved, requested } => (Some((moved, requested, main)), None),
            Progress::Parts(parts) => (None, Some(parts)),
        };
        let many = many.into_iter().flat_map(|parts| parts.iter());
        let many = many.map(|part| (part.moved, part.requested, currency(part.country)));
        for (moved, requested, currency) in
            one.into_iter().chain(many).filter(|it| it.1 > 0).take(4)
        {
            match &mut self.ledger.leg {
                // The specification swaps the two codes in places, so the request decides.
                Some(leg)
                    if leg.is_sent() && (leg.value, leg.currency) == (requested, currency) =>
                {
                    leg.end(moved);
                }
                _ if self.ledger.unacknowledged => {}
                _ => {
                    let country = Chars(currency.letters());
                    let [moved, requested] =
                        [moved, requested].map(|value| amount(Money { value, country }));
                    cx.push(Event::Interrupted { address: cx.address(), float, moved, requested });
                }
            }
        }
    }
}
