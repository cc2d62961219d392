//! The TLV container: BER, but for some tags.

use core::fmt;

use vendwire_framing::Error;
use vendwire_framing::codec::{Field, Reader, Writer};
use vendwire_framing::tlv::{Length, Tag};

use super::tag::{self, Value};
use crate::PROTOCOL;

/// How many constructed objects may stand inside each other. The known tags need two.
pub const MAX_DEPTH: usize = 8;

const TOO_DEEP: &str = "at most 8 levels of nesting";

/// A list of objects: checked to its depth when parsed, but decoded only when iterated.
#[derive(Clone, Copy, Default)]
pub struct Container<'a> {
    wire: &'a [u8],
    objects: &'a [Object<'a>],
}

/// A tag and what it holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Object<'a> {
    tag: Tag,
    content: Content<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Content<'a> {
    Primitive(&'a [u8]),
    Constructed(Container<'a>),
}

impl<'a> Container<'a> {
    /// The container of `objects`. An empty one tells a terminal that TLV is understood.
    pub const fn new(objects: &'a [Object<'a>]) -> Self {
        Self { wire: &[], objects }
    }

    /// The objects at the top level, in order.
    pub fn iter(&self) -> impl Iterator<Item = Object<'a>> + use<'a> {
        let mut reader = Reader::new(PROTOCOL, self.wire);
        core::iter::from_fn(move || Object::read(&mut reader).ok())
            .chain(self.objects.iter().copied())
    }

    /// The first object with `tag`, at any depth.
    pub fn find(&self, tag: Tag) -> Option<Object<'a>> {
        self.iter().find_map(|object| match object.content {
            _ if object.tag == tag => Some(object),
            Content::Constructed(inner) => inner.find(tag),
            Content::Primitive(_) => None,
        })
    }

    /// The value of the first object with `tag`, at any depth.
    pub fn get(&self, tag: Tag) -> Option<Value<'a>> {
        self.find(tag).map(|object| object.value())
    }

    fn check(&self, depth: usize) -> Result<(), Error> {
        let mut reader = Reader::new(PROTOCOL, self.wire);
        if depth > MAX_DEPTH {
            return Err(reader.named("TLV").invalid(TOO_DEEP));
        }
        while !reader.is_empty() {
            if let Content::Constructed(inner) = Object::read(&mut reader)?.content {
                inner.check(depth + 1)?;
            }
        }
        Ok(())
    }

    /// Writes the length and the objects.
    fn write_at(&self, depth: usize, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.check(depth)?;
        let start = writer.written().len();
        writer.bytes(self.wire)?;
        self.objects.iter().try_for_each(|object| object.write_at(depth, writer))?;
        let len = writer.written().len() - start;
        write_length(len, writer)?;
        writer.written()[start..].rotate_left(len);
        Ok(())
    }
}

impl<'a> Object<'a> {
    /// A primitive object.
    pub const fn new(tag: Tag, bytes: &'a [u8]) -> Self {
        Self { tag, content: Content::Primitive(bytes) }
    }

    /// A constructed object.
    pub const fn group(tag: Tag, objects: &'a [Self]) -> Self {
        Self { tag, content: Content::Constructed(Container::new(objects)) }
    }

    /// Its tag.
    pub const fn tag(&self) -> Tag {
        self.tag
    }

    /// What it holds, typed by its tag.
    pub fn value(&self) -> Value<'a> {
        match self.content {
            Content::Primitive(bytes) => tag::value(self.tag, bytes),
            Content::Constructed(inner) => Value::Group(inner),
        }
    }

    /// The bytes of a primitive object, unmasked.
    pub const fn bytes(&self) -> Option<&'a [u8]> {
        match self.content {
            Content::Primitive(bytes) => Some(bytes),
            Content::Constructed(_) => None,
        }
    }

    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let tag = match *reader.peek() {
            [0x1F, 0x80..=0x83, ..] => Tag(u16::from_be_bytes(reader.array()?).into()),
            _ => reader.field("TLV tag")?,
        };
        let wire = read_value(reader)?;
        let content = match is_constructed(tag) {
            true => Content::Constructed(Container { wire, objects: &[] }),
            false => Content::Primitive(wire),
        };
        Ok(Self { tag, content })
    }

    fn write_at(&self, depth: usize, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self.tag.0 {
            0x1F80..=0x1F83 => writer.bytes(&self.tag.0.to_be_bytes()[2..])?,
            _ => writer.field("TLV tag", &self.tag)?,
        }
        match (self.content, is_constructed(self.tag)) {
            (Content::Constructed(inner), true) => inner.write_at(depth + 1, writer),
            (Content::Primitive(bytes), false) => {
                write_length(bytes.len(), writer)?;
                writer.bytes(bytes)
            }
            _ => Err(writer.invalid("a constructed tag for a group, and only for that")),
        }
    }
}

fn is_constructed(tag: Tag) -> bool {
    tag.is_constructed() && !matches!(tag.0, 0xFF01..=0xFF04 | 0xFF40 | 0xFF41)
}

fn read_value<'a>(reader: &mut Reader<'a>) -> Result<&'a [u8], Error> {
    if let [0x80 | 0x83.., ..] = reader.peek() {
        return Err(reader.named("TLV length").invalid("00 to 7F, 81 or 82"));
    }
    let Length(len) = reader.field("TLV length")?;
    reader.named("TLV value").take(len)
}

fn write_length(len: usize, writer: &mut Writer<'_>) -> Result<(), Error> {
    if len > 0xFFFF {
        return Err(writer.named("TLV length").invalid("at most 65,535 bytes"));
    }
    writer.field("TLV length", &Length(len))
}

impl<'a> Field<'a> for Container<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let container = Self { wire: read_value(reader)?, objects: &[] };
        container.check(0).map(|()| container)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        self.write_at(0, writer)
    }
}

impl PartialEq for Container<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Container<'_> {}

impl fmt::Debug for Container<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl fmt::Debug for Object<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {:?}", self.tag, self.value())
    }
}

/// A list, since tags repeat.
#[cfg(feature = "serde")]
impl serde::Serialize for Container<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// An object with one key: the tag's name in lower case, or else its hex digits.
#[cfg(feature = "serde")]
impl serde::Serialize for Object<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let digits = || alloc::format!("{:?}", self.tag);
        serializer.collect_map([(
            tag::name(self.tag).map_or_else(digits, str::to_lowercase),
            self.value(),
        )])
    }
}
