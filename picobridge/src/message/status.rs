//! The status reply, and the MDB poll answers in its histories.

use vendwire_framing::codec::{Be, Chars};
use vendwire_framing::{codes, record};

use super::Credit;

record! {
    /// The state of the board and its peripherals. In each history the latest entry is last.
    #[derive(Copy, Default)]
    pub struct Status {
        name: Chars<15> = "The board's name.",
        bill: [BillStatus; 8] = "What the bill validator answered to polls.",
        coin: [CoinStatus; 8] = "What the changer answered to polls.",
        cashless: [CashlessStatus; 8] = "What the cashless device answered to polls.",
        machine: [MachineStatus; 4] = "The vending machine's state.",
        counters: Counters = "The running totals.",
        tubes: u32 as Be<4> = "The value of the coins in the changer's tubes.",
        buttons: u8 = "Bits 0 and 1 are buttons of other models; always 0 on this one.",
        credit: Credit = "The credit that stands.",
        reserved: u16 as Be<2> = "Always 0.",
        serial: Chars<12> = "The serial number, as hex digits.",
    }

    /// The non-volatile running totals. They wrap round, and an erased one reads `FFFFFFFF`.
    #[derive(Copy, Default)]
    #[cfg_attr(feature = "serde", derive(serde::Deserialize))]
    pub struct Counters {
        coins: u32 as Be<4> = "Coins accepted.",
        bills: u32 as Be<4> = "Notes accepted.",
        cashless: u32 as Be<4> = "Cashless sales.",
        change: u32 as Be<4> = "Change paid.",
    }
}

codes! {
    /// A bill validator's answer to an MDB poll. From `80` on, the low four bits are a note's type.
    pub struct BillStatus(u8) {
        IDLE = 0x00, "nothing to report";
        DEFECTIVE_MOTOR = 0x01, "defective motor";
        SENSOR_PROBLEM = 0x02, "sensor problem";
        BUSY = 0x03, "busy";
        ROM_CHECKSUM = 0x04, "ROM checksum error";
        JAMMED = 0x05, "jammed";
        WAS_RESET = 0x06, "was reset";
        BILL_REMOVED = 0x07, "bill removed";
        CASH_BOX_OUT = 0x08, "cash box out of position";
        DISABLED = 0x09, "disabled";
        INVALID_ESCROW = 0x0A, "invalid escrow request";
        REJECTED = 0x0B, "bill rejected";
        STACKED = 0x80, "bill of type 0 stacked";
        IN_ESCROW = 0x90, "bill of type 0 in escrow";
        RETURNED = 0xA0, "bill of type 0 returned";
    }

    /// A changer's answer to an MDB poll. From `40` on, it reports a coin.
    pub struct CoinStatus(u8) {
        IDLE = 0x00, "nothing to report";
        ESCROW_REQUEST = 0x01, "escrow lever pressed";
        PAYOUT_BUSY = 0x02, "paying out";
        NO_CREDIT = 0x03, "no credit";
        DEFECTIVE_TUBE_SENSOR = 0x04, "defective tube sensor";
        DOUBLE_ARRIVAL = 0x05, "double arrival";
        ACCEPTOR_UNPLUGGED = 0x06, "acceptor unplugged";
        TUBE_JAM = 0x07, "tube jam";
        ROM_CHECKSUM = 0x08, "ROM checksum error";
        ROUTING_ERROR = 0x09, "coin routing error";
        BUSY = 0x0A, "busy";
        WAS_RESET = 0x0B, "was reset";
        COIN_JAM = 0x0C, "coin jam";
    }

    /// A cashless device's answer to an MDB poll.
    pub struct CashlessStatus(u8) {
        IDLE = 0x00, "just reset, or nothing to report";
        CONFIGURATION = 0x01, "configuration data";
        DISPLAY_REQUEST = 0x02, "display request";
        BEGIN_SESSION = 0x03, "begin session";
        CANCEL_REQUEST = 0x04, "session cancel request";
        VEND_APPROVED = 0x05, "vend approved";
        VEND_DENIED = 0x06, "vend denied";
        END_SESSION = 0x07, "end session";
        CANCELLED = 0x08, "cancelled";
        PERIPHERAL_ID = 0x09, "peripheral ID";
        MALFUNCTION = 0x0A, "malfunction";
        OUT_OF_SEQUENCE = 0x0B, "command out of sequence";
    }

    /// The state of the vending machine.
    pub struct MachineStatus(u8) {
        RUNNING = 0x00, "running";
        OUT_OF_ORDER = 0x40, "out of order";
    }
}
