//! Events, as Contact ID knows them.

use vendwire_framing::codec::{Bcd, Be, Format, Optional, Reader, Writer};
use vendwire_framing::{Error, codes, record};

use super::{Date, Partition, Time};

record! {
    /// An entry of the panel's log.
    #[derive(Copy)]
    pub struct EventReport {
        number: u16 as Be<2> = "Its place in the log.",
        date: Date = "The day, or `Date::NONE`.",
        time: Time = "The local time, or `Time::NONE`.",
        index: u8 = "The event code's index.",
        qualifier: Qualifier = "Whether it begins, ends or lasts.",
        code: EventCode = "What happened.",
        partition: Partition as Decimal = "The group or partition.",
        zone_or_user: u16 as Be<2> = "The zone or the user, as the code implies; 0 for none.",
        checksum: Option<u16> as Optional<Be<2>> = "Not verified: no algorithm is given.",
    }
}

/// In an event, unlike elsewhere, a partition is in BCD.
enum Decimal {}

impl Format<'_, Partition> for Decimal {
    fn read(reader: &mut Reader<'_>) -> Result<Partition, Error> {
        Bcd::<1>::read(reader).map(Partition)
    }

    fn write(partition: &Partition, writer: &mut Writer<'_>) -> Result<(), Error> {
        Bcd::<1>::write(&partition.0, writer)
    }
}

codes! {
    /// Whether an event begins, ends or lasts.
    pub struct Qualifier(u8) {
        NEW = 1, "new event or opening";
        RESTORE = 3, "restore or closing";
        STILL_PRESENT = 6, "still present";
    }
    /// A Contact ID event code, as a decimal number.
    pub struct EventCode(u16 as Bcd<2>) {
        BURGLARY = 130, "burglary";
        PERIMETER = 131, "perimeter";
        INTERIOR = 132, "interior";
        SAFE_24_HOUR = 133, "24 hour (safe)";
        ENTRY_EXIT = 134, "entry or exit";
        DAY_NIGHT = 135, "day or night";
        OUTDOOR = 136, "outdoor";
        TAMPER = 137, "tamper";
        NEAR_ALARM = 138, "near alarm";
        INTRUSION_VERIFIER = 139, "intrusion verifier";
        GENERAL_ALARM = 140, "general alarm";
        POLLING_LOOP_OPEN = 141, "polling loop open";
        POLLING_LOOP_SHORT = 142, "polling loop short";
        EXPANSION_MODULE_FAILURE = 143, "expansion module failure";
        SENSOR_TAMPER = 144, "sensor tamper";
        EXPANSION_MODULE_TAMPER = 145, "expansion module tamper";
        SILENT_BURGLARY = 146, "silent burglary";
        SENSOR_SUPERVISION_FAILURE = 147, "sensor supervision failure";
    }
}
