//! Any message, borrowed or owned.

use alloc::vec::Vec;
use core::fmt;

use vendwire_framing::codec::{Raw, Sink};
use vendwire_framing::{Error, ErrorKind, Side};

use super::{Report, Request, Response, Status};
use crate::PROTOCOL;
use crate::frame::{Apdu, MAX_DATA};

/// Any APDU, typed. `Debug` and serde mask the data of an unknown command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Message<'a> {
    /// A command of the till.
    Request(Request<'a>),
    /// A command of the terminal.
    Report(Report<'a>),
    /// The answer to either.
    Response(Response<'a>),
}

impl<'a> Message<'a> {
    /// Parses what `from` sent. `request` is the code of the till's last command, or 0.
    #[inline]
    pub fn parse(from: Side, request: u16, apdu: Apdu<'a>) -> Result<Self, Error> {
        let Apdu { code, data } = apdu;
        match from {
            _ if apdu.is_response() => Response::answering(request, code, data).map(Self::Response),
            Side::Host => Request::parse(code, data).map(Self::Request),
            Side::Device => Report::during(request, code, data).map(Self::Report),
        }
    }

    /// The control field.
    pub const fn code(&self) -> u16 {
        match self {
            Self::Request(request) => request.code(),
            Self::Report(report) => report.code(),
            Self::Response(response) => response.code(),
        }
    }

    /// Appends the data, without control field and length, to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        match self {
            Self::Request(request) => match request.gap() {
                Some(field) => Err(Error::invalid(PROTOCOL, field, "a value, since BMPs follow")),
                None => request.encode(sink),
            },
            Self::Report(report) => report.encode(sink),
            Self::Response(response) => response.encode(sink),
        }
    }

    const fn is_unknown(&self) -> bool {
        matches!(
            self,
            Self::Request(Request::Unknown { .. }) | Self::Report(Report::Unknown { .. })
        )
    }
}

impl fmt::Debug for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            _ if self.is_unknown() => write!(f, "Unknown({:04X} ***)", self.code()),
            Self::Request(request) => request.fmt(f),
            Self::Report(report) => report.fmt(f),
            Self::Response(response) => response.fmt(f),
        }
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Message<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        #[serde(tag = "type", rename = "unknown")]
        struct Unknown {
            code: u16,
            data: vendwire_framing::codec::Secret<()>,
        }

        match self {
            _ if self.is_unknown() => {
                Unknown { code: self.code(), data: Default::default() }.serialize(serializer)
            }
            Self::Request(request) => request.serialize(serializer),
            Self::Report(report) => report.serialize(serializer),
            Self::Response(response) => response.serialize(serializer),
        }
    }
}

/// A [`Message`] that owns its bytes, as events hold it.
#[derive(Clone, PartialEq, Eq)]
pub struct Packet {
    from: Side,
    request: u16,
    code: u16,
    data: Vec<u8>,
}

impl Packet {
    /// Encodes a command of the till.
    pub fn request(request: &Request<'_>) -> Result<Self, Error> {
        Self::encode(Side::Host, Message::Request(*request))
    }

    /// Encodes a command of the terminal.
    pub fn report(report: &Report<'_>) -> Result<Self, Error> {
        let packet = Self::encode(Side::Device, Message::Report(*report))?;
        Ok(match report {
            Report::Completion { terminal: Some(_), .. } => {
                packet.during(super::code::STATUS_ENQUIRY)
            }
            _ => packet,
        })
    }

    pub(crate) fn encode(from: Side, message: Message<'_>) -> Result<Self, Error> {
        let mut data = Vec::new();
        message.encode(&mut data)?;
        if data.len() > MAX_DATA {
            return Err(Error::new(PROTOCOL, "data", ErrorKind::TooLong { limit: MAX_DATA }));
        }
        Ok(Self { from, request: 0, code: message.code(), data })
    }

    pub(crate) fn copy(from: Side, apdu: Apdu<'_>) -> Self {
        Self { from, request: 0, code: apdu.code, data: apdu.data.into() }
    }

    /// The same, to be read in the light of the till's command `request`.
    pub(crate) fn during(self, request: u16) -> Self {
        Self { request, ..self }
    }

    /// The bytes, unmasked.
    pub fn apdu(&self) -> Apdu<'_> {
        Apdu { code: self.code, data: &self.data }
    }

    /// The message. One that does not fit its layout is given as unknown.
    pub fn message(&self) -> Message<'_> {
        let (code, data) = (self.code, Raw(&self.data));
        self.parse().unwrap_or(match self.from {
            Side::Host => Message::Request(Request::Unknown { code, data }),
            Side::Device => Message::Report(Report::Unknown { code, data }),
        })
    }

    /// The usual numbered fields, by name.
    pub fn status(&self) -> Status<'_> {
        let fields = match self.message() {
            Message::Request(request) => request.fields(),
            Message::Report(report) => report.fields(),
            Message::Response(_) => None,
        };
        fields.unwrap_or_default().status()
    }

    pub(crate) const fn code(&self) -> u16 {
        self.code
    }

    pub(crate) fn parse(&self) -> Result<Message<'_>, Error> {
        Message::parse(self.from, self.request, self.apdu())
    }
}

vendwire_framing::shown_as!(Packet, message);
