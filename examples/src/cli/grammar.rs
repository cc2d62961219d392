//! The command line and its help, built from the registrations.

use std::fmt::Write;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, value_parser};

use super::Protocols;
use crate::render::BOLD;
use crate::{About, Verb, action, parse_number, simulator};

const EXAMPLES: &str = "  vendwire demo cctalk
  vendwire decode cctalk capture.log
  vendwire sim cctalk --pty ./coin
  vendwire run cctalk --port ./coin accept --until 3.00
  vendwire soak cctalk --transactions 100000
  vendwire probe /dev/ttyUSB0";

const STATUS: &str = "  0  done
  1  refused, declined, no answer, books differ or a frame did not decode
  2  wrong call or unreadable input
  3  outcome unknown";

const LOG_FORMAT: &str = "  > 02 00 01 FE FF    from the host
  < 01 00 02 00 FD    from the device
  # a comment
  TX and RX, timestamps, 0x, commas, colons and titles are understood too.";

pub(super) fn command(protocols: Protocols<'_>) -> Command {
    let each = |name: &'static str, about: &'static str, build: fn(Command, &About) -> Command| {
        let for_protocol = |about: &About| build(protocol(about), about);
        Command::new(name)
            .about(about)
            .subcommands(protocols.iter().map(|protocol| for_protocol(protocol.about())))
            .subcommand_value_name("PROTOCOL")
            .subcommand_help_heading("Protocols")
            .subcommand_required(true)
            .arg_required_else_help(true)
    };
    let some = |help| Arg::new("protocols").value_name("PROTOCOL").num_args(1..).help(help);
    let names: Vec<_> = protocols.iter().map(|protocol| protocol.about().name).collect();
    let names = section("Protocols", &format!("  {}", names.join(", ")));
    Command::new("vendwire")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Decode, simulate, drive and stress the protocols of vending and unattended payment")
        .after_help(
            names.clone() + &section("Examples", EXAMPLES) + &section("Exit status", STATUS),
        )
        .subcommand_required(true)
        .arg_required_else_help(true)
        .disable_help_subcommand(true)
        .args(common_flags().map(|arg| arg.global(true).help_heading("Common options")))
        .subcommands([
            Command::new("demo")
                .about("Show a whole sale, host against simulator, over a real pty or TCP socket")
                .arg(some("The protocols to show [default: all]"))
                .after_help(names + &examples("demo")),
            each("decode", "Explain a log", decode)
                .args(decode_flags().map(|arg| arg.global(true)))
                .after_help(section("Log format", LOG_FORMAT) + &examples("decode")),
            each("sim", "Be the device", sim)
                .args(sim_flags().map(|arg| arg.global(true)))
                .after_help(sim_commands(&[]) + &examples("sim")),
            each("run", "Be the host", run)
                .args(run_flags().map(|arg| arg.global(true)))
                .after_help(
                    verbs("Actions", [&ACCEPT].into_iter().chain(action::COMMON))
                        + &examples("run"),
                ),
            each(
                "soak",
                "Run host against simulator on a bad line, and compare the books",
                |it, _| it,
            )
            .args(soak_flags().map(|arg| arg.global(true)))
            .after_help(examples("soak")),
            Command::new("probe")
                .about("Find protocol, baud rate and address, with commands that move no money")
                .arg(path("path", "PATH", "The serial port").required(true))
                .arg(some("The protocols to try [default: all]"))
                .after_help(examples("probe")),
        ])
}

const ACCEPT: Verb =
    Verb::new("accept [--until AMOUNT]", "Take coins and notes, until Ctrl-C or an amount is in");

fn common_flags() -> [Arg; 7] {
    [
        switch("json", "Print one JSON object a line"),
        switch("trace", "Write the wire to standard error, in the log format"),
        switch("reveal", "Show raw hex, with card data, passwords and keys unmasked"),
        value("device", "KIND", "The kind of device"),
        value("address", "N", "The device's address on the bus")
            .value_parser(|text: &str| parse_number::<u32>(text)),
        value("baud", "N", "The baud rate, if not the protocol's")
            .value_parser(value_parser!(u32).range(1..)),
        value("link", "LINK", "The framing, where a protocol has two")
            .value_parser(["serial", "tcp"]),
    ]
}

fn decode_flags() -> [Arg; 2] {
    [
        value("from", "SIDE", "Who sent the lines that have no marker")
            .value_parser(["host", "device"]),
        switch("binary", "Read a raw capture instead of text"),
    ]
}

fn sim_flags() -> [Arg; 3] {
    [
        value("pty", "LINK", "Make a pty, and this symbolic link to it"),
        value("port", "PATH", "Answer on this serial port"),
        value("listen", "ADDR", "Listen on HOST:PORT, or on a PORT of loopback"),
    ]
}

fn run_flags() -> [Arg; 2] {
    [
        value("port", "PATH", "The serial port, or a simulator's pty"),
        value("connect", "ADDR", "Connect to HOST:PORT, or to a PORT of loopback"),
    ]
}

fn soak_flags() -> [Arg; 4] {
    [
        value("transactions", "N", "How many for each kind of device [default: 1000]")
            .value_parser(value_parser!(u64).range(1..)),
        value("seed", "N", "The same seed gives the same run [default: 1]")
            .value_parser(|text: &str| parse_number::<u64>(text)),
        value("faults", "FAULTS", "Faults of the line only, or power cuts too [default: all]")
            .value_parser(["line", "all"]),
        value("replay", "N", "Run as far as transaction N, and trace that one")
            .value_parser(value_parser!(u64).range(1..)),
    ]
}

/// What a protocol's subcommand has under every command.
fn protocol(about: &About) -> Command {
    let flags = about.flags.iter().map(|flag| match flag.value {
        Some(name) => value(flag.name, name, flag.help),
        None => Arg::new(flag.name)
            .long(flag.name)
            .help(flag.help)
            .action(ArgAction::Set)
            .num_args(0)
            .default_missing_value(""),
    });
    Command::new(about.name)
        .about(about.summary)
        .args(flags.map(|arg| arg.global(true)))
        .after_help(kinds(about))
}

fn decode(command: Command, about: &About) -> Command {
    command
        .arg(path("file", "FILE", "The log [default: standard input]"))
        .after_help(kinds(about) + &section("Log format", LOG_FORMAT))
}

fn sim(command: Command, about: &About) -> Command {
    command.after_help(kinds(about) + &sim_commands(about.commands))
}

fn run(command: Command, about: &About) -> Command {
    let until = value("until", "AMOUNT", "Stop once this much is credited, such as 3.00");
    let actions = action::COMMON.iter().chain(about.actions).map(|verb| {
        let usage = format!("vendwire run {} [OPTIONS] {}", about.name, verb.usage);
        let args = Arg::new("args").num_args(1..).allow_negative_numbers(true).hide(true);
        Command::new(verb.name()).about(verb.help).override_usage(usage).arg(args)
    });
    command
        .subcommand(Command::new(ACCEPT.name()).about(ACCEPT.help).arg(until))
        .subcommands(actions)
        .subcommand_value_name("ACTION")
        .subcommand_help_heading("Actions")
        .subcommand_required(true)
}

fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).help(help).action(ArgAction::SetTrue)
}

fn value(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help)
}

fn path(id: &'static str, name: &'static str, help: &'static str) -> Arg {
    Arg::new(id).value_name(name).help(help).value_parser(value_parser!(PathBuf))
}

fn kinds(about: &About) -> String {
    rows("Devices (the first is the default)", about.kinds.iter().map(|it| (it.name, it.help)))
}

fn sim_commands(own: &[Verb]) -> String {
    verbs("Commands on standard input", simulator::COMMON.iter().chain(own))
}

fn verbs<'a>(title: &str, verbs: impl Iterator<Item = &'a Verb> + Clone) -> String {
    rows(title, verbs.map(|verb| (verb.usage, verb.help)))
}

fn rows<'a>(title: &str, rows: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> String {
    let width = rows.clone().map(|(name, _)| name.len()).max().unwrap_or(0);
    let mut text = String::new();
    for (name, help) in rows {
        let _ = writeln!(text, "  {name:width$}  {help}");
    }
    section(title, text.trim_end())
}

fn examples(command: &str) -> String {
    let fits = |line: &&str| line.split_whitespace().nth(1) == Some(command);
    section("Example", EXAMPLES.lines().find(fits).unwrap_or_default())
}

fn section(title: &str, body: &str) -> String {
    let style = BOLD.underline();
    format!("{style}{title}:{style:#}\n{body}\n\n")
}
