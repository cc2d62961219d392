//! The host on the wire: handshakes, keep-alives, repeats and time-outs.

use alloc::boxed::Box;
use core::mem;

use vendwire_framing::{Cause, Connection, Duration, Failure, Instant, Machine, Timer, Transmit};
use vendwire_payment::{self as payment, Amount};

use super::operation::{Farewell, Operation};
use super::{Event, Host, Status};
use crate::message::{MAX_NUMBER, Message, Name, TunnelStatus, next_number};

/// How many handshakes are tried in quick succession before the keep-alive pace takes over.
const TRIES: u8 = 3;
/// With this many events waiting, the host takes no message and sends no request.
const MAX_EVENTS: usize = 256;

impl Host {
    /// The handshake of the state that the terminal should be in.
    pub(super) fn wanted(&self) -> Name {
        if self.enabled || self.stored.operation.is_some() { Name::IDL } else { Name::DIS }
    }

    pub(super) fn has_extras(&self) -> bool {
        let Message { qr_code, system_info, management, .. } = &self.extras;
        (qr_code.is_some() && self.enabled) || system_info.is_some() || management.is_some()
    }

    /// Makes a handshake due. Its reply also shows that no earlier one is still on its way.
    pub(super) fn greet(&mut self) {
        (self.confirmed, self.unanswered, self.handshake) = (None, 0, Timer::DUE);
    }

    fn awaits(&self) -> Option<Name> {
        self.stored.operation.as_ref()?.awaits()
    }

    /// Whether handshakes may be sent: in mid-operation a terminal may take one for its end.
    fn is_between_operations(&self) -> bool {
        let operation = self.stored.operation.as_ref();
        self.single.is_none() && (self.inactive || operation.is_none_or(Operation::is_queued))
    }

    fn can_send(&self) -> bool {
        self.wire.is_connected() && self.events.len() < MAX_EVENTS
    }

    fn cause(&mut self) -> Cause {
        match (self.wire.take_garbage(), self.wire.is_connected()) {
            (true, _) => Cause::Garbage,
            (false, true) => Cause::Silence,
            (false, false) => Cause::Disconnected,
        }
    }

    fn report_offline(&mut self) {
        let name = self.awaits().unwrap_or(self.wanted());
        let failure = Failure::new(name.label(), self.cause());
        if self.online.replace(false) != Some(false) {
            self.events.push_back(payment::Event::Offline(failure).into());
        }
    }

    fn deactivate(&mut self) {
        self.report_offline();
        self.wire.close();
        self.close_tunnels(TunnelStatus::LINK_DOWN, |_| true);
        (self.status, self.inactive) = (Status::new(&self.config), true);
        self.silence.stop();
        self.greet();
    }

    fn on_message(&mut self, now: Instant, mut message: Message) {
        if self.events.len() >= MAX_EVENTS {
            // As if the line had lost it, except that a stream with a hole is of no use.
            let holed = (message.name == Name::DAT).then(|| message.connection());
            return self.close_tunnels(TunnelStatus::CLOSED_LOCALLY, |it| Some(it.index) == holed);
        }
        let is_handshake = matches!(message.name, Name::IDL | Name::DIS);
        if (is_handshake || !self.inactive) && self.online.replace(true) != Some(true) {
            self.events.push_back(payment::Event::Ready { currency: self.config.currency }.into());
        }
        self.take_common(now, &message);
        if is_handshake {
            self.on_handshake(now, &message);
        }
        if self.single.take_if(|(sent, _)| sent.name == message.name).is_some() {
            return self.events.push_back(Event::Answered { message: Box::new(message) });
        }
        let event = match message.name {
            Name::IDL | Name::DIS => return,
            Name::VRP | Name::CDP | Name::FIN => return self.on_reply(&mut message),
            Name::CON | Name::DAT | Name::DSC if self.inactive => return,
            Name::CON | Name::DAT | Name::DSC => return self.on_tunnel(now, message),
            Name::STA if !self.enabled => return,
            Name::STA => {
                let limit = message.amount.filter(|&limit| limit > 0);
                let limit = limit.map(|limit| Amount::new(limit, self.config.currency));
                Event::SessionStarted { limit }
            }
            Name::MFR => Event::Mifare { message: Box::new(message) },
            _ => Event::Unsolicited { message: Box::new(message) },
        };
        self.events.push_back(event);
    }

    /// Takes the parameters that any message may carry.
    fn take_common(&mut self, now: Instant, message: &Message) {
        let span = |seconds: Option<u16>, old| match seconds {
            Some(seconds @ 1..) => Duration::from_secs(seconds.into()),
            _ => old,
        };
        let Status { keepalive, operation_timeout, .. } = &mut self.status;
        *keepalive = span(message.keepalive, *keepalive);
        *operation_timeout = span(message.operation_timeout, *operation_timeout);
        self.restart_silence(now);

        // A late reply names an older number, so none counts from a request to the handshake
        // after its end.
        let is_handshake = matches!(message.name, Name::IDL | Name::DIS);
        let unnumbered = self.stored.operation.as_ref().is_none_or(Operation::is_queued);
        if let Some(number @ ..=MAX_NUMBER) = message.operation
            && unnumbered
            && (is_handshake || self.confirmed.is_some())
        {
            self.stored.number = number;
        }
        self.events.extend(message.management.map(|management| Event::Planned { management }));
        self.events.extend(message.system_info.clone().map(|text| Event::SystemInfo { text }));

        // A time that cannot even be read is not set either.
        let unreadable = message.other.iter().any(|other| other.tag == 0x11);
        let unset = message.local_time.map_or(unreadable, |time| !time.is_set());
        if unset && !self.clock_unset {
            self.events.push_back(Event::ClockUnset);
        }
        self.clock_unset = unset || (self.clock_unset && !is_handshake);
    }

    fn restart_silence(&mut self, now: Instant) {
        let limit = self.status.keepalive.saturating_mul(3).saturating_add(Duration::from_secs(8));
        self.silence.start(now, limit);
    }

    fn on_handshake(&mut self, now: Instant, reply: &Message) {
        if mem::take(&mut self.inactive)
            && let Some(operation) = &mut self.stored.operation
        {
            reply.operation.into_iter().for_each(|number| operation.on_handshake(number));
            self.repeat = Timer::DUE;
        }
        if let Some(Farewell { number, delivered }) = self.stored.farewell.take() {
            self.wire.post(&Message::money(Name::FIN, number, delivered));
            self.greet();
        } else if reply.name == self.wanted() && self.is_between_operations() {
            (self.confirmed, self.unanswered) = (Some(reply.name), 0);
            self.handshake.start(now, self.status.keepalive);
        }
        if let Some(latest @ ..=MAX_NUMBER) = reply.event_number {
            self.status.event_number = Some(latest);
            let confirmed = self.stored.journal.confirm(latest);
            self.events.extend(confirmed.map(|sale| Event::Registered { sale }));
        }
    }

    fn on_reply(&mut self, reply: &mut Message) {
        let operation = self.stored.operation.as_mut();
        let Some(operation) = operation.filter(|it| it.is_answered_by(reply)) else { return };
        self.events.extend(reply.receipt.take().map(|text| Event::Receipt { text }));
        self.stored.farewell = operation.on_reply(reply.amount, self.config.accept_partial);
        (self.repeat, self.overdue, self.patience) = (Timer::DUE, Timer::STOPPED, Timer::STOPPED);
    }

    /// Starts the timers of what the application has begun, since its calls carry no time.
    fn start_timers(&mut self, now: Instant) {
        if let Some((_, since)) = &mut self.clock {
            since.get_or_insert(now);
        }
        if let Some((sent, timer)) = self.single.as_mut().filter(|(_, timer)| !timer.is_running()) {
            let slow = matches!(sent.name, Name::VRP | Name::CDP | Name::FIN);
            let (long, short) = (self.status.operation_timeout, self.config.reply_timeout);
            timer.start(now, if slow { long } else { short });
        }
        let Some(operation) = &mut self.stored.operation else { return };
        if operation.is_queued() && self.confirmed == Some(Name::IDL) && self.wire.is_connected() {
            self.stored.number = next_number(self.stored.number);
            operation.start(self.stored.number);
            (self.confirmed, self.repeat, self.patience) = (None, Timer::DUE, Timer::STOPPED);
        }
        if operation.is_queued() && !self.patience.is_running() {
            self.patience.start(now, self.config.patience);
        } else if operation.awaits().is_some() && !self.overdue.is_running() {
            self.overdue.start(now, self.status.operation_timeout);
        }
    }

    fn send_request(&mut self, now: Instant) {
        let Some(operation) = &self.stored.operation else { return };
        let Some(mut request) = operation.request() else { return };
        let abort = Message { operation: request.operation, ..Message::new(Name::ABR) };
        let abort = operation.is_aborting().then_some(abort);
        if request.name == Name::FIN {
            request.qr_code = self.extras.qr_code.take();
            request.qr_display_ms = self.extras.qr_display_ms.take();
        }
        request.local_time = self.time(now).filter(|_| self.clock_unset);
        self.wire.post(&request);
        abort.into_iter().for_each(|abort| self.wire.post(&abort));
        self.repeat.start(now, self.config.repeat_interval.max(Duration::from_millis(1)));
    }

    fn send_handshake(&mut self, now: Instant) {
        if self.unanswered == TRIES && self.online != Some(true) {
            self.report_offline();
        }
        let mut message = mem::replace(&mut self.extras, Message::new(Name::IDL));
        (message.name, message.operation) = (self.wanted(), Some(self.stored.number));
        if message.name == Name::DIS {
            (message.qr_code, message.qr_display_ms) = (None, None);
        }
        let with_time = self.inactive || self.clock_unset || message.system_info.is_some();
        message.local_time = self.time(now).filter(|_| with_time);
        if let Some(latest) = self.status.event_number {
            self.stored.journal.add_to(&mut message, latest);
        }
        self.wire.post(&message);
        self.unanswered = self.unanswered.saturating_add(1);
        let hurry = self.confirmed.is_none() && self.unanswered <= TRIES;
        let pause = if hurry { self.config.reply_timeout } else { self.status.keepalive };
        self.handshake.start(now, pause.max(Duration::from_millis(1)));
        if !self.silence.is_running() {
            self.restart_silence(now);
        }
    }

    fn time(&self, now: Instant) -> Option<crate::message::LocalTime> {
        let (time, since) = self.clock?;
        Some(time.plus((now - since?).as_secs().try_into().unwrap_or(u32::MAX)))
    }

    /// The timer of the next message that the host sends by itself.
    fn next_message(&self) -> Timer {
        let event = self.status.event_number.is_some() && self.stored.journal.has_news();
        if !self.can_send() {
            Timer::STOPPED
        } else if self.is_between_operations() {
            let early = self.confirmed.is_some() && (event || self.has_extras());
            if early { Timer::DUE } else { self.handshake }
        } else if self.awaits().is_some() {
            self.repeat
        } else {
            Timer::STOPPED
        }
    }

    fn receive(&mut self, now: Instant, mut input: &[u8]) {
        while let Some(message) = self.wire.receive(now, &mut input) {
            self.on_message(now, message);
        }
    }
}

impl Machine for Host {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.receive(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.receive(now, &[]);
        self.close_tunnels(TunnelStatus::TIMED_OUT, |it| it.deadline().is_some_and(|at| at <= now));
        if let Some((sent, _)) = self.single.take_if(|(_, timer)| timer.is_due(now)) {
            let failure = Failure::new(sent.name.label(), self.cause());
            self.events.push_back(Event::Failed { failure });
        }
        if self.silence.fire(now) && self.is_between_operations() {
            self.deactivate();
        }
        if self.overdue.fire(now) && self.awaits().is_some() {
            self.deactivate();
            if !self.patience.is_running() {
                self.patience.start(now, self.config.patience);
            }
        }
        if self.patience.fire(now)
            && let Some(operation) = &mut self.stored.operation
        {
            self.stored.farewell = operation.give_up().or(self.stored.farewell);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.start_timers(now);
        if !self.wire.has_output() && self.next_message().is_due(now) {
            if self.is_between_operations() {
                self.send_handshake(now);
            } else {
                self.send_request(now);
            }
        }
        self.wire.poll_transmit()
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front().or_else(|| {
            let (event, last) = self.stored.operation.as_mut()?.take_news()?;
            if last {
                self.stored.operation = None;
                (self.overdue, self.patience) = (Timer::STOPPED, Timer::STOPPED);
                self.silence.stop();
                self.greet();
            }
            Some(event)
        })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let single = self.single.as_ref().map_or(Timer::STOPPED, |(_, timer)| *timer);
        let timers = [self.next_message(), self.silence, self.overdue, self.patience, single];
        let tunnels = self.tunnels.iter().map(super::Tunnel::deadline);
        let timers = timers.map(Timer::deadline).into_iter().chain(tunnels);
        Instant::earliest(timers.chain([self.wire.deadline()]))
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        self.wire.set_connection(connection);
        if connection == Connection::Down {
            self.report_offline();
            self.close_tunnels(TunnelStatus::LINK_DOWN, |_| true);
        } else {
            self.repeat = Timer::DUE;
        }
        if self.is_between_operations() {
            (self.inactive, self.status.event_number) = (true, None);
        }
        self.greet();
    }
}
