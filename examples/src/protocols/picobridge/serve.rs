//! `serve`: the daemon of the text protocol, for several clients on one board.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};

use serde_json::json;
use vendwire_framing::Duration;
use vendwire_framing::transport::Driver;
use vendwire_picobridge::Host;
use vendwire_picobridge::host::Event;
use vendwire_picobridge::text::{self, Command, Gateway, Response};

use crate::{Error, Outcome, Result, Takeover, render};

/// The longest command, a write of 64 bytes, takes about 340 with spaces after its commas.
const MAX_LINE: usize = 1024;
const MAX_CLIENTS: usize = 64;
/// A client that leaves this much unread is dropped.
const MAX_UNREAD: usize = 256 * 1024;
/// How often the sockets are looked at.
const TURN: Duration = Duration::from_millis(20);

pub(super) fn serve(call: Takeover<'_>) -> Result<Outcome> {
    let listener = listen(call.args.first().map(String::as_str))?;
    let mut board = Driver::new(Host::new(super::config(call.options)?), call.port);
    let address = listener.local_addr()?.to_string();
    render::say_event(&json!({"event": "listening", "address": address}), call.json);

    let mut daemon = Daemon::default();
    let mut stopping = false;
    // A payout or a credit that has begun is seen to its end.
    while !(stopping && board.is_idle()) {
        stopping = (call.stop_requested)();
        if !stopping {
            daemon.admit(&listener);
            daemon.dispatch(&mut board);
        }
        daemon.flush();
        if let Some(event) = board.next_event_within(TURN)? {
            daemon.announce(&board, &event);
            match &event {
                Event::Payment { payment } => render::say_event(&crate::json(payment), call.json),
                Event::Read { .. } | Event::Answered { .. } => {}
                event => render::say_event(&crate::json(event), call.json),
            }
        }
    }
    daemon.flush();
    Ok(Outcome::Done)
}

/// A bare port number means loopback.
fn listen(place: Option<&str>) -> Result<TcpListener> {
    let place = match place.map_or(Ok(text::PORT), |place| place.parse().map_err(|_| place)) {
        Ok(port) => format!("{}:{port}", Ipv4Addr::LOCALHOST),
        Err(address) => address.to_owned(),
    };
    let listener = TcpListener::bind(&place).map_err(|cause| match cause.kind() {
        ErrorKind::InvalidInput => Error::usage(format!("`{place}`: expected PORT or HOST:PORT")),
        _ => Error::failed(format!("cannot listen on {place}: {cause}")),
    })?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

#[derive(Default)]
struct Daemon {
    /// In the order of their turns.
    clients: VecDeque<Client>,
    gateway: Gateway,
}

impl Daemon {
    fn admit(&mut self, listener: &TcpListener) {
        for (stream, _) in std::iter::from_fn(|| listener.accept().ok()).take(MAX_CLIENTS) {
            let usable = stream.set_nonblocking(true).and_then(|()| stream.set_nodelay(true));
            if usable.is_ok() && self.clients.len() < MAX_CLIENTS {
                self.clients.push_back(Client::new(stream));
            }
        }
    }

    /// Starts a command of the first client whose turn it is, and sends that one to the back.
    fn dispatch(&mut self, host: &mut Host) {
        let mut served = None;
        for (index, client) in self.clients.iter_mut().enumerate() {
            client.read_command();
            let Some(command) = &client.command else { continue };
            let Ok(response) = self.gateway.start(host, command) else { continue };
            client.command = None;
            match response {
                Some(response) => client.say(&response),
                None => (client.awaits_response, served) = (true, Some(index)),
            }
        }
        let served = served.and_then(|index| self.clients.remove(index));
        self.clients.extend(served);
    }

    fn announce(&mut self, host: &Host, event: &Event) {
        if let Event::Notice { notice } = event {
            self.clients.iter_mut().for_each(|client| client.say(&Response::Notice(*notice)));
        } else if let Some(response) = self.gateway.finish(host, event)
            && let Some(client) = self.clients.iter_mut().find(|client| client.awaits_response)
        {
            client.awaits_response = false;
            client.say(&response);
        }
    }

    fn flush(&mut self) {
        self.clients.retain_mut(Client::flush);
    }
}

struct Client {
    stream: TcpStream,
    input: Vec<u8>,
    /// The line in hand is too long, and is being passed over.
    overlong: bool,
    input_ended: bool,
    command: Option<Command>,
    awaits_response: bool,
    output: Vec<u8>,
}

impl Client {
    fn new(stream: TcpStream) -> Self {
        Self {
            stream,
            input: Vec::new(),
            overlong: false,
            input_ended: false,
            command: None,
            awaits_response: false,
            output: Vec::new(),
        }
    }

    /// Reads no further than one command, so that responses keep the order of their lines.
    fn read_command(&mut self) {
        for _ in 0..64 {
            if self.command.is_some() || self.awaits_response {
                return;
            }
            match self.input.iter().position(|byte| matches!(byte, b'\n' | b'\r')) {
                Some(end) => {
                    let line: Vec<_> = self.input.drain(..=end).collect();
                    self.take_line(&line[..end]);
                }
                None if self.input_ended || !self.fill() => return,
                None => {}
            }
        }
    }

    /// Returns whether there is more input.
    fn fill(&mut self) -> bool {
        if self.input.len() > MAX_LINE {
            self.input.clear();
            self.overlong = true;
        }
        let mut chunk = [0; MAX_LINE];
        match self.stream.read(&mut chunk) {
            Err(error) if is_passing(&error) => return false,
            Ok(len @ 1..) => self.input.extend(&chunk[..len]),
            // The end of the input also ends its last line.
            _ => {
                self.input.push(b'\n');
                self.input_ended = true;
            }
        }
        true
    }

    fn take_line(&mut self, line: &[u8]) {
        if std::mem::take(&mut self.overlong) || line.len() > MAX_LINE {
            self.say(&Response::SyntaxError);
        } else if line.windows(7).any(|part| part == b" HTTP/1") || line.starts_with(b"Host:") {
            // A web page can make a browser post any text to loopback, commands included.
            self.input.clear();
            self.input_ended = true;
        } else if !line.trim_ascii().is_empty() {
            match Command::parse(line) {
                Ok(command) => self.command = Some(command),
                Err(response) => self.say(&response),
            }
        }
    }

    fn say(&mut self, response: &Response) {
        self.output.extend(format!("{}\r\n", crate::json(response)).bytes());
    }

    /// Writes what the socket takes. Returns whether the client is still to be served.
    fn flush(&mut self) -> bool {
        if !self.output.is_empty() {
            match self.stream.write(&self.output) {
                Ok(len) => drop(self.output.drain(..len)),
                Err(error) if is_passing(&error) => {}
                Err(_) => return false,
            }
        }
        let owed = self.command.is_some() || self.awaits_response || !self.input.is_empty();
        self.output.len() <= MAX_UNREAD && (!self.input_ended || owed || !self.output.is_empty())
    }
}

fn is_passing(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
