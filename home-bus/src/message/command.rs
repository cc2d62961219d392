//! Commands and their responses.

use vendwire_framing::codec::{Be, Field, Reader, Writer};
use vendwire_framing::{Error, codes, messages};

messages! {
    /// A command.
    #[derive(Copy)]
    pub enum Command<'a>: u16 as Be<2> {
        /// Tells the panel, once a minute, that the sender is alive.
        0x0000 Heartbeat,
        /// Lights or blinks an LED.
        0x0001 BlinkLed {
            blink: Blink = "How.",
            led: Led = "Which.",
            count: u8 = "Blinks, or seconds if it does not blink. 255 is for ever.",
        },
        /// Sounds the buzzer.
        0x0002 PlayBuzzer { beep: Beep = "Which sound.", count: u8 = "How often, 1 to 255." },
        /// Asks for an address.
        0x0003 RegisterDevice {
            device_type: DeviceType = "What the sender is.",
            id: u32 as Be<4> = "Its ID.",
        },
        /// Tells a keypad how its input was taken, or what to ask for.
        0x0004 ControlKeypad { control: KeypadControl = "What." },
        /// Lights some of a run of LEDs and blinks the others.
        0x0005 ProgramLeds {
            count: u8 = "How many LEDs.",
            first: Led = "The first of them.",
            lit: LedBitmap<'a> = "Which are lit.",
        },
        /// Turns off a run of LEDs.
        0x0006 TurnLedsOff { count: u8 = "How many LEDs.", first: Led = "The first of them." },
        /// Asks for an address, as a keypad.
        0x0007 RegisterKeypad { serial: u32 as Be<3> = "Its serial number." },
        /// Makes a peripheral drop its address and register again.
        0x0008 SyncReset,
    }
}

messages! {
    /// The reply to a command, under that command's code.
    #[derive(Copy)]
    pub enum CommandResponse<'a>: u16 as Be<2> {
        /// Assigns an address.
        0x0003 RegisterDevice {
            address: u8 = "The new address.",
            id: u32 as Be<4> = "Whose it is.",
        },
        /// Assigns an address to a keypad.
        0x0007 RegisterKeypad {
            serial: u32 as Be<3> = "Whose it is.",
            address: u8 = "The new address.",
        },
        /// Answers a request to lock the bus. The request itself has no layout.
        0x000F BusLock { granted: bool = "False if another device holds the lock." },
    }
}

codes! {
    /// What a device is.
    pub struct DeviceType(u8) {
        PANEL = 0, "main alarm unit";
        KEYPAD = 1, "keypad";
        EXPANDER = 2, "expander module";
        COMMUNICATOR = 3, "external communication module";
    }
    /// An LED of a keypad.
    pub struct Led(u8) {
        KEY_0 = 0, "key 0";
        KEY_1 = 1, "key 1";
        KEY_2 = 2, "key 2";
        KEY_3 = 3, "key 3";
        KEY_4 = 4, "key 4";
        KEY_5 = 5, "key 5";
        KEY_6 = 6, "key 6";
        KEY_7 = 7, "key 7";
        KEY_8 = 8, "key 8";
        KEY_9 = 9, "key 9";
        FORCE = 10, "force";
        STAY = 11, "stay";
        ANNUL = 12, "annul";
        PAGE = 13, "page";
        WARNING = 14, "warning";
        MEMORY = 15, "memory";
        PROGRAM = 16, "program";
        ENTER = 17, "enter";
        CANCEL = 18, "cancel";
        FIRE = 19, "fire";
        MEDICAL = 20, "medical";
        POLICE = 21, "police";
        PARTITION_1_READY = 22, "partition 1 ready";
        PARTITION_2_READY = 23, "partition 2 ready";
        PARTITION_1_ARMED = 24, "partition 1 armed";
        PARTITION_2_ARMED = 25, "partition 2 armed";
        PG1 = 26, "PG1";
        PG2 = 27, "PG2";
        PG3 = 28, "PG3";
        POWER = 29, "power";
    }
    /// A sound of a keypad.
    pub struct Beep(u8) {
        ERROR = 1, "error";
        ACKNOWLEDGE = 2, "acknowledge";
        CHIME = 3, "chime";
        ENTRY = 4, "entry";
        ALERT = 5, "alert";
        KEY = 6, "key";
        ALARM_PULSED = 7, "alarm pulsed";
        ALARM_STEADY = 8, "alarm steady";
        STOP = 9, "stop";
    }
    /// What a keypad is told.
    pub struct KeypadControl(u16 as Be<2>) {
        ERROR = 0x0000, "error";
        PASSWORD_OK = 0x0001, "password ok";
        PASSWORD_INVALID = 0x0002, "password invalid";
        REQUEST_PARTITION = 0x0003, "request partition";
        REQUEST_ZONE = 0x0004, "request zone";
        PROGRAM_OK = 0x0005, "program ok";
        PROGRAM_INVALID = 0x0006, "program invalid";
        PROGRAM_CONTINUE = 0x0007, "program continue";
        CANCEL = 0x0008, "cancel";
        TIMEOUT = 0x0009, "timeout";
        SYSTEM_LOCKED = 0x000A, "system locked";
        COMMAND_OK = 0x000B, "command ok";
        PARTITION_1_SELECTED = 0x000C, "partition 1 selected";
        PARTITION_2_SELECTED = 0x000D, "partition 2 selected";
    }
}

/// How an LED shines.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Blink {
    /// Whether it is on.
    pub on: bool,
    /// The period in tenths of a second, up to 7. 0 is steady.
    pub tenths: u8,
    /// The four upper bits, which have no meaning.
    pub reserved: u8,
}

impl Field<'_> for Blink {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.byte().map(|byte| Self { on: byte & 8 != 0, tenths: byte & 7, reserved: byte >> 4 })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        if self.tenths > 7 || self.reserved > 15 {
            return Err(writer.invalid("at most 7 tenths and 4 reserved bits"));
        }
        writer.byte((self.reserved << 4) | (u8::from(self.on) << 3) | self.tenths)
    }
}

/// A bit an LED, as one big-endian number whose lowest bit is the first LED.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LedBitmap<'a>(pub &'a [u8]);

impl LedBitmap<'_> {
    /// Whether the LED `offset` places after the first is lit. If not, it blinks.
    pub fn is_lit(self, offset: u8) -> bool {
        let byte = self.0.iter().nth_back(usize::from(offset / 8));
        byte.is_some_and(|byte| (byte >> (offset % 8)) & 1 != 0)
    }
}

impl<'a> Field<'a> for LedBitmap<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self(reader.take_rest()))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.0)
    }
}

/// The offsets of the LEDs that are lit.
#[cfg(feature = "serde")]
impl serde::Serialize for LedBitmap<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..=u8::MAX).filter(|&offset| self.is_lit(offset)))
    }
}
