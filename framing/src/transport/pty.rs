//! A pseudo-terminal, for a simulated device that other programs open like a real one.

use std::io::{self, ErrorKind, Write};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::vec::Vec;
use std::{format, fs};

use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};
use serialport::{ClearBuffer, SerialPort as _, TTYPort};

use super::{Error, Input, Port, serial};

/// How long a full terminal may go unread before its content is discarded.
const PATIENCE: Duration = Duration::from_millis(250);

/// The master of a raw pseudo-terminal. Clients open [`path`](Self::path), and may come and go.
///
/// A pty has no baud rate, parity or break. As on a wire, what nobody reads is lost in the end.
#[derive(Debug)]
pub struct Pty {
    master: TTYPort,
    /// The master breaks once no slave is open.
    slave: TTYPort,
    path: PathBuf,
    links: Vec<PathBuf>,
}

impl Pty {
    /// Makes a new pseudo-terminal.
    pub fn open() -> Result<Self, Error> {
        let open = || {
            let (master, slave) = TTYPort::pair()?;
            fcntl(master.as_raw_fd(), FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
            for end in [&master, &slave] {
                fcntl(end.as_raw_fd(), FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC))?;
            }
            let path = slave.name().ok_or(ErrorKind::NotFound)?.into();
            io::Result::Ok(Self { master, slave, path, links: Vec::new() })
        };
        open().map_err(|cause| Error::io("open a pseudo-terminal", cause))
    }

    /// What a client opens, such as `/dev/pts/3`.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes `link` a symbolic link to [`path`](Self::path), until this is dropped.
    ///
    /// It replaces a symbolic link, such as one left by a killed simulator, but nothing else.
    pub fn link(&mut self, link: impl AsRef<Path>) -> Result<(), Error> {
        let link = link.as_ref();
        let make = || {
            if link.is_symlink() {
                fs::remove_file(link)?;
            }
            std::os::unix::fs::symlink(&self.path, link)?;
            std::path::absolute(link)
        };
        let error = |cause| Error::io(format!("make the link {}", link.display()), cause);
        self.links.push(make().map_err(error)?);
        Ok(())
    }

    fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        self.master.set_timeout(PATIENCE)?;
        let mut just_cleared = false;
        while !bytes.is_empty() {
            match self.master.write(bytes) {
                Ok(len) => (bytes, just_cleared) = (&bytes[len..], false),
                Err(error) => match error.kind() {
                    ErrorKind::Interrupted => {}
                    ErrorKind::TimedOut | ErrorKind::WouldBlock if just_cleared => break,
                    ErrorKind::TimedOut | ErrorKind::WouldBlock => {
                        self.slave.clear(ClearBuffer::Input)?;
                        just_cleared = true;
                    }
                    _ => return Err(error),
                },
            }
        }
        Ok(())
    }
}

impl Port for Pty {
    fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Result<Input, Error> {
        serial::read(&mut self.master, buffer, deadline)
            .map_err(|cause| Error::io(format!("read from {}", self.path.display()), cause))
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.write(bytes)
            .map_err(|cause| Error::io(format!("write to {}", self.path.display()), cause))
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        // A link that points elsewhere by now belongs to another simulator.
        for link in &self.links {
            if fs::read_link(link).is_ok_and(|target| target == self.path) {
                let _ = fs::remove_file(link);
            }
        }
    }
}
