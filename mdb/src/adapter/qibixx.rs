//! The text protocol of the Qibixx MDB-USB interface and Pi HAT, at 115200 8N1.

use vendwire_framing::codec::Sink;
use vendwire_framing::{Duration, Error, Instant, Machine, Side, Transmit};

use super::text::{Lines, Text, command_of, deliver, from_hex, put, put_hex};
use crate::frame::{Block, Control, Frame};
use crate::host::Event;
use crate::{Host, PROTOCOL};

/// The speed of the adapter's serial port.
pub const BAUD: u32 = 115_200;
const LATENCY: Duration = Duration::from_millis(300);

/// One line, in either direction. Blocks carry neither mode bits nor a checksum.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Line<'a> {
    /// `M,1` or `M,0`: lets the computer be the controller, or no longer.
    Master(bool),
    /// `X,1` or `X,0`: starts or stops sniffing.
    Sniff(bool),
    /// `R,RESET`: resets the bus.
    BusReset,
    /// `R,0C,FFFFFFFF`: sends a command.
    Request(Block),
    /// `p,…`: what came back.
    Answer(Content),
    /// `x,…`: a block that the sniffer saw.
    Sniffed {
        /// Who sent it.
        from: Side,
        /// The lower seven bits of the status, which flag bus errors.
        errors: u8,
        /// When it began, in tenths of a millisecond. Lines may come out of order.
        time: u64,
        /// The block.
        content: Content,
    },
    /// Any other line, such as `m,ACK` or those of the adapter's built-in cashless roles.
    Other(&'a [u8]),
}

/// A block in a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// ACK, RET or NAK. The adapter reports silence as NAK too.
    Control(Control),
    /// A command or a reply's data.
    Data(Block),
}

impl Content {
    fn parse<'a>(mut fields: impl Iterator<Item = &'a [u8]>) -> Result<Self, Error> {
        let mut block = Block::EMPTY;
        for field in &mut fields {
            match field {
                b"ACK" => return Ok(Self::Control(Control::Ack)),
                b"RET" => return Ok(Self::Control(Control::Ret)),
                b"NACK" | b"NAK" => return Ok(Self::Control(Control::Nak)),
                _ => put(&mut block, &from_hex(field)?)?,
            }
        }
        let empty = Error::invalid(PROTOCOL, "line", "ACK, NACK or hex");
        if block.is_empty() { Err(empty) } else { Ok(Self::Data(block)) }
    }

    fn encode(&self, from: Side, sink: &mut dyn Sink) -> Result<(), Error> {
        match (self, from) {
            (Self::Control(Control::Ack), _) => put(sink, b"ACK"),
            (Self::Control(Control::Ret), _) => put(sink, b"RET"),
            (Self::Control(Control::Nak), _) => put(sink, b"NACK"),
            (Self::Data(block), Side::Host) if block.len() > 1 => {
                put_hex(sink, &block[..1], b",").and_then(|()| put_hex(sink, &block[1..], b""))
            }
            (Self::Data(block), _) => put_hex(sink, block, b""),
        }
    }

    /// The block as a frame.
    pub fn frame(&self) -> Frame<'_> {
        match self {
            Self::Control(control) => Frame::Control(*control),
            Self::Data(block) => Frame::Data(block),
        }
    }
}

impl<'a> Line<'a> {
    /// Reads a line, with or without its line end.
    pub fn parse(line: &'a [u8]) -> Result<Self, Error> {
        let line = line.trim_ascii();
        let fields = |rest: &'a [u8]| rest.split(|&byte| byte == b',').map(<[u8]>::trim_ascii);
        Ok(match line {
            [b'M', b',', on @ (b'0' | b'1')] => Self::Master(*on == b'1'),
            [b'X', b',', on @ (b'0' | b'1')] => Self::Sniff(*on == b'1'),
            b"R,RESET" => Self::BusReset,
            b"x,ACK" => Self::Other(line),
            [b'R', b',', rest @ ..] => match Content::parse(fields(rest))? {
                Content::Data(block) => Self::Request(block),
                Content::Control(_) => return Err(Error::invalid(PROTOCOL, "line", "a command")),
            },
            [b'p', b',', rest @ ..] => Self::Answer(Content::parse(fields(rest))?),
            [b'x', b',', rest @ ..] => {
                let invalid = Error::invalid(PROTOCOL, "sniffer line", "a status byte and a time");
                let mut fields = fields(rest);
                let [status] = *from_hex(fields.next().ok_or(invalid)?)? else {
                    return Err(invalid);
                };
                let time =
                    fields.next().and_then(|time| core::str::from_utf8(time).ok()?.parse().ok());
                Self::Sniffed {
                    from: if status > 0x7F { Side::Device } else { Side::Host },
                    errors: status & 0x7F,
                    time: time.ok_or(invalid)?,
                    content: Content::parse(fields)?,
                }
            }
            _ => Self::Other(line),
        })
    }

    /// Appends the line and its line feed.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        match *self {
            Self::Master(on) => put(sink, if on { b"M,1" } else { b"M,0" })?,
            Self::Sniff(on) => put(sink, if on { b"X,1" } else { b"X,0" })?,
            Self::BusReset => put(sink, b"R,RESET")?,
            Self::Request(block) => {
                put(sink, b"R,")?;
                Content::Data(block).encode(Side::Host, sink)?;
            }
            Self::Answer(content) => {
                put(sink, b"p,")?;
                content.encode(Side::Device, sink)?;
            }
            Self::Sniffed { from, errors, time, content } => {
                put(sink, b"x,")?;
                put_hex(sink, &[u8::from(from == Side::Device) << 7 | errors & 0x7F], b",")?;
                for place in (0..=time.checked_ilog10().unwrap_or(0).max(9)).rev() {
                    put(sink, &[b'0' + (time / 10u64.pow(place) % 10) as u8])?;
                }
                put(sink, b",")?;
                content.encode(from, sink)?;
            }
            Self::Other(line) => put(sink, line)?,
        }
        put(sink, b"\n")
    }
}

/// A [`Host`] behind the adapter's raw controller mode. The host does the polling.
///
/// The adapter acknowledges replies by itself, before the application has seen them. So a poll
/// to which no line comes back, while coins are being taken, is reported as `Unknown`.
pub struct Qibixx {
    inner: Host,
    lines: Lines,
    out: Text,
    /// Whether the last request has gone without any line in return.
    unheard: bool,
}

impl Qibixx {
    /// Wraps `host`, and allows the adapter 300 ms unless the host's timing allows more.
    pub fn new(mut host: Host) -> Self {
        host.behind_adapter(LATENCY);
        Self { inner: host, lines: Lines::default(), out: Text::new(), unheard: true }
    }
}

impl Machine for Qibixx {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        for &byte in bytes {
            let Some(line) = self.lines.push(byte) else { continue };
            match Line::parse(&line) {
                Ok(Line::Answer(content)) => {
                    self.unheard = false;
                    deliver(&mut self.inner, now, content.frame());
                }
                Ok(Line::Other(line)) if line.ends_with(b"NACK") => {
                    deliver(&mut self.inner, now, Frame::Control(Control::Nak));
                }
                _ => {}
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.inner.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        let line = loop {
            match self.inner.poll_transmit(now)? {
                Transmit::Data(words) => match command_of(words) {
                    Some(command) => break Line::Request(Block::new(&command).ok()?),
                    None => continue,
                },
                _ => break Line::BusReset,
            }
        };
        self.out.clear();
        // An adapter that has restarted is no longer the controller.
        if self.unheard {
            Line::Master(true).encode(&mut self.out).ok()?;
        }
        self.unheard |= line != Line::BusReset;
        line.encode(&mut self.out).ok()?;
        Some(Transmit::Data(&self.out))
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.inner.poll_event()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.inner.poll_timeout()
    }
}

super::pass_through!([] Qibixx => Host);
