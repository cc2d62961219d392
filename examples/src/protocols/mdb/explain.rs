//! Reading MDB from a log, a sniffer or a live port.

use std::mem::take;
use std::ops::Range;

use serde_json::{Value, json};
use vendwire_framing::codec::{Raw, Text};
use vendwire_framing::{Scan, Side};
use vendwire_mdb::adapter::escaped::Unescaper;
use vendwire_mdb::adapter::{qibixx, wafer};
use vendwire_mdb::frame::{Control, Frame, MAX_WORDS};
use vendwire_mdb::message::Conversation;
use vendwire_mdb::{Address, Word};

use crate::{Explain, Result};

/// What the blocks are wrapped in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wire {
    /// Nothing: a line is one block.
    Log,
    /// Likewise, but what a Wafer box polled stands as it came: an address, and no checksum.
    WaferLog,
    Escaped,
    Qibixx,
    Wafer,
}

pub(super) struct Explainer {
    wire: Wire,
    conversation: Conversation,
    /// Whose turn it is, and whether the peripheral can only answer ACK.
    turn: Side,
    after_reset: bool,
    /// The last command, without its checksum.
    command: Vec<u8>,
    /// The block that was explained last, as a log holds it.
    block: Vec<u8>,
}

pub(super) fn unescape(bytes: &[u8]) -> Vec<Word> {
    let mut unescaper = Unescaper::default();
    bytes.iter().filter_map(|&byte| unescaper.push(byte)).collect()
}

fn bytes_of(frame: Frame, from: Side) -> Vec<u8> {
    frame.encode(from).iter().flatten().map(|word| word.byte()).collect()
}

/// The block in a line to or from a Qibixx interface, and its sender. It may be empty.
fn qibixx_block(line: qibixx::Line) -> (Side, Vec<u8>) {
    let (from, content) = match line {
        qibixx::Line::Request(block) => (Side::Host, qibixx::Content::Data(block)),
        qibixx::Line::Answer(content) => (Side::Device, content),
        qibixx::Line::Sniffed { from, content, .. } => (from, content),
        _ => return (Side::Host, Vec::new()),
    };
    (from, bytes_of(content.frame(), from))
}

/// Where the first frame of an escaped stream ends, if that shows without a pause.
fn escaped_end(from: Side, bytes: &[u8]) -> Option<usize> {
    let (mut unescaper, mut end) = (Unescaper::default(), 0);
    for (index, &byte) in bytes.iter().enumerate() {
        match (unescaper.push(byte).map(Word::is_marked), from) {
            (Some(true), Side::Device) => return Some(index + 1),
            (Some(false), Side::Host) if end == 0 => return Some(index + 1),
            (Some(true), Side::Host) if end > 0 => return Some(end),
            (Some(_), _) => end = index + 1,
            (None, _) => {}
        }
    }
    None
}

impl Explainer {
    pub(super) fn new(wire: Wire) -> Self {
        let conversation = Conversation::default();
        let (command, block) = (Vec::new(), Vec::new());
        Self { wire, conversation, turn: Side::Host, after_reset: false, command, block }
    }

    fn unwrap(&mut self, from: Side, frame: &[u8]) -> Result<Vec<u8>> {
        Ok(match (self.wire, from) {
            (Wire::Log, _) | (Wire::WaferLog, Side::Host) => frame.to_vec(),
            (Wire::Escaped, _) => unescape(frame).iter().map(|word| word.byte()).collect(),
            (Wire::Qibixx, _) => qibixx_block(qibixx::Line::parse(frame)?).1,
            (Wire::Wafer, Side::Host) => bytes_of(Frame::Data(frame), from),
            (Wire::Wafer, _) => self.wafer_block(frame)?,
            (Wire::WaferLog, _) => {
                let line: String = frame.iter().map(|byte| format!("{byte:02X}")).collect();
                self.wafer_block(line.as_bytes())?
            }
        })
    }

    /// The block in a line from a Wafer box, whose own polls come between a command and its answer.
    fn wafer_block(&mut self, line: &[u8]) -> Result<Vec<u8>> {
        let pending = (!self.command.is_empty()).then_some(&self.command[..]);
        let (command, frame) = match wafer::Line::parse(line, pending)? {
            wafer::Line::Control(control) => (take(&mut self.command), vec![control.byte()]),
            wafer::Line::Answer(data) => {
                (take(&mut self.command), bytes_of(Frame::Data(&data), Side::Device))
            }
            wafer::Line::Polled(address, data) => {
                let reader = matches!(address, Address::CASHLESS_1 | Address::CASHLESS_2);
                self.block = [&[address.0], &data[..]].concat();
                let poll = address.0 | if reader { 2 } else { 3 };
                (vec![poll], bytes_of(Frame::Data(&data), Side::Device))
            }
            _ => return Ok(Vec::new()),
        };
        // A command that does not parse has been reported where it stands.
        let _ = self.conversation.command(&command);
        Ok(frame)
    }

    fn message(&mut self, from: Side, block: &[u8]) -> Result<Value> {
        let frame = Frame::parse(block, from);
        let is_command = from == Side::Host && block.len() > 1;
        self.turn = if is_command { Side::Device } else { Side::Host };
        if is_command {
            self.conversation.lose_command();
            self.command = block[..block.len() - 1].to_vec();
            self.after_reset = block[0] & 7 == 0;
        }
        let mut message = match (frame?, from) {
            (Frame::Control(Control::Ack), _) => json!({"type": "ack"}),
            (Frame::Control(Control::Ret), _) => json!({"type": "ret"}),
            (Frame::Control(Control::Nak), _) => json!({"type": "nak"}),
            (Frame::Data(data), Side::Host) => crate::json(&self.conversation.command(data)?.1),
            (Frame::Data(data), _) if self.conversation.address().is_none() => {
                json!({"type": "reply", "data": Raw(data)})
            }
            (Frame::Data(data), _) => crate::json(&self.conversation.reply(data)?.1),
        };
        if let Some([only]) = message["messages"].as_array().map(Vec::as_slice) {
            message = only.clone();
        }
        let name = if message.get("messages").is_some() { "messages" } else { "unknown" };
        let mut whole = json!({"type": name});
        if let Some(address) = self.conversation.address() {
            whole["address"] = json!(address.0);
            whole["device"] = json!(address.to_string());
        }
        if let (Value::Object(whole), Value::Object(fields)) = (&mut whole, message) {
            whole.extend(fields);
        }
        Ok(whole)
    }
}

impl Explain for Explainer {
    fn scan(&self, from: Side, bytes: &[u8], line_end: bool) -> Scan {
        let end = match (self.wire, from) {
            (Wire::Log | Wire::WaferLog, _) | (Wire::Wafer, Side::Host) => None,
            (Wire::Escaped, _) => escaped_end(from, bytes),
            _ => bytes.iter().position(|&byte| byte == b'\n').map(|index| index + 1),
        };
        let texts = matches!((self.wire, from), (Wire::Qibixx, _) | (Wire::Wafer, Side::Device));
        match end {
            Some(end) => Scan::Frame(end),
            None if (line_end && !texts) || bytes.len() > 4 * MAX_WORDS => Scan::Frame(bytes.len()),
            None => Scan::Need(bytes.len() + 1),
        }
    }

    fn explain(&mut self, from: Side, frame: &[u8]) -> Result<Value> {
        self.block.clear();
        let block = self.unwrap(from, frame)?;
        if self.block.is_empty() {
            self.block.clone_from(&block);
        }
        if block.is_empty() {
            return Ok(json!({"type": "adapter", "line": Text(frame.trim_ascii())}));
        }
        self.message(from, &block)
    }

    /// The two ends take turns, except that an absent device is sent RESET again and again.
    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let unanswered = self.after_reset && !matches!(bytes, [0x00 | 0xFF, ..]);
        Some(if unanswered && self.turn == Side::Device { Side::Host } else { self.turn })
    }

    /// The keys of a DATA ENTRY RESPONSE, and their checksum.
    fn secrets(&self, from: Side, frame: &[u8]) -> Vec<Range<usize>> {
        let keys = from == Side::Host && matches!(frame, [0x14 | 0x64, 0x03, _, ..]);
        keys.then_some(2..frame.len()).into_iter().collect()
    }

    fn log_form(&self, _: Side, _: &[u8]) -> Option<Vec<u8>> {
        (!matches!(self.wire, Wire::Log | Wire::WaferLog)).then(|| self.block.clone())
    }

    fn text_line(&self, line: &str) -> Option<(Side, Vec<u8>)> {
        let [b'a'..=b'z' | b'A'..=b'Z', b',', ..] = line.trim().as_bytes() else { return None };
        qibixx::Line::parse(line.as_bytes()).ok().map(qibixx_block)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wafer_trace_reads_back_with_a_poll_between_command_and_answer() {
        let (mut live, mut log) = (Explainer::new(Wire::Wafer), Explainer::new(Wire::WaferLog));
        for (from, frame, name) in [
            (Side::Host, &[0x0F, 0x04][..], "payout_value_poll"),
            (Side::Device, b"08 40 48 \r\n", "activity"),
            (Side::Device, b"08 08 \r\n", "payout_value"),
        ] {
            let message = live.explain(from, frame).unwrap();
            assert_eq!(message["type"], name);
            assert_eq!(log.explain(from, &live.log_form(from, frame).unwrap()).unwrap(), message);
        }
    }
}
