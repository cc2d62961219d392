//! The bank's end of the link, for one connection. Whether a card is good is up to the application.

use alloc::vec::Vec;

use vendwire_framing::codec::{Chars, Secret};
use vendwire_framing::{Connection, Error, Instant, Machine, Refusal, Transmit};

use super::frame::{self, Decoder};
use super::{Message, MessageType, PROTOCOL};
use crate::wire::Wire;

/// What a [`Device`] tells the application.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// A card is to be charged. [`Device::request`] has every field; call `approve` or `decline`.
    Purchase {
        /// The amount in minor units.
        amount: u64,
    },
    /// What came is no purchase request, or came out of turn. The connection is being ended.
    Closed(Error),
}

/// The bank's side of a connection. It takes one request at a time.
#[derive(Debug, Default)]
pub struct Device {
    wire: Wire,
    decoder: Decoder,
    /// The frame that waits for its reply.
    request: Option<Secret<Vec<u8>>>,
    purchase: Option<Event>,
    closed: Option<Event>,
}

impl Device {
    /// A bank that waits for a request.
    pub fn new() -> Self {
        Self::default()
    }

    /// The request that waits for its reply.
    pub fn request(&self) -> Option<Message<'_>> {
        frame::parse(self.request.as_ref()?.expose()).ok()
    }

    /// Says that the card was charged.
    pub fn approve(&mut self, rrn: Chars<12>, approval_code: Chars<6>) -> Result<(), Refusal> {
        self.reply(rrn, Some(approval_code), 0)
    }

    /// Says that the card was not charged, with a `response_code` of up to three digits.
    pub fn decline(&mut self, rrn: Chars<12>, response_code: u16) -> Result<(), Refusal> {
        self.reply(rrn, None, response_code)
    }

    fn reply(
        &mut self,
        rrn: Chars<12>,
        approval: Option<Chars<6>>,
        code: u16,
    ) -> Result<(), Refusal> {
        let request =
            self.request.as_ref().ok_or(Refusal::State("no request waits for a reply"))?;
        let reply = frame::parse(request.expose())?.reply(rrn, approval, code);
        self.wire.push(|out| frame::encode(&reply, out))?;
        self.request = None;
        Ok(())
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, _: Instant, mut words: &[u8]) {
        while self.wire.is_open()
            && let Some(message) = self.decoder.next_frame(&mut words)
        {
            let busy = self.request.is_some() || self.wire.queued() > 0;
            let taken = message.and_then(|message| match (message.message_type, message.amount) {
                _ if busy => Err(Error::invalid(PROTOCOL, "frame", "one request at a time")),
                (MessageType::REQUEST, Some(amount)) => {
                    let mut bytes = Vec::new();
                    frame::encode(&message, &mut bytes).map(|()| (amount, bytes))
                }
                _ => Err(Error::invalid(PROTOCOL, "message_type", "0200 with an amount")),
            });
            match taken {
                Ok((amount, bytes)) => {
                    self.request = Some(Secret::new(bytes));
                    self.purchase = Some(Event::Purchase { amount });
                }
                Err(error) => {
                    (self.request, self.purchase) = (None, None);
                    self.closed = Some(Event::Closed(error));
                    self.wire.close();
                }
            }
        }
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_, u8>> {
        self.wire.poll()
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.closed.take().or_else(|| self.purchase.take())
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.wire.deadline()
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        *self = Self { closed: self.closed.take(), ..Self::default() };
        self.wire.handle_connection(connection);
    }
}
