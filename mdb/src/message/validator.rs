//! The bill validator, levels 1 and 2, with its recycler.

use vendwire_framing::codec::{Be, Each, Field, List, Raw, Reader, Writer};
use vendwire_framing::{Error, codes, flags, messages, record};

use super::common::{PaidCounts, pack};
use super::{Counts, Credits, CurrencyCode, Identity, Types};

messages! {
    /// What the controller asks of a validator. From `37 01` on it needs level 2, and from
    /// `37 03` on a recycler.
    pub enum Command<'a>: u16 as Be<2> {
        /// Returns to the power-on state, and gives back a bill in escrow.
        0x30 Reset,
        /// Asks for the level, currency and bills.
        0x31 Setup,
        /// Chooses the bills to check harder.
        0x32 Security { high: Types = "The bills." },
        /// Asks what has happened.
        0x33 Poll,
        /// Chooses the bills.
        0x34 BillType {
            accept: Types = "The bills to take.",
            escrow: Types = "The bills to hold until told.",
        },
        /// Stacks or returns the bill in escrow.
        0x35 Escrow { action: Escrow = "Which." },
        /// Asks what the stacker holds.
        0x36 Stacker,
        /// Asks for the identity.
        0x3700 Identification,
        /// Turns options on.
        0x3701 FeatureEnable { options: Options = "The options." },
        /// Asks for the identity and the options on offer.
        0x3702 IdentificationWithOptions,
        /// Asks which bills can be recycled.
        0x3703 RecyclerSetup,
        /// Chooses the bills to recycle.
        0x3704 RecyclerEnable {
            manual_dispense: Types = "The bills that the recycler's own buttons may pay.",
            recycle: [Quality; 16] = "Which bills of each type to keep.",
        },
        /// Asks what the recycler holds.
        0x3705 DispenseStatus,
        /// Pays bills of one type.
        0x3706 DispenseBill { bill: u8 = "The type.", count: u16 as Be<2> = "How many." },
        /// Pays a value in bills of the recycler's choosing.
        0x3707 DispenseValue { value: u16 as Be<2> = "In scale units." },
        /// Asks what the last payout paid. ACK means that it is still running.
        0x3708 PayoutStatus,
        /// Asks what was paid since the last time. ACK means that the payout has ended.
        0x3709 PayoutValuePoll,
        /// Stops the payout.
        0x370A PayoutCancel,
        /// A command of the maker's.
        0x37FF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

messages! {
    /// What a validator answers. The code is that of the command.
    pub enum Reply<'a>: u16 as Be<2> {
        /// What the validator is set up for.
        0x31 Setup { setup: Setup = "The set-up." },
        /// What has happened.
        0x33 Activity { events: List<'a, Activity> = "In order." },
        /// What the stacker holds.
        0x36 Stacker { stacker: Stacker = "Its state." },
        /// Who the validator is.
        0x3700 Identification { identity: Identity = "The identity." },
        /// Who the validator is, and what it offers.
        0x3702 IdentificationWithOptions {
            identity: Identity = "The identity.",
            options: Options = "The options on offer.",
        },
        /// Which bills can be recycled.
        0x3703 RecyclerSetup { routing: Types = "The bills." },
        /// What the recycler holds. A store that is full and holds 0 is faulty.
        0x3705 DispenseStatus {
            full: Types = "The full stores.",
            counts: Counts<u16> as Each<Be<2>> = "The bills of each type.",
        },
        /// What the last payout paid. The recycler forgets it once this is acknowledged.
        0x3708 PayoutStatus { counts: Counts<u16> as PaidCounts = "The bills of each type." },
        /// What was paid since the last time.
        0x3709 PayoutValue { value: u16 as Be<2> = "In scale units." },
        /// A reply of the maker's.
        0x37FF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

record! {
    /// What a validator is set up for.
    pub struct Setup {
        level: u8 = "1 or 2.",
        currency: CurrencyCode = "The currency.",
        scale: u16 as Be<2> = "What a scale unit is worth.",
        decimals: u8 = "The decimal places of that.",
        capacity: u16 as Be<2> = "How many bills the stacker holds.",
        security: Types = "The bills that are checked harder.",
        escrow: HasEscrow = "Whether it can hold a bill.",
        credits: Credits = "What each bill is worth.",
    }
}

/// What the stacker holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Stacker {
    /// Whether it is full.
    pub full: bool,
    /// How many bills: 32,767 at most.
    pub count: u16,
}

impl Field<'_> for Stacker {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let bits = u16::from_be_bytes(reader.array()?);
        Ok(Self { full: bits > 0x7FFF, count: bits & 0x7FFF })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let [high, low] = self.count.to_be_bytes();
        writer.bytes(&[pack(writer, (self.full.into(), 1), (high, 7))?, low])
    }
}

/// One entry of the answer to POLL.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Activity {
    /// A bill moved.
    Bill {
        /// The type.
        bill: u8,
        /// Where it went.
        routing: Routing,
    },
    /// Bills were offered while the validator was disabled.
    Attempts {
        /// How many: 31 at most.
        count: u8,
    },
    /// The state of the validator or the recycler.
    Status {
        /// The state.
        status: Status,
    },
}

impl Field<'_> for Activity {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(match reader.byte()? {
            byte @ 0x80.. => Self::Bill { bill: byte & 15, routing: Routing(byte >> 4 & 7) },
            byte @ 0x40..0x60 => Self::Attempts { count: byte & 31 },
            byte => Self::Status { status: Status(byte) },
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.byte(match *self {
            Self::Bill { bill, routing } => 0x80 | pack(writer, (routing.0, 7), (bill, 4))?,
            Self::Attempts { count } => pack(writer, (2, 2), (count, 5))?,
            Self::Status { status: Status(byte @ (..0x40 | 0x60..0x80)) } => byte,
            Self::Status { .. } => return Err(writer.invalid("a status code")),
        })
    }
}

codes! {
    /// What to do with the bill in escrow. Only bit 0 counts.
    pub struct Escrow(u8) {
        RETURN = 0, "return";
        STACK = 1, "stack";
    }

    /// Whether a validator can hold a bill.
    pub struct HasEscrow(u8) {
        NO = 0x00, "no";
        YES = 0xFF, "yes";
    }

    /// Which bills of a type a recycler keeps.
    pub struct Quality(u8) {
        NONE = 0, "none";
        BEST = 1, "the best";
        MEDIUM = 2, "the best and medium";
        ALL = 3, "all";
    }

    /// Where a bill went. Only `STACKED` and `RECYCLED` are credits.
    pub struct Routing(u8) {
        STACKED = 0, "stacked";
        ESCROW = 1, "in escrow";
        RETURNED = 2, "returned";
        RECYCLED = 3, "to the recycler";
        DISABLED = 4, "refused because disabled";
        MANUAL_FILL = 5, "to the recycler by manual fill";
        MANUAL_DISPENSE = 6, "dispensed by hand";
        TRANSFERRED = 7, "from the recycler to the cash box";
    }

    /// The state of a validator, or from `21` on of its recycler.
    pub struct Status(u8) {
        MOTOR = 0x01, "motor fault";
        SENSOR = 0x02, "sensor fault";
        BUSY = 0x03, "busy";
        ROM_CHECKSUM = 0x04, "ROM checksum error";
        JAM = 0x05, "jam";
        WAS_RESET = 0x06, "was reset";
        BILL_REMOVED = 0x07, "bill in escrow taken away";
        CASH_BOX_OUT = 0x08, "cash box out";
        DISABLED = 0x09, "disabled";
        INVALID_ESCROW = 0x0A, "no bill in escrow";
        REJECTED = 0x0B, "bill not recognised";
        BILL_PULLED = 0x0C, "attempt to pull back a credited bill";
        RETURN_REQUEST = 0x21, "return request";
        PAYOUT_BUSY = 0x22, "payout busy";
        RECYCLER_BUSY = 0x23, "recycler busy";
        RECYCLER_SENSOR = 0x24, "recycler sensor fault";
        RECYCLER_MOTOR = 0x26, "recycler motor did not start";
        RECYCLER_JAM = 0x27, "recycler jam";
        RECYCLER_ROM_CHECKSUM = 0x28, "recycler ROM checksum error";
        RECYCLER_DISABLED = 0x29, "recycler disabled";
        BILL_WAITING = 0x2A, "bill waiting to be taken";
        FILLED = 0x2F, "filled key";
    }
}

flags! {
    /// A level 2 validator's options.
    pub struct Options(u32 as Be<4>) {
        FILE_TRANSPORT = 1, "File transport.";
        RECYCLER = 2, "A bill recycler.";
    }
}
