//! What becomes of each frame, by script or by chance.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::time::Duration;

use super::Line;
use crate::sim::FaultKinds;
use crate::{Side, Word};

/// Sees a frame, and returns its fate and whether to see the next one too.
pub(super) type Script<W> = Box<dyn FnMut(&mut Vec<W>) -> (Fate, bool)>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Intact,
    Damaged(FaultKinds),
    Lost,
    Delayed(Duration),
    Split { at: usize, gap: Duration },
    Cut { keep: usize },
}

impl Fate {
    pub(super) fn kind(self) -> Option<FaultKinds> {
        match self {
            Self::Intact => None,
            Self::Damaged(kind) => Some(kind),
            Self::Lost => Some(FaultKinds::LOSE_FRAME),
            Self::Delayed(_) => Some(FaultKinds::DELAY),
            Self::Split { .. } => Some(FaultKinds::SPLIT),
            Self::Cut { .. } => Some(FaultKinds::DISCONNECT),
        }
    }
}

impl<W: Word> Line<W> {
    /// Loses the next frame from `side`.
    pub fn lose_next_frame(&mut self, side: Side) {
        self.lose_frames(side, 1);
    }

    /// Loses the next `count` frames from `side`.
    pub fn lose_frames(&mut self, side: Side, mut count: usize) {
        if count > 0 {
            self.script(side, move |_| {
                count -= 1;
                (Fate::Lost, count > 0)
            });
        }
    }

    /// Loses the next frame from `side` that `matches`.
    pub fn lose_next_matching(
        &mut self,
        side: Side,
        mut matches: impl FnMut(&[W]) -> bool + 'static,
    ) {
        self.script(side, move |words| match matches(words) {
            true => (Fate::Lost, false),
            false => (Fate::Intact, true),
        });
    }

    /// Flips the bits `xor` in word `index` of the next frame from `side`.
    ///
    /// An index past the end wraps round.
    pub fn corrupt_next_frame(&mut self, side: Side, index: usize, xor: u16) {
        self.script(side, move |words| {
            let index = index % words.len();
            words[index] = W::from_bits(words[index].to_bits() ^ xor);
            (Fate::Intact, false)
        });
    }

    /// Holds up the next frame from `side`, and those behind it, for `delay`.
    pub fn delay_next_frame(&mut self, side: Side, delay: Duration) {
        self.script(side, move |_| (Fate::Delayed(delay), false));
    }

    /// Delivers the first `at` words of the next frame from `side`, and the rest `gap` later.
    pub fn split_next_frame(&mut self, side: Side, at: usize, gap: Duration) {
        self.script(side, move |words| (Fate::Split { at: at.min(words.len()), gap }, false));
    }

    /// Delivers only the first `keep` words of the next frame from `side`. A stream then falls.
    pub fn cut_next_frame(&mut self, side: Side, keep: usize) {
        self.script(side, move |_| (Fate::Cut { keep }, false));
    }

    /// Lets `hook` rewrite each frame from `side` for as long as it returns `true`.
    ///
    /// An emptied frame is lost.
    pub fn tamper(&mut self, side: Side, mut hook: impl FnMut(&mut Vec<W>) -> bool + 'static) {
        self.script(side, move |words| (Fate::Intact, hook(words)));
    }

    fn script(&mut self, side: Side, script: impl FnMut(&mut Vec<W>) -> (Fate, bool) + 'static) {
        self.end(side).scripts.push(Box::new(script));
    }

    /// Damages `words`, a copy of `frame`. Returns their fate, and whether an echo shares it.
    pub(super) fn decide(&mut self, side: Side, frame: &[W], words: &mut Vec<W>) -> (Fate, bool) {
        if !self.carries() {
            return (Fate::Lost, false);
        }
        let mut fate = self.scripted(side, frame, words);
        let mut shows_in_echo = false;
        if fate == Fate::Intact && self.rng.chance(self.faults.one_in) {
            fate = self.random(words);
            shows_in_echo = self.rng.chance(2);
        }
        self.fault_count += u64::from(fate != Fate::Intact);
        (fate, shows_in_echo)
    }

    fn scripted(&mut self, side: Side, frame: &[W], words: &mut Vec<W>) -> Fate {
        let mut fate = Fate::Intact;
        self.end(side).scripts.retain_mut(|script| {
            if fate != Fate::Intact {
                return true;
            }
            let (verdict, keep) = script(words);
            fate = match verdict {
                Fate::Intact if words.is_empty() => Fate::Lost,
                Fate::Intact if words != frame => Fate::Damaged(FaultKinds::CORRUPT),
                verdict => verdict,
            };
            keep
        });
        fate
    }

    fn random(&mut self, words: &mut Vec<W>) -> Fate {
        let len = words.len();
        let mut kinds = self.faults.kinds;
        if self.is_stream() {
            kinds &= FaultKinds::SPLIT | FaultKinds::DELAY | FaultKinds::DISCONNECT;
        } else {
            kinds -= FaultKinds::DISCONNECT;
        }
        if len < 2 {
            kinds -= FaultKinds::SPLIT;
        }
        let rng = &mut self.rng;
        let Some(kind) = kinds.iter().nth(rng.index(kinds.iter().count())) else {
            return Fate::Intact;
        };
        match kind {
            FaultKinds::DROP_WORD => {
                words.remove(rng.index(len));
                Fate::Damaged(kind)
            }
            FaultKinds::CORRUPT => {
                let xor = match rng.chance(2) {
                    true => 1 << rng.below(W::BITS.into()),
                    false => 1 + rng.below((1 << W::BITS) - 1) as u16,
                };
                let word = &mut words[rng.index(len)];
                *word = W::from_bits(word.to_bits() ^ xor);
                Fate::Damaged(kind)
            }
            FaultKinds::INSERT => {
                words.insert(rng.index(len + 1), W::from_bits(rng.next_u64() as u16));
                Fate::Damaged(kind)
            }
            FaultKinds::SPLIT => {
                Fate::Split { at: 1 + rng.index(len - 1), gap: rng.duration(self.faults.max_gap) }
            }
            FaultKinds::DELAY => Fate::Delayed(rng.duration(self.faults.max_delay)),
            FaultKinds::LOSE_FRAME => Fate::Lost,
            // "All arrived, but the sender cannot know" is the case that doubles money, so it
            // must stay common however long the frame is.
            FaultKinds::DISCONNECT if rng.chance(3) => Fate::Cut { keep: len },
            FaultKinds::DISCONNECT => Fate::Cut { keep: rng.index(len) },
            _ => Fate::Intact,
        }
    }
}
