//! BER-TLV: tags of one to four bytes, and lengths in the short and the long form.

use crate::Error;
use crate::codec::{Field, Reader, Writer};

/// A tag, as its bytes read high byte first: `1F 15` is `Tag(0x1F15)`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub u32);

/// A length: one byte up to 127, or `81` to `84` and that many bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Length(pub usize);

/// A tag and its value. `Debug` leaves the value out, since only the protocol knows what is secret.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Tlv<'a> {
    /// What the value is.
    pub tag: Tag,
    /// The value; further objects if the tag [is constructed](Tag::is_constructed).
    pub value: &'a [u8],
}

impl Tag {
    /// Whether the tag says that its value is a list of further objects.
    pub fn is_constructed(self) -> bool {
        significant(&self.0.to_be_bytes())[0] & 0x20 != 0
    }
}

impl Field<'_> for Tag {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let mut tag = u32::from(reader.byte()?);
        let mut more = tag & 0x1F == 0x1F;
        while more {
            if tag >> 24 != 0 {
                return Err(reader.invalid("a tag of at most four bytes"));
            }
            tag = (tag << 8) | u32::from(reader.byte()?);
            more = tag & 0x80 != 0;
        }
        Ok(Self(tag))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let bytes = self.0.to_be_bytes();
        let bytes = significant(&bytes);
        match Self::read(&mut Reader::new("", bytes)) {
            Ok(tag) if tag == *self => writer.bytes(bytes),
            _ => Err(writer.invalid("a well-formed BER tag")),
        }
    }
}

impl Field<'_> for Length {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        match reader.byte()? {
            short @ 0..=0x7F => Ok(Self(short.into())),
            long @ 0x81..=0x84 => {
                let bytes = reader.take(usize::from(long & 0x7F))?;
                Ok(Self(bytes.iter().fold(0, |len, &byte| (len << 8) | usize::from(byte))))
            }
            _ => Err(reader.invalid("a definite length of at most four bytes")),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let len = u32::try_from(self.0).map_err(|_| writer.invalid("a shorter value"))?;
        let bytes = len.to_be_bytes();
        let bytes = significant(&bytes);
        if len >= 0x80 {
            writer.byte(0x80 | bytes.len() as u8)?;
        }
        writer.bytes(bytes)
    }
}

impl<'a> Field<'a> for Tlv<'a> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let tag = reader.field("tag")?;
        let Length(len) = reader.field("length")?;
        Ok(Self { tag, value: reader.named("value").take(len)? })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.field("tag", &self.tag)?;
        writer.field("length", &Length(self.value.len()))?;
        writer.named("value").bytes(self.value)
    }
}

/// The bytes from the first that is not zero; at least the last one.
fn significant(bytes: &[u8; 4]) -> &[u8] {
    &bytes[bytes[..3].iter().take_while(|&&byte| byte == 0).count()..]
}

impl core::fmt::Debug for Tag {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        significant(&self.0.to_be_bytes()).iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

impl core::fmt::Debug for Tlv<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Tlv({:?}, {} bytes)", self.tag, self.value.len())
    }
}
