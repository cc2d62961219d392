//! A message that owns its bytes.

use core::fmt;

use vendwire_framing::Error;
use vendwire_framing::codec::{Raw, Writer};

use super::Message;
use crate::PROTOCOL;

/// A [`Message`] that borrows nothing, as events carry it. It is shown as that message.
#[derive(Clone, PartialEq, Eq)]
pub struct Packet {
    code: u8,
    data: heapless::Vec<u8, 253>,
}

impl Packet {
    /// A copy of `message`.
    pub fn new(message: &Message<'_>) -> Result<Self, Error> {
        let mut data = heapless::Vec::new();
        Writer::encode(PROTOCOL, &mut data, |writer| message.write_fields(writer))?;
        Ok(Self { code: message.code(), data })
    }

    /// The message.
    pub fn message(&self) -> Message<'_> {
        self.parse().unwrap_or(Message::Unknown { code: self.code, data: Raw(&self.data) })
    }

    pub(crate) fn unchecked(code: u8, data: &[u8]) -> Option<Self> {
        Some(Self { code, data: data.try_into().ok()? })
    }

    pub(crate) fn parse(&self) -> Result<Message<'_>, Error> {
        Message::parse(self.code, &self.data)
    }

    pub(crate) const fn code(&self) -> u8 {
        self.code
    }

    pub(crate) fn data(&self) -> &[u8] {
        &self.data
    }

    /// Tells a repeat from another message under the same sequence number.
    pub(crate) fn fingerprint(&self) -> u32 {
        const CRC: crc::Crc<u32, crc::NoTable> =
            crc::Crc::<u32, crc::NoTable>::new(&crc::CRC_32_ISCSI);
        let crc = CRC;
        let mut digest = crc.digest();
        digest.update(&[self.code]);
        digest.update(&self.data);
        digest.finalize()
    }
}

impl fmt::Debug for Packet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.parse() {
            Ok(message) => message.fmt(f),
            Err(error) => error.fmt(f),
        }
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Packet {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.message().serialize(serializer)
    }
}
