//! What a terminal and its gateway say to each other. Numbers go low byte first.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use encoding_rs::WINDOWS_1251;
use vendwire_framing::codec::{Field, Format, Le, Raw, Reader, Secret, Text, Writer};
use vendwire_framing::{Error, ErrorKind, Side, codes, messages};

use crate::{DateTime, MASK};

messages! {
    /// What a terminal sends.
    pub enum Request<'a>: u8 {
        /// Opens the session. A gateway that does not know the MAC address hangs up.
        1 Auth {
            version: u16 as Le<2> = "The firmware's version.",
        },
        /// Measures the round trip and keeps the connection alive.
        2 Ping {
            client_time: u32 as Le<4> = "The terminal's clock, in its own ticks.",
            ping_ms: u16 as Le<2> = "The last round trip, in milliseconds.",
        },
        /// A line for the gateway's log. It gets no answer.
        5 Log {
            part: u8 = "Where the entry comes from. The specification lists no values.",
            level: u8 = "Notice, error or critical error. The specification lists no values.",
            code: u16 as Le<2> = "The error code.",
            text: Cyrillic<'a> as Short = "The entry.",
        },
        /// Asks for a card to be charged.
        13 Purchase {
            amount: u32 as Le<4> = "The price in minor units.",
            track: Secret<Text<'a>> as Short = "Track 2 of the card.",
            emv: Secret<Raw<'a>> as Short = "The EMV data with the cryptogram, as BER-TLV.",
        },
    }
}

messages! {
    /// What a gateway sends.
    pub enum Reply<'a>: u8 {
        /// The terminal is known.
        1 Auth {
            time: u32 as Le<4> = "The gateway's clock, in seconds since 1970.",
        },
        /// The answer to a ping.
        2 Ping {
            client_time: u32 as Le<4> = "The ping's own value.",
        },
        /// The outcome of a purchase.
        13 Purchase {
            approved: bool = "Whether the card was charged.",
            reason: Cyrillic<'a> as Short = "Why not, for the customer.",
        },
        /// The fiscal receipt of the last purchase.
        14 ShowQr {
            text: Text<'a> as Short = "What the QR code is to hold.",
        },
    }
}

codes! {
    /// Every packet type that the specification names. Only five have a layout.
    pub struct PacketType(u8) {
        AUTH = 1, "Auth";
        PING = 2, "Ping";
        SENSOR_DATA = 3, "SensorData";
        FILE = 4, "File";
        LOG = 5, "Log";
        NODE_PACKET = 6, "NodePacket";
        BRIDGE_PACKET = 7, "BridgePacket";
        RE_AUTH = 8, "ReAuth";
        CAM = 9, "Cam";
        NODE_FILE = 10, "NodeFile";
        VEND_FILE = 11, "VendFile";
        REGISTER_BRIDGE = 12, "RegisterBridge";
        PURCHASE = 13, "Purchase";
        SHOW_QR = 14, "ShowQR";
    }
}

/// Text in Windows-1251, of which ASCII is a part.
///
/// It is shown with anything that could be a card number, track or cryptogram as `*`, since a
/// terminal may write those into its log. [`decode`](Self::decode) gives all of it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Cyrillic<'a>(pub &'a [u8]);

impl<'a> Cyrillic<'a> {
    /// The bytes for `text`, cut to the 255 that a field holds, with `?` for what the code page
    /// lacks.
    pub fn encode(text: &str) -> Vec<u8> {
        let byte = |c: char| match *WINDOWS_1251.encode(c.encode_utf8(&mut [0; 4])).0 {
            [byte] => byte,
            _ => b'?',
        };
        text.chars().take(255).map(byte).collect()
    }

    /// The text, unmasked.
    pub fn decode(self) -> Cow<'a, str> {
        WINDOWS_1251.decode_without_bom_handling(self.0).0
    }
}

impl fmt::Display for Cyrillic<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = self.0.to_vec();
        mask_text(&mut bytes);
        f.write_str(&Cyrillic(&bytes).decode())
    }
}

impl fmt::Debug for Cyrillic<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text: String = alloc::format!("{self}");
        text.fmt(f)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Cyrillic<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'a> Field<'a> for Cyrillic<'a> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self(reader.take_rest()))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.0)
    }
}

/// The text for [`Reply::ShowQr`] of a sale of `kopecks` at `time`, whose `fiscal` data are the
/// drive's number, the document's number and the fiscal sign.
pub fn qr_text(time: DateTime, kopecks: u64, fiscal: [&dyn fmt::Display; 3]) -> String {
    let DateTime { year, month, day, hour, minute, second } = time;
    let ([drive, document, sign], roubles, kopecks) = (fiscal, kopecks / 100, kopecks % 100);
    alloc::format!(
        "t={year}{month:02}{day:02}T{hour:02}{minute:02}{second:02}&s={roubles}.{kopecks:02}\
         &fn={drive}&i={document}&fp={sign}&n=1"
    )
}

/// A value behind one byte that gives its length.
enum Short {}

impl<'a, T: Field<'a>> Format<'a, T> for Short {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let len = reader.byte()?;
        T::read(&mut reader.split(len.into())?)
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let start = writer.written().len();
        writer.byte(0)?;
        value.write(writer)?;
        let len = u8::try_from(writer.written().len() - start - 1);
        writer.written()[start] =
            len.map_err(|_| writer.error(ErrorKind::TooLong { limit: 255 }))?;
        Ok(())
    }
}

/// Overwrites whatever may be card data in the `data` of a packet.
pub(crate) fn mask(sender: Side, code: u8, data: &mut [u8]) {
    if sender == Side::Device {
        if matches!(Reply::parse(code, data), Ok(Reply::Unknown { .. }) | Err(_)) {
            data.fill(MASK);
        }
        return;
    }
    match Request::parse(code, data) {
        Ok(Request::Auth { .. } | Request::Ping { .. }) => {}
        Ok(Request::Log { .. }) => mask_text(&mut data[5..]),
        Ok(Request::Purchase { track, .. }) => {
            let emv_length = 5 + track.expose().0.len();
            data[5..emv_length].fill(MASK);
            data[emv_length + 1..].fill(MASK);
        }
        Ok(Request::Unknown { .. }) | Err(_) => data.fill(MASK),
    }
}

/// Overwrites each run of 13 hex digits or more, in groups or not: the shortest card number is that
/// long, and a MAC address is not. Text with control bytes may be binary, and goes altogether.
fn mask_text(text: &mut [u8]) {
    let binary = |byte: &u8| *byte < b' ' && !b"\t\r\n".contains(byte);
    // A C string may bring its final NUL along.
    if text.strip_suffix(b"\0").unwrap_or(text).iter().any(binary) {
        return text.fill(MASK);
    }
    for run in text.split_mut(|byte| !byte.is_ascii_hexdigit() && !b" -=".contains(byte)) {
        let digits = run.iter().filter(|byte| byte.is_ascii_hexdigit()).count();
        if digits >= 13 {
            run.iter_mut().filter(|byte| byte.is_ascii_hexdigit()).for_each(|byte| *byte = MASK);
        }
    }
}
