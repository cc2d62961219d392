//! The asynchronous driver.

use std::boxed::Box;
use std::ops::{Deref, DerefMut, Range};
use std::{fmt, io, mem};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time;

use super::outgoing::Outgoing;
use super::port::WRITE_TIMEOUT;
use super::{Error, READS_BEFORE_TIMEOUT};
use crate::{Connection, Duration, Instant, Machine, Transmit};

type Control<S> = Box<dyn FnMut(&mut S, Transmit<'_, u8>) -> io::Result<()> + Send>;

/// Runs a machine on a tokio stream. It dereferences to the machine.
///
/// When the stream ends, the machine is told, its events are handed over, and one call fails with
/// [`Error::Closed`] or the stream's own error. From then on only the machine's timers run, until
/// you [`reconnect`](Self::reconnect). A write that makes no progress for 5 s ends the stream.
pub struct TokioDriver<M, S> {
    machine: M,
    stream: Option<S>,
    origin: time::Instant,
    outgoing: Outgoing<M>,
    incoming: Box<[u8; 1024]>,
    /// Kept here and not in the future, which may be dropped half-way.
    work: Work,
    /// When the work has failed, unless it gets further.
    stalled: time::Instant,
    overdue_reads: u8,
    ended: Option<Error>,
    control: Option<Control<S>>,
}

enum Work {
    Idle,
    Write(Range<usize>),
    Close,
    /// A write has failed, but what the peer sent before that is still to be read.
    Drain {
        cause: io::Error,
        reads_left: u8,
    },
}

impl<M: Machine<Word = u8>, S: AsyncRead + AsyncWrite + Unpin> TokioDriver<M, S> {
    /// Puts `machine` on `stream`. The machine's clock starts now, at zero.
    pub fn new(machine: M, stream: S) -> Self {
        Self {
            machine,
            stream: Some(stream),
            origin: time::Instant::now(),
            outgoing: Outgoing::new(),
            incoming: Box::new([0; 1024]),
            work: Work::Idle,
            stalled: time::Instant::now(),
            overdue_reads: 0,
            ended: None,
            control: None,
        }
    }

    /// Runs the machine until it has an event.
    ///
    /// It is cancel safe: dropping the future loses no event and no byte.
    pub async fn next_event(&mut self) -> Result<M::Event, Error> {
        loop {
            if let Err(cause) = self.finish_work().await {
                self.work = Work::Drain { cause, reads_left: READS_BEFORE_TIMEOUT };
            }
            self.drain().await;
            if let Some(event) = self.machine.poll_event() {
                return Ok(event);
            }
            if let Some(error) = self.ended.take() {
                return Err(error);
            }
            if !self.start_work()? {
                if let Some(event) = self.machine.poll_event() {
                    return Ok(event);
                }
                self.wait().await;
            }
        }
    }

    /// The time on the machine's clock.
    pub fn now(&self) -> Instant {
        Instant::ZERO + self.origin.elapsed()
    }

    /// Carries on over a new `stream`, and tells the machine so.
    pub fn reconnect(&mut self, stream: S) {
        self.end(Error::Closed);
        (self.stream, self.ended) = (Some(stream), None);
        self.machine.handle_connection(self.now(), Connection::Up);
    }

    /// The same as [`Driver::set_checkpoint`](super::Driver::set_checkpoint).
    pub fn set_checkpoint(
        &mut self,
        checkpoint: impl FnMut(&M) -> io::Result<()> + Send + 'static,
    ) {
        self.outgoing.checkpoint = Some(Box::new(checkpoint));
    }

    /// Has `control` carry out [`Transmit::Break`] and [`Transmit::Baud`] on a serial stream.
    ///
    /// Without it they are ignored, as on TCP.
    pub fn set_line_control(
        &mut self,
        control: impl FnMut(&mut S, Transmit<'_, u8>) -> io::Result<()> + Send + 'static,
    ) {
        self.control = Some(Box::new(control));
    }

    /// Gives back the machine, and the stream unless it has ended.
    pub fn into_inner(self) -> (M, Option<S>) {
        (self.machine, self.stream)
    }

    /// Returns whether the machine wanted anything done.
    fn start_work(&mut self) -> Result<bool, Error> {
        let now = self.now();
        self.stalled = time::Instant::now() + WRITE_TIMEOUT;
        match self.outgoing.poll(&mut self.machine, now)? {
            None => return Ok(false),
            Some(Transmit::Data(frame)) => self.work = Work::Write(0..frame.len()),
            Some(Transmit::Close) => self.work = Work::Close,
            Some(other) => {
                if let (Some(control), Some(stream)) = (&mut self.control, &mut self.stream) {
                    control(stream, other).map_err(|cause| Error::io("control the line", cause))?;
                }
            }
        }
        Ok(true)
    }

    async fn finish_work(&mut self) -> io::Result<()> {
        match (&mut self.stream, &mut self.work) {
            (Some(stream), Work::Write(rest)) => {
                while rest.start < rest.end {
                    let write = stream.write(&self.outgoing.frame[rest.clone()]);
                    match time::timeout_at(self.stalled, write).await?? {
                        0 => return Err(io::ErrorKind::WriteZero.into()),
                        len => rest.start += len,
                    }
                    self.stalled = time::Instant::now() + WRITE_TIMEOUT;
                }
                time::timeout_at(self.stalled, stream.flush()).await??;
            }
            (Some(stream), Work::Close) => {
                time::timeout_at(self.stalled, stream.shutdown()).await??;
                self.end(Error::Closed);
            }
            (Some(_), Work::Drain { .. }) => return Ok(()),
            _ => {}
        }
        self.work = Work::Idle;
        Ok(())
    }

    /// After a failed write: gives the machine the input that is waiting, then ends the stream.
    async fn drain(&mut self) {
        while let (Some(stream), Work::Drain { reads_left: left @ 1.., .. }) =
            (&mut self.stream, &mut self.work)
        {
            let read = time::timeout(Duration::from_millis(1), stream.read(&mut *self.incoming));
            let Ok(Ok(len @ 1..)) = read.await else { break };
            *left -= 1;
            self.machine.handle_input(self.now(), &self.incoming[..len]);
        }
        if let Work::Drain { cause, .. } = mem::replace(&mut self.work, Work::Idle) {
            self.end(Error::io("write to the stream", cause));
        }
    }

    async fn wait(&mut self) {
        let due = self.machine.poll_timeout();
        let wake = due.and_then(|due| self.origin.checked_add(due - Instant::ZERO));
        let read = async {
            match &mut self.stream {
                Some(stream) => stream.read(&mut *self.incoming).await,
                None => std::future::pending().await,
            }
        };
        let input = match wake {
            _ if self.overdue_reads >= READS_BEFORE_TIMEOUT => None,
            Some(wake) => time::timeout_at(wake, read).await.ok(),
            None => Some(read.await),
        };
        let now = self.now();
        let overdue = due.is_some_and(|due| due <= now);
        self.overdue_reads = if overdue && input.is_some() { self.overdue_reads + 1 } else { 0 };
        match input {
            None => self.machine.handle_timeout(now),
            Some(Ok(0)) => self.end(Error::Closed),
            Some(Ok(len)) => self.machine.handle_input(now, &self.incoming[..len]),
            Some(Err(cause)) => self.end(Error::io("read from the stream", cause)),
        }
    }

    fn end(&mut self, reason: Error) {
        self.work = Work::Idle;
        if self.stream.take().is_some() {
            self.ended = Some(reason);
            self.machine.handle_connection(self.now(), Connection::Down);
        }
    }
}

impl<M, S> Deref for TokioDriver<M, S> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.machine
    }
}

impl<M, S> DerefMut for TokioDriver<M, S> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.machine
    }
}

impl<M: fmt::Debug, S> fmt::Debug for TokioDriver<M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokioDriver").field("machine", &self.machine).finish_non_exhaustive()
    }
}
