//! The loop that both images share, and stand-ins for the board.
//!
//! The stand-ins hide their values from the optimiser, so that all of the protocol is linked.
//! Replace them with your UART, timer and application.
#![no_std]

use core::hint::black_box;

use panic_halt as _;
use vendwire_framing::{Instant, Machine, Transmit, Word};

/// Drives `machine` for ever, and gives each of its events to `application`.
pub fn run<M: Machine<Word: Word>>(machine: &mut M, application: fn(&mut M, M::Event)) -> ! {
    loop {
        while let Some(event) = machine.poll_event() {
            application(machine, event);
        }
        if let Some(Transmit::Data(words)) = machine.poll_transmit(now()) {
            words.iter().for_each(|word| uart_write(word.to_bits()));
        } else if let Some(bits) = uart_read() {
            machine.handle_input(now(), &[Word::from_bits(bits)]);
        } else if machine.poll_timeout().is_some_and(|deadline| deadline <= now()) {
            machine.handle_timeout(now());
        }
    }
}

fn now() -> Instant {
    Instant::from_micros(black_box(0))
}

fn uart_read() -> Option<u16> {
    black_box(None)
}

fn uart_write(bits: u16) {
    black_box(bits);
}
