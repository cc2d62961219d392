//! The coin changer, levels 2 and 3.

use vendwire_framing::codec::{Be, Field, List, Raw, Reader, Writer};
use vendwire_framing::{Error, codes, flags, messages, record};

use super::common::pack;
use super::{Counts, Credits, CurrencyCode, Identity, Types};

messages! {
    /// What the controller asks of a changer. The `0F` commands need level 3.
    pub enum Command<'a>: u16 as Be<2> {
        /// Returns to the power-on state.
        0x08 Reset,
        /// Asks for the level, currency and coins.
        0x09 Setup,
        /// Asks what the tubes hold.
        0x0A TubeStatus,
        /// Asks what has happened.
        0x0B Poll,
        /// Chooses the coins.
        0x0C CoinType {
            accept: Types = "The coins to take.",
            manual_dispense: Types = "The coins that the changer's own buttons may pay.",
        },
        /// Pays coins of one type.
        0x0D Dispense { coins: Coins = "Which, and how many." },
        /// Asks for the identity and the options on offer.
        0x0F00 Identification,
        /// Turns options on.
        0x0F01 FeatureEnable { options: Options = "The options." },
        /// Pays a value in coins of the changer's choosing.
        0x0F02 Payout { value: u8 = "In scale units." },
        /// Asks what the last payout paid. ACK means that it is still running.
        0x0F03 PayoutStatus,
        /// Asks what was paid since the last time. ACK means that the payout has ended.
        0x0F04 PayoutValuePoll,
        /// Asks for the state of the changer's parts.
        0x0F05 DiagnosticStatus,
        /// Asks what was filled in by hand.
        0x0F06 ManualFillReport,
        /// Asks what was paid out by hand.
        0x0F07 ManualPayoutReport,
        /// A command of the maker's.
        0x0FFF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

messages! {
    /// What a changer answers. The code is that of the command.
    pub enum Reply<'a>: u16 as Be<2> {
        /// What the changer is set up for.
        0x09 Setup { setup: Setup = "The set-up." },
        /// What the tubes hold. A tube that is full and holds 0 is faulty.
        0x0A TubeStatus {
            full: Types = "The full tubes.",
            counts: Counts<u8> = "The coins that are certainly there.",
        },
        /// What has happened.
        0x0B Activity { events: List<'a, Activity> = "In order." },
        /// Who the changer is.
        0x0F00 Identification {
            identity: Identity = "The identity.",
            options: Options = "The options on offer.",
        },
        /// What the last payout paid. The changer forgets it once this is acknowledged.
        0x0F03 PayoutStatus { counts: Counts<u8> = "The coins of each type." },
        /// What was paid since the last time.
        0x0F04 PayoutValue { value: u8 = "In scale units." },
        /// The state of the changer's parts.
        0x0F05 DiagnosticStatus { status: Diagnostics = "The codes." },
        /// What was filled in by hand.
        0x0F06 ManualFillReport { counts: Counts<u8> = "The coins of each type." },
        /// What was paid out by hand.
        0x0F07 ManualPayoutReport { counts: Counts<u8> = "The coins of each type." },
        /// A reply of the maker's.
        0x0FFF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

record! {
    /// What a changer is set up for.
    pub struct Setup {
        level: u8 = "2 or 3.",
        currency: CurrencyCode = "The currency.",
        scale: u8 = "What a scale unit is worth.",
        decimals: u8 = "The decimal places of that.",
        routing: Types = "The coins that have a tube.",
        credits: Credits = "What each coin is worth.",
    }
}

/// Up to 15 coins of one type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Coins {
    /// The type.
    pub coin: u8,
    /// How many.
    pub count: u8,
}

impl Field<'_> for Coins {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.byte().map(|byte| Self { coin: byte & 15, count: byte >> 4 })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(pack(writer, (self.count, 15), (self.coin, 4))?)
    }
}

/// The answer to DIAGNOSTIC STATUS.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Diagnostics {
    /// The codes.
    pub codes: heapless::Vec<Diagnostic, 8>,
    /// Half a code, which some changers append.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub odd_byte: Option<u8>,
}

impl Field<'_> for Diagnostics {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let codes = Field::read(&mut reader.split(reader.peek().len() & !1)?)?;
        Ok(Self { codes, odd_byte: Field::read(reader)? })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.codes.write(writer)?;
        self.odd_byte.write(writer)
    }
}

/// One entry of the answer to POLL.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Activity {
    /// Coins were paid by the changer's own buttons.
    DispensedManually {
        /// The type.
        coin: u8,
        /// How many: 7 at most.
        count: u8,
        /// The coins now in the tube.
        in_tube: u8,
    },
    /// A coin came in.
    Deposited {
        /// The type.
        coin: u8,
        /// Where it went.
        routing: Routing,
        /// The coins now in the tube.
        in_tube: u8,
    },
    /// Things that are no coin came in.
    Slugs {
        /// How many: 31 at most.
        count: u8,
    },
    /// The changer's state.
    Status {
        /// The state.
        status: Status,
    },
}

impl Field<'_> for Activity {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let first = reader.byte()?;
        let (high, coin) = (first >> 4, first & 15);
        Ok(match first {
            0x80.. => Self::DispensedManually { coin, count: high & 7, in_tube: reader.byte()? },
            0x40.. => Self::Deposited { coin, routing: Routing(high & 3), in_tube: reader.byte()? },
            0x20.. => Self::Slugs { count: first & 31 },
            _ => Self::Status { status: Status(first) },
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match *self {
            Self::DispensedManually { coin, count, in_tube } => {
                writer.bytes(&[0x80 | pack(writer, (count, 7), (coin, 4))?, in_tube])
            }
            Self::Deposited { coin, routing, in_tube } => {
                writer.bytes(&[0x40 | pack(writer, (routing.0, 3), (coin, 4))?, in_tube])
            }
            Self::Slugs { count } => writer.byte(pack(writer, (1, 1), (count, 5))?),
            Self::Status { status } => writer.byte(pack(writer, (0, 0), (status.0, 5))?),
        }
    }
}

codes! {
    /// Where a coin went.
    pub struct Routing(u8) {
        CASH_BOX = 0, "cash box";
        TUBE = 1, "tube";
        REJECTED = 3, "rejected";
    }

    /// A changer's state. The busy and unplugged states repeat while they last.
    pub struct Status(u8) {
        RETURN_LEVER = 0x01, "return lever";
        PAYOUT_BUSY = 0x02, "payout busy";
        NO_CREDIT = 0x03, "coin validated but not credited";
        TUBE_SENSOR = 0x04, "tube sensor fault";
        DOUBLE_ARRIVAL = 0x05, "two coins too close";
        ACCEPTOR_UNPLUGGED = 0x06, "acceptor unplugged";
        TUBE_JAM = 0x07, "tube jam";
        ROM_CHECKSUM = 0x08, "ROM checksum error";
        ROUTING_ERROR = 0x09, "coin misrouted";
        BUSY = 0x0A, "busy";
        WAS_RESET = 0x0B, "was reset";
        COIN_JAM = 0x0C, "coin jam";
        COIN_PULLED = 0x0D, "attempt to pull back a credited coin";
    }

    /// The state of a part: a main code and a sub-code.
    pub struct Diagnostic(u16 as Be<2>) {
        STARTING = 0x0100, "starting";
        SHUTTING_DOWN = 0x0200, "shutting down";
        READY = 0x0300, "ready";
        KEYPAD_SHIFTED = 0x0400, "keypad shifted";
        MANUAL_FILL = 0x0510, "manual fill or payout running";
        NEW_INVENTORY = 0x0520, "new inventory available";
        INHIBITED = 0x0600, "inhibited by the controller";
        GENERAL = 0x1000, "general error";
        CHECKSUM_1 = 0x1001, "first configuration checksum";
        CHECKSUM_2 = 0x1002, "second configuration checksum";
        LOW_VOLTAGE = 0x1003, "low voltage";
        DISCRIMINATOR = 0x1100, "discriminator error";
        FLIGHT_DECK_OPEN = 0x1110, "flight deck open";
        RETURN_STUCK = 0x1111, "return stuck open";
        SENSOR_JAM = 0x1130, "jam in the sensor";
        POOR_DISCRIMINATION = 0x1141, "poor discrimination";
        SENSOR_A = 0x1150, "sensor A out of range";
        SENSOR_B = 0x1151, "sensor B out of range";
        SENSOR_C = 0x1152, "sensor C out of range";
        TEMPERATURE = 0x1153, "temperature out of range";
        SIZING_OPTICS = 0x1154, "sizing optics failure";
        GATE = 0x1200, "accept gate error";
        GATE_COIN_STAYED = 0x1230, "coin did not leave the gate";
        GATE_ALARM = 0x1231, "gate alarm";
        GATE_OPEN = 0x1240, "gate open without a coin";
        GATE_SENSOR = 0x1250, "post-gate sensor covered early";
        SEPARATOR = 0x1300, "separator error";
        SORT_SENSOR = 0x1310, "sort sensor error";
        DISPENSER = 0x1400, "dispenser error";
        CASSETTE = 0x1500, "cassette error";
        CASSETTE_REMOVED = 0x1502, "cassette removed";
        CASH_BOX_SENSOR = 0x1503, "cash box sensor error";
        STRAY_LIGHT = 0x1504, "stray light on the tube sensors";
    }
}

flags! {
    /// A level 3 changer's options.
    pub struct Options(u32 as Be<4>) {
        PAYOUT = 1, "The changer chooses the coins of a payout.";
        DIAGNOSTICS = 2, "Extended diagnostics.";
        MANUAL_REPORTS = 4, "Controlled manual fill and payout.";
        FILE_TRANSPORT = 8, "File transport.";
    }
}
