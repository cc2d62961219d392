//! The 23 message types, and everything in them that the specification lays out.

mod command;
mod dictionary;
mod event;
mod packet;
pub mod parameter;
mod status;

use vendwire_framing::codec::{Be, Format, Raw, Reader, Secret, Text, Writer};
use vendwire_framing::{Error, codes, messages};

pub use self::command::{
    Beep, Blink, Command, CommandResponse, DeviceType, KeypadControl, Led, LedBitmap,
};
pub use self::dictionary::{
    ArmMethods, Date, HourMinute, Panics, Partition, Phone, ResponseCode, Time, User, Zone,
};
pub use self::event::{EventCode, EventReport, Qualifier};
pub use self::packet::Packet;
use self::parameter::{Key, Reading, Setting};
pub use self::status::{Bitmap, Lock, Memory, PartitionState, Status, Trouble, Troubles};
use crate::frame::with_length;

messages! {
    /// A message, in either direction.
    #[derive(Copy)]
    pub enum Message<'a>: u8 {
        /// The result of a request.
        0x00 Acknowledge { response: ResponseCode = "Whether it was accepted, or why not." },
        /// A line of a device's own log.
        0x01 Log {
            level: LogLevel = "How serious it is.",
            text: Text<'a> as Measured = "The line.",
        },
        /// A command.
        0x02 Command { command: Command<'a> as Measured = "Which, with its information." },
        /// Changes a parameter.
        0x03 ParameterWrite { setting: Setting<'a> = "Which, and to what." },
        /// The result of a write.
        0x04 ParameterWriteResponse {
            key: Key = "Which parameter.",
            response: ResponseCode = "Whether it was written, or why not.",
        },
        /// Asks for a parameter.
        0x05 ParameterRead { key: Key = "Which." },
        /// The result of a read.
        0x06 ParameterReadResponse { reading: Reading<'a> = "The parameter, or why not." },
        /// Something that happened: sent unasked, or as the reply to a request for it.
        0x07 EventReport { report: EventReport = "What, where and when." },
        /// A radio signal.
        0x08 RfSignal { data: Raw<'a> = "No layout is given." },
        /// A command of the configuration mode.
        0x09 ConfigMode { data: Raw<'a> = "No layout is given." },
        /// A change in the panel's state.
        0x0A SystemStatus { status: Status<'a> as Measured = "The subtype and its data." },
        /// A test command.
        0x0B Test { data: Raw<'a> = "No layout is given." },
        /// The reply to a test command.
        0x0C TestResponse { data: Raw<'a> = "No layout is given." },
        /// Something to display.
        0x0D Display { data: Raw<'a> = "No layout is given." },
        /// Configures or controls a peripheral.
        0x0E ConfigControl { data: Raw<'a> = "No layout is given." },
        /// A peripheral's reply to that.
        0x0F ConfigControlResponse { data: Raw<'a> = "No layout is given." },
        /// The progress of remote programming.
        0x10 RemoteProgramming {
            failed: bool = "Whether there was an error.",
            percent: u8 = "How much is done.",
        },
        /// Asks for an event from the log.
        0x11 RequestEvent { number: u16 as Be<2> = "Which." },
        /// The zones' values.
        0x12 ZoneValues { data: Raw<'a> = "No layout is given." },
        /// Asks for the newest event in the log.
        0x13 RequestLastEvent,
        /// A key was pressed.
        0x14 KeyPress { data: Secret<Raw<'a>> = "No layout is given. Keys spell passwords." },
        /// The reply to a key press.
        0x15 KeyPressResponse { data: Raw<'a> = "No layout is given." },
        /// The reply to a command that has one of its own.
        0x16 CommandResponse {
            response: CommandResponse<'a> as Measured = "Which, with its information.",
        },
    }
}

codes! {
    /// How serious a log line is.
    pub struct LogLevel(u8) {
        BUG = 0, "bug";
        INFO = 1, "info";
        DEBUG = 2, "debug";
        TRACE = 3, "trace";
        WARNING = 4, "warning";
        ERROR = 5, "error";
    }
}

impl<'a> From<Command<'a>> for Message<'a> {
    fn from(command: Command<'a>) -> Self {
        Self::Command { command }
    }
}

impl From<ResponseCode> for Message<'_> {
    fn from(response: ResponseCode) -> Self {
        Self::Acknowledge { response }
    }
}

impl Message<'_> {
    /// Whether it must come with the password of the installer or of a master.
    pub const fn needs_password(&self) -> bool {
        matches!(self.code(), 0x02 | 0x03 | 0x05 | 0x09 | 0x0B | 0x16)
    }

    /// The type of its reply, if it gets one. An `Acknowledge` may always come instead, and is what
    /// a type outside the table is expected to get.
    pub const fn reply_code(&self) -> Option<u8> {
        match self.code() {
            0x03 => Some(0x04),
            0x05 => Some(0x06),
            0x0B => Some(0x0C),
            0x0E => Some(0x0F),
            0x11 | 0x13 => Some(0x07),
            0x14 => Some(0x15),
            0x08..=0x09 | 0x10 => None,
            code if Self::is_reply(code) => None,
            _ => Some(0x00),
        }
    }

    /// The response code, in a reply that has one.
    pub const fn response_code(&self) -> Option<ResponseCode> {
        match *self {
            Self::Acknowledge { response } | Self::ParameterWriteResponse { response, .. } => {
                Some(response)
            }
            Self::ParameterReadResponse { reading } => Some(reading.response),
            _ => None,
        }
    }

    /// Whether it is a reply that says no.
    pub fn is_refusal(&self) -> bool {
        self.response_code().is_some_and(|code| !code.is_accepted())
    }

    /// Whether messages of type `code` are only ever replies.
    pub(crate) const fn is_reply(code: u8) -> bool {
        matches!(code, 0x00 | 0x04 | 0x06 | 0x0C | 0x0F | 0x15 | 0x16)
    }

    /// Whether messages of type `code` change nothing.
    pub(crate) const fn is_query(code: u8) -> bool {
        matches!(code, 0x05 | 0x11 | 0x13)
    }
}

/// Behind a length byte, which follows the code if there is one.
enum Measured {}

fn measured<'a, T>(
    reader: &mut Reader<'a>,
    read: impl FnOnce(&mut Reader<'a>) -> Result<T, Error>,
) -> Result<T, Error> {
    let len: u8 = reader.field("length")?;
    let mut room = reader.split(len.into())?;
    let value = read(&mut room)?;
    room.finish().map(|()| value)
}

impl<'a> Format<'a, Text<'a>> for Measured {
    fn read(reader: &mut Reader<'a>) -> Result<Text<'a>, Error> {
        measured(reader, |room| room.field("text"))
    }

    fn write(text: &Text<'a>, writer: &mut Writer<'_>) -> Result<(), Error> {
        with_length(writer, |writer| writer.bytes(text.0)).map(drop)
    }
}

macro_rules! measured_tables {
    ($($table:ident: $code:ty),*) => {$(
        impl<'a> Format<'a, $table<'a>> for Measured {
            #[inline]
            fn read(reader: &mut Reader<'a>) -> Result<$table<'a>, Error> {
                let code = <$code>::from_be_bytes(reader.array()?);
                measured(reader, |room| $table::read_fields(code, room))
            }

            fn write(row: &$table<'a>, writer: &mut Writer<'_>) -> Result<(), Error> {
                writer.bytes(&row.code().to_be_bytes())?;
                with_length(writer, |writer| row.write_fields(writer)).map(drop)
            }
        }
    )*};
}
measured_tables!(Command: u16, CommandResponse: u16, Status: u8);
