//! The wire as a blocking driver sees it.

use std::boxed::Box;
use std::time::{Duration, Instant};

use super::Error;
use crate::Connection;

/// A write that makes no progress for this long has failed.
pub(super) const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

/// A blocking wire of bytes. Implement it to run a [`Driver`](super::Driver) over something new.
///
/// A port with connections reports their coming and going from [`read`](Self::read), and discards
/// what is written while it has none. Errors are for what it cannot recover from.
pub trait Port: Send {
    /// Waits for input until `deadline`, or for ever.
    ///
    /// Input that is already waiting is returned even if the deadline has passed.
    fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Result<Input, Error>;

    /// Sends all of `bytes`. They may still be leaving when it returns.
    fn write_all(&mut self, bytes: &[u8]) -> Result<(), Error>;

    /// Holds the line active for `span`. Does nothing where there is no line.
    fn send_break(&mut self, span: Duration) -> Result<(), Error> {
        let _ = span;
        Ok(())
    }

    /// Changes speed once everything written has left. Does nothing where there is no baud rate.
    fn set_baud(&mut self, baud: u32) -> Result<(), Error> {
        let _ = baud;
        Ok(())
    }

    /// Ends the connection, which the next read reports. Does nothing where there are none.
    fn close(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Whether it has connections, as TCP does and a serial line does not.
    fn has_connections(&self) -> bool {
        false
    }
}

/// What ended a [`Port::read`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// This many bytes arrived, one at least.
    Data(usize),
    /// The deadline came.
    Timeout,
    /// The connection ended, or a new one stands.
    Connection(Connection),
}

impl<P: Port + ?Sized> Port for Box<P> {
    fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Result<Input, Error> {
        (**self).read(buffer, deadline)
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<(), Error> {
        (**self).write_all(bytes)
    }

    fn send_break(&mut self, span: Duration) -> Result<(), Error> {
        (**self).send_break(span)
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), Error> {
        (**self).set_baud(baud)
    }

    fn close(&mut self) -> Result<(), Error> {
        (**self).close()
    }

    fn has_connections(&self) -> bool {
        (**self).has_connections()
    }
}

/// How long to wait in one go for `deadline`. An hour is a timeout that every system takes.
pub(super) fn time_left(deadline: Option<Instant>) -> Duration {
    const HOUR: Duration = Duration::from_secs(3600);
    deadline.map_or(HOUR, |deadline| deadline.saturating_duration_since(Instant::now()).min(HOUR))
}
