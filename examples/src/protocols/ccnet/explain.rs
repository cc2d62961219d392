//! Reading CCNET traffic. Neither a frame's direction nor a reply's command is on the wire.

use serde_json::{Value, json};
use vendwire_ccnet::Kind;
use vendwire_ccnet::frame::{self, Address, Frame};
use vendwire_ccnet::message::{Reply, Request};
use vendwire_framing::codec::Raw;
use vendwire_framing::{Error, ErrorKind, Scan, Side};

use crate::{Explain, Result};

/// A longer frame is taken for noise, so that two bytes of it cannot hold up the rest of a log.
const MAX_FRAME: usize = 4200;

pub(super) struct Explainer {
    /// What `--device` and `--address` name. An address with a kind of its own keeps it otherwise.
    chosen: (Kind, Address),
    /// The last command to each address.
    requests: [Option<u8>; 16],
    /// The command that has not been answered yet.
    open: Option<Vec<u8>>,
}

impl Explainer {
    pub(super) fn new(kind: Kind, address: Address) -> Self {
        Self { chosen: (kind, address), requests: [None; 16], open: None }
    }

    fn kind(&self, address: Address) -> Kind {
        Kind::at(address).filter(|_| address != self.chosen.1).unwrap_or(self.chosen.0)
    }
}

impl Explain for Explainer {
    fn scan(&self, from: Side, bytes: &[u8], _: bool) -> Scan {
        match frame::scan(bytes, from) {
            Scan::Need(len) | Scan::Frame(len) if len > MAX_FRAME => {
                let error = Error::new("CCNET", "frame", ErrorKind::TooLong { limit: MAX_FRAME });
                Scan::Bad { skip: 1, error }
            }
            scan => scan,
        }
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        let frame = Frame::parse(bytes, from)?;
        let (kind, payload) = (self.kind(frame.address), frame.payload().collect::<Vec<_>>());
        let request = &mut self.requests[usize::from(frame.address.0)];
        self.open = None;
        let mut message = match (from, &payload[..], *request) {
            (Side::Host, [0x00], _) | (Side::Device, [0x00], None) => crate::json(&Reply::Ack),
            (_, [0xFF], _) => crate::json(&Reply::Nak),
            (Side::Host, ..) => {
                (*request, self.open) = (payload.first().copied(), Some(bytes.to_vec()));
                crate::json(&Request::parse(kind, &payload)?)
            }
            (Side::Device, _, Some(code)) => crate::json(&Reply::answering(kind, code, &payload)?),
            (Side::Device, _, None) => json!({"type": "reply", "data": Raw(&payload)}),
        };
        message["address"] = json!(frame.address);
        Ok(message)
    }

    /// What follows a command is its reply, unless it repeats the command or turns to another
    /// address.
    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let Some(open) = &self.open else { return Some(Side::Host) };
        if bytes.len() < open.len() && open.starts_with(bytes) {
            return None;
        }
        let is_reply = bytes.get(1) == open.get(1) && !bytes.starts_with(open);
        Some(if is_reply { Side::Device } else { Side::Host })
    }
}
