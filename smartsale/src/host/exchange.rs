//! The host on the wire: one request, its ACK, any WAITs and its reply.

use vendwire_framing::{Cause, Connection, Failure, Instant, Machine, Timer, Transmit};
use vendwire_payment::{self as payment, Amount};

use super::sale::End;
use super::{Event, Host, Sale, tunnel};
use crate::frame::{Frame, Link};
use crate::line::News;
use crate::message::{Field, Message, Operation};

/// With this many events waiting, the host acknowledges no message of the terminal's own accord
/// and starts no exchange.
const MAX_EVENTS: usize = 64;
/// How many damaged frames in a row each earn a new Timeout2, so that noise cannot hold a sale up.
const MAX_DAMAGED: u8 = 3;

#[derive(Debug, Clone, Copy)]
pub(super) struct Exchange {
    purpose: Purpose,
    operation: Option<Operation>,
    acknowledged: bool,
    /// Timeout2.
    reply: Timer,
    /// The latest sign that the terminal was still at work.
    heard: Instant,
    damaged: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Test,
    Sale,
    Reversal,
    Single,
}

impl Exchange {
    fn is_answered_by(&self, message: &Message) -> bool {
        match (self.operation, message.operation()) {
            (Some(asked), Some(answered)) => asked == *answered,
            (None, Some(_)) => true,
            (_, None) => message.outcome().is_some(),
        }
    }
}

impl Host {
    fn agenda(&self) -> Option<Purpose> {
        let busy = self.exchange.is_some() || self.tunnel.is_some() || self.owes_ack;
        let free = self.line.is_connected() && !self.line.is_sending();
        if busy || !free || self.events.len() >= MAX_EVENTS {
            return None;
        }
        // No test comes between a sale and its reversal, which undoes "the last operation".
        match &self.stored.sale {
            Some(sale) if sale.is_reversing() => Some(Purpose::Reversal),
            Some(sale) if !sale.is_queued() => None,
            Some(_) if self.proven => Some(Purpose::Sale),
            None if self.single.is_some() => Some(Purpose::Single),
            _ => (!self.proven).then_some(Purpose::Test),
        }
    }

    fn start(&mut self, now: Instant, purpose: Purpose) {
        let request = match (purpose, &mut self.stored.sale, &self.single) {
            (Purpose::Sale | Purpose::Reversal, Some(sale), _) => sale.request(),
            (Purpose::Single, _, Some(single)) => single.clone(),
            _ => Message::new(Operation::CONNECTION_TEST).with(Field::ProcessingFlag(1)),
        };
        if purpose == Purpose::Sale {
            self.patience.stop();
        }
        let (operation, reply) = (request.operation().copied(), Timer::STOPPED);
        self.exchange = Some(Exchange {
            purpose,
            operation,
            acknowledged: false,
            reply,
            heard: now,
            damaged: 0,
        });
        match self.line.encode(&self.addressed(request)) {
            Ok(frames) => self.line.send(frames),
            Err(_) => self.fail(now, Cause::Refused, End::Broken),
        }
    }

    /// The terminal has the request and is working on it.
    fn alive(&mut self, now: Instant) {
        let Some(exchange) = &mut self.exchange else { return };
        (exchange.acknowledged, exchange.heard, exchange.damaged) = (true, now, 0);
        exchange.reply.start(now, self.config.reply_timeout);
        if let (Purpose::Sale, Some(sale)) = (exchange.purpose, &mut self.stored.sale) {
            sale.acknowledged();
        }
    }

    /// Ends the exchange without a reply.
    fn fail(&mut self, now: Instant, cause: Cause, end: End) {
        self.tunnel = None;
        let Some(exchange) = self.exchange.take() else { return };
        self.line.end(true);
        (self.proven, self.next_exchange) = (false, now + self.config.retry_interval);
        let name = exchange.operation.and_then(Operation::name).unwrap_or("request");
        let failure = Failure::new(name, cause);
        match (exchange.purpose, &mut self.stored.sale) {
            (Purpose::Sale, Some(sale)) if cause == Cause::Refused && !exchange.acknowledged => {
                sale.refused();
            }
            (Purpose::Sale, Some(sale)) => {
                sale.unanswered(end, &self.config, self.stored.previous_amount);
            }
            (Purpose::Single, _) => {
                self.single = None;
                // Only NAKs for the request itself prove that nothing was done.
                let unproven = cause == Cause::Refused && exchange.acknowledged;
                let failure = if unproven { Failure::new(name, Cause::Garbage) } else { failure };
                self.events.push_back(Event::Failed { failure });
            }
            _ => self.report_offline(failure),
        }
    }

    fn report_offline(&mut self, failure: Failure) {
        if self.online.replace(false) != Some(false) {
            self.events.push_back(payment::Event::Offline(failure).into());
        }
    }

    fn on_news(&mut self, now: Instant, news: News) {
        match (news, &mut self.exchange) {
            (News::Message(message), _) => self.on_message(now, message),
            (News::Delivered, _) => self.alive(now),
            (News::Packet, Some(Exchange { acknowledged: true, .. })) => self.alive(now),
            (News::Damaged, Some(exchange)) => {
                exchange.damaged = exchange.damaged.saturating_add(1);
                if exchange.acknowledged && exchange.damaged <= MAX_DAMAGED {
                    exchange.reply.start(now, self.config.reply_timeout);
                }
            }
            (News::Failed(cause), _) => self.fail(now, cause, End::Broken),
            (News::Eot, Some(Exchange { heard, damaged, acknowledged, .. })) => {
                // A terminal also says EOT when its reply gets NAKs, or no ACK for Timeout1.
                let line = &self.config.line;
                let none_lost = line.link == Link::Tcp || now - *heard < line.ack_timeout / 2;
                let cause = if *acknowledged { Cause::Disconnected } else { Cause::Busy };
                let end = match (*damaged, none_lost) {
                    (0, true) => End::Dismissed,
                    (0, false) => End::Eot,
                    _ => End::Broken,
                };
                self.fail(now, cause, end);
            }
            (News::Eot, None) => {
                self.tunnel = None;
                self.stored.sale.iter_mut().for_each(Sale::revoke);
            }
            (News::Packet | News::Damaged, _) => {}
        }
    }

    fn on_message(&mut self, now: Instant, message: Message) {
        // A reply is sent again after a NAK, which noise can fake, and may meet the next request.
        let acknowledged = self.exchange.is_some_and(|exchange| exchange.acknowledged);
        if !acknowledged && self.latest_reply.as_ref() == Some(&message) {
            if !self.owes_ack {
                self.line.control(Frame::Ack);
            }
            return;
        }
        let is_wait = message.is(Operation::WAIT);
        let is_tunnel = tunnel::is_command(&message);
        let answered = |it: &mut Exchange| !is_wait && !is_tunnel && it.is_answered_by(&message);
        if let Some(exchange) = self.exchange.take_if(answered) {
            return self.on_reply(now, exchange.purpose, message);
        } else if !is_wait && self.events.len() >= MAX_EVENTS {
            return;
        }
        self.line.control(Frame::Ack);
        // On a serial line these may still belong to a sale that is being reversed.
        let is_ours =
            acknowledged || self.exchange.is_none_or(|it| it.purpose != Purpose::Reversal);
        if (is_wait || is_tunnel) && is_ours {
            self.line.stop_sending();
            self.alive(now);
        }
        if is_tunnel {
            self.on_tunnel(now, &message);
        } else if message.operation().is_none() && message.outcome().is_none() {
            let limit = message.amount().map(|&limit| Amount::new(limit, self.config.currency));
            self.events.push_back(Event::SessionStarted { limit, setup: message.vending_setup() });
        } else if !is_wait {
            self.events.push_back(Event::Unsolicited { message });
        }
    }

    fn on_reply(&mut self, now: Instant, purpose: Purpose, message: Message) {
        self.line.stop_sending();
        (self.proven, self.owes_ack, self.tunnel) = (true, true, None);
        self.next_exchange = now + self.config.pause;
        let id = message.terminal_id().filter(|id| !id.is_empty());
        self.terminal_id = id.cloned().or(self.terminal_id.take());
        self.latest_reply = Some(message.clone());
        if self.online.replace(true) != Some(true) {
            self.events.push_back(payment::Event::Ready { currency: self.config.currency }.into());
        }
        match (purpose, &mut self.stored.sale) {
            (Purpose::Sale, Some(sale)) => sale.on_reply(&message, &self.config),
            (Purpose::Reversal, Some(sale)) => {
                sale.on_reversal(&message, self.stored.previous_rrn.as_ref());
                if sale.is_reversing() {
                    self.next_exchange = now + self.config.retry_interval;
                }
            }
            (Purpose::Single, _) => {
                self.single = None;
                return self.events.push_back(Event::Answered { message });
            }
            _ => return,
        }
        self.events.push_back(Event::Details { message });
    }

    /// When to give up on the sale. An exchange that is under way runs its course.
    fn patience(&self) -> Timer {
        if self.exchange.is_some() { Timer::STOPPED } else { self.patience }
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        while let Some(news) = self.line.receive(now, &mut words) {
            self.on_news(now, news);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        while let Some(news) = self.line.handle_timeout(now) {
            self.on_news(now, news);
        }
        if self.tunnel.is_some_and(|tunnel| tunnel.timer.is_due(now)) {
            let _ = self.tunnel_failed();
        }
        if let Some(exchange) = self.exchange.filter(|exchange| exchange.reply.is_due(now)) {
            let cause = if exchange.damaged > 0 { Cause::Garbage } else { Cause::Silence };
            self.fail(now, cause, End::Broken);
        }
        if self.patience().is_due(now) {
            self.patience.stop();
            self.stored.sale.iter_mut().for_each(Sale::give_up);
            if self.single.take().is_some() {
                let failure = Failure::new("request", Cause::Disconnected);
                self.events.push_back(Event::Failed { failure });
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        let sale = self.stored.sale.as_ref();
        if self.owes_ack && self.events.is_empty() && !sale.is_some_and(Sale::has_news) {
            self.owes_ack = false;
            self.line.control(Frame::Ack);
            self.line.end(false);
            self.next_exchange = self.next_exchange.max(now + self.config.pause);
        }
        if !sale.is_some_and(|it| it.is_queued() || it.is_reversing()) && self.single.is_none() {
            self.patience.stop();
        } else if !self.patience.is_running() {
            self.patience.start(now, self.config.patience);
        }
        if let Some(purpose) = self.agenda().filter(|_| self.next_exchange <= now)
            && !self.patience.is_due(now)
        {
            self.start(now, purpose);
        }
        self.line.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front().or_else(|| {
            let event = self.stored.sale.as_mut()?.take_news()?;
            if !matches!(event, payment::Event::Approved(_)) {
                (self.stored.sale, self.patience) = (None, Timer::STOPPED);
            }
            Some(event.into())
        })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([
            self.line.deadline(),
            self.agenda().map(|_| self.next_exchange),
            self.exchange.and_then(|exchange| exchange.reply.deadline()),
            self.tunnel.and_then(|tunnel| tunnel.timer.deadline()),
            self.patience().deadline(),
        ])
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.line.set_connection(connection);
        self.fail(now, Cause::Disconnected, End::Broken);
        self.stored.sale.iter_mut().for_each(Sale::revoke);
        // Nothing of the old connection can come again.
        (self.owes_ack, self.latest_reply) = (false, None);
    }
}
