//! Running the tool as a real process.
#![cfg_attr(not(unix), allow(dead_code))]

use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, ExitCode, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, thread};

use serde_json::Value;

/// Only a hang takes this long, however busy the computer is.
const PATIENCE: Duration = Duration::from_secs(120);
const TOY_ARGS: &str = "VENDWIRE_TOY_ARGS";
/// What the child prints once the test harness has had its say.
const CURTAIN: &str = "-- the tool starts here --";

/// The tool with the toy protocol, for [`Tool::start`] to run in a copy of this program.
#[test]
#[ignore = "the child process of other tests"]
fn toy_tool() {
    let Ok(args) = env::var(TOY_ARGS) else { return };
    println!("\n{CURTAIN}");
    let args = ["vendwire"].into_iter().chain(args.split_whitespace()).map(Into::into);
    let code = vendwire::main(&[&crate::toy::Toy], args);
    std::process::exit((0..4).find(|&status| ExitCode::from(status) == code).unwrap().into());
}

/// A running tool, which is killed when this is dropped.
pub(crate) struct Tool {
    child: Child,
    lines: Receiver<String>,
    errors: Option<thread::JoinHandle<String>>,
}

/// What a tool left behind.
#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) status: i32,
    pub(crate) lines: Vec<String>,
    pub(crate) errors: String,
}

impl Tool {
    /// Starts `vendwire ARGS`: with the toy protocol if `args` name it, otherwise the real binary.
    pub(crate) fn start(args: &str) -> Self {
        let toy = args.split_whitespace().any(|word| word == "toy");
        let mut command = if toy {
            let mut command = Command::new(env::current_exe().unwrap());
            command.args(["--exact", "tool::toy_tool", "--ignored", "--nocapture"]);
            command.env(TOY_ARGS, args);
            command
        } else {
            let mut command = Command::new(env!("CARGO_BIN_EXE_vendwire"));
            command.args(args.split_whitespace());
            command
        };
        command.env("NO_COLOR", "1").stdin(Stdio::piped());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (stdout, mut stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = BufReader::new(stdout).lines().map_while(Result::ok);
            if toy {
                lines.find(|line| line == CURTAIN);
            }
            lines.try_for_each(|line| sender.send(line))
        });
        let errors = thread::spawn(move || {
            let mut text = String::new();
            stderr.read_to_string(&mut text).unwrap();
            text
        });
        Self { child, lines, errors: Some(errors) }
    }

    /// Starts `vendwire sim ARGS` on a pty or a port of loopback. Returns it, once it is ready, with
    /// the flag that makes `run` reach it.
    pub(crate) fn sim(args: &str, tcp: bool) -> (Self, String) {
        let place =
            if tcp { "--listen 0".into() } else { format!("--pty {}", scratch().display()) };
        let sim = Self::start(&format!("sim {args} --json {place}"));
        let at = sim.await_event("ready")["at"].as_str().unwrap().to_owned();
        (sim, format!("{} {at}", if tcp { "--connect" } else { "--port" }))
    }

    pub(crate) fn tell(&mut self, input: impl AsRef<[u8]>) {
        // A tool that has refused its call reads nothing.
        let _ = self.child.stdin.as_mut().unwrap().write_all(input.as_ref());
    }

    pub(crate) fn next_line(&self) -> String {
        self.lines.recv_timeout(PATIENCE).expect("another line of output")
    }

    pub(crate) fn await_event(&self, name: &str) -> Value {
        loop {
            let event: Value = serde_json::from_str(&self.next_line()).unwrap();
            if event["event"] == name {
                return event;
            }
        }
    }

    pub(crate) fn books(&mut self) -> Value {
        self.tell("books\n");
        self.await_event("books")
    }

    pub(crate) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Closes its input and waits for its end.
    pub(crate) fn finish(mut self) -> Ended {
        drop(self.child.stdin.take());
        let (deadline, mut lines) = (Instant::now() + PATIENCE, Vec::new());
        loop {
            match self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(line) => lines.push(line),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => panic!("the tool hangs after {lines:#?}"),
            }
        }
        let status = self.child.wait().unwrap().code().expect("an exit status");
        Ended { status, lines, errors: self.errors.take().unwrap().join().unwrap() }
    }
}

impl Drop for Tool {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Ended {
    #[track_caller]
    pub(crate) fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{self:#?}");
        self
    }

    pub(crate) fn objects(&self) -> Vec<Value> {
        self.lines.iter().map(|line| serde_json::from_str(line).expect(line)).collect()
    }

    /// The sum of `minor` over the events called `name`.
    pub(crate) fn total(&self, name: &str) -> u64 {
        let events = self.objects().into_iter().filter(|event| event["event"] == name);
        events.map(|event| event["minor"].as_u64().unwrap()).sum()
    }
}

/// Runs `vendwire ARGS` to its end.
pub(crate) fn run(args: &str) -> Ended {
    Tool::start(args).finish()
}

/// Runs `vendwire ARGS` to its end, with `input` on its standard input.
pub(crate) fn pipe(args: &str, input: impl AsRef<[u8]>) -> Ended {
    let mut tool = Tool::start(args);
    tool.tell(input);
    tool.finish()
}

/// A path in the build folder that no other test uses.
pub(crate) fn scratch() -> PathBuf {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let name = format!("pty-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR"));
    // Arguments are split at spaces.
    if folder.to_string_lossy().contains(' ') { env::temp_dir() } else { folder }.join(name)
}
