//! Text from a terminal, which may spell out a card number.

use alloc::string::String;
use core::fmt::{self, Write};
use core::ops::Range;

/// The fewest digits of a card number.
const SHORTEST: usize = 13;
/// How many of its last digits may be shown.
const SHOWN: usize = 4;

/// A receipt or other free text from a card terminal.
///
/// Terminals should mask the card numbers that they print, but a merchant's copy may not.
/// `Display`, `Debug` and serde output therefore hide all but the last four of any 13 or more
/// digits in a row, even if single spaces or dashes group them.
///
/// ```
/// use vendwire_payment::Printout;
///
/// let receipt = Printout::from("VISA 4111 1111 1111 1111\nRRN 828913349373");
/// assert_eq!(receipt.to_string(), "VISA **** **** **** 1111\nRRN 828913349373");
/// assert!(receipt.expose().contains("4111"));
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Printout(String);

impl Printout {
    /// The text as the terminal sent it.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// The parts of `text`, in any superset of ASCII, whose digits are to be hidden.
    pub fn card_numbers(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let is_digit = |at: usize| text.get(at).is_some_and(u8::is_ascii_digit);
        let mut at = 0;
        core::iter::from_fn(move || {
            while at < text.len() {
                let start = at;
                // Where each of the latest digits stands.
                let (mut latest, mut count) = ([0; SHOWN], 0);
                while is_digit(at) {
                    latest[count % SHOWN] = at;
                    count += 1;
                    at += 1 + usize::from(matches!(text.get(at + 1), Some(b' ' | b'-')));
                }
                at += 1;
                if count >= SHORTEST {
                    return Some(start..latest[count % SHOWN]);
                }
            }
            None
        })
    }
}

impl From<String> for Printout {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl From<&str> for Printout {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl fmt::Display for Printout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut done = 0;
        for hidden in Self::card_numbers(self.0.as_bytes()) {
            f.write_str(&self.0[done..hidden.start])?;
            done = hidden.end;
            for c in self.0[hidden].chars() {
                f.write_char(if c.is_ascii_digit() { '*' } else { c })?;
            }
        }
        f.write_str(&self.0[done..])
    }
}

impl fmt::Debug for Printout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&alloc::format!("{self}"), f)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Printout {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
