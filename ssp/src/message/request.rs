//! What the host sends.

use vendwire_framing::codec::{Be, Chars, Counted, Field, Le, Raw, Reader, Sink, Writer};
use vendwire_framing::{Error, messages, record};

use super::codes::*;
use super::money::{Country, Denomination, Levels, Minimum};
use crate::PROTOCOL;
use crate::encryption::FixedKey;

messages! {
    /// A command. Countries and modes that are optional here are sent from version 6 on.
    pub enum Request<'a>: u8 {
        /// Restarts the device.
        0x01 Reset,
        /// Says which channels are accepted. After power-up none is.
        0x02 SetInhibits {
            enabled: heapless::Vec<u8, 8> = "A bit a channel, channel 1 lowest and first; 1 accepts.",
        },
        /// Lights the bezel.
        0x03 DisplayOn,
        /// Darkens the bezel.
        0x04 DisplayOff,
        /// Asks what the device is and what it takes.
        0x05 SetupRequest,
        /// Agrees on a version, which decides the events and their layout.
        0x06 HostProtocolVersion { version: u8 = "The host's version." },
        /// Asks for events. It also keeps the note in escrow.
        0x07 Poll,
        /// Gives back the note in escrow.
        0x08 Reject,
        /// Takes the device out of service.
        0x09 Disable,
        /// Puts the device into service.
        0x0A Enable,
        /// Starts remote programming. A [`FileHeader`] and blocks follow, with no command code.
        0x0B StartProgramming { kind: FileKind = "What is to be programmed." },
        /// Asks for the serial number.
        0x0C GetSerialNumber,
        /// Asks for a short form of the set-up.
        0x0D UnitData,
        /// Asks for the value of each channel.
        0x0E ChannelValues,
        /// Asks for the security of each channel.
        0x0F ChannelSecurity,
        /// Asks which channels were taught anew.
        0x10 ChannelReteach,
        /// Makes the device expect the sequence bit 0 next.
        0x11 Sync,
        /// Says where a coin acceptor may send a coin.
        0x12 UpdateCoinRoute {
            channel: u8 = "The coin's channel.",
            routes: u8 = "A bit for each route that is allowed, route 1 lowest.",
        },
        /// Pays coins from a single hopper.
        0x13 Dispense { coins: u8 = "How many." },
        /// Unlocks a single hopper.
        0x14 HostSerialNumber { serial: u32 as Be<4> = "The number that the hopper was taught." },
        /// Asks a single hopper what it is.
        0x15 HopperSetupRequest,
        /// Ends remote programming and asks how it went.
        0x16 ProgrammingStatus,
        /// Asks why the last coin or note came back.
        0x17 LastRejectCode,
        /// Keeps the note in escrow for ten more seconds.
        0x18 Hold,
        /// Turns on the events of version 4. `HostProtocolVersion` has replaced it.
        0x19 EnableHigherEvents,
        /// Asks for the firmware's full name.
        0x20 GetFirmwareVersion,
        /// Asks for the dataset's full name.
        0x21 GetDatasetVersion,
        /// Asks how many of each denomination are stored.
        0x22 GetAllLevels,
        /// Asks how barcodes are read.
        0x23 GetBarcodeConfiguration,
        /// Says how barcodes are read.
        0x24 SetBarcodeConfiguration {
            enabled: Readers = "The readers to use.",
            format: BarcodeFormat = "The kind of barcode.",
            characters: u8 = "Its length: 6 to 24.",
        },
        /// Asks whether notes or tickets are refused.
        0x25 GetBarcodeInhibit,
        /// Says whether notes or tickets are refused.
        0x26 SetBarcodeInhibit { inhibit: BarcodeInhibit = "What to refuse." },
        /// Asks for the last ticket's barcode.
        0x27 GetBarcodeData,
        /// A command of the manufacturer's.
        0x30 Extension { command: Extension<'a> = "The command." },
        /// Pulses solenoids of a coin acceptor.
        0x31 TestSolenoids { solenoids: Solenoids = "Which." },
        /// Asks for a coin acceptor's optical sensors.
        0x32 ReadOptos,
        /// Pays an amount. To a coin acceptor the same code means `TestOutputs`.
        0x33 PayoutAmount {
            value: u32 as Le<4> = "In hundredths.",
            country: Option<Country> = "The currency.",
            mode: Option<Mode> = "Whether to pay, or only to say if that is possible.",
        },
        /// Adds to a hopper's level. To a coin acceptor the same code means `ReadInputs`.
        0x34 SetLevel {
            count: u16 as Le<2> = "How many coins were added; 0 clears the level.",
            denomination: Denomination = "Which coin.",
        },
        /// Asks for one level. To a coin acceptor the same code means `SelfCheck`.
        0x35 GetLevel { denomination: Denomination = "Which coin or note." },
        /// Reads, clears or stores a coin acceptor's counters.
        0x36 RequestCounter { counter: Counter = "Which." },
        /// Makes a hopper pass all further traffic through.
        0x37 PassThrough { port: Port = "To which port." },
        /// Stops the payout.
        0x38 HaltPayout,
        /// Says where a denomination goes.
        0x3B SetRoute {
            route: Route = "Where.",
            denomination: Denomination = "Which coin or note.",
        },
        /// Asks where a denomination goes.
        0x3C GetRoute { denomination: Denomination = "Which coin or note." },
        /// Moves all but an amount to the cashbox.
        0x3D FloatAmount {
            minimum: Minimum = "The smallest payout that must stay possible.",
            value: u32 as Le<4> = "What to keep, in hundredths.",
            country: Option<Country> = "The currency.",
            mode: Option<Mode> = "Whether to float, or only to say if that is possible.",
        },
        /// Asks for the smallest amount that can be paid.
        0x3E GetMinimumPayout { country: Option<Country> = "The currency." },
        /// Moves everything to the cashbox, uncounted.
        0x3F EmptyAll,
        /// Says whether a hopper's coin mechanism takes a coin.
        0x40 SetCoinInhibit {
            accept: bool = "Whether it does.",
            value: u16 as Le<2> = "The coin, in hundredths.",
            country: Option<Country> = "The currency.",
        },
        /// Asks which notes a Note Float holds.
        0x41 GetNotePositions,
        /// Pays a Note Float's last note.
        0x42 PayoutNote,
        /// Moves a Note Float's last note to the cashbox.
        0x43 StackNote,
        /// Moves all but these to the cashbox.
        0x44 FloatByDenomination {
            levels: Levels as Counted = "What to keep.",
            mode: Mode = "Whether to float, or only to say if that is possible.",
        },
        /// Says how a Note Float names notes.
        0x45 SetValueReporting { reporting: Reporting = "How." },
        /// Pays just these.
        0x46 PayoutByDenomination {
            levels: Levels as Counted = "What to pay.",
            mode: Mode = "Whether to pay, or only to say if that is possible.",
        },
        /// Says when a hopper calibrates itself.
        0x47 SetCalibrationMode { on_command: bool = "Only when told to." },
        /// Calibrates a hopper now.
        0x48 RunCalibration,
        /// Turns a hopper's coin mechanism on or off.
        0x49 SetCoinMechInhibit { accept: bool = "Whether it takes coins." },
        /// The first step of the key exchange.
        0x4A SetGenerator { generator: u64 as Le<8> = "A prime." },
        /// The second step of the key exchange.
        0x4B SetModulus { modulus: u64 as Le<8> = "A prime." },
        /// The last step of the key exchange.
        0x4C RequestKeyExchange { public: u64 as Le<8> = "The host's intermediate key." },
        /// Changes the line's speed after the reply.
        0x4D SetBaudRate {
            speed: Speed = "The new speed.",
            persistent: bool = "Whether it outlasts a reset.",
        },
        /// Makes a hopper send coins beyond these levels to the cashbox.
        0x4E SetCashboxLimits { levels: Levels as Counted = "The most to keep." },
        /// Asks for the revision of each module.
        0x4F GetBuildRevision,
        /// Says how a hopper pays.
        0x50 SetOptions { options: HopperOptions = "How." },
        /// Asks how a hopper pays.
        0x51 GetOptions,
        /// Moves everything to the cashbox, and counts it.
        0x52 SmartEmpty,
        /// Asks what the last operation moved to the cashbox.
        0x53 GetCashboxData,
        /// Sets the bezel's colour.
        0x54 ConfigureBezel {
            red: u8 = "From 0 to 255.",
            green: u8 = "From 0 to 255.",
            blue: u8 = "From 0 to 255.",
            persistent: bool = "Whether it outlasts a reset.",
            mode: Option<BezelMode> = "How it shines, on later firmware.",
        },
        /// Like `Poll`, but the events that matter repeat until `EventAck`.
        0x56 PollWithAck,
        /// Clears the repeating events.
        0x57 EventAck,
        /// Asks for the note counters.
        0x58 GetNoteCounters,
        /// Sets the note counters to zero.
        0x59 ResetNoteCounters,
        /// Sets the options of a hopper's coin mechanism.
        0x5A SetCoinMechOptions { options: CoinMechOptions = "The options." },
        /// Stops storing and paying notes.
        0x5B DisablePayout,
        /// Starts storing and paying notes.
        0x5C EnablePayout { options: Option<PayoutOptions> = "A Note Float needs them." },
        /// Mixes a hopper's coins.
        0x5D StirCoins { seconds: u8 = "For how long." },
        /// Changes the fixed key, from the next key exchange on.
        0x60 SetFixedKey { key: FixedKey = "The new key." },
        /// Restores the default fixed key and restarts.
        0x61 ResetFixedKey,
        /// Asks whether the clock outlasts a power cut.
        0x62 GetClockConfiguration,
        /// Asks for the time.
        0x63 GetClock,
        /// Sets the time.
        0x64 SetClock { time: Clock = "The time." },
        /// Turns on the events of a ticket printer.
        0x72 EnableTicketEvents,
        /// Sets how many notes a payout holds in escrow.
        0x7A SetEscrowSize { notes: u8 = "How many." },
        /// Pulses outputs of a coin acceptor. On the wire it is `33` and one byte.
        0xB3 TestOutputs { outputs: u8 = "A bit an output, as the device's manual says." },
        /// Asks for a coin acceptor's inputs. On the wire it is `34` alone.
        0xB4 ReadInputs,
        /// Makes a coin acceptor test itself. On the wire it is `35` alone.
        0xB5 SelfCheck,
    }
}

/// Three commands of coin acceptors share their codes with payout commands. The table lists them
/// with this bit set.
const SECOND_MEANING: u8 = 0x80;

impl<'a> Request<'a> {
    /// Reads the data of a frame.
    #[inline]
    pub fn from_data(data: &'a [u8]) -> Result<Self, Error> {
        match *data {
            [] => Err(Error::invalid(PROTOCOL, "data", "a command")),
            [code @ 0x33, _] | [code @ (0x34 | 0x35)] => {
                Self::parse(code | SECOND_MEANING, &data[1..])
            }
            [code @ 0xB3..=0xB5, ..] => Ok(Self::Unknown { code, data: Raw(&data[1..]) }),
            [code, ..] => Self::parse(code, &data[1..]),
        }
    }

    /// Whether its reply has no known fields, although a reply with its code may.
    #[inline]
    pub(crate) fn wants_no_data(&self) -> bool {
        match self {
            Self::Extension { command } => *command != Extension::GetRefillMode,
            Self::RequestCounter { counter } => matches!(*counter, Counter::CLEAR | Counter::STORE),
            Self::Unknown { .. } => true,
            _ => false,
        }
    }

    /// Whether it starts moving stored money, or asks if that is possible.
    pub(crate) const fn moves_money(&self) -> bool {
        matches!(self.code(), 0x13 | 0x33 | 0x3D | 0x3F | 0x42..=0x44 | 0x46 | 0x52)
    }

    /// Appends the data of a frame: the code and the fields.
    pub fn to_data(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            writer.byte(match self {
                Self::TestOutputs { .. } | Self::ReadInputs | Self::SelfCheck => {
                    self.code() & !SECOND_MEANING
                }
                _ => self.code(),
            })?;
            self.write_fields(writer)
        })
    }
}

/// A command of the manufacturer's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Extension<'a> {
    /// Says whether a SMART Payout gives back notes unfit for storing, rather than stack them.
    SetRefillMode(bool),
    /// Asks whether it does.
    GetRefillMode,
    /// One that is not published.
    Other(Raw<'a>),
}

impl<'a> Field<'a> for Extension<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(match reader.take_rest() {
            [0x05, 0x81, 0x10, 0x11, on @ (0 | 1)] => Self::SetRefillMode(*on == 1),
            [0x05, 0x81, 0x10, 0x01] => Self::GetRefillMode,
            other => Self::Other(Raw(other)),
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match *self {
            Self::SetRefillMode(on) => writer.bytes(&[0x05, 0x81, 0x10, 0x11, on.into()]),
            Self::GetRefillMode => writer.bytes(&[0x05, 0x81, 0x10, 0x01]),
            Self::Other(raw) => raw.write(writer),
        }
    }
}

record! {
    /// A device's date and time.
    #[derive(Copy, Default)]
    pub struct Clock {
        day: u8 = "From 1.",
        month: u8 = "From 1.",
        year: u8 = "Its last two digits.",
        hour: u8 = "From 0.",
        minute: u8 = "From 0.",
        second: u8 = "From 0.",
    }

    /// The first block of a file for remote programming.
    #[derive(Copy)]
    pub struct FileHeader {
        blocks: u16 as Le<2> = "How many blocks the file has, with this one.",
        manufacturer: Chars<3> = "Such as `ITL`.",
        kind: FileKind = "What it holds.",
        unit_subtype: u8 = "The model it is for.",
        unit_version: u8 = "That model's version.",
        block_length: u8 = "The size of every block: 11 to 236.",
        crc: u16 as Le<2> = "The CRC of all the other blocks.",
    }
}

impl FileHeader {
    /// Reads a file's first block.
    pub fn from_block(block: &[u8]) -> Result<Self, Error> {
        let header: Self = Reader::new(PROTOCOL, block).field("header")?;
        if header.blocks == 0 {
            Err(Error::invalid(PROTOCOL, "blocks", "at least the header"))
        } else if usize::from(header.block_length) != block.len() || block.len() > 236 {
            Err(Error::invalid(PROTOCOL, "block_length", "the size of the header block, 11 to 236"))
        } else {
            Ok(header)
        }
    }

    /// Appends the block, filled up with zeros.
    pub fn to_block(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            self.write(writer)?;
            (11..self.block_length).try_for_each(|_| writer.byte(0))
        })
    }
}
