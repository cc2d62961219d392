//! The terminal's commands.

use vendwire_framing::codec::{Bcd, Be, Field, Format, Raw, Reader, Secret, Writer};
use vendwire_framing::{Error, messages, record};

use super::format::Lll;
use super::{Attribute, Bmps, Container, Progress, ResultCode, TerminalStatus, Text, code};
use crate::PROTOCOL;

messages! {
    /// A command of the terminal, sent while it is master. The till answers each.
    #[derive(Copy)]
    pub enum Report<'a>: u16 as Be<2> {
        /// Sets the till's clock.
        0x0401 SetClock {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: AA and 0C.",
        },
        /// Asks for part of a file.
        0x040C FileRequest {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 06 with tag 2D.",
        },
        /// Asks for an input.
        0x040D InputRequest { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Asks for a choice from a menu.
        0x040E MenuRequest { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// What became of a transaction. [`Status`](super::Status) reads it in one pass.
        0x040F StatusInformation {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: any, 27 being the result.",
        },
        /// What the terminal is doing.
        0x04FF IntermediateStatus {
            status: Progress = "Its code.",
            minutes: Option<u8> as Minutes = "The new T4.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 06 with tag 24.",
        },
        /// Ends a command, though not always with success.
        0x060F Completion {
            #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
            terminal: Option<Terminal<'a>> as AfterEnquiry = "Only after a status enquiry.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 27, 0C, AA, 19, 29, 49, 06.",
        },
        /// Ends a command that failed.
        0x061E Abort {
            #[cfg_attr(feature = "serde", serde(flatten))]
            reason: Reason = "Why.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 87, 06.",
        },
        /// Asks for a choice from a graphic menu.
        0x06D0 GraphicMenu { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// One line of a receipt.
        0x06D1 PrintLine {
            attribute: Option<Attribute> = "How to print it.",
            text: Text<'a> as LineText = "The line. After a line feed, one byte that counts them.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 06 with tag 1F07.",
        },
        /// Several lines of a receipt.
        0x06D3 PrintBlock {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 06 with tags 14, 1F07, 1F37 and 25.",
        },
        /// Asks the till to dial.
        0x06D8 Dial { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Asks the till to send data.
        0x06D9 Send { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Asks the till for received data.
        0x06DA Receive { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Asks the till to hang up.
        0x06DB HangUp { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Starts the transparent mode.
        0x06DD Transparent { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Asks whether a card is blocked.
        0x06E4 BlockListQuery { data: Secret<Raw<'a>> = "Its layout is not typed." },
    }
}

record! {
    /// The answer to a status enquiry.
    #[derive(Copy)]
    pub struct Terminal<'a> {
        software: Option<Text<'a>> as Software = "The software's version.",
        status: TerminalStatus = "How the terminal is.",
    }
}

/// Why a command was aborted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Reason {
    /// The result.
    pub result: ResultCode,
    /// After [`ResultCode::WRONG_CURRENCY`], perhaps the ISO 4217 number of the right one.
    pub currency: Option<u16>,
}

impl From<ResultCode> for Reason {
    fn from(result: ResultCode) -> Self {
        Self { result, currency: None }
    }
}

impl<'a> Report<'a> {
    /// Parses a report in the light of `request`, the code of the till's last command: the
    /// completion of a status enquiry has a layout of its own.
    #[inline]
    pub fn during(request: u16, code: u16, data: &'a [u8]) -> Result<Self, Error> {
        // Some terminals end even a status enquiry with nothing but BMP 27.
        if (request, code) == (code::STATUS_ENQUIRY, code::COMPLETION)
            && !matches!(data, [] | [0x27, _, ..])
        {
            let mut reader = Reader::new(PROTOCOL, data);
            let terminal = Some(reader.field("terminal")?);
            return Ok(Self::Completion { terminal, fields: reader.field("fields")? });
        }
        Self::parse(code, data)
    }

    /// Its numbered fields, if it can have any.
    pub const fn fields(&self) -> Option<Bmps<'a>> {
        match self {
            Self::SetClock { fields, .. }
            | Self::FileRequest { fields, .. }
            | Self::StatusInformation { fields, .. }
            | Self::IntermediateStatus { fields, .. }
            | Self::Completion { fields, .. }
            | Self::Abort { fields, .. }
            | Self::PrintLine { fields, .. }
            | Self::PrintBlock { fields, .. } => Some(*fields),
            _ => None,
        }
    }
}

impl Field<'_> for Reason {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let result = reader.field("result")?;
        // A currency number is below 1000, so only a TLV container can start as one does.
        let bare = matches!(reader.peek(), [0..=9, _, ..]) && !is_container(reader.peek());
        let named = result == ResultCode::WRONG_CURRENCY && bare;
        let currency = named.then(|| reader.field_as::<Bcd<2>, _>("currency")).transpose()?;
        Ok(Self { result, currency })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.field("result", &self.result)?;
        match self.currency {
            None => Ok(()),
            Some(number @ ..1000) if self.result == ResultCode::WRONG_CURRENCY => {
                writer.field_as::<Bcd<2>, _>("currency", &number)
            }
            Some(_) => {
                Err(writer.named("currency").invalid("three digits, and only after result 6F"))
            }
        }
    }
}

/// Whether `bytes` are BMP 06 and nothing else.
fn is_container(bytes: &[u8]) -> bool {
    let [0x06, rest @ ..] = bytes else { return false };
    let mut reader = Reader::new(PROTOCOL, rest);
    Container::read(&mut reader).is_ok() && reader.is_empty()
}

/// A time-out that may be left out although a container follows.
enum Minutes {}

impl<'a> Format<'a, Option<u8>> for Minutes {
    fn read(reader: &mut Reader<'a>) -> Result<Option<u8>, Error> {
        let absent = reader.is_empty() || is_container(reader.peek());
        (!absent).then(|| Bcd::<1>::read(reader)).transpose()
    }

    fn write(minutes: &Option<u8>, writer: &mut Writer<'_>) -> Result<(), Error> {
        minutes.map_or(Ok(()), |minutes| Bcd::<1>::write(&minutes, writer))
    }
}

/// A field that only [`Report::during`] can know to be there.
enum AfterEnquiry {}

impl<'a> Format<'a, Option<Terminal<'a>>> for AfterEnquiry {
    fn read(_: &mut Reader<'a>) -> Result<Option<Terminal<'a>>, Error> {
        Ok(None)
    }

    fn write(terminal: &Option<Terminal<'a>>, writer: &mut Writer<'_>) -> Result<(), Error> {
        terminal.write(writer)
    }
}

/// A text that is there if a length is. `F0` by itself is a status.
enum Software {}

impl<'a> Format<'a, Option<Text<'a>>> for Software {
    fn read(reader: &mut Reader<'a>) -> Result<Option<Text<'a>>, Error> {
        let present = matches!(reader.peek(), [0xF0..=0xF9, 0xF0..=0xF9, ..]);
        present.then(|| Lll::read(reader)).transpose()
    }

    fn write(text: &Option<Text<'a>>, writer: &mut Writer<'_>) -> Result<(), Error> {
        text.map_or(Ok(()), |text| Lll::write(&text, writer))
    }
}

/// The rest of a print line, but for the container that some terminals put after it.
enum LineText {}

impl<'a> Format<'a, Text<'a>> for LineText {
    fn read(reader: &mut Reader<'a>) -> Result<Text<'a>, Error> {
        let len = match reader.peek() {
            [text @ .., 0x06, 0x04, 0x1F, 0x07, 0x01, _] | text => text.len(),
        };
        reader.take(len).map(Text)
    }

    fn write(text: &Text<'a>, writer: &mut Writer<'_>) -> Result<(), Error> {
        text.write(writer)
    }
}
