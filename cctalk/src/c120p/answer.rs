//! The reply to a single command.

use vendwire_framing::Error;
use vendwire_framing::codec::Raw;

use super::Reply;
use crate::frame::MAX_DATA;

/// A [`Reply`] that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer {
    pub(super) request: u8,
    pub(super) header: u8,
    pub(super) data: heapless::Vec<u8, MAX_DATA>,
}

impl Answer {
    /// The reply, unless it departs from the specification.
    pub fn reply(&self) -> Result<Reply<'_>, Error> {
        Reply::answering(self.request, self.header, &self.data)
    }

    /// The data bytes as they came.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    fn shown(&self) -> Reply<'_> {
        self.reply().unwrap_or(Reply::Unknown { code: self.request, data: Raw(&self.data) })
    }
}

vendwire_framing::shown_as!(Answer, shown);
