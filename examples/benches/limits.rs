//! Linear time, bounded memory and an idle host's load: `cargo bench -p vendwire --bench limits`.
//!
//! Times are processor times. Even those vary on a shared machine, so `-- --instructions` has
//! valgrind count instead. Protocols named after `--` are the only ones measured.

use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use vendwire::{BoxHost, Link, Options, Protocol, protocols};
use vendwire_framing::sim::Rng;
use vendwire_framing::transport::Driver;
use vendwire_framing::{Instant, Machine, Transmit};

const SMALL: usize = 200_000;
const ROUNDS: usize = 5;
const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

fn main() {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let chosen = || {
        let all = protocols::ALL.iter().copied();
        let wants_all = args.iter().all(|arg| arg.starts_with('-'));
        let args = &args;
        all.filter(move |it| wants_all || args.iter().any(|name| name == it.about().name))
    };
    if let [flag, _, link, file] = &args[..]
        && flag == "--feed"
    {
        let link = if link == "tcp" { Link::Tcp } else { Link::Serial };
        return feed(chosen().next().unwrap(), link, &std::fs::read(file).unwrap());
    }
    let counts = args.iter().any(|arg| arg == "--instructions");
    if !counts {
        // First, since the peak of all children so far is what the system reports.
        memory();
    }
    let unit = if counts { "instructions" } else { "ns" };
    println!("\n| Protocol | Link | Clean | Random | Hostile | Slowest, {unit} a byte |");
    println!("|---|---|---|---|---|---|");
    for protocol in chosen() {
        protocol.about().links.iter().for_each(|&link| scaling(protocol, link, counts));
    }
    if !counts {
        println!("\n| Protocol | Idle host, thousandths of a percent of a core |\n|---|---|");
        idle(chosen().filter(|it| it.about().links.contains(&Link::Serial)));
    }
}

fn tool(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_vendwire"));
    command.args(args).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

fn options(protocol: &dyn Protocol, link: Link) -> Options {
    let mut options = Options::new(protocol.about());
    (options.link, options.pty) = (link, true);
    options
}

fn micros(who: UsageWho) -> i64 {
    let usage = getrusage(who).unwrap();
    (usage.user_time() + usage.system_time()).num_microseconds()
}

/// The processor time of `runs` runs of `command`, in nanoseconds.
fn nanos(command: &mut Command, runs: i64) -> i64 {
    let start = micros(UsageWho::RUSAGE_CHILDREN);
    (0..runs).for_each(|_| _ = command.status().unwrap());
    1000 * (micros(UsageWho::RUSAGE_CHILDREN) - start)
}

fn instructions(command: &Command) -> i64 {
    let output = Command::new("valgrind")
        .args(["--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null"])
        .arg(command.get_program())
        .args(command.get_args())
        .stdout(Stdio::null())
        .output()
        .expect("valgrind is installed");
    let report = String::from_utf8_lossy(&output.stderr);
    report.rsplit_once("refs:").unwrap().1.trim().replace(',', "").parse().unwrap()
}

fn memory() {
    let exchange = "> 02 00 01 E5 18\n< 01 0B 02 00 00 00 00 00 00 00 00 00 00 00 00 F2\n";
    let mut child = tool(&["decode", "cctalk"]).stdin(Stdio::piped()).spawn().unwrap();
    let mut input = BufWriter::new(child.stdin.take().unwrap());
    (0..100_000_000 / exchange.len()).for_each(|_| input.write_all(exchange.as_bytes()).unwrap());
    drop(input);
    assert!(child.wait().unwrap().success());
    let peak = getrusage(UsageWho::RUSAGE_CHILDREN).unwrap().max_rss();
    println!(
        "decode of a 100 MB log: {peak} KiB at the peak, {} ms",
        micros(UsageWho::RUSAGE_CHILDREN) / 1000
    );
}

/// How many times as much ten times the input costs `decode`, a host and a device together.
fn scaling(protocol: &dyn Protocol, link: Link, counts: bool) {
    let (name, options) = (protocol.about().name, options(protocol, link));
    let file = Path::new(SCRATCH).join(format!("{name}.bin"));
    let mut commands = [
        tool(&["decode", name, "--binary", "--from", "host", "--link", link.name()]),
        Command::new(std::env::current_exe().unwrap()),
    ];
    commands[1].args(["--feed", name, link.name()]);
    commands.iter_mut().for_each(|command| _ = command.arg(&file));
    let mut cost = |bytes: &[u8], runs| -> i64 {
        std::fs::write(&file, bytes).unwrap();
        let each =
            |it: &mut Command| if counts { instructions(it) } else { nanos(it, runs) / runs };
        commands.iter_mut().map(each).sum()
    };
    let start_up = cost(&[], 50);
    let mut slowest = 0;
    // In tenths.
    let mut ratio = |pattern: &[u8]| {
        let input: Vec<u8> = pattern.iter().copied().cycle().take(10 * SMALL).collect();
        // Ten small runs take as long as a large one, so a slow spell is as likely to hit either.
        let round = |_| {
            let (small, large) = (cost(&input[..SMALL], 10) - start_up, cost(&input, 1) - start_up);
            (10 * large / small.max(1), large / input.len() as i64)
        };
        let mut rounds: Vec<_> = (0..if counts { 1 } else { ROUNDS }).map(round).collect();
        rounds.sort_unstable();
        let (ratio, a_byte) = rounds[rounds.len() / 2];
        slowest = slowest.max(a_byte);
        ratio
    };

    let clean = first_frame(protocol, &options);
    let mut random = vec![0; SMALL];
    Rng::new(1).fill(&mut random);
    // Nothing but start bytes, and the start of a frame with the largest length at each place.
    let lengths = (0..=3).map(|kept| [&clean[..kept.min(clean.len())], &[0xFF, 0xFF]].concat());
    let hostile =
        lengths.chain([clean[..1].to_vec()]).map(|pattern| ratio(&pattern)).max().unwrap();
    let ratios = [ratio(&clean), ratio(&random), hostile].map(|r| format!("{}.{}", r / 10, r % 10));
    println!("| {name} | {} | {} | {slowest} |", link.name(), ratios.join(" | "));
}

/// Gives `bytes` to a new host and a new device, 64 at a time and as fast as 115,200 baud.
fn feed(protocol: &dyn Protocol, link: Link, bytes: &[u8]) {
    let options = &options(protocol, link);
    let (mut host, mut device) =
        (protocol.host(options).unwrap(), protocol.device(options).unwrap());
    let (mut now, mut books) = (Instant::ZERO, Default::default());
    for chunk in bytes.chunks(64) {
        now += Duration::from_micros(5500);
        host.input(now, chunk);
        device.input(now, chunk);
        host.timeout(now);
        device.timeout(now);
        while host.report(&mut books, false).is_some() || host.transmit(now).is_some() {}
        while device.next_report(false).is_some() || device.transmit(now).is_some() {}
    }
}

/// The first thing that the host says.
fn first_frame(protocol: &dyn Protocol, options: &Options) -> Vec<u8> {
    let (mut host, mut now) = (protocol.host(options).unwrap(), Instant::ZERO);
    loop {
        while host.report(&mut Default::default(), false).is_some() {}
        if let Some(Transmit::Data(frame)) = host.transmit(now) {
            return frame.to_vec();
        }
        // A host that waits to be told what to do gets a harmless request.
        now += Duration::from_millis(10);
        assert!(now < Instant::from_millis(120_000), "{} stays silent", protocol.about().name);
        host.timeout(now);
        if now > Instant::from_millis(60_000) {
            let _ = host.send(b"P0000000001");
        }
    }
}

/// Runs each host against its simulator over a pty, in a thread of this process.
fn idle<'a>(protocols: impl Iterator<Item = &'a dyn Protocol>) {
    const SPAN: Duration = Duration::from_secs(10);
    std::thread::scope(|scope| {
        let loads: Vec<_> = protocols
            .map(|it| (it.about().name, scope.spawn(move || idle_load(it, SPAN))))
            .collect();
        for (name, load) in loads {
            println!("| {name} | {} |", load.join().unwrap() * 100_000 / SPAN.as_micros() as i64);
        }
    });
}

fn idle_load(protocol: &dyn Protocol, span: Duration) -> i64 {
    let name = protocol.about().name;
    let link = format!("{SCRATCH}/{name}.pty");
    let mut sim: Child =
        tool(&["sim", name, "--pty", &link]).stdout(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::new(sim.stdout.take().unwrap());
    output.read_line(&mut String::new()).unwrap();

    let options = options(protocol, Link::Serial);
    let port = protocol.open_serial(link.as_ref(), protocol.serial(&options), &options).unwrap();
    let mut host = Driver::new(Idle(protocol.host(&options).unwrap()), port);
    // The first seconds are the set-up.
    host.next_event_within(Duration::from_secs(5)).unwrap();
    let start = micros(UsageWho::RUSAGE_THREAD);
    host.next_event_within(span).unwrap();
    let used = micros(UsageWho::RUSAGE_THREAD) - start;
    sim.kill().and(sim.wait()).and(std::fs::remove_file(&link)).unwrap();
    used
}

/// A host whose events nobody wants.
struct Idle(BoxHost);

impl Machine for Idle {
    type Word = u8;
    type Event = ();

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.0.input(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.0.timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.0.transmit(now)
    }

    fn poll_event(&mut self) -> Option<()> {
        while self.0.report(&mut Default::default(), false).is_some() {}
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.0.deadline()
    }
}
