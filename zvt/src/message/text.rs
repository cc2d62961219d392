//! Text, and the character sets that it comes in.

use alloc::borrow::Cow;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use encoding_rs::Encoding;
use vendwire_framing::Error;
use vendwire_framing::codec::{Field, Reader, Writer};
use vendwire_payment::Masked;
use yore::code_pages::CP437;

use crate::PROTOCOL;

/// Where the 7-bit set of displays differs from ASCII.
const SEVEN_BIT: [(u8, char); 7] =
    [(0x5B, 'Ä'), (0x5C, 'Ö'), (0x5D, 'Ü'), (0x7B, 'ä'), (0x7C, 'ö'), (0x7D, 'ü'), (0x7E, 'ß')];

vendwire_framing::codes! {
    /// A character set, as tag 14 names it.
    pub struct Charset(u8) {
        ASCII = 0x00, "ASCII";
        ISO_8859_1 = 0x01, "ISO 8859-1";
        ISO_8859_2 = 0x02, "ISO 8859-2";
        ISO_8859_3 = 0x03, "ISO 8859-3";
        ISO_8859_4 = 0x04, "ISO 8859-4";
        ISO_8859_5 = 0x05, "ISO 8859-5";
        ISO_8859_6 = 0x06, "ISO 8859-6";
        ISO_8859_7 = 0x07, "ISO 8859-7";
        ISO_8859_8 = 0x08, "ISO 8859-8";
        ISO_8859_9 = 0x09, "ISO 8859-9";
        ISO_8859_10 = 0x0A, "ISO 8859-10";
        ISO_8859_11 = 0x0B, "ISO 8859-11";
        ISO_8859_13 = 0x0D, "ISO 8859-13";
        ISO_8859_14 = 0x0E, "ISO 8859-14";
        ISO_8859_15 = 0x0F, "ISO 8859-15";
        ISO_8859_16 = 0x10, "ISO 8859-16";
        UTF_8 = 0xFE, "UTF-8";
        CP437 = 0xFF, "code page 437";
    }
}

impl Charset {
    /// The bytes of `text`, unless the set lacks one of its characters.
    pub fn encode(self, text: &str) -> Result<Cow<'_, [u8]>, Error> {
        let bytes = match self.encoding() {
            _ if text.is_ascii() => Some(text.as_bytes().into()),
            Some(encoding) => match encoding.encode(text) {
                (bytes, _, false) => Some(bytes),
                _ => None,
            },
            None if self == Self::CP437 => CP437.encode(text).ok(),
            None => None,
        };
        bytes.ok_or(Error::invalid(PROTOCOL, "text", "only characters of its character set"))
    }

    /// The bytes of `text` in the 7-bit set of displays, which has German letters in place of
    /// brackets.
    pub fn encode_seven_bit(text: &str) -> Result<Vec<u8>, Error> {
        let byte = |c: char| match SEVEN_BIT.iter().find(|pair| pair.1 == c) {
            Some(pair) => Some(pair.0),
            None => u8::try_from(c).ok().filter(|&byte| seven_bit(byte) == c),
        };
        let bytes = text.chars().map(byte).collect::<Option<_>>();
        bytes.ok_or(Error::invalid(PROTOCOL, "text", "only characters of the 7-bit set"))
    }

    // Parts 1, 9 and 11 are served by the Windows code pages that extend them.
    fn encoding(self) -> Option<&'static Encoding> {
        Some(match self {
            Self::ISO_8859_1 => encoding_rs::WINDOWS_1252,
            Self::ISO_8859_2 => encoding_rs::ISO_8859_2,
            Self::ISO_8859_3 => encoding_rs::ISO_8859_3,
            Self::ISO_8859_4 => encoding_rs::ISO_8859_4,
            Self::ISO_8859_5 => encoding_rs::ISO_8859_5,
            Self::ISO_8859_6 => encoding_rs::ISO_8859_6,
            Self::ISO_8859_7 => encoding_rs::ISO_8859_7,
            Self::ISO_8859_8 => encoding_rs::ISO_8859_8,
            Self::ISO_8859_9 => encoding_rs::WINDOWS_1254,
            Self::ISO_8859_10 => encoding_rs::ISO_8859_10,
            Self::ISO_8859_11 => encoding_rs::WINDOWS_874,
            Self::ISO_8859_13 => encoding_rs::ISO_8859_13,
            Self::ISO_8859_14 => encoding_rs::ISO_8859_14,
            Self::ISO_8859_15 => encoding_rs::ISO_8859_15,
            Self::ISO_8859_16 => encoding_rs::ISO_8859_16,
            Self::UTF_8 => encoding_rs::UTF_8,
            _ => return None,
        })
    }
}

fn seven_bit(byte: u8) -> char {
    match SEVEN_BIT.iter().find(|pair| pair.0 == byte) {
        Some(pair) => pair.1,
        None if byte.is_ascii() => byte.into(),
        None => char::REPLACEMENT_CHARACTER,
    }
}

/// The bytes of a text. They do not tell their character set.
///
/// `Display`, `Debug` and serde show it as code page 437, the default, with card numbers masked.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Text<'a>(pub &'a [u8]);

impl<'a> Text<'a> {
    /// The text, unmasked, without the NULs at its end. What `charset` lacks becomes U+FFFD.
    pub fn decode(self, charset: Charset) -> Cow<'a, str> {
        let mut bytes = self.0;
        while let [rest @ .., 0] = bytes {
            bytes = rest;
        }
        match charset.encoding() {
            Some(encoding) => encoding.decode_without_bom_handling(bytes).0,
            None if charset == Charset::CP437 => CP437.decode(bytes),
            None => {
                let ascii = |&byte: &u8| {
                    if byte.is_ascii() { byte.into() } else { char::REPLACEMENT_CHARACTER }
                };
                bytes.iter().map(ascii).collect()
            }
        }
    }

    /// The text in the 7-bit set of display texts and the software version.
    pub fn decode_seven_bit(self) -> String {
        self.0.iter().copied().map(seven_bit).collect()
    }
}

impl<'a> From<&'a str> for Text<'a> {
    /// The text as UTF-8, which suits every character set as long as it is ASCII.
    fn from(text: &'a str) -> Self {
        Self(text.as_bytes())
    }
}

impl<'a> Field<'a> for Text<'a> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self(reader.take_rest()))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.0)
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Masked(self.decode(Charset::CP437)).fmt(f)
    }
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.to_string())
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Text<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
