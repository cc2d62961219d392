//! Reads, writes and single requests.

use core::ops::Range;

use vendwire_framing::codec::Raw;
use vendwire_framing::{Cause, Failure, Refusal};

use super::{Answer, Event};
use crate::frame::{self, Bytes};
use crate::memory::{self, Memory, overlap};
use crate::message::{MAX_BLOCK, Reply, Request, code};

/// How often one block may be refused, unanswered or read back wrong.
const SETBACKS: u8 = 5;

#[derive(Debug)]
pub(super) struct Job {
    task: Task,
    /// All its addresses, and the first of the block in hand.
    range: Range<u16>,
    at: u16,
    started: bool,
    setbacks: u8,
}

#[derive(Debug)]
enum Task {
    Single { code: u8, data: Bytes },
    Read,
    Write { then_reset: bool },
    Verify { then_reset: bool },
    Reset,
}

impl Job {
    pub(super) fn read(range: Range<u16>) -> Self {
        Self::new(Task::Read, range)
    }

    pub(super) fn write(range: Range<u16>, then_reset: bool) -> Self {
        Self::new(Task::Write { then_reset }, range)
    }

    pub(super) fn single(request: &Request) -> Result<Self, Refusal> {
        frame::encode(request, &mut Bytes::new())?;
        let (code, mut data) = (request.code(), Bytes::new());
        request.encode(&mut data)?;
        let range = match Request::parse(code, &data) {
            Ok(Request::WriteMemory { address, data }) => {
                address..address.saturating_add(data.0.len() as u16)
            }
            _ => 0..0,
        };
        Ok(Self::new(Task::Single { code, data }, range))
    }

    fn new(task: Task, range: Range<u16>) -> Self {
        Self { task, at: range.start, range, started: false, setbacks: 0 }
    }

    pub(super) fn only_asks(&self) -> bool {
        matches!(
            self.task,
            Task::Read | Task::Single { code: code::READ | code::STATUS | code::CREDIT, .. }
        )
    }

    /// The addresses that it changes.
    pub(super) fn writes(&self) -> Option<Range<u16>> {
        (!self.only_asks()).then(|| self.range.clone())
    }

    /// Whether it is yet to overwrite counters, whose gains have to be booked first.
    pub(super) fn awaits_booking(&self) -> bool {
        !self.started && self.writes().is_some_and(|range| overlap(&range, &memory::COUNTERS))
    }

    fn block(&self) -> Range<u16> {
        self.at..self.range.end.min(self.at.saturating_add(MAX_BLOCK as u16))
    }

    pub(super) fn request<'a>(&'a mut self, memory: &'a Memory) -> Request<'a> {
        self.started = true;
        let (address, block) = (self.at, self.block());
        match &self.task {
            Task::Single { code, data } => Request::parse(*code, data)
                .unwrap_or(Request::Unknown { code: *code, data: Raw(data) }),
            Task::Read | Task::Verify { .. } => {
                Request::ReadMemory { address, length: block.end - block.start }
            }
            Task::Write { .. } => {
                Request::WriteMemory { address, data: Raw(memory.bytes(block).unwrap_or_default()) }
            }
            Task::Reset => Request::Reset,
        }
    }

    /// Takes the answer to [`request`](Self::request), and returns the ending if that was all.
    pub(super) fn on_answer(&mut self, answer: Answer, memory: &mut Memory) -> Option<Event> {
        let block = self.block();
        let (address, length) = (self.range.start, self.range.end - self.range.start);
        let data = match answer.reply() {
            Some(Reply::Memory { data }) => data.0,
            _ => &[],
        };
        match self.task {
            Task::Single { .. } => return Some(Event::Answered { answer }),
            Task::Reset => return Some(Event::Written { address, length, needs_reset: false }),
            Task::Write { then_reset } => self.task = Task::Verify { then_reset },
            Task::Read if memory.write(block.start, data).as_ref() == Ok(&block) => {
                return self.advance().then_some(Event::Read { address, length });
            }
            Task::Read => return self.set_back(Cause::Garbage, SETBACKS),
            Task::Verify { then_reset } => {
                self.task = Task::Write { then_reset };
                if memory.bytes(block) != Some(data) {
                    return self.set_back(Cause::Refused, SETBACKS);
                }
                match (self.advance(), then_reset) {
                    (false, _) => {}
                    (true, true) => self.task = Task::Reset,
                    (true, false) => {
                        let needs_reset = overlap(&self.range, &memory::SETTINGS);
                        return Some(Event::Written { address, length, needs_reset });
                    }
                }
            }
        }
        None
    }

    /// A request, perhaps the job's `own`, has failed; the board may be `gone`.
    pub(super) fn on_failure(&mut self, cause: Cause, own: bool, gone: bool) -> Option<Event> {
        let once = matches!(self.task, Task::Single { .. }) && !self.only_asks();
        (own || gone).then(|| self.set_back(cause, if gone || once { 1 } else { SETBACKS }))?
    }

    /// Moves to the next block, and says whether there is none.
    fn advance(&mut self) -> bool {
        (self.at, self.setbacks) = (self.block().end, 0);
        self.at == self.range.end
    }

    fn set_back(&mut self, cause: Cause, limit: u8) -> Option<Event> {
        self.setbacks += 1;
        let command = Request::name_of(match self.task {
            Task::Single { code, .. } => code,
            Task::Read => code::READ,
            Task::Write { .. } | Task::Verify { .. } => code::WRITE,
            Task::Reset => code::RESET,
        });
        (self.setbacks >= limit).then_some(Event::Failed { failure: Failure::new(command, cause) })
    }
}
