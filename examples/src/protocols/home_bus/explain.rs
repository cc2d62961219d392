//! Reading HOME bus traffic.

use std::ops::Range;

use serde_json::{Value, json};
use vendwire_framing::{Scan, Side};
use vendwire_home_bus::frame::{self, Address, Codec, Decoder};
use vendwire_home_bus::message::Message;
use vendwire_home_bus::message::parameter::{Reading, Section, Setting};

use crate::{Error, Explain, Result};

const ESCAPE: u8 = 0x27;
const KEY_LEN: usize = 4;

pub(super) struct Explainer {
    codec: Codec,
    panel_is_host: bool,
    /// How many bytes of password and of data the last frame had, and how many of the data's last
    /// bytes are secret.
    last: (usize, usize, usize),
}

impl Explainer {
    pub(super) const fn new(codec: Codec, panel_is_host: bool) -> Self {
        Self { codec, panel_is_host, last: (0, 0, 0) }
    }
}

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes)
    }

    fn explain(&mut self, _: Side, mut bytes: &[u8]) -> Result<Value> {
        let mut decoder = Decoder::new(self.codec);
        let frame = decoder.next_frame(&mut bytes).ok_or(Error::failed("expected a frame"))??;
        let (message, header, data) = (frame.message()?, frame.header, frame.data.len());
        let secret = match message {
            Message::ParameterWrite { setting: Setting { key, .. } }
            | Message::ParameterReadResponse { reading: Reading { key, .. } }
                if key.section == Section::USER =>
            {
                data - KEY_LEN
            }
            Message::KeyPress { .. } => data,
            _ => 0,
        };
        self.last = (frame.password.map_or(0, |it| it.expose().len()), data, secret);
        let mut json = crate::json(&message);
        json["source"] = json!(header.source);
        json["destination"] = json!(header.destination);
        json["sequence"] = json!(header.sequence);
        if header.version != 0 {
            json["version"] = json!(header.version);
        }
        if let Some(password) = frame.password {
            json["password"] = json!(password);
        }
        Ok(json)
    }

    fn direction(&self, mut bytes: &[u8]) -> Option<Side> {
        let source = match Decoder::new(self.codec).next_frame(&mut bytes)? {
            Ok(frame) => frame.header.source,
            // Damage is named under either side.
            Err(_) => return Some(Side::Host),
        };
        let is_host = (source == Address::PANEL) == self.panel_is_host;
        Some(if is_host { Side::Host } else { Side::Device })
    }

    fn carries_secrets(&self) -> bool {
        true
    }

    /// The CRC is masked too: four digits follow from it.
    fn secrets(&self, _: Side, frame: &[u8]) -> Vec<Range<usize>> {
        let (password, data, secret) = self.last;
        if password + secret == 0 {
            return Vec::new();
        }
        // Where each unescaped byte starts, counted back from the end character.
        let starts = || (1..frame.len()).rev().filter(|&at| frame[at - 1] != ESCAPE);
        let back = |count| starts().nth(count).unwrap_or(0);
        let kind = 2 + data + 1;
        vec![back(kind + password)..back(kind), back(2 + secret)..back(0)]
    }
}
