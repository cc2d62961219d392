//! What both ends do below messages: the frame time-out, the connection and the send queue.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::{fmt, mem};

use vendwire_framing::{Connection, Duration, Error, Instant, Refusal, Side, Timer, Transmit};

use crate::frame::{self, Channel, Decoder, Frame, Link};
use crate::message::Message;

/// How many frames may wait to be sent.
const QUEUE: usize = 64;

pub(crate) struct Wire {
    link: Link,
    side: Side,
    decoder: Decoder,
    frame_timeout: Duration,
    /// Runs from the first byte of a frame to its last.
    frame: Timer,
    /// When the latest bytes came.
    heard: Instant,
    /// Whether the frames that are waiting have had all their time.
    expired: bool,
    garbage: bool,
    connected: bool,
    closing: bool,
    queue: VecDeque<Vec<u8>>,
    sending: Vec<u8>,
}

impl Wire {
    pub(crate) fn new(link: Link, side: Side, frame_timeout: Duration) -> Self {
        Self {
            link,
            side,
            decoder: Decoder::new(link),
            frame_timeout,
            frame: Timer::STOPPED,
            heard: Instant::ZERO,
            expired: false,
            garbage: false,
            connected: true,
            closing: false,
            queue: VecDeque::new(),
            sending: Vec::new(),
        }
    }

    /// The next message from the other end. Call it with no input to act on the time-out.
    pub(crate) fn receive(&mut self, now: Instant, input: &mut &[u8]) -> Option<Message> {
        if !input.is_empty() {
            (self.heard, self.expired) = (now, false);
        }
        while self.connected {
            let side = self.side;
            let read = |frame: Frame<'_>| {
                let ours = frame.from != side && frame.channel == Channel::Vtk;
                ours.then(|| Message::parse(frame.data))
            };
            let next = self.decoder.next_frame(input).map(|frame| frame.map(read));
            let broken = match next {
                Some(Ok(None)) => {
                    self.frame.stop();
                    false
                }
                Some(Ok(Some(message))) => {
                    self.frame.stop();
                    self.garbage = message.is_err();
                    if let Ok(message) = message {
                        return Some(message);
                    }
                    false
                }
                Some(Err(_)) => {
                    self.frame.stop();
                    true
                }
                None if self.decoder.is_empty() => break,
                None if self.frame.fire(now) || self.expired => {
                    self.expired = self.heard + self.frame_timeout <= now;
                    self.decoder.abandon();
                    true
                }
                None => {
                    if !self.frame.is_running() {
                        self.frame.start(self.heard, self.frame_timeout);
                    }
                    return None;
                }
            };
            self.garbage |= broken;
            if broken {
                // A stream has no start byte and no CRC to find its footing again by.
                self.close();
            }
        }
        self.frame.stop();
        None
    }

    /// Whether anything unreadable has come since the latest message or the latest call.
    pub(crate) fn take_garbage(&mut self) -> bool {
        mem::take(&mut self.garbage)
    }

    /// The frame for `message`.
    pub(crate) fn encode(&self, message: &Message) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::with_capacity(64);
        frame::encode(self.link, self.side, message, &mut bytes).map(|()| bytes)
    }

    pub(crate) fn send(&mut self, message: &Message) -> Result<(), Refusal> {
        let bytes = self.encode(message)?;
        if !self.connected {
            return Err(Refusal::NotReady);
        } else if self.queue.len() >= QUEUE {
            return Err(Refusal::Busy);
        }
        self.queue.push_back(bytes);
        Ok(())
    }

    /// Sends a message that is repeated, or asked for again, if it gets lost.
    pub(crate) fn post(&mut self, message: &Message) {
        let _ = self.send(message);
    }

    /// Ends a TCP connection.
    pub(crate) fn close(&mut self) {
        if self.link == Link::Tcp && self.connected {
            self.set_connection(Connection::Down);
            self.closing = true;
        }
    }

    pub(crate) fn set_connection(&mut self, connection: Connection) {
        (self.connected, self.closing) = (connection == Connection::Up, false);
        self.decoder.clear();
        self.frame.stop();
        self.queue.clear();
    }

    pub(crate) fn is_connected(&self) -> bool {
        self.connected
    }

    pub(crate) fn has_output(&self) -> bool {
        self.closing || !self.queue.is_empty()
    }

    pub(crate) fn poll_transmit(&mut self) -> Option<Transmit<'_, u8>> {
        if mem::take(&mut self.closing) {
            return Some(Transmit::Close);
        }
        self.sending = self.queue.pop_front()?;
        Some(Transmit::Data(&self.sending))
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.frame.deadline()
    }
}

// The bytes stay out of it: they may hold a card number.
impl fmt::Debug for Wire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Wire({:?}, connected: {})", self.link, self.connected)
    }
}
