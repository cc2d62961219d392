//! Reading logs as people paste them, in constant memory.
//!
//! ```
//! use vendwire::log::{Content, Reader};
//! use vendwire_framing::Side;
//!
//! let log = "Coin test\r\n[10:15:02.120] TX: 0x02, 0x00, 0x01, 0xFE, 0xFF\r\n";
//! let entry = Reader::text(log.as_bytes())?.next().unwrap()?;
//! assert_eq!((entry.line, entry.from), (2, Some(Side::Host)));
//! assert_eq!(entry.content, Content::Bytes(vec![0x02, 0x00, 0x01, 0xFE, 0xFF]));
//! # Ok::<(), std::io::Error>(())
//! ```

mod hex;
mod syntax;

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use vendwire_framing::Side;

pub use self::hex::parse_hex;
use crate::Explain;

/// The most text that one entry is made from. A longer line comes as several.
const PIECE: usize = 32 * 1024;

/// A line that is more than a comment or a title, or a piece of a very long one.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The number of the line, from 1.
    pub line: u64,
    /// Who sent it, if the line is marked.
    pub from: Option<Side>,
    /// What it holds.
    pub content: Content,
    /// Whether the line ends here.
    pub line_end: bool,
}

/// What a line holds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Bytes from the wire.
    Bytes(Vec<u8>),
    /// Bytes of which `--trace` has masked some.
    Masked,
    /// Something that is meant to be bytes. The text says what is wrong, without quoting them.
    Unreadable(String),
}

/// The entries of a log.
pub struct Reader<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    binary: bool,
    own_lines: Option<Box<dyn Explain>>,
    text: Vec<u8>,
    line: u64,
    place: Place,
    after_cr: bool,
    ended: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    LineStart,
    InBytes(Option<Side>),
    InRemainder,
}

impl<'a> Reader<'a> {
    /// Reads text: UTF-8, UTF-16, or any code page if only comments and titles leave ASCII.
    pub fn text(mut input: impl Read + 'a) -> io::Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(2).read_to_end(&mut start)?;
        let unmarked = match start[..] {
            [1..=255, 0] => Some(UTF_16LE),
            [0, 1..=255] => Some(UTF_16BE),
            _ => None,
        };
        let input = io::Cursor::new(start).chain(input);
        let mut builder = DecodeReaderBytesBuilder::new();
        builder.encoding(unmarked).utf8_passthru(true).strip_bom(true);
        Ok(Self { binary: false, ..Self::binary(builder.build(input)) })
    }

    /// Reads a raw capture, as one unmarked line.
    pub fn binary(input: impl Read + 'a) -> Self {
        Self {
            input: BufReader::with_capacity(PIECE, Box::new(input)),
            binary: true,
            own_lines: None,
            text: Vec::new(),
            line: 1,
            place: Place::LineStart,
            after_cr: false,
            ended: false,
        }
    }

    /// Offers each line to [`Explain::text_line`] first.
    #[must_use]
    pub fn with_own_lines(self, explainer: Box<dyn Explain>) -> Self {
        Self { own_lines: Some(explainer), ..self }
    }

    fn next_binary(&mut self) -> io::Result<Option<Entry>> {
        let bytes = self.input.fill_buf()?.to_vec();
        self.input.consume(bytes.len());
        self.ended = bytes.is_empty();
        let content = Content::Bytes(bytes);
        Ok(Some(Entry { line: 1, from: None, content, line_end: self.ended }))
    }

    fn next_text(&mut self) -> io::Result<Option<Entry>> {
        let line_end = self.fill()?;
        let len = if line_end { self.text.len() } else { hex::safe_cut(&self.text) };
        let text = syntax::normalise(&self.text[..len]);
        let (code, commented) = syntax::strip_comment(&text);
        let found = match self.place {
            Place::LineStart => {
                let own = self.own_lines.as_ref().filter(|_| line_end);
                match own.and_then(|own| own.text_line(code.trim())) {
                    Some((_, bytes)) if bytes.is_empty() => None,
                    Some((from, bytes)) => Some((Some(from), Content::Bytes(bytes))),
                    None => syntax::parse_line(code),
                }
            }
            Place::InBytes(from) => Some((from, hex::content(code))),
            Place::InRemainder => None,
        };
        let line = self.line;
        self.place = match &found {
            _ if line_end => Place::LineStart,
            Some((from, Content::Bytes(_))) if !commented => Place::InBytes(*from),
            None if self.place == Place::LineStart && !commented && code.trim().is_empty() => {
                Place::LineStart
            }
            _ => Place::InRemainder,
        };
        self.line += u64::from(line_end);
        self.text.drain(..len);
        let line_end = !matches!(self.place, Place::InBytes(_));
        Ok(found.map(|(from, content)| Entry { line, from, content, line_end }))
    }

    /// Reads up to the end of the line, and says so, or until there is a whole piece.
    fn fill(&mut self) -> io::Result<bool> {
        while self.text.len() < PIECE {
            let buffer = self.input.fill_buf()?;
            let Some(&first) = buffer.first() else {
                self.ended = true;
                return Ok(true);
            };
            if std::mem::take(&mut self.after_cr) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let len = end.unwrap_or(buffer.len());
            self.text.extend_from_slice(&buffer[..len]);
            self.after_cr = buffer.get(len) == Some(&b'\r');
            self.input.consume(len + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Iterator for Reader<'_> {
    type Item = io::Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.ended {
            match if self.binary { self.next_binary() } else { self.next_text() } {
                Ok(None) => {}
                Ok(Some(entry)) => return Some(Ok(entry)),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    self.ended = true;
                    return Some(Err(error));
                }
            }
        }
        None
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("line", &self.line).finish_non_exhaustive()
    }
}
