//! Reading the board's traffic.

use serde_json::{Value, json};
use vendwire_framing::{Scan, Side};
use vendwire_picobridge::frame::{self, Context, Frame};
use vendwire_picobridge::memory::{Cell, Memory, Selection};
use vendwire_picobridge::message::{MAX_BLOCK, Notice, Reply, Request};

use crate::{Explain, Result};

#[derive(Default)]
pub(super) struct Explainer {
    /// The address and length of the latest read.
    read: Option<(u16, u16)>,
    last_sender: Option<Side>,
}

impl Explain for Explainer {
    fn scan(&self, from: Side, bytes: &[u8], line_end: bool) -> Scan {
        let mut context = Context::new(from);
        context.read_length = self.read.map(|(_, length)| length);
        match (from, bytes) {
            (Side::Host, [0xFA, 0x01, ..]) => scan_write(bytes, context, line_end),
            _ => frame::scan(bytes, context, line_end),
        }
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        self.last_sender = Some(from);
        let (code, data) = match Frame::parse(bytes)? {
            Frame::Ack => return Ok(json!({"type": "ack"})),
            Frame::Nack => return Ok(json!({"type": "nack"})),
            Frame::Message { code, data } => (code, data),
        };
        let (mut message, block) = match from {
            Side::Host => match Request::parse(code, data)? {
                request @ Request::WriteMemory { address, data } => {
                    (crate::json(&request), Some((address, data.0)))
                }
                request => {
                    if let Request::ReadMemory { address, length } = request {
                        self.read = Some((address, length));
                    }
                    (crate::json(&request), None)
                }
            },
            Side::Device => match Reply::parse(code, data)? {
                Reply::Unknown { .. } => (crate::json(&Notice::parse(code, data)?), None),
                reply @ Reply::Memory { data } => {
                    (crate::json(&reply), self.read.map(|(address, _)| (address, data.0)))
                }
                reply => (crate::json(&reply), None),
            },
        };
        if let Some((address, data)) = block {
            message["address"] = address.into();
            message["cells"] = cells(address, data);
        }
        Ok(message)
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let fits = |side| matches!(self.scan(side, bytes, false), Scan::Frame(_));
        match *bytes {
            [0xFA, 0x01 | 0x03 | 0x06 | 0x08, ..] => Some(Side::Host),
            [0xFA, 0x0A | 0x0B | 0x0D..=0x10, ..] => Some(Side::Device),
            [0xFA, 0x02, ..] if self.last_sender != Some(Side::Host) => Some(Side::Host),
            [0xFA, ..] => [Side::Device, Side::Host].into_iter().find(|side| fits(*side)),
            _ => self.last_sender.map(Side::other),
        }
    }
}

/// A log does not show the pause that ends a write. So that is taken to be where the next frame
/// begins, or at the first line end at which the check byte fits.
fn scan_write(bytes: &[u8], context: Context, line_end: bool) -> Scan {
    const LENGTHS: std::ops::RangeInclusive<usize> = 6..=MAX_BLOCK + 5;
    let ending_at = |len: usize| frame::scan(&bytes[..len], context, true);
    let is_frame = |scan| matches!(scan, Scan::Frame(_));
    let mut starts = LENGTHS.take_while(|at| *at < bytes.len()).filter(|&at| {
        bytes[at..].starts_with(&[0xFA, 0x01])
            || is_frame(frame::scan(&bytes[at..], context, false))
    });
    if let Some(len) = starts.clone().find(|&len| is_frame(ending_at(len))) {
        return Scan::Frame(len);
    }
    match (frame::scan(bytes, context, line_end), starts.next()) {
        (Scan::Frame(len), _) if len >= *LENGTHS.start() => Scan::Frame(len),
        (Scan::Bad { .. }, Some(next)) => ending_at(next),
        (scan, _) if bytes.len() > *LENGTHS.end() => scan,
        _ => Scan::Need(bytes.len() + 1),
    }
}

/// The cells that lie wholly within `data` at `address`, by name.
fn cells(address: u16, data: &[u8]) -> Value {
    let mut memory = Memory::default();
    let Ok(range) = memory.write(address, data) else { return json!({}) };
    let named = [
        (Cell::Vending, "vending"),
        (Cell::MaxCredit, "max_credit"),
        (Cell::MaxChange, "max_change"),
        (Cell::ScalingFactor, "scaling_factor"),
        (Cell::DecimalPoint, "decimal_point"),
        (Cell::Cashless, "cashless"),
        (Cell::Change, "change"),
        (Cell::Bills, "bills"),
        (Cell::Coins, "coins"),
    ];
    let products =
        Selection::all().flat_map(|it| [(Cell::Price(it), "price"), (Cell::Sales(it), "sold")]);
    let within = |(cell, _): &(Cell, &str)| {
        range.start <= cell.range().start && cell.range().end <= range.end
    };
    let entries = named.into_iter().chain(products).filter(within).filter_map(|(cell, name)| {
        let value = memory.get(cell);
        match cell {
            // Most products of most machines have sold nothing.
            Cell::Sales(_) if value == 0 && data.len() > 2 => None,
            Cell::Price(it) | Cell::Sales(it) => Some((format!("{name}_{}", it.number()), value)),
            _ => Some((name.to_owned(), value)),
        }
    });
    entries.collect()
}
