//! The driver for a microcontroller's main loop.

use core::fmt;
use core::ops::{Deref, DerefMut, Range};

use embedded_io::{Read, ReadReady, Write, WriteReady};

use super::READS_BEFORE_TIMEOUT;
use crate::{Instant, Machine, Transmit};

type Control<U, E> = fn(&mut U, Transmit<'_, u8>) -> Result<(), E>;

/// Runs a machine on a UART without ever blocking. It dereferences to the machine.
pub struct EmbeddedDriver<'a, M, U: embedded_io::ErrorType> {
    machine: M,
    uart: U,
    frame: &'a mut [u8],
    unsent: Range<usize>,
    overdue_reads: u8,
    control: Control<U, U::Error>,
}

/// Why [`EmbeddedDriver::poll`] failed. The driver stays usable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EmbeddedError<E> {
    /// The UART's own error, such as an overrun.
    #[error("the UART failed: {0}")]
    Uart(E),
    /// A frame was not sent, because the driver's buffer is too small.
    #[error("expected a buffer of at least {needed} bytes")]
    BufferTooSmall {
        /// The length of the frame.
        needed: usize,
    },
    /// A frame was not sent, because its checkpoint was not stored.
    #[error("cannot store the checkpoint")]
    Checkpoint,
}

impl<'a, M, U> EmbeddedDriver<'a, M, U>
where
    M: Machine<Word = u8>,
    U: Read + ReadReady + Write + WriteReady,
{
    /// Puts `machine` on `uart`. `buffer` must hold the longest frame that the machine sends.
    pub fn new(machine: M, uart: U, buffer: &'a mut [u8]) -> Self {
        Self {
            machine,
            uart,
            frame: buffer,
            unsent: 0..0,
            overdue_reads: 0,
            control: |_, _| Ok(()),
        }
    }

    /// Has `control` carry out every [`Transmit`] but data. Without it they are ignored.
    ///
    /// It should flush the UART before a break or a change of speed.
    pub fn set_line_control(
        &mut self,
        control: fn(&mut U, Transmit<'_, u8>) -> Result<(), U::Error>,
    ) {
        self.control = control;
    }

    /// Does what is due at `now`, up to the next event.
    ///
    /// After `None` you may sleep until the UART has input, until the machine's
    /// [`poll_timeout`](Machine::poll_timeout) or, if [`is_sending`](Self::is_sending), until the
    /// UART has room.
    pub fn poll(&mut self, now: Instant) -> Result<Option<M::Event>, EmbeddedError<U::Error>> {
        self.poll_with_checkpoint(now, |_| true)
    }

    /// Like [`poll`](Self::poll), but sends a frame only if `checkpoint` returns `true`.
    ///
    /// That is the moment to store a [`Resumable`](crate::Resumable).
    pub fn poll_with_checkpoint(
        &mut self,
        now: Instant,
        mut checkpoint: impl FnMut(&M) -> bool,
    ) -> Result<Option<M::Event>, EmbeddedError<U::Error>> {
        // Bounded, so that endless input cannot hold up the caller's loop.
        for _ in 0..=READS_BEFORE_TIMEOUT {
            let event = self.serve(now, &mut checkpoint)?;
            if event.is_some() || !self.feed(now).map_err(EmbeddedError::Uart)? {
                return Ok(event);
            }
        }
        self.serve(now, &mut checkpoint)
    }

    /// Whether part of a frame is waiting for room in the UART.
    pub fn is_sending(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// Gives back the machine and the UART.
    pub fn into_inner(self) -> (M, U) {
        (self.machine, self.uart)
    }

    /// Sends until the machine has an event, the UART is full or there is nothing more to send.
    fn serve(
        &mut self,
        now: Instant,
        checkpoint: &mut impl FnMut(&M) -> bool,
    ) -> Result<Option<M::Event>, EmbeddedError<U::Error>> {
        loop {
            self.write().map_err(EmbeddedError::Uart)?;
            let event = self.machine.poll_event();
            if event.is_some() || self.is_sending() {
                return Ok(event);
            }
            match self.machine.poll_transmit(now) {
                None => return Ok(self.machine.poll_event()),
                Some(Transmit::Data(frame)) => {
                    let needed = frame.len();
                    let room = self.frame.get_mut(..needed);
                    room.ok_or(EmbeddedError::BufferTooSmall { needed })?.copy_from_slice(frame);
                    if !checkpoint(&self.machine) {
                        return Err(EmbeddedError::Checkpoint);
                    }
                    self.unsent = 0..needed;
                }
                Some(other) => {
                    (self.control)(&mut self.uart, other).map_err(EmbeddedError::Uart)?
                }
            }
        }
    }

    fn write(&mut self) -> Result<(), U::Error> {
        while self.is_sending() && self.uart.write_ready()? {
            match self.uart.write(&self.frame[self.unsent.clone()])? {
                0 => break,
                len => self.unsent.start += len,
            }
        }
        Ok(())
    }

    /// Gives the machine waiting input, or else a timeout. Returns whether there was either.
    fn feed(&mut self, now: Instant) -> Result<bool, U::Error> {
        let overdue = self.machine.poll_timeout().is_some_and(|due| due <= now);
        let mut chunk = [0; 64];
        let may_read = !overdue || self.overdue_reads < READS_BEFORE_TIMEOUT;
        let len =
            if may_read && self.uart.read_ready()? { self.uart.read(&mut chunk)? } else { 0 };
        self.overdue_reads = if overdue && len > 0 { self.overdue_reads + 1 } else { 0 };
        if len > 0 {
            self.machine.handle_input(now, &chunk[..len]);
        } else if overdue {
            self.machine.handle_timeout(now);
        }
        Ok(len > 0 || overdue)
    }
}

impl<M, U: embedded_io::ErrorType> Deref for EmbeddedDriver<'_, M, U> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.machine
    }
}

impl<M, U: embedded_io::ErrorType> DerefMut for EmbeddedDriver<'_, M, U> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.machine
    }
}

impl<M: fmt::Debug, U: embedded_io::ErrorType> fmt::Debug for EmbeddedDriver<'_, M, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EmbeddedDriver").field("machine", &self.machine).finish_non_exhaustive()
    }
}
