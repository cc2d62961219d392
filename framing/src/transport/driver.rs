//! The blocking driver.

use std::boxed::Box;
use std::ops::{Deref, DerefMut};
use std::time::{self, Duration};
use std::{fmt, io};

use super::outgoing::Outgoing;
use super::{Error, Input, Port, READS_BEFORE_TIMEOUT};
use crate::{Connection, Instant, Machine, Transmit};

type Tap = Box<dyn FnMut(Direction, &[u8]) + Send>;

/// Runs a machine on a [`Port`], sleeping until input or the next deadline.
///
/// It dereferences to the machine: call the machine's own methods on it, then ask for the next
/// event. The machine runs only inside those calls, so come back promptly.
pub struct Driver<M> {
    machine: M,
    port: Box<dyn Port>,
    origin: time::Instant,
    outgoing: Outgoing<M>,
    incoming: Box<[u8; 1024]>,
    overdue_reads: u8,
    /// What the machine was last told.
    connection: Connection,
    tap: Option<Tap>,
}

/// Which way bytes went, for [`Driver::set_tap`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// From the machine to the wire, one frame at a time.
    Sent,
    /// From the wire to the machine, in chunks of any size.
    Received,
}

impl<M: Machine<Word = u8>> Driver<M> {
    /// Puts `machine` on `port`. The machine's clock starts now, at zero.
    pub fn new(machine: M, port: impl Port + 'static) -> Self {
        Self {
            machine,
            port: Box::new(port),
            origin: time::Instant::now(),
            outgoing: Outgoing::new(),
            incoming: Box::new([0; 1024]),
            overdue_reads: 0,
            connection: Connection::Up,
            tap: None,
        }
    }

    /// Runs the machine until it has an event.
    ///
    /// What the machine sends after that event, such as its acknowledgement, leaves in a later call.
    pub fn next_event(&mut self) -> Result<M::Event, Error> {
        loop {
            if let Some(event) = self.serve()? {
                return Ok(event);
            }
            self.wait(None)?;
        }
    }

    /// Like [`next_event`](Self::next_event), but returns `None` after `limit`.
    ///
    /// By then all there is to send has been written. A limit of zero does what is due, and never
    /// waits for input.
    pub fn next_event_within(&mut self, limit: Duration) -> Result<Option<M::Event>, Error> {
        let limit = time::Instant::now().checked_add(limit);
        let mut expired = false;
        loop {
            let event = self.serve()?;
            if event.is_some() || expired {
                return Ok(event);
            }
            self.wait(limit)?;
            expired = limit.is_some_and(|limit| time::Instant::now() >= limit);
        }
    }

    /// The time on the machine's clock.
    pub fn now(&self) -> Instant {
        Instant::ZERO + self.origin.elapsed()
    }

    /// Shows `tap` all that is sent and received. Nothing is masked: it may hold card data.
    pub fn set_tap(&mut self, tap: impl FnMut(Direction, &[u8]) + Send + 'static) {
        self.tap = Some(Box::new(tap));
    }

    /// Calls `checkpoint` before each frame is written, to store a [`Resumable`](crate::Resumable).
    ///
    /// If it fails, so does the call that ran the machine, and the frame is not sent. To the
    /// machine that is a frame lost on the line.
    pub fn set_checkpoint(
        &mut self,
        checkpoint: impl FnMut(&M) -> io::Result<()> + Send + 'static,
    ) {
        self.outgoing.checkpoint = Some(Box::new(checkpoint));
    }

    /// Carries on over `port`, such as one opened again after [`Error::Unplugged`].
    ///
    /// The machine keeps its state and its clock. If the old port had connections, the machine is
    /// told of the change as of any other. The old port is returned.
    pub fn replace_port(&mut self, port: impl Port + 'static) -> Box<dyn Port> {
        if self.connection == Connection::Up && self.port.has_connections() {
            self.tell(Connection::Down);
        }
        if self.connection == Connection::Down {
            self.tell(Connection::Up);
        }
        std::mem::replace(&mut self.port, Box::new(port))
    }

    /// Gives back the machine and the port.
    pub fn into_inner(self) -> (M, Box<dyn Port>) {
        (self.machine, self.port)
    }

    fn tell(&mut self, connection: Connection) {
        self.connection = connection;
        self.machine.handle_connection(self.now(), connection);
    }

    /// Sends until the machine has an event, or nothing more to send.
    fn serve(&mut self) -> Result<Option<M::Event>, Error> {
        loop {
            if let Some(event) = self.machine.poll_event() {
                return Ok(Some(event));
            }
            let now = self.now();
            match self.outgoing.poll(&mut self.machine, now)? {
                None => return Ok(self.machine.poll_event()),
                Some(Transmit::Data(frame)) => {
                    self.port.write_all(frame)?;
                    if let Some(tap) = &mut self.tap {
                        tap(Direction::Sent, frame);
                    }
                }
                Some(Transmit::Break(span)) => self.port.send_break(span)?,
                Some(Transmit::Baud(baud)) => self.port.set_baud(baud)?,
                Some(Transmit::Close) => self.port.close()?,
            }
        }
    }

    /// Sleeps until input, the machine's deadline or `limit`, and tells the machine.
    fn wait(&mut self, limit: Option<time::Instant>) -> Result<(), Error> {
        let due = self.machine.poll_timeout();
        let wake = due.and_then(|due| self.origin.checked_add(due - Instant::ZERO));
        let input = if self.overdue_reads < READS_BEFORE_TIMEOUT {
            self.port.read(&mut *self.incoming, wake.into_iter().chain(limit).min())?
        } else {
            Input::Timeout
        };
        let now = self.now();
        let overdue = due.is_some_and(|due| due <= now);
        self.overdue_reads =
            if overdue && input != Input::Timeout { self.overdue_reads + 1 } else { 0 };
        match input {
            Input::Data(len) => {
                if let Some(tap) = &mut self.tap {
                    tap(Direction::Received, &self.incoming[..len]);
                }
                self.machine.handle_input(now, &self.incoming[..len]);
            }
            Input::Connection(connection) => self.tell(connection),
            Input::Timeout if overdue => self.machine.handle_timeout(now),
            Input::Timeout => {}
        }
        Ok(())
    }
}

impl<M> Deref for Driver<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.machine
    }
}

impl<M> DerefMut for Driver<M> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.machine
    }
}

impl<M: fmt::Debug> fmt::Debug for Driver<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Driver").field("machine", &self.machine).finish_non_exhaustive()
    }
}
