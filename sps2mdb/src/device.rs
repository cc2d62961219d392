//! The interface's end: the protocol half of its firmware, with its session and its vend.

use heapless::Deque;
use vendwire_framing::codec::Field;
use vendwire_framing::{Duration, Instant, Machine, Refusal, Transmit};

use crate::frame::{self, Bytes, Receiver};
use crate::message::{Notice, Request, State, Status};

/// An interface's timing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// The pause after which an unfinished frame is given up: 50 ms by default.
    pub frame_gap: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self { frame_gap: frame::GAP }
    }
}

/// What the firmware is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Let coins and cards in.
    Enable,
    /// Turn them away.
    Disable,
    /// Ask the card reader for the price, and call [`Device::reader_decided`].
    Authorise {
        /// The product.
        selection: u8,
        /// Its price.
        price: u16,
    },
    /// The price has been deducted from the credit.
    Deducted {
        /// The price.
        price: u16,
    },
    /// The product was delivered.
    Sold,
    /// The vend has failed: undo it at the card reader, if there is one.
    Undone {
        /// What had been deducted: 0 if the reader had not decided yet.
        price: u16,
    },
    /// Pay coins back.
    PayOut {
        /// How much.
        value: u16,
    },
    /// End the card reader's session.
    ReleaseCard,
    /// Set the MDB devices up again, and call [`Device::started`].
    Reset,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Session {
    Acceptor { credit: u16 },
    Reader { removed: bool },
}

#[derive(Debug, Clone, Copy)]
struct Vend {
    price: u16,
    approved: bool,
}

/// Answers the PLC, and keeps the session and the vend. The firmware talks to the MDB devices and
/// reports what they do.
///
/// Take its events and frames after each call: it queues eight of either.
#[derive(Debug)]
pub struct Device {
    receiver: Receiver,
    outgoing: Deque<Bytes, 8>,
    sending: Bytes,
    started: bool,
    enabled: bool,
    session: Option<Session>,
    vend: Option<Vend>,
    events: Deque<Event, 8>,
}

impl Device {
    /// An interface as it is after power-up: in [`State::Reset`] until [`started`](Self::started).
    pub const fn new(config: Config) -> Self {
        Self {
            receiver: Receiver::new(config.frame_gap),
            outgoing: Deque::new(),
            sending: Bytes::new(),
            started: false,
            enabled: false,
            session: None,
            vend: None,
            events: Deque::new(),
        }
    }

    /// The MDB devices are set up.
    pub fn started(&mut self) {
        self.started = true;
    }

    /// What a status request would be told.
    pub fn status(&self) -> Status {
        let mut status = match self.session {
            Some(Session::Acceptor { .. }) => Status::ACCEPTOR_SESSION,
            Some(Session::Reader { .. }) => Status::READER_SESSION,
            None => Status::empty(),
        };
        status.set(Status::ENABLED, self.enabled);
        status.set(Status::VEND, self.vend.is_some());
        status.set(Status::ERROR, !self.started);
        status
    }

    /// A coin or note worth `value` is offered. After an error it has to go back.
    pub fn accept_cash(&mut self, value: u16) -> Result<(), Refusal> {
        let before = match self.session {
            _ if !self.enabled => return Err(Refusal::NotReady),
            Some(Session::Reader { .. }) => return Err(Refusal::Busy),
            Some(Session::Acceptor { credit }) => credit,
            None => 0,
        };
        // There must be room to undo the vend.
        let deducted = self.vend.map_or(0, |vend| vend.price);
        let credit = before.checked_add(value).filter(|sum| sum.checked_add(deducted).is_some());
        let credit = credit.ok_or(Refusal::Argument("a credit of at most 65,535 units"))?;
        self.session = Some(Session::Acceptor { credit });
        self.send(&Notice::BeginSession { price_list: 0, credit });
        Ok(())
    }

    /// A card with `credit` and `price_list` is presented.
    pub fn accept_card(&mut self, price_list: u8, credit: u16) -> Result<(), Refusal> {
        let notice = Notice::BeginSession { price_list, credit };
        frame::encode(&notice, &mut Bytes::new())?;
        match self.status().state() {
            State::Enabled => self.session = Some(Session::Reader { removed: false }),
            State::Reset | State::Idle => return Err(Refusal::NotReady),
            State::Session | State::Vend => return Err(Refusal::Busy),
        }
        self.send(&notice);
        Ok(())
    }

    /// The card reader has answered [`Event::Authorise`].
    pub fn reader_decided(&mut self, approved: bool) {
        if let Some(Vend { price, approved: false }) = self.vend {
            self.decide(price, approved);
        }
    }

    /// The customer presses the escrow lever, which works only in a session of cash with no vend.
    pub fn escrow(&mut self) -> Result<(), Refusal> {
        let (Some(Session::Acceptor { .. }), None) = (self.session, self.vend) else {
            return Err(Refusal::State("the lever works only in a session of cash with no vend"));
        };
        self.end_session();
        Ok(())
    }

    /// The customer takes the card away. A vend in process is still seen to its end.
    pub fn card_removed(&mut self) {
        if let Some(Session::Reader { removed }) = &mut self.session {
            *removed = true;
            self.end_if_removed();
        }
    }

    fn execute(&mut self, request: Option<Request>) {
        let pending = self.vend.is_some_and(|vend| !vend.approved);
        let allowed = |request: &Request| {
            self.status().state().allows(request) && !(pending && *request == Request::VendSuccess)
        };
        let Some(request) = request.filter(allowed) else {
            return self.send(&(self.status() | Status::ERROR));
        };
        // The status answers first, but shows what the command has done.
        let reply_at = self.outgoing.len();
        self.send(&Status::empty());
        let status = self.obey(request).unwrap_or_else(|| self.status());
        if let Some(byte) = self.outgoing.iter_mut().nth(reply_at).and_then(|it| it.last_mut()) {
            *byte = status.bits();
        }
    }

    /// Returns the status to answer with, if not the one that follows from the command.
    fn obey(&mut self, request: Request) -> Option<Status> {
        match request {
            Request::Enable | Request::Disable => {
                self.enabled = request == Request::Enable;
                self.push(if self.enabled { Event::Enable } else { Event::Disable });
            }
            Request::VendRequest { selection, price } => {
                self.vend = Some(Vend { price, approved: false });
                match self.session {
                    Some(Session::Acceptor { credit }) => self.decide(price, price <= credit),
                    _ => self.push(Event::Authorise { selection, price }),
                }
            }
            Request::VendSuccess => {
                self.vend = None;
                self.push(Event::Sold);
                self.end_if_removed();
            }
            Request::VendFailure => {
                let price = self.vend.take().filter(|vend| vend.approved).map_or(0, |it| it.price);
                if let Some(Session::Acceptor { credit }) = &mut self.session {
                    *credit += price;
                }
                self.push(Event::Undone { price });
                self.end_if_removed();
            }
            Request::CancelSession => self.end_session(),
            Request::Reset => {
                self.end_session();
                (self.started, self.enabled) = (false, false);
                self.push(Event::Reset);
                return Some(Status::empty());
            }
            _ => {}
        }
        None
    }

    fn decide(&mut self, price: u16, approved: bool) {
        self.vend = approved.then_some(Vend { price, approved });
        if approved {
            if let Some(Session::Acceptor { credit }) = &mut self.session {
                *credit -= price;
            }
            self.push(Event::Deducted { price });
        }
        self.send(&if approved { Notice::VendApproved } else { Notice::VendDenied });
        self.end_if_removed();
    }

    fn end_if_removed(&mut self) {
        if self.vend.is_none() && self.session == Some(Session::Reader { removed: true }) {
            self.end_session();
        }
    }

    fn end_session(&mut self) {
        match self.session.take() {
            None => return,
            Some(Session::Acceptor { credit: 0 }) => {}
            Some(Session::Acceptor { credit }) => self.push(Event::PayOut { value: credit }),
            Some(Session::Reader { .. }) => self.push(Event::ReleaseCard),
        }
        self.send(&Notice::EndSession);
    }

    /// A frame that finds the queue full is lost, as on the line.
    fn send<'a>(&mut self, message: &impl Field<'a>) {
        let mut bytes = Bytes::new();
        if frame::encode(message, &mut bytes).is_ok() {
            let _ = self.outgoing.push_back(bytes);
        }
    }

    fn push(&mut self, event: Event) {
        let pushed = self.events.push_back(event);
        debug_assert!(pushed.is_ok(), "a command is taken only with room for its events");
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        while let Some(payload) = self.receiver.next(now, &mut words) {
            // Two events for the command, and two more for the firmware's next call.
            let has_room = self.events.len() <= 4 && self.outgoing.len() <= 5;
            let Some(payload) = payload.ok().filter(|_| has_room) else { continue };
            if let Some(request) = Request::from_payload(&payload).transpose() {
                self.execute(request.ok());
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.handle_input(now, &[]);
    }

    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_, u8>> {
        self.sending = self.outgoing.pop_front()?;
        Some(Transmit::Data(&self.sending))
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.receiver.deadline()
    }
}
