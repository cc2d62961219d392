//! The tables of errors, faults and bill events.

use vendwire_framing::codes;

codes! {
    /// Why a coin acceptor gave no credit. 128 to 159 are inhibited coins of types 1 to 32.
    pub struct CoinError(u8) {
        NONE = 0, "no event";
        REJECTED = 1, "coin not recognised";
        INHIBITED = 2, "coin inhibited";
        MULTIPLE_WINDOWS = 3, "coin matches several types";
        WAKE_UP_TIMEOUT = 4, "wake up timeout";
        VALIDATION_TIMEOUT = 5, "validation timeout";
        CREDIT_SENSOR_TIMEOUT = 6, "credit sensor timeout";
        SORTER_OPTO_TIMEOUT = 7, "sorter opto timeout";
        SECOND_COIN_TOO_CLOSE = 8, "second coin too close";
        ACCEPT_GATE_NOT_READY = 9, "accept gate not ready";
        CREDIT_SENSOR_NOT_READY = 10, "credit sensor not ready";
        SORTER_NOT_READY = 11, "sorter not ready";
        REJECT_NOT_CLEARED = 12, "reject not cleared";
        VALIDATION_SENSOR_NOT_READY = 13, "validation sensor not ready";
        CREDIT_SENSOR_BLOCKED = 14, "credit sensor blocked";
        SORTER_OPTO_BLOCKED = 15, "sorter opto blocked";
        CREDIT_SEQUENCE = 16, "wrong credit sequence";
        COIN_GOING_BACKWARDS = 17, "coin going backwards";
        TOO_FAST_AT_CREDIT_SENSOR = 18, "too fast at credit sensor";
        TOO_SLOW_AT_CREDIT_SENSOR = 19, "too slow at credit sensor";
        COIN_ON_STRING = 20, "coin on string";
        DCE_OPTO_TIMEOUT = 21, "dce opto timeout";
        DCE_OPTO_NOT_SEEN = 22, "dce opto not seen";
        TOO_EARLY_AT_CREDIT_SENSOR = 23, "too early at credit sensor";
        REPEATED_SEQUENTIAL_TRIP = 24, "repeated sequential trip";
        SLUG = 25, "known slug";
        REJECT_SENSOR_BLOCKED = 26, "reject sensor blocked";
        GAMES_OVERLOAD = 27, "games overload";
        TOO_MANY_METER_PULSES = 28, "too many meter pulses";
        ACCEPT_GATE_STAYED_OPEN = 29, "accept gate stayed open";
        ACCEPT_GATE_STAYED_SHUT = 30, "accept gate stayed shut";
        MANIFOLD_OPTO_TIMEOUT = 31, "manifold opto timeout";
        MANIFOLD_OPTO_BLOCKED = 32, "manifold opto blocked";
        MANIFOLD_NOT_READY = 33, "manifold not ready";
        SECURITY_STATUS_CHANGED = 34, "security status changed";
        MOTOR_EXCEPTION = 35, "motor exception";
        COIN_SWALLOWED = 36, "coin swallowed";
        TOO_FAST_AT_VALIDATION_SENSOR = 37, "too fast at validation sensor";
        TOO_SLOW_AT_VALIDATION_SENSOR = 38, "too slow at validation sensor";
        WRONGLY_SORTED = 39, "wrongly sorted";
        EXTERNAL_LIGHT_ATTACK = 40, "external light attack";
        DATA_BLOCK_REQUEST = 253, "data block request";
        RETURN_LEVER = 254, "return lever pressed";
        UNSPECIFIED_ALARM = 255, "unspecified alarm";
    }

    /// What a self-check found.
    pub struct FaultCode(u8) {
        NONE = 0, "no fault";
        EEPROM_CHECKSUM = 1, "eeprom checksum";
        INDUCTIVE_COILS = 2, "inductive coils";
        CREDIT_SENSOR = 3, "credit sensor";
        PIEZO_SENSOR = 4, "piezo sensor";
        REFLECTIVE_SENSOR = 5, "reflective sensor";
        DIAMETER_SENSOR = 6, "diameter sensor";
        WAKE_UP_SENSOR = 7, "wake up sensor";
        SORTER_EXIT_SENSORS = 8, "sorter exit sensors";
        NVRAM_CHECKSUM = 9, "nvram checksum";
        COIN_DISPENSING = 10, "coin dispensing";
        LOW_LEVEL_SENSOR = 11, "low level sensor";
        HIGH_LEVEL_SENSOR = 12, "high level sensor";
        COIN_COUNTING = 13, "coin counting";
        KEYPAD = 14, "keypad";
        BUTTON = 15, "button";
        DISPLAY = 16, "display";
        COIN_AUDITING = 17, "coin auditing";
        REJECT_SENSOR = 18, "reject sensor";
        COIN_RETURN_MECHANISM = 19, "coin return mechanism";
        COIN_ON_STRING_MECHANISM = 20, "coin on string mechanism";
        RIM_SENSOR = 21, "rim sensor";
        THERMISTOR = 22, "thermistor";
        PAYOUT_MOTOR = 23, "payout motor";
        PAYOUT_TIMEOUT = 24, "payout timeout";
        PAYOUT_JAM = 25, "payout jam";
        PAYOUT_SENSOR = 26, "payout sensor";
        LEVEL_SENSOR = 27, "level sensor";
        PERSONALITY_MODULE_ABSENT = 28, "personality module absent";
        PERSONALITY_CHECKSUM = 29, "personality checksum";
        ROM_CHECKSUM = 30, "rom checksum";
        SLAVE_MISSING = 31, "slave missing";
        INTERNAL_COMMS = 32, "internal comms";
        SUPPLY_VOLTAGE = 33, "supply voltage";
        TEMPERATURE = 34, "temperature";
        DCE = 35, "dual coin entry";
        BILL_VALIDATION_SENSOR = 36, "bill validation sensor";
        BILL_TRANSPORT_MOTOR = 37, "bill transport motor";
        STACKER = 38, "stacker";
        BILL_JAM = 39, "bill jam";
        RAM_TEST = 40, "ram test";
        STRING_SENSOR = 41, "string sensor";
        ACCEPT_GATE_STUCK_OPEN = 42, "accept gate stuck open";
        ACCEPT_GATE_STUCK_SHUT = 43, "accept gate stuck shut";
        STACKER_MISSING = 44, "stacker missing";
        STACKER_FULL = 45, "stacker full";
        FLASH_ERASE = 46, "flash erase";
        FLASH_WRITE = 47, "flash write";
        SLAVE_SILENT = 48, "slave silent";
        OPTO_SENSOR = 49, "opto sensor";
        BATTERY = 50, "battery";
        DOOR_OPEN = 51, "door open";
        MICROSWITCH = 52, "microswitch";
        REAL_TIME_CLOCK = 53, "real time clock";
        FIRMWARE = 54, "firmware";
        INITIALISATION = 55, "initialisation";
        SUPPLY_CURRENT = 56, "supply current";
        FORCED_BOOTLOADER = 57, "forced bootloader";
        UNSPECIFIED = 255, "unspecified";
    }

    /// A coin acceptor's state.
    pub struct Status(u8) {
        OK = 0, "ok";
        RETURN_LEVER = 1, "return lever pressed";
        COIN_ON_STRING = 2, "coin on string";
    }

    /// A bill validator's events other than credit and escrow.
    pub struct BillCode(u8) {
        MASTER_INHIBIT = 0, "master inhibit on, or no event";
        RETURNED = 1, "given back from escrow";
        INVALID = 2, "bill not recognised";
        TRANSPORT_PROBLEM = 3, "transport problem";
        INHIBITED = 4, "inhibited by the host";
        INHIBITED_BY_SWITCH = 5, "inhibited by switch";
        JAM_WITHIN_REACH = 6, "jam within reach";
        JAM_IN_STACKER = 7, "jam in stacker";
        PULLED_BACK = 8, "pulled back";
        TAMPERED = 9, "tampered";
        STACKER_OK = 10, "stacker ok";
        STACKER_REMOVED = 11, "stacker removed";
        STACKER_INSERTED = 12, "stacker inserted";
        STACKER_FAULTY = 13, "stacker faulty";
        STACKER_FULL = 14, "stacker full";
        STACKER_JAMMED = 15, "stacker jammed";
        JAM_OUT_OF_REACH = 16, "jam out of reach";
        OPTO_FRAUD = 17, "opto fraud";
        STRING_FRAUD = 18, "string fraud";
        ANTI_STRING_FAULTY = 19, "anti string faulty";
        BARCODE = 20, "barcode seen";
        UNKNOWN_BILL_STACKED = 21, "unknown bill stacked";
    }

    /// A part of a changer.
    pub struct ChangerPart(u8) {
        NONE = 0, "none";
        HOPPER_1 = 1, "hopper 1";
        HOPPER_2 = 2, "hopper 2";
        HOPPER_3 = 3, "hopper 3";
        HOPPER_4 = 4, "hopper 4";
        HOPPER_5 = 5, "hopper 5";
        HOPPER_6 = 6, "hopper 6";
        HOPPER_7 = 7, "hopper 7";
        HOPPER_8 = 8, "hopper 8";
        COIN_ACCEPTOR = 100, "coin acceptor";
        CASHBOX = 250, "cashbox";
        SYSTEM = 255, "system";
    }

    /// What is wrong with a changer.
    pub struct ChangerFault(u8) {
        NONE = 0, "no fault";
        HOPPER_EMPTY = 1, "hopper empty";
        HOPPER_JAM = 2, "hopper jam";
        HOPPER_FRAUD = 3, "hopper fraud";
        HOPPER_FAULT = 4, "hopper fault";
        ACCEPTOR_JAM = 101, "acceptor jam";
        ACCEPTOR_FRAUD = 102, "acceptor fraud";
        ACCEPTOR_FAULT = 103, "acceptor fault";
        MANIFOLD_OPTO = 104, "manifold opto";
        CASHBOX_FULL = 251, "cashbox full";
        CASHBOX_MISSING = 252, "cashbox missing";
        OTHER = 255, "other";
    }

    /// What is wrong with a coin escrow.
    pub struct EscrowFault(u8) {
        NONE = 0, "no fault";
        ACCEPT_NOT_OPENED = 10, "accept not opened";
        ACCEPT_NOT_OPENED_FROM_HOME = 11, "accept not opened from home";
        ACCEPT_NOT_OPENED_FROM_UNKNOWN = 12, "accept not opened from unknown";
        ACCEPT_NOT_CLOSED = 20, "accept not closed";
        ACCEPT_NOT_CLOSED_AFTER_SUCCESS = 21, "accept not closed after success";
        ACCEPT_NOT_CLOSED_AFTER_FAILURE = 22, "accept not closed after failure";
        ACCEPT_NOT_CLOSED_FROM_UNKNOWN = 23, "accept not closed from unknown";
        RETURN_NOT_OPENED = 30, "return not opened";
        RETURN_NOT_OPENED_FROM_HOME = 31, "return not opened from home";
        RETURN_NOT_OPENED_FROM_UNKNOWN = 32, "return not opened from unknown";
        RETURN_NOT_CLOSED = 40, "return not closed";
        RETURN_NOT_CLOSED_AFTER_SUCCESS = 41, "return not closed after success";
        RETURN_NOT_CLOSED_AFTER_FAILURE = 42, "return not closed after failure";
        RETURN_NOT_CLOSED_FROM_UNKNOWN = 43, "return not closed from unknown";
        UNDER_VOLTAGE = 100, "under voltage";
        OVER_VOLTAGE = 101, "over voltage";
        FRAUD = 200, "fraud";
        JAMMED = 250, "jammed";
        OTHER = 255, "other";
    }

    /// Why a bill was not routed.
    pub struct RouteError(u8) {
        ESCROW_EMPTY = 254, "escrow empty";
        FAILED = 255, "failed";
    }

    /// Why a stacker did not run.
    pub struct StackerError(u8) {
        FAULT = 254, "fault";
        NOT_FITTED = 255, "not fitted";
    }
}
