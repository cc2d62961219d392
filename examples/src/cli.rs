//! From the command line to a command, and from its result to the exit status.

mod grammar;

use std::ffi::OsString;
use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ArgMatches;
use clap::error::{ContextKind, ErrorKind};
use vendwire_framing::Side;

use crate::action::Action;
use crate::commands::{Call, Output, Place, decode, demo, probe, run, sim, soak};
use crate::protocol::check_value;
use crate::render::{self, BAD};
use crate::{Error, Options, Outcome, Protocol, Result};

type Protocols<'a> = &'a [&'static dyn Protocol];

/// The whole tool: runs the command in `args`, which start with the program's name.
pub fn main(
    protocols: &[&'static dyn Protocol],
    args: impl IntoIterator<Item = OsString>,
) -> ExitCode {
    let matches = grammar::command(protocols).try_get_matches_from(args).unwrap_or_else(|error| {
        if error.kind() == ErrorKind::InvalidSubcommand
            && let Some(usage) = error.get(ContextKind::Usage)
            && usage.to_string().contains("<PROTOCOL>")
            && let Some(name) = error.get(ContextKind::InvalidSubcommand)
            && let Err(unknown) = find(protocols, &name.to_string())
        {
            complain(&unknown);
            std::process::exit(unknown.status().into());
        }
        error.exit()
    });
    ExitCode::from(dispatch(protocols, &matches).map_or_else(
        |error| {
            complain(&error);
            error.status()
        },
        Outcome::status,
    ))
}

/// Reports an error on standard error.
pub(crate) fn complain(error: &dyn Display) {
    render::note(format_args!("{BAD}error:{BAD:#} {error}"));
}

fn dispatch(protocols: Protocols<'_>, matches: &ArgMatches) -> Result<Outcome> {
    let (command, matches) = subcommand(matches)?;
    if let "demo" | "probe" = command {
        let mut chosen = strings(matches, "protocols")
            .map(|name| find(protocols, name))
            .collect::<Result<Vec<_>>>()?;
        if chosen.is_empty() {
            chosen.extend(protocols);
        }
        return if command == "demo" {
            run_demo(&chosen, matches)
        } else {
            run_probe(&chosen, matches)
        };
    }
    let (name, matches) = subcommand(matches)?;
    let mut call = call(find(protocols, name)?, matches)?;
    match command {
        "decode" => {
            let file = matches.get_one::<PathBuf>("file").map(PathBuf::as_path);
            let side = |name| if name == "host" { Side::Host } else { Side::Device };
            let from = string(matches, "from").map(side);
            decode::run(&call, file, from, matches.get_flag("binary"))
        }
        "sim" => sim::run(call, &place(matches, &["pty", "port", "listen"])?),
        "run" => {
            let (name, args) = subcommand(matches)?;
            let until = string(args, "until").into_iter().flat_map(|amount| ["--until", amount]);
            let args: Vec<_> = until.chain(strings(args, "args")).collect();
            let action = Action::parse(call.protocol.about(), name, &args)?;
            run::run(call, &place(matches, &["port", "connect"])?, &action)
        }
        _ => {
            let number = |name| matches.get_one::<u64>(name).copied();
            call.options.seed = number("seed").unwrap_or(1);
            let request = soak::Request {
                transactions: number("transactions").unwrap_or(1000),
                power_cuts: string(matches, "faults") != Some("line"),
                one_kind: string(matches, "device").is_some(),
                only: number("replay"),
            };
            soak::run(&call, request)
        }
    }
}

fn run_demo(protocols: Protocols<'_>, matches: &ArgMatches) -> Result<Outcome> {
    let kind = string(matches, "device");
    let link = string(matches, "link");
    let number = |name| matches.get_one::<u32>(name).copied();
    let choice = demo::Choice { kind, link, address: number("address"), baud: number("baud") };
    demo::run(protocols, choice, output(matches))
}

fn run_probe(protocols: Protocols<'_>, matches: &ArgMatches) -> Result<Outcome> {
    let path = matches.get_one::<PathBuf>("path").ok_or(Error::usage("expected a path"))?;
    let kind = string(matches, "device");
    let fitting =
        protocols.iter().filter(|it| kind.is_none_or(|kind| it.about().kind(kind).is_ok()));
    probe::run(fitting.map(|&protocol| call(protocol, matches)).collect::<Result<_>>()?, path)
}

fn find(protocols: Protocols<'_>, name: &str) -> Result<&'static dyn Protocol> {
    let names = protocols.iter().map(|protocol| protocol.about().name);
    let index = names.clone().position(|known| known.eq_ignore_ascii_case(name));
    index.map(|index| protocols[index]).ok_or_else(|| {
        let names = names.collect::<Vec<_>>().join(", ");
        Error::usage(format!("no protocol is called `{name}`: expected one of {names}"))
    })
}

fn call(protocol: &'static dyn Protocol, matches: &ArgMatches) -> Result<Call> {
    let about = protocol.about();
    let mut options = Options::new(about);
    options.kind = about.kind(string(matches, "device").unwrap_or(options.kind))?.name;
    options.address = matches.get_one("address").copied();
    options.baud = matches.get_one("baud").copied();
    options.seed = RandomState::new().hash_one(std::process::id());
    let link = string(matches, "link").map(|name| {
        let link = about.links.iter().copied().find(|link| link.name() == name);
        link.ok_or_else(|| Error::usage(format!("{} has no {name} link", about.name)))
    });
    let link = link.transpose()?;
    options.link = link.unwrap_or(options.link);
    for flag in about.flags {
        if let Some(value) = string(matches, flag.name) {
            check_value(flag.value.unwrap_or_default(), value)
                .map_err(|error| Error::usage(format!("--{}: {error}", flag.name)))?;
            options.set(flag.name, value);
        }
    }
    Ok(Call { protocol, options, output: output(matches), link })
}

fn output(matches: &ArgMatches) -> Output {
    let [json, trace, reveal] = ["json", "trace", "reveal"].map(|name| matches.get_flag(name));
    Output { json, trace, reveal }
}

/// The one of `flags` that says where the wire is.
fn place(matches: &ArgMatches, flags: &[&str]) -> Result<Place> {
    let mut given = flags.iter().filter_map(|&flag| Some((flag, string(matches, flag)?)));
    match (given.next(), given.next()) {
        (Some(("pty", link)), None) => Ok(Place::Pty(link.into())),
        (Some(("port", path)), None) => Ok(Place::Port(path.into())),
        (Some((_, port)), None) if port.parse::<u16>().is_ok() => {
            Ok(Place::Tcp(format!("127.0.0.1:{port}")))
        }
        (Some((_, address)), None) => Ok(Place::Tcp(address.to_owned())),
        _ => Err(Error::usage(format!("expected exactly one of --{}", flags.join(", --")))),
    }
}

fn subcommand(matches: &ArgMatches) -> Result<(&str, &ArgMatches)> {
    matches.subcommand().ok_or(Error::usage("the call is incomplete: see --help"))
}

fn string<'a>(matches: &'a ArgMatches, name: &str) -> Option<&'a str> {
    strings(matches, name).next()
}

/// The values of `name`: none if it was not given, or is not an argument of this command.
fn strings<'a>(matches: &'a ArgMatches, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    matches.try_get_many::<String>(name).ok().flatten().into_iter().flatten().map(String::as_str)
}
