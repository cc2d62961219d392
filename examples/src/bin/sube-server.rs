//! The SUBE ledger server. As its specification demands, it always exits with status 0.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Read, Write};
use std::net::{IpAddr, Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use clap::{Command, arg, value_parser};
use vendwire_framing::{Instant, Machine, Transmit};
use vendwire_sube::device::{Device, Event};
use vendwire_sube::ledger;
use vendwire_sube::message::{Card, Pesos, Reply, Request};

/// Each takes a thread and a file descriptor, of which a process often has only 1,024.
const MAX_CLIENTS: usize = 1000;
/// How long replies that are on their way out may hold up the stop.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Server {
    accounts: Mutex<BTreeMap<Card, Pesos>>,
    clients: Mutex<Clients>,
    client_left: Condvar,
}

#[derive(Default)]
struct Clients {
    streams: HashMap<u64, Arc<TcpStream>>,
    stopping: bool,
}

fn main() {
    let command = Command::new("sube-server")
        .about("Keeps SUBE card balances in memory, until `q` is entered")
        .arg(
            arg!(<PORT> "Where to listen; 0 picks a port and names it")
                .value_parser(value_parser!(u16)),
        )
        .arg(
            arg!(--bind <IP> "The address to listen on")
                .value_parser(value_parser!(IpAddr))
                .default_value("127.0.0.1"),
        );
    let args = match command.try_get_matches() {
        Ok(args) => args,
        Err(usage) => return drop(usage.print()),
    };
    if let (Some(&ip), Some(&port)) = (args.get_one::<IpAddr>("bind"), args.get_one("PORT"))
        && let Err(error) = run(ip, port)
    {
        complain(format_args!("cannot listen on {ip} port {port}: {error}"));
    }
}

fn run(ip: IpAddr, port: u16) -> io::Result<()> {
    let listener = TcpListener::bind((ip, port))?;
    if port == 0 {
        complain(format_args!("listening on {}", listener.local_addr()?));
    }
    let server = Arc::new(Server::default());
    let door = Arc::clone(&server);
    thread::spawn(move || door.admit(&listener));

    if !io::stdin().lock().bytes().map_while(Result::ok).any(|key| key == b'q') {
        // With no console, as under a service manager, it serves until it is killed.
        loop {
            thread::park();
        }
    }
    server.stop();
    Ok(())
}

impl Server {
    fn admit(self: Arc<Self>, listener: &TcpListener) {
        for (id, stream) in (0..).zip(listener.incoming()) {
            let Ok(stream) = stream.map(Arc::new) else {
                thread::sleep(Duration::from_millis(50));
                continue;
            };
            let mut clients = lock(&self.clients);
            if clients.stopping || clients.streams.len() >= MAX_CLIENTS {
                continue;
            }
            let (server, own) = (Arc::clone(&self), Arc::clone(&stream));
            let spawned = thread::Builder::new().spawn(move || {
                // A client that goes away is no fault of the server's.
                let _ = server.serve(&own);
                lock(&server.clients).streams.remove(&id);
                server.client_left.notify_all();
            });
            if spawned.is_ok() {
                clients.streams.insert(id, stream);
            }
        }
    }

    /// Holds no lock while it waits for its client, so a stalled one delays no other.
    fn serve(&self, mut stream: &TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let (mut device, mut buffer) = (Device::<256>::new(), [0; 256]);
        loop {
            match device.poll_event() {
                Some(Event::Request { request }) => {
                    device.respond(&self.apply(&request)).map_err(io::Error::other)?;
                }
                Some(Event::Malformed { error }) => {
                    complain(format_args!("{}: {error}", stream.peer_addr()?));
                }
                _ => {}
            }
            match device.poll_transmit(Instant::ZERO) {
                Some(Transmit::Data(reply)) => stream.write_all(reply)?,
                Some(_) => return Ok(()),
                None => match stream.read(&mut buffer[..device.room()])? {
                    0 => return Ok(()),
                    len => device.handle_input(Instant::ZERO, &buffer[..len]),
                },
            }
        }
    }

    /// Prints under the lock, so that the output has the order in which balances changed.
    fn apply(&self, request: &Request) -> Reply {
        let mut accounts = lock(&self.accounts);
        let reply = ledger::apply(&mut *accounts, request);
        let line = format!("{request} -> {reply}\n");
        let _ = match reply {
            Reply::Error { .. } => io::stderr().write_all(line.as_bytes()),
            _ => io::stdout().write_all(line.as_bytes()),
        };
        reply
    }

    /// Lets clients have the replies that they are owed, then cuts off those that do not take them.
    fn stop(&self) {
        let mut clients = lock(&self.clients);
        clients.stopping = true;
        for how in [Shutdown::Read, Shutdown::Both] {
            clients.streams.values().for_each(|stream| drop(stream.shutdown(how)));
            let gone =
                self.client_left.wait_timeout_while(clients, GRACE, |c| !c.streams.is_empty());
            clients = gone.unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn complain(text: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "sube-server: {text}");
}
