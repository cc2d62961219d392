//! The dialect of the C120P payphone validator: eleven commands at 4800 baud, and a READY line.
//!
//! It has no event counter. Asking twice gives the same coin twice, so only an edge on the READY
//! line tells one coin from the next. That line is not on the serial port: the application reads
//! and drives it, through [`Host::set_ready`] and [`Host::drives_ready`].

mod answer;
mod device;
mod host;

use vendwire_framing::codec::{Field, Fixed, Le, Raw, Reader, Writer};
use vendwire_framing::{Error, messages};

use crate::PROTOCOL;
use crate::frame::{Address, DONE};
use crate::message::{CoinError, FaultCode, Mask, Master, Status};

pub use answer::Answer;
pub use device::Device;
pub use host::{Config, Event, Host};

/// The line's speed.
pub const BAUD: u32 = 4800;

/// The validator's fixed address.
pub const ADDRESS: Address = Address(2);

/// How many coins it knows.
pub const WINDOWS: usize = 12;

messages! {
    /// What a host asks of a C120P. The code is the frame's header.
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Asks whether it is there.
        254 SimplePoll,
        /// Asks for its state.
        248 Status,
        /// Asks for its production build.
        243 BuildVersion,
        /// Asks for its serial number.
        242 SerialNumber,
        /// Asks what became of the last coin.
        235 LastCoin,
        /// Runs the diagnostics.
        232 SelfCheck,
        /// Chooses the coins to accept, in EEPROM.
        231 SetInhibits { enabled: Mask<'a> as Fixed<2> = "The windows to accept." },
        /// Asks which coins are accepted.
        230 Inhibits,
        /// Allows or stops all acceptance, in EEPROM.
        228 SetMasterInhibit { state: Master = "Empty to stop it." },
        /// Asks whether acceptance is allowed.
        227 MasterInhibit,
        /// Reprograms its coins.
        200 DownloadCoinData { data: Raw<'a> = "Up to 252 bytes, whose format is not public." },
    }
}

messages! {
    /// What a C120P answers. The code is the header of the request.
    #[derive(Copy)]
    pub enum Reply<'a>: u8 {
        /// Done, with nothing to tell.
        0 Ack,
        /// Its state.
        248 Status { status: Status = "The state." },
        /// Its production build.
        243 BuildVersion { version: u8 = "0 for a prototype." },
        /// Its serial number.
        242 SerialNumber { serial: u32 as Le<3> = "The number." },
        /// What became of the last coin.
        235 LastCoin { coin: LastCoin = "The same until the next coin." },
        /// The most urgent fault.
        232 SelfCheck { fault: FaultCode = "What is wrong." },
        /// The coins accepted.
        230 Inhibits { enabled: Mask<'a> as Fixed<2> = "Their windows." },
        /// Whether acceptance is allowed, whatever the INHIBIT line says.
        227 MasterInhibit { state: Master = "Empty if not." },
    }
}

impl<'a> Reply<'a> {
    /// Reads a reply frame's `header` and `data` in the light of the `request` header before it.
    pub fn answering(request: u8, header: u8, data: &'a [u8]) -> Result<Self, Error> {
        match (header, request) {
            (DONE, 254 | 231 | 228 | 200) => Self::parse(DONE, data),
            (DONE, _) => Self::parse(request, data),
            _ => Err(Error::invalid(PROTOCOL, "header", "0 in a reply from a C120P")),
        }
    }
}

/// What became of a coin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
pub enum LastCoin {
    /// It was accepted, in this window from 1.
    Credit(u8),
    /// It was not, or there has been none.
    Error(CoinError),
}

impl Field<'_> for LastCoin {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        match reader.byte()? {
            0 => CoinError::read(reader).map(Self::Error),
            window => Ok(Self::Credit(window)),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match *self {
            Self::Credit(0) => Err(writer.invalid("a window from 1")),
            Self::Credit(window) => writer.byte(window),
            Self::Error(error) => writer.bytes(&[0, error.0]),
        }
    }
}
