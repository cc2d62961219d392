//! The transport layer of both ends: it delivers APDUs, or says that it could not.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

use vendwire_framing::{
    Cause, Connection, Duration, Error, ErrorKind, Instant, Side, Timer, Transmit, wire_time,
};

use crate::checksum::crc;
use crate::frame::{ACK, BAUD, Decoder, Frame, Link, NAK, check_class};
use crate::message::{Message, Packet, Response};

/// A frame is sent once and repeated twice.
const TRIES: u8 = 3;
/// How many frames, and how many acknowledgements, wait to be sent at most.
const BACKLOG: usize = 16;
/// How long after its response a change of speed takes effect.
pub(crate) const BAUD_DELAY: Duration = Duration::from_secs(2);

/// The specification's time-outs, and the line speed that they allow for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// The speed of a serial line: 9600 by default.
    pub baud: u32,
    /// The longest pause inside a serial frame: 200 ms.
    pub t1: Duration,
    /// How long ACK or NAK may take: 5 s.
    pub t2: Duration,
    /// How long a response may take: 5 s. On a serial line its two repeats are waited for too.
    pub t3: Duration,
    /// How long a terminal that is master may stay silent: 180 s.
    pub t4: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        let seconds = Duration::from_secs;
        let t1 = Duration::from_millis(200);
        Self { baud: BAUD, t1, t2: seconds(5), t3: seconds(5), t4: seconds(180) }
    }
}

pub(crate) enum Arrival {
    Packet(Packet),
    /// The stream is not ZVT, and is being closed.
    Foreign(Error),
}

struct Outgoing {
    wire: Vec<u8>,
    is_response: bool,
    sends: u8,
}

pub(crate) struct Channel {
    link: Link,
    peer: Side,
    pub(crate) timing: Timing,
    decoder: Decoder,
    /// T1 on a serial line; on TCP, T3 from the start of an APDU.
    incomplete: Timer,
    controls: VecDeque<u8>,
    queue: VecDeque<Outgoing>,
    /// When the first of the queue is sent again. It is stopped until that has been sent once.
    repeat: Timer,
    /// What `poll_transmit` lends out.
    lent: Vec<u8>,
    /// The control field and the CRC of the peer's last command.
    last_command: Option<(u16, u16)>,
    /// Whether that command crossed a repeat of the response before, which may pass for its answer.
    crossed: bool,
    garbled: bool,
    connected: bool,
    closing: bool,
    new_baud: (Timer, u32),
}

impl Channel {
    pub(crate) fn new(link: Link, peer: Side, timing: Timing) -> Self {
        Self {
            link,
            peer,
            timing,
            decoder: Decoder::new(link),
            incomplete: Timer::STOPPED,
            controls: VecDeque::new(),
            queue: VecDeque::new(),
            repeat: Timer::STOPPED,
            lent: Vec::new(),
            last_command: None,
            crossed: false,
            garbled: false,
            connected: true,
            closing: false,
            new_baud: (Timer::STOPPED, timing.baud),
        }
    }

    pub(crate) fn is_connected(&self) -> bool {
        self.connected
    }

    /// Whether something has yet to be sent or acknowledged.
    pub(crate) fn is_sending(&self) -> bool {
        !self.queue.is_empty() || !self.controls.is_empty()
    }

    /// Whether the peer may take an old response for the answer to its last command.
    pub(crate) fn is_crossed(&self) -> bool {
        self.crossed
    }

    /// How long to wait for a response.
    pub(crate) fn response_time(&self) -> Duration {
        let Timing { t2, t3, .. } = self.timing;
        match self.link {
            Link::Serial => t3.saturating_add(t2.saturating_mul((TRIES - 1).into())),
            Link::Tcp => t3,
        }
    }

    /// What has come since the last frame was queued, if it was no answer.
    pub(crate) fn silence(&self) -> Cause {
        if self.garbled { Cause::Garbage } else { Cause::Silence }
    }

    pub(crate) fn send(&mut self, packet: &Packet) {
        let (apdu, mut wire) = (packet.apdu(), Vec::new());
        if self.connected && self.queue.len() < BACKLOG && apdu.encode(self.link, &mut wire).is_ok()
        {
            self.queue.push_back(Outgoing { wire, is_response: apdu.is_response(), sends: 0 });
            self.garbled = false;
        }
    }

    pub(crate) fn respond(&mut self, response: Response<'_>) {
        if let Ok(packet) = Packet::encode(self.peer.other(), Message::Response(response)) {
            self.send(&packet);
        }
    }

    pub(crate) fn change_baud(&mut self, now: Instant, baud: u32) {
        if self.link == Link::Serial {
            self.new_baud = (Timer::at(now + BAUD_DELAY), baud);
        }
    }

    /// Gives up on all that has yet to be sent or acknowledged.
    pub(crate) fn drop_unsent(&mut self) {
        self.queue.clear();
        self.repeat.stop();
    }

    /// The same, and ends a connection.
    pub(crate) fn hang_up(&mut self) {
        self.drop_unsent();
        if self.link == Link::Tcp {
            self.closing |= mem::take(&mut self.connected);
            self.decoder.clear();
            self.incomplete.stop();
        }
    }

    /// Returns whether that ends a connection which was in use.
    pub(crate) fn set_connection(&mut self, connection: Connection) -> bool {
        let was_connected = self.connected;
        self.hang_up();
        self.decoder.clear();
        (self.connected, self.closing) = (connection == Connection::Up, false);
        was_connected
    }

    /// Takes bytes off `input` until something has arrived.
    pub(crate) fn receive(&mut self, now: Instant, input: &mut &[u8]) -> Option<Arrival> {
        match self.link {
            _ if !self.connected || input.is_empty() => None,
            Link::Tcp => self.receive_bare(now, input),
            Link::Serial => {
                let packet = self.receive_block(now, input);
                self.incomplete.stop();
                if !self.decoder.is_empty() {
                    self.incomplete.start(now, self.timing.t1);
                }
                packet.map(Arrival::Packet)
            }
        }
    }

    fn receive_bare(&mut self, now: Instant, input: &mut &[u8]) -> Option<Arrival> {
        if self.decoder.is_empty() {
            // A terminal refuses a class that it does not know; a till is at the wrong port.
            if let (Side::Device, Err(error)) = (self.peer, check_class(input[0])) {
                self.hang_up();
                return Some(Arrival::Foreign(error));
            }
            self.incomplete.start(now, self.timing.t3);
        }
        let Some(Ok(Frame::Apdu(apdu))) = self.decoder.next_frame(input) else {
            self.garbled = true;
            return None;
        };
        self.incomplete.stop();
        self.garbled = false;
        Some(Arrival::Packet(Packet::copy(self.peer, apdu)))
    }

    fn receive_block(&mut self, now: Instant, input: &mut &[u8]) -> Option<Packet> {
        loop {
            let awaited = self.repeat.is_running();
            match self.decoder.next_frame(input)? {
                Ok(Frame::Ack) if awaited => self.delivered(),
                // Not at once: if this was a damaged ACK, the peer's next frame shows that first.
                Ok(Frame::Nak) if awaited => {
                    let soon =
                        Instant::earliest([self.repeat.deadline(), Some(now + self.timing.t1)]);
                    self.repeat = soon.map_or(Timer::DUE, Timer::at);
                    self.garbled = true;
                }
                Ok(Frame::Ack | Frame::Nak) => {}
                Ok(Frame::Apdu(apdu)) => {
                    let packet = Packet::copy(self.peer, apdu);
                    self.control(ACK);
                    self.garbled = false;
                    if self.is_news(&packet) {
                        return Some(packet);
                    }
                }
                Err(error) => {
                    self.garbled = true;
                    if let ErrorKind::Checksum { .. }
                    | ErrorKind::Truncated { .. }
                    | ErrorKind::Trailing { .. } = error.kind
                    {
                        self.control(NAK);
                    }
                }
            }
        }
    }

    /// Frames have no sequence number, so a repeated response could pass for the answer to the next
    /// command. This keeps such repeats off the line, by reading the peer's progress as an ACK.
    fn is_news(&mut self, packet: &Packet) -> bool {
        let apdu = packet.apdu();
        if apdu.is_response() {
            if self.repeat.is_running() && self.queue.front().is_some_and(|sent| !sent.is_response)
            {
                self.delivered();
            }
            return self.queue.iter().all(|waiting| waiting.is_response);
        }
        let command = Some((apdu.code, crc(apdu.data)));
        let is_same = mem::replace(&mut self.last_command, command) == command;
        if is_same && self.queue.iter().any(|waiting| waiting.is_response) {
            return false;
        }
        self.crossed = self.queue.front().is_some_and(|first| first.is_response && first.sends > 1);
        if self.queue.front().is_some_and(|first| first.is_response) {
            self.repeat.stop();
        }
        self.queue.retain(|waiting| !waiting.is_response);
        true
    }

    fn delivered(&mut self) {
        self.queue.pop_front();
        self.repeat.stop();
    }

    fn control(&mut self, byte: u8) {
        if self.controls.len() < BACKLOG {
            self.controls.push_back(byte);
        }
    }

    /// Returns the cause, if the link has failed.
    pub(crate) fn handle_timeout(&mut self, now: Instant) -> Option<Cause> {
        let stalled = self.incomplete.fire(now) && self.decoder.clear();
        if stalled && self.link == Link::Serial {
            self.garbled = true;
            self.control(NAK);
        }
        let spent =
            self.repeat.is_due(now) && self.queue.front().is_none_or(|sent| sent.sends >= TRIES);
        (spent || (stalled && self.link == Link::Tcp)).then(|| {
            self.hang_up();
            self.silence()
        })
    }

    pub(crate) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if mem::take(&mut self.closing) {
            return Some(Transmit::Close);
        }
        if let Some(byte) = self.controls.pop_front() {
            return Some(Transmit::Data(if byte == ACK { &[ACK] } else { &[NAK] }));
        }
        if self.new_baud.0.fire(now) {
            self.timing.baud = self.new_baud.1;
            return Some(Transmit::Baud(self.timing.baud));
        }
        if self.link == Link::Tcp {
            self.lent = self.queue.pop_front()?.wire;
            return Some(Transmit::Data(&self.lent));
        }
        let first = self.queue.front_mut().filter(|first| first.sends < TRIES)?;
        if first.sends > 0 && !self.repeat.is_due(now) {
            return None;
        }
        first.sends += 1;
        self.repeat.start(now + wire_time(first.wire.len(), self.timing.baud), self.timing.t2);
        Some(Transmit::Data(&first.wire))
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.incomplete, self.repeat, self.new_baud.0].map(Timer::deadline))
    }
}

// The bytes stay out of it: they may be a card number.
impl core::fmt::Debug for Channel {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Channel({:?}, {} to send)", self.link, self.queue.len())
    }
}
