//! The emulator's commands and its four registers.

use vendwire_framing::codec::{Bcd, Field, Le, Raw, Reader, Text, Writer};
use vendwire_framing::{Error, codes, flags, messages, record};

messages! {
    /// What the host asks of the emulator.
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Reads the coins accepted.
        0x20 ReadCoins,
        /// Reads the coin mech's status.
        0x21 ReadCoinStatus,
        /// Reads the bills accepted.
        0x22 ReadBills,
        /// Reads the bill validator's status.
        0x23 ReadBillStatus,
        /// Sets the coins accepted, while the coin mech is enabled.
        0x30 WriteCoins { coins: Coins = "The new counts." },
        /// Sets the cancel lever. The other bits are read-only.
        0x31 WriteCoinStatus { status: CoinStatus = "The new status." },
        /// Sets the bills accepted, while the validator is enabled.
        0x32 WriteBills { bills: Bills = "The new counts; at most one of each." },
        /// Writes the validator's status, in which every bit is read-only.
        0x33 WriteBillStatus { status: BillStatus = "The new status." },
        /// Asks for the firmware's version.
        0x40 Version,
        /// Asks for the mode byte.
        0x41 Mode,
    }
}

messages! {
    /// The result of a command that succeeded. A reply does not name its command, so the code
    /// here is the request's.
    #[derive(Copy)]
    pub enum Value<'a>: u8 {
        /// The coins accepted.
        0x20 Coins { coins: Coins = "The counts." },
        /// The coin mech's status.
        0x21 CoinStatus { status: CoinStatus = "The status." },
        /// The bills accepted.
        0x22 Bills { bills: Bills = "The counts." },
        /// The bill validator's status.
        0x23 BillStatus { status: BillStatus = "The status." },
        /// A register was written, whichever it was.
        0x30 Written,
        /// The firmware's version.
        0x40 Version { version: Text<'a> = "The version." },
        /// The mode byte.
        0x41 Mode { mode: u8 = "The specification does not say what it means." },
    }
}

/// What the emulator answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Reply<'a> {
    /// The command succeeded.
    Success {
        /// Its result.
        value: Value<'a>,
    },
    /// It did not, and changed nothing.
    Error {
        /// Why.
        code: ErrorCode,
    },
}

codes! {
    /// An acknowledge code other than success.
    pub struct ErrorCode(u8) {
        COMMAND = 0xFD, "command error";
        FRAME = 0xFE, "frame error";
        OTHER = 0xFF, "other error";
    }
}

record! {
    /// The coins accepted in this transaction, up to 99 of each.
    #[derive(Copy, Default)]
    pub struct Coins {
        yen10: u8 as Bcd<1> = "Of 10 yen.",
        yen50: u8 as Bcd<1> = "Of 50 yen.",
        yen100: u8 as Bcd<1> = "Of 100 yen.",
        yen500: u8 as Bcd<1> = "Of 500 yen.",
    }

    /// The bills accepted in this transaction.
    #[derive(Copy, Default)]
    pub struct Bills {
        yen1000: u8 = "Of 1,000 yen.",
        unused: [u8; 3] = "Read-only, with no meaning given.",
        yen2000: u8 = "Of 2,000 yen.",
    }
}

flags! {
    /// The coin mech's status.
    pub struct CoinStatus(u8) {
        ENABLED = 1 << 0, "The vending machine takes coins.";
        INVENTORY = 1 << 1, "The inventory flag.";
        PAYOUT_ENABLED = 1 << 2, "It may pay change.";
        CANCEL_LEVER = 1 << 3, "The return lever is pressed. The only writable bit.";
        PAYOUT_COMPLETED = 1 << 4, "Change has been paid.";
        TRANSACTION_CLEARED = 1 << 5, "The vending machine has ended the sale.";
        INVENTORY_DISABLED = 1 << 6, "Inventory is disabled.";
        CHANGE_CONTROL = 1 << 7, "The change control switch.";
    }

    /// The bill validator's status: three bytes, the first in the low bits.
    pub struct BillStatus(u32 as Le<3>) {
        ENABLED = 1 << 0, "The vending machine takes bills.";
        INVENTORY = 1 << 1, "The inventory flag.";
        NO_OTHER_BILL = 1 << 2, "There is no other bill.";
        PAYOUT_COMPLETED = 1 << 3, "A bill has been given back.";
        TRANSACTION_CLEARED = 1 << 4, "The vending machine has ended the sale.";
        DETECTING = 1 << 5, "A bill is being read.";
        STACKING = 1 << 6, "A bill is being stacked.";
        PAYING = 1 << 7, "A bill is being given back.";
        ACCEPTS_1000 = 1 << 8, "It takes 1,000 yen.";
        ACCEPTS_2000 = 1 << 12, "It takes 2,000 yen.";
        PULLED_OUT = 1 << 15, "A bill was pulled out.";
    }
}

const SUCCESS: u8 = 0x00;

impl Coins {
    /// Their value in yen.
    pub const fn yen(self) -> u64 {
        10 * self.yen10 as u64
            + 50 * self.yen50 as u64
            + 100 * self.yen100 as u64
            + 500 * self.yen500 as u64
    }
}

impl Bills {
    /// Their value in yen.
    pub const fn yen(self) -> u64 {
        1000 * self.yen1000 as u64 + 2000 * self.yen2000 as u64
    }
}

impl<'a> Reply<'a> {
    /// Reads a reply frame's `code` and `data` in the light of the `request` code before it.
    pub fn answering(request: u8, code: u8, data: &'a [u8]) -> Result<Self, Error> {
        if code != SUCCESS {
            Reader::new(crate::PROTOCOL, data).named("result").finish()?;
            return Ok(Self::Error { code: ErrorCode(code) });
        }
        let request =
            if (0x30..=0x33).contains(&request) { Value::Written.code() } else { request };
        Value::parse(request, data).map(|value| Self::Success { value })
    }
}

/// A datagram alone does not say what it answers, so its result reads as [`Value::Unknown`].
impl<'a> Field<'a> for Reply<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let (code, Raw(data)) = reader.field("reply")?;
        Self::answering(0, code, data)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self {
            Self::Success { value } => {
                writer.byte(SUCCESS).and_then(|()| value.write_fields(writer))
            }
            Self::Error { code } => code.write(writer),
        }
    }
}
