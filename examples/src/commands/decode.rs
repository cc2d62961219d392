//! `decode`: explain a log.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use serde_json::json;
use vendwire_framing::Side;

use super::{Call, Output};
use crate::decoder::{Decoder, Record};
use crate::log::{Content, Entry, Reader};
use crate::render::{self, DIM};
use crate::{Error, Link, Options, Outcome, Result};

/// The most bytes that the link is guessed from.
const SAMPLE: usize = 512;
/// So many are enough, if all of them decode on one link and none on another.
const CONVINCING: usize = 8;

pub(crate) fn run(
    call: &Call,
    file: Option<&Path>,
    from: Option<Side>,
    binary: bool,
) -> Result<Outcome> {
    let file = file.filter(|file| *file != Path::new("-"));
    let name = file.map_or("standard input".into(), Path::to_string_lossy);
    let unreadable = |error: io::Error| Error::usage(format!("{name}: {error}"));
    let own_lines = call.protocol.explainer(&call.options)?;
    let input: Box<dyn Read> = match file {
        Some(file) => Box::new(File::open(file).map_err(unreadable)?),
        None => Box::new(io::stdin().lock()),
    };
    let printer = RefCell::new(Printer::new(call.output, binary));
    let input = Flushing { input, printer: &printer };
    let reader = if binary {
        Reader::binary(input)
    } else {
        Reader::text(input).map_err(unreadable)?.with_own_lines(own_lines)
    };

    let mut entries = reader.map(|entry| entry.map_err(unreadable));
    let mut sample = Vec::new();
    let link = match (call.link, call.protocol.about().links) {
        (Some(link), _) | (None, &[link]) => link,
        (None, _) => guess_link(call, from, &mut entries, &mut sample)?,
    };
    let mut log = Log::new(call, link, from)?;
    let sink = &mut |record| printer.borrow_mut().print(record);
    for entry in sample.into_iter().map(Ok).chain(entries) {
        log.push(&entry?, sink);
        if printer.borrow().failure.is_some() {
            break;
        }
    }
    log.decoder.flush(sink);

    let mut printer = printer.borrow_mut();
    printer.flush();
    match printer.failure.take() {
        Some(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error.into()),
        Some(_) => return Ok(Outcome::Done),
        None => {}
    }
    if !log.has_bytes && !binary && printer.saw_input {
        let hint = "expected lines such as `> 02 00 01 FE FF`, or --binary for a raw capture";
        return Err(Error::usage(format!("{name}: no bytes found: {hint}")));
    }
    if printer.errors > 0 && !printer.knew_a_sender {
        return Err(Error::usage("the direction is not marked: give --from host or --from device"));
    }
    Ok(Outcome::of(printer.errors == 0))
}

/// Reads entries into `sample` until it is clear on which link the most of them decodes.
fn guess_link(
    call: &Call,
    from: Option<Side>,
    entries: &mut impl Iterator<Item = Result<Entry>>,
    sample: &mut Vec<Entry>,
) -> Result<Link> {
    let links = call.protocol.about().links.iter();
    let trials = links.map(|&link| Ok((link, Log::new(call, link, from)?, 0)));
    let mut trials = trials.collect::<Result<Vec<_>>>()?;
    let mut size = 0;
    loop {
        let entry = if size < SAMPLE { entries.next().transpose()? } else { None };
        for (_, log, decoded) in &mut trials {
            let sink = &mut |it: Record| *decoded += it.message.map_or(0, |_| it.bytes.len());
            match &entry {
                Some(entry) => log.push(entry, sink),
                None => log.decoder.flush(sink),
            }
        }
        // In a tie the first link wins.
        let best = trials.iter().map(|(link, _, decoded)| (*link, *decoded)).rev();
        let (link, decoded) = best.max_by_key(|trial| trial.1).unwrap_or((call.options.link, 0));
        let Some(entry) = entry else { return Ok(link) };
        size += if let Content::Bytes(bytes) = &entry.content { bytes.len() } else { 1 };
        sample.push(entry);
        let others = trials.iter().map(|trial| trial.2).sum::<usize>() - decoded;
        if decoded >= CONVINCING && decoded == size && others == 0 {
            return Ok(link);
        }
    }
}

/// Gives each entry its sender, and decodes it.
struct Log {
    decoder: Decoder,
    /// `--from`.
    from: Option<Side>,
    /// The latest marker, which holds for the unmarked lines of a wrapped dump.
    marked: Option<Side>,
    has_bytes: bool,
}

impl Log {
    fn new(call: &Call, link: Link, from: Option<Side>) -> Result<Self> {
        let mut options: Options = call.options.clone();
        options.link = link;
        let decoder = Decoder::new(call.protocol.explainer(&options)?, link);
        Ok(Self { decoder, from, marked: None, has_bytes: false })
    }

    fn push(&mut self, entry: &Entry, sink: &mut dyn FnMut(Record)) {
        let from = entry.from.or(self.from).or(self.marked);
        self.marked = entry.from.or(self.marked);
        self.has_bytes |= !matches!(entry.content, Content::Unreadable(_));
        let message = match &entry.content {
            Content::Bytes(bytes) => {
                return self.decoder.push(entry.line, from, bytes, entry.line_end, sink);
            }
            Content::Masked => Ok(json!({ "type": "masked" })),
            Content::Unreadable(problem) => Err(problem.clone()),
        };
        self.decoder.push(entry.line, from, &[], true, sink);
        self.decoder.flush(sink);
        sink(Record::bare(entry.line, from, message));
    }
}

struct Printer {
    out: BufWriter<Box<dyn Write>>,
    coloured: bool,
    output: Output,
    /// Whether a record is placed by its offset, for want of lines.
    binary: bool,
    errors: u64,
    knew_a_sender: bool,
    saw_input: bool,
    failure: Option<io::Error>,
}

impl Printer {
    fn new(output: Output, binary: bool) -> Self {
        let coloured = anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never;
        // Stripping whole lines here is much faster than leaving it to the stream.
        let out: Box<dyn Write> =
            if coloured { Box::new(anstream::stdout()) } else { Box::new(io::stdout()) };
        Self {
            out: BufWriter::with_capacity(1 << 16, out),
            coloured,
            output,
            binary,
            errors: 0,
            knew_a_sender: false,
            saw_input: false,
            failure: None,
        }
    }

    fn print(&mut self, record: Record) {
        self.errors += u64::from(record.message.is_err());
        self.knew_a_sender |= record.from.is_some();
        let Output { json, reveal, .. } = self.output;
        let written = if json {
            let object = render::record_json(record, reveal, self.binary);
            serde_json::to_writer(&mut self.out, &object).map_err(io::Error::from)
        } else {
            let place = if self.binary { record.offset } else { record.line };
            let text = format!("{DIM}{place:>5}{DIM:#} {}", render::record(&record, reveal));
            if self.coloured {
                self.out.write_all(text.as_bytes())
            } else {
                write!(self.out, "{}", anstream::adapter::strip_str(&text))
            }
        };
        self.check(|out| written.and_then(|()| out.write_all(b"\n")));
    }

    fn flush(&mut self) {
        self.check(Write::flush);
    }

    fn check(&mut self, write: impl FnOnce(&mut BufWriter<Box<dyn Write>>) -> io::Result<()>) {
        if self.failure.is_none() {
            self.failure = write(&mut self.out).err();
        }
    }
}

/// Input that flushes the output before it may block, so that a growing log is explained live.
struct Flushing<'a> {
    input: Box<dyn Read>,
    printer: &'a RefCell<Printer>,
}

impl Read for Flushing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut printer = self.printer.borrow_mut();
        printer.flush();
        let len = self.input.read(buffer)?;
        printer.saw_input |= len > 0;
        Ok(len)
    }
}
