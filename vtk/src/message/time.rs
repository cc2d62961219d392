//! A clock reading with its zone.

use alloc::string::ToString;
use core::fmt;

use vendwire_framing::Error;

use super::value::Value;

/// Local time, written as `20200317T144328+0300`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LocalTime {
    /// The year, up to 9999.
    pub year: u16,
    /// From 1 to 12.
    pub month: u8,
    /// From 1 to 31.
    pub day: u8,
    /// From 0 to 23.
    pub hour: u8,
    /// From 0 to 59.
    pub minute: u8,
    /// From 0 to 59.
    pub second: u8,
    /// How many minutes the zone is ahead of UTC.
    pub offset: i16,
}

impl LocalTime {
    /// Whether the clock has been set: a terminal whose year does not start with 2 wants the time.
    pub const fn is_set(&self) -> bool {
        self.year / 1000 == 2
    }

    /// The time `seconds` later, in the same zone.
    pub(crate) fn plus(mut self, seconds: u32) -> Self {
        let clock = u64::from(self.hour) * 3600 + u64::from(self.minute) * 60;
        let total = clock + u64::from(self.second) + u64::from(seconds);
        (self.hour, self.minute) = ((total / 3600 % 24) as u8, (total / 60 % 60) as u8);
        self.second = (total % 60) as u8;
        for _ in 0..total / 86_400 {
            if self.day < self.days_in_month() {
                self.day += 1;
            } else if self.month < 12 {
                (self.month, self.day) = (self.month + 1, 1);
            } else {
                (self.year, self.month, self.day) = (self.year.saturating_add(1).min(9999), 1, 1);
            }
        }
        self
    }

    const fn days_in_month(&self) -> u8 {
        let period = if self.year.is_multiple_of(100) { 400 } else { 4 };
        match self.month {
            2 => 28 + self.year.is_multiple_of(period) as u8,
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }
}

impl Value for LocalTime {
    const FORMAT: &'static str = "a time such as 20200317T144328+0300";

    fn read(bytes: &[u8]) -> Option<Self> {
        let bytes: &[u8; 20] = bytes.first_chunk()?;
        let pair = |at: usize| u16::read(&bytes[at..at + 2]).map(|value| value as u8);
        let sign = match (bytes[8], bytes[15]) {
            (b'T', b'+') => 1,
            (b'T', b'-') => -1,
            _ => return None,
        };
        let zone_minutes = pair(18).filter(|&minutes| minutes < 60)?;
        Some(Self {
            year: u16::read(&bytes[..4])?,
            month: pair(4)?,
            day: pair(6)?,
            hour: pair(9)?,
            minute: pair(11)?,
            second: pair(13)?,
            offset: sign * (i16::from(pair(16)?) * 60 + i16::from(zone_minutes)),
        })
    }

    fn to_bytes(&self) -> Option<impl AsRef<[u8]>> {
        Some(self.to_string()).filter(|text| text.len() == 20)
    }
}

impl core::str::FromStr for LocalTime {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(text.as_bytes()).ok_or(super::invalid("local_time", Self::FORMAT))
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day, hour, minute, second, offset } = *self;
        let (sign, zone) = (if offset < 0 { '-' } else { '+' }, offset.unsigned_abs());
        write!(f, "{year:04}{month:02}{day:02}T{hour:02}{minute:02}{second:02}")?;
        write!(f, "{sign}{:02}{:02}", zone / 60, zone % 60)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for LocalTime {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
