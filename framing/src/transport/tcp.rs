//! TCP, from either end.
//!
//! The standard library can neither accept with a timeout nor connect in the background, so a
//! thread waits for each new connection and hands it over.

use std::fmt::Display;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::vec::Vec;
use std::{format, mem, thread};

use super::port::{WRITE_TIMEOUT, time_left};
use super::{Error, Input, Port};
use crate::Connection;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// A connection to a server, made again whenever it ends.
///
/// The pause before each attempt starts at 20 ms and doubles up to 2 s, until the server sends
/// something.
#[derive(Debug)]
pub struct TcpClient {
    link: Link,
    addresses: Vec<SocketAddr>,
    pause: Duration,
    next_attempt: Instant,
    attempt: Option<Attempt>,
}

impl TcpClient {
    /// Connects to `address`, which is resolved once. Fails if this first attempt does.
    pub fn connect(address: impl ToSocketAddrs + Display) -> Result<Self, Error> {
        let error = |cause| Error::io(format!("connect to {address}"), cause);
        let addresses: Vec<_> = address.to_socket_addrs().map_err(error)?.collect();
        let link = Link::Up(dial(&addresses).map_err(error)?);
        Ok(Self {
            link,
            addresses,
            pause: FIRST_PAUSE,
            next_attempt: Instant::now(),
            attempt: None,
        })
    }

    /// Starts the pause before the next attempt.
    fn back_off(&mut self) {
        self.next_attempt = Instant::now() + self.pause;
        self.pause = (self.pause * 2).min(LONGEST_PAUSE);
    }
}

impl Port for TcpClient {
    fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Result<Input, Error> {
        if let Some(input) = self.link.read(buffer, deadline) {
            match input {
                Input::Data(_) => self.pause = FIRST_PAUSE,
                Input::Connection(_) => self.back_off(),
                Input::Timeout => {}
            }
            return Ok(input);
        }
        loop {
            let pause = time_left(Some(self.next_attempt));
            match self.attempt.take() {
                Some(attempt) => match attempt.outcome.recv_timeout(time_left(deadline)) {
                    Ok(Ok(stream)) => return Ok(self.link.raise(stream)),
                    Err(RecvTimeoutError::Timeout) => self.attempt = Some(attempt),
                    Ok(Err(_)) | Err(RecvTimeoutError::Disconnected) => self.back_off(),
                },
                None if pause.is_zero() => {
                    let addresses = self.addresses.clone();
                    self.attempt = Some(Attempt::start(move || dial(&addresses))?);
                }
                None => thread::sleep(pause.min(time_left(deadline))),
            }
            if time_left(deadline).is_zero() {
                return Ok(Input::Timeout);
            }
        }
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.link.write_all(bytes);
        Ok(())
    }

    fn close(&mut self) -> Result<(), Error> {
        self.link.close();
        Ok(())
    }

    fn has_connections(&self) -> bool {
        true
    }
}

/// A listener that serves one client at a time. Others wait until that one has gone.
///
/// A machine starts connected, so the first read reports [`Connection::Down`].
#[derive(Debug)]
pub struct TcpServer {
    link: Link,
    address: SocketAddr,
    listener: Arc<TcpListener>,
    acceptor: Option<Attempt>,
}

impl TcpServer {
    /// Listens on `address`.
    pub fn bind(address: impl ToSocketAddrs + Display) -> Result<Self, Error> {
        let error = |cause| Error::io(format!("listen on {address}"), cause);
        let listener = Arc::new(TcpListener::bind(&address).map_err(error)?);
        let address = listener.local_addr().map_err(error)?;
        Ok(Self { link: Link::Fallen, address, listener, acceptor: None })
    }

    /// Where it listens, with the port number that the system chose for port 0.
    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    fn start_accepting(&self) -> Result<Attempt, Error> {
        let listener = Arc::clone(&self.listener);
        Attempt::start(move || listener.accept().and_then(|(stream, _)| configure(stream)))
    }
}

impl Port for TcpServer {
    fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Result<Input, Error> {
        if let Some(input) = self.link.read(buffer, deadline) {
            return Ok(input);
        }
        loop {
            let acceptor = self.acceptor.take().map_or_else(|| self.start_accepting(), Ok)?;
            match acceptor.outcome.recv_timeout(time_left(deadline)) {
                Ok(Ok(stream)) => {
                    let _ = acceptor.thread.join();
                    return Ok(self.link.raise(stream));
                }
                Ok(Err(cause)) if !is_clients_fault(&cause) => {
                    return Err(Error::io(format!("accept a client on {}", self.address), cause));
                }
                Err(RecvTimeoutError::Timeout) => self.acceptor = Some(acceptor),
                Ok(Err(_)) | Err(RecvTimeoutError::Disconnected) => {}
            }
            if time_left(deadline).is_zero() {
                return Ok(Input::Timeout);
            }
        }
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.link.write_all(bytes);
        Ok(())
    }

    fn close(&mut self) -> Result<(), Error> {
        self.link.close();
        Ok(())
    }

    fn has_connections(&self) -> bool {
        true
    }
}

impl Drop for TcpServer {
    /// Wakes the accepting thread by connecting to it, so that the address is free on return.
    fn drop(&mut self) {
        let Some(acceptor) = self.acceptor.take() else { return };
        let mut own = self.address;
        match own {
            _ if !own.ip().is_unspecified() => {}
            SocketAddr::V4(_) => own.set_ip(Ipv4Addr::LOCALHOST.into()),
            SocketAddr::V6(_) => own.set_ip(Ipv6Addr::LOCALHOST.into()),
        }
        if acceptor.thread.is_finished() || dial(&[own]).is_ok() {
            let _ = acceptor.thread.join();
        }
    }
}

/// A thread that waits for one connection.
#[derive(Debug)]
struct Attempt {
    outcome: Receiver<io::Result<TcpStream>>,
    thread: thread::JoinHandle<()>,
}

impl Attempt {
    fn start(job: impl FnOnce() -> io::Result<TcpStream> + Send + 'static) -> Result<Self, Error> {
        let (sender, outcome) = mpsc::channel();
        let thread = thread::Builder::new()
            .spawn(move || drop(sender.send(job())))
            .map_err(|cause| Error::io("start a thread", cause))?;
        Ok(Self { outcome, thread })
    }
}

#[derive(Debug)]
enum Link {
    Up(TcpStream),
    /// Down, which the machine has yet to be told.
    Fallen,
    Down,
}

impl Link {
    fn raise(&mut self, stream: TcpStream) -> Input {
        *self = Self::Up(stream);
        Input::Connection(Connection::Up)
    }

    /// `None` if only a new connection can bring news.
    fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Option<Input> {
        while let Self::Up(stream) = self {
            let left = time_left(deadline);
            match read_within(stream, buffer, left) {
                Ok(0) => *self = Self::Fallen,
                Ok(len) => return Some(Input::Data(len)),
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock if left.is_zero() => return Some(Input::Timeout),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => {}
                    _ => *self = Self::Fallen,
                },
            }
        }
        matches!(mem::replace(self, Self::Down), Self::Fallen)
            .then_some(Input::Connection(Connection::Down))
    }

    fn write_all(&mut self, bytes: &[u8]) {
        if let Self::Up(stream) = self
            && stream.write_all(bytes).is_err()
        {
            // What the peer sent before it left is still to be read. The end follows it.
            let _ = stream.shutdown(std::net::Shutdown::Both);
        }
    }

    fn close(&mut self) {
        if let Self::Up(stream) = self {
            // Closing over unread input resets the connection, which can lose what was just sent.
            let _ = read_within(stream, &mut [0; 4096], Duration::ZERO);
            *self = Self::Fallen;
        }
    }
}

fn read_within(stream: &mut TcpStream, buffer: &mut [u8], limit: Duration) -> io::Result<usize> {
    if limit.is_zero() {
        stream.set_nonblocking(true)?;
        let result = stream.read(buffer);
        stream.set_nonblocking(false)?;
        result
    } else {
        // Some systems refuse options once the peer has gone. The read then ends at once anyway.
        let _ = stream.set_read_timeout(Some(limit));
        stream.read(buffer)
    }
}

fn dial(addresses: &[SocketAddr]) -> io::Result<TcpStream> {
    let mut result = Err(io::Error::new(ErrorKind::NotFound, "the name has no address"));
    for address in addresses {
        result = TcpStream::connect_timeout(address, CONNECT_TIMEOUT).and_then(configure);
        if result.is_ok() {
            break;
        }
    }
    result
}

fn configure(stream: TcpStream) -> io::Result<TcpStream> {
    stream.set_nodelay(true)?;
    stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
    Ok(stream)
}

/// Whether accepting failed only because the client had already gone.
fn is_clients_fault(error: &io::Error) -> bool {
    use ErrorKind::{ConnectionAborted, ConnectionReset, InvalidInput};
    matches!(error.kind(), ConnectionAborted | ConnectionReset | InvalidInput)
}
