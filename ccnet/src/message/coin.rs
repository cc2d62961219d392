//! The commands of coin changers.

use vendwire_framing::codec::{Chars, Field, List, Raw, Reader, Writer};
use vendwire_framing::{Error, messages};

use super::common::{Denomination, OneOf, Types};

messages! {
    /// What the host asks of a changer.
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Disables every type and initialises.
        0x08 Reset,
        /// Asks which types are enabled.
        0x09 GetStatus,
        /// Asks what the tubes hold.
        0x0A TubeStatus,
        /// Asks for the state.
        0x0B Poll,
        /// Chooses the types to accept. None disables the changer.
        0x0C EnableCoinTypes {
            enabled: Types as OneOf<2, 2> = "The types to accept.",
            manual: Types as OneOf<1, 2> = "Those that the changer's own buttons may pay.",
        },
        /// Pays out coins of one type.
        0x0D Dispense { coin: u8 = "The type.", count: u8 = "How many." },
        /// Asks who the changer is.
        0x0F Identification,
        /// Asks what each type is worth.
        0x10 GetCoinTable,
        /// Firmware download, which changers refuse.
        0x50 Download { data: Raw<'a> = "Any parameters." },
        /// The maker's own commands, whose document is not public.
        0xF0 Diagnostic { data: Raw<'a> = "The sub-command and its data." },
    }
}

messages! {
    /// The data that a changer answers with. The code is that of the request.
    #[derive(Copy)]
    pub enum Reply<'a>: u8 {
        /// Which types are enabled.
        0x09 Status {
            enabled: Types = "The types that are accepted.",
            routed: Types = "Those that have a tube.",
        },
        /// What the tubes hold. A full tube with no coins is a broken one.
        0x0A Tubes {
            full: Types = "The types whose tube is full.",
            counts: List<'a, u8> = "The coins that can be paid, by type. Missing ones are 0.",
        },
        /// The state.
        0x0B Poll { state: State<'a> = "It, or the oldest event." },
        /// Who the changer is.
        0x0F Identification {
            model: Chars<5> = "The model.",
            serial: Chars<7> = "The serial number.",
            version: Chars<4> = "The software's version.",
            country: Chars<3> = "The country.",
        },
        /// What each type is worth.
        0x10 CoinTable { table: List<'a, Denomination> = "By type. Missing entries are empty." },
    }
}

/// The state of a changer, or an event that is repeated until it is acknowledged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum State<'a> {
    /// `10`: power has come.
    PowerUp,
    /// `11`: initialising.
    Initialising,
    /// `12`: waiting for a coin.
    Idling,
    /// `13`: checking a coin. The specification prints this code for five faults too.
    Accepting,
    /// `14`: no type is enabled. The specification prints this code for "busy" too.
    Disabled,
    /// `16`: paying out.
    PayingOut,
    /// `17`: the return lever was pressed.
    EscrowRequest,
    /// `18`: two coins came too close together.
    DoubleArrival,
    /// `19`: a good coin did not get far enough to be credited.
    NoCredit,
    /// `4x`, `5x`: a coin was taken.
    Accepted {
        /// Its type, 0 to 15.
        coin: u8,
        /// Whether it went to a tube, not to the cash box.
        to_tube: bool,
        /// The coins in that type's tube.
        in_tube: u8,
    },
    /// `7x`: a coin was given back.
    Rejected {
        /// Its type, 0 to 15.
        coin: u8,
        /// The coins in that type's tube.
        in_tube: u8,
    },
    /// `80` to `FF`: the changer's own buttons paid coins.
    DispensedManually {
        /// Their type, 0 to 15.
        coin: u8,
        /// How many, 0 to 7.
        count: u8,
        /// The coins in that type's tube.
        in_tube: u8,
    },
    /// Any other code.
    Unknown {
        /// The code.
        code: u8,
        /// Everything after it.
        data: Raw<'a>,
    },
}

const PLAIN: [(u8, State<'static>); 9] = [
    (0x10, State::PowerUp),
    (0x11, State::Initialising),
    (0x12, State::Idling),
    (0x13, State::Accepting),
    (0x14, State::Disabled),
    (0x16, State::PayingOut),
    (0x17, State::EscrowRequest),
    (0x18, State::DoubleArrival),
    (0x19, State::NoCredit),
];

impl<'a> Field<'a> for State<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let code = reader.byte()?;
        let (coin, high) = (code & 15, code >> 4);
        let mut tube = || reader.field("in_tube");
        Ok(match high {
            4 | 5 => Self::Accepted { coin, to_tube: high == 5, in_tube: tube()? },
            7 => Self::Rejected { coin, in_tube: tube()? },
            8.. => Self::DispensedManually { coin, count: high & 7, in_tube: tube()? },
            _ => match PLAIN.iter().find(|row| row.0 == code) {
                Some(row) => row.1,
                None => Self::Unknown { code, data: Raw(reader.take_rest()) },
            },
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let (high, coin, in_tube) = match *self {
            Self::Accepted { coin, to_tube, in_tube } => (4 + u8::from(to_tube), coin, in_tube),
            Self::Rejected { coin, in_tube } => (7, coin, in_tube),
            Self::DispensedManually { coin, count: n @ ..8, in_tube } => (8 + n, coin, in_tube),
            Self::Unknown { code, data } => return (code, data).write(writer),
            state => {
                let row = PLAIN.iter().find(|row| row.1 == state);
                return writer.byte(row.ok_or(writer.invalid("at most 7 coins"))?.0);
            }
        };
        if coin > 15 {
            return Err(writer.invalid("a coin type up to 15"));
        }
        writer.bytes(&[high << 4 | coin, in_tube])
    }
}
