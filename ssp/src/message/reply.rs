//! What a device answers.

use vendwire_framing::codec::{Be, Counted, Each, Field, Le, List, Optional, Raw};
use vendwire_framing::codec::{Reader, Sink, Text, Writer};
use vendwire_framing::{Error, messages, record};

use super::codes::*;
use super::{ChannelValues, Clock, Dialect, Events, Identity, Levels, MAX_CHANNELS};
use super::{Request, Reteach, Setup};
use crate::PROTOCOL;

messages! {
    /// A reply. It does not name its command, so the code here is that of the request, but for
    /// `Ok`, `Refused` and `CoinRejected`. Read one with [`answering`](Self::answering).
    pub enum Reply<'a>: u8 {
        /// What the device is and takes.
        0x05 Setup { setup: Setup<'a> = "The layout depends on the unit type." },
        /// What has happened since the last poll.
        0x07 Events { events: Events<'a> = "The events, oldest first." },
        /// The serial number.
        0x0C SerialNumber { serial: u32 as Be<4> = "The number." },
        /// A short form of the set-up.
        0x0D UnitData {
            identity: Identity = "What the device is.",
            multiplier: u32 as Be<3> = "What channel values are multiplied by.",
            version: u8 = "Its protocol version.",
        },
        /// The value of each channel.
        0x0E ChannelValues { channels: ChannelValues = "From channel 1 on." },
        /// The security of each channel.
        0x0F ChannelSecurity {
            security: heapless::Vec<Security, MAX_CHANNELS> as Counted = "From channel 1 on.",
        },
        /// Which channels were taught anew.
        0x10 ChannelReteach { reteach: Reteach = "How often, and which." },
        /// Why the last note came back.
        0x17 NoteRejected { reason: NoteReject = "The reason." },
        /// The events of version 4 are on.
        0x19 HigherEvents { version: u8 = "The device's protocol version." },
        /// The firmware's full name.
        0x20 FirmwareVersion { version: Text<'a> = "The name." },
        /// The dataset's full name.
        0x21 DatasetVersion { version: Text<'a> = "The name." },
        /// What is stored.
        0x22 Levels { levels: Levels as Counted = "A count for each denomination." },
        /// How barcodes are read.
        0x23 BarcodeConfiguration {
            fitted: Readers = "The readers it has.",
            enabled: Readers = "Those in use.",
            format: BarcodeFormat = "The kind of barcode.",
            characters: u8 = "Its length.",
        },
        /// Whether notes or tickets are refused.
        0x25 BarcodeInhibit { inhibit: BarcodeInhibit = "What is refused." },
        /// The last ticket.
        0x27 Barcode {
            status: TicketStatus = "Where it is.",
            barcode: Text<'a> as Prefixed = "What it says.",
        },
        /// Whether notes unfit for storing are given back.
        0x30 RefillMode { on: bool = "Whether they are." },
        /// A coin acceptor's optical sensors.
        0x32 Optos { optos: u8 = "A bit a sensor, as the device's manual says." },
        /// One level.
        0x35 Level { count: u16 as Le<2> = "How many are stored." },
        /// A coin acceptor's counter.
        0x36 Counter { count: u32 as Le<3> = "Its value." },
        /// Where a denomination goes.
        0x3C Route { route: Route = "Where." },
        /// The smallest amount that can be paid.
        0x3E MinimumPayout { value: u32 as Le<4> = "In hundredths." },
        /// The notes in a Note Float.
        0x41 NotePositions { notes: Positions = "The last one is the only one that can move." },
        /// The calibration mode is set.
        0x47 CalibrationPeriod {
            seconds: Option<u16> as Optional<Le<2>> = "The least time between calibrations.",
        },
        /// The device's part of the key exchange.
        0x4C KeyExchange { public: u64 as Le<8> = "Its intermediate key." },
        /// The revision of each module.
        0x4F BuildRevision { modules: List<'a, BuildRevision> = "The modules." },
        /// How a hopper pays.
        0x51 Options { options: HopperOptions = "How." },
        /// What the last operation moved to the cashbox.
        0x53 CashboxData {
            levels: Levels as Counted = "A count for each denomination.",
            unrecognised: u32 as Le<4> = "How many more were moved but not recognised.",
        },
        /// The note counters.
        0x58 NoteCounters { counters: NoteCounters = "They outlast a power cut, and wrap." },
        /// Whether the clock outlasts a power cut.
        0x62 ClockConfiguration { persistent: bool = "Whether it does." },
        /// The time.
        0x63 Clock { time: Clock = "The time." },
        /// Why the last coin came back.
        0x97 CoinRejected { reason: CoinReject = "The reason." },
        /// A coin acceptor's inputs.
        0xB4 Inputs { inputs: Raw<'a> = "A bit an input, as the device's manual says." },
        /// The result of a coin acceptor's test.
        0xB5 SelfCheck {
            fault: u8 = "A code from the device's manual.",
            detail: Raw<'a> = "More about it.",
        },
        /// The command was taken, and there is nothing more to say.
        0xF0 Ok,
        /// The command was not carried out.
        0xF8 Refused {
            status: Status = "The reply's first byte.",
            reason: Option<Reason> = "More about it.",
        },
    }
}

impl<'a> Reply<'a> {
    /// Reads the data of a frame in the light of the `request` before it.
    #[inline]
    pub fn answering(request: &Request, dialect: Dialect, data: &'a [u8]) -> Result<Self, Error> {
        Self::to_code(request.code(), request.wants_no_data(), dialect, data)
    }

    /// Reads the reply to the request with `code`. A `bare` one has no row of its own.
    #[inline]
    pub(crate) fn to_code(
        code: u8,
        bare: bool,
        dialect: Dialect,
        data: &'a [u8],
    ) -> Result<Self, Error> {
        match (code, data) {
            (0x07 | 0x56, [0xF0, events @ ..]) if !bare => {
                Ok(Self::Events { events: Events::new(dialect, events) })
            }
            (_, [0xF0, fields @ ..]) => Self::granted(code, bare, dialect, fields),
            (_, [status @ 0xF1..=0xFF, rest @ ..]) => {
                let mut reader = Reader::new(PROTOCOL, rest);
                let reason = reader.field::<Option<u8>>("reason")?;
                reader.finish()?;
                let reason = reason.map(|reason| Reason::new(code, reason));
                Ok(Self::Refused { status: Status(*status), reason })
            }
            _ => Err(Error::invalid(PROTOCOL, "status", "F0 to FF at the start of a reply")),
        }
    }

    fn granted(code: u8, bare: bool, dialect: Dialect, fields: &'a [u8]) -> Result<Self, Error> {
        match code {
            0x15 if !bare => Self::parse(0x05, fields),
            0x17 if !bare && dialect.unit == UnitType::COIN_ACCEPTOR => Self::parse(0x97, fields),
            _ if !bare && Self::CODES.contains(&code) => Self::parse(code, fields),
            _ if fields.is_empty() => Ok(Self::Ok),
            _ => Ok(Self::Unknown { code, data: Raw(fields) }),
        }
    }

    /// Appends the data of a frame: the status and the fields.
    pub fn to_data(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            if !matches!(self, Self::Refused { .. }) {
                Status::OK.write(writer)?;
            }
            self.write_fields(writer)
        })
    }

    /// The reply's first byte.
    pub const fn status(&self) -> Status {
        if let Self::Refused { status, .. } = self { *status } else { Status::OK }
    }
}

/// Why a command cannot be processed. The table depends on the command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Reason {
    /// For a payout, float, emptying or calibration.
    Payout(PayoutRefusal),
    /// For enabling or setting up a note payout.
    Enable(EnableRefusal),
    /// For moving a Note Float's last note.
    Note(NoteRefusal),
    /// For a command that has no table.
    Other(u8),
}

impl Reason {
    fn new(request: u8, code: u8) -> Self {
        match request {
            0x33 | 0x3D | 0x3F | 0x44 | 0x46 | 0x48 | 0x52 => Self::Payout(PayoutRefusal(code)),
            0x3B | 0x3C | 0x41 | 0x45 | 0x5C => Self::Enable(EnableRefusal(code)),
            0x42 | 0x43 => Self::Note(NoteRefusal(code)),
            _ => Self::Other(code),
        }
    }
}

impl Field<'_> for Reason {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.byte().map(Self::Other)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let (Self::Payout(PayoutRefusal(code))
        | Self::Enable(EnableRefusal(code))
        | Self::Note(NoteRefusal(code))
        | Self::Other(code)) = *self;
        writer.byte(code)
    }
}

/// The notes in a Note Float, oldest first.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Positions {
    /// In hundredths.
    Values(heapless::Vec<u32, 63>),
    /// By channel.
    Channels(heapless::Vec<u8, 253>),
}

impl Field<'_> for Positions {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        match reader.peek() {
            [count @ 1..=255, notes @ ..] if notes.len() == usize::from(*count) => {
                reader.field_as::<Counted, _>("notes").map(Self::Channels)
            }
            _ => reader.field_as::<Counted<Le<4>>, _>("notes").map(Self::Values),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self {
            Self::Values(notes) => writer.field_as::<Counted<Le<4>>, _>("notes", notes),
            Self::Channels(notes) => writer.field_as::<Counted, _>("notes", notes),
        }
    }
}

record! {
    /// The revision of one module.
    #[derive(Copy)]
    pub struct BuildRevision {
        unit: UnitType = "The module.",
        revision: u16 as Le<2> = "Its revision.",
    }

    /// How many notes a device has handled.
    pub struct NoteCounters {
        count: u8 = "How many counters follow: 5, unless there are `more`.",
        stacked: u32 as Le<4> = "Put into the cashbox.",
        stored: u32 as Le<4> = "Put into the payout.",
        dispensed: u32 as Le<4> = "Paid out.",
        transferred: u32 as Le<4> = "Moved from the payout to the cashbox.",
        rejected: u32 as Le<4> = "Given back.",
        more: heapless::Vec<u32, 8> as Each<Le<4>> = "Those that later devices add.",
    }
}

/// The format of text behind a byte that gives its length.
enum Prefixed {}

impl<'a> vendwire_framing::codec::Format<'a, Text<'a>> for Prefixed {
    fn read(reader: &mut Reader<'a>) -> Result<Text<'a>, Error> {
        let len = reader.byte()?;
        reader.take(len.into()).map(Text)
    }

    fn write(text: &Text<'a>, writer: &mut Writer<'_>) -> Result<(), Error> {
        let len = u8::try_from(text.0.len()).map_err(|_| writer.invalid("shorter text"))?;
        (len, *text).write(writer)
    }
}
