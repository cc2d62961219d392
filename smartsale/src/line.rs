//! The data link of both ends: ACK, NAK and EOT, three tries, and packets.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::{fmt, mem};

use vendwire_framing::{
    Cause, Connection, Duration, Error, Instant, Side, Timer, Transmit, wire_time,
};

use crate::frame::{self, Assembler, Decoder, Frame, Link};
use crate::message::Message;

const TRIES: u8 = 3;
/// How many control bytes may wait to be sent.
const CONTROLS: usize = 64;

/// The settings of the data link, which both ends have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineConfig {
    /// What carries the frames.
    pub link: Link,
    /// The size of the packets to cut messages into. By default a message is one STX frame.
    pub packet_size: Option<usize>,
    /// How long an ACK may take, which the specification calls Timeout1: 5 s.
    pub ack_timeout: Duration,
    /// The pause inside a frame after which it counts as damaged: 1 s.
    pub frame_gap: Duration,
    /// The pause after unreadable bytes that ends them, and brings the NAK: 100 ms.
    pub noise_gap: Duration,
}

impl LineConfig {
    pub(crate) const fn new(link: Link) -> Self {
        Self {
            link,
            packet_size: None,
            ack_timeout: Duration::from_secs(5),
            frame_gap: Duration::from_secs(1),
            noise_gap: Duration::from_millis(100),
        }
    }
}

/// The frames of one message.
pub(crate) type Frames = VecDeque<Vec<u8>>;

#[derive(Debug)]
pub(crate) enum News {
    /// A whole message, which its taker acknowledges.
    Message(Message),
    /// A packet has come, and more are to follow.
    Packet,
    /// A damaged frame has come, and was answered with NAK.
    Damaged,
    /// The message being sent is acknowledged.
    Delivered,
    /// It is not. `Refused` means three NAKs.
    Failed(Cause),
    Eot,
}

pub(crate) struct Line {
    config: LineConfig,
    side: Side,
    decoder: Decoder,
    assembler: Assembler,
    gap: Timer,
    /// Whether a damaged frame has come since the latest was sent.
    garbage: bool,
    controls: VecDeque<Frame<'static>>,
    control: Vec<u8>,
    frames: Frames,
    /// How often the first of `frames` has been sent. It is due while `ack` is stopped.
    tries: u8,
    ack: Timer,
    connected: bool,
    closing: bool,
}

impl Line {
    pub(crate) fn new(config: LineConfig, side: Side) -> Self {
        Self {
            config,
            side,
            decoder: Decoder::default(),
            assembler: Assembler::default(),
            gap: Timer::STOPPED,
            garbage: false,
            controls: VecDeque::new(),
            control: Vec::new(),
            frames: Frames::new(),
            tries: 0,
            ack: Timer::STOPPED,
            connected: true,
            closing: false,
        }
    }

    pub(crate) fn encode(&self, message: &Message) -> Result<Frames, Error> {
        let mut fields = Vec::new();
        message.encode(&mut fields)?;
        let bytes = |frame: Frame<'_>| {
            let mut bytes = Vec::new();
            frame.encode(&mut bytes).map(|()| bytes)
        };
        let too_long = (fields.len() > frame::MAX_DATA).then_some(usize::MAX);
        match self.config.packet_size.or(too_long) {
            Some(size) => frame::packets(&fields, size).map(bytes).collect(),
            None => Ok([bytes(Frame::Message(&fields))?].into()),
        }
    }

    /// Starts sending a message, in place of any that is not acknowledged yet.
    pub(crate) fn send(&mut self, frames: Frames) {
        (self.frames, self.tries, self.ack) = (frames, 0, Timer::STOPPED);
    }

    pub(crate) fn stop_sending(&mut self) {
        self.send(Frames::new());
    }

    pub(crate) fn is_sending(&self) -> bool {
        !self.frames.is_empty()
    }

    pub(crate) fn is_connected(&self) -> bool {
        self.connected && !self.closing
    }

    /// Whether nothing is to be sent, and nothing is arriving.
    pub(crate) fn is_quiet(&self) -> bool {
        self.controls.is_empty() && !self.closing && !self.is_sending() && !self.gap.is_running()
    }

    pub(crate) fn control(&mut self, control: Frame<'static>) {
        if self.is_connected() && self.controls.len() < CONTROLS {
            self.controls.push_back(control);
        }
    }

    /// Ends the exchange with EOT and, if `close`, the TCP connection after it.
    pub(crate) fn end(&mut self, close: bool) {
        self.stop_sending();
        self.assembler.clear();
        self.control(Frame::Eot);
        if close {
            self.close();
        }
    }

    pub(crate) fn close(&mut self) {
        self.closing = self.connected && self.config.link == Link::Tcp;
    }

    pub(crate) fn set_connection(&mut self, connection: Connection) {
        (self.connected, self.closing) = (connection == Connection::Up, false);
        self.stop_sending();
        self.decoder.clear();
        self.assembler.clear();
        self.controls.clear();
        self.gap.stop();
    }

    /// Takes bytes off `input` until there is news.
    pub(crate) fn receive(&mut self, now: Instant, input: &mut &[u8]) -> Option<News> {
        while self.is_connected() {
            let Some(frame) = self.decoder.next_frame(input) else { break };
            let message = match frame {
                Err(_) => continue,
                Ok(Frame::Eot) => {
                    self.stop_sending();
                    self.assembler.clear();
                    return Some(News::Eot);
                }
                Ok(Frame::Ack | Frame::Nak) if !self.ack.is_running() => continue,
                // The damaged frame may have been the reply, and this the answer to our own NAK
                // from a terminal that has restarted since. It would take a repeat for a new sale.
                Ok(Frame::Nak) if self.garbage && self.side == Side::Host => continue,
                Ok(Frame::Nak) if self.tries >= TRIES => return Some(self.fail(Cause::Refused)),
                Ok(Frame::Nak) => {
                    self.ack.stop();
                    continue;
                }
                Ok(Frame::Ack) => {
                    self.frames.pop_front();
                    (self.tries, self.ack) = (0, Timer::STOPPED);
                    if self.is_sending() {
                        continue;
                    }
                    return Some(News::Delivered);
                }
                Ok(Frame::Message(fields)) => {
                    self.assembler.clear();
                    Message::parse(fields)
                }
                Ok(Frame::Packet { number, data }) => match self.assembler.push(number, data) {
                    Ok(Some(fields)) => Message::parse(&fields),
                    Ok(None) => {
                        self.control(Frame::Ack);
                        return Some(News::Packet);
                    }
                    Err(error) => Err(error),
                },
            };
            return Some(message.map_or_else(|_| self.damaged(), News::Message));
        }
        self.gap = match (self.decoder.is_inside_frame(), self.decoder.is_in_noise()) {
            // A start byte amid noise is most likely noise too.
            (_, true) => Timer::at(now + self.config.noise_gap),
            (true, _) => Timer::at(now + self.config.frame_gap),
            _ => Timer::STOPPED,
        };
        None
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) -> Option<News> {
        if self.gap.fire(now) {
            self.decoder.clear();
            return Some(self.damaged());
        }
        let cause =
            if self.garbage || self.gap.is_running() { Cause::Garbage } else { Cause::Silence };
        self.ack.is_due(now).then(|| {
            self.decoder.clear();
            self.gap.stop();
            self.fail(cause)
        })
    }

    fn damaged(&mut self) -> News {
        self.garbage = true;
        self.control(Frame::Nak);
        News::Damaged
    }

    fn fail(&mut self, cause: Cause) -> News {
        self.stop_sending();
        News::Failed(cause)
    }

    pub(crate) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if let Some(control) = self.controls.pop_front() {
            self.control.clear();
            return control.encode(&mut self.control).ok().map(|()| Transmit::Data(&self.control));
        } else if mem::take(&mut self.closing) {
            self.connected = false;
            return Some(Transmit::Close);
        }
        let frame = self.frames.front().filter(|_| !self.ack.is_running())?;
        let transit = match self.config.link {
            Link::Serial(baud) => wire_time(frame.len(), baud),
            Link::Tcp => Duration::ZERO,
        };
        self.ack.start(now + transit, self.config.ack_timeout);
        (self.tries, self.garbage) = (self.tries + 1, false);
        Some(Transmit::Data(frame))
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        Instant::earliest([self.gap.deadline(), self.ack.deadline()])
    }
}

// The bytes stay out of it: they may hold a card number.
impl fmt::Debug for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Line(connected: {}, {} frames to send)", self.connected, self.frames.len())
    }
}
