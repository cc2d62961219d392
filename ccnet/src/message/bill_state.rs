//! What validators and recyclers answer to a poll.

use vendwire_framing::codec::{Field, Format, Reader, Writer};
use vendwire_framing::{Error, codes, messages};
use vendwire_payment::Fault;

messages! {
    /// The state of a validator or a recycler, or an event that is repeated until it is acknowledged.
    #[derive(Copy)]
    pub enum State<'a>: u8 {
        /// Power has come, and the unit waits for a reset.
        0x10 PowerUp,
        /// The same, with a bill that will be given back.
        0x11 PowerUpBillInValidator,
        /// The same, with a bill past return: it is credited after the reset.
        0x12 PowerUpBillInStacker,
        /// Initialising.
        0x13 Initialising,
        /// Waiting for a bill.
        0x14 Idling,
        /// Scanning a bill.
        0x15 Accepting,
        /// Moving a bill to a cassette.
        0x17 Stacking,
        /// Moving a bill back.
        0x18 Returning,
        /// No type is enabled.
        0x19 Disabled,
        /// Holding a bill in escrow as told.
        0x1A Holding,
        /// Unable to act.
        0x1B Busy { tenths: Option<u8> = "For how many tenths of a second." },
        /// Giving back something that was not accepted.
        0x1C Rejecting { reason: Reject = "Why." },
        /// Paying out.
        0x1D Dispensing { presented: bool = "Whether the bills wait to be taken." },
        /// Moving bills to the drop cassette.
        0x1E Unloading { short: bool = "Whether more were asked for than there are." },
        /// Emptying and assigning a cassette.
        0x21 SettingCassetteType,
        /// The customer has taken the bills.
        0x25 Dispensed,
        /// The bills are in the drop cassette.
        0x26 Unloaded { count: u8 = "How many." },
        /// The number of bills asked for cannot be paid.
        0x28 InvalidBillNumber,
        /// The cassette is assigned.
        0x29 CassetteTypeSet,
        /// The last command was not valid.
        0x30 InvalidCommand,
        /// The drop cassette is full.
        0x41 DropCassetteFull,
        /// The drop cassette is open or out.
        0x42 DropCassetteRemoved,
        /// A bill is stuck in the path.
        0x43 JamInAcceptor,
        /// A bill is stuck in the drop cassette.
        0x44 JamInStacker,
        /// Somebody tried to cheat.
        0x45 Cheated,
        /// A second bill is in the way of the first.
        0x46 Pause,
        /// Something has failed.
        0x47 Failure { failure: FailureCode = "What. A recycler has codes of its own." },
        /// A bill waits for a decision.
        0x80 Escrow { bill: u8 = "Its type." },
        /// A bill is past return.
        0x81 Stacked {
            bill: u8 = "Its type.",
            cassette: Option<u8> = "Where a recycler put it: 0 is the drop cassette.",
        },
        /// The bill in escrow has gone back.
        0x82 Returned { bill: u8 = "Its type." },
        /// A recycler waits for the host to switch a function on or off.
        0x83 WaitingForDecision { subject: u8 = "Always 1." },
        /// Article 6: the bill is suspect.
        0x84 Suspected { result: u8 = "The maker's validation result." },
        /// Article 6: a counterfeit is held in the validator.
        0x90 CounterfeitHeld { result: u8 = "The maker's validation result." },
    }
}

impl State<'_> {
    /// What is wrong, if this state is a fault.
    pub const fn fault(&self) -> Option<Fault> {
        Some(match self {
            Self::DropCassetteFull => Fault::Full,
            Self::DropCassetteRemoved => Fault::CashboxRemoved,
            Self::JamInAcceptor | Self::JamInStacker => Fault::Jam,
            Self::Cheated | Self::Suspected { .. } | Self::CounterfeitHeld { .. } => Fault::Fraud,
            Self::Failure { .. } => Fault::Hardware,
            _ => return None,
        })
    }
}

/// A state, and the reserved bytes with which a recycler fills it up to three.
pub(super) enum Padded {}

impl<'a> Format<'a, State<'a>> for Padded {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<State<'a>, Error> {
        let len = reader.peek().len();
        let state = State::read(reader)?;
        if len <= 3 || matches!(state, State::Failure { .. }) {
            reader.take_rest();
        }
        Ok(state)
    }

    fn write(state: &State<'a>, writer: &mut Writer<'_>) -> Result<(), Error> {
        state.write(writer)
    }
}

codes! {
    /// Why a bill was not accepted.
    pub struct Reject(u8) {
        INSERTION = 0x60, "insertion";
        MAGNETIC = 0x61, "magnetic";
        BILL_IN_HEAD = 0x62, "an earlier bill is in the head";
        MULTIPLYING = 0x63, "compensation";
        CONVEYING = 0x64, "transport";
        IDENTIFICATION = 0x65, "not identified";
        VERIFICATION = 0x66, "not verified";
        OPTIC = 0x67, "optic";
        INHIBIT = 0x68, "type disabled";
        CAPACITANCE = 0x69, "capacitance";
        OPERATION = 0x6A, "operation";
        LENGTH = 0x6C, "length";
        ULTRAVIOLET = 0x6D, "ultraviolet";
        BARCODE_UNREADABLE = 0x92, "barcode unreadable";
        BARCODE_LENGTH = 0x93, "barcode of the wrong length";
        BARCODE_START = 0x94, "barcode without its start";
        BARCODE_STOP = 0x95, "barcode without its stop";
    }

    /// What has failed in a validator.
    pub struct FailureCode(u8) {
        STACK_MOTOR = 0x50, "stacker motor";
        TRANSPORT_SPEED = 0x51, "transport motor speed";
        TRANSPORT_MOTOR = 0x52, "transport motor";
        ALIGNING_MOTOR = 0x53, "aligning motor";
        CASSETTE_STATUS = 0x54, "initial cassette status";
        OPTIC_CHANNEL = 0x55, "optic channel";
        MAGNETIC_CHANNEL = 0x56, "magnetic channel";
        OPERATING_SYSTEM = 0x57, "operating system";
        MEMORY_STICK = 0x58, "memory stick";
        DPLINK = 0x59, "DPLINK";
        I2C = 0x5A, "I2C interface";
        SPI = 0x5B, "SPI interface";
        SECOND_CPU = 0x5C, "link to the second CPU";
        CAPACITANCE_CHANNEL = 0x5F, "capacitance channel";
        BILLS_RETRACTED = 0xCA, "a recycler took back bills that nobody took";
    }
}
