//! The binary output of the card reader.
//!
//! A record is 16 bits of metadata (two five-bit checksums, a three-bit operation, three ignored
//! bits), the card, and for some operations a signed amount; all high byte first.

use vendwire_framing::codec::{Be, Reader, Sink, Writer};
use vendwire_framing::{Deframer, Error, ErrorKind, Scan};

use crate::PROTOCOL;
use crate::checksum::ones;
use crate::message::{Card, Pesos, Request};

const SHORT: usize = 6;
const LONG: usize = 10;

/// One record of the reader's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Reading {
    /// Where it starts in the reader's output.
    pub offset: u64,
    /// What it asks for.
    pub request: Request,
    /// Whether both checksums match. If not, it must not be sent: that is error E00001.
    pub intact: bool,
}

/// Output that cannot be read from here on, since records have no marker to find the next one by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("offset {offset}: {error}")]
#[non_exhaustive]
pub struct Unreadable {
    /// Where the record starts.
    pub offset: u64,
    /// An unknown operation, or the end inside a record.
    pub error: Error,
}

/// Appends the record that a reader makes of `request`.
pub fn encode(request: &Request, sink: &mut dyn Sink) -> Result<(), Error> {
    let operation: u16 = match request {
        Request::Add { .. } => 0,
        Request::ForceAdd { .. } => 1,
        Request::Balance { .. } => 2,
        Request::Register { .. } => 3,
        Request::Set { .. } => 4,
    };
    let parts = request.parts();
    let amount =
        parts.pesos.map(|pesos| i32::try_from(pesos.0).map(i32::cast_unsigned)).transpose();
    let amount = amount.map_err(|_| Error::invalid(PROTOCOL, "amount", "32 bits with a sign"))?;
    let metadata = checks(parts.card.0, amount.unwrap_or(0)) << 6 | operation << 3;
    Writer::encode(PROTOCOL, sink, |writer| {
        writer.bytes(&metadata.to_be_bytes())?;
        writer.bytes(&parts.card.0.to_be_bytes())?;
        amount.map_or(Ok(()), |amount| writer.bytes(&amount.to_be_bytes()))
    })
}

/// Finds the records in the reader's output, in chunks of any size.
#[derive(Debug, Clone, Default)]
pub struct Decoder {
    deframer: Deframer<LONG>,
    offset: u64,
    stopped: Option<Unreadable>,
}

impl Decoder {
    /// Takes bytes off `input` until there is a record. After an error it only repeats that error.
    pub fn next_reading(&mut self, input: &mut &[u8]) -> Result<Option<Reading>, Unreadable> {
        if let Some(stopped) = self.stopped {
            return Err(stopped);
        }
        let offset = self.offset;
        let Some(record) = self.deframer.next_frame(PROTOCOL, input, scan) else { return Ok(None) };
        self.offset += record.map_or(0, |record| record.len() as u64);
        let reading = record.and_then(|record| parse(offset, record));
        reading.map(Some).map_err(|error| *self.stopped.insert(Unreadable { offset, error }))
    }

    /// Fails unless the output may end here.
    pub fn finish(&self) -> Result<(), Unreadable> {
        let pending = self.deframer.pending();
        match (self.stopped, scan(pending)) {
            (Some(stopped), _) => Err(stopped),
            (None, Scan::Need(len)) if !pending.is_empty() => {
                let kind = ErrorKind::Truncated { needed: len - pending.len() };
                Err(Unreadable { offset: self.offset, error: Error::new(PROTOCOL, "record", kind) })
            }
            _ => Ok(()),
        }
    }
}

fn checks(card: u32, amount: u32) -> u16 {
    u16::from(ones(card)) << 5 | u16::from(ones(amount))
}

fn scan(bytes: &[u8]) -> Scan {
    let len = match bytes.get(1).map(|low| low >> 3 & 7) {
        None => return Scan::Need(2),
        Some(0 | 1 | 4) => LONG,
        Some(2 | 3) => SHORT,
        Some(_) => {
            let error = Error::invalid(PROTOCOL, "operation", "a known operation, 0 to 4");
            return Scan::Bad { skip: 1, error };
        }
    };
    if bytes.len() < len { Scan::Need(len) } else { Scan::Frame(len) }
}

fn parse(offset: u64, record: &[u8]) -> Result<Reading, Error> {
    let mut reader = Reader::new(PROTOCOL, record);
    let metadata = reader.field_as::<Be<2>, u16>("metadata")?;
    let card = Card(reader.field_as::<Be<4>, u32>("card")?);
    let bits = if reader.is_empty() { 0 } else { reader.field_as::<Be<4>, u32>("amount")? };
    let amount = Pesos(bits.cast_signed().into());
    let request = match metadata >> 3 & 7 {
        0 => Request::Add { card, amount },
        1 => Request::ForceAdd { card, amount },
        2 => Request::Balance { card },
        3 => Request::Register { card },
        _ => Request::Set { card, amount },
    };
    Ok(Reading { offset, request, intact: metadata >> 6 == checks(card.0, bits) })
}
