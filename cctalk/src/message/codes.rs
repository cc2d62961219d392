//! The small code tables of single commands.

use vendwire_framing::codes;

codes! {
    /// The unit of a polling interval.
    pub struct TimeUnit(u8) {
        NONE = 0, "none";
        MILLISECONDS = 1, "milliseconds";
        TEN_MILLISECONDS = 2, "ten milliseconds";
        SECONDS = 3, "seconds";
        MINUTES = 4, "minutes";
        HOURS = 5, "hours";
        DAYS = 6, "days";
        WEEKS = 7, "weeks";
        MONTHS = 8, "months";
        YEARS = 9, "years";
    }

    /// What to ask of a key exchange.
    pub struct DhMode(u8) {
        STATUS = 0, "status";
        PUBLIC_KEY = 1, "public key";
    }

    /// The length of a Diffie-Hellman key.
    pub struct DhKeySize(u8) {
        BITS_128 = 1, "128 bits";
        BITS_256 = 2, "256 bits";
        BITS_512 = 3, "512 bits";
        BITS_1024 = 4, "1024 bits";
        BITS_2048 = 5, "2048 bits";
        BITS_4096 = 6, "4096 bits";
    }

    /// An ACMI device's highest speed.
    pub struct AcmiBaud(u8) {
        BAUD_9600 = 1, "9600 baud";
        BAUD_14400 = 2, "14400 baud";
        BAUD_19200 = 3, "19200 baud";
        BAUD_38400 = 4, "38400 baud";
    }

    /// How long stored data lasts.
    pub struct MemoryType(u8) {
        LOST_ON_RESET = 0, "lost on reset";
        LOST_ON_POWER_DOWN = 1, "lost on power down";
        LIMITED_WRITES = 2, "permanent, limited writes";
        PERMANENT = 3, "permanent";
    }

    /// How much power a device may use.
    pub struct PowerMode(u8) {
        AUTOMATIC = 0, "automatic";
        LOW = 1, "low";
        FULL = 2, "full";
        SHUTDOWN = 3, "shutdown";
    }

    /// How learning a coin or bill goes.
    pub struct TeachState(u8) {
        ABORTED = 252, "aborted";
        FAILED = 253, "failed";
        IN_PROGRESS = 254, "in progress";
        COMPLETED = 255, "completed";
    }

    /// Whether a hopper may pay.
    pub struct EnableCode(u8) {
        DISABLE = 0, "disable";
        ENABLE = 165, "enable";
    }

    /// Where the bill in escrow goes.
    pub struct Route(u8) {
        RETURN = 0, "return";
        STACK = 1, "stack";
        HOLD = 255, "hold it longer";
    }

    /// What a lamp does. 10 to 255 flash it, on for that many hundredths of a second.
    pub struct LampControl(u8) {
        AUTOMATIC = 0, "automatic";
        OFF = 1, "off";
        ON = 2, "on";
    }

    /// Where firmware is kept.
    pub struct FirmwareMemory(u8) {
        ROM = 0, "fixed";
        FLASH = 1, "upgradable";
    }

    /// What to do about the line's speed.
    pub struct BaudOperation(u8) {
        CURRENT = 0, "ask for the speed in use";
        SWITCH = 1, "switch";
        MAXIMUM = 2, "ask for the highest speed";
        SUPPORTED = 3, "ask whether it is supported";
    }

    /// A speed of the line.
    pub struct BaudCode(u8) {
        BAUD_4800 = 0, "4800 baud";
        BAUD_9600 = 1, "9600 baud";
        BAUD_19200 = 2, "19200 baud";
        BAUD_38400 = 3, "38400 baud";
        BAUD_57600 = 4, "57600 baud";
        BAUD_115200 = 5, "115200 baud";
        BAUD_230400 = 6, "230400 baud";
        BAUD_460800 = 7, "460800 baud";
        BAUD_512000 = 8, "512000 baud";
        BAUD_921600 = 9, "921600 baud";
        BAUD_1000000 = 10, "1000000 baud";
        BAUD_1843200 = 18, "1843200 baud";
        BAUD_2000000 = 20, "2000000 baud";
        BAUD_3000000 = 30, "3000000 baud";
    }

    /// The cipher of whole frames.
    pub struct FrameCipher(u8) {
        NONE = 0, "none";
        BNV = 1, "BNV, standard 1.2";
    }

    /// The cipher of single commands.
    pub struct CommandCipher(u8) {
        NONE = 0, "none";
        CMF1_1 = 11, "CMF1-1";
        CMF1_2 = 12, "CMF1-2";
        CMF1_3 = 13, "CMF1-3";
        CMF2_1 = 21, "CMF2-1";
        DES = 101, "DES";
        AES = 102, "AES";
        TRIPLE_DES = 103, "triple DES";
    }

    /// Whether a device gives its keys away.
    pub struct TrustMode(u8) {
        NORMAL = 0, "normal";
        KEY_EXCHANGE = 255, "key exchange";
    }

    /// Which way a coin escrow opens.
    pub struct Divert(u8) {
        ACCEPT = 0, "accept";
        RETURN = 1, "return";
    }

    /// What a coin escrow does.
    pub struct EscrowState(u8) {
        IDLE = 0, "idle";
        OPERATING = 1, "operating";
        FAULT = 2, "fault";
    }

    /// Whether a service is due.
    pub struct ServiceStatus(u8) {
        NONE = 0, "none";
        RECOMMENDED = 1, "recommended";
        OVERDUE = 2, "overdue";
    }
}
