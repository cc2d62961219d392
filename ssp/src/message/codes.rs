//! The code tables and bit fields.

use vendwire_framing::codec::Le;
use vendwire_framing::{codes, flags};

codes! {
    /// The first byte of every reply.
    pub struct Status(u8) {
        OK = 0xF0, "OK";
        UNKNOWN_COMMAND = 0xF2, "command not known";
        WRONG_PARAMETERS = 0xF3, "wrong number of parameters";
        OUT_OF_RANGE = 0xF4, "parameter out of range";
        CANNOT_PROCESS = 0xF5, "command cannot be processed";
        SOFTWARE_ERROR = 0xF6, "software error";
        CHECKSUM_ERROR = 0xF7, "checksum error";
        FAIL = 0xF8, "fail";
        HEADER_FAIL = 0xF9, "header fail";
        KEY_NOT_SET = 0xFA, "key not set";
    }

    /// What a device is.
    pub struct UnitType(u8) {
        VALIDATOR = 0x00, "note validator";
        COIN_ACCEPTOR = 0x01, "coin acceptor";
        SINGLE_HOPPER = 0x02, "single coin hopper";
        SMART_HOPPER = 0x03, "SMART Hopper";
        SMART_PAYOUT = 0x06, "SMART Payout";
        NOTE_FLOAT = 0x07, "Note Float";
        ADD_ON_PRINTER = 0x08, "add-on printer";
        SMART_SYSTEM = 0x09, "SMART System";
        PRINTER = 0x0B, "stand-alone printer";
        TEBS = 0x0D, "TEBS";
        TEBS_PAYOUT = 0x0E, "TEBS with SMART Payout";
        TEBS_TICKET = 0x0F, "TEBS with SMART Ticket";
    }

    /// Why a validator gave back its last note. Codes 2 to 5, 8, 10 and 12 are undisclosed checks.
    pub struct NoteReject(u8) {
        ACCEPTED = 0x00, "note accepted";
        LENGTH = 0x01, "note length incorrect";
        INHIBITED = 0x06, "channel inhibited";
        SECOND_NOTE = 0x07, "second note inserted";
        AMBIGUOUS = 0x09, "recognised in more than one channel";
        TOO_LONG = 0x0B, "note too long";
        STALLED = 0x0D, "mechanism slow or stalled";
        STRIMMING = 0x0E, "strimming attempt";
        FRAUD_CHANNEL = 0x0F, "fraud channel";
        NO_NOTES = 0x10, "no notes inserted";
        PEAK_DETECT = 0x11, "peak detect failed";
        TWISTED = 0x12, "twisted note";
        ESCROW_TIMEOUT = 0x13, "escrow time-out";
        BARCODE = 0x14, "barcode scan failed";
        REAR_SENSOR = 0x15, "rear sensor 2 failed";
        SLOT_1 = 0x16, "slot 1 failed";
        SLOT_2 = 0x17, "slot 2 failed";
        LENS = 0x18, "lens over-sample";
        WIDTH = 0x19, "width detect failed";
        TOO_SHORT = 0x1A, "short note";
    }

    /// Why a coin acceptor gave back its last coin. The other codes up to 13 are undisclosed checks.
    pub struct CoinReject(u8) {
        ACCEPTED = 0x00, "coin accepted";
        INHIBITED_LOCALLY = 0x05, "channel inhibited in the device";
        INHIBITED = 0x06, "channel inhibited by the host";
        TOO_CLOSE = 0x07, "closely following coin";
        AMBIGUOUS = 0x09, "match in several windows";
        STRIMMING = 0x0E, "strimming attempt";
        FRAUD_CHANNEL = 0x0F, "fraud channel";
    }

    /// How strictly a channel is checked.
    pub struct Security(u8) {
        UNUSED = 0, "not implemented";
        LOW = 1, "low";
        STANDARD = 2, "standard";
        HIGH = 3, "high";
        INHIBITED = 4, "inhibited";
    }

    /// Where accepted money goes.
    pub struct Route(u8) {
        RECYCLE = 0, "stored for payouts";
        CASHBOX = 1, "cashbox";
    }

    /// Whether a payout or float is for real.
    pub struct Mode(u8) {
        TEST = 0x19, "test";
        COMMIT = 0x58, "commit";
    }

    /// Why a payout, float or calibration cannot be made.
    pub struct PayoutRefusal(u8) {
        NOT_ENOUGH = 1, "not enough value";
        NOT_EXACT = 2, "cannot pay the exact amount";
        BUSY = 3, "busy";
        DISABLED = 4, "disabled";
    }

    /// Why a note payout cannot be enabled or set up.
    pub struct EnableRefusal(u8) {
        NOT_FITTED = 1, "no payout fitted";
        CURRENCY = 2, "invalid currency";
        BUSY = 3, "busy, or on an early SMART Payout a device error";
        EMPTY_ONLY = 4, "empty only";
        FAULT = 5, "device error";
    }

    /// Why a Note Float cannot move its last note.
    pub struct NoteRefusal(u8) {
        NOT_FITTED = 1, "no Note Float fitted";
        EMPTY = 2, "empty";
        BUSY = 3, "busy";
        DISABLED = 4, "disabled";
    }

    /// How a Note Float names notes.
    pub struct Reporting(u8) {
        VALUE = 0, "by value";
        CHANNEL = 1, "by channel";
    }

    /// What a file for remote programming holds.
    pub struct FileKind(u8) {
        FIRMWARE = 0, "firmware";
        CURRENCY = 1, "currency";
    }

    /// A kind of barcode.
    pub struct BarcodeFormat(u8) {
        INTERLEAVED_2_OF_5 = 1, "interleaved 2 of 5";
    }

    /// Where the last barcode ticket is.
    pub struct TicketStatus(u8) {
        NONE = 0, "no valid data";
        IN_ESCROW = 1, "in escrow";
        STACKED = 2, "stacked";
        REJECTED = 3, "rejected";
    }

    /// How a bezel shines.
    pub struct BezelMode(u8) {
        STEADY = 0, "steady";
        FLASHING = 1, "flashing";
        OFF = 2, "off";
    }

    /// A coin acceptor's counter, or what to do with them all.
    pub struct Counter(u8) {
        CLEAR = 0, "set all to zero";
        INSERTED = 1, "coins inserted";
        ACCEPTED = 2, "coins accepted";
        REJECTED = 3, "coins rejected";
        FRAUDS = 4, "frauds detected";
        STORE = 255, "store all in EEPROM";
    }

    /// A line speed.
    pub struct Speed(u8) {
        B9600 = 0, "9600 baud";
        B38400 = 1, "38400 baud";
        B115200 = 2, "115200 baud";
    }

    /// A hopper's port for passing traffic through.
    pub struct Port(u8) {
        SSP = 0, "SSP";
        CCTALK = 1, "ccTalk";
    }

    /// Why a hopper's calibration failed.
    pub struct CalibrationFault(u8) {
        NONE = 0, "no failure";
        FLAP_SENSOR = 1, "optical flap sensor";
        EXIT_SENSOR = 2, "optical exit sensor";
        COIL_1 = 3, "coil sensor 1";
        COIL_2 = 4, "coil sensor 2";
        NOT_INITIALISED = 5, "unit not initialised";
        CHECKSUM = 6, "data checksum";
        COMMAND_NEEDED = 7, "calibration by command required";
        MOTOR_OPTO_1 = 8, "motor opto slot 1";
        MOTOR_OPTO_2 = 9, "motor opto slot 2";
        EXIT_SENSOR_2 = 10, "second exit sensor";
    }

    /// What went wrong while a stored note was moving.
    pub struct PayoutFault(u8) {
        MISREAD = 0, "note not recognised";
        JAM = 1, "note jammed";
        CASHBOX = 2, "cashbox";
        STALLED = 3, "payout stalled";
        POLL_TIMEOUT = 4, "poll time-out";
    }

    /// Why a TEBS cashbox is out of service.
    pub struct CashboxFault(u8) {
        ABSENT = 1, "absent";
        UNREADABLE = 2, "barcode unreadable";
        MISPLACED = 3, "misplaced";
        REMOVED = 4, "removed";
        UNLOCKED = 5, "unlocked";
        CURRENCY = 6, "wrong currency";
        FIRMWARE = 7, "firmware";
        COMMS = 8, "communications";
    }
}

flags! {
    /// A validator's barcode readers.
    pub struct Readers(u8) {
        TOP = 0x01, "The upper one.";
        BOTTOM = 0x02, "The lower one.";
    }

    /// What a validator with a barcode reader refuses. The six upper bits are always set.
    pub struct BarcodeInhibit(u8) {
        NOTES = 0x01, "Notes are refused.";
        TICKETS = 0x02, "Tickets are refused.";
    }

    /// A coin acceptor's solenoids.
    pub struct Solenoids(u8) {
        GATE = 0x01, "The accept gate.";
        SORTER_1 = 0x02, "Sorter solenoid 1.";
        SORTER_2 = 0x04, "Sorter solenoid 2.";
        SORTER_3 = 0x08, "Sorter solenoid 3.";
    }

    /// How a SMART Hopper pays.
    pub struct HopperOptions(u16 as Le<2>) {
        FREE_PAY = 0x01, "Pays whichever coin fits, not the largest first.";
        LEVEL_CHECK = 0x02, "Refuses what its levels cannot cover.";
        HIGH_SPEED = 0x04, "Runs the motors at full speed.";
        CASHBOX_PAY = 0x08, "Also pays with coins that are routed to the cashbox.";
    }

    /// The options of a note payout.
    pub struct PayoutOptions(u8) {
        VALUE_ON_STORED = 0x01, "A Note Float names each note it stores. A SMART Payout waits for its full start-up.";
        FAST_PAY_IN = 0x02, "A SMART Payout favours the speed of paying in.";
    }

    /// The options of a hopper's coin mechanism.
    pub struct CoinMechOptions(u8) {
        ERROR_EVENTS = 0x01, "Its errors are reported as events.";
    }
}

impl UnitType {
    /// Whether it is a note validator, with or without a payout.
    pub const fn takes_notes(self) -> bool {
        matches!(self, Self::VALIDATOR | Self::NOTE_FLOAT | Self::TEBS | Self::TEBS_TICKET)
            || self.is_smart_payout()
    }

    /// Whether it can pay out.
    pub const fn pays(self) -> bool {
        matches!(self, Self::SINGLE_HOPPER | Self::NOTE_FLOAT)
            || self.is_smart_payout()
            || self.is_smart_hopper()
    }

    pub(crate) const fn is_smart_payout(self) -> bool {
        matches!(self, Self::SMART_PAYOUT | Self::TEBS_PAYOUT)
    }

    pub(crate) const fn is_smart_hopper(self) -> bool {
        matches!(self, Self::SMART_HOPPER | Self::SMART_SYSTEM)
    }
}

impl Speed {
    /// Bits a second, if the code is known.
    pub fn baud(self) -> Option<u32> {
        [9600, 38_400, 115_200].get(usize::from(self.0)).copied()
    }
}
