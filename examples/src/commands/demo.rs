//! `demo`: a host against its simulator, over a real pty or TCP socket.

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::mpsc::{self, Receiver};
use std::time;

use serde_json::{Value, json};
use vendwire_framing::transport::{Driver, Port, TcpClient, TcpServer};
use vendwire_framing::{Duration, Side};

use super::run::Printer;
use super::{Call, Output};
use crate::action::Action;
use crate::app::App;
use crate::decoder::Record;
use crate::render::{self, BAD, BOLD, DIM, GOOD};
use crate::session::{Audience, Session};
use crate::simulator::{Command, Simulator};
use crate::trace::{self, Chunk, Follower, Tapped};
use crate::{Books, Error, Link, Outcome, Protocol, Result, Scene, Step, cli};

/// A scene that takes longer is stuck.
const LIMIT: Duration = Duration::from_secs(60);
/// How long the host may need to hear of the last thing that the device did.
const CATCH_UP: Duration = Duration::from_secs(3);

/// The common flags: `kind` and `link` pick scenes, the others change them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Choice<'a> {
    pub(crate) kind: Option<&'a str>,
    pub(crate) link: Option<&'a str>,
    pub(crate) address: Option<u32>,
    pub(crate) baud: Option<u32>,
}

pub(crate) fn run(
    protocols: &[&'static dyn Protocol],
    choice: Choice<'_>,
    output: Output,
) -> Result<Outcome> {
    let mut outcome = None;
    for &protocol in protocols {
        for scene in protocol.demo() {
            let mut options = scene.options(protocol.about())?;
            if choice.kind.is_some_and(|kind| kind != options.kind)
                || choice.link.is_some_and(|link| link != options.link.name())
            {
                continue;
            }
            (options.address, options.baud) = (choice.address.or(options.address), choice.baud);
            let played = play(&Call { protocol, options, output, link: None }, &scene);
            if let Err(error) = &played {
                cli::complain(&format_args!("{}: {}: {error}", protocol.about().name, scene.title));
            }
            outcome = outcome.max(Some(Outcome::of(played.is_ok())));
        }
    }
    outcome.ok_or(Error::usage("no scene shows that kind of device on that link"))
}

fn play(call: &Call, scene: &Scene) -> Result<()> {
    let about = call.protocol.about();
    let mut session = set_up(call, scene.title)?;
    for step in &scene.steps {
        match step {
            Step::Sim(line) => {
                run_until(&mut session, LIMIT, |it| it.driver.was_ready())?;
                session.audience.announce("sim", line);
                let command = Command::parse(about, line)?;
                command.into_iter().for_each(|command| session.audience.device.push(command));
                session.audience.turn()?;
            }
            Step::Run(line) | Step::RunFailing(line) => {
                session.audience.announce("run", line);
                let expected = Outcome::of(matches!(step, Step::Run(_)));
                let outcome = match session.perform(&Action::parse_line(about, line)?) {
                    Err(Error::Refused(_)) if expected == Outcome::Failed => Outcome::Failed,
                    result => result?,
                };
                if outcome != expected {
                    return Err(Error::failed(format!("`{line}` ended as {outcome:?}")));
                }
            }
        }
    }
    run_until(&mut session, LIMIT, |session| session.audience.device.is_at_rest())?;
    run_until(&mut session, CATCH_UP, |session| {
        let truth = session.audience.truth();
        session.driver.is_at_rest() && session.driver.books.difference(&truth).is_none()
    })?;
    session.audience.close(&session.driver.books)
}

/// Runs both ends until `done`, or for `limit`.
fn run_until(
    session: &mut Session<Stage>,
    limit: Duration,
    done: impl Fn(&Session<Stage>) -> bool,
) -> Result<()> {
    let end = session.driver.now() + limit;
    while !done(session) && session.driver.now() < end {
        session.turn()?;
    }
    Ok(())
}

fn set_up(call: &Call, title: &str) -> Result<Session<Stage>> {
    let Call { protocol, options, output, .. } = call;
    let (near, far, place): (Box<dyn Port>, Box<dyn Port>, _) = match options.link {
        Link::Serial => {
            let (pty, path) = super::open_pty(None)?;
            (call.open_serial(&path)?, pty, path.display().to_string())
        }
        Link::Tcp => {
            let server = TcpServer::bind(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)))?;
            let address = server.local_addr();
            (Box::new(TcpClient::connect(address)?), Box::new(server), address.to_string())
        }
    };
    let (name, kind) = (protocol.about().name, options.kind);
    if output.json {
        render::say(json!({ "protocol": name, "scene": title, "device": kind, "at": place }));
    } else {
        render::say(format_args!("{BOLD}{name}: {title}{BOLD:#} {DIM}({kind} at {place}){DIM:#}"));
    }
    let (sender, chunks) = mpsc::sync_channel(trace::BACKLOG);
    let simulator = Simulator::new(protocol.device(options)?, false);
    let audience = Stage {
        opening: simulator.books(),
        device: Driver::new(simulator, far),
        chunks,
        follower: Follower::new(*protocol, options)?,
        exchanges: Exchanges { output: *output, current: Vec::new(), answers: HashMap::new() },
        begun: time::Instant::now(),
    };
    let app = App::new(protocol.host(options)?, true);
    Ok(Session { driver: Driver::new(app, Tapped::new(near, Side::Host, sender)), audience })
}

/// The device, and the view of the wire. Both ends take turns on one thread, so that a busy
/// computer delays them alike.
struct Stage {
    device: Driver<Simulator<u8>>,
    /// The device's books before the scene.
    opening: Books,
    chunks: Receiver<Chunk>,
    follower: Follower,
    exchanges: Exchanges,
    begun: time::Instant,
}

impl Stage {
    fn follow(&mut self) {
        for chunk in self.chunks.try_iter() {
            self.follower.push(&chunk, &mut |record| self.exchanges.push(record));
        }
    }

    /// Shows the wire so far, since something else is about to be printed.
    fn catch_up(&mut self) {
        self.follow();
        self.exchanges.end();
    }

    fn announce(&mut self, command: &str, line: &str) {
        self.catch_up();
        // The same action twice is no idle polling.
        if command == "run" {
            self.exchanges.answers.clear();
        }
        if self.exchanges.output.json {
            render::say(json!({ command: line }));
        } else {
            render::say(format_args!("{BOLD}{command}> {line}{BOLD:#}"));
        }
    }

    fn truth(&self) -> Books {
        let mut books = self.device.books();
        books.subtract(&self.opening);
        books
    }

    /// Shows the books of both ends, and fails if they differ.
    fn close(&mut self, believed: &Books) -> Result<()> {
        self.follow();
        self.follower.finish(&mut |record| self.exchanges.push(record));
        self.exchanges.end();
        let (truth, currency) = (self.truth(), self.device.device.currency());
        let difference = believed.difference(&truth);
        for (side, books) in [("host", believed), ("device", &truth)] {
            // Both ends list the same entries: those that either has used.
            let mut shown = Books::default();
            for (name, _) in truth.totals().chain(believed.totals()).filter(|it| it.1 != 0) {
                shown.add(name, books.get(name) - shown.get(name));
            }
            let mut event = render::books(&shown, currency);
            if self.exchanges.output.json {
                event["side"] = side.into();
                render::say(event);
            } else if !shown.is_blank() || difference.is_some() {
                render::say(format_args!("{side:>6} {}", render::event(&event)));
            }
        }
        if !self.exchanges.output.json {
            let (style, verb) =
                if difference.is_none() { (GOOD, "agree") } else { (BAD, "differ") };
            render::say(format_args!("{style}The books {verb}.{style:#}\n"));
        }
        difference.map_or(Ok(()), |difference| Err(Error::failed(difference)))
    }
}

impl Audience for Stage {
    const SLICE: Duration = Duration::from_millis(1);

    fn turn(&mut self) -> Result<()> {
        while let Some(output) = self.device.next_event_within(Self::SLICE)? {
            self.event(&output?);
        }
        self.follow();
        if self.begun.elapsed() > LIMIT {
            return Err(Error::failed("the scene does not end"));
        }
        Ok(())
    }

    fn event(&mut self, event: &Value) {
        self.catch_up();
        render::say_event(event, self.exchanges.output.json);
    }

    fn info(&mut self, info: Value) {
        self.catch_up();
        Printer { json: self.exchanges.output.json }.info(info);
    }
}

/// Prints the wire, less each exchange that went just as the last one with the same request.
struct Exchanges {
    output: Output,
    /// A frame from the host and the device's frames since.
    current: Vec<Record>,
    answers: HashMap<String, Vec<String>>,
}

impl Exchanges {
    fn push(&mut self, record: Record) {
        if self.output.trace {
            trace::log(&record, self.output.reveal);
        }
        if record.from == Some(Side::Host) {
            self.end();
        }
        self.current.push(record);
    }

    fn end(&mut self) {
        let mut gists = self.current.iter().map(gist);
        let Some(request) = gists.next() else { return };
        let answer: Vec<_> = gists.collect();
        let is_new = self.answers.get(&request) != Some(&answer);
        self.answers.insert(request, answer);
        let Output { json, reveal, .. } = self.output;
        for record in self.current.drain(..).filter(|_| is_new) {
            if json {
                let mut object = render::record_json(record, reveal, false);
                object.as_object_mut().map(|object| object.shift_remove("line"));
                render::say(object);
            } else {
                render::say(format_args!("  {}", render::record(&record, reveal)));
            }
        }
    }
}

/// What a frame says, apart from its place in a sequence.
fn gist(record: &Record) -> String {
    let mut message = record.message.clone().unwrap_or_else(Value::String);
    if let Some(fields) = message.as_object_mut() {
        fields.retain(|key, _| !matches!(key.as_str(), "sequence" | "packet_counter"));
    }
    format!("{}{message}", render::marker(record.from))
}
