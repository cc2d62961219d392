//! Requests and replies.
//!
//! A register is a command with a length of its own, not a cell of a linear map.

mod registers;
mod values;

use vendwire_framing::codec::{Raw, Reader, Sink, Writer};
use vendwire_framing::{Error, Refusal};

use crate::PROTOCOL;
use crate::frame::{self, EXCEPTION, Frame, READ, WRITE_MANY, WRITE_ONE};
pub use registers::{Reading, Register, Write};
pub use values::{
    AgeCheck, BillValues, Clock, CurrencyCode, Date, Devices, EscrowAction, Exception, LowLevel,
    Method, Status, Switch, Unit,
};

/// What the host asks.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Request<'a> {
    /// Function 03.
    Read {
        /// What to read.
        register: Register,
        /// How many 16-bit words.
        words: u16,
    },
    /// Function 06.
    WriteOne {
        /// The register and its one word.
        write: Write<'a>,
    },
    /// Function 10.
    WriteMany {
        /// The register and its words.
        write: Write<'a>,
    },
    /// Any function with any data.
    Unknown {
        /// The function code.
        function: u8,
        /// Everything after it.
        data: Raw<'a>,
    },
}

impl<'a> Request<'a> {
    /// Reads a documented register at its own length.
    pub fn read(register: Register) -> Result<Self, Refusal> {
        let words = register.words().ok_or(Refusal::Argument("a documented register to read"))?;
        Ok(Self::Read { register, words })
    }

    /// Writes with the function that the register's range takes: 06 below `0x2000`, else 10.
    pub const fn write(write: Write<'a>) -> Self {
        if write.code() < 0x2000 { Self::WriteOne { write } } else { Self::WriteMany { write } }
    }

    /// The request in `frame`.
    pub fn parse(frame: Frame<'a>) -> Result<Self, Error> {
        let mut reader = Reader::new(PROTOCOL, frame.data);
        let request = match frame.function {
            READ => Self::Read { register: reader.field("register")?, words: words(&mut reader)? },
            WRITE_ONE => Self::WriteOne { write: one_word(&mut reader)? },
            WRITE_MANY => {
                let (Register(register), words) = (reader.field("register")?, words(&mut reader)?);
                let data = counted(&mut reader)?;
                if data.len() != usize::from(words) * 2 {
                    return Err(reader.invalid("twice the number of words"));
                }
                Self::WriteMany { write: Write::parse(register, data)? }
            }
            function => Self::Unknown { function, data: Raw(reader.take_rest()) },
        };
        reader.finish().map(|()| request)
    }

    /// Appends the whole frame to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        match self {
            Self::Read { register, words } => span(READ, *register, *words, sink),
            Self::WriteOne { write } => write_one(write, sink),
            Self::WriteMany { write } => frame::encode(WRITE_MANY, sink, |writer| {
                writer.bytes(&write.code().to_be_bytes())?;
                writer.bytes(&[0, 0])?;
                let count = write_counted(writer, |writer| write.write_fields(writer))?;
                writer.written()[5] = count / 2;
                Ok(())
            }),
            Self::Unknown { function, data } => {
                Frame { function: *function, data: data.0 }.encode(sink)
            }
        }
    }

    /// The name of what is read or written.
    pub const fn name(&self) -> &'static str {
        match self {
            Self::Read { register, .. } => Reading::name_of(register.0),
            Self::WriteOne { write } | Self::WriteMany { write } => write.name(),
            Self::Unknown { .. } => "Unknown",
        }
    }
}

/// What the board answers.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Reply<'a> {
    /// The answer to function 03.
    Read {
        /// What the register holds.
        reading: Reading<'a>,
    },
    /// The answer to function 06: the request again.
    WroteOne {
        /// What was written.
        write: Write<'a>,
    },
    /// The answer to function 10.
    WroteMany {
        /// What was written.
        register: Register,
        /// How many words.
        words: u16,
    },
    /// An exception.
    Exception {
        /// The request's function code.
        function: u8,
        /// Why.
        exception: Exception,
    },
}

impl<'a> Reply<'a> {
    /// The reply in `frame`. The answer to a read does not name its register, so `asked` does.
    #[inline]
    pub fn parse(asked: Register, frame: Frame<'a>) -> Result<Self, Error> {
        let mut reader = Reader::new(PROTOCOL, frame.data);
        let reply = match frame.function {
            READ => Self::Read { reading: Reading::parse(asked.0, counted(&mut reader)?)? },
            WRITE_ONE => Self::WroteOne { write: one_word(&mut reader)? },
            WRITE_MANY => {
                Self::WroteMany { register: reader.field("register")?, words: words(&mut reader)? }
            }
            function @ EXCEPTION.. => Self::Exception {
                function: function - EXCEPTION,
                exception: reader.field("exception")?,
            },
            _ => return Err(reader.named("function").invalid("03, 06, 10 or an exception")),
        };
        reader.finish().map(|()| reply)
    }

    /// Appends the whole frame to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        match self {
            Self::Read { reading } => frame::encode(READ, sink, |writer| {
                write_counted(writer, |writer| reading.write_fields(writer)).map(drop)
            }),
            Self::WroteOne { write } => write_one(write, sink),
            Self::WroteMany { register, words } => span(WRITE_MANY, *register, *words, sink),
            Self::Exception { function, exception } => {
                frame::encode(function | EXCEPTION, sink, |writer| writer.byte(exception.0))
            }
        }
    }
}

/// The writes whose pages of the specification are lost. Take them from your board's manual.
///
/// A step that is `None` is left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SaleSteps {
    /// The register and value that say that the goods were delivered.
    pub delivered: Option<(Register, u16)>,
    /// The register and value that say that they were not.
    pub not_delivered: Option<(Register, u16)>,
    /// The register and value that cancel a collection.
    pub cancel: Option<(Register, u16)>,
}

fn words(reader: &mut Reader<'_>) -> Result<u16, Error> {
    reader.named("words").array().map(u16::from_be_bytes)
}

fn one_word<'a>(reader: &mut Reader<'a>) -> Result<Write<'a>, Error> {
    let Register(register) = reader.field("register")?;
    Write::parse(register, reader.named("value").take(2)?)
}

#[inline]
fn counted<'a>(reader: &mut Reader<'a>) -> Result<&'a [u8], Error> {
    match reader.named("byte count").byte()? {
        count if count.is_multiple_of(2) => reader.take(count.into()),
        _ => Err(reader.invalid("whole words")),
    }
}

fn span(function: u8, register: Register, words: u16, sink: &mut dyn Sink) -> Result<(), Error> {
    frame::encode(function, sink, |writer| {
        writer.field("register", &register)?;
        writer.bytes(&words.to_be_bytes())
    })
}

fn write_one(write: &Write<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    frame::encode(WRITE_ONE, sink, |writer| {
        writer.field("write", write)?;
        if writer.written().len() == 6 { Ok(()) } else { Err(writer.invalid("one word")) }
    })
}

fn write_counted(
    writer: &mut Writer<'_>,
    fields: impl FnOnce(&mut Writer<'_>) -> Result<(), Error>,
) -> Result<u8, Error> {
    let at = writer.written().len();
    writer.byte(0)?;
    fields(writer)?;
    let count = u8::try_from(writer.written().len() - at - 1).ok();
    let count = count.filter(|count| count.is_multiple_of(2));
    let count = count.ok_or(writer.invalid("whole words that fit a frame"))?;
    writer.written()[at] = count;
    Ok(count)
}
