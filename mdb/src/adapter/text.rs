//! What the two text adapters share: lines, hex, and handing the host a reply.

use vendwire_framing::codec::Sink;
use vendwire_framing::{Error, Instant, Machine, Side};

use crate::frame::{Control, Frame, Word};
use crate::{Host, PROTOCOL};

/// The longest line: 37 bytes as spaced hex, or a sniffer line.
pub(crate) const MAX_LINE: usize = 128;

pub(crate) type Text = heapless::Vec<u8, MAX_LINE>;
/// A block with its checksum.
pub(crate) type Bytes = heapless::Vec<u8, 37>;

/// Collects lines. One that is too long is dropped whole.
#[derive(Default)]
pub(crate) struct Lines {
    line: Text,
    overflow: bool,
}

impl Lines {
    /// The line that `byte` ends, without its line end.
    pub(crate) fn push(&mut self, byte: u8) -> Option<Text> {
        if !matches!(byte, b'\n' | b'\r') {
            self.overflow |= self.line.push(byte).is_err();
            return None;
        }
        let Self { line, overflow } = core::mem::take(self);
        (!overflow && !line.is_empty()).then_some(line)
    }
}

/// The bytes that `text` spells as hex pairs, with or without spaces between them.
pub(crate) fn from_hex(text: &[u8]) -> Result<Bytes, Error> {
    let invalid = Error::invalid(PROTOCOL, "line", "at most 37 pairs of hex digits");
    let digit = |digit: u8| char::from(digit).to_digit(16).map(|it| it as u8).ok_or(invalid);
    let mut bytes = Bytes::new();
    for pair in text.split(u8::is_ascii_whitespace).flat_map(|run| run.chunks(2)) {
        let &[high, low] = pair else { return Err(invalid) };
        bytes.push(digit(high)? << 4 | digit(low)?).map_err(|_| invalid)?;
    }
    Ok(bytes)
}

/// Appends `bytes` as hex, each followed by `separator`.
pub(crate) fn put_hex(sink: &mut dyn Sink, bytes: &[u8], separator: &[u8]) -> Result<(), Error> {
    bytes.iter().try_for_each(|byte| {
        put(sink, &[byte >> 4, byte & 15].map(|digit| b"0123456789ABCDEF"[usize::from(digit)]))?;
        put(sink, separator)
    })
}

pub(crate) fn put(sink: &mut dyn Sink, text: &[u8]) -> Result<(), Error> {
    sink.append(text).map_err(|kind| Error::new(PROTOCOL, "line", kind))
}

/// The command in what the host sends, without its checksum. `None` for its ACK.
pub(super) fn command_of(words: &[Word]) -> Option<Bytes> {
    let (_, command) = words.split_last().filter(|(_, command)| !command.is_empty())?;
    Some(command.iter().map(|word| word.byte()).collect())
}

/// Gives `host` a reply as the bus would have carried it.
pub(super) fn deliver(host: &mut Host, now: Instant, reply: Frame) {
    let reply = if reply == Frame::Data(&[]) { Frame::Control(Control::Ack) } else { reply };
    if let Ok(words) = reply.encode(Side::Device) {
        host.handle_input(now, &words);
    }
}
