//! `sim`: be the device.

use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use serde_json::json;
use vendwire_framing::transport::{Driver, Port, TcpServer};
use vendwire_framing::{Duration, Side, Timer};

use super::{Call, Place};
use crate::cli::complain;
use crate::simulator::{Command, Simulator};
use crate::{About, Error, Outcome, Result, render, session, trace};

/// How soon a command or a signal is noticed.
const SLICE: Duration = Duration::from_millis(40);
/// The longest line of standard input.
const MAX_LINE: u64 = 4096;
/// How many commands may wait before standard input is left unread.
const MAX_WAITING: usize = 4096;

pub(crate) fn run(mut call: Call, place: &Place) -> Result<Outcome> {
    call.settle_on(place)?;
    let simulator = Simulator::new(call.protocol.device(&call.options)?, true);
    session::catch_signals(Outcome::Failed)?;
    let (port, address): (Box<dyn Port>, _) = match place {
        Place::Pty(link) => (super::open_pty(Some(link))?.0, link.display().to_string()),
        Place::Port(path) => (call.open_serial(path)?, path.display().to_string()),
        Place::Tcp(address) => {
            let server = TcpServer::bind(address.as_str())?;
            let address = server.local_addr().to_string();
            (Box::new(server), address)
        }
    };
    let mut driver = Driver::new(simulator, call.traced(port, Side::Device));
    let about = call.protocol.about();
    if call.output.json {
        render::say(json!({ "event": "ready", "at": address }));
    } else {
        render::say("ready");
    }
    let watched = io::stderr().is_terminal();
    if watched || matches!(place, Place::Tcp(asked) if asked.ends_with(":0") && !call.output.json) {
        trace::comment(format_args!("{} {} at {address}", about.name, call.options.kind));
    }

    let commands = read_commands(about);
    let mut patience = Timer::STOPPED;
    while !session::stop_requested() {
        if driver.waiting_commands() == 0 {
            patience.start(driver.now(), Duration::from_secs(1));
        } else if patience.fire(driver.now()) && watched {
            trace::comment("waiting until the device can take that: has a host enabled it?");
        }
        let room = MAX_WAITING.saturating_sub(driver.waiting_commands());
        commands.try_iter().take(room).for_each(|command| driver.push(command));
        match driver.next_event_within(SLICE)? {
            Some(Ok(output)) => render::say_event(&output, call.output.json),
            Some(Err(error)) => complain(&error),
            None => {}
        }
    }
    Ok(Outcome::Done)
}

/// The commands on standard input. A line that is none is reported, and skipped.
fn read_commands(about: &'static About) -> Receiver<Command> {
    let (sender, commands) = mpsc::sync_channel(256);
    thread::spawn(move || {
        let (mut input, mut line) = (BufReader::new(Keyboard::new()), Vec::new());
        while input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line).is_ok_and(|len| len > 0) {
            let command = if line.len() as u64 == MAX_LINE && !line.ends_with(b"\n") {
                let _ = input.skip_until(b'\n');
                Err(Error::usage(format!("expected a line of at most {MAX_LINE} bytes")))
            } else {
                Command::parse(about, &String::from_utf8_lossy(&line))
            };
            match command {
                Ok(command) => command.into_iter().for_each(|command| _ = sender.send(command)),
                Err(error) => complain(&error),
            }
            line.clear();
        }
    });
    commands
}

/// Standard input, which a simulator that a shell runs in the background waits for. A plain read
/// of the terminal would suspend the whole process.
struct Keyboard(io::Stdin);

impl Keyboard {
    /// Call it on the thread that is going to read.
    fn new() -> Self {
        #[cfg(unix)]
        {
            use nix::sys::signal::{SigSet, Signal};
            let _ = SigSet::from_iter([Signal::SIGTTIN]).thread_block();
        }
        Self(io::stdin())
    }
}

impl Read for Keyboard {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(_) if self.0.is_terminal() => thread::sleep(10 * SLICE),
                result => return result,
            }
        }
    }
}
