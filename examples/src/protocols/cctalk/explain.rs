//! Reading ccTalk traffic.

use std::ops::Range;

use serde_json::{Value, json};
use vendwire_cctalk::c120p;
use vendwire_cctalk::checksum::Check;
use vendwire_cctalk::frame::{self, Address, Frame};
use vendwire_cctalk::message::{Reply, Request};
use vendwire_framing::codec::Raw;
use vendwire_framing::{Scan, Side};

use crate::{Explain, Result};

pub(super) struct Explainer {
    /// The check to try first. A bus may mix the two, and a log moves no money, so both are tried.
    check: Check,
    c120p: bool,
    /// The last frame from the host.
    request: Vec<u8>,
}

impl Explainer {
    pub(super) fn new(check: Check, c120p: bool) -> Self {
        Self { check, c120p, request: Vec::new() }
    }

    fn header(&self) -> Option<u8> {
        self.request.get(3).copied()
    }

    fn awaits_addresses(&self) -> bool {
        matches!(self.header(), Some(252 | 253))
    }

    fn frame_scan(&self, bytes: &[u8]) -> (Scan, Check) {
        let other = if self.check == Check::Sum { Check::Crc } else { Check::Sum };
        match frame::scan(bytes, self.check) {
            bad @ Scan::Bad { .. } => match frame::scan(bytes, other) {
                found @ Scan::Frame(_) => (found, other),
                _ => (bad, self.check),
            },
            scan => (scan, self.check),
        }
    }

    fn reply(&self, request: u8, frame: &Frame) -> Result<Value> {
        if self.c120p {
            return Ok(crate::json(&c120p::Reply::answering(request, frame.header, frame.data)?));
        }
        let reply = Reply::answering(request, frame.header, frame.data)?;
        let mut message = crate::json(&reply);
        match reply {
            Reply::CoinId { id }
            | Reply::HopperCoin { id }
            | Reply::HopperCoinValue { id, .. }
            | Reply::HopperBalance { id, .. } => {
                if let Some(amount) = id.amount() {
                    message["amount"] = json!(amount);
                }
            }
            // The empty entries of an event buffer say nothing.
            Reply::CoinEvents { .. } | Reply::BillEvents { .. } => {
                let used = frame.data[1..]
                    .chunks(2)
                    .rposition(|entry| entry != [0, 0])
                    .map_or(0, |last| last + 1);
                message["events"]
                    .as_array_mut()
                    .into_iter()
                    .for_each(|events| events.truncate(used));
            }
            _ => {}
        }
        Ok(message)
    }
}

impl Explain for Explainer {
    fn scan(&self, from: Side, bytes: &[u8], line_end: bool) -> Scan {
        if from == Side::Device && self.awaits_addresses() && !bytes.starts_with(&self.request) {
            let may_be_echo = !line_end && self.request.starts_with(bytes);
            return if may_be_echo { Scan::Need(bytes.len() + 1) } else { Scan::Frame(1) };
        }
        self.frame_scan(bytes).0
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        if let [address] = bytes {
            return Ok(json!({"type": "address", "address": address}));
        }
        if from == Side::Device && bytes == self.request {
            return Ok(json!({"type": "echo"}));
        }
        let frame = Frame::parse(bytes, self.frame_scan(bytes).1)?;
        let (mut message, address) = match (from, self.header()) {
            (Side::Host, _) => {
                bytes.clone_into(&mut self.request);
                let message = match self.c120p {
                    true => crate::json(&c120p::Request::parse(frame.header, frame.data)?),
                    false => crate::json(&Request::parse(frame.header, frame.data)?),
                };
                (message, Some(frame.destination))
            }
            (Side::Device, Some(request)) => (self.reply(request, &frame)?, frame.source),
            (Side::Device, None) => match Reply::answering(0, frame.header, frame.data)? {
                Reply::Unknown { .. } => {
                    (json!({"type": "reply", "data": Raw(frame.data)}), frame.source)
                }
                bare => (crate::json(&bare), frame.source),
            },
        };
        if let Some(fields) = message.as_object_mut() {
            fields.retain(|key, value| key != "padding" || *value != "");
            if let Some(new) = fields.shift_remove("address") {
                fields.insert("new_address".into(), new);
            }
            fields.extend(address.map(|address| ("address".to_owned(), json!(address))));
            fields.extend(frame.source.is_none().then(|| ("check".to_owned(), json!(Check::Crc))));
        }
        Ok(message)
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let is_bare =
            self.awaits_addresses() && !matches!(self.frame_scan(bytes).0, Scan::Frame(_));
        Some(if is_bare || Address(*bytes.first()?) == Address::HOST {
            Side::Device
        } else {
            Side::Host
        })
    }

    fn carries_secrets(&self) -> bool {
        true
    }

    /// The data, and the check bytes, which would give a short secret away.
    fn secrets(&self, _: Side, frame: &[u8]) -> Vec<Range<usize>> {
        let secret = match (frame == self.request, self.header()) {
            (true, Some(219 | 218 | 167 | 137 | 134 | 110)) | (false, Some(160 | 111)) => {
                frame.len() > 5
            }
            _ => false,
        };
        if secret { vec![2..3, 4..frame.len()] } else { Vec::new() }
    }
}
