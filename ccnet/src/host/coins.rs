//! Taking coins. A changer numbers no event, so the tube's count has to tell two coins apart.

use vendwire_payment::{Doubt, Event, Operation, Unknown};

use super::event::Events;
use super::unit::{Phase, Unit};
use crate::message::coin::State;

/// What the host remembers of a changer's coins.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Coins {
    /// The last event, for as long as the changer may repeat it.
    last: Option<[u8; 2]>,
    /// Coins may have come in that the host has not heard of.
    pub(super) exposed: bool,
    /// The changer restarted while that was so.
    forgot: bool,
    /// By type: coins not yet reported, and reports that may have been repeats.
    taken: [u16; 16],
    doubtful: [u16; 16],
}

impl Coins {
    pub(super) const fn phase(state: &State) -> Phase {
        match state {
            State::PowerUp => Phase::PowerUp,
            State::Initialising => Phase::Initialising,
            State::Idling => Phase::Idling,
            State::Disabled => Phase::Disabled,
            State::PayingOut => Phase::Paying,
            State::Accepting | State::Accepted { .. } => Phase::Taking,
            _ => Phase::Other,
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        !self.forgot && self.taken == [0; 16] && self.doubtful == [0; 16]
    }

    /// Takes the reply to a poll. Returns whether the state is routine.
    pub(super) fn on_state(&mut self, unit: &Unit, state: State) -> bool {
        let repeated = self.last.take() == Some(unit.last);
        match state {
            State::Accepted { coin, to_tube, .. } => {
                self.last = Some(unit.last);
                let tally = if repeated { &mut self.doubtful } else { &mut self.taken };
                let tally = &mut tally[usize::from(coin)];
                // A second coin in a tube would have raised its count.
                *tally = tally.saturating_add(u16::from(!(repeated && to_tube)));
            }
            State::PowerUp | State::Initialising => {
                self.forgot |= core::mem::take(&mut self.exposed);
            }
            State::Disabled => self.exposed = false,
            State::Idling => self.exposed = true,
            _ => {}
        }
        unit.phase != Phase::Other
    }

    pub(super) fn has_news(&self, unit: &Unit) -> bool {
        unit.has_table() && !self.is_idle()
    }

    pub(super) fn report_news(&mut self, unit: &Unit, events: &mut Events) {
        let take = |tally: &mut [u16; 16]| {
            let coin = tally.iter().position(|&count| count > 0)?;
            tally[coin] -= 1;
            Some(unit.value(coin as u8))
        };
        let unbounded = |doubt| Event::Unknown(Unknown::credit(unit.currency(), doubt));
        let doubtful = |coin| Unknown::up_to(Operation::Credit, coin, Doubt::AnswerLost);
        let event = if let Some(coin) = take(&mut self.taken) {
            coin.map(Event::Credit)
        } else if let Some(coin) = take(&mut self.doubtful) {
            coin.map(doubtful).map(Event::Unknown)
        } else {
            self.forgot = false;
            Some(unbounded(Doubt::DeviceRestarted))
        };
        events.report(unit.address, event.unwrap_or(unbounded(Doubt::DeviceUnsure)));
    }
}
