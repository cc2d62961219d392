//! The values of parameters, and their wire forms.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::net::Ipv4Addr;

use vendwire_framing::codec::{Field, Hex, Secret, Text, Writer};
use vendwire_framing::tlv::{Length, Tag};
use vendwire_framing::{Error, ErrorKind, codes};
use vendwire_payment::Masked;

use super::Block;

/// A value that fills a parameter.
pub(super) trait Value: Sized {
    /// What an error says was expected.
    const FORMAT: &'static str;

    fn read(bytes: &[u8]) -> Option<Self>;

    /// `None` if the value has no wire form.
    fn to_bytes(&self) -> Option<impl AsRef<[u8]>>;

    fn write(&self, tag: Tag, limit: usize, writer: &mut Writer<'_>) -> Result<(), Error> {
        let bytes = self.to_bytes().ok_or(writer.invalid(Self::FORMAT))?;
        let bytes = bytes.as_ref();
        if bytes.len() > limit {
            return Err(writer.error(ErrorKind::TooLong { limit }));
        }
        tag.write(writer)?;
        Length(bytes.len()).write(writer)?;
        writer.bytes(bytes)
    }
}

/// The three letters that say what a message is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Name(pub [u8; 3]);

impl Name {
    /// The handshake and keep-alive of the idle state.
    pub const IDL: Self = Self(*b"IDL");
    /// The handshake and keep-alive of the disabled state.
    pub const DIS: Self = Self(*b"DIS");
    /// From the terminal: a customer has started a session.
    pub const STA: Self = Self(*b"STA");
    /// A vend request, and its approval or refusal.
    pub const VRP: Self = Self(*b"VRP");
    /// The end of an approved vend.
    pub const FIN: Self = Self(*b"FIN");
    /// From the host: abort the operation. It has no reply.
    pub const ABR: Self = Self(*b"ABR");
    /// A cash deposit.
    pub const CDP: Self = Self(*b"CDP");
    /// From the terminal: a MIFARE card was detected.
    pub const MFR: Self = Self(*b"MFR");
    /// Open a tunnel connection, and the outcome of that.
    pub const CON: Self = Self(*b"CON");
    /// Tunnel data.
    pub const DAT: Self = Self(*b"DAT");
    /// Close a tunnel connection.
    pub const DSC: Self = Self(*b"DSC");

    /// The name as text for a `Failure`.
    pub(crate) fn label(self) -> &'static str {
        let names = ["IDL", "DIS", "STA", "VRP", "FIN", "ABR", "CDP", "MFR", "CON", "DAT", "DSC"];
        names.into_iter().find(|name| name.as_bytes() == self.0).unwrap_or("message")
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&Text(&self.0), f)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Name {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

codes! {
    /// From the terminal, what it plans; from the host, what it may or should do now.
    pub struct Management(u8) {
        DOWNLOAD = 0x4C, "download";
        RESTART = 0x52, "restart";
        SYNCHRONISE = 0x41, "synchronise with the management server";
    }

    /// The state of a tunnel connection. Every code from 6 up means "closed remotely".
    pub struct TunnelStatus(u8) {
        NO_SERVICE = 0, "no service";
        CONNECTED = 1, "connected";
        NEVER_TRIED = 2, "never tried";
        LINK_DOWN = 3, "link down";
        TIMED_OUT = 4, "timed out";
        CLOSED_LOCALLY = 5, "closed locally";
        CLOSED_REMOTELY = 6, "closed remotely";
    }
}

/// A connection of the tunnel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Destination {
    /// Which one, from 0 to 31.
    pub index: u8,
    /// Where it leads. `DAT` and `DSC` may leave this out.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub endpoint: Option<Endpoint>,
}

/// The far end of a tunnel connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Endpoint {
    /// Its address.
    pub address: Ipv4Addr,
    /// Its TCP port.
    pub port: u16,
    /// The state of the connection.
    pub status: TunnelStatus,
    /// The sender's receive window, in `CON`. Zero means 65,536 bytes or more.
    pub window: u16,
}

macro_rules! decimal {
    ($($type:ty),*) => {$(
        impl Value for $type {
            const FORMAT: &'static str = "a decimal number";

            fn read(bytes: &[u8]) -> Option<Self> {
                bytes.first()?;
                bytes.iter().try_fold(0, |sum: Self, byte| {
                    let digit = byte.is_ascii_digit().then(|| byte - b'0')?;
                    sum.checked_mul(10)?.checked_add(digit.into())
                })
            }

            fn to_bytes(&self) -> Option<impl AsRef<[u8]>> {
                Some(self.to_string())
            }
        }
    )*};
}
decimal!(u16, u32, u64);

impl Value for Name {
    const FORMAT: &'static str = "three letters";

    fn read(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }

    fn to_bytes(&self) -> Option<impl AsRef<[u8]>> {
        Some(self.0)
    }
}

impl Value for String {
    const FORMAT: &'static str = "text";

    fn read(bytes: &[u8]) -> Option<Self> {
        core::str::from_utf8(bytes).ok().map(Self::from)
    }

    fn to_bytes(&self) -> Option<impl AsRef<[u8]>> {
        Some(self)
    }
}

impl Value for Masked<String> {
    const FORMAT: &'static str = "text";

    fn read(bytes: &[u8]) -> Option<Self> {
        String::read(bytes).map(Self)
    }

    fn to_bytes(&self) -> Option<impl AsRef<[u8]>> {
        Some(&self.0)
    }
}

impl Value for Block {
    const FORMAT: &'static str = "bytes";

    fn read(bytes: &[u8]) -> Option<Self> {
        Some(Secret::new(Hex(bytes.into())))
    }

    fn to_bytes(&self) -> Option<impl AsRef<[u8]>> {
        Some(&self.expose().0)
    }
}

impl Value for Management {
    const FORMAT: &'static str = "a letter";

    fn read(bytes: &[u8]) -> Option<Self> {
        bytes.first().copied().map(Self)
    }

    fn to_bytes(&self) -> Option<impl AsRef<[u8]>> {
        Some([self.0])
    }
}

impl Value for Destination {
    const FORMAT: &'static str = "an index, alone or with address, port, status and window";

    fn read(bytes: &[u8]) -> Option<Self> {
        let (&index, rest) = bytes.split_first()?;
        let endpoint = match *rest {
            [] => None,
            [a, b, c, d, high, low, status, ref window @ ..] => Some(Endpoint {
                address: Ipv4Addr::new(a, b, c, d),
                port: u16::from_be_bytes([high, low]),
                status: TunnelStatus(status),
                window: window.first_chunk().copied().map_or(0, u16::from_be_bytes),
            }),
            _ => return None,
        };
        Some(Self { index, endpoint })
    }

    fn to_bytes(&self) -> Option<impl AsRef<[u8]>> {
        let mut bytes = Vec::from([self.index]);
        if let Some(Endpoint { address, port, status, window }) = self.endpoint {
            bytes.extend(address.octets());
            bytes.extend(port.to_be_bytes());
            bytes.push(status.0);
            bytes.extend(window.to_be_bytes());
        }
        Some(bytes)
    }
}
