//! Fallen connections, dead lines and ends without power.

use core::time::Duration;

use super::{Arrival, LATENCY, Line, Link};
use crate::{Connection, Instant, Side, Word};

/// The time from both ends knowing that a connection has fallen to the next one standing.
const RECONNECT: Duration = Duration::from_millis(20);

impl<W: Word> Line<W> {
    /// Loses everything that is on its way. A stream falls, and comes back by itself.
    pub fn disconnect(&mut self) {
        self.lose_inbound(Side::Host);
        self.lose_inbound(Side::Device);
        self.fall(None);
    }

    /// Starts or ends an outage, during which nothing crosses and a stream stays disconnected.
    ///
    /// A host still hears its echo.
    pub fn set_dead(&mut self, dead: bool) {
        if dead && !self.dead {
            self.disconnect();
        }
        self.dead = dead;
    }

    pub(in crate::sim) fn is_powered(&self, side: Side) -> bool {
        self.ends[side as usize].powered
    }

    pub(in crate::sim) fn power_off(&mut self, side: Side) {
        let (now, baud) = (self.now, self.baud);
        let end = self.end(side);
        if !end.powered {
            return;
        }
        (end.powered, end.baud, end.busy_until) = (false, baud, now);

        let mut broken = false;
        for (at, arrival) in &mut self.ends[side.other() as usize].inbound {
            let Arrival::Words(piece) = arrival else { continue };
            let len = piece.words.len();
            let keep = match piece.sent {
                Some((baud, done)) => len.saturating_sub(Self::words_in(done - now, baud)),
                None if baud.is_some() => len,
                None if broken => 0,
                None => self.rng.index(len + 1),
            };
            piece.words.truncate(keep);
            broken |= keep < len;
            if keep < len && baud.is_some() {
                *at = now;
            }
        }
        self.fall(None);
    }

    pub(in crate::sim) fn power_on(&mut self, side: Side) {
        let (now, baud) = (self.now, self.baud);
        let end = self.end(side);
        if end.powered {
            return;
        }
        end.powered = true;
        let Some(baud) = baud else {
            // A machine starts connected, and this one is not yet.
            end.inbound.clear();
            end.inbound.push_back((now, Arrival::Connection(Connection::Down)));
            if let Link::Down { retry } = &mut self.link {
                *retry = (*retry).max(now + RECONNECT);
            }
            return;
        };
        for (at, arrival) in &mut end.inbound {
            if let Arrival::Words(piece) = arrival {
                let missed = piece.words.len().saturating_sub(Self::words_in(*at - now, baud));
                piece.words.drain(..missed);
            }
        }
    }

    /// `side` hangs up: it reads no more, but what it has sent still arrives.
    pub(super) fn close(&mut self, side: Side) {
        if self.is_stream() {
            self.lose_inbound(side);
            self.fall(Some(side));
        }
    }

    /// Ends a stream's connection. Each end learns of it after what is already on its way there.
    pub(super) fn fall(&mut self, closed_by: Option<Side>) {
        if !self.is_stream() || self.link != Link::Up {
            return;
        }
        let mut both_know = self.now;
        for side in [Side::Host, Side::Device] {
            let lag = match closed_by {
                Some(closer) if closer == side => Duration::ZERO,
                Some(_) => LATENCY,
                None => self.rng.duration(self.faults.max_delay),
            };
            self.enqueue(side, self.now + lag, Arrival::Connection(Connection::Down));
            both_know =
                self.end(side).inbound.back().map_or(both_know, |(at, _)| both_know.max(*at));
        }
        self.link = Link::Down { retry: both_know + RECONNECT };
    }

    pub(super) fn reconnects_at(&self) -> Option<Instant> {
        match self.link {
            Link::Down { retry } if !self.dead && self.ends.iter().all(|end| end.powered) => {
                Some(retry)
            }
            _ => None,
        }
    }

    /// Moves the clock, and brings a stream back if its time has come.
    pub(in crate::sim) fn advance(&mut self, now: Instant) {
        self.now = now;
        if self.reconnects_at().is_some_and(|at| at <= now) {
            self.link = Link::Up;
            self.enqueue(Side::Host, now, Arrival::Connection(Connection::Up));
            self.enqueue(Side::Device, now, Arrival::Connection(Connection::Up));
        }
    }

    fn lose_inbound(&mut self, side: Side) {
        self.end(side).inbound.retain(|(_, arrival)| matches!(arrival, Arrival::Connection(_)));
    }

    /// How many words begin or go on within `span`.
    fn words_in(span: Duration, baud: u32) -> usize {
        let words = (span.as_micros() * u128::from(baud)).div_ceil(Self::WORD_MICROS.into());
        usize::try_from(words).unwrap_or(usize::MAX)
    }
}
