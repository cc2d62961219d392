//! The seven subtypes of the system status, and the troubles.

use vendwire_framing::codec::{Be, Field, Reader, Writer};
use vendwire_framing::{Error, codes, flags, messages};

use super::Panics;

messages! {
    /// A part of the panel's state.
    #[derive(Copy)]
    pub enum Status<'a>: u8 {
        /// The passwords' length and the panic keys.
        0x00 General {
            password_digits: u8 = "4 or 6.",
            enabled: Panics = "The panic keys that work.",
            sending: Panics = "The panic events that are being transmitted.",
        },
        /// Both partitions.
        0x01 Partitions { partitions: [PartitionState; 2] = "Partitions 1 and 2." },
        /// The zones.
        0x02 Zones { ready: Bitmap<'a> = "Those that are not violated." },
        /// The system lock.
        0x03 Lock { lock: Lock = "Its level." },
        /// The troubles.
        0x04 Troubles { troubles: Troubles = "Those that are present." },
        /// Where a trouble lies.
        0x05 TroubleInfo {
            trouble: Trouble = "Which.",
            affected: Bitmap<'a> = "The zones or keypads that have it.",
        },
        /// The memory of violations.
        0x06 ViolationMemory {
            memory: Memory = "Whether there is something to view.",
            untouched: Bitmap<'a> = "The zones that have not been violated.",
        },
    }
}

codes! {
    /// How far the system is locked.
    pub struct Lock(u8) {
        UNLOCKED = 0, "unlocked";
        LEVEL_1 = 1, "level 1";
        LEVEL_2 = 2, "level 2";
    }
    /// The state of the memory of violations.
    pub struct Memory(u8) {
        EMPTY = 0, "empty";
        NOT_VIEWED = 1, "not viewed";
        VIEWED = 2, "viewed";
    }
    /// A trouble, by the number of its bit in [`Troubles`].
    pub struct Trouble(u8) {
        TELEPHONE_LINE = 0, "telephone line";
        BACKUP_BATTERY = 1, "backup battery";
        WIRELESS_BATTERY = 2, "wireless battery";
        BELL_SABOTAGE = 3, "bell sabotage";
        COMMUNICATION = 4, "communication";
        CLOCK_LOST = 5, "clock lost";
        ZONE_TAMPER = 6, "zone tamper";
        KEYPAD_FAULT = 7, "keypad fault";
        WIRELESS_SUPERVISION = 8, "wireless supervision";
        FIRE_ZONE = 9, "fire zone";
        AC_POWER = 10, "AC power";
    }
}

flags! {
    /// The state of a partition.
    pub struct PartitionState(u8) {
        ENABLED = 0x01, "It is in use.";
        ARMED = 0x02, "It is armed.";
        READY = 0x04, "None of its zones is violated.";
        TRANSITION = 0x08, "It is between armed and disarmed.";
        STAY = 0x10, "It is armed with people inside.";
    }
    /// The troubles that are present.
    pub struct Troubles(u16 as Be<2>) {
        TELEPHONE_LINE = 1, "No telephone line for over 30 seconds.";
        BACKUP_BATTERY = 1 << 1, "The backup battery is low or missing.";
        WIRELESS_BATTERY = 1 << 2, "A transmitter's battery is low.";
        BELL_SABOTAGE = 1 << 3, "The bell's circuit is open or shorted.";
        COMMUNICATION = 1 << 4, "The monitoring station cannot be reached.";
        CLOCK_LOST = 1 << 5, "The clock has lost its time.";
        ZONE_TAMPER = 1 << 6, "A zone's wiring is at fault.";
        KEYPAD_FAULT = 1 << 7, "A keypad no longer communicates.";
        WIRELESS_SUPERVISION = 1 << 8, "A transmitter no longer communicates.";
        FIRE_ZONE = 1 << 9, "A fire zone is at fault.";
        AC_POWER = 1 << 10, "Mains power is lost.";
    }
}

/// A bit for each zone or keypad. Number 1 is the highest bit of the first byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bitmap<'a>(pub &'a [u8]);

impl Bitmap<'_> {
    /// Whether the bit of `number` is set. `None` if the bitmap has no such bit.
    pub fn get(self, number: u16) -> Option<bool> {
        let index = usize::from(number.checked_sub(1)?);
        Some(self.0.get(index / 8)? & (0x80 >> (index % 8)) != 0)
    }

    /// The numbers whose bits are set.
    pub fn iter(self) -> impl Iterator<Item = u16> {
        let bits = (1..=u16::MAX).map_while(move |number| Some((number, self.get(number)?)));
        bits.filter_map(|(number, set)| set.then_some(number))
    }
}

impl<'a> Field<'a> for Bitmap<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self(reader.take_rest()))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.0)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Bitmap<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}
