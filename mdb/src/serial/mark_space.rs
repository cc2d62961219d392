//! Nine bits on a Linux serial port, by mark and space parity.

use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};
use std::vec::Vec;
use std::{format, io};

use nix::sys::termios::{ControlFlags, InputFlags, SetArg, Termios, tcgetattr, tcsetattr};
use vendwire_framing::transport::{Error, Input, Port, SerialPort};

use crate::adapter::escaped::Unescaper;

/// A port that carries the escaped stream as nine-bit words.
///
/// It listens with space parity, so that the kernel escapes each word whose mode bit is set, and
/// switches to mark parity to send one.
#[derive(Debug)]
pub struct MarkSpace {
    port: SerialPort,
    termios: Termios,
}

impl MarkSpace {
    /// Sets `port` up. It fails if the driver has no mark and space parity.
    pub fn new(port: SerialPort) -> Result<Self, Error> {
        let mut termios = tcgetattr(port.as_raw_fd()).map_err(|cause| failed(&port, cause))?;
        set_flags(&mut termios, false);
        tcsetattr(port.as_raw_fd(), SetArg::TCSAFLUSH, &termios).map_err(|it| failed(&port, it))?;
        let kept = tcgetattr(port.as_raw_fd()).map_err(|cause| failed(&port, cause))?;
        if !kept.control_flags.contains(ControlFlags::PARENB | ControlFlags::CMSPAR) {
            return Err(failed(&port, io::Error::other("its driver does not have it")));
        }
        Ok(Self { port, termios })
    }

    /// Changes the mode bit once all that was written has left.
    fn set_mode(&mut self, marked: bool) -> Result<(), Error> {
        if self.termios.control_flags.contains(ControlFlags::PARODD) == marked {
            return Ok(());
        }
        set_flags(&mut self.termios, marked);
        let result = tcsetattr(self.port.as_raw_fd(), SetArg::TCSADRAIN, &self.termios);
        result.map_err(|cause| failed(&self.port, cause))
    }
}

fn failed(port: &SerialPort, cause: impl Into<io::Error>) -> Error {
    Error::io(format!("set mark and space parity on {}", port.path().display()), cause)
}

fn set_flags(termios: &mut Termios, marked: bool) {
    termios.control_flags -= ControlFlags::CSIZE | ControlFlags::CSTOPB;
    termios.control_flags |= ControlFlags::CS8 | ControlFlags::PARENB | ControlFlags::CMSPAR;
    termios.control_flags.set(ControlFlags::PARODD, marked);
    termios.input_flags -= InputFlags::IGNPAR | InputFlags::ISTRIP;
    // Without IGNBRK a break would read as ACK.
    termios.input_flags |= InputFlags::INPCK | InputFlags::PARMRK | InputFlags::IGNBRK;
}

/// The words of the escaped `bytes`, in runs that share their mode bit.
fn runs(bytes: &[u8]) -> Vec<(bool, Vec<u8>)> {
    let mut unescaper = Unescaper::default();
    let words: Vec<_> = bytes.iter().filter_map(|&byte| unescaper.push(byte)).collect();
    let runs = words.chunk_by(|a, b| a.is_marked() == b.is_marked());
    runs.map(|run| (run[0].is_marked(), run.iter().map(|word| word.byte()).collect())).collect()
}

impl Port for MarkSpace {
    fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Result<Input, Error> {
        self.port.read(buffer, deadline)
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<(), Error> {
        for (marked, run) in runs(bytes) {
            self.set_mode(marked)?;
            self.port.write_all(&run)?;
        }
        self.set_mode(false)
    }

    fn send_break(&mut self, span: Duration) -> Result<(), Error> {
        self.port.send_break(span)
    }
}

#[cfg(test)]
mod tests {
    use vendwire_framing::transport::Pty;

    use super::*;

    fn terminal() -> (Pty, SerialPort) {
        let pty = Pty::open().unwrap();
        let port = SerialPort::open(pty.path(), crate::serial::SETTINGS).unwrap();
        (pty, port)
    }

    #[test]
    fn flags_are_stick_parity_with_marked_errors() {
        let (_pty, port) = terminal();
        let mut termios = tcgetattr(port.as_raw_fd()).unwrap();
        termios.input_flags |= InputFlags::IGNPAR | InputFlags::ISTRIP;
        set_flags(&mut termios, true);
        let mark = ControlFlags::CS8 | ControlFlags::PARENB | ControlFlags::CMSPAR;
        assert!(termios.control_flags.contains(mark | ControlFlags::PARODD));
        assert_eq!(ControlFlags::CMSPAR.bits(), 0x4000_0000);
        assert!(
            termios
                .input_flags
                .contains(InputFlags::INPCK | InputFlags::PARMRK | InputFlags::IGNBRK)
        );
        assert!(!termios.input_flags.intersects(InputFlags::IGNPAR | InputFlags::ISTRIP));
        set_flags(&mut termios, false);
        assert_eq!(termios.control_flags & (mark | ControlFlags::PARODD), mark);
    }

    #[test]
    fn a_port_without_a_parity_bit_is_refused() {
        let (_pty, port) = terminal();
        let error = std::string::ToString::to_string(&MarkSpace::new(port).unwrap_err());
        assert!(error.contains("mark and space parity"), "{error}");
    }

    #[test]
    fn parity_changes_only_where_the_mode_bit_does() {
        let command = [0xFF, 0x00, 0x0C, 0xFF, 0xFF, 0x00, 0x0B];
        assert_eq!(runs(&command), [(true, [0x0C].into()), (false, [0xFF, 0x00, 0x0B].into())]);
    }
}
