//! Bit fields.

use vendwire_framing::codec::Le;
use vendwire_framing::flags;

flags! {
    /// The master inhibit.
    pub struct Master(u8) {
        ACCEPTING = 1, "Acceptance is allowed.";
    }

    /// A hopper's level sensors.
    pub struct Level(u8) {
        LOW = 1, "The coins are below the low sensor.";
        HIGH = 1 << 1, "The coins reach the high sensor.";
        LOW_FITTED = 1 << 4, "There is a low sensor.";
        HIGH_FITTED = 1 << 5, "There is a high sensor.";
    }

    /// A device's options. All but the first bit are a bill validator's.
    pub struct Options(u8) {
        STACKER_OR_VALUE_CODES = 1, "A validator has a stacker, or a coin acceptor credits by value.";
        ESCROW = 1 << 1, "It has an escrow.";
        ACCEPT_COUNTERS = 1 << 2, "It counts each type of bill.";
        ERROR_COUNTERS = 1 << 3, "It counts each kind of error.";
        PERMANENT_COUNTERS = 1 << 4, "Its counters outlast a power cut.";
        TEACH = 1 << 5, "It can learn bills.";
        SECURITY_TUNING = 1 << 6, "Its strictness can be set.";
        REMOTE_PROGRAMMING = 1 << 7, "Its bill tables can be uploaded.";
    }

    /// How an address is kept and set.
    pub struct AddressMode(u8) {
        ROM = 1, "Kept in ROM or flash.";
        RAM = 1 << 1, "Kept in RAM.";
        EEPROM = 1 << 2, "Kept in EEPROM.";
        CONNECTOR = 1 << 3, "Set on the connector.";
        LINKS = 1 << 4, "Set by links on the board.";
        SWITCH = 1 << 5, "Set by a switch.";
        COMMAND_VOLATILE = 1 << 6, "Set by command, until a restart.";
        COMMAND_PERMANENT = 1 << 7, "Set by command, for good.";
    }

    /// The parts of a validator that are used.
    pub struct BillMode(u8) {
        STACKER = 1, "The stacker.";
        ESCROW = 1 << 1, "The escrow.";
    }

    /// A hopper's three status registers, the first in the low byte.
    pub struct HopperFlags(u32 as Le<3>) {
        OVER_CURRENT = 1, "The motor drew too much.";
        TIMEOUT = 1 << 1, "No coin came: it may be empty.";
        REVERSED = 1 << 2, "The motor reversed to clear a jam.";
        BLOCKED_IDLE = 1 << 3, "The exit was blocked at rest.";
        LIGHT_IDLE = 1 << 4, "Light was shone into the exit at rest.";
        BLOCKED_PAYING = 1 << 5, "The exit stayed blocked in a payout.";
        POWERED_UP = 1 << 6, "The last restart was a power-up.";
        DISABLED = 1 << 7, "Payouts are not allowed.";
        LIGHT_PAYING = 1 << 8, "Light was shone into the exit in a payout.";
        SINGLE_COIN = 1 << 9, "It pays one coin a command.";
        USE_OTHER_HOPPER = 1 << 10, "Its coins cannot make the rest.";
        SLIDER_MISMATCH = 1 << 11, "A coin left without moving the slider.";
        REVERSE_LIMIT = 1 << 12, "Reversing did not clear a jam.";
        COIL_FAULT = 1 << 13, "The coil that tells coins apart has failed.";
        MEMORY_FAULT = 1 << 14, "Its stored counters may be wrong.";
        PIN_REQUIRED = 1 << 15, "It pays only after a PIN.";
        POWER_LOST = 1 << 16, "Power failed in a payout.";
        UNKNOWN_COIN = 1 << 17, "It paid a coin that it does not know.";
        WRONG_PIN = 1 << 18, "A payout lacked the right PIN.";
        WRONG_KEY = 1 << 19, "A payout had the wrong security code.";
        ENCRYPTED = 1 << 20, "Payouts need an enciphered code.";
    }

    /// What a changer is doing.
    pub struct Activity(u16 as Le<2>) {
        SINGULATOR = 1, "The singulator runs.";
        CONVEYOR = 1 << 1, "The conveyor runs.";
        MONEY_IN = 1 << 2, "Coins are being taken.";
        MONEY_OUT = 1 << 3, "Coins are being paid.";
        FAULT = 1 << 4, "It has stopped for a fault.";
        AVALANCHE = 1 << 5, "Too many coins came at once.";
        INITIALISING = 1 << 6, "It takes no orders yet.";
        FLAP_OPEN = 1 << 7, "The entry flap is open.";
        CONTINUOUS_REJECTS = 1 << 8, "It rejects coin after coin.";
        HOPPERS_CHANGED = 1 << 9, "The hoppers were rearranged.";
        REJECT_DIVERT = 1 << 10, "Rejects are being diverted.";
        CUP_FULL = 1 << 11, "The exit cup is full.";
        MINOR_FAULT = 1 << 12, "It has a fault but carries on.";
    }
}
