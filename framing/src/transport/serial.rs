//! A serial port of the operating system.

use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{format, thread};

#[cfg(windows)]
use serialport::COMPort as Native;
#[cfg(unix)]
use serialport::TTYPort as Native;
use serialport::{ClearBuffer, SerialPort as _};

use super::port::{WRITE_TIMEOUT, time_left};
use super::{DataBits, Error, Input, Parity, Port, SerialSettings, StopBits};

/// A serial port, or the far end of a pseudo-terminal.
#[derive(Debug)]
pub struct SerialPort {
    native: Native,
    path: PathBuf,
}

impl SerialPort {
    /// Opens `path` for this program alone, and discards what was received before.
    pub fn open(path: impl AsRef<Path>, settings: SerialSettings) -> Result<Self, Error> {
        let path = path.as_ref().to_path_buf();
        if settings.baud == 0 {
            let cause = io::Error::new(ErrorKind::InvalidInput, "expected a baud rate above 0");
            return Err(Error::io(format!("open {}", path.display()), cause));
        }
        match open_native(&path, settings) {
            Ok(native) => Ok(Self { native, path }),
            Err(error) => Err(match error.kind() {
                serialport::ErrorKind::Io(ErrorKind::NotFound) => Error::NotFound { path },
                serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => Error::Forbidden { path },
                serialport::ErrorKind::NoDevice if cfg!(unix) => Error::InUse { path },
                _ => Error::io(format!("open {} as a serial port", path.display()), error),
            }),
        }
    }

    /// The path it was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Waits until all that was written has left.
    fn drain(&mut self) -> Result<(), Error> {
        self.native.flush().map_err(|_| self.unplugged())
    }

    fn unplugged(&self) -> Error {
        Error::Unplugged { path: self.path.clone() }
    }

    fn failed(&self, action: &str, cause: impl Into<io::Error>) -> Error {
        Error::io(format!("{action} {}", self.path.display()), cause)
    }
}

impl Port for SerialPort {
    fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Result<Input, Error> {
        read(&mut self.native, buffer, deadline).map_err(|_| self.unplugged())
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.native.set_timeout(WRITE_TIMEOUT).map_err(|_| self.unplugged())?;
        self.native.write_all(bytes).map_err(|cause| match cause.kind() {
            ErrorKind::TimedOut => self.failed("write to", cause),
            _ => self.unplugged(),
        })
    }

    fn send_break(&mut self, span: Duration) -> Result<(), Error> {
        self.drain()?;
        let result = self.native.set_break().and_then(|()| {
            thread::sleep(span);
            self.native.clear_break()
        });
        match result {
            Err(cause) if !is_pty(&self.path) => Err(self.failed("send a break on", cause)),
            _ => Ok(()),
        }
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), Error> {
        self.drain()?;
        let result = self.native.set_baud_rate(baud);
        result.map_err(|cause| self.failed(&format!("set {baud} baud on"), cause))
    }
}

#[cfg(unix)]
impl std::os::fd::AsRawFd for SerialPort {
    fn as_raw_fd(&self) -> std::os::fd::RawFd {
        self.native.as_raw_fd()
    }
}

fn open_native(path: &Path, settings: SerialSettings) -> serialport::Result<Native> {
    #[cfg_attr(not(unix), expect(unused_mut))]
    let mut native = serialport::new(path.to_string_lossy(), settings.baud)
        .data_bits(match settings.data_bits {
            DataBits::Seven => serialport::DataBits::Seven,
            DataBits::Eight => serialport::DataBits::Eight,
        })
        .flow_control(match settings.rts_cts {
            true => serialport::FlowControl::Hardware,
            false => serialport::FlowControl::None,
        })
        .parity(match settings.parity {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
        })
        .stop_bits(match settings.stop_bits {
            StopBits::One => serialport::StopBits::One,
            StopBits::Two => serialport::StopBits::Two,
        })
        .open_native()?;
    // A pty would stay exclusive after this program was killed, and lock out the next one. The
    // file lock that remains dies with the program, and still keeps a second host out.
    #[cfg(unix)]
    if is_pty(path) {
        native.set_exclusive(false)?;
    }
    native.clear(ClearBuffer::Input)?;
    Ok(native)
}

fn is_pty(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|path| {
        path.starts_with("/dev/pts") || path.to_string_lossy().starts_with("/dev/ttys")
    })
}

/// [`Port::read`] on a terminal. It fails only if the terminal has gone.
pub(super) fn read(
    native: &mut Native,
    buffer: &mut [u8],
    deadline: Option<Instant>,
) -> io::Result<Input> {
    loop {
        native.set_timeout(time_left(deadline))?;
        match native.read(buffer) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(len) => return Ok(Input::Data(len)),
            Err(error) => match error.kind() {
                ErrorKind::TimedOut if time_left(deadline).is_zero() => return Ok(Input::Timeout),
                ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted => {}
                _ => return Err(error),
            },
        }
    }
}
