//! The board's registers.

use vendwire_framing::codec::Be;
use vendwire_framing::{codes, messages};

use super::{
    AgeCheck, Clock, CurrencyCode, Date, Devices, EscrowAction, LowLevel, Method, Status, Switch,
    Unit,
};

codes! {
    /// A register's address.
    pub struct Register(u16 as Be<2>) {
        HARDWARE = 0x0001, "hardware";
        FIRMWARE = 0x0002, "firmware date";
        RECEIVED = 0x0003, "amount received";
        UNIT = 0x0004, "smallest unit";
        CHANGE_PAID = 0x0005, "change paid";
        BILL_STOCK = 0x000A, "notes for change";
        AGE_CHECK = 0x000B, "age check";
        COINS_ENABLED = 0x000C, "coins enabled";
        BILLS_ENABLED = 0x000D, "notes enabled";
        PULSE_A = 0x000E, "value of pulse A";
        PULSE_B = 0x000F, "value of pulse B";
        ESCROW = 0x0010, "note in escrow";
        CARD_TRIGGERED = 0x0011, "card reader triggered";
        LOW_LEVEL = 0x0012, "low-level sensors";
        ENABLE_COINS = 0x1004, "enable coins";
        ENABLE_BILLS = 0x1005, "enable notes";
        REFILL = 0x1006, "refill mode";
        SET_METHOD = 0x1007, "payment method";
        AGE_LIMIT = 0x1008, "age limit";
        DECIDE_ESCROW = 0x1009, "stack or return";
        AUTO_STACK = 0x100A, "automatic stacking";
        PAY_CHANGE = 0x2001, "pay change";
        SET_PULSE_A = 0x2002, "set pulse A";
        SET_PULSE_B = 0x2003, "set pulse B";
        COLLECT = 0x2004, "collect payment";
        SET_CLOCK = 0x2005, "set the clock";
    }
}

impl Register {
    /// How many words a read of it takes, if it is documented as readable.
    pub const fn words(self) -> Option<u16> {
        match self.0 {
            0x0001..=0x0005 | 0x000E..=0x0010 => Some(2),
            0x000A => Some(8),
            0x000B..=0x000D | 0x0011 | 0x0012 => Some(1),
            _ => None,
        }
    }
}

messages! {
    /// What a register holds.
    pub enum Reading<'a>: u16 as Be<2> {
        /// The board and what is plugged into it.
        0x0001 Hardware {
            version: u8 = "The hardware version.",
            devices: Devices = "What is attached.",
            currency: CurrencyCode = "The currency.",
        },
        /// The firmware's version.
        0x0002 Firmware { date: Date = "Its date." },
        /// The state of the collection.
        0x0003 Received {
            status: Status = "Means of payment, cancel requests and faults.",
            units: u32 as Be<3> = "What has come in, in smallest units.",
        },
        /// What amounts are counted in.
        0x0004 Unit { unit: Unit = "The smallest unit." },
        /// The change paid. The page with its layout is lost: only its name and length are certain.
        0x0005 ChangePaid { units: u32 as Be<4> = "The four bytes as one number." },
        /// The notes that can be paid as change.
        0x000A BillStock { counts: [u8; 16] = "How many of each type." },
        /// The identity reader's verdict.
        0x000B AgeCheck { result: AgeCheck = "The verdict." },
        /// The coin types that the board accepts.
        0x000C CoinsEnabled { mask: u16 as Be<2> = "Bit 0 is the first type." },
        /// The note types that the board accepts.
        0x000D BillsEnabled { mask: u16 as Be<2> = "Bit 0 is the first type." },
        /// What a pulse on port A is worth.
        0x000E PulseA { hundredths: u32 as Be<4> = "In hundredths of the main unit." },
        /// What a pulse on port B is worth.
        0x000F PulseB { hundredths: u32 as Be<4> = "In hundredths of the main unit." },
        /// The note in escrow.
        0x0010 Escrow { hundredths: u32 as Be<4> = "In hundredths of the main unit; 0 for none." },
        /// Whether a card reader below MDB level 3 has begun a session.
        0x0011 CardTriggered { triggered: Switch = "Whether it has." },
        /// The pulse hoppers' sensors.
        0x0012 LowLevel { low: LowLevel = "Which are low." },
    }
}

messages! {
    /// A register and what to write to it.
    pub enum Write<'a>: u16 as Be<2> {
        /// Chooses the coin types to accept.
        0x1004 EnableCoins { mask: u16 as Be<2> = "Bit 0 is the first type." },
        /// Chooses the note types to accept.
        0x1005 EnableBills { mask: u16 as Be<2> = "Bit 0 is the first type." },
        /// Enters or leaves the mode for filling the coin tubes.
        0x1006 Refill { mode: Switch = "On enters it." },
        /// Chooses how the next collection may be paid.
        0x1007 SetMethod { method: Method = "The means." },
        /// Starts the identity reader. Needed after each power-up, once the clock is set.
        0x1008 AgeLimit { years: u16 as Be<2> = "The least age." },
        /// Stacks or returns the note in escrow.
        0x1009 DecideEscrow { action: EscrowAction = "Which." },
        /// Chooses whether notes are stacked at once, as they are by default.
        0x100A AutoStack { mode: Switch = "Off holds them in escrow." },
        /// Pays change.
        0x2001 PayChange { units: u32 as Be<4> = "In smallest units." },
        /// Sets what a pulse on port A is worth.
        0x2002 SetPulseA { hundredths: u32 as Be<4> = "In hundredths of the main unit." },
        /// Sets what a pulse on port B is worth.
        0x2003 SetPulseB { hundredths: u32 as Be<4> = "In hundredths of the main unit." },
        /// Starts collecting a payment.
        0x2004 Collect {
            item: u16 as Be<2> = "The product's number.",
            units: u32 as Be<4> = "The price, in smallest units.",
        },
        /// Sets the clock that ages are worked out by.
        0x2005 SetClock { clock: Clock = "Date and time." },
    }
}
