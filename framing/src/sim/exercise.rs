//! Arbitrary bytes as a script of things that happen to a machine.

use alloc::vec::Vec;
use core::time::Duration;

use super::{Pair, SPIN_LIMIT};
use crate::{Connection, Instant, Machine, Side, Transmit, Word};

/// Drives `machine` as `data` dictates, from time zero.
///
/// The data chooses chunks of input, jumps in time, connection changes, spells in which no event
/// is taken, and calls of `intent`. That should use its byte to pick one of the machine's own
/// methods.
///
/// # Panics
///
/// If the machine panics or spins.
pub fn exercise<M: Machine<Word: Word>>(
    machine: &mut M,
    data: &[u8],
    mut intent: impl FnMut(&mut M, Instant, u8),
) {
    let mut data = Script(data);
    let mut now = Instant::ZERO;
    let mut taking_events = true;
    let mut connected = true;
    settle(machine, now, taking_events);
    while !data.0.is_empty() {
        match data.byte() % 16 {
            0..=6 => machine.handle_input(now, &data.words()),
            7 | 8 => now = machine.poll_timeout().map_or(now, |due| due.max(now)),
            9 => {
                now += data.span();
                machine.handle_timeout(now);
            }
            10 => {
                // A slow application: input is read although a deadline has passed.
                now += data.span();
                machine.handle_input(now, &data.words());
            }
            11..=13 => intent(machine, now, data.byte()),
            14 => taking_events = !data.byte().is_multiple_of(4),
            _ => {
                if connected {
                    machine.handle_connection(now, Connection::Down);
                    settle(machine, now, taking_events);
                }
                connected = !data.byte().is_multiple_of(4);
                if connected {
                    machine.handle_connection(now, Connection::Up);
                }
            }
        }
        if settle(machine, now, taking_events) && connected {
            connected = false;
            machine.handle_connection(now, Connection::Down);
            settle(machine, now, taking_events);
        }
    }
    settle(machine, now, true);
}

/// Runs `pair`, and tampers with its conversation as `data` dictates.
///
/// This reaches states that raw input seldom does, since most frames are valid. The data chooses
/// lost, damaged, late and invented frames, outages, spells in which the host's events are held,
/// and calls of `intent`. Afterwards the line is alive and events are taken, but scripted faults
/// may still be waiting for a frame. Events stay in the pair.
///
/// # Panics
///
/// If a machine panics or spins.
pub fn exercise_pair<W: Word + 'static, H: Machine<Word = W>, D: Machine<Word = W>>(
    pair: &mut Pair<H, D>,
    data: &[u8],
    mut intent: impl FnMut(&mut Pair<H, D>, u8),
) {
    let mut data = Script(data);
    while !data.0.is_empty() {
        let choice = data.byte();
        let side = if choice & 0x10 == 0 { Side::Host } else { Side::Device };
        match choice % 16 {
            0..=3 => intent(pair, data.byte()),
            4..=6 => {
                let limit = pair.now() + data.span();
                // Bounded in steps too, so that a fast poller keeps the run short.
                let _ = (0..256).all(|_| pair.step(limit));
            }
            7 => pair.line.lose_frames(side, usize::from(choice >> 5) + 1),
            8 => {
                let xor = u16::from(data.byte()) | u16::from(choice >> 7) << 8;
                pair.line.corrupt_next_frame(side, data.byte().into(), xor);
            }
            9 => pair.line.delay_next_frame(side, data.span()),
            10 => pair.line.split_next_frame(side, data.byte().into(), data.span()),
            11 => pair.line.cut_next_frame(side, data.byte().into()),
            12 => pair.line.inject(side, &data.words()),
            13 => {
                let (at, removed) = (usize::from(data.byte()), usize::from(choice >> 5));
                let words: Vec<W> = data.words();
                pair.line.tamper(side, move |frame| {
                    let at = at % frame.len();
                    frame.splice(at..frame.len().min(at + removed), words.iter().copied());
                    false
                });
            }
            14 => pair.hold_host_events(choice >> 6 == 0),
            _ => pair.line.set_dead(choice >> 6 == 0),
        }
        pair.step(pair.now() + Duration::from_secs(1));
    }
    pair.line.set_dead(false);
    pair.hold_host_events(false);
}

/// Serves `machine` until it waits for a later time. Returns whether it closed its connection.
fn settle<M: Machine>(machine: &mut M, now: Instant, taking_events: bool) -> bool {
    let mut closed = false;
    let mut symptom = "";
    for _ in 0..SPIN_LIMIT {
        if taking_events && machine.poll_event().is_some() {
            symptom = "its events never end";
        } else if let Some(transmit) = machine.poll_transmit(now) {
            closed |= matches!(transmit, Transmit::Close);
            symptom = "its transmissions never end";
        } else if machine.poll_timeout().is_some_and(|due| due <= now) {
            // A machine may stay due for as long as its events are left waiting.
            if !taking_events && !symptom.is_empty() {
                return closed;
            }
            machine.handle_timeout(now);
            symptom = "its deadline never moves on";
        } else {
            return closed;
        }
    }
    panic!("the machine spins at {now:?}: {symptom}")
}

/// The bytes still to be acted on. Past their end, it reads zeros.
struct Script<'a>(&'a [u8]);

impl Script<'_> {
    fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    /// From nothing to about four minutes, short spans being the most common.
    fn span(&mut self) -> Duration {
        let byte = self.byte();
        Duration::from_micros((u64::from(byte & 0x0F) * 500) << (byte >> 4))
    }

    /// A length, then that many words. Bytes stand for themselves, so real frames can be seeds.
    fn words<W: Word>(&mut self) -> Vec<W> {
        let len = usize::from(self.byte()).min(self.0.len());
        let word = |_| {
            let low = self.byte();
            W::from_bits(u16::from_le_bytes([low, if W::BITS > 8 { self.byte() } else { 0 }]))
        };
        (0..len).map(word).collect()
    }
}
