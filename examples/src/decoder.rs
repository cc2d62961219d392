//! From bytes on lines to explained frames: buffering, order and recovery after noise.
//!
//! Frames are explained in the order in which they began. So a frame that is not complete holds
//! back all that follows, until it is or until it has to be given up.

mod stream;

use std::ops::Range;

use serde_json::Value;
use vendwire_framing::{ErrorKind, Scan, Side};

use self::stream::Stream;
use crate::{Error, Explain, Link};

/// The longest frame: 64 KiB with every byte escaped, and some to spare.
const MAX_FRAME: usize = 140_000;
/// The most that an incomplete frame may hold back, in bytes and in lines.
const MAX_HELD: (usize, usize) = (4 * MAX_FRAME, 70_000);
/// If this many bytes do not tell who sent them, more will not.
const DIRECTION_BYTES: usize = 32;
/// How much of a run of noise is kept to be shown.
const NOISE_KEPT: usize = 1024;
/// Who each stream is from.
const SENDERS: [Option<Side>; 3] = [Some(Side::Host), Some(Side::Device), None];

/// A frame, or a run of bytes that are none.
#[derive(Debug)]
pub(crate) struct Record {
    pub(crate) line: u64,
    /// How many bytes of the same sender came before.
    pub(crate) offset: u64,
    pub(crate) from: Option<Side>,
    /// The bytes as a log holds them. Of a long run of noise, only its start.
    pub(crate) bytes: Vec<u8>,
    /// The parts of `bytes` to mask.
    pub(crate) secrets: Vec<Range<usize>>,
    pub(crate) message: Result<Value, String>,
}

impl Record {
    /// A line that holds no bytes to show.
    pub(crate) const fn bare(
        line: u64,
        from: Option<Side>,
        message: Result<Value, String>,
    ) -> Self {
        Self { line, offset: 0, from, bytes: Vec::new(), secrets: Vec::new(), message }
    }
}

/// Why bytes are not a frame.
#[derive(Debug)]
enum Problem {
    Invalid(Error),
    Incomplete,
    NoDirection,
}

#[derive(Debug)]
struct Noise {
    stream: usize,
    problem: Problem,
    len: u64,
    record: Record,
}

pub(crate) struct Decoder {
    explainer: Box<dyn Explain>,
    link: Link,
    streams: [Stream; 3],
    lines: u64,
    noise: Option<Noise>,
}

type Sink<'a> = &'a mut dyn FnMut(Record);

impl Decoder {
    pub(crate) fn new(explainer: Box<dyn Explain>, link: Link) -> Self {
        Self { explainer, link, streams: Default::default(), lines: 0, noise: None }
    }

    /// Takes `bytes`, which continue the sender's open line if it has one.
    pub(crate) fn push(
        &mut self,
        line: u64,
        from: Option<Side>,
        bytes: &[u8],
        line_end: bool,
        sink: Sink<'_>,
    ) {
        let stream = &mut self.streams[from.map_or(2, |side| side as usize)];
        self.lines += u64::from(stream.push(line, self.lines, bytes, line_end));
        while self.step(false, sink) {}
    }

    /// Reports all that is waiting, since no more of it will come.
    pub(crate) fn flush(&mut self, sink: Sink<'_>) {
        while self.step(true, sink) {}
        self.end_noise(sink);
    }

    /// The sender of the incomplete frame that holds everything back.
    pub(crate) fn waits_for(&self) -> Option<Side> {
        SENDERS[self.oldest()?]
    }

    fn oldest(&self) -> Option<usize> {
        let orders = self.streams.iter().map(|stream| Some(stream.line(0)?.order));
        orders.enumerate().filter_map(|(index, order)| Some((order?, index))).min().map(|min| min.1)
    }

    /// Looks at the oldest waiting bytes once. Returns `false` if only more input can help.
    fn step(&mut self, last: bool, sink: Sink<'_>) -> bool {
        let Some(index) = self.oldest() else { return false };
        let stream = &self.streams[index];
        if stream.has_tried() && self.is_overtaken(index) {
            self.give_up(index, sink);
            return true;
        }
        let Some(window) = stream.next_window() else {
            let stuck = last || self.is_full(index);
            if stuck {
                self.give_up(index, sink);
            }
            return stuck;
        };
        let bytes = &stream.bytes()[..window.len];
        let Some(from) = self.sender(index, bytes) else {
            if window.len < DIRECTION_BYTES {
                self.streams[index].not_enough(window, 0);
            } else {
                self.give_up(index, sink);
            }
            return true;
        };
        match self.explainer.scan(from, bytes, window.line_end) {
            Scan::Need(need) if need > MAX_FRAME => self.give_up(index, sink),
            Scan::Need(need) => self.streams[index].not_enough(window, need),
            Scan::Frame(len) => self.frame(index, from, len.clamp(1, window.len), sink),
            Scan::Bad { skip, error } => {
                let skip = skip.clamp(1, window.len);
                let skip = self.rival_within(index, skip).unwrap_or(skip);
                self.skip(index, Some(from), skip, Problem::Invalid(error.into()), sink);
            }
        }
        true
    }

    fn sender(&self, index: usize, bytes: &[u8]) -> Option<Side> {
        SENDERS[index].or_else(|| self.explainer.direction(bytes))
    }

    fn is_full(&self, index: usize) -> bool {
        let total = |count: fn(&Stream) -> usize| self.streams.iter().map(count).sum::<usize>();
        self.streams[index].bytes().len() > MAX_FRAME
            || total(|stream| stream.bytes().len()) > MAX_HELD.0
            || total(Stream::line_count) > MAX_HELD.1
    }

    fn is_in_noise(&self, index: usize) -> bool {
        self.streams[index].mid_line && self.noise.as_ref().is_some_and(|n| n.stream == index)
    }

    /// If the sender's next line starts with a frame of its own: where, and whether it fills it.
    fn rival(&self, index: usize) -> Option<(usize, bool)> {
        let stream = &self.streams[index];
        let (first, second) = (stream.window(stream.line(0)?), stream.window(stream.line(1)?));
        let bytes = &stream.bytes()[first.len..second.len];
        match self.explainer.scan(self.sender(index, bytes)?, bytes, second.line_end) {
            Scan::Frame(len) => Some((first.len, len == bytes.len())),
            _ => None,
        }
    }

    fn rival_within(&self, index: usize, len: usize) -> Option<usize> {
        let stream = &self.streams[index];
        let spans_lines = stream.window(stream.line(0)?).len < len;
        spans_lines.then(|| self.rival(index)).flatten().map(|(start, _)| start)
    }

    /// Whether a frame that wants the next line has a worse claim to it than the frame there: it
    /// was found amid noise, or the other end has answered it as it stands.
    fn is_overtaken(&self, index: usize) -> bool {
        let stream = &self.streams[index];
        let (Some(first), Some(second)) = (stream.line(0), stream.line(1)) else { return false };
        let (in_noise, answered) = (self.is_in_noise(index), second.order > first.order + 1);
        (in_noise || answered) && self.rival(index).is_some_and(|(_, fills)| fills || in_noise)
    }

    fn give_up(&mut self, index: usize, sink: Sink<'_>) {
        let stream = &self.streams[index];
        let Some(line) = stream.line(0).map(|line| stream.window(line)) else { return };
        let from = self.sender(index, stream.bytes());
        // TCP frames have no check value, so anything found inside a broken one would be made up.
        let whole = line.line_end && (from.is_none() || self.link == Link::Tcp);
        let problem = if from.is_some() { Problem::Incomplete } else { Problem::NoDirection };
        self.skip(index, from, if whole { line.len } else { 1 }, problem, sink);
    }

    fn frame(&mut self, index: usize, from: Side, len: usize, sink: Sink<'_>) {
        let frame = &self.streams[index].bytes()[..len];
        let mut record = self.record(index, Some(from));
        match self.explainer.explain(from, frame) {
            Ok(message) => {
                record.bytes = self.explainer.log_form(from, frame).unwrap_or_else(|| frame.into());
                record.secrets = self.explainer.secrets(from, &record.bytes);
                record.message = Ok(message);
            }
            Err(error) => {
                let rival = self.rival_within(index, len);
                if let Some(skip) = rival.or(self.is_in_noise(index).then_some(1)) {
                    return self.skip(index, Some(from), skip, Problem::Invalid(error), sink);
                }
                record.bytes = self.explainer.log_form(from, frame).unwrap_or_else(|| frame.into());
                record.message = Err(error.to_string());
            }
        }
        self.end_noise(sink);
        self.streams[index].consume(len);
        sink(record);
    }

    /// An empty record at the first waiting byte, which hides all that it may have to.
    fn record(&self, index: usize, from: Option<Side>) -> Record {
        let stream = &self.streams[index];
        let line = stream.line(0).map_or(0, |line| line.number);
        let secrets = Vec::from_iter(self.explainer.carries_secrets().then_some(0..usize::MAX));
        Record { offset: stream.offset, secrets, ..Record::bare(line, from, Ok(Value::Null)) }
    }

    /// Adds `len` bytes to the run of noise. A broken frame on a line of its own starts a new run.
    fn skip(
        &mut self,
        index: usize,
        from: Option<Side>,
        len: usize,
        problem: Problem,
        sink: Sink<'_>,
    ) {
        let is_broken_frame = match &problem {
            Problem::Invalid(Error::Malformed(error)) => {
                matches!(error.kind, ErrorKind::Checksum { .. })
            }
            Problem::Invalid(_) | Problem::Incomplete => true,
            Problem::NoDirection => false,
        };
        if self.noise.as_ref().is_some_and(|noise| noise.stream != index)
            || (is_broken_frame && !self.streams[index].mid_line)
        {
            self.end_noise(sink);
        }
        if self.noise.is_none() {
            let record = self.record(index, from);
            self.noise = Some(Noise { stream: index, problem, len: 0, record });
        }
        if let Some(noise) = &mut self.noise {
            let kept = len.min(NOISE_KEPT - noise.record.bytes.len());
            noise.record.bytes.extend_from_slice(&self.streams[index].bytes()[..kept]);
            noise.len += len as u64;
        }
        self.streams[index].consume(len);
    }

    fn end_noise(&mut self, sink: Sink<'_>) {
        let Some(Noise { problem, len, mut record, .. }) = self.noise.take() else { return };
        let problem = match problem {
            Problem::Invalid(error) => error.to_string(),
            Problem::Incomplete => "the frame is cut short, or its length is wrong".to_owned(),
            Problem::NoDirection => {
                "cannot tell who sent this: mark lines with > and <, or give --from".to_owned()
            }
        };
        let unit = if len == 1 { "byte" } else { "bytes" };
        record.message = Err(format!("{problem} ({len} {unit} skipped)"));
        sink(record);
    }
}
