//! Field 90: text to print, in sections such as `0xDF^^…~`.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use vendwire_payment::Masked;

use super::value::Value;

vendwire_framing::codes! {
    /// What a section of a receipt is. Terminals also use `DA` and `DE`, with no public meaning.
    pub struct SectionKind(u8) {
        CUSTOMER = 0xDF, "customer's copy";
    }
}

/// A receipt, kept as the terminal wrote it. It shows as its sections, with card numbers masked.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Receipt(Masked<String>);

/// One section of a [`Receipt`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Section<'a> {
    /// What its marker says. Text outside any marker has none.
    pub kind: Option<SectionKind>,
    /// Its lines, with CR LF between them.
    pub text: Masked<&'a str>,
}

impl Receipt {
    /// The same with a section added. A `~` would end it early, and becomes `-`.
    #[must_use]
    pub fn with(mut self, kind: SectionKind, text: &str) -> Self {
        self.0.0 += &format!("0x{:02X}^^{}~", kind.0, text.replace('~', "-"));
        self
    }

    /// The sections, in order.
    pub fn sections(&self) -> impl Iterator<Item = Section<'_>> {
        self.0.0.split('~').filter(|part| !part.trim().is_empty()).map(|part| {
            let (kind, text) = marked(part).map_or((None, part), |(kind, text)| (Some(kind), text));
            Section { kind, text: Masked(text) }
        })
    }
}

fn marked(part: &str) -> Option<(SectionKind, &str)> {
    let (code, rest) = part.trim_start().strip_prefix("0x")?.split_at_checked(2)?;
    Some((SectionKind(u8::from_str_radix(code, 16).ok()?), rest.strip_prefix("^^")?))
}

impl Value for Receipt {
    fn read(bytes: &[u8]) -> Option<Self> {
        Value::read(bytes).map(Self)
    }

    fn to_bytes(&self) -> Result<Vec<u8>, &'static str> {
        self.0.to_bytes()
    }

    fn is_secret(&self) -> bool {
        self.0.is_secret()
    }
}

impl fmt::Debug for Receipt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.sections()).finish()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Receipt {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.sections())
    }
}
