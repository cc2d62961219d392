//! The Wafer MDB-RS232 box, at 9600 8N1: binary commands in, lines of hex out.

use vendwire_framing::codec::Sink;
use vendwire_framing::{Duration, Error, Instant, Machine, Side, Timer, Transmit};
use vendwire_payment::Doubt;

use super::text::{Bytes, Lines, command_of, deliver, from_hex, put, put_hex};
use crate::checksum::sum;
use crate::frame::{Address, Block, Control, Frame};
use crate::host::Event;
use crate::message::cashless::{Dialect, Replies};
use crate::message::{command_len, split};
use crate::{Host, PROTOCOL};

/// The speed of the box's serial port.
pub const BAUD: u32 = 9600;
/// The devices that the box polls by itself.
pub(crate) const POLLED: [Address; 4] =
    [Address::CHANGER, Address::VALIDATOR, Address::CASHLESS_1, Address::CASHLESS_2];

const LATENCY: Duration = Duration::from_millis(500);
/// How long the box is given to poll a device after a command to it.
const ROUND: Duration = Duration::from_millis(300);

/// One line from the box.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Line {
    /// `00` or `FF`: the answer to a command.
    Control(Control),
    /// The data that answers a command. The line has its checksum too.
    Answer(Block),
    /// What one of the box's own polls brought. The line starts with the address.
    Polled(Address, Block),
}

impl Line {
    /// Reads a line. An answer may begin like an address, so it is one only if its checksum
    /// fits and the command that is `pending` can be answered so.
    pub fn parse(line: &[u8], pending: Option<&[u8]>) -> Result<Self, Error> {
        let bytes = from_hex(line)?;
        match (Frame::parse(&bytes, Side::Device), &bytes[..]) {
            (Ok(Frame::Control(control)), [0x00 | 0xFF]) => Ok(Self::Control(control)),
            (Ok(Frame::Data(data)), _) if pending.is_some_and(|it| may_answer(it, data)) => {
                Block::new(data).map(Self::Answer)
            }
            (_, [first, data @ ..]) if POLLED.contains(&Address(*first)) && !data.is_empty() => {
                let address = Address(*first);
                // A reader's delayed answers may come with their checksum.
                let whole = |data| Replies::parse(data, Dialect::default()).is_ok();
                let data = match data {
                    [body @ .., check] if address.family() == Address::CASHLESS_1 => {
                        let checked = !body.is_empty() && sum(body) == *check && whole(body);
                        if checked { body } else { data }
                    }
                    _ => data,
                };
                Block::new(data).map(|data| Self::Polled(address, data))
            }
            _ => Err(Error::invalid(PROTOCOL, "line", "an answer, or an address and poll data")),
        }
    }

    /// Appends the line and its line end.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        let (first, last): (&[u8], &[u8]) = match self {
            Self::Control(control) => (&[control.byte()], &[]),
            Self::Answer(data) => (data, &[sum(data)]),
            Self::Polled(address, data) => (&[address.0], data),
        };
        put_hex(sink, first, b" ")?;
        put_hex(sink, last, b" ")?;
        put(sink, b"\r\n")
    }
}

/// Whether `data` is the answer to `command`, rather than poll data whose last byte happens to be
/// the sum of the others, as in `08 40 48`.
fn may_answer(command: &[u8], data: &[u8]) -> bool {
    let Some((code, _)) = split(command) else { return false };
    match code {
        _ if !POLLED.contains(&Address(data[0])) => true,
        0x0F04 => data.len() == 1,
        0x36 | 0x3703 | 0x3709 | 0x5E01 => data.len() == 2,
        0x0A | 0x3705 | 0x5A => data.len() > 2,
        0x0F00 | 0x3700 | 0x3702 | 0x5F00 => data.len() >= 29,
        0x0F03 | 0x0F05..=0x0F07 | 0x3708 | 0x5B | 0x5E00 => true,
        0x1402 => data == [0x08],
        0x1701 => data[0] == 0x10,
        // No other command of fixed length gets an answer that begins like an address.
        _ => command_len(command, false).is_none(),
    }
}

/// The address that `command` polls, if the box does that by itself.
pub(crate) fn polls(command: &[u8]) -> Option<usize> {
    POLLED.iter().position(|&address| command == [poll_byte(address)])
}

pub(crate) fn poll_byte(address: Address) -> u8 {
    address.0 | if address.family() == Address::CASHLESS_1 { 2 } else { 3 }
}

/// A [`Host`] behind the box. The box polls and acknowledges by itself, so the host's polls are
/// answered here, from what the box has sent unasked.
pub struct Wafer {
    inner: Host,
    lines: Lines,
    out: Bytes,
    /// Whether the command in `out` waits for its answer.
    pending: bool,
    polled: heapless::Vec<(Address, Block), 32>,
    /// For each device, when its polls may next be taken as empty.
    current: [Instant; 4],
    /// The host's poll that is being answered, and when to say that there is nothing.
    polling: Option<Address>,
    nothing: Timer,
}

impl Wafer {
    /// Wraps `host`, and allows the box 500 ms unless the host's timing allows more.
    pub fn new(mut host: Host) -> Self {
        host.behind_adapter(LATENCY);
        Self {
            inner: host,
            lines: Lines::default(),
            out: Bytes::new(),
            pending: false,
            polled: heapless::Vec::new(),
            current: [Instant::ZERO; 4],
            polling: None,
            nothing: Timer::STOPPED,
        }
    }

    fn answer_poll(&mut self, now: Instant) {
        let Some(address) = self.polling else { return };
        let data = match self.polled.iter().position(|(from, _)| *from == address) {
            Some(index) => self.polled.remove(index).1,
            None if self.nothing.is_due(now) => Block::EMPTY,
            None => return,
        };
        (self.polling, self.nothing) = (None, Timer::STOPPED);
        deliver(&mut self.inner, now, Frame::Data(&data));
    }

    fn keep(&mut self, address: Address, data: Block) {
        // A lasting state comes with every poll of the box, and once is enough. A coin or bill
        // starts at 40.
        let last = self.polled.iter().rfind(|(from, _)| *from == address);
        let is_state = data.iter().all(|&byte| byte < 0x40);
        let watched = self.inner.config().devices.addresses().any(|known| known == address);
        let repeated = is_state && last.is_some_and(|(_, last)| *last == data);
        if watched && !repeated && self.polled.push((address, data)).is_err() {
            self.inner.lost_input(Some(address), Doubt::Overflow);
        }
    }
}

/// Whether a line that could not be read is more than a blank one or a late answer.
fn is_damaged(line: &[u8]) -> bool {
    !from_hex(line).is_ok_and(|it| it.is_empty() || Frame::parse(&it, Side::Device).is_ok())
}

impl Machine for Wafer {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        for &byte in bytes {
            let Some(line) = self.lines.push(byte) else { continue };
            match Line::parse(&line, self.pending.then_some(&self.out[..])) {
                Ok(Line::Polled(address, data)) => self.keep(address, data),
                Ok(Line::Control(control)) if core::mem::take(&mut self.pending) => {
                    deliver(&mut self.inner, now, Frame::Control(control));
                }
                Ok(Line::Answer(data)) => {
                    self.pending = false;
                    deliver(&mut self.inner, now, Frame::Data(&data));
                }
                Err(_) if is_damaged(&line) => self.inner.lost_input(None, Doubt::AnswerLost),
                _ => {}
            }
        }
        self.answer_poll(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.answer_poll(now);
        self.inner.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        loop {
            let Transmit::Data(words) = self.inner.poll_transmit(now)? else { continue };
            let Some(command) = command_of(words) else { continue };
            let address = Address::of(command[0]);
            (self.pending, self.polling, self.nothing) = (false, None, Timer::STOPPED);
            if let Some(index) = polls(&command) {
                (self.polling, self.nothing) = (Some(address), Timer::at(self.current[index]));
                self.answer_poll(now);
                continue;
            }
            if let Some(index) = POLLED.iter().position(|&polled| polled == address) {
                self.current[index] = now + ROUND;
            }
            (self.pending, self.out) = (true, command);
            return Some(Transmit::Data(&self.out));
        }
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.inner.poll_event()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.inner.poll_timeout(), self.nothing.deadline()])
    }
}

super::pass_through!([] Wafer => Host);
