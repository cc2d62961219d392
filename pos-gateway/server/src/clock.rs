//! The wall clock.

use std::time::{Duration, SystemTime};

use vendwire_pos_gateway::DateTime;

pub(crate) fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// Milliseconds since 1970, `delay` from now.
pub(crate) fn millis_in(delay: Duration) -> i64 {
    since_1970().saturating_add(delay).as_millis().try_into().unwrap_or(i64::MAX)
}

/// Now, as a `DATETIME` in UTC.
pub(crate) fn stamp() -> String {
    stamp_ago(Duration::ZERO)
}

/// Stamps sort as text in the order of time.
pub(crate) fn stamp_ago(age: Duration) -> String {
    DateTime::from_unix(since_1970().saturating_sub(age).as_secs()).to_string()
}
