//! What the user chose on the command line.

use std::fmt;

use crate::{About, Error, Result};

/// What carries a protocol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// A serial port or a pty.
    Serial,
    /// A TCP connection.
    Tcp,
}

impl Link {
    /// The name that `--link` takes.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Serial => "serial",
            Self::Tcp => "tcp",
        }
    }
}

/// What the user chose, for a protocol to build its machines from.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The name of one of the protocol's kinds.
    pub kind: &'static str,
    /// `--address`, if given.
    pub address: Option<u32>,
    /// `--baud`, if given.
    pub baud: Option<u32>,
    /// One of the protocol's links.
    pub link: Link,
    /// The source of whatever a machine needs at random. It differs from run to run on a real wire.
    pub seed: u64,
    /// Whether the port is a pty or a socket, which has no parity bit and no modem lines.
    pub pty: bool,
    flags: Vec<(&'static str, String)>,
}

impl Options {
    /// The protocol's defaults.
    pub fn new(about: &About) -> Self {
        let (kind, link) = (about.kinds[0].name, about.links[0]);
        Self { kind, address: None, baud: None, link, seed: 1, pty: false, flags: Vec::new() }
    }

    /// `--address` in the protocol's own type, or `default`.
    pub fn address_or<T: TryFrom<u32>>(&self, default: T) -> Result<T> {
        self.address.map_or(Ok(default), |address| {
            T::try_from(address)
                .map_err(|_| Error::usage(format!("--address {address} is out of range")))
        })
    }

    /// Whether the protocol's own flag `name` was given.
    pub fn flag(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    /// The value of the protocol's own flag `name`, if it was given.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.flags.iter().rfind(|(flag, _)| *flag == name).map(|(_, value)| value.as_str())
    }

    /// Gives the protocol's own flag `name`. A switch has an empty `value`.
    pub fn set(&mut self, name: &'static str, value: &str) {
        self.flags.push((name, value.to_owned()));
    }

    /// The flags that bring these options back, except for values, which may be keys.
    pub(crate) fn as_flags(&self, about: &About) -> String {
        let mut text = format!("--device {}", self.kind);
        if about.links.len() > 1 {
            text += &format!(" --link {}", self.link.name());
        }
        for (name, number) in [("address", self.address), ("baud", self.baud)] {
            text.extend(number.map(|number| format!(" --{name} {number}")));
        }
        for flag in about.flags {
            text.extend(self.value(flag.name).map(|value| match flag.value {
                None => format!(" --{}", flag.name),
                Some(choices) if choices.contains('|') => format!(" --{} {value}", flag.name),
                Some(placeholder) => format!(" --{} {placeholder}", flag.name),
            }));
        }
        text
    }
}

// The values of flags stay out of it: one may be a key.
impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("kind", &self.kind)
            .field("address", &self.address)
            .field("baud", &self.baud)
            .field("link", &self.link)
            .field("pty", &self.pty)
            .finish_non_exhaustive()
    }
}

/// Reads a whole number, in decimal or after `0x` in hex.
pub fn parse_number<T: TryFrom<u64>>(text: &str) -> Result<T> {
    let number = match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let number = number
        .map_err(|_| Error::usage(format!("`{text}`: expected a number such as 40 or 0x28")))?;
    T::try_from(number).map_err(|_| Error::usage(format!("{text} is out of range")))
}
