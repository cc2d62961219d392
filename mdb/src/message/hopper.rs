//! The coin hopper or tube dispenser.

use vendwire_framing::codec::{Be, Each, Field, List, Raw, Reader, Writer};
use vendwire_framing::{Error, codes, flags, messages, record};

use super::common::{PaidCounts, pack};
use super::{Counts, Credits, CurrencyCode, Identity, Types};

messages! {
    /// What the controller asks of a hopper.
    pub enum Command<'a>: u16 as Be<2> {
        /// Returns to the power-on state.
        0x58 Reset,
        /// Asks for the currency and coins.
        0x59 Setup,
        /// Asks what the dispensers hold.
        0x5A DispenserStatus,
        /// Asks what has happened.
        0x5B Poll,
        /// Chooses the coins that the hopper's own buttons may pay.
        0x5C ManualDispenseEnable { coins: Types = "The coins." },
        /// Pays coins of one type.
        0x5D00 DispenseCoins { coin: u8 = "The type.", count: u16 as Be<2> = "How many." },
        /// Pays a value in coins of the hopper's choosing.
        0x5D01 DispenseValue { value: u16 as Be<2> = "In scale units." },
        /// Asks what the last payout paid. ACK means that it is still running.
        0x5E00 PayoutStatus,
        /// Asks what was paid since the last time. ACK means that the payout has ended.
        0x5E01 PayoutValuePoll,
        /// Asks for the identity and the options on offer.
        0x5F00 Identification,
        /// Turns options on.
        0x5F01 FeatureEnable { options: Options = "The options." },
        /// A command of the maker's.
        0x5FFF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

messages! {
    /// What a hopper answers. The code is that of the command.
    pub enum Reply<'a>: u16 as Be<2> {
        /// What the hopper is set up for.
        0x59 Setup { setup: Setup = "The set-up." },
        /// What the dispensers hold. One that is full and holds 0 is faulty.
        0x5A DispenserStatus {
            full: Types = "The full ones.",
            counts: Counts<u16> as Each<Be<2>> = "The coins of each type.",
        },
        /// What has happened.
        0x5B Activity { events: List<'a, Activity> = "In order." },
        /// What the last payout paid.
        0x5E00 PayoutStatus { counts: Counts<u16> as PaidCounts = "The coins of each type." },
        /// What was paid since the last time.
        0x5E01 PayoutValue { value: u16 as Be<2> = "In scale units." },
        /// Who the hopper is.
        0x5F00 Identification {
            identity: Identity = "The identity.",
            options: Options = "The options on offer.",
        },
        /// A reply of the maker's.
        0x5FFF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

record! {
    /// What a hopper is set up for.
    pub struct Setup {
        level: u8 = "1.",
        currency: CurrencyCode = "The currency.",
        scale: u8 = "What a scale unit is worth.",
        decimals: u8 = "The decimal places of that.",
        max_response: u8 = "How long it may stay silent, in seconds.",
        disabled: Types = "The dispensers that are out of use.",
        self_filling: Types = "The dispensers that the machine refills.",
        credits: Credits = "What each coin is worth.",
    }
}

/// One entry of the answer to POLL.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Activity {
    /// A payout of one type has ended.
    Dispensed {
        /// The type.
        coin: u8,
        /// Whether all were paid.
        completed: bool,
        /// Whether the hopper's own buttons asked for it.
        manual: bool,
        /// How many were paid.
        count: u16,
        /// How many are left in the dispenser.
        remaining: u16,
    },
    /// The hopper's state.
    Status {
        /// The state.
        status: Status,
    },
}

impl Field<'_> for Activity {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(match reader.byte()? {
            first @ 0x80..0xC0 => Self::Dispensed {
                coin: first & 15,
                completed: first & 0x20 != 0,
                manual: first & 0x10 != 0,
                count: u16::from_be_bytes(reader.array()?),
                remaining: u16::from_be_bytes(reader.array()?),
            },
            first => Self::Status { status: Status(first) },
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match *self {
            Self::Dispensed { coin, completed, manual, count, remaining } => {
                let high = 8 | u8::from(completed) << 1 | u8::from(manual);
                writer.byte(pack(writer, (high, 15), (coin, 4))?)?;
                writer.bytes(&count.to_be_bytes())?;
                writer.bytes(&remaining.to_be_bytes())
            }
            Self::Status { status: Status(0x80..0xC0) } => Err(writer.invalid("a status code")),
            Self::Status { status } => writer.byte(status.0),
        }
    }
}

codes! {
    /// A hopper's state.
    pub struct Status(u8) {
        RETURN_REQUEST = 0x01, "return request";
        PAYOUT_BUSY = 0x02, "payout busy";
        SENSOR = 0x04, "sensor fault";
        MOTOR = 0x06, "did not start";
        JAM = 0x07, "jam";
        ROM_CHECKSUM = 0x08, "ROM checksum error";
        WAS_RESET = 0x0B, "was reset";
        FILLED = 0x0F, "filled key";
    }
}

flags! {
    /// A hopper's options.
    pub struct Options(u32 as Be<4>) {
        FILE_TRANSPORT = 1, "File transport.";
    }
}
