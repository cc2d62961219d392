//! The six commands.

pub(crate) mod decode;
pub(crate) mod demo;
pub(crate) mod probe;
pub(crate) mod run;
pub(crate) mod sim;
pub(crate) mod soak;

use std::path::{Path, PathBuf};

use vendwire_framing::Side;
use vendwire_framing::transport::Port;

use crate::trace::Tapped;
use crate::{Error, Link, Options, Protocol, Result, protocol};

/// The flags that choose what is printed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Output {
    pub(crate) json: bool,
    pub(crate) trace: bool,
    pub(crate) reveal: bool,
}

/// What every command on one protocol is given.
pub(crate) struct Call {
    pub(crate) protocol: &'static dyn Protocol,
    pub(crate) options: Options,
    pub(crate) output: Output,
    /// `--link`, if given.
    pub(crate) link: Option<Link>,
}

/// Where a wire is.
#[derive(Debug, Clone)]
pub(crate) enum Place {
    /// A pty to be made, and linked from this path.
    Pty(PathBuf),
    Port(PathBuf),
    Tcp(String),
}

impl Call {
    /// Fits the options to `place`. A serial protocol runs over TCP as it is, as to a serial server.
    fn settle_on(&mut self, place: &Place) -> Result<()> {
        let about = self.protocol.about();
        let (natural, pty) = match place {
            Place::Pty(_) => (Link::Serial, true),
            Place::Port(path) => (Link::Serial, is_pty(path)),
            Place::Tcp(address) => {
                let port = address.rsplit_once(':').map(|(_, port)| port.parse::<u16>());
                if !matches!(port, Some(Ok(_))) {
                    let expected = "expected HOST:PORT, such as 127.0.0.1:20007";
                    return Err(Error::usage(format!("`{address}`: {expected}")));
                }
                (Link::Tcp, true)
            }
        };
        let natural = about.links.contains(&natural).then_some(natural);
        self.options.link = self.link.or(natural).unwrap_or(about.links[0]);
        self.options.pty = pty;
        Ok(())
    }

    fn open_serial(&self, path: &Path) -> Result<Box<dyn Port>> {
        let settings = protocol::settings(self.protocol, &self.options);
        self.protocol.open_serial(path, settings, &self.options)
    }

    /// `port`, on which this program plays `side`, traced if `--trace` says so.
    fn traced(&self, port: Box<dyn Port>, side: Side) -> Box<dyn Port> {
        if self.output.trace {
            Box::new(Tapped::tracing(port, side, self.protocol, &self.options, self.output.reveal))
        } else {
            port
        }
    }
}

fn is_pty(path: &Path) -> bool {
    let is_pty = |path: &str| path.starts_with("/dev/pts/") || path.starts_with("/dev/ttys");
    path.canonicalize().is_ok_and(|path| is_pty(&path.to_string_lossy()))
}

/// A new pty with the path that its client opens. It is also reached by `link`, if given.
#[cfg(unix)]
fn open_pty(link: Option<&Path>) -> Result<(Box<dyn Port>, PathBuf)> {
    let mut pty = vendwire_framing::transport::Pty::open()?;
    link.map(|link| pty.link(link)).transpose().map_err(Error::usage)?;
    let path = pty.path().to_owned();
    Ok((Box::new(pty), path))
}

#[cfg(not(unix))]
fn open_pty(_link: Option<&Path>) -> Result<(Box<dyn Port>, PathBuf)> {
    Err(Error::usage("this system has no ptys: use a serial port or TCP"))
}
