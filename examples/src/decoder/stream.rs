//! The bytes of one sender that are not explained yet, and the lines they stand on.

use std::collections::VecDeque;

#[derive(Debug, Default)]
pub(super) struct Stream {
    bytes: Vec<u8>,
    /// How many of `bytes` are done with.
    start: usize,
    /// How many bytes are done with since the beginning.
    pub(super) offset: u64,
    /// Whether the first waiting byte is not the first of its line.
    pub(super) mid_line: bool,
    lines: VecDeque<Line>,
    /// The last window that was not enough, and the length that its scan asked for.
    tried: Option<(Window, usize)>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub(super) number: u64,
    /// Its place among the lines of all senders.
    pub(super) order: u64,
    end: u64,
    ended: bool,
}

/// The waiting bytes up to the end of some line, or of as much of it as has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Window {
    pub(super) len: usize,
    pub(super) line_end: bool,
}

impl Stream {
    /// Adds bytes to the open line, or to a new one. Returns whether it began a new one.
    pub(super) fn push(&mut self, number: u64, order: u64, bytes: &[u8], ended: bool) -> bool {
        if self.start >= self.bytes.len() - self.start {
            self.bytes.drain(..self.start);
            self.start = 0;
        }
        self.bytes.extend_from_slice(bytes);
        let end = self.offset + self.bytes().len() as u64;
        match self.lines.back_mut() {
            Some(open) if !open.ended => (open.end, open.ended) = (end, ended),
            _ if bytes.is_empty() => self.mid_line &= !(ended && self.lines.is_empty()),
            _ => {
                self.lines.push_back(Line { number, order, end, ended });
                return true;
            }
        }
        false
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    pub(super) fn line(&self, index: usize) -> Option<Line> {
        self.lines.get(index).copied()
    }

    pub(super) fn line_count(&self) -> usize {
        self.lines.len()
    }

    pub(super) fn window(&self, line: Line) -> Window {
        Window { len: (line.end - self.offset) as usize, line_end: line.ended }
    }

    /// The shortest window that may tell more than those tried so far.
    pub(super) fn next_window(&self) -> Option<Window> {
        let least = match self.tried {
            None => 0,
            Some((tried, need)) if tried.line_end => need.max(tried.len + 1),
            Some((tried, _)) => tried.len,
        };
        let index = self.lines.partition_point(|line| self.window(*line).len < least);
        let window = self.window(self.line(index)?);
        self.tried.is_none_or(|(tried, _)| tried != window).then_some(window)
    }

    pub(super) fn not_enough(&mut self, window: Window, need: usize) {
        self.tried = Some((window, need));
    }

    pub(super) fn has_tried(&self) -> bool {
        self.tried.is_some()
    }

    pub(super) fn consume(&mut self, len: usize) {
        self.start += len;
        self.offset += len as u64;
        (self.tried, self.mid_line) = (None, true);
        while let Some(line) = self.line(0).filter(|line| line.end <= self.offset) {
            self.mid_line = line.end < self.offset || !line.ended;
            self.lines.pop_front();
        }
    }
}
