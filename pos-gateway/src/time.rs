//! The calendar, for the bank's time fields and the receipt's.

use core::fmt;

/// A date and time of day, in no particular zone. Shown as `2019-11-27 18:40:59`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct DateTime {
    /// The year, with its century.
    pub year: u16,
    /// 1 to 12.
    pub month: u8,
    /// 1 to 31.
    pub day: u8,
    /// 0 to 23.
    pub hour: u8,
    /// 0 to 59.
    pub minute: u8,
    /// 0 to 59.
    pub second: u8,
}

impl DateTime {
    /// The moment `seconds` after 1970 began, or the end of 9999 if that is sooner. For local
    /// time, add the zone's offset first.
    pub fn from_unix(seconds: u64) -> Self {
        const DAYS_AN_ERA: u64 = 146_097;
        let seconds = seconds.min(253_402_300_799);
        // Years that begin in March have their leap day last, and repeat in eras of 400.
        let days = seconds / 86_400 + 719_468;
        let in_era = days % DAYS_AN_ERA;
        let year = (in_era - in_era / 1460 + in_era / 36_524 - in_era / 146_096) / 365;
        let in_year = in_era - (365 * year + year / 4 - year / 100);
        let since_march = (5 * in_year + 2) / 153;
        Self {
            year: (days / DAYS_AN_ERA * 400 + year + since_march / 10) as u16,
            month: ((since_march + 2) % 12 + 1) as u8,
            day: (in_year - (153 * since_march + 2) / 5 + 1) as u8,
            hour: (seconds / 3600 % 24) as u8,
            minute: (seconds / 60 % 60) as u8,
            second: (seconds % 60) as u8,
        }
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day, hour, minute, second } = self;
        write!(f, "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
    }
}
