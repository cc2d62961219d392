//! The communications gateway.

use vendwire_framing::codec::{Be, Chars, Field, Raw, Reader, Text, Writer};
use vendwire_framing::{Error, codes, flags, messages, record};

use super::{Clock, CurrencyCode, Identity, Packed, whole};

messages! {
    /// What the controller asks of a gateway. Data comes at once or with a later POLL.
    pub enum Command<'a>: u16 as Be<2> {
        /// Returns to the power-on state.
        0x18 Reset,
        /// Exchanges configurations.
        0x19 Setup {
            level: u8 = "The controller's level.",
            scale: u8 = "What a scale unit is worth.",
            decimals: u8 = "The decimal places of that.",
        },
        /// Asks what has happened.
        0x1A Poll,
        /// Hands over a record.
        0x1B Report { report: Report<'a> = "The record." },
        /// Tells the gateway when to transmit.
        0x1C Control { mode: Mode = "What to do." },
        /// Asks for the identity and the options on offer.
        0x1F00 Identification,
        /// Turns options on.
        0x1F01 FeatureEnable { options: Options = "The options." },
        /// Asks for the time.
        0x1F02 TimeDateRequest,
        /// A command of the maker's.
        0x1FFF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

messages! {
    /// What a gateway answers.
    pub enum Reply<'a>: u8 {
        /// It has restarted.
        0x00 JustReset,
        /// Its configuration, or the time.
        0x01 Config { config: OrTime<Config> = "Told apart by length." },
        /// It wants to transmit.
        0x02 RequestToTransmit,
        /// It has transmitted.
        0x03 Transmitted,
        /// Something is wrong.
        0x04 Error { fault: Text<'a> = "An EVA-DTS fault code." },
        /// An event record has arrived.
        0x05 EventAcknowledged,
        /// Who the gateway is.
        0x06 Identification {
            identity: Identity = "The identity.",
            options: Options = "The options on offer.",
        },
        /// The radio signal in percent, or the time.
        0x07 Signal { signal: OrTime<u8> = "Told apart by length." },
        /// A reply of the maker's.
        0xFF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

impl<'a> Reply<'a> {
    pub(super) fn from_block(block: &'a [u8]) -> Result<Self, Error> {
        whole(block)
    }
}

/// The standard gives the time reply two codes, each of which another reply has too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
pub enum OrTime<T> {
    /// The reply that owns the code.
    Usual(T),
    /// Ten bytes of time.
    Time(Clock),
}

impl<'a, T: Field<'a>> Field<'a> for OrTime<T> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        match reader.peek().len() {
            10 => Clock::read(reader).map(Self::Time),
            _ => T::read(reader).map(Self::Usual),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self {
            Self::Usual(value) => value.write(writer),
            Self::Time(clock) => clock.write(writer),
        }
    }
}

messages! {
    /// A record for the gateway. Dates are YYYYMMDD and times HHMM, all nines when unknown.
    pub enum Report<'a>: u8 {
        /// A sale or the like.
        0x01 Transaction { transaction: Transaction = "Its figures." },
        /// Something began or ended.
        0x02 Event {
            event: Chars<10> = "The EVA-DTS code.",
            date: Packed<u32> = "The date.",
            time: Packed<u16> = "The time.",
            minutes: u32 as Be<4> = "How long it lasted.",
            active: u8 = "1 while it lasts.",
        },
        /// A part of the machine.
        0x03 Asset { asset: Asset = "Which." },
        /// The machine's currency.
        0x04 Currency {
            currency: CurrencyCode = "The currency.",
            scale: u8 = "What a scale unit is worth.",
            decimals: u8 = "The decimal places of that.",
        },
        /// A selection.
        0x05 Product {
            item: u16 as Be<2> = "Its number.",
            product: Chars<6> = "The product's number.",
            name: Chars<20> = "The product's name.",
            mechanism: u8 = "0 if its mechanism is present, 1 if not.",
        },
    }
}

record! {
    /// A gateway's configuration.
    #[derive(Copy)]
    pub struct Config {
        level: u8 = "Its level.",
        max_response: u16 as Be<2> = "How long it may take to answer, in seconds.",
    }

    /// The figures of a transaction, in scale units.
    #[derive(Copy)]
    pub struct Transaction {
        kind: TransactionKind = "What it was.",
        item: u16 as Be<2> = "The selection.",
        price: u16 as Be<2> = "Its price.",
        to_tubes: u16 as Be<2> = "Coins into the tubes.",
        to_cash_box: u16 as Be<2> = "Coins into the cash box.",
        bills_in: u16 as Be<2> = "Bills taken.",
        cashless_1: u16 as Be<2> = "Charged by the first reader.",
        cashless_2: u16 as Be<2> = "Charged by the second reader.",
        revalue_1: u16 as Be<2> = "Added by the first reader.",
        revalue_2: u16 as Be<2> = "Added by the second reader.",
        cash_out: u16 as Be<2> = "Change paid.",
        discount: u16 as Be<2> = "The discount.",
        surcharge: u16 as Be<2> = "The surcharge.",
        user_group: u8 = "The customer's group.",
        price_list: u8 = "The price list.",
        date: Packed<u32> = "The date.",
        time: Packed<u16> = "The time.",
    }
}

/// A part of the machine, named in one of two ways.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
pub enum Asset {
    /// By its maker's words.
    Identity {
        /// Which part.
        part: Part,
        /// The identity.
        identity: Identity,
    },
    /// By its owner's number.
    Number {
        /// Which part.
        part: Part,
        /// The asset number.
        number: Chars<20>,
    },
}

impl Field<'_> for Asset {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(match reader.byte()? {
            kind @ 0x80.. => Self::Number { part: Part(kind & 0x7F), number: Field::read(reader)? },
            kind => Self::Identity { part: Part(kind), identity: Field::read(reader)? },
        })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match *self {
            Self::Identity { part: Part(0x80..), .. } | Self::Number { part: Part(0x80..), .. } => {
                Err(writer.invalid("a part below 128"))
            }
            Self::Identity { part, identity } => (part, identity).write(writer),
            Self::Number { part, number } => (part.0 | 0x80, number).write(writer),
        }
    }
}

codes! {
    /// When a gateway may transmit.
    pub struct Mode(u8) {
        DISABLE = 0, "disable";
        ENABLE = 1, "enable";
        TRANSMIT = 2, "transmit";
    }

    /// What a transaction was.
    pub struct TransactionKind(u8) {
        PAID = 1, "paid vend";
        TOKEN = 2, "token vend";
        FREE = 3, "free vend";
        TEST = 4, "test vend";
        REVALUE = 5, "revalue";
        NEGATIVE = 6, "negative vend";
        NO_VEND = 7, "no vend";
        SERVICE = 8, "service";
    }

    /// A part of the machine.
    pub struct Part(u8) {
        AUDIT_MODULE = 1, "audit module";
        VALIDATOR = 2, "bill validator";
        CHANGER = 3, "changer";
        CONTROL_BOARD = 4, "control board";
        CASHLESS_1 = 5, "cashless 1";
        CASHLESS_2 = 6, "cashless 2";
        MACHINE = 7, "machine";
    }
}

flags! {
    /// A gateway's options.
    pub struct Options(u32 as Be<4>) {
        FILE_TRANSPORT = 1, "File transport.";
        VERBOSE = 2, "Every kind of report, not events alone.";
        TIME_DATE = 4, "It knows the time.";
    }
}
