//! `probe`: find out what is on a serial port.

use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::json;
use vendwire_framing::Side;
use vendwire_framing::transport::{Input, Port};

use super::{Call, Place};
use crate::render::{self, DIM, GOOD};
use crate::{Error, Outcome, Probe, Result};

/// A reply that has begun is over after this much silence. It also outlasts the gap after which
/// devices drop a frame that was meant for another protocol.
const SILENCE: Duration = Duration::from_millis(60);
/// The most that is read in answer to one probe, so that a chattering line holds nothing up.
const MAX_REPLY: (usize, Duration) = (1024, Duration::from_secs(1));

pub(crate) fn run(mut calls: Vec<Call>, path: &Path) -> Result<Outcome> {
    // A round is one baud rate of one protocol. Every protocol's likeliest round comes first.
    let mut rounds = Vec::new();
    for (index, call) in calls.iter_mut().enumerate() {
        call.settle_on(&Place::Port(path.to_owned()))?;
        let mut probes = call.protocol.probes(&call.options);
        let (address, baud) = (call.options.address, call.options.baud);
        probes.retain(|probe| address.is_none() || probe.address == address);
        probes.retain(|probe| baud.is_none_or(|baud| probe.baud == baud));
        for rank in 0.. {
            let Some(baud) = probes.first().map(|probe| probe.baud) else { break };
            let round: Vec<_> = probes.extract_if(.., |probe| probe.baud == baud).collect();
            rounds.push((rank, index, baud, round));
        }
    }
    if rounds.is_empty() {
        return Err(Error::usage("no probe fits the protocols, --address and --baud given"));
    }
    rounds.sort_by_key(|round| round.0);

    let (mut found_at, mut heard_at) = (None, None);
    for (_, index, baud, probes) in rounds {
        // The devices on one line share its baud rate.
        if found_at.is_some_and(|found| found != baud) {
            continue;
        }
        let call = &mut calls[index];
        call.options.baud = Some(baud);
        let mut port = call.traced(call.open_serial(path)?, Side::Host);
        for probe in &probes {
            match ask(&mut *port, probe)? {
                Answer::Device(what) => {
                    found_at = Some(baud);
                    announce(call, path, probe, &what);
                }
                Answer::Garbage => heard_at = heard_at.or(Some(baud)),
                Answer::Silence => {}
            }
        }
    }
    let path = path.display();
    match (found_at, heard_at) {
        (Some(_), _) => Ok(Outcome::Done),
        (None, Some(baud)) => Err(Error::failed(format!(
            "{path}: bytes came back, first at {baud} baud, but no known reply (see --trace)"
        ))),
        (None, None) => Err(Error::failed(format!("{path}: no answer (check power and wiring)"))),
    }
}

enum Answer {
    Device(String),
    Garbage,
    Silence,
}

fn ask(port: &mut dyn Port, probe: &Probe) -> Result<Answer> {
    port.write_all(&probe.request)?;
    let sending = Duration::from_secs(11) * probe.request.len() as u32 / probe.baud.max(1);
    let mut deadline = Instant::now() + sending + probe.wait.max(SILENCE);
    let limit = deadline + MAX_REPLY.1;
    let (mut heard, mut buffer) = (Vec::new(), [0; 256]);
    let mut answer = Answer::Silence;
    while heard.len() < MAX_REPLY.0
        && let Input::Data(len) = port.read(&mut buffer, Some(deadline))?
    {
        heard.extend_from_slice(&buffer[..len]);
        deadline = deadline.max(Instant::now() + SILENCE).min(limit);
        let reply = heard.strip_prefix(&probe.request[..]).unwrap_or(&heard);
        answer = match (probe.recognise)(&probe.request, reply) {
            _ if probe.request.starts_with(&heard) => Answer::Silence,
            Some(what) => return Ok(Answer::Device(what)),
            None => Answer::Garbage,
        };
    }
    Ok(answer)
}

fn announce(call: &Call, path: &Path, probe: &Probe, what: &str) {
    let (name, baud) = (call.protocol.about().name, probe.baud);
    if call.output.json {
        let address = probe.address;
        return render::say(
            json!({ "protocol": name, "baud": baud, "address": address, "found": what }),
        );
    }
    let address = |before| probe.address.map(|it| format!("{before} {it}")).unwrap_or_default();
    let (what, path) = (what.escape_debug(), path.display());
    render::say(format_args!(
        "{GOOD}{name}{GOOD:#} at {baud} baud{}: {what}",
        address(", address")
    ));
    let flags = format!("--port {path} --baud {baud}{}", address(" --address"));
    render::say(format_args!("  {DIM}vendwire run {name} {flags} info{DIM:#}"));
}
