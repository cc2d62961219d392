//! ISO 4217 currencies.

use core::fmt;

mod table;

/// A currency: three letters, and the decimal places of its minor unit.
///
/// Letters that ISO 4217 does not list are kept, since devices use them for tokens and test
/// notes. They count in hundredths.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Currency {
    letters: [u8; 3],
    decimals: u8,
}

impl Currency {
    /// Argentine peso.
    pub const ARS: Self = Self::known(*b"ARS");
    /// Swiss franc.
    pub const CHF: Self = Self::known(*b"CHF");
    /// Renminbi.
    pub const CNY: Self = Self::known(*b"CNY");
    /// Euro.
    pub const EUR: Self = Self::known(*b"EUR");
    /// Pound sterling.
    pub const GBP: Self = Self::known(*b"GBP");
    /// Yen.
    pub const JPY: Self = Self::known(*b"JPY");
    /// Russian rouble.
    pub const RUB: Self = Self::known(*b"RUB");
    /// United States dollar.
    pub const USD: Self = Self::known(*b"USD");
    /// No currency: the device names none. It counts in hundredths, like unlisted letters.
    pub const XXX: Self = Self::known(*b"XXX");

    /// The currency with these letters, in either case. `None` unless all three are printable ASCII.
    pub const fn from_letters(letters: [u8; 3]) -> Option<Self> {
        let [a, b, c] = letters;
        if !(a.is_ascii_graphic() && b.is_ascii_graphic() && c.is_ascii_graphic()) {
            return None;
        }
        Some(Self::known([a.to_ascii_uppercase(), b.to_ascii_uppercase(), c.to_ascii_uppercase()]))
    }

    /// The currency with this ISO 4217 number, such as 978.
    pub fn from_number(number: u16) -> Option<Self> {
        // Where a number was handed on, the later letters sort last.
        let row = table::CURRENCIES.iter().rfind(|row| row.1 == number)?;
        Some(Self::known(row.0))
    }

    /// The currency of the country with these two or three ISO 3166 letters. `EU` gives the euro.
    pub fn from_country(country: &[u8]) -> Option<Self> {
        if country == b"EU" {
            return Some(Self::EUR);
        }
        let &[.., a, b, c] =
            table::COUNTRIES.iter().find(|row| &row[..2] == country || &row[2..5] == country)?;
        Some(Self::known([a, b, c]))
    }

    /// The three letters.
    pub const fn letters(self) -> [u8; 3] {
        self.letters
    }

    /// The three letters, as text.
    pub fn as_str(&self) -> &str {
        core::str::from_utf8(&self.letters).unwrap_or("XXX")
    }

    /// The ISO 4217 number, if the letters are listed there.
    pub fn number(self) -> Option<u16> {
        row(self.letters).map(|row| row.1)
    }

    /// The decimal places of the minor unit: 2 for the euro, 0 for the yen.
    pub const fn decimals(self) -> u8 {
        self.decimals
    }

    const fn known(letters: [u8; 3]) -> Self {
        let decimals = match (&letters, row(letters)) {
            (b"XXX", _) | (_, None) => 2,
            (_, Some(row)) => row.2,
        };
        Self { letters, decimals }
    }
}

const fn row(letters: [u8; 3]) -> Option<([u8; 3], u16, u8)> {
    let mut rows = table::CURRENCIES;
    while let [row, rest @ ..] = rows {
        if row.0[0] == letters[0] && row.0[1] == letters[1] && row.0[2] == letters[2] {
            return Some(*row);
        }
        rows = rest;
    }
    None
}

impl core::str::FromStr for Currency {
    type Err = vendwire_framing::Refusal;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let letters = text.as_bytes().try_into().ok();
        letters.and_then(Self::from_letters).ok_or(Self::Err::Argument("three letters such as EUR"))
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Currency {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Currency {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Letters;

        impl serde::de::Visitor<'_> for Letters {
            type Value = Currency;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("three letters such as EUR")
            }

            fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Currency, E> {
                text.parse().map_err(E::custom)
            }
        }

        deserializer.deserialize_str(Letters)
    }
}
