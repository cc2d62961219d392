//! Following a live wire: `--trace`, and the exchange that `demo` shows.

use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};
use std::time;

use vendwire_framing::transport::{self, Input, Port};
use vendwire_framing::{Duration, Instant, Side};

use crate::decoder::{Decoder, Record};
use crate::render::{self, DIM};
use crate::{Options, Protocol};

/// A silence this long ends a line.
const PAUSE: Duration = Duration::from_millis(20);
/// A frame that gets no further for this long will not be completed.
const STALL: Duration = Duration::from_millis(300);
/// With this many chunks waiting to be shown, the wire waits too.
pub(crate) const BACKLOG: usize = 8192;

/// Writes `record` to standard error in the log format, with its meaning as a comment.
pub(crate) fn log(record: &Record, reveal: bool) {
    let meaning = record.message.as_ref().map_or_else(String::clone, render::message);
    let (marker, hex) = (render::marker(record.from), render::hex(record, reveal, usize::MAX));
    render::note(format_args!("{marker} {hex:23}  {DIM}# {meaning}{DIM:#}"));
}

/// Writes a comment into the trace.
pub(crate) fn comment(text: impl std::fmt::Display) {
    render::note(format_args!("{DIM}# {text}{DIM:#}"));
}

/// A decoder for a wire, where pauses and turns take the place of line ends.
pub(crate) struct Follower {
    decoder: Decoder,
    /// The sender whose line has not ended yet.
    open: Option<Side>,
    heard: [Instant; 2],
}

impl Follower {
    pub(crate) fn new(protocol: &dyn Protocol, options: &Options) -> crate::Result<Self> {
        let decoder = Decoder::new(protocol.wire_explainer(options)?, options.link);
        Ok(Self { decoder, open: None, heard: [Instant::ZERO; 2] })
    }

    /// Takes a chunk of the wire.
    pub(crate) fn push(&mut self, chunk: &Chunk, sink: &mut dyn FnMut(Record)) {
        self.tick(chunk.at, sink);
        if self.open != Some(chunk.from) {
            self.end_line(sink);
        }
        self.heard[chunk.from as usize] = chunk.at;
        self.open = (!chunk.whole).then_some(chunk.from);
        self.decoder.push(0, Some(chunk.from), &chunk.bytes, chunk.whole, sink);
    }

    pub(crate) fn tick(&mut self, now: Instant, sink: &mut dyn FnMut(Record)) {
        let heard = self.heard;
        let silence = |side: Side| now - heard[side as usize];
        if self.open.is_some_and(|side| silence(side) >= PAUSE) {
            self.end_line(sink);
        }
        if self.open.is_none() && self.decoder.waits_for().is_none_or(|side| silence(side) >= STALL)
        {
            self.decoder.flush(sink);
        }
    }

    pub(crate) fn finish(&mut self, sink: &mut dyn FnMut(Record)) {
        self.end_line(sink);
        self.decoder.flush(sink);
    }

    fn end_line(&mut self, sink: &mut dyn FnMut(Record)) {
        if let Some(side) = self.open.take() {
            self.decoder.push(0, Some(side), &[], true, sink);
        }
    }
}

/// Bytes that crossed a port.
#[derive(Debug)]
pub(crate) struct Chunk {
    at: Instant,
    from: Side,
    bytes: Vec<u8>,
    /// Whether it is known to end with a frame.
    whole: bool,
}

/// A port that copies what crosses it into a channel.
pub(crate) struct Tapped {
    port: Box<dyn Port>,
    /// The end of the line that this program plays.
    side: Side,
    origin: time::Instant,
    chunks: SyncSender<Chunk>,
    /// Declared after `chunks`, which has to be dropped for the writer to end.
    _writer: Option<Joined>,
}

impl Tapped {
    pub(crate) fn new(port: Box<dyn Port>, side: Side, chunks: SyncSender<Chunk>) -> Self {
        Self { port, side, origin: time::Instant::now(), chunks, _writer: None }
    }

    /// A port whose trace is written by a thread of its own, so that a slow terminal makes no
    /// reply late. Dropping the port completes the trace.
    pub(crate) fn tracing(
        port: Box<dyn Port>,
        side: Side,
        protocol: &'static dyn Protocol,
        options: &Options,
        reveal: bool,
    ) -> Self {
        let (sender, chunks) = mpsc::sync_channel(BACKLOG);
        let tapped = Self::new(port, side, sender);
        let (origin, options) = (tapped.origin, options.clone());
        let writer = thread::spawn(move || {
            let mut follower = match Follower::new(protocol, &options) {
                Ok(follower) => follower,
                Err(error) => return comment(format_args!("no trace: {error}")),
            };
            let sink = &mut |record| log(&record, reveal);
            loop {
                match chunks.recv_timeout(5 * PAUSE) {
                    Ok(chunk) => follower.push(&chunk, sink),
                    Err(mpsc::RecvTimeoutError::Timeout) => {
                        follower.tick(Instant::ZERO + origin.elapsed(), sink);
                    }
                    Err(mpsc::RecvTimeoutError::Disconnected) => return follower.finish(sink),
                }
            }
        });
        Self { _writer: Some(Joined(Some(writer))), ..tapped }
    }

    fn copy(&self, from: Side, bytes: &[u8]) {
        let (at, whole) = (Instant::ZERO + self.origin.elapsed(), from == self.side);
        let _ = self.chunks.send(Chunk { at, from, bytes: bytes.to_vec(), whole });
    }
}

impl Port for Tapped {
    fn read(
        &mut self,
        buffer: &mut [u8],
        deadline: Option<time::Instant>,
    ) -> Result<Input, transport::Error> {
        let input = self.port.read(buffer, deadline)?;
        if let Input::Data(len) = input {
            self.copy(self.side.other(), &buffer[..len]);
        }
        Ok(input)
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<(), transport::Error> {
        self.port.write_all(bytes)?;
        self.copy(self.side, bytes);
        Ok(())
    }

    fn send_break(&mut self, span: Duration) -> Result<(), transport::Error> {
        self.port.send_break(span)
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), transport::Error> {
        self.port.set_baud(baud)
    }

    fn close(&mut self) -> Result<(), transport::Error> {
        self.port.close()
    }

    fn has_connections(&self) -> bool {
        self.port.has_connections()
    }
}

/// A thread that is waited for when this is dropped.
struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        if let Some(thread) = self.0.take() {
            let _ = thread.join();
        }
    }
}
