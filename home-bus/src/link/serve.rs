//! Checking requests, delivering each once, and answering its repeats from memory.

use heapless::Vec;
use vendwire_framing::codec::{Field, Writer};
use vendwire_framing::{Error, Refusal};

use super::{Configured, Link};
use crate::frame::{Address, Header};
use crate::message::{Command, Message, Packet, ResponseCode, User};
use crate::{Event, PROTOCOL, Password};

/// A reply's type and data. The longest that has a layout takes 24 bytes.
type Body = Vec<u8, 32>;

pub(crate) struct Inbound {
    /// The own address when it arrived.
    pub(crate) heard_as: Address,
    pub(crate) header: Header,
    pub(crate) password: Option<Password>,
    pub(crate) packet: Packet,
}

pub(super) struct Outgoing {
    pub(super) header: Header,
    pub(super) password: Option<Password>,
    pub(super) body: Body,
}

/// The last request of one sender, and the reply that it got.
#[derive(Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Served {
    source: Address,
    sequence: u8,
    fingerprint: u32,
    reply: Body,
}

// The fingerprint may be that of a new password.
impl core::fmt::Debug for Served {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Served({:?}, {})", self.source, self.sequence)
    }
}

fn body(message: &Message<'_>) -> Result<Body, Error> {
    let mut body = Body::new();
    Writer::encode(PROTOCOL, &mut body, |writer| message.write(writer)).map(|()| body)
}

impl<C: Configured, const N: usize> Link<C, N> {
    /// The next request that is no repeat, if there is room for its reply.
    pub(crate) fn next_inbound(&mut self) -> Option<Inbound> {
        loop {
            if self.outbox.is_full() {
                return None;
            }
            let inbound = self.inbox.pop_front()?;
            let Header { destination, source, sequence, .. } = inbound.header;
            if inbound.header.is_broadcast() {
                return Some(inbound);
            }
            if destination != self.address {
                continue;
            }
            // Before the password is checked: the first copy may have changed it.
            let now = self.now;
            self.served.retain(|(served, until)| {
                now < *until || self.outbox.iter().any(|it| it.header.destination == served.source)
            });
            let known = self.served.iter_mut().find(|(served, _)| {
                (served.source, served.sequence) == (source, sequence)
                    && served.fingerprint == inbound.packet.fingerprint()
            });
            let Some((served, until)) = known else {
                self.forget(Some(source));
                if self.served.is_full() {
                    continue;
                }
                return Some(inbound);
            };
            *until = now + self.config.link().repeat_window;
            let reply = served.reply.clone();
            self.queue_reply(&inbound, reply);
        }
    }

    /// Whose password came with `inbound`, or why it is turned down.
    pub(crate) fn check(&self, inbound: &Inbound) -> Result<Option<User>, ResponseCode> {
        if inbound.header.version != 0 {
            return Err(ResponseCode::NOT_SUPPORTED);
        }
        let message = inbound.packet.parse().map_err(|_| ResponseCode::MESSAGE_INVALID)?;
        let needed = match message {
            Message::Command {
                command:
                    Command::Heartbeat
                    | Command::RegisterDevice { .. }
                    | Command::RegisterKeypad { .. }
                    | Command::SyncReset,
            } => self.config.link().presence_needs_password,
            _ => message.needs_password(),
        };
        needed.then(|| self.config.link().accepted.check(inbound.password)).transpose()
    }

    pub(crate) fn reject(&mut self, inbound: &Inbound, response: ResponseCode) -> Event {
        self.answer(inbound, &response.into());
        Event::Rejected { from: inbound.header.source, code: inbound.packet.code(), response }
    }

    /// Replies, if `inbound` gets a reply at all, and remembers nothing.
    pub(crate) fn answer(&mut self, inbound: &Inbound, reply: &Message<'_>) -> bool {
        body(reply).is_ok_and(|reply| self.queue_reply(inbound, reply))
    }

    /// Hands `inbound` to the application, with a reply that stands unless it gives another.
    pub(crate) fn deliver(&mut self, inbound: Inbound, user: Option<User>) -> Event {
        let response = match inbound.packet.message() {
            Message::Command { command: Command::Unknown { .. } } => ResponseCode::COMMAND_INVALID,
            Message::Unknown { .. } => ResponseCode::NOT_SUPPORTED,
            message if message.reply_code() == Some(0) => ResponseCode::OK,
            _ => ResponseCode::NOT_SUPPORTED,
        };
        let reply = body(&response.into()).unwrap_or_default();
        self.open = self.queue_reply(&inbound, reply.clone());
        let Header { source, sequence, .. } = inbound.header;
        // What only reads is served anew, which keeps the passwords that it reads out of storage.
        if !inbound.header.is_broadcast() && !Message::is_query(inbound.packet.code()) {
            let fingerprint = inbound.packet.fingerprint();
            self.remember(Served { source, sequence, fingerprint, reply });
        }
        Event::Received { from: source, user, message: inbound.packet }
    }

    pub(crate) fn respond(&mut self, reply: &Message<'_>) -> Result<(), Refusal> {
        let outgoing = self.outbox.back_mut().filter(|_| self.open);
        let outgoing = outgoing.ok_or(Refusal::State("no request is waiting for its reply"))?;
        outgoing.body = body(reply)?;
        let to = outgoing.header.destination;
        if let Some((served, _)) = self.served.iter_mut().find(|(it, _)| it.source == to) {
            served.reply = outgoing.body.clone();
        }
        Ok(())
    }

    /// Sends `message` once, apart from the request in flight, and awaits no reply.
    pub(crate) fn post(&mut self, to: Address, message: &Message<'_>) {
        let (header, password) = (self.next_header(to), self.password_for(message));
        if let Ok(body) = body(message) {
            let _ = self.outbox.push_back(Outgoing { header, password, body });
        }
    }

    pub(crate) fn served(&self) -> impl Iterator<Item = &Served> {
        self.served.iter().map(|(served, _)| served)
    }

    pub(crate) fn remember(&mut self, served: Served) {
        let _ = self.served.push((served, self.now + self.config.link().repeat_window));
    }

    /// Counts from now the time for which the last request of `source`, or of everybody, is
    /// recognised.
    pub(crate) fn renew(&mut self, source: Option<Address>) {
        let until = self.now + self.config.link().repeat_window;
        let entries = self.served.iter_mut();
        let entries = entries.filter(|(it, _)| source.is_none_or(|source| it.source == source));
        entries.for_each(|entry| entry.1 = until);
    }

    /// Forgets the last request of `source`, or of everybody.
    pub(crate) fn forget(&mut self, source: Option<Address>) {
        self.served.retain(|(served, _)| source.is_some_and(|source| served.source != source));
    }

    fn queue_reply(&mut self, inbound: &Inbound, body: Body) -> bool {
        let expected = inbound.packet.message().reply_code().is_some();
        let reply = Outgoing { header: inbound.header.reply(), password: inbound.password, body };
        expected && !inbound.header.is_broadcast() && self.outbox.push_back(reply).is_ok()
    }
}
