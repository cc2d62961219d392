//! Reading SSP logs.

use std::ops::Range;

use serde_json::{Value, json};
use vendwire_framing::codec::Raw;
use vendwire_framing::{Scan, Side};
use vendwire_ssp::encryption::{Key, is_encrypted};
use vendwire_ssp::frame::{self, Address, Decoder};
use vendwire_ssp::message::{Dialect, FileHeader, Reply, Request, Status, UnitType};

use crate::{Error, Explain, Result};

pub(super) struct Explainer {
    key: Option<Key>,
    /// One for each address.
    units: Vec<Unit>,
    /// Whether the frame that was explained last is a fixed key in the clear.
    secret: bool,
    last: Option<Side>,
}

#[derive(Clone)]
struct Unit {
    dialect: Dialect,
    /// The last command, if it could be read.
    request: Option<Vec<u8>>,
    /// Whether it expects a file, and then whether the header has come.
    file: Option<bool>,
}

impl Explainer {
    pub(super) fn new(dialect: Dialect, key: Option<[u8; 16]>) -> Self {
        let unit = |address| {
            let mut dialect = dialect;
            // Until a set-up says more, the address does.
            dialect.unit = match (dialect.unit, address) {
                (UnitType::VALIDATOR, 0x02 | 0x03) => UnitType::COIN_ACCEPTOR,
                (UnitType::VALIDATOR, 0x10..=0x1F) => UnitType::SMART_HOPPER,
                (unit, _) => unit,
            };
            Unit { dialect, request: None, file: None }
        };
        let units = (0..=Address::MAX.0).map(unit).collect();
        Self { key: key.map(Key::from_bytes), units, secret: false, last: None }
    }
}

impl Unit {
    fn command(&mut self, data: &[u8]) -> Result<Value> {
        self.request = None;
        match (self.file, FileHeader::from_block(data)) {
            (Some(false), Ok(header)) => {
                self.file = Some(true);
                return Ok(json!({"type": "file_header", "header": header}));
            }
            (Some(_), _) if data.len() >= 11 => {
                return Ok(json!({"type": "file_block", "data": Raw(data)}));
            }
            _ => self.file = None,
        }
        self.request = Some(data.to_vec());
        Ok(crate::json(&Request::from_data(data)?))
    }

    fn reply(&mut self, data: &[u8]) -> Result<Value> {
        let request = self.request.as_deref().and_then(|data| Request::from_data(data).ok());
        let request = request.unwrap_or(Request::Unknown { code: 0, data: Raw(&[]) });
        let reply = match Reply::answering(&request, self.dialect, data)? {
            Reply::Events { events } => Reply::Events { events: events.in_any_version() },
            Reply::Unknown { data, .. } => {
                return Ok(json!({"type": "ok", "data": data}));
            }
            reply => reply,
        };
        self.dialect.observe(&request, &reply);
        if matches!((&request, &reply), (Request::StartProgramming { .. }, Reply::Ok)) {
            self.file = Some(false);
        }
        Ok(crate::json(&reply))
    }
}

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes)
    }

    fn explain(&mut self, from: Side, mut bytes: &[u8]) -> Result<Value> {
        let mut decoder = Decoder::default();
        let frame = decoder.next_frame(&mut bytes).ok_or_else(|| Error::failed("no frame"))??;
        let unit = &mut self.units[usize::from(frame.address.0)];
        self.secret = from == Side::Host && frame.data.first() == Some(&0x60);
        self.last = Some(from);
        let mut read = |data: &[u8]| match from {
            Side::Host => unit.command(data),
            Side::Device => unit.reply(data),
        };
        let mut message = match &self.key {
            _ if !is_encrypted(frame.data) => read(frame.data)?,
            Some(key) => {
                let opened = key.open(frame.data)?;
                let mut message = read(opened.message())?;
                (message["encrypted"], message["packet_counter"]) =
                    (true.into(), opened.count().into());
                message
            }
            None => {
                unit.request = unit.request.take().filter(|_| from == Side::Device);
                json!({"type": "encrypted", "blocks": frame.data.len() / 16})
            }
        };
        message["address"] = frame.address.0.into();
        message["sequence"] = u8::from(frame.sequence).into();
        Ok(message)
    }

    /// A reply begins with a status. Encrypted frames that cannot be opened are taken to alternate.
    fn direction(&self, mut bytes: &[u8]) -> Option<Side> {
        let mut decoder = Decoder::default();
        let data = decoder.next_frame(&mut bytes)?.ok()?.data;
        let first = match self.key.as_ref().and_then(|key| key.open(data).ok()) {
            Some(opened) => *opened.message().first()?,
            None if is_encrypted(data) => return Some(self.last.map_or(Side::Host, Side::other)),
            None => *data.first()?,
        };
        Some(if Status(first) >= Status::OK { Side::Device } else { Side::Host })
    }

    fn secrets(&self, _: Side, frame: &[u8]) -> Vec<Range<usize>> {
        self.secret.then_some(4..frame.len()).into_iter().collect()
    }
}
