//! Sending a request until it is answered, under one sequence number.

use vendwire_framing::codec::Raw;
use vendwire_framing::{Cause, Failure, Instant, Refusal, wire_time};

use super::{Configured, Link};
use crate::frame::{Address, Header};
use crate::message::{Command, CommandResponse, Message, Packet};
use crate::{Event, Password};

const EVENT_REPORT: u8 = 0x07;
const BUS_LOCK: u16 = 0x000F;

pub(super) struct Request {
    header: Header,
    packet: Packet,
    password: Option<Password>,
    copies: u8,
    /// How many copies may go in all.
    attempts: u8,
    cause: Cause,
    pub(super) due: Instant,
}

impl Request {
    pub(super) fn heard_garbage(&mut self) {
        if self.cause == Cause::Silence {
            self.cause = Cause::Garbage;
        }
    }

    fn in_flight(&self) -> InFlight {
        InFlight { to: self.header.destination, code: self.packet.code() }
    }
}

/// A request whose ending the application has not taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct InFlight {
    pub(crate) to: Address,
    pub(crate) code: u8,
}

impl InFlight {
    fn unanswered(self, cause: Cause, has_left: bool) -> Event {
        let (to, failure) = (self.to, Failure::new(Message::name_of(self.code), cause));
        if has_left && !Message::is_query(self.code) {
            Event::Unknown { to, failure }
        } else {
            Event::Failed { to, failure }
        }
    }
}

/// Replies that may still come to copies of a request for an event. They look like new reports.
pub(super) struct Strays {
    header: Header,
    count: u8,
    until: Instant,
}

impl<C: Configured, const N: usize> Link<C, N> {
    pub(crate) fn is_free(&self) -> bool {
        self.request.is_none() && self.ending.is_none()
    }

    pub(crate) fn in_flight(&self) -> Option<InFlight> {
        self.request.as_ref().map(Request::in_flight).or(self.ending.as_ref().map(|it| it.0))
    }

    /// Copies `message`, if a frame to `to` can carry it.
    pub(crate) fn prepare(
        &mut self,
        to: Address,
        message: &Message<'_>,
    ) -> Result<Packet, Refusal> {
        let mut header = Header::new(to, self.address, 0);
        header.width = self.config.link().width;
        self.wire.clear();
        self.config.link().codec.encode(
            &header,
            self.password_for(message),
            message,
            &mut self.wire,
        )?;
        Ok(Packet::new(message)?)
    }

    pub(super) fn password_for(&self, message: &Message<'_>) -> Option<Password> {
        self.config.link().password.filter(|_| message.needs_password())
    }

    pub(super) fn next_header(&mut self, to: Address) -> Header {
        // After 255 messages to others, this one would pass for a repeat of the last.
        let last = &mut self.last_used[to.0 as usize % 32];
        let sequence = self.sequence.wrapping_add((*last == Some(self.sequence)).into());
        (*last, self.sequence) = (Some(sequence), sequence.wrapping_add(1));
        Header { width: self.config.link().width, ..Header::new(to, self.address, sequence) }
    }

    /// The link must be free.
    pub(crate) fn start(&mut self, to: Address, packet: Packet) {
        let (header, password) = (self.next_header(to), self.password_for(&packet.message()));
        let (attempts, cause, due) =
            (self.config.link().attempts.max(1), Cause::Silence, Instant::ZERO);
        self.request = Some(Request { header, packet, password, copies: 0, attempts, cause, due });
    }

    /// Reports what a restart has interrupted.
    pub(crate) fn interrupted(&mut self, in_flight: Option<InFlight>) {
        self.ending = in_flight.map(|it| (it, it.unanswered(Cause::Disconnected, true)));
    }

    /// Reports a message that was never started. The link must be free.
    pub(crate) fn never_left(&mut self, message: InFlight, cause: Cause) {
        self.ending = Some((message, message.unanswered(cause, false)));
    }

    /// Sends no further copy to `address`, which has restarted and would act on it again. A reply
    /// to the last copy still counts.
    pub(crate) fn stop_repeating(&mut self, address: Address) {
        if self.awaits(address)
            && let Some(request) = &mut self.request
            && !Message::is_query(request.packet.code())
        {
            (request.attempts, request.cause) = (request.copies, Cause::Disconnected);
        }
    }

    /// Whether a copy of the request has gone to `address`.
    pub(crate) fn awaits(&self, address: Address) -> bool {
        self.request.as_ref().is_some_and(|it| it.header.destination == address && it.copies > 0)
    }

    /// Ends the request with no reply.
    pub(crate) fn give_up(&mut self, cause: Cause) {
        if let Some(request) = &self.request {
            self.end(request.in_flight().unanswered(cause, request.copies > 0));
        }
    }

    pub(crate) fn take_ending(&mut self) -> Option<Event> {
        self.open = false;
        self.ending.take().map(|(_, event)| event)
    }

    pub(crate) fn timeout(&mut self, now: Instant) {
        self.now = now;
        if let Some(request) = &self.request
            && request.due <= now
            && request.copies >= request.attempts
        {
            self.give_up(request.cause);
        }
    }

    /// Puts the request into `wire`, if a copy is due.
    pub(super) fn load_request(&mut self, now: Instant) -> Option<()> {
        let mut request = self.request.take_if(|it| it.due <= now && it.copies < it.attempts)?;
        let Request { header, packet, password, .. } = &request;
        let body = (packet.code(), Raw(packet.data()));
        let encoded = self.config.link().codec.encode_any(header, *password, &body, &mut self.wire);
        let once = header.is_broadcast() || packet.message().reply_code().is_none();
        let to = header.destination;
        request.copies += u8::from(encoded.is_ok());
        let on_wire = wire_time(self.wire.len(), self.config.link().baud);
        request.due = now + on_wire + self.config.link().reply_timeout + self.jitter();
        self.request = Some(request);
        if encoded.is_err() {
            self.give_up(Cause::Refused);
        } else if once {
            self.end(Event::Sent { to });
        }
        encoded.ok()
    }

    /// Whether `packet` is a reply to the request, or to one that has just ended.
    pub(super) fn take_reply(&mut self, header: &Header, packet: &Packet) -> bool {
        if header.is_broadcast() {
            return false;
        }
        if self.awaits(header.source)
            && let Some(request) = &self.request
            && let Ok(reply) = packet.parse()
        {
            let (asked, in_step) =
                (request.packet.message(), header.sequence == request.header.sequence);
            let assigned = assignment(&asked, &reply);
            if assigned.is_some() || (in_step && answers(&asked, &reply)) {
                // At once, since the very next frame may be for the new address.
                if self.address == Address::UNREGISTERED {
                    self.address = assigned.unwrap_or(self.address);
                }
                self.end(Event::Answered { from: header.source, reply: packet.clone() });
                return true;
            }
        }
        let Some(strays) = &mut self.strays else { return false };
        let is_stray = packet.code() == EVENT_REPORT
            && (header.source, header.sequence)
                == (strays.header.destination, strays.header.sequence)
            && strays.count > 0
            && self.now < strays.until;
        strays.count -= u8::from(is_stray);
        is_stray
    }

    fn end(&mut self, event: Event) {
        let Some(request) = self.request.take() else { return };
        if request.packet.message().reply_code() == Some(EVENT_REPORT) {
            // What passed for the reply may have been a report under the same number, so every
            // copy may still be answered. A report that is mistaken for a stray is repeated.
            let (count, until) = (request.copies, self.now + self.config.link().repeat_window);
            self.strays = Some(Strays { header: request.header, count, until });
        }
        self.ending = Some((request.in_flight(), event));
    }
}

/// The address that `reply` gives to whoever `asked`. All who wait for one share an address and
/// may share a sequence number, so the ID alone decides.
fn assignment(asked: &Message<'_>, reply: &Message<'_>) -> Option<Address> {
    let (Message::Command { command }, Message::CommandResponse { response }) = (asked, reply)
    else {
        return None;
    };
    let (own, named, address) = match (*command, *response) {
        (
            Command::RegisterDevice { id: own, .. },
            CommandResponse::RegisterDevice { id, address },
        ) => (own, id, address),
        (
            Command::RegisterKeypad { serial: own },
            CommandResponse::RegisterKeypad { serial, address },
        ) => (own, serial, address),
        _ => return None,
    };
    Some(Address(address.into())).filter(|address| own == named && address.is_peripheral())
}

fn answers(asked: &Message<'_>, reply: &Message<'_>) -> bool {
    use Command::{RegisterDevice, RegisterKeypad};
    match (*asked, *reply) {
        (Message::Command { command: RegisterDevice { .. } | RegisterKeypad { .. } }, _) => {
            reply.is_refusal()
        }
        (Message::Command { command }, Message::Acknowledge { .. })
            if command.code() == BUS_LOCK =>
        {
            reply.is_refusal()
        }
        (_, Message::Acknowledge { .. }) => true,
        (Message::Command { command }, Message::CommandResponse { response }) => {
            command.code() == response.code()
        }
        (Message::ParameterWrite { setting }, Message::ParameterWriteResponse { key, .. }) => {
            setting.key == key
        }
        (Message::ParameterRead { key }, Message::ParameterReadResponse { reading }) => {
            reading.key == key
        }
        (Message::RequestEvent { number }, Message::EventReport { report }) => {
            report.number == number
        }
        _ => asked.reply_code() == Some(reply.code()),
    }
}
