//! Reading ZVT traffic.

use std::ops::Range;

use serde_json::{Value, json};
use vendwire_framing::{Scan, Side};
use vendwire_payment::Masked;
use vendwire_zvt::Link;
use vendwire_zvt::frame::{self, Apdu, Decoder, Frame};
use vendwire_zvt::message::tag::{self, Value as TagValue};
use vendwire_zvt::message::{Charset, Container, Message, Report, Request, Text};

use crate::{Error, Explain, Result};

const DLE: u8 = 0x10;

pub(super) struct Explainer {
    link: Link,
    charset: Charset,
    /// The till's last command, other than an abort.
    request: u16,
    /// Who sent the last command, and who the last frame with an APDU.
    commander: Option<Side>,
    sender: Option<Side>,
}

impl Explainer {
    pub(super) fn new(link: Link, charset: Charset) -> Self {
        Self { link, charset, request: 0, commander: None, sender: None }
    }

    /// Shows the texts of a receipt in the character set that is in force.
    fn recode(&self, report: &Report<'_>, json: &mut Value) {
        let tlv = report.fields().and_then(|fields| fields.status().tlv).unwrap_or_default();
        let charset = named_charset(tlv).unwrap_or(self.charset);
        if let Report::PrintLine { text, .. } = report {
            json["text"] = crate::json(&Masked(text.decode(charset)));
        }
        if let Some(json) = json.get_mut("tlv") {
            recode_lines(tlv, charset, json);
        }
    }
}

fn named_charset(tlv: Container<'_>) -> Option<Charset> {
    tlv.iter().find_map(|object| match object.value() {
        TagValue::Charset(charset) => Some(charset),
        _ => None,
    })
}

fn recode_lines(objects: Container<'_>, charset: Charset, json: &mut Value) {
    for (object, json) in objects.iter().zip(json.as_array_mut().into_iter().flatten()) {
        let Some(json) = json.as_object_mut().and_then(|entry| entry.values_mut().next()) else {
            continue;
        };
        match (object.value(), object.bytes()) {
            (TagValue::Group(inner), _) => recode_lines(inner, charset, json),
            (_, Some(line)) if object.tag() == tag::TEXT_LINE => {
                *json = crate::json(&Masked(Text(line).decode(charset)));
            }
            _ => {}
        }
    }
}

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes, self.link)
    }

    fn explain(&mut self, from: Side, mut bytes: &[u8]) -> Result<Value> {
        let mut decoder = Decoder::new(self.link);
        let apdu = match decoder
            .next_frame(&mut bytes)
            .ok_or(Error::failed("the frame is cut short"))??
        {
            Frame::Ack => return Ok(json!({"type": "ack"})),
            Frame::Nak => return Ok(json!({"type": "nak"})),
            Frame::Apdu(apdu) => apdu,
        };
        self.sender = Some(from);
        if !apdu.is_response() {
            self.commander = Some(from);
        }
        let message = Message::parse(from, self.request, apdu)?;
        let mut json = crate::json(&message);
        match message {
            Message::Request(Request::Abort { .. }) | Message::Response(_) => {}
            Message::Request(request) => self.request = request.code(),
            Message::Report(report) => {
                self.recode(&report, &mut json);
                if let Report::Completion { fields, .. } = report {
                    self.charset =
                        fields.status().tlv.and_then(named_charset).unwrap_or(self.charset);
                }
            }
        }
        Ok(json)
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let code = match (self.link, bytes) {
            (Link::Serial, [frame::ACK | frame::NAK, ..]) => {
                return Some(self.sender.map_or(Side::Device, Side::other));
            }
            (Link::Serial, &[DLE, _, class, instruction, ..])
            | (Link::Tcp, &[class, instruction, ..]) => u16::from_be_bytes([class, instruction]),
            _ => return None,
        };
        Some(match code {
            _ if (Apdu { code, data: &[] }).is_response() => {
                self.commander.map_or(Side::Device, Side::other)
            }
            _ if Report::CODES.contains(&code) => Side::Device,
            _ => Side::Host,
        })
    }

    fn carries_secrets(&self) -> bool {
        true
    }

    fn secrets(&self, from: Side, frame: &[u8]) -> Vec<Range<usize>> {
        let mut decoder = Decoder::new(self.link);
        let Some(Ok(Frame::Apdu(apdu))) = decoder.next_frame(&mut { frame }) else {
            return Vec::new();
        };
        let secrets = Message::secrets(from, self.request, apdu);
        if secrets.is_empty() {
            return secrets;
        }
        // Where each byte of the data stands in the frame, counted back from its end.
        let trailer = if self.link == Link::Serial { 4 } else { 0 };
        let mut places = vec![frame.len() - trailer; apdu.data.len() + 1];
        for (index, &byte) in apdu.data.iter().enumerate().rev() {
            places[index] = places[index + 1] - 1 - usize::from(trailer > 0 && byte == DLE);
        }
        // The CRC would give away all but a digit or two of a password.
        let crc = (trailer > 0).then(|| frame.len() - 2..frame.len());
        secrets.into_iter().map(|range| places[range.start]..places[range.end]).chain(crc).collect()
    }
}
