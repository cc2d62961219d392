//! The seven requests, their replies, and the notices that the board sends unasked.
//!
//! Every value is "not scaled": a count of minor units.

mod status;

use vendwire_framing::codec::{Be, Format, Raw, Reader, Writer};
use vendwire_framing::{Error, codes, messages, record};

pub use status::{BillStatus, CashlessStatus, CoinStatus, Counters, MachineStatus, Status};

/// The most bytes that one request reads or writes.
pub const MAX_BLOCK: usize = 64;

/// The codes of the requests, for patterns.
pub(crate) mod code {
    pub(crate) const WRITE: u8 = 0x01;
    pub(crate) const READ: u8 = 0x02;
    pub(crate) const RESET: u8 = 0x03;
    pub(crate) const SEND_CREDIT: u8 = 0x06;
    pub(crate) const RETURN_CHANGE: u8 = 0x08;
    pub(crate) const STATUS: u8 = 0x09;
    pub(crate) const CREDIT: u8 = 0x0C;
}

messages! {
    /// What the computer asks of the board. Those with no [`Reply`] get an ACK or a NACK.
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Writes to the non-volatile memory.
        0x01 WriteMemory {
            address: u16 as Be<2> = "Where the first byte goes.",
            data: Raw<'a> as Block = "1 to 64 bytes.",
        },
        /// Reads from the non-volatile memory.
        0x02 ReadMemory {
            address: u16 as Be<2> = "The first byte.",
            length: u16 as Be<2> = "How many: 1 to 64.",
        },
        /// Restarts the board, which reloads the settings and clears the credit.
        0x03 Reset,
        /// Puts credit on the vending machine.
        0x06 SendCredit { value: u32 as Be<4> = "How much." },
        /// Pays coins from the changer.
        0x08 ReturnChange { value: u32 as Be<4> = "How much." },
        /// Asks for the state of the board and its peripherals.
        0x09 Status,
        /// Asks for the credit that stands.
        0x0C CurrentCredit,
    }
}

messages! {
    /// What the board answers, under the code of the request.
    #[derive(Copy)]
    pub enum Reply<'a>: u8 {
        /// What was read.
        0x02 Memory { data: Raw<'a> as Block = "The bytes; `memory::Memory` gives them meaning." },
        /// The state of the board and its peripherals.
        0x09 Status { status: Status = "All of it." },
        /// The credit that stands.
        0x0C CurrentCredit { credit: Credit = "Cash and cashless." },
    }
}

messages! {
    /// What the board says unasked, at any time.
    #[derive(Copy)]
    pub enum Notice<'a>: u8 {
        /// The customer chose a product. Credit sent within some eight seconds still buys it.
        0x0A ProductSelected {
            selection: u8 = "The selection's number.",
            price: u32 as Be<4> = "Its price.",
        },
        /// A sale has ended.
        0x0B TransactionResult { result: VendResult = "How." },
        /// A note was stacked.
        0x0D BillAccepted { value: u32 as Be<4> = "Its value." },
        /// A coin was accepted.
        0x0E CoinAccepted { value: u32 as Be<4> = "Its value." },
        /// The customer or the computer asked for change.
        0x0F ChangeRequested {
            value: Option<u32> as OrNone = "What the changer is told to pay; `None` if refused.",
        },
        /// A cashless session has begun or finished: two messages with one code.
        0x10 CashlessSession {
            credit: Option<u32> as OrNone = "The credit on the medium; `None` at the finish.",
        },
    }
}

record! {
    /// The credit that stands on the machine.
    #[derive(Copy, Default)]
    pub struct Credit {
        cash: u32 as Be<4> = "From coins and notes.",
        cashless: u32 as Be<4> = "On the medium in the cashless device.",
    }
}

codes! {
    /// How a sale ended.
    pub struct VendResult(u8) {
        FAILED = 0x00, "failed";
        SUCCESS = 0x01, "successful";
    }
}

impl Notice<'_> {
    /// The same notice free of its frame, unless its code is unknown.
    pub(crate) const fn known(self) -> Option<Notice<'static>> {
        Some(match self {
            Self::ProductSelected { selection, price } => {
                Notice::ProductSelected { selection, price }
            }
            Self::TransactionResult { result } => Notice::TransactionResult { result },
            Self::BillAccepted { value } => Notice::BillAccepted { value },
            Self::CoinAccepted { value } => Notice::CoinAccepted { value },
            Self::ChangeRequested { value } => Notice::ChangeRequested { value },
            Self::CashlessSession { credit } => Notice::CashlessSession { credit },
            Self::Unknown { .. } => return None,
        })
    }
}

/// Four bytes, all set for "none".
enum OrNone {}

impl<'a> Format<'a, Option<u32>> for OrNone {
    fn read(reader: &mut Reader<'a>) -> Result<Option<u32>, Error> {
        Ok(Some(u32::from_be_bytes(reader.array()?)).filter(|value| *value != u32::MAX))
    }

    fn write(value: &Option<u32>, writer: &mut Writer<'_>) -> Result<(), Error> {
        if *value == Some(u32::MAX) {
            return Err(writer.invalid("a value below FFFFFFFF"));
        }
        writer.bytes(&value.unwrap_or(u32::MAX).to_be_bytes())
    }
}

/// The rest of the message, as long as it fits one read or write.
enum Block {}

impl Block {
    const EXPECTED: &str = "1 to 64 bytes";
}

impl<'a> Format<'a, Raw<'a>> for Block {
    fn read(reader: &mut Reader<'a>) -> Result<Raw<'a>, Error> {
        match reader.peek().len() {
            1..=MAX_BLOCK => Ok(Raw(reader.take_rest())),
            _ => Err(reader.invalid(Self::EXPECTED)),
        }
    }

    fn write(value: &Raw<'a>, writer: &mut Writer<'_>) -> Result<(), Error> {
        match value.0.len() {
            1..=MAX_BLOCK => writer.bytes(value.0),
            _ => Err(writer.invalid(Self::EXPECTED)),
        }
    }
}
