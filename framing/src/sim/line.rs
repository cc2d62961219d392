//! The wire between two machines: what is on it, and when it arrives.

mod damage;
mod outage;

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::time::Duration;
use core::{fmt, mem};

use self::damage::{Fate, Script};
use super::{FaultKinds, Faults, Rng};
use crate::{Connection, Instant, Machine, Side, Transmit, Word};

/// How long anything takes to cross a stream.
const LATENCY: Duration = Duration::from_millis(1);

/// A simulated serial line or TCP connection, for a [`Pair`](super::Pair).
///
/// Wherever a method takes a [`Side`], that is the sender.
///
/// Scripted faults queue up: a frame suffers the first that changes it, and then no random one.
/// They do just what they say even on a stream, where no random fault damages or drops a word.
pub struct Line<W> {
    /// The baud rate that both ends start with. A stream has none.
    baud: Option<u32>,
    ends: [End<W>; 2],
    link: Link,
    dead: bool,
    echo: bool,
    break_as: Vec<W>,
    faults: Faults,
    fault_count: u64,
    rng: Rng,
    recording: bool,
    log: Vec<Record<W>>,
    spare: Vec<Vec<W>>,
    pub(super) now: Instant,
}

/// A frame that a machine sent, from [`Line::take_log`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record<W> {
    /// When the machine handed it over.
    pub time: Instant,
    /// Who sent it.
    pub side: Side,
    /// The frame as sent, before any fault.
    pub words: Vec<W>,
    /// What the line did to it. An outage shows as `LOSE_FRAME`, tampering as `CORRUPT`.
    pub fault: Option<FaultKinds>,
}

struct End<W> {
    powered: bool,
    baud: Option<u32>,
    /// When its transmitter is next free.
    busy_until: Instant,
    /// What is on its way to this end, in order of arrival.
    inbound: VecDeque<(Instant, Arrival<W>)>,
    /// Faults waiting for frames from this end.
    scripts: Vec<Script<W>>,
}

enum Arrival<W> {
    Words(Piece<W>),
    Connection(Connection),
}

struct Piece<W> {
    words: Vec<W>,
    /// The other end's baud rate and when the last word leaves it, if that end sends this piece.
    sent: Option<(u32, Instant)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Link {
    Up,
    /// Down until `retry` at least, and for as long as the line is dead or an end is off.
    Down {
        retry: Instant,
    },
}

impl<W: Word> Line<W> {
    /// A serial line. Each word takes its bits, a start bit and a stop bit at `baud`.
    ///
    /// Frames keep their order in each direction, and are delivered once their last word has
    /// arrived. While the ends differ in baud rate, each receives garbage.
    pub fn serial(baud: u32) -> Self {
        Self::new(Some(baud))
    }

    /// A TCP connection with 1 ms of latency. Frames that arrive together are joined.
    ///
    /// When it falls, each end is told [`Connection::Down`] at a time of its own, and both are told
    /// [`Connection::Up`] a little later. What is sent in between is lost.
    pub fn stream() -> Self {
        Self::new(None)
    }

    fn new(baud: Option<u32>) -> Self {
        let end = || End {
            powered: true,
            baud,
            busy_until: Instant::ZERO,
            inbound: VecDeque::new(),
            scripts: Vec::new(),
        };
        Self {
            baud,
            ends: [end(), end()],
            link: Link::Up,
            dead: false,
            echo: false,
            break_as: Vec::new(),
            faults: Faults::NONE,
            fault_count: 0,
            rng: Rng::new(0),
            recording: false,
            log: Vec::new(),
            spare: Vec::new(),
            now: Instant::ZERO,
        }
    }

    /// Lets the host hear itself, as on a single-wire bus.
    ///
    /// Random damage to a frame shows in its echo half of the time; scripted damage never does.
    #[must_use]
    pub fn with_echo(self) -> Self {
        Self { echo: true, ..self }
    }

    /// Seeds the random faults. The default seed is 0.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { rng: Rng::new(seed), ..self }
    }

    /// Makes the other end receive `words` when a [`Transmit::Break`] ends, instead of nothing.
    #[must_use]
    pub fn with_break_as(self, words: &[W]) -> Self {
        Self { break_as: words.to_vec(), ..self }
    }

    /// Whether this is a [`stream`](Self::stream).
    pub fn is_stream(&self) -> bool {
        self.baud.is_none()
    }

    /// Whether nothing is on its way to either end.
    pub fn is_quiet(&self) -> bool {
        self.ends.iter().all(|end| end.inbound.is_empty())
    }

    /// Sets the random faults, from the next frame on.
    pub fn set_faults(&mut self, faults: Faults) {
        self.faults = faults;
    }

    /// How many frames have suffered a random or scripted fault.
    pub fn fault_count(&self) -> u64 {
        self.fault_count
    }

    /// Starts or stops keeping a [`Record`] of each frame.
    pub fn record(&mut self, on: bool) {
        self.recording = on;
    }

    /// The frames recorded since the last call.
    pub fn take_log(&mut self) -> Vec<Record<W>> {
        mem::take(&mut self.log)
    }

    /// Sends `words` as if `side` had, untouched by faults and unrecorded.
    pub fn inject(&mut self, side: Side, words: &[W]) {
        if self.carries() {
            let at = self.occupy(side, self.transit(side, words.len()));
            let words = self.buffer(words);
            self.enqueue(side.other(), at, Arrival::Words(Piece { words, sent: None }));
        }
    }

    /// Carries out what the machine at `side` wants done.
    pub(super) fn transmit(&mut self, side: Side, transmit: Transmit<'_, W>) {
        match transmit {
            Transmit::Data([]) => {}
            Transmit::Data(frame) => self.send(side, frame),
            Transmit::Break(span) => {
                let at = self.occupy(side, span);
                if self.carries() {
                    let words = self.break_as.clone();
                    self.enqueue(side.other(), at, Arrival::Words(Piece { words, sent: None }));
                }
            }
            Transmit::Baud(baud) => self.end(side).baud = self.baud.and(Some(baud)),
            Transmit::Close => self.close(side),
        }
    }

    fn send(&mut self, side: Side, frame: &[W]) {
        let done = self.occupy(side, self.transit(side, frame.len()));
        let mut words = self.buffer(frame);
        let (fate, shows_in_echo) = self.decide(side, frame, &mut words);
        if self.recording {
            self.log.push(Record {
                time: self.now,
                side,
                words: frame.to_vec(),
                fault: fate.kind(),
            });
        }
        if self.echo && side == Side::Host {
            let words = self.buffer(if shows_in_echo { &words } else { frame });
            self.enqueue(side, done, Arrival::Words(Piece { words, sent: None }));
        }

        let baud = self.end(side).baud;
        let piece = |words, done| Arrival::Words(Piece { words, sent: baud.map(|b| (b, done)) });
        let to = side.other();
        match fate {
            Fate::Intact | Fate::Damaged(_) => self.enqueue(to, done, piece(words, done)),
            Fate::Lost => self.recycle(words),
            Fate::Delayed(delay) => self.enqueue(to, done + delay, piece(words, done)),
            Fate::Split { at, gap } => {
                let rest = self.buffer(&words[at..]);
                words.truncate(at);
                let rest_takes = self.transit(side, rest.len()).as_micros() as u64;
                let first_done = Instant::from_micros(done.as_micros().saturating_sub(rest_takes));
                // The first piece is held until the frame is through, so that the receiver sees
                // no longer a gap than `max_gap`.
                self.enqueue(to, done, piece(words, first_done));
                self.enqueue(to, done + gap, piece(rest, done));
            }
            Fate::Cut { keep } => {
                words.truncate(keep);
                self.enqueue(to, done, piece(words, done));
                self.fall(None);
            }
        }
    }

    /// When the line next has something to do.
    pub(super) fn next_arrival(&self) -> Option<Instant> {
        let first = |end: &End<W>| end.inbound.front().map(|(at, _)| *at);
        Instant::earliest([first(&self.ends[0]), first(&self.ends[1]), self.reconnects_at()])
    }

    /// Hands `machine` the next thing that has reached `side`, if anything has.
    pub(super) fn deliver(&mut self, side: Side, machine: &mut impl Machine<Word = W>) -> bool {
        let now = self.now;
        let end = &mut self.ends[side as usize];
        if end.inbound.front().is_none_or(|(at, _)| *at > now) {
            return false;
        }
        match end.inbound.pop_front() {
            Some((_, Arrival::Words(Piece { mut words, sent }))) => {
                while self.baud.is_none()
                    && let Some((at, Arrival::Words(next))) = end.inbound.front_mut()
                    && *at <= now
                {
                    words.append(&mut next.words);
                    self.spare.push(mem::take(&mut next.words));
                    end.inbound.pop_front();
                }
                if sent.is_some_and(|(baud, _)| Some(baud) != end.baud) {
                    words.fill_with(|| W::from_bits(self.rng.next_u64() as u16));
                }
                if end.powered && !words.is_empty() {
                    machine.handle_input(now, &words);
                }
                self.recycle(words);
            }
            Some((_, Arrival::Connection(news))) if end.powered => {
                machine.handle_connection(now, news);
            }
            _ => {}
        }
        true
    }

    /// Queues `arrival` for `to`, behind everything already on its way there.
    fn enqueue(&mut self, to: Side, at: Instant, arrival: Arrival<W>) {
        let inbound = &mut self.end(to).inbound;
        let at = inbound.back().map_or(at, |(last, _)| at.max(*last));
        inbound.push_back((at, arrival));
    }

    /// Keeps the transmitter of `side` busy for `span`, and returns when that ends.
    fn occupy(&mut self, side: Side, span: Duration) -> Instant {
        let now = self.now;
        if self.is_stream() {
            return now + span;
        }
        let end = self.end(side);
        end.busy_until = end.busy_until.max(now) + span;
        end.busy_until
    }

    /// How long `count` words from `side` take.
    fn transit(&self, side: Side, count: usize) -> Duration {
        self.ends[side as usize].baud.map_or(LATENCY, |baud| {
            let micros = (count as u64 * Self::WORD_MICROS).div_ceil(baud.max(1).into());
            Duration::from_micros(micros)
        })
    }

    /// How long a word takes at one baud.
    const WORD_MICROS: u64 = (W::BITS as u64 + 2) * 1_000_000;

    fn carries(&self) -> bool {
        !self.dead && self.link == Link::Up
    }

    fn end(&mut self, side: Side) -> &mut End<W> {
        &mut self.ends[side as usize]
    }

    fn buffer(&mut self, words: &[W]) -> Vec<W> {
        let mut buffer = self.spare.pop().unwrap_or_default();
        buffer.extend_from_slice(words);
        buffer
    }

    fn recycle(&mut self, mut buffer: Vec<W>) {
        buffer.clear();
        self.spare.push(buffer);
    }
}

impl<W> fmt::Debug for Line<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Line")
            .field("baud", &self.baud)
            .field("link", &self.link)
            .field("dead", &self.dead)
            .field("faults", &self.faults)
            .field("fault_count", &self.fault_count)
            .finish_non_exhaustive()
    }
}
