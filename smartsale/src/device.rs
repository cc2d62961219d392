//! The terminal's end: the protocol half of its firmware.

use alloc::collections::VecDeque;

use vendwire_framing::{Connection, Duration, Instant, Machine, Refusal, Side, Timer, Transmit};

use crate::LineConfig;
use crate::frame::{Frame, Link};
use crate::line::{Frames, Line, News};
use crate::message::{Message, Operation};

/// With this many events waiting, the device acknowledges no message.
const MAX_EVENTS: usize = 64;
/// How many messages may wait to be sent.
const QUEUE: usize = 8;

/// The settings of a [`Device`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// The data link.
    pub line: LineConfig,
    /// How often WAIT is sent while the firmware works on a request: 20 s.
    pub wait_interval: Duration,
}

impl Config {
    /// The usual settings on `link`.
    pub const fn new(link: Link) -> Self {
        Self { line: LineConfig::new(link), wait_interval: Duration::from_secs(20) }
    }
}

/// What the till wants of the firmware.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// Carry out this request, then [`reply`](Device::reply) or [`dismiss`](Device::dismiss).
    Request {
        /// The request.
        message: Message,
    },
    /// The till's answer to a user command of the terminal's.
    Answer {
        /// The answer.
        message: Message,
    },
    /// The exchange has ended before its reply was acknowledged. The till may not know the outcome.
    Abandoned,
}

/// A terminal. It acknowledges, repeats and sends WAIT by itself.
///
/// It works on one request at a time, and answers another meanwhile with EOT.
#[derive(Debug)]
pub struct Device {
    config: Config,
    line: Line,
    /// The request of the open exchange, to know its repeat by.
    request: Option<Message>,
    /// Whether the firmware owes a reply, which it does even after the exchange has ended.
    busy: bool,
    wait: Timer,
    queue: Queue,
    /// Whether the message being sent is the reply.
    replying: bool,
    events: VecDeque<Event>,
}

/// Messages to send, each with whether it is the reply.
#[derive(Default)]
struct Queue(VecDeque<(Frames, bool)>);

// The bytes stay out of it: they may hold a card number.
impl core::fmt::Debug for Queue {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Queue({} messages)", self.0.len())
    }
}

impl Device {
    /// A terminal that waits for a request.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            line: Line::new(config.line, Side::Device),
            request: None,
            busy: false,
            wait: Timer::STOPPED,
            queue: Queue::default(),
            replying: false,
            events: VecDeque::new(),
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether no request is being worked on, and nothing waits for an ACK.
    pub fn is_idle(&self) -> bool {
        !self.busy && self.queue.0.is_empty() && !self.line.is_sending()
    }

    /// Answers [`Event::Request`]. If the till has gone meanwhile, nothing is sent.
    pub fn reply(&mut self, reply: &Message) -> Result<(), Refusal> {
        let frames = self.line.encode(reply)?;
        self.finish()?;
        if self.request.is_some() {
            self.queue.0.push_back((frames, true));
        }
        Ok(())
    }

    /// Answers [`Event::Request`] with a bare EOT, as when the customer cancels in vending mode.
    pub fn dismiss(&mut self) -> Result<(), Refusal> {
        self.finish()?;
        if self.request.take().is_some() {
            self.queue.0.clear();
            self.line.end(false);
        }
        Ok(())
    }

    /// Sends a message of the terminal's own accord: a user command, or the start of a vend.
    pub fn send(&mut self, message: &Message) -> Result<(), Refusal> {
        let frames = self.line.encode(message)?;
        if !self.line.is_connected() {
            return Err(Refusal::NotReady);
        } else if self.queue.0.len() >= QUEUE {
            return Err(Refusal::Busy);
        }
        self.queue.0.push_back((frames, false));
        Ok(())
    }

    /// Ends a TCP connection.
    pub fn disconnect(&mut self) {
        self.line.close();
    }

    fn finish(&mut self) -> Result<(), Refusal> {
        self.wait.stop();
        core::mem::take(&mut self.busy).then_some(()).ok_or(Refusal::State("no request is open"))
    }

    fn abandon(&mut self) {
        self.queue.0.clear();
        self.line.stop_sending();
        (self.replying, self.wait) = (false, Timer::STOPPED);
        if self.request.take().is_some() {
            self.events.push_back(Event::Abandoned);
        }
    }

    fn on_news(&mut self, now: Instant, news: News) {
        match news {
            News::Message(message) => self.on_message(now, message),
            News::Delivered if self.replying => (self.request, self.replying) = (None, false),
            News::Failed(_) => {
                self.abandon();
                self.line.end(false);
            }
            News::Eot => self.abandon(),
            News::Delivered | News::Packet | News::Damaged => {}
        }
    }

    fn on_message(&mut self, now: Instant, message: Message) {
        if self.request.as_ref() == Some(&message) {
            return self.line.control(Frame::Ack);
        } else if self.events.len() >= MAX_EVENTS {
            return;
        } else if message.is(Operation::USER_COMMAND) && message.command_result().is_some() {
            // The answer shows that the command has arrived, even if its ACK has not.
            if !self.replying {
                self.line.stop_sending();
            }
            self.line.control(Frame::Ack);
            return self.events.push_back(Event::Answer { message });
        }
        self.abandon();
        if self.busy {
            return self.line.end(false);
        }
        self.line.control(Frame::Ack);
        (self.request, self.busy) = (Some(message.clone()), true);
        self.wait.start(now, self.config.wait_interval);
        self.events.push_back(Event::Request { message });
    }
}

impl Machine for Device {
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
        if self.wait.is_due(now) {
            self.wait.start(now, self.config.wait_interval.max(Duration::from_millis(1)));
            // A full queue keeps the till waiting just as well.
            let _ = self.send(&Message::new(Operation::WAIT));
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if !self.line.is_sending()
            && let Some((frames, is_reply)) = self.queue.0.pop_front()
        {
            self.line.send(frames);
            self.replying = is_reply;
        }
        self.line.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.line.deadline(), self.wait.deadline()])
    }

    fn handle_connection(&mut self, _: Instant, connection: Connection) {
        self.line.set_connection(connection);
        self.abandon();
    }
}
